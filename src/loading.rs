//! Loads assertions, models, network maps and object models, with the files that they import.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use fedmon_acceptor::{Diagnostic, Importer, Severity, Source, Spec, SpecOptions, Time};
use fedmon_devs::{Device, Model, ModelOptions};
use fedmon_observer::fom::Fom;

use crate::error::Error;
use crate::text::read_text;

/// Loads files, and remembers which. An import is looked for beside the file that names it.
pub struct Loader {
    options: SpecOptions,
    paths: Vec<PathBuf>,
    /// A file that is reached by two paths must be one source, or it would be imported twice.
    by_canonical_path: HashMap<PathBuf, Source>,
    warnings: Vec<Diagnostic>,
    has_dense_assertions: bool,
}

impl Default for Loader {
    fn default() -> Self {
        Self::new()
    }
}

impl Loader {
    pub fn new() -> Self {
        Self::with_time_unit(Time::ONE)
    }

    /// `seconds` is what a time of 1 is, for times with units such as `500ms`.
    pub fn with_time_unit(seconds: Time) -> Self {
        let mut options = SpecOptions::default();
        options.time_unit = seconds;
        Self {
            options,
            paths: Vec::new(),
            by_canonical_path: HashMap::new(),
            warnings: Vec::new(),
            has_dense_assertions: false,
        }
    }

    /// Gives the specs that are loaded after this a kind, whose instances are the rows with one value of `key`.
    /// [`ReadOptions::keys`](crate::ReadOptions::keys) must have the same two names.
    pub fn add_key(&mut self, kind: &str, key: &str) {
        self.options.add_kind(kind, kind, &[key], None);
    }

    /// Has `path` stand for this text, and for no file.
    pub fn add_text(&mut self, path: impl AsRef<Path>, text: impl Into<String>) {
        let path = path.as_ref();
        let source = Source::new(path.display().to_string(), text.into());
        self.by_canonical_path.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned()), source);
    }

    /// Every file that has been read.
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// What is doubtful in those files, each once, in the order in which it was found.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Whether some spec that has been loaded has an `assert dense`.
    pub fn has_dense_assertions(&self) -> bool {
        self.has_dense_assertions
    }

    /// Adds lint's findings on `spec` to the warnings.
    pub fn lint(&mut self, spec: &Spec) {
        self.warn(&lint_warnings(spec));
    }

    /// A `.tl` file. Unless something else gives it a kind `Entity`, it has that of DIS.
    pub fn spec(&mut self, path: impl AsRef<Path>) -> Result<Spec, Error> {
        let mut options = self.options.clone();
        fedmon_observer::dis::add_kind(&mut options);
        let spec = self.load(path.as_ref(), |root, import| Spec::load(root, &options, import))?;
        self.warn(spec.warnings());
        self.has_dense_assertions |= spec.assertions().iter().any(|assertion| assertion.is_dense());
        Ok(spec)
    }

    /// A `.devs` file. The loader's time unit takes the place of that in `options`.
    pub fn model(&mut self, path: impl AsRef<Path>, options: &ModelOptions) -> Result<Model, Error> {
        let mut options = options.clone();
        options.time_unit = self.options.time_unit;
        self.load(path.as_ref(), |root, import| Model::load(root, &options, import))
            .inspect(|model| self.warn(model.warnings()))
    }

    /// Binds the ports of `model` as a network map says. Gives it with its simulated devices, and the outside ones.
    pub fn map(&mut self, path: impl AsRef<Path>, model: Model) -> Result<(Model, Vec<Device>), Error> {
        let time_unit = self.options.time_unit;
        self.load(path.as_ref(), |map, import| model.bind(&map, time_unit, import))
            .inspect(|(model, _)| self.warn(model.warnings()))
    }

    /// The modules of an HLA object model, in any order. [`Fom::check`] finds the faults that matter to a spec.
    /// Its object classes are kinds for the specs that are loaded after it.
    pub fn fom(&mut self, modules: &[impl AsRef<Path>]) -> Result<Fom, Error> {
        let modules = modules.iter().map(|path| self.open_root(path.as_ref())).collect::<Result<Vec<_>, _>>()?;
        let fom = Fom::load_leniently(modules.iter().map(|module| (module.name(), module.text())))?;
        fom.add_kinds(&mut self.options);
        Ok(fom)
    }

    fn warn(&mut self, warnings: &[Diagnostic]) {
        for warning in warnings {
            if !self.warnings.contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
    }

    fn open(&mut self, path: &Path) -> io::Result<Source> {
        let canonical = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if let Some(known) = self.by_canonical_path.get(&canonical) {
            return Ok(known.clone());
        }
        let source = Source::new(path.display().to_string(), read_text(path)?);
        self.by_canonical_path.insert(canonical, source.clone());
        self.paths.push(path.to_owned());
        Ok(source)
    }

    fn open_root(&mut self, path: &Path) -> Result<Source, String> {
        self.open(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))
    }

    fn load<T, E: Into<Error>>(
        &mut self,
        path: &Path,
        load: impl FnOnce(Source, &mut Importer) -> Result<T, E>,
    ) -> Result<T, Error> {
        let root = self.open_root(path)?;
        let mut import =
            |from: &Source, path: &str| match self.open(&Path::new(from.name()).with_file_name("").join(path)) {
                Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
                opened => opened.map(Some).map_err(|cause| cause.to_string()),
            };
        load(root, &mut import).map_err(Into::into)
    }
}

/// Lint's findings that put a verdict in doubt. A run can be judged in spite of any of them, so none is an error.
pub(crate) fn lint_warnings(spec: &Spec) -> Vec<Diagnostic> {
    let mut found = fedmon_acceptor::lint_before_run(spec);
    for diagnostic in &mut found {
        diagnostic.severity = Severity::Warning;
    }
    found
}
