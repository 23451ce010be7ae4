//! The assertion files and models that a command is given.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use fedmon_acceptor::{Importer, Source, Spec, SpecOptions};
use fedmon_devs::{Model, ModelOptions};
use fedmon_observer::fom::Fom;
use fedmon_report::Report;

use crate::arguments::TimeUnit;
use crate::console;
use crate::files::read_text;
use crate::status::Failure;

#[derive(clap::Args)]
pub(crate) struct SpecArgs {
    /// The assertions, a .tl file
    spec: PathBuf,

    #[command(flatten)]
    pub(crate) unit: TimeUnit,
}

#[derive(clap::Args)]
pub(crate) struct FomArgs {
    /// A module of the HLA object model that the assertions' names must be in; give it once for each
    #[arg(long, value_name = "FILE")]
    fom: Vec<PathBuf>,
}

impl FomArgs {
    /// Fails if `spec` does not fit it.
    pub(crate) fn load(&self, spec: &Spec, sources: &mut Sources) -> Result<Option<Fom>, Failure> {
        let read =
            |path: &PathBuf| sources.open(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()));
        let modules = self.fom.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        let fom = (!modules.is_empty()).then(|| Fom::load(modules.iter().map(|module| (module.name(), module.text()))));
        let fom = fom.transpose().map_err(Failure::of)?;
        fom.iter().try_for_each(|fom| fom.check(spec))?;
        Ok(fom)
    }
}

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct ShardArgs {
    /// Judge only every Nth assertion, from the Ith; `fedmon report` merges the results
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(usize, usize)>,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers.filter(|(index, count)| (1..=*count).contains(index)).ok_or("write it as 2/3, counting from 1")
}

impl ShardArgs {
    pub(crate) fn of(self, whole: &Spec) -> Spec {
        self.shard.map_or_else(|| whole.clone(), |(index, count)| whole.shard(index - 1, count))
    }

    pub(crate) fn mark(self, mut report: Report, whole: &Spec) -> Report {
        self.shard.into_iter().for_each(|(index, count)| report.set_shard(index, count, whole));
        report
    }
}

#[derive(Default, clap::Args)]
pub(crate) struct ModelChoice {
    /// The top model, if it is not the last in the file
    #[arg(long, value_name = "NAME")]
    top: Option<String>,

    /// Another value for a constant, or for a parameter of the top model
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    set: Vec<(String, String)>,
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.trim().into(), value.into())).ok_or("write it as NAME=VALUE")
}

/// Every file that has been read.
#[derive(Default)]
pub(crate) struct Sources {
    pub(crate) files: Vec<PathBuf>,
    by_identity: HashMap<PathBuf, Source>,
}

impl Sources {
    fn open(&mut self, path: &Path) -> io::Result<Source> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if !self.by_identity.contains_key(&identity) {
            self.by_identity.insert(identity.clone(), Source::new(path.display().to_string(), read_text(path)?));
            self.files.push(path.to_owned());
        }
        Ok(self.by_identity[&identity].clone())
    }

    fn load<T, E: Into<Failure>>(
        &mut self,
        path: &Path,
        load: impl FnOnce(Source, &mut Importer) -> Result<T, E>,
    ) -> Result<T, Failure> {
        let root = self.open(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
        let mut import =
            |from: &Source, path: &str| match self.open(&Path::new(from.name()).with_file_name("").join(path)) {
                Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
                opened => opened.map(Some).map_err(|cause| cause.to_string()),
            };
        load(root, &mut import).map_err(Into::into)
    }

    fn spec_quietly(&mut self, path: &Path, unit: TimeUnit) -> Result<Spec, Failure> {
        let mut options = SpecOptions::default();
        options.time_unit = unit.time_unit;
        self.load(path, |root, import| Spec::load(root, &options, import))
    }

    /// Prints its warnings.
    pub(crate) fn spec(&mut self, path: &Path, unit: TimeUnit) -> Result<Spec, Failure> {
        self.spec_quietly(path, unit).inspect(|spec| console::remark(&fedmon_report::diagnostics(spec.warnings())))
    }

    /// Prints its warnings.
    pub(crate) fn model(&mut self, path: &Path, choice: &ModelChoice, unit: TimeUnit) -> Result<Model, Failure> {
        let mut options = ModelOptions::default();
        (options.top, options.settings, options.time_unit) = (choice.top.clone(), choice.set.clone(), unit.time_unit);
        let model = self.load(path, |root, import| Model::load(root, &options, import))?;
        console::remark(&fedmon_report::diagnostics(model.warnings()));
        Ok(model)
    }
}

impl SpecArgs {
    /// Loads the file and prints its warnings.
    pub(crate) fn load(&self, sources: &mut Sources) -> Result<Spec, Failure> {
        sources.spec(&self.spec, self.unit)
    }

    pub(crate) fn load_quietly(&self) -> Result<Spec, Failure> {
        Sources::default().spec_quietly(&self.spec, self.unit)
    }
}
