//! A speculative parser for JSON Lines, which predicts that a record has the shape of earlier ones.
//!
//! A record is values, and the *separators* of keys and punctuation between them. Each separator remembers
//! which ones came after it, so most are matched with one comparison. Whatever is unusual or
//! wrong is left to the parser in `jsonl`, which defines what a record means.

use fedmon_acceptor::{Name, Step, Value};
use hashbrown::HashMap;

use super::record::{NameCache, Timing, put};
use super::scalar;

/// With more separators than this, the parser starts afresh.
const MAX_SEPARATORS: usize = 1 << 16;
const MAX_SEPARATOR_BYTES: usize = 512;
const MAX_DEPTH: usize = 8;

/// What the value after a separator is.
#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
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

struct Separator {
    text: Box<[u8]>,
    head: Prefix,
    role: Role,
    /// How many `data` keys it has.
    data_keys: u8,
    /// What is open after it, as a position in `contexts`.
    context: usize,
    /// The last two that followed it.
    next: [usize; 2],
    /// For a variable: the last federate that set it, and its name there.
    prefixed: Option<(Name, Name)>,
    /// For an event or a federate: the last short names that followed, with their quotes.
    names: [Option<(Prefix, Name)>; 2],
}

type SeparatorNumbers = HashMap<Box<[u8]>, usize>;

pub(super) struct SpeculativeParser {
    time_key: String,
    /// The first stands for the start of a line, and matches nothing.
    separators: Vec<Separator>,
    /// Each set of open scopes, with the separators that start there.
    contexts: Vec<(Vec<Scope>, SeparatorNumbers)>,
    context_numbers: HashMap<Vec<Scope>, usize>,
}

/// Up to 16 bytes, to be compared at once.
#[derive(Clone, Copy)]
struct Prefix {
    bytes: u128,
    mask: u128,
    length: usize,
}

impl Prefix {
    /// That of the empty text matches nothing.
    fn of(text: &[u8]) -> Self {
        let (mut bytes, length) = ([0; 16], text.len().min(16));
        bytes[..length].copy_from_slice(&text[..length]);
        let mask = !u128::MAX.unbounded_shl(8 * length as u32);
        Self { bytes: if length == 0 { 1 } else { u128::from_le_bytes(bytes) }, mask, length }
    }

    #[inline(always)]
    fn starts(&self, bytes: &[u8; 16]) -> bool {
        u128::from_le_bytes(*bytes) & self.mask == self.bytes
    }
}

impl Separator {
    fn new(text: &[u8], role: Role, data_keys: u8, context: usize) -> Self {
        let head = Prefix::of(text);
        Self { text: text.into(), head, role, data_keys, context, next: [0; 2], prefixed: None, names: [None; 2] }
    }

    /// The name that is the string at `at`, and its length with its quotes.
    #[inline(always)]
    fn name(&mut self, text: &str, at: usize, names: &mut NameCache) -> Option<(Name, usize)> {
        if let Some(head) = text.as_bytes()[at..].first_chunk()
            && let Some((own, name)) = self.names.iter().flatten().find(|(own, _)| own.starts(head))
        {
            return Some((*name, own.length));
        }
        let (name, length) = plain_string(text, at).filter(|(name, _)| !name.is_empty())?;
        let name = names.get(name);
        if length <= 16 {
            self.names = [Some((Prefix::of(&text.as_bytes()[at..at + length]), name)), self.names[0]];
        }
        Some((name, length))
    }

    /// No value starts with what could continue a separator. So a matching prefix is the whole separator,
    /// or else the value after it fails to parse.
    #[inline(always)]
    fn starts(&self, bytes: &[u8]) -> bool {
        match bytes.first_chunk() {
            Some(head) if !self.head.starts(head) => false,
            Some(_) if self.text.len() <= 16 => true,
            _ => !self.text.is_empty() && bytes.starts_with(&self.text),
        }
    }
}

/// The string with no escapes that is at `at`, and its length with its quotes.
#[inline(always)]
fn plain_string(text: &str, at: usize) -> Option<(&str, usize)> {
    let inside = text.as_bytes().get(at..)?.strip_prefix(b"\"")?;
    let length = inside.iter().position(|&byte| byte == b'"' || byte == b'\\' || byte < b' ')?;
    (inside[length] == b'"').then(|| (&text[at + 1..at + 1 + length], length + 2))
}

/// The length of a number as JSON has them, and its value if it is a short whole one.
#[inline(always)]
fn number(bytes: &[u8]) -> Option<(usize, Option<i64>)> {
    let unsigned = bytes.strip_prefix(b"-").unwrap_or(bytes);
    let ((count, whole), start) = (scalar::digits(unsigned), bytes.len() - unsigned.len());
    let mut end = start + count;
    if count == 0 || (count > 1 && unsigned[0] == b'0') {
        return None;
    }
    if !matches!(bytes.get(end), Some(b'.' | b'e' | b'E')) {
        return Some((end, (count <= 18).then(|| if start == 1 { -whole } else { whole })));
    }
    let digits = |from: usize| Some(from + scalar::digits(&bytes[from..]).0).filter(|&end| end > from);
    if bytes[end] == b'.' {
        end = digits(end + 1)?;
    }
    if let Some(b'e' | b'E') = bytes.get(end) {
        end = digits(end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-'))))?;
    }
    Some((end, None))
}

/// Reads the value that `rest`, the end of `text`, starts with. Gives its length.
#[inline(always)]
fn value(text: &str, rest: &[u8], place: &mut Option<Value>) -> Option<usize> {
    let at = text.len() - rest.len();
    if rest.starts_with(b"false") {
        put(place, Value::Bool(false));
        Some(5)
    } else if rest.starts_with(b"true") {
        put(place, Value::Bool(true));
        Some(4)
    } else if rest.starts_with(b"\"") {
        let (text, length) = plain_string(text, at)?;
        put(place, text.into());
        Some(length)
    } else if let Some((length, whole)) = number(rest) {
        match whole {
            Some(whole) => put(place, Value::Int(whole)),
            None if length > 16 && rest[..length].iter().any(|&byte| matches!(byte, b'.' | b'e' | b'E')) => {
                put(place, Value::Float(text[at..at + length].parse().ok()?))
            }
            None => match scalar::fraction(rest) {
                Some((own, float)) if own == length => put(place, Value::Float(float)),
                _ => put(place, Value::parse_number(&text[at..at + length])?),
            },
        }
        Some(length)
    } else {
        rest.starts_with(b"null").then_some(4)
    }
}

impl SpeculativeParser {
    pub(super) fn new(time_key: &str) -> Self {
        Self {
            time_key: time_key.into(),
            separators: vec![Separator::new(&[], Role::End, 0, 0)],
            contexts: vec![(Vec::new(), HashMap::new())],
            context_numbers: HashMap::from([(Vec::new(), 0)]),
        }
    }

    /// Adds the record that `text` starts with, and gives the length of its line. After `None`, that is to be undone.
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        text: &str,
        names: &mut NameCache,
        record: &mut Step,
        timing: &mut Timing,
    ) -> Option<usize> {
        if self.separators.len() > MAX_SEPARATORS {
            *self = Self::new(&self.time_key);
        }
        let first = record.assignments().len();
        let (mut rest, mut last, mut likely, mut data_keys) = (text.as_bytes(), 0, self.separators[0].next[0], 0);
        let (mut federate, mut event) = (None, None);
        let at = |rest: &[u8]| text.len() - rest.len();
        loop {
            let mut separator = &mut self.separators[likely];
            if !separator.starts(rest) {
                likely = self.search(last, text.get(at(rest)..)?, names)?;
                separator = &mut self.separators[likely];
            }
            (last, likely) = (likely, separator.next[0]);
            (rest, data_keys) = (rest.get(separator.text.len()..)?, data_keys + u32::from(separator.data_keys));
            let length = match separator.role {
                Role::Variable(name) => {
                    let name = match (federate, separator.prefixed) {
                        (None, _) => name,
                        (Some(federate), Some((same, whole))) if federate == same => whole,
                        (Some(federate), _) => {
                            separator.prefixed.insert((federate, names.within(Some(federate), name))).1
                        }
                    };
                    value(text, rest, record.place(name))?
                }
                Role::Datum(name) => {
                    let place = record.place_datum(name);
                    // A `data` that is null has no datum.
                    value(text, rest, place).filter(|_| separator.data_keys == 0 || place.is_some())?
                }
                Role::Time if timing.time.is_none() => match number(rest) {
                    Some((length, Some(whole))) => {
                        timing.time = Some(whole.into());
                        length
                    }
                    number => {
                        let number = number.map(|(length, _)| (&text[at(rest)..][..length], length));
                        let (time, length) = number.or_else(|| plain_string(text, at(rest)))?;
                        timing.time = Some(scalar::time(time.trim()).ok()?);
                        length
                    }
                },
                Role::Index if timing.index.is_none() => {
                    let (length, whole) = number(rest).filter(|_| !rest.starts_with(b"-"))?;
                    timing.index = Some(whole? as u64);
                    length
                }
                role @ (Role::Event | Role::Federate) => {
                    let (name, length) = separator.name(text, at(rest), names)?;
                    let slot = if role == Role::Event { &mut event } else { &mut federate };
                    slot.replace(name).is_none().then_some(())?;
                    if role == Role::Federate {
                        record.rename_variables_from(first, |variable| names.within(Some(name), variable));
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
            (Some(event), 0 | 1) => record.emit(names.within(federate, event), []),
            _ => return None,
        }
        Some(at(rest))
    }

    /// The separator that `text` starts with, where it is not the one that followed `last` the last time.
    #[inline(never)]
    fn search(&mut self, last: usize, text: &str, names: &mut NameCache) -> Option<usize> {
        let [likely, other] = self.separators[last].next;
        let found = if self.separators[other].starts(text.as_bytes()) {
            other
        } else {
            self.look_up(self.separators[last].context, text, names)?
        };
        self.separators[last].next = [found, likely];
        Some(found)
    }

    fn look_up(&mut self, context: usize, text: &str, names: &mut NameCache) -> Option<usize> {
        // Most separators end after a colon and its spaces, and can be found without being parsed.
        let bytes = &text.as_bytes()[..text.len().min(MAX_SEPARATOR_BYTES)];
        let colon = bytes.iter().position(|&byte| byte == b':').map_or(0, |at| at + 1);
        let guess = colon + bytes[colon..].iter().take_while(|&&byte| byte == b' ').count();
        if let Some(&known) =
            self.contexts[context].1.get(&bytes[..guess]).filter(|_| !matches!(bytes.get(guess), Some(b'{' | b'[')))
        {
            return Some(known);
        }
        let mut scopes = self.contexts[context].0.clone();
        let (length, role, data_keys) =
            self.parse_separator(text, &mut scopes, names).filter(|(length, ..)| *length <= MAX_SEPARATOR_BYTES)?;
        let after = *self.context_numbers.entry(scopes).or_insert_with_key(|scopes| {
            self.contexts.push((scopes.clone(), HashMap::new()));
            self.contexts.len() - 1
        });
        Some(*self.contexts[context].1.entry(bytes[..length].into()).or_insert_with(|| {
            self.separators.push(Separator::new(&bytes[..length], role, data_keys, after));
            self.separators.len() - 1
        }))
    }

    /// Reads a separator, with `scopes` open before it and then after it. Gives its length, its role and its `data` keys.
    fn parse_separator(&self, text: &str, scopes: &mut Vec<Scope>, names: &mut NameCache) -> Option<(usize, Role, u8)> {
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
            let (key, length) = plain_string(text, at)?;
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
