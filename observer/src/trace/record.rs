//! What every format gives: one record at a time.

use fedmon_acceptor::{Name, Names, Step, Time, Value};
use hashbrown::HashMap;

use super::about::About;
use super::lines::Lines;
use super::options::ReadOptions;
use super::plain::PlainRecords;
use super::scalar::Rounded;
use super::table::numbers::Numbers;
use super::times::{Times, titles};
use crate::findings::Findings;

/// What a record says of its place in time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Timing {
    pub(crate) time: Option<Rounded>,
    pub(crate) index: Option<u64>,
}

pub(crate) trait Records: Send {
    /// Fills the empty `record`, but for its stamp, and the empty `timing`, which would be slow to return.
    /// False at the end. An error is about the current line.
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String>;

    /// A fast path, for a format whose lines can each be read alone.
    fn read_plain(&mut self, _input: &mut Input, _records: &mut PlainRecords) {}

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

    /// What was doubtful so far.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// That its writer may have rounded the times. It matters only to assertions that measure time.
    fn rounding_warning(&self) -> Option<String> {
        None
    }

    /// Names that stand for several things, each with what to write instead.
    fn ambiguous_names(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// What was passed over on purpose.
    fn note(&self) -> Option<String> {
        None
    }

    /// Whether its writer may have stored the records in another order than that of their times.
    fn may_be_unsorted(&self) -> bool {
        false
    }

    /// What the trace itself says of how its run was seen.
    fn findings(&self, _file: &str) -> Findings {
        Findings::default()
    }
}

/// Fills an empty place. There is no old value to drop, so the new one is made right there and not copied.
#[inline(always)]
pub(crate) fn put(place: &mut Option<Value>, value: Value) {
    std::mem::forget(place.replace(value));
}

pub(crate) struct Input {
    /// Empty for a binary format, which gives the number of its record as the line to blame.
    pub(crate) lines: Lines,
    pub(crate) context: Context,
}

/// What the formats share while one trace is read.
pub(crate) struct Context {
    pub(crate) options: ReadOptions,
    pub(crate) names: NameCache,
    pub(crate) numbers: Numbers,
    pub(super) times: Times,
    pub(crate) about: About,
    pub(crate) notes: Vec<String>,
    /// What the header gives as the unit of time, if that is none that is known.
    pub(crate) unknown_unit: Option<String>,
}

impl Context {
    pub(crate) fn new(options: &ReadOptions, names: &Names) -> Self {
        Self {
            options: options.clone(),
            names: NameCache::new(names),
            numbers: Numbers::new(options.decimal_mark, b','),
            times: Times::new(options.time_format.clone(), options.reorder_window),
            about: About::default(),
            notes: Vec::new(),
            unknown_unit: None,
        }
    }

    /// Which of a table's columns has the time.
    pub(crate) fn time_position(&self, titles: &[String]) -> Option<usize> {
        match self.time_among(titles.iter().map(String::as_str)) {
            _ if self.options.untimed => None,
            Some(time) => titles.iter().position(|title| title == time),
            None if self.options.time_column.is_none() => titles.iter().position(|title| titles::is_time(title)),
            None => None,
        }
    }

    /// The positions of the columns or keys that would have the day, if the time were only a clock: a date, or its parts
    /// from the largest down, or a count of days.
    pub(crate) fn day_positions(&mut self, titles: &[&str], time: Option<usize>) -> Vec<usize> {
        let find = |word: &str| {
            let is_titled =
                |title: &str| titles::without_unit(title.trim_start_matches("data.")).0.eq_ignore_ascii_case(word);
            (0..titles.len()).find(|&at| is_titled(titles[at]) && time != Some(at) && !self.options.is_text(titles[at]))
        };
        let positions = match (find("date"), find("day"), find("month")) {
            _ if time.is_none() => Vec::new(),
            (Some(date), ..) => vec![date],
            (_, Some(day), Some(month)) => find("year").into_iter().chain([month, day]).collect(),
            (_, day, _) => Vec::from_iter(day),
        };
        self.times.counts_days = positions.len() == 1 && find("date").is_none();
        positions
    }

    /// Of the titles or keys, the one that gives the time.
    pub(crate) fn time_among<'a>(&self, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
        let is_alias = |name: &str| name.eq_ignore_ascii_case("time") || name.eq_ignore_ascii_case("timestamp");
        let fits =
            |name: &&str| self.options.time_column.as_ref().map_or_else(|| is_alias(name), |column| column == name);
        names.filter(fits).min_by_key(|name| *name != "time")
    }
}

/// Avoids locking the shared table for each name of each record.
pub(crate) struct NameCache {
    pub(crate) names: Names,
    plain: HashMap<String, Name>,
    dotted: HashMap<(Name, Name), Name>,
    /// Why a name was refused. The record that has it must not be used.
    pub(crate) refusal: Option<String>,
}

fn admit(names: &Names, text: &str, refusal: &mut Option<String>) -> Name {
    names.admit(text).unwrap_or_else(|cause| {
        *refusal = Some(cause);
        names.intern("")
    })
}

impl NameCache {
    pub(crate) fn new(names: &Names) -> Self {
        Self { names: names.clone(), plain: HashMap::new(), dotted: HashMap::new(), refusal: None }
    }

    #[inline]
    pub(crate) fn get(&mut self, text: &str) -> Name {
        *self.plain.entry_ref(text).or_insert_with(|| admit(&self.names, text, &mut self.refusal))
    }

    /// `owner.name`, or `name` if there is no owner.
    #[inline(always)]
    pub(crate) fn within(&mut self, owner: Option<Name>, name: Name) -> Name {
        owner.map_or(name, |owner| self.joined(owner, name))
    }

    fn joined(&mut self, owner: Name, name: Name) -> Name {
        let join =
            || admit(&self.names, &format!("{}.{}", self.names.text(owner), self.names.text(name)), &mut self.refusal);
        *self.dotted.entry((owner, name)).or_insert_with(join)
    }

    pub(crate) fn dotted(&mut self, owner: &str, name: &str) -> Name {
        let (owner, name) = (self.get(owner), self.get(name));
        self.joined(owner, name)
    }

    /// `array[position]`.
    pub(crate) fn element(&mut self, array: Option<Name>, position: usize) -> Name {
        let array = array.map(|array| self.names.text(array)).unwrap_or_default();
        self.get(&format!("{array}[{position}]"))
    }
}
