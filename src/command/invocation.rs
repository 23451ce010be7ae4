//! How the command was started: as a program of its own, or inside Python.

use std::ffi::OsString;
use std::io;
use std::sync::OnceLock;

static INVOCATION: OnceLock<Invocation> = OnceLock::new();

struct Invocation {
    launcher: Option<Vec<OsString>>,
    arguments: Vec<OsString>,
}

pub(crate) fn remember(launcher: Option<Vec<OsString>>, arguments: Vec<OsString>) {
    INVOCATION.get_or_init(|| Invocation { launcher, arguments });
}

/// Without the program's name. `None` if the library was called, and not the command.
pub(crate) fn arguments() -> Option<&'static [OsString]> {
    INVOCATION.get().map(|invocation| &invocation.arguments[..])
}

/// The program, and its first arguments, that start another copy of the command.
pub(crate) fn launcher() -> io::Result<Vec<OsString>> {
    match INVOCATION.get().and_then(|invocation| invocation.launcher.clone()) {
        Some(launcher) => Ok(launcher),
        None => Ok(vec![std::env::current_exe()?.into()]),
    }
}
