//! A compiled check for an invariant about the past of one key, such as `close(f) -> once open(f)`.
//!
//! It suits a step whose events name one key at most, since nothing changes for any other. The truths of all props for
//! that key are a bit mask, and each formula over them is a truth table.

use super::frame::Frame;
use super::matching::datum;
use super::past::PastMonitor;
use crate::formula::{Atom, Pattern, Term, When, Window};
use crate::logic::{Node, NodeId, Nodes, Plan, Prop, PropId, Since};
use crate::run::{Field, StepRef, Value};

const MAX_PROPS: usize = 8;

/// The truth of each prop, by its number.
type Mask = u8;

struct TruthTable(Box<[bool; 1 << MAX_PROPS]>);

impl TruthTable {
    fn new(nodes: &Nodes, id: NodeId) -> Self {
        let mut table = Box::new([false; 1 << MAX_PROPS]);
        for (mask, truth) in table.iter_mut().enumerate() {
            *truth = truth_given(nodes, id, &|prop| Some(mask >> prop.index() & 1 == 1)) == Some(true);
        }
        Self(table)
    }

    #[inline(always)]
    fn at(&self, mask: Mask) -> bool {
        self.0[usize::from(mask)]
    }
}

struct Event {
    prop: PropId,
    pattern: Pattern,
    /// The argument that is the variable.
    key_at: usize,
}

struct Operator {
    prop: PropId,
    since: Since,
    hold: TruthTable,
    goal: TruthTable,
}

pub(crate) struct KeyedInvariant {
    events: Vec<Event>,
    /// Inner ones first.
    operators: Vec<Operator>,
    body: TruthTable,
    premise: TruthTable,
}

/// What came of a step at which the body holds.
#[derive(Default)]
pub(crate) struct Passed {
    pub(crate) triggers: u64,
    /// How many bindings were stored.
    pub(crate) written: usize,
}

impl KeyedInvariant {
    /// `None` unless the body is made of events and past operators, and says nothing of a key that a step does not name.
    pub(crate) fn new(plan: &Plan) -> Option<Box<Self>> {
        let nodes = &*plan.nodes;
        let has_one_key = plan.vars.len() == 1 && plan.levels == 1;
        let used = nodes.below(plan.roots(), |_| true);
        let is_used = |(prop, _): &(PropId, &Prop)| used.iter().any(|&id| nodes.prop_of(id) == Some(*prop));
        let is_small = nodes.props().count() <= MAX_PROPS && used.len() <= 4 * MAX_PROPS;
        if !has_one_key || !is_small || nodes.facts(plan.body).future {
            return None;
        }
        let is_event = |prop| matches!(nodes[prop], Prop::Atom(_));
        let if_unnamed = |id| truth_given(nodes, id, &|prop| is_event(prop).then_some(false));
        let premise = plan.premise.unwrap_or(NodeId::FALSE);
        let (mut events, mut operators) = (Vec::new(), Vec::new());
        for (prop, own) in nodes.props().filter(is_used) {
            match own {
                Prop::Atom(Atom::Event(pattern)) => {
                    let others = pattern.terms().filter(|term| !matches!(term, Term::Const(_))).count();
                    let key_at = pattern.position_of(0).filter(|_| others == 1)?;
                    events.push(Event { prop, pattern: pattern.clone(), key_at });
                }
                Prop::Since(since) if (if_unnamed(since.hold), if_unnamed(since.goal)) == (Some(true), Some(false)) => {
                    let [hold, goal] = [since.hold, since.goal].map(|id| TruthTable::new(nodes, id));
                    operators.push(Operator { prop, since: *since, hold, goal });
                }
                _ => return None,
            }
        }
        let suits = plan.always == Some(Window::ALL)
            && !used.iter().any(|&id| nodes.is_replayed(id))
            && (if_unnamed(plan.body), if_unnamed(premise)) == (Some(true), Some(false));
        let [body, premise] = [plan.body, premise].map(|id| TruthTable::new(nodes, id));
        suits.then(|| Box::new(Self { events, operators, body, premise }))
    }

    /// Readies the cache for a step that will soon come.
    #[inline(always)]
    pub(crate) fn prefetch(&self, step: &StepRef, past: &PastMonitor) {
        if let Some(occurrence) = step.events().next()
            && let Some(event) = self.events.iter().find(|own| own.pattern.event.id == occurrence.name)
            && let Some(Some(key)) = datum(&event.pattern, event.key_at, occurrence.data)
        {
            self.operators.iter().for_each(|operator| past.prefetch_key(operator.prop, key));
        }
    }

    /// `None`, with nothing changed, if the body is false or the step does not suit.
    #[inline]
    pub(crate) fn step(&self, frame: &Frame, past: &mut PastMonitor) -> Option<Passed> {
        let (mut key, mut mask): (Option<&Value>, Mask) = (None, 0);
        for event in &self.events {
            for data in frame.events(event.pattern.event.id) {
                if let Some(own) = event.key(data)? {
                    if key.replace(own).is_some_and(|other| other != own) {
                        return None;
                    }
                    mask |= 1 << event.prop.index();
                }
            }
        }
        let Some(key) = key.filter(|key| past.context.share.is_none_or(|share| share.has(key))) else {
            return Some(Passed::default());
        };
        let mut are_empty: Mask = 0;
        for Operator { prop, since, hold, goal } in &self.operators {
            let intervals = past.intervals_of_key(*prop, key);
            let truth = if since.previously {
                frame.time(When::Before).is_some_and(|before| intervals.contains(before))
            } else {
                (hold.at(mask) && intervals.contains(frame.now())) || (goal.at(mask) && since.window.starts_now())
            };
            mask |= Mask::from(truth) << prop.index();
            are_empty |= Mask::from(intervals.is_empty()) << prop.index();
        }
        if !self.body.at(mask) {
            return None;
        }
        let mut written = 0;
        for Operator { prop, hold, goal, .. } in &self.operators {
            if goal.at(mask) || (!hold.at(mask) && are_empty >> prop.index() & 1 == 0) {
                past.record_key(*prop, key, frame, hold.at(mask), goal.at(mask));
                written += 1;
            }
        }
        Some(Passed { triggers: self.premise.at(mask).into(), written })
    }
}

impl Event {
    /// The key for which an occurrence matches. The outer `None` says that its data earn a warning.
    #[inline(always)]
    fn key<'a>(&self, data: &'a [Field]) -> Option<Option<&'a Value>> {
        let mut key = None;
        for (at, argument) in self.pattern.arguments.iter().enumerate() {
            match (datum(&self.pattern, at, data), &argument.term) {
                (Some(Some(value)), _) if at == self.key_at => key = Some(value),
                (Some(_), None) => {}
                (Some(Some(value)), Some(Term::Const(wanted))) if value.compare(wanted)?.is_eq() => {}
                _ => return Some(None),
            }
        }
        Some(key)
    }
}

/// The truth of a Boolean combination, as far as it follows from that of its props.
fn truth_given(nodes: &Nodes, id: NodeId, of_prop: &dyn Fn(PropId) -> Option<bool>) -> Option<bool> {
    match &nodes[id] {
        Node::Const(truth) => Some(*truth),
        Node::Literal(prop, truth) => of_prop(*prop).map(|own| own == *truth),
        Node::Junction(junction, operands) => {
            junction.of_known(operands.iter().map(|&operand| truth_given(nodes, operand, of_prop)))
        }
        _ => None,
    }
}
