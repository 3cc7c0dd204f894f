//! NumPy's array format.

use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use npyz::{DType, Deserialize, NpyFile, Order, TypeChar};
use regweave::Cells;

use super::ReadOptions;
use super::numbers::LARGEST_VALUE;
use crate::error::{Error, Result, quoted};
use crate::memory::require_memory;
use crate::source::unreadable;
use crate::table::Table;

/// The longest header that is read. That of a table has about a hundred bytes.
const MAX_HEADER: usize = 1 << 10;
const BUFFER_BYTES: usize = 1 << 16;
/// The memory that is allowed for each name of a column.
const BYTES_PER_NAME: u64 = 64;

pub(super) const TOO_LARGE: &str = "the value is not finite, or is beyond 1e100";

/// The table comes out transposed already, if the options ask for that.
pub(super) fn read(path: &Path, stream: impl Read, options: &ReadOptions) -> Result<Table> {
    let file = open(stream).map_err(unreadable(path))?;
    let layout = Layout::of(&file).map_err(|cause| Error::new(path, cause))?;
    let small_type = if options.compact && layout.count() > 0 {
        SmallType::of(&file.dtype())
    } else {
        None
    };

    let bytes = layout.bytes_needed(small_type, options.transpose);
    require_memory(&layout.description(), bytes).map_err(|cause| Error::new(path, cause))?;

    // Transposing moves no value, since the same values can be read in the other order.
    let wanted = if options.transpose {
        layout.transposed()
    } else {
        layout
    };
    let shape = (wanted.rows, wanted.columns);

    if let Some(small_type) = small_type {
        let cells = small_type
            .read(file, wanted.by_columns)
            .map_err(read_failure(path, layout))?;
        return Table::compact(path, &options.prefix, options.compact, cells, shape);
    }

    let values = read_doubles(path, file, layout)?;
    check_values(path, &values, layout, options)?;
    Table::new(path, &options.prefix, values, shape, wanted.by_columns)
}

/// Every value of an array, in the order of the file.
pub(super) fn read_flat(path: &Path, stream: impl Read) -> Result<Vec<f64>> {
    let file = open(stream).map_err(unreadable(path))?;
    let layout = Layout::of(&file).map_err(|cause| Error::new(path, cause))?;
    require_memory(&layout.description(), layout.bytes_needed(None, false))
        .map_err(|cause| Error::new(path, cause))?;
    read_doubles(path, file, layout)
}

/// Opens the array. The header's length is checked first, because npyz trusts it.
fn open(mut stream: impl Read) -> io::Result<NpyFile<impl Read>> {
    let mut start = [0; 12];
    stream.read_exact(&mut start)?;
    if header_length(start) > MAX_HEADER {
        return Err(io::Error::other(
            "its header is too long for a table of numbers",
        ));
    }

    let whole = Cursor::new(start).chain(stream);
    NpyFile::new(BufReader::with_capacity(BUFFER_BYTES, whole))
}

/// A file starts with six fixed bytes and two for its version. The header's length follows, in two bytes in
/// version 1 and in four in later versions.
fn header_length(start: [u8; 12]) -> usize {
    let [.., major_version, _, a, b, c, d] = start;
    if major_version == 1 {
        usize::from(u16::from_le_bytes([a, b]))
    } else {
        u32::from_le_bytes([a, b, c, d]) as usize
    }
}

/// The shape of an array, and the order of its values.
#[derive(Clone, Copy)]
struct Layout {
    rows: usize,
    columns: usize,
    by_columns: bool,
}

impl Layout {
    fn of(file: &NpyFile<impl Read>) -> std::result::Result<Self, String> {
        let (rows, columns) = match *file.shape() {
            [rows] => (rows, 1),
            [rows, columns] => (rows, columns),
            ref shape => {
                return Err(format!(
                    "has the shape {shape:?}, which is not that of a table"
                ));
            }
        };
        Ok(Self {
            rows: usize::try_from(rows).unwrap_or(usize::MAX),
            columns: usize::try_from(columns).unwrap_or(usize::MAX),
            by_columns: file.order() == Order::Fortran,
        })
    }

    fn transposed(self) -> Self {
        Self {
            rows: self.columns,
            columns: self.rows,
            by_columns: !self.by_columns,
        }
    }

    fn count(self) -> usize {
        self.rows.saturating_mul(self.columns)
    }

    /// The row and column of the value at this index.
    fn position(self, index: usize) -> (usize, usize) {
        if self.by_columns {
            (index % self.rows, index / self.rows)
        } else {
            (index / self.columns, index % self.columns)
        }
    }

    fn description(self) -> String {
        format!("its shape of {} × {}", self.rows, self.columns)
    }

    /// The memory for the values, for one more number in each row, and for the names.
    fn bytes_needed(self, small_type: Option<SmallType>, transpose: bool) -> u64 {
        let numbers = (self.count() as u64).saturating_add(self.rows as u64);
        let number_bytes = small_type.map_or(size_of::<f64>(), SmallType::bytes);
        let names = if transpose {
            self.rows.saturating_add(self.columns)
        } else {
            self.columns
        };

        let for_numbers = numbers.saturating_mul(number_bytes as u64);
        let for_names = (names as u64).saturating_mul(BYTES_PER_NAME);
        for_numbers.saturating_add(for_names)
    }
}

/// A type of value that a table can keep as it is, without widening it to a double.
#[derive(Clone, Copy)]
enum SmallType {
    Single,
    SignedByte,
    UnsignedByte,
    Bool,
}

impl SmallType {
    fn of(dtype: &DType) -> Option<Self> {
        let DType::Plain(plain) = dtype else {
            return None;
        };
        match (plain.type_char(), plain.size_field()) {
            (TypeChar::Float, 4) => Some(Self::Single),
            (TypeChar::Int, 1) => Some(Self::SignedByte),
            (TypeChar::Uint, 1) => Some(Self::UnsignedByte),
            (TypeChar::Bool, 1) => Some(Self::Bool),
            _ => None,
        }
    }

    fn bytes(self) -> usize {
        match self {
            Self::Single => size_of::<f32>(),
            Self::SignedByte | Self::UnsignedByte | Self::Bool => 1,
        }
    }

    fn read(self, file: NpyFile<impl Read>, by_columns: bool) -> io::Result<Cells<'static>> {
        Ok(match self {
            Self::Single => Cells::Singles(file.into_vec()?.into(), by_columns),
            Self::SignedByte => Cells::Signed(file.into_vec()?.into(), by_columns),
            Self::UnsignedByte => Cells::Unsigned(file.into_vec()?.into(), by_columns),
            Self::Bool => {
                let truths = file.into_vec::<bool>()?;
                Cells::Unsigned(truths.into_iter().map(u8::from).collect(), by_columns)
            }
        })
    }
}

fn read_failure(path: &Path, layout: Layout) -> impl Fn(io::Error) -> Error {
    move |error| match error.kind() {
        io::ErrorKind::UnexpectedEof => {
            Error::new(path, format!("is too short for {}", layout.description()))
        }
        _ => unreadable(path)(error),
    }
}

/// Every value of the file, widened to a double.
fn read_doubles(path: &Path, file: NpyFile<impl Read>, layout: Layout) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    if values.try_reserve_exact(layout.count()).is_err() {
        let cause = format!("{} does not fit in memory", layout.description());
        return Err(Error::new(path, cause));
    }

    let type_name = file.dtype().descr();
    let Some(outcome) = read_values(file, &mut values) else {
        let shown = quoted(type_name.trim_matches('\''));
        let cause = format!(
            "holds values of type {shown}; save it as float64, float32, integers or booleans"
        );
        return Err(Error::new(path, cause));
    };
    outcome.map_err(read_failure(path, layout))?;
    Ok(values)
}

/// Appends every value of the file, which must be of type `T`.
fn convert<T: Deserialize>(
    file: NpyFile<impl Read>,
    out: &mut Vec<f64>,
    to: impl Fn(T) -> f64,
) -> io::Result<()> {
    for value in file.data::<T>().map_err(io::Error::other)? {
        out.push(to(value?));
    }
    Ok(())
}

/// `None` if the values are of a type that is not a plain number.
fn read_values(file: NpyFile<impl Read>, out: &mut Vec<f64>) -> Option<io::Result<()>> {
    let DType::Plain(kind) = file.dtype() else {
        return None;
    };
    Some(match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => convert::<f64>(file, out, f64::from),
        (TypeChar::Float, 4) => convert::<f32>(file, out, f64::from),
        (TypeChar::Int, 8) => convert::<i64>(file, out, |value| value as f64),
        (TypeChar::Int, 4) => convert::<i32>(file, out, f64::from),
        (TypeChar::Int, 2) => convert::<i16>(file, out, f64::from),
        (TypeChar::Int, 1) => convert::<i8>(file, out, f64::from),
        (TypeChar::Uint, 8) => convert::<u64>(file, out, |value| value as f64),
        (TypeChar::Uint, 4) => convert::<u32>(file, out, f64::from),
        (TypeChar::Uint, 2) => convert::<u16>(file, out, f64::from),
        (TypeChar::Uint, 1) => convert::<u8>(file, out, f64::from),
        (TypeChar::Bool, 1) => convert::<bool>(file, out, f64::from),
        _ => return None,
    })
}

/// Refuses the first value that is too large, or is missing where it may not be. `layout` is the file's own, so
/// that the message names the row and column that the user sees.
fn check_values(path: &Path, values: &[f64], layout: Layout, options: &ReadOptions) -> Result<()> {
    for (index, value) in values.iter().enumerate() {
        let error = if value.abs() > LARGEST_VALUE {
            Error::new(path, TOO_LARGE)
        } else if value.is_nan() && !may_be_missing(index, layout, options) {
            Error::missing_number(path)
        } else {
            continue;
        };

        let (row, column) = layout.position(index);
        return Err(error.at(format_args!("row {}, column {}", row + 1, column + 1)));
    }
    Ok(())
}

fn may_be_missing(index: usize, layout: Layout, options: &ReadOptions) -> bool {
    if options.allow_missing {
        return true;
    }
    let (row, column) = layout.position(index);
    let feature = if options.transpose { row } else { column };
    options.may_be_missing(&format!("{}{}", options.prefix, feature + 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_headers_length_has_two_bytes_only_in_version_1() {
        assert_eq!(header_length(*b"\x93NUMPY\x01\0\x02\x01{'"), 0x0102);
        assert_eq!(header_length(*b"\x93NUMPY\x02\0\x02\x01\x03\0"), 0x03_0102);
    }
}
