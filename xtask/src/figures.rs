//! `cargo xtask figures`, which brings the figures that the README and the docs quote up to date.

use std::path::PathBuf;

use anyhow::Result;
use experiments::{Finding, Outcome, quotes};

use crate::workspace::root;

fn pages() -> Result<Vec<PathBuf>> {
    let mut pages: Vec<PathBuf> = root()
        .join("docs")
        .read_dir()?
        .flatten()
        .map(|entry| entry.path())
        .collect();
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.sort();
    Ok([vec![root().join("README.md")], pages].concat())
}

/// A finding for each figure that differs from `results/`, or else one for them all.
pub fn check() -> Result<Vec<Finding>> {
    let (mut findings, mut count) = (Vec::new(), 0);
    for path in pages()? {
        let text = std::fs::read_to_string(&path)?;
        for quote in quotes(&path, &text)?
            .into_iter()
            .inspect(|_| count += 1)
            .filter(|quote| text[quote.place.clone()] != quote.expected)
        {
            let (page, line, quoted, expected) = (
                path.display(),
                quote.line,
                &text[quote.place],
                quote.expected,
            );
            let text = format!(
                "{page}, line {line} quotes {quoted}, and the results give {expected}; run cargo xtask figures"
            );
            findings.push(Finding {
                outcome: Outcome::Failed,
                text,
            });
        }
    }
    let sound = Finding {
        outcome: Outcome::Passed,
        text: format!("docs: {count} quoted figures match the results"),
    };
    Ok(if findings.is_empty() {
        vec![sound]
    } else {
        findings
    })
}

pub fn run() -> Result<()> {
    for path in pages()? {
        let mut text = std::fs::read_to_string(&path)?;
        for quote in quotes(&path, &text)?.into_iter().rev() {
            text.replace_range(quote.place, &quote.expected);
        }
        regweave_io::write_file(&path, text)?;
    }
    Ok(())
}
