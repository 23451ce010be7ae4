//! Object models, and what an RTI delivers, with no RTI at hand.

use serde_json::{Value, json};

use crate::support::Folder;

fn update(object: &str, altitude: f64, time: Option<f64>) -> Value {
    let position = format!("{:016x}{:016x}", 5_000f64.to_bits(), altitude.to_bits());
    json!({"reflected": {"name": object, "values": [["Position", position], ["Phase", "00"]], "time": time, "sender": "Tower"}})
}

fn discovered(object: &str) -> Value {
    json!({"discovered": {"object": object, "class": "HLAobjectRoot.Aircraft"}})
}

/// Each callback arrives a second after the one before.
fn replay(spec: &str, callbacks: &[Value], more: &str) -> Value {
    let folder = Folder::with_specs("hla");
    let lines = callbacks
        .iter()
        .zip(0..)
        .map(|(callback, at)| format!("{}\n", json!({"at": at * 1_000_000, "callbacks": [callback]})));
    folder.write("callbacks", lines.collect::<String>());
    folder.write("spec.tl", spec);
    folder.run(&format!("observe spec.tl --fom air.xml --replay-callbacks callbacks --json - {more}")).json()
}

const LOW: &str = "assert low: forall a, h: always (Aircraft(object: a, Position.Altitude: h) -> h >= 300)";

fn times(result: &Value) -> Value {
    result["assertions"][0]["violations"].as_array().unwrap().iter().map(|v| v["trigger"]["time"].clone()).collect()
}

#[test]
fn callbacks_recorded_from_openrti_give_the_verdicts_of_one_process() {
    let folder = Folder::with_specs("tmd");
    folder.write("callbacks", include_bytes!("../data/hla/faulty.callbacks.gz"));
    folder.run("run faulty.devs --write-fom tmd.xml");
    let replayed = folder.run("observe tmd.tl --fom tmd.xml --replay-callbacks callbacks --json -");
    let alone = folder.run("run faulty.devs --spec tmd.tl --json -");
    assert_eq!((replayed.status, &replayed.json()["assertions"]), (alone.status, &alone.json()["assertions"]));
}

#[test]
fn messages_wait_for_galt_and_are_drained_when_there_is_none() {
    let callbacks = [
        discovered("a"),
        update("a", 1.0, Some(7.0)),
        json!({"horizon": 2.0}),
        update("a", 2.0, Some(3.0)),
        json!({"horizon": null}),
    ];
    let result = replay(LOW, &callbacks, "");
    assert_eq!((times(&result), &result["complete"]), (json!([3, 7]), &json!(true)));
    assert!(!result["warnings"].to_string().contains("settled"));
}

#[test]
fn a_message_behind_galt_and_an_overtaking_removal_make_the_run_incomplete() {
    let late = replay(LOW, &[discovered("a"), json!({"horizon": 9.0}), update("a", 900.0, Some(3.0))], "");
    assert!(late["gaps"][0].as_str().unwrap().starts_with("1 messages came after their time"), "{late}");
    for (time, complete) in [(Some(1.0), false), (None, true)] {
        let overtaking = json!({"overtaking": {"object": "a", "queued": false}});
        assert_eq!(replay(LOW, &[discovered("a"), update("a", 900.0, time), overtaking], "")["complete"], complete);
    }
}

#[test]
fn receive_order_messages_can_be_timed_by_their_arrival() {
    let callbacks = [discovered("a"), update("a", 1.0, None), update("a", 2.0, None)];
    let (logical, arrival) = (replay(LOW, &callbacks, ""), replay(LOW, &callbacks, "--order arrival"));
    assert_eq!([times(&logical), times(&arrival)], [json!([0, 0]), json!([1, 2])]);
    assert!(logical["warnings"].to_string().contains("--order arrival"));
    assert!(arrival["notes"][0].as_str().unwrap().contains("order of arrival"));
}

#[test]
fn an_object_counts_once_and_one_that_never_answers_is_told_of() {
    let spec = "assert new: forall a: never Aircraft.discovered(object: a)\nassert old: always (Aircraft.removed -> once Aircraft)";
    let result = replay(spec, &[discovered("a"), discovered("a"), discovered("b"), update("a", 1.0, None)], "");
    assert_eq!(result["assertions"][0]["violation_count"], 2);
    let warnings = result["warnings"].to_string();
    assert!(
        warnings.contains("no values ever came for 1 of the objects") && warnings.contains("may bear on old"),
        "{warnings}"
    );
}

#[test]
fn a_value_that_does_not_fit_is_a_finding_with_its_sender() {
    for (sender, named) in [("Tower", "Tower"), ("", "a federate that the RTI does not name")] {
        let short = json!({"reflected": {"name": "a", "values": [["Position", "0011"]], "sender": sender}});
        let gap = replay(LOW, &[discovered("a"), short], "")["gaps"][0].to_string();
        assert!(gap.contains(&format!("{named} sent a `Aircraft.Position` that does not fit")), "{gap}");
    }
}

#[test]
fn unknown_classes_fields_and_enumerators_are_errors_with_the_nearest() {
    let folder = Folder::with_specs("hla");
    assert_eq!(folder.run("lint air.tl --fom air.xml").status, 0);
    for (formula, nearest) in [
        ("never Aircarft", "`Aircraft`"),
        ("never Aircraft(Phaze: LANDING)", "Phase"),
        ("never Aircraft(Phase: LANDNG)", "LANDING"),
        ("never Heron.Position.Rang > 1", "`Heron.Position.Range`"),
    ] {
        folder.write("typo.tl", format!("assert a: {formula}"));
        for command in ["lint typo.tl", "check typo.tl air.tl", "observe typo.tl --replay-callbacks air.tl"] {
            let done = folder.run(&format!("{command} --fom air.xml"));
            assert!(done.status == 2 && (done.err.clone() + &done.out).contains(nearest), "{formula}: {done:?}");
        }
    }
}

#[cfg(not(feature = "hla"))]
#[test]
fn a_build_without_an_rti_says_how_to_get_one() {
    let folder = Folder::with_specs("hla");
    for (more, advice) in [("", "--rti-home or RTI_HOME"), ("--rti-home .", "RTI/RTI1516.h is not among its headers")] {
        let mut command =
            folder.command(&format!("observe air.tl --hla 127.0.0.1:0 --federation Air --fom air.xml {more}"));
        let done = crate::support::Process::of(command.env_remove("RTI_HOME")).finish();
        assert!(done.status == 2 && done.err.contains(advice), "{done:?}");
    }
}

#[test]
fn an_assertions_verdict_is_the_same_alone_as_among_others() {
    let cleared = json!({"received": {"name": "HLAinteractionRoot.Clearance", "values": [], "time": 2.0}});
    let removed = json!({"removed": {"name": "b", "time": 4.0}});
    let horizon = json!({"horizon": 1.5});
    let callbacks = [
        discovered("a"),
        update("a", 900.0, Some(1.0)),
        horizon,
        discovered("b"),
        cleared,
        update("a", 800.0, Some(3.0)),
        removed,
    ];
    // The steps are the two updates, the clearance, and the coming and the going of b.
    let own = "assert own: a.Position.Altitude == 900 and next next next (a.Position.Altitude == 800 and next true)";
    for others in
        ["", "assert b: eventually Clearance", "assert c: always (Aircraft.removed -> once Aircraft.discovered)"]
    {
        let result = replay(&format!("{own}\n{others}"), &callbacks, "");
        assert_eq!(
            (&result["steps"], &result["assertions"][0]["verdict"]),
            (&json!(5), &json!("satisfied")),
            "{others}"
        );
    }
}

#[test]
fn what_an_rti_lacks_and_what_came_before_the_observer_are_in_the_report() {
    let result =
        replay(LOW, &[json!({"lacks": "queryGALT"}), discovered("a"), update("a", 900.0, Some(3.0))], "--strict");
    assert!(result["warnings"].to_string().contains("the RTI does not give GALT"), "{result}");
    assert_eq!(result["unseen"], json!([{"from": null, "to": 3}]));
}

#[test]
fn shards_merge_into_what_one_observer_gives() {
    let folder = Folder::with_specs("tmd");
    folder.run("run faulty.devs --trace run.jsonl");
    (1..=3)
        .for_each(|shard| drop(folder.run(&format!("check timed.tl run.jsonl --shard {shard}/3 --json {shard}.json"))));
    let (merged, whole) =
        (folder.run("report 3.json 1.json 2.json --json -"), folder.run("check timed.tl run.jsonl --json -"));
    assert_eq!((merged.status, merged.json()), (1, whole.json()));
    let lacking = folder.run("report 1.json 3.json");
    assert!(lacking.status != 0 && (lacking.err.clone() + &lacking.out).contains("each of 3 shards"), "{lacking:?}");
}

#[test]
fn an_object_model_is_read_in_the_encoding_that_it_declares() {
    let folder = Folder::with_specs("hla");
    let text = folder.read("air.xml").replace("UTF-8", "ISO-8859-1").replace("LANDING", "ARRIV\u{c9}E");
    folder.write("air.xml", text.chars().map(|sign| sign as u8).collect::<Vec<_>>());
    folder.write("a.tl", "assert a: never Aircraft(Phase: \"ARRIV\u{c9}E\")");
    assert_eq!(folder.run("lint a.tl --fom air.xml").status, 0);
}

#[test]
fn the_last_values_of_an_object_are_judged_though_it_is_removed_at_their_time() {
    let removed = json!({"removed": {"name": "a", "time": 2.0}});
    let callbacks = [discovered("a"), update("a", 900.0, Some(1.0)), update("a", 50.0, Some(2.0)), removed];
    for formula in ["forall p in Aircraft: never p.Position.Altitude < 300", "never a.Position.Altitude < 300"] {
        assert_eq!(times(&replay(&format!("assert low: {formula}"), &callbacks, "")), json!([2]), "{formula}");
    }
}
