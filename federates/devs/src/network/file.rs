//! A network map as it is written.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, SeqAccess, Visitor};
use toml::Spanned;

pub(super) type Text = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MapFile {
    #[serde(default)]
    pub(super) simulated: BTreeMap<Text, Simulated>,
    #[serde(default)]
    pub(super) grpc: BTreeMap<Text, Grpc>,
    #[serde(default)]
    pub(super) mqtt: BTreeMap<Text, Mqtt>,
    #[serde(default, alias = "inputs")]
    pub(super) sensors: BTreeMap<Text, Endpoints>,
    #[serde(default, alias = "outputs")]
    pub(super) actuators: BTreeMap<Text, Endpoints>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Simulated {
    pub(super) model: Text,
    pub(super) top: Option<String>,
    #[serde(default)]
    pub(super) set: BTreeMap<String, Setting>,
}

/// A string is an expression.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a boolean, a number, or an expression in quotes")]
pub(super) enum Setting {
    Bool(bool),
    Int(i64),
    Real(f64),
    Expression(String),
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(truth) => write!(f, "{truth}"),
            Self::Int(int) => write!(f, "{int}"),
            Self::Real(real) => write!(f, "{real:?}"),
            Self::Expression(text) => f.write_str(text),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Grpc {
    pub(super) listen: Option<String>,
    pub(super) connect: Option<String>,
    pub(super) name: Option<String>,
    #[serde(default)]
    pub(super) expect: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Mqtt {
    pub(super) broker: Text,
    pub(super) client_id: Option<String>,
    pub(super) username: Option<String>,
    pub(super) password_env: Option<Text>,
    #[serde(default)]
    pub(super) retain: bool,
    #[serde(default)]
    pub(super) ignore_retained: bool,
}

/// One text, or a list of them.
pub(super) struct Endpoints(pub(super) Vec<String>);

impl<'de> Deserialize<'de> for Endpoints {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OneOrMany;
        impl<'de> Visitor<'de> for OneOrMany {
            type Value = Endpoints;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("\"DEVICE:ADDRESS\", or a list of such")
            }

            fn visit_str<E: Error>(self, text: &str) -> Result<Endpoints, E> {
                Ok(Endpoints(vec![text.into()]))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Endpoints, A::Error> {
                std::iter::from_fn(|| list.next_element().transpose()).collect::<Result<_, _>>().map(Endpoints)
            }
        }
        deserializer.deserialize_any(OneOrMany)
    }
}
