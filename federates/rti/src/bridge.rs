//! Compiles `shim.cpp` against an installed RTI when it is first needed, and keeps the library for later runs.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::installation::Installation;

const SOURCE: &str = include_str!("shim.cpp");

/// Shows `load` the bridge to the RTI at `home`. The file may be gone afterwards.
pub(crate) fn with_bridge<T>(home: &Path, load: impl Fn(&Path) -> Result<T, String>) -> Result<T, String> {
    let rti = Installation::find(home)?;
    let name = file_name(&rti);
    let cache = cache_folder();
    // One that no longer loads is built again.
    if let Some(Ok(loaded)) = cache.as_ref().map(|cache| load(&cache.join(&name))) {
        return Ok(loaded);
    }
    let workplace = cache.as_ref().and_then(|cache| tempfile::tempdir_in(cache).ok());
    let workplace = workplace.map_or_else(tempfile::tempdir, Ok);
    let workplace = workplace.map_err(|cause| format!("cannot make a folder to build the bridge in: {cause}"))?;
    tracing::info!("building the bridge to the RTI in {}, which is needed once", home.display());
    let built = workplace.path().join(&name);
    compile(&rti, workplace.path(), &built)?;
    // Other processes see all of it or nothing.
    match cache.map(|cache| cache.join(&name)).filter(|kept| std::fs::rename(&built, kept).is_ok()) {
        Some(kept) => load(&kept),
        None => load(&built),
    }
}

/// It is the user's own, since what is in it gets run.
fn cache_folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let folder = variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")))?.join("fedmon");
    std::fs::create_dir_all(&folder).ok().map(|()| folder)
}

/// It changes with this release, with the RTI's place, and when the RTI is installed anew.
fn file_name(rti: &Installation) -> String {
    let mut hasher = DefaultHasher::new();
    let changed = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
    (SOURCE, std::env::consts::ARCH, &rti.headers, &rti.folders, rti.libraries).hash(&mut hasher);
    (changed(&rti.headers.join("RTI/RTI1516.h")), changed(&rti.folders[0])).hash(&mut hasher);
    format!("rti-bridge-{:016x}{}", hasher.finish(), std::env::consts::DLL_SUFFIX)
}

fn compile(rti: &Installation, workplace: &Path, output: &Path) -> Result<(), String> {
    let source = workplace.join("shim.cpp");
    std::fs::write(&source, SOURCE).map_err(|cause| format!("cannot write {}: {cause}", source.display()))?;
    let compiler = std::env::var_os("CXX").unwrap_or_else(|| OsString::from("c++"));
    let mut command = Command::new(&compiler);
    // The standard's headers use what C++17 removed.
    command
        .args(["-std=c++14", "-O1", "-w", "-shared", "-fPIC", "-I"])
        .arg(&rti.headers)
        .arg(&source)
        .arg("-o")
        .arg(output);
    for folder in &rti.folders {
        command.arg("-L").arg(folder).args(["-Xlinker", "-rpath", "-Xlinker"]).arg(folder);
    }
    if cfg!(target_os = "linux") {
        // Only the older kind of path also serves the libraries that the RTI's own need.
        command.arg("-Wl,--disable-new-dtags,--no-as-needed");
    }
    command.args(rti.libraries.map(|name| format!("-l{name}")));
    let compiler = compiler.to_string_lossy();
    let done = command.output().map_err(|cause| {
        format!(
            "the bridge to the RTI needs a C++ compiler, but `{compiler}` cannot be run ({cause}); CXX names another"
        )
    })?;
    if done.status.success() {
        return Ok(());
    }
    let said = String::from_utf8_lossy(&done.stderr);
    let first =
        said.lines().find(|line| line.contains("error") || line.contains("cannot find")).or(said.lines().next());
    Err(format!("`{compiler}` cannot build the bridge to the RTI: {}", first.unwrap_or_default()))
}
