//! The columns of a Parquet file, decoded one at a time.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Type};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
    Int64Type, Int96Type,
};
use parquet::errors::{ParquetError, Result as Decoded};
use parquet::file::metadata::{
    ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader, ParquetStatisticsPolicy,
};
use parquet::file::serialized_reader::SerializedPageReader;
use regweave::MAX_ROWS;

use super::guard::{CheckedPages, fault, guarded};
use super::meaning::{Cells, Meaning};
use crate::error::{Error, Result, quoted};
use crate::memory::{available_memory, require_memory};
use crate::source::{Stream, decode, unreadable};

/// The file is held in memory beside its table, so it may take this share of what is available.
const SHARE_OF_MEMORY: u64 = 2;
/// What a row of one column may take while it is decoded.
const BYTES_PER_ROW: u64 = 64;

/// A column of the file's schema.
pub(super) struct Field {
    pub name: String,
    /// Its index among the stored columns, and what it holds. `None` if it is nested or of an unknown type.
    pub stored: Option<(usize, Meaning)>,
}

pub(super) struct File<'a> {
    path: &'a Path,
    bytes: Arc<Bytes>,
    metadata: ParquetMetaData,
    pub rows: usize,
}

impl<'a> File<'a> {
    pub fn open(path: &'a Path, stream: Stream) -> Result<Self> {
        let bytes = read_whole(path, stream)?;
        let options = ParquetMetaDataOptions::new()
            .with_column_stats_policy(ParquetStatisticsPolicy::SkipAll)
            .with_encoding_stats_policy(ParquetStatisticsPolicy::SkipAll)
            .with_size_stats_policy(ParquetStatisticsPolicy::SkipAll);
        let reader = ParquetMetaDataReader::new().with_metadata_options(Some(options));
        let metadata = guarded(|| reader.parse_and_finish(&bytes)).map_err(damaged(path))?;

        let counts = metadata.row_groups().iter().map(|group| group.num_rows());
        let rows = counts.fold(0_usize, |sum, count| {
            sum.saturating_add(usize::try_from(count).unwrap_or(usize::MAX))
        });
        if usize::try_from(metadata.file_metadata().num_rows()) != Ok(rows) {
            return Err(damaged(path)(fault("its counts of rows differ")));
        }
        if !(1..=MAX_ROWS).contains(&rows) {
            let cause = format!("has {rows} rows, and a table needs from 1 to {MAX_ROWS}");
            return Err(Error::new(path, cause));
        }
        require_memory("the table", BYTES_PER_ROW * rows as u64)
            .map_err(|cause| Error::new(path, cause))?;

        Ok(Self {
            path,
            bytes: Arc::new(bytes),
            metadata,
            rows,
        })
    }

    pub fn fields(&self) -> Vec<Field> {
        let schema = self.metadata.file_metadata().schema_descr();
        let roots = schema.root_schema().get_fields().iter();
        let mut fields: Vec<Field> = roots
            .map(|root| Field {
                name: root.name().into(),
                stored: None,
            })
            .collect();

        for (index, column) in schema.columns().iter().enumerate() {
            let is_flat = column.path().parts().len() == 1 && column.max_rep_level() == 0;
            let meaning = Meaning::of(column).filter(|_| is_flat);
            fields[schema.get_column_root_idx(index)].stored = meaning.map(|own| (index, own));
        }
        fields
    }

    /// What the writer stored under this key.
    pub fn annotation(&self, key: &str) -> Option<&str> {
        let pairs = self.metadata.file_metadata().key_value_metadata()?;
        pairs.iter().find(|pair| pair.key == key)?.value.as_deref()
    }

    pub fn cells(&self, field: &Field) -> Result<Cells> {
        let place = || format!("column {}", quoted(&field.name));
        let Some((index, meaning)) = field.stored else {
            let cause = "holds lists, records or other values that are neither numbers nor text; leave it out with --drop";
            return Err(Error::new(self.path, cause).at(place()));
        };

        let mut chunks = self
            .metadata
            .row_groups()
            .iter()
            .filter_map(|group| group.columns().get(index));
        if chunks.any(|chunk| {
            matches!(
                chunk.compression(),
                Compression::BROTLI(_) | Compression::LZO
            )
        }) {
            let cause = "is compressed with Brotli or LZO, which are not read; save it with snappy, zstd, gzip or lz4";
            return Err(Error::new(self.path, cause));
        }
        guarded(|| self.decode(index, meaning))
            .map_err(|error| damaged(self.path)(error).at(place()))
    }

    fn decode(&self, index: usize, meaning: Meaning) -> Decoded<Cells> {
        let column = self.metadata.file_metadata().schema_descr().column(index);
        let is_unsigned = meaning == Meaning::Unsigned;
        let wholes = match column.physical_type() {
            Type::DOUBLE => return self.numbers::<DoubleType>(index, |&value| value),
            Type::FLOAT => return self.numbers::<FloatType>(index, |&value| value.into()),
            Type::BOOLEAN => return self.numbers::<BoolType>(index, |&value| value.into()),
            Type::INT32 if meaning == Meaning::Number => {
                return self.numbers::<Int32Type>(index, |&value| value.into());
            }
            Type::BYTE_ARRAY if meaning == Meaning::Text => {
                return self.texts::<ByteArrayType>(index, |value| value.data());
            }
            Type::FIXED_LEN_BYTE_ARRAY if meaning == Meaning::Text => {
                return self.texts::<FixedLenByteArrayType>(index, |value| value.data());
            }
            Type::INT32 if is_unsigned => {
                self.wholes::<Int32Type>(index, |&value| value.cast_unsigned().into())
            }
            Type::INT64 if is_unsigned => {
                self.wholes::<Int64Type>(index, |&value| value.cast_unsigned().into())
            }
            Type::INT32 => self.wholes::<Int32Type>(index, |&value| value.into()),
            Type::INT64 => self.wholes::<Int64Type>(index, |&value| value.into()),
            Type::INT96 => self.wholes::<Int96Type>(index, |value| value.to_nanos().into()),
            Type::BYTE_ARRAY => {
                self.wholes::<ByteArrayType>(index, |value| big_endian(value.data()))
            }
            Type::FIXED_LEN_BYTE_ARRAY => {
                self.wholes::<FixedLenByteArrayType>(index, |value| big_endian(value.data()))
            }
        };
        Ok(meaning.of_wholes(&wholes?))
    }

    fn numbers<T: DataType>(&self, index: usize, convert: impl Fn(&T::T) -> f64) -> Decoded<Cells> {
        self.values::<T, _>(index, f64::NAN, convert)
            .map(Cells::Numbers)
    }

    fn texts<T: DataType>(&self, index: usize, bytes: impl Fn(&T::T) -> &[u8]) -> Decoded<Cells> {
        let texts = self.values::<T, _>(index, None, |value| Some(decode(bytes(value))));
        texts.map(Cells::Texts)
    }

    fn wholes<T: DataType>(
        &self,
        index: usize,
        convert: impl Fn(&T::T) -> i128,
    ) -> Decoded<Vec<Option<i128>>> {
        self.values::<T, _>(index, None, |value| Some(convert(value)))
    }

    /// One value for each row of a stored column.
    fn values<T: DataType, V: Clone>(
        &self,
        index: usize,
        missing: V,
        convert: impl Fn(&T::T) -> V,
    ) -> Decoded<Vec<V>> {
        let mut values = Vec::with_capacity(self.rows);
        for group in self.metadata.row_groups() {
            let rows = group.num_rows() as usize;
            if rows == 0 {
                continue;
            }
            let chunk = group.column(index);
            let pages = SerializedPageReader::new(Arc::clone(&self.bytes), chunk, rows, None)?;
            let pages = Box::new(CheckedPages(Box::new(pages)));
            let mut reader = ColumnReaderImpl::<T>::new(chunk.column_descr_ptr(), pages);

            // A row's level is 0 if it has no value.
            let mut levels = Vec::new();
            let mut present = Vec::new();
            let (count, ..) = reader.read_records(rows, Some(&mut levels), None, &mut present)?;
            if count != rows {
                return Err(fault("it has too few values"));
            }

            let mut converted = present.iter().map(&convert);
            if present.len() == rows {
                values.extend(converted);
                continue;
            }
            for level in levels {
                let value = if level == 0 {
                    Some(missing.clone())
                } else {
                    converted.next()
                };
                values.push(value.ok_or_else(|| fault("it has too few values"))?);
            }
        }

        if values.len() != self.rows {
            return Err(fault("it has too few values"));
        }
        Ok(values)
    }
}

fn read_whole(path: &Path, stream: Stream) -> Result<Bytes> {
    let limit = available_memory() / SHARE_OF_MEMORY;
    let length = path.metadata().map_or(0, |metadata| metadata.len());
    let mut bytes = Vec::with_capacity(length.min(limit) as usize);
    stream
        .take(limit)
        .read_to_end(&mut bytes)
        .map_err(unreadable(path))?;

    if bytes.len() as u64 >= limit {
        return Err(Error::new(path, "is too large for the memory available"));
    }
    Ok(bytes.into())
}

fn damaged(path: &Path) -> impl Fn(ParquetError) -> Error {
    move |error| {
        let sign = match error {
            ParquetError::General(sign) | ParquetError::EOF(sign) => sign,
            other => other.to_string(),
        };
        Error::new(
            path,
            format!("is a Parquet file that is damaged or cut short: {sign}"),
        )
    }
}

/// A signed whole number. One beyond 38 digits is cut to the nearest that fits.
fn big_endian(bytes: &[u8]) -> i128 {
    let Some((&first, rest)) = bytes.split_first() else {
        return 0;
    };
    rest.iter()
        .fold(first.cast_signed().into(), |value: i128, &byte| {
            value
                .saturating_mul(1 << u8::BITS)
                .saturating_add(byte.into())
        })
}
