//! The monitor of one assertion, with the four verdicts of RV-LTL (Bauer, Leucker and Schallhart).
//!
//! It also detects vacuity by antecedent failure: it counts the steps at which the premise holds.

mod fast_path;
mod judgement;

use hashbrown::HashMap;

use self::fast_path::FastPath;
use super::diagnosis::Diagnosis;
use super::options::Options;
use super::outcome::{Notice, Verdict, Violation};
use super::violation_log::ViolationLog;
use crate::automaton::{StateId, Theory, TooLarge};
use crate::eval::{Frame, Passed, PastMonitor};
use crate::instances::{Failure, InstanceSet, Triggers};
use crate::logic::{Node, Plan};
use crate::run::{Cancellation, Moment, Names, Stamp, Time, drop_in_background};
use crate::spec::Assertion;

/// Bindings that may be split off only to count triggers, beyond an allowance for each step.
const MAX_COUNTING: u64 = 1_000_000;

/// What a past operator takes for one.
pub(super) const BYTES_OF_BINDING: usize = 128;

const TOO_LARGE: &str = "its automaton grew too large";
const INTERRUPTED: &str = "it was interrupted";

pub(super) struct AssertionMonitor {
    pub(super) assertion: Assertion,
    names: Names,
    max_listed: usize,
    cancellation: Cancellation,
    pub(super) past: PastMonitor,
    /// The instances of the plan's body. `None` once they cannot change the report.
    body: Option<InstanceSet>,
    /// The whole formula as one instance. It fails sooner than any in `body` if the obligations
    /// of different steps contradict one another.
    whole: Option<InstanceSet>,
    whole_failure: Option<Violation>,
    /// The instances of the negated premise. Each that fails is a trigger.
    premise: Option<InstanceSet>,
    triggered: u64,
    stopped_counting: bool,
    /// The times between which the body is triggered.
    triggers_from: Time,
    triggers_to: Time,
    pub(super) log: ViolationLog,
    decided: Option<(Verdict, Moment)>,
    /// The step at which it reached a limit or was interrupted, and the cause.
    pub(super) gave_up: Option<(u64, String)>,
    max_bindings: usize,
    /// How many more entries the past monitor may store before its size must be checked.
    past_headroom: usize,
    /// The earliest time at which something changes without a step.
    timeout: Time,
    /// How many triggers the last step had. Each step skipped from `asleep_since` on has as many.
    last_triggered: u64,
    asleep_since: Option<u64>,
    /// A promise expired a timeout, so some results have a provisional stamp until the next step comes.
    provisional: bool,
    /// It follows changes to instances, samples or aggregates, so it must see every step.
    reads_store: bool,
    /// It is taken from the second step on.
    fast_path: FastPath,
    allows_fast_path: bool,
    /// Until a name changes, it does not matter how the past operators do.
    ignores_time: bool,
}

impl AssertionMonitor {
    pub(super) fn new(assertion: &Assertion, names: &Names, options: &Options) -> Self {
        let (plan, is_pointwise) = (&*assertion.plan, !assertion.is_dense());
        let log = ViolationLog::new(assertion.name(), plan, options.max_listed, options.notices);
        let cancellation = Cancellation::limited(&options.interrupt, options.max_work);
        let instances = |root, max_listed| InstanceSet::new(plan, root, max_listed, options, cancellation.clone());
        let mut past = PastMonitor::new(&plan.nodes, &plan.roots(), plan.levels, cancellation.clone());
        (past.context.share, past.context.index_from) = (assertion.share, options.index_from);
        Self {
            assertion: assertion.clone(),
            names: names.clone(),
            max_listed: options.max_listed,
            cancellation: cancellation.clone(),
            past,
            body: is_pointwise.then(|| instances(plan.body, (!log.counts_steps()).then_some(options.max_listed))),
            whole: (is_pointwise && steps_can_conflict(plan)).then(|| instances(plan.root, Some(1))),
            whole_failure: None,
            premise: plan.premise.filter(|_| is_pointwise).map(|premise| instances(!premise, Some(1))),
            triggered: 0,
            stopped_counting: false,
            triggers_from: Time::NEVER,
            triggers_to: Time::NEVER,
            log,
            decided: None,
            gave_up: None,
            max_bindings: options.max_bindings,
            past_headroom: options.max_bindings,
            timeout: Time::NEVER,
            last_triggered: 0,
            asleep_since: None,
            provisional: false,
            fast_path: FastPath::None,
            allows_fast_path: options.index_from < usize::MAX,
            ignores_time: false,
            reads_store: assertion.formula.reads_store()
                || plan.standing_query(plan.body).is_some()
                || plan.roots().iter().any(|&root| plan.nodes.facts(root).scans),
        }
    }

    #[inline]
    fn update_timeout(&mut self) {
        let timeout = |instances: &Option<InstanceSet>| {
            instances.as_ref().and_then(InstanceSet::next_timeout).unwrap_or(Time::NEVER)
        };
        self.timeout = timeout(&self.body).min(timeout(&self.premise)).min(self.triggers_to + Time::TICK);
    }

    /// Prepares for skipping the steps that repeat the one in `frame`. Returns the time at which it must be woken.
    #[inline]
    pub(super) fn sleep(&mut self, frame: &Frame) -> Time {
        self.asleep_since = Some(frame.moment.step + 1);
        if self.ignores_time || (self.body.is_none() && self.premise.is_none()) {
            return Time::NEVER;
        }
        let start = if self.triggers_from > frame.now() { self.triggers_from } else { Time::NEVER };
        let due = self.body.as_ref().and_then(|body| body.next_due(frame.now())).unwrap_or(Time::NEVER);
        self.timeout.min(start).min(due).min(self.past.next_change(frame.now()))
    }

    /// Readies the open obligations for a report, once time has reached `time`. It must be awake at the next step.
    pub(super) fn list_obligations(&mut self, time: Time, frame: &Frame) {
        if self.body.as_mut().is_some_and(|body| body.take_over_all_deadlines().is_err()) {
            self.give_up(frame.moment, TOO_LARGE.into());
        }
        self.update_timeout();
        self.pass_time(time, frame, None);
    }

    /// Counts the triggers of the skipped steps before the one with this number.
    #[inline]
    pub(super) fn catch_up(&mut self, step: u64) {
        if let Some(since) = &mut self.asleep_since {
            self.triggered += self.last_triggered * (step - std::mem::replace(since, step));
        }
    }

    /// Lets time reach `time`. `frame` is the last step, and `next` the one to come, if it is known.
    #[inline(always)]
    pub(super) fn pass_time(&mut self, time: Time, frame: &Frame, next: Option<&Moment>) {
        if self.timeout <= time {
            self.expire_timeouts(time, frame, next.copied());
        }
    }

    #[inline(never)]
    fn expire_timeouts(&mut self, time: Time, frame: &Frame, next: Option<Moment>) {
        while self.timeout <= time {
            let timeout = self.timeout;
            let by_promise = || Moment { step: frame.moment.step + 1, stamp: Stamp::new(timeout - Time::TICK, 0) };
            let moment = next.unwrap_or_else(by_promise);
            self.provisional |= next.is_none();
            if timeout > self.triggers_to {
                self.triggers_from = Time::NEVER;
                self.triggers_to = Time::NEVER;
            }
            if self.advance(frame, moment, Some(timeout)).is_err() || self.cancellation.is_cancelled() {
                self.give_up(moment, TOO_LARGE.into());
            }
            self.update_timeout();
        }
        // A cancellation has been handled above.
        let _ = self.cancellation.finish();
    }

    /// Judges a step. Says whether repeating it would change nothing but the count of triggers.
    #[inline(always)]
    pub(super) fn step(&mut self, frame: &Frame) -> bool {
        let moment = frame.moment;
        self.catch_up(moment.step);
        self.asleep_since = None;
        if std::mem::take(&mut self.provisional) {
            self.restamp(moment);
        }
        if self.body.is_none() && self.premise.is_none() {
            self.last_triggered = 0;
            return true;
        }
        let triggered = self.triggered;
        let is_past_stable = self.past.enter(&self.assertion.plan.nodes, frame);
        let has_changed = match self.advance_invariant(frame) {
            Some(Passed { triggers, written }) if !self.cancellation.is_cancelled() => {
                self.triggered += triggers;
                if written > 0 {
                    self.enforce_binding_limit(moment, written);
                }
                written > 0
            }
            _ => self.step_obligations(frame),
        };
        if self.cancellation.finish_step().is_err() {
            self.give_up(moment, INTERRUPTED.into());
        }
        self.last_triggered = if self.is_counting() { self.triggered - triggered } else { 0 };
        !self.past.context.depends_on_time.take() && is_past_stable && !has_changed && !self.reads_store
    }

    #[inline(always)]
    fn is_counting(&self) -> bool {
        self.premise.is_some() || matches!(self.fast_path, FastPath::Response)
    }

    /// Says whether anything failed or changed.
    #[inline(never)]
    fn step_obligations(&mut self, frame: &Frame) -> bool {
        let moment = frame.moment;
        let (failed, dirty) = match self.advance_response(frame) {
            Some(dirty) => (false, dirty),
            None => self.step_instances(frame),
        };
        let written = self.past.leave(&self.assertion.plan.nodes, frame);
        if dirty || written > 0 {
            self.enforce_binding_limit(moment, written);
        }
        if dirty {
            self.update_timeout();
        }
        failed || dirty || written > 0
    }

    /// Says whether any failed, and whether any moved.
    #[inline(never)]
    fn step_instances(&mut self, frame: &Frame) -> (bool, bool) {
        let moment = frame.moment;
        if let Some(window) = self.assertion.plan.always.filter(|_| moment.step == 0) {
            self.triggers_from = frame.now() + window.lower;
            self.triggers_to = window.end(frame.now());
        }
        let failed = self.advance(frame, moment, None).unwrap_or_else(|TooLarge| {
            self.give_up(moment, TOO_LARGE.into());
            true
        });
        let dirty = |instances: &Option<InstanceSet>| instances.as_ref().is_some_and(|instances| instances.dirty);
        let dirty = dirty(&self.body) | dirty(&self.premise) | dirty(&self.whole);
        if moment.step == 0 {
            self.choose_fast_path();
            self.update_timeout();
        }
        (failed, dirty)
    }

    /// Gives what promises alone have found the stamp of the step that has now come, as if that step had found it.
    #[cold]
    fn restamp(&mut self, moment: Moment) {
        self.log.restamp(moment);
        if let Some((_, decided_at)) = &mut self.decided {
            decided_at.restamp(moment);
        }
        if let Some(violation) = &mut self.whole_failure {
            violation.restamp(moment);
        }
    }

    #[inline]
    fn enforce_binding_limit(&mut self, moment: Moment, written: usize) {
        let size = |instances: &Option<InstanceSet>| instances.as_ref().map_or(0, InstanceSet::len);
        let mut size = size(&self.body).max(size(&self.premise));
        self.past_headroom = self.past_headroom.checked_sub(written).unwrap_or_else(|| {
            size = size.max(self.past.size());
            self.max_bindings.saturating_sub(size).max(self.max_bindings / 8)
        });
        if size > self.max_bindings {
            self.give_up(moment, format!("it had more than {} live bindings", self.max_bindings));
        }
    }

    /// Advances the instances by `timeout`, or else by the step in `frame`. Says whether any failed.
    #[inline(always)]
    fn advance(&mut self, frame: &Frame, moment: Moment, timeout: Option<Time>) -> Result<bool, TooLarge> {
        let plan = &*self.assertion.plan;
        let view = &self.past.view(&plan.nodes, frame);
        let diagnosis = Diagnosis { plan, names: &self.names, view };
        let first = moment.step == 0;
        let triggers = if plan.always.is_some() { frame.now() >= self.triggers_from } else { first };

        if let Some(premise) = &mut self.premise {
            if timeout.is_none() {
                premise.enter(view);
            }
            match (triggers && timeout.is_none()).then(|| premise.count_failures(view)).flatten() {
                Some(0) => {}
                Some(count) => {
                    self.cancellation.check()?;
                    self.triggered += count;
                }
                None => premise.advance(view, timeout, triggers, &mut |failure| {
                    if !self.cancellation.is_cancelled() {
                        self.triggered += failure.triggers.count;
                    }
                })?,
            }
            self.stopped_counting = self.triggered > 0 && premise.splits > MAX_COUNTING + 64 * moment.step;
            if self.stopped_counting || (premise.is_empty() && self.triggers_from == Time::NEVER) {
                self.cancellation.check()?;
                self.premise = None;
            }
        }
        let Some(body) = &mut self.body else { return Ok(false) };
        if timeout.is_none() {
            body.enter(view);
            // Instances that stay in violation cost nothing once only their number matters.
            if let Some(failures) = body.known_failures().filter(|_| triggers && self.decided.is_some())
                && !self.cancellation.is_cancelled()
                && self.log.count_unlisted(failures, moment)
            {
                return Ok(true);
            }
        }
        let mut failed = false;
        body.advance(view, timeout, triggers, &mut |failure| {
            failed = true;
            if !plan.negated && !self.cancellation.is_cancelled() {
                self.log.record(&failure, moment.step, || diagnosis.violation(&failure, moment, timeout));
            }
        })?;
        if matches!(self.fast_path, FastPath::Response) && timeout.is_none() {
            self.triggered += body.raised();
        }
        if body.is_empty() {
            self.log.forget_counted();
        }
        if self.decided.is_some() {
            return Ok(failed);
        }

        if let Some(whole) = self.whole.as_mut().filter(|_| !failed) {
            whole.advance(view, timeout, first, &mut |failure| {
                failed = true;
                let triggers = &Triggers::one(moment);
                self.whole_failure = diagnosis.violation(&Failure { triggers, ..failure }, moment, None).ok();
            })?;
        }
        let met = !failed
            && (self.triggers_from == Time::NEVER || (first && body.dfa.is_valid(StateId::INITIAL)?))
            && body.is_valid()?;
        if failed || met {
            self.cancellation.check()?;
            self.decide(failed != plan.negated, moment);
        }
        Ok(failed)
    }

    fn decide(&mut self, violated: bool, moment: Moment) {
        self.whole = None;
        if !violated || self.assertion.plan.negated {
            self.body = None;
        }
        if violated && self.log.count == 0 {
            let violation =
                self.whole_failure.take().unwrap_or_else(|| Violation::new(moment, self.assertion.written()));
            self.log.notify(&violation, 1);
            self.whole_failure = Some(violation);
        }
        let verdict = if violated { Verdict::Violated } else { Verdict::Satisfied };
        self.decided = Some((verdict, moment));
        self.notify(verdict, moment);
    }

    /// Stops judging the assertion. `cause` names the limit that was reached, unless the work was cancelled.
    #[cold]
    fn give_up(&mut self, moment: Moment, mut cause: String) {
        if self.gave_up.is_some() {
            return;
        }
        self.stopped_counting |= self.is_counting();
        self.fast_path = FastPath::None;
        let garbage = (self.body.take(), self.whole.take(), self.premise.take(), self.past.take_summaries());
        if self.cancellation.is_cancelled() {
            cause = self.cancellation.exceeded_limit().map_or(INTERRUPTED.into(), too_much_work);
            // Violations are recorded only from complete work, so those found earlier in this step stand.
            if self.decided.is_none() && self.log.count > 0 {
                self.decide(true, moment);
            }
        }
        drop_in_background(garbage);
        self.gave_up = Some((moment.step, cause));
        if self.decided.is_none() {
            self.notify(Verdict::Unknown, moment);
        }
    }

    /// Roughly.
    pub(super) fn bytes(&self) -> usize {
        let instances = [&self.body, &self.premise, &self.whole].into_iter().flatten();
        instances.map(InstanceSet::bytes).sum::<usize>() + BYTES_OF_BINDING * self.past.size()
    }

    /// Whether an interrupt cut short the list of open obligations, and no step has come since.
    pub(super) fn is_listing_cut_short(&self) -> bool {
        self.gave_up.is_none() && self.cancellation.is_cancelled()
    }

    pub(super) fn notify(&mut self, verdict: Verdict, at: Moment) {
        if let Some(notices) = &mut self.log.notices {
            notices.push(Notice::Verdict { assertion: self.assertion.name().into(), verdict, at });
        }
    }

    pub(super) fn first_violations(&mut self, count: usize) -> Vec<Violation> {
        self.log.sort();
        let only_whole = self.whole_failure.iter().filter(|_| self.log.count == 0 && self.max_listed > 0);
        self.log.listed.iter().chain(only_whole).take(count).cloned().collect()
    }
}

pub(super) fn too_much_work(limit: isize) -> String {
    format!("it did more work than {limit} look-ups a step (see --max-work and `fedmon lint`)")
}

/// Whether the obligations that `always` raises at different steps can be satisfiable one by one
/// but not together. That cannot happen if each family of props occurs in only one literal.
fn steps_can_conflict(plan: &Plan) -> bool {
    let (nodes, facts) = (&plan.nodes, plan.nodes.facts(plan.root));
    if plan.always.is_none()
        || !plan.vars.is_empty()
        || !nodes.facts(plan.body).future
        || facts.timed
        || facts.branching
    {
        return false;
    }
    let theory = Theory::new(nodes);
    let mut literals = HashMap::new();
    nodes.below([plan.body], |id| nodes.prop_of(id).is_none()).into_iter().any(|id| match nodes[id] {
        Node::Literal(prop, _) => literals.insert(theory.representative(prop), id).is_some(),
        _ => false,
    })
}
