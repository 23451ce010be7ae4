//! The `fedmon` binary, tried as a user would.

mod check;
mod client;
mod compatibility;
mod control;
mod costs;
mod devs;
#[cfg(unix)]
mod dis;
mod docs;
mod estimates;
mod explain;
mod explore;
mod faults;
mod formats;
mod hla;
mod hla_kinds;
mod inspect;
#[cfg(unix)]
mod interrupt;
mod journal;
mod margins;
mod observe;
mod pdus;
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
