//! What the name of a column, or the label of a row, says about its purpose.

const ID_NAMES: [&str; 22] = [
    "id",
    "ids",
    "iid",
    "fid",
    "eid",
    "index",
    "row",
    "rowid",
    "rowname",
    "rownames",
    "row.names",
    "key",
    "name",
    "sample",
    "sampleid",
    "subject",
    "patient",
    "date",
    "datetime",
    "timestamp",
    "gene",
    "id_ref",
];

const METADATA_LABELS: &str = "unit units transform transformation tcode tcodes code codes type types label labels \
    description question factors ticker tickers symbol currency format einheit";
const ANNOTATION_NAMES: &str = "chr chrom chromosome seqnames start end stop pos position bp cm strand length width \
    tss chromstart chromend txstart txend gene_start gene_end start_position end_position gene_length entrez \
    entrezid entrez_id entrez_gene_id qual";

/// Words that are hardly ever the id of a sample.
const TOTAL_WORDS: &str = "total totals subtotal sum sums mean means average averages median gesamt summe insgesamt \
    mittelwert totale totaal totalt moyenne promedio 合计 总计 合計";
/// Words that can stand before one of those, as in `Grand total`.
const TOTAL_QUALIFIERS: &str = "grand sub column overall";
/// Words for a summary that could also be ids.
const STATISTIC_WORDS: &str =
    "all overall avg min max minimum maximum sd std stdev se sem var variance count n range";
/// The most bytes in the label of a summary.
const LONGEST_SUMMARY_LABEL: usize = 40;

/// Whether a word is in a list whose words are parted by spaces.
pub(super) fn is_among(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace()
        .any(|known| known.eq_ignore_ascii_case(word))
}

pub(super) fn has_digit(label: &str) -> bool {
    label.contains(|c: char| c.is_ascii_digit())
}

/// Whether a column of this name usually holds the rows' ids.
pub(super) fn is_id_name(name: &str) -> bool {
    let lower = name.to_lowercase();
    let ends_in_word = ["_id", ".id", " id", "-id"]
        .iter()
        .any(|ending| lower.ends_with(ending));

    let stem = name.strip_suffix("ID").or(name.strip_suffix("Id"));
    let ends_in_camel_case = stem.is_some_and(|stem| stem.ends_with(char::is_lowercase));

    ID_NAMES.contains(&lower.as_str()) || ends_in_word || ends_in_camel_case
}

/// Whether a column of this name holds free text. Other columns of text are refused, since they
/// could be factors or misspelt numbers.
pub(super) fn is_remark_name(name: &str) -> bool {
    let lower = name.to_lowercase();
    matches!(
        lower.trim_end_matches('s'),
        "note" | "remark" | "comment" | "description"
    )
}

/// The names that pandas and readr give to a saved index.
pub(super) fn is_index_name(name: &str) -> bool {
    matches!(name, "" | "Unnamed: 0" | "...1")
}

/// Whether a row of this label, just under the names, describes the columns.
pub(super) fn is_metadata_label(label: &str) -> bool {
    label.ends_with(':') || is_among(METADATA_LABELS, label.trim_matches(['(', ')', '[', ']']))
}

/// Whether a column of this name describes the features of a table that has them in rows.
pub(super) fn is_annotation_name(name: &str) -> bool {
    is_among(ANNOTATION_NAMES, name.trim_start_matches('#'))
}

/// How surely a row of this label sums up other rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Summary {
    No,
    /// It could also be a sample's id, like the gene MAX or the state SD.
    Perhaps,
    Likely,
}

pub(super) fn summary_label(label: &str) -> Summary {
    if label.len() > LONGEST_SUMMARY_LABEL || has_digit(label) || label.contains('_') {
        return Summary::No;
    }
    let words: Vec<String> = label
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect();

    match &words[..] {
        [only] if is_among(TOTAL_WORDS, only) && label != "SUM" => Summary::Likely,
        [first, last] if is_among(TOTAL_QUALIFIERS, first) && is_among(TOTAL_WORDS, last) => {
            Summary::Likely
        }
        [outer, ..] | [.., outer] if is_among(TOTAL_WORDS, outer) => Summary::Perhaps,
        [first] | [first, _] if is_among(STATISTIC_WORDS, first) => Summary::Perhaps,
        _ => Summary::No,
    }
}

/// A label with each run of digits as 9 and each run of letters as a. The ids of a table tend to share one.
pub(super) fn shape(label: &str) -> Vec<char> {
    let mut classes: Vec<char> = label.chars().map(class_of).collect();
    classes.dedup();
    classes
}

fn class_of(c: char) -> char {
    match c {
        '0'..='9' => '9',
        _ if c.is_alphabetic() => 'a',
        _ => c,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn id_must_be_a_word_of_its_own() {
        assert_eq!(["Sample", "plot_ID", "mouseId"].map(is_id_name), [true; 3]);
        assert_eq!(["lipid", "ACID", "idle"].map(is_id_name), [false; 3]);
    }

    #[test]
    fn labels_of_summaries_have_two_degrees() {
        assert_eq!(
            ["Total", "Grand total"].map(summary_label),
            [Summary::Likely; 2]
        );
        assert_eq!(
            ["SUM", "MAX", "North east total"].map(summary_label),
            [Summary::Perhaps; 3]
        );
        assert_eq!(["total_1", "Ann"].map(summary_label), [Summary::No; 2]);
    }

    #[test]
    fn ids_of_one_pattern_share_a_shape() {
        assert_eq!(shape("mouse-12"), shape("m-3"));
        assert_ne!(shape("mouse-12"), shape("mouse 12"));
    }
}
