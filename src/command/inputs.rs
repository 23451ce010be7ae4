//! The options that name a command's assertions, object model and model.

use std::io::Read;
use std::path::{Path, PathBuf};

use fedmon_devs::Device;
use fedmon_observer::fom::Fom;
use fedmon_observer::trace::decoded;

use crate::command::arguments::TimeUnit;
use crate::command::console;
use crate::{Error, Loader, Model, ModelOptions, Report, Spec};

/// Prints the warnings that `load` adds.
fn with_warnings<T>(loader: &mut Loader, load: impl FnOnce(&mut Loader) -> T) -> T {
    let known = loader.warnings().len();
    let loaded = load(loader);
    console::remark(&fedmon_report::diagnostics(&loader.warnings()[known..]));
    loaded
}

/// Prints its warnings.
pub(crate) fn load_spec(loader: &mut Loader, path: &Path) -> Result<Spec, Error> {
    with_warnings(loader, |loader| loader.spec(path))
}

/// Prints its warnings, and lint's findings.
pub(crate) fn load_and_lint(loader: &mut Loader, path: &Path) -> Result<Spec, Error> {
    with_warnings(loader, |loader| loader.spec(path).inspect(|spec| loader.lint(spec)))
}

/// Prints its warnings.
pub(crate) fn load_map(loader: &mut Loader, path: &Path, model: Model) -> Result<(Model, Vec<Device>), Error> {
    with_warnings(loader, |loader| loader.map(path, model))
}

pub(crate) fn is_object_model(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = |file| decoded(file, None)?.take(1 << 14).read_to_end(&mut start);
    path.is_file() && std::fs::File::open(path).and_then(read).is_ok() && {
        let start = String::from_utf8_lossy(&start);
        (start.trim_start().starts_with('<') && start.contains("objectModel")) || start.contains("(FEDversion")
    }
}

#[derive(clap::Args)]
pub(crate) struct SpecArgs {
    /// The assertions, a .tl file
    pub(crate) spec: PathBuf,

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
    /// Loads the object model, and then with `load_spec` the assertions, which must fit it.
    pub(crate) fn load(
        &self,
        loader: &mut Loader,
        load_spec: impl FnOnce(&mut Loader) -> Result<Spec, Error>,
    ) -> Result<(Spec, Option<Fom>), Error> {
        let fom = if self.fom.is_empty() { None } else { Some(loader.fom(&self.fom)?) };
        let spec = load_spec(loader)?;
        if let Some(fom) = &fom {
            fom.check(&spec)?;
        }
        Ok((spec, fom))
    }
}

#[derive(clap::Args)]
pub(crate) struct KeyArgs {
    /// Each row updates one instance of this kind, which this column names; the other columns are its fields
    #[arg(long, value_name = "KIND=COLUMN", value_parser = key)]
    pub(crate) key: Vec<(String, String)>,
}

fn key(text: &str) -> Result<(String, String), &'static str> {
    let names = setting(text).ok().filter(|(kind, column)| !kind.is_empty() && !column.is_empty());
    names.ok_or("write it as KIND=COLUMN, such as Bus=vehicle_id")
}

impl KeyArgs {
    pub(crate) fn loader(&self, unit: TimeUnit) -> Loader {
        let mut loader = unit.loader();
        self.key.iter().for_each(|(kind, column)| loader.add_key(kind, column));
        loader
    }
}

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct ShardArgs {
    /// Judge only every Nth assertion, from the Ith; `fedmon report` merges the results
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(usize, usize)>,

    /// Let each shard judge a share of the keys of every assertion that has keys
    #[arg(long, requires = "shard")]
    by_key: bool,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers.filter(|(index, count)| (1..=*count).contains(index)).ok_or("write it as 2/3, counting from 1")
}

impl ShardArgs {
    pub(crate) fn of(self, whole: &Spec) -> Spec {
        match self.shard {
            Some((index, count)) if self.by_key => whole.shard_by_key(index - 1, count),
            Some((index, count)) => whole.shard(index - 1, count),
            None => whole.clone(),
        }
    }

    pub(crate) fn mark(self, mut report: Report, whole: &Spec, max_listed: usize) -> Report {
        if let Some((index, count)) = self.shard {
            report.set_shard(index, count, whole);
            if self.by_key {
                report.set_shard_by_key(max_listed);
            }
        }
        report
    }
}

#[derive(Default, clap::Args)]
pub(crate) struct ModelChoice {
    /// The top model, if it is not the last in the file
    #[arg(long, value_name = "NAME")]
    pub(crate) top: Option<String>,

    /// Another value for a constant, or for a parameter of the top model
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub(crate) set: Vec<(String, String)>,
}

pub(crate) fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.trim().into(), value.into())).ok_or("write it as NAME=VALUE")
}

impl ModelChoice {
    pub(crate) fn options(&self) -> ModelOptions {
        let mut options = ModelOptions::default();
        options.top.clone_from(&self.top);
        options.settings.clone_from(&self.set);
        options
    }

    /// Prints its warnings.
    pub(crate) fn load(&self, loader: &mut Loader, path: &Path) -> Result<Model, Error> {
        with_warnings(loader, |loader| loader.model(path, &self.options()))
    }
}
