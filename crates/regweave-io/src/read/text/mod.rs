//! Delimited text, cut into rows.
//!
//! The csv crate is not used here: it can neither part cells at runs of spaces nor pass over a
//! stray quote in a title, and both are common.

mod rows;
mod sniff;
mod split;
mod standard;

use std::collections::VecDeque;
use std::io;
use std::path::Path;

use super::assemble::Assembler;
use super::form::Form;
use super::genotypes::Calls;
use super::row::Row;
use super::{ReadOptions, arff, market};
use crate::error::Result;
use crate::lines::Lines;
use crate::source::{Stream, transcode, unreadable};
use crate::table::Table;
use rows::Rows;
use sniff::sniff;
use split::is_comment;

/// The head of a file ends after this many lines of content.
const HEAD_LINES: usize = 100;
/// It ends sooner at this size, once it has `MIN_HEAD_LINES` lines of content.
const HEAD_BYTES: usize = 1 << 20;
const MIN_HEAD_LINES: usize = 6;
/// The memory that a stored line takes beyond its text: its number and its `Vec`.
const LINE_OVERHEAD: usize = 32;

pub(super) fn read(
    path: &Path,
    stream: Stream,
    options: &ReadOptions,
    calls: &mut Calls,
) -> Result<(Table, Form)> {
    let mut lines = Lines::new(transcode(path, stream, options.encoding.as_deref())?);
    let head = Head::read(&mut lines, options.skip).map_err(unreadable(path))?;

    let is_market = head
        .lines
        .front()
        .is_some_and(|(_, line)| market::is_banner(line));
    let sample = head.sample();
    let is_arff = sample
        .first()
        .is_some_and(|line| arff::keyword(line, "@relation").is_some());
    let known_delimiter = options.delimiter.or(head.declared_delimiter);
    let delimiter = known_delimiter.unwrap_or_else(|| sniff(&sample));

    lines.put_back(head.lines);
    if is_market {
        return Ok((market::read(path, lines, options)?, Form::Settled));
    }
    if is_arff {
        return Ok((arff::read(path, lines, options, calls)?, Form::Records));
    }

    let mut rows = Rows::new(path, lines, delimiter);
    let mut first = standard::first_rows(&mut rows)?;
    if let Some(table) = standard::read(&mut first, &mut rows, options)? {
        return Ok((table, Form::Settled));
    }

    let mut assembler = Assembler::new(path, options, calls);
    assembler.delimiter = Some(delimiter);
    for row in first {
        if !assembler.has_ended() {
            assembler.push(&row)?;
        }
    }
    let mut row = Row::default();
    while !assembler.has_ended() && rows.next(&mut row)? {
        assembler.push(&row)?;
    }
    Ok((assembler.finish()?, Form::Free))
}

/// Shows `visit` every row as it stands.
pub(super) fn each_row(path: &Path, stream: Stream, mut visit: impl FnMut(&Row)) -> Result<()> {
    let mut lines = Lines::new(transcode(path, stream, None)?);
    let head = Head::read(&mut lines, 0).map_err(unreadable(path))?;
    let declared = head.declared_delimiter;
    let delimiter = declared.unwrap_or_else(|| sniff(&head.sample()));
    lines.put_back(head.lines);

    let mut row = Row::default();
    let mut rows = Rows::new(path, lines, delimiter);
    while rows.next(&mut row)? {
        visit(&row);
    }
    Ok(())
}

/// The first lines of a file, which show its format and its delimiter.
#[derive(Default)]
struct Head {
    /// Each line with its number.
    lines: VecDeque<(usize, Vec<u8>)>,
    bytes: usize,
    /// How many of the lines are neither blank nor comments.
    content_lines: usize,
    /// The delimiter that a first line such as Excel's `sep=;` names.
    declared_delimiter: Option<u8>,
}

impl Head {
    /// Passes over the first `skip` lines and any blank ones that follow them.
    fn read(lines: &mut Lines, skip: usize) -> io::Result<Self> {
        let mut head = Self::default();
        let mut line = Vec::new();

        while !head.is_full() && head.bytes < lines.max_length() {
            let Some(number) = lines.next(&mut line)? else {
                break;
            };
            let is_blank = line.trim_ascii().is_empty();
            if number <= skip || (is_blank && head.lines.is_empty()) {
                continue;
            }
            if number == 1
                && let Some([delimiter, ..]) = line.strip_prefix(b"sep=")
            {
                head.declared_delimiter = Some(*delimiter);
                continue;
            }

            head.bytes += line.len() + LINE_OVERHEAD;
            if !is_blank && !is_comment(&line) {
                head.content_lines += 1;
            }
            head.lines.push_back((number, line.clone()));
        }
        Ok(head)
    }

    fn is_full(&self) -> bool {
        self.content_lines >= HEAD_LINES
            || (self.bytes >= HEAD_BYTES && self.content_lines >= MIN_HEAD_LINES)
    }

    /// The lines that hold a letter or a digit. Comments count only if there is next to nothing else.
    fn sample(&self) -> Vec<&[u8]> {
        let keeps_comments = self.content_lines < 2;
        self.lines
            .iter()
            .map(|(_, line)| line.as_slice())
            .filter(|line| line.iter().any(u8::is_ascii_alphanumeric))
            .filter(|line| keeps_comments || !is_comment(line))
            .collect()
    }
}
