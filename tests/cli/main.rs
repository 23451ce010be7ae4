//! The `fedmon` binary, tried as a user would.

mod check;
mod client;
mod docs;
mod explain;
mod formats;
mod observe;
mod protocol;
mod support;
