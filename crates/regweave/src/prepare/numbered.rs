//! Covariates whose numbers name groups, such as sites 1 to 5, and are no amounts.

use std::collections::BTreeMap;

use faer::ColRef;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::{Frame, MissingX, Remarks, TableOptions};
use crate::error::{Error, Result, quoted};

/// A slope fits two groups as well as a factor does.
const FEWEST_GROUPS: usize = 3;
/// With more distinct values than this, as ages have, only its name makes a column suspect.
const MOST_UNNAMED_GROUPS: usize = 20;
/// The chance that a column gets the warning although every response follows its slope.
const FALSE_ALARM_RATE: f64 = 1e-3;
/// The words for which studies number their groups.
const GROUP_WORDS: [&str; 20] = [
    "batch",
    "center",
    "centre",
    "chip",
    "clinic",
    "code",
    "cohort",
    "country",
    "ethnicity",
    "flowcell",
    "hospital",
    "lab",
    "lane",
    "plate",
    "pop",
    "population",
    "race",
    "region",
    "site",
    "study",
];

/// Turns the columns that the options call factors into text.
pub(super) fn codes_as_text(x: &mut Frame<'_>, options: &TableOptions) -> Result<()> {
    if options.factors.is_empty() {
        return Ok(());
    }

    x.mark_missing(&options.missing_codes);
    for name in &options.factors {
        let column = x.names().iter().position(|own| own == name);
        if let Some((row, _)) = column.and_then(|column| x.first_gap(&[column]))
            && options.missing_x != MissingX::Drop
        {
            let reason = format!(
                "must be drop, since {} has no level in row {}, and a factor has no mean",
                quoted(name),
                x.row_numbers()[row]
            );
            return Err(Error::option("missing_x", reason));
        }
        x.make_text(name);
    }
    Ok(())
}

/// A warning for each `kept` column of `x` that looks as if it numbered groups.
pub(super) fn suspect_factors(x: &Frame<'_>, y: &Frame<'_>, kept: &[String]) -> Remarks {
    let mut remarks = Remarks::default();
    for (column, name) in x.names().iter().enumerate() {
        if !kept.contains(name) || x.marker(column).is_some() {
            continue;
        }
        let Some(groups) = x.map_column(column, Groups::of) else {
            continue;
        };

        let count = groups.rows.len();
        if is_name_of_groups(name) || count <= MOST_UNNAMED_GROUPS && groups.defy_a_slope(y) {
            let text = format!(
                "{} looks like a code for {count} groups, but is fitted as one slope; to give each group an effect \
                 of its own, pass it to",
                quoted(name)
            );
            remarks.warn(text, Some("factor"));
        }
    }
    remarks
}

/// Whether a name is one of the usual words, perhaps among others as in `site_id`.
fn is_name_of_groups(name: &str) -> bool {
    let name = name.to_lowercase();
    let mut words = name
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty());
    let last = words.rfind(|word| !["id", "no", "number"].contains(word));
    last.is_some_and(|word| GROUP_WORDS.contains(&word))
}

/// The rows that have each value of a column.
struct Groups {
    rows: BTreeMap<i64, Vec<usize>>,
}

impl Groups {
    /// `None` unless the column holds a few whole numbers, which repeat.
    fn of(column: ColRef<'_, f64>) -> Option<Self> {
        let mut rows: BTreeMap<i64, Vec<usize>> = BTreeMap::new();
        for (row, &value) in column.iter().enumerate() {
            if value.fract() == 0.0 {
                rows.entry(value as i64).or_default().push(row);
            } else if !value.is_nan() {
                return None;
            }
        }

        let could_be_factor = (FEWEST_GROUPS..=column.nrows() / 2).contains(&rows.len());
        could_be_factor.then_some(Self { rows })
    }

    /// Whether the groups' means of any response lie too far from a line for chance.
    fn defy_a_slope(&self, y: &Frame<'_>) -> bool {
        let responses = y.matrix();
        let level = FALSE_ALARM_RATE / responses.ncols() as f64;
        let mut tails = responses
            .col_iter()
            .filter_map(|response| self.lack_of_fit(response));
        tails.any(|p| p < level)
    }

    /// The p-value of the F-test of a mean for each group against a slope, if the response has enough values.
    fn lack_of_fit(&self, response: ColRef<'_, f64>) -> Option<f64> {
        let groups = self.rows.iter();
        let cells: Vec<Cell> = groups
            .filter_map(|(&code, rows)| Cell::new(code, rows, response))
            .collect();
        let count: f64 = cells.iter().map(|cell| cell.count).sum();
        let within: f64 = cells.iter().map(|cell| cell.squares).sum();

        let freedom_between = cells.len() as f64 - 2.0;
        let freedom_within = count - cells.len() as f64;
        let law = FisherSnedecor::new(freedom_between, freedom_within).ok()?;
        let ratio =
            (squares_about_line(&cells, count) / freedom_between) / (within / freedom_within);
        ratio.is_finite().then(|| law.sf(ratio))
    }
}

/// One response in one group.
struct Cell {
    code: f64,
    count: f64,
    mean: f64,
    /// The sum of squares about the mean.
    squares: f64,
}

impl Cell {
    fn new(code: i64, rows: &[usize], response: ColRef<'_, f64>) -> Option<Self> {
        let values = rows.iter().map(|&row| response[row]);
        let observed: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
        if observed.is_empty() {
            return None;
        }

        let count = observed.len() as f64;
        let mean = observed.iter().sum::<f64>() / count;
        Some(Self {
            code: code as f64,
            count,
            mean,
            squares: observed.iter().map(|value| (value - mean).powi(2)).sum(),
        })
    }
}

/// The sum of squares of the groups' means about their least-squares line, over all `count` rows.
fn squares_about_line(cells: &[Cell], count: f64) -> f64 {
    let mean_code = cells.iter().map(|cell| cell.count * cell.code).sum::<f64>() / count;
    let mean = cells.iter().map(|cell| cell.count * cell.mean).sum::<f64>() / count;

    let mut of_codes = 0.0;
    let mut of_means = 0.0;
    let mut product = 0.0;
    for cell in cells {
        of_codes += cell.count * (cell.code - mean_code).powi(2);
        of_means += cell.count * (cell.mean - mean).powi(2);
        product += cell.count * (cell.code - mean_code) * (cell.mean - mean);
    }
    of_means - product * product / of_codes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lack_of_fit_is_that_of_an_analysis_of_variance() {
        // In R: anova(lm(y ~ code), lm(y ~ factor(code))).
        let code = [1.0, 1.0, 2.0, 2.0, 2.0, 3.0, 3.0, 5.0, 5.0, 5.0];
        let y = [0.2, 0.9, 2.8, 3.1, 2.2, 1.0, 1.7, 4.4, f64::NAN, 3.5];
        let groups = Groups::of(ColRef::from_slice(&code)).unwrap();
        let p = groups.lack_of_fit(ColRef::from_slice(&y)).unwrap();
        assert!((p - 0.015594).abs() < 1e-6, "{p}");
    }

    #[test]
    fn a_name_of_groups_ends_in_one_of_the_usual_words() {
        for name in ["Site", "seq_batch", "plate id", "batch2"] {
            assert!(is_name_of_groups(name), "{name}");
        }
        for name in ["age", "parasite", "batch_size", "study_year"] {
            assert!(!is_name_of_groups(name), "{name}");
        }
    }
}
