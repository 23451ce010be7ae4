//! Who is in the federation, and what has been judged of its run.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use fedmon_acceptor::{Monitor, Notice, Outcome};
use fedmon_proto::v1 as proto;
use fedmon_proto::v1::observer_message::Kind;
use fedmon_proto::v1::time_grant;
use tokio::sync::mpsc;
use tokio::time::Instant;
use tonic::Status;
use tracing::{error, info, warn};

use super::call::{Call, Judging, Tap};
use super::grants::Grants;
use super::intake::Permit;
use super::lanes::{Horizon, LaneId, Lanes};
use super::message::{Leave, Message, Reply, Roster};
use super::options::Options;
use super::outbox::Outbox;
use super::standing::{FederateStanding, Presence, Standing, Watcher};
use super::wire;

/// Steps that are judged before the network has its turn again.
const STEPS_AT_A_TIME: usize = 4_096;
const MOST_REFUSALS_LISTED: usize = 20;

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
    /// The first federate that gave a setup, and the setup.
    setup: Option<(String, String)>,
    lanes: Lanes,
    grants: Grants,
    taps: Vec<Tap>,
    calls: BTreeMap<LaneId, Call>,
    /// Disconnected without resigning, and since when.
    away: BTreeMap<LaneId, Instant>,
    /// Steps could be released that have not been.
    behind: bool,
    /// The warnings, gaps and errors so far.
    incidents: Outcome,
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
            setup: None,
            lanes: Lanes::default(),
            grants: Grants::default(),
            taps,
            calls: BTreeMap::new(),
            away: BTreeMap::new(),
            behind: false,
            incidents: Outcome::default(),
        }
    }

    pub(super) fn handle(&mut self, message: Message) {
        self.behind = true;
        match message {
            Message::Join(join, replies, permit, answer) => {
                if let Err(cause) = self.agree_on_setup(&join) {
                    self.roster.remove(&join.name);
                    self.turn_away(format!("{} was turned away: {cause}", join.name));
                    return drop(replies.try_send(Err(Status::invalid_argument(cause))));
                }
                let lane = self.join(join, replies, permit);
                if answer.send((lane, self.lanes.present.stamp())).is_err() {
                    self.leave(lane, Leave::Disconnected);
                }
            }
            Message::Refused(why) => self.turn_away(why),
            Message::Records { lane, records, room, promise } => {
                if let Some(call) = self.calls.get_mut(&lane).filter(|call| !call.passive) {
                    call.records += records.len() as u64;
                    self.lanes.push(lane, records, room, promise);
                }
            }
            Message::Subscribe(lane, events) => {
                if let Some(call) = self.calls.get_mut(&lane) {
                    call.outbox.subscribe(events);
                }
            }
            Message::Request(lane, request) if self.calls.contains_key(&lane) => {
                self.grants.ask(&mut self.lanes, lane, request)
            }
            Message::Request(..) => {}
            Message::Leave(lane, how) => self.leave(lane, how),
        }
    }

    fn turn_away(&mut self, why: String) {
        warn!("{why}");
        let warnings = &mut self.incidents.warnings;
        warnings.extend((warnings.len() < MOST_REFUSALS_LISTED).then_some(why));
    }

    fn agree_on_setup(&mut self, join: &proto::Join) -> Result<(), String> {
        if join.setup.is_empty() {
            return Ok(());
        }
        match self.setup.get_or_insert_with(|| (join.name.clone(), join.setup.clone())) {
            (_, setup) if *setup == join.setup => Ok(()),
            (first, setup) => Err(format!("it runs with {}, but {first} with {setup}", join.setup)),
        }
    }

    fn join(&mut self, join: proto::Join, replies: mpsc::Sender<Reply>, permit: Permit) -> LaneId {
        let (name, present) = (&join.name, self.lanes.present.stamp());
        let lane = self.lanes.add(name);
        if join.passive {
            self.lanes.close(lane);
        }
        if let Some(&earlier) = self.away.keys().find(|&&earlier| self.lanes.name(earlier) == name) {
            self.give_up_on(earlier, "came back");
        }
        let newcomer = FederateStanding {
            name: name.clone(),
            time: None,
            records: 0,
            presence: Presence::Running,
            subscriptions: Vec::new(),
        };
        self.seen.insert(name.clone(), newcomer);
        for peer in &join.peers {
            self.absent.extend((!self.absent.contains(peer)).then(|| peer.clone()));
        }
        self.absent.retain(|absent| !self.seen.contains_key(absent));
        match present {
            Some(present) => info!("{name} joined, with the run at time {present}"),
            None => info!("{name} joined"),
        }

        let mut outbox = Outbox::new(replies, join.verdicts, self.monitor.spec().names().clone());
        outbox.subscribe(join.subscribe.unwrap_or_default().events);
        outbox.send(Kind::Joined(proto::Joined {
            earliest: present.map(wire::stamp),
            version: env!("CARGO_PKG_VERSION").into(),
        }));
        self.calls.insert(
            lane,
            Call { outbox, permit, peers: join.peers, records: 0, passive: join.passive, awaiting: false },
        );
        lane
    }

    fn leave(&mut self, lane: LaneId, how: Leave) {
        self.refresh(lane, if matches!(how, Leave::Disconnected) { Presence::Away } else { Presence::Left });
        let Some(mut call) = self.calls.remove(&lane) else { return };
        let name = self.lanes.name(lane).to_owned();
        self.roster.remove(&name);
        self.grants.withdraw(&mut self.lanes, lane);
        match how {
            Leave::Disconnected if call.passive => info!("{name} left"),
            Leave::Disconnected => {
                warn!("{name} disconnected without resigning; the run waits {:?} for it", self.lost_after);
                self.away.insert(lane, Instant::now());
                return;
            }
            Leave::Expelled(cause) => {
                self.fault(&name, format!("federate {name}: {cause}"), call.passive);
                call.outbox.refuse(Status::invalid_argument(cause));
            }
            Leave::Resigned(resign) => {
                match resign.failure.as_str() {
                    "" => info!(
                        "{name} resigned after {} record{}",
                        call.records,
                        if call.records == 1 { "" } else { "s" }
                    ),
                    failure => self.fault(&name, format!("federate {name} failed: {failure}"), call.passive),
                }
                call.awaiting = resign.await_verdicts;
                if !call.awaiting {
                    call.outbox.send(wire::resigned(call.records, None));
                }
            }
        }
        self.lanes.close(lane);
        if call.awaiting { drop(self.calls.insert(lane, call)) } else { call.outbox.finish() }
    }

    /// A listener's fault takes nothing from the run.
    fn fault(&mut self, name: &str, fault: String, passive: bool) {
        self.fallen.insert(name.into());
        error!("{fault}");
        if passive { self.incidents.warnings.push(fault) } else { self.incidents.errors.push(fault) }
    }

    /// Goes on without a federate that is away. `how` ends "disconnected … and".
    fn give_up_on(&mut self, lane: LaneId, how: &str) {
        let from = self.lanes.promise(lane).stamp().map_or("the start".into(), |stamp| format!("time {stamp}"));
        let gap = format!(
            "{} disconnected without resigning and {how}; records from {from} on may be missing",
            self.lanes.name(lane)
        );
        warn!("{gap}");
        self.incidents.gaps.push(gap);
        self.fallen.insert(self.lanes.name(lane).into());
        self.away.remove(&lane);
        self.lanes.close(lane);
        self.behind = true;
    }

    /// Gives up on those that have been away too long.
    pub(super) fn expire(&mut self) {
        while let Some((&lane, _)) = self.away.iter().find(|(_, since)| since.elapsed() >= self.lost_after) {
            self.give_up_on(lane, "was lost");
        }
    }

    /// A federate that is not reading its replies. The run waits for it.
    pub(super) fn blocked_by(&mut self) -> Option<(LaneId, mpsc::Sender<Reply>)> {
        self.calls.iter_mut().find_map(|(&lane, call)| (!call.outbox.flush()).then(|| (lane, call.outbox.sender())))
    }

    pub(super) fn is_behind(&self) -> bool {
        self.behind && self.absent.is_empty()
    }

    /// Judges some of the steps that are complete.
    pub(super) fn judge(&mut self, announce: &mut impl FnMut(&[Notice])) {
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
        if !notices.is_empty() {
            announce(&notices);
        }
        for (&lane, Call { outbox, .. }) in &mut self.calls {
            // A federate that waits for a grant gets its events with that.
            if !self.grants.is_waiting(lane) {
                outbox.deliver(present);
            }
            if outbox.wants_verdicts {
                notices.iter().filter_map(wire::notice).for_each(|notice| outbox.send(notice));
            }
        }
        if self.is_deserted() && self.calls.values().any(|call| call.awaiting) {
            let outcome = self.outcome();
            for (_, call) in self.calls.extract_if(.., |_, call| call.awaiting) {
                call.end(&outcome);
            }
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
        self.has_expectations && self.is_deserted()
    }

    /// Changes whenever the run moves on.
    pub(super) fn progress(&self) -> (Horizon, usize) {
        (self.lanes.present, self.absent.len())
    }

    /// Who keeps the run from moving on, if anyone does: the names, and then a whole sentence.
    pub(super) fn holdup(&mut self) -> Option<(String, String)> {
        let (who, what) = if !self.absent.is_empty() {
            (self.absent.join(", "), "to join".to_owned())
        } else if let Some((lane, _)) = self.blocked_by() {
            (self.lanes.name(lane).into(), "to read what it subscribed to".into())
        } else if self.lanes.is_held_up() {
            let names: Vec<_> = self.lanes.laggards().map(|lane| self.lanes.name(lane)).collect();
            let time = self.lanes.horizon().stamp().map_or("any time".into(), |stamp| format!("a time after {stamp}"));
            (names.join(", "), format!("to send or promise {time}"))
        } else {
            return None;
        };
        let held = match self.lanes.waiting_records() {
            0 => String::new(),
            1 => "; 1 record is held up".into(),
            count => format!("; {count} records are held up"),
        };
        let sentence = format!("waiting for {who} {what}{held}");
        (!who.is_empty()).then_some((who, sentence))
    }

    fn refresh(&mut self, lane: LaneId, presence: Presence) {
        if let (Some(call), Some(seen)) = (self.calls.get(&lane), self.seen.get_mut(self.lanes.name(lane))) {
            seen.time = self.lanes.earliest(lane).stamp().map(|stamp| stamp.time).or(seen.time);
            seen.subscriptions.clone_from(&call.outbox.subscriptions);
            (seen.records, seen.presence) = (call.records, if call.awaiting { Presence::Left } else { presence });
        }
    }

    pub(super) fn show(&mut self, watcher: &mut Watcher, last: Option<&Outcome>) {
        for lane in self.calls.keys().copied().collect::<Vec<_>>() {
            self.refresh(lane, if self.grants.is_waiting(lane) { Presence::Waiting } else { Presence::Running });
        }
        let expected = self.absent.iter().map(|name| FederateStanding {
            name: name.clone(),
            time: None,
            records: 0,
            presence: Presence::Expected,
            subscriptions: Vec::new(),
        });
        let federates = self.seen.values().cloned().chain(expected).collect();
        let (outcome, time) =
            (last.cloned().unwrap_or_else(|| self.outcome()), self.lanes.present.stamp().map(|stamp| stamp.time));
        watcher(Standing { monitor: &self.monitor, outcome, time, federates, running: last.is_none() });
    }

    fn outcome(&mut self) -> Outcome {
        let mut outcome = self.monitor.outcome();
        let clashes = self.lanes.assembly.warnings(self.monitor.spec().names(), |lane| self.lanes.name(lane).into());
        outcome.warnings.extend(clashes.into_iter().chain(self.incidents.warnings.iter().cloned()));
        outcome.gaps.clone_from(&self.incidents.gaps);
        outcome.errors.clone_from(&self.incidents.errors);
        outcome
    }

    /// Ends the run here. A step that some federate could still have added to is not judged.
    pub(super) fn stop(&mut self, announce: &mut impl FnMut(&[Notice])) -> Outcome {
        while self.is_behind() {
            self.judge(announce);
        }
        let unjudged = self.lanes.waiting_records() > 0 || !self.absent.is_empty();
        if let Some((_, holdup)) = self.holdup().filter(|_| unjudged) {
            self.incidents.gaps.push(format!("the observer was stopped while {holdup}"));
        }
        while let Some(&lane) = self.away.keys().next() {
            self.give_up_on(lane, "did not come back");
        }
        let active = self.calls.iter().filter(|(_, call)| !call.passive && !call.awaiting);
        let active: Vec<_> = active.map(|(&lane, _)| self.lanes.name(lane)).collect();
        if !active.is_empty() && !unjudged {
            let early = format!("the observer was stopped before {} resigned", active.join(", "));
            // Without expectations, being stopped is how every run ends.
            if self.has_expectations { self.incidents.gaps.push(early) } else { self.incidents.warnings.push(early) }
        }
        let outcome = self.outcome();
        std::mem::take(&mut self.calls).into_values().for_each(|call| call.end(&outcome));
        outcome
    }
}
