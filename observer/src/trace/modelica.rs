//! The result files of Dymola and OpenModelica: six matrices in version 4 of MATLAB's format.

use std::io::{BufReader, Cursor, Read};

use fedmon_acceptor::{Name, Step, Time, Value};

use super::record::{Context, Input, Records, Timing};
use super::{scalar, table};

/// A matrix that has to be held in memory. Only the values over time, in the usual layout, stream by.
const MAX_MATRIX_BYTES: usize = 256 << 20;
const HEADER_BYTES: usize = 20;

pub(super) fn is_result(start: &[u8]) -> bool {
    start.get(HEADER_BYTES..).is_some_and(|name| name.starts_with(b"Aclass\0"))
}

/// How a matrix is stored: column after column.
#[derive(Clone, Copy)]
struct Shape {
    /// 0 for doubles, 1 for floats, 2 for 32-bit integers and 5 for characters.
    precision: u32,
    rows: usize,
    columns: usize,
}

impl Shape {
    fn width(self) -> usize {
        [8, 4, 4, 2, 2, 1][self.precision as usize]
    }

    fn number(self, bytes: &[u8], at: usize) -> Option<f64> {
        let bytes = bytes.get(at.checked_mul(self.width())?..)?;
        Some(match self.precision {
            0 => f64::from_le_bytes(*bytes.first_chunk()?),
            1 => scalar::widened(f32::from_le_bytes(*bytes.first_chunk()?)),
            2 => i32::from_le_bytes(*bytes.first_chunk()?).into(),
            3 => i16::from_le_bytes(*bytes.first_chunk()?).into(),
            4 => u16::from_le_bytes(*bytes.first_chunk()?).into(),
            _ => (*bytes.first()?).into(),
        })
    }
}

/// It has a column for each variable or time, whichever way the file has it.
struct Matrix {
    shape: Shape,
    bytes: Vec<u8>,
}

impl Matrix {
    fn column(&self, at: usize) -> &[u8] {
        let size = self.shape.rows * self.shape.width();
        self.bytes.get(at * size..(at + 1) * size).unwrap_or_default()
    }

    fn text(&self, at: usize) -> String {
        let bytes = self.column(at).split(|&byte| byte == 0).next().unwrap_or_default();
        // Dymola has written Latin-1.
        let text =
            str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), String::from);
        text.trim_end().into()
    }

    fn transposed(self) -> Self {
        let (Shape { precision, rows, columns }, width) = (self.shape, self.shape.width());
        let mut bytes = Vec::with_capacity(self.bytes.len());
        for at in 0..self.bytes.len() / width {
            bytes.extend_from_slice(&self.bytes[(at % columns * rows + at / columns) * width..][..width]);
        }
        Self { shape: Shape { precision, rows: columns, columns: rows }, bytes }
    }
}

fn cut_short(cause: std::io::Error) -> String {
    match cause.kind() {
        std::io::ErrorKind::UnexpectedEof => "this Modelica result is cut short".into(),
        _ => format!("cannot read: {cause}"),
    }
}

fn read_shape(input: &mut dyn Read, expected: &str) -> Result<Shape, String> {
    let mut header = [0; HEADER_BYTES];
    input.read_exact(&mut header).map_err(cut_short)?;
    let [kind, rows, columns, imaginary, name_bytes] =
        std::array::from_fn(|at| u32::from_le_bytes(header.as_chunks().0[at]));
    let mut name = Vec::new();
    input.take(u64::from(name_bytes).min(64)).read_to_end(&mut name).map_err(cut_short)?;
    if kind >= 60 || imaginary != 0 || name.strip_suffix(b"\0") != Some(expected.as_bytes()) {
        return Err(format!(
            "this is no Modelica result of version 1.1, since the matrix `{expected}` is not in its place"
        ));
    }
    Ok(Shape { precision: kind / 10, rows: rows as usize, columns: columns as usize })
}

fn too_large() -> String {
    format!(
        "a matrix has more than {} MiB; have the simulator store fewer variables, or write CSV",
        MAX_MATRIX_BYTES >> 20
    )
}

fn read_matrix(input: &mut dyn Read, shape: Shape, is_transposed: bool) -> Result<Matrix, String> {
    let size = shape.rows.checked_mul(shape.columns).and_then(|count| count.checked_mul(shape.width()));
    let size = size.filter(|&size| size <= MAX_MATRIX_BYTES).ok_or_else(too_large)?;
    let mut bytes = Vec::new();
    if input.take(size as u64).read_to_end(&mut bytes).map_err(cut_short)? < size {
        return Err(cut_short(std::io::ErrorKind::UnexpectedEof.into()));
    }
    let matrix = Matrix { shape, bytes };
    Ok(if is_transposed { matrix } else { matrix.transposed() })
}

pub(super) struct Modelica {
    input: Box<dyn Read + Send>,
    /// That of the values over time, and one column of them.
    shape: Shape,
    column: Vec<u8>,
    columns_read: usize,
    parameters: Vec<(Name, f64)>,
    /// Each with its row, and with -1 if it is that row's negation.
    variables: Vec<(Name, usize, f64)>,
    full_rows: usize,
}

impl Modelica {
    pub(super) fn open(input: impl Read + Send + 'static, context: &mut Context) -> Result<Self, String> {
        let mut input: Box<dyn Read + Send> = Box::new(BufReader::new(input));
        let mut next = |name, is_transposed| {
            let shape = read_shape(&mut input, name)?;
            read_matrix(&mut input, shape, is_transposed)
        };
        let is_transposed = next("Aclass", false)?.text(3) == "binTrans";
        let (names, descriptions) = (next("name", is_transposed)?, next("description", is_transposed)?);
        let (places, constants) = (next("dataInfo", is_transposed)?, next("data_1", is_transposed)?);
        let mut shape = read_shape(&mut input, "data_2")?;
        if !is_transposed {
            let matrix = read_matrix(&mut input, shape, false)?;
            (shape, input) = (matrix.shape, Box::new(Cursor::new(matrix.bytes)));
        }
        if !(1..=MAX_MATRIX_BYTES / 8).contains(&shape.rows) {
            return Err(if shape.rows == 0 { "this Modelica result has no times".into() } else { too_large() });
        }
        let (mut parameters, mut variables) = (Vec::new(), Vec::new());
        for at in 0..names.shape.columns {
            let [matrix, place] = [0, 1].map(|part| places.shape.number(places.column(at), part).unwrap_or(0.0));
            let (title, row) = (names.text(at), (place.abs() as usize).checked_sub(1));
            let unit = descriptions.text(at);
            let unit = unit.strip_suffix(']').and_then(|start| start.rsplit_once('[')?.1.split(['|', ':']).next());
            context.about.units.extend(unit.filter(|unit| !unit.is_empty()).map(|unit| (title.clone(), unit.into())));
            let constant = row.and_then(|row| constants.shape.number(constants.column(0), row));
            match (matrix as u8, row, constant) {
                (0 | 2, Some(0), _) if title.eq_ignore_ascii_case("time") => context.about.time_column = Some(title),
                (1, _, Some(number)) => parameters.push((context.names.get(&title), number * place.signum())),
                (0 | 2, Some(row), _) if row < shape.rows => {
                    variables.push((context.names.get(&title), row, place.signum()))
                }
                _ => return Err(format!("this Modelica result has no values for `{title}`")),
            }
        }
        context.about.time_unit = Some(Time::ONE);
        let full_rows = table::full_rows(variables.len());
        Ok(Self { input, shape, column: Vec::new(), columns_read: 0, parameters, variables, full_rows })
    }
}

impl Records for Modelica {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        let context = &input.context;
        if self.columns_read == self.shape.columns {
            return Ok(false);
        }
        if self.columns_read == self.full_rows {
            self.variables.retain(|(name, ..)| !context.options.may_skip(&context.names.names.text(*name)));
        }
        self.columns_read += 1;
        input.lines.blamed = Some(self.columns_read as u64);
        let size = self.shape.rows * self.shape.width();
        self.column.clear();
        if self.input.by_ref().take(size as u64).read_to_end(&mut self.column).map_err(cut_short)? < size {
            return Err(cut_short(std::io::ErrorKind::UnexpectedEof.into()));
        }
        let number = |row| self.shape.number(&self.column, row).unwrap_or(f64::NAN);
        let variables = self.variables.iter().map(|&(name, row, sign)| (name, number(row) * sign));
        for (name, number) in self.parameters.drain(..).chain(variables) {
            record.set(name, (!number.is_nan()).then_some(Value::Float(number)));
        }
        timing.time = Some(scalar::time(&format!("{:?}", number(0)))?);
        Ok(true)
    }
}
