//! From the searches to a verdict on each assertion.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{OnceLock, mpsc};
use std::time::Duration;

use fedmon_acceptor::internal::{Claims, Instance};
use fedmon_acceptor::{Interrupt, Spec, Verdict};

use super::ExploreOptions;
use super::graph::{EdgeId, Graph};
use super::limits::Limits;
use super::paths::Tracer;
use super::product::{Lasso, Product, SearchResult};
use super::results::{Path, Progress, Proof};

/// As many as the search for states uses, each with room for a deep formula.
const MAX_THREADS: usize = 16;
const STACK_BYTES: usize = 256 << 20;
pub(super) const FAULTY: &str = "the model has a step that cannot be taken";
const WATCHDOG_PERIOD: Duration = Duration::from_millis(50);

/// Stops the construction of automata, which cannot call the progress callback itself.
#[derive(Default)]
struct Watchdog {
    interrupt: Interrupt,
    reason: OnceLock<String>,
}

impl Watchdog {
    /// Checks the limits until one is reached, or until the sender of `finished` is dropped.
    fn watch(&self, graph: &Graph, limits: &Limits, finished: &mpsc::Receiver<()>) {
        // Each search checks its own memory.
        let memory = graph.bytes().min(limits.memory) as u64;
        while finished.recv_timeout(WATCHDOG_PERIOD) == Err(mpsc::RecvTimeoutError::Timeout) {
            let progress = Progress { states: graph.states.len() as u64, waiting: 0, memory, proving: true };
            if let Err(reason) = limits.check(progress) {
                self.reason.get_or_init(|| reason);
                self.interrupt.request();
                return;
            }
        }
    }

    /// Fails, with the reason, once the time for finishing the proofs has passed.
    fn check(&self) -> SearchResult<()> {
        match self.reason.get() {
            Some(reason) if self.interrupt.is_overdue() => Err(reason.clone()),
            _ => Ok(()),
        }
    }
}

pub(super) enum Refutation {
    /// The step that breaks an invariant, or `None` for step 0.
    Step(Option<EdgeId>),
    Path(Lasso),
}

impl Refutation {
    pub(super) fn into_lasso(self, tracer: &mut Tracer) -> Lasso {
        match self {
            Self::Step(edge_id) => tracer.path_through(edge_id),
            Self::Path(lasso) => lasso,
        }
    }
}

/// Every formula that has to be searched for.
pub(super) fn tasks(claims: &Claims) -> impl Iterator<Item = &Instance> {
    claims.claims.iter().flatten().flat_map(|claim| claim.instances.iter().chain(claim.vacuity.iter().flatten()))
}

pub(super) fn prove(
    spec: &Spec,
    claims: &Claims,
    graph: &Graph,
    options: &ExploreOptions,
    limits: &Limits,
    tracer: &mut Tracer,
) -> Vec<Proof> {
    let results = refute_all(&Vec::from_iter(tasks(claims)), graph, options.threads, limits);
    let doubt = graph.limit.clone().or((!graph.faults.is_empty()).then(|| FAULTY.into()));
    conclude(spec, claims, results, doubt, |refutations| {
        let lassos = refutations.into_iter().map(|(refutation, instance)| (refutation.into_lasso(tracer), instance));
        let (lasso, instance) =
            lassos.min_by_key(|(lasso, _)| (!lasso.cycle.is_empty(), lasso.prefix.len() + lasso.cycle.len()))?;
        Some((tracer.path(&lasso), instance))
    })
}

/// `results` has the refutation of each of the [`tasks`], of which `shortest` makes one a path. With a `doubt`, nothing is proved.
pub(super) fn conclude<'c, T>(
    spec: &Spec,
    claims: &'c Claims,
    results: Vec<SearchResult<Option<T>>>,
    doubt: Option<String>,
    mut shortest: impl FnMut(Vec<(T, &'c Instance)>) -> Option<(Path, &'c Instance)>,
) -> Vec<Proof> {
    let mut results = results.into_iter();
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
            let refutations =
                own.into_iter().zip(&claim.instances).filter_map(|(result, own)| Some((result.ok()??, own)));
            let refutations: Vec<_> = refutations.collect();
            if claim.needs_time.is_some() && !refutations.is_empty() {
                proof.reason.clone_from(&claim.needs_time);
            } else if let Some((path, instance)) = shortest(refutations) {
                (proof.verdict, proof.counterexample, proof.binding) =
                    (Verdict::Violated, Some(path), instance.binding.clone());
            } else {
                proof.cut_short = gave_up.is_some();
                proof.reason = doubt.clone().filter(|own| own != FAULTY).or(gave_up).or(doubt.clone());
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

pub(super) fn refute_all(
    tasks: &[&Instance],
    graph: &Graph,
    threads: usize,
    limits: &Limits,
) -> Vec<SearchResult<Option<Refutation>>> {
    let threads = threads.min(tasks.iter().filter(|instance| !instance.is_invariant()).count()).clamp(1, MAX_THREADS);
    // The limit on memory may come from one on address space, against which all of a stack counts.
    let stack_bytes = (limits.memory / 8).clamp(STACK_BYTES / 8, STACK_BYTES);
    let next = AtomicUsize::new(0);
    let watchdog = &Watchdog::default();
    let work = || {
        let taken =
            std::iter::from_fn(|| Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&task| task < tasks.len()));
        taken.map(|task| (task, refute(tasks[task], graph, limits, threads, watchdog))).collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        let (_working, finished) = mpsc::channel();
        // Without this thread the searches still check the limits, only less often.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || watchdog.watch(graph, limits, &finished));
        let spawn = |_| std::thread::Builder::new().stack_size(stack_bytes).spawn_scoped(scope, work).ok();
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

fn refute(
    instance: &Instance,
    graph: &Graph,
    limits: &Limits,
    sharing: usize,
    watchdog: &Watchdog,
) -> SearchResult<Option<Refutation>> {
    if instance.is_invariant() {
        let broken = (0..graph.labels.len()).find(|&label| !instance.admits(graph.letter(label)));
        return Ok(broken.map(|label| Refutation::Step(graph.label_witnesses[label])));
    }
    watchdog.check()?;
    let refutation = search_products(instance, graph, limits, sharing, &watchdog.interrupt);
    if refutation.is_err() {
        // An automaton whose construction was stopped only reports that it is too large.
        watchdog.check()?;
    }
    refutation
}

fn search_products(
    instance: &Instance,
    graph: &Graph,
    limits: &Limits,
    sharing: usize,
    interrupt: &Interrupt,
) -> SearchResult<Option<Refutation>> {
    // A bad prefix counts even where no fair path goes on from it, since a timed run can take it.
    let prefix = match instance.has_no_bad_prefix(interrupt) {
        true => Ok(None),
        false => Product::new(graph, instance.watcher(interrupt), limits, sharing).bad_prefix(),
    };
    if matches!(prefix, Ok(Some(_))) {
        return prefix.map(|found| found.map(Refutation::Path));
    }
    let lasso = Product::new(graph, instance.refuter(interrupt), limits, sharing).lasso()?;
    lasso.map_or(prefix, |lasso| Ok(Some(lasso))).map(|found| found.map(Refutation::Path))
}
