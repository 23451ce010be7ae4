//! What a source says about how well it saw the run.

use fedmon_acceptor::{Outcome, Unseen};

/// Sentences for the report, each without a full stop unless it is a note.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Findings {
    /// How the run was seen, such as in which order.
    pub notes: Vec<String>,
    /// What was doubtful.
    pub warnings: Vec<String>,
    /// Parts of the run that were not seen. Each makes the run incomplete.
    pub gaps: Vec<String>,
    /// Bad input, and failures that cut the run short.
    pub errors: Vec<String>,
    /// Stretches that went by while the source was not there. A warning or a gap should say why.
    pub unseen: Vec<Unseen>,
}

impl Findings {
    pub(crate) fn is_complete(&self) -> bool {
        self.gaps.is_empty() && self.errors.is_empty()
    }

    /// Adds those of `other`. A warning that is there already is not repeated.
    pub fn merge(&mut self, other: Self) {
        for warning in other.warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
        self.notes.extend(other.notes);
        self.gaps.extend(other.gaps);
        self.errors.extend(other.errors);
        self.unseen.extend(other.unseen);
    }

    pub fn add_to(self, outcome: &mut Outcome) {
        outcome.notes.extend(self.notes);
        outcome.warnings.extend(self.warnings);
        outcome.gaps.extend(self.gaps);
        outcome.errors.extend(self.errors);
        outcome.unseen.extend(self.unseen);
    }
}
