//! How the files of a fit were read, so that a prediction reads files like them in the same way.
//!
//! The layouts lie in a file of their own beside the model, which is the same however its tables were laid out.
//! A new file need not be laid out as the old one was. A layout is therefore tried first, and given up if it does
//! not yield the model's columns.

use std::collections::HashSet;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::model_file;
use crate::pairing::restore_samples;
use crate::read::{IdColumn, ReadOptions};
use crate::reconcile::{restore_ids, take_first_row_as_names};
use crate::source::read_text;
use crate::table::Table;

const TRANSPOSE: &str = "--transpose";
/// The FID and the IID.
const PLINK_IDS: usize = 2;

/// It must rise whenever a stored field changes its meaning.
const VERSION: u32 = 1;

/// What their file holds.
#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    #[serde(flatten)]
    layouts: Layouts,
}

/// The layout of each file of a fit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Layouts {
    /// That of the predictors.
    pub x: Option<Layout>,
    /// That of the responses.
    pub y: Option<Layout>,
    /// That of the covariates.
    pub covariates: Option<Layout>,
}

impl Layouts {
    /// The name of their file in the folder of a fit.
    pub const FILE_NAME: &str = "reading.json";

    /// Those that belong to a model, given its folder or its `model.json`. There are none unless the command wrote it.
    ///
    /// # Errors
    /// If their file is there, and is unreadable, damaged or of a later version.
    pub fn of_model(model: &Path) -> Result<Self> {
        let path = if model.ends_with(model_file::FILE_NAME) {
            model.with_file_name(Self::FILE_NAME)
        } else {
            model.join(Self::FILE_NAME)
        };
        if !path.is_file() {
            return Ok(Self::default());
        }

        let refusal = |cause: String| {
            let advice = "delete it, and give the flags for reading that the fit had";
            Error::new(&path, format!("{cause}; {advice}"))
        };
        let stored: Stored = serde_json::from_str(&read_text(&path)?)
            .map_err(|error| refusal(format!("is damaged: {error}")))?;
        if stored.version > VERSION {
            return Err(refusal("was written by a later regweave".into()));
        }
        Ok(stored.layouts)
    }

    /// The text of their file.
    pub fn to_json(&self) -> String {
        let stored = Stored {
            version: VERSION,
            layouts: self.clone(),
        };
        let json = serde_json::to_string_pretty(&stored);
        json.expect("layouts hold only numbers, text and lists") + "\n"
    }
}

/// What the caller said of one file, and what it and the other files showed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Layout {
    flags: Flags,
    is_named: bool,
    /// The number of its columns of numbers, without any of ids.
    width: usize,
    /// The name of its column of ids.
    id_name: Option<String>,
    /// As [`Table::id_columns`].
    id_columns: Vec<usize>,
    /// Whether it has no header, and starts with PLINK's FID and IID.
    has_families: bool,
}

/// The [`ReadOptions`] that describe a file, and not what is wanted of it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Flags {
    transpose: bool,
    header: Option<bool>,
    id: Option<String>,
    lacks_ids: bool,
    delimiter: Option<u8>,
    decimal: Option<u8>,
    skip: usize,
    sheet: Option<String>,
    encoding: Option<String>,
    pad_rows: bool,
    drop: Vec<String>,
}

impl Flags {
    fn of(options: &ReadOptions) -> Self {
        Self {
            transpose: options.transpose,
            header: options.header,
            id: match &options.id {
                IdColumn::Named(name) => Some(name.clone()),
                _ => None,
            },
            lacks_ids: options.id == IdColumn::Absent,
            delimiter: options.delimiter,
            decimal: options.decimal,
            skip: options.skip,
            sheet: options.sheet.clone(),
            encoding: options.encoding.clone(),
            pad_rows: options.pad_rows,
            drop: options.drop.clone(),
        }
    }

    /// Sets whatever `options` leave open. Returns the flags that this stands for.
    fn fill_in(&self, options: &mut ReadOptions) -> Vec<&'static str> {
        let given = Self::of(options);
        options.transpose |= self.transpose;
        options.header = options.header.or(self.header);
        options.delimiter = options.delimiter.or(self.delimiter);
        options.decimal = options.decimal.or(self.decimal);
        options.sheet = options.sheet.take().or(self.sheet.clone());
        options.encoding = options.encoding.take().or(self.encoding.clone());
        options.pad_rows |= self.pad_rows;
        if options.skip == 0 {
            options.skip = self.skip;
        }
        if options.drop.is_empty() {
            options.drop.clone_from(&self.drop);
        }
        if options.id == IdColumn::Detect {
            options.id = match &self.id {
                Some(name) => IdColumn::Named(name.clone()),
                None if self.lacks_ids => IdColumn::Absent,
                None => IdColumn::Detect,
            };
        }

        given.differences(&Self::of(options))
    }

    fn differences(&self, other: &Self) -> Vec<&'static str> {
        let has_other_ids = self.id != other.id || self.lacks_ids != other.lacks_ids;
        let flags = [
            (TRANSPOSE, self.transpose != other.transpose),
            ("--header", self.header != other.header),
            ("--id", has_other_ids),
            ("--delimiter", self.delimiter != other.delimiter),
            ("--decimal", self.decimal != other.decimal),
            ("--skip", self.skip != other.skip),
            ("--sheet", self.sheet != other.sheet),
            ("--encoding", self.encoding != other.encoding),
            ("--pad-rows", self.pad_rows != other.pad_rows),
            ("--drop", self.drop != other.drop),
        ];
        let differing = flags.into_iter().filter(|&(_, differs)| differs);
        differing.map(|(flag, _)| flag).collect()
    }
}

/// A function that reads a table, such as [`read_table`](crate::read_table).
pub type Reader = fn(&Path, &ReadOptions) -> Result<Table>;

/// A new file, and the names of the model's columns that it may hold.
struct NewFile<'a> {
    path: &'a Path,
    columns: HashSet<&'a String>,
    reader: Reader,
}

impl NewFile<'_> {
    fn has_known_names(&self, table: &Table) -> bool {
        let mut names = table.frame.all_names();
        names.any(|name| self.columns.contains(name))
    }

    /// Whether a first row that counts the columns holds the model's names for them.
    fn starts_with_known_names(&self, table: &Table) -> bool {
        let is_known = |cell: &f64| self.columns.contains(&cell.to_string());
        table.may_be_header && !table.is_named() && table.matrix().row(0).iter().any(is_known)
    }
}

impl Layout {
    /// That of a table which was read with these options, and has been joined to another.
    pub fn new(table: &Table, options: &ReadOptions) -> Self {
        let mut layout = Self {
            flags: Flags::of(options),
            width: table.names().len(),
            id_columns: table.id_columns.clone(),
            ..Self::default()
        };
        layout.learn(table);

        // Where columns go by name, the model's are never taken for ids, and the others are passed over.
        if table.is_named() && !layout.flags.transpose {
            layout.flags.lacks_ids = false;
            layout.flags.drop.clear();
        }
        layout
    }

    /// Takes in what a further join has shown of the same table.
    pub fn learn(&mut self, table: &Table) {
        if self.id_columns != table.id_columns {
            self.id_columns.clone_from(&table.id_columns);
            self.width -= self.id_columns.len();
        }
        self.has_families = !table.is_named() && table.samples().is_some();
        self.is_named = table.is_named();
        self.flags.transpose |= table.is_turned;

        let has_id_column = table.is_named() && !self.flags.transpose && !table.frame.is_compact();
        let ids = table.ids().filter(|_| has_id_column);
        self.id_name = ids.map(|(name, _)| name.into());
    }

    /// Takes these columns for no part of the table, as the responses are none of the predictors.
    pub fn leave_out(&mut self, names: &[String]) {
        self.width -= names.len();
        if !self.is_named {
            self.flags.drop.extend_from_slice(names);
        }
    }

    /// Reads a file as this one was read, unless the options say otherwise or the model's `columns` are then not
    /// found.
    ///
    /// # Errors
    /// As the `reader`.
    pub fn read(
        &self,
        path: &Path,
        options: &ReadOptions,
        columns: &[String],
        reader: Reader,
    ) -> Result<Table> {
        let file = NewFile {
            path,
            columns: columns.iter().collect(),
            reader,
        };
        let mut given = options.clone();
        given.any_text |= !self.is_named && options.samples.is_some();
        // Doubts wait until the layout has had its say.
        given.will_reconcile = true;

        // A pipe can be read only once, so nothing is tried on it.
        let mut table = if path.is_file() {
            self.read_either_way(&file, &given)?
        } else {
            self.restored(reader(path, &given)?, &file)?
        };
        if !options.will_reconcile {
            table.settle()?;
        }
        Ok(table)
    }

    /// Reads a file with this layout's flags, or else with the `given` options alone.
    fn read_either_way(&self, file: &NewFile<'_>, given: &ReadOptions) -> Result<Table> {
        let mut as_fitted = given.clone();
        let flags = self.flags.fill_in(&mut as_fitted);
        if flags.is_empty() {
            return self.read_with_ids(file, given);
        }

        match self.read_with_ids(file, &as_fitted) {
            Ok(mut table) if self.suits(&table, file) => {
                note_flags(&mut table, flags);
                Ok(table)
            }
            Ok(_) => self.read_with_ids(file, given),
            Err(first) => match self.read_with_ids(file, given) {
                Ok(table) if !table.is_named() || file.has_known_names(&table) => Ok(table),
                Err(second) if second.is_missing_number() => Err(second),
                _ => Err(first),
            },
        }
    }

    /// Reads a file, with the same column of ids if it has that.
    fn read_with_ids(&self, file: &NewFile<'_>, options: &ReadOptions) -> Result<Table> {
        let mut table = (file.reader)(file.path, options)?;

        let is_open = options.id == IdColumn::Detect && !options.transpose && !options.is_series;
        if let Some(name) = &self.id_name
            && is_open
            && table.is_named()
            && !table.frame.is_compact()
            && table.ids().is_none_or(|(own, _)| own != name)
        {
            let mut named = options.clone();
            named.id = IdColumn::Named(name.clone());
            let reread = (file.reader)(file.path, &named).ok();

            // A name that is a number could also be taken for a column's position.
            let has_name = |table: &Table| table.ids().is_some_and(|(own, _)| own == name);
            table = reread.filter(has_name).unwrap_or(table);
        }
        self.restored(table, file)
    }

    /// Does to a table what its joins did at the fit, if it has the same shape.
    fn restored(&self, mut table: Table, file: &NewFile<'_>) -> Result<Table> {
        let width = table.names().len();
        if self.has_families {
            let has_ids = table.ids().is_some();
            if width + usize::from(has_ids) == self.width + PLINK_IDS {
                restore_samples(&mut table)?;
            }
        } else if !table.is_named() && width == self.width + self.id_columns.len() {
            restore_ids(&mut table, &self.id_columns)?;
        }

        if self.is_named && file.starts_with_known_names(&table) {
            take_first_row_as_names(&mut table)?;
            table.may_be_header = false;
        }
        Ok(table)
    }

    fn suits(&self, table: &Table, file: &NewFile<'_>) -> bool {
        if self.is_named {
            table.is_named() && file.has_known_names(table)
        } else {
            !table.is_named() && table.names().len() == self.width
        }
    }
}

/// Says which flags of the fit were repeated. A reader that turns a table says so itself.
fn note_flags(table: &mut Table, mut flags: Vec<&str>) {
    flags.retain(|&flag| flag != TRANSPOSE || !table.is_turned);
    if !flags.is_empty() {
        let note = format!("read as for the fit, as if with its {}", flags.join(", "));
        table.frame.add_note(note);
    }
}
