//! How far a run has tested its assertions: the checks that go on beside the judging, and their warnings.

use hashbrown::{HashMap, HashSet};

use super::assertion::AssertionMonitor;
use super::comparisons::Comparisons;
use super::coverage::NameCoverage;
use super::held_values::HeldValues;
use super::lost_values;
use super::options::Options;
use super::outcome::{Judgement, Verdict};
use super::time_scale::TimeScale;
use super::typos::Typos;
use crate::eval::Frame;
use crate::formula::{Atom, Spelled};
use crate::logic::Prop;
use crate::run::{Cancellation, Kinds, StepRef, Time};
use crate::spec::Spec;

pub(super) struct Evidence {
    names_checked: bool,
    doubts_unit: bool,
    coverage: NameCoverage,
    comparisons: Comparisons,
    time_scale: TimeScale,
    held_values: HeldValues,
    /// The time of the first step.
    start: Option<Time>,
    /// No check needs a gap between steps that is this long or shorter. `None` if none needs any.
    ignored_gap: Option<Time>,
}

impl Evidence {
    pub(super) fn new(spec: &Spec, frame: &Frame, options: &Options) -> Self {
        Self {
            names_checked: options.names_checked,
            doubts_unit: !options.is_one_of_many,
            coverage: NameCoverage::new(spec, frame.watched()),
            comparisons: Comparisons::new(spec),
            time_scale: TimeScale::new(spec),
            held_values: HeldValues::new(spec),
            start: None,
            ignored_gap: Some(-Time::NEVER),
        }
    }

    /// Call it while `frame` still has the step before.
    #[inline(always)]
    pub(super) fn before_step(&mut self, step: &StepRef, number: u64, frame: &Frame, monitors: &[AssertionMonitor]) {
        if self.ignored_gap.is_some_and(|ignored| step.stamp.time.nanos() - frame.now().nanos() > ignored.nanos()) {
            self.record_gap(step.stamp.time, frame, monitors);
        }
        if !self.names_checked {
            self.coverage.record(step, number);
        }
    }

    /// Call it once `frame` has the new step.
    #[inline(always)]
    pub(super) fn enter(&mut self, frame: &Frame) {
        if frame.has_new_kinds() {
            self.record_kinds(frame);
        }
        if self.names_checked {
            self.coverage.record_checked(frame);
        }
    }

    #[inline(never)]
    fn record_gap(&mut self, next: Time, frame: &Frame, monitors: &[AssertionMonitor]) {
        if self.start.is_some() {
            self.time_scale.record(next - frame.now());
            self.held_values.record(frame, monitors, next);
        } else {
            self.start = Some(next);
        }
        self.ignored_gap = match self.held_values.ignored_gap() {
            Some(ignored) if !self.time_scale.needs_gaps() => (ignored != Time::NEVER).then_some(ignored),
            _ => Some(-Time::TICK),
        };
    }

    #[inline(never)]
    fn record_kinds(&mut self, frame: &Frame) {
        self.coverage.record_kinds(frame);
        self.comparisons.record(frame);
    }

    pub(super) fn unseen_names(&self, spec: &Spec, cancellation: &Cancellation) -> Vec<String> {
        if self.names_checked {
            return Vec::new();
        }
        let (typos, mut warnings) = (Typos::new(spec, &self.coverage, cancellation), Warnings::default());
        for assertion in spec.assertions() {
            warnings.add(assertion.name(), typos.unseen_so_far(&assertion.formula));
        }
        warnings.lines()
    }

    /// Fills in what was untested, takes back the verdicts that rest on nothing, and returns the warnings.
    pub(super) fn amend(
        &self,
        judgements: &mut [Judgement],
        spec: &Spec,
        frame: &Frame,
        monitors: &[AssertionMonitor],
        cancellation: &Cancellation,
    ) -> Vec<String> {
        let typos = (!self.names_checked).then(|| Typos::new(spec, &self.coverage, cancellation));
        let mut misses = self.held_values.warnings(frame, monitors).into_iter().peekable();
        let mut warnings = Warnings::default();
        for (number, (judgement, monitor)) in judgements.iter_mut().zip(monitors).enumerate() {
            let assertion = &monitor.assertion;
            let last_step = judgement.decided_at.map_or(u64::MAX, |moment| moment.step);
            let mut own = Vec::new();
            if let Some(typos) = &typos {
                own.extend(typos.warnings(&assertion.formula));
                own.extend(self.strings_as_truths(monitor));
                let variables = assertion.formula.atoms().flat_map(Atom::variables);
                own.extend(variables.filter_map(|named| self.coverage.conflict(named)));
                own.extend(lost_values::warnings(assertion, judgement, &self.coverage, frame));
            }
            if let Some(store) = frame.store() {
                own.extend(store.warnings(&assertion.formula));
                judgement.untested.extend(store.missing_arrays(&assertion.formula));
            }
            own.extend(self.amend_one(judgement, monitor, spec));
            own.extend(
                self.start
                    .filter(|_| self.doubts_unit)
                    .and_then(|start| self.time_scale.warning(spec, assertion, start)),
            );
            while let Some((_, step, warning)) = misses.next_if(|(own, ..)| *own == number) {
                own.extend((step <= last_step).then_some(warning));
            }
            warnings.add(assertion.name(), own);
        }
        warnings.lines()
    }

    /// Returns why the verdict is now unknown, if it is.
    fn amend_one(&self, judgement: &mut Judgement, monitor: &AssertionMonitor, spec: &Spec) -> Option<String> {
        let formula = &monitor.assertion.formula;
        let mismatches = self.comparisons.mismatches(formula, &self.coverage);
        let unusable = formula.atoms().flat_map(|atom| self.coverage.unusable(atom));
        let mut listed = HashSet::new();
        for named in unusable.chain(mismatches.iter().flat_map(|mismatch| mismatch.names.iter().copied())) {
            if !spec.declares_event(named.id) && listed.insert(named.id) {
                judgement.untested.push(named.text.to_string());
            }
        }
        let mismatch = mismatches.first().filter(|_| judgement.verdict != Verdict::Violated)?;
        (judgement.verdict, judgement.decided_at, judgement.vacuous) = (Verdict::Unknown, None, false);
        let (atom, (left, right)) = (&mismatch.text, mismatch.kinds);
        Some(format!("`{atom}` had {left} and {right} to compare every time, so the verdict is unknown"))
    }

    /// Those that the monitor has not warned of, since it had no need to evaluate them.
    fn strings_as_truths(&self, monitor: &AssertionMonitor) -> Vec<String> {
        let (nodes, evaluated) = (&monitor.assertion.plan.nodes, monitor.past.context.warnings());
        let mut warnings = Vec::new();
        for (id, prop) in nodes.props() {
            if let Prop::Atom(atom @ (Atom::Name(_) | Atom::Truth(_))) = prop
                && !evaluated.contains_key(&id)
                && let [named] = self.coverage.unusable(atom)[..]
                && self.coverage.kinds_of_variable(named.id) == Kinds::STRING
            {
                let name = Spelled::quoted(&named.text);
                warnings.push(format!("{name} is only ever a string, which is neither true nor false"));
            }
        }
        warnings
    }
}

/// Each distinct warning once, with the assertions that it concerns.
#[derive(Default)]
struct Warnings<'a> {
    all: Vec<(String, Vec<&'a str>)>,
    positions: HashMap<String, usize>,
}

impl<'a> Warnings<'a> {
    fn add(&mut self, assertion: &'a str, warnings: Vec<String>) {
        for warning in warnings {
            let at = *self.positions.entry_ref(&warning).or_insert(self.all.len());
            match self.all.get_mut(at) {
                Some((_, users)) if users.last() == Some(&assertion) => {}
                Some((_, users)) => users.push(assertion),
                None => self.all.push((warning, vec![assertion])),
            }
        }
    }

    fn lines(self) -> Vec<String> {
        self.all.iter().map(|(warning, users)| warning_about(users, warning)).collect()
    }
}

/// A warning behind the names of the assertions that it concerns.
pub fn warning_about(assertions: &[&str], warning: &str) -> String {
    match assertions.len() {
        ..=3 => format!("{}: {warning}", assertions.join(", ")),
        count => format!("{} and {} more: {warning}", assertions[..2].join(", "), count - 2),
    }
}
