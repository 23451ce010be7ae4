//! How a trace is read.

use fedmon_acceptor::{Spec, Time};
use smol_str::SmolStr;

use super::format::Format;

/// What a trace's content does not tell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    pub format: Option<Format>,
    /// A label such as `windows-1252`, for a file that is neither UTF-8 nor UTF-16.
    pub encoding: Option<String>,
    /// The column or key that has the time. A nested key has dots in it.
    pub time_column: Option<String>,
    /// How times are spelt, in strftime's letters.
    pub time_format: Option<String>,
    /// A table has no time column, so its rows' numbers are their times.
    pub untimed: bool,
    /// How far time may go back. Records are then put in order.
    pub reorder_window: Option<Time>,
    /// What a time of 1 is, in seconds. Dates are seconds, so they are refused with any other unit.
    pub time_unit: Time,
    /// Warn if the times are only the records' numbers, since an assertion measures time.
    pub needs_times: bool,
    /// The file is still being written, so a step is given as soon as it can be complete.
    pub growing: bool,
    /// Each a kind and a column. A record that has the column becomes an event of the kind's name, with its variables
    /// as fields. A file with such records is sorted by time, if it has to be.
    pub keys: Vec<(String, String)>,
    /// The columns that are read as text, whatever they look like.
    pub text_columns: Vec<String>,
    /// The mark before a fraction, `.` or `,`. The other then groups thousands.
    pub decimal_mark: Option<char>,
    /// Regular expressions with named groups. With any, the trace is lines of text that they take apart.
    pub patterns: Vec<String>,
    /// What the assertions read, if there are any. Doubts about other columns are not worth a warning.
    pub uses: Option<Uses>,
    /// Nothing but those assertions looks at the run, so other variables may be left out.
    pub only_used: bool,
    /// For a capture of a DIS exercise.
    pub dis: crate::dis::Options,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            format: None,
            encoding: None,
            time_column: None,
            time_format: None,
            untimed: false,
            reorder_window: None,
            time_unit: Time::ONE,
            needs_times: false,
            growing: false,
            keys: Vec::new(),
            text_columns: Vec::new(),
            decimal_mark: None,
            patterns: Vec::new(),
            uses: None,
            only_used: false,
            dis: crate::dis::Options::default(),
        }
    }
}

impl ReadOptions {
    pub(super) fn is_text(&self, column: &str) -> bool {
        self.text_columns.iter().chain(self.keys.iter().map(|(_, key)| key)).any(|own| own == column)
    }

    /// Whether a variable with this name, with any federate before it and any parts after it, can be left out.
    pub(super) fn may_skip(&self, name: &str) -> bool {
        let is_related = |used: &String| {
            let is_inside = |(at, _)| is_between_words(used, at) && is_between_words(used, at + name.len());
            used.match_indices(name).any(is_inside) || (name.starts_with(used) && is_between_words(name, used.len()))
        };
        // The plan view and `distance` read fields that no assertion names.
        self.only_used
            && self.keys.is_empty()
            && self.uses.as_ref().is_some_and(|uses| !uses.names.iter().any(is_related))
    }
}

/// What some assertions read of a run.
#[derive(Clone, Debug)]
pub struct Uses {
    names: Vec<String>,
    equated: Vec<String>,
    formulas: Vec<String>,
    /// Every name in them, with those of fields, sorted.
    words: Vec<SmolStr>,
    pub(super) measures_time: bool,
}

impl Uses {
    pub fn of(spec: &Spec) -> Self {
        let assertions = spec.assertions().iter();
        let mut names: Vec<_> = spec.mentioned().filter(|name| !name.is_empty()).map(String::from).collect();
        names.sort_unstable();
        names.dedup();
        let mut words = spec.names().texts();
        words.sort_unstable();
        Self {
            names,
            words,
            formulas: assertions
                .clone()
                .map(|assertion| assertion.formula())
                .filter(|text| text.contains('"'))
                .collect(),
            equated: assertions.clone().flat_map(|assertion| assertion.equated_names()).collect(),
            measures_time: assertions.into_iter().any(|assertion| assertion.depends_on_time()),
        }
    }

    /// False only if no assertion reads a field of this name.
    pub(crate) fn may_read(&self, field: &str) -> bool {
        self.words.binary_search_by(|word| word.as_str().cmp(field)).is_ok()
    }

    pub(crate) fn may_read_part_of(&self, field: &str) -> bool {
        self.words.iter().any(|word| word.starts_with(field))
    }

    pub(super) fn names(&self, column: &str) -> bool {
        self.names.iter().any(|name| is_of_column(name, column))
    }

    pub(super) fn names_part_of(&self, owner: &str) -> bool {
        self.names.iter().any(|name| name.strip_prefix(owner).is_some_and(|rest| rest.starts_with('.')))
    }

    pub(super) fn has_string(&self, text: &str) -> bool {
        self.formulas.iter().any(|formula| formula.contains(&format!("\"{text}\"")))
    }

    /// Whether it matters which of the column's values are equal.
    pub(super) fn equates(&self, column: &str) -> bool {
        self.equated.iter().any(|name| is_of_column(name, column))
    }
}

/// A federate may stand before a column's title.
fn is_of_column(name: &str, column: &str) -> bool {
    name.strip_suffix(column).is_some_and(|start| start.is_empty() || start.ends_with('.'))
}

fn is_between_words(text: &str, at: usize) -> bool {
    !(text[..at].ends_with(char::is_alphanumeric) && text[at..].starts_with(char::is_alphanumeric))
}
