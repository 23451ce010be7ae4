//! How far a stream of records is complete.

use fedmon_acceptor::Stamp;

/// A lower bound on the time stamps that are still to come (LBTS).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Watermark {
    /// Anything may still come.
    #[default]
    Start,
    /// All records before this stamp have come.
    At(Stamp),
    /// All records have come.
    End,
}

impl Watermark {
    pub(crate) fn stamp(self) -> Option<Stamp> {
        match self {
            Self::At(stamp) => Some(stamp),
            _ => None,
        }
    }
}
