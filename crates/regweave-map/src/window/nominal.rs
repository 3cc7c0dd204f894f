//! The tests of single markers, which reach the observer in the order of the genome.

use super::layout::Layout;
use super::posterior::{Estimate, Regressions};
use crate::error::Result;
use crate::genotypes::Variant;
use crate::observer::Association;
use crate::progress::Progress;
use crate::statistic::least_deviance;

pub(super) struct NominalTest {
    /// The response's column in the study.
    response: usize,
    variant: Variant,
    frequency: Option<f64>,
    rows: usize,
    estimate: Estimate,
}

/// The tests of a window whose p-value is small enough to be reported.
pub(super) fn nominal_tests(marginal: &Regressions<'_>, layout: &Layout<'_>) -> Vec<NominalTest> {
    let window = marginal.window;
    let response = window.response;
    let max_p = layout.options.max_p;
    let least = least_deviance(max_p);
    let counts_alleles = layout.study.genotypes.counts_alleles();

    let mut tests = Vec::new();
    for (j, deviance) in marginal.deviances().into_iter().enumerate() {
        if deviance < least || window.inverse_norms[j] == 0.0 {
            continue;
        }

        let estimate = marginal.estimate(j);
        let column = window.columns[j];
        if estimate.p <= max_p {
            tests.push(NominalTest {
                response: response.column,
                variant: column.variant().clone(),
                frequency: counts_alleles
                    .then(|| response.frequency(column.marker(), column.values())),
                rows: response.rows(),
                estimate,
            });
        }
    }
    tests
}

/// Tests on one chromosome, which wait while a later window could still add one before them.
#[derive(Default)]
pub(super) struct Queue(Vec<NominalTest>);

impl Queue {
    pub fn extend(&mut self, tests: Vec<NominalTest>) {
        self.0.extend(tests);
    }

    /// Reports the tests that lie before this position, or all of them if there is none.
    pub fn report_before(
        &mut self,
        position: Option<u64>,
        progress: &mut Progress<'_>,
    ) -> Result<()> {
        let is_due =
            |test: &mut NominalTest| position.is_none_or(|end| test.variant.position < end);
        let due: Vec<NominalTest> = self.0.extract_if(.., is_due).collect();
        let mut in_order: Vec<&NominalTest> = due.iter().collect();
        in_order.sort_by_key(|test| (test.variant.position, test.response));

        for test in in_order {
            progress.observer.association(&Association {
                response: test.response,
                variant: &test.variant,
                frequency: test.frequency,
                rows: test.rows,
                effect: test.estimate.effect,
                standard_error: test.estimate.standard_error,
                p: test.estimate.p,
            })?;
        }
        Ok(())
    }
}
