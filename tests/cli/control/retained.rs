//! Retained MQTT messages, which mosquitto's own client leaves on a real broker.

use std::process::Command;

use nix::sys::signal::Signal;

use super::devices::{Mosquitto, free_port};
use super::events;
use crate::support::{Done, Folder, Process};

const PUMP: &str = "atomic Pump { in start; in level(n: 0..9); var full: bool
    on start { }
    on level(n) { full = n == 9 }
    internal when full after 0 { full = false; alert \"Full\" } }";

struct Plant {
    folder: Folder,
    port: u16,
    _broker: Mosquitto,
}

impl Plant {
    fn new(more_settings: &str) -> Self {
        let (folder, port) = (Folder::with(&[("pump.devs", PUMP)]), free_port());
        let broker = format!("[mqtt.bus]\nbroker = '127.0.0.1:{port}'\nclient_id = 'pump'\n{more_settings}");
        folder.write("map.toml", format!("{broker}\n[sensors]\nstart = 'bus:start'\nlevel = 'bus:level'"));
        Self { _broker: Mosquitto::start(&folder, port), folder, port }
    }

    fn publish(&self, arguments: &str) {
        let mut command = Command::new("mosquitto_pub");
        command.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-q", "1"]).args(arguments.split(' '));
        assert!(command.current_dir(self.folder.path("")).status().expect("mosquitto_pub is installed").success());
    }

    fn start(&self) -> Process {
        let mut run = self.folder.start("run pump.devs --map map.toml --realtime --trace run.jsonl");
        run.wait_for("connected to the broker");
        run
    }

    /// A broker drops a client when another comes with its id.
    fn break_the_connection(&self, run: &mut Process) {
        self.publish("-i pump -t elsewhere -n");
        run.wait_for("connected to the broker");
    }

    /// The signals that reached the model before a last one, which this sends.
    fn finish(&self, mut run: Process) -> (Vec<String>, Done) {
        self.publish("-t level -m 9");
        run.wait_for("Full");
        run.signal(Signal::SIGINT);
        let done = run.finish();
        let mut signals = events(&self.folder.read("run.jsonl"), "");
        signals.retain(|event| event.starts_with("start") || event.starts_with("level"));
        assert_eq!(signals.pop().as_deref(), Some("level {n:9}"));
        (signals, done)
    }
}

#[test]
#[ignore = "needs mosquitto"]
fn a_retained_value_sets_state_once_and_a_retained_event_never_fires() {
    let plant = Plant::new("");
    plant.publish("-r -t start -m go");
    plant.publish("-r -t level -m 3");
    let mut run = plant.start();
    plant.break_the_connection(&mut run);
    plant.break_the_connection(&mut run);
    assert_eq!(plant.finish(run).0, ["level {n:3}"]);
}

#[test]
#[ignore = "needs mosquitto"]
fn deleting_a_retained_message_fires_nothing_and_a_live_one_fires_once() {
    let plant = Plant::new("");
    plant.publish("-r -t start -m go");
    let run = plant.start();
    for arguments in ["-r -t start -n", "-r -t start -n", "-r -t level -n", "-t start -n", "-r -t start -m go"] {
        plant.publish(arguments);
    }
    let (signals, done) = plant.finish(run);
    assert_eq!((signals, done.status), (vec!["start null".to_owned(); 2], 0), "{done:?}");
}

#[test]
#[ignore = "needs mosquitto"]
fn a_huge_retained_payload_is_dropped_and_the_connection_stays() {
    let plant = Plant::new("");
    plant.folder.write("huge", "7".repeat(3 << 20));
    plant.publish("-r -t level -f huge");
    let (signals, done) = plant.finish(plant.start());
    assert!(signals.is_empty() && done.status == 3 && done.out.contains("larger than 1 MiB"), "{done:?}");
    assert!(!done.err.contains("broke ("), "{done:?}");
}

#[test]
#[ignore = "needs mosquitto"]
fn retained_values_can_be_ignored() {
    let plant = Plant::new("ignore_retained = true");
    plant.publish("-r -t level -m 3");
    assert!(plant.finish(plant.start()).0.is_empty());
}

#[test]
fn a_shared_subscription_is_refused() {
    let map = "mqtt.bus.broker = '127.0.0.1:1'\n[sensors]\nstart = 'bus:$share/pumps/start'\nlevel = []";
    let done = Folder::with(&[("pump.devs", PUMP), ("map.toml", map)]).run("run pump.devs --map map.toml --realtime");
    assert!(
        done.status == 2 && done.err.contains("shared subscription") && done.err.contains("map.toml:3"),
        "{done:?}"
    );
}
