//! What a result says about the timed run of a model.

use fedmon_devs::{Model, RunOptions, Statistics};

use super::format::{Json, Report, Simulation};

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
}
