//! A data frame as a table, by Arrow's C stream interface. Its memory is shared, and not copied.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType, RecordBatch, RecordBatchReader};
use arrow_schema::{DataType, SchemaRef, TimeUnit};
use fedmon::Value;
use fedmon::observer::trace::{Table, TableRow};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::invalid;

const NANOSECONDS_IN_DAY: i128 = 86_400_000_000_000;

/// Where a cell's value goes: its column, and its path within the cell.
type Place<'p> = (usize, &'p str);
/// Gives the row one cell of an array, by its position.
type Cells = Arc<dyn Fn(usize, Place, &mut TableRow) -> Result<(), String> + Send + Sync>;

#[pyclass(frozen, module = "fedmon._engine")]
#[derive(Clone)]
pub(crate) struct Frame {
    schema: SchemaRef,
    batches: Arc<[RecordBatch]>,
    is_needed: Vec<bool>,
    batch: usize,
    row: usize,
    /// The needed columns of the present batch, once it has been entered.
    columns: Option<Vec<(usize, Cells)>>,
}

#[pymethods]
impl Frame {
    /// `stream` is what `__arrow_c_stream__` returns.
    #[new]
    fn new(stream: &Bound<'_, PyCapsule>) -> PyResult<Self> {
        let pointer = stream.pointer_checked(Some(c"arrow_array_stream"))?.cast::<FFI_ArrowArrayStream>();
        #[allow(unsafe_code, reason = "FFI: a capsule of this name holds a stream, which its consumer moves out")]
        let reader = unsafe { RecordBatchStreamReader::from_raw(pointer.as_ptr()) };
        let reader = reader.map_err(|cause| invalid(format!("the frame cannot be read: {cause}")))?;
        let schema = reader.schema();
        let batches: Result<_, _> = stream.py().detach(|| reader.collect());
        let batches = batches.map_err(|cause| invalid(format!("the frame cannot be read: {cause}")))?;
        Ok(Self { is_needed: vec![true; schema.fields().len()], schema, batches, batch: 0, row: 0, columns: None })
    }
}

impl Table for Frame {
    fn format(&self) -> &'static str {
        "data frame"
    }

    fn columns(&self) -> Vec<(String, bool)> {
        let is_date =
            |of_type: &DataType| matches!(of_type, DataType::Date32 | DataType::Date64 | DataType::Timestamp(..));
        self.schema.fields().iter().map(|field| (field.name().clone(), is_date(field.data_type()))).collect()
    }

    fn select(&mut self, needed: &[bool]) -> Result<(), String> {
        (self.is_needed, self.columns) = (needed.into(), None);
        Ok(())
    }

    fn next_row(&mut self, row: &mut TableRow<'_>) -> Result<bool, String> {
        while self.batches.get(self.batch).is_some_and(|batch| self.row == batch.num_rows()) {
            (self.batch, self.row, self.columns) = (self.batch + 1, 0, None);
        }
        let Some(batch) = self.batches.get(self.batch) else { return Ok(false) };
        let columns = self.columns.get_or_insert_with(|| {
            let needed = (0..batch.num_columns()).filter(|&column| self.is_needed[column]);
            needed
                .map(|column| (column, cells(batch.column(column), &self.schema.fields()[column].name()[..])))
                .collect()
        });
        for (column, cells) in columns {
            cells(self.row, (*column, ""), row)?;
        }
        self.row += 1;
        Ok(true)
    }

    fn can_put_back(&self) -> bool {
        true
    }

    fn put_back(&mut self) {
        self.row -= 1;
    }
}

/// A missing cell is as an empty one in a file. A missing part of a cell is unset.
fn cells(array: &dyn Array, title: &str) -> Cells {
    let present = present_cells(array, title);
    let Some(nulls) = array.logical_nulls().filter(|nulls| nulls.null_count() > 0) else { return present };
    Arc::new(move |at, (column, path), row| match nulls.is_null(at) {
        true if path.is_empty() => Ok(()),
        true => row.value(column, path, None),
        false => present(at, (column, path), row),
    })
}

fn present_cells(array: &dyn Array, title: &str) -> Cells {
    match array.data_type() {
        DataType::Boolean => values(array.as_boolean(), |array, at| Some(Value::Bool(array.value(at)))),
        DataType::Int8 => integers::<Int8Type>(array),
        DataType::Int16 => integers::<Int16Type>(array),
        DataType::Int32 => integers::<Int32Type>(array),
        DataType::Int64 => integers::<Int64Type>(array),
        DataType::UInt8 => integers::<UInt8Type>(array),
        DataType::UInt16 => integers::<UInt16Type>(array),
        DataType::UInt32 => integers::<UInt32Type>(array),
        DataType::UInt64 => integers::<UInt64Type>(array),
        DataType::Float16 => singles::<Float16Type>(array),
        DataType::Float32 => singles::<Float32Type>(array),
        DataType::Float64 => values(array.as_primitive::<Float64Type>(), |array, at| Some(array.value(at).into())),
        DataType::Decimal32(..) => decimals::<Decimal32Type>(array),
        DataType::Decimal64(..) => decimals::<Decimal64Type>(array),
        DataType::Decimal128(..) => decimals::<Decimal128Type>(array),
        DataType::Decimal256(..) => decimals::<Decimal256Type>(array),
        DataType::Utf8 => values(array.as_string::<i32>(), |array, at| Some(array.value(at).into())),
        DataType::LargeUtf8 => values(array.as_string::<i64>(), |array, at| Some(array.value(at).into())),
        DataType::Utf8View => values(array.as_string_view(), |array, at| Some(array.value(at).into())),
        DataType::Date32 => times(array, NANOSECONDS_IN_DAY),
        DataType::Date64 => times(array, 1_000_000),
        DataType::Timestamp(unit, _) | DataType::Duration(unit) | DataType::Time32(unit) | DataType::Time64(unit) => {
            let nanoseconds = match unit {
                TimeUnit::Second => 1_000_000_000,
                TimeUnit::Millisecond => 1_000_000,
                TimeUnit::Microsecond => 1_000,
                TimeUnit::Nanosecond => 1,
            };
            times(array, nanoseconds)
        }
        DataType::Dictionary(..) if !array.as_any_dictionary().values().is_empty() => {
            let dictionary = array.as_any_dictionary();
            let (keys, entries) = (dictionary.normalized_keys(), cells(dictionary.values(), title));
            Arc::new(move |at, place, row| entries(keys[at], place, row))
        }
        DataType::Struct(fields) => {
            let members = fields.iter().zip(array.as_struct().columns());
            let members: Vec<_> = members.map(|(field, array)| (field.name().clone(), cells(array, title))).collect();
            Arc::new(move |at, (column, path), row| {
                members.iter().try_for_each(|(name, cells)| cells(at, (column, &format!("{path}.{name}")), row))
            })
        }
        DataType::List(_) => {
            let array = array.as_list::<i32>().clone();
            lists(cells(array.values(), title), move |at| array.value_offsets()[at] as usize)
        }
        DataType::LargeList(_) => {
            let array = array.as_list::<i64>().clone();
            lists(cells(array.values(), title), move |at| array.value_offsets()[at] as usize)
        }
        &DataType::FixedSizeList(_, length) => {
            lists(cells(array.as_fixed_size_list().values(), title), move |at| at * length as usize)
        }
        other => {
            let cause = format!("the column `{title}` has the type {other}, which is not read; convert it or drop it");
            Arc::new(move |_, _, _| Err(cause.clone()))
        }
    }
}

fn values<A: Clone + Send + Sync + 'static>(
    array: &A,
    value: impl Fn(&A, usize) -> Option<Value> + Send + Sync + 'static,
) -> Cells {
    let array = array.clone();
    Arc::new(move |at, (column, path), row| row.value(column, path, value(&array, at)))
}

fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> Cells {
    values(array.as_primitive::<T>(), |array, at| {
        let number: i128 = array.value(at).into();
        i64::try_from(number).map(Value::Int).ok().or_else(|| Value::parse_number(&number.to_string()))
    })
}

fn singles<T: ArrowPrimitiveType<Native: Into<f32>>>(array: &dyn Array) -> Cells {
    let array = array.as_primitive::<T>().clone();
    Arc::new(move |at, (column, path), row| row.single(column, path, array.value(at).into()))
}

fn decimals<T: DecimalType>(array: &dyn Array) -> Cells {
    let array = array.as_primitive::<T>().clone();
    Arc::new(move |at, (column, path), row| row.decimal(column, path, &array.value_as_string(at)))
}

/// All of Arrow's dates and durations are counts of 32 or 64 bits. One with a time zone counts in UTC.
fn times(array: &dyn Array, unit: i128) -> Cells {
    let (data, is_narrow) = (array.to_data(), array.data_type().primitive_width() == Some(4));
    Arc::new(move |at, (column, path), row| {
        let count = if is_narrow { data.buffer::<i32>(0)[at].into() } else { data.buffer::<i64>(0)[at] };
        match data.data_type() {
            DataType::Time32(_) | DataType::Time64(_) => row.clock(column, path, i128::from(count) * unit),
            _ => row.nanoseconds(column, path, i128::from(count) * unit),
        }
    })
}

/// `start` gives the position of a list's first element.
fn lists(elements: Cells, start: impl Fn(usize) -> usize + Send + Sync + 'static) -> Cells {
    Arc::new(move |at, (column, path), row| {
        let positions = start(at)..start(at + 1);
        row.value(column, path, None)?;
        for (number, position) in positions.clone().enumerate() {
            elements(position, (column, &format!("{path}[{number}]")), row)?;
        }
        row.value(column, &format!("{path}.length"), Some(Value::Int(positions.len() as i64)))
    })
}
