//! `cargo xtask r-archive`: an R source package that builds with no checkout and no network.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use toml::{Table, Value};

use crate::r::PACKAGE;
use crate::workspace::{execute, root};

/// The package's own crate, and those of the workspace that it uses.
const CRATES: [&str; 8] = [
    "crates/regweave-r/src/rust",
    "crates/regweave",
    "crates/regweave-embed",
    "crates/regweave-io",
    "crates/regweave-map",
    "crates/regweave-math",
    "crates/regweave-plot",
    "crates/shared-features",
];

const VENDORED: &str = "[source.crates-io]
replace-with = \"vendored\"

[source.vendored]
directory = \"vendor\"
";

/// Copies a file or a folder, without any file or folder named `left_out`.
fn copy(from: &Path, to: &Path, left_out: &str) -> Result<()> {
    if !from.is_dir() {
        return fs::copy(from, to)
            .map(drop)
            .with_context(|| from.display().to_string());
    }
    fs::create_dir_all(to)?;
    for entry in from.read_dir()?.flatten() {
        let name = entry.file_name();
        if name != left_out {
            copy(&from.join(&name), &to.join(&name), left_out)?;
        }
    }
    Ok(())
}

fn copy_manifest(from: &Path, to: &Path, change: impl FnOnce(&mut Table)) -> Result<()> {
    let mut manifest: Table = fs::read_to_string(from.join("Cargo.toml"))?.parse()?;
    change(&mut manifest);
    Ok(fs::write(to.join("Cargo.toml"), manifest.to_string())?)
}

/// A workspace of those crates, without the dependencies that only tests and optional features have.
fn assemble(workspace: &Path) -> Result<()> {
    for folder in CRATES {
        let from = root().join(folder);
        let to = workspace.join(folder);
        copy(&from, &to, "tests")?;
        copy_manifest(&from, &to, |manifest| {
            manifest.remove("dev-dependencies");

            // The compiler warns of code for a feature that is not declared, so the names stay.
            if let Some(Value::Table(features)) = manifest.get_mut("features") {
                for (_, enabled) in features {
                    *enabled = Value::Array(Vec::new());
                }
            }
            if let Some(Value::Table(dependencies)) = manifest.get_mut("dependencies") {
                dependencies.retain(|_, dependency| dependency.get("optional").is_none());
            }
        })?;
    }

    copy(
        &root().join("Cargo.lock"),
        &workspace.join("Cargo.lock"),
        "",
    )?;
    copy_manifest(root(), workspace, |manifest| {
        if let Some(Value::Table(settings)) = manifest.get_mut("workspace") {
            settings.remove("default-members");
            settings.insert("members".into(), CRATES.to_vec().into());
        }
    })
}

/// Cargo wants the manifests of the crates for Windows on every system. Their code would be most of the archive.
fn empty_windows_crates(vendor: &Path) -> Result<()> {
    const PREFIXES: [&str; 3] = ["windows", "winapi", "ntapi"];

    for entry in vendor.read_dir()?.flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if PREFIXES.iter().any(|prefix| name.starts_with(prefix)) {
            empty_crate(&entry.path())?;
        }
    }
    Ok(())
}

/// Leaves a vendored crate with its manifest, an empty library and no checksums of files.
fn empty_crate(folder: &Path) -> Result<()> {
    let manifest_path = folder.join("Cargo.toml");
    let checksums_path = folder.join(".cargo-checksum.json");
    let manifest = fs::read(&manifest_path)?;
    let mut checksums: serde_json::Value = fs::read_to_string(&checksums_path)?.parse()?;
    checksums["files"] = serde_json::json!({});

    fs::remove_dir_all(folder)?;
    fs::create_dir_all(folder.join("src"))?;
    fs::write(folder.join("src/lib.rs"), "")?;
    fs::write(manifest_path, manifest)?;
    fs::write(checksums_path, checksums.to_string())?;
    Ok(())
}

/// Copies the workspace's dependencies into it, and tells Cargo to use those copies.
fn vendor_dependencies(workspace: &Path) -> Result<()> {
    let mut vendor = Command::new(env!("CARGO"));
    vendor
        .args([
            "vendor",
            "--quiet",
            "--respect-source-config",
            "--manifest-path",
        ])
        .arg(workspace.join("Cargo.toml"));
    execute(vendor.arg(workspace.join("vendor")).stdout(Stdio::null()))?;
    empty_windows_crates(&workspace.join("vendor"))?;

    fs::create_dir(workspace.join(".cargo"))?;
    fs::write(workspace.join(".cargo/config.toml"), VENDORED)?;
    Ok(())
}

/// Cargo warns of a profile's settings for a crate that the workspace does not use.
fn trim_profiles(workspace: &Path) -> Result<()> {
    let vendor = workspace.join("vendor");
    copy_manifest(workspace, workspace, |manifest| {
        let Some(Value::Table(profiles)) = manifest.get_mut("profile") else {
            return;
        };
        for (_, profile) in profiles {
            if let Some(Value::Table(crates)) = profile.get_mut("package") {
                crates.retain(|name, _| vendor.join(name).exists());
            }
        }
    })
}

pub fn run() -> Result<()> {
    let dist = root().join("dist");
    fs::create_dir_all(&dist)?;
    let scratch = tempfile::tempdir_in(&dist)?;

    let workspace = scratch.path().join("workspace");
    assemble(&workspace)?;
    vendor_dependencies(&workspace)?;
    trim_profiles(&workspace)?;

    let package = scratch.path().join("regweave");
    copy(&root().join(PACKAGE), &package, "rust")?;
    fs::create_dir(package.join("tools"))?;
    let bundle = package.join("tools/workspace.tar.xz");
    execute(
        Command::new("tar")
            .arg("-cJf")
            .arg(bundle)
            .arg("-C")
            .arg(scratch.path())
            .arg("workspace"),
    )?;

    // R installs the package to build its vignette. The checkout has most of that build already.
    execute(
        Command::new("R")
            .args(["CMD", "build", "regweave"])
            .env("REGWEAVE_CHECKOUT", root())
            .current_dir(&scratch),
    )?;

    let name = format!("regweave_{}.tar.gz", env!("CARGO_PKG_VERSION"));
    fs::rename(scratch.path().join(&name), dist.join(&name))
        .context("DESCRIPTION must have the workspace's version")?;
    println!("wrote {}", dist.join(name).display());
    Ok(())
}
