//! The settings of an MQTT broker. They are in every build, so that `Transport` always has the same variants.

use std::fmt;
use std::hash::{BuildHasher, RandomState};

use super::file::{Mqtt, Text};

const DEFAULT_PORT: u16 = 1883;

/// An MQTT broker, and how to log in to it.
#[cfg_attr(not(feature = "mqtt"), expect(dead_code, reason = "only the MQTT client logs in"))]
pub struct Broker {
    pub(super) host: String,
    pub(super) port: u16,
    pub(super) client_id: String,
    pub(super) username: Option<String>,
    pub(super) password: String,
    pub(super) retain: bool,
    pub(super) ignore_retained: bool,
}

/// Without the password.
impl fmt::Debug for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.address())
    }
}

impl Broker {
    pub(super) fn new(written: &Mqtt) -> Result<Self, (&Text, String)> {
        let address = written.broker.get_ref();
        let address = address.strip_prefix("mqtt://").unwrap_or(address);
        let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok()),
            None => (address, Some(DEFAULT_PORT)),
        };
        let port = port.filter(|_| !host.is_empty() && !host.contains('/'));
        let port = port.ok_or((&written.broker, "a broker is HOST or HOST:PORT".into()))?;
        // A broker drops the older of two clients with one id.
        let unique = || format!("fedmon-{:016x}", RandomState::new().hash_one(std::process::id()));
        let client_id = written.client_id.clone().filter(|id| !id.is_empty()).unwrap_or_else(unique);
        let password = match (&written.password_env, &written.username) {
            (None, _) => String::new(),
            (Some(variable), None) => return Err((variable, "a password needs a `username`".into())),
            (Some(variable), Some(_)) => std::env::var(variable.get_ref())
                .map_err(|_| (variable, format!("the environment variable {variable} is not set")))?,
        };
        let username = written.username.clone();
        Ok(Self {
            host: host.into(),
            port,
            client_id,
            username,
            password,
            retain: written.retain,
            ignore_retained: written.ignore_retained,
        })
    }

    pub(super) fn address(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }
}
