//! The numbered lines of a text.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader};

use super::source::Stream;
use crate::memory::{available_memory, size};

pub(super) struct Lines {
    reader: BufReader<Stream>,
    /// The number of the last line read from `reader`.
    count: usize,
    /// Lines that were read and put back, with their numbers.
    pub pending: VecDeque<(usize, Vec<u8>)>,
    pub longest: usize,
}

impl Lines {
    pub fn new(stream: Stream) -> Self {
        // A line's cells and names take many times its own size.
        let longest = usize::try_from(available_memory() / 128).unwrap_or(usize::MAX);
        Self {
            reader: BufReader::with_capacity(1 << 18, stream),
            count: 0,
            pending: VecDeque::new(),
            longest,
        }
    }

    /// Appends the next line to `line` and returns its number. It may end in LF, CRLF or CR.
    pub fn next(&mut self, line: &mut Vec<u8>) -> io::Result<Option<usize>> {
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
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let (length, is_return) = (
                end.unwrap_or(buffer.len()),
                end.is_some_and(|end| buffer[end] == b'\r'),
            );
            if line.len() + length > self.longest {
                let (row, longest) = (self.count, size(self.longest as u64));
                return Err(io::Error::other(format!(
                    "row {row} is over {longest} long, too much for the memory available"
                )));
            }
            line.extend_from_slice(&buffer[..length]);
            self.reader.consume(length + usize::from(end.is_some()));
            if is_return && self.reader.fill_buf()?.first() == Some(&b'\n') {
                self.reader.consume(1);
            }
            if end.is_some() || length == 0 {
                return Ok(Some(self.count));
            }
        }
    }
}
