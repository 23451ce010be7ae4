//! The journal of a gRPC federation, as programs open and close it.

use std::path::Path;

use fedmon_acceptor::Spec;

use super::options::Options;
use crate::journal::{Content, JournalError, JournalFile, Setting};

/// A journal that is open for an [`Observer`](super::Observer), and for no other.
/// [`Reader`](crate::trace::Reader) reads one as a trace.
#[derive(Debug)]
pub struct Journal(pub(super) JournalFile);

impl Journal {
    /// Makes the file, or takes up the run that is in it, which must have the same assertions and expectations.
    pub fn open(path: &Path, spec: &Spec, options: &Options) -> Result<Self, JournalError> {
        let mut setting = Setting { expect: options.expect.clone(), ..Setting::of(spec) };
        setting.expect.sort();
        JournalFile::open(path, Content::Messages, &setting).map(Self)
    }

    /// Notes that the run has been reported. From then on, [`open`](Self::open) refuses the file,
    /// so that an old run's verdicts are never taken for a new one's.
    pub fn close(path: &Path) -> Result<(), JournalError> {
        JournalFile::close(path)
    }
}
