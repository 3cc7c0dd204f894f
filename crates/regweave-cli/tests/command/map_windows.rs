//! `regweave map --window`, on a simulated study of expression.

use std::collections::HashSet;

use crate::desk::Desk;
use crate::map::{Record, number, records};

const GENES: usize = 200;
const STUDY: &str = "map --x genotypes.bed --y genes.bed --covariates covariates.csv --window 50kb";
/// Three genes without positions of their own.
const FEW: &str = "map --x genotypes.bed --y few.csv --window 50kb --out map";

fn desk() -> Desk {
    let desk = Desk(tempfile::tempdir().unwrap());
    desk.succeeds(&format!(
        "simulate --study --genes {GENES} --rows 200 --predictors 4000 --out ."
    ));

    let bed = desk.text("genes.bed");
    let rows = bed.lines().take(4).map(|line| {
        let cells: Vec<&str> = line.split('\t').skip(3).collect();
        cells.join(",") + "\n"
    });
    desk.write("few.csv", rows.collect::<String>());
    desk
}

fn responses(desk: &Desk) -> Vec<Record> {
    records(&desk.text("map/responses.csv"), ',')
}

/// Each response as `name chromosome:position`.
fn sites(desk: &Desk) -> Vec<String> {
    let site = |row: &Record| {
        format!(
            "{} {}:{}",
            row["response"], row["chromosome"], row["position"]
        )
    };
    responses(desk).iter().map(site).collect()
}

#[test]
fn the_summary_and_the_report_agree_with_the_tables() {
    let desk = desk();
    let summary = desk.succeeds(&format!("{STUDY} --out map"));
    let header = "response,markers,p,q,rows,noise_removed,chromosome,position\n";
    assert!(desk.text("map/responses.csv").starts_with(header));

    let mut genes = responses(&desk);
    assert_eq!(genes.len(), GENES);
    genes.retain(|gene| number(gene, "q") <= 0.05);
    genes.sort_by(|a, b| number(a, "p").total_cmp(&number(b, "p")));
    let causes = records(&desk.text("true-causes.csv"), ',');
    let has_cause = |gene: &&Record| {
        causes
            .iter()
            .any(|cause| cause["response"] == gene["response"])
    };
    let true_genes = genes.iter().filter(has_cause).count();
    assert!(true_genes >= GENES / 4 && 10 * true_genes >= 8 * genes.len());

    let findings = records(&desk.text("map/findings.csv"), ',');
    let sets: HashSet<_> = findings
        .iter()
        .map(|row| (&row["response"], &row["set"]))
        .collect();
    let headline = format!(
        "Found an effect within 50kb for {} of {GENES} tested responses, at a false discovery rate of 0.05, with {} \
         credible sets.",
        genes.len(),
        sets.len()
    );

    let strongest = summary.lines().nth(4).unwrap().split_whitespace().next();
    assert_eq!(strongest, Some(&*genes[0]["response"]), "{summary}");
    for text in [summary, desk.text("map/report.html")] {
        for expected in [
            &*headline,
            "Share of causes",
            "30-50kb",
            "of the noise of the median",
        ] {
            assert!(text.contains(expected), "{expected}: {text}");
        }
        assert!(!text.contains("eritability"));
    }
}

#[test]
fn each_gain_can_be_turned_off() {
    let desk = desk();
    let summary = desk.succeeds(&format!("{STUDY} --no-prior --out map"));
    assert!(summary.contains("off (--no-prior)") && !summary.contains("Share of causes"));
    assert!(
        responses(&desk)
            .iter()
            .any(|gene| number(gene, "noise_removed") > 0.0)
    );

    let summary = desk.succeeds(&format!("{STUDY} --no-cleaning --out map"));
    assert!(summary.contains("off (--no-cleaning)") && summary.contains("Share of causes"));
    assert!(
        responses(&desk)
            .iter()
            .all(|gene| gene["noise_removed"].is_empty())
    );

    for flag in ["--no-prior", "--no-cleaning"] {
        let line = format!("map --x genotypes.bed --y genes.bed {flag} --out map");
        desk.fails(&line, &format!("{flag} has no meaning without a window"));
    }
}

#[test]
fn chosen_responses_keep_their_own_sites() {
    let desk = desk();
    let bed = records(&desk.text("genes.bed"), '\t');
    let site = |gene: &Record| format!("{} {}:{}", gene["gene_id"], gene["chr"], gene["end"]);
    let all: Vec<String> = bed.iter().map(site).collect();

    let notes = desk.says(&format!("{STUDY} --responses gene150,gene7 --out map"));
    assert_eq!(sites(&desk), [&*all[149], &all[6]]);
    assert!(notes.contains("--responses leaves only"), "{notes}");

    let notes = desk.says(&format!("{STUDY} --drop gene1 --out map"));
    assert_eq!(sites(&desk), all[1..]);
    assert!(!notes.contains("--responses"), "{notes}");
}

#[test]
fn a_scan_empties_the_responses_of_an_earlier_run() {
    let desk = desk();
    let scan = "map --x genotypes.bed --y few.csv --out map";
    desk.succeeds(scan);
    assert!(!desk.0.path().join("map/responses.csv").exists());

    desk.succeeds(&format!("{FEW} --positions genes.bed"));
    assert_eq!(responses(&desk).len(), 3);
    desk.succeeds(scan);
    assert!(responses(&desk).is_empty());
}

/// Tables that put gene1 at 1:1000 and gene2 at 2:100000, each with the end of the note on it.
const LAYOUTS: [(&str, &str); 13] = [
    ("gene1,1,1000\ngene2,2,1e+05", "from column 3"),
    ("1 1000 gene1\n2 100000 gene2\n3 ? other", "from column 2"),
    (
        "TSS;Gene;Chromosome\n100,000;gene2;2\n1000;gene1;1\n1000;gene1;chr1",
        "from column \"TSS\"",
    ),
    (
        "id,symbol,chr,pos\nE1,gene1,1.0,1000.0\nE2,gene2,2.0,100000.0\nE3,gene3,,",
        "from column \"pos\"",
    ),
    (
        "\"chr\" \"pos\"\n\"gene1\" 1 1000\n\"gene2\" 2 100000",
        "from column \"pos\"",
    ),
    (
        "Build 38\n\nname,chr,pos\ngene1,1,1000\ngene2,2,100000\nTotal,,many",
        "from column \"pos\"",
    ),
    (
        "geneid\tchr\tleft\tright\ngene1\t1\t1000\t5000\ngene2\t2\t100000\t200000",
        "\"left\"; no column gives the strand",
    ),
    (
        "1\t999\t5000\tgene1\n2\t99999\t200000\tgene2",
        "as in a BED; no column gives the strand",
    ),
    (
        "track name=genes\n1\t999\t5000\tgene1\t0\t+\n2\t50\t100000\tgene2\t0\t-",
        "column 3 on the minus strand",
    ),
    (
        "#chr\tstart\tend\tid\n1\t999\t1000\tgene1\n2\t99999\t100000\tgene2",
        "as in a BED; no column gives the strand",
    ),
    (
        "gene1 1 1000 5000 +\ngene2 2 50 100000 -",
        "from column 3, and from column 4 on the minus strand",
    ),
    (
        "strand,end,start,chrom,name\n+,5000,1000,1,gene1\n-,50,100000,2,gene2",
        "\"end\" on the minus strand",
    ),
    (
        "Gene stable ID,Chromosome/scaffold name,Gene start (bp),Gene end (bp),Strand\n\
         gene1,1,1000,5000,1\ngene2,2,50,100000,-1",
        "\"Gene end (bp)\" on the minus strand",
    ),
];

#[test]
fn every_layout_of_positions_gives_the_same_sites() {
    let desk = desk();
    for (table, taken) in LAYOUTS {
        desk.write("positions.txt", table);
        let notes = desk.says(&format!("{FEW} --positions positions.txt"));
        assert_eq!(
            sites(&desk),
            ["gene1 1:1000", "gene2 2:100000", "gene3 :"],
            "{table}"
        );
        assert!(notes.contains(&format!("{taken}\n")), "{table}: {notes}");
        assert!(
            notes.contains("positions are unknown: gene3\n"),
            "{table}: {notes}"
        );
    }
}

#[test]
fn bad_positions_are_refused_with_their_place_and_cause() {
    let desk = desk();
    for (table, expected) in [
        (
            "gene1,1,1000\ngene1,1,2000",
            "p.txt, row 2: \"gene1\" lies at 1:2000, but at 1:1000 in row 1",
        ),
        (
            "id,chr,pos\ngene1,1,1.5",
            "p.txt, row 2, column \"pos\": \"1.5\" is not a position",
        ),
        (
            "id,chr,pos\ngene1,1,100.000",
            "\"100.000\" is not a position",
        ),
        (
            "gene1,X,near\ngene2,1,5",
            "p.txt, row 1, column 3: \"near\" is not a position",
        ),
        (
            "gene1,1,5\ngene2,1,-5",
            "p.txt, row 2, column 3: \"-5\" is not a position",
        ),
        (
            "id,chr,pos\ngene1,1,5\ngene2,1",
            "p.txt, row 3: ends before column \"pos\"",
        ),
        (
            "id,chr,start,end,strand\ngene1,1,5,9,up",
            "\"up\" is not a strand",
        ),
        (
            "id,chr,length\ngene1,1,5",
            "p.txt: has no column named position",
        ),
        (
            "ENSG1,1,1000",
            "p.txt: has none of the responses' names, such as \"gene1\"",
        ),
        (
            "gene1,I,1000",
            "p.txt: shares no chromosome with genotypes.bed: the responses lie on \"I\"",
        ),
        (
            "gene1,1,NA",
            "p.txt: gives no response both a chromosome and a position",
        ),
        (
            "id,chr,pos\ngene1,1,5\ngene2,#DIV/0!,9",
            "p.txt, row 3, column \"chr\": \"#DIV/0!\" is a spreadsheet's error",
        ),
        (
            "chr,pos,id\n1,5,gene1\n#REF!,9,gene2",
            "p.txt, row 3, column \"chr\": \"#REF!\" is a spreadsheet's error",
        ),
        ("id,chr,pos", "p.txt: has no row with a name"),
    ] {
        desk.write("p.txt", table);
        desk.fails(&format!("{FEW} --positions p.txt"), expected);
    }
    assert!(!desk.0.path().join("map").exists());
}

#[test]
fn a_window_needs_positions_on_both_sides() {
    let desk = desk();
    desk.fails(FEW, "few.csv: is not a phenotype BED");
    desk.fails(
        "map --x few.csv --transpose --y genes.bed --window 1Mb --out map",
        "few.csv: has no chromosomes and positions for its markers",
    );
    desk.fails(
        "map --x genotypes.bed --y few.csv --positions genes.bed --out map",
        "genes.bed: has no use in a scan of the whole genome; add --window",
    );
    desk.fails(&FEW.replace("50kb", "2cM"), "must be a length such as 1Mb");
}
