//! Takes the observer into a federation without changing who takes part.
//!
//! A broker counts every federate toward the number that it waits for, even an observer. It does not count a core,
//! and does not start the run while a core has not asked it to. So the observer's core waits alone until the real
//! federates have all asked to start. By then they have also declared all that there is to subscribe to.

use std::time::{Duration, Instant, SystemTime};

use super::library::{self, Core, Sequencing};
use super::protocol::{Command, Peer, Report, Request};
use super::queries::{self, OBSERVER_PREFIX, Roster, Summary};

const LOOK_EVERY: Duration = Duration::from_millis(20);

/// The observer's own broker, and the root, which may be the same.
const BROKERS: [&str; 2] = ["broker", "root"];

/// Tries until the broker answers, or the request's time for that is up.
pub(super) fn connect(request: &Request, peer: &mut dyn Peer) -> Result<Core, String> {
    // The library's threads run on after its last call, so it is never unloaded.
    let library = &*Box::leak(Box::new(library::load(request.library.as_deref())?));
    let began = Instant::now();
    loop {
        let unique = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().subsec_nanos();
        let name = format!("{OBSERVER_PREFIX}{}-{unique}", std::process::id());
        if let Some(core) = Core::connect(library, &request.core_type, &name, &request.core_arguments)? {
            return Ok(core);
        }
        if began.elapsed() >= request.patience || peer.command().is_some() {
            return Err("it does not answer".into());
        }
        std::thread::sleep(LOOK_EVERY);
    }
}

/// Whether a federate or a core of the observer's could be in the way of a real one.
pub(super) fn could_displace(core: &Core, request: &Request) -> Result<bool, String> {
    for broker in BROKERS {
        if !request.is_counted && Summary::of(core, broker)?.has_maximum() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Why the observer must not become a federate. After a failed attempt its core could never let the run start.
pub(super) fn obstacle(core: &Core, request: &Request) -> Result<Option<String>, String> {
    if queries::federate_names(core)?.contains(&request.name) {
        return Ok(Some(format!("it has a federate named {} already", request.name)));
    }
    if queries::keeps_global_time(core)? {
        return Ok(Some("it keeps global time, so every federate's time would wait for the observer".into()));
    }
    for broker in BROKERS {
        let summary = Summary::of(core, broker)?;
        if summary.countable_federates >= summary.allowed_federates.1 {
            return Ok(Some("it takes no more federates".into()));
        }
    }
    Ok(None)
}

/// How many federates there are and how many are needed, if too few.
fn shortfall(core: &Core, request: &Request) -> Result<Option<(u64, u64)>, String> {
    for broker in BROKERS {
        // The roster comes second, so that an observer that registers meanwhile is not taken for a real federate.
        let summary = Summary::of(core, broker)?;
        let roster = Roster::of(core, broker, Sequencing::Fast)?;
        let present = summary.countable_federates.saturating_sub(roster.observers);
        let own = u64::from(request.is_counted);
        let needed = summary.allowed_federates.0.saturating_sub(own).max(u64::from(broker == "root"));
        if present < needed || roster.cores_and_brokers() + own < summary.allowed_brokers.0 {
            return Ok(Some((present, needed)));
        }
    }
    Ok(None)
}

/// Waits until the run would start but for the observer. False if it gave up.
///
/// If it can, it stays even when told to leave. A broker ends when its only core leaves, and it does not look again
/// whether the run can start when one of several does.
pub(super) fn await_federates(core: &Core, request: &Request, peer: &mut dyn Peer) -> Result<bool, String> {
    let mut tell_at = Instant::now().checked_add(request.patience);
    loop {
        let shortfall = shortfall(core, request)?;
        if shortfall.is_none() && Roster::of(core, "broker", Sequencing::Fast)?.are_ready() {
            return Ok(true);
        }
        // Under another broker than the observer's, the run may have started without it.
        if queries::has_begun(core)? {
            return Ok(true);
        }
        match peer.command() {
            Some(Command::Terminate) => return Ok(false),
            Some(Command::Leave) if shortfall.is_some() && !peer.is_outlived() => return Ok(false),
            _ => {}
        }
        if let Some((present, needed)) = shortfall
            && tell_at.take_if(|at| Instant::now() >= *at).is_some()
        {
            peer.report(Report::Waiting { present, needed });
        }
        std::thread::sleep(LOOK_EVERY);
    }
}
