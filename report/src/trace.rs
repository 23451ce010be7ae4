//! Steps as JSON Lines.

use std::io::{self, Write};

use fedmon_acceptor::internal::MESSAGE;
use fedmon_acceptor::{Name, Names, Step, Value};

/// Writes a trace that `fedmon check` reads back as the same steps.
pub struct TraceWriter<W> {
    out: W,
    names: Names,
    /// By name, in quotes.
    texts: Vec<String>,
    /// It is left out, so that one run has one trace, however it was seen.
    message: Name,
}

impl<W: Write> TraceWriter<W> {
    /// It does not buffer.
    pub fn new(out: W, names: &Names) -> Self {
        Self { out, names: names.clone(), texts: Vec::new(), message: names.intern(MESSAGE) }
    }

    pub fn get_mut(&mut self) -> &mut W {
        &mut self.out
    }

    /// A record for each event, and one for the variables. An empty step is a record too.
    pub fn write(&mut self, step: &Step) -> io::Result<()> {
        let message = self.message;
        let events = || step.events().filter(move |event| event.name != message);
        for event in events() {
            self.open(step)?;
            self.out.write_all(b", \"event\": ")?;
            self.name(event.name)?;
            let by_name = event.data.iter().any(|field| field.name.is_some());
            for (position, field) in event.data.iter().enumerate() {
                self.out.write_all(if position > 0 {
                    &b", "[..]
                } else if by_name {
                    b", \"data\": {"
                } else {
                    b", \"data\": ["
                })?;
                match field.name {
                    Some(name) => self.name(name).and_then(|()| self.out.write_all(b": "))?,
                    None if by_name => write!(self.out, "\"{position}\": ")?,
                    None => {}
                }
                self.value(&field.value)?;
            }
            self.out.write_all(if event.data.is_empty() {
                &b"}\n"[..]
            } else if by_name {
                b"}}\n"
            } else {
                b"]}\n"
            })?;
        }
        if step.assignments().is_empty() && events().next().is_some() {
            return Ok(());
        }
        self.open(step)?;
        for (position, (name, value)) in step.assignments().iter().enumerate() {
            self.out.write_all(if position > 0 { &b", "[..] } else { b", \"set\": {" })?;
            self.name(*name)?;
            self.out.write_all(b": ")?;
            self.value(value)?;
        }
        self.out.write_all(if step.assignments().is_empty() { &b"}\n"[..] } else { b"}}\n" })
    }

    fn open(&mut self, step: &Step) -> io::Result<()> {
        write!(self.out, "{{\"time\": {}, \"index\": {}", step.stamp.time, step.stamp.index)
    }

    fn name(&mut self, name: Name) -> io::Result<()> {
        if self.texts.len() <= name.index() {
            self.texts.resize(name.index() + 1, String::new());
        }
        if self.texts[name.index()].is_empty() {
            self.texts[name.index()] = serde_json::to_string(self.names.text(name).as_str())?;
        }
        self.out.write_all(self.texts[name.index()].as_bytes())
    }

    fn value(&mut self, value: &Option<Value>) -> io::Result<()> {
        match value {
            Some(Value::Text(text)) => Ok(serde_json::to_writer(&mut self.out, text.as_str())?),
            // JSON has no word for infinity, but readers take this number for it.
            Some(Value::Float(float)) if float.is_infinite() => write!(self.out, "{}e999", float.signum()),
            Some(Value::Float(float)) if float.is_nan() => self.out.write_all(b"null"),
            Some(value) => write!(self.out, "{value}"),
            None => self.out.write_all(b"null"),
        }
    }
}
