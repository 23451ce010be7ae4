//! The options of `run` for many seeds.

use std::sync::atomic::AtomicU64;

use fedmon_acceptor::Options;

use crate::command::inputs::setting;
use crate::command::{interrupt, progress};
use crate::{Error, Replications, Report, RunOptions, Spec, Variant};

const USUAL_RUNS: u64 = 1_000;
const MAX_VARIANTS: usize = 10_000;

#[derive(clap::Args)]
#[command(next_help_heading = "Many runs")]
#[command(group = clap::ArgGroup::new("many").args(["runs", "precision", "sweep"]).multiple(true).requires("spec")
    .conflicts_with_all(["trace", "journal", "inputs", "steps", "web", "realtime", "federate", "write_fom", "followed"]))]
pub(crate) struct ReplicationArgs {
    /// Run so many seeds, from --seed on, and estimate the chance that each assertion is violated
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    runs: Option<u64>,

    /// Run as many as it takes to know each chance to within this, such as 0.01 or 1%
    #[arg(long, value_name = "SHARE", value_parser = share, conflicts_with = "runs")]
    precision: Option<f64>,

    /// How sure the intervals are
    #[arg(long, value_name = "SHARE", value_parser = share, default_value = "0.95", requires = "many")]
    confidence: f64,

    /// Repeat the runs for each of these values of a constant; give it again to sweep all combinations
    #[arg(long, value_name = "NAME=A,B,C", value_parser = setting)]
    sweep: Vec<(String, String)>,

    /// How many threads to use; all cores by default
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..), requires = "many")]
    threads: Option<u16>,
}

fn share(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('%').map_or(text.parse(), |percent| percent.parse().map(|own: f64| own / 100.0));
    number.ok().filter(|&share| 0.0 < share && share < 1.0).ok_or("it is between 0 and 1, or a percentage such as 5%")
}

impl ReplicationArgs {
    pub(crate) fn is_given(&self) -> bool {
        self.runs.is_some() || self.precision.is_some() || !self.sweep.is_empty()
    }

    /// Each combination of the sweeps' values.
    pub(crate) fn settings(&self) -> Result<Vec<Vec<(String, String)>>, String> {
        let mut all = vec![Vec::new()];
        for (name, values) in &self.sweep {
            let with_each = |start: &Vec<_>| {
                let with = |value: &str| [&start[..], &[(name.clone(), value.trim().to_owned())]].concat();
                values.split(',').map(with).collect::<Vec<_>>()
            };
            all = all.iter().flat_map(with_each).collect();
            if all.len() > MAX_VARIANTS {
                return Err(format!("the sweeps have more than {MAX_VARIANTS} combinations"));
            }
        }
        Ok(all)
    }

    pub(crate) fn run(
        &self,
        variants: &[Variant],
        spec: &Spec,
        run: RunOptions,
        monitor: Options,
    ) -> Result<Report, Error> {
        let for_precision = self.precision.map(|precision| fedmon_report::runs_for(precision, self.confidence));
        let mut many = Replications::new(self.runs.or(for_precision).unwrap_or(USUAL_RUNS));
        (many.confidence, many.run, many.monitor) = (self.confidence, run, monitor);
        many.threads = self.threads.map_or(many.threads, usize::from);
        many.monitor.interrupt = interrupt::catch()?;
        let (all, done) = (many.count.saturating_mul(variants.len() as u64), AtomicU64::new(0));
        progress::of_counter(Some(all), &done, || many.run(variants, spec, &done))
    }
}
