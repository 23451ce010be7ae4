//! The assertion file that a command is given.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use fedmon_acceptor::{Source, Spec, SpecOptions, Time};

use crate::console;
use crate::files::read_text;
use crate::status::Failure;

#[derive(clap::Args)]
pub(crate) struct SpecArgs {
    /// The assertions, a .tl file
    spec: PathBuf,

    /// What a time of 1 in the run is, for bounds with units such as 500ms
    #[arg(long, value_name = "DURATION", default_value = "1s", value_parser = time_unit)]
    time_unit: Time,
}

pub(crate) struct Loaded {
    pub(crate) spec: Spec,
    /// The file and all that it imports.
    pub(crate) files: Vec<PathBuf>,
}

fn time_unit(text: &str) -> Result<Time, String> {
    let unit = Time::parse_duration(text).map_err(|cause| cause.to_string())?;
    if unit > Time::ZERO { Ok(unit) } else { Err("it must be at least 1ns".into()) }
}

impl SpecArgs {
    /// Loads the file and prints its warnings.
    pub(crate) fn load(&self) -> Result<Loaded, Failure> {
        let loaded = self.load_quietly()?;
        console::remark(&fedmon_report::diagnostics(loaded.spec.warnings()));
        Ok(loaded)
    }

    pub(crate) fn load_quietly(&self) -> Result<Loaded, Failure> {
        let mut sources = HashMap::new();
        let mut open = |path: &Path| {
            let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            if !sources.contains_key(&identity) {
                sources.insert(identity.clone(), Source::new(path.display().to_string(), read_text(path)?));
            }
            std::io::Result::Ok(sources[&identity].clone())
        };
        let root = open(&self.spec).map_err(|cause| format!("cannot read {}: {cause}", self.spec.display()))?;
        let mut import = |from: &Source, path: &str| match open(&Path::new(from.name()).with_file_name("").join(path)) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
            opened => opened.map(Some).map_err(|cause| cause.to_string()),
        };
        let mut options = SpecOptions::default();
        options.time_unit = self.time_unit;
        let spec = Spec::load(root, &options, &mut import)?;
        Ok(Loaded { spec, files: sources.into_keys().collect() })
    }
}
