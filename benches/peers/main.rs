//! Whole processes, side by side: `cargo bench --bench peers -- [--steps N] [--peer JOB=COMMAND]... [JOB]...`
//!
//! spin, rtlola-cli, r2u2_cli and Python's reelay take part if they are installed. `--peer` adds any other
//! command to a job. It runs in the folder of the inputs, and its output is not checked.

mod inputs;

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

const FEDMON: &str = env!("CARGO_BIN_EXE_fedmon");
const ROUNDS: usize = 7;
/// A contender takes no further round once it has had this many seconds.
const ENOUGH: f64 = 12.0;

struct Contender {
    label: String,
    /// For `sh`, where `$0` is fedmon.
    command: String,
    /// Just one line of its output has this, so all have done the same work.
    proof: &'static str,
    /// What is sent once the command is listening, each as a federate.
    sends: Vec<String>,
}

fn contender(label: &str, command: &str, proof: &'static str) -> Contender {
    Contender { label: label.into(), command: command.into(), proof, sends: Vec::new() }
}

fn shell(folder: &Path, command: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", command, FEDMON]).current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null());
    shell
}

impl Contender {
    /// Seconds, and the peak of its memory in MB.
    fn run(&self, folder: &Path) -> (f64, f64) {
        drop(std::fs::remove_file(folder.join("run.journal")));
        let (output, start) = (File::create(folder.join("output")).expect("the folder can be written"), Instant::now());
        let mut child = shell(folder, &format!("exec {}", self.command))
            .stdout(output)
            .stderr(Stdio::piped())
            .spawn()
            .expect("sh is there");
        let mut senders = Vec::new();
        for line in BufReader::new(child.stderr.take().expect("it is piped")).lines().map_while(Result::ok) {
            if let Some(address) = line.strip_prefix("listening on ") {
                let send = |file| shell(folder, &format!("exec $0 send {file} --as {file} --to {address}")).spawn();
                senders.extend(self.sends.iter().flat_map(send));
            }
        }
        let used = child.wait4().expect("it is a child").rusage;
        senders.iter_mut().for_each(|sender| drop(sender.wait()));
        let seconds = start.elapsed().as_secs_f64();
        let output =
            BufReader::new(File::open(folder.join("output")).expect("it was made")).lines().map_while(Result::ok);
        assert!(
            self.proof.is_empty() || output.filter(|line| line.contains(self.proof)).count() == 1,
            "{} gave another result",
            self.label
        );
        (seconds, used.maxrss as f64 / 1e6)
    }
}

fn check(arguments: &str) -> Contender {
    contender(&format!("check {arguments}"), &format!("$0 check {arguments} --json -"), r#""violation_count": 1,"#)
}

fn observe(label: &str, sends: Vec<String>, more: &str) -> Contender {
    let command = format!("$0 observe future.tl --listen 0 --expect {} --json - {more}", sends.join(","));
    Contender { sends, ..contender(label, &command, r#""violation_count": 1,"#) }
}

/// Writes a job's inputs, and gives its contenders. The others are measured against the first.
fn prepare(job: &str, folder: &Path, steps: usize) -> Vec<Contender> {
    let works = |command: &str| shell(folder, command).status().is_ok_and(|status| status.success());
    let count = |file: &'static str| Some(contender("wc -l", &format!("wc -l {file}"), file));
    let reelay = |pattern: &str, file: &str| {
        let command =
            format!("python3 {}/benches/peers/reelay_monitor.py '{pattern}' {file}", env!("CARGO_MANIFEST_DIR"));
        works("python3 -c 'import reelay'").then(|| contender("reelay, from Python", &command, "1 violations"))
    };
    let spin = |model: &str, flags: &str, search: &str| {
        let built = works(&format!("spin -a {model} && cc -O2 -w -DNOREDUCE {flags} -o pan pan.c"));
        built.then(|| contender("SPIN's verifier", &format!("./pan -w22 {search}"), "errors: 0"))
    };
    let explore = |spec: &str| {
        Some(contender(
            "explore",
            &format!("$0 explore ring.devs {spec} --classic"),
            "2042975 states, 12503007 transitions: 1 satisfied",
        ))
    };
    match job {
        "respond" | "live" => inputs::respond(folder, steps),
        "keys" => inputs::keys(folder, steps),
        "many" => [10, 1_000].into_iter().for_each(|count| inputs::many(folder, steps, count)),
        _ => inputs::ring(folder),
    }
    let all = match (job, job.split_once('-')) {
        ("respond", _) => vec![
            count("respond.jsonl"),
            Some(check("past.tl respond.jsonl")),
            Some(check("future.tl respond.jsonl")),
            Some(check("past.tl respond.csv")),
            Some(check("future.tl respond.csv")),
            reelay("{s} -> once[3:10] {p}", "respond.jsonl"),
            works("rtlola-cli --version").then(|| {
                contender(
                    "rtlola-cli, past, CSV",
                    "rtlola-cli monitor past.lola --offline relative --csv-in respond.csv --verbosity violations",
                    "unasked",
                )
            }),
            works("r2u2_cli compile future.c2po r2u2.csv")
                .then(|| contender("r2u2_cli, future, CSV", "r2u2_cli run spec.bin r2u2.csv", ",F")),
        ],
        ("keys", _) => vec![
            count("keys.jsonl"),
            Some(check("keys.tl keys.jsonl")),
            reelay(
                "forall[x]. ({event: close, f: *x} -> pre(not {event: close, f: *x} since {event: open, f: *x}))",
                "keys.jsonl",
            ),
        ],
        ("live", _) => vec![
            count("respond.jsonl"),
            Some(observe("send into observe", vec!["respond.jsonl".into()], "")),
            Some(observe("with a journal", vec!["respond.jsonl".into()], "--journal run.journal")),
            Some(observe("from 8 federates", (0..8).map(|part| format!("part{part}.jsonl")).collect(), "")),
        ],
        ("many", _) => [10, 1_000]
            .map(|count| {
                Some(Contender {
                    proof: r#""verdict": "pending""#,
                    ..check(&format!("many{count}.tl many{count}.jsonl"))
                })
            })
            .into(),
        ("safety", _) => vec![explore("safe.tl"), spin("safe.pml", "-DBFS -DSAFETY", "")],
        ("liveness", _) => vec![explore("live.tl"), spin("live.pml", "", "-a -m10000000")],
        (_, Some((kind, size))) => {
            let command = format!("$0 run devstone.devs --set KIND={kind} --set WIDTH={size} --set DEPTH={size}");
            vec![Some(contender("run", &command, "nothing more can happen"))]
        }
        _ => panic!("there is no job {job}"),
    };
    all.into_iter().flatten().collect()
}

fn main() {
    let (mut arguments, mut jobs, mut peers, mut steps) = (std::env::args().skip(1), Vec::new(), Vec::new(), 1_000_000);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--bench" => {}
            "--steps" => steps = arguments.next().and_then(|steps| steps.parse().ok()).expect("--steps takes a number"),
            "--peer" => peers.extend(arguments.next()),
            _ => jobs.push(argument),
        }
    }
    if jobs.is_empty() {
        jobs = ["respond", "keys", "many", "live", "safety", "liveness", "HI-100", "HO-100", "HI-300", "HO-300"]
            .map(String::from)
            .into();
    }
    for job in jobs {
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        let mut contenders = prepare(&job, folder.path(), steps);
        let commands = peers.iter().filter_map(|peer| peer.strip_prefix(&format!("{job}=")));
        contenders
            .extend(commands.map(|command| contender(command.rsplit('/').next().unwrap_or(command), command, "")));

        let mut results = vec![Vec::new(); contenders.len()];
        for _ in 0..ROUNDS {
            for (contender, runs) in contenders.iter().zip(&mut results) {
                let spent: f64 = runs.iter().map(|(seconds, _)| seconds).sum();
                runs.extend((spent < ENOUGH).then(|| contender.run(folder.path())));
            }
        }
        results.iter_mut().for_each(|runs| runs.sort_by(|a, b| a.0.total_cmp(&b.0)));
        let medians: Vec<_> = results.iter().map(|runs| runs[runs.len() / 2]).collect();
        println!("{job}");
        for (contender, (seconds, megabytes)) in contenders.iter().zip(&medians) {
            println!("  {:<36}{seconds:>8.3} s{:>9.1} x{megabytes:>7.0} MB", contender.label, seconds / medians[0].0);
        }
    }
}
