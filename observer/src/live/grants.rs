//! Time management: grants for the federates that request time, in two rounds a step, as in Parallel DEVS.
//!
//! No federate is given a time while another could still send it something earlier,
//! so none needs a lookahead, and a loop with no delay cannot deadlock.

use std::collections::BTreeMap;

use fedmon_acceptor::{Stamp, Time};
use fedmon_proto::v1::time_grant::Kind;

use super::message::FederateOrdering;
use crate::ordering::{ChannelId, Sink, Watermark};

/// A `TimeRequest`, checked.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) time: Option<Time>,
    pub(super) same_step: bool,
    pub(super) turn: Option<u64>,
}

pub(super) trait Grantees: Sink {
    /// Whether events wait for a federate that it has not been given time to answer.
    fn has_new_events(&self, channel: ChannelId) -> bool;
    fn grant(&mut self, channel: ChannelId, kind: Kind, stamp: Stamp);
}

#[derive(Clone, Copy)]
enum Round {
    Outputs(Stamp),
    Inputs(Stamp),
}

#[derive(Default)]
pub(super) struct Grants {
    requests: BTreeMap<ChannelId, Request>,
    /// The round that the run is waiting to end.
    round: Option<Round>,
}

impl Grants {
    /// No federate waits, so records can simply be merged.
    pub(super) fn is_idle(&self) -> bool {
        self.requests.is_empty() && self.round.is_none()
    }

    pub(super) fn is_waiting(&self, channel: ChannelId) -> bool {
        self.requests.contains_key(&channel)
    }

    pub(super) fn ask(&mut self, ordering: &mut FederateOrdering, channel: ChannelId, request: Request) {
        self.requests.insert(channel, request);
        ordering.suspend(channel);
    }

    /// Drops a federate's request, and gives the first stamp that it may use.
    pub(super) fn withdraw(&mut self, ordering: &mut FederateOrdering, channel: ChannelId) -> Option<Stamp> {
        self.requests.remove(&channel).map(|_| ordering.resume(channel))
    }

    /// Takes up to `most` rounds, and says whether that was all that can be.
    pub(super) fn advance(&mut self, ordering: &mut FederateOrdering, most: usize, to: &mut impl Grantees) -> bool {
        for _ in 0..most {
            self.round = match self.round {
                None => match self.open_step(ordering, to) {
                    Some(stamp) => Some(Round::Outputs(stamp)),
                    None => return true,
                },
                Some(Round::Outputs(stamp) | Round::Inputs(stamp)) if ordering.watermark() <= Watermark::At(stamp) => {
                    return true;
                }
                Some(Round::Outputs(stamp)) => {
                    ordering.gather(stamp, to);
                    let receives = |channel, request: &Request| {
                        ordering.promise_of(channel) <= Watermark::At(stamp)
                            && (request.same_step || to.has_new_events(channel))
                    };
                    let receivers = self.select(receives);
                    self.grant(ordering, &receivers, Kind::Input, to);
                    Some(Round::Inputs(stamp))
                }
                Some(Round::Inputs(stamp)) => {
                    ordering.gather(stamp, to);
                    ordering.release_step(stamp, to);
                    None
                }
            };
        }
        false
    }

    /// Starts the next step, if it is certain which that is.
    fn open_step(&mut self, ordering: &mut FederateOrdering, to: &mut impl Grantees) -> Option<Stamp> {
        let due = |channel, request: &Request| {
            let asked = Watermark::At(Stamp::new(request.time?, 0));
            asked.max(ordering.earliest(channel)).stamp()
        };
        let woken = |channel, request: &Request| {
            ordering.earliest(channel).stamp().filter(|_| request.same_step || to.has_new_events(channel))
        };
        let wanted =
            self.requests.iter().flat_map(|(&channel, request)| [due(channel, request), woken(channel, request)]);
        let next = wanted.chain([ordering.first_queued()]).flatten().min();

        let watermark = ordering.watermark();
        let Some(stamp) = next.filter(|&stamp| Watermark::At(stamp) < watermark) else {
            ordering.advance_to(watermark);
            if watermark == Watermark::End {
                self.grant(ordering, &self.select(|_, _| true), Kind::End, to);
            }
            return None;
        };
        let mut imminent = self.select(|channel, request| due(channel, request) == Some(stamp));
        let turn = |channel: &ChannelId| Some((self.requests[channel].turn?, ordering.name(*channel)));
        let first = imminent.iter().filter_map(turn).min();
        imminent.retain(|channel| turn(channel).is_none() || turn(channel) == first);
        ordering.set_present(stamp);
        self.grant(ordering, &imminent, Kind::Due, to);
        Some(stamp)
    }

    fn select(&self, test: impl Fn(ChannelId, &Request) -> bool) -> Vec<ChannelId> {
        self.requests
            .iter()
            .filter(|&(&channel, request)| test(channel, request))
            .map(|(&channel, _)| channel)
            .collect()
    }

    fn grant(&mut self, ordering: &mut FederateOrdering, federates: &[ChannelId], kind: Kind, to: &mut impl Grantees) {
        for &channel in federates {
            self.withdraw(ordering, channel).into_iter().for_each(|stamp| to.grant(channel, kind, stamp));
        }
    }
}
