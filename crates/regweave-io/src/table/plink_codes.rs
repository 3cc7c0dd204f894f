//! The numbers that stand for a missing value in PLINK's tables.

use super::Table;
use crate::error::listed;

/// PLINK's code for a missing phenotype or covariate.
pub(crate) const MISSING_NUMBER: &str = "-9";

const MISSING_VALUE: f64 = -9.0;
/// A −9 could be a measurement if its column has another value this near to it.
const NEAR: f64 = 1.0;

/// The codes of a case/control phenotype. A sex has the same three.
const UNKNOWN: f64 = 0.0;
const CONTROL: f64 = 1.0;
const CASE: f64 = 2.0;

impl Table {
    /// Makes a missing value of every −9, and of each 0 in those of the `phenotypes` that hold cases and controls.
    pub(crate) fn apply_plink_codes(&mut self, phenotypes: &[usize]) {
        self.doubt_missing_numbers();
        if self.frame.mark_missing(&[MISSING_NUMBER.into()]) > 0 {
            let note = "read −9 as a missing value, as PLINK does";
            self.frame.add_note(note.into());
        }

        let mut changed = Vec::new();
        for &column in phenotypes {
            if self.holds_cases_and_controls(column) && self.mark_zeros_missing(column) {
                changed.push(self.names()[column].clone());
            }
        }
        if !changed.is_empty() {
            self.frame.add_note(format!(
                "read 0 as a missing value in {}, as PLINK does where the only other values are 1 for a control \
                 and 2 for a case",
                listed(&changed)
            ));
        }
    }

    /// Warns of the columns in which −9 lies among the other values.
    fn doubt_missing_numbers(&mut self) {
        let is_near = |value: f64| value != MISSING_VALUE && (value - MISSING_VALUE).abs() <= NEAR;
        let mut doubtful = Vec::new();
        for (name, values) in self.names().iter().zip(self.matrix().col_iter()) {
            let has_code = values.iter().any(|&value| value == MISSING_VALUE);
            if has_code && values.iter().any(|&value| is_near(value)) {
                doubtful.push(name);
            }
        }

        if !doubtful.is_empty() {
            let text = format!(
                "−9 was taken as missing in {}, though other values lie close to it; if it is a measurement, give the \
                 file a header that does not call the ids IID",
                listed(&doubtful)
            );
            self.frame.remarks_mut().warn(text, None);
        }
    }

    /// Both must occur. PLINK would read a column of 0 and 1 as controls alone, which nobody means.
    fn holds_cases_and_controls(&self, column: usize) -> bool {
        let values = self.matrix().col(column);
        let has_only_codes = values
            .iter()
            .all(|value| value.is_nan() || [UNKNOWN, CONTROL, CASE].contains(value));
        has_only_codes
            && values.iter().any(|&value| value == CONTROL)
            && values.iter().any(|&value| value == CASE)
    }

    /// Returns whether the column had any.
    pub(crate) fn mark_zeros_missing(&mut self, column: usize) -> bool {
        let mut has_zeros = false;
        for value in self.matrix_mut().col_mut(column).iter_mut() {
            if *value == UNKNOWN {
                *value = f64::NAN;
                has_zeros = true;
            }
        }
        has_zeros
    }
}
