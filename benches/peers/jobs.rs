//! What each job runs.

use std::path::Path;

use crate::contender::{Contender, contender, works};
use crate::{inputs, models};

pub(crate) const ALL: &str = "respond keys wide fleet dense dis shards many python live safety liveness crew-7 crew-14 \
    philosophers protocol HI-100 HO-100 HI-300 HO-300";

fn check(arguments: &str) -> Contender {
    contender(&format!("check {arguments}"), &format!("$0 check {arguments} --json -"), r#""violation_count": 1,"#)
}

fn observe(label: &str, sends: Vec<String>, more: &str) -> Contender {
    let command = format!("$0 observe future.tl --listen 0 --expect {} --json - {more}", sends.join(","));
    Contender { sends, ..contender(label, &command, r#""violation_count": 1,"#) }
}

/// Writes a job's inputs, and gives its contenders. The others are measured against the first.
pub(crate) fn prepare(job: &str, folder: &Path, steps: usize) -> Vec<Contender> {
    let works = |command: &str| works(folder, command);
    let count = |file: &'static str| Some(contender("wc -l", &format!("wc -l {file}"), file));
    let reelay = |pattern: &str, file: &str| {
        let command =
            format!("python3 {}/benches/peers/reelay_monitor.py '{pattern}' {file}", env!("CARGO_MANIFEST_DIR"));
        works("python3 -c 'import reelay'").then(|| contender("reelay, from Python", &command, "1 violations"))
    };
    let python = |label: &str, modules: &str, task: &str| {
        let command = format!("python3 {}/benches/peers/in_python.py {task}", env!("CARGO_MANIFEST_DIR"));
        works(&format!("python3 -c 'import {modules}'")).then(|| contender(label, &command, "as expected"))
    };
    let spin = |model: &str, flags: &str, search: &str| {
        let (label, program) = match flags.contains("NOREDUCE") {
            true => ("SPIN's verifier, with no reductions", "whole"),
            false => ("SPIN's verifier", "reduced"),
        };
        let built = works(&format!("spin -a {model} && cc -O2 -w {flags} -o {program} pan.c"));
        built.then(|| contender(label, &format!("./{program} {search}"), "errors: 0"))
    };
    let prove = |flags: &str| {
        let command = format!("$0 explore model.devs model.tl {flags}");
        Some(contender(&format!("explore {flags}"), &command, " transitions: 2 satisfied"))
    };
    let explore = |spec: &str| {
        Some(contender(
            "explore",
            &format!("$0 explore ring.devs {spec} --classic"),
            "2042975 states, 12503007 transitions: 1 satisfied",
        ))
    };
    match job {
        "wide" => inputs::wide(folder, steps / 5),
        "fleet" => inputs::fleet(folder, steps / 2, 1_000),
        "shards" => inputs::fleet(folder, steps, steps / 2),
        "dense" => inputs::signal(folder, steps),
        "dis" => inputs::exercise(folder, steps),
        "crew-7" => models::crew(folder, 7),
        "crew-14" => models::crew(folder, 14),
        "philosophers" => models::philosophers(folder, 5),
        "protocol" => models::protocol(folder, 16),
        "respond" | "live" | "python" => inputs::respond(folder, steps),
        "keys" => inputs::keys(folder, steps),
        "many" => [10, 1_000].into_iter().for_each(|count| inputs::many(folder, steps, count)),
        _ => models::ring(folder),
    }
    let all = match (job, job.split_once('-')) {
        ("respond", _) => vec![
            count("respond.jsonl"),
            Some(check("past.tl respond.jsonl")),
            Some(check("future.tl respond.jsonl")),
            Some(check("past.tl respond.csv")),
            Some(check("future.tl respond.csv")),
            Some(check("future.tl respond.log")),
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
        ("wide", _) => vec![Some(check("wide.tl wide.csv")), python("DuckDB's scan of the column", "duckdb", "duckdb")],
        ("fleet", _) => vec![Some(check("bound.tl fleet.jsonl")), Some(check("entities.tl fleet.jsonl"))],
        ("shards", _) => ["", "--shard 1/4 --by-key", "--shard 4/4 --by-key"]
            .map(|share| {
                Some(Contender { proof: r#""verdict": "pending""#, ..check(&format!("keyed.tl fleet.jsonl {share}")) })
            })
            .into(),
        ("dense", _) => {
            vec![Some(check("signal.tl signal.csv")), python("SENTIL, on arrays", "sentil, pandas", "sentil")]
        }
        ("dis", _) => {
            let fields = "-e dis.entity_id_entity -e dis.entity_location.x -Y 'dis.entity_id_entity == 65000'";
            let command = format!("tshark -r exercise.pcap -T fields {fields}");
            vec![
                Some(check("exercise.tl exercise.pcap")),
                works("tshark --version").then(|| contender("tshark, decoding alone", &command, "65000")),
            ]
        }
        ("python", _) => vec![
            Some(check("past.tl respond.csv")),
            python("fedmon.check, of pandas", "fedmon._engine, pandas, pyarrow", "pandas"),
            python("fedmon.check, of Polars", "fedmon._engine, polars", "polars"),
            python("fedmon.Monitor", "fedmon._engine", "monitor"),
            python("Reelay's monitor", "reelay", "reelay"),
        ],
        ("crew-14", _) => vec![prove("--classic --reduce"), prove("--reduce"), spin("model.pml", "", "-a -w18")],
        ("crew-7" | "philosophers" | "protocol", _) => {
            let (safety, search) = if job == "crew-7" { ("", "-a -w22") } else { ("-DSAFETY", "-m3000000 -w22") };
            vec![
                prove("--classic --reduce"),
                prove("--classic"),
                spin("model.pml", safety, search),
                spin("model.pml", &format!("{safety} -DNOREDUCE"), search),
            ]
        }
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
        ("safety", _) => vec![explore("safe.tl"), spin("safe.pml", "-DNOREDUCE -DBFS -DSAFETY", "-w22")],
        ("liveness", _) => vec![explore("live.tl"), spin("live.pml", "-DNOREDUCE", "-w22 -a -m10000000")],
        (_, Some((kind, size))) => {
            let command = format!("$0 run devstone.devs --set KIND={kind} --set WIDTH={size} --set DEPTH={size}");
            vec![Some(contender("run", &command, "nothing more can happen"))]
        }
        _ => panic!("there is no job {job}"),
    };
    all.into_iter().flatten().collect()
}
