//! The real observer, with `fedmon send` processes as its federates.

use std::thread;
use std::time::Duration;

use fastrand::Rng;
use serde_json::json;

use crate::support::Folder;

const SPEC: &str = "
assert answered: forall i: always (A.ask(id: i) -> eventually[0, 4] B.reply(id: i))
assert together: always (A.ask -> not C.tick)
assert ordered: always (B.reply -> previously (C.level >= prev(C.level) since A.ask))
assert settles: eventually always C.level < 3
assert parity: always (C.tick -> next (A.ask or B.reply))";

fn random_trace(rng: &mut Rng, federate: &str, event: &str) -> Vec<String> {
    let (mut tenths, mut index, indexed) = (0, 0, rng.bool());
    let record = |_| {
        let later = rng.u32(..3) * 5;
        (tenths, index) = (tenths + later, if later > 0 { 0 } else { index + rng.u32(..2) });
        let index = indexed.then_some(index);
        let time = f64::from(tenths) / 10.0;
        json!({"time": time, "index": index, "federate": federate, "event": event, "data": {"id": rng.u8(..4)}, "level": rng.u8(..5)}).to_string()
    };
    (0..60).map(record).collect()
}

#[test]
fn three_federates_with_random_delays_get_the_verdicts_of_check() {
    for seed in 0..12 {
        let (mut rng, folder) = (Rng::with_seed(seed), Folder::with(&[("spec.tl", SPEC)]));
        let (observer, address) = folder.observe("--expect A,B,C");
        thread::scope(|scope| {
            for (name, event) in [("A", "ask"), ("B", "reply"), ("C", "tick")] {
                let (lines, mut rng, folder, address) =
                    (random_trace(&mut rng, name, event), rng.fork(), &folder, &address);
                folder.write(&format!("{name}.jsonl"), lines.join("\n"));
                scope.spawn(move || {
                    thread::sleep(Duration::from_millis(rng.u64(..40)));
                    let mut federate = folder.start(&format!("send - --to {address} --as {name}"));
                    for line in lines {
                        federate.feed(&line);
                        thread::sleep(Duration::from_millis(if rng.u8(..6) == 0 { rng.u64(..20) } else { 0 }));
                    }
                    assert_eq!(federate.finish().status, 0);
                });
            }
        });
        let (live, recorded) = (observer.finish(), folder.run("check spec.tl A.jsonl B.jsonl C.jsonl --json -"));
        assert_eq!((live.status, live.json()), (1, recorded.json()), "seed {seed}");
    }
}

#[test]
fn a_trace_far_larger_than_the_queue_arrives_whole() {
    let rows: String = (0..300_000).map(|time| format!("{time},{}\n", time % 7)).collect();
    let folder = Folder::with(&[("spec.tl", "assert a: always x < 6"), ("fast.csv", &format!("time,x\n{rows}"))]);
    let (mut observer, address) = folder.observe("--expect Fast,Slow");
    let fast = folder.start(&format!("send fast.csv --to {address} --as Fast"));
    let slow = folder.start(&format!("send - --to {address} --as Slow"));
    let held = observer.wait_for("waiting for Slow to send or promise");
    let held: u64 = held.split("; ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!(held < 200_000, "the queue is not bounded: {held}");
    assert_eq!((slow.finish().status, fast.finish().status), (0, 0));
    let result = observer.finish().json();
    assert_eq!((&result["steps"], &result["assertions"][0]["violation_count"]), (&json!(300_000), &json!(42_857)));
}

#[cfg(unix)]
#[test]
fn violations_show_as_they_happen_and_a_signal_ends_the_run() {
    use nix::sys::signal::Signal;
    for signal in [Signal::SIGINT, Signal::SIGTERM] {
        let folder = Folder::with(&[("spec.tl", "assert a: always p")]);
        let (mut observer, address) = folder.observe("");
        let mut federate = folder.start(&format!("send - --to {address} --as A"));
        federate.feed(r#"{"time": 5, "p": false}"#);
        assert_eq!(observer.wait_for("violated"), "violated a: step 0 (time 5): `p` failed; saw p = false");
        // Twice, as `timeout` sends it.
        observer.signal(signal);
        std::thread::sleep(std::time::Duration::from_millis(1));
        observer.signal(signal);
        let done = observer.finish();
        assert_eq!((done.status, &done.json()["steps"]), (1, &json!(1)));
        let done = federate.finish();
        assert!(done.status == 2 && done.err.contains("the observer has stopped"), "{done:?}");
    }
}

#[cfg(unix)]
#[test]
fn a_run_that_is_stopped_with_records_unjudged_does_not_pass() {
    let folder = Folder::with(&[("spec.tl", "assert a: always p"), ("a.csv", "time,p\n1,true\n9,false")]);
    let (mut observer, address) = folder.observe("--expect A,B");
    let mut silent = folder.start(&format!("send - --to {address} --as B"));
    silent.feed(r#"{"time": 3}"#);
    assert_eq!(folder.run(&format!("send a.csv --to {address} --as A")).status, 0);
    observer.wait_for("waiting for B to send or promise a time after 3");
    observer.signal(nix::sys::signal::Signal::SIGINT);
    let done = observer.finish();
    assert_eq!((done.status, done.verdicts(), &done.json()["complete"]), (3, vec!["holds".into()], &json!(false)));
}

#[test]
fn a_federate_may_join_late_from_the_present_on() {
    let folder = Folder::with(&[
        ("spec.tl", "assert started: eventually p assert met: eventually q"),
        ("future.csv", "time,q\n11,1"),
        ("past.csv", "time,q\n9,1"),
    ]);
    let (mut observer, address) = folder.observe("--expect A");
    let mut first = folder.start(&format!("send - --to {address} --as A"));
    first.feed(r#"{"time": 10, "p": true}"#);
    observer.wait_for("satisfied started");
    assert_eq!(folder.run(&format!("send future.csv --to {address} --as B")).status, 0);
    let stale = folder.run(&format!("send past.csv --to {address} --as C"));
    assert!(
        stale.status == 2
            && stale
                .err
                .contains("past.csv:2: its time is 9, but the federate joined when the run was already at 10[1]"),
        "{stale:?}"
    );
    first.finish();
    let done = observer.finish();
    assert_eq!((done.status, done.verdicts()), (2, vec!["satisfied".into(); 2]));
}

#[test]
fn a_second_federate_of_the_same_name_is_turned_away() {
    let folder = Folder::with(&[("spec.tl", "assert a: always p"), ("bad.csv", "time,p\n0,false")]);
    let (mut observer, address) = folder.observe("--expect A");
    let mut first = folder.start(&format!("send - --to {address} --as A"));
    observer.wait_for("A joined");
    let second = folder.run(&format!("send bad.csv --to {address} --as A"));
    assert!(
        second.status == 2 && second.err.contains("the name A is already taken, by a federate at 127.0.0.1:"),
        "{second:?}"
    );
    first.feed(r#"{"p": true}"#);
    first.finish();
    let done = observer.finish();
    assert!(done.status == 0 && done.json()["warnings"][0].as_str().unwrap().contains("turned away"), "{done:?}");
}

#[test]
fn a_bad_line_at_the_sender_is_an_error_at_the_observer_too() {
    let folder = Folder::with(&[("spec.tl", "assert a: always p"), ("a.csv", "time,p\n1,true\n2,true\nsoon,false")]);
    let (observer, address) = folder.observe("--expect A");
    assert_eq!(folder.run(&format!("send a.csv --to {address} --as A")).status, 2);
    let done = observer.finish();
    assert_eq!((done.status, &done.json()["steps"]), (2, &json!(2)));
    assert!(done.err.contains("federate A failed: a.csv:4: the time `soon`"), "{}", done.err);
}

#[test]
fn a_lost_federate_leaves_the_run_incomplete() {
    let folder = Folder::with(&[("spec.tl", "assert a: always p assert b: eventually p")]);
    let (mut observer, address) = folder.observe("--expect A --lost-after 100ms --allow-pending");
    let mut federate = folder.start(&format!("send - --to {address} --as A"));
    federate.feed(r#"{"time": 4, "p": true}"#);
    observer.wait_for("satisfied b");
    drop(federate);
    let done = observer.finish();
    let gap = "A disconnected without resigning and was lost; records from time 4[1] on may be missing";
    assert_eq!((done.status, &done.json()["gaps"]), (3, &json!([gap])));
}

#[test]
fn an_address_that_is_taken_or_dead_is_a_clear_error() {
    let folder = Folder::with(&[("spec.tl", "assert a: always p"), ("a.csv", "time,p\n1,true")]);
    let (observer, address) = folder.observe("");
    let second = folder.run(&format!("observe spec.tl --listen {address}"));
    assert!(second.status == 2 && second.err.contains(&format!("cannot listen on {address}")), "{second:?}");
    drop(observer);
    let done = folder.run("send a.csv --to localhost --as A");
    assert!(done.status == 2 && done.err.contains("an address is HOST:PORT"), "{done:?}");
    assert!(folder.start("observe spec.tl --listen 0").wait_for("listening on").starts_with("listening on 127.0.0.1:"));
}
