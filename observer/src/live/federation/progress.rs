//! How far the run has come, and who holds it up.

use super::Federation;
use crate::ordering::{ChannelId, Watermark};
use crate::source::{FederateStanding, Presence};

impl Federation {
    /// Changes whenever the run moves on.
    pub(in crate::live) fn progress(&self) -> (Watermark, usize) {
        (self.ordering.present(), self.awaited.len())
    }

    /// Who keeps the run from moving on, if anyone does: the names, and then a whole sentence.
    pub(in crate::live) fn stall_cause(&self) -> Option<(String, String)> {
        let (who, what) = if !self.awaited.is_empty() {
            (self.awaited.join(", "), "to join".to_owned())
        } else if let Some((channel, _)) = self.blocked_by() {
            (self.ordering.name(channel).into(), "to read what it subscribed to".into())
        } else if self.ordering.is_held_up() {
            let names: Vec<_> = self.ordering.slowest().map(|channel| self.ordering.name(channel)).collect();
            let time =
                self.ordering.watermark().stamp().map_or("any time".into(), |stamp| format!("a time after {stamp}"));
            (names.join(", "), format!("to send or promise {time}"))
        } else {
            return None;
        };
        let held = match self.ordering.queued_records() {
            0 => String::new(),
            1 => "; 1 record is held up".into(),
            count => format!("; {count} records are held up"),
        };
        let sentence = format!("waiting for {who} {what}{held}");
        (!who.is_empty()).then_some((who, sentence))
    }

    pub(super) fn refresh(&mut self, channel: ChannelId, presence: Presence) {
        if let (Some(member), Some(seen)) = (self.members.get(&channel), self.seen.get_mut(self.ordering.name(channel)))
        {
            seen.time = self.ordering.earliest(channel).stamp().map(|stamp| stamp.time).or(seen.time);
            seen.subscriptions.clone_from(&member.outbox.subscriptions);
            (seen.records, seen.presence) =
                (member.decoder.count, if member.awaits_verdicts { Presence::Left } else { presence });
        }
    }

    pub(in crate::live) fn standings(&mut self) -> Vec<FederateStanding> {
        for channel in self.members.keys().copied().collect::<Vec<_>>() {
            let waiting = if self.grants.is_waiting(channel) { Presence::Waiting } else { Presence::Running };
            self.refresh(channel, if self.away.contains_key(&channel) { Presence::Away } else { waiting });
        }
        let expected = self.awaited.iter().map(|name| FederateStanding::new(name, Presence::Expected));
        self.seen.values().cloned().chain(expected).collect()
    }
}
