//! Which gRPC call stands for which federate. None of this is in the journal.

use std::collections::BTreeMap;

use fedmon_proto::v1 as proto;
use tokio::sync::mpsc::Sender;
use tokio::time::Instant;
use tonic::Status;
use tracing::Level;

use super::Federation;
use crate::live::call::Call;
use crate::live::journal::Entry;
use crate::live::lanes::{LaneId, Lanes};
use crate::live::message::{LinkId, Message, Reply};
use crate::live::wire;

impl Federation {
    pub(in crate::live) fn handle(&mut self, message: Message) {
        match message {
            Message::Join { link, join, peer, sender } => match self.admit(&join) {
                Ok(lane) => self.attach(link, lane, &join, peer, sender),
                Err(status) => {
                    let why = format!("a federate at {peer} was turned away: {}", status.message());
                    // One that resumes has sent records before, and has more.
                    self.refuse(why, join.resume.is_some() && !join.passive && !self.has_seen_the_end_of(&join));
                    drop(sender.try_send(Err(status)));
                }
            },
            Message::Refused(why) => self.refuse(why, false),
            Message::Sent(link, message, room) => {
                if let Some(&lane) = self.links.get(&link) {
                    self.apply_within(Entry::Sent(lane, message), Some(room));
                }
            }
            Message::Unreadable(link, cause) => {
                if let Some(&lane) = self.links.get(&link) {
                    self.apply(Entry::Unreadable(lane, cause));
                }
            }
            Message::HungUp(link) => self.links.remove(&link).into_iter().for_each(|lane| self.hang_up(lane)),
            Message::Synced(synced) => self.journal.iter_mut().for_each(|journal| journal.note(&synced)),
        }
    }

    fn refuse(&mut self, why: String, is_gap: bool) {
        if self.is_news(&why, is_gap) {
            self.apply(if is_gap { Entry::Missed(why) } else { Entry::Refused(why) });
        }
    }

    fn has_seen_the_end_of(&self, join: &proto::Join) -> bool {
        self.resigned.get(&join.name).is_some_and(|(session, _)| *session == join.session)
    }

    /// Finds the federate's session, or starts one.
    fn admit(&mut self, join: &proto::Join) -> Result<LaneId, Status> {
        let (name, restarts) = (&join.name, join.repeatable && join.resume.is_none());
        let namesakes = |calls| Self::namesakes(calls, &self.lanes, name);
        let own = namesakes(&self.calls).chain(namesakes(&self.parting).filter(|_| !restarts));
        let own = own
            .filter(|(_, call)| !(restarts && call.awaiting))
            .find(|(_, call)| !join.session.is_empty() && call.session == join.session);
        // A call whose end has not been read yet may still hold records, unless they will be sent again.
        let holder = namesakes(&self.calls)
            .find(|(_, call)| !call.awaiting && (call.session.is_empty() || call.outbox.replies.is_connected()));
        match (own, join.resume) {
            (Some((lane, call)), Some(resume)) if call.outbox.replies.can_go_on_from(resume.messages) => {
                return Ok(lane);
            }
            (Some(_), Some(_)) => {
                return Err(Status::aborted(format!("the replies that {name} missed are no longer kept")));
            }
            (None, Some(_)) => {
                return Err(Status::aborted(format!(
                    "{name} cannot resume: it was given up as lost, or this is another run"
                )));
            }
            (Some((lane, _)), None) if !restarts || holder.is_none() => return Ok(lane),
            _ => {}
        }
        if holder.is_some() {
            let from = self.roster.get(name).map(|peer| peer.clone()).unwrap_or_default();
            return Err(Status::already_exists(format!("the name {name} is already taken, by a federate at {from}")));
        }
        match &self.setup {
            _ if self.ended.is_some() => Err(Status::aborted("the observer has stopped")),
            Some((first, setup)) if !join.setup.is_empty() && *setup != join.setup => {
                Err(Status::invalid_argument(format!("{name} runs with {}, but {first} with {setup}", join.setup)))
            }
            _ => {
                self.apply(Entry::Join(join.clone()));
                Ok(self.calls.last_key_value().map_or(0, |(&lane, _)| lane))
            }
        }
    }

    fn namesakes<'a>(
        calls: &'a BTreeMap<LaneId, Call>,
        lanes: &'a Lanes,
        name: &'a str,
    ) -> impl Iterator<Item = (LaneId, &'a Call)> {
        calls.iter().map(|(&lane, call)| (lane, call)).filter(move |&(lane, _)| lanes.name(lane) == name)
    }

    fn attach(&mut self, link: LinkId, lane: LaneId, join: &proto::Join, peer: String, sender: Sender<Reply>) {
        let lost_after_ms = self.lost_after.as_millis().try_into().unwrap_or(u64::MAX);
        let Some(call) = self.call(lane) else { return };
        let greeting = proto::Joined {
            earliest: call.earliest.map(wire::stamp),
            version: env!("CARGO_PKG_VERSION").into(),
            accepted: Some(call.accepted()),
            checksum: call.intake.checksum,
            lost_after_ms,
        };
        let (stale, records) = (call.outbox.replies.detach(), call.intake.count);
        call.outbox.replies.attach(link, sender, greeting, join.resume.map(|resume| resume.messages));
        if self.away.remove(&lane).is_some() | stale.is_some_and(|stale| self.links.remove(&stale).is_some()) {
            self.log(Level::INFO, &format!("{} is back, and goes on from record {records}", join.name));
        }
        self.links.insert(link, lane);
        if self.calls.get(&lane).is_some_and(|call| !call.awaiting) {
            self.roster.insert(join.name.clone(), peer);
        }
    }

    fn hang_up(&mut self, lane: LaneId) {
        // One that has resigned may close its side and go on reading.
        let Some(call) = self.calls.get_mut(&lane).filter(|call| !call.awaiting) else { return };
        if call.session.is_empty() {
            return self.apply(Entry::Gone(lane));
        }
        call.outbox.replies.detach();
        if call.passive {
            self.away.insert(lane, Instant::now());
        } else {
            self.wait_for(lane);
        }
    }

    /// After a journal has been read, nobody is connected.
    pub(in crate::live) fn go_live(&mut self) {
        self.live = true;
        self.away.values_mut().for_each(|since| *since = Instant::now());
        self.calls.keys().copied().collect::<Vec<_>>().into_iter().for_each(|lane| self.hang_up(lane));
    }

    /// Gives up on those that have been away too long.
    pub(in crate::live) fn expire(&mut self) {
        while let Some((&lane, _)) = self.away.iter().find(|(_, since)| since.elapsed() >= self.lost_after) {
            self.apply(Entry::Lost(lane));
        }
    }

    /// The journal has not been told who is away and could still resume.
    pub(in crate::live) fn end(&mut self) {
        if self.ended.is_none() {
            self.away.keys().copied().collect::<Vec<_>>().into_iter().for_each(|lane| self.apply(Entry::Gone(lane)));
            self.apply(Entry::Stop);
        }
    }

    /// Closes a group of the journal, and sends the replies that are safe.
    pub(in crate::live) fn flush(&mut self) {
        let (written, synced) = self.journal.as_mut().map_or((0, 0), |journal| journal.commit());
        for call in self.calls.values_mut().chain(self.parting.values_mut()) {
            let accepted = call.accepted();
            call.outbox.replies.flush(accepted, written, synced);
        }
        for (_, mut call) in self.parting.extract_if(.., |_, call| call.outbox.replies.is_done()) {
            call.outbox.replies.detach().and_then(|link| self.links.remove(&link));
        }
    }

    /// A federate that is not reading its replies. The run waits for it.
    pub(in crate::live) fn blocked_by(&self) -> Option<(LaneId, &Sender<Reply>)> {
        self.calls.iter().find_map(|(&lane, call)| Some((lane, call.outbox.replies.blocked()?)))
    }

    /// The same of those that have left, for whom the run does not wait.
    pub(in crate::live) fn slow_to_part(&self) -> Option<&Sender<Reply>> {
        self.parting.values().find_map(|call| call.outbox.replies.blocked())
    }

    pub(in crate::live) fn has_parted(&self) -> bool {
        self.parting.is_empty()
    }
}
