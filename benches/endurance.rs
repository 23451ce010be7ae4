//! The observer's time and memory with many federates and long runs: `cargo bench --bench endurance`.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Instant;

use fedmon_client::Federate;
use wait4::Wait4;

type Done<T> = Result<T, Box<dyn std::error::Error>>;

const SPEC: &str = "assert it: forall i: always (ask(i) -> eventually[0, 5] reply(i))";

/// The federates take turns: one asks, and the next replies.
async fn take_part(address: String, number: i64, federates: i64, steps: i64) -> Result<(), fedmon_client::Error> {
    let options = fedmon_client::Options::default().bare_names().buffer_bytes(256 << 10);
    let mut federate = Federate::join_with(&address, &format!("F{number}"), options).await?;
    for time in (number..steps).step_by(federates as usize) {
        federate.emit(time, if time % 2 == 0 { "ask" } else { "reply" }, &[("", (time / 2).into())]).await?;
    }
    federate.resign().await.map(drop)
}

/// They are in a process of their own, since a child's peak of memory starts at its parent's.
#[tokio::main(flavor = "current_thread")]
async fn federation(address: &str, federates: i64, steps: i64) -> Done<()> {
    let tasks: Vec<_> =
        (0..federates).map(|number| tokio::spawn(take_part(address.into(), number, federates, steps))).collect();
    for task in tasks {
        task.await??;
    }
    Ok(())
}

/// Seconds, and the peak of the observer's memory in MB.
fn measure(federates: i64, steps: i64) -> Done<(f64, f64)> {
    let (folder, start) = (tempfile::tempdir()?, Instant::now());
    std::fs::write(folder.path().join("spec.tl"), SPEC)?;
    let names: Vec<_> = (0..federates).map(|number| format!("F{number}")).collect();
    let mut observer = Command::new(env!("CARGO_BIN_EXE_fedmon"));
    observer.args([
        "observe",
        "spec.tl",
        "--listen",
        "0",
        "--journal",
        "run.journal",
        "--json",
        "result.json",
        "--expect",
        &names.join(","),
    ]);
    let mut observer = observer.current_dir(&folder).stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
    let mut lines = BufReader::new(observer.stderr.take().ok_or("no output")?).lines();
    let address = lines.next().ok_or("no address")??.replace("listening on ", "");
    std::thread::spawn(move || lines.for_each(drop));
    Command::new(std::env::current_exe()?).args([address, federates.to_string(), steps.to_string()]).status()?;
    let used = observer.wait4()?;
    let result: serde_json::Value = serde_json::from_slice(&std::fs::read(folder.path().join("result.json"))?)?;
    assert!(used.status.success() && result["steps"] == steps, "{result}");
    Ok((start.elapsed().as_secs_f64(), used.rusage.maxrss as f64 / 1e6))
}

fn main() -> Done<()> {
    if let [_, address, federates, steps] = &std::env::args().collect::<Vec<_>>()[..] {
        return federation(address, federates.parse()?, steps.parse()?);
    }
    for federates in [1, 250] {
        let (short, long) = (measure(federates, 10_000_000)?, measure(federates, 100_000_000)?);
        println!(
            "{federates} federates, 10 and 100 million steps: {:.1} and {:.1} s ({:.1} x), {:.0} and {:.0} MB ({:.2} x)",
            short.0,
            long.0,
            long.0 / short.0,
            short.1,
            long.1,
            long.1 / short.1
        );
    }
    Ok(())
}
