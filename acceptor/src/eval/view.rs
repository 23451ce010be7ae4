//! First-order evaluation at one step, by a backtracking join over candidate values.
//!
//! A variable's candidates are the values for which a node can differ from its truth for a fresh value.

use std::collections::VecDeque;

use super::frame::Frame;
use super::join_index::JoinIndexes;
use super::matching::{Env, EvalContext, Matcher, Values, unbound};
use super::trie::{Intervals, Trie};
use crate::formula::{Atom, Term, Test, Var, Vars, When, Window};
use crate::logic::{Inequality, Node, NodeId, Nodes, Prop, PropId, Since};
use crate::run::{Cancellation, assign};
use crate::syntax::ast::Junction;

/// What a prop keeps of the run so far.
#[derive(Clone, Default)]
pub(crate) enum Summary {
    /// Nothing of its own: it is evaluated by replaying the frames of earlier steps.
    #[default]
    Frames,
    /// It has no variables. The flag is its value at this step.
    Propositional(bool, Intervals),
    /// It is a quantifier whose bindings are kept up to date. The flag is its value at this step.
    Quantifier(bool),
    /// It has variables. The trie is up to date as of the step before.
    Trie(Trie, Box<JoinIndexes>),
}

/// One step, together with one assertion's summaries of the past.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) nodes: &'a Nodes,
    pub(crate) matcher: Matcher<'a>,
    /// By prop. Empty while an earlier step is replayed.
    summaries: &'a [Summary],
    frames: &'a VecDeque<Frame>,
    /// How many of `frames` lie before this step.
    earlier: usize,
}

impl<'a> View<'a> {
    #[inline]
    pub(crate) fn new(
        nodes: &'a Nodes,
        frame: &'a Frame,
        context: &'a EvalContext,
        summaries: &'a [Summary],
        frames: &'a VecDeque<Frame>,
    ) -> Self {
        Self { nodes, matcher: Matcher { frame, context }, summaries, frames, earlier: frames.len() }
    }

    /// The same step, with warnings going to `context`.
    pub(crate) fn with_context<'b>(&self, context: &'b EvalContext) -> View<'b>
    where
        'a: 'b,
    {
        View { matcher: Matcher { context, frame: self.matcher.frame }, ..*self }
    }

    /// The step that is `back` before this one, if it is stored.
    pub(crate) fn earlier(&self, back: usize) -> Option<Self> {
        let earlier = self.earlier.checked_sub(back)?;
        let stored = || Self {
            matcher: Matcher { frame: &self.frames[earlier], ..self.matcher },
            summaries: &[],
            earlier,
            ..*self
        };
        Some(if back == 0 { *self } else { stored() })
    }

    /// What a window comes to at this step. `None` if no time is in it.
    pub(crate) fn window(&self, window: Window, env: &Env) -> Option<Window> {
        self.nodes.bounds(window).map_or(Some(window), |bounds| self.matcher.window(bounds, window.open, env))
    }

    #[inline]
    pub(crate) fn frame(&self) -> &'a Frame {
        self.matcher.frame
    }

    #[inline(always)]
    pub(crate) fn cancellation(&self) -> &'a Cancellation {
        &self.matcher.context.cancellation
    }

    /// Counts `work`, and says whether the evaluation is cancelled.
    #[inline(always)]
    pub(crate) fn must_stop(&self, work: usize) -> bool {
        self.cancellation().spend(work).is_err()
    }

    #[inline(always)]
    pub(crate) fn holds(&self, id: NodeId, env: &mut Env) -> bool {
        match &self.nodes[id] {
            Node::Literal(prop, truth) => self.prop_holds(*prop, env) == *truth,
            Node::Junction(junction, operands) => {
                self.any_is(junction.decisive(), operands, env) == junction.decisive()
            }
            node => {
                debug_assert!(matches!(node, Node::Const(_)), "{node:?} looks ahead");
                id == NodeId::TRUE
            }
        }
    }

    #[inline(never)]
    fn any_is(&self, truth: bool, operands: &[NodeId], env: &mut Env) -> bool {
        for &operand in operands {
            // Nested `<->` shares nodes, which are then visited exponentially often.
            if let Node::Junction(_, nested) = &self.nodes[operand]
                && self.must_stop(nested.len())
            {
                return false;
            }
            if self.holds(operand, env) == truth {
                return true;
            }
        }
        false
    }

    #[inline(always)]
    pub(crate) fn prop_holds(&self, prop: PropId, env: &mut Env) -> bool {
        match &self.nodes[prop] {
            Prop::Atom(atom) => self.matcher.holds(prop, atom, env),
            Prop::Since(since) => match self.summaries.get(prop.index()) {
                Some(Summary::Propositional(truth, _)) => *truth,
                summary => self.since_holds(since, summary, env),
            },
            Prop::Exists(vars, body) => match self.summaries.get(prop.index()) {
                Some(Summary::Quantifier(truth)) => *truth,
                _ => self.search_bindings(vars, *body, env, &mut |_| true),
            },
        }
    }

    /// For an operator with variables, or at an earlier step.
    #[inline(never)]
    fn since_holds(&self, since: &Since, summary: Option<&Summary>, env: &mut Env) -> bool {
        if since.window.is_bounded() {
            self.matcher.context.depends_on_time.set(true);
        }
        match summary {
            Some(Summary::Trie(trie, _)) if since.previously => {
                self.frame().time(When::Before).is_some_and(|before| trie.intervals(env).contains(before))
            }
            Some(Summary::Trie(trie, _)) => {
                (trie.intervals(env).contains(self.frame().now()) && self.holds(since.hold, env))
                    || (since.window.starts_now() && self.holds(since.goal, env))
            }
            _ => self.replay(since, env),
        }
    }

    /// Views of this step and those before it, latest first, that use no summaries.
    fn steps_back(&self) -> impl Iterator<Item = Self> {
        let now = Self { summaries: &[], ..*self };
        let at =
            move |earlier| Self { matcher: Matcher { frame: &now.frames[earlier], ..now.matcher }, earlier, ..now };
        std::iter::once(now).chain((0..now.earlier).rev().map(at))
    }

    fn replay(&self, since: &Since, env: &mut Env) -> bool {
        let Some(window) = self.window(since.window, env) else { return false };
        let mut now = None;
        for step in self.steps_back().skip(since.previously.into()) {
            let (then, now) = (step.frame().now(), *now.get_or_insert(step.frame().now()));
            if window.end(then) < now || self.must_stop(1) {
                break;
            }
            if then + window.lower <= now && step.holds(since.goal, env) {
                return true;
            }
            if !step.holds(since.hold, env) {
                break;
            }
        }
        false
    }

    /// Calls `accept` with each binding of `vars` that makes `guard` true, until it returns true.
    #[inline(always)]
    pub(crate) fn any_binding(
        &self,
        vars: &[Var],
        guard: NodeId,
        env: &mut Env,
        accept: &mut dyn FnMut(&Env) -> bool,
    ) -> bool {
        match vars {
            [] => self.holds(guard, env) && accept(env),
            _ => self.truth_from_absent_events(guard) != Some(false) && self.search_bindings(vars, guard, env, accept),
        }
    }

    /// The recursive part of [`Self::any_binding`], which cannot be inlined.
    #[inline(never)]
    fn search_bindings(
        &self,
        vars: &[Var],
        guard: NodeId,
        env: &mut Env,
        accept: &mut dyn FnMut(&Env) -> bool,
    ) -> bool {
        let Some((var, rest)) = vars.split_first() else { return self.any_binding(vars, guard, env, accept) };
        if let Some(found) = self.try_only_occurrence(vars, guard, env, accept) {
            return found;
        }
        let mut values = Values::new();
        self.find_candidates(&[guard], var.level, env, &mut values);
        let found = values.iter().any(|value| {
            assign(&mut env[var.level], Some(value));
            (values.len() > 1 && self.must_stop(1)) || self.any_binding(rest, guard, env, accept)
        });
        assign(&mut env[var.level], None);
        found
    }

    /// A fast path of [`Self::any_binding`], where `guard` needs an event or an update with all of `vars`, and there is one.
    #[inline(always)]
    fn try_only_occurrence(
        &self,
        vars: &[Var],
        guard: NodeId,
        env: &mut Env,
        accept: &mut dyn FnMut(&Env) -> bool,
    ) -> Option<bool> {
        let parts = match &self.nodes[guard] {
            _ if self.matcher.context.index_from == usize::MAX => return None,
            Node::Junction(Junction::And, operands) => &operands[..],
            _ => std::slice::from_ref(&guard),
        };
        let binds_all = |&part: &NodeId| {
            let Node::Literal(prop, true) = self.nodes[part] else { return false };
            match &self.nodes[prop] {
                Prop::Atom(Atom::Event(pattern)) => self.matcher.bind_only_occurrence(prop, pattern, vars, env),
                Prop::Atom(Atom::Test(Test::Updated, terms)) => self.matcher.bind_only_update(&terms[0], vars, env),
                _ => false,
            }
        };
        let found = parts.iter().copied().find(binds_all).map(|binder| {
            let share =
                self.matcher.context.share.as_ref().filter(|share| vars.iter().any(|var| var.level == share.level));
            share.is_none_or(|share| env[share.level].as_ref().is_some_and(|value| share.has(value)))
                && parts.iter().all(|&part| part == binder || self.holds(part, env))
                && accept(env)
        });
        vars.iter().for_each(|var| assign(&mut env[var.level], None));
        found
    }

    /// The truth of `id` for all bindings, if the step lacks the events that could make a difference.
    #[inline(always)]
    fn truth_from_absent_events(&self, id: NodeId) -> Option<bool> {
        self.nodes.facts(id).truth_given_events(self.frame().occurred_set)
    }

    /// The truth of `id` if it is the same for all values of the `open` variables.
    #[inline(always)]
    pub(super) fn uniform_truth(&self, id: NodeId, env: &mut Env, open: Vars) -> Option<bool> {
        let (facts, fresh) = (self.nodes.facts(id), unbound(env) & !open);
        match (facts.false_if_fresh & fresh, facts.true_if_fresh & fresh) {
            (0, 0) => self.uniform_truth_at_step(id, env, open),
            (falsified, _) => Some(falsified == 0),
        }
    }

    fn uniform_truth_at_step(&self, id: NodeId, env: &mut Env, open: Vars) -> Option<bool> {
        match &self.nodes[id] {
            _ if self.nodes.facts(id).vars & open == 0 => Some(self.holds(id, env)),
            Node::Junction(..) if self.must_stop(1) => None,
            Node::Junction(junction, operands) => {
                junction.of_known(operands.iter().map(|&id| self.uniform_truth(id, env, open)))
            }
            Node::Literal(prop, truth) => match &self.nodes[*prop] {
                Prop::Atom(Atom::Event(pattern)) => (!self.matcher.occurs(*prop, pattern, env, open)).then_some(!truth),
                _ => None,
            },
            _ => None,
        }
    }

    /// A superset of the values of the variable at `level` for which one of `nodes` differs from
    /// its truth for a fresh value. The variable must be range-restricted in them.
    #[inline]
    pub(crate) fn sorted_candidates(&self, nodes: &[NodeId], level: usize, env: &mut Env) -> Values {
        let mut found = Values::new();
        self.find_candidates(nodes, level, env, &mut found);
        found
    }

    #[inline(always)]
    pub(super) fn find_candidates(&self, nodes: &[NodeId], level: usize, env: &mut Env, found: &mut Values) {
        for &id in nodes {
            self.candidates(id, level, env, found);
        }
        if let Some(share) = self.matcher.context.share.as_ref().filter(|share| share.level == level) {
            found.retain(|value| share.has(value));
        }
        if found.len() > 1 {
            match self.cancellation().sort(found) {
                Ok(()) => found.dedup(),
                Err(_) => found.clear(),
            }
        }
    }

    #[inline(always)]
    fn candidates(&self, id: NodeId, level: usize, env: &mut Env, found: &mut Values) {
        let facts = self.nodes.facts(id);
        if (facts.vars & !facts.unrestricted) >> level & 1 == 1 && self.truth_from_absent_events(id).is_none() {
            self.candidates_within(id, level, env, found);
        }
    }

    fn candidates_within(&self, id: NodeId, level: usize, env: &mut Env, found: &mut Values) {
        let has = |vars: Vars| vars >> level & 1 == 1;
        match &self.nodes[id] {
            Node::Junction(..) if self.must_stop(1) => {}
            Node::Junction(junction, operands) => {
                let open = unbound(env);
                let mut closed = operands.iter().filter(|&&id| self.nodes.facts(id).vars & open == 0);
                if closed.any(|&id| self.holds(id, env) == junction.decisive()) {
                    return;
                }
                let guards = operands.iter().filter(|&&id| has(self.nodes.facts(id).guards(*junction)));
                let Some(&guard) = guards.min_by_key(|&&id| self.cost_of_search(id, open)) else {
                    return operands.iter().for_each(|&id| self.candidates(id, level, env, found));
                };
                match self.earlier_in_join(*junction, operands, guard, level, open) {
                    Some((first, source)) => {
                        for value in self.sorted_candidates(&[source], first, env) {
                            env[first] = Some(value);
                            self.candidates_within(id, level, env, found);
                        }
                        env[first] = None;
                    }
                    None if self.candidates_in_range(*junction, operands, guard, level, env, found) => {}
                    None => self.candidates(guard, level, env, found),
                }
            }
            Node::Literal(prop, _) => match (&self.nodes[*prop], self.summaries.get(prop.index())) {
                (Prop::Atom(atom), _) => self.matcher.candidates(*prop, atom, level, env, found),
                (Prop::Exists(vars, body), _) if self.nodes.binds_through(*prop, level) => {
                    self.candidates_through(vars, *body, level, 0, env, found)
                }
                (Prop::Exists(_, body), _) => self.candidates(*body, level, env, found),
                (Prop::Since(since), Some(Summary::Trie(trie, indexes))) => {
                    if !indexes.look_up(level, env, found)
                        && trie.known_values(level, env, found, self.cancellation()).is_err()
                    {
                        return;
                    }
                    if !since.previously {
                        self.operand_candidates(since, level, env, found);
                    }
                }
                (Prop::Since(since), _) => {
                    for step in self.steps_back() {
                        if self.must_stop(1) {
                            return;
                        }
                        step.operand_candidates(since, level, env, found);
                    }
                }
            },
            _ => {}
        }
    }

    /// Adds those of a past operator's candidates that a comparison beside it lets through, if an index has them in order.
    fn candidates_in_range(
        &self,
        junction: Junction,
        operands: &[NodeId],
        guard: NodeId,
        level: usize,
        env: &mut Env,
        found: &mut Values,
    ) -> bool {
        let Some((prop, since)) = self.nodes.prop_of(guard).zip(self.nodes.as_since(guard)) else { return false };
        let Some(Summary::Trie(_, indexes)) = self.summaries.get(prop.index()) else { return false };
        let open = unbound(env);
        let fit = |key: &Term, limit: &Term| key.is_var(level) && limit.vars() & (open | 1 << level) == 0;
        let needed = |&id: &NodeId| Inequality::of(self.nodes, if junction == Junction::And { id } else { !id }, fit);
        let is_found = operands.iter().find_map(needed).is_some_and(|(inequality, _, limit)| {
            self.matcher.term(limit, env).is_some_and(|limit| indexes.look_up_range(level, inequality, &limit, found))
        });
        if is_found && !since.previously {
            self.operand_candidates(since, level, env, found);
        }
        is_found
    }

    /// An event is cheaper than a look-up in a table, and that than a whole table.
    #[inline]
    fn cost_of_search(&self, id: NodeId, open: Vars) -> u8 {
        let facts = self.nodes.facts(id);
        match facts.past && facts.false_without | facts.true_without == 0 {
            _ if facts.scans => 3,
            false => 0,
            true => 1 + u8::from(facts.vars & !open == 0),
        }
    }

    /// A semi-join: another variable with a cheaper guard than `guard` is for `level`, which is best bound first.
    #[inline]
    fn earlier_in_join(
        &self,
        junction: Junction,
        operands: &[NodeId],
        guard: NodeId,
        level: usize,
        open: Vars,
    ) -> Option<(usize, NodeId)> {
        let cost = self.cost_of_search(guard, open);
        if !(1..=2).contains(&cost) {
            return None;
        }
        let others = |id: NodeId| self.nodes.facts(id).guards(junction) & open & !(1 << level);
        // An equality gives values only once the variables outside it have theirs.
        let sources = operands.iter().copied().filter(|&id| others(id) != 0 && !self.nodes.facts(id).compares);
        let source = sources.min_by_key(|&id| self.cost_of_search(id, open))?;
        (self.cost_of_search(source, open) < cost).then(|| (others(source).trailing_zeros() as usize, source))
    }

    /// The candidates in `id`, for each binding of the inner variables `vars`. Those in `known` have values.
    fn candidates_through(
        &self,
        vars: &[Var],
        id: NodeId,
        level: usize,
        known: Vars,
        env: &mut Env,
        found: &mut Values,
    ) {
        if self.nodes.facts(id).vars >> level & 1 == 0 || self.must_stop(1) {
            return;
        }
        if let Some((var, rest)) = vars.split_first() {
            let Some(guard) = self.nodes.independent_guard(id, var, level, known) else {
                return self.candidates_through(rest, id, level, known, env, found);
            };
            for value in self.sorted_candidates(&[guard], var.level, env) {
                env[var.level] = Some(value);
                self.candidates_through(rest, id, level, known | 1 << var.level, env, found);
            }
            env[var.level] = None;
            return;
        }
        if let Node::Junction(_, operands) = &self.nodes[id] {
            return operands.iter().for_each(|&id| self.candidates_through(&[], id, level, known, env, found));
        }
        match self.nodes.prop_of(id).map(|prop| &self.nodes[prop]) {
            Some(Prop::Exists(vars, body)) => self.candidates_through(vars, *body, level, known, env, found),
            Some(Prop::Atom(atom)) => match atom.equation_given(known) {
                Some((bound, term)) if bound == level => {
                    found.extend(self.matcher.term(term, env).map(|value| value.into_owned()))
                }
                _ => self.candidates(id, level, env, found),
            },
            _ => self.candidates(id, level, env, found),
        }
    }

    fn operand_candidates(&self, since: &Since, level: usize, env: &mut Env, found: &mut Values) {
        self.candidates(since.hold, level, env, found);
        self.candidates(since.goal, level, env, found);
    }
}
