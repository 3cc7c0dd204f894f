//! Replacing earlier results.

use std::fs;

use regweave_io::Staging;

#[test]
fn a_failed_write_leaves_the_earlier_files_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let (first, second) = (folder.path().join("first"), folder.path().join("second"));
    regweave_io::write_file(&first, "old").unwrap();
    let mut staging = Staging::default();
    staging.add_bytes(&first, "new").unwrap();
    let error = staging.add(&second, |out| {
        out.write_all(b"half")
            .and(Err(std::io::ErrorKind::StorageFull.into()))
    });
    assert!(error.unwrap_err().to_string().contains("second"));
    drop(staging);
    assert_eq!(
        (
            fs::read_to_string(first).unwrap(),
            folder.path().read_dir().unwrap().count()
        ),
        ("old".into(), 1)
    );
}

#[test]
fn a_failed_rename_brings_back_the_files_before_it() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new, blocked] = ["old", "new", "blocked"].map(|name| folder.path().join(name));
    regweave_io::write_file(&old, "earlier").unwrap();
    let mut staging = Staging::default();
    [&old, &new, &blocked]
        .into_iter()
        .for_each(|path| staging.add_bytes(path, "later").unwrap());
    fs::create_dir(&blocked).unwrap();
    assert!(
        staging
            .commit()
            .unwrap_err()
            .to_string()
            .contains("blocked")
    );
    assert_eq!(
        (
            fs::read_to_string(old).unwrap(),
            folder.path().read_dir().unwrap().count()
        ),
        ("earlier".into(), 2)
    );
}

#[test]
#[cfg(unix)]
fn a_replaced_file_keeps_its_mode_and_its_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [real, link] = ["real", "link"].map(|name| folder.path().join(name));
    symlink("real", &link).unwrap();
    regweave_io::write_file(&link, "first").unwrap();
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    regweave_io::write_file(&link, "second").unwrap();
    assert!(link.is_symlink() && fs::read_to_string(&real).unwrap() == "second");
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}
