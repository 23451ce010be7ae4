//! MCAP files, such as ROS 2 bags. A message is a step, with an event and variables of its topic's name.

mod definition;
mod message;

use std::collections::BTreeMap;
use std::io::Read;

use fedmon_acceptor::{Field, Name, Step, Time};
use hashbrown::HashMap;
use mcap::records::{Channel, Record};
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};

use self::definition::Definitions;
use super::parts::Parts;
use super::record::{Context, Input, Records, Timing};
use super::scalar::Rounded;
use crate::findings::Findings;
use crate::helics::{Kind, from_text};

pub(super) const MAGIC: &[u8] = mcap::MAGIC;
const MAX_RECORD_BYTES: usize = 64 << 20;
const MAX_SCHEMA_BYTES: usize = 64 << 20;

enum Encoding {
    Ros {
        definitions: Definitions,
        is_cdr: bool,
    },
    Json,
    /// With the cause.
    Unreadable(String),
}

struct Topic {
    text: String,
    name: Name,
    encoding: Encoding,
    /// The first message is decoded in any case, so that a warning about a mistyped name knows the right one.
    is_skipped: bool,
    /// What its last message set.
    variables: Vec<Name>,
    messages: u64,
    misfits: u64,
}

pub(super) struct Mcap {
    input: Box<dyn Read + Send>,
    reader: LinearReader,
    /// Each one's name, encoding and text.
    schemas: HashMap<u16, [String; 3]>,
    schema_bytes: usize,
    topics: BTreeMap<u16, Topic>,
    messages: u64,
}

impl Mcap {
    pub(super) fn new(input: Box<dyn Read + Send>, context: &mut Context) -> Self {
        let options =
            LinearReaderOptions::default().with_record_length_limit(MAX_RECORD_BYTES).with_validate_chunk_crcs(true);
        (context.about.time_column, context.about.time_unit) = (Some("log_time".into()), Some(Time::ONE));
        let reader = LinearReader::new_with_options(options);
        Self { input, reader, schemas: HashMap::new(), schema_bytes: 0, topics: BTreeMap::new(), messages: 0 }
    }
}

impl Topic {
    fn new(channel: &Channel, schema: Option<&[String; 3]>, context: &mut Context) -> Self {
        let encoding = match (channel.message_encoding.as_str(), schema) {
            ("json", _) => Encoding::Json,
            (encoding @ ("cdr" | "ros1"), Some([name, language, text])) if language.ends_with("msg") => {
                let ros = |definitions| Encoding::Ros { definitions, is_cdr: encoding == "cdr" };
                definition::parse(name, text, encoding == "ros1").map_or_else(Encoding::Unreadable, ros)
            }
            ("cdr" | "ros1", _) => Encoding::Unreadable("the file has no `.msg` definition for it".into()),
            (other, _) => Encoding::Unreadable(format!("it is in the encoding `{other}`")),
        };
        let text = channel.topic.trim_start_matches('/').replace('/', ".");
        Self {
            name: context.names.get(&text),
            text,
            encoding,
            is_skipped: false,
            variables: Vec::new(),
            messages: 0,
            misfits: 0,
        }
    }

    fn parts(&self, bytes: &[u8]) -> Option<Parts> {
        match &self.encoding {
            Encoding::Ros { definitions, is_cdr } => message::decode(definitions, bytes, *is_cdr),
            Encoding::Json => Some(from_text(str::from_utf8(bytes).ok()?, Kind::Other)),
            Encoding::Unreadable(_) => Some(Parts::new()),
        }
    }

    fn add(&mut self, bytes: &[u8], context: &mut Context, record: &mut Step) {
        self.messages += 1;
        if self.is_skipped {
            return record.emit(self.name, []);
        }
        self.is_skipped = context.options.may_skip(&self.text);
        let parts = self.parts(bytes);
        self.misfits += u64::from(parts.is_none());
        // Unsetting the topic's own name would unset the topics under it too.
        let may_lack_some = parts.is_none() || matches!(self.encoding, Encoding::Json);
        self.variables.drain(..).filter(|_| may_lack_some).for_each(|name| record.set(name, None));
        let mut fields = Vec::new();
        for (path, value) in parts.unwrap_or_default() {
            let variable = context.names.get(&format!("{}{path}", self.text));
            record.set(variable, value.clone());
            self.variables.push(variable);
            let name = path.strip_prefix('.').map(|member| context.names.get(member));
            fields.extend(value.map(|value| Field { name, value: Some(value) }));
        }
        record.emit(self.name, fields);
    }
}

fn damaged(cause: mcap::McapError) -> String {
    match cause {
        mcap::McapError::UnexpectedEof => "this MCAP file is cut short; `mcap recover` mends that".into(),
        mcap::McapError::RecordTooLarge { .. } | mcap::McapError::ChunkTooLarge(_) => {
            format!("a record has more than {} MiB; leave its topic out with `mcap filter`", MAX_RECORD_BYTES >> 20)
        }
        cause => format!("this MCAP file cannot be read: {cause}"),
    }
}

impl Records for Mcap {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        input.lines.blamed = Some(self.messages + 1);
        while let Some(event) = self.reader.next_event() {
            let (opcode, data) = match event.map_err(damaged)? {
                LinearReadEvent::Record { opcode, data } => (opcode, data),
                LinearReadEvent::ReadRequest(wanted) => {
                    let read = self.input.read(self.reader.insert(wanted.clamp(1 << 12, 1 << 20)));
                    self.reader.notify_read(read.map_err(|cause| format!("cannot read: {cause}"))?);
                    continue;
                }
            };
            if ![mcap::records::op::SCHEMA, mcap::records::op::CHANNEL, mcap::records::op::MESSAGE].contains(&opcode) {
                continue;
            }
            match mcap::parse_record(opcode, data).map_err(damaged)? {
                Record::Schema { header, data } if !self.schemas.contains_key(&header.id) => {
                    self.schema_bytes += data.len();
                    self.schemas
                        .insert(header.id, [header.name, header.encoding, String::from_utf8_lossy(&data).into()]);
                }
                Record::Channel(channel) if !self.topics.contains_key(&channel.id) => {
                    let schema = self.schemas.get(&channel.schema_id);
                    self.schema_bytes += schema.map_or(0, |[.., text]| text.len());
                    self.topics.insert(channel.id, Topic::new(&channel, schema, &mut input.context));
                }
                Record::Message { header, data } => {
                    let topic = self.topics.get_mut(&header.channel_id).ok_or("a message comes before its channel")?;
                    topic.add(&data, &mut input.context, record);
                    let time = Time::from_nanos(header.log_time.into()).unwrap_or_default();
                    timing.time = Some(Rounded { time, remainder: 0, is_date: true });
                    self.messages += 1;
                    return Ok(true);
                }
                _ => {}
            }
            if self.schema_bytes > MAX_SCHEMA_BYTES {
                return Err(format!("its topics' definitions have more than {} MiB", MAX_SCHEMA_BYTES >> 20));
            }
        }
        Ok(false)
    }

    fn may_be_unsorted(&self) -> bool {
        true
    }

    fn findings(&self, file: &str) -> Findings {
        let mut findings = Findings::default();
        for Topic { text, encoding, misfits, messages, is_skipped, .. } in self.topics.values() {
            if let (Encoding::Unreadable(cause), 1.., false) = (encoding, messages, is_skipped) {
                findings
                    .warnings
                    .push(format!("{file}: the messages of `{text}` are events with no data, since {cause}"));
            }
            if *misfits > 0 && !is_skipped {
                findings.gaps.push(format!("{file}: {misfits} messages of `{text}` do not fit their definition"));
            }
        }
        findings
    }
}
