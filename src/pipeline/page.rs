//! What the live page and the sequence diagrams are told of the federates.

use fedmon_observer::{FederateStanding, Presence};
use fedmon_report::Links;
use fedmon_report::live::Federate;

pub(super) fn subscriptions(federates: &[FederateStanding]) -> Links {
    let mut links = Links::default();
    for federate in federates {
        for events in &federate.subscriptions {
            links.subscribe(events, &federate.name);
        }
    }
    links
}

pub(super) fn row(federate: &FederateStanding) -> Federate {
    let state = match federate.presence {
        Presence::Expected => "expected",
        Presence::Waiting => "waiting",
        Presence::Away => "away",
        Presence::Left => "left",
        _ => "running",
    };
    let time = federate.time.filter(|&time| time < fedmon_acceptor::Time::MAX);
    Federate::new(&federate.name, time, federate.records, state)
}
