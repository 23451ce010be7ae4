//! One command of a job, and how it is timed.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

/// A program that times only a part of its work prints this, and then the seconds by the clock and of the processor.
const OWN_TIMES: &str = "seconds: ";

#[derive(Clone)]
pub(crate) struct Contender {
    pub(crate) label: String,
    /// For `sh`, where `$0` is `fedmon`.
    pub(crate) command: String,
    pub(crate) fedmon: String,
    /// Just one line of its output has this, so all have done the same work.
    pub(crate) proof: &'static str,
    /// What is sent once the command is listening, each as a federate.
    pub(crate) sends: Vec<String>,
}

#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub(crate) seconds: f64,
    pub(crate) processor_seconds: f64,
    /// The peak.
    pub(crate) megabytes: f64,
}

pub(crate) fn contender(label: &str, command: &str, proof: &'static str) -> Contender {
    let fedmon = env!("CARGO_BIN_EXE_fedmon").into();
    Contender { label: label.into(), command: command.into(), fedmon, proof, sends: Vec::new() }
}

pub(crate) fn works(folder: &Path, command: &str) -> bool {
    contender("", "", "").shell(folder, command).status().is_ok_and(|status| status.success())
}

impl Contender {
    fn shell(&self, folder: &Path, command: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-c", command, &self.fedmon]).current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null());
        shell
    }

    /// `None` if it does not give the result that it should.
    pub(crate) fn run(&self, folder: &Path) -> Option<Cost> {
        drop(std::fs::remove_file(folder.join("run.journal")));
        let (output, start) = (File::create(folder.join("output")).expect("the folder can be written"), Instant::now());
        let mut command = self.shell(folder, &format!("exec {}", self.command));
        let mut child = command.stdout(output).stderr(Stdio::piped()).spawn().expect("sh is there");
        let mut senders = Vec::new();
        for line in BufReader::new(child.stderr.take().expect("it is piped")).lines().map_while(Result::ok) {
            if let Some(address) = line.strip_prefix("listening on ") {
                let send =
                    |file| self.shell(folder, &format!("exec $0 send {file} --as {file} --to {address}")).spawn();
                senders.extend(self.sends.iter().flat_map(send));
            }
        }
        let used = child.wait4().expect("it is a child").rusage;
        senders.iter_mut().for_each(|sender| drop(sender.wait()));
        let mut cost = Cost {
            seconds: start.elapsed().as_secs_f64(),
            processor_seconds: (used.utime + used.stime).as_secs_f64(),
            megabytes: used.maxrss as f64 / 1e6,
        };

        let mut proofs = 0;
        for line in
            BufReader::new(File::open(folder.join("output")).expect("it was made")).lines().map_while(Result::ok)
        {
            proofs += usize::from(line.contains(self.proof));
            if let Some((clock, processor)) = line.strip_prefix(OWN_TIMES).and_then(|times| times.split_once(' ')) {
                (cost.seconds, cost.processor_seconds) = (clock.parse().ok()?, processor.parse().ok()?);
            }
        }
        (self.proof.is_empty() || proofs == 1).then_some(cost)
    }
}
