//! What a broker says of its federation.

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::library::{Core, Sequencing};

/// How the names of observers' cores and endpoints begin, so that observers neither wait for nor watch each other.
pub(super) const OBSERVER_PREFIX: &str = "fedmon-core-";

/// HELICS's limit where none was set.
const NO_LIMIT: u64 = i32::MAX as u64;

fn ask<T: DeserializeOwned>(core: &Core, target: &str, question: &str, sequencing: Sequencing) -> Result<T, String> {
    let answer = core.query(target, question, sequencing)?;
    let json: serde_json::Value = serde_json::from_str(&answer).unwrap_or_default();
    if let Some(cause) = json["error"]["message"].as_str() {
        return Err(format!("the query `{question}` failed: {cause}"));
    }
    serde_json::from_value(json).map_err(|_| format!("the query `{question}` was answered with `{answer}`"))
}

pub(super) fn has_begun(core: &Core) -> Result<bool, String> {
    ask(core, "root", "isinit", Sequencing::Fast)
}

/// Whether the broker has `--globaltime`. Only that kind of time coordinator says whether it is executing.
pub(super) fn keeps_global_time(core: &Core) -> Result<bool, String> {
    let timing: serde_json::Value = ask(core, "root", "global_time_debugging", Sequencing::Fast)?;
    Ok(timing["time"]["type"] == "global" && timing["time"]["executing"].is_boolean())
}

pub(super) fn federate_names(core: &Core) -> Result<Vec<String>, String> {
    ask(core, "root", "federates", Sequencing::Fast)
}

/// How many federates and cores a broker has, and the least and the most that it takes.
#[derive(Deserialize)]
pub(super) struct Summary {
    pub(super) countable_federates: u64,
    pub(super) allowed_federates: (u64, u64),
    pub(super) allowed_brokers: (u64, u64),
}

impl Summary {
    pub(super) fn of(core: &Core, broker: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Answer {
            summary: Summary,
        }
        Ok(ask::<Answer>(core, broker, "summary", Sequencing::Fast)?.summary)
    }

    pub(super) fn has_maximum(&self) -> bool {
        self.allowed_federates.1 < NO_LIMIT || self.allowed_brokers.1 < NO_LIMIT
    }
}

#[derive(Deserialize)]
struct Attributes {
    id: i64,
    name: String,
    #[serde(default)]
    parent: i64,
}

/// A federate, a core or a broker.
#[derive(Deserialize)]
pub(super) struct Member {
    attributes: Attributes,
    state: String,
}

impl Member {
    pub(super) fn name(&self) -> &str {
        &self.attributes.name
    }

    pub(super) fn has_failed(&self) -> bool {
        self.state == "error"
    }

    pub(super) fn has_left(&self) -> bool {
        self.state == "disconnected" || self.has_failed()
    }

    /// HELICS runs a core's filters and translators in federates of its own making.
    pub(super) fn is_internal(&self) -> bool {
        self.attributes.id > 0x6800_0000
    }
}

/// All that have ever joined a broker, without the observers.
#[derive(Deserialize)]
pub(super) struct Roster {
    attributes: Attributes,
    federates: Vec<Member>,
    cores: Vec<Member>,
    brokers: Vec<Member>,
    /// How many federates of observers were left out.
    #[serde(skip)]
    pub(super) observers: u64,
}

impl Roster {
    pub(super) fn of(core: &Core, broker: &str, sequencing: Sequencing) -> Result<Self, String> {
        let mut roster: Self = ask(core, broker, "current_state", sequencing)?;
        for observer in roster.cores.extract_if(.., |core| core.name().starts_with(OBSERVER_PREFIX)) {
            let own = roster.federates.extract_if(.., |federate| federate.attributes.parent == observer.attributes.id);
            roster.observers += own.filter(|federate| !federate.is_internal()).count() as u64;
        }
        Ok(roster)
    }

    pub(super) fn federates(&self) -> impl Iterator<Item = &Member> {
        self.federates.iter().filter(|federate| !federate.is_internal())
    }

    pub(super) fn owner_of(&self, interface: &Interface) -> Option<&Member> {
        self.federates.iter().find(|federate| federate.attributes.id == interface.parent)
    }

    pub(super) fn cores_and_brokers(&self) -> u64 {
        (self.cores.len() + self.brokers.len()) as u64
    }

    /// Whether all of the broker's own cores and brokers have asked to start.
    pub(super) fn are_ready(&self) -> bool {
        let mut members = self.cores.iter().chain(&self.brokers);
        members.all(|member| member.attributes.parent != self.attributes.id || member.state != "connected")
    }

    pub(super) fn is_root(&self) -> bool {
        self.attributes.parent == 0
    }

    pub(super) fn have_left(&self) -> bool {
        self.federates().all(Member::has_left)
    }
}

/// A publication or an endpoint.
#[derive(Deserialize)]
pub(super) struct Interface {
    pub(super) name: String,
    parent: i64,
    #[serde(default, rename = "type")]
    pub(super) kind: String,
    #[serde(default)]
    pub(super) units: String,
}

#[derive(Deserialize)]
struct Interfaces {
    #[serde(alias = "endpoints")]
    publications: Vec<Interface>,
}

pub(super) fn publications(core: &Core) -> Result<Vec<Interface>, String> {
    Ok(ask::<Interfaces>(core, "root", "publication_details", Sequencing::Ordered)?.publications)
}

/// Each interface's name with another that it goes by.
pub(super) fn aliases(core: &Core) -> Result<Vec<(String, String)>, String> {
    #[derive(Deserialize)]
    struct Answer {
        #[serde(default)]
        aliases: Vec<(String, String)>,
    }
    Ok(ask::<Answer>(core, "root", "unconnected_interfaces", Sequencing::Fast)?.aliases)
}

pub(super) fn endpoints(core: &Core) -> Result<Vec<Interface>, String> {
    let mut endpoints = ask::<Interfaces>(core, "root", "endpoint_details", Sequencing::Ordered)?.publications;
    endpoints.retain(|endpoint| !endpoint.name.starts_with(OBSERVER_PREFIX));
    Ok(endpoints)
}

/// It changes when a publication or an endpoint appears.
pub(super) fn interface_count(core: &Core) -> Result<u64, String> {
    let counts: serde_json::Value = ask(core, "root", "counts", Sequencing::Fast)?;
    Ok(counts["interfaces"].as_u64().unwrap_or_default())
}

/// A federate's time once the subscriptions that were sent to it have arrived. `None` if it has yet to initialize.
pub(super) fn time_when_subscribed(core: &Core, federate: &str) -> Result<Option<f64>, String> {
    // Its core answers this one. An ordered query for the federate itself would wait until it next calls HELICS.
    core.query(federate, "exists", Sequencing::Ordered)?;
    let state: serde_json::Value = ask(core, federate, "current_state", Sequencing::Fast)?;
    if state["state"] == "created" {
        return Ok(None);
    }
    match state["granted_time"].as_f64() {
        Some(time) if state["state"] == "executing" || state["state"] == "initializing" => Ok(Some(time)),
        _ => Err(format!("{federate} has left")),
    }
}
