//! What changed between two results.

use std::collections::HashMap;

use super::markdown::escaped;
use crate::result::format::{Assertion, Report, Verdict};
use crate::terminal::{BOLD, GREEN, RED, YELLOW, counted, plain, styled};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Worse,
    /// The verdict is the same, and the margin has shrunk.
    Tighter,
    Removed,
    Added,
    Changed,
    Better,
}

/// The assertions whose verdicts differ between an old result and a new one.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// Each with the assertion's name, its old status and its new status.
    changes: Vec<(Change, String, String, String)>,
    same: usize,
}

fn status(assertion: Option<&Assertion>) -> String {
    match assertion {
        None => "absent".into(),
        Some(assertion) if assertion.violation_count > 1 => {
            format!("{} ({} times)", assertion.verdict, assertion.violation_count)
        }
        Some(assertion) if assertion.vacuous => format!("{} (vacuously)", assertion.verdict),
        Some(assertion) if assertion.doubt().is_some() => format!("{} (untested)", assertion.verdict),
        Some(assertion) => assertion.verdict.to_string(),
    }
}

impl Comparison {
    pub fn new(old: &Report, new: &Report) -> Self {
        let by_name = |report: &'_ Report| {
            report
                .assertions
                .iter()
                .enumerate()
                .map(|(at, assertion)| (assertion.name.clone(), at))
                .collect::<HashMap<_, _>>()
        };
        let (before, after) = (by_name(old), by_name(new));
        let kept = new
            .assertions
            .iter()
            .map(|assertion| (before.get(&assertion.name).map(|&at| &old.assertions[at]), Some(assertion)));
        let removed = old
            .assertions
            .iter()
            .filter(|assertion| !after.contains_key(&assertion.name))
            .map(|assertion| (Some(assertion), None));
        let (mut changes, mut same) = (Vec::new(), 0);
        for (was, is) in kept.chain(removed) {
            let rank = |assertion: &Assertion| assertion.verdict.min(Verdict::Holds);
            let rewritten = was.zip(is).is_some_and(|(was, is)| was.formula != is.formula);
            let margins =
                was.and_then(Assertion::margin).zip(is.and_then(Assertion::margin)).filter(|(was, is)| was != is);
            let change = match (was, is) {
                (None, Some(is)) if is.verdict == Verdict::Violated => Change::Worse,
                (None, _) => Change::Added,
                (_, None) => Change::Removed,
                (Some(was), Some(is)) if rank(is) < rank(was) => Change::Worse,
                (Some(was), Some(is)) if rank(is) > rank(was) => Change::Better,
                _ if margins.is_some_and(|(was, is)| is < was) && !rewritten => Change::Tighter,
                _ if rewritten || status(was) != status(is) => Change::Changed,
                _ => {
                    same += 1;
                    continue;
                }
            };
            let name = was.or(is).map(|assertion| assertion.name.clone()).unwrap_or_default();
            changes.push((
                change,
                name,
                status(was) + &margins.map_or(String::new(), |(was, _)| format!(", robustness {was}")),
                status(is)
                    + &margins.map_or(String::new(), |(_, is)| format!(", robustness {is}"))
                    + if rewritten { ", with another formula" } else { "" },
            ));
        }
        if old.complete != new.complete {
            let word = |report: &Report| if report.complete { "complete" } else { "incomplete" }.to_owned();
            changes.push((
                if new.complete { Change::Better } else { Change::Worse },
                "(the run)".into(),
                word(old),
                word(new),
            ));
        }
        changes.sort_by_key(|(change, ..)| *change);
        Self { changes, same }
    }

    /// Whether a verdict got worse, a new assertion is violated, or the run became incomplete.
    pub fn is_worse(&self) -> bool {
        self.changes.iter().any(|(change, ..)| *change == Change::Worse)
    }

    fn closing_line(&self) -> String {
        format!("{}, {} the same\n", counted(self.changes.len() as u64, "change"), counted(self.same as u64, "verdict"))
    }

    pub fn text(&self) -> String {
        let line = |(change, name, was, is): &(Change, String, String, String)| {
            let style = match change {
                Change::Worse => RED,
                Change::Better => GREEN,
                _ => YELLOW,
            };
            format!(
                "{}  {}  {} -> {}\n",
                styled(style, format!("{:<7}", format!("{change:?}").to_lowercase())),
                styled(BOLD, name),
                plain(was),
                plain(is)
            )
        };
        self.changes.iter().map(line).chain([self.closing_line()]).collect()
    }

    pub fn markdown(&self) -> String {
        let row = |(change, name, was, is): &(Change, String, String, String)| {
            format!("| {} | {} | {was} | {is} |\n", format!("{change:?}").to_lowercase(), escaped(name))
        };
        let head =
            (!self.changes.is_empty()).then(|| "\n| change | assertion | was | is |\n|---|---|---|---|\n".into());
        [self.closing_line()].into_iter().chain(head).chain(self.changes.iter().map(row)).collect()
    }
}
