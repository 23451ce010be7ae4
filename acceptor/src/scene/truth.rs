//! Offline evaluation of each subformula over a segment of the run, by dynamic programming in
//! Kleene's three-valued logic. A truth that depends on steps outside the segment is unknown.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::ring_buffer::RingBuffer;
use crate::eval::{Env, EvalContext, View};
use crate::formula::Window;
use crate::logic::{Node, NodeId, Nodes, Plan, Prop};
use crate::run::{Cancellation, Cancelled, Moment, Time};

/// By step. `None` is not known.
type Row = Vec<Option<bool>>;

pub(super) struct TruthTable<'a> {
    nodes: &'a Nodes,
    pub(super) moments: Vec<Moment>,
    /// The subformulas outside inner quantifiers, outer ones first.
    order: Vec<NodeId>,
    rows: HashMap<NodeId, Row>,
    horizon: Time,
    cancellation: &'a Cancellation,
}

impl<'a> TruthTable<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        env: &mut Env,
        buffer: &RingBuffer,
        first: u64,
        horizon: Time,
        cancellation: &'a Cancellation,
    ) -> Result<Self, Cancelled> {
        let nodes = &*plan.nodes;
        let is_leaf = |id: NodeId| match &nodes[id] {
            Node::Literal(prop, _) => !matches!(nodes[*prop], Prop::Since(_)),
            node => matches!(node, Node::Quantified(_) | Node::AtEnd(_)),
        };
        let order = nodes.below([plan.body], |id| !is_leaf(id));
        let present = |&&id: &&NodeId| is_leaf(id) && !nodes.facts(id).future && !nodes.facts(id).past;
        let mut rows: Vec<_> = order.iter().filter(present).map(|&id| (id, Row::new())).collect();
        let (mut moments, context, no_frames) = (Vec::new(), EvalContext::new(cancellation.clone()), VecDeque::new());
        buffer.replay(first, |_, frame, _| {
            if cancellation.spend(rows.len()).is_err() {
                return;
            }
            let view = View::new(nodes, frame, &context, &[], &no_frames);
            rows.iter_mut().for_each(|(id, row)| row.push(Some(view.holds(*id, env))));
            moments.push(frame.moment);
        });
        let mut truths = Self { nodes, moments, order, rows: rows.into_iter().collect(), horizon, cancellation };
        truths.row(plan.body);
        cancellation.check()?;
        Ok(truths)
    }

    /// The subformulas to show, without constants, and with literals in their positive form.
    pub(super) fn subformulas(&self) -> impl Iterator<Item = NodeId> {
        let mut seen = hashbrown::HashSet::new();
        let plain = |&id: &NodeId| match self.nodes[id] {
            Node::Const(_) => None,
            Node::Literal(_, false) => Some(!id),
            _ => Some(id),
        };
        self.order.iter().filter_map(plain).filter(move |&id| seen.insert(id))
    }

    pub(super) fn of(&self, id: NodeId, at: usize) -> Option<bool> {
        self.rows.get(&id).map_or_else(|| Some(!self.rows.get(&!id)?[at]?), |row| row[at])
    }

    fn row(&mut self, id: NodeId) -> Row {
        if let Some(row) = self.rows.get(&id) {
            return row.clone();
        }
        let (nodes, count) = (self.nodes, self.moments.len());
        if self.cancellation.spend(1 + count).is_err() {
            return vec![None; count];
        }
        let negated = |row: Row| row.into_iter().map(|truth| truth.map(|truth| !truth)).collect();
        let times = |moments: &[Moment]| moments.iter().map(|moment| moment.stamp.time).collect::<Vec<_>>();
        let row = match &nodes[id] {
            Node::Const(truth) => vec![Some(*truth); count],
            Node::Junction(junction, operands) => {
                let rows: Vec<_> = operands.iter().map(|&operand| self.row(operand)).collect();
                (0..count).map(|at| junction.of_known(rows.iter().map(|row| row[at]))).collect()
            }
            Node::Next { body, .. } => self.row(*body).into_iter().chain([None]).skip(1).collect(),
            Node::UntilRelease(operator) if operator.window.variable.is_some() => vec![None; count],
            Node::UntilRelease(operator) if operator.until && operator.strict => {
                let (body, times, window) = (self.row(operator.right), times(&self.moments), operator.window);
                let truth = |at: usize| match times.get(at + 1) {
                    Some(next) if (times[at] + window.lower..=window.end(times[at])).contains(next) => body[at + 1],
                    Some(_) => Some(false),
                    None => (window.end(times[at]) < self.horizon).then_some(false),
                };
                (0..count).map(truth).collect()
            }
            Node::UntilRelease(operator) if operator.until => until(
                &self.row(operator.left),
                &self.row(operator.right),
                &times(&self.moments),
                operator.window,
                self.horizon,
            ),
            Node::UntilRelease(_) | Node::Literal(_, false) | Node::PastOfFuture(_, false) => negated(self.row(!id)),
            _ => match nodes.as_any_since(id).filter(|since| since.window.variable.is_none()) {
                None => vec![None; count],
                // `since` is `until` on the reversed run.
                Some(since) => {
                    let [hold, goal] =
                        [since.hold, since.goal].map(|id| self.row(id).into_iter().rev().collect::<Row>());
                    let times: Vec<_> = times(&self.moments).into_iter().rev().map(|time| -time).collect();
                    let from_start = self.moments.first().is_some_and(|moment| moment.step == 0);
                    let horizon =
                        if from_start { Time::NEVER + Time::ONE } else { times.last().copied().unwrap_or_default() };
                    let before = since.previously.then_some(from_start.then_some(false));
                    before
                        .into_iter()
                        .chain(until(&hold, &goal, &times, since.window, horizon).into_iter().rev())
                        .take(count)
                        .collect()
                }
            },
        };
        self.rows.insert(id, row.clone());
        row
    }
}

/// The row of `left until right`. No step after the last of `times` comes before `horizon`.
fn until(left: &Row, right: &Row, times: &[Time], window: Window, horizon: Time) -> Row {
    let count = times.len();
    // For each step, the first from there on that passes the test.
    let first = |row: &Row, test: fn(Option<bool>) -> bool| {
        let mut first = vec![count; count + 1];
        (0..count).rev().for_each(|at| first[at] = if test(row[at]) { at } else { first[at + 1] });
        first
    };
    let (witness, possible) = (first(right, |truth| truth == Some(true)), first(right, |truth| truth != Some(false)));
    let (broken, doubtful) = (first(left, |truth| truth == Some(false)), first(left, |truth| truth != Some(true)));
    let truth = |at: usize| {
        let start = times.partition_point(|&time| time < times[at] + window.lower).max(at);
        let end = times.partition_point(|&time| time <= window.end(times[at]));
        let is_closed = window.end(times[at]) < horizon || broken[at] < count;
        if witness[start] < end.min(doubtful[at] + 1) {
            Some(true)
        } else {
            (possible[start] >= end.min(broken[at] + 1) && is_closed).then_some(false)
        }
    };
    (0..count).map(truth).collect()
}
