//! Counts what a run's steps have.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use fedmon_acceptor::{Name, Step, Time, Value};
use fedmon_observer::Stage;

/// With more different values than this, they are only counted.
pub(super) const MAX_LISTED: usize = 12;
const MAX_COUNTED: usize = 1_000;
const MAX_GAPS: usize = 10_000;

/// What the values of one variable or field were.
#[derive(Clone, Default)]
pub(super) struct Values {
    pub(super) numbers: u64,
    pub(super) booleans: u64,
    pub(super) strings: u64,
    pub(super) range: Option<(Value, Value)>,
    /// Of its strings, booleans and whole numbers, up to [`MAX_COUNTED`].
    pub(super) distinct: BTreeSet<Value>,
}

impl Values {
    fn add(&mut self, value: &Value) {
        match value {
            Value::Float(float) if float.is_nan() => return,
            Value::Bool(_) => self.booleans += 1,
            Value::Text(_) => self.strings += 1,
            _ => {
                self.numbers += 1;
                match &mut self.range {
                    Some((least, _)) if value < least => *least = value.clone(),
                    Some((_, greatest)) if value > greatest => *greatest = value.clone(),
                    Some(_) => {}
                    None => self.range = Some((value.clone(), value.clone())),
                }
            }
        }
        if !matches!(value, Value::Float(_)) && !self.is_beyond_count() && !self.distinct.contains(value) {
            self.distinct.insert(value.clone());
        }
    }

    pub(super) fn count(&self) -> u64 {
        self.numbers + self.booleans + self.strings
    }

    pub(super) fn is_beyond_count(&self) -> bool {
        self.distinct.len() >= MAX_COUNTED
    }
}

/// A datum's name, or else its position.
pub(super) type Datum = Result<Name, usize>;

#[derive(Default)]
pub(super) struct Occurrences {
    pub(super) count: u64,
    /// In the order of their first sight.
    pub(super) data: Vec<(Datum, Values)>,
    positions: HashMap<Datum, usize>,
}

#[derive(Default)]
pub(super) struct Survey {
    pub(super) steps: u64,
    pub(super) span: Option<(Time, Time)>,
    /// How often each gap between different times came.
    gaps: BTreeMap<Time, u64>,
    pub(super) variables: BTreeMap<Name, Values>,
    pub(super) events: BTreeMap<Name, Occurrences>,
}

impl Survey {
    /// The median.
    pub(super) fn usual_gap(&self) -> Option<Time> {
        let mut left = self.gaps.values().sum::<u64>().div_ceil(2);
        for (&gap, &count) in &self.gaps {
            left = left.saturating_sub(count);
            if left == 0 {
                return Some(gap);
            }
        }
        None
    }
}

impl Stage for Survey {
    fn step(&mut self, step: &Step) {
        let time = step.stamp.time;
        self.steps += 1;
        let (_, last) = self.span.get_or_insert((time, time));
        let gap = time - std::mem::replace(last, time);
        if gap > Time::ZERO && self.gaps.len() < MAX_GAPS {
            *self.gaps.entry(gap).or_default() += 1;
        }
        for (name, value) in step.assignments() {
            if let Some(value) = value {
                self.variables.entry(*name).or_default().add(value);
            }
        }
        for event in step.events() {
            let own = self.events.entry(event.name).or_default();
            own.count += 1;
            for (position, field) in event.data.iter().enumerate() {
                let (datum, Some(value)) = (field.name.ok_or(position), &field.value) else { continue };
                let at = *own.positions.entry(datum).or_insert(own.data.len());
                if at == own.data.len() {
                    own.data.push((datum, Values::default()));
                }
                own.data[at].1.add(value);
            }
        }
    }
}
