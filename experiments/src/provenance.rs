//! Which code and which machine produced a result.

use std::process::Command;

use serde::{Deserialize, Serialize};
use sysinfo::{CpuRefreshKind, System};

/// The code and the machine behind a result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Provenance {
    /// The git commit, followed by `-dirty` if the code had uncommitted changes.
    pub commit: String,
    /// The processor's name.
    pub cpu: String,
    /// The number of threads that each fit used.
    pub threads: usize,
    /// The versions of regweave, faer and the compiler.
    pub versions: String,
}

impl Provenance {
    /// The provenance of results that this process computes.
    pub fn current(threads: usize) -> Self {
        Self {
            commit: commit().unwrap_or("unknown".into()),
            cpu: cpu_name().unwrap_or("unknown".into()),
            threads,
            versions: format!(
                "regweave {}, {}",
                env!("CARGO_PKG_VERSION"),
                env!("BUILD_VERSIONS")
            ),
        }
    }
}

fn commit() -> Option<String> {
    let head = git(&["rev-parse", "--short=12", "HEAD"])?;
    let changes = git(&[
        "status",
        "--porcelain",
        "--",
        "crates",
        "experiments",
        "Cargo.toml",
        "Cargo.lock",
    ]);

    let is_dirty = changes.is_some_and(|changes| !changes.is_empty());
    Some(if is_dirty { head + "-dirty" } else { head })
}

/// What git prints in the workspace, if it succeeds.
fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git")
        .args(["-C", concat!(env!("CARGO_MANIFEST_DIR"), "/..")])
        .args(arguments)
        .output()
        .ok()?;
    if !output.status.success() {
        return None;
    }
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn cpu_name() -> Option<String> {
    let mut system = System::new().ok()?;
    system.refresh_cpu_list(CpuRefreshKind::nothing());
    Some(system.cpus().first()?.brand().trim().to_owned())
}

impl std::fmt::Display for Provenance {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "commit {}; {}; threads per fit: {}; {}",
            self.commit, self.cpu, self.threads, self.versions
        )
    }
}
