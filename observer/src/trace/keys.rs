//! Tables with a row for each entity: `--key`, and the hint that it is missing.

use fedmon_acceptor::{Field, Name, Names, Step, Time, Value};
use hashbrown::{HashMap, HashSet};

use super::error::excerpt;
use super::options::ReadOptions;
use super::scalar;

/// So many records are searched for a key.
const SEARCHED: usize = 1_000;
const MAX_VARIABLES: usize = 256;
const MAX_GROUPS: usize = 1 << 18;
const MAX_CANDIDATES: usize = 64;

pub(super) fn looks_like_id(title: &str) -> bool {
    const WORDS: [&str; 11] =
        ["id", "uuid", "guid", "name", "key", "entity", "agent", "vehicle", "callsign", "icao24", "mmsi"];
    let last_word = title.rsplit(['_', ' ', '.', '-']).next().unwrap_or_default();
    // Not `PID` or `GRID`.
    let is_camel_case = title.strip_suffix("ID").is_some_and(|start| start.ends_with(char::is_lowercase));
    title.ends_with("Id") || is_camel_case || WORDS.iter().any(|word| word.eq_ignore_ascii_case(last_word))
}

/// Makes records updates of instances.
#[derive(Default)]
pub(super) struct Keys {
    /// Each kind's event, and its key.
    kinds: Vec<(Name, Name)>,
    /// Those of formats that have types, and so do not ask which columns are text.
    texts: Vec<Name>,
    /// Reused to avoid allocation.
    fields: Vec<Field>,
    /// The fields of the first record with a key, and the first line that set one of them without a key.
    first_fields: Option<Vec<Name>>,
    keyless: Option<u64>,
    /// The keys so far, while each has had all its rows in a row.
    groups: Option<HashSet<Value>>,
    last: Option<Value>,
    has_several_rows: bool,
    starts_group: bool,
}

impl Keys {
    pub(super) fn new(options: &ReadOptions, names: &Names) -> Option<Self> {
        let kinds: Vec<_> = options.keys.iter().map(|(kind, key)| (names.intern(kind), names.intern(key))).collect();
        let texts = options.text_columns.iter().map(|column| names.intern(column));
        let texts: Vec<_> = texts.chain(kinds.iter().map(|(_, key)| *key)).collect();
        (!texts.is_empty()).then(|| Self { kinds, texts, groups: Some(HashSet::new()), ..Self::default() })
    }

    /// Says whether the record has a key.
    pub(super) fn apply(&mut self, record: &mut Step, line: u64) -> bool {
        record.map_values(|name, value| {
            if self.texts.contains(&name) {
                *value = value.take().map(scalar::as_text);
            }
        });
        let has = |key: Name| record.assignments().iter().any(|(name, value)| *name == key && value.is_some());
        let events: Vec<_> = self.kinds.iter().filter(|(_, key)| has(*key)).map(|(event, _)| *event).collect();
        self.starts_group = false;
        if events.is_empty() {
            let is_field = |(name, _): &(Name, _)| self.first_fields.as_ref().is_some_and(|own| own.contains(name));
            if self.keyless.is_none() && record.assignments().iter().any(is_field) {
                self.keyless = Some(line);
            }
            return false;
        }
        self.first_fields.get_or_insert_with(|| record.assignments().iter().map(|(name, _)| *name).collect());
        if self.groups.is_some() {
            self.note_group(record);
        }
        self.fields.extend(record.take_assignments().map(|(name, value)| Field { name: Some(name), value }));
        for event in events {
            record.emit(event, self.fields.iter().cloned());
        }
        self.fields.clear();
        true
    }

    fn note_group(&mut self, record: &Step) {
        let is_key = |name: &Name| self.kinds.iter().any(|(_, key)| key == name);
        let Some((_, Some(key))) = record.assignments().iter().find(|(name, _)| is_key(name)) else { return };
        let is_new = self.last.as_ref() != Some(key);
        let had_several_rows = std::mem::replace(&mut self.has_several_rows, !is_new);
        if is_new {
            self.starts_group =
                self.groups.as_mut().is_some_and(|keys| keys.len() < MAX_GROUPS && keys.insert(key.clone()));
            self.groups.take_if(|_| !self.starts_group);
            self.starts_group &= had_several_rows;
            self.last = Some(key.clone());
        }
    }

    /// Whether the last record was the first of its entity, in a table that so far is sorted by entity.
    pub(super) fn starts_group(&self) -> bool {
        self.starts_group
    }

    pub(super) fn warning(&self, names: &Names) -> Option<String> {
        let key = excerpt(&names.text(self.kinds.first()?.1));
        Some(format!("line {} has no {key}, so what it sets belongs to no instance", self.keyless?))
    }
}

#[derive(Default)]
struct Candidate {
    values: HashSet<Value>,
    last: Option<Value>,
    rows: usize,
    /// How often a value came back after another.
    returns: usize,
    /// The values at the present time, and how often a row had the time of the one before.
    at_this_time: HashSet<Value>,
    shared_times: usize,
    is_refuted: bool,
    has_just_changed: bool,
}

/// Looks for a variable whose values take turns, as the ids of entities do.
#[derive(Default)]
pub(super) struct KeySearch {
    candidates: HashMap<Name, Candidate>,
    names: HashSet<Name>,
    records: usize,
    last_time: Option<Time>,
}

impl KeySearch {
    #[inline]
    pub(super) fn is_on(&self) -> bool {
        self.records < SEARCHED
    }

    pub(super) fn note(&mut self, record: &Step, time: Time) {
        self.records += 1;
        self.names.extend(record.assignments().iter().take(MAX_VARIABLES).map(|(name, _)| name));
        let is_same_time = self.last_time.replace(time) == Some(time);
        for (name, value) in record.assignments().iter().filter(|_| record.assignments().len() > 1) {
            let Some(value @ (Value::Int(_) | Value::Text(_))) = value else { continue };
            if self.candidates.len() >= MAX_CANDIDATES && !self.candidates.contains_key(name) {
                continue;
            }
            let own = self.candidates.entry(*name).or_default();
            own.rows += 1;
            own.has_just_changed = own.last.replace(value.clone()).is_some_and(|last| last != *value);
            own.returns += usize::from(!own.values.insert(value.clone()) && own.has_just_changed);
            if !is_same_time {
                own.at_this_time.clear();
            }
            own.shared_times += usize::from(is_same_time);
            own.is_refuted |= !own.at_this_time.insert(value.clone());
        }
    }

    /// Variables of the records that were searched.
    pub(super) fn names(&self) -> impl Iterator<Item = Name> {
        self.names.iter().copied()
    }

    /// The likeliest first. If `time_went_back` at the last record, a file that is sorted by entity is looked for too.
    pub(super) fn likely(&self, names: &Names, time_went_back: bool) -> Vec<String> {
        let mut found = Vec::new();
        for (name, own) in self.candidates.iter().filter(|(_, own)| own.rows == self.records) {
            let title = names.text(*name).to_string();
            let (is_id, repeats) = (looks_like_id(&title), own.values.len() * 2 <= own.rows + 1);
            let fills_times = !own.is_refuted && own.shared_times * 3 >= own.rows && own.returns * 3 >= own.rows;
            let is_sorted_by = time_went_back && own.returns == 0 && (own.has_just_changed || (is_id && !self.is_on()));
            if repeats && (fills_times || (is_id && own.returns >= 2) || is_sorted_by) {
                found.push((!is_id, !fills_times, own.values.len(), *name, title));
            }
        }
        found.sort();
        found.into_iter().map(|(.., title)| title).collect()
    }
}

pub(super) fn advice(key: &str) -> String {
    format!(
        "if {} says which entity a row is about, give --key 'KIND={key}' and write `forall e in KIND: …`",
        excerpt(key)
    )
}
