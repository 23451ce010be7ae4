//! Reads a network map, and the models of its simulated devices.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use fedmon_acceptor::Source;
use fedmon_devs::{Device, Model};

use crate::arguments::TimeUnit;
use crate::console;
use crate::files::read_text;
use crate::status::Failure;

/// Gives `model` with its simulated devices, and those that are outside. It prints its warnings,
/// and adds what it reads to `files`.
pub(crate) fn bind(
    model: Model,
    map: &Path,
    unit: TimeUnit,
    files: &mut Vec<PathBuf>,
) -> Result<(Model, Vec<Device>), Failure> {
    // A file that is reached by two paths must be one source, or it would be imported twice.
    let mut known = HashMap::<PathBuf, Source>::new();
    let mut open = |path: &Path| -> io::Result<Source> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if !known.contains_key(&identity) {
            known.insert(identity.clone(), Source::new(path.display().to_string(), read_text(path)?));
            files.push(path.to_owned());
        }
        Ok(known[&identity].clone())
    };
    let source = open(map).map_err(|cause| format!("cannot read {}: {cause}", map.display()))?;
    let mut import = |from: &Source, path: &str| match open(&Path::new(from.name()).with_file_name("").join(path)) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        opened => opened.map(Some).map_err(|cause| cause.to_string()),
    };
    let (model, devices) = model.bind(&source, unit.time_unit, &mut import)?;
    console::remark(&fedmon_report::diagnostics(model.warnings()));
    Ok((model, devices))
}
