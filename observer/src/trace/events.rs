//! DejaVu's CSV: no header, and each row an event with its arguments.

use fedmon_acceptor::{Field, Step};

use super::cells::Row;
use super::record::{Input, Records, Timing};
use super::scalar;

pub(super) struct Events {
    row: Row,
    /// The last cell of a row is its time.
    timed: bool,
}

impl Events {
    /// DejaVu tells timed logs by their file's name.
    pub(super) fn new(file: &str, delimiter: u8) -> Self {
        let name = file.rsplit(['/', '\\']).next().unwrap_or(file);
        Self { row: Row::new(delimiter), timed: name.contains(".timed.") }
    }
}

impl Records for Events {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        if !self.row.advance(&mut input.lines)? {
            return Ok(false);
        }
        let mut cells = self.row.cells();
        let time = self.timed.then(|| input.context.times.read(cells.next_back().unwrap_or_default())).transpose()?;
        let event = cells.next().filter(|name| !name.is_empty()).ok_or("this row names no event")?;
        record.emit(
            input.context.names.get(event),
            cells.map(|cell| Field { name: None, value: Some(scalar::argument(cell)) }),
        );
        timing.time = time;
        Ok(true)
    }

    fn advice_on_times(&self) -> &'static str {
        "this format has no --time-column, but its last cell is the time if the file's name has `.timed.` in it"
    }
}
