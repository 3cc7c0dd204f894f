//! Records pooled over their replications.

use std::collections::BTreeMap;

use crate::cell::{Cell, Plan};
use crate::config::Config;
use crate::metric::Metric;
use crate::record::{Bin, Network, Record, State, Trace};

/// Below this optimisation error, tolerances and rounding take over.
const ERROR_FLOOR: f64 = 1e-6;

/// A metric, pooled over the replications.
#[derive(Clone, Copy)]
pub(crate) struct Estimate {
    pub mean: f64,
    /// It needs at least two replications.
    pub standard_error: Option<f64>,
}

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
    let mut indices = BTreeMap::new();
    for (cell, record) in plan.cells.iter().zip(records) {
        let labels = (&cell.data.label, &cell.method.label);
        let index = *indices.entry(labels).or_insert(groups.len());
        if index == groups.len() {
            groups.push(Group {
                cell,
                records: Vec::new(),
            });
        }
        groups[index].records.push(record);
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
    groups
        .iter()
        .filter(|group| group.has_data_among(data) && group.has_method_among(methods))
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
    let logs: Vec<f64> = values.iter().map(|value| value.ln()).collect();
    mean(&logs).exp()
}

impl Group<'_> {
    fn has_data_among(&self, labels: &[String]) -> bool {
        let data = &self.cell.data;
        labels.is_empty() || labels.contains(&data.entry.label) || labels.contains(&data.label)
    }

    fn has_method_among(&self, labels: &[String]) -> bool {
        let method = &self.cell.method.entry;
        if labels.is_empty() {
            !method.control
        } else {
            labels.contains(&method.label)
        }
    }

    /// The ratio of its mean to that of another method on the same data, if both finished.
    pub fn ratio_to(&self, method: &str, all: &[Group<'_>], metric: Metric) -> Option<f64> {
        let rival = all.iter().find(|rival| {
            rival.cell.data.label == self.cell.data.label && rival.cell.method.label == method
        })?;
        if self.unfinished() > 0 || rival.unfinished() > 0 {
            return None;
        }
        Some(self.mean(metric)? / rival.mean(metric)?)
    }

    /// The bins of inclusion probability, added up over the replications.
    pub fn calibration(&self) -> Vec<Bin> {
        let mut total: Vec<Bin> = Vec::new();
        for bins in self.records.iter().map(|record| &record.calibration) {
            total.resize(total.len().max(bins.len()), Bin::default());
            for (sum, bin) in total.iter_mut().zip(bins) {
                sum.add(bin);
            }
        }
        total
    }

    pub fn unfinished(&self) -> usize {
        self.records
            .iter()
            .filter(|record| record.state != State::Done)
            .count()
    }

    /// `None` if no replication has the metric.
    pub fn estimate(&self, metric: Metric) -> Option<Estimate> {
        let values: Vec<f64> = self
            .records
            .iter()
            .filter_map(|record| record.metrics.get(&metric).copied())
            .collect();
        if values.is_empty() {
            return None;
        }

        let count = values.len() as f64;
        let mean = mean(&values);
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let standard_error = (count > 1.0).then(|| (squares / (count * (count - 1.0))).sqrt());
        Some(Estimate {
            mean,
            standard_error,
        })
    }

    pub fn mean(&self, metric: Metric) -> Option<f64> {
        Some(self.estimate(metric)?.mean)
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

        let mut pooled = Trace {
            estimation: Vec::new(),
            optimization: Vec::new(),
        };
        for t in 0..length {
            let estimation: Vec<f64> = traces.iter().map(|trace| trace.estimation[t]).collect();
            let optimization: Vec<f64> = traces.iter().map(|trace| trace.optimization[t]).collect();
            pooled.estimation.push(geometric_mean(&estimation));
            pooled.optimization.push(geometric_mean(&optimization));
        }
        Some(pooled)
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

        let mut edges = Vec::new();
        for ((j, k), found) in weights {
            let is_common = 2 * found.len() >= networks.len();
            if is_common && j.max(k) < nodes.len() {
                edges.push((j, k, mean(&found)));
            }
        }
        Some(Network { nodes, edges })
    }
}

impl Trace {
    /// The optimisation error over the first half of the run, for as long as it is above `ERROR_FLOOR`. Later,
    /// the last iterate is too near to stand in for the limit.
    pub fn descent(&self) -> &[f64] {
        let half = &self.optimization[..self.optimization.len().div_ceil(2)];
        let length = half
            .iter()
            .take_while(|&&error| error > ERROR_FLOOR)
            .count();
        &half[..length]
    }
}
