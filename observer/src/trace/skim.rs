//! The fast way through JSON Lines, for records like those that have come before.
//!
//! A record is values, and the *gaps* of keys and punctuation between them. Each gap remembers
//! which gaps came after it, so most are passed with one comparison. Whatever is unusual or
//! wrong is left to the parser in `jsonl`, which says what a record means.

use fedmon_acceptor::{Field, Name, Step, Value};
use hashbrown::HashMap;

use super::record::{NameCache, Timing};
use super::scalar;

/// With more than this, all are forgotten.
const MAX_GAPS: usize = 1 << 16;
const MAX_GAP_BYTES: usize = 512;
const MAX_DEPTH: usize = 8;

/// What the value after a gap is.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Time,
    Index,
    Federate,
    Event,
    Variable(Name),
    Datum(Option<Name>),
    /// The line ends.
    End,
}

/// An object or an array that is open.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Scope {
    Record,
    Variables(Option<Name>),
    Data(Option<Name>),
    Positions,
}

struct Gap {
    text: Box<[u8]>,
    /// The text and its mask, if it is short.
    short: Option<[(u64, u64); 2]>,
    role: Role,
    /// How many `data` keys it has.
    data_keys: u8,
    /// What is open after it, as a position in `nests`.
    nest: usize,
    /// The last two that followed it.
    next: [usize; 2],
    /// For a variable: the last federate that set it, and its name there.
    prefixed: Option<(Name, Name)>,
}

type GapNumbers = HashMap<Box<[u8]>, usize>;

pub(super) struct Skimmer {
    time_key: String,
    /// The first stands for the start of a line, and matches nothing.
    gaps: Vec<Gap>,
    /// Each set of open scopes, with the gaps that start there.
    nests: Vec<(Vec<Scope>, GapNumbers)>,
    nest_numbers: HashMap<Vec<Scope>, usize>,
    data: Vec<Field>,
}

impl Gap {
    fn new(text: &[u8], role: Role, data_keys: u8, nest: usize) -> Self {
        let half = |from: usize| {
            text.iter()
                .skip(from)
                .take(8)
                .rfold((0, 0), |(word, mask), &byte| (word << 8 | u64::from(byte), mask << 8 | 0xff))
        };
        let short = (1..=16).contains(&text.len()).then(|| [half(0), half(8)]);
        Self { text: text.into(), short, role, data_keys, nest, next: [0; 2], prefixed: None }
    }

    /// A value never starts as a gap goes on, so a gap that the text starts with is the whole gap, or the value is refused.
    #[inline(always)]
    fn starts(&self, bytes: &[u8]) -> bool {
        match (&self.short, bytes.as_chunks().0) {
            (Some([a, b]), &[first, second, ..]) => {
                (u64::from_le_bytes(first) & a.1 ^ a.0) | (u64::from_le_bytes(second) & b.1 ^ b.0) == 0
            }
            _ => !self.text.is_empty() && bytes.starts_with(&self.text),
        }
    }
}

/// A string with no escapes, and the length of that with its quotes.
#[inline(always)]
fn plain_string(text: &str) -> Option<(&str, usize)> {
    let inside = text.strip_prefix('"')?;
    let length = inside.bytes().position(|byte| byte == b'"' || byte == b'\\' || byte < b' ')?;
    (inside.as_bytes()[length] == b'"').then(|| (&inside[..length], length + 2))
}

/// A number as JSON has them, with its value if it is a short whole one.
#[inline(always)]
fn number(text: &str) -> Option<(&str, Option<i64>)> {
    let bytes = text.as_bytes();
    let start = usize::from(bytes.first() == Some(&b'-'));
    let (mut end, mut whole) = (start, 0i64);
    while let Some(digit @ 0..=9) = bytes.get(end).map(|byte| byte.wrapping_sub(b'0')) {
        (end, whole) = (end + 1, whole.wrapping_mul(10).wrapping_add(digit.into()));
    }
    if end == start || (bytes[start] == b'0' && end > start + 1) {
        return None;
    }
    if !matches!(bytes.get(end), Some(b'.' | b'e' | b'E')) {
        return Some((&text[..end], (end <= 18).then(|| if start == 1 { -whole } else { whole })));
    }
    let digits = |from: usize| {
        Some(from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count()).filter(|&end| end > from)
    };
    if bytes[end] == b'.' {
        end = digits(end + 1)?;
    }
    if let Some(b'e' | b'E') = bytes.get(end) {
        end = digits(end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-'))))?;
    }
    Some((&text[..end], None))
}

/// Gives its length.
#[inline(always)]
fn value(text: &str, place: &mut Option<Value>) -> Option<usize> {
    // The place is empty, and a value that is made right there is not copied.
    let mut put = |value| std::mem::forget(place.replace(value));
    match text.as_bytes() {
        [b't', b'r', b'u', b'e', ..] => put(Value::Bool(true)),
        [b'f', b'a', b'l', b's', b'e', ..] => {
            put(Value::Bool(false));
            return Some(5);
        }
        [b'n', b'u', b'l', b'l', ..] => {}
        [b'"', ..] => {
            let (text, length) = plain_string(text)?;
            put(text.into());
            return Some(length);
        }
        _ => {
            let (digits, whole) = number(text)?;
            match whole {
                Some(whole) => put(Value::Int(whole)),
                None => put(Value::parse_number(digits)?),
            }
            return Some(digits.len());
        }
    }
    Some(4)
}

impl Skimmer {
    pub(super) fn new(time_key: &str) -> Self {
        Self {
            time_key: time_key.into(),
            gaps: vec![Gap::new(&[], Role::End, 0, 0)],
            nests: vec![(Vec::new(), HashMap::new())],
            nest_numbers: HashMap::from([(Vec::new(), 0)]),
            data: Vec::new(),
        }
    }

    /// Reads the record that `text` starts with, and gives the length of its line. After `None`, `record` is to be cleared.
    #[inline]
    pub(super) fn read(
        &mut self,
        text: &str,
        names: &mut NameCache,
        record: &mut Step,
        timing: &mut Timing,
    ) -> Option<usize> {
        if self.gaps.len() > MAX_GAPS {
            *self = Self::new(&self.time_key);
        }
        self.data.clear();
        let (mut rest, mut last, mut data_keys) = (text, 0, 0);
        let (mut federate, mut event) = (None, None);
        loop {
            let likely = self.gaps[last].next[0];
            last = if self.gaps[likely].starts(rest.as_bytes()) { likely } else { self.search(last, rest, names)? };
            let gap = &mut self.gaps[last];
            (rest, data_keys) = (rest.get(gap.text.len()..)?, data_keys + u32::from(gap.data_keys));
            let length = match gap.role {
                Role::Variable(name) => {
                    let name = match (federate, gap.prefixed) {
                        (None, _) => name,
                        (Some(federate), Some((same, whole))) if federate == same => whole,
                        (Some(federate), _) => gap.prefixed.insert((federate, names.within(Some(federate), name))).1,
                    };
                    value(rest, record.place(name))?
                }
                Role::Datum(name) => {
                    // A `data` that is null has no datum.
                    let at = self.data.len();
                    self.data.resize_with(at + 1, || Field { name, value: None });
                    value(rest, &mut self.data[at].value)
                        .filter(|_| gap.data_keys == 0 || self.data[at].value.is_some())?
                }
                Role::Time if timing.time.is_none() => {
                    let (time, length) = match number(rest) {
                        Some((digits, Some(whole))) => {
                            (scalar::Rounded { time: whole.into(), ..Default::default() }, digits.len())
                        }
                        Some((digits, None)) => (scalar::time(digits).ok()?, digits.len()),
                        None => plain_string(rest)
                            .and_then(|(date, length)| Some((scalar::time(date.trim()).ok()?, length)))?,
                    };
                    timing.time = Some(time);
                    length
                }
                Role::Index if timing.index.is_none() => {
                    let (digits, whole) = number(rest).filter(|_| !rest.starts_with('-'))?;
                    timing.index = Some(whole? as u64);
                    digits.len()
                }
                role @ (Role::Event | Role::Federate) => {
                    let (name, length) = plain_string(rest).filter(|(name, _)| !name.is_empty())?;
                    let (slot, name) = (if role == Role::Event { &mut event } else { &mut federate }, names.get(name));
                    slot.replace(name).is_none().then_some(())?;
                    if role == Role::Federate {
                        record.rename_variables(|variable| names.within(Some(name), variable));
                    }
                    length
                }
                Role::Time | Role::Index => return None,
                Role::End => break,
            };
            rest = rest.get(length..)?;
        }
        match (event, data_keys) {
            (None, 0) => {}
            (Some(event), 0 | 1) => record.emit(names.within(federate, event), self.data.drain(..)),
            _ => return None,
        }
        Some(text.len() - rest.len())
    }

    /// The gap that `text` starts with, where it is not the one that followed `last` the last time.
    #[inline(never)]
    fn search(&mut self, last: usize, text: &str, names: &mut NameCache) -> Option<usize> {
        let [likely, other] = self.gaps[last].next;
        let found = if self.gaps[other].starts(text.as_bytes()) {
            other
        } else {
            self.look_up(self.gaps[last].nest, text, names)?
        };
        self.gaps[last].next = [found, likely];
        Some(found)
    }

    fn look_up(&mut self, nest: usize, text: &str, names: &mut NameCache) -> Option<usize> {
        // Most gaps end after a colon and its spaces, and can be found without being understood.
        let bytes = &text.as_bytes()[..text.len().min(MAX_GAP_BYTES)];
        let colon = bytes.iter().position(|&byte| byte == b':').map_or(0, |at| at + 1);
        let guess = colon + bytes[colon..].iter().take_while(|&&byte| byte == b' ').count();
        if let Some(&known) =
            self.nests[nest].1.get(&bytes[..guess]).filter(|_| !matches!(bytes.get(guess), Some(b'{' | b'[')))
        {
            return Some(known);
        }
        let mut scopes = self.nests[nest].0.clone();
        let (length, role, data_keys) =
            self.understand(text, &mut scopes, names).filter(|(length, ..)| *length <= MAX_GAP_BYTES)?;
        let after = *self.nest_numbers.entry(scopes).or_insert_with_key(|scopes| {
            self.nests.push((scopes.clone(), HashMap::new()));
            self.nests.len() - 1
        });
        Some(*self.nests[nest].1.entry(bytes[..length].into()).or_insert_with(|| {
            self.gaps.push(Gap::new(&bytes[..length], role, data_keys, after));
            self.gaps.len() - 1
        }))
    }

    /// Reads a gap, with `scopes` open before it and then after it. Gives its length, its role and its `data` keys.
    fn understand(&self, text: &str, scopes: &mut Vec<Scope>, names: &mut NameCache) -> Option<(usize, Role, u8)> {
        let after = |rest: &'_ str, sign: char| {
            rest.strip_prefix(sign).map(|rest| text.len() - rest.trim_start_matches([' ', '\t']).len())
        };
        let mut at = text.len() - text.trim_start_matches([' ', '\t']).len();
        if scopes.is_empty() {
            at = after(&text[at..], '{')?;
            scopes.push(Scope::Record);
        } else {
            while let Some(next) = after(&text[at..], if scopes.last() == Some(&Scope::Positions) { ']' } else { '}' })
            {
                (at, _) = (next, scopes.pop());
                if scopes.is_empty() {
                    return ["\n", "\r\n"]
                        .iter()
                        .find(|end| text[at..].starts_with(**end))
                        .map(|end| (at + end.len(), Role::End, 0));
                }
            }
            at = after(&text[at..], ',')?;
        }
        let mut data_keys = 0;
        loop {
            let scope = *scopes.last().filter(|_| scopes.len() <= MAX_DEPTH)?;
            if scope == Scope::Positions {
                return Some((at, Role::Datum(None), data_keys));
            }
            let (key, length) = plain_string(&text[at..])?;
            at = after(text[at + length..].trim_start_matches([' ', '\t']), ':')?;
            let mut name = |owner| {
                let own = names.get(key);
                names.within(owner, own)
            };
            let (role, inner) = match (scope, key) {
                (Scope::Record, _) if key == self.time_key => (Some(Role::Time), None),
                (Scope::Record, "index") => (Some(Role::Index), None),
                (Scope::Record, "federate") => (Some(Role::Federate), None),
                (Scope::Record, "event") => (Some(Role::Event), None),
                (Scope::Record, "set") => (None, Some(Scope::Variables(None))),
                (Scope::Record, "data") => {
                    data_keys = 1;
                    (Some(Role::Datum(None)), Some(Scope::Data(None)))
                }
                (Scope::Data(owner), _) => {
                    Some(name(owner)).map(|name| (Some(Role::Datum(Some(name))), Some(Scope::Data(Some(name)))))?
                }
                (Scope::Variables(owner), _) => {
                    Some(name(owner)).map(|name| (Some(Role::Variable(name)), Some(Scope::Variables(Some(name)))))?
                }
                _ => Some(name(None)).map(|name| (Some(Role::Variable(name)), Some(Scope::Variables(Some(name)))))?,
            };
            let (next, opened) = match (after(&text[at..], '{'), after(&text[at..], '[')) {
                (Some(next), _) => (next, inner?),
                (_, Some(next)) => {
                    (next, inner.filter(|&inner| inner == Scope::Data(None)).and(Some(Scope::Positions))?)
                }
                _ => return Some((at, role?, data_keys)),
            };
            at = next;
            scopes.push(opened);
        }
    }
}
