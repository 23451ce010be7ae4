//! A federation's state, and the entries that change it.

mod connections;
mod membership;
mod progress;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use fedmon_acceptor::{Names, Step, Time};
use fedmon_proto::v1::time_grant;
use hashbrown::HashMap;
use tokio::sync::OwnedSemaphorePermit;
use tracing::{Level, error, info, warn};

use super::decoder::Decoder;
use super::entries::Entry;
use super::grants::Grants;
use super::member::{Delivery, Member};
use super::message::{CallId, FederateOrdering, Roster};
use super::options::Options;
use crate::findings::Findings;
use crate::journal::Writer;
use crate::ordering::{ChannelId, Watermark};
use crate::source::{FederateStanding, Verdicts};
use crate::wire;

/// Steps that are released before the network has its turn again. A journal's meaning depends on it.
const STEPS_AT_A_TIME: usize = 4_096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Running,
    /// It takes nothing new, and releases the steps that are complete.
    Stopping,
    Stopped,
}

pub(super) struct Federation {
    pub(super) phase: Phase,
    names: Names,
    roster: Roster,
    lost_after: Duration,
    time_unit: Time,
    has_expectations: bool,
    /// Expected, and not yet come.
    awaited: Vec<String>,
    /// Expected, and with no record so far, though they are no listeners.
    silent: Vec<String>,
    /// Everyone who has ever joined, as last seen.
    seen: BTreeMap<String, FederateStanding>,
    /// Those that failed or were lost.
    failed: BTreeSet<String>,
    /// By name, the last session that resigned, with what it had sent.
    resigned: HashMap<String, (Vec<u8>, Decoder)>,
    /// The first federate that gave a setup, and the setup.
    setup: Option<(String, String)>,
    ordering: FederateOrdering,
    grants: Grants,
    members: BTreeMap<ChannelId, Member>,
    /// Those that have left, until they have their last replies.
    departed: BTreeMap<ChannelId, Member>,
    calls: HashMap<CallId, ChannelId>,
    /// Disconnected without resigning, and since when.
    away: BTreeMap<ChannelId, Instant>,
    /// Something has changed since the last release that took all it could.
    can_release: bool,
    /// Steps have been released whose verdicts the federates have yet to be told.
    owes_verdicts: bool,
    findings: Findings,
    /// Sorted, since the federates resign in any order.
    warnings_of_federates: BTreeSet<String>,
    pub(super) journal: Option<Writer>,
    /// How many of the journal's groups are on disk.
    synced_groups: u64,
    /// False while a journal is being read.
    live: bool,
}

impl Federation {
    pub(super) fn new(names: &Names, options: &Options, roster: Roster) -> Self {
        Self {
            phase: Phase::Running,
            names: names.clone(),
            roster,
            lost_after: options.lost_after,
            time_unit: options.time_unit,
            has_expectations: !options.expect.is_empty(),
            awaited: options.expect.clone(),
            silent: options.expect.clone(),
            seen: BTreeMap::new(),
            failed: BTreeSet::new(),
            resigned: HashMap::new(),
            setup: None,
            ordering: FederateOrdering::new(),
            grants: Grants::default(),
            members: BTreeMap::new(),
            departed: BTreeMap::new(),
            calls: HashMap::new(),
            away: BTreeMap::new(),
            can_release: false,
            owes_verdicts: false,
            findings: Findings::default(),
            warnings_of_federates: BTreeSet::new(),
            journal: None,
            synced_groups: 0,
            live: false,
        }
    }

    /// Applies an entry that was read from a journal. `steps` gets those that it releases.
    pub(super) fn replay(&mut self, entry: Entry, steps: &mut dyn FnMut(&Step)) {
        match entry {
            Entry::Release => self.release(steps),
            other => self.apply(other),
        }
    }

    fn apply(&mut self, entry: Entry) {
        self.apply_within(entry, None);
    }

    fn apply_within(&mut self, entry: Entry, credit: Option<OwnedSemaphorePermit>) {
        if let Some(journal) = &mut self.journal {
            entry.write(journal);
        }
        self.can_release = true;
        match entry {
            Entry::Join(join) => self.join(join),
            Entry::Refused(why) => self.turn_away(why),
            Entry::Missed(why) => self.miss(why),
            Entry::Sent(channel, message) => self.take(channel, &message, credit),
            Entry::Unreadable(channel, cause) => self.expel(channel, membership::unreadable(cause)),
            Entry::Gone(channel) => self.disconnect(channel),
            Entry::Lost(channel) => self.give_up_on(channel, "was lost"),
            Entry::Stop if self.phase == Phase::Running => self.phase = Phase::Stopping,
            Entry::Stop | Entry::Release | Entry::Reported => {}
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

    pub(super) fn can_release(&self) -> bool {
        self.can_release && self.awaited.is_empty() && self.phase != Phase::Stopped
    }

    /// Gives `steps` some of those that are complete, and their events to the subscribers. [`Self::reply`] must follow.
    pub(super) fn release(&mut self, steps: &mut dyn FnMut(&Step)) {
        // The releases of a run that is stopping follow from its last entry.
        if self.phase == Phase::Running {
            self.apply(Entry::Release);
        }
        if !self.failed.is_empty() {
            self.end_run_for_peers_of_failed();
        }
        let has_subscribers = self.members.values().any(|member| member.outbox.has_subscriptions());
        let mut delivery = Delivery { members: &mut self.members, has_subscribers, steps };
        let released_all = match self.grants.is_idle() {
            true => self.ordering.release(STEPS_AT_A_TIME, &mut delivery),
            false => self.grants.advance(&mut self.ordering, STEPS_AT_A_TIME, &mut delivery),
        };
        self.can_release = !released_all;
        self.owes_verdicts = true;
        for (&channel, member) in &mut self.members {
            // A federate that waits for a grant gets its events with that.
            if !self.grants.is_waiting(channel) {
                member.outbox.deliver(self.ordering.present().stamp());
            }
        }
    }

    /// Tells the federates what was made of the steps that were released last, and sends the replies that are safe.
    pub(super) fn reply(&mut self, verdicts: &mut dyn Verdicts) {
        if std::mem::take(&mut self.owes_verdicts) {
            for member in self.members.values_mut().filter(|member| member.outbox.wants_verdicts) {
                for notice in verdicts.notices().iter().filter_map(wire::notice) {
                    member.outbox.send(notice);
                }
            }
            if self.have_all_left() && self.members.values().any(|member| member.awaits_verdicts) {
                self.end_calls(verdicts, |member| member.awaits_verdicts);
            }
        }
        if self.phase == Phase::Stopped && !self.members.is_empty() {
            self.end_calls(verdicts, |_| true);
        }
        self.flush();
    }

    fn end_calls(&mut self, verdicts: &mut dyn Verdicts, is_chosen: impl Fn(&Member) -> bool) {
        let outcome = verdicts.outcome(self.findings());
        for (channel, mut member) in self.members.extract_if(.., |_, member| is_chosen(member)) {
            self.findings.gaps.extend(member.take_drops(self.ordering.name(channel)));
            member.end(&outcome);
            self.departed.insert(channel, member);
        }
    }

    /// Those that wait for time and have lost a peer are told that the run is over.
    fn end_run_for_peers_of_failed(&mut self) {
        for (&channel, member) in &mut self.members {
            if member.peers.iter().any(|peer| self.failed.contains(peer))
                && let Some(stamp) = self.grants.withdraw(&mut self.ordering, channel)
            {
                member.lost_a_peer = true;
                member.grant(time_grant::Kind::End, stamp);
            }
        }
    }

    /// Everyone that could send has left, and all that they sent is released.
    fn have_all_left(&self) -> bool {
        self.awaited.is_empty()
            && !self.can_release
            && self.grants.is_idle()
            && self.ordering.watermark() == Watermark::End
    }

    pub(super) fn is_over(&self) -> bool {
        self.phase != Phase::Running || (self.has_expectations && self.have_all_left())
    }

    /// How far the run has been released.
    pub(super) fn time(&self) -> Option<Time> {
        self.ordering.present().stamp().map(|stamp| stamp.time)
    }

    pub(super) fn findings(&self) -> Findings {
        let mut findings = self.findings.clone();
        findings.warnings.splice(..0, self.ordering.warnings(&self.names));
        findings.warnings.extend(self.warnings_of_federates.iter().cloned());
        for (&channel, member) in &self.members {
            findings.gaps.extend(member.drops(self.ordering.name(channel)));
        }
        findings
    }

    /// Takes a run that is stopping a little further. A step that some federate could still have added to is left out.
    pub(super) fn wind_down(&mut self, steps: &mut dyn FnMut(&Step)) {
        if self.can_release() {
            return self.release(steps);
        }
        let is_unjudged = self.ordering.queued_records() > 0 || !self.awaited.is_empty();
        if let Some((_, cause)) = self.stall_cause().filter(|_| is_unjudged) {
            self.findings.gaps.push(format!("the observer was stopped while {cause}"));
        }
        while let Some(&channel) = self.away.keys().next() {
            self.give_up_on(channel, "did not come back");
        }
        let active = self.members.iter().filter(|(_, member)| !member.passive && !member.awaits_verdicts);
        let is_cut_short = self.has_expectations || active.clone().any(|(_, member)| member.repeatable);
        let active: Vec<_> = active.map(|(&channel, _)| self.ordering.name(channel)).collect();
        if !active.is_empty() && !is_unjudged {
            let early = format!("the observer was stopped before {} resigned", active.join(", "));
            // Without expectations, being stopped is how every run of endless federates ends.
            if is_cut_short { self.findings.gaps.push(early) } else { self.findings.warnings.push(early) }
        }
        self.silent.sort();
        for name in self.silent.iter().filter(|name| !self.awaited.contains(name)) {
            self.findings.warnings.push(format!("{name} was expected and joined, but sent no records"));
        }
        self.phase = Phase::Stopped;
    }
}
