//! What every format gives: one record at a time.

use fedmon_acceptor::{Name, Names, Step, Time, Value};
use hashbrown::HashMap;

use super::cells::DecimalMarks;
use super::lines::Lines;
use super::scalar::Rounded;
use crate::findings::Findings;

/// What a record says of its place in time.
#[derive(Clone, Copy, Default)]
pub(super) struct Timing {
    pub(super) time: Option<Rounded>,
    pub(super) index: Option<u64>,
}

pub(super) trait Records: Send {
    /// Fills the empty `record`, but for its stamp, and the empty `timing`, which would be slow to return.
    /// False at the end. An error is about the current line.
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String>;

    /// At the end, a time that the run is known to have reached with no further step.
    fn promised(&self) -> Option<Time> {
        None
    }

    /// Whether a record that has lost its end can still be read.
    fn can_hide_a_cut(&self) -> bool {
        true
    }

    /// A key of records without a time, that looks like one.
    fn likely_time_key(&self) -> Option<&str> {
        None
    }

    /// What to do about records that have neither a time nor such a key.
    fn advice_on_times(&self) -> &'static str {
        "if some key has the time, name it with --time-column"
    }

    /// What the trace itself says of how its run was seen.
    fn findings(&self, _file: &str) -> Findings {
        Findings::default()
    }
}

/// Fills an empty place. There is no old value to drop, so the new one is made right there and not copied.
#[inline(always)]
pub(super) fn put(place: &mut Option<Value>, value: Value) {
    std::mem::forget(place.replace(value));
}

pub(super) struct Input {
    pub(super) lines: Lines,
    pub(super) names: NameCache,
    pub(super) marks: DecimalMarks,
    pub(super) warnings: Vec<String>,
    pub(super) time_column: Option<String>,
}

impl Input {
    /// Of the titles or keys, the one that gives the time.
    pub(super) fn time_among<'a>(&self, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
        let is_alias = |name: &str| name.eq_ignore_ascii_case("time") || name.eq_ignore_ascii_case("timestamp");
        let fits = |name: &&str| self.time_column.as_ref().map_or_else(|| is_alias(name), |column| column == name);
        names.filter(fits).min_by_key(|name| *name != "time")
    }
}

/// Avoids locking the shared table for each name of each record.
pub(super) struct NameCache {
    pub(super) names: Names,
    plain: HashMap<String, Name>,
    dotted: HashMap<(Name, Name), Name>,
    /// Why a name was refused. The record that has it must not be used.
    pub(super) refusal: Option<String>,
}

fn admit(names: &Names, text: &str, refusal: &mut Option<String>) -> Name {
    names.admit(text).unwrap_or_else(|cause| {
        *refusal = Some(cause);
        names.intern("")
    })
}

impl NameCache {
    pub(super) fn new(names: &Names) -> Self {
        Self { names: names.clone(), plain: HashMap::new(), dotted: HashMap::new(), refusal: None }
    }

    #[inline]
    pub(super) fn get(&mut self, text: &str) -> Name {
        *self.plain.entry_ref(text).or_insert_with(|| admit(&self.names, text, &mut self.refusal))
    }

    /// `owner.name`, or `name` if there is no owner.
    #[inline(always)]
    pub(super) fn within(&mut self, owner: Option<Name>, name: Name) -> Name {
        owner.map_or(name, |owner| self.joined(owner, name))
    }

    fn joined(&mut self, owner: Name, name: Name) -> Name {
        let join =
            || admit(&self.names, &format!("{}.{}", self.names.text(owner), self.names.text(name)), &mut self.refusal);
        *self.dotted.entry((owner, name)).or_insert_with(join)
    }

    pub(super) fn dotted(&mut self, owner: &str, name: &str) -> Name {
        let (owner, name) = (self.get(owner), self.get(name));
        self.joined(owner, name)
    }

    /// `array[position]`.
    pub(super) fn element(&mut self, array: Option<Name>, position: usize) -> Name {
        let array = array.map(|array| self.names.text(array)).unwrap_or_default();
        self.get(&format!("{array}[{position}]"))
    }
}
