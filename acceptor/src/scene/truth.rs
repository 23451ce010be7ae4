//! The truth of each subformula over a stretch of the run, as far as that stretch settles it.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::reel::Reel;
use crate::formula::Window;
use crate::logic::{Node, NodeId, Nodes, Plan, Prop};
use crate::present::{Env, Slips, View};
use crate::run::{Cancellation, Cancelled, Moment, Time};

/// By step. `None` is not known.
type Row = Vec<Option<bool>>;

pub(super) struct Truths<'a> {
    nodes: &'a Nodes,
    pub(super) moments: Vec<Moment>,
    /// Those that have a value for the binding alone, outer ones first.
    order: Vec<NodeId>,
    rows: HashMap<NodeId, Row>,
    horizon: Time,
    cancellation: &'a Cancellation,
}

impl<'a> Truths<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        env: &mut Env,
        reel: &Reel,
        first: u64,
        horizon: Time,
        cancellation: &'a Cancellation,
    ) -> Result<Self, Cancelled> {
        let nodes = &*plan.nodes;
        let is_whole = |id: NodeId| match &nodes[id] {
            Node::Literal(prop, _) => !matches!(nodes[*prop], Prop::Since(_)),
            node => matches!(node, Node::Quantified(_)),
        };
        let order = nodes.below([plan.body], |id| !is_whole(id));
        let present = |&&id: &&NodeId| is_whole(id) && !nodes.facts(id).future && !nodes.facts(id).past;
        let mut rows: Vec<_> = order.iter().filter(present).map(|&id| (id, Row::new())).collect();
        let (mut moments, slips, no_frames) = (Vec::new(), Slips::new(cancellation.clone()), VecDeque::new());
        reel.replay(first, |_, frame, _| {
            if cancellation.spend(rows.len()).is_err() {
                return;
            }
            let view = View::new(nodes, frame, &slips, &[], &no_frames);
            rows.iter_mut().for_each(|(id, row)| row.push(Some(view.holds(*id, env))));
            moments.push(frame.moment);
        });
        let mut truths = Self { nodes, moments, order, rows: rows.into_iter().collect(), horizon, cancellation };
        truths.row(plan.body);
        cancellation.check()?;
        Ok(truths)
    }

    /// Each the way round that its author is likely to have written it.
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
            Node::Lasting(lasting) if lasting.until => until(
                &self.row(lasting.left),
                &self.row(lasting.right),
                &times(&self.moments),
                lasting.window,
                self.horizon,
            ),
            Node::Lasting(_) | Node::Literal(_, false) => negated(self.row(!id)),
            Node::Literal(..) | Node::Quantified(_) => match nodes.as_since(id) {
                None => vec![None; count],
                // The past is the future, backwards.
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

/// No step after these comes before `horizon`.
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
