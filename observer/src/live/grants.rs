//! Time for the federates that ask for it, in two rounds a step: outputs, then inputs.
//!
//! No federate is given a time while another could still send it something earlier,
//! so none needs a lookahead, and a loop with no delay cannot deadlock.

use std::collections::BTreeMap;

use fedmon_acceptor::{Stamp, Time};
use fedmon_proto::v1::time_grant::Kind;

use super::lanes::{Horizon, LaneId, Lanes, Sink};

/// A `TimeRequest`, checked.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) time: Option<Time>,
    pub(super) same_step: bool,
    pub(super) turn: Option<u64>,
}

pub(super) trait Grantees: Sink {
    /// Whether events wait for a federate that it has not been given time to answer.
    fn has_news(&self, lane: LaneId) -> bool;
    fn grant(&mut self, lane: LaneId, kind: Kind, stamp: Stamp);
}

#[derive(Clone, Copy)]
enum Round {
    Outputs(Stamp),
    Inputs(Stamp),
}

#[derive(Default)]
pub(super) struct Grants {
    requests: BTreeMap<LaneId, Request>,
    /// The round that the run is waiting to end.
    round: Option<Round>,
}

impl Grants {
    /// No federate waits, so records can simply be merged.
    pub(super) fn is_idle(&self) -> bool {
        self.requests.is_empty() && self.round.is_none()
    }

    pub(super) fn is_waiting(&self, lane: LaneId) -> bool {
        self.requests.contains_key(&lane)
    }

    pub(super) fn ask(&mut self, lanes: &mut Lanes, lane: LaneId, request: Request) {
        self.requests.insert(lane, request);
        lanes.suspend(lane);
    }

    /// Drops a federate's request, and gives the first stamp that it may use.
    pub(super) fn withdraw(&mut self, lanes: &mut Lanes, lane: LaneId) -> Option<Stamp> {
        self.requests.remove(&lane).map(|_| lanes.resume(lane))
    }

    /// Takes up to `most` rounds, and says whether that was all that can be.
    pub(super) fn advance(&mut self, lanes: &mut Lanes, most: usize, to: &mut impl Grantees) -> bool {
        for _ in 0..most {
            self.round = match self.round {
                None => match self.open_step(lanes, to) {
                    Some(stamp) => Some(Round::Outputs(stamp)),
                    None => return true,
                },
                Some(Round::Outputs(stamp) | Round::Inputs(stamp)) if lanes.horizon() <= Horizon::Before(stamp) => {
                    return true;
                }
                Some(Round::Outputs(stamp)) => {
                    lanes.gather(stamp, to);
                    let receives = |lane, request: &Request| {
                        lanes.promise(lane) <= Horizon::Before(stamp) && (request.same_step || to.has_news(lane))
                    };
                    let receivers = self.select(receives);
                    self.grant(lanes, &receivers, Kind::Input, to);
                    Some(Round::Inputs(stamp))
                }
                Some(Round::Inputs(stamp)) => {
                    lanes.gather(stamp, to);
                    lanes.close_step(stamp, to);
                    None
                }
            };
        }
        false
    }

    /// Starts the next step, if it is certain which that is.
    fn open_step(&mut self, lanes: &mut Lanes, to: &mut impl Grantees) -> Option<Stamp> {
        let due = |lane, request: &Request| {
            let asked = Horizon::Before(Stamp::new(request.time?, 0));
            asked.max(lanes.earliest(lane)).stamp()
        };
        let woken =
            |lane, request: &Request| lanes.earliest(lane).stamp().filter(|_| request.same_step || to.has_news(lane));
        let wanted = self.requests.iter().flat_map(|(&lane, request)| [due(lane, request), woken(lane, request)]);
        let next = wanted.chain([lanes.first_record()]).flatten().min();

        let horizon = lanes.horizon();
        let Some(stamp) = next.filter(|&stamp| Horizon::Before(stamp) < horizon) else {
            lanes.reach(horizon);
            if horizon == Horizon::End {
                self.grant(lanes, &self.select(|_, _| true), Kind::End, to);
            }
            return None;
        };
        let mut imminent = self.select(|lane, request| due(lane, request) == Some(stamp));
        let turn = |lane: &LaneId| Some((self.requests[lane].turn?, lanes.name(*lane)));
        let first = imminent.iter().filter_map(turn).min();
        imminent.retain(|lane| turn(lane).is_none() || turn(lane) == first);
        lanes.present = Horizon::Before(stamp);
        self.grant(lanes, &imminent, Kind::Due, to);
        Some(stamp)
    }

    fn select(&self, test: impl Fn(LaneId, &Request) -> bool) -> Vec<LaneId> {
        self.requests.iter().filter(|&(&lane, request)| test(lane, request)).map(|(&lane, _)| lane).collect()
    }

    fn grant(&mut self, lanes: &mut Lanes, federates: &[LaneId], kind: Kind, to: &mut impl Grantees) {
        for &lane in federates {
            self.withdraw(lanes, lane).into_iter().for_each(|stamp| to.grant(lane, kind, stamp));
        }
    }
}
