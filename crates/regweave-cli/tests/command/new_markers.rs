//! Predicting from genotypes that differ from those of training.

use std::fmt::Write;

use regweave::faer::Mat;

use crate::desk::Desk;

const SAMPLES: usize = 200;
const MARKERS: usize = 24;
const ALLELES: [[&str; 2]; 4] = [["A", "G"], ["C", "T"], ["A", "T"], ["C", "G"]];

/// The markers that act on the trait. The last two are A/T and C/G, and only the last has a frequency near a half.
const PLAIN: usize = 1;
const AMBIGUOUS: usize = 6;
const BALANCED: usize = 11;
/// A marker without an effect.
const IDLE: usize = 20;

/// A number from 0 to 1 that looks random, by SplitMix64's mixing.
fn uniform(key: usize) -> f64 {
    let mut bits = (key as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ bits >> 31) as f64 / u64::MAX as f64
}

#[derive(Clone)]
struct Site {
    id: String,
    chromosome: String,
    position: usize,
    /// The counted allele comes first.
    alleles: [String; 2],
    counts: Vec<Option<usize>>,
}

impl Site {
    fn drawn(j: usize) -> Self {
        let frequency = if j == BALANCED { 0.5 } else { 0.2 };
        let copy = |key: usize| usize::from(uniform(2 * SAMPLES * j + key) < frequency);
        Self {
            id: format!("rs{j}"),
            chromosome: "1".into(),
            position: 1000 * (j + 1),
            alleles: ALLELES[j % ALLELES.len()].map(String::from),
            counts: (0..SAMPLES)
                .map(|i| Some(copy(2 * i) + copy(2 * i + 1)))
                .collect(),
        }
    }

    /// Counts the other allele.
    fn swap(&mut self) {
        self.alleles.reverse();
        for count in self.counts.iter_mut().flatten() {
            *count = 2 - *count;
        }
    }

    /// Spells the other strand.
    fn turn(&mut self) {
        for allele in &mut self.alleles {
            let at = "ACGT".find(allele.as_str()).unwrap();
            *allele = "TGCA"[at..=at].into();
        }
    }
}

fn sites() -> Vec<Site> {
    (0..MARKERS).map(Site::drawn).collect()
}

fn sample_ids(sites: &[Site]) -> Vec<String> {
    (0..sites[0].counts.len())
        .map(|i| format!("s{i}"))
        .collect()
}

fn write_bed(desk: &Desk, stem: &str, sites: &[Site]) {
    let mut bed = vec![0x6c, 0x1b, 1];
    let mut bim = String::new();
    for site in sites {
        for calls in site.counts.chunks(4) {
            let codes = calls
                .iter()
                .map(|call| call.map_or(1, |count| [3, 2, 0][count]));
            bed.push(codes.rev().fold(0, |byte, code| byte << 2 | code));
        }
        let alleles = site.alleles.join(" ");
        writeln!(
            bim,
            "{} {} 0 {} {alleles}",
            site.chromosome, site.id, site.position
        )
        .unwrap();
    }

    let fam: Vec<String> = sample_ids(sites)
        .iter()
        .map(|id| format!("0 {id} 0 0 1 -9\n"))
        .collect();
    desk.write(&format!("{stem}.bed"), bed);
    desk.write(&format!("{stem}.bim"), bim);
    desk.write(&format!("{stem}.fam"), fam.concat());
}

fn write_vcf(desk: &Desk, name: &str, sites: &[Site]) {
    let mut text = format!(
        "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{}\n",
        sample_ids(sites).join("\t")
    );
    for site in sites {
        let [counted, other] = &site.alleles;
        let locus = format!("{}\t{}", site.chromosome, site.position);
        write!(
            text,
            "{locus}\t{}\t{other}\t{counted}\t.\t.\t.\tGT",
            site.id
        )
        .unwrap();
        for call in &site.counts {
            text += call.map_or("\t./.", |count| ["\t0/0", "\t0/1", "\t1/1"][count]);
        }
        text += "\n";
    }
    desk.write(name, text);
}

fn write_letters(desk: &Desk, name: &str, sites: &[Site]) {
    let names: Vec<&str> = sites.iter().map(|site| site.id.as_str()).collect();
    let mut text = format!("id,{}\n", names.join(","));
    for (i, id) in sample_ids(sites).iter().enumerate() {
        text += id;
        for site in sites {
            let [counted, other] = &site.alleles;
            let count = site.counts[i].unwrap();
            write!(
                text,
                ",{}{}",
                counted.repeat(count),
                other.repeat(2 - count)
            )
            .unwrap();
        }
        text += "\n";
    }
    desk.write(name, text);
}

/// A desk with a model of the three markers, which was fitted to `trained` with these flags.
fn fitted(trained: &[Site], flags: &str) -> Desk {
    let desk = Desk(tempfile::tempdir().unwrap());
    let mut y = String::from("id,trait\n");
    for i in 0..SAMPLES {
        let causes = [PLAIN, AMBIGUOUS, BALANCED].map(|j| trained[j].counts[i].unwrap() as f64);
        let noise = uniform(usize::MAX / 2 + i);
        writeln!(y, "s{i},{}", causes.iter().sum::<f64>() + noise).unwrap();
    }
    desk.write("y.csv", y);
    write_bed(&desk, "x", trained);
    desk.succeeds(&format!("fit --x x.bed --y y.csv {flags} --out fit"));
    desk
}

const SPARSE: &str = "--coefs 3 --edges 0";
const DENSE: &str = "--method bayes";

/// Requires the predictions from a file to be the model's for the counts in `truth`, which has the markers of
/// training. A gap there stands for the training mean. Returns what the command says.
#[track_caller]
fn assert_predicts(desk: &Desk, file_and_flags: &str, truth: &[Site]) -> String {
    let trained = sites();
    let mean = |j: usize| trained[j].counts.iter().flatten().sum::<usize>() as f64 / SAMPLES as f64;
    let x = Mat::from_fn(truth[0].counts.len(), MARKERS, |i, j| {
        truth[j].counts[i].map_or_else(|| mean(j), |count| count as f64)
    });
    let expected = desk.model("fit").model.predict(x.as_ref()).unwrap();

    let said = desk.says(&format!(
        "predict --model fit --x {file_and_flags} > out.csv"
    ));
    let text = desk.text("out.csv");
    let values = text
        .lines()
        .skip(1)
        .map(|line| line.split_once(',').unwrap().1);
    assert_eq!(values.clone().count(), expected.nrows());
    for (i, value) in values.enumerate() {
        let error = value.parse::<f64>().unwrap() - expected[(i, 0)];
        assert!(error.abs() < 1e-5, "row {i} is off by {error}: {said}");
    }
    said
}

/// The same for `new` as a `.bed` file.
#[track_caller]
fn assert_bed_predicts(desk: &Desk, new: &[Site], truth: &[Site]) -> String {
    write_bed(desk, "new", new);
    assert_predicts(desk, "new.bed", truth)
}

fn changed(change: impl Fn(usize, &mut Site)) -> Vec<Site> {
    let mut sites = sites();
    for (j, site) in sites.iter_mut().enumerate() {
        change(j, site);
    }
    sites
}

#[test]
fn markers_are_found_by_locus_and_alleles_under_any_ids() {
    for flags in [SPARSE, DENSE] {
        let desk = fitted(&sites(), flags);
        let respelled = changed(|j, site| {
            site.id = ".".into();
            site.chromosome = "chr1".into();
            site.alleles = site.alleles.clone().map(|allele| allele.to_lowercase());
            if j % 2 == 0 {
                site.swap();
            }
        });
        write_vcf(&desk, "new.vcf", &respelled);
        assert!(assert_predicts(&desk, "new.vcf", &sites()).contains("under other names"));

        // Each id now belongs to another marker with the same alleles.
        let renumbered = changed(|j, site| site.id = format!("rs{}", j + ALLELES.len()));
        assert_bed_predicts(&desk, &renumbered, &sites());
    }
}

#[test]
fn markers_of_another_build_are_found_by_id() {
    let desk = fitted(&sites(), DENSE);
    let mut lifted = changed(|_, site| site.position += 500);
    // By chance, one lands where another with its alleles was.
    lifted[PLAIN + ALLELES.len()].position = sites()[PLAIN].position;
    assert!(assert_bed_predicts(&desk, &lifted, &sites()).contains("at other positions"));
}

#[test]
fn of_markers_with_one_id_that_with_the_models_alleles_is_used() {
    let twin = Site {
        id: sites()[PLAIN].id.clone(),
        alleles: ["C", "A"].map(String::from),
        ..Site::drawn(MARKERS)
    };
    let desk = fitted(&sites(), SPARSE);
    for shift in [0, 500] {
        let mut new = changed(|_, site| site.position += shift);
        new.insert(0, twin.clone());
        assert_bed_predicts(&desk, &new, &sites());
    }

    // The id may also repeat in training alone.
    let mut trained = sites();
    trained[IDLE] = twin;
    assert_bed_predicts(&fitted(&trained, SPARSE), &sites(), &sites());
}

#[test]
fn a_whole_file_on_the_other_strand_is_turned() {
    let turned = changed(|_, site| site.turn());
    let desk = fitted(&sites(), DENSE);
    write_letters(&desk, "new.csv", &turned);
    write_vcf(&desk, "new.vcf", &turned);
    write_bed(&desk, "new", &turned);

    for file in ["new.bed", "new.vcf", "new.csv"] {
        let said = assert_predicts(&desk, file, &sites());
        assert!(said.contains("turned 12 of the model's markers"), "{said}");
        assert!(
            said.contains("cannot settle the strand of 1 A/T or C/G"),
            "{said}"
        );
    }
}

#[test]
fn an_ambiguous_marker_is_turned_by_its_frequency_or_warned_of() {
    let desk = fitted(&sites(), SPARSE);
    for is_swapped in [false, true] {
        let mut new = sites();
        new[AMBIGUOUS].turn();
        if is_swapped {
            new[AMBIGUOUS].swap();
        }
        let said = assert_bed_predicts(&desk, &new, &sites());
        assert!(said.contains("checked the strand of 2 A/T"), "{said}");
        assert!(said.contains("other strand here: \"rs6\""), "{said}");
    }

    let mut new = sites();
    new[BALANCED].swap();
    let said = assert_bed_predicts(&desk, &new, &sites());
    assert!(said.contains("may be reversed: \"rs11\""), "{said}");
}

#[test]
fn samples_from_the_source_of_training_are_never_turned() {
    let desk = fitted(&sites(), DENSE);
    assert!(!assert_predicts(&desk, "x.bed", &sites()).contains("warning"));

    // These are as unlike the others at that marker as any can be.
    let counts = &sites()[AMBIGUOUS].counts;
    let carriers: Vec<usize> = (0..SAMPLES).filter(|&i| counts[i] == Some(2)).collect();
    let clones = vec![carriers[0]; 40];
    for rows in [&carriers[..1], &carriers[..5], &clones] {
        let few = changed(|_, site| site.counts = rows.iter().map(|&i| site.counts[i]).collect());
        assert_bed_predicts(&desk, &few, &few);
    }
}

#[test]
fn a_marker_without_a_coefficient_is_not_needed() {
    let desk = fitted(&sites(), SPARSE);
    let mut new = sites();
    new[0].counts[3] = None;
    new[2].alleles = ["I", "D"].map(String::from);
    new.remove(IDLE);
    assert!(!assert_bed_predicts(&desk, &new, &sites()).contains("warning"));
    assert_predicts(&desk, "new.bed --missing-x drop", &sites());

    new[PLAIN].counts[7] = None;
    write_bed(&desk, "new", &new);
    desk.fails(
        "predict --model fit --x new.bed",
        "new.bed, sample \"s7\", column \"rs1\": the value is missing; add --missing-x",
    );
}

#[test]
fn absent_markers_get_their_means_on_request() {
    for flags in [SPARSE, DENSE] {
        let desk = fitted(&sites(), flags);
        let mut new = sites();
        new[PLAIN].alleles = ["C", "A"].map(String::from);
        new.remove(IDLE);
        new.remove(AMBIGUOUS);
        write_bed(&desk, "new", &new);
        write_letters(&desk, "new.csv", &new);

        let truth = changed(|j, site| {
            if [PLAIN, AMBIGUOUS, IDLE].contains(&j) {
                site.counts.fill(None);
            }
        });
        for file in ["new.bed", "new.csv"] {
            let line = format!("predict --model fit --x {file}");
            desk.fails(&line, "--missing-x mean is needed");
            desk.fails(
                &format!("{line} --missing-x drop"),
                "\"rs1\" has the alleles",
            );

            // The three effects are equal, so each marker holds its share of the variances 0.32, 0.32 and 0.5.
            let said = assert_predicts(&desk, &format!("{file} --missing-x mean"), &truth);
            let (_, share) = said.split_once("markers, with ").unwrap();
            let percent: f64 = share.split_once('%').unwrap().0.parse().unwrap();
            assert!((percent - 56.0).abs() < 8.0, "{said}");
        }
    }
}

#[test]
fn a_file_with_none_of_the_markers_is_refused() {
    let desk = fitted(&sites(), SPARSE);
    let others = changed(|j, site| {
        site.id = format!("other{j}");
        site.chromosome = "2".into();
    });
    write_bed(&desk, "new", &others);
    desk.fails(
        "predict --model fit --x new.bed --missing-x mean",
        "has no column named \"rs0\"",
    );
}
