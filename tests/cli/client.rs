//! The Rust client against the real observer.

use fedmon_client::blocking::Federate;
use fedmon_client::{Error, Message, Options, Record, Stamp, Value, Verdict};
use serde_json::json;

use crate::support::Folder;

const IN_TIME: &str = "assert in_time: forall i: always (Radar.track(id: i) -> eventually[0, 60] Battery.fire(id: i))";

#[test]
fn a_deadline_is_missed_live_while_federates_send_only_promises() {
    let folder = Folder::with(&[("spec.tl", IN_TIME)]);
    let (mut observer, address) = folder.observe("--expect Radar,Battery");
    let mut radar = Federate::join_with(&address, "Radar", Options::default().verdicts()).unwrap();
    let mut battery = Federate::join(&address, "Battery").unwrap();
    radar.emit(12, "track", &[("id", 7.into())]).unwrap();
    radar.promise(1_000).unwrap();
    battery.promise(72).unwrap();
    observer.wait_for("waiting for Battery");
    assert_eq!(radar.try_receive(), Ok(None));

    battery.promise(72.5).unwrap();
    assert!(observer.wait_for("violated in_time").ends_with("missed its deadline, 72"));
    let Ok(Message::Violation(violation)) = radar.receive() else { panic!("no violation came back") };
    assert_eq!((violation.binding, violation.deadline), (vec![("i".into(), Value::Int(7))], Some(72.into())));
    battery.resign().unwrap();
    let report = radar.resign_and_await_verdicts().unwrap();
    assert_eq!((report.records, report.verdicts[0].verdict, report.incomplete), (1, Verdict::Violated, false));
    let done = observer.finish();
    assert_eq!((done.status, &done.json()["steps"]), (1, &json!(1)));
}

#[test]
fn promises_count_whichever_federate_resigns_first() {
    for radar_first in [true, false] {
        let (observer, address) = Folder::with(&[("spec.tl", IN_TIME)]).observe("--expect Radar,Battery");
        let [mut radar, battery] = ["Radar", "Battery"].map(|name| Federate::join(&address, name).unwrap());
        radar.emit(12, "track", &[("id", 7.into())]).unwrap();
        radar.promise(100).unwrap();
        for federate in if radar_first { [radar, battery] } else { [battery, radar] } {
            federate.resign().unwrap();
        }
        assert_eq!(observer.finish().verdicts(), ["violated"]);
    }
}

#[tokio::test]
async fn a_subscriber_answers_what_another_federate_sends() {
    use fedmon_client::Federate;
    let (observer, address) = Folder::with(&[("spec.tl", IN_TIME)]).observe("--expect Radar,Battery");
    let mut log = Federate::join_with(&address, "Log", Options::default().passive().subscribe("*")).await.unwrap();
    let mut battery =
        Federate::join_with(&address, "Battery", Options::default().subscribe("Radar.track")).await.unwrap();
    let mut radar = Federate::join(&address, "Radar").await.unwrap();
    radar
        .send(Record::at(12.5).emit("track", [("id", 7.into())]).emit("sweep", []).set("status", "BUSY"))
        .await
        .unwrap();
    radar.resign().await.unwrap();

    battery.promise(20).unwrap();
    let Ok(Message::Event(track)) = battery.receive().await else { panic!("no event was delivered") };
    assert_eq!((track.stamp, &*track.federate, &*track.name), (Stamp::new(12.5, 0), "Radar", "Radar.track"));
    assert_eq!(battery.receive().await, Ok(Message::CompleteBefore(20.into())));
    battery.emit(20, "fire", &[("id", track.data[0].1.clone())]).await.unwrap();
    battery.resign().await.unwrap();

    let mut seen = Vec::new();
    let report = loop {
        match log.receive().await.unwrap() {
            Message::Event(event) => seen.push(event.name),
            Message::Ended(report) => break report,
            _ => {}
        }
    };
    assert_eq!(seen, ["Radar.track", "Radar.sweep", "Battery.fire"]);
    assert_eq!((report.verdicts[0].verdict, observer.finish().status), (Verdict::Holds, 0));
}

#[test]
fn a_broken_promise_is_named_and_the_rest_is_judged() {
    let (observer, address) = Folder::with(&[("spec.tl", "assert a: always A.p")]).observe("--expect A");
    let mut federate = Federate::join(&address, "A").unwrap();
    federate.set(1, "p", false).unwrap();
    federate.promise(10).unwrap();
    federate.set(5, "p", true).unwrap();
    let cause = "record 1: its time is 5, which breaks the promise to send nothing before 10";
    assert_eq!(federate.resign(), Err(Error::Refused(cause.into())));
    let done = observer.finish();
    assert_eq!((done.status, done.verdicts()), (2, vec!["violated".into()]));
    assert_eq!(done.json()["errors"], json!([format!("federate A: {cause}")]));
}

#[test]
fn one_step_may_be_larger_than_the_queue() {
    let (observer, address) = Folder::with(&[("spec.tl", "assert a: A.e(99999)")]).observe("--expect A");
    let mut federate = Federate::join(&address, "A").unwrap();
    assert!(matches!(federate.set(f64::NAN, "x", 1), Err(Error::Invalid(_))));
    (0..100_000).for_each(|id| federate.send(Record::at(0).index(0).emit("e", [("", id.into())])).unwrap());
    federate.resign().unwrap();
    assert_eq!(observer.finish().verdicts(), ["satisfied"]);
}
