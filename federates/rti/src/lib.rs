//! The few HLA services that fedmon uses, by name and not by handle.
//!
//! This crate serves fedmon's others, and may change in any release.

#[cfg(not(feature = "link"))]
mod bridge;
mod callback;
#[cfg(not(feature = "link"))]
mod installation;
mod native;
pub mod superdense;

use std::path::Path;
use std::time::Duration;

pub use callback::{Bytes, Callback, LogicalTime, Message};

/// What a federate asks of its RTI. Classes have their full names. Times that are sent are `HLAinteger64Time`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Service<'a> {
    /// It is no fault if the federation is there already.
    Create {
        federation: &'a str,
        fom_file: &'a str,
    },
    Join {
        federation: &'a str,
        name: &'a str,
    },
    /// Deletes its objects, and the federation too if `destroy` names it and nobody is left.
    Resign {
        destroy: Option<&'a str>,
    },
    /// Without attributes, it is an interaction class.
    Subscribe {
        class: &'a str,
        attributes: &'a [String],
    },
    /// The same, but no owner is told that anyone is interested.
    SubscribePassively {
        class: &'a str,
        attributes: &'a [String],
    },
    Publish {
        class: &'a str,
        attributes: &'a [String],
    },
    Reserve {
        object: &'a str,
    },
    Register {
        class: &'a str,
        object: &'a str,
    },
    Delete {
        object: &'a str,
        time: i64,
    },
    RequestValues {
        object: &'a str,
    },
    Update {
        object: &'a str,
        values: &'a [(String, Bytes)],
        time: Option<i64>,
    },
    Send {
        class: &'a str,
        values: &'a [(String, Bytes)],
        tag: &'a str,
        time: Option<i64>,
    },
    RegisterPoint {
        label: &'a str,
        tag: &'a str,
    },
    Achieve {
        label: &'a str,
    },
    /// Reports that a save, or a restore, is done.
    Saved,
    Restored,
    /// Becomes regulating, with a lookahead of 1, and constrained.
    Regulate,
    Constrain,
    NextMessage {
        time: i64,
    },
    /// Is answered with [`Callback::Present`] if a federate of this name has joined.
    Find {
        name: &'a str,
    },
    /// Takes the callbacks that have come, waiting so long for the first. If that is all of them, [`Callback::Horizon`] follows.
    Poll {
        wait: Duration,
    },
}

/// A connection to an RTI.
pub trait Rti {
    /// Any callbacks are added to `callbacks`. An error has the RTI's own words.
    fn call(&mut self, service: Service, callbacks: &mut Vec<Callback>) -> Result<(), String>;
}

/// `address` is the RTI's local settings designator. For OpenRTI, `HOST:PORT` will do.
pub fn connect(address: &str) -> Result<Box<dyn Rti>, String> {
    connect_through(None, address)
}

/// `home` is the folder in which the RTI is installed, if it is not RTI_HOME.
pub fn connect_through(home: Option<&Path>, address: &str) -> Result<Box<dyn Rti>, String> {
    Ok(Box::new(native::Native::connect(home, address)?))
}
