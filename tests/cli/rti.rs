//! Federations on a real RTI. These need OpenRTI at RTI_HOME, so they are ignored unless the feature `hla` is on.

use std::cell::RefCell;
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use fedmon_rti::{Bytes, Callback, LogicalTime, Rti, Service};
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::silence;
use crate::support::{Folder, Process, free_address, wait_until};

const AIRCRAFT: &str = "HLAobjectRoot.Aircraft";

struct Node {
    _process: Process,
    address: String,
    links: RefCell<Vec<Link>>,
}

/// With the callbacks that no one has waited for yet.
type Link = (Box<dyn Rti>, Vec<Callback>);

fn node() -> Node {
    let home = PathBuf::from(std::env::var_os("RTI_HOME").expect("RTI_HOME names the folder of OpenRTI"));
    let (address, mut command) = (free_address(), Command::new(home.join("bin/rtinode")));
    let process =
        Process::of(command.args(["-i", &format!("rti://{address}")]).env("LD_LIBRARY_PATH", home.join("lib")));
    wait_until(|| TcpStream::connect(&address).is_ok());
    Node { _process: process, address, links: RefCell::default() }
}

impl Node {
    fn observe(&self, folder: &Folder, more: &str) -> Process {
        let mut observer = folder
            .start(&format!("observe air.tl --hla {} --federation Air --fom air.xml --json - {more}", self.address));
        observer.wait_for("joined Air");
        observer
    }
}

/// A federate that knows nothing of the observer, and owns one aircraft of its own name.
struct Pilot<'a> {
    node: &'a Node,
    link: usize,
    name: &'static str,
}

impl<'a> Pilot<'a> {
    fn join(node: &'a Node, folder: &Folder, name: &'static str, regulating: bool) -> Self {
        let pilot = Self { node, link: node.links.borrow().len(), name };
        node.links.borrow_mut().push((fedmon_rti::connect(&node.address).unwrap(), Vec::new()));
        let attributes = &["Position", "Phase"].map(String::from);
        pilot.call(Service::Create { federation: "Air", fom_file: folder.path("air.xml").to_str().unwrap() });
        pilot.call(Service::Join { federation: "Air", name });
        pilot.call(Service::Publish { class: AIRCRAFT, attributes });
        pilot.call(Service::Subscribe { class: AIRCRAFT, attributes });
        let services = [Service::Reserve { object: name }, Service::Regulate, Service::Constrain];
        for &service in &services[..if regulating { 3 } else { 1 }] {
            pilot.call(service);
            pilot.wait(|callback| *callback == Callback::Ready);
        }
        pilot.call(Service::Register { class: AIRCRAFT, object: name });
        pilot
    }

    fn call(&self, service: Service) {
        let (rti, callbacks) = &mut self.node.links.borrow_mut()[self.link];
        rti.call(service, callbacks).unwrap();
    }

    /// All federates poll meanwhile, since the RTI needs their answers.
    #[track_caller]
    fn wait(&self, wanted: impl Fn(&Callback) -> bool) -> Callback {
        let (links, poll) = (&mut *self.node.links.borrow_mut(), Service::Poll { wait: Duration::ZERO });
        wait_until(|| {
            links.iter_mut().for_each(|(rti, callbacks)| drop(rti.call(poll, callbacks)));
            links[self.link].1.iter().any(&wanted)
        });
        links[self.link].1.extract_if(.., |callback| wanted(callback)).next().unwrap()
    }

    fn fly(&self, altitude: f64, time: Option<i64>) {
        let position = Bytes([5_000f64.to_be_bytes(), altitude.to_be_bytes()].concat());
        let values = &[("Position".into(), position), ("Phase".into(), Bytes(vec![0]))];
        self.call(Service::Update { object: self.name, values, time });
    }

    /// OpenRTI discards what has not got through when a federate leaves. A reply shows that all has.
    fn resign(&self) {
        self.call(Service::Reserve { object: &format!("{} leaves", self.name) });
        self.wait(|callback| *callback == Callback::Ready);
        self.call(Service::Resign { destroy: None });
    }

    fn granted(&self) -> i64 {
        match self.wait(|callback| matches!(callback, Callback::Granted(_))) {
            Callback::Granted(Some(LogicalTime::Integer(time))) => time,
            other => panic!("{other:?}"),
        }
    }
}

/// Two aircraft fly for eight rounds, and Ibis is too low at 30 and at 70. Gives their grants.
fn fly_together(node: &Node, folder: &Folder, mut before_round: impl FnMut(i64, &[Pilot; 2])) -> Vec<i64> {
    let (pilots, mut grants) = (["Heron", "Ibis"].map(|name| Pilot::join(node, folder, name, true)), Vec::new());
    for round in 1..=8 {
        before_round(round, &pilots);
        for pilot in &pilots {
            pilot.fly(if pilot.name == "Ibis" && round % 4 == 3 { 120.0 } else { 900.0 }, Some(10 * round));
            pilot.call(Service::NextMessage { time: 10 * round + 5 });
        }
        grants.extend(pilots.iter().map(Pilot::granted));
    }
    for pilot in &pilots {
        pilot.call(Service::Delete { object: pilot.name, time: 90 });
        pilot.resign();
    }
    grants
}

fn violations(result: &Value) -> Value {
    let listed = result["assertions"][0]["violations"].as_array().unwrap().iter();
    listed.map(|violation| json!([violation["trigger"]["time"], violation["binding"]["a"]])).collect()
}

#[test]
#[cfg_attr(not(feature = "hla"), ignore = "needs an RTI")]
fn the_observer_joins_late_leaves_and_rejoins_and_moves_no_grant() {
    let (alone, node, folder) = (node(), node(), Folder::with_specs("hla"));
    let (mut observer, mut first) = (None, None);
    let grants = fly_together(&node, &folder, |round, pilots| match round {
        2 | 6 => {
            observer = Some(node.observe(&folder, "--expect Heron,Ibis --record-callbacks air.callbacks"));
            pilots.iter().for_each(|pilot| drop(pilot.wait(|callback| *callback == Callback::ValuesWanted)));
            // The observer is one of those who must achieve this.
            let label = &format!("round {round}");
            pilots[0].call(Service::RegisterPoint { label, tag: "" });
            for pilot in pilots.iter() {
                pilot.wait(|callback| matches!(callback, Callback::Announced { .. }));
                pilot.call(Service::Achieve { label });
            }
            pilots[0].wait(|callback| *callback == Callback::Synchronized);
        }
        5 => {
            let mut leaving: Process = observer.take().unwrap();
            leaving.wait_for("high_enough");
            leaving.signal(Signal::SIGINT);
            first = Some(leaving.finish().json());
        }
        _ => {}
    });
    assert_eq!(grants, fly_together(&alone, &folder, |_, _| {}));
    let second = observer.unwrap().finish().json();
    assert_eq!([violations(&first.unwrap()), violations(&second)], [json!([[30, "Ibis"]]), json!([[70, "Ibis"]])]);
    assert_eq!(second["complete"], true, "{second}");
    assert!(
        second["warnings"].to_string().contains("saw it from time 60; what came before may bear on cleared"),
        "{}",
        second["warnings"]
    );
    let replayed = folder.run("observe air.tl --replay-callbacks air.callbacks --fom air.xml --json -");
    assert_eq!(replayed.json(), second);
}

#[test]
#[cfg_attr(not(feature = "hla"), ignore = "needs an RTI")]
fn a_federate_that_comes_after_the_last_has_left_starts_at_its_own_time() {
    let (node, folder) = (node(), Folder::with_specs("hla"));
    let first = Pilot::join(&node, &folder, "Heron", true);
    let _observer = node.observe(&folder, "");
    first.call(Service::Resign { destroy: None });
    let next = Pilot::join(&node, &folder, "Ibis", true);
    next.call(Service::NextMessage { time: 5 });
    assert_eq!(next.granted(), 5);
}

#[test]
#[cfg_attr(not(feature = "hla"), ignore = "needs an RTI")]
fn an_observer_that_lags_loses_nothing_or_says_so() {
    let (node, folder) = (node(), Folder::with_specs("hla"));
    for (name, stamped, careless) in [("Heron", true, false), ("Ibis", false, true), ("Kite", true, true)] {
        let pilot = Pilot::join(&node, &folder, name, stamped);
        let observer = node.observe(&folder, &format!("--expect {name}"));
        pilot.wait(|callback| *callback == Callback::ValuesWanted);
        observer.signal(Signal::SIGSTOP);
        (1..=20_000).for_each(|time| pilot.fly(100.0, stamped.then_some(time)));
        if !careless {
            pilot.call(Service::Delete { object: name, time: 30_000 });
        }
        pilot.resign();
        observer.signal(Signal::SIGCONT);
        let result = observer.finish().json();
        let (has_all, says_so) = (
            result["assertions"][0]["violation_count"] == 20_000,
            result["gaps"].to_string().contains("deleted with no time stamp"),
        );
        assert!(
            if stamped && careless { has_all || says_so } else { has_all && !says_so },
            "{name}: {}",
            result["gaps"]
        );
    }
}

#[test]
#[cfg_attr(not(feature = "hla"), ignore = "needs an RTI")]
fn the_missile_defence_federation_gives_the_verdicts_of_one_process() {
    let (node, folder) = (node(), Folder::with_specs("tmd"));
    for (model, seed) in [("tmd", 0), ("tmd", 1), ("faulty", 0)] {
        let (run, on_rti) =
            (format!("run {model}.devs --seed {seed}"), format!("--hla {} --federation {model}{seed}", node.address));
        assert_eq!(folder.run(&format!("{run} --write-fom tmd.xml")).status, 0);
        let mut federates: Vec<_> = ["Generator", "Prioritizer", "AssignWeapon"]
            .map(|name| folder.start(&format!("{run} --federate {name} {on_rti}")))
            .into();
        let expect = "--expect Generator,Prioritizer,AssignWeapon,Threat";
        let mut observer = folder.start(&format!("observe tmd.tl {on_rti} --fom tmd.xml {expect} --wait 60s --json -"));
        observer.wait_for("joined");
        federates.push(folder.start(&format!("{run} --federate Threat {on_rti}")));
        federates.into_iter().map(Process::finish).for_each(|done| assert_eq!(done.status, 0, "{done:?}"));
        let (observed, alone) = (observer.finish().json(), folder.run(&format!("{run} --spec tmd.tl --json -")).json());
        assert_eq!(observed["complete"], true, "{observed}");
        assert_eq!([&observed["steps"], &observed["assertions"]], [&alone["steps"], &alone["assertions"]]);
    }
}

#[test]
#[cfg_attr(not(feature = "hla"), ignore = "needs an RTI")]
fn a_deadline_passes_on_a_silent_rti_by_galt_and_by_the_clock() {
    for (order, bound) in [("logical", "8"), ("arrival", "0.3")] {
        let (node, folder) = (node(), Folder::with_specs("hla"));
        folder.write("air.tl", format!("assert soon: always (Aircraft -> eventually[0, {bound}] Clearance)"));
        let pilot = Pilot::join(&node, &folder, "Heron", true);
        let mut observer = node.observe(&folder, &format!("--order {order} --record-callbacks air.callbacks"));
        pilot.wait(|callback| *callback == Callback::ValuesWanted);
        pilot.fly(900.0, Some(1));
        pilot.call(Service::NextMessage { time: 25 });
        pilot.granted();
        observer.wait_for("soon");
        observer.signal(Signal::SIGINT);
        let result = observer.finish().json();
        assert_eq!((&result["steps"], &result["assertions"][0]["verdict"]), (&json!(1), &json!("violated")));
        let replay = format!("observe air.tl --replay-callbacks air.callbacks --fom air.xml --order {order} --json -");
        assert_eq!(folder.run(&replay).json(), result);
    }
}

#[test]
#[cfg_attr(not(feature = "hla"), ignore = "needs an RTI")]
fn an_observer_that_was_killed_goes_on_from_its_journal_and_names_what_it_missed() {
    for order in ["logical", "arrival"] {
        let (node, folder) = (node(), Folder::with_specs("hla"));
        let options = format!("--expect Heron,Ibis --journal run.journal --order {order}");
        let check = || folder.run("check air.tl run.journal --json -").json();
        let mut observer = None;
        fly_together(&node, &folder, |round, pilots| match round {
            1 | 6 => {
                observer = Some(node.observe(&folder, &options));
                pilots.iter().for_each(|pilot| drop(pilot.wait(|callback| *callback == Callback::ValuesWanted)));
            }
            5 => {
                wait_until(|| check()["steps"] == if order == "logical" { 4 } else { 8 });
                observer.take().unwrap().kill();
            }
            _ => {}
        });
        let result = observer.unwrap().finish().json();
        let gaps = result["gaps"].as_array().unwrap();
        assert!(gaps.len() == 1 && gaps[0].as_str().unwrap().contains("restarted, and missed"), "{result}");
        assert_eq!(result["assertions"][0]["violation_count"], 2, "{result}");
        if order == "logical" {
            assert_eq!(violations(&result), json!([[30, "Ibis"], [70, "Ibis"]]));
        }
        assert_eq!(check(), result);
    }
}

#[test]
#[cfg_attr(not(feature = "hla"), ignore = "needs an RTI")]
fn a_deadline_passes_when_the_federates_of_a_model_have_nothing_more_to_do() {
    let (node, folder) = (node(), Folder::with(&[("pair.devs", silence::MODEL), ("spec.tl", silence::SPEC)]));
    folder.run("run pair.devs --write-fom pair.xml");
    for (number, (options, verdicts, _)) in silence::CASES.into_iter().enumerate() {
        let on_rti = format!("--hla {} --federation pair{number}", node.address);
        let federate = |name| folder.start(&format!("run pair.devs --federate {name} {on_rti} {options}"));
        let _client = federate("client");
        let mut observer = folder
            .start(&format!("observe spec.tl {on_rti} --fom pair.xml --expect client,server --wait 60s --json -"));
        observer.wait_for("joined");
        let _server = federate("server");
        let done = observer.finish();
        assert_eq!(
            (done.verdicts(), &done.json()["complete"]),
            (verdicts.map(String::from).into(), &json!(true)),
            "{options}"
        );
    }
}

#[test]
#[cfg_attr(not(feature = "hla"), ignore = "needs an RTI")]
fn a_recording_serves_for_assertions_on_other_classes() {
    let (node, folder) = (node(), Folder::with_specs("hla"));
    let rules = folder.read("air.tl");
    folder.write("air.tl", "event Clearance\nassert quiet: never Clearance");
    let mut observer = None;
    fly_together(&node, &folder, |round, pilots| {
        if round == 1 {
            observer = Some(node.observe(&folder, "--expect Heron,Ibis --record-callbacks air.callbacks"));
            pilots.iter().for_each(|pilot| drop(pilot.wait(|callback| *callback == Callback::ValuesWanted)));
        }
    });
    let live = observer.unwrap().finish().json();
    folder.write("air.tl", rules);
    let replayed = folder.run("observe air.tl --replay-callbacks air.callbacks --fom air.xml --json -").json();
    assert_eq!((violations(&replayed), &replayed["steps"]), (json!([[30, "Ibis"], [70, "Ibis"]]), &live["steps"]));
}

#[test]
#[cfg_attr(not(feature = "hla"), ignore = "needs an RTI")]
fn the_observer_destroys_the_federation_that_it_kept_its_owner_from_destroying() {
    for (option, is_left) in [("", false), ("--keep-federation", true)] {
        let (node, folder) = (node(), Folder::with_specs("hla"));
        let pilot = Pilot::join(&node, &folder, "Heron", false);
        let observer = node.observe(&folder, &format!("--expect Heron {option}"));
        pilot.wait(|callback| *callback == Callback::ValuesWanted);
        observer.signal(Signal::SIGSTOP);
        pilot.call(Service::Resign { destroy: Some("Air") });
        observer.signal(Signal::SIGCONT);
        observer.finish();
        let join = Service::Join { federation: "Air", name: "Late" };
        assert_eq!(fedmon_rti::connect(&node.address).unwrap().call(join, &mut Vec::new()).is_ok(), is_left);
    }
}
