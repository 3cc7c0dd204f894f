//! `cargo xtask figures`, which brings the figures that the README and the docs quote up to date.

use std::path::PathBuf;

use anyhow::Result;
use experiments::{Finding, Outcome, Quote, quotes};
use walkdir::WalkDir;

use crate::workspace::root;

/// The README, and the Markdown at any depth under `docs/`.
fn pages() -> Result<Vec<PathBuf>> {
    let mut pages = vec![root().join("README.md")];
    for entry in WalkDir::new(root().join("docs")).sort_by_file_name() {
        let path = entry?.into_path();
        if path.extension().is_some_and(|extension| extension == "md") {
            pages.push(path);
        }
    }
    Ok(pages)
}

/// A finding for each figure that differs from `results/`, or else one for them all.
pub fn check() -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    let mut count = 0;
    for path in pages()? {
        let text = std::fs::read_to_string(&path)?;
        for Quote {
            place,
            line,
            expected,
        } in quotes(&path, &text)?
        {
            count += 1;
            let quoted = &text[place];
            if quoted != expected {
                let page = path.display();
                findings.push(Finding {
                    outcome: Outcome::Failed,
                    text: format!("{page}, line {line} quotes {quoted}, and the results give {expected}; run cargo xtask figures"),
                });
            }
        }
    }

    if findings.is_empty() {
        findings.push(Finding {
            outcome: Outcome::Passed,
            text: format!("docs: {count} quoted figures match the results"),
        });
    }
    Ok(findings)
}

pub fn run() -> Result<()> {
    for path in pages()? {
        let mut text = std::fs::read_to_string(&path)?;
        // Going backwards keeps the ranges of the earlier figures valid.
        for quote in quotes(&path, &text)?.into_iter().rev() {
            text.replace_range(quote.place, &quote.expected);
        }
        regweave_io::write_file(&path, text)?;
    }
    Ok(())
}
