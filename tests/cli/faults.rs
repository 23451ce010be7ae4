//! Runs in which the observer is killed, a federate is killed, or a connection is cut.
//!
//! `FAULTS=200 cargo test --test cli faults` tries more moments.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::{Folder, Process, free_address, wait_until};

/// Passes bytes on until its budget is spent. The connection that spends it is cut, in mid-message.
struct Relay {
    address: String,
    budget: Arc<AtomicI64>,
    /// Gives what lets the cut go ahead when it is dropped.
    spent: Receiver<Sender<()>>,
}

fn relay(to: String, budget: i64) -> Relay {
    let (listener, budget, (tell, spent)) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(AtomicI64::new(budget)), channel());
    let relay = Relay { address: listener.local_addr().unwrap().to_string(), budget: budget.clone(), spent };
    let pass = move |mut from: &TcpStream, mut to: &TcpStream| {
        let mut buffer = [0; 1024];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            let left = budget.fetch_sub(count as i64, Relaxed);
            if (1..=count as i64).contains(&left) {
                let (go_ahead, waiting) = channel();
                drop((to.write_all(&buffer[..left as usize]), tell.send(go_ahead)));
                let _ = waiting.recv();
                break;
            }
            if to.write_all(&buffer[..count]).is_err() {
                break;
            }
        }
        drop((from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both)));
    };
    thread::spawn(move || {
        for near in listener.incoming().flatten() {
            let (Ok(far), pass) = (TcpStream::connect(&to), pass.clone()) else { continue };
            drop((near.set_nodelay(true), far.set_nodelay(true)));
            thread::spawn(move || {
                thread::scope(|scope| {
                    scope.spawn(|| pass(&near, &far));
                    pass(&far, &near);
                })
            });
        }
    });
    relay
}

#[derive(Clone, Copy, Debug)]
enum Fault {
    Observer,
    Federates,
    Connection,
}

/// Gives the result, and the bytes that passed. The fault comes after `budget` of them.
fn run(folder: &Folder, spec: &str, federates: &[(&str, String)], fault: Fault, budget: i64) -> (Value, i64) {
    let (address, names) = (free_address(), federates.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(","));
    let relay = relay(address.clone(), budget);
    ["run.journal", "result.json"].map(|file| std::fs::remove_file(folder.path(file))).into_iter().for_each(drop);
    let observe = || {
        folder.start(&format!(
            "observe {spec} --listen {address} --expect {names} --journal run.journal --json result.json"
        ))
    };
    let join = || {
        federates
            .iter()
            .map(|(_, command)| folder.start(&format!("{command} --to {} --wait 60s", relay.address)))
            .collect()
    };
    let mut observer = observe();
    observer.wait_for("listening on");
    let mut processes: Vec<Process> = join();
    wait_until(|| {
        match relay.spent.try_recv().map(|go_ahead| (fault, go_ahead)) {
            Ok((Fault::Observer, _go_ahead)) => {
                observer.kill();
                observer = observe();
            }
            Ok((Fault::Federates, _go_ahead)) => {
                processes.clear();
                processes = join();
            }
            _ => {}
        }
        observer.has_ended()
    });
    let done = observer.finish();
    let result =
        std::fs::read(folder.path("result.json")).unwrap_or_else(|_| panic!("{fault:?} at {budget}: {done:?}"));
    (serde_json::from_slice(&result).unwrap(), budget - relay.budget.load(Relaxed))
}

fn try_faults(folder: &Folder, spec: &str, federates: &[(&str, String)], faults: &[Fault]) {
    let essence = |result: &Value| {
        json!([result["steps"], result["complete"], result["gaps"], result["errors"], result["assertions"]])
    };
    let (calm, bytes) = run(folder, spec, federates, Fault::Connection, i64::MAX);
    assert!(calm["complete"] == true && calm["steps"].as_u64() > Some(100), "{calm}");
    for seed in 0..std::env::var("FAULTS").map_or(6, |count| count.parse().unwrap()) {
        let (fault, budget) = (faults[seed % faults.len()], Rng::with_seed(seed as u64).i64(1..bytes));
        let (disturbed, _) = run(folder, spec, federates, fault, budget);
        assert_eq!(essence(&disturbed), essence(&calm), "seed {seed}: {fault:?} after {budget} of {bytes} bytes");
        let checked = folder.run(&format!("check {spec} run.journal --json -")).json();
        assert_eq!(essence(&checked), essence(&calm), "the journal of seed {seed}");
    }
}

#[test]
fn federates_that_send_files_lose_nothing_and_repeat_nothing() {
    let spec = "assert answered: forall i: always (A.ask(id: i) -> eventually[0, 40] B.reply(id: i))
        assert rises: always (C.level >= prev(C.level) or time < 2)";
    let (folder, mut rng) = (Folder::with(&[("spec.tl", spec)]), Rng::with_seed(1));
    let federates = [("A", "ask"), ("B", "reply"), ("C", "tick")].map(|(name, event)| {
        let row = |time: u32| format!("{},{name},{event},{},{}\n", time / 2, rng.u8(..20), rng.u8(..50));
        folder.write(
            &format!("{name}.csv"),
            (0..3_000).map(row).fold("time,federate,event,data.id,level\n".to_owned(), |all, row| all + &row),
        );
        (name, format!("send {name}.csv --as {name}"))
    });
    try_faults(&folder, "spec.tl", &federates, &[Fault::Observer, Fault::Federates, Fault::Connection]);
}

#[test]
fn federates_that_feed_one_another_get_each_event_and_grant_once() {
    let federates = ["Generator", "Prioritizer", "AssignWeapon", "Threat"]
        .map(|name| (name, format!("run faulty.devs --federate {name}")));
    try_faults(&Folder::with_specs("tmd"), "timed.tl", &federates, &[Fault::Observer, Fault::Connection]);
}

#[cfg(unix)]
#[test]
fn a_federate_that_freezes_is_found_out_by_keep_alives() {
    let folder = Folder::with(&[("spec.tl", "assert a: always p assert b: eventually p"), ("b.csv", "time,p\n9,true")]);
    let (mut observer, address) = folder.observe("--expect A,B --lost-after 100ms");
    let mut frozen = folder.start(&format!("send - --to {address} --as A"));
    frozen.feed(r#"{"time": 4, "p": true}"#);
    assert_eq!(folder.run(&format!("send b.csv --to {address} --as B")).status, 0);
    observer.wait_for("satisfied b");
    frozen.signal(nix::sys::signal::Signal::SIGSTOP);
    let done = observer.finish();
    assert!(done.status == 3 && done.json()["steps"] == 2 && done.out.contains("A disconnected without"), "{done:?}");
}

#[test]
fn a_federate_that_drops_records_leaves_the_run_incomplete() {
    use fedmon_client::{Options, blocking::Federate};
    let folder = Folder::with(&[("spec.tl", "assert a: always A.p")]);
    let (observer, address) = folder.observe("--expect A");
    let mut federate = Federate::join_with(&address, "A", Options::default().buffer_bytes(0).drop_when_full()).unwrap();
    (0..10_000).for_each(|time| federate.set(time, "p", true).unwrap());
    let (taken, done) = (federate.resign().unwrap().records, observer.finish());
    let gap = format!("A dropped {} records when its buffer was full", 10_000 - taken);
    assert_eq!((done.status, &done.json()["steps"], &done.json()["gaps"]), (3, &json!(taken), &json!([gap])));
}

#[test]
fn a_federate_that_starts_over_with_other_records_is_an_error() {
    let folder = Folder::with(&[("spec.tl", "assert a: eventually p")]);
    let (mut observer, address) = folder.observe("--expect A");
    let [first, second] = ["true", "false"].map(|value| format!(r#"{{"time": 1, "p": {value}}}"#));
    let send = || folder.start(&format!("send - --repeatable --to {address} --as A"));
    let mut federate = send();
    federate.feed(&first);
    observer.wait_for("satisfied a");
    drop(federate);
    let mut federate = send();
    federate.feed(&second);
    let (sent, done) = (federate.finish(), observer.finish());
    assert!(
        (sent.status, done.status) == (2, 2) && done.out.contains("but not with the 1 records"),
        "{sent:?} {done:?}"
    );
}

#[test]
fn other_records_under_a_name_that_has_resigned_are_an_error() {
    let line = |time, event| format!(r#"{{"time": {time}, "event": "{event}"}}"#);
    for (second, mode, status) in [
        (vec![line(1, "good")], "--repeatable", 0),
        (vec![line(1, "bad")], "--repeatable", 2),
        (vec![line(1, "good"), line(2, "bad")], "--repeatable", 2),
        (vec![], "--repeatable", 2),
        (vec![line(1, "good")], "", 2),
    ] {
        let folder = Folder::with(&[("spec.tl", "assert ok: never bad")]);
        let (observer, address) = folder.observe("--expect A,B");
        for (name, lines, mode) in
            [("A", vec![line(1, "good")], "--repeatable"), ("A", second.clone(), mode), ("B", vec![], "")]
        {
            let mut federate = folder.start(&format!("send - --to {address} --as {name} {mode}"));
            lines.iter().for_each(|line| federate.feed(line));
            federate.finish();
        }
        let done = observer.finish();
        assert_eq!((done.status, &done.json()["steps"]), (status, &json!(1)), "{second:?}: {done:?}");
    }
}

#[cfg(unix)]
#[test]
fn a_run_does_not_pass_without_a_federate_that_could_not_resume_or_finish() {
    let (folder, address) = (Folder::with(&[("spec.tl", "assert a: eventually p")]), free_address());
    let observe = || folder.start(&format!("observe spec.tl --listen {address} --json -"));
    let join = |name: &str, observer: &mut Process| {
        let mut federate = folder.start(&format!("send - --repeatable --to {address} --as {name} --wait 60s"));
        federate.feed(r#"{"time": 1, "p": true}"#);
        observer.wait_for("satisfied a");
        federate
    };
    let first = join("A", &mut observe());
    let mut observer = observe();
    assert_eq!(first.finish().status, 2);
    let _second = join("B", &mut observer);
    observer.signal(nix::sys::signal::Signal::SIGTERM);
    let done = observer.finish();
    let gaps = done.json()["gaps"].to_string();
    assert!(done.status == 3 && gaps.contains("A cannot resume") && gaps.contains("before B resigned"), "{done:?}");
}
