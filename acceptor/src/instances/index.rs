//! A hash index from parameter values to the monitor instances that a step matches.
//!
//! `reply(id: i)` and `length == n + 1` are true only for instances with a certain value of `i`
//! or of `n + 1`. Instances are stored under a hash of those values. A collision makes a step
//! visit an extra instance, which costs time and changes no result.

use std::hash::{BuildHasher, Hash, Hasher};

use hashbrown::hash_map::Entry;
use hashbrown::{DefaultHashBuilder, HashMap, HashSet};
use smallvec::SmallVec;

use super::instance::InstanceId;
use super::ordered::OrderedIndex;
use crate::eval::{Env, View, datum};
use crate::formula::{Atom, Pattern, Term, Test, Var, Vars, set_of};
use crate::logic::{NodeId, Origin, Plan, Prop, PropId};
use crate::run::{Cancelled, Value};
use crate::syntax::ast::Comparison;

/// The terms by whose values instances are indexed.
struct Key {
    terms: Vec<Term>,
    /// Each subset of the terms that some instance has had values for, as a bit mask.
    masks: Vec<u64>,
}

/// Where a step gives values for a key.
enum Source {
    /// The positions of the key's terms among the arguments.
    Event(Pattern, Vec<usize>),
    Equality(Term),
    /// The instances of a kind that the step updates.
    Updates(Origin),
}

pub(super) struct Index {
    /// The first is the variables themselves.
    keys: Vec<Key>,
    sources: Vec<(usize, Source)>,
    ordered: Vec<OrderedIndex>,
    /// The props that are false, or may as well be, for every instance that the step does not match.
    indexed: HashSet<PropId>,
    hasher: DefaultHashBuilder,
    buckets: HashMap<u64, SmallVec<[InstanceId; 2]>>,
    /// By instance and then by key: its bucket, and its position in that bucket.
    entries: Vec<SmallVec<[(u64, usize); 1]>>,
}

impl Index {
    pub(super) fn new(plan: &Plan, root: NodeId, index_from: usize) -> Self {
        let nodes = &plan.nodes;
        let mut index = Self {
            keys: Vec::new(),
            sources: Vec::new(),
            ordered: Vec::new(),
            indexed: HashSet::new(),
            hasher: DefaultHashBuilder::default(),
            buckets: HashMap::new(),
            entries: Vec::new(),
        };
        if plan.vars.is_empty() {
            return index;
        }
        index.key(plan.vars.iter().cloned().map(Term::Var).collect());

        let waiting = nodes.below(nodes.outermost_future(root), |id| nodes.as_since(id).is_none());
        for prop in waiting.iter().filter_map(|&id| nodes.prop_of(id)) {
            let Prop::Atom(atom) = &nodes[prop] else { continue };
            if index.covers(prop) {
                continue;
            }
            if let (Atom::Event(pattern), true) = (atom, index_from < usize::MAX)
                && let Some(ordered) = OrderedIndex::new(plan, &waiting, prop, pattern, index_from)
            {
                index.ordered.push(ordered);
            } else if let Some((terms, source)) = source(atom, set_of(&plan.vars)) {
                let key = index.key(terms);
                index.sources.push((key, source));
            } else {
                continue;
            }
            index.indexed.insert(prop);
        }
        index
    }

    /// Prepares for [`Self::find_with_value`].
    pub(super) fn add_variable(&mut self, var: &Var) {
        self.key(vec![Term::Var(var.clone())]);
    }

    /// Adds a superset of the instances that have this value for the variable at `level`.
    pub(super) fn find_with_value(&self, level: usize, value: &Value, found: &mut Vec<InstanceId>) {
        if let Some(key) = self.keys.iter().position(|key| matches!(&key.terms[..], [only] if only.is_var(level))) {
            found.extend(self.buckets.get(&self.hash(key, [Some(value)].into_iter())).into_iter().flatten());
        }
    }

    fn key(&mut self, terms: Vec<Term>) -> usize {
        self.keys.iter().position(|key| key.terms == terms).unwrap_or_else(|| {
            self.keys.push(Key { terms, masks: Vec::new() });
            self.keys.len() - 1
        })
    }

    pub(super) fn covers(&self, prop: PropId) -> bool {
        self.indexed.contains(&prop)
    }

    fn hash<'v>(&self, key: usize, values: impl Iterator<Item = Option<&'v Value>>) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        key.hash(&mut hasher);
        values.for_each(|value| value.hash(&mut hasher));
        hasher.finish()
    }

    pub(super) fn insert(&mut self, instance: InstanceId, binding: &Env) {
        if self.keys.is_empty() {
            return;
        }
        self.ordered.iter_mut().for_each(|ordered| ordered.note(instance, binding, true));
        if self.entries.len() <= instance {
            self.entries.resize_with(instance + 1, SmallVec::new);
        }
        for key in 0..self.keys.len() {
            let values: SmallVec<[_; 2]> = self.keys[key].terms.iter().map(|term| term.value_for(binding)).collect();
            let mask = values.iter().rfold(0, |mask, value| mask << 1 | u64::from(value.is_some()));
            if !self.keys[key].masks.contains(&mask) {
                self.keys[key].masks.push(mask);
            }
            let hash = self.hash(key, values.iter().map(Option::as_ref));
            let bucket = self.buckets.entry(hash).or_default();
            self.entries[instance].push((hash, bucket.len()));
            bucket.push(instance);
        }
    }

    pub(super) fn remove(&mut self, instance: InstanceId, binding: &Env) {
        self.ordered.iter_mut().for_each(|ordered| ordered.note(instance, binding, false));
        while let Some((hash, at)) = self.entries.get_mut(instance).and_then(SmallVec::pop) {
            let Entry::Occupied(mut bucket) = self.buckets.entry(hash) else { continue };
            bucket.get_mut().swap_remove(at);
            let last = (hash, bucket.get().len());
            match bucket.get().get(at) {
                Some(&moved) => {
                    self.entries[moved].iter_mut().filter(|entry| **entry == last).for_each(|entry| entry.1 = at)
                }
                None if at == 0 => drop(bucket.remove()),
                None => {}
            }
        }
    }

    /// A superset of the instances with this binding, the latest first.
    pub(super) fn with_binding(&self, binding: &Env) -> impl Iterator<Item = InstanceId> {
        let count = self.keys.first().map_or(0, |key| key.terms.len());
        let bucket = self.buckets.get(&self.hash(0, binding[..count].iter().map(Option::as_ref)));
        bucket.into_iter().flatten().rev().copied()
    }

    /// Adds a superset of the instances for which some indexed prop is true.
    #[inline]
    pub(super) fn find_matched(&self, view: &View, found: &mut Vec<InstanceId>) -> Result<(), Cancelled> {
        for (key, source) in &self.sources {
            let mut look_up = |values: &[Option<&Value>]| {
                for mask in &self.keys[*key].masks {
                    let masked = values.iter().enumerate().map(|(at, value)| value.filter(|_| mask >> at & 1 == 1));
                    if let Some(bucket) = self.buckets.get(&self.hash(*key, masked)) {
                        view.cancellation().spend(bucket.len())?;
                        found.extend_from_slice(bucket);
                    }
                }
                Ok(())
            };
            match source {
                Source::Equality(term) => {
                    if let Some(value) = view.matcher.term(term, &[]) {
                        look_up(&[Some(&value)])?;
                    }
                }
                Source::Updates(origin) => {
                    let mut result = Ok(());
                    if let Some(store) = view.frame().store() {
                        store.for_each_changed(origin, &mut |key| result = look_up(&[Some(key)]));
                    }
                    result?;
                }
                Source::Event(pattern, positions) => {
                    for data in view.frame().events(pattern.event.id) {
                        let values = positions.iter().map(|&at| datum(pattern, at, data)?.as_ref());
                        look_up(&values.collect::<SmallVec<[_; 4]>>())?;
                    }
                }
            }
        }
        self.ordered.iter().for_each(|ordered| ordered.find_matched(view, found));
        if found.len() > 1 {
            view.cancellation().sort(found)?;
            found.dedup();
        }
        Ok(())
    }
}

fn source(atom: &Atom, outer: Vars) -> Option<(Vec<Term>, Source)> {
    let is_key = |term: &Term| term.is_key_of(outer);
    match atom {
        Atom::Event(pattern) => {
            let terms =
                pattern.arguments.iter().enumerate().filter_map(|(at, argument)| Some((at, argument.term.clone()?)));
            let (positions, terms): (Vec<_>, Vec<_>) =
                terms.filter(|(_, term)| is_key(term)).take(u64::BITS as usize).unzip();
            (!terms.is_empty()).then(|| (terms, Source::Event(pattern.clone(), positions)))
        }
        Atom::Test(Test::Updated, terms) => {
            let var = terms[0].instance().filter(|var| outer >> var.level & 1 == 1)?;
            Some((vec![Term::Var(var.clone())], Source::Updates(Origin::Kind(var.kind()?.id.0))))
        }
        Atom::Compare(Comparison::Eq, left, right) => {
            let (key, other) =
                [(left, right), (right, left)].into_iter().find(|(key, other)| is_key(key) && other.vars() == 0)?;
            Some((vec![key.clone()], Source::Equality(other.clone())))
        }
        _ => None,
    }
}
