//! The same verdicts from fewer states, by abstraction and refinement.
//!
//! Assertions that read the same components share a search of a reduced system, which has at least the behaviours
//! that they could see. So what holds there is proved. A counterexample is lifted to the whole model and checked.
//! If that fails, the search is made again with fewer reductions, and in the end with none.

mod ample;
mod lifting;
mod local_graph;
mod structure;
mod symmetry;
mod system;
mod variables;

use std::collections::{BTreeMap, BTreeSet};

use fedmon_acceptor::internal::{Claims, Instance};
use fedmon_acceptor::{Names, Spec};

use self::lifting::Lifter;
use self::structure::{Observed, Structure};
use self::system::Choice;
pub(super) use self::system::Reduction;
use super::ExploreOptions;
use super::labelling::Alphabet;
use super::limits::Limits;
use super::paths::Tracer;
use super::product::SearchResult;
use super::proofs;
use super::results::{Exploration, Finding, FindingKind, Path, Reductions};

const LEVELS: [Choice; 4] = [
    Choice { slices: true, symmetry: true, partial_order: true },
    Choice { slices: true, symmetry: false, partial_order: true },
    Choice { slices: false, symmetry: false, partial_order: true },
    Choice { slices: false, symmetry: false, partial_order: false },
];
/// A partial order that spares less than one state in so many is not worth a search for each assertion.
const WEAK_ORDER: u64 = 10;

/// What one search is to decide.
#[derive(Clone, Default)]
struct Group {
    /// Positions among the instances.
    tasks: Vec<usize>,
    observed: Observed,
    cone: BTreeSet<usize>,
}

impl Group {
    fn absorb(&mut self, other: Self) {
        self.tasks.extend(other.tasks);
        self.observed.cells.extend(other.observed.cells);
        self.observed.ports.extend(other.observed.ports);
        self.cone.extend(other.cone);
    }
}

struct Reducer<'s> {
    structure: Structure<'s>,
    /// That of the whole model.
    alphabet: &'s Alphabet<'s>,
    claims: Option<&'s Claims>,
    instances: Vec<&'s Instance>,
    options: &'s ExploreOptions,
    limits: &'s Limits<'s>,
    results: Vec<SearchResult<Option<Path>>>,
    /// The components that have been searched for faults.
    covered: BTreeSet<usize>,
    found: Exploration,
    used: Reductions,
}

pub(super) fn explore(
    alphabet: &Alphabet,
    spec: Option<(&Spec, &Claims)>,
    options: &ExploreOptions,
    limits: &Limits,
    names: &Names,
) -> Exploration {
    let claims = spec.map(|(_, claims)| claims);
    let instances: Vec<_> = claims.into_iter().flat_map(proofs::tasks).collect();
    let mut reducer = Reducer {
        structure: Structure::new(alphabet.system),
        alphabet,
        claims,
        results: vec![Ok(None); instances.len()],
        instances,
        options,
        limits,
        covered: BTreeSet::new(),
        found: Exploration::empty(options, names),
        used: Reductions::default(),
    };
    reducer.decide_all();
    let limit = reducer.search_for_faults();
    reducer.found.warnings.extend(reducer.structure.doubt_of_time());
    let Reducer { results, mut found, used, .. } = reducer;
    if let Some((spec, claims)) = spec {
        let doubt = limit.or((!found.findings.is_empty()).then(|| proofs::FAULTY.into()));
        found.assertions = proofs::conclude(spec, claims, results, doubt, |paths| {
            paths.into_iter().min_by_key(|(path, _)| (!path.cycle.is_empty(), path.prefix.len() + path.cycle.len()))
        });
    }
    Exploration { reductions: Some(used), ..found }
}

impl Reducer<'_> {
    fn decide_all(&mut self) {
        let reads: Vec<_> = self.claims.into_iter().flat_map(Claims::reads).collect();
        let mut groups: BTreeMap<_, Group> = BTreeMap::new();
        for (task, instance) in self.instances.iter().enumerate() {
            let mut observed = Observed::default();
            instance.atoms().for_each(|atom| self.structure.observe(&reads[atom], &mut observed));
            let visible = self.structure.visible(&observed);
            let cone = self.structure.cone(visible.iter().copied());
            let key = (cone.clone(), !allows_order(instance), visible);
            groups.entry(key).or_default().absorb(Group { tasks: vec![task], observed, cone });
        }

        let mut undecided: Option<Group> = None;
        while let Some(((cone, ..), group)) = groups.pop_first() {
            let (left, pays) = self.search(group, LEVELS[0]);
            if !pays {
                let mut rest = Group::default();
                groups.extract_if(.., |key, _| key.0 == cone).for_each(|(_, other)| rest.absorb(other));
                groups.extend((!rest.tasks.is_empty()).then(|| ((cone, false, BTreeSet::new()), rest)));
            }
            if let Some(left) = left.and_then(|left| self.search(left, LEVELS[1]).0) {
                undecided.get_or_insert_default().absorb(left);
            }
        }
        if let Some(group) = undecided {
            self.search_until_decided(group, &LEVELS[2..]);
        }
    }

    fn search_until_decided(&mut self, mut group: Group, levels: &[Choice]) {
        for &choice in levels {
            let Some(left) = self.search(group, choice).0 else { return };
            group = left;
        }
    }

    /// No assertion is satisfied if any component can fail. Gives the limit that kept this from being known.
    fn search_for_faults(&mut self) -> Option<String> {
        for component in (0..self.structure.senders.len()).rev() {
            if self.covered.contains(&component)
                || !self.found.findings.is_empty()
                || !self.structure.may_fail(component)
            {
                continue;
            }
            let group = Group { cone: self.structure.cone([component]), ..Group::default() };
            self.search_until_decided(group, &LEVELS);
            if !self.covered.contains(&component) && self.found.findings.is_empty() {
                return self.found.limit.clone();
            }
        }
        None
    }

    /// Gives what it could not decide, and whether it had fewer states than all of the cone would.
    fn search(&mut self, mut group: Group, mut choice: Choice) -> (Option<Group>, bool) {
        let (whole, options, names) = (self.structure.whole, self.options, self.found.names.clone());
        let instances: Vec<_> = group.tasks.iter().map(|&task| self.instances[task]).collect();
        if !choice.slices {
            group.cone.extend(0..whole.members.len());
        }
        choice.partial_order &= instances.iter().copied().all(allows_order);
        let mut reduction = Reduction::new(&self.structure, &group.cone, &group.observed, choice);
        let mut outsiders = (0..whole.members.len()).filter(|own| !group.cone.contains(own)).peekable();
        let (is_slice, sees_idling) =
            (outsiders.peek().is_some(), !instances.iter().all(|own| own.ignores_idle_steps()));
        let keeps_edges = instances.iter().any(|own| !own.is_invariant());
        let may_starve = keeps_edges && !options.fairness && outsiders.any(|own| self.structure.may_fire_for_ever(own));
        reduction.idles = may_starve || (sees_idling && (is_slice || reduction.order.is_some()));
        let is_exact = !is_slice && !reduction.drops_variables && reduction.orbits.is_empty() && !reduction.idles;

        let system = whole.reduced(&group.cone, reduction);
        let alphabet = Alphabet::new(&system, self.claims, &names);
        let graph = super::search::search(&system, &alphabet, options, keeps_edges, self.limits);
        let mut tracer = Tracer::new(&system, &graph, &names);
        let lifter = || Lifter::new(self.alphabet, &system, &group.observed, &names, options.fairness);

        let mut has_doubtful_fault = false;
        for (source, fault) in &graph.faults {
            let lifted = match is_exact {
                true => Some((fault.clone(), tracer.path_to_fault(*source, fault))),
                false => lifter().and_then(|lifter| lifter.fault(&tracer.path_to(*source), &mut tracer, fault)),
            };
            let is_known = |own: &Finding| {
                own.diagnostic
                    .as_ref()
                    .is_some_and(|own| own.bytes() == fault.bytes() && own.source() == fault.source())
            };
            has_doubtful_fault |= lifted.is_none();
            if let Some((own, path)) = lifted.filter(|_| !self.found.findings.iter().any(is_known)) {
                let (message, kind) = (own.message.clone(), FindingKind::Fault);
                self.found.findings.push(Finding { kind, message, diagnostic: Some(own), path: Some(path) });
            }
        }
        has_doubtful_fault &= self.found.findings.is_empty();

        let mut left = Vec::new();
        let refutations = proofs::refute_all(&instances, &graph, options.threads, self.limits);
        for ((&task, instance), refutation) in group.tasks.iter().zip(instances).zip(refutations) {
            let path = refutation.map(|found| {
                let lasso = found?.into_lasso(&mut tracer);
                Some(if is_exact {
                    Some(tracer.path(&lasso))
                } else {
                    lifter()?.counterexample(&lasso, &mut tracer, instance, self.limits)
                })
            });
            match path {
                Ok(Some(Some(path))) => self.results[task] = Ok(Some(path)),
                Ok(Some(None)) => left.push(task),
                Ok(None) if has_doubtful_fault => left.push(task),
                Ok(None) => self.results[task] = graph.limit.clone().map_or(Ok(None), Err),
                Err(reason) => self.results[task] = Err(reason),
            }
        }
        if graph.limit.is_none() && !has_doubtful_fault {
            self.covered.extend(&group.cone);
        }

        let states = graph.states.len() as u64;
        let (found, used) = (&mut self.found, &mut self.used);
        (found.states, found.transitions) = (found.states, found.transitions).max((states, graph.transitions));
        found.limit = found.limit.take().or(graph.limit.clone());
        (used.searches, used.states_in_all) = (used.searches + 1, used.states_in_all + states);
        let mut pays = false;
        if let Some(own) = &system.reduction {
            used.components |= is_slice;
            used.variables |= own.drops_variables;
            used.symmetry |= !own.orbits.is_empty();
            used.partial_order |= own.has_used_order() > 0;
            pays = own.drops_variables || !own.orbits.is_empty() || own.has_used_order() * WEAK_ORDER > states;
        }
        let is_open = has_doubtful_fault || !left.is_empty();
        (is_open.then_some(Group { tasks: left, ..group }), pays)
    }
}

/// An invariant does not mind in which order it sees the steps, given that it sees all kinds of them.
fn allows_order(instance: &Instance) -> bool {
    instance.ignores_idle_steps() || instance.is_invariant()
}
