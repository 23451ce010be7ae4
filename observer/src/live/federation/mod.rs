//! A federation's state, and the entries that change it.

mod links;
mod members;
mod progress;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use fedmon_acceptor::{Monitor, Notice, Outcome, Time};
use fedmon_proto::v1::time_grant;
use hashbrown::HashMap;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::Instant;
use tracing::{Level, error, info, warn};

use super::call::{Amender, Call, Judging, Tap};
use super::grants::Grants;
use super::intake::Intake;
use super::journal::{Entry, Writer};
use super::lanes::{Horizon, LaneId, Lanes};
use super::message::{LinkId, Roster};
use super::options::Options;
use super::standing::FederateStanding;
use super::wire;

/// Steps that are judged before the network has its turn again. A journal's meaning depends on it.
const STEPS_AT_A_TIME: usize = 4_096;

pub(super) struct Federation {
    monitor: Monitor,
    roster: Roster,
    lost_after: Duration,
    has_expectations: bool,
    /// Expected, and not yet come.
    absent: Vec<String>,
    /// Everyone who has ever joined, as last seen, and those of them that failed or were lost.
    seen: BTreeMap<String, FederateStanding>,
    fallen: BTreeSet<String>,
    /// By name, the last session that resigned, with what it had sent.
    resigned: HashMap<String, (Vec<u8>, Intake)>,
    /// The first federate that gave a setup, and the setup.
    setup: Option<(String, String)>,
    lanes: Lanes,
    grants: Grants,
    taps: Vec<Tap>,
    pub(super) amender: Option<Amender>,
    calls: BTreeMap<LaneId, Call>,
    /// Those that have left, until they have their last replies.
    parting: BTreeMap<LaneId, Call>,
    links: HashMap<LinkId, LaneId>,
    /// Disconnected without resigning, and since when.
    away: BTreeMap<LaneId, Instant>,
    /// Steps could be released that have not been.
    behind: bool,
    /// The warnings, gaps and errors so far.
    incidents: Outcome,
    /// What has not been announced.
    pub(super) notices: Vec<Notice>,
    pub(super) journal: Option<Writer>,
    /// False while a journal is being read.
    pub(super) live: bool,
    /// Once it has stopped.
    pub(super) ended: Option<Outcome>,
}

impl Federation {
    pub(super) fn new(monitor: Monitor, options: &Options, roster: Roster, taps: Vec<Tap>) -> Self {
        Self {
            monitor,
            roster,
            lost_after: options.lost_after,
            has_expectations: !options.expect.is_empty(),
            absent: options.expect.clone(),
            seen: BTreeMap::new(),
            fallen: BTreeSet::new(),
            resigned: HashMap::new(),
            setup: None,
            lanes: Lanes::default(),
            grants: Grants::default(),
            taps,
            amender: None,
            calls: BTreeMap::new(),
            parting: BTreeMap::new(),
            links: HashMap::new(),
            away: BTreeMap::new(),
            behind: false,
            incidents: Outcome::default(),
            notices: Vec::new(),
            journal: None,
            live: false,
            ended: None,
        }
    }

    pub(super) fn apply(&mut self, entry: Entry) {
        self.apply_within(entry, None);
    }

    fn apply_within(&mut self, entry: Entry, room: Option<OwnedSemaphorePermit>) {
        self.journal.iter_mut().for_each(|journal| journal.add(&entry));
        self.behind = true;
        match entry {
            Entry::Join(join) => self.join(join),
            Entry::Refused(why) => self.turn_away(why),
            Entry::Missed(why) => self.miss(why),
            Entry::Sent(lane, message) => self.take(lane, &message, room),
            Entry::Unreadable(lane, cause) => self.expel(lane, members::unreadable(cause)),
            Entry::Gone(lane) => self.let_go(lane),
            Entry::Lost(lane) => self.give_up_on(lane, "was lost"),
            Entry::Judge => self.judge(),
            Entry::Stop => self.ended = Some(self.stop()),
            Entry::Begin(_) | Entry::Reported => {}
        }
        if !self.live {
            self.notices.clear();
            self.flush();
        }
    }

    fn log(&self, level: Level, line: &str) {
        match level {
            _ if !self.live => {}
            Level::ERROR => error!("{line}"),
            Level::WARN => warn!("{line}"),
            _ => info!("{line}"),
        }
    }

    pub(super) fn is_behind(&self) -> bool {
        self.behind && self.absent.is_empty() && self.ended.is_none()
    }

    /// Judges some of the steps that are complete.
    fn judge(&mut self) {
        if !self.fallen.is_empty() {
            self.dismiss_bereft();
        }
        let mut sink = Judging {
            monitor: &mut self.monitor,
            taps: &mut self.taps,
            has_subscribers: self.calls.values().any(|call| call.outbox.has_subscriptions()),
            calls: &mut self.calls,
            errors: &mut self.incidents.errors,
        };
        self.behind = !match self.grants.is_idle() {
            true => self.lanes.release(STEPS_AT_A_TIME, &mut sink),
            false => self.grants.advance(&mut self.lanes, STEPS_AT_A_TIME, &mut sink),
        };
        let present = self.lanes.present.stamp();
        present.into_iter().for_each(|present| self.monitor.promise(present.time));

        let notices = self.monitor.take_notices();
        for (&lane, Call { outbox, .. }) in &mut self.calls {
            // A federate that waits for a grant gets its events with that.
            if !self.grants.is_waiting(lane) {
                outbox.deliver(present);
            }
            if outbox.wants_verdicts {
                notices.iter().filter_map(wire::notice).for_each(|notice| outbox.send(notice));
            }
        }
        self.notices.extend(notices);
        if self.is_deserted() && self.calls.values().any(|call| call.awaiting) {
            let outcome = self.outcome();
            self.end_calls(&outcome, |call| call.awaiting);
        }
    }

    fn end_calls(&mut self, outcome: &Outcome, chosen: impl Fn(&Call) -> bool) {
        for (lane, mut call) in self.calls.extract_if(.., |_, call| chosen(call)) {
            call.end(outcome);
            self.parting.insert(lane, call);
        }
    }

    /// Ends the run for those that wait for time and have lost a peer.
    fn dismiss_bereft(&mut self) {
        for (&lane, call) in &mut self.calls {
            if call.peers.iter().any(|peer| self.fallen.contains(peer))
                && let Some(stamp) = self.grants.withdraw(&mut self.lanes, lane)
            {
                call.grant(time_grant::Kind::End, stamp);
            }
        }
    }

    /// Everyone that could send has left, and all that they sent is judged.
    fn is_deserted(&self) -> bool {
        self.absent.is_empty() && !self.behind && self.grants.is_idle() && self.lanes.horizon() == Horizon::End
    }

    pub(super) fn is_over(&self) -> bool {
        self.ended.is_some() || (self.has_expectations && self.is_deserted())
    }

    /// How far the run has been judged.
    pub(super) fn time(&self) -> Option<Time> {
        self.lanes.present.stamp().map(|stamp| stamp.time)
    }

    fn outcome(&mut self) -> Outcome {
        let mut outcome = self.monitor.outcome();
        let clashes = self.lanes.assembly.warnings(self.monitor.spec().names(), |lane| self.lanes.name(lane).into());
        outcome.warnings.extend(clashes.into_iter().chain(self.incidents.warnings.iter().cloned()));
        outcome.gaps.clone_from(&self.incidents.gaps);
        outcome.gaps.extend(self.calls.iter().filter_map(|(&lane, call)| self.drops(lane, call)));
        outcome.errors.clone_from(&self.incidents.errors);
        let time = self.time();
        self.amender.iter_mut().for_each(|amender| amender(&mut outcome, time));
        outcome
    }

    /// Ends the run here. A step that some federate could still have added to is not judged.
    fn stop(&mut self) -> Outcome {
        while self.is_behind() {
            self.judge();
        }
        let unjudged = self.lanes.waiting_records() > 0 || !self.absent.is_empty();
        if let Some((_, holdup)) = self.holdup().filter(|_| unjudged) {
            self.incidents.gaps.push(format!("the observer was stopped while {holdup}"));
        }
        while let Some(&lane) = self.away.keys().next() {
            self.give_up_on(lane, "did not come back");
        }
        let active = self.calls.iter().filter(|(_, call)| !call.passive && !call.awaiting);
        let is_cut_short = self.has_expectations || active.clone().any(|(_, call)| call.repeatable);
        let active: Vec<_> = active.map(|(&lane, _)| self.lanes.name(lane)).collect();
        if !active.is_empty() && !unjudged {
            let early = format!("the observer was stopped before {} resigned", active.join(", "));
            // Without expectations, being stopped is how every run of endless federates ends.
            if is_cut_short { self.incidents.gaps.push(early) } else { self.incidents.warnings.push(early) }
        }
        let outcome = self.outcome();
        self.end_calls(&outcome, |_| true);
        outcome
    }
}
