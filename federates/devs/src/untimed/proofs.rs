//! From the searches to a verdict on each assertion.

use std::sync::atomic::{AtomicUsize, Ordering};

use fedmon_acceptor::internal::{Claims, Instance};
use fedmon_acceptor::{Spec, Verdict};

use super::ExploreOptions;
use super::graph::{EdgeId, Graph};
use super::limits::Limits;
use super::paths::Tracer;
use super::product::{Lasso, Product, SearchResult};
use super::results::Proof;

/// As many as the search for states uses, each with room for a deep formula.
const MAX_THREADS: usize = 16;
const STACK_BYTES: usize = 256 << 20;

enum Refutation {
    /// The step that breaks an invariant, or `None` for step 0.
    Step(Option<EdgeId>),
    Path(Lasso),
}

pub(super) fn prove(
    spec: &Spec,
    claims: &Claims,
    graph: &Graph,
    options: &ExploreOptions,
    limits: &Limits,
    tracer: &mut Tracer,
) -> Vec<Proof> {
    let all = claims.claims.iter().flatten();
    let tasks = all.flat_map(|claim| claim.instances.iter().chain(claim.vacuity.iter().flatten()));
    let mut results = refute_all(&tasks.collect::<Vec<_>>(), graph, options.threads, limits).into_iter();

    let mut proofs = Vec::new();
    for (assertion, claim) in spec.assertions().iter().zip(&claims.claims) {
        let mut proof = Proof {
            name: assertion.name().into(),
            description: assertion.description().map(Into::into),
            formula: assertion.formula(),
            verdict: Verdict::Unknown,
            reason: claim.as_ref().err().cloned(),
            vacuous: false,
            counterexample: None,
            binding: Vec::new(),
            cut_short: false,
        };
        if let Ok(claim) = claim {
            let own: Vec<_> = results.by_ref().take(claim.instances.len()).collect();
            let idle: Vec<_> = results.by_ref().take(claim.vacuity.as_ref().map_or(0, Vec::len)).collect();
            let gave_up = own.iter().find_map(|result| result.as_ref().err().cloned());
            let lassos =
                own.into_iter().zip(&claim.instances).filter_map(|(result, instance)| match result.ok()?? {
                    Refutation::Step(edge_id) => Some((tracer.path_through(edge_id), instance)),
                    Refutation::Path(lasso) => Some((lasso, instance)),
                });
            if let Some((lasso, instance)) =
                lassos.min_by_key(|(lasso, _)| (!lasso.cycle.is_empty(), lasso.prefix.len() + lasso.cycle.len()))
            {
                (proof.verdict, proof.counterexample, proof.binding) =
                    (Verdict::Violated, Some(tracer.path(&lasso)), instance.binding.clone());
            } else {
                proof.cut_short = gave_up.is_some();
                let faulty = (!graph.faults.is_empty()).then(|| "the model has a step that cannot be taken".into());
                proof.reason = graph.limit.clone().or(gave_up).or(faulty);
                if proof.reason.is_none() {
                    proof.verdict = Verdict::Satisfied;
                    proof.vacuous = claim.vacuity.is_some() && idle.iter().all(|result| matches!(result, Ok(None)));
                }
            }
        }
        proofs.push(proof);
    }
    proofs
}

fn refute_all(
    tasks: &[&Instance],
    graph: &Graph,
    threads: usize,
    limits: &Limits,
) -> Vec<SearchResult<Option<Refutation>>> {
    let threads = threads.min(tasks.iter().filter(|instance| !instance.is_invariant()).count()).clamp(1, MAX_THREADS);
    let next = AtomicUsize::new(0);
    let work = || {
        let taken =
            std::iter::from_fn(|| Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&task| task < tasks.len()));
        taken.map(|task| (task, refute(tasks[task], graph, limits, threads))).collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).ok();
        let helpers: Vec<_> = (1..threads).filter_map(spawn).collect();
        let mut results = work();
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_by_key(|(task, _)| *task);
    results.into_iter().map(|(_, result)| result).collect()
}

fn refute(instance: &Instance, graph: &Graph, limits: &Limits, sharing: usize) -> SearchResult<Option<Refutation>> {
    if instance.is_invariant() {
        let broken = (0..graph.labels.len()).find(|&label| !instance.admits(graph.letter(label)));
        return Ok(broken.map(|label| Refutation::Step(graph.label_witnesses[label])));
    }
    // A bad prefix counts even where no fair path goes on from it, since a timed run can take it.
    let prefix = match instance.has_no_bad_prefix() {
        true => Ok(None),
        false => Product::new(graph, instance.watcher(), limits, sharing).bad_prefix(),
    };
    if matches!(prefix, Ok(Some(_))) {
        return prefix.map(|found| found.map(Refutation::Path));
    }
    let lasso = Product::new(graph, instance.refuter(), limits, sharing).lasso()?;
    lasso.map_or(prefix, |lasso| Ok(Some(lasso))).map(|found| found.map(Refutation::Path))
}
