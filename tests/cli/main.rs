//! The `fedmon` binary, tried as a user would.

mod check;
mod client;
mod compatibility;
mod control;
mod devs;
mod docs;
mod explain;
mod explore;
mod faults;
mod formats;
mod hla;
mod hla_kinds;
#[cfg(unix)]
mod inspect;
mod interrupt;
mod journal;
mod observe;
mod pipeline;
mod protocol;
#[path = "../../federates/devs/tests/properties/random.rs"]
mod random;
mod reports;
#[cfg(unix)]
mod rti;
mod saved;
mod security;
mod silence;
mod spin;
mod strict;
mod support;
mod tables;
mod tools;
mod warnings;
