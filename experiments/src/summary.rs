//! Records pooled over their replications.

use std::collections::BTreeMap;

use crate::cell::{Cell, Plan};
use crate::config::Config;
use crate::metric::Metric;
use crate::record::{Bin, Network, Record, State, Trace};

/// All the replications of one method on one data set.
#[derive(Clone)]
pub(crate) struct Group<'a> {
    /// The first replication's.
    pub cell: &'a Cell,
    pub records: Vec<&'a Record>,
}

/// By data and then by method. `records` are those of the plan's cells, in order.
pub(crate) fn groups<'a>(plan: &'a Plan, records: &'a [Record]) -> Vec<Group<'a>> {
    let mut groups: Vec<Group<'a>> = Vec::new();
    let mut places = BTreeMap::new();
    for (cell, record) in plan.cells.iter().zip(records) {
        let place = *places
            .entry((&cell.data.label, &cell.method.label))
            .or_insert(groups.len());
        if place == groups.len() {
            groups.push(Group {
                cell,
                records: Vec::new(),
            });
        }
        groups[place].records.push(record);
    }
    groups
}

/// The groups of these entries, by label; data also by that of one point of a sweep. An empty list takes all
/// but the controls.
pub(crate) fn select<'g, 'a>(
    groups: &'g [Group<'a>],
    data: &[String],
    methods: &[String],
) -> Vec<&'g Group<'a>> {
    let takes = |labels: &[String], label: &String| labels.is_empty() || labels.contains(label);
    groups
        .iter()
        .filter(|group| {
            (takes(data, &group.cell.data.entry.label) || data.contains(&group.cell.data.label))
                && takes(methods, &group.cell.method.entry.label)
                && !(methods.is_empty() && group.cell.method.entry.control)
        })
        .collect()
}

/// The groups of each pair of entries: a line along their sweeps.
pub(crate) fn lines<'g, 'a>(groups: &[&'g Group<'a>]) -> Vec<Vec<&'g Group<'a>>> {
    let key = |group: &Group<'a>| (&group.cell.data.entry.label, &group.cell.method.entry.label);
    let mut lines: Vec<Vec<&Group<'_>>> = Vec::new();
    for &group in groups {
        match lines.iter_mut().find(|line| key(line[0]) == key(group)) {
            Some(line) => line.push(group),
            None => lines.push(vec![group]),
        }
    }
    lines
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(crate) fn geometric_mean(values: &[f64]) -> f64 {
    mean(&values.iter().map(|value| value.ln()).collect::<Vec<_>>()).exp()
}

impl Group<'_> {
    /// The ratio of its mean to that of another method on the same data, if both finished.
    pub fn ratio_to(&self, method: &str, all: &[Group<'_>], metric: Metric) -> Option<f64> {
        let is_rival = |rival: &&Group<'_>| {
            rival.cell.data.label == self.cell.data.label && rival.cell.method.label == method
        };
        let rival = all
            .iter()
            .find(is_rival)
            .filter(|rival| rival.unfinished() + self.unfinished() == 0)?;
        Some(self.mean(metric)? / rival.mean(metric)?)
    }

    /// The bins of inclusion probability, added up over the replications.
    pub fn calibration(&self) -> Vec<Bin> {
        let mut total: Vec<Bin> = Vec::new();
        for bins in self.records.iter().map(|record| &record.calibration) {
            total.resize(total.len().max(bins.len()), Bin::default());
            total
                .iter_mut()
                .zip(bins)
                .for_each(|(total, bin)| total.add(bin));
        }
        total
    }

    pub fn unfinished(&self) -> usize {
        self.records
            .iter()
            .filter(|record| record.state != State::Done)
            .count()
    }

    /// The mean and, of two or more replications, its standard error.
    pub fn estimate(&self, metric: Metric) -> Option<(f64, Option<f64>)> {
        let values: Vec<f64> = self
            .records
            .iter()
            .filter_map(|record| record.metrics.get(&metric).copied())
            .collect();
        let (n, center) = (values.len() as f64, mean(&values));
        let squares: f64 = values.iter().map(|value| (value - center).powi(2)).sum();
        (n > 0.0).then(|| {
            (
                center,
                (n > 1.0).then(|| (squares / (n * (n - 1.0))).sqrt()),
            )
        })
    }

    pub fn mean(&self, metric: Metric) -> Option<f64> {
        Some(self.estimate(metric)?.0)
    }

    /// The paper's mean for this group, followed by its standard error if the paper gives one.
    pub fn published<'c>(&self, config: &'c Config, metric: Metric) -> Option<&'c [f64]> {
        self.published_for(&self.cell.method.label, config, metric)
    }

    /// The same for another method on this group's data.
    pub fn published_for<'c>(
        &self,
        method: &str,
        config: &'c Config,
        metric: Metric,
    ) -> Option<&'c [f64]> {
        let row = config
            .paper
            .iter()
            .find(|row| row.data == self.cell.data.label && row.method == method)?;
        row.values.get(&metric).map(Vec::as_slice)
    }

    /// The geometric mean at each iterate that all replications reached.
    pub fn trace(&self) -> Option<Trace> {
        let traces: Vec<&Trace> = self
            .records
            .iter()
            .filter_map(|record| record.trace.as_ref())
            .collect();
        let length = traces
            .iter()
            .map(|trace| trace.estimation.len().min(trace.optimization.len()))
            .min()?;
        let pooled = |of: fn(&Trace) -> &[f64]| {
            (0..length)
                .map(|t| {
                    mean(
                        &traces
                            .iter()
                            .map(|trace| of(trace)[t].ln())
                            .collect::<Vec<_>>(),
                    )
                    .exp()
                })
                .collect()
        };
        Some(Trace {
            estimation: pooled(|trace| &trace.estimation),
            optimization: pooled(|trace| &trace.optimization),
        })
    }

    /// The edges of at least half of the replications, each with its mean partial correlation in those.
    pub fn network(&self) -> Option<Network> {
        let networks: Vec<&Network> = self
            .records
            .iter()
            .filter_map(|record| record.network.as_ref())
            .collect();
        let nodes = networks.first()?.nodes.clone();
        let mut weights: BTreeMap<(usize, usize), Vec<f64>> = BTreeMap::new();
        for &(j, k, weight) in networks.iter().flat_map(|network| &network.edges) {
            weights.entry((j, k)).or_default().push(weight);
        }
        let common = weights
            .into_iter()
            .filter(|((j, k), found)| 2 * found.len() >= networks.len() && *j.max(k) < nodes.len());
        Some(Network {
            edges: common.map(|((j, k), found)| (j, k, mean(&found))).collect(),
            nodes,
        })
    }
}

impl Trace {
    /// The optimisation error over the first half of the run. Later, the last iterate is too near
    /// to stand in for the limit; and below 1e-6, tolerances and rounding take over.
    pub fn descent(&self) -> &[f64] {
        let half = &self.optimization[..self.optimization.len().div_ceil(2)];
        &half[..half.iter().take_while(|&&error| error > 1e-6).count()]
    }
}
