//! `fit --y` alone, which gives the network of one table.

use regweave::faer::{Mat, linalg::solvers::DenseSolveCore};
use regweave_io::ModelFile;

use crate::desk::Desk;

/// Five columns, in which a depends on b, and c on d.
const TABLE: &str = include_str!("../fixtures/network/y.csv");
const TRUE_EDGES: [(usize, usize); 2] = [(0, 1), (2, 3)];

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("table.csv", TABLE);
    desk
}

fn edges(file: &ModelFile) -> Vec<(usize, usize)> {
    let edges = file.model.edges();
    edges.iter().map(|edge| (edge.row, edge.column)).collect()
}

/// Writes `shifted.csv`, in which a batch adds to every column, and `batches.csv`, in the opposite order.
fn write_batches(desk: &Desk) {
    desk.rewrite("table.csv", "shifted.csv", |rows| {
        rows[0].insert(0, "id".into());
        for (i, row) in rows.iter_mut().enumerate().skip(1) {
            for cell in row.iter_mut() {
                *cell = (cell.parse::<f64>().unwrap() + 3.0 * (i % 2) as f64).to_string();
            }
            row.insert(0, format!("s{i}"));
        }
    });

    let rows = (1..TABLE.lines().count()).rev();
    let lines: String = rows
        .map(|i| format!("s{i},{}\n", ["early", "late"][i % 2]))
        .collect();
    desk.write("batches.csv", format!("id,batch\n{lines}"));
}

#[test]
fn one_table_gives_its_edges_and_no_word_of_predictors() {
    let desk = desk();
    for flags in ["", "--stability 10", "--normal-scores", "--edges 2"] {
        let summary = desk.succeeds(&format!("fit --y table.csv {flags} --out net"));
        assert_eq!(edges(&desk.model("net")), TRUE_EDGES, "{flags}");
        assert_eq!(desk.model("net").model.predictor_count(), 0);

        for text in [summary, desk.text("net/report.html")] {
            let text = text.to_lowercase();
            assert!(
                !text.contains("predictor") && !text.contains("coefficient"),
                "{flags}"
            );
        }
    }
}

#[test]
fn every_edge_gives_the_inverse_of_the_covariance() {
    let desk = desk();
    desk.succeeds("fit --y table.csv --edges 10 --out net");

    let table = desk.table("table.csv");
    let y = table.matrix();
    let rows = y.nrows() as f64;
    let centered = Mat::from_fn(y.nrows(), 5, |i, k| y[(i, k)] - y.col(k).sum() / rows);
    let expected = (centered.transpose() * &centered / rows)
        .partial_piv_lu()
        .inverse();
    assert!((desk.model("net").model.precision() - expected).norm_max() < 1e-5);
}

#[test]
fn gaps_leave_the_edges() {
    let desk = desk();
    desk.rewrite("table.csv", "gaps.csv", |rows| {
        for (i, row) in rows.iter_mut().enumerate().skip(1).step_by(2) {
            row[i % 5].clear();
        }
    });
    desk.succeeds("fit --y gaps.csv --out net");
    assert_eq!(edges(&desk.model("net")), TRUE_EDGES);
}

#[test]
fn covariates_remove_the_edges_that_a_batch_makes() {
    let desk = desk();
    write_batches(&desk);

    desk.succeeds("fit --y shifted.csv --out plain");
    assert!(edges(&desk.model("plain")).len() > TRUE_EDGES.len());
    desk.succeeds("fit --y shifted.csv --covariates batches.csv --out net");
    assert_eq!(edges(&desk.model("net")), TRUE_EDGES);

    // The last column has no edge, so its prediction is about the shift of its batch.
    desk.write("new.csv", "id,a,e\ns1,3.0,\ns2,0.0,\n");
    desk.fails("predict --model net --y new.csv", "--covariates");
    desk.succeeds("predict --model net --y new.csv --covariates batches.csv > filled.csv");
    let filled = desk.table("filled.csv");
    assert!((filled.matrix()[(0, 4)] - 3.0).abs() < 0.4);
    assert!(filled.matrix()[(1, 4)].abs() < 0.4);
}

#[test]
fn a_batch_that_is_not_given_is_found_as_a_hidden_factor() {
    let desk = desk();
    desk.succeeds("simulate --rows 400 --predictors 5 --responses 30 --coefs-per-response 0 --graph band --out .");
    desk.rewrite("y.csv", "shifted.csv", |rows| {
        for (i, row) in rows.iter_mut().enumerate().skip(1) {
            for cell in row {
                if let Ok(value) = cell.parse::<f64>() {
                    *cell = (value + 3.0 * (i % 2) as f64).to_string();
                }
            }
        }
    });

    desk.succeeds("fit --y shifted.csv --hidden auto --stability 4 --out net");
    let file = desk.model("net");
    assert_eq!(file.model.loadings().ncols(), 1);
    let band = edges(&file)
        .into_iter()
        .filter(|(a, b)| a + 1 == *b)
        .count();
    assert!(band == 29 && edges(&file).len() <= 32, "{:?}", edges(&file));
}

#[test]
fn the_network_predicts_some_columns_from_the_others() {
    let desk = desk();
    desk.succeeds("fit --y table.csv --out net");
    desk.write(
        "new.csv",
        "a,b,c,d,e\n2.0,,0.1,0.2,0.3\n,,,,\n-2.0,,0.1,0.2,0.3\n",
    );
    desk.succeeds("predict --model net --y new.csv --interval > filled.csv");

    let table = desk.table("table.csv");
    let a = table.matrix().col(0);
    let b = table.matrix().col(1);
    let slope = (a.transpose() * b) / a.squared_norm_l2();

    let filled = desk.table("filled.csv");
    let filled = filled.matrix();
    assert_eq!(filled[(0, 0)], 2.0);
    assert!(((filled[(0, 1)] - filled[(2, 1)]) / 4.0 - slope).abs() < 0.1);
    assert!(
        filled[(0, 6)] < filled[(1, 6)],
        "a known neighbour narrows the deviation"
    );
}

#[test]
fn flags_about_predictors_are_refused() {
    let desk = desk();
    for flag in [
        "--coefs 3",
        "--method bayes",
        "--lambda-w 0.1",
        "--resample",
    ] {
        desk.fails(
            &format!("fit --y table.csv {flag} --out net"),
            "needs predictors",
        );
    }
    desk.fails("fit --y table.csv --keep a --out net", "--covariates");
    desk.fails(
        "fit --y table.csv --lambda-omega 0.1 --edges 2 --out net",
        "graphical lasso",
    );

    desk.succeeds("fit --y table.csv --lambda-omega 0.1 --out net");
    desk.fails("predict --model net --x x.csv", "no predictors");
}
