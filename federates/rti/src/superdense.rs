//! How DEVS federates put a superdense time into an `HLAinteger64Time`.
//!
//! Each step has four ticks. Federates are granted the first to fire, send their outputs at the
//! second, and their new states at the third. So a lookahead of one tick allows loops with no delay.

/// Every federate sends this in each of its steps, so that a step in which nothing changes is seen.
pub const HEARTBEAT: &str = "HLAinteractionRoot.FedmonStep";
/// A federate sends this with its `reason` if it cannot go on.
pub const FAILURE: &str = "HLAinteractionRoot.FedmonFailure";

/// A synchronization point that is announced when no federate has a step left. Nobody waits for it to be achieved.
/// Its tag is the time to which the run goes on in silence.
pub const RUN_OUT: &str = "fedmon-run-out";

const TICKS: i64 = 4;
/// The steps that one time may have.
pub const INDEXES: u64 = 1 << 10;
/// What a federate asks for when it has nothing to do.
pub const END: i64 = i64::MAX - 1_023;

/// The first tick of a step, whose time is in billionths. `None` if it does not fit.
pub fn tick(nanos: i128, index: u64) -> Option<i64> {
    let tick = (nanos * i128::from(INDEXES) + i128::from(index)) * i128::from(TICKS);
    i64::try_from(tick).ok().filter(|&tick| index < INDEXES && tick < END - TICKS)
}

/// The time in billionths and the index of the step that a tick is in. `None` for the end.
pub fn stamp(tick: i64) -> Option<(i64, u64)> {
    (tick < END).then_some((tick / TICKS / INDEXES as i64, (tick / TICKS) as u64 % INDEXES))
}
