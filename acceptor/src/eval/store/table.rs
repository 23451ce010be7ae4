//! The instances of one kind, by key, with the fields that assertions read.

use std::fmt::Write;
use std::sync::Arc;

use hashbrown::HashMap;
use slab::Slab;
use smallvec::SmallVec;

use super::cell::Cell;
use super::place::Place;
use crate::eval::frame::Frame;
use crate::formula::{Kind, Named, Spelled, When};
use crate::run::motion::Motion;
use crate::run::{Field, Name, Names, Share, Value};

/// The fields that give a position, best first: whether it is in degrees, and x and y.
const POSITIONS: [(bool, &str, &str); 3] = [(true, "longitude", "latitude"), (true, "lon", "lat"), (false, "x", "y")];

#[derive(Clone)]
struct Column {
    name: Name,
    /// A null for one of these unsets it too: `pos` for `pos.x`.
    wholes: Vec<Name>,
    is_sampled: bool,
}

#[derive(Clone)]
struct Instance {
    /// One that a step removes stays for that step, for `prev` and `updated`.
    is_alive: bool,
    created_at: u64,
    updated_at: u64,
    cells: Box<[Cell]>,
    place: Option<Box<Place>>,
}

#[derive(Clone)]
pub(super) struct Table {
    pub(super) kind: Arc<Kind>,
    pub(super) share: Option<Share>,
    columns: Vec<Column>,
    columns_by_name: Vec<Option<usize>>,
    positions: Vec<(bool, Name, Name)>,
    /// The columns of [`Motion::FIELDS`], if `distance` reads them.
    motion: Option<[usize; 12]>,
    instances: Slab<Instance>,
    by_key: HashMap<Value, usize>,
    /// The instance that this step updated last. Most look-ups are of that one.
    latest: Option<(Value, usize)>,
    step: u64,
    /// The keys that this step updated or removed.
    pub(super) changed: Vec<Value>,
    removed: Vec<Value>,
    /// About the first event that could not be used.
    pub(super) warning: Option<String>,
    /// About the first coordinate that was no number.
    pub(super) place_warning: Option<String>,
    /// Whether some instance has had a place without a height, and one with.
    pub(super) heights: [bool; 2],
}

/// The key that an event's data gives. Several fields give a string, with `:` between their values.
pub(crate) fn key_of(kind: &Kind, data: &[Field]) -> Option<Value> {
    let part = |key: &Named| data.iter().find(|field| field.name == Some(key.id))?.value.as_ref();
    if let [only] = &kind.keys[..] {
        return part(only).cloned();
    }
    let parts: Option<SmallVec<[_; 4]>> = kind.keys.iter().map(part).collect();
    Some(joined_key(parts?))
}

/// One string for several values. Different values give different strings, and equal ones the same.
pub fn joined_key<'a>(parts: impl IntoIterator<Item = &'a Value>) -> Value {
    let is_plain =
        |word: &str| !word.contains([':', '"']) && word.parse::<f64>().is_err() && word.parse::<bool>().is_err();
    let mut text = String::new();
    for (at, part) in parts.into_iter().enumerate() {
        text += if at > 0 { ":" } else { "" };
        let _ = match part {
            Value::Text(word) if is_plain(word) => write!(text, "{word}"),
            value => write!(text, "{}", value.to_decimal().map_or(value.clone(), Value::Decimal)),
        };
    }
    text.as_str().into()
}

impl Table {
    pub(super) fn new(kind: &Arc<Kind>, names: &Names, has_positions: bool) -> Self {
        let mut table = Self {
            kind: kind.clone(),
            share: None,
            columns: Vec::new(),
            columns_by_name: Vec::new(),
            positions: Vec::new(),
            motion: None,
            instances: Slab::new(),
            by_key: HashMap::new(),
            latest: None,
            step: 0,
            changed: Vec::new(),
            removed: Vec::new(),
            warning: None,
            place_warning: None,
            heights: [false; 2],
        };
        for (is_geographic, x, y) in POSITIONS.into_iter().filter(|_| has_positions) {
            let (x, y) = (names.intern(x), names.intern(y));
            table.add_column(x, false, names);
            table.add_column(y, false, names);
            table.positions.push((is_geographic, x, y));
        }
        table
    }

    pub(super) fn add_column(&mut self, name: Name, is_sampled: bool, names: &Names) {
        if let Some(at) = self.column(name) {
            self.columns[at].is_sampled |= is_sampled;
            return;
        }
        let text = names.text(name);
        let wholes = text.match_indices(['.', '[']).map(|(end, _)| names.intern(&text[..end])).collect();
        self.columns_by_name.resize(self.columns_by_name.len().max(name.index() + 1), None);
        self.columns_by_name[name.index()] = Some(self.columns.len());
        self.columns.push(Column { name, wholes, is_sampled });
    }

    pub(super) fn add_motion(&mut self, names: &Names) {
        self.motion = Some(Motion::FIELDS.map(|field| {
            let name = names.intern(field);
            self.add_column(name, false, names);
            self.column(name).unwrap_or_default()
        }));
    }

    fn column(&self, name: Name) -> Option<usize> {
        *self.columns_by_name.get(name.index())?
    }

    pub(super) fn enter(&mut self, frame: &Frame) {
        self.step = frame.moment.step;
        self.changed.clear();
        while let Some(key) = self.removed.pop() {
            self.latest = None;
            if let Some(id) = self.by_key.remove(&key) {
                self.instances.remove(id);
            }
            if self.by_key.capacity() > 8 * self.by_key.len() + 16 {
                self.shrink();
            }
        }
        for data in frame.events(self.kind.update.id) {
            match key_of(&self.kind, data) {
                Some(key) if self.share.is_some_and(|share| !share.has(&key)) => {}
                Some(key) => self.update(key, data, frame),
                None => self.warn(false, "lacks its key"),
            }
        }
        let Some(removal) = &self.kind.removal else { return };
        for data in frame.events(removal.id) {
            match key_of(&self.kind, data) {
                Some(key) => self.remove(key),
                None => self.warn(true, "lacks its key"),
            }
        }
    }

    fn shrink(&mut self) {
        let mut old = std::mem::take(&mut self.instances);
        self.by_key.shrink_to_fit();
        self.by_key.values_mut().for_each(|id| *id = self.instances.insert(old.remove(*id)));
    }

    #[inline]
    fn get(&self, key: &Value) -> Option<&Instance> {
        let latest = self.latest.as_ref().filter(|(own, _)| own == key).map(|(_, id)| id);
        latest.or_else(|| self.by_key.get(key)).map(|&id| &self.instances[id])
    }

    fn update(&mut self, key: Value, data: &[Field], frame: &Frame) {
        let step = self.step;
        let id = *self.by_key.entry(key.clone()).or_insert_with(|| {
            let cells = vec![Cell::default(); self.columns.len()].into();
            self.instances.insert(Instance {
                is_alive: true,
                created_at: step,
                updated_at: u64::MAX,
                cells,
                place: None,
            })
        });
        let instance = &mut self.instances[id];
        self.latest = Some((key.clone(), id));
        if std::mem::replace(&mut instance.updated_at, step) != step {
            self.changed.push(key);
        }
        for Field { name, value } in data {
            let Some(name) = name else { continue };
            if let Some(value) = value {
                if let Some(at) = self.columns_by_name.get(name.index()).copied().flatten() {
                    instance.cells[at].set(Some(value), frame.moment, self.columns[at].is_sampled);
                }
                continue;
            }
            for (column, cell) in self.columns.iter().zip(&mut instance.cells) {
                if column.name == *name || column.wholes.contains(name) {
                    cell.set(None, frame.moment, column.is_sampled);
                }
            }
        }
        if let Some(columns) = self.motion
            && columns.iter().any(|&column| instance.cells[column].is_set_at(step))
        {
            let is_moved = columns[..3].iter().any(|&column| instance.cells[column].is_set_at(step));
            let time = instance.place.as_ref().filter(|_| !is_moved).map_or(frame.now(), |place| place.time);
            let fields = columns.map(|column| instance.cells[column].value(When::Now, step).and_then(Value::to_f64));
            let given = |at: usize| Some((at, instance.cells[columns[at]].value(When::Now, step)?));
            let odd = (0..columns.len()).filter(|&at| fields[at].is_none()).find_map(given);
            if let Some((at, value)) = odd {
                let (name, field, kind) = (&self.kind.name, Motion::FIELDS[at], value.kind());
                self.place_warning.get_or_insert_with(|| {
                    format!("at step {step}, the `{field}` of a {name} is {kind} ({value}), so it has no `distance`")
                });
            }
            let place = Place::new(time, fields).filter(|_| odd.is_none());
            place.iter().for_each(|place| self.heights[usize::from(place.has_height)] = true);
            match (place, &mut instance.place) {
                (Some(new), Some(old)) => **old = new,
                (new, old) => *old = new.map(Box::new),
            }
        }
    }

    fn remove(&mut self, key: Value) {
        let Some(instance) = self.by_key.get(&key).map(|&id| &mut self.instances[id]) else {
            let twin = if let Value::Text(text) = &key {
                Value::parse_number(text)
            } else {
                Some(key.to_string().as_str().into())
            };
            if let Some(twin) = twin.filter(|twin| self.by_key.contains_key(twin)) {
                self.warn(true, &format!("has the key {key} where the instance has {twin}"));
            }
            return;
        };
        if std::mem::replace(&mut instance.is_alive, false) {
            if instance.updated_at != self.step {
                self.changed.push(key.clone());
            }
            self.removed.push(key);
        }
    }

    #[cold]
    fn warn(&mut self, is_removal: bool, cause: &str) {
        let Kind { name, update, removal, .. } = &*self.kind;
        let (event, verb) =
            removal.as_ref().filter(|_| is_removal).map_or((update, "updates"), |event| (event, "removes"));
        let (step, event) = (self.step, Spelled::quoted(&event.text));
        self.warning.get_or_insert_with(|| format!("at step {step}, {event} {cause}, and so {verb} no {name}"));
    }

    /// Also those that this step removed.
    pub(super) fn keys(&self) -> impl Iterator<Item = &Value> {
        self.by_key.keys()
    }

    pub(super) fn len(&self) -> usize {
        self.instances.len()
    }

    pub(super) fn count_alive(&self) -> usize {
        self.instances.len() - self.removed.len()
    }

    #[inline]
    pub(super) fn is_alive(&self, key: &Value) -> bool {
        self.get(key).is_some_and(|instance| instance.is_alive)
    }

    pub(super) fn is_created(&self, key: &Value) -> bool {
        self.get(key).is_some_and(|instance| instance.created_at == self.step)
    }

    pub(super) fn is_updated(&self, key: &Value, field: Option<Name>) -> bool {
        match field {
            Some(field) => self.cell(key, field, true).is_some_and(|cell| cell.is_set_at(self.step)),
            None => self.get(key).is_some_and(|instance| instance.updated_at == self.step),
        }
    }

    pub(super) fn cell(&self, key: &Value, field: Name, even_if_removed: bool) -> Option<&Cell> {
        let instance = self.get(key).filter(|instance| instance.is_alive || even_if_removed)?;
        Some(&instance.cells[self.column(field)?])
    }

    pub(super) fn place(&self, key: &Value) -> Option<&Place> {
        self.get(key).filter(|instance| instance.is_alive)?.place.as_deref()
    }

    pub(super) fn position(&self, key: &Value) -> Option<(bool, f64, f64)> {
        let number = |field| {
            self.cell(key, field, false)?.value(When::Now, self.step)?.to_f64().filter(|number| number.is_finite())
        };
        self.positions.iter().find_map(|&(is_geographic, x, y)| Some((is_geographic, number(x)?, number(y)?)))
    }
}
