//! The result of a command, as it is stored.

mod estimates;
mod evidence;
#[cfg(feature = "devs")]
mod exploration;
pub(crate) mod format;
mod robustness;
mod run;
mod scene;
mod shards;
mod shares;
#[cfg(feature = "devs")]
mod simulation;

use fedmon_acceptor::Spec;

pub use self::estimates::{Runs, Tally, runs_for};
pub use self::format::Report;
use self::format::{Automaton, Definition, FORMAT, FindingKind, Input, Origin, State, Transition, Verdict};
pub use self::run::violation_json;
pub use self::scene::Links;

/// Why a text is not a stored result.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ReportError(String);

/// The overall outcome of a result: the worst that applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Conclusion {
    Holds,
    /// An obligation is open, and nothing else is amiss.
    Pending,
    /// A verdict is unknown, not all was seen, or a [strict](Report::set_strict) result lacks evidence.
    Incomplete,
    Violated,
    BadInput,
}

impl Report {
    /// Reads what [`Self::json`] wrote, in this release or an earlier one.
    pub fn parse(json: &str) -> Result<Self, ReportError> {
        #[derive(serde::Deserialize)]
        struct Head {
            format: u32,
        }
        let not_a_result = |cause| ReportError(format!("it is not a result of fedmon: {cause}"));
        match serde_json::from_str::<Head>(json).map_err(not_a_result)?.format {
            FORMAT => serde_json::from_str(json).map_err(not_a_result),
            other => Err(ReportError(format!("it has format {other}, and this release reads format {FORMAT}"))),
        }
    }

    /// The result as a JSON document that ends in a line break.
    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("keys are strings, and raw values are JSON") + "\n"
    }

    pub fn conclusion(&self) -> Conclusion {
        let of_verdict = self.assertions.iter().map(|assertion| match assertion.verdict {
            Verdict::Violated => Conclusion::Violated,
            Verdict::Unknown => Conclusion::Incomplete,
            Verdict::Pending => Conclusion::Pending,
            Verdict::Holds | Verdict::Satisfied => Conclusion::Holds,
        });
        let others = [
            (!self.errors.is_empty(), Conclusion::BadInput),
            (self.findings.iter().any(|finding| finding.denied), Conclusion::Violated),
            (self.assertions.iter().any(|assertion| self.shortfall(assertion).is_some()), Conclusion::Violated),
            (!self.complete || self.lack_of_evidence().is_some(), Conclusion::Incomplete),
        ];
        of_verdict
            .chain(others.into_iter().filter_map(|(applies, conclusion)| applies.then_some(conclusion)))
            .max()
            .unwrap_or(Conclusion::Holds)
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The parts of the run that were not seen.
    pub fn gaps(&self) -> &[String] {
        &self.gaps
    }

    /// Bad input, and failures that cut the run short.
    pub fn errors(&self) -> &[String] {
        &self.errors
    }

    /// Makes a passive state count as a violation.
    pub fn deny_passive(&mut self) {
        self.findings.iter_mut().for_each(|finding| finding.denied |= finding.kind == FindingKind::Passive);
    }

    /// Records the command, and each input with its SHA-256 hash in hexadecimal.
    pub fn set_origin(&mut self, command: Vec<String>, inputs: impl IntoIterator<Item = (String, Option<String>)>) {
        let inputs = inputs.into_iter().map(|(path, sha256)| Input { path, sha256 }).collect();
        self.origin = Some(Origin { version: env!("CARGO_PKG_VERSION").into(), command, inputs });
    }

    /// Adds the definitions that each assertion of `spec` uses, so that it is shown in its author's words.
    pub fn add_definitions(&mut self, spec: &Spec) {
        for (entry, assertion) in self.assertions.iter_mut().zip(spec.assertions()) {
            let definitions = assertion.definitions().into_iter();
            entry.definitions = definitions.map(|(name, body)| Definition { name, body }).collect();
            entry.written = (!entry.definitions.is_empty()).then(|| assertion.written());
        }
    }

    /// Adds each assertion's English reading and automaton, which the HTML form shows.
    pub fn explain(&mut self, spec: &Spec) {
        for (entry, assertion) in self.assertions.iter_mut().zip(spec.assertions()) {
            entry.english = Some(assertion.english());
            entry.automaton = assertion.small_automaton().filter(|_| !assertion.is_dense()).map(|automaton| {
                let state = |state: fedmon_acceptor::explain::State| {
                    let transitions = state.transitions.into_iter();
                    let transitions = transitions.map(|transition| Transition {
                        terminal: transition.terminal,
                        to: transition.to,
                        postpones: !transition.postpones.is_empty(),
                    });
                    State {
                        formula: state.formula,
                        may_end: state.may_end,
                        dead: state.dead,
                        transitions: transitions.collect(),
                    }
                };
                Automaton { states: automaton.states.into_iter().map(state).collect(), clocks: automaton.clocks }
            });
        }
    }
}
