//! Who may call the observer.

use std::fmt;

use subtle::ConstantTimeEq;
use tonic::Status;
use tonic::metadata::MetadataMap;
use tonic::transport::{Certificate, Identity, ServerTlsConfig};

/// By default anyone may, and nothing is encrypted.
#[derive(Clone, Default)]
pub struct Access {
    /// Each with the one name that it is good for, if it is tied to one.
    tokens: Vec<(String, Option<String>)>,
    /// A tied token is good only for records that have its name in front.
    limits_names: bool,
    pub(super) tls: Option<ServerTlsConfig>,
}

/// The observer's certificate chain and key, as PEM.
#[derive(Clone)]
#[non_exhaustive]
pub struct Tls {
    pub certificates: Vec<u8>,
    pub key: Vec<u8>,
    /// If given, callers need a certificate that one of these authorities has signed.
    pub client_authorities: Option<Vec<u8>>,
}

impl Tls {
    pub fn new(certificates: Vec<u8>, key: Vec<u8>) -> Self {
        Self { certificates, key, client_authorities: None }
    }
}

impl fmt::Debug for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Access").field("tokens", &self.tokens.len()).field("tls", &self.tls.is_some()).finish()
    }
}

impl Access {
    /// Once there is a token, every call needs one. With `federate`, it is good for that name alone.
    pub fn add_token(&mut self, token: &str, federate: Option<&str>) {
        self.tokens.push((token.into(), federate.map(Into::into)));
    }

    /// Lets a federate whose token is tied to it send only events and variables that start with its name and a dot.
    pub fn limit_tied_tokens_to_own_names(&mut self) {
        self.limits_names = true;
    }

    /// Whether a caller that has passed [`Self::check`] may send only its own names.
    pub(super) fn limits_names(&self, metadata: &MetadataMap) -> bool {
        let is_given = |token: &String| bearer(metadata).is_some_and(|given| token.as_bytes().ct_eq(given).into());
        let is_untied = self.tokens.iter().any(|(token, tie)| is_given(token) && tie.is_none());
        self.limits_names && !self.tokens.is_empty() && !is_untied
    }

    pub fn set_tls(&mut self, tls: &Tls) {
        let config = ServerTlsConfig::new().identity(Identity::from_pem(&tls.certificates, &tls.key));
        self.tls = Some(match &tls.client_authorities {
            Some(authorities) => config.client_ca_root(Certificate::from_pem(authorities)),
            None => config,
        });
    }

    /// Without a `federate`, any token will do.
    pub(super) fn check(&self, metadata: &MetadataMap, federate: Option<&str>) -> Result<(), Status> {
        if self.tokens.is_empty() {
            return Ok(());
        }
        let given = bearer(metadata).ok_or_else(|| Status::unauthenticated("a token is needed"))?;
        let ties: Vec<_> = self.tokens.iter().filter(|(token, _)| token.as_bytes().ct_eq(given).into()).collect();
        match federate {
            _ if ties.is_empty() => Err(Status::unauthenticated("the token is wrong")),
            Some(name) if !ties.iter().any(|(_, tie)| tie.as_ref().is_none_or(|tie| tie == name)) => {
                Err(Status::permission_denied(format!("the token is not for the name {name}")))
            }
            _ => Ok(()),
        }
    }
}

fn bearer(metadata: &MetadataMap) -> Option<&[u8]> {
    metadata.get("authorization")?.as_bytes().strip_prefix(b"Bearer ")
}
