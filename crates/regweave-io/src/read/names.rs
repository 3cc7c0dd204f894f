//! What a column's name says about its purpose.

/// Whether a column of this name usually holds the rows' ids.
pub(super) fn is_id_name(name: &str) -> bool {
    const WORDS: [&str; 22] = [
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
    let lower = name.to_lowercase();
    let camel = |stem: &str| stem.ends_with(|c: char| c.is_lowercase());
    WORDS.contains(&lower.as_str())
        || ["_id", ".id", " id", "-id"]
            .iter()
            .any(|ending| lower.ends_with(ending))
        || ["ID", "Id"]
            .iter()
            .any(|ending| name.strip_suffix(ending).is_some_and(camel))
}

/// Whether a column of this name holds free text. Other columns of text are refused, since they
/// could be factors or misspelt numbers.
pub(super) fn is_remark_name(name: &str) -> bool {
    ["note", "remark", "comment", "description"]
        .contains(&name.to_lowercase().trim_end_matches('s'))
}

/// The names that pandas and readr give to a saved index.
pub(super) fn is_index_name(name: &str) -> bool {
    matches!(name, "" | "Unnamed: 0" | "...1")
}

/// Whether a row of this label, just under the names, describes the columns.
pub(super) fn is_metadata_label(label: &str) -> bool {
    const WORDS: &str = "unit units transform transformation tcode tcodes code codes type types label labels \
        description question factors ticker tickers symbol currency format einheit";
    label.ends_with(':')
        || WORDS.split_whitespace().any(|word| {
            label
                .trim_matches(['(', ')', '[', ']'])
                .eq_ignore_ascii_case(word)
        })
}

/// Whether a column of this name describes the features of a table that has them in rows.
pub(super) fn is_annotation_name(name: &str) -> bool {
    const WORDS: &str = "chr chrom chromosome seqnames start end stop pos position bp cm strand length width tss \
        chromstart chromend txstart txend gene_start gene_end start_position end_position gene_length entrez \
        entrezid entrez_id entrez_gene_id qual";
    WORDS
        .split_whitespace()
        .any(|word| name.trim_start_matches('#').eq_ignore_ascii_case(word))
}

/// How surely a row of this label sums up other rows.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Summary {
    No,
    /// It could also be a sample's id, like the gene MAX or the state SD.
    Perhaps,
    Likely,
}

pub(super) fn summary_label(label: &str) -> Summary {
    const LIKELY: &str = "total totals subtotal sum sums mean means average averages median gesamt summe insgesamt \
        mittelwert totale totaal totalt moyenne promedio 合计 总计 合計";
    const PERHAPS: &str =
        "all overall avg min max minimum maximum sd std stdev se sem var variance count n range";
    let is_label = label.len() <= 40 && !label.contains(|c: char| c.is_ascii_digit() || c == '_');
    let words: Vec<String> = label
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| is_label && !word.is_empty())
        .map(str::to_lowercase)
        .collect();
    let among = |list: &str, word: &String| list.split_whitespace().any(|known| known == word);
    match &words[..] {
        [only] if among(LIKELY, only) && label != "SUM" => Summary::Likely,
        [first, last]
            if ["grand", "sub", "column", "overall"].contains(&&**first) && among(LIKELY, last) =>
        {
            Summary::Likely
        }
        [first, .., _] | [_, .., first] if among(LIKELY, first) => Summary::Perhaps,
        [first] | [first, _] if among(LIKELY, first) || among(PERHAPS, first) => Summary::Perhaps,
        _ => Summary::No,
    }
}

/// A label with each run of digits as 9 and each run of letters as a. The ids of a table tend to share one.
pub(super) fn shape(label: &str) -> Vec<char> {
    let class = |c: char| {
        if c.is_ascii_digit() {
            '9'
        } else if c.is_alphabetic() {
            'a'
        } else {
            c
        }
    };
    let mut classes: Vec<char> = label.chars().map(class).collect();
    classes.dedup();
    classes
}
