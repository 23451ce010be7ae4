//! What a federate did at one time.

use crate::time::Time;
use crate::value::Value;

/// Events and new values that belong to one step.
///
/// ```
/// # use fedmon_client::Record;
/// let record = Record::at(12.5).emit("launch", [("id", 7.into())]).set("missiles", 3);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Record<'a> {
    pub(crate) time: Time,
    pub(crate) index: Option<u64>,
    pub(crate) events: Vec<(&'a str, Vec<(&'a str, Value)>)>,
    pub(crate) variables: Vec<(&'a str, Value)>,
}

impl<'a> Record<'a> {
    /// The federate's next step at `time`. It can be judged as soon as it arrives.
    pub fn at(time: impl Into<Time>) -> Self {
        Self { time: time.into(), index: None, events: Vec::new(), variables: Vec::new() }
    }

    /// Names the step among those at its time. More records may then follow for the same
    /// step, so it is judged only after a later record, a promise, or the federate's leaving.
    pub fn index(self, index: u64) -> Self {
        Self { index: Some(index), ..self }
    }

    /// Adds an event with its data. A datum whose name is empty goes by position.
    pub fn emit(mut self, event: &'a str, data: impl IntoIterator<Item = (&'a str, Value)>) -> Self {
        self.events.push((event, data.into_iter().collect()));
        self
    }

    /// Sets a variable, which keeps the value until it is set again.
    pub fn set(mut self, variable: &'a str, value: impl Into<Value>) -> Self {
        self.variables.push((variable, value.into()));
        self
    }
}
