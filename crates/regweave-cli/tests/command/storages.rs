//! PLINK, Matrix Market and NumPy files give the model that the same numbers give in CSV.

use regweave::faer::Mat;

use crate::desk::Desk;

/// The desk's X as counts of an allele, which are also written to `counts.csv`.
fn counts(desk: &Desk) -> Mat<u8> {
    let count = |value: f64| (value + 0.8).round().clamp(0.0, 2.0) as u8;
    desk.rewrite("x.csv", "counts.csv", |rows| {
        rows[1..]
            .iter_mut()
            .flat_map(|row| &mut row[1..])
            .for_each(|cell| *cell = count(cell.parse().unwrap()).to_string());
    });
    let x = desk.table("x.csv");
    Mat::from_fn(120, 30, |i, j| count(x.matrix()[(i, j)]))
}

/// The markers for which `is_swapped` holds list their alleles the other way round.
fn write_plink(desk: &Desk, stem: &str, x: &Mat<u8>, is_swapped: fn(usize) -> bool) {
    let code = |i: usize, j: usize| {
        [3, 2, 0][usize::from(if is_swapped(j) {
            2 - x[(i, j)]
        } else {
            x[(i, j)]
        })]
    };
    let bytes = (0..30).flat_map(|j| {
        (0..30).map(move |at| (0..4).fold(0_u8, |byte, i| byte | code(4 * at + i, j) << (2 * i)))
    });
    desk.write(
        &format!("{stem}.bed"),
        [0x6c, 0x1b, 1]
            .into_iter()
            .chain(bytes)
            .collect::<Vec<u8>>(),
    );
    let marker = |j: usize| {
        format!(
            "{} x{} 0 {} {}\n",
            1 + j / 10,
            j + 1,
            1000 * j,
            if is_swapped(j) { "G A" } else { "A G" }
        )
    };
    desk.write(
        &format!("{stem}.bim"),
        (0..30).map(marker).collect::<String>(),
    );
    let y = desk.text("y.csv");
    let sample = |line: &str| {
        format!(
            "0\t{}\n",
            line.replacen(',', "\t0\t0\t1\t", 1).replace(',', "\t")
        )
    };
    desk.write(
        &format!("{stem}.fam"),
        y.lines().skip(1).map(sample).collect::<String>(),
    );
}

#[test]
fn every_storage_gives_the_model_of_the_csv() {
    let desk = Desk::new();
    let x = counts(&desk);
    write_plink(&desk, "x", &x, |_| false);
    let cells = || (0..120).flat_map(|i| (0..30).map(move |j| (i, j)));
    let entries: Vec<String> = cells()
        .filter(|&at| x[at] > 0)
        .map(|(i, j)| format!("{} {} {}\n", j + 1, i + 1, x[(i, j)]))
        .collect();
    desk.write(
        "x.mtx",
        format!(
            "%%MatrixMarket matrix coordinate integer general\n% made up\n30 120 {}\n{}",
            entries.len(),
            entries.concat()
        ),
    );
    for (name, kind, values) in [
        (
            "bytes.npy",
            "|i1",
            cells().map(|at| x[at]).collect::<Vec<u8>>(),
        ),
        (
            "singles.npy",
            "<f4",
            cells()
                .flat_map(|at| f32::from(x[at]).to_le_bytes())
                .collect(),
        ),
    ] {
        let header =
            format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': (120, 30), }}\n");
        desk.write(
            name,
            [
                b"\x93NUMPY\x01\x00",
                &(header.len() as u16).to_le_bytes()[..],
                header.as_bytes(),
                &values,
            ]
            .concat(),
        );
    }
    for method in ["iht", "bayes"] {
        desk.succeeds(&format!(
            "fit --x counts.csv --y y.csv --method {method} --out clean"
        ));
        for files in [
            "x.bed --y y.csv",
            "x.bed --y x.fam",
            "x.mtx --transpose x --y y.csv",
            "bytes.npy --y y.csv",
            "singles.npy --y y.csv",
        ] {
            desk.succeeds(&format!("fit --x {files} --method {method} --out fit"));
            assert!(
                desk.model("fit").model == desk.model("clean").model,
                "{files}"
            );
        }
    }
    desk.write(
        "x.mtx",
        "%%MatrixMarket matrix coordinate real general\n2 2 1\n3 1 1.5\n",
    );
    desk.fails(
        "fit --x x.mtx --y y.csv --out fit",
        "x.mtx, row 3: is not one of the 1 entries",
    );
}

#[test]
fn findings_have_their_loci_and_swapped_alleles_predict_alike() {
    let desk = Desk::new();
    let x = counts(&desk);
    write_plink(&desk, "x", &x, |_| false);
    write_plink(&desk, "new", &x, |j| j % 2 == 0);
    desk.succeeds("fit --x x.bed --y y.csv --method bayes --out fit");
    let findings = desk.text("fit/findings.csv");
    let first: Vec<&str> = findings.lines().nth(1).unwrap().split(',').collect();
    let j = first[2][1..].parse::<usize>().unwrap() - 1;
    assert!(
        findings.starts_with(
            "response,set,predictor,probability,effect,sd,chromosome,position,allele\n"
        )
    );
    assert_eq!(
        first[6..].join(" "),
        format!("{} {} A", 1 + j / 10, 1000 * j)
    );
    assert!(desk.text("fit/report.html").contains("Chromosome"));
    assert_eq!(
        desk.succeeds("predict --model fit --x new.bed"),
        desk.succeeds("predict --model fit --x x.bed")
    );
    desk.write("new.bed", [0, 1, 2, 3]);
    desk.fails(
        "predict --model fit --x new.bed",
        "new.bed: does not start as a PLINK",
    );
}
