//! Bringing a machine to a known state, and following one whose state is not known.

mod following;
mod machines;
mod synchronizing;
