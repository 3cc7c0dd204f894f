//! The units that the cells of each variable show, such as `%` or `$`.

use std::collections::BTreeMap;

use crate::error::{listed, quoted};
use crate::table::Table;

/// The unit of each variable that has one.
#[derive(Default)]
pub(super) struct Units(BTreeMap<usize, Usage>);

struct Usage {
    unit: &'static str,
    /// How many cells show it.
    cells: usize,
}

impl Units {
    /// Counts a cell that shows a unit, or says how it disagrees with the earlier ones.
    pub fn record(
        &mut self,
        variable: usize,
        unit: &'static str,
        cell: &str,
    ) -> Result<(), String> {
        let usage = self.0.entry(variable).or_insert(Usage { unit, cells: 0 });
        usage.cells += 1;
        if usage.unit != unit {
            let earlier = usage.unit;
            return Err(format!(
                "{} is in {unit}, but earlier values are in {earlier}",
                quoted(cell)
            ));
        }
        Ok(())
    }

    /// Says what percentages meant, and warns of a variable that has a percent sign in only some cells.
    pub fn report(&self, table: &mut Table, are_variables_rows: bool) {
        let values = if are_variables_rows {
            table.matrix().transpose()
        } else {
            table.matrix()
        };
        let names = match table.frame.ids() {
            Some(ids) if are_variables_rows => ids,
            _ => table.names(),
        };

        let mut percentages = Vec::new();
        let mut mixed = Vec::new();
        for (&variable, usage) in self.0.iter().filter(|(_, usage)| usage.unit == "%") {
            let name = names.get(variable).cloned().unwrap_or_default();
            // Zero is the same on both scales.
            let nonzero = values
                .col(variable)
                .iter()
                .filter(|value| value.abs() > 0.0)
                .count();
            if nonzero > usage.cells {
                mixed.push(name.clone());
            }
            percentages.push(name);
        }

        if !percentages.is_empty() {
            table.frame.add_note(format!(
                "read the percentages in {} as they are written, so 5% is 5 and not 0.05",
                listed(&percentages)
            ));
        }
        if !mixed.is_empty() {
            let warning = format!(
                "only some values of {} have a percent sign, so they may be on two scales",
                listed(&mixed)
            );
            table.frame.remarks_mut().warn(warning, None);
        }
    }
}
