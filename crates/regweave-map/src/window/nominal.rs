//! The tests of single markers, which reach the observer in the order of the genome.

use super::layout::Layout;
use super::posterior::Regressions;
use crate::error::Result;
use crate::owned::OwnedAssociation;
use crate::progress::Progress;
use crate::statistic::least_deviance;

/// The tests of a window whose p-value is small enough to be reported.
pub(super) fn nominal_tests(
    marginal: &Regressions<'_>,
    layout: &Layout<'_>,
) -> Vec<OwnedAssociation> {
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
            tests.push(OwnedAssociation {
                response: response.column,
                variant: column.variant().clone(),
                frequency: counts_alleles
                    .then(|| response.frequency(column.marker(), column.values())),
                rows: response.rows(),
                effect: estimate.effect,
                standard_error: estimate.standard_error,
                p: estimate.p,
            });
        }
    }
    tests
}

/// Tests on one chromosome, which wait while a later window could still add one before them.
#[derive(Default)]
pub(super) struct Queue(Vec<OwnedAssociation>);

impl Queue {
    pub fn extend(&mut self, tests: Vec<OwnedAssociation>) {
        self.0.extend(tests);
    }

    /// Reports the tests that lie before this position, or all of them if there is none.
    pub fn report_before(
        &mut self,
        position: Option<u64>,
        progress: &mut Progress<'_>,
    ) -> Result<()> {
        let is_due =
            |test: &mut OwnedAssociation| position.is_none_or(|end| test.variant.position < end);
        let due: Vec<OwnedAssociation> = self.0.extract_if(.., is_due).collect();
        let mut in_order: Vec<&OwnedAssociation> = due.iter().collect();
        in_order.sort_by_key(|test| (test.variant.position, test.response));

        for test in in_order {
            progress.observer.association(&test.borrowed())?;
        }
        Ok(())
    }
}
