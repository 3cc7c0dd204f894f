//! Tables as people and other programs write them. Each kind of fault is tried in several spellings.

use regweave::faer::Mat;

use crate::desk::Desk;

type Rows = Vec<Vec<String>>;

fn cells(line: &str) -> Vec<String> {
    line.split(',').map(Into::into).collect()
}

/// A desk whose `clean` folder has the fit of its clean files.
fn desk() -> Desk {
    let desk = Desk::new();
    desk.succeeds("fit --x x.csv --y y.csv --out clean");
    desk
}

fn weights(desk: &Desk, folder: &str) -> Mat<f64> {
    desk.model(folder).model.coefficient_matrix()
}

/// Fails unless these flags give the clean coefficients, and say `remark`.
#[track_caller]
fn assert_clean(desk: &Desk, flags: &str, remark: &str) {
    let said = desk.says(&format!("fit {flags} --out fit"));
    assert!(said.contains(remark), "{flags}: {said}");
    assert_eq!(
        weights(desk, "fit"),
        weights(desk, "clean"),
        "{flags}: {said}"
    );
}

fn without_ids(rows: &mut Rows) {
    rows.iter_mut().for_each(|row| drop(row.remove(0)));
}

fn summed(rows: &Rows, label: &str, divisor: f64) -> Vec<String> {
    let sum = |j: usize| {
        rows[1..=120]
            .iter()
            .map(|row| row[j].parse::<f64>().unwrap())
            .sum::<f64>()
            / divisor
    };
    [label.into()]
        .into_iter()
        .chain((1..rows[0].len()).map(|j| format!("{:.3}", sum(j))))
        .collect()
}

#[test]
fn the_summary_says_how_the_files_were_read() {
    let summary = Desk::new().succeeds("fit --x x.csv --y y.csv --drop x:x3 --out fit");
    for line in [
        "y.csv: 120 rows and 4 columns of numbers, ids in \"id\"",
        "120 rows by id",
        "\"x3\" by --drop",
    ] {
        assert!(summary.contains(line), "{summary}");
    }
}

#[test]
fn rows_under_the_names_are_not_samples() {
    let desk = desk();
    for extra in [
        &[",kg,cm,mg/L,%"][..],
        &["unit,[kg],1,(m/s),°C"],
        &["Transform:,5,5,2,1"],
        &[
            "Response ID,How tall?,How old?,How heavy?,How fast?",
            "{ImportId:_id},{ImportId:QID1},{ImportId:QID2},{ImportId:QID3},{ImportId:QID4}",
        ],
    ] {
        desk.rewrite("y.csv", "messy.csv", |rows| {
            drop(rows.splice(1..1, extra.iter().map(|line| cells(line))))
        });
        assert_clean(&desk, "--x x.csv --y messy.csv", "is not a sample");
    }
}

#[test]
fn a_header_of_several_rows_names_the_columns() {
    let desk = desk();
    for (header, names) in [
        (
            &[
                "Price,Close,Close,Close,Close",
                "Ticker,A,B,C,D",
                "Date,,,,",
            ][..],
            "A B C D",
        ),
        (
            &["Price,Low,Low,High,High", "Ticker,A,B,A,B", "Date,,,,"],
            "Low_A Low_B High_A High_B",
        ),
        (
            &[",before,,after,", "id,a,b,a,b"],
            "before_a before_b after_a after_b",
        ),
    ] {
        desk.rewrite("y.csv", "messy.csv", |rows| {
            drop(rows.splice(..1, header.iter().map(|line| cells(line))))
        });
        assert_clean(&desk, "--x x.csv --y messy.csv", "several rows");
        assert_eq!(desk.model("fit").responses.join(" "), names);
    }
}

#[test]
fn rows_that_sum_up_others_are_left_out() {
    let desk = desk();
    for (label, divisor, at) in [
        ("Total", 1.0, 121),
        ("Grand Total:", 1.0, 121),
        ("Average", 120.0, 121),
        ("", 1.0, 121),
        ("Σ", 1.0, 121),
        ("TOTAL", 1.0, 1),
    ] {
        for side in ["x", "y"] {
            desk.rewrite(&format!("{side}.csv"), &format!("{side}.sum"), |rows| {
                rows.insert(at, summed(rows, label, divisor))
            });
        }
        assert_clean(&desk, "--x x.sum --y y.sum", "sums up");
    }
    for side in ["x", "y"] {
        desk.rewrite(&format!("{side}.csv"), &format!("{side}.sum"), |rows| {
            (rows[50][0], rows[120][0]) = ("Total".into(), "MAX".into())
        });
    }
    assert_clean(&desk, "--x x.sum --y y.sum", "");
}

#[test]
fn a_footer_or_a_second_table_ends_the_table() {
    let desk = desk();
    for below in [
        "\nYearly\nid,y1,y2,y3,y4\n2001,1,2,3,4\n\nMade up",
        "Source: our lab\n",
        "\nname,value\nalpha,3\n",
        ",,,,\nNote: see the paper,,,,\n",
    ] {
        desk.write("messy.csv", desk.text("y.csv") + below);
        assert_clean(&desk, "--x x.csv --y messy.csv", "everything from row 12");
    }
    desk.rewrite("y.csv", "messy.csv", |rows| {
        rows.insert(60, vec!["Second batch".into()])
    });
    desk.fails(
        "fit --x x.csv --y messy.csv --out fit",
        "row 61: \"Second batch\"",
    );
    desk.rewrite("y.csv", "messy.csv", |rows| {
        rows.insert(60, rows[0].clone())
    });
    assert_clean(
        &desk,
        "--x x.csv --y messy.csv",
        "repetitions of the header",
    );
}

#[test]
fn a_code_for_missing_values_is_suspected_and_can_be_named() {
    let desk = Desk::new();
    let spoil = |code: &str| {
        desk.rewrite("y.csv", "messy.csv", |rows| {
            (3..60).step_by(9).for_each(|i| rows[i][1] = code.into())
        })
    };
    spoil("NA");
    desk.succeeds("fit --x x.csv --y messy.csv --out clean");
    for code in ["-99.99", "-999", "9999", "n.d."] {
        spoil(code);
        let said = desk
            .run_after("", "fit --x x.csv --y messy.csv --out fit")
            .2;
        assert!(
            said.contains(code) && said.contains("--missing-code"),
            "{said}"
        );
        assert_clean(
            &desk,
            &format!("--x x.csv --y messy.csv --missing-code 77 --missing-code {code}"),
            "",
        );
    }
    desk.rewrite("x.csv", "coded.csv", |rows| rows[4][2] = "-9.0".into());
    desk.fails(
        "fit --x coded.csv --y y.csv --missing-code x:-9 --out fit",
        "row 5, column \"x2\": the value is missing; add --missing-x",
    );
}

#[test]
fn an_empty_record_keeps_its_place_and_a_spacer_does_not() {
    let desk = Desk::new();
    for (in_x, in_y) in [(60, 5), (1, 120), (120, 33)] {
        desk.rewrite("x.csv", "fewer.csv", |rows| {
            rows.retain(|row| ![in_x, in_y].iter().any(|i| row[0] == format!("s{i}")))
        });
        desk.succeeds("fit --x fewer.csv --y y.csv --coefs 8 --out clean");
        for (side, at) in [("x", in_x), ("y", in_y)] {
            desk.rewrite(&format!("{side}.csv"), &format!("{side}.bare"), |rows| {
                without_ids(rows);
                rows[at].fill(String::new());
            });
        }
        desk.succeeds("fit --x x.bare --y y.bare --coefs 8 --out fit");
        assert_eq!(
            weights(&desk, "fit"),
            weights(&desk, "clean"),
            "{in_x}, {in_y}"
        );
    }
    desk.succeeds("fit --x x.csv --y y.csv --out clean");
    desk.rewrite("y.csv", "spaced.csv", |rows| {
        without_ids(rows);
        rows.insert(40, vec![String::new(); 4]);
    });
    assert_clean(&desk, "--x x.csv --y spaced.csv", "by position");
}

#[test]
fn ids_are_recognised_by_matching_the_other_table() {
    let desk = desk();
    let number =
        |row: &[String]| (100 + row[0][1..].parse::<usize>().unwrap() * 37 % 211).to_string();
    desk.rewrite("x.csv", "numbered.csv", |rows| {
        rows[0][0] = "IID".into();
        rows[1..].iter_mut().for_each(|row| row[0] = number(row));
    });
    let y: Rows = desk.text("y.csv").lines().skip(1).map(cells).collect();
    for (name, header, start) in [
        ("y.txt", "", "0 @"),
        ("y.txt", "", "@ @"),
        ("y.txt", "mouse a b c d\n", "@"),
        ("y.txt", "FID IID a b c d\n", "7 @"),
        ("y.fam", "", "0 @ 0 0 1"),
    ] {
        let lines = y.iter().rev().map(|row| {
            format!(
                "{} {}\n",
                start.replace('@', &number(row)),
                row[1..].join(" ")
            )
        });
        desk.write(name, header.to_owned() + &lines.collect::<String>());
        assert_clean(&desk, &format!("--x numbered.csv --y {name}"), "");
    }
}

#[test]
fn ids_in_one_file_only_are_pointed_out() {
    let desk = desk();
    ["x", "y"].into_iter().for_each(|side| {
        desk.rewrite(&format!("{side}.csv"), &format!("{side}.bare"), without_ids)
    });
    desk.rewrite("y.bare", "y.headless", |rows| drop(rows.remove(0)));
    for files in [
        "--x x.csv --y y.bare",
        "--x x.bare --y y.csv",
        "--x x.csv --y y.headless",
    ] {
        assert_clean(&desk, files, "has no ids, so its rows were paired");
    }
}

#[test]
fn tables_that_share_their_column_names_may_be_transposed() {
    let desk = Desk::new();
    for stem in ["s", "TCGA-02-00", "GSM10"] {
        for side in ["x", "y"] {
            desk.rewrite(&format!("{side}.csv"), &format!("{side}.wide"), |rows| {
                rows.iter_mut().for_each(|row| row.truncate(5));
                (1..5).for_each(|j| rows[0][j] = format!("{stem}{j}"));
            });
        }
        assert!(
            desk.says("fit --x x.wide --y y.wide --out fit")
                .contains("add --transpose")
        );
    }
}

#[test]
fn annotations_of_features_in_rows_are_left_out() {
    let desk = desk();
    for (names, values) in [
        ("chr,start", "chr1,100"),
        ("Chromosome,End,Strand", "7,5000,+"),
        ("symbol,Length", "TP53,2100"),
    ] {
        desk.rewrite("x.csv", "wide.csv", |rows| {
            *rows = (0..rows[0].len())
                .map(|j| rows.iter().map(|row| row[j].clone()).collect())
                .collect();
            rows.iter_mut()
                .enumerate()
                .for_each(|(i, row)| row.insert(1, if i == 0 { names } else { values }.into()));
        });
        assert_clean(
            &desk,
            "--x wide.csv --y y.csv --transpose x",
            "describes the features",
        );
        assert_clean(
            &desk,
            &format!("--x wide.csv --y y.csv --transpose x --drop {names}"),
            "",
        );
    }
}

#[test]
fn the_pedigree_of_a_plink_table_is_no_predictor() {
    let desk = desk();
    for (names, values, mark) in [
        ("FID,IID,PAT,MAT,SEX,PHENOTYPE", "@,@,0,0,1,2.5", " "),
        ("FID,IID,PAT,MAT,SEX,PHENOTYPE", "0,@,p,m,NA,-9", "\t"),
        ("#FID,IID,PAT,MAT,SEX", "f,@,0,0,2", "\t"),
    ] {
        desk.rewrite("x.csv", "x.raw", |rows| {
            rows.iter_mut().enumerate().for_each(|(i, row)| {
                row[0] = if i == 0 {
                    names.into()
                } else {
                    values.replace('@', &row[0])
                }
            });
        });
        desk.write("x.raw", desk.text("x.raw").replace(',', mark));
        assert_clean(&desk, "--x x.raw --y y.csv", "pedigree");
    }
}

#[test]
fn a_header_that_counts_the_columns_is_no_sample() {
    let desk = Desk::new();
    for (first, width) in [(0, 2), (1, 3), (0, 1)] {
        for (side, width) in [("x", 6), ("y", width)] {
            desk.rewrite(&format!("{side}.csv"), &format!("{side}.whole"), |rows| {
                for (i, row) in rows.iter_mut().enumerate() {
                    let cell = |j: usize| {
                        if i == 0 {
                            (first + j) as i32
                        } else {
                            row[j + 1].parse::<f64>().unwrap().round() as i32
                        }
                    };
                    *row = (0..width).map(|j| cell(j).to_string()).collect();
                }
            });
        }
        assert!(
            desk.succeeds("fit --x x.whole --y y.whole --out fit")
                .contains("120 rows, 6 predictors")
        );
    }
}

#[test]
fn a_name_may_begin_like_a_comment() {
    let desk = desk();
    for (written, name) in [
        ("%fat", "%fat"),
        ("% body fat", "% body fat"),
        ("#visits", "#visits"),
        ("# of kids", "# of kids"),
        ("# weight", "weight"),
    ] {
        desk.rewrite("y.csv", "messy.csv", |rows| {
            without_ids(rows);
            rows[0][0] = written.into();
        });
        assert_clean(&desk, "--x x.csv --y messy.csv", "");
        assert_eq!(desk.model("fit").responses[0], name);
    }
}

#[test]
fn a_mark_that_may_group_thousands_is_asked_about() {
    let desk = Desk::new();
    for (delimiter, mark, decimal) in [(";", '.', ","), ("\t", '.', ","), (";", ',', ".")] {
        let cell = |value: usize| {
            if value < 1000 {
                value.to_string()
            } else {
                format!("1{mark}{:03}", value - 1000)
            }
        };
        let rows = (1..=120).map(|i| {
            format!(
                "s{i}{delimiter}{}{delimiter}{}\n",
                cell(400 + i * i % 1500),
                i % 7
            )
        });
        desk.write(
            "messy.csv",
            format!("id{delimiter}a{delimiter}b\n{}", rows.collect::<String>()),
        );
        desk.fails("fit --x messy.csv --y y.csv --out fit", "--decimal");
        desk.succeeds(&format!(
            "fit --x messy.csv --y y.csv --decimal x:{decimal} --out fit"
        ));
    }
}

#[test]
fn an_unknown_name_is_answered_with_the_nearest() {
    let desk = Desk::new();
    assert!(
        desk.says("fit --x x.csv --y y.csv --drop X12,y:x1 --out fit")
            .contains("the nearest name is \"x12\"")
    );
    assert_eq!(desk.model("fit").predictors.len(), 30);
    for flag in ["--keep", "--group", "--id"] {
        desk.fails(
            &format!("fit --x x.csv --y y.csv {flag} x:X12 --out fit"),
            "the nearest name is \"x12\"",
        );
    }
    assert_eq!(
        desk.says("fit --x x.csv --y y.csv --drop x:x1 --keep x:x2 --responses y:y1,y2 --out fit"),
        ""
    );
    let file = desk.model("fit");
    assert_eq!(
        (
            file.predictors.len(),
            file.responses.len(),
            &file.model.report().kept[..]
        ),
        (29, 2, &[0][..])
    );
}

#[test]
fn aliased_covariates_are_named() {
    let desk = Desk::new();
    for (first, second, named) in [
        ("n,s,s", "dry,wet,wet", "b=wet are aliased with a=s"),
        ("p,q,r", "u,u,v", "b=v are aliased with a=r"),
        ("1,2,4", "3,5,9", "b are aliased with a"),
    ] {
        desk.rewrite("x.csv", "messy.csv", |rows| {
            rows[0].extend(cells("a,b"));
            rows[1..].iter_mut().enumerate().for_each(|(i, row)| {
                row.extend([first, second].map(|levels| cells(levels)[i % 3].clone()))
            });
        });
        assert!(
            desk.says("fit --x messy.csv --y y.csv --keep a,b --out fit")
                .contains(named),
            "{named}"
        );
    }
}

#[test]
fn currencies_percentages_and_accounting_signs_are_read() {
    let desk = desk();
    for (positive, negative, remark) in [
        ("$@", "-$@", ""),
        ("@%", "(@%)", "5% is 5"),
        ("@ €", "@- €", ""),
        ("£@", "(£@)", ""),
        ("USD @", "USD -@", ""),
    ] {
        desk.rewrite("y.csv", "messy.csv", |rows| {
            for cell in rows[1..].iter_mut().flat_map(|row| &mut row[1..]) {
                *cell = if cell.starts_with('-') {
                    negative
                } else {
                    positive
                }
                .replace('@', cell.trim_start_matches('-'));
            }
        });
        assert_clean(&desk, "--x x.csv --y messy.csv", remark);
    }
    desk.rewrite("y.csv", "messy.csv", |rows| {
        (rows[3][1], rows[9][1]) = ("$1".into(), "€1".into())
    });
    desk.fails(
        "fit --x x.csv --y messy.csv --out fit",
        "row 10, column 2 (\"y1\"): \"€1\" is in €",
    );
}

#[test]
fn letter_genotypes_are_counted_and_new_rows_count_the_same_allele() {
    let desk = Desk::new();
    let write = |from: &str, to: &str, spelling: [&str; 3]| {
        desk.rewrite(from, to, |rows| {
            for cell in rows[1..].iter_mut().flat_map(|row| &mut row[1..]) {
                *cell = spelling[[0.1, 1.0]
                    .iter()
                    .filter(|&&bound| cell.parse::<f64>().unwrap() > bound)
                    .count()]
                .into();
            }
        });
    };
    write("x.csv", "counts.csv", ["0", "1", "2"]);
    write("x-test.csv", "new-counts.csv", ["0", "1", "2"]);
    desk.succeeds("fit --x counts.csv --y y.csv --out clean");
    let expected = desk.succeeds("predict --model clean --x new-counts.csv");
    for spelling in [
        ["GG", "AG", "AA"],
        ["C/C", "C/T", "T/T"],
        ["0|0", "1|0", "1|1"],
        ["A A", "A B", "B B"],
    ] {
        write("x.csv", "letters.csv", spelling);
        write("x-test.csv", "new.csv", spelling);
        assert_clean(&desk, "--x letters.csv --y y.csv", "counts of one allele");
        assert_eq!(
            desk.succeeds("predict --model fit --x new.csv"),
            expected,
            "{spelling:?}"
        );
        // Alone, a row shows nothing of which allele is the rarer.
        desk.rewrite("new.csv", "one.csv", |rows| rows.truncate(2));
        assert!(
            expected.starts_with(&desk.succeeds("predict --model fit --x one.csv")),
            "{spelling:?}"
        );
    }
    write("x-test.csv", "new.csv", ["CC", "CT", "TT"]);
    desk.fails("predict --model fit --x new.csv", "has the alleles");
}

#[test]
fn arff_files_keep_their_names() {
    let desk = desk();
    let rows: Rows = desk
        .text("y.csv")
        .lines()
        .skip(1)
        .map(|line| cells(line).split_off(1))
        .collect();
    let sparse = |row: &Vec<String>| {
        format!(
            "{{{}}}\n",
            (0..4)
                .map(|j| format!("{j} {}", row[j]))
                .collect::<Vec<_>>()
                .join(", ")
        )
    };
    for (attribute, data) in [
        (
            "@attribute y@ numeric",
            rows.iter()
                .map(|row| row.join(",") + "\n")
                .collect::<String>(),
        ),
        (
            "@ATTRIBUTE\t'y@'\tREAL",
            rows.iter()
                .map(|row| row.join(", ") + "\n% a remark\n")
                .collect(),
        ),
        ("@attribute \"y@\" real", rows.iter().map(sparse).collect()),
    ] {
        let attributes: String = (1..=4)
            .map(|k| attribute.replace("y@", &format!("y{k}")) + "\n")
            .collect();
        desk.write(
            "y.arff",
            format!("% made up\n@relation demo\n\n{attributes}@data\n{data}"),
        );
        assert_clean(&desk, "--x x.csv --y y.arff", "");
        assert_eq!(desk.model("fit").responses, desk.model("clean").responses);
    }
}

#[test]
fn short_rows_need_a_flag() {
    let desk = Desk::new();
    for (row, length) in [(5, 4), (120, 3), (70, 1)] {
        desk.rewrite("y.csv", "messy.csv", |rows| {
            rows[row][length..].fill(String::new())
        });
        desk.succeeds("fit --x x.csv --y messy.csv --out clean");
        desk.rewrite("y.csv", "messy.csv", |rows| rows[row].truncate(length));
        desk.fails("fit --x x.csv --y messy.csv --out fit", "--pad-rows");
        assert_clean(&desk, "--x x.csv --y messy.csv --pad-rows", "");
    }
}

#[test]
fn an_empty_predictor_costs_no_row() {
    let desk = Desk::new();
    for (cell, how) in [("NA", "drop"), ("", "drop"), ("NaN", "mean")] {
        desk.rewrite("x.csv", "messy.csv", |rows| {
            rows.iter_mut()
                .enumerate()
                .for_each(|(i, row)| row.push(if i == 0 { "void" } else { cell }.into()))
        });
        assert!(
            desk.says(&format!(
                "fit --x messy.csv --y y.csv --missing-x {how} --out fit"
            ))
            .contains("left out \"void\"")
        );
        assert_eq!(desk.model("fit").model.report().rows, 120);
        assert_eq!(
            desk.succeeds("predict --model fit --x messy.csv"),
            desk.succeeds("predict --model fit --x x.csv")
        );
    }
}
