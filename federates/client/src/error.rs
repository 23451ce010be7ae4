//! What can go wrong between a federate and its observer.

use tonic::{Code, Status};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("cannot reach an observer at {address}: {cause}")]
    #[non_exhaustive]
    Unreachable { address: String, cause: String },
    /// Another federate has the name.
    #[error("the observer refused: {0}")]
    NameTaken(String),
    /// Time went back, or a promise was broken. The cause may be an earlier call.
    #[error("the observer refused: {0}")]
    Refused(String),
    /// The token is missing, wrong, or for another name.
    #[error("the observer refused: {0}")]
    Denied(String),
    #[error("{0}")]
    Credentials(String),
    #[error("the connection to the observer ended: {0}")]
    Disconnected(String),
    /// Nothing was sent, and the federate can go on.
    #[error("cannot send this: {0}")]
    Invalid(String),
}

impl Error {
    /// `None` for a transport failure, which is worth a retry.
    pub(crate) fn from_status(status: &Status) -> Option<Self> {
        let message = status.message().to_owned();
        Some(match status.code() {
            Code::AlreadyExists => Self::NameTaken(message),
            Code::InvalidArgument | Code::ResourceExhausted | Code::OutOfRange => Self::Refused(message),
            Code::Unauthenticated | Code::PermissionDenied => Self::Denied(message),
            Code::Aborted => Self::Disconnected(message),
            _ => return None,
        })
    }

    pub(crate) fn unreachable(address: &str, mut cause: &dyn std::error::Error) -> Self {
        // The outer layers only say "transport error".
        while let Some(source) = cause.source() {
            cause = source;
        }
        Self::Unreachable { address: address.into(), cause: cause.to_string() }
    }
}

pub(crate) fn ended() -> Error {
    Error::Disconnected("the run is over".into())
}
