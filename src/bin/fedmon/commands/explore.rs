use std::path::{Path, PathBuf};
use std::time::Duration;

use fedmon::{Error, OutputPath};
use fedmon_acceptor::Spec;
use fedmon_devs::{Exploration, ExploreOptions, Progress, explore, promela};
use fedmon_report::{Links, Report, TraceWriter};

use crate::arguments::{TimeUnit, bytes, duration};
use crate::inputs::{ModelChoice, load_spec};
use crate::outputs::{Outputs, file_stem};
use crate::status::Status;
use crate::verdicts::VerdictArgs;
use crate::{console, interrupt, progress};

/// Prove assertions over every untimed behaviour of a model, or show a run that breaks them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon explore tmd.devs tmd.tl --counterexamples found --html proof.html")]
pub(crate) struct Explore {
    /// The model, a .devs file
    model: PathBuf,

    /// The assertions, a .tl file
    spec: Option<PathBuf>,

    /// Classic DEVS: any one component fires in a step
    #[arg(long)]
    classic: bool,

    /// Count also the paths on which a component could fire for ever and never does
    #[arg(long)]
    no_fairness: bool,

    /// Exit with 1 if there is a state in which nothing can fire
    #[arg(long)]
    deny_passive: bool,

    /// Find the same verdicts from fewer states, by slicing, partial order and symmetry
    #[arg(long, conflicts_with_all = ["deny_passive", "dot"])]
    reduce: bool,

    #[command(flatten)]
    choice: ModelChoice,

    #[command(flatten)]
    unit: TimeUnit,

    /// How many threads to use; all cores by default
    #[arg(long, value_name = "N", help_heading = "Limits", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,

    /// Stop at this many states
    #[arg(long, value_name = "N", help_heading = "Limits", value_parser = clap::value_parser!(u64).range(1..))]
    max_states: Option<u64>,

    /// Stop at this much memory, such as 500M or 2G; by default, at three quarters of what is free
    #[arg(long, value_name = "SIZE", help_heading = "Limits", value_parser = bytes)]
    max_memory: Option<u64>,

    /// Stop after this long
    #[arg(long, value_name = "DURATION", help_heading = "Limits", value_parser = duration)]
    timeout: Option<Duration>,

    /// Save each counterexample in this folder, as the trace ASSERTION.jsonl
    #[arg(long, value_name = "DIR", help_heading = "Exports")]
    counterexamples: Option<PathBuf>,

    /// Write the state graph for Graphviz; without FILE, to standard output
    #[arg(long, value_name = "FILE", help_heading = "Exports", num_args = 0..=1, default_missing_value = "-")]
    dot: Option<PathBuf>,

    /// Make that the product of the graph with this assertion's automaton
    #[arg(long, value_name = "ASSERTION", help_heading = "Exports", requires_all = ["dot", "spec"])]
    product: Option<String>,

    /// Write the Classic semantics for SPIN, with the assertions if there are any
    #[arg(long, value_name = "FILE", help_heading = "Exports")]
    promela: Option<PathBuf>,

    #[command(flatten)]
    verdicts: VerdictArgs,
}

impl Explore {
    pub(super) fn run(self) -> Result<Status, Error> {
        let mut loader = self.unit.loader();
        let model = self.choice.load(&mut loader, &self.model)?;
        let spec = self.spec.as_ref().map(|path| load_spec(&mut loader, path)).transpose()?;
        let has = |name: &&String| spec.iter().flat_map(Spec::assertions).any(|assertion| assertion.name() == *name);
        if let Some(name) = self.product.as_ref().filter(|name| !has(name)) {
            return Err(format!("there is no assertion `{name}`").into());
        }
        if let Some(folder) = &self.counterexamples {
            std::fs::create_dir_all(folder).map_err(|cause| format!("cannot make {}: {cause}", folder.display()))?;
        }
        let mut outputs = Outputs::new(loader.paths());
        let (dot, export) = (outputs.add(self.dot.as_ref())?, outputs.add(self.promela.as_ref())?);
        let reports = self.verdicts.prepare(outputs, &loader)?;
        if let Some(file) = export {
            file.write(&promela(&model, spec.as_ref(), !self.no_fairness)?)?;
        }

        interrupt::catch()?;
        let bar = progress::bar(None);
        let found = explore(
            &model,
            spec.as_ref(),
            &self.options(),
            &|&Progress { states, waiting, memory, proving, .. }| {
                let work = if proving { "proving".into() } else { format!("{waiting} to expand") };
                progress::say(&bar, || format!("{states} states, {work}, {} MiB", memory >> 20));
                !interrupt::happened()
            },
        )?;
        drop(bar);

        if found.limit.is_some() && !self.reduce && !interrupt::happened() {
            console::remark("--reduce may find the same verdicts from fewer states.\n");
        }
        let links = self.verdicts.wants_scenes().then(|| Links::of_model(&model));
        let mut report = Report::of_exploration(&found, spec.as_ref(), links.as_ref());
        report.add_diagnostics(loader.warnings());
        if self.deny_passive {
            report.deny_passive();
        }
        let status = reports.write(report, spec.as_ref());
        self.counterexamples.iter().try_for_each(|folder| save(&found, folder, loader.paths()))?;
        if let Some(file) = dot {
            let too_large =
                "there is no graph to draw: it has over 2,000 states or 20,000 steps, or its assertion needs time";
            file.write(&fedmon_report::picture(found.picture.as_ref().ok_or(too_large.to_owned())?))?;
        }
        status
    }

    fn options(&self) -> ExploreOptions {
        let mut options = ExploreOptions::default();
        (options.classic, options.fairness, options.reduce) = (self.classic, !self.no_fairness, self.reduce);
        options.threads = self.threads.map_or(options.threads, usize::from);
        (options.max_states, options.timeout) = (self.max_states, self.timeout);
        options.max_memory = self.max_memory;
        fedmon::fit_in_memory(&mut options);
        (options.picture, options.product) = (self.dot.is_some(), self.product.clone());
        options
    }
}

/// An endless counterexample is saved with its cycle once.
fn save(found: &Exploration, folder: &Path, inputs: &[PathBuf]) -> Result<(), Error> {
    let mut outputs = Outputs::new(inputs);
    for (name, path) in found.assertions.iter().filter_map(|proof| Some((&proof.name, proof.counterexample.as_ref()?)))
    {
        let file = outputs.add_trace(Some(&folder.join(file_stem(name) + ".jsonl")))?;
        if let Some(file) = file.map(OutputPath::open).transpose()? {
            let mut writer = TraceWriter::new(file, &found.names);
            let written = path.prefix.iter().chain(&path.cycle).try_for_each(|step| writer.write(step));
            writer.get_mut().finish(written)?;
        }
    }
    Ok(())
}
