//! The verdict on one assertion.

use hashbrown::HashMap;

use super::blame::{self, Blame};
use super::ledger::Ledger;
use super::options::Options;
use super::outcome::{Judgement, Notice, Pending, Verdict, Violation};
use crate::automaton::{StateId, Theory, TooLarge};
use crate::logic::{Node, Plan};
use crate::obligations::{Failure, Population, Triggers};
use crate::present::{Frame, Past};
use crate::run::{Cancellation, Moment, Names, Stamp, Time, drop_in_background};
use crate::spec::Assertion;

/// Bindings that may be tried, only to count triggers, beyond a few for each step.
const MAX_COUNTING: u64 = 1_000_000;

const TOO_LARGE: &str = "its automaton grew too large";
const INTERRUPTED: &str = "it was interrupted";

pub(super) struct Judge {
    pub(super) assertion: Assertion,
    names: Names,
    most_listed: usize,
    cancellation: Cancellation,
    pub(super) past: Past,
    /// The obligations of the plan's body. `None` once they cannot change the report.
    body: Option<Population>,
    /// The formula as one obligation. It fails sooner than any in `body` where those
    /// of different steps contradict one another.
    whole: Option<Population>,
    whole_failure: Option<Violation>,
    /// The obligations that the premise be false. Each that fails is a trigger.
    premise: Option<Population>,
    triggered: u64,
    stopped_counting: bool,
    /// The times between which the body is triggered.
    triggers_from: Time,
    triggers_to: Time,
    pub(super) ledger: Ledger,
    decided: Option<(Verdict, Moment)>,
    /// The step at which a limit was reached, and which.
    pub(super) gave_up: Option<(u64, String)>,
    max_bindings: usize,
    /// How much more the past may write before it could have too much.
    room_in_past: usize,
    /// The earliest time at which something changes without a step.
    alarm: Time,
    /// How many triggers the last step had. While it sleeps, each step has as many, from the one with the given number on.
    last_triggered: u64,
    asleep_since: Option<u64>,
    /// Something was found by promises alone, and waits for its step's stamp.
    provisional: bool,
}

impl Judge {
    pub(super) fn new(assertion: &Assertion, names: &Names, options: &Options) -> Self {
        let plan = &*assertion.plan;
        let ledger = Ledger::new(assertion.name(), plan, options.max_listed, options.notices);
        let cancellation = Cancellation::new(&options.interrupt);
        let population =
            |root, most_listed| Population::new(plan, root, most_listed, options.cache_size, cancellation.clone());
        Self {
            assertion: assertion.clone(),
            names: names.clone(),
            most_listed: options.max_listed,
            cancellation: cancellation.clone(),
            past: Past::new(plan, cancellation.clone()),
            body: Some(population(plan.body, (!ledger.counts_steps()).then_some(options.max_listed))),
            whole: steps_can_conflict(plan).then(|| population(plan.root, Some(1))),
            whole_failure: None,
            premise: plan.premise.map(|premise| population(!premise, Some(1))),
            triggered: 0,
            stopped_counting: false,
            triggers_from: Time::NEVER,
            triggers_to: Time::NEVER,
            ledger,
            decided: None,
            gave_up: None,
            max_bindings: options.max_bindings,
            room_in_past: options.max_bindings,
            alarm: Time::NEVER,
            last_triggered: 0,
            asleep_since: None,
            provisional: false,
        }
    }

    #[inline]
    fn set_alarm(&mut self) {
        let alarm = |population: &Option<Population>| {
            population.as_ref().and_then(Population::next_alarm).unwrap_or(Time::NEVER)
        };
        self.alarm = alarm(&self.body).min(alarm(&self.premise)).min(self.triggers_to + Time::TICK);
    }

    /// It is shown no more steps like the one in `frame`. Gives the time at which it must be woken.
    #[inline]
    pub(super) fn sleep(&mut self, frame: &Frame) -> Time {
        self.asleep_since = Some(frame.moment.step + 1);
        if self.body.is_none() && self.premise.is_none() {
            return Time::NEVER;
        }
        let start = if self.triggers_from > frame.now() { self.triggers_from } else { Time::NEVER };
        self.alarm.min(start).min(self.past.next_change(frame.now()))
    }

    /// Counts the triggers of the steps before the one with this number, which it has slept through.
    #[inline]
    pub(super) fn catch_up(&mut self, step: u64) {
        if let Some(since) = &mut self.asleep_since {
            self.triggered += self.last_triggered * (step - std::mem::replace(since, step));
        }
    }

    /// Lets time reach `time`. `frame` is the last step, and `next` the one to come, if it is known.
    #[inline(always)]
    pub(super) fn pass_time(&mut self, time: Time, frame: &Frame, next: Option<&Moment>) {
        if self.alarm <= time {
            self.ring(time, frame, next.copied());
        }
    }

    #[inline(never)]
    fn ring(&mut self, time: Time, frame: &Frame, next: Option<Moment>) {
        self.cancellation.renew();
        while self.alarm <= time {
            let alarm = self.alarm;
            let by_promise = || Moment { step: frame.moment.step + 1, stamp: Stamp::new(alarm - Time::TICK, 0) };
            let moment = next.unwrap_or_else(by_promise);
            self.provisional |= next.is_none();
            if alarm > self.triggers_to {
                (self.triggers_from, self.triggers_to) = (Time::NEVER, Time::NEVER);
            }
            if self.advance(frame, moment, Some(alarm)).is_err() || self.cancellation.is_cancelled() {
                self.give_up(moment, TOO_LARGE.into());
            }
            self.set_alarm();
        }
    }

    /// Says whether the same step again would change nothing but the count of triggers.
    #[inline]
    pub(super) fn step(&mut self, frame: &Frame) -> bool {
        let moment = frame.moment;
        self.catch_up(moment.step);
        (self.asleep_since, self.last_triggered) = (None, 0);
        if std::mem::take(&mut self.provisional) {
            self.restamp(moment);
        }
        if self.body.is_none() && self.premise.is_none() {
            return true;
        }
        self.cancellation.renew();
        let plan = &*self.assertion.plan;
        if let Some(window) = plan.always.filter(|_| moment.step == 0) {
            (self.triggers_from, self.triggers_to) = (frame.now() + window.lower, window.end(frame.now()));
        }
        let (triggered, is_past_still) = (self.triggered, self.past.enter(&plan.nodes, frame));
        let failed = self.advance(frame, moment, None).unwrap_or_else(|TooLarge| {
            self.give_up(moment, TOO_LARGE.into());
            true
        });
        let written = self.past.leave(&self.assertion.plan.nodes, frame);
        let stirred =
            |population: &Option<Population>| population.as_ref().is_some_and(|population| population.stirred);
        let stirred = stirred(&self.body) | stirred(&self.premise) | stirred(&self.whole);
        if stirred || written > 0 {
            self.keep_in_bounds(moment, written);
        }
        if self.cancellation.is_cancelled() {
            self.give_up(moment, INTERRUPTED.into());
        }
        if stirred || moment.step == 0 {
            self.set_alarm();
        }
        self.last_triggered = if self.premise.is_some() { self.triggered - triggered } else { 0 };
        !self.past.slips.read_clock.take() && is_past_still && !failed && !stirred && written == 0
    }

    /// Gives what promises alone have found the stamp of the step that has now come, as if that step had found it.
    #[cold]
    fn restamp(&mut self, moment: Moment) {
        self.ledger.restamp(moment);
        if let Some((_, decided_at)) = &mut self.decided {
            decided_at.restamp(moment);
        }
        if let Some(violation) = &mut self.whole_failure {
            violation.restamp(moment);
        }
    }

    #[inline]
    fn keep_in_bounds(&mut self, moment: Moment, written: usize) {
        let size = |population: &Option<Population>| population.as_ref().map_or(0, Population::len);
        let mut size = size(&self.body).max(size(&self.premise));
        self.room_in_past = self.room_in_past.checked_sub(written).unwrap_or_else(|| {
            size = size.max(self.past.size());
            self.max_bindings.saturating_sub(size).max(self.max_bindings / 8)
        });
        if size > self.max_bindings {
            self.give_up(moment, format!("it had more than {} live bindings", self.max_bindings));
        }
    }

    /// Moves the obligations through the step in `frame`, or else through `alarm`. Says whether any failed.
    #[inline(always)]
    fn advance(&mut self, frame: &Frame, moment: Moment, alarm: Option<Time>) -> Result<bool, TooLarge> {
        let plan = &*self.assertion.plan;
        let view = &self.past.view(&plan.nodes, frame);
        let blame = Blame { plan, names: &self.names, view };
        let first = moment.step == 0;
        let triggers = if plan.always.is_some() { frame.now() >= self.triggers_from } else { first };

        if let Some(premise) = &mut self.premise {
            match (triggers && alarm.is_none()).then(|| premise.count_failures(view)).flatten() {
                Some(0) => {}
                Some(count) => {
                    self.cancellation.check()?;
                    self.triggered += count;
                }
                None => premise.advance(view, alarm, triggers, &mut |failure| {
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
        let mut failed = false;
        body.advance(view, alarm, triggers, &mut |failure| {
            failed = true;
            if !plan.negated && !self.cancellation.is_cancelled() {
                self.ledger.record(&failure, moment.step, || blame.violation(&failure, moment, alarm));
            }
        })?;
        if body.is_empty() {
            self.ledger.forget_counted();
        }
        if self.decided.is_some() {
            return Ok(failed);
        }

        if let Some(whole) = self.whole.as_mut().filter(|_| !failed) {
            whole.advance(view, alarm, first, &mut |failure| {
                failed = true;
                let triggers = &Triggers::one(moment);
                self.whole_failure = blame.violation(&Failure { triggers, ..failure }, moment, None).ok();
            })?;
        }
        let met = !failed
            && (self.triggers_from == Time::NEVER || (first && body.machine.is_valid(StateId::INITIAL)?))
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
        if violated && self.ledger.count == 0 {
            let violation =
                self.whole_failure.take().unwrap_or_else(|| Violation::new(moment, self.assertion.formula()));
            self.ledger.announce(&violation, 1);
            self.whole_failure = Some(violation);
        }
        let verdict = if violated { Verdict::Violated } else { Verdict::Satisfied };
        self.decided = Some((verdict, moment));
        self.announce(verdict, moment);
    }

    /// Stops judging the assertion. `cause` names the limit that was reached, unless the work was cancelled.
    #[cold]
    fn give_up(&mut self, moment: Moment, mut cause: String) {
        if self.gave_up.is_some() {
            return;
        }
        self.stopped_counting |= self.premise.is_some();
        let garbage = (self.body.take(), self.whole.take(), self.premise.take(), self.past.take_memory());
        if self.cancellation.is_cancelled() {
            cause = INTERRUPTED.into();
            // Violations are recorded only from complete work, so those found earlier in this step stand.
            if self.decided.is_none() && self.ledger.count > 0 {
                self.decide(true, moment);
            }
        }
        drop_in_background(garbage);
        self.gave_up = Some((moment.step, cause));
        if self.decided.is_none() {
            self.announce(Verdict::Unknown, moment);
        }
    }

    /// Whether an interrupt cut short the list of open obligations, and no step has come since.
    pub(super) fn is_listing_cut_short(&self) -> bool {
        self.gave_up.is_none() && self.cancellation.is_cancelled()
    }

    fn announce(&mut self, verdict: Verdict, at: Moment) {
        if let Some(notices) = &mut self.ledger.notices {
            notices.push(Notice::Verdict { assertion: self.assertion.name().into(), verdict, at });
        }
    }

    pub(super) fn first_violations(&mut self, count: usize) -> Vec<Violation> {
        self.ledger.sort();
        let only_whole = self.whole_failure.iter().filter(|_| self.ledger.count == 0 && self.most_listed > 0);
        self.ledger.listed.iter().chain(only_whole).take(count).cloned().collect()
    }

    /// The verdict if the run ends here. `first` is its first step, if it has one.
    pub(super) fn judgement(&mut self, first: Option<Moment>) -> Judgement {
        let plan = self.assertion.plan.clone();
        let unmet = |population: &Option<Population>| {
            population.iter().flat_map(Population::unmet).map(|(triggers, ..)| triggers.count).sum::<u64>()
        };
        let (mut pending_count, mut pending) = self.oldest_pending(&plan);
        let verdict = match self.decided {
            Some((verdict, _)) => verdict,
            None if first.is_none() || self.gave_up.is_some() => Verdict::Unknown,
            None if (pending_count > 0) != plan.negated => Verdict::Pending,
            None => Verdict::Holds,
        };
        if plan.negated {
            pending_count = (verdict == Verdict::Pending).into();
            let waiting = |trigger| Pending {
                trigger,
                binding: Vec::new(),
                waiting_for: self.assertion.formula(),
                deadline: None,
                scene: None,
            };
            pending.extend(first.filter(|_| pending_count > 0).map(waiting));
        }
        pending.truncate(self.most_listed);

        let triggered = plan.premise.map(|_| self.triggered + unmet(&self.premise));
        Judgement {
            name: self.assertion.name().into(),
            description: self.assertion.description().map(Into::into),
            formula: self.assertion.formula(),
            verdict,
            decided_at: self.decided.map(|(_, moment)| moment),
            triggered,
            triggered_at_least: self.stopped_counting,
            vacuous: triggered == Some(0)
                && !self.stopped_counting
                && !matches!(verdict, Verdict::Unknown | Verdict::Violated),
            violation_count: self.ledger.count.max((verdict == Verdict::Violated).into()),
            violations: self.first_violations(usize::MAX),
            pending_count,
            pending,
        }
    }

    /// How many obligations are open, and the oldest of them.
    fn oldest_pending(&mut self, plan: &Plan) -> (u64, Vec<Pending>) {
        let Some(body) = &mut self.body else { return (0, Vec::new()) };
        let wanted = if plan.negated { 0 } else { self.most_listed };
        let mut count = 0;
        // There may be millions, so only the oldest so far are kept, and `cutoff` is the first one left out.
        let mut oldest = Vec::new();
        let mut cutoff = None;
        for (triggers, binding, place) in body.unmet() {
            count += triggers.count;
            for moment in triggers.moments() {
                if cutoff.is_none_or(|cutoff| (moment, binding) < cutoff) {
                    oldest.push(((moment, binding), place));
                }
            }
            if oldest.len() / 2 > wanted {
                oldest.sort_by_key(|&(age, _)| age);
                cutoff = Some(oldest[wanted].0);
                oldest.truncate(wanted);
            }
        }
        oldest.sort_by_key(|&(age, _)| age);
        oldest.truncate(wanted);
        let oldest: Vec<_> =
            oldest.into_iter().map(|((moment, binding), place)| (moment, binding.to_vec(), place.clone())).collect();

        self.cancellation.renew();
        let mut listed = Vec::new();
        for (moment, binding, place) in oldest {
            let Ok(pending) = blame::pending(plan, &mut body.machine, moment, &binding, &place) else { break };
            listed.push(pending);
        }
        (count, listed)
    }
}

/// Whether the obligations that `always` raises at different steps can each be
/// met and yet not together. They cannot where one value of each prop is best for all.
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
        Node::Literal(prop, _) => literals.insert(theory.head(prop), id).is_some(),
        _ => false,
    })
}
