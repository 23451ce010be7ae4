//! JSON Lines, the native format.

use fedmon_acceptor::{Field, Name, Step, Time, Value};
use jiter::{Jiter, JiterError, JiterErrorType, Peek};

use super::documents::Documents;
use super::error::excerpt;
use super::plain::PlainRecords;
use super::record::{Context, Input, NameCache, Records, Timing};
use super::scalar;
use super::speculative::SpeculativeParser;
use super::times::{Times, titles};

const MAX_NESTING: usize = 64;
/// How deep a key is looked for that may have the time.
const MAX_TIME_DEPTH: usize = 4;

#[derive(Default)]
pub(crate) struct JsonLines {
    /// The key that gives the time, once a record has shown it.
    time_key: Option<String>,
    /// The keys that give the day, if that time is only a clock.
    day_keys: Vec<String>,
    /// The time's key is a path through objects.
    is_time_nested: bool,
    /// The records are not one a line.
    documents: Option<Documents>,
    speculative: Option<SpeculativeParser>,
    /// While there is no time key, the first that may be meant as one.
    likely_time_key: Option<String>,
    variables: Vec<Field>,
    data: Vec<Field>,
}

enum Fault {
    Syntax(JiterError),
    Meaning(String),
}

impl From<JiterError> for Fault {
    fn from(error: JiterError) -> Self {
        Self::Syntax(error)
    }
}

impl From<String> for Fault {
    fn from(cause: String) -> Self {
        Self::Meaning(cause)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Key {
    Time,
    Index,
    Federate,
    Event,
    Data,
    Set,
    Variable(Name),
}

impl Records for JsonLines {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        if let Some(speculative) = &mut self.speculative {
            if let Some(length) = speculative.read(input.lines.ahead(), &mut input.context.names, record, timing) {
                input.lines.pass(length, 1);
                return Ok(true);
            }
            record.clear();
        }
        let mut documents = self.documents.take();
        let more = match &mut documents {
            Some(documents) => documents.advance(&mut input.lines)?,
            None => input.lines.advance_to_text()?,
        };
        let read =
            more.then(|| self.record(documents.as_ref().map(|documents| documents.record.as_str()), input, record));
        self.documents = documents;
        *timing = read.transpose()?.unwrap_or_default();
        Ok(more)
    }

    fn read_plain(&mut self, input: &mut Input, records: &mut PlainRecords) {
        if let Some(speculative) = &mut self.speculative {
            records.fill(input, |text, context, record, timing| {
                speculative.read(text, &mut context.names, record, timing)
            });
        }
    }

    /// It would lack its closing brace.
    fn can_hide_a_cut(&self) -> bool {
        false
    }

    fn likely_time_key(&self) -> Option<&str> {
        self.likely_time_key.as_deref()
    }
}

impl JsonLines {
    /// `first` is the first line.
    pub(crate) fn new(first: &str) -> Self {
        let spreads = first.starts_with('[') || first.trim_end().ends_with(['{', ',']);
        Self { documents: spreads.then(Documents::default), ..Self::default() }
    }

    fn record(&mut self, document: Option<&str>, input: &mut Input, record: &mut Step) -> Result<Timing, String> {
        let line = document.unwrap_or(input.lines.line());
        if self.time_key.is_none() {
            let (context, keys) = (&mut input.context, keys(line, None, 0));
            let is_candidate = |key: &&str| !key.contains('.') || context.options.time_column.is_some();
            self.time_key = context.time_among(keys.iter().map(String::as_str).filter(is_candidate)).map(Into::into);
            self.is_time_nested = self.time_key.as_ref().is_some_and(|key| nested_value(line, key, true).is_some());
            let (titles, time) = (
                Vec::from_iter(keys.iter().map(String::as_str)),
                keys.iter().position(|key| Some(key) == self.time_key.as_ref()),
            );
            self.day_keys = context.day_positions(&titles, time).into_iter().map(|at| keys[at].clone()).collect();
            let is_plain = document.is_none() && !self.is_time_nested && context.times.are_plain();
            self.speculative = self.time_key.as_deref().filter(|_| is_plain).map(SpeculativeParser::new);
            context.about.time_column.clone_from(&self.time_key);
            match (&self.time_key, &context.options.time_column) {
                (None, Some(column)) if !keys.is_empty() => return Err(format!("this record has no `{column}` key")),
                (None, None) if !self.likely_time_key.as_deref().is_some_and(titles::is_clear) => {
                    let likely = titles::likeliest(&keys).map(String::from);
                    self.likely_time_key = likely.or(self.likely_time_key.take());
                }
                _ => {}
            }
        }
        let described = |fault| match fault {
            Fault::Meaning(cause) => cause,
            Fault::Syntax(error) => describe(&error, line),
        };
        let Context { names, times, .. } = &mut input.context;
        for (part, key) in self.day_keys.iter().enumerate() {
            if let Some(text) = nested_value(line, key, false) {
                times.set_day(part, text.trim_matches('"').into());
            }
        }
        let mut timing = self.parse(line, names, times, record).map_err(described)?;
        if let Some(time) =
            self.time_key.as_ref().filter(|_| self.is_time_nested).and_then(|key| nested_value(line, key, true))
        {
            let mut parser = Parser::new(time, names);
            timing.time =
                parser.json.peek().map_err(Into::into).and_then(|peek| parser.time(peek, times)).map_err(described)?;
        }
        Ok(timing)
    }

    pub(crate) fn parse_data(text: &str, names: &mut NameCache, data: &mut Vec<Field>) -> Result<(), String> {
        let mut parser = Parser::new(text, names);
        parser.data(data).and_then(|()| Ok(parser.json.finish()?)).map_err(|fault| match fault {
            Fault::Meaning(cause) => cause,
            Fault::Syntax(_) => format!("the data {} is not valid JSON", excerpt(text)),
        })
    }

    fn parse(
        &mut self,
        line: &str,
        names: &mut NameCache,
        times: &mut Times,
        record: &mut Step,
    ) -> Result<Timing, Fault> {
        let time_key = self.time_key.as_deref().unwrap_or("time");
        let classify = |key: &str, names: &mut NameCache| match key {
            _ if key == time_key => Key::Time,
            "index" => Key::Index,
            "federate" => Key::Federate,
            "event" => Key::Event,
            "data" => Key::Data,
            "set" => Key::Set,
            _ => Key::Variable(names.get(key)),
        };

        let mut parser = Parser::new(line, names);
        let (mut timing, mut federate, mut event, mut data) = (Timing::default(), None, None, None);
        self.variables.clear();
        let mut next = parser.json.next_object()?.map(|key| classify(key, parser.names));
        while let Some(key) = next {
            let peek = parser.json.peek()?;
            match key {
                Key::Time => once("time", &mut timing.time, parser.time(peek, times)?)?,
                Key::Index => once("index", &mut timing.index, parser.index(peek)?)?,
                Key::Federate => once("federate", &mut federate, parser.name("federate", peek)?)?,
                Key::Event => once("event", &mut event, parser.name("event", peek)?)?,
                Key::Set if peek == Peek::Object || peek == Peek::Null => {
                    parser.members(peek, None, &mut self.variables, 0)?
                }
                Key::Set => {
                    return Err(Fault::Meaning("`set` must be an object, as in \"set\": {\"speed\": 3}".into()));
                }
                Key::Variable(name) => parser.value(peek, Some(name), &mut self.variables, 0)?,
                Key::Data => {
                    once("data", &mut data, Some(parser.json.current_index()))?;
                    self.data.clear();
                    parser.data(&mut self.data)?;
                }
            }
            next = parser.json.next_key()?.map(|key| classify(key, parser.names));
        }
        parser.json.finish()?;

        match (event, data) {
            (Some(event), _) => record.emit(names.within(federate, event), self.data.drain(..)),
            // Without an event, `data` is a key like any other.
            (None, Some(start)) => {
                let name = names.get("data");
                let mut parser = Parser::new(&line[start..], names);
                let peek = parser.json.peek()?;
                parser.value(peek, Some(name), &mut self.variables, 0)?;
                self.data.clear();
            }
            (None, None) => {}
        }
        for Field { name, value } in self.variables.drain(..) {
            name.into_iter().for_each(|name| record.set(names.within(federate, name), value.clone()));
        }
        Ok(timing)
    }
}

/// The keys of an object and the texts of their values, up to its first fault.
fn members(object: &str) -> Vec<(String, &str)> {
    let mut json = Jiter::new(object.as_bytes()).with_allow_inf_nan();
    let (mut members, mut next) = (Vec::new(), json.next_object().ok().flatten().map(String::from));
    while let Some(key) = next {
        let start = json.current_index();
        let is_whole = json.next_skip().is_ok();
        members.push((key, if is_whole { object[start..json.current_index()].trim_start() } else { "" }));
        next = json.next_key().ok().flatten().filter(|_| is_whole).map(String::from);
    }
    members
}

/// The keys of a record, and after each the paths of those that are nested in it.
fn keys(object: &str, owner: Option<&str>, depth: usize) -> Vec<String> {
    let mut found = Vec::new();
    for (key, value) in members(object) {
        let path = owner.map_or(key.clone(), |owner| format!("{owner}.{key}"));
        let nested = if depth < MAX_TIME_DEPTH { keys(value, Some(&path), depth + 1) } else { Vec::new() };
        found.extend([path].into_iter().chain(nested));
    }
    found
}

/// The text of the value at a dotted path. At the top, a key that is the whole path does not count as nested.
fn nested_value<'a>(object: &'a str, path: &str, is_top: bool) -> Option<&'a str> {
    members(object).into_iter().find_map(|(key, value)| match path.strip_prefix(&key)? {
        "" => (!is_top).then_some(value),
        rest => nested_value(value, rest.strip_prefix('.')?, false),
    })
}

/// `{"sec": 5, "nanosec": 7}`, as ROS and Protocol Buffers have times.
fn ros_stamp(object: &str) -> Option<scalar::Rounded> {
    let members = members(object);
    let part = |keys: [&str; 3]| members.iter().find(|(key, _)| keys.contains(&key.as_str()))?.1.parse::<i64>().ok();
    let (seconds, nanos) = (part(["sec", "secs", "seconds"])?, part(["nanosec", "nsecs", "nanos"])?);
    let time = Time::from_nanos(i128::from(seconds) * Time::ONE.nanos() + i128::from(nanos))?;
    Some(scalar::Rounded { time, remainder: 0, is_date: true })
}

fn once<T>(key: &str, slot: &mut Option<T>, value: Option<T>) -> Result<(), String> {
    match std::mem::replace(slot, value) {
        Some(_) => Err(format!("this record has two `{key}` keys")),
        None => Ok(()),
    }
}

fn describe(error: &JiterError, line: &str) -> String {
    let column = line.char_indices().take_while(|&(at, _)| at < error.index).count() + 1;
    let cause = match &error.error_type {
        JiterErrorType::JsonError(cause) => cause.to_string().replace("EOF", "the line ends"),
        JiterErrorType::WrongType { .. } => "a record must be an object".into(),
    };
    let quotes = if line.contains(['“', '”']) { "; JSON takes straight quotes" } else { "" };
    format!("bad JSON at column {column}: {cause}, in {}{quotes}", excerpt(line.trim()))
}

struct Parser<'a> {
    json: Jiter<'a>,
    names: &'a mut NameCache,
    in_data: bool,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, names: &'a mut NameCache) -> Self {
        Self { json: Jiter::new(text.as_bytes()).with_allow_inf_nan(), names, in_data: false }
    }

    /// The digits themselves, since a float would lose some.
    fn number(&mut self, peek: Peek) -> Result<&str, Fault> {
        Ok(str::from_utf8(self.json.known_number_bytes(peek)?).unwrap_or_default())
    }

    fn time(&mut self, peek: Peek, times: &mut Times) -> Result<Option<scalar::Rounded>, Fault> {
        const RULE: &str = "the time must be a number or an ISO 8601 date";
        Ok(Some(match peek {
            Peek::String => times.read(self.json.known_str()?.trim())?,
            Peek::Object => {
                let start = self.json.current_index();
                self.json.known_skip(peek)?;
                let stamp = String::from_utf8_lossy(self.json.slice_to_current(start));
                ros_stamp(&stamp).ok_or_else(|| format!("{RULE}, not {}", excerpt(&stamp)))?
            }
            _ if peek.is_num() => times.read(self.number(peek)?)?,
            _ => return self.mistyped(RULE, peek),
        }))
    }

    fn index(&mut self, peek: Peek) -> Result<Option<u64>, Fault> {
        match peek {
            Peek::Null => Ok(self.json.known_null().map(|()| None)?),
            Peek::String => Ok(Some(scalar::index(self.json.known_str()?.trim())?)),
            _ if peek.is_num() => Ok(Some(scalar::index(self.number(peek)?)?)),
            _ => self.mistyped("the index must be a whole number from 0 up", peek),
        }
    }

    fn name(&mut self, key: &str, peek: Peek) -> Result<Option<Name>, Fault> {
        match peek {
            Peek::Null => Ok(self.json.known_null().map(|()| None)?),
            Peek::String => {
                Ok(Some(self.json.known_str()?).filter(|text| !text.is_empty()).map(|text| self.names.get(text)))
            }
            _ => self.mistyped(&format!("the {key} must be a string"), peek),
        }
    }

    fn mistyped<T>(&mut self, rule: &str, peek: Peek) -> Result<T, Fault> {
        let start = self.json.current_index();
        self.json.known_skip(peek)?;
        Err(format!("{rule}, not {}", excerpt(&String::from_utf8_lossy(self.json.slice_to_current(start)))).into())
    }

    /// An object is data by name, an array data by position, and anything else one datum.
    fn data(&mut self, data: &mut Vec<Field>) -> Result<(), Fault> {
        self.in_data = true;
        let read = self.fields(data);
        self.in_data = false;
        read
    }

    fn fields(&mut self, data: &mut Vec<Field>) -> Result<(), Fault> {
        match self.json.peek()? {
            peek @ (Peek::Object | Peek::Null) => self.members(peek, None, data, 0),
            Peek::Array => {
                let mut next = self.json.known_array()?;
                while let Some(peek) = next {
                    let start = self.json.current_index();
                    // One position holds one value, so a nested one is kept as its text.
                    if peek == Peek::Object || peek == Peek::Array {
                        self.json.known_skip(peek)?;
                        data.push(Field {
                            name: None,
                            value: Some((*String::from_utf8_lossy(self.json.slice_to_current(start))).into()),
                        });
                    } else {
                        self.value(peek, None, data, 0)?;
                    }
                    next = self.json.array_step()?;
                }
                Ok(())
            }
            peek => self.value(peek, None, data, 0),
        }
    }

    fn members(&mut self, peek: Peek, owner: Option<Name>, out: &mut Vec<Field>, depth: usize) -> Result<(), Fault> {
        if peek == Peek::Null {
            return Ok(self.json.known_null()?);
        }
        let mut next = self.json.known_object()?.map(|key| self.names.get(key));
        while let Some(key) = next {
            let (name, peek) = (self.names.within(owner, key), self.json.peek()?);
            self.value(peek, Some(name), out, depth + 1)?;
            next = self.json.next_key()?.map(|key| self.names.get(key));
        }
        Ok(())
    }

    fn value(&mut self, peek: Peek, name: Option<Name>, out: &mut Vec<Field>, depth: usize) -> Result<(), Fault> {
        let value = match peek {
            Peek::True | Peek::False => Some(self.json.known_bool(peek)?.into()),
            Peek::String => Some(self.json.known_str()?.into()),
            Peek::Null => self.json.known_null().map(|()| None)?,
            _ if depth > MAX_NESTING => {
                return Err(format!("this record nests deeper than {MAX_NESTING} levels").into());
            }
            Peek::Object => return self.members(peek, name, out, depth),
            Peek::Array => return self.elements(name, out, depth),
            _ if peek.is_num() => Value::parse_number(self.number(peek)?).filter(|_| peek != Peek::NaN),
            _ => return self.mistyped("expected a value", peek),
        };
        out.push(Field { name, value });
        Ok(())
    }

    fn elements(&mut self, array: Option<Name>, out: &mut Vec<Field>, depth: usize) -> Result<(), Fault> {
        // This unsets the elements of a longer array that was there before.
        out.extend((!self.in_data).then_some(Field { name: array, value: None }));
        let (mut next, mut position) = (self.json.known_array()?, 0);
        while let Some(peek) = next {
            let name = self.names.element(array, position);
            self.value(peek, Some(name), out, depth + 1)?;
            (next, position) = (self.json.array_step()?, position + 1);
        }
        Ok(())
    }
}
