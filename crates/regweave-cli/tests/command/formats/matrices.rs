//! Matrix Market files and NumPy's archives.

use regweave::faer::mat;

use super::files::*;

#[test]
fn every_kind_of_archive_gives_the_matrix() {
    let expected = mat![
        [0.0, 1.5, 0.0],
        [0.0, 0.0, 0.0],
        [-2.0, 0.0, 0.0],
        [0.0, 3.0, 4.0]
    ];
    for name in ["csr.npz", "csc.npz", "coo.npz", "dense.npz"] {
        assert_eq!(read(fixture(name)).matrix(), expected, "{name}");
        let turned = read_with(fixture(name), |options| options.transpose = true);
        assert_eq!(turned.unwrap().matrix(), expected.transpose(), "{name}");
    }

    assert_refused(fixture("dia.npz"), "format \"dia\"; save it as csr");
    assert_refused(fixture("two.npz"), "choose one with --sheet");
    let chosen = read_with(fixture("two.npz"), |options| {
        options.sheet = Some("x".into())
    });
    assert_eq!(chosen.unwrap().matrix(), expected);
}

#[test]
fn scipys_two_files_of_unsigned_counts_agree() {
    let desk = desk_with("cases/market");
    let table = desk.table("x.mtx");
    assert_eq!(table.matrix().shape(), (120, 8));
    assert_eq!(table.matrix(), desk.table("x.npz").matrix());
    assert_same_however_saved(&desk.text("x.mtx"), ' ', &["\t"]);
}
