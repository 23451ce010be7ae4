//! The steps around a violation, with the truth of each subformula and the automaton's path.

mod focus;
mod ring_buffer;
mod tracks;
mod truth;

use self::focus::Focus;
pub(crate) use self::ring_buffer::RingBuffer;
pub use self::tracks::{Track, TrackPoint};
use self::truth::TruthTable;
use crate::automaton::Symbol;
use crate::eval::{EvalContext, Matcher};
use crate::explain::MAX_WORK_DRAWN;
use crate::formula::When;
use crate::logic::NodeId;
use crate::run::{Cancellation, Cancelled, Moment, Name, Step, Time, Value};
use crate::spec::Assertion;

/// Steps that are shown before the trigger and after the failure.
pub(crate) const MARGIN: u64 = 6;
/// Between trigger and failure, at most this many steps each are shown at the start, at the end,
/// and where a subformula's truth changes.
const MAX_BETWEEN: usize = 24;
const MAX_SUBFORMULAS: usize = 24;

/// What led to a violation, or what has happened since an obligation arose.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Scene {
    /// The variables and events that the assertion uses. Its fields and aggregates, such as `p.alt`, follow as variables.
    pub names: Vec<Name>,
    /// Outer ones first.
    pub subformulas: Vec<String>,
    /// In order. Steps may be left out between them.
    pub shots: Vec<Shot>,
    /// Where the instances were during those steps, if their kind has a position. The bound ones come first.
    pub tracks: Vec<Track>,
}

/// One step of a [`Scene`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shot {
    pub moment: Moment,
    /// The value of each of the assertion's variables, and all events but those of instances that are not bound.
    pub step: Step,
    /// By subformula. `None` where it depends on steps that are not at hand.
    pub truths: Vec<Option<bool>>,
    /// From the trigger on: the transitions of [`Assertion::small_automaton`] that the step
    /// takes, each as its state and its position there.
    pub taken: Option<Vec<(usize, usize)>>,
}

/// The scene of the steps from `trigger` to `last`, as far as the buffer has them. No later step
/// comes before `horizon`.
pub(crate) fn scene(
    assertion: &Assertion,
    binding: &[(String, Value)],
    [trigger, last]: [u64; 2],
    buffer: &RingBuffer,
    horizon: Time,
    cancellation: &Cancellation,
) -> Result<Scene, Cancelled> {
    cancellation.spend(2 * buffer.replay_cost())?;
    let plan = &*assertion.plan;
    let mut env = vec![None; plan.levels];
    for var in &plan.vars {
        env[var.level] = binding.iter().find(|(name, _)| *name == var.name).map(|(_, value)| value.clone());
    }
    let focus = Focus::new(assertion, &env, [trigger, last], buffer);
    let first = if plan.nodes.facts(plan.body).past { 0 } else { focus.steps.start };
    let truths = TruthTable::new(plan, &mut env, buffer, first, horizon, cancellation)?;
    // Truths at the steps, and the automaton, are those of the pointwise reading.
    let subformulas: Vec<_> =
        truths.subformulas().take(if assertion.is_dense() { 0 } else { MAX_SUBFORMULAS }).collect();

    let position = |step: u64| truths.moments.partition_point(|moment| moment.step < step);
    let (from, to) = (position(trigger), position(last + 1));
    let changes = (from + 1..to).filter(|&at| subformulas.iter().any(|&id| truths.of(id, at) != truths.of(id, at - 1)));
    let mut shown: Vec<_> = changes.take(MAX_BETWEEN).collect();
    let relevant =
        |positions: std::ops::Range<usize>| positions.filter(|&at| focus.is_relevant(truths.moments[at].step));
    shown.extend(relevant(position(focus.steps.start)..from).chain(relevant(from..to).take(MAX_BETWEEN)));
    shown.extend(relevant(from..to).rev().take(MAX_BETWEEN).chain(relevant(to..position(focus.steps.end))));
    shown.sort_unstable();
    shown.dedup();

    let has_trigger = truths.moments.get(from).is_some_and(|moment| moment.step == trigger);
    let path = if has_trigger && !assertion.is_dense() {
        path(assertion, &truths, from..to, cancellation)?
    } else {
        Vec::new()
    };
    let term_names: Vec<_> = focus.terms.iter().map(|term| buffer.names.intern(&term.to_string())).collect();
    let context = &EvalContext::new(cancellation.clone());
    let mut scene = Scene {
        names: focus.names.iter().chain(&term_names).copied().collect(),
        subformulas: subformulas.iter().map(|&id| plan.shown(id).to_string()).collect(),
        shots: Vec::new(),
        tracks: tracks::tracks(assertion, &focus, trigger, buffer),
    };
    let mut shown = shown.into_iter().peekable();
    buffer.replay(first, |at, frame, recorded| {
        if shown.next_if_eq(&at).is_some() {
            let mut step = Step::new(recorded.stamp);
            focus.names.iter().for_each(|&name| step.set(name, frame.value(name, When::Now).cloned()));
            for (term, &name) in focus.terms.iter().zip(&term_names) {
                step.set(name, Matcher { frame, context }.term(term, &env).map(|value| value.into_owned()));
            }
            for event in recorded.events().filter(|&event| focus.shows(event)) {
                step.emit(event.name, event.data.iter().cloned());
            }
            let truths = subformulas.iter().map(|&id| truths.of(id, at)).collect();
            let taken = at.checked_sub(from).and_then(|since| path.get(since).cloned());
            scene.shots.push(Shot { moment: frame.moment, step, truths, taken });
        }
    });
    Ok(scene)
}

/// Simulates the automaton over `steps` from its initial state. Returns the transitions that each
/// step can take, up to the first step that can take none.
fn path(
    assertion: &Assertion,
    truths: &TruthTable,
    steps: std::ops::Range<usize>,
    cancellation: &Cancellation,
) -> Result<Vec<Vec<(usize, usize)>>, Cancelled> {
    let automaton = assertion.small_automaton();
    // Building it cannot be cancelled, and one that is too large has used up its limit of work.
    cancellation.spend(if automaton.is_some() { 1_000 } else { MAX_WORK_DRAWN as usize })?;
    let Some(automaton) = automaton else { return Ok(Vec::new()) };
    let (nodes, start) = (&assertion.plan.nodes, truths.moments[steps.start].stamp.time);
    let (mut states, mut path) = (vec![0], Vec::new());
    for at in steps {
        let (now, window) = (truths.moments[at].stamp.time, |id: NodeId| Some(nodes.as_until_release(id)?.window));
        let truth = |proposition: usize| match automaton.symbols[proposition] {
            Symbol::Prop(prop) => truths.of(nodes.literal(prop), at),
            Symbol::Due(id) => Some(now >= start + window(id)?.lower),
            Symbol::InTime(id) => Some(now <= window(id)?.end(start)),
            _ => None,
        };
        let mut taken = Vec::new();
        for state in std::mem::take(&mut states) {
            for (position, transition) in automaton.states[state].transitions.iter().enumerate() {
                cancellation.spend(transition.guard.len())?;
                let possible =
                    |product: &Vec<(usize, bool)>| product.iter().all(|&(own, sign)| truth(own) != Some(!sign));
                if transition.guard.iter().any(possible) && !automaton.states[transition.to].dead {
                    taken.push((state, position));
                    states.extend((!states.contains(&transition.to)).then_some(transition.to));
                }
            }
        }
        path.push(taken);
        if states.is_empty() {
            break;
        }
    }
    Ok(path)
}

impl Assertion {
    /// The variables and events that it uses, in the order of the formula.
    pub fn names(&self) -> Vec<Name> {
        let mut seen = hashbrown::HashSet::new();
        let all = self.formula.atoms().flat_map(|atom| atom.name().into_iter().chain(atom.signals()));
        all.map(|named| named.id).filter(|&name| seen.insert(name)).collect()
    }
}
