//! Which gRPC call stands for which federate. None of this is in the journal.

use std::collections::BTreeMap;

use fedmon_acceptor::Time;
use fedmon_proto::v1 as proto;
use std::time::Instant;
use tokio::sync::mpsc::Sender;
use tonic::Status;
use tracing::Level;

use super::{Federation, Phase};
use crate::journal::Writer;
use crate::live::entries::Entry;
use crate::live::member::Member;
use crate::live::message::{CallId, FederateOrdering, Message, Reply};
use crate::ordering::ChannelId;
use crate::wire;

impl Federation {
    pub(in crate::live) fn handle(&mut self, message: Message) {
        match message {
            Message::Join { link, join, peer, sender } => match self.admit(&join) {
                Ok(channel) => self.attach(link, channel, &join, peer, sender),
                Err(status) => {
                    let why = format!("a federate at {peer} was turned away: {}", status.message());
                    // One that resumes has sent records before, and has more.
                    self.refuse(why, join.resume.is_some() && !join.passive && !self.has_seen_the_end_of(&join));
                    drop(sender.try_send(Err(status)));
                }
            },
            Message::Refused(why) => self.refuse(why, false),
            Message::Sent(link, message, credit) => {
                if let Some(&channel) = self.calls.get(&link) {
                    self.apply_within(Entry::Sent(channel, message), Some(credit));
                }
            }
            Message::Unreadable(link, cause) => {
                if let Some(&channel) = self.calls.get(&link) {
                    self.apply(Entry::Unreadable(channel, cause));
                }
            }
            Message::HungUp(link) => self.calls.remove(&link).into_iter().for_each(|channel| self.hang_up(channel)),
            Message::Synced(groups) => self.synced_groups = groups.unwrap_or(self.synced_groups),
        }
    }

    fn refuse(&mut self, why: String, is_gap: bool) {
        if self.is_new_refusal(&why, is_gap) {
            self.apply(if is_gap { Entry::Missed(why) } else { Entry::Refused(why) });
        }
    }

    fn has_seen_the_end_of(&self, join: &proto::Join) -> bool {
        self.resigned.get(&join.name).is_some_and(|(session, _)| *session == join.session)
    }

    /// Finds the federate's session, or starts one.
    fn admit(&mut self, join: &proto::Join) -> Result<ChannelId, Status> {
        let (name, restarts) = (&join.name, join.repeatable && join.resume.is_none());
        let members_named = |members| Self::members_named(members, &self.ordering, name);
        let own = members_named(&self.members).chain(members_named(&self.departed).filter(|_| !restarts));
        let own = own
            .filter(|(_, member)| !(restarts && member.awaits_verdicts))
            .find(|(_, member)| !join.session.is_empty() && member.session == join.session);
        // A call whose end has not been read yet may still hold records, unless they will be sent again.
        let holder = members_named(&self.members).find(|(_, member)| {
            !member.awaits_verdicts && (member.session.is_empty() || member.outbox.replies.is_connected())
        });
        match (own, join.resume) {
            (Some((channel, member)), Some(resume)) if member.outbox.replies.can_go_on_from(resume.messages) => {
                return Ok(channel);
            }
            (Some(_), Some(_)) => {
                return Err(Status::aborted(format!("the replies that {name} missed are no longer kept")));
            }
            (None, Some(_)) => {
                return Err(Status::aborted(format!(
                    "{name} cannot resume: it was given up as lost, or this is another run"
                )));
            }
            (Some((channel, _)), None) if !restarts || holder.is_none() => return Ok(channel),
            _ => {}
        }
        if holder.is_some() {
            let from = self.roster.get(name).map(|peer| peer.clone()).unwrap_or_default();
            return Err(Status::already_exists(format!("the name {name} is already taken, by a federate at {from}")));
        }
        match &self.setup {
            _ if self.phase != Phase::Running => Err(Status::aborted("the observer has stopped")),
            Some((first, setup)) if !join.setup.is_empty() && *setup != join.setup => {
                Err(Status::invalid_argument(format!("{name} runs with {}, but {first} with {setup}", join.setup)))
            }
            _ => {
                self.apply(Entry::Join(join.clone()));
                Ok(self.members.last_key_value().map_or(0, |(&channel, _)| channel))
            }
        }
    }

    fn members_named<'a>(
        members: &'a BTreeMap<ChannelId, Member>,
        ordering: &'a FederateOrdering,
        name: &'a str,
    ) -> impl Iterator<Item = (ChannelId, &'a Member)> {
        members
            .iter()
            .map(|(&channel, member)| (channel, member))
            .filter(move |&(channel, _)| ordering.name(channel) == name)
    }

    fn attach(&mut self, link: CallId, channel: ChannelId, join: &proto::Join, peer: String, sender: Sender<Reply>) {
        let lost_after_ms = self.lost_after.as_millis().try_into().unwrap_or(u64::MAX);
        let time_unit = wire::decimal(self.time_unit).filter(|_| self.time_unit != Time::ONE);
        let Some(member) = self.member(channel) else { return };
        let greeting = proto::Joined {
            earliest: member.earliest.map(wire::stamp),
            version: env!("CARGO_PKG_VERSION").into(),
            accepted: Some(member.accepted()),
            checksum: member.decoder.checksum,
            lost_after_ms,
            time_unit,
        };
        let (stale, records) = (member.outbox.replies.detach(), member.decoder.count);
        member.outbox.replies.attach(link, sender, greeting, join.resume.map(|resume| resume.messages));
        if self.away.remove(&channel).is_some() | stale.is_some_and(|stale| self.calls.remove(&stale).is_some()) {
            self.log(Level::INFO, &format!("{} is back, and goes on from record {records}", join.name));
        }
        self.calls.insert(link, channel);
        if self.members.get(&channel).is_some_and(|member| !member.awaits_verdicts) {
            self.roster.insert(join.name.clone(), peer);
        }
    }

    fn hang_up(&mut self, channel: ChannelId) {
        // One that has resigned may close its side and go on reading.
        let Some(member) = self.members.get_mut(&channel).filter(|member| !member.awaits_verdicts) else { return };
        if member.session.is_empty() {
            return self.apply(Entry::Gone(channel));
        }
        member.outbox.replies.detach();
        if member.passive {
            self.away.insert(channel, Instant::now());
        } else {
            self.wait_for(channel);
        }
    }

    /// After a journal has been read, nobody is connected.
    pub(in crate::live) fn go_live(&mut self) {
        self.live = true;
        self.away.values_mut().for_each(|since| *since = Instant::now());
        self.members.keys().copied().collect::<Vec<_>>().into_iter().for_each(|channel| self.hang_up(channel));
    }

    /// Gives up on those that have been away too long.
    pub(in crate::live) fn expire(&mut self) {
        while let Some((&channel, _)) = self.away.iter().find(|(_, since)| since.elapsed() >= self.lost_after) {
            self.apply(Entry::Lost(channel));
        }
    }

    /// Ends the run. The journal is first told of those that are away, since they can no longer resume.
    pub(in crate::live) fn stop(&mut self) {
        if self.phase == Phase::Running {
            self.away
                .keys()
                .copied()
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|channel| self.apply(Entry::Gone(channel)));
            self.apply(Entry::Stop);
        }
    }

    /// Closes a group of the journal, and sends the replies that are safe.
    pub(in crate::live) fn flush(&mut self) {
        let written = self.journal.as_mut().map_or(0, Writer::commit);
        for member in self.members.values_mut().chain(self.departed.values_mut()) {
            let accepted = member.accepted();
            member.outbox.replies.flush(accepted, written, self.synced_groups);
        }
        for (_, mut member) in self.departed.extract_if(.., |_, member| member.outbox.replies.is_done()) {
            member.outbox.replies.detach().and_then(|link| self.calls.remove(&link));
        }
    }

    /// A federate that is not reading its replies. The run waits for it.
    pub(in crate::live) fn blocked_by(&self) -> Option<(ChannelId, &Sender<Reply>)> {
        self.members.iter().find_map(|(&channel, member)| Some((channel, member.outbox.replies.blocked()?)))
    }

    /// Like [`Self::blocked_by`], among those that have left. The run does not wait for these.
    pub(in crate::live) fn slow_after_leaving(&self) -> Option<&Sender<Reply>> {
        self.departed.values().find_map(|member| member.outbox.replies.blocked())
    }

    /// Ends the calls that are still open.
    pub(in crate::live) fn hang_up_on_all(&mut self) {
        self.departed.clear();
    }

    /// Whether replies wait for the journal's next sync.
    pub(in crate::live) fn waits_for_disk(&mut self) -> bool {
        self.journal.as_mut().is_some_and(|journal| journal.commit() > self.synced_groups)
    }

    pub(in crate::live) fn has_sent_last_replies(&self) -> bool {
        self.departed.is_empty()
    }
}
