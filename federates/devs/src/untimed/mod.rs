//! Explicit-state LTL model checking of a model's time abstraction, in which a delay is just zero or positive.
//!
//! `search` finds the states breadth first, and checks invariants on the way. For other
//! assertions it keeps the graph, and `product` searches its product with their automata.

mod findings;
mod graph;
mod labelling;
mod layout;
mod limits;
mod local_tables;
mod paths;
mod picture;
mod product;
mod promela;
mod proofs;
mod reduction;
mod results;
mod search;
mod store;
mod transitions;
mod worker;

use std::time::Duration;

use fedmon_acceptor::internal::Claims;
use fedmon_acceptor::{Diagnostic, Spec};

use self::labelling::Alphabet;
use self::limits::Limits;
use self::paths::Tracer;
pub use self::promela::promela;
pub use self::results::{Exploration, Finding, FindingKind, Path, Picture, Progress, Proof, Reductions};
use self::transitions::TransitionSystem;
use crate::build::ModelError;
use crate::model::{Model, TOP};

/// How a model is explored. The number of threads changes no result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExploreOptions {
    /// One component fires in a step.
    pub classic: bool,
    /// Leave out the paths on which a component could fire for ever and never does.
    pub fairness: bool,
    pub threads: usize,
    pub max_states: Option<u64>,
    /// In bytes.
    pub max_memory: Option<u64>,
    pub timeout: Option<Duration>,
    /// Give a [`Picture`] of the states.
    pub picture: bool,
    /// Make that a picture of their product with the automaton of this assertion.
    pub product: Option<String>,
    /// Find the same verdicts from fewer states. Counterexamples are then not the shortest, and there is no picture.
    pub reduce: bool,
}

impl Default for ExploreOptions {
    fn default() -> Self {
        Self {
            classic: false,
            fairness: true,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            max_states: None,
            max_memory: None,
            timeout: None,
            picture: false,
            product: None,
            reduce: false,
        }
    }
}

/// Proves the assertions of `spec` over all that `model` can do, or finds paths that break them.
///
/// `progress` is called now and then, and stops the search by returning false. It fails
/// if the model is not finite, or if the assertions use names that the model does not have.
pub fn explore(
    model: &Model,
    spec: Option<&Spec>,
    options: &ExploreOptions,
    progress: &(dyn Fn(&Progress) -> bool + Sync),
) -> Result<Exploration, ModelError> {
    let system = TransitionSystem::new(model, options.classic).map_err(|diagnostics| ModelError { diagnostics })?;
    let claims = spec.map(|spec| claims(model, spec)).transpose().map_err(|diagnostics| ModelError { diagnostics })?;
    let names = spec.map(|spec| spec.names().clone()).unwrap_or_default();
    let alphabet = Alphabet::new(&system, claims.as_ref(), &names);
    let limits = Limits::new(options, progress);

    if options.reduce {
        let mut found = reduction::explore(&alphabet, spec.zip(claims.as_ref()), options, &limits, &names);
        found.warnings.extend(unfed_inputs(model));
        return Ok(found);
    }

    let mut instances = claims.iter().flat_map(proofs::tasks);
    let keep_edges = options.product.is_some() || instances.any(|instance| !instance.is_invariant());
    let graph = search::search(&system, &alphabet, options, keep_edges, &limits);

    let mut tracer = Tracer::new(&system, &graph, &names);
    let assertions = spec.zip(claims.as_ref());
    let assertions =
        assertions.map(|(spec, claims)| proofs::prove(spec, claims, &graph, options, &limits, &mut tracer));
    let mut found = Exploration {
        states: graph.states.len() as u64,
        transitions: graph.transitions,
        passive_states: graph.passive,
        findings: findings::findings(model, &graph, &mut tracer),
        assertions: assertions.unwrap_or_default(),
        limit: graph.limit.clone(),
        warnings: Vec::from_iter(unfed_inputs(model)),
        ..Exploration::empty(options, &names)
    };
    if options.picture {
        found.picture = match (&options.product, spec.zip(claims.as_ref())) {
            (Some(name), Some((spec, claims))) => picture::product(&found, name, spec, claims, &graph, &mut tracer),
            _ => picture::states(&graph, &mut tracer),
        };
    }
    Ok(found)
}

/// A run can be given these, and a search is not.
fn unfed_inputs(model: &Model) -> Option<String> {
    let is_input = |port: &usize| model.ports[*port].node == TOP && model.ports[*port].signature.input;
    let inputs: Vec<_> =
        (0..model.ports.len()).filter(is_input).map(|port| format!("`{}`", model.port_name(port))).collect();
    let advice = "to explore what they can cause, couple the model to one that sends them";
    (!inputs.is_empty())
        .then(|| format!("the top model's inputs never come in this search: {}; {advice}", inputs.join(", ")))
}

fn claims(model: &Model, spec: &Spec) -> Result<Claims, Vec<Diagnostic>> {
    let vocabulary = model.vocabulary();
    spec.check_against(&vocabulary).map_err(|error| error.diagnostics)?;
    let timing: hashbrown::HashSet<_> =
        (0..model.components.len()).flat_map(|component| model.timing_names(component)).flatten().collect();
    Ok(Claims::new(spec, &vocabulary, |name| !timing.contains(name)))
}
