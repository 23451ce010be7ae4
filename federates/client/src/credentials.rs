//! A federate's bearer token and TLS settings.

use std::fmt;

use tonic::transport::{Certificate, ClientTlsConfig, Identity};

use crate::error::Error;

/// A token, and what TLS needs. Certificates and keys are PEM.
#[derive(Clone, Default)]
pub struct Credentials {
    pub(crate) token: Option<String>,
    authorities: Option<Vec<u8>>,
    identity: Option<(Vec<u8>, Vec<u8>)>,
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials").finish_non_exhaustive()
    }
}

impl Credentials {
    /// The token in `FEDMON_TOKEN`, and the files that `FEDMON_TLS_CA`, `FEDMON_TLS_CERT` and `FEDMON_TLS_KEY` name.
    pub fn from_environment() -> Result<Self, Error> {
        let file = |variable| {
            let path = std::env::var_os(variable).filter(|path| !path.is_empty());
            path.map(std::fs::read)
                .transpose()
                .map_err(|cause| Error::Credentials(format!("cannot read the file that {variable} names: {cause}")))
        };
        let identity = match (file("FEDMON_TLS_CERT")?, file("FEDMON_TLS_KEY")?) {
            (Some(certificates), Some(key)) => Some((certificates, key)),
            (None, None) => None,
            _ => return Err(Error::Credentials("FEDMON_TLS_CERT and FEDMON_TLS_KEY go together".into())),
        };
        let token =
            std::env::var("FEDMON_TOKEN").ok().map(|token| token.trim().to_owned()).filter(|token| !token.is_empty());
        Ok(Self { token, authorities: file("FEDMON_TLS_CA")?, identity })
    }

    #[must_use]
    pub fn token(self, token: impl Into<String>) -> Self {
        Self { token: Some(token.into()), ..self }
    }

    /// Use TLS, and trust only an observer whose certificate one of these has signed.
    #[must_use]
    pub fn authorities(self, certificates: impl Into<Vec<u8>>) -> Self {
        Self { authorities: Some(certificates.into()), ..self }
    }

    /// The federate's own certificate chain and key, for mutual TLS.
    #[must_use]
    pub fn identity(self, certificates: impl Into<Vec<u8>>, key: impl Into<Vec<u8>>) -> Self {
        Self { identity: Some((certificates.into(), key.into())), ..self }
    }

    pub(crate) fn tls(&self) -> Result<Option<ClientTlsConfig>, Error> {
        let config =
            self.authorities.as_ref().map(|pem| ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)));
        match (config, &self.identity) {
            (Some(config), Some((certificates, key))) => {
                Ok(Some(config.identity(Identity::from_pem(certificates, key))))
            }
            (None, Some(_)) => {
                Err(Error::Credentials("TLS needs the authority that signed the observer's certificate".into()))
            }
            (config, None) => Ok(config),
        }
    }
}
