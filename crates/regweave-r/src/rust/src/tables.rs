//! The tables that `as_table` in the R code describes, as frames.

use std::borrow::Cow;
use std::path::Path;

use extendr_api::prelude::*;
use regweave::{Cells, Frame, MissingX, quoted};
use regweave_embed::in_pool;
use regweave_io::mapping::Input;
use regweave_io::{GenotypeFile, ReadOptions, Table};

use crate::values::{Outcome, complete_warnings, failure, field};

/// A table from R. It holds the R objects whose numbers its frame borrows.
pub struct Given {
    list: List,
    values: Robj,
    /// The rows of a sparse matrix's values.
    rows: Robj,
}

impl Given {
    /// The table of this name, if there is one.
    pub fn named(tables: &List, name: &str) -> Option<Self> {
        let table = field(tables, name);
        if table.is_null() {
            return None;
        }

        let list = table.as_list()?;
        Some(Self {
            values: field(&list, "values"),
            rows: field(&list, "rows"),
            list,
        })
    }

    pub fn required(tables: &List, name: &str) -> Outcome<Self> {
        Self::named(tables, name).ok_or_else(|| failure(format!("`{name}` is needed")))
    }

    fn text(&self, name: &str) -> String {
        field(&self.list, name).as_str().unwrap_or_default().into()
    }

    fn counts(&self, name: &str) -> Vec<usize> {
        field(&self.list, name)
            .as_integer_slice()
            .unwrap_or_default()
            .iter()
            .map(|&count| count as usize)
            .collect()
    }

    fn columns(&self, name: &str) -> Vec<(String, Vec<String>)> {
        let columns = field(&self.list, name).as_list().unwrap_or_default();
        columns
            .iter()
            .map(|(name, cells)| (name.into(), cells.as_string_vector().unwrap_or_default()))
            .collect()
    }

    fn numbers(&self) -> &[f64] {
        self.values.as_real_slice().unwrap_or_default()
    }

    fn frame_of<'a>(
        &self,
        values: Cow<'a, [f64]>,
        rows: Option<Cow<'a, [i32]>>,
    ) -> Outcome<Frame<'a>> {
        let origin = self.text("origin");
        let prefix = self.text("prefix");
        let [height, width] = self.counts("shape")[..] else {
            return Err(failure("a table has no shape"));
        };

        let mut frame = match rows {
            Some(rows) => {
                let cells = Cells::Sparse {
                    starts: self.counts("starts"),
                    rows,
                    values,
                };
                Frame::compact(&origin, &prefix, cells, (height, width))?
            }
            None => Frame::new(&origin, &prefix, values, (height, width), true)?,
        };

        if let Some(names) = field(&self.list, "names").as_string_vector() {
            frame.set_names(names)?;
        }
        if let Some(ids) = field(&self.list, "ids").as_string_vector() {
            frame.set_ids(ids)?;
        }
        let numbers = self.counts("row_numbers");
        if !numbers.is_empty() {
            frame.set_row_numbers(numbers)?;
        }
        for (name, cells) in self.columns("texts") {
            frame.add_text(name, cells)?;
        }
        for (name, cells) in self.columns("labels") {
            frame.add_label(name, cells)?;
        }
        Ok(frame)
    }

    /// The table, with R's own numbers and no copy of them.
    pub fn borrowed(&self) -> Outcome<Frame<'_>> {
        self.frame_of(
            self.numbers().into(),
            self.rows.as_integer_slice().map(Cow::Borrowed),
        )
    }

    /// A copy of the table, which can be joined to a file's.
    pub fn copied(&self) -> Outcome<Table> {
        let rows = self
            .rows
            .as_integer_slice()
            .map(|rows| rows.to_vec().into());
        self.frame_of(self.numbers().to_vec().into(), rows)
            .map(Table::from_frame)
    }

    /// The file that R named, or else a copy of the table, as a part of a study.
    pub fn input(&self) -> Outcome<Input> {
        match self.text("path").as_str() {
            "" => Ok(Input::Table(Box::new(self.copied()?))),
            path => Ok(Input::file(path.into())),
        }
    }

    /// The table of predictors in the file that R named, if it named one. Only these columns are read, if any are given.
    pub fn file(&self, only: Option<Vec<String>>) -> Outcome<Option<Table>> {
        let path = self.text("path");
        if path.is_empty() {
            return Ok(None);
        }

        let mut options = ReadOptions::default();
        options.compact = true;
        options.allow_missing = true;
        options.prefix = "x".into();
        options.only = only;

        let mut table = in_pool(None, || regweave_io::read_table(Path::new(&path), &options))??;
        complete_warnings(table.frame_mut().remarks_mut());
        Ok(Some(table))
    }
}

/// The ids of a file's samples, or `NULL` if it shows none. A pipe is left unread. So is a table that cannot be read
/// alone, since its faults are reported when it is read for its values.
pub fn ids_in_file(path: &Path) -> Outcome<Robj> {
    let ids = in_pool(None, || -> Outcome<Option<Vec<String>>> {
        if let Some(file) = GenotypeFile::open(path)? {
            return Ok(Some(file.sample_ids().to_vec()));
        }
        if !path.is_file() {
            return Ok(None);
        }

        let mut options = ReadOptions::default();
        options.compact = true;
        options.allow_missing = true;
        options.any_text = true;
        let table = regweave_io::read_table(path, &options).ok();
        Ok(table.and_then(|table| table.frame().ids().map(<[String]>::to_vec)))
    })??;
    Ok(ids.map_or_else(|| ().into(), Robj::from))
}

/// A copy of the table of this name, if there is one.
pub fn copy_of(tables: &List, name: &str) -> Outcome<Option<Table>> {
    Given::named(tables, name)
        .map(|table| table.copied())
        .transpose()
}

/// The number that each row had in the caller's table, as R's integers.
pub fn row_numbers(frame: &Frame<'_>) -> Vec<i32> {
    frame.row_numbers().iter().map(|&row| row as i32).collect()
}

/// For each row of a file's table, its row of a table from R.
pub fn partners(file: &Table, other: &Table, by_position: bool) -> Outcome<Vec<Option<usize>>> {
    regweave_io::pair_rows(file, other, by_position)
        .map_err(|_| failure(why_unpaired(file, other, by_position)))
}

fn why_unpaired(file: &Table, other: &Table, by_position: bool) -> String {
    let path = file.frame().origin();
    let name = other.frame().origin();

    let advice = if file.frame().rows() == other.frame().rows() {
        "to pair the rows in order, set `by_position = TRUE`"
    } else {
        "give it the ids as row names"
    };

    match (file.ids(), other.ids()) {
        (Some((_, ids)), Some((_, row_names))) if !by_position => format!(
            "the row names of {name}, such as {}, do not match the ids of {path}, such as {}; {advice}",
            quoted(&row_names[0]),
            quoted(&ids[0])
        ),
        _ => format!(
            "{path} has {} rows but {name} has {}; give {name} row names to pair them by id",
            file.frame().rows(),
            other.frame().rows()
        ),
    }
}

/// Refuses a gap among the predictors, unless the caller said what to do about it.
pub fn check_gaps(x: &Frame<'_>, missing: MissingX) -> Outcome<()> {
    if missing != MissingX::Error {
        return Ok(());
    }

    let all_columns: Vec<usize> = (0..x.names().len()).collect();
    match x.first_gap(&all_columns) {
        None => Ok(()),
        Some((row, column)) => Err(failure(format!(
            "{}, row {}, column {}: the value is missing; set `missing_x` to \"drop\" or \"mean\"",
            x.origin(),
            x.row_numbers()[row],
            quoted(&x.names()[column])
        ))),
    }
}
