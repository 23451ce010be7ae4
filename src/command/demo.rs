//! The examples that are in the binary, and the processes that run one.

use std::path::Path;
use std::process::{Child, Command, Stdio};

macro_rules! files {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/specs/", $folder, "/", $name)))),*]
    };
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Example {
    /// Theatre missile defence, in four federates
    Tmd,
    /// A conveyor's control program, with a simulated plant in real time
    Conveyor,
    /// A DIS exercise on loopback, with a planted fault
    Dis,
}

impl Example {
    /// If it has a model or a map, then that, the one with a fault, and its assertions come first.
    pub(crate) fn files(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Tmd => files!("tmd": "tmd.devs", "faulty.devs", "timed.tl", "tmd.tl", "paper.tl"),
            Self::Conveyor => files!("conveyor": "simulated.toml", "faulty.toml", "conveyor.tl", "control.devs",
                "plant.devs", "grpc.toml", "plant-grpc.toml", "mqtt.toml", "plant-mqtt.toml"),
            Self::Dis => &[
                ("exercise.tl", include_str!("../../specs/dis/exercise.tl")),
                ("dis.tl", include_str!("../../specs/dis.tl")),
            ],
        }
    }

    /// No file that is there is written over, unless it is the same.
    pub(crate) fn export(self, folder: &Path) -> Result<(), String> {
        let differs = |(name, text): &&(&str, &str)| {
            folder.join(name).exists() && std::fs::read(folder.join(name)).ok().as_deref() != Some(text.as_bytes())
        };
        if let Some((name, _)) = self.files().iter().find(differs) {
            return Err(format!("{} is there already, and is not written over", folder.join(name).display()));
        }
        let written = std::fs::create_dir_all(folder)
            .and_then(|()| self.files().iter().try_for_each(|(name, text)| std::fs::write(folder.join(name), text)));
        written.map_err(|cause| format!("cannot write to {}: {cause}", folder.display()))
    }
}

/// Copies of this program. None outlives this.
#[derive(Default)]
pub(crate) struct Processes(Vec<Child>);

impl Processes {
    /// Gives the new process's id.
    pub(crate) fn start(&mut self, folder: &Path, arguments: &[&str]) -> Result<u32, String> {
        let started = super::invocation::launcher().and_then(|launcher| {
            let mut command = Command::new(&launcher[0]);
            command.args(&launcher[1..]);
            // Ctrl-C is for the observer, which then ends them.
            #[cfg(unix)]
            std::os::unix::process::CommandExt::process_group(&mut command, 0);
            // The demo's own observer asks for none of these.
            ["FEDMON_TOKEN", "FEDMON_TLS_CA", "FEDMON_TLS_CERT", "FEDMON_TLS_KEY"]
                .into_iter()
                .for_each(|name| _ = command.env_remove(name));
            command
                .args(arguments)
                .current_dir(folder)
                .stdin(Stdio::null())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
        });
        let child = started.map_err(|cause| format!("cannot start a federate: {cause}"))?;
        self.0.push(child);
        Ok(self.0[self.0.len() - 1].id())
    }

    pub(crate) fn has_one_failed(&mut self) -> bool {
        self.0
            .iter_mut()
            .any(|child| child.try_wait().is_ok_and(|status| status.is_some_and(|status| !status.success())))
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        for child in &mut self.0 {
            drop(child.kill());
            drop(child.wait());
        }
    }
}
