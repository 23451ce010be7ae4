//! Many runs of a model, for statistical model checking.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use fedmon_acceptor::{Monitor, Options, Outcome, Spec, Time};
use fedmon_devs::{Model, Run, RunOptions};
use fedmon_report::{Report, Runs, Tally};

use crate::error::Error;
use crate::pipeline::Pipeline;
use crate::simulation::Simulation;

/// A run with no time limit that takes more is taken to have no end.
const MAX_STEPS: u64 = 10_000_000;

/// A model, with the constants that tell it from the others of a sweep.
pub type Variant = (Vec<(String, String)>, Model);

/// Runs a model with many seeds, and estimates the chance that each assertion is violated.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replications {
    /// For each variant. The seeds count up from that of `run`.
    pub count: u64,
    pub confidence: f64,
    /// They change no result.
    pub threads: usize,
    pub run: RunOptions,
    pub monitor: Options,
}

/// The first seed with each of these, and what it was.
#[derive(Default)]
struct Oddities {
    failure: Option<(u64, String)>,
    failures: u64,
    warnings: Option<(u64, Vec<String>)>,
}

fn keep_first<T>(first: &mut Option<(u64, T)>, seed: u64, what: T) {
    if first.as_ref().is_none_or(|(known, _)| seed < *known) {
        *first = Some((seed, what));
    }
}

impl Replications {
    pub fn new(count: u64) -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self { count, confidence: 0.95, threads, run: RunOptions::default(), monitor: Options::default() }
    }

    /// `done` counts the runs that have been made. Fails if `spec` names something that a model does not have.
    pub fn run(&self, variants: &[Variant], spec: &Spec, done: &AtomicU64) -> Result<Report, Error> {
        let (mut all, mut errors, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        for (settings, model) in variants {
            Simulation::new(model, &self.run, spec)?;
            let (mut runs, oddities) = self.tally(model, spec, done)?;
            let set: String = settings.iter().map(|(name, value)| format!(" --set {name}={value}")).collect();
            if let Some((seed, fault)) = oddities.failure {
                errors.push(format!(
                    "a step failed in {} runs, first with --seed {seed}{set}: {fault}",
                    oddities.failures
                ));
            }
            warnings.extend(oddities.warnings.into_iter().flat_map(|(_, own)| own));
            runs.settings.clone_from(settings);
            all.push(runs);
        }
        let mut report = Report::of_runs(&all, self.confidence, |variant, seed| {
            let simulation = Simulation::new(&variants[variant].1, &self.with_seed(seed), spec)?;
            let mut options = self.monitor.clone();
            options.is_one_of_many = true;
            options.interrupt = Default::default();
            Pipeline::simulate(spec, simulation).options(options).run()
        })?;
        let (made, wanted) = (done.load(Relaxed), self.count.saturating_mul(variants.len() as u64));
        let gaps = (made < wanted).then(|| format!("it was interrupted after {made} of {wanted} runs"));
        report.add_warnings(warnings);
        report.add_shortfalls(errors, Vec::from_iter(gaps));
        Ok(report)
    }

    fn with_seed(&self, seed: u64) -> RunOptions {
        let mut options = self.run.clone();
        options.seed = seed;
        options
    }

    fn tally(&self, model: &Model, spec: &Spec, done: &AtomicU64) -> Result<(Runs, Oddities), Error> {
        let mut runs = Runs::default();
        runs.tallies = vec![Tally::default(); spec.assertions().len()];
        let (next, found, timing) =
            (AtomicU64::new(0), Mutex::new((runs, Oddities::default())), model.timing_is_read_by(spec));
        let work = || {
            while let Ok(number) = next.fetch_update(Relaxed, Relaxed, |own| (own < self.count).then_some(own + 1)) {
                let mut options = self.with_seed(self.run.seed.wrapping_add(number));
                options.timing |= timing;
                let judged = self.judge(model, spec, &options).inspect_err(|_| next.store(self.count, Relaxed))?;
                let Some(mut outcome) = judged else { break };
                let (runs, oddities) = &mut *found.lock().unwrap_or_else(PoisonError::into_inner);
                (runs.count, runs.steps) = (runs.count + 1, runs.steps + outcome.steps);
                runs.tallies.iter_mut().zip(&outcome.assertions).for_each(|(tally, own)| tally.add(options.seed, own));
                if let Some(fault) = outcome.errors.pop() {
                    oddities.failures += 1;
                    keep_first(&mut oddities.failure, options.seed, fault);
                }
                if !outcome.warnings.is_empty() {
                    keep_first(&mut oddities.warnings, options.seed, outcome.warnings);
                }
                done.fetch_add(1, Relaxed);
            }
            Ok::<_, String>(())
        };
        let stack = crate::memory::stack_bytes(self.threads);
        std::thread::scope(|scope| {
            let spawn = |_| std::thread::Builder::new().stack_size(stack).spawn_scoped(scope, work).ok();
            let helpers: Vec<_> = (1..self.threads).filter_map(spawn).collect();
            let own = work();
            helpers
                .into_iter()
                .map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .fold(own, Result::and)
        })?;
        Ok(found.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// `None` if it is interrupted.
    fn judge(&self, model: &Model, spec: &Spec, options: &RunOptions) -> Result<Option<Outcome>, String> {
        let mut counting = self.monitor.clone();
        counting.is_one_of_many = true;
        (counting.max_listed, counting.scenes, counting.profile, counting.names_checked) = (0, false, false, true);
        let (mut monitor, mut run) =
            (Monitor::with_options(spec, &counting), Run::new(model, options, Some(spec.names())));
        loop {
            match run.step() {
                _ if counting.interrupt.is_requested() => return Ok(None),
                _ if options.until.is_none() && monitor.steps() == MAX_STEPS => {
                    return Err(format!("a run has not ended after {MAX_STEPS} steps; give --until"));
                }
                Ok(Some(step)) => monitor.step(step).map_err(|cause| cause.to_string())?,
                Ok(None) => break,
                Err(fault) => {
                    let mut outcome = monitor.outcome_so_far();
                    outcome.errors.push(fault.to_string());
                    return Ok(Some(outcome));
                }
            }
        }
        monitor.promise(options.until.unwrap_or(Time::MAX));
        Ok(Some(monitor.outcome()))
    }
}
