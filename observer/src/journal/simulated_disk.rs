//! A disk for tests, on which any operation can fail, and whose power can be cut.

use std::io::{self, Cursor, Read};
use std::sync::{Arc, Mutex, MutexGuard};

use fastrand::Rng;

use super::disk::Disk;

/// What reaches the platter as one piece. It is small, so that even a frame's head can be torn.
const SECTOR_BYTES: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Failure {
    /// This operation fails half done, and later ones work. What a failed sync did not write, no later one will.
    Error,
    /// This operation is half done, and no later one has any effect.
    PowerCut,
}

#[derive(Clone, Debug)]
enum Change {
    Write(usize, Vec<u8>),
    /// The file's length, which is stored apart from its contents. A hole reads as zeros.
    Length(usize),
}

#[derive(Debug, Default)]
struct State {
    /// What a reader sees.
    cache: Vec<u8>,
    durable: Vec<u8>,
    unsynced: Vec<Change>,
    is_name_durable: bool,
    operations: usize,
    failure: Option<(usize, Failure)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct SimulatedDisk(Arc<Mutex<State>>);

impl Change {
    fn apply(&self, file: &mut Vec<u8>) {
        match self {
            Self::Length(length) => file.resize(*length, 0),
            Self::Write(at, bytes) => {
                file.resize(file.len().max(at + bytes.len()), 0);
                file[*at..at + bytes.len()].copy_from_slice(bytes);
            }
        }
    }
}

impl State {
    /// The platter if any part of what is unsynced had reached it, in any order.
    fn with_some_unsynced(&self, rng: &mut Rng) -> Vec<u8> {
        let (mut file, mut changes) = (self.durable.clone(), self.unsynced.clone());
        match rng.u8(..3) {
            0 => changes.truncate(rng.usize(..=changes.len())),
            1 => changes.retain(|_| rng.bool()),
            _ => changes.retain(|_| rng.u8(..10) > 0),
        }
        rng.shuffle(&mut changes);
        changes.iter().for_each(|change| change.apply(&mut file));
        file
    }

    /// Counts an operation. An error if the power is off, and true if this is the one that fails.
    fn fails_now(&mut self) -> io::Result<bool> {
        self.operations += 1;
        match self.failure {
            Some((at, Failure::PowerCut)) if self.operations > at + 1 => Err(io::Error::other("the power is off")),
            failure => Ok(failure.is_some_and(|(at, _)| self.operations == at + 1)),
        }
    }
}

fn failed() -> io::Result<()> {
    Err(io::Error::other("the disk failed"))
}

impl SimulatedDisk {
    /// The operation with this number, from 0, fails.
    pub(crate) fn failing(operation: usize, failure: Failure) -> Self {
        Self(Arc::new(Mutex::new(State { failure: Some((operation, failure)), ..State::default() })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    pub(crate) fn has_failed(&self) -> bool {
        let state = self.state();
        state.failure.is_some_and(|(at, _)| state.operations > at)
    }

    pub(crate) fn contents(&self) -> Vec<u8> {
        self.state().cache.clone()
    }

    /// One of the disks that a machine could find if it lost power now.
    pub(crate) fn after_power_cut(&self, rng: &mut Rng) -> Self {
        let state = self.state();
        let file = if state.is_name_durable || rng.bool() { state.with_some_unsynced(rng) } else { Vec::new() };
        let is_name_durable = !file.is_empty();
        Self(Arc::new(Mutex::new(State { cache: file.clone(), durable: file, is_name_durable, ..State::default() })))
    }
}

impl Disk for SimulatedDisk {
    fn reader(&self) -> io::Result<Box<dyn Read + Send>> {
        Ok(Box::new(Cursor::new(self.contents())))
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.state();
        let fails = state.fails_now()?;
        for sector in bytes[..if fails { bytes.len() / 2 } else { bytes.len() }].chunks(SECTOR_BYTES) {
            let write = Change::Write(state.cache.len(), sector.into());
            write.apply(&mut state.cache);
            state.unsynced.push(write);
        }
        let length = Change::Length(state.cache.len());
        state.unsynced.push(length);
        if fails { failed() } else { Ok(()) }
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        let mut state = self.state();
        if state.fails_now()? {
            return failed();
        }
        state.cache.resize(length as usize, 0);
        state.unsynced.push(Change::Length(length as usize));
        Ok(())
    }

    fn sync(&mut self) -> io::Result<()> {
        let state = &mut *self.state();
        if !state.fails_now()? {
            state.unsynced.drain(..).for_each(|change| change.apply(&mut state.durable));
            return Ok(());
        }
        if let Some((seed, Failure::Error)) = state.failure {
            state.durable = state.with_some_unsynced(&mut Rng::with_seed(seed as u64));
            state.unsynced.clear();
        }
        failed()
    }

    fn sync_folder(&mut self) -> io::Result<()> {
        let mut state = self.state();
        if state.fails_now()? {
            return failed();
        }
        state.is_name_durable = true;
        Ok(())
    }
}
