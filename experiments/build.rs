//! Records the versions of faer and of the compiler, for provenance.

use std::process::Command;

fn main() {
    let lock = std::fs::read_to_string("../Cargo.lock").unwrap_or_default();
    let faer = lock
        .lines()
        .skip_while(|line| *line != "name = \"faer\"")
        .nth(1)
        .and_then(|line| line.split('"').nth(1));
    let compiler = std::env::var("RUSTC")
        .ok()
        .and_then(|rustc| Command::new(rustc).arg("--version").output().ok());
    let compiler = compiler
        .map(|output| String::from_utf8_lossy(&output.stdout).into_owned())
        .unwrap_or_default();
    let rustc = compiler.split_whitespace().nth(1);
    println!(
        "cargo::rustc-env=BUILD_VERSIONS=faer {}, rustc {}",
        faer.unwrap_or("unknown"),
        rustc.unwrap_or("unknown")
    );
    println!("cargo::rerun-if-changed=../Cargo.lock");
}
