//! What the commands need to drive and to follow equipment.

mod clock;
pub(crate) mod conformance;
mod devices;
mod grpc;
mod logbook;
mod map;
mod pacer;
mod script;
mod token;

pub(crate) use self::clock::speed;
pub(crate) use self::logbook::Logbook;
pub(crate) use self::map::bind;
pub(crate) use self::pacer::{Cue, Pacer};
pub(crate) use self::script::Script;
pub(crate) use self::token::{OverrideArgs, TokenArgs};
