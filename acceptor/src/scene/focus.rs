//! Which steps, events and values a scene shows, so that it follows the instances in its binding and no others.

use std::ops::Range;

use super::MARGIN;
use super::ring_buffer::RingBuffer;
use crate::eval::{Env, key_of};
use crate::formula::{Atom, Kind, Term, When, levels};
use crate::run::{Event, Name, Step, Value};
use crate::spec::Assertion;

pub(super) struct Focus<'a> {
    /// The bound instances.
    pub(super) instances: Vec<(&'a Kind, Value)>,
    /// The assertion's variables and events, without the elements of its arrays.
    pub(super) names: Vec<Name>,
    /// Its fields, elements, samples and aggregates that the binding gives a value.
    pub(super) terms: Vec<&'a Term>,
    /// The steps from a margin before the trigger to a margin after the failure.
    pub(super) steps: Range<u64>,
    /// Those of them that matter, in order. `None` is all.
    relevant: Option<Vec<u64>>,
}

impl<'a> Focus<'a> {
    pub(super) fn new(assertion: &'a Assertion, env: &Env, [trigger, last]: [u64; 2], buffer: &RingBuffer) -> Self {
        let vars = assertion.plan.vars.iter();
        let instances = vars.filter_map(|var| Some((&**var.kind()?, env[var.level].clone()?))).collect();
        let (mut names, mut terms) = (assertion.names(), Vec::new());
        for leaf in assertion.formula.own_atoms().flat_map(Atom::leaves) {
            let is_now = !matches!(leaf, Term::Field(_, When::Before) | Term::Element(_, When::Before));
            if leaf.is_stored()
                && is_now
                && levels(leaf.vars()).all(|level| env[level].is_some())
                && !terms.contains(&leaf)
            {
                terms.push(leaf);
            }
            if let Term::Element(element, _) = leaf {
                names.retain(|&name| element.array.subscripts_of(&buffer.names.text(name)).is_none());
            }
        }
        let steps = trigger.saturating_sub(MARGIN)..last + 1 + MARGIN;
        let mut focus = Self { instances, names, terms, steps, relevant: None };
        if !focus.instances.is_empty() {
            focus.leave_out_others([trigger, last], buffer);
        }
        focus
    }

    fn leave_out_others(&mut self, [trigger, last]: [u64; 2], buffer: &RingBuffer) {
        let matters = |(number, step): &(u64, &Step)| {
            [trigger, last].contains(number)
                || step.assignments().iter().any(|(name, _)| self.names.contains(name))
                || step.events().any(|event| self.names.contains(&event.name) && self.shows(event))
        };
        let relevant: Vec<_> = buffer.steps().filter(matters).map(|(number, _)| number).collect();
        let [from, to] = [trigger, last + 1].map(|step| relevant.partition_point(|&own| own < step));
        let shown = &relevant[from.saturating_sub(MARGIN as usize)..relevant.len().min(to + MARGIN as usize)];
        if let (Some(first), Some(end)) = (shown.first(), shown.last()) {
            self.steps = trigger.min(*first)..last.max(*end) + 1;
        }
        self.relevant = Some(shown.to_vec());
    }

    pub(super) fn is_relevant(&self, step: u64) -> bool {
        self.relevant.as_ref().map_or(self.steps.contains(&step), |relevant| relevant.binary_search(&step).is_ok())
    }

    /// False if the event updates or removes another instance of a bound one's kind.
    pub(super) fn shows(&self, event: Event) -> bool {
        let has_event =
            |kind: &Kind| kind.update.id == event.name || kind.removal.as_ref().is_some_and(|own| own.id == event.name);
        let mut concerned = self.instances.iter().filter(|(kind, _)| has_event(kind)).peekable();
        concerned.peek().is_none() || concerned.any(|(kind, key)| key_of(kind, event.data).as_ref() == Some(key))
    }
}
