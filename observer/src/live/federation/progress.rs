//! How far the run has come, and who holds it up.

use fedmon_acceptor::Outcome;

use super::Federation;
use crate::live::lanes::{Horizon, LaneId};
use crate::live::standing::{FederateStanding, Presence, Standing, Watcher};

impl Federation {
    /// Changes whenever the run moves on.
    pub(in crate::live) fn progress(&self) -> (Horizon, usize) {
        (self.lanes.present, self.absent.len())
    }

    /// Who keeps the run from moving on, if anyone does: the names, and then a whole sentence.
    pub(in crate::live) fn holdup(&self) -> Option<(String, String)> {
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

    pub(super) fn refresh(&mut self, lane: LaneId, presence: Presence) {
        if let (Some(call), Some(seen)) = (self.calls.get(&lane), self.seen.get_mut(self.lanes.name(lane))) {
            seen.time = self.lanes.earliest(lane).stamp().map(|stamp| stamp.time).or(seen.time);
            seen.subscriptions.clone_from(&call.outbox.subscriptions);
            (seen.records, seen.presence) = (call.intake.count, if call.awaiting { Presence::Left } else { presence });
        }
    }

    pub(in crate::live) fn show(&mut self, watcher: &mut Watcher, last: Option<&Outcome>) {
        for lane in self.calls.keys().copied().collect::<Vec<_>>() {
            let waiting = if self.grants.is_waiting(lane) { Presence::Waiting } else { Presence::Running };
            self.refresh(lane, if self.away.contains_key(&lane) { Presence::Away } else { waiting });
        }
        let expected = self.absent.iter().map(|name| FederateStanding::new(name, Presence::Expected));
        let federates = self.seen.values().cloned().chain(expected).collect();
        let (outcome, time) = (last.cloned().unwrap_or_else(|| self.outcome()), self.time());
        watcher(Standing { monitor: &self.monitor, outcome, time, federates, running: last.is_none() });
    }
}
