//! Parquet files.

use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use fedmon_acceptor::Value;
use hashbrown::HashMap;
use parquet::basic::{Compression, ConvertedType, LogicalType, TimeUnit};
use parquet::file::reader::{ChunkReader, FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::{ReaderIter, TreeBuilder};
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

use super::arrow_types::{self, Count};
use super::typed::{Table, TableRow};
use crate::trace::scalar;
use crate::trace::times::titles;

/// One column of one row group, unpacked. A page is read whole, and may be as large.
const MAX_CHUNK_BYTES: i64 = 256 << 20;
/// A file that is not on disk has to be held in memory, since its index is at its end.
const MAX_PIPED_BYTES: u64 = 256 << 20;

pub(crate) struct Parquet {
    file: Box<dyn FileReader>,
    /// The columns that are read, each with its position among all.
    selected: Vec<(usize, TypePtr)>,
    counts: HashMap<String, Count>,
    /// The next row group to open, and how many of its rows have been read already.
    next_group: (usize, usize),
    /// Those of the group before it, and how many have been read.
    rows: Option<(ReaderIter, usize)>,
}

/// The library panics at some damage, and at some layouts that it does not know.
fn guarded<T>(read: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T, String> {
    match crate::quiet_panic::caught(read) {
        Some(read) => read.map_err(|cause| format!("this Parquet file cannot be read: {cause}")),
        None => {
            Err("this Parquet file is damaged, or has a layout that cannot be read; save it again with pyarrow".into())
        }
    }
}

impl Parquet {
    /// `file` is the same as `input`, if that is a plain file.
    pub(crate) fn open(input: impl Read, file: Option<File>) -> Result<Self, String> {
        if let Some(file) = file {
            return Self::new(file);
        }
        let mut bytes = Vec::new();
        input.take(MAX_PIPED_BYTES).read_to_end(&mut bytes).map_err(|cause| format!("cannot read: {cause}"))?;
        if bytes.len() as u64 == MAX_PIPED_BYTES {
            return Err(format!(
                "Parquet of over {} MiB must be a plain file, not piped or gzipped",
                MAX_PIPED_BYTES >> 20
            ));
        }
        Self::new(bytes::Bytes::from(bytes))
    }

    fn new(bytes: impl ChunkReader + 'static) -> Result<Self, String> {
        let file = Box::new(guarded(|| SerializedFileReader::new(bytes))?);
        for chunk in file.metadata().row_groups().iter().flat_map(|group| group.columns()) {
            if chunk.uncompressed_size() > MAX_CHUNK_BYTES {
                let (name, limit) = (chunk.column_path(), MAX_CHUNK_BYTES >> 20);
                return Err(format!(
                    "a row group has over {limit} MiB in the column {name}; save it with smaller groups"
                ));
            }
            if matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO) {
                return Err("it is compressed with Brotli or LZO; save it with Snappy, gzip, LZ4 or Zstandard".into());
            }
        }
        let metadata = file.metadata().file_metadata();
        let (columns, known) =
            (metadata.schema().get_fields(), arrow_types::counts(metadata.key_value_metadata().map_or(&[], |own| own)));
        if let Some((title, _)) =
            known.iter().find(|(title, count)| **count == Count::Irregular && titles::is_time(title))
        {
            return Err(format!(
                "`{title}` has periods of pandas that differ in length; save it after `.to_timestamp()`"
            ));
        }
        let selected = columns.iter().cloned().enumerate().collect();
        Ok(Self { file, selected, counts: known, next_group: (0, 0), rows: None })
    }

    fn next(&mut self) -> parquet::errors::Result<Option<parquet::record::Row>> {
        loop {
            if let Some((rows, count)) = &mut self.rows
                && let Some(row) = rows.next()
            {
                *count += 1;
                return row.map(Some);
            }
            let (group, read) = self.next_group;
            if group >= self.file.num_row_groups() {
                return Ok(None);
            }
            let root = Type::group_type_builder(self.file.metadata().file_metadata().schema().name());
            let root = root.with_fields(self.selected.iter().map(|(_, column)| column.clone()).collect()).build()?;
            let schema = Arc::new(SchemaDescriptor::new(Arc::new(root)));
            let mut rows = TreeBuilder::new().as_iter(schema, &*self.file.get_row_group(group)?)?;
            rows.by_ref().take(read).try_for_each(|row| row.map(drop))?;
            (self.rows, self.next_group) = (Some((rows, read)), (group + 1, 0));
        }
    }
}

/// The library gives these as plain numbers.
fn nanoseconds_in_unit(column: &Type) -> Option<i128> {
    match column.get_basic_info().logical_type_ref()? {
        LogicalType::Timestamp(time) | LogicalType::Time(time) => Some(match time.unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1_000,
            TimeUnit::NANOS => 1,
        }),
        LogicalType::Date => Some(86_400_000_000_000),
        _ => None,
    }
}

fn is_clock(column: &Type) -> bool {
    matches!(column.get_basic_info().logical_type_ref(), Some(LogicalType::Time(_)))
}

/// The type of a struct's member, through the groups of one field that a list is made of. Without a name, that of an element.
fn inner<'t>(mut outer: &'t Type, name: Option<&str>) -> Option<&'t Type> {
    while outer.is_group() {
        if let Some(member) = outer.get_fields().iter().find(|member| Some(member.name()) == name) {
            return Some(member);
        }
        let [only] = outer.get_fields() else { return None };
        outer = only;
    }
    Some(outer)
}

/// Older writers say so in other ways.
fn is_date(column: &Type) -> bool {
    let converted = column.get_basic_info().converted_type();
    (nanoseconds_in_unit(column).is_some() && !is_clock(column))
        || matches!(converted, ConvertedType::TIMESTAMP_MILLIS | ConvertedType::TIMESTAMP_MICROS)
        || (column.is_primitive() && column.get_physical_type() == parquet::basic::Type::INT96)
}

impl Table for Parquet {
    fn format(&self) -> &'static str {
        "Parquet"
    }

    fn columns(&self) -> Vec<(String, bool)> {
        let is_period = |column: &Type| matches!(self.counts.get(column.name()), Some(Count::Date(_)));
        self.selected.iter().map(|(_, column)| (column.name().into(), is_date(column) || is_period(column))).collect()
    }

    fn select(&mut self, needed: &[bool]) -> Result<(), String> {
        self.selected.retain(|(position, _)| needed[*position]);
        if let Some((_, read)) = self.rows.take() {
            self.next_group = (self.next_group.0 - 1, read);
        }
        Ok(())
    }

    fn next_row(&mut self, row: &mut TableRow<'_>) -> Result<bool, String> {
        let Some(cells) = guarded(|| self.next())? else { return Ok(false) };
        for ((position, column), (_, cell)) in self.selected.iter().zip(cells.get_column_iter()) {
            if !matches!(cell, Field::Null) {
                give(
                    cell,
                    column,
                    &Column { position: *position, title: column.name(), counts: &self.counts },
                    "",
                    row,
                )?;
            }
        }
        Ok(true)
    }
}

struct Column<'a> {
    position: usize,
    title: &'a str,
    counts: &'a HashMap<String, Count>,
}

impl Column<'_> {
    /// The nanoseconds in the unit of the integers at `path`, if those are times.
    fn unit(&self, path: &str) -> Option<i128> {
        if self.counts.is_empty() {
            return None;
        }
        let names = path.split('[').map(|piece| piece.split_once(']').map_or(piece, |(_, rest)| rest));
        match self.counts.get(&[self.title].into_iter().chain(names).collect::<String>())? {
            Count::Duration(unit) | Count::Date(unit) => Some(*unit),
            Count::Irregular => None,
        }
    }
}

/// `of_type` is that of the cell, or of a list around it.
fn give(cell: &Field, of_type: &Type, column: &Column, path: &str, row: &mut TableRow<'_>) -> Result<(), String> {
    let leaf = inner(of_type, None).unwrap_or(of_type);
    let mut date = |count: i64, unit: i128| match is_clock(leaf) {
        true => row.clock(column.position, path, i128::from(count) * unit),
        false => row.nanoseconds(column.position, path, i128::from(count) * unit),
    };
    let value = match cell {
        Field::Null => None,
        Field::Bool(truth) => Some(Value::Bool(*truth)),
        Field::Byte(number) => Some(Value::Int((*number).into())),
        Field::Short(number) => Some(Value::Int((*number).into())),
        Field::Int(number) => Some(Value::Int((*number).into())),
        Field::Long(number) => match nanoseconds_in_unit(leaf).or_else(|| column.unit(path)) {
            Some(unit) => return date(*number, unit),
            None => Some(Value::Int(*number)),
        },
        Field::UByte(_) | Field::UShort(_) | Field::UInt(_) | Field::ULong(_) | Field::Decimal(_) => {
            scalar::exact_number(&cell.to_string())
        }
        Field::Float16(number) => Some(scalar::widened(number.to_f32()).into()),
        Field::Float(number) => Some(scalar::widened(*number).into()),
        Field::Double(number) => Some((*number).into()),
        Field::Str(text) => Some(text.as_str().into()),
        Field::Bytes(bytes) => {
            Some(bytes.as_utf8().map_or_else(|_| fedmon_rti::Bytes::hex(bytes.data()).as_str().into(), Into::into))
        }
        Field::Date(days) => return date((*days).into(), 86_400_000_000_000),
        Field::TimeMillis(count) => return date((*count).into(), 1_000_000),
        Field::TimestampMillis(count) => return date(*count, 1_000_000),
        Field::TimeMicros(count) | Field::TimestampMicros(count) => return date(*count, 1_000),
        Field::Group(members) => {
            return members.get_column_iter().try_for_each(|(name, member)| {
                give(member, inner(of_type, Some(name)).unwrap_or(of_type), column, &format!("{path}.{name}"), row)
            });
        }
        Field::ListInternal(list) => {
            row.value(column.position, path, None)?;
            for (position, element) in list.elements().iter().enumerate() {
                give(element, of_type, column, &format!("{path}[{position}]"), row)?;
            }
            return row.value(column.position, &format!("{path}.length"), Some(Value::Int(list.len() as i64)));
        }
        Field::MapInternal(map) => {
            row.value(column.position, path, None)?;
            let entry = |(key, value): &(Field, Field)| {
                give(
                    value,
                    inner(of_type, Some("value")).unwrap_or(of_type),
                    column,
                    &format!("{path}.{}", key.to_string().trim_matches('"')),
                    row,
                )
            };
            return map.entries().iter().try_for_each(entry);
        }
    };
    row.value(column.position, path, value)
}
