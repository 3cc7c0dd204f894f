//! A response by the values of one predictor, as box plots.

/// A predictor with more distinct values than this is cut at its quartiles.
const MOST_VALUES: usize = 6;
const QUARTERS: usize = 4;
/// The shares of a group that lie below the ends of its box plot, its quartiles and its median.
const SHARES: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];
/// The longest allele that a label spells out.
const LONGEST_ALLELE: usize = 4;

/// The rows that have one genotype, one value or one range of values of a predictor.
#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    /// Such as `A/G`, `4` or `≤2.58`.
    pub label: String,
    /// The number of rows.
    pub count: usize,
    /// The response's least value there, its three quartiles and its largest value.
    pub levels: [f64; 5],
}

/// A row's value of the predictor, and of the response.
type Pair = (f64, f64);

/// The groups among the rows that have both values. `alleles` are the counted one and the other, if the predictor is
/// a marker.
pub(super) fn groups(rows: impl Iterator<Item = Pair>, alleles: Option<[&str; 2]>) -> Vec<Group> {
    let mut pairs: Vec<Pair> = rows.filter(|(x, y)| !x.is_nan() && !y.is_nan()).collect();
    pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));

    let counts_alleles = pairs.iter().all(|(x, _)| (0.0..=2.0).contains(x));
    match alleles {
        Some(alleles) if counts_alleles => by_genotype(pairs, alleles),
        _ if pairs.chunk_by(|a, b| a.0 == b.0).count() > MOST_VALUES => by_quarter(&pairs),
        _ => {
            let runs = pairs.chunk_by(|a, b| a.0 == b.0);
            runs.map(|run| group(brief(run[0].0), run)).collect()
        }
    }
}

/// A dosage counts as the nearest genotype.
fn by_genotype(mut pairs: Vec<Pair>, alleles: [&str; 2]) -> Vec<Group> {
    // A single value between the calls is the mean with which gaps were filled.
    let runs = pairs.chunk_by(|a, b| a.0 == b.0);
    if runs.filter(|run| run[0].0.fract() != 0.0).count() == 1 {
        pairs.retain(|(x, _)| x.fract() == 0.0);
    }

    let runs = pairs.chunk_by(|a, b| a.0.round() == b.0.round());
    runs.map(|run| group(genotype(run[0].0.round() as u8, alleles), run))
        .collect()
}

fn genotype(copies: u8, [counted, other]: [&str; 2]) -> String {
    if counted.is_empty() || other.is_empty() {
        return copies.to_string();
    }
    if counted.len().max(other.len()) > LONGEST_ALLELE {
        let start: String = counted.chars().take(LONGEST_ALLELE).collect();
        let more = if start.len() < counted.len() {
            "…"
        } else {
            ""
        };
        return format!("{copies}×{start}{more}");
    }
    match copies {
        0 => format!("{other}/{other}"),
        1 => format!("{other}/{counted}"),
        _ => format!("{counted}/{counted}"),
    }
}

/// Equal values stay together, so there may be fewer than four groups.
fn by_quarter(pairs: &[Pair]) -> Vec<Group> {
    let mut groups = Vec::new();
    let mut start = 0;
    for quarter in 1..=QUARTERS {
        let (top, _) = pairs[(quarter * pairs.len()).div_ceil(QUARTERS) - 1];
        let end = pairs.partition_point(|&(x, _)| x <= top);
        if end > start {
            groups.push(group(format!("≤{}", brief(top)), &pairs[start..end]));
        }
        start = end;
    }
    groups
}

/// To three significant digits.
fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 | 1e-3..1e6 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

fn group(label: String, pairs: &[Pair]) -> Group {
    let mut values: Vec<f64> = pairs.iter().map(|&(_, y)| y).collect();
    values.sort_unstable_by(f64::total_cmp);

    let levels = SHARES.map(|share| {
        let rank = share * (values.len() - 1) as f64;
        let below = values[rank.floor() as usize];
        let above = values[rank.ceil() as usize];
        below + rank.fract() * (above - below)
    });
    Group {
        label,
        count: values.len(),
        levels,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels_and_counts(x: &[f64], alleles: Option<[&str; 2]>) -> Vec<String> {
        let found = groups(x.iter().map(|&x| (x, 1.0)), alleles);
        let described = found
            .iter()
            .map(|group| format!("{} {}", group.label, group.count));
        described.collect()
    }

    #[test]
    fn dosages_are_rounded_and_filled_gaps_are_left_out() {
        let alleles = Some(["G", "A"]);
        let dosages = [0.0, 0.1, 1.9, 1.2, f64::NAN];
        assert_eq!(
            labels_and_counts(&dosages, alleles),
            ["A/A 2", "A/G 1", "G/G 1"]
        );
        let filled = [0.0, 2.0, 0.0, 0.67, 0.67];
        assert_eq!(labels_and_counts(&filled, alleles), ["A/A 2", "G/G 1"]);
    }

    #[test]
    fn another_predictor_is_grouped_by_value_or_by_quarter() {
        assert_eq!(labels_and_counts(&[8.0, 4.0, 8.0], None), ["4 1", "8 2"]);
        let many = [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.123];
        assert_eq!(labels_and_counts(&many, None), ["≤1 6", "≤4 3", "≤7.12 3"]);
    }

    #[test]
    fn the_levels_are_the_usual_quantiles() {
        let rows = [9.0, 1.0, 4.0, 2.0, f64::NAN].map(|y| (0.0, y));
        assert_eq!(
            groups(rows.into_iter(), None)[0].levels,
            [1.0, 1.75, 3.0, 5.25, 9.0]
        );
    }
}
