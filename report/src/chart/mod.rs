//! Trajectories, ready to be drawn.

mod builder;
mod downsampling;
mod svg;

use fedmon_acceptor::{Field, Names, Time, Value};
use serde::{Deserialize, Serialize};

pub use self::builder::ChartBuilder;
use crate::terminal::shortened;

/// What a chart shows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ChartOptions {
    /// Whole names, or starts of names followed by `*`. With none, all are shown.
    pub series: Vec<String>,
    pub from: Option<Time>,
    pub to: Option<Time>,
}

/// Series over one axis of superdense time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Chart {
    /// Each step's number, its time after `origin`, its exact time and its index.
    pub(crate) stamps: Vec<(u64, f64, String, u64)>,
    pub(crate) origin: f64,
    /// Points were dropped, but no extreme ones.
    pub(crate) thinned: bool,
    pub(crate) series: Vec<Series>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Series {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// It is a field of an event, and so has a value only at its points.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) sparse: bool,
    /// Each at a position in the stamps.
    pub(crate) points: Vec<(usize, serde_json::Value)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Number,
    Text,
    Event,
    Truth,
}

impl Chart {
    /// The names of its series, from the top down.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.series.iter().map(|series| series.name.as_str())
    }
}

/// A string without its quotes.
fn value_text(value: &Value) -> String {
    match value {
        Value::Text(text) => shortened(text),
        other => other.to_string(),
    }
}

pub(crate) fn data_text(data: &[Field], names: &Names) -> String {
    let datum = |field: &Field| {
        let value = field.value.as_ref().map_or("_".into(), value_text);
        field.name.map_or(value.clone(), |name| format!("{}: {value}", names.text(name)))
    };
    shortened(&data.iter().take(16).map(datum).collect::<Vec<_>>().join(", "))
}
