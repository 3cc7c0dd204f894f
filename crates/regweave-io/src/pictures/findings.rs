//! The pictures of a fit's credible sets.

use std::collections::HashMap;

use rayon::prelude::*;
use regweave::faer::ColRef;
use regweave::{CredibleSet, Findings, Frame};
use regweave_map::nearby::{Surroundings, most_neighbors};

use super::groups::{Group, groups};
use super::{Picture, Point};

/// The predictors of one chromosome in order of position, or all of them in their own order.
#[derive(Default)]
struct Line {
    columns: Vec<usize>,
    /// They are all 0 for the predictors in their own order.
    positions: Vec<u64>,
}

/// The tables of a fit, and where its predictors lie.
struct Layout<'a> {
    x: &'a Frame<'a>,
    y: &'a Frame<'a>,
    findings: &'a Findings,
    /// By chromosome. The predictors without a position are under the empty name.
    lines: HashMap<&'a str, Line>,
}

/// A picture for each of the credible sets, in their order. `x` and `y` are the tables that were fitted, and the
/// predictors that were `kept` are not drawn. It uses rayon's threads.
pub fn of_findings(
    x: &Frame<'_>,
    y: &Frame<'_>,
    findings: &Findings,
    kept: &[usize],
) -> Vec<Picture> {
    if findings.sets.is_empty() {
        return Vec::new();
    }

    let layout = Layout {
        x,
        y,
        findings,
        lines: lines(x, kept),
    };
    let sets = findings.sets.par_iter();
    sets.map(|set| layout.picture(set)).collect()
}

/// A predictor's chromosome and position, which are empty and 0 if it has none.
fn place<'a>(x: &'a Frame<'_>, column: usize) -> (&'a str, u64) {
    match x.marker(column).and_then(|marker| marker.locus.as_ref()) {
        Some((chromosome, position @ 1..)) => (chromosome, *position),
        _ => ("", 0),
    }
}

fn lines<'a>(x: &'a Frame<'_>, kept: &[usize]) -> HashMap<&'a str, Line> {
    let mut lines: HashMap<&str, Line> = HashMap::new();
    for column in (0..x.names().len()).filter(|column| !kept.contains(column)) {
        let (chromosome, _) = place(x, column);
        lines.entry(chromosome).or_default().columns.push(column);
    }

    for line in lines.values_mut() {
        line.columns.sort_by_key(|&column| place(x, column).1);
        line.positions = line
            .columns
            .iter()
            .map(|&column| place(x, column).1)
            .collect();
    }
    lines
}

impl Layout<'_> {
    fn picture(&self, set: &CredibleSet) -> Picture {
        let lead = set.members[0].predictor;
        let (chromosome, _) = place(self.x, lead);
        let lead_values = self.x.map_column(lead, standardized);

        let point = |column: usize| Point {
            name: self.x.names()[column].as_str().into(),
            position: match place(self.x, column) {
                (_, 0) => column as u64 + 1,
                (_, position) => position,
            },
            height: self.probability(column, set.response),
            r_squared: self
                .x
                .map_column(column, |values| r_squared(&lead_values, values)),
            is_in_set: set.members.iter().any(|member| member.predictor == column),
        };
        Picture {
            response: set.response,
            chromosome: chromosome.into(),
            points: self.columns_around(set).into_iter().map(point).collect(),
            site: None,
            groups: self.groups(lead, set.response),
        }
    }

    /// The predictors to draw, the lead first.
    fn columns_around(&self, set: &CredibleSet) -> Vec<usize> {
        let lead = set.members[0].predictor;
        let (chromosome, _) = place(self.x, lead);
        let Some(line) = self.lines.get(chromosome) else {
            return vec![lead];
        };

        let key = |&column: &usize| (place(self.x, column).1, column);
        let index_of = |column: usize| {
            let index = line.columns.binary_search_by_key(&key(&column), key).ok();
            index.filter(|&index| line.columns[index] == column)
        };
        let Some(lead_index) = index_of(lead) else {
            return vec![lead];
        };
        let members = set.members.iter();
        let members: Vec<usize> = members
            .filter_map(|member| index_of(member.predictor))
            .collect();

        let mut strengths = vec![0.0; line.columns.len()];
        for &(column, _, probability) in self.probabilities_of(set.response) {
            if let Some(index) = index_of(column) {
                strengths[index] = probability as f32;
            }
        }

        let first = members.iter().copied().fold(lead_index, usize::min);
        let last = members.iter().copied().fold(lead_index, usize::max);
        let surroundings = Surroundings {
            positions: &line.positions,
            strengths: &strengths,
            lead: lead_index,
            members: &members,
            span: line.positions[first]..=line.positions[last],
        };
        let shown = surroundings.worth_showing(most_neighbors(self.findings.sets.len()));
        shown.into_iter().map(|index| line.columns[index]).collect()
    }

    fn probabilities_of(&self, response: usize) -> &[(usize, usize, f64)] {
        let all = &self.findings.probabilities;
        let start = all.partition_point(|&(_, own, _)| own < response);
        let end = all.partition_point(|&(_, own, _)| own <= response);
        &all[start..end]
    }

    fn probability(&self, column: usize, response: usize) -> f32 {
        let listed = self.probabilities_of(response);
        let at = listed.binary_search_by_key(&column, |&(own, _, _)| own);
        at.map_or(0.0, |at| listed[at].2 as f32)
    }

    fn groups(&self, lead: usize, response: usize) -> Vec<Group> {
        let marker = self.x.marker(lead);
        let alleles = marker.map(|marker| marker.alleles.each_ref().map(|allele| &**allele));
        let response = self.y.matrix().col(response);
        self.x.map_column(lead, |values| {
            let rows = values.iter().copied().zip(response.iter().copied());
            groups(rows, alleles)
        })
    }
}

/// With a mean of 0 and a norm of 1, or all 0 if the values do not vary.
fn standardized(values: ColRef<'_, f64>) -> Vec<f64> {
    let mean = values.sum() / values.nrows() as f64;
    let centered: Vec<f64> = values.iter().map(|value| value - mean).collect();
    let norm = ColRef::from_slice(&centered)
        .norm_l2()
        .max(f64::MIN_POSITIVE);
    centered.iter().map(|value| value / norm).collect()
}

/// `lead` is standardised.
fn r_squared(lead: &[f64], values: ColRef<'_, f64>) -> f32 {
    let values = standardized(values);
    let correlation = ColRef::from_slice(lead).transpose() * ColRef::from_slice(&values);
    correlation.powi(2).min(1.0) as f32
}
