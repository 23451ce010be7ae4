//! How far a passing verdict can be trusted.

use fedmon_acceptor::Diagnostic;

use super::format::{Assertion, Finding, FindingKind, Report, Verdict};
use crate::terminal::counted;

impl Assertion {
    /// `untested` or `vacuous`, if it passes although the run gave it no chance to fail, or not with all its names.
    pub(crate) fn doubt(&self) -> Option<&'static str> {
        match self.verdict {
            Verdict::Holds | Verdict::Satisfied if !self.untested().is_empty() => Some("untested"),
            Verdict::Holds | Verdict::Satisfied if self.vacuous => Some("vacuous"),
            _ => None,
        }
    }

    pub(crate) fn untested(&self) -> &[String] {
        self.untested.as_deref().unwrap_or_default()
    }
}

impl Finding {
    pub(crate) fn is_warning(&self) -> bool {
        self.kind == FindingKind::ZeroTimeLoop
    }
}

impl Report {
    /// From now on, a warning, a vacuous assertion or a part of the run unseen makes the
    /// [conclusion](Self::conclusion) `Incomplete`, unless it is worse.
    pub fn set_strict(&mut self) {
        self.strict = true;
    }

    /// Puts what was found in the assertions or the model before the run's own warnings.
    pub fn add_diagnostics(&mut self, diagnostics: &[Diagnostic]) {
        self.warnings.splice(..0, diagnostics.iter().map(warning_of));
    }

    /// What keeps a strict result from passing, such as `2 warnings and 1 vacuous assertion`.
    pub(crate) fn lack_of_evidence(&self) -> Option<String> {
        let vacuous = self.assertions.iter().filter(|assertion| assertion.vacuous).count();
        let zero_time_loops = self.findings.iter().filter(|finding| finding.is_warning()).count();
        let counts = [
            (self.warnings.len() + zero_time_loops, "warning"),
            (vacuous, "vacuous assertion"),
            (self.unseen.len(), "unseen part"),
        ];
        let present = counts.into_iter().filter(|&(count, _)| count > 0 && self.strict);
        let parts: Vec<_> = present.map(|(count, what)| counted(count as u64, what)).collect();
        (!parts.is_empty()).then(|| parts.join(" and "))
    }
}

fn warning_of(diagnostic: &Diagnostic) -> String {
    match &diagnostic.help {
        Some(help) => format!("{diagnostic}; {help}"),
        None => diagnostic.to_string(),
    }
}
