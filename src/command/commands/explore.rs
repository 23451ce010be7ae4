use std::path::{Path, PathBuf};

use fedmon_acceptor::Spec;
use fedmon_devs::{Exploration, Progress, explore, promela};
use fedmon_report::TraceWriter;

use crate::command::arguments::TimeUnit;
use crate::command::inputs::{ModelChoice, load_spec};
use crate::command::outputs::{Outputs, file_stem};
use crate::command::searching::SearchArgs;
use crate::command::status::Status;
use crate::command::verdicts::VerdictArgs;
use crate::command::{console, interrupt, progress};
use crate::{Error, OutputPath};

/// Prove assertions over every untimed behaviour of a model, or show a run that breaks them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon explore tmd.devs tmd.tl --counterexamples found --html proof.html")]
pub(crate) struct Explore {
    /// The model, a .devs file
    model: PathBuf,

    /// The assertions, a .tl file
    spec: Option<PathBuf>,

    #[command(flatten)]
    choice: ModelChoice,

    #[command(flatten)]
    unit: TimeUnit,

    #[command(flatten)]
    search: SearchArgs,

    /// Save each counterexample in this folder, as the trace ASSERTION.jsonl
    #[arg(long, value_name = "DIR", help_heading = "Exports")]
    counterexamples: Option<PathBuf>,

    /// Write the state graph for Graphviz; without FILE, to standard output
    #[arg(long, value_name = "FILE", help_heading = "Exports", num_args = 0..=1, default_missing_value = "-")]
    #[arg(conflicts_with = "reduce")]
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
        let mut options = self.search.options();
        (options.picture, options.product) = (self.dot.is_some(), self.product.clone());
        if let Some(file) = export {
            file.write(&promela(&model, spec.as_ref(), options.fairness)?)?;
        }

        interrupt::catch()?;
        let bar = progress::bar(None);
        let found =
            explore(&model, spec.as_ref(), &options, &|&Progress { states, waiting, memory, proving, .. }| {
                let work = if proving { "proving".into() } else { format!("{waiting} to expand") };
                progress::say(&bar, || format!("{states} states, {work}, {} MiB", memory >> 20));
                !interrupt::happened()
            })?;
        drop(bar);

        if found.limit.is_some() && !options.reduce && !interrupt::happened() {
            console::remark("--reduce may find the same verdicts from fewer states.\n");
        }
        let report = self.search.report(&found, spec.as_ref(), self.verdicts.wants_scenes().then_some(&model), &loader);
        let status = reports.write(report, spec.as_ref());
        self.counterexamples.iter().try_for_each(|folder| save(&found, folder, loader.paths()))?;
        if let Some(file) = dot {
            let too_large =
                "there is no graph to draw: it has over 2,000 states or 20,000 steps, or its assertion needs time";
            file.write(&fedmon_report::picture(found.picture.as_ref().ok_or(too_large.to_owned())?))?;
        }
        status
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
