//! What changed between two results.

use std::collections::HashMap;

use super::markdown::escaped;
use crate::result::format::{Assertion, Report, Verdict};
use crate::terminal::{BOLD, GREEN, RED, YELLOW, counted, plain, styled};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Worse,
    Removed,
    Added,
    Changed,
    Better,
}

/// The assertions whose verdicts differ between an old result and a new one.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// Each with the assertion's name, and how it was and is.
    changes: Vec<(Change, String, String, String)>,
    same: usize,
}

fn standing(assertion: Option<&Assertion>) -> String {
    match assertion {
        None => "absent".into(),
        Some(own) if own.violation_count > 1 => format!("{} ({} times)", own.verdict, own.violation_count),
        Some(own) if own.vacuous => format!("{} (vacuously)", own.verdict),
        Some(own) => own.verdict.to_string(),
    }
}

impl Comparison {
    pub fn new(old: &Report, new: &Report) -> Self {
        let by_name = |report: &'_ Report| {
            report.assertions.iter().enumerate().map(|(at, own)| (own.name.clone(), at)).collect::<HashMap<_, _>>()
        };
        let (before, after) = (by_name(old), by_name(new));
        let kept = new.assertions.iter().map(|own| (before.get(&own.name).map(|&at| &old.assertions[at]), Some(own)));
        let removed = old.assertions.iter().filter(|own| !after.contains_key(&own.name)).map(|own| (Some(own), None));
        let (mut changes, mut same) = (Vec::new(), 0);
        for (was, is) in kept.chain(removed) {
            let rank = |own: &Assertion| own.verdict.min(Verdict::Holds);
            let rewritten = was.zip(is).is_some_and(|(was, is)| was.formula != is.formula);
            let change = match (was, is) {
                (None, Some(is)) if is.verdict == Verdict::Violated => Change::Worse,
                (None, _) => Change::Added,
                (_, None) => Change::Removed,
                (Some(was), Some(is)) if rank(is) < rank(was) => Change::Worse,
                (Some(was), Some(is)) if rank(is) > rank(was) => Change::Better,
                _ if rewritten || standing(was) != standing(is) => Change::Changed,
                _ => {
                    same += 1;
                    continue;
                }
            };
            let name = was.or(is).map(|own| own.name.clone()).unwrap_or_default();
            changes.push((
                change,
                name,
                standing(was),
                standing(is) + if rewritten { ", with another formula" } else { "" },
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
