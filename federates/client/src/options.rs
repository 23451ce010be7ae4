//! How a federate joins.

use std::time::Duration;

use crate::credentials::Credentials;

/// Settings for [`Federate::join_with`](crate::Federate::join_with).
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) subscriptions: Vec<String>,
    pub(crate) verdicts: bool,
    pub(crate) passive: bool,
    pub(crate) peers: Vec<String>,
    pub(crate) setup: String,
    pub(crate) prefix: bool,
    pub(crate) patience: Duration,
    pub(crate) credentials: Option<Credentials>,
    pub(crate) buffer_bytes: usize,
    pub(crate) drops_when_full: bool,
    pub(crate) repeatable: Option<Vec<u8>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            subscriptions: Vec::new(),
            verdicts: false,
            passive: false,
            peers: Vec::new(),
            setup: String::new(),
            prefix: true,
            patience: Duration::from_secs(5),
            credentials: None,
            buffer_bytes: 4 << 20,
            drops_when_full: false,
            repeatable: None,
        }
    }
}

impl Options {
    /// Receive other federates' events: `Radar.track`, `Radar.*` or `*`. An event
    /// comes once this federate, too, has promised a time after it, or asks to [`advance`](crate::Federate::advance).
    #[must_use]
    pub fn subscribe(mut self, events: impl Into<String>) -> Self {
        self.subscriptions.push(events.into());
        self
    }

    /// Receive each violation and verdict as it becomes certain.
    #[must_use]
    pub fn verdicts(self) -> Self {
        Self { verdicts: true, ..self }
    }

    /// Only listen. The run waits for no promise of this federate.
    #[must_use]
    pub fn passive(self) -> Self {
        Self { passive: true, ..self }
    }

    /// The run waits until this federate has joined too. If it fails or is lost, the next grant is the end.
    #[must_use]
    pub fn peer(mut self, name: impl Into<String>) -> Self {
        self.peers.push(name.into());
        self
    }

    /// The observer refuses a federate whose setup, such as a model's version and a seed, is not that of the others.
    #[must_use]
    pub fn setup(self, setup: impl Into<String>) -> Self {
        Self { setup: setup.into(), ..self }
    }

    /// Send names as they are, without the federate's name and a dot in front.
    #[must_use]
    pub fn bare_names(self) -> Self {
        Self { prefix: false, ..self }
    }

    /// In place of [`Credentials::from_environment`].
    #[must_use]
    pub fn credentials(self, credentials: Credentials) -> Self {
        Self { credentials: Some(credentials), ..self }
    }

    /// How much is kept that the observer has not acknowledged. The default is 4 MiB.
    #[must_use]
    pub fn buffer_bytes(self, buffer_bytes: usize) -> Self {
        Self { buffer_bytes, ..self }
    }

    /// When the buffer is full, drop records and do not wait. The run is then incomplete.
    #[must_use]
    pub fn drop_when_full(self) -> Self {
        Self { drops_when_full: true, ..self }
    }

    /// The federate sends the same records whenever it is started with this `key`, of 1 to 64 bytes. So after a
    /// crash it can start over, and those that the observer has are left out. It cannot receive anything.
    #[must_use]
    pub fn repeatable(self, key: impl Into<Vec<u8>>) -> Self {
        Self { repeatable: Some(key.into()), ..self }
    }

    /// How long to keep trying while no observer answers. The default is five seconds.
    #[must_use]
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }
}
