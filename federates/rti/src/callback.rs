//! What an RTI tells a federate. A recording has these as JSON, one a line.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum LogicalTime {
    Integer(i64),
    Float(f64),
}

/// An encoded value. It is recorded in hexadecimal.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bytes(pub Vec<u8>);

impl Bytes {
    pub fn hex(bytes: &[u8]) -> String {
        bytes
            .iter()
            .flat_map(|byte| [byte >> 4, byte & 15])
            .filter_map(|digit| char::from_digit(digit.into(), 16))
            .collect()
    }
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&Self::hex(&self.0))
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let bytes = (0..text.len()).step_by(2).map(|at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok());
        bytes.collect::<Option<_>>().map(Self).ok_or_else(|| serde::de::Error::custom("not hexadecimal"))
    }
}

/// An update, an interaction or a removal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Message {
    /// The object's name, or the interaction's class.
    pub name: String,
    pub values: Vec<(String, Bytes)>,
    /// Only if it was sent in time-stamp order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<LogicalTime>,
    /// Empty if the RTI does not say.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub sender: String,
    #[serde(skip)]
    pub tag: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Callback {
    Discovered {
        object: String,
        class: String,
    },
    Reflected(Message),
    Received(Message),
    Removed(Message),
    /// The removal that follows may have passed updates with a time stamp, which are then lost.
    /// If `queued`, some message is known to be waiting.
    Overtaking {
        object: String,
        queued: bool,
    },
    /// All that was sent in time-stamp order before this time has come. `None` if no federate regulates.
    Horizon(Option<LogicalTime>),
    Announced {
        label: String,
        tag: String,
    },
    Synchronized,
    Save,
    Restore,
    ValuesWanted,
    /// A name is reserved, or regulation or constraint is enabled.
    Ready,
    Granted(Option<LogicalTime>),
    Present(String),
    Lost(String),
    /// The RTI does not offer this service, which is named as in the C++ API.
    Lacks(String),
}
