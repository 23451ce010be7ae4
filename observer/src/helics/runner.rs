//! Starts the federation of a runner file, as `helics run` does.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde::Deserialize;

use super::arguments;

/// Where a broker with the ZMQ core listens unless it is told otherwise.
const DEFAULT_PORT: u16 = 23404;

#[derive(Deserialize)]
struct RunnerFile {
    /// Anything but `false` asks for a broker.
    broker: Option<serde_json::Value>,
    federates: Vec<Entry>,
    logging_path: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Entry {
    name: String,
    exec: String,
    #[serde(default)]
    directory: PathBuf,
    #[serde(default)]
    env: BTreeMap<String, String>,
}

struct Program {
    name: String,
    command: Command,
    is_broker: bool,
    log: PathBuf,
    /// While it runs.
    child: Option<Child>,
}

pub(super) struct Runner {
    file: String,
    programs: Vec<Program>,
    /// What the first broker's command line says, if there is one.
    port: Option<u16>,
    pub(super) core_type: Option<String>,
}

impl Runner {
    pub(super) fn read(path: &Path) -> Result<Self, String> {
        let name = path.display().to_string();
        let text = std::fs::read(path).map_err(|cause| format!("cannot read {name}: {cause}"))?;
        let mut file: RunnerFile = serde_json::from_slice(&text).map_err(|cause| format!("{name}: {cause}"))?;
        if file.federates.is_empty() {
            return Err(format!("{name} has no federates"));
        }
        if file.broker.is_some_and(|broker| broker != false) {
            let exec = format!("helics_broker -f{}", file.federates.len());
            file.federates.push(Entry { name: "broker".into(), exec, directory: ".".into(), env: BTreeMap::new() });
        }

        let folder = std::path::absolute(path).map_err(|cause| format!("{name}: {cause}"))?.with_file_name("");
        let logs = file.logging_path.unwrap_or(folder.clone());
        let mut runner = Self { file: name, programs: Vec::new(), port: None, core_type: None };
        for entry in file.federates {
            let place = format!("{}: {}", runner.file, entry.name);
            runner.add(entry, &folder, &logs).map_err(|cause| format!("{place}: {cause}"))?;
        }
        Ok(runner)
    }

    fn add(&mut self, entry: Entry, folder: &Path, logs: &Path) -> Result<(), String> {
        if self.programs.iter().any(|program| program.name == entry.name) {
            return Err("two federates have this name".into());
        }
        let mut words = arguments::words(&entry.exec)?;
        let (first, rest) = words.split_first().ok_or("its `exec` is empty")?;
        let directory = folder.join(&entry.directory);
        if !directory.is_dir() {
            return Err(format!("there is no directory {}", directory.display()));
        }
        // `helics run` looks for a relative path from its own working directory.
        let from_here = std::path::absolute(first).ok().filter(|path| first.contains('/') && path.exists());
        let program = from_here.unwrap_or(if first.contains('/') { directory.join(first) } else { first.into() });
        let is_broker = program.file_stem().is_some_and(|stem| stem == "helics_broker");
        let mut command = Command::new(program);
        command.args(rest).current_dir(directory).envs(entry.env).stdin(Stdio::null());

        if is_broker && !self.has_broker() {
            self.core_type = arguments::take_core_type(&mut words);
            if let Some(port) = arguments::take(&mut words, &["--port", "--localport"]) {
                self.port = Some(port.parse().map_err(|_| format!("`{port}` is not a port"))?);
            }
        }
        let log = logs.join(format!("{}.log", entry.name));
        self.programs.push(Program { name: entry.name, command, is_broker, log, child: None });
        Ok(())
    }

    pub(super) fn has_broker(&self) -> bool {
        self.programs.iter().any(|program| program.is_broker)
    }

    /// Empty for HELICS's default.
    pub(super) fn address(&self) -> String {
        self.port.map(|port| format!("127.0.0.1:{port}")).unwrap_or_default()
    }

    pub(super) fn start_brokers(&mut self) -> Result<(), String> {
        // If another broker has the port, the observer and the federates would join its federation.
        let is_zmq = self.core_type.as_ref().is_none_or(|core_type| core_type == "zmq");
        if let Some(port) = self.port.or(is_zmq.then_some(DEFAULT_PORT)).filter(|_| self.has_broker())
            && TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_err_and(|cause| cause.kind() == ErrorKind::AddrInUse)
        {
            return Err(format!("{}: its broker's port {port} is in use", self.file));
        }
        self.start(true)
    }

    pub(super) fn start_federates(&mut self) -> Result<(), String> {
        self.start(false)
    }

    fn start(&mut self, brokers: bool) -> Result<(), String> {
        for Program { name, command, log, child, .. } in self.programs.iter_mut().filter(|own| own.is_broker == brokers)
        {
            let streams = File::create(&log).and_then(|file| Ok((file.try_clone()?, file)));
            let (out, err) = streams.map_err(|cause| format!("cannot write {}: {cause}", log.display()))?;
            let started = command.stdout(out).stderr(err).spawn();
            let program = command.get_program().display();
            *child = Some(started.map_err(|cause| format!("{}: {name}: cannot start {program}: {cause}", self.file))?);
        }
        Ok(())
    }

    /// Says which programs have failed since the last call.
    pub(super) fn take_failures(&mut self) -> Vec<String> {
        let mut failures = Vec::new();
        for program in &mut self.programs {
            if let Some(Ok(Some(status))) = program.child.as_mut().map(Child::try_wait) {
                program.child = None;
                if !status.success() {
                    failures.push(format!("{} failed ({status}); see {}", program.name, program.log.display()));
                }
            }
        }
        failures
    }

    pub(super) fn is_running(&self) -> bool {
        self.programs.iter().any(|program| program.child.is_some())
    }

    pub(super) fn kill(&mut self) {
        for mut child in self.programs.iter_mut().filter_map(|program| program.child.take()) {
            // A program may be a script around the real one, as the Python package's `helics_broker` is.
            if cfg!(unix) {
                drop(Command::new("pkill").args(["-KILL", "-P", &child.id().to_string()]).output());
            }
            drop(child.kill());
            drop(child.wait());
        }
    }
}
