//! A folder in which a test runs the command.

use std::fs;
use std::time::Duration;

use assert_cmd::Command;
use regweave_io::{ModelFile, ReadOptions, Table, read_table};

/// A command that runs for longer than this is killed, and its test fails.
const DEADLINE: Duration = Duration::from_secs(120);

/// A folder with a small simulated problem in it.
pub struct Desk(pub tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.succeeds(
            "simulate --rows 120 --test-rows 9 --predictors 30 --responses 4 --coefs-per-response 2 --out .",
        );
        desk
    }

    /// Success, standard output and standard error of a line of shell that follows `regweave`.
    pub fn run_after(&self, setup: &str, line: &str) -> (bool, String, String) {
        let mut shell = Command::new("sh");
        shell.args([
            "-c",
            &format!("{setup} exec \"$0\" {line}"),
            env!("CARGO_BIN_EXE_regweave"),
        ]);
        let output = shell
            .current_dir(self.0.path())
            .timeout(DEADLINE)
            .output()
            .unwrap();
        assert!(
            matches!(output.status.code(), Some(0..=2)),
            "{line}: {output:?}"
        );
        (
            output.status.success(),
            String::from_utf8(output.stdout).unwrap(),
            String::from_utf8(output.stderr).unwrap(),
        )
    }

    pub fn succeeds(&self, line: &str) -> String {
        let (success, out, errors) = self.run_after("", line);
        assert!(success, "{line}: {errors}");
        out
    }

    /// What a line that must succeed says on standard error.
    pub fn says(&self, line: &str) -> String {
        let (success, _, errors) = self.run_after("", line);
        assert!(success, "{line}: {errors}");
        errors
    }

    pub fn fails(&self, line: &str, expected: &str) {
        let (success, _, errors) = self.run_after("", line);
        assert!(!success && errors.contains(expected), "{line}: {errors}");
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    pub fn table(&self, name: &str) -> Table {
        read_table(&self.0.path().join(name), &ReadOptions::default()).unwrap()
    }

    pub fn model(&self, folder: &str) -> ModelFile {
        ModelFile::load(&self.0.path().join(folder)).unwrap()
    }

    /// A copy of a table with its rows and cells rearranged.
    pub fn rewrite(&self, from: &str, to: &str, change: impl FnOnce(&mut Vec<Vec<String>>)) {
        let mut rows = self
            .text(from)
            .lines()
            .map(|line| line.split(',').map(String::from).collect())
            .collect();
        change(&mut rows);
        self.write(
            to,
            rows.iter()
                .map(|row| row.join(",") + "\n")
                .collect::<String>(),
        );
    }
}
