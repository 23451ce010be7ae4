//! Incremental view maintenance: the bindings that satisfy a node, kept up to date from step to step.

use hashbrown::hash_map::Entry;
use hashbrown::{HashMap, HashSet};
use smallvec::{SmallVec, smallvec};

use super::matching::Env;
use super::proximity::Proximity;
use super::view::View;
use super::watch::Watch;
use crate::formula::{Term, Var, Vars, levels};
use crate::logic::{Dependencies, Nearness, NodeId, Nodes};
use crate::run::{Cancellation, Value};
use crate::syntax::ast::Junction;

/// The values of some variables, in the order of their levels.
pub(crate) type Row = SmallVec<[Value; 1]>;

/// A step costs only the bindings that it concerns. Each row has a payload, which some terms give.
#[derive(Clone)]
pub(crate) struct MaterializedView<T> {
    vars: Vec<Var>,
    guard: NodeId,
    watch: Watch,
    proximity: Option<Box<Proximity>>,
    rows: HashMap<Row, T>,
    /// With several variables, the rows by each of their levels and values.
    by_value: HashMap<(usize, Value), HashSet<Row>>,
    /// The rows to evaluate at this step. Reused to avoid allocation.
    doubtful: Vec<Row>,
}

impl<T: PartialEq> MaterializedView<T> {
    /// `guard` must be false where one of `vars` is fresh, and have no other variables. `terms` are those of the payload.
    pub(crate) fn new(nodes: &Nodes, vars: Vars, guard: NodeId, terms: &[&Term], cancellation: &Cancellation) -> Self {
        let mut dependencies = Dependencies::default();
        let nearness = Nearness::of(nodes, guard, vars);
        let mut parts = nodes.parts(Junction::And, guard);
        parts.retain(|&part| nearness.as_ref().is_none_or(|nearness| nearness.moving != Some(part)));
        let is_keyed = parts.into_iter().all(|part| dependencies.add_node(nodes, part))
            && terms.iter().all(|term| dependencies.add_term(term));
        Self {
            proximity: nearness.filter(|_| is_keyed).map(|nearness| Box::new(Proximity::new(nearness))),
            vars: levels(vars).map(|level| Var { level, name: "".into(), range: None }).collect(),
            guard,
            watch: Watch::new(is_keyed.then_some(dependencies), cancellation),
            rows: HashMap::new(),
            by_value: HashMap::new(),
            doubtful: Vec::new(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn contains(&self, row: &[Value]) -> bool {
        self.rows.contains_key(row)
    }

    /// In no particular order.
    pub(crate) fn rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.keys()
    }

    pub(crate) fn bind(&self, row: &Row, env: &mut Env) {
        for (var, value) in self.vars.iter().zip(row) {
            env[var.level] = Some(value.clone());
        }
    }

    /// Call it at every step, with no variable bound. A binding is left out if `payload` gives it none. `changed` gets
    /// each row that differs, with its old and its new payload. Returns how many rows were evaluated.
    pub(crate) fn refresh(
        &mut self,
        view: &View,
        env: &mut Env,
        mut payload: impl FnMut(&Env) -> Option<T>,
        mut changed: impl FnMut(&Row, Option<&T>, Option<&T>),
    ) -> usize {
        let is_all = self.watch.enter(view, env);
        if self.proximity.is_some() {
            self.doubt_near_pairs(view, env, is_all);
        } else if is_all {
            self.doubtful.extend(self.rows.keys().cloned());
            search(view, &self.vars, &self.vars, self.guard, env, &mut self.doubtful);
        } else if self.watch.changed.is_empty() {
            return 0;
        } else if self.vars.len() == 1 {
            self.doubtful.extend(self.watch.changed.iter().map(|(_, value)| smallvec![value.clone()]));
        } else {
            for key @ (level, value) in &self.watch.changed {
                self.doubtful.extend(self.by_value.get(key).into_iter().flatten().cloned());
                let others: SmallVec<[_; 2]> = self.vars.iter().filter(|var| var.level != *level).cloned().collect();
                env[*level] = Some(value.clone());
                search(view, &self.vars, &others, self.guard, env, &mut self.doubtful);
                env[*level] = None;
            }
        }
        if let Some(share) = view.matcher.context.share
            && let Some(column) = self.vars.iter().position(|var| var.level == share.level)
        {
            self.doubtful.retain(|row| share.has(&row[column]));
        }
        if self.doubtful.is_empty() {
            return 0;
        }
        // In order, so that warnings and rounding do not depend on hashing.
        self.doubtful.sort_unstable();
        self.doubtful.dedup();

        let (count, mut doubtful) = (self.doubtful.len(), std::mem::take(&mut self.doubtful));
        for row in doubtful.drain(..).take_while(|_| !view.must_stop(2)) {
            self.bind(&row, env);
            let new = if view.holds(self.guard, env) { payload(env) } else { None };
            self.set(row, new, &mut changed);
        }
        self.doubtful = doubtful;
        self.vars.iter().for_each(|var| env[var.level] = None);
        // Iterating over a hash table takes time in its capacity, not its length.
        if self.rows.capacity() > 8 * self.rows.len() + 16 {
            self.rows.shrink_to_fit();
        }
        count
    }

    fn doubt_near_pairs(&mut self, view: &View, env: &mut Env, is_all: bool) {
        let Some(proximity) = &mut self.proximity else { return };
        let (changed, mut moved) = ((!is_all).then_some(&self.watch.changed[..]), Vec::new());
        proximity.enter(&view.with_context(&self.watch.quiet), env, changed, &mut moved, &mut self.doubtful);
        if is_all {
            self.doubtful.extend(self.rows.keys().cloned());
        } else if !self.rows.is_empty() {
            let rows = self.watch.changed.iter().chain(&moved).filter_map(|key| self.by_value.get(key));
            self.doubtful.extend(rows.flatten().cloned());
        }
    }

    fn set(&mut self, row: Row, new: Option<T>, changed: &mut impl FnMut(&Row, Option<&T>, Option<&T>)) {
        let indexed = if self.vars.len() > 1 { &self.vars[..] } else { &[] };
        match (self.rows.entry(row), new) {
            (Entry::Vacant(_), None) => {}
            (Entry::Occupied(entry), Some(new)) if *entry.get() == new => {}
            (Entry::Occupied(mut entry), Some(new)) => {
                changed(entry.key(), Some(entry.get()), Some(&new));
                entry.insert(new);
            }
            (Entry::Vacant(entry), Some(new)) => {
                changed(entry.key(), None, Some(&new));
                for (var, value) in indexed.iter().zip(entry.key()) {
                    self.by_value.entry((var.level, value.clone())).or_default().insert(entry.key().clone());
                }
                entry.insert(new);
            }
            (Entry::Occupied(entry), None) => {
                let (row, old) = entry.remove_entry();
                changed(&row, Some(&old), None);
                for (var, value) in indexed.iter().zip(&row) {
                    if let Entry::Occupied(mut rows) = self.by_value.entry((var.level, value.clone())) {
                        rows.get_mut().remove(&row);
                        if rows.get().is_empty() {
                            rows.remove();
                        }
                    }
                }
            }
        }
    }
}

/// Adds the row of `vars` for each binding of the `open` ones that satisfies `guard`.
fn search(view: &View, vars: &[Var], open: &[Var], guard: NodeId, env: &mut Env, found: &mut Vec<Row>) {
    view.any_binding(open, guard, env, &mut |env| {
        found.push(vars.iter().filter_map(|var| env[var.level].clone()).collect());
        false
    });
}
