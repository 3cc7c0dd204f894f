//! A crate's archive holds only its own folder, so that folder must have all that its users and its tests need.

use std::fs::read_to_string;
use std::path::Path;

#[test]
fn every_published_crate_stands_alone() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let manifest = |folder: &Path| {
        read_to_string(folder.join("Cargo.toml"))
            .unwrap()
            .parse::<toml::Table>()
            .unwrap()
    };
    let (workspace, mut published) = (&manifest(&root)["workspace"], 0);
    for member in workspace["members"].as_array().unwrap() {
        let folder = root.join(member.as_str().unwrap());
        let own = manifest(&folder);
        if own["package"].get("publish").is_some() {
            continue;
        }
        published += 1;
        assert!(folder.join("README.md").exists(), "{member}");
        for licence in ["LICENSE-MIT", "LICENSE-APACHE"] {
            assert_eq!(
                read_to_string(folder.join(licence)).unwrap(),
                read_to_string(root.join(licence)).unwrap()
            );
        }
        // Cargo drops a dependency without a version from the packaged manifest, or refuses it.
        for (name, given) in ["dependencies", "dev-dependencies"]
            .iter()
            .filter_map(|kind| own.get(*kind)?.as_table())
            .flatten()
        {
            let source = if given.get("workspace").is_some() {
                &workspace["dependencies"][name]
            } else {
                given
            };
            assert!(
                source.is_str() || source.get("version").is_some(),
                "{member}: {name}"
            );
        }
    }
    assert_eq!(published, 8);
    let version = format!("\nVersion: {}\n", env!("CARGO_PKG_VERSION"));
    assert!(
        read_to_string(root.join("crates/regweave-r/DESCRIPTION"))
            .unwrap()
            .contains(&version)
    );
}
