//! Runs the binary in a folder of its own.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

/// Only so that a hang fails. No test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) struct Folder(TempDir);

#[derive(Debug)]
pub(crate) struct Done {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Done {
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    pub(crate) fn verdicts(&self) -> Vec<String> {
        self.json()["assertions"].as_array().unwrap().iter().map(|a| a["verdict"].as_str().unwrap().into()).collect()
    }
}

impl Folder {
    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn run(&self, arguments: &str) -> Done {
        self.add_to_corpus(arguments);
        self.start(arguments).finish()
    }

    /// Where CORPUS names a folder, each case is copied there, for the Python package to be run on the same ones.
    fn add_to_corpus(&self, arguments: &str) {
        let is_case = ["check ", "explore ", "inspect "].iter().any(|command| arguments.starts_with(command));
        let Some(corpus) = std::env::var_os("CORPUS").filter(|_| is_case) else { return };
        let case = TempDir::new_in(corpus).unwrap().keep();
        for entry in std::fs::read_dir(self.0.path()).unwrap().flatten() {
            if entry.metadata().is_ok_and(|file| file.is_file() && file.len() < 1 << 16) {
                drop(std::fs::copy(entry.path(), case.join(entry.file_name())));
            }
        }
        std::fs::write(case.join("arguments"), arguments).unwrap();
    }

    pub(crate) fn start(&self, arguments: &str) -> Process {
        Process::of(&mut self.command(arguments))
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fedmon"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).env_remove("CLICOLOR_FORCE");
        std::env::vars_os()
            .filter(|(name, _)| name.to_string_lossy().starts_with("FEDMON_"))
            .for_each(|(name, _)| _ = command.env_remove(name));
        command
    }

    /// An observer of `spec.tl` on a free port, and its address.
    pub(crate) fn observe(&self, arguments: &str) -> (Process, String) {
        let mut observer = self.start(&format!("observe spec.tl --listen 127.0.0.1:0 --json - {arguments}"));
        let address = observer.wait_for("listening on ").replace("listening on ", "");
        (observer, address)
    }
}

pub(crate) struct Process {
    child: Child,
    lines: Receiver<String>,
    err: String,
    out: Option<JoinHandle<String>>,
}

impl Process {
    pub(crate) fn of(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut stdout, stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let (sender, lines) = channel();
        thread::spawn(move || BufReader::new(stderr).lines().try_for_each(|line| sender.send(line.unwrap())));
        let out = thread::spawn(move || {
            let mut text = String::new();
            stdout.read_to_string(&mut text).unwrap();
            text
        });
        Self { child, lines, err: String::new(), out: Some(out) }
    }

    /// The next line of standard error that has `text` in it.
    pub(crate) fn wait_for(&mut self, text: &str) -> String {
        loop {
            let line = self.lines.recv_timeout(PATIENCE).unwrap_or_else(|_| panic!("no {text:?} in: {}", self.err));
            self.err += &format!("{line}\n");
            if line.contains(text) {
                return line;
            }
        }
    }

    pub(crate) fn feed(&mut self, line: &str) {
        self.child.stdin.as_mut().unwrap().write_all(format!("{line}\n").as_bytes()).unwrap();
    }

    #[cfg(unix)]
    pub(crate) fn signal(&self, signal: nix::sys::signal::Signal) {
        nix::sys::signal::kill(nix::unistd::Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    pub(crate) fn kill(&mut self) {
        drop((self.child.kill(), self.child.wait()));
    }

    pub(crate) fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Closes its input and waits for its end.
    pub(crate) fn finish(mut self) -> Done {
        drop(self.child.stdin.take());
        let start = Instant::now();
        let status = loop {
            match self.child.try_wait().unwrap() {
                Some(status) => break status.code().unwrap_or(-1),
                None if start.elapsed() > PATIENCE => {
                    panic!("it does not end: {}{:?}", self.err, self.lines.try_iter().collect::<Vec<_>>())
                }
                None => thread::sleep(Duration::from_millis(2)),
            }
        };
        let err = self.lines.iter().fold(self.err.clone(), |err, line| err + &line + "\n");
        assert!(!err.contains("panicked"), "{err}");
        Done { status, out: self.out.take().unwrap().join().unwrap(), err }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

impl Folder {
    /// With the files of a folder in specs/.
    pub(crate) fn with_specs(folder: &str) -> Self {
        let (own, from) = (Self::with(&[]), PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("specs").join(folder));
        for file in from.read_dir().unwrap().map(Result::unwrap).filter(|file| file.path().is_file()) {
            own.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
        }
        own
    }
}

/// For a server that cannot say which port it took, or that must come back on the same one.
pub(crate) fn free_address() -> String {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

#[track_caller]
pub(crate) fn wait_until(mut ready: impl FnMut() -> bool) {
    let start = Instant::now();
    while !ready() {
        assert!(start.elapsed() < PATIENCE, "it does not come about");
        thread::sleep(Duration::from_millis(1));
    }
}
