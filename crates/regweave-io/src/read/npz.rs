//! NumPy's archive of arrays, which is also how SciPy saves a sparse matrix.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use regweave::MAX_ROWS;
use zip::ZipArchive;

use super::numbers::LARGEST_VALUE;
use super::sparse::{self, Entry};
use super::{ReadOptions, npy};
use crate::error::{Error, Result, listed, quoted};
use crate::memory::require_memory;
use crate::table::Table;

/// The array that names a sparse format is a header and three letters, which take less than this.
const MAX_FORMAT_BYTES: u64 = 1 << 10;
/// What ends the header of an array.
const END_OF_HEADER: u8 = b'\n';

pub(super) struct Archive<'a> {
    path: &'a Path,
    zip: ZipArchive<BufReader<File>>,
    /// The names of its arrays, in the order of its members.
    names: Vec<String>,
}

impl<'a> Archive<'a> {
    /// `None` for a zip file of any other kind.
    pub fn open(path: &'a Path) -> Option<Self> {
        let mut zip = ZipArchive::new(BufReader::new(File::open(path).ok()?)).ok()?;
        let mut names = Vec::new();
        for index in 0..zip.len() {
            let member = zip.by_index_raw(index).ok()?;
            let name = member.name_raw().strip_suffix(b".npy")?;
            names.push(String::from_utf8_lossy(name).into_owned());
        }
        Some(Self { path, zip, names })
    }

    /// The table comes out transposed already, if the options ask for that.
    pub fn read(mut self, options: &ReadOptions) -> Result<Table> {
        if ["format", "shape", "data"]
            .iter()
            .all(|name| self.has(name))
        {
            return self.read_sparse(options);
        }

        let name = match (&options.sheet, &self.names[..]) {
            (_, [only]) => only.clone(),
            (Some(chosen), _) => chosen.clone(),
            (None, names) => {
                let names = listed(names);
                let cause =
                    format!("is an npz file of the arrays {names}; choose one with --sheet");
                return Err(Error::new(self.path, cause));
            }
        };
        npy::read(self.path, self.member(&name)?, options)
    }

    fn has(&self, name: &str) -> bool {
        self.names.iter().any(|own| own == name)
    }

    fn member(&mut self, name: &str) -> Result<impl Read + '_> {
        let path = self.path;
        let Some(index) = self.names.iter().position(|own| own == name) else {
            let names = listed(&self.names);
            let cause = format!("has no array {}; it has {names}", quoted(name));
            return Err(Error::new(path, cause));
        };
        self.zip
            .by_index(index)
            .map_err(|error| damaged(path, &error.to_string()))
    }

    fn numbers(&mut self, name: &str) -> Result<Vec<f64>> {
        npy::read_flat(self.path, self.member(name)?)
    }

    /// An array of whole numbers that are all below `bound`.
    fn indices(&mut self, name: &str, bound: usize) -> Result<Vec<usize>> {
        let numbers = self.numbers(name)?;
        let is_index = |number: &f64| (0.0..bound as f64).contains(number) && number.fract() == 0.0;
        if !numbers.iter().all(is_index) {
            let sign = format!("its array {} is out of range", quoted(name));
            return Err(damaged(self.path, &sign));
        }
        Ok(numbers.into_iter().map(|number| number as usize).collect())
    }

    /// SciPy's name for the format, which it has stored both in bytes and in UTF-32.
    fn format(&mut self) -> Result<String> {
        let path = self.path;
        let mut bytes = Vec::new();
        self.member("format")?
            .take(MAX_FORMAT_BYTES)
            .read_to_end(&mut bytes)
            .map_err(|error| damaged(path, &error.to_string()))?;

        let value = bytes.rsplit(|&byte| byte == END_OF_HEADER).next();
        let letters = value.into_iter().flatten().filter(|&&byte| byte != 0);
        Ok(letters.map(|&byte| char::from(byte)).collect())
    }

    fn read_sparse(mut self, options: &ReadOptions) -> Result<Table> {
        let path = self.path;
        let [height @ (1..), width @ (1..)] = self.indices("shape", MAX_ROWS + 1)?[..] else {
            return Err(Error::new(path, "does not have the shape of a table"));
        };
        let values = self.numbers("data")?;
        let count = values.len();
        require_memory("the matrix", sparse::bytes_needed(count, (height, width)))
            .map_err(|cause| Error::new(path, cause))?;

        let (rows, columns) = match self.format()?.as_str() {
            "csr" => (self.expand(height, count)?, self.indices("indices", width)?),
            "csc" => (self.indices("indices", height)?, self.expand(width, count)?),
            "coo" => (self.indices("row", height)?, self.indices("col", width)?),
            other => {
                let format = quoted(other);
                let cause =
                    format!("is a SciPy matrix in the format {format}; save it as csr, csc or coo");
                return Err(Error::new(path, cause));
            }
        };
        if rows.len() != count || columns.len() != count {
            return Err(damaged(path, "its arrays differ in length"));
        }

        let mut entries = Vec::with_capacity(count);
        for ((row, column), value) in rows.into_iter().zip(columns).zip(values) {
            if value.abs() > LARGEST_VALUE {
                let place = format!("row {}, column {}", row + 1, column + 1);
                return Err(Error::new(path, npy::TOO_LARGE).at(place));
            }
            entries.push(Entry {
                row: row as i32,
                column: column as i32,
                value,
            });
        }
        sparse::table(path, options, entries, (height, width))
    }

    /// For each of `count` entries, which of the `size` compressed rows or columns it is in.
    fn expand(&mut self, size: usize, count: usize) -> Result<Vec<usize>> {
        let starts = self.indices("indptr", count + 1)?;
        if starts.len() != size + 1 || starts[0] != 0 || !starts.is_sorted() {
            return Err(damaged(self.path, "its array \"indptr\" is out of order"));
        }

        let mut owners = Vec::with_capacity(count);
        for (owner, &end) in starts[1..].iter().enumerate() {
            owners.resize(end, owner);
        }
        Ok(owners)
    }
}

fn damaged(path: &Path, sign: &str) -> Error {
    Error::new(path, format!("is a damaged npz file: {sign}"))
}
