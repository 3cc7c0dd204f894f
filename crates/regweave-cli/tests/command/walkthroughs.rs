//! The commands in the README and in `docs/walkthroughs` run, and print what the pages show.
//!
//! In a walk-through, each `sh` block is followed by a `text` block with all that it prints on both streams.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::time::Duration;

use assert_cmd::Command;
use tempfile::TempDir;

/// A block that runs for longer than this is killed, and its test fails.
const DEADLINE: Duration = Duration::from_secs(120);

/// How far processors with other vector widths may move a number, relative to its size. A scan, which works in single
/// precision, moves the most.
const DRIFT: f64 = 1e-3;

/// Numbers between zero and this are taken for p-values.
const SMALL_P: f64 = 1e-3;

/// A rounded number may be off by one in its last digit. The half is room for the error of the subtraction.
const LAST_DIGIT_STEPS: f64 = 1.5;

/// The repository, unless the tests run in the crate's published archive, which has no docs.
fn checkout() -> Option<PathBuf> {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let is_archive = package.join("Cargo.toml.orig").exists();
    (!is_archive).then(|| package.join("../.."))
}

/// An empty folder in which the repository's data have the paths that the pages use.
fn folder_like(checkout: &Path) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let experiments = folder.path().join("experiments");
    symlink(checkout.join("experiments"), experiments).unwrap();
    folder
}

/// A fenced block of Markdown.
struct Block<'a> {
    language: &'a str,
    text: &'a str,
}

fn blocks(page: &str) -> Vec<Block<'_>> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced
        .map(|block| block.split_once('\n').unwrap())
        .map(|(language, text)| Block { language, text })
        .collect()
}

/// What a script prints. All of its commands must succeed.
fn run(script: &str, folder: &Path) -> String {
    let output = Command::new("sh")
        .arg("-ec")
        .arg(format!(
            "regweave() {{ \"$PROGRAM\" \"$@\"; }}; exec 2>&1; {script}"
        ))
        .env("PROGRAM", env!("CARGO_BIN_EXE_regweave"))
        .current_dir(folder)
        .timeout(DEADLINE)
        .output()
        .unwrap();

    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{script}\n{printed}");
    printed
}

/// The words and numbers of a line, less the time in one such as "Fitted in 0.12 s."
fn words(line: &str) -> Vec<&str> {
    let mut words: Vec<&str> = line.split([' ', ',', ';', ')']).collect();
    words.retain(|word| !word.is_empty());
    if let ["Fitted" | "Mapped", "in", _, "s.", ..] = words[..] {
        words.remove(2);
    }
    words
}

/// The worth of the last digit of a number such as `0.25` or `6.1e-27`. A count has none, since it must be exact.
fn last_digit(number: &str) -> Option<f64> {
    let (mantissa, exponent) = number.split_once('e').unwrap_or((number, "0"));
    let (_, decimals) = mantissa.split_once('.')?;
    let exponent: i32 = exponent.parse().ok()?;
    Some(10_f64.powi(exponent - decimals.len() as i32))
}

fn drift_of(number: f64) -> f64 {
    if 0.0 < number && number < SMALL_P {
        // A p-value is about exp(−z²/2), and it is z that drifts.
        return 2.0 * DRIFT * number.ln().abs() * number;
    }
    DRIFT * number.abs()
}

fn words_agree(shown: &str, printed: &str) -> bool {
    match (
        last_digit(shown),
        shown.parse::<f64>(),
        printed.parse::<f64>(),
    ) {
        (Some(step), Ok(shown), Ok(printed)) => {
            let allowed = f64::max(LAST_DIGIT_STEPS * step, drift_of(shown));
            (shown - printed).abs() <= allowed
        }
        _ => shown == printed,
    }
}

fn lines_agree(shown: &str, printed: &str) -> bool {
    let shown = words(shown);
    let printed = words(printed);
    shown.len() == printed.len() && shown.iter().zip(printed).all(|(a, b)| words_agree(a, b))
}

fn outputs_agree(shown: &str, printed: &str) -> bool {
    let mut pairs = shown.lines().zip(printed.lines());
    shown.lines().count() == printed.lines().count() && pairs.all(|(a, b)| lines_agree(a, b))
}

fn follow(path: &Path, folder: &Path) {
    let name = path.display();
    let page = fs::read_to_string(path).unwrap();
    let blocks = blocks(&page);
    assert!(!blocks.is_empty(), "{name} has no commands");

    for step in blocks.chunks(2) {
        let languages: Vec<&str> = step.iter().map(|block| block.language).collect();
        assert_eq!(languages, ["sh", "text"], "{name}");

        let script = step[0].text;
        let shown = step[1].text;
        let printed = run(script, folder);
        assert!(
            outputs_agree(shown, &printed),
            "{name}\n{script}\nThe page shows:\n{shown}\nThe commands print:\n{printed}"
        );
    }
}

#[test]
fn the_walkthroughs_show_their_real_output() {
    let Some(checkout) = checkout() else { return };
    let pages = fs::read_dir(checkout.join("docs/walkthroughs")).unwrap();
    let pages: Vec<PathBuf> = pages.map(|entry| entry.unwrap().path()).collect();
    assert!(!pages.is_empty());

    for page in pages {
        follow(&page, folder_like(&checkout).path());
    }
}

#[test]
fn the_commands_of_the_readme_run() {
    let Some(checkout) = checkout() else { return };
    let page = fs::read_to_string(checkout.join("README.md")).unwrap();
    let commands: Vec<&str> = blocks(&page)
        .iter()
        .filter(|block| block.language == "sh")
        .flat_map(|block| block.text.lines())
        .filter(|line| line.starts_with("regweave "))
        .collect();
    assert!(!commands.is_empty());

    run(&commands.join("\n"), folder_like(&checkout).path());
}

#[test]
fn only_times_and_last_digits_may_differ() {
    let shown = "12 loci: m8 0.25 6.1e-27,0.123456789\nMapped in 0.30 s. Done";
    let agrees_after = |from, to| outputs_agree(shown, &shown.replace(from, to));

    assert!(agrees_after("0.30", "12.50"));
    assert!(agrees_after("0.25", "0.26"));
    assert!(agrees_after("6.1e", "5.8e"));
    assert!(agrees_after("456789", "456123"));

    assert!(!agrees_after("12 loci", "13 loci"));
    assert!(!agrees_after("m8", "m9"));
    assert!(!agrees_after("0.25", "0.27"));
    assert!(!agrees_after("0.25", "NaN"));
    assert!(!agrees_after("e-27", "e-28"));
    assert!(!agrees_after("0.123", "0.124"));
    assert!(!agrees_after(" Done", ""));
    assert!(!agrees_after("Done", "Done\nwarning"));
}
