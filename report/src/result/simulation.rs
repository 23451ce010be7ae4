//! What a result says about the timed run of a model.

use fedmon_devs::{Model, RunOptions, Statistics};

use super::format::{Entry, Json, Lateness, Report, Simulation};
use crate::live::{LogEntry, Panel};

impl Report {
    /// Records that the run was a simulation of `model`. `ended` completes "The run ended because …".
    pub fn set_simulation(&mut self, model: &Model, options: &RunOptions, done: &Statistics, ended: &str) {
        self.steps = Some(done.steps);
        self.simulation = Some(Simulation {
            model: model.name().into(),
            seed: Json::raw(options.seed),
            classic: options.classic,
            time: Json::raw(done.time),
            ended: ended.into(),
            internal_transitions: done.internal_transitions,
            external_transitions: done.external_transitions,
            ignored_inputs: done.ignored_inputs,
        });
    }

    /// Records the first alerts and overrides, and from `panel` their counts and how late the steps were.
    pub fn set_control(&mut self, alerts: &[LogEntry], overrides: &[LogEntry], panel: &Panel) {
        let entry = |entry: &LogEntry| Entry {
            time: Json::raw(entry.stamp.time),
            index: entry.stamp.index,
            source: entry.source.clone(),
            text: entry.text.clone(),
        };
        (self.alert_count, self.alerts) = (panel.alert_count, alerts.iter().map(entry).collect());
        (self.override_count, self.overrides) = (panel.override_count, overrides.iter().map(entry).collect());
        self.lateness =
            panel.pace.map(|pace| Lateness { speed: pace.speed, mean: pace.mean_lateness, max: pace.max_lateness });
    }
}
