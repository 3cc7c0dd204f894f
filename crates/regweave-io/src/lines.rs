//! The numbered lines of a text.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader};

use crate::memory::{available_memory, size};
use crate::source::Stream;

const BUFFER_BYTES: usize = 1 << 18;
/// A line's cells and names may take this many times its own size.
const MEMORY_PER_BYTE: u64 = 128;

/// A reader of lines that end in LF, CRLF or CR. They are numbered from 1.
pub(crate) struct Lines {
    reader: BufReader<Stream>,
    /// The number of the last line read from `reader`.
    count: usize,
    /// Lines that were read and put back, with their numbers.
    pending: VecDeque<(usize, Vec<u8>)>,
    max_length: usize,
}

impl Lines {
    pub fn new(stream: Stream) -> Self {
        let max_length =
            usize::try_from(available_memory() / MEMORY_PER_BYTE).unwrap_or(usize::MAX);
        Self {
            reader: BufReader::with_capacity(BUFFER_BYTES, stream),
            count: 0,
            pending: VecDeque::new(),
            max_length,
        }
    }

    /// The bytes of the longest line that the memory allows.
    pub fn max_length(&self) -> usize {
        self.max_length
    }

    /// Makes these numbered lines the next to be read.
    pub fn put_back(&mut self, lines: VecDeque<(usize, Vec<u8>)>) {
        debug_assert!(self.pending.is_empty());
        self.pending = lines;
    }

    /// Replaces `line` by the next line, and returns its number.
    pub fn next(&mut self, line: &mut Vec<u8>) -> io::Result<Option<usize>> {
        line.clear();
        self.append(line)
    }

    /// Appends the next line to `line`, and returns its number.
    pub fn append(&mut self, line: &mut Vec<u8>) -> io::Result<Option<usize>> {
        if let Some((number, pending)) = self.pending.pop_front() {
            line.extend(pending);
            return Ok(Some(number));
        }
        if self.reader.fill_buf()?.is_empty() {
            return Ok(None);
        }

        self.count += 1;
        loop {
            let buffer = self.reader.fill_buf()?;
            let length = memchr::memchr2(b'\n', b'\r', buffer).unwrap_or(buffer.len());
            let line_break = buffer.get(length).copied();
            if line.len() + length > self.max_length {
                return Err(self.too_long());
            }

            line.extend_from_slice(&buffer[..length]);
            self.reader.consume(length);

            if let Some(line_break) = line_break {
                self.consume_break(line_break)?;
            }
            if line_break.is_some() || length == 0 {
                return Ok(Some(self.count));
            }
        }
    }

    /// Passes over the line break that starts with the byte `first`.
    fn consume_break(&mut self, first: u8) -> io::Result<()> {
        self.reader.consume(1);
        if first == b'\r' && self.reader.fill_buf()?.starts_with(b"\n") {
            self.reader.consume(1);
        }
        Ok(())
    }

    fn too_long(&self) -> io::Error {
        io::Error::other(format!(
            "row {} is over {} long, too much for the memory available",
            self.count,
            size(self.max_length as u64)
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_ends_in_any_of_three_ways_or_with_the_file() {
        let mut lines = Lines::new(Box::new(&b"a\r\nb\r\rc\nd"[..]));
        let mut line = Vec::new();
        for (index, expected) in ["a", "b", "", "c", "d"].into_iter().enumerate() {
            assert_eq!(lines.next(&mut line).unwrap(), Some(index + 1));
            assert_eq!(line, expected.as_bytes());
        }
        assert_eq!(lines.next(&mut line).unwrap(), None);
    }
}
