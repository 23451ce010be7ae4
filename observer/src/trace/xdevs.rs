//! The `_states.csv` and `_events.csv` of xdevs.py's CSV transducer.

use fedmon_acceptor::{Field, Name, Step};

use super::cadmium::States;
use super::cells::Row;
use super::record::{Context, Input, Records, Timing};
use super::scalar;

pub(super) struct Xdevs {
    row: Row,
    has_ports: bool,
    /// The columns after the time and the names: `phase` and `sigma`, or `value`, and any that were added.
    fields: Vec<Name>,
    states: States,
}

impl Xdevs {
    pub(super) fn is_header(row: &Row) -> bool {
        row.cells().take(2).eq(["sim_time", "model_name"])
    }

    /// `row` is at the header. The transducer lets users rename its first columns.
    pub(super) fn new(row: Row, file: &str, input: &mut Input) -> Result<Self, String> {
        let titles: Vec<_> = row.cells().collect();
        if matches!(titles[..], [] | [_] | [_, "phase" | "value", ..]) {
            return Err("the header has no column of model names; log with include_names=True".into());
        }
        let has_ports = titles.len() > 2 && (titles[2] == "port_name" || file.ends_with("_events.csv"));
        let fields = titles[2 + usize::from(has_ports)..].iter().map(|title| input.context.names.get(title)).collect();
        Ok(Self { row, has_ports, fields, states: States::default() })
    }
}

impl Records for Xdevs {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        if !self.row.advance(&mut input.lines)? {
            return Ok(false);
        }
        let Context { names, numbers, times, .. } = &mut input.context;
        self.row.expect_columns(2 + usize::from(self.has_ports) + self.fields.len())?;
        let mut cells = self.row.cells();
        let mut cell = || cells.next().unwrap_or_default();
        timing.time = Some(times.read(&numbers.normalized(cell()))?);
        let model = Some(names.get(cell()));
        let port = self.has_ports.then(|| names.get(cell()));

        // Python's csv module writes None as an empty cell.
        let value = |cell: &str| scalar::value(&numbers.normalized(cell)).filter(|_| !cell.is_empty());
        let values = self.fields.iter().copied().zip(cells.map(value));
        match port {
            Some(port) => {
                record.emit(names.within(model, port), values.map(|(name, value)| Field { name: Some(name), value }))
            }
            None => values.for_each(|(name, value)| self.states.set(names.within(model, name), value, names, record)),
        }
        Ok(true)
    }
}
