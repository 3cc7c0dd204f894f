//! Arranging a new table for a model of genotypes. Files from two sources seldom have the same markers, or name
//! and spell them alike.

use std::collections::BTreeMap;

use super::search::{Match, Search, Wanted, match_with};
use super::strands::{self, Genotypes};
use crate::error::{Error, Result, listed, quoted};
use crate::model::Model;
use crate::prepare::{Frame, Marker, MissingX};

/// What the matching of markers needs to know of the fitted model.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::prepare) struct Weights {
    /// For each predictor, the sum of its squared standardised coefficients.
    squares: Vec<f64>,
    trained_rows: usize,
}

impl Weights {
    pub fn of(model: &Model) -> Self {
        let mut squares = vec![0.0; model.predictor_count()];
        let standardized = model.standardized_coefficients();
        for (entry, value) in model.coefficients().iter().zip(standardized) {
            squares[entry.predictor] += value * value;
        }
        Self {
            squares,
            trained_rows: model.report().rows,
        }
    }

    /// The share of the model that these markers hold, as a percentage in words.
    fn share_of(&self, markers: &[&Wanted<'_>]) -> Option<String> {
        let total: f64 = self.squares.iter().sum();
        let squares = markers.iter().map(|own| self.squares.get(own.predictor));
        let percent = 100.0 * squares.sum::<Option<f64>>()? / total;

        match percent {
            1.0.. => Some(format!("{percent:.0}%")),
            ..1.0 => Some("under 1%".into()),
            _ => None,
        }
    }
}

/// The predictors of a model, some of which may be markers.
pub(super) struct Predictors<'a> {
    pub names: &'a [String],
    pub markers: &'a BTreeMap<usize, Marker>,
    /// The means of those that have a coefficient. Without them, any predictor may have one.
    pub means: Option<&'a BTreeMap<usize, f64>>,
    pub weights: &'a Weights,
}

impl Predictors<'_> {
    /// Gives `table` a column for each predictor, in order. An absent marker that has a coefficient gets gaps.
    pub fn arrange(&self, table: &mut Frame<'_>, missing: MissingX) -> Result<()> {
        let wanted = self.wanted();
        let mut search = Search::new(table);
        let matches = search.take_markers(&wanted);

        let mut columns = vec![None; self.names.len()];
        let mut absent = Vec::new();
        for (marker, found) in wanted.iter().zip(&matches) {
            match found {
                Some(found) => columns[marker.predictor] = Some(found.column),
                None => absent.push(marker),
            }
        }
        for (j, name) in self.names.iter().enumerate() {
            if !(self.is_used(j) && self.markers.contains_key(&j)) {
                columns[j] = search.take_named(name);
            }
        }
        self.require_others(table, &columns)?;

        if !absent.is_empty() {
            let markers = self.describe_absent(&absent, table, &search);
            if missing != MissingX::Mean {
                let reason = format!("mean is needed to predict without {markers}");
                return Err(table.error(Error::option("missing_x", reason)));
            }
            let text = format!("used the training means for lack of {markers}");
            table.remarks_mut().warn(text, None);
        }

        let genotypes = self.genotypes(&wanted, &matches, table);
        note_other_matches(table, &wanted, &matches);
        self.put_in_order(table, &columns)?;
        strands::align(table, &genotypes, self.weights.trained_rows);
        Ok(())
    }

    /// Aligns the alleles of a table whose columns are the predictors already.
    pub fn align(&self, table: &mut Frame<'_>) -> Result<()> {
        let wanted = self.wanted();
        let mut matches = Vec::new();
        for marker in &wanted {
            let found = match_with(marker, table, marker.predictor);
            if found.is_none()
                && let Some(cause) = other_alleles(marker, table, marker.predictor)
            {
                return Err(table.error(Error::Shape(cause)));
            }
            matches.push(found);
        }

        let genotypes = self.genotypes(&wanted, &matches, table);
        strands::align(table, &genotypes, self.weights.trained_rows);
        self.fill_unused_markers(table);
        Ok(())
    }

    fn is_used(&self, predictor: usize) -> bool {
        self.means
            .is_none_or(|means| means.contains_key(&predictor))
    }

    fn wanted(&self) -> Vec<Wanted<'_>> {
        let mut wanted = Vec::new();
        for (&predictor, marker) in self.markers {
            if let Some(name) = self.names.get(predictor)
                && self.is_used(predictor)
            {
                wanted.push(Wanted {
                    predictor,
                    name,
                    marker,
                });
            }
        }
        wanted
    }

    /// Requires the predictors that have a coefficient and are not markers, and at least one predictor of any kind.
    fn require_others(&self, table: &Frame<'_>, columns: &[Option<usize>]) -> Result<()> {
        let has_none = columns.iter().all(Option::is_none);
        let is_required = |j: usize| self.is_used(j) && !self.markers.contains_key(&j);
        let absent: Vec<String> = (0..columns.len())
            .filter(|&j| columns[j].is_none() && (has_none || is_required(j)))
            .map(|j| self.names[j].clone())
            .collect();

        // Where every name is there, it is the alleles that differ, and that has a message of its own.
        table.positions(&absent).map(drop)
    }

    fn describe_absent(
        &self,
        absent: &[&Wanted<'_>],
        table: &Frame<'_>,
        search: &Search<'_>,
    ) -> String {
        let mut text = format!("{} of the markers", absent.len());
        if let Some(share) = self.weights.share_of(absent) {
            text += &format!(", with {share} of the model's squared standardised coefficients");
        }
        let names: Vec<&str> = absent.iter().map(|marker| marker.name).collect();
        text += &format!(": {}", listed(&names));

        let mismatch = absent
            .iter()
            .find_map(|marker| other_alleles(marker, table, search.named(marker.name)?));
        match mismatch {
            Some(mismatch) => format!("{text}. Here {mismatch}"),
            None => text,
        }
    }

    /// The matched columns whose alleles are known, under the numbers of their predictors.
    fn genotypes(
        &self,
        wanted: &[Wanted<'_>],
        matches: &[Option<Match>],
        table: &Frame<'_>,
    ) -> Vec<Genotypes> {
        let mut genotypes = Vec::new();
        for (wanted, found) in wanted.iter().zip(matches) {
            if let Some(found) = found
                && table.marker(found.column).is_some()
            {
                let mean = self.means.and_then(|means| means.get(&wanted.predictor));
                genotypes.push(Genotypes {
                    column: wanted.predictor,
                    relation: found.relation,
                    is_ambiguous: wanted.marker.is_ambiguous(),
                    trained_frequency: mean.map(|mean| mean / 2.0),
                });
            }
        }
        genotypes
    }

    /// Makes each predictor's column the one in `columns`, or a new one without values.
    fn put_in_order(&self, table: &mut Frame<'_>, columns: &[Option<usize>]) -> Result<()> {
        let (present, absent): (Vec<usize>, Vec<usize>) =
            (0..columns.len()).partition(|&j| columns[j].is_some());
        let kept: Vec<usize> = columns.iter().flatten().copied().collect();
        table.keep_columns(&kept);
        table.set_names(self.names_of(&present))?;

        // In a compact table they all read one column, since each would take 32 times the room of a marker.
        let added = if table.is_compact() {
            absent.len().min(1)
        } else {
            absent.len()
        };
        table.append_unknown(self.names_of(&absent[..added]))?;

        let mut order = vec![0; columns.len()];
        for (column, &j) in present.iter().chain(&absent).enumerate() {
            order[j] = column.min(present.len() + added - 1);
        }
        table.keep_columns(&order);
        table.set_names(self.names.into())?;

        for j in absent.into_iter().filter(|&j| !self.is_used(j)) {
            table.values.fill(j, 0.0);
        }
        self.fill_unused_markers(table);
        Ok(())
    }

    fn names_of(&self, predictors: &[usize]) -> Vec<String> {
        predictors.iter().map(|&j| self.names[j].clone()).collect()
    }

    /// Fills the failed calls of the markers that have no coefficient, so that they cost no row.
    fn fill_unused_markers(&self, table: &mut Frame<'_>) {
        for j in 0..self.names.len() {
            if !self.is_used(j) && table.marker(j).is_some() {
                table.values.fill(j, 0.0);
            }
        }
    }
}

/// What to say if a column has other alleles than a marker.
fn other_alleles(wanted: &Wanted<'_>, table: &Frame<'_>, column: usize) -> Option<String> {
    let own = table.marker(column)?;
    own.relation_to(wanted.marker).is_none().then(|| {
        format!(
            "{} has the alleles {}, and the model has {}",
            quoted(&table.names()[column]),
            quoted(&own.alleles.join("/")),
            quoted(&wanted.marker.alleles.join("/"))
        )
    })
}

/// Notes the markers that were found under another name, or at another locus.
fn note_other_matches(table: &mut Frame<'_>, wanted: &[Wanted<'_>], matches: &[Option<Match>]) {
    let mut renamed = Vec::new();
    let mut moved = Vec::new();
    for (marker, found) in wanted.iter().zip(matches) {
        match found {
            Some(found) if found.has_moved => moved.push(marker.name),
            Some(found) if table.names()[found.column] != marker.name => renamed.push(marker.name),
            _ => {}
        }
    }

    let ways = [
        (renamed, "under other names, by their positions and alleles"),
        (moved, "at other positions, by their ids and alleles"),
    ];
    for (names, way) in ways {
        if !names.is_empty() {
            let count = names.len();
            let names = listed(&names);
            table.add_note(format!(
                "found {count} of the model's markers {way}: {names}"
            ));
        }
    }
}
