//! Finding what the user should be warned of.

use crate::fit::Job;
use crate::linalg::dot;
use crate::precision::collinear_responses;
use crate::regression::{Block, Regression, Subset};
use crate::report::{Status, Warning};

pub(crate) fn data_warnings(
    regression: &Regression<'_>,
    r_squared: &[f64],
    twins: Vec<usize>,
) -> Vec<Warning> {
    let (sample, m) = (regression.sample, regression.len());
    let few_rows = sample.train.len() <= m;
    type Kind = fn(Vec<usize>) -> Warning;
    let lists: [(Kind, Vec<usize>); 5] = [
        (Warning::ConstantPredictors, (0..sample.data.predictors()).filter(|&j| !sample.varies(j)).collect()),
        (
            Warning::ConstantResponses,
            (0..m).filter(|&k| regression.responses[k].spread == 0.0 && r_squared[k] == 0.0).collect(),
        ),
        (Warning::DuplicatePredictors, twins),
        (
            Warning::CollinearResponses,
            if few_rows { Vec::new() } else { collinear_responses(sample).to_vec() },
        ),
        (
            Warning::ExactFit,
            (0..m)
                .filter(|&k| {
                    r_squared[k] > 1.0 - 1e-8
                        || r_squared[k] > 0.8 && sample.missing.is_none() && is_determined(regression, k)
                })
                .collect(),
        ),
    ];
    let listed =
        lists.into_iter().filter(|(_, columns)| !columns.is_empty()).map(|(kind, columns)| kind(columns));
    listed.chain(few_rows.then_some(Warning::FewRows)).collect()
}

/// Whether least squares on a response's support leaves nothing, as a penalised fit never does.
fn is_determined(regression: &Regression<'_>, k: usize) -> bool {
    let (sample, response) = (regression.sample, &regression.responses[k]);
    let support: Vec<usize> = response.support().map(|i| response.block.predictors[i]).collect();
    // A large support would cost much here, and a small one among its members is the likely cause.
    let mut ranked: Vec<(usize, f64)> =
        support.into_iter().zip(response.support().map(|i| response.weights[i].abs())).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let strongest: Vec<usize> =
        ranked.iter().take(20.min(sample.train.len() / 2)).map(|entry| entry.0).collect();
    let block = Block::empty().extended(sample, &strongest);
    let pull = |i: usize| dot(&block.column(sample, i), &response.target) / sample.size();
    let mut subset = Subset::new(&block.gram, (0..block.len()).map(pull).collect(), response.spread.powi(2));
    while let Some((index, _)) = subset.best_addition() {
        subset.add(index);
    }
    subset.loss < 1e-8 * response.spread.powi(2)
}

pub(crate) fn run_warnings(job: &Job<'_>, status: Status) -> impl Iterator<Item = Warning> + use<> {
    let (d, m, folds) = (job.sample.data.predictors(), job.sample.data.responses.len(), job.folds.len());
    [
        (job.options.coefs > Some(d * m)).then(|| Warning::BudgetTooLarge("coefs".into())),
        (job.options.edges > Some(m * (m - 1) / 2)).then(|| Warning::BudgetTooLarge("edges".into())),
        (folds > 0 && folds < job.options.folds.count()).then_some(Warning::FewerFolds(folds)),
        matches!(status, Status::IterationLimit | Status::Diverged).then_some(Warning::NotConverged(status)),
    ]
    .into_iter()
    .flatten()
}
