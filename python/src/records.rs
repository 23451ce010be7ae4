//! Brings text from a Python iterator to the engine's thread. The iterator runs on the caller's, as its author expects.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyIterator};

const PIECES_AHEAD: usize = 4;

pub(crate) struct Feeder<'py> {
    pieces: Bound<'py, PyIterator>,
    /// The engine had no room for it.
    waiting: Option<Vec<u8>>,
    /// `None` at the end.
    sender: Option<SyncSender<Vec<u8>>>,
}

pub(crate) struct Text {
    receiver: Receiver<Vec<u8>>,
    piece: Cursor<Vec<u8>>,
}

impl<'py> Feeder<'py> {
    pub(crate) fn new(pieces: Bound<'py, PyIterator>) -> (Self, Text) {
        let (sender, receiver) = sync_channel(PIECES_AHEAD);
        (Self { pieces, waiting: None, sender: Some(sender) }, Text { receiver, piece: Cursor::default() })
    }

    pub(crate) fn is_done(&self) -> bool {
        self.sender.is_none()
    }

    /// Whether the engine took a piece.
    pub(crate) fn feed(&mut self) -> PyResult<bool> {
        let Some(sender) = &self.sender else { return Ok(false) };
        if self.waiting.is_none()
            && let Some(piece) = self.pieces.next()
        {
            self.waiting = Some(piece?.cast::<PyBytes>()?.as_bytes().to_vec());
        }
        match self.waiting.take().map(|piece| sender.try_send(piece)) {
            Some(Ok(())) => return Ok(true),
            Some(Err(TrySendError::Full(piece))) => self.waiting = Some(piece),
            Some(Err(TrySendError::Disconnected(_))) | None => self.sender = None,
        }
        Ok(false)
    }
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.position() == self.piece.get_ref().len() as u64 {
            let Ok(piece) = self.receiver.recv() else { return Ok(0) };
            self.piece = Cursor::new(piece);
        }
        self.piece.read(buffer)
    }
}
