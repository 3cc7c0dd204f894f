//! PLINK's tables of phenotypes and covariates, and its lists of samples and markers.
//!
//! Each table is compared with a CSV file that has the same values, and `NA` for those that are missing.

use regweave::faer::Mat;

use crate::desk::Desk;
use crate::map::records;

const SAMPLES: usize = 120;
const MARKERS: usize = 40;

/// A study in `genotypes.bed`, `traits.csv` and `covariates.csv`, whose samples are `s1`, `s2` and so on.
fn desk() -> Desk {
    let desk = Desk(tempfile::tempdir().unwrap());
    desk.succeeds(&format!(
        "simulate --study --rows {SAMPLES} --predictors {MARKERS} --responses 2 --coefs-per-response 1 --out ."
    ));

    // The tests choose their own gaps. A missing genotype has the bits 01, and becomes 11.
    let mut bytes = genotype_bytes(&desk);
    for byte in &mut bytes[3..] {
        *byte |= (*byte & 0b01_01_01_01) << 1;
    }
    desk.write("genotypes.bed", bytes);
    desk.rewrite("traits.csv", "traits.csv", |rows| {
        for cell in rows
            .iter_mut()
            .flatten()
            .filter(|cell| cell.is_empty() || *cell == "NaN")
        {
            *cell = "0.5".into();
        }
    });
    desk
}

fn genotype_bytes(desk: &Desk) -> Vec<u8> {
    std::fs::read(desk.0.path().join("genotypes.bed")).unwrap()
}

/// The ids with which a sample's row starts, parted by spaces. Samples count from 0.
type Ids = fn(usize) -> String;

fn own_family(sample: usize) -> String {
    format!("f{sample} s{}", sample + 1)
}

fn no_family(sample: usize) -> String {
    format!("0 s{}", sample + 1)
}

fn iid(sample: usize) -> String {
    format!("s{}", sample + 1)
}

fn doubled_number(sample: usize) -> String {
    format!("{0} {0}", 1000 + 7 * sample)
}

fn sibling(sample: usize) -> String {
    format!("f{} {}", sample / 4, 1 + sample % 4)
}

fn numbered_sibling(sample: usize) -> String {
    format!("{} {}", 1 + sample / 4, 1 + sample % 4)
}

/// Writes the genotypes as `x.bed`, with samples of these ids.
fn write_genotypes(desk: &Desk, ids: Ids) {
    desk.write("x.bed", genotype_bytes(desk));
    desk.write("x.bim", desk.text("genotypes.bim"));
    let lines = (0..SAMPLES).map(|sample| format!("{} 0 0 0 -9\n", ids(sample)));
    desk.write("x.fam", lines.collect::<String>());
}

/// The values of a CSV file under this header and after these ids, in reverse order and with `code` for `NA`.
fn plink_text(desk: &Desk, csv: &str, header: &str, ids: Ids, code: &str) -> String {
    let text = desk.text(csv);
    let rows: Vec<&str> = text.lines().skip(1).collect();

    let mut lines = Vec::new();
    lines.extend((!header.is_empty()).then(|| format!("{header}\n")));
    for (sample, row) in rows.iter().enumerate().rev() {
        let (_, values) = row.split_once(',').unwrap();
        let values = values.replace("NA", code).replace(',', " ");
        lines.push(format!("{} {values}\n", ids(sample)));
    }
    lines.concat()
}

/// Writes `gaps.csv`, a copy of a table that lacks every seventh value of its first column.
fn write_gaps(desk: &Desk, csv: &str) {
    desk.rewrite(csv, "gaps.csv", |rows| {
        for row in rows.iter_mut().skip(1).step_by(7) {
            row[1] = "NA".into();
        }
    });
}

/// The coefficients that these flags give, which must not all be zero, and what the command says.
fn fit(desk: &Desk, flags: &str) -> (Mat<f64>, String) {
    let said = desk.says(&format!(
        "fit {flags} --method lasso --lambda-w 0.1 --out fit"
    ));
    let weights = desk.model("fit").model.coefficient_matrix();
    assert!(weights.norm_max() > 0.0, "{flags}: {said}");
    (weights, said)
}

/// The lead and the p-value of each locus.
fn loci(desk: &Desk, flags: &str) -> Vec<[String; 2]> {
    desk.succeeds(&format!("map {flags} --out map"));
    let loci = records(&desk.text("map/loci.csv"), ',');
    assert!(!loci.is_empty(), "{flags}");
    let columns = ["predictor", "p"];
    loci.iter()
        .map(|locus| columns.map(|column| locus[column].clone()))
        .collect()
}

/// The predictions of the last fit, without their ids.
fn predictions(desk: &Desk, flags: &str) -> Vec<String> {
    let text = desk.succeeds(&format!("predict --model fit {flags}"));
    let rows = text.lines().skip(1);
    rows.map(|row| row.split_once(',').unwrap().1.into())
        .collect()
}

#[test]
fn minus_nine_is_missing_in_every_layout() {
    let desk = desk();
    write_gaps(&desk, "traits.csv");
    let (expected, _) = fit(&desk, "--x genotypes.bed --y gaps.csv");

    let layouts: [(&str, &str, Ids, Ids); 15] = [
        ("y.txt", "X.FID IID a b", sibling, sibling),
        ("y.txt", "X.IID a b", own_family, iid),
        ("y.txt", "FID IID a b", own_family, own_family),
        ("y.txt", "#FID IID 21001 50", own_family, own_family),
        ("y.txt", "#IID a b", own_family, iid),
        ("y.txt", "IID a b", no_family, iid),
        ("y.txt", "#IID SID a b", no_family, |i| iid(i) + " blood"),
        ("y.psam", "#FID IID SEX a b", sibling, |i| sibling(i) + " 2"),
        ("y.fam", "", sibling, |i| sibling(i) + " p m 1"),
        ("y.pheno", "", own_family, own_family),
        ("y.pheno", "", numbered_sibling, numbered_sibling),
        ("y.txt", "", no_family, no_family),
        ("y.txt", "", sibling, sibling),
        ("y.txt", "", doubled_number, doubled_number),
        ("y.txt", "", numbered_sibling, numbered_sibling),
    ];
    for (name, header, of_x, of_y) in layouts {
        write_genotypes(&desk, of_x);
        desk.write(name, plink_text(&desk, "gaps.csv", header, of_y, "-9"));
        let (weights, said) = fit(&desk, &format!("--x x.bed --y {name}"));
        assert_eq!(weights, expected, "{name} {header} {}: {said}", of_y(0));
    }
}

#[test]
fn the_way_in_which_a_table_is_saved_changes_nothing() {
    let desk = desk();
    write_gaps(&desk, "traits.csv");
    write_genotypes(&desk, sibling);
    let (expected, _) = fit(&desk, "--x genotypes.bed --y gaps.csv");

    let savings: [fn(&str) -> Vec<u8>; 7] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace(' ', "\t").replace('\n', "\r").into(),
        |text| text.replace(' ', ",").into(),
        |text| text.replace(' ', ";").replace('.', ",").into(),
        |text| text.to_lowercase().into(),
        |text| {
            let lines = text
                .lines()
                .map(|line| line.replace(' ', "\t").replacen('\t', " ", 1));
            lines.collect::<Vec<_>>().join("\n").into()
        },
        |text| {
            let marked = format!("\u{feff}{text}");
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect()
        },
    ];
    let lists = ["x.fam", "x.bim"].map(|name| (name, desk.text(name).replace('\t', " ")));
    for (number, save) in savings.iter().enumerate() {
        for (name, text) in &lists {
            desk.write(name, save(text));
        }
        for header in ["#FID IID a b", ""] {
            desk.write(
                "y.pheno",
                save(&plink_text(&desk, "gaps.csv", header, sibling, "-9")),
            );
            let (weights, said) = fit(&desk, "--x x.bed --y y.pheno");
            assert_eq!(weights, expected, "{number} {header}: {said}");
        }
    }
}

#[test]
fn an_ordinary_table_keeps_its_minus_nines_and_its_zeros() {
    let desk = desk();
    write_gaps(&desk, "traits.csv");
    desk.write(
        "y.csv",
        desk.text("gaps.csv").replace(",-", ",").replace("NA", "-9"),
    );
    let (_, said) = fit(&desk, "--x genotypes.bed --y y.csv");
    assert!(said.contains("the value -9 lies far"), "{said}");

    for (name, text) in [
        ("t.csv", "id,a\ns@,-9\n"),
        ("t.pheno", "sample a\ns@ -9\n"),
        ("t.csv", "FID,a\ns@,-9\n"),
        ("t.csv", "\nnorth,s@,-9\n"),
        ("t.txt", "\ns@ -9 0.5\n"),
    ] {
        let (header, row) = text.split_once('\n').unwrap();
        let rows: String = (0..20).map(|i| row.replace('@', &i.to_string())).collect();
        desk.write(name, format!("{header}\n{rows}"));
        assert_eq!(desk.table(name).matrix()[(0, 0)], -9.0, "{text}");
    }
}

#[test]
fn zero_is_missing_only_in_a_response_of_cases_and_controls() {
    let desk = desk();
    let write_codes = |name: &str, codes: [&str; 3]| {
        desk.rewrite("traits.csv", name, |rows| {
            for (i, row) in rows.iter_mut().enumerate().skip(1) {
                let is_case = !row[1].starts_with('-');
                row[1] = codes[if i % 7 == 0 {
                    0
                } else {
                    1 + usize::from(is_case)
                }]
                .into();
            }
        });
        desk.write(
            "y.txt",
            plink_text(&desk, name, "FID IID a b", no_family, "NA"),
        );
    };

    write_codes("missing.csv", ["NA", "1", "2"]);
    write_codes("codes.csv", ["0", "1", "2"]);
    let (weights, said) = fit(&desk, "--x genotypes.bed --y y.txt --responses a");
    assert!(
        said.contains("read 0 as a missing value in \"a\""),
        "{said}"
    );
    assert_eq!(
        weights,
        fit(
            &desk,
            "--x genotypes.bed --y missing.csv --responses trait1"
        )
        .0
    );
    assert_ne!(
        weights,
        fit(&desk, "--x genotypes.bed --y codes.csv --responses trait1").0
    );
    for (response, is_missing) in [("a", true), ("b", false)] {
        let said = desk.says(&format!("fit --x y.txt --responses {response} --out fit"));
        assert_eq!(said.contains("read 0 as"), is_missing, "{said}");
    }
    assert_eq!(
        loci(&desk, "--x genotypes.bed --y y.txt"),
        loci(&desk, "--x genotypes.bed --y missing.csv")
    );

    let beside =
        "--x genotypes.bed --y traits.csv --responses trait2 --drop c:b,c:trait2 --covariates";
    assert_eq!(
        fit(&desk, &format!("{beside} y.txt")).0,
        fit(&desk, &format!("{beside} codes.csv")).0
    );

    write_codes("binary.csv", ["0", "0", "1"]);
    assert_eq!(
        fit(&desk, "--x genotypes.bed --y y.txt").0,
        fit(&desk, "--x genotypes.bed --y binary.csv").0
    );
}

#[test]
fn the_genotypes_of_a_raw_file_keep_their_zeros() {
    let desk = desk();
    let genotypes = desk.table("genotypes.bed");
    let mut raw = format!(
        "FID IID PAT MAT SEX PHENOTYPE {}\n",
        genotypes.names().join(" ")
    );
    for (sample, row) in genotypes.matrix().row_iter().enumerate() {
        let counts: Vec<String> = row.iter().map(f64::to_string).collect();
        raw += &format!("{} 0 0 1 -9 {}\n", sibling(sample), counts.join(" "));
    }
    desk.write("x.raw", raw);
    desk.write(
        "y.txt",
        plink_text(&desk, "traits.csv", "FID IID a b", sibling, ""),
    );

    let (expected, _) = fit(&desk, "--x genotypes.bed --y traits.csv");
    assert_eq!(fit(&desk, "--x x.raw --y y.txt").0, expected);
    let (_, said) = fit(&desk, "--x x.raw --responses m1");
    assert!(!said.contains("missing"), "{said}");
}

#[test]
fn covariates_are_read_alike_by_fit_predict_and_map() {
    let desk = desk();
    write_gaps(&desk, "covariates.csv");
    desk.rewrite("gaps.csv", "levels.csv", |rows| {
        rows.iter_mut().for_each(|row| row.truncate(2));
    });
    desk.rewrite("gaps.csv", "gaps.csv", |rows| rows[3][2] = "NA".into());
    write_genotypes(&desk, sibling);
    desk.write("y.txt", plink_text(&desk, "traits.csv", "", sibling, ""));

    for (csv, headers) in [
        ("gaps.csv", ["#FID IID sex age", ""]),
        ("levels.csv", ["#FID IID sex", ""]),
    ] {
        let plain = format!("--x genotypes.bed --covariates {csv} --missing-x drop");
        let (weights, _) = fit(&desk, &format!("{plain} --y traits.csv"));
        let expected = predictions(&desk, &plain);
        let expected_loci = loci(&desk, &format!("{plain} --y traits.csv"));

        for header in headers {
            let text = plink_text(&desk, csv, header, sibling, "NONE");
            desk.write("c.cov", text.replace("ale NONE", "ale -9"));
            desk.fails(
                "fit --x x.bed --y y.txt --covariates c.cov --out fit",
                "--missing-x drop",
            );

            let flags = "--x x.bed --covariates c.cov --missing-x drop";
            assert_eq!(
                fit(&desk, &format!("{flags} --y y.txt")).0,
                weights,
                "{csv} {header}"
            );
            assert_eq!(predictions(&desk, flags), expected, "{csv} {header}");
            assert_eq!(loci(&desk, &format!("{flags} --y y.txt")), expected_loci);
        }
    }
}

#[test]
fn a_sample_is_named_by_its_iid_unless_families_share_one() {
    let desk = desk();
    fit(&desk, "--x genotypes.bed --y traits.csv");
    for (ids, first) in [(own_family as Ids, "\ns1,"), (sibling, "\nf0_1,")] {
        write_genotypes(&desk, ids);
        let text = desk.succeeds("predict --model fit --x x.bed");
        assert!(text.contains(first), "{text}");
    }

    write_genotypes(&desk, |sample| sibling(sample % 100));
    desk.fails(
        "predict --model fit --x x.bed",
        "x.fam, row 101: the id \"1\" of the family \"f0\" is repeated",
    );
}

#[test]
fn an_iid_alone_is_refused_where_families_share_it() {
    let desk = desk();
    let (expected, _) = fit(&desk, "--x genotypes.bed --y traits.csv");
    desk.rewrite("traits.csv", "most.csv", |rows| drop(rows.pop()));
    let (without_last, _) = fit(&desk, "--x genotypes.bed --y most.csv");

    // The last sample has the IID of the first.
    let ids: Ids = |sample| format!("f{sample} {}", iid(sample % (SAMPLES - 1)));
    write_genotypes(&desk, ids);
    desk.write("y.txt", plink_text(&desk, "most.csv", "#IID a b", iid, ""));
    for line in ["fit --y y.txt", "fit --y most.csv", "map --y y.txt"] {
        desk.fails(
            &format!("{line} --x x.bed --out out"),
            "\"s1\" could be any of 2 samples of x.bed; start each row with the ids that tell them apart, under the header FID IID",
        );
    }

    desk.write(
        "advised.txt",
        plink_text(&desk, "traits.csv", "FID IID a b", ids, ""),
    );
    assert_eq!(fit(&desk, "--x x.bed --y advised.txt").0, expected);

    // As in PLINK 2, an FID that is absent is 0.
    desk.write("x.fam", desk.text("x.fam").replacen("f0 ", "0 ", 1));
    assert_eq!(fit(&desk, "--x x.bed --y y.txt").0, without_last);
}

#[test]
fn namesakes_in_different_families_never_pair_in_silence() {
    let desk = desk();
    let (expected, _) = fit(&desk, "--x genotypes.bed --y traits.csv");
    desk.rewrite("traits.csv", "most.csv", |rows| drop(rows.remove(1)));
    let (without_first, _) = fit(&desk, "--x genotypes.bed --y most.csv");
    write_genotypes(&desk, own_family);
    let text = plink_text(&desk, "traits.csv", "FID IID a b", own_family, "");

    desk.write("y.txt", text.replace("f0 ", "g0 "));
    let (weights, said) = fit(&desk, "--x x.bed --y y.txt");
    assert_eq!(weights, without_first);
    assert!(
        said.contains("warning: y.txt: 1 of its IIDs have another FID"),
        "{said}"
    );

    desk.write("y.txt", text.replace("\nf", "\ng"));
    let (weights, said) = fit(&desk, "--x x.bed --y y.txt");
    assert_eq!(weights, expected);
    assert!(said.contains("paired by IID alone"), "{said}");
    let said = desk.says("predict --model fit --x x.bed --y y.txt");
    assert!(said.contains("paired by IID alone"), "{said}");

    desk.write(
        "y.txt",
        plink_text(&desk, "traits.csv", "FID IID a b", no_family, ""),
    );
    let (weights, said) = fit(&desk, "--x x.bed --y y.txt");
    assert_eq!(weights, expected);
    assert!(!said.contains("another FID"), "{said}");
}

/// Writes `x.bim` with the cells of each marker changed.
fn write_markers(desk: &Desk, change: impl Fn(&mut Vec<&str>)) {
    let mut text = String::new();
    for line in desk.text("genotypes.bim").lines() {
        let mut cells: Vec<&str> = line.split('\t').collect();
        change(&mut cells);
        text += &(cells.join("\t") + "\n");
    }
    desk.write("x.bim", text);
}

#[test]
fn a_list_of_markers_may_lack_its_centimorgans() {
    let desk = desk();
    write_genotypes(&desk, no_family);
    write_markers(&desk, |cells| _ = cells.remove(2));
    desk.succeeds("map --x x.bed --y traits.csv --out five");
    desk.succeeds("map --x genotypes.bed --y traits.csv --out six");
    assert_eq!(desk.text("five/loci.csv"), desk.text("six/loci.csv"));

    write_markers(&desk, |cells| {
        if cells[1] == "m1" {
            cells.pop();
        }
    });
    desk.fails(
        "map --x x.bed --y traits.csv --out map",
        "x.bim, row 2: does not have the 5 cells",
    );
}

#[test]
fn a_negative_position_excludes_a_marker_and_zero_is_unknown() {
    let desk = desk();
    write_genotypes(&desk, no_family);
    let causes = records(&desk.text("true-causes.csv"), ',');
    let cause = &causes[0]["predictor"];
    let place_at = |position: &'static str| {
        write_markers(&desk, |cells| {
            if cells[1] == cause || cells[1] == "m1" {
                cells[3] = position;
            }
        });
    };

    place_at("-9");
    let (weights, said) = fit(&desk, "--x x.bed --y traits.csv");
    assert!(
        said.contains("warning: x.bed: left out 2 markers"),
        "{said}"
    );
    let dropped = format!("--x genotypes.bed --y traits.csv --drop m1,{cause}");
    assert_eq!(weights, fit(&desk, &dropped).0);
    let said = desk.says("map --x x.bed --y traits.csv --out map");
    assert!(
        said.contains("warning: x.bed: left out 2 markers"),
        "{said}"
    );
    let findings = records(&desk.text("map/findings.csv"), ',');
    assert!(
        findings
            .iter()
            .all(|finding| finding["predictor"] != *cause)
    );

    // A model that was fitted with a marker can still use it.
    fit(&desk, "--x genotypes.bed --y traits.csv");
    assert_eq!(
        predictions(&desk, "--x x.bed"),
        predictions(&desk, "--x genotypes.bed")
    );

    place_at("0");
    for command in ["fit --method bayes", "map"] {
        desk.succeeds(&format!("{command} --x x.bed --y traits.csv --out out"));
        let findings = records(&desk.text("out/findings.csv"), ',');
        assert!(
            findings
                .iter()
                .any(|finding| finding["predictor"] == *cause)
        );
        for finding in findings {
            let is_unknown = [cause, "m1"].contains(&finding["predictor"].as_str());
            assert_eq!(finding["position"].is_empty(), is_unknown, "{command}");
        }
    }
}

#[test]
fn ids_that_plink_has_exported_as_fid_iid_pair_with_its_tables() {
    let desk = desk();
    let (expected, _) = fit(&desk, "--x genotypes.bed --y traits.csv");

    for ids in [own_family, no_family, doubled_number] {
        write_genotypes(&desk, ids);
        let text = plink_text(&desk, "traits.csv", "id a b", ids, "NA");
        let (header, rows) = text.split_once('\n').unwrap();
        let rows: Vec<String> = rows.lines().map(|row| row.replacen(' ', "_", 1)).collect();
        desk.write("y.txt", format!("{header}\n{}\n", rows.join("\n")));

        assert_eq!(fit(&desk, "--x x.bed --y y.txt").0, expected, "{}", ids(0));
    }
}

#[test]
fn minus_nine_among_its_neighbours_gets_a_warning_whose_advice_works() {
    let desk = desk();
    let write = |name: &str, lowest: i32| {
        let rows = (0..SAMPLES).map(|i| {
            let value = if i == 0 { -9 } else { lowest + i as i32 % 7 };
            format!("{},{value}\n", iid(i))
        });
        desk.write(
            "y.csv",
            format!("{name},change\n{}", rows.collect::<String>()),
        );
        fit(&desk, "--x genotypes.bed --y y.csv").1
    };

    let warning = "−9 was taken as missing in \"change\"";
    assert!(write("IID", -8).contains(warning));
    assert!(!write("IID", -3).contains(warning));
    assert!(!write("id", -8).contains("−9"));
}

#[test]
fn measurements_called_iid_are_no_ids() {
    let desk = Desk::new();
    let rows = (0..40).map(|i| format!("{}.5,{},{}\n", i % 9, i % 4, 2 * (i % 9)));
    desk.write(
        "data.csv",
        format!("IID,ITD,angle\n{}", rows.collect::<String>()),
    );

    fit(&desk, "--x data.csv --responses angle");
    assert_eq!(desk.model("fit").predictors, ["IID", "ITD"]);
}

#[test]
fn the_phenotype_of_a_raw_file_can_be_the_response() {
    let desk = Desk::new();
    let rows = (0..42).map(|i| {
        let phenotype = if i == 0 { -9.0 } else { 0.5 + (i % 3) as f64 };
        format!("f{i} s{i} 0 0 1 {phenotype} {} {}\n", i % 3, i % 2)
    });
    let header = "FID IID PAT MAT SEX PHENOTYPE m1_A m2_C";
    desk.write("x.raw", format!("{header}\n{}", rows.collect::<String>()));

    desk.succeeds("fit --x x.raw --responses PHENOTYPE --coefs 1 --edges 0 --out fit");
    let file = desk.model("fit");
    assert_eq!(file.predictors, ["m1_A", "m2_C"]);
    assert!((file.model.coefficient_matrix()[(0, 0)] - 1.0).abs() < 0.01);
    assert_eq!(predictions(&desk, "--x x.raw").len(), 42);
}
