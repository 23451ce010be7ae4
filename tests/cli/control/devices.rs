//! Devices in other processes, over gRPC and MQTT.

use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use fedmon_client::blocking::Federate;
use fedmon_client::{Message, Options};
use nix::sys::signal::Signal;

use super::events;
use crate::support::{Folder, Process};

/// With one box at a time, each command is caused by the one before, so no delay can change their order.
const PLANT: &str = "run plant.devs --set BATCH=1 --set BOXES=2 --realtime 10";
/// A busy machine must not look like a jam.
const CONTROL: &str = "run control.devs --set TRANSIT=600 --realtime 10 --trace real.jsonl";

fn assert_commands_are_as_in_virtual_time(folder: &Folder) {
    let map = folder.read("simulated.toml").replace("plant.devs\"", "plant.devs\"\nset = { BATCH = 1, BOXES = 2 }");
    folder.write("simulated.toml", map);
    let simulated = events(&folder.run("run control.devs --map simulated.toml --trace -").out, "motor");
    assert_eq!((events(&folder.read("real.jsonl"), "motor"), 8), (simulated.clone(), simulated.len()));
}

fn point(folder: &Folder, map: &str, from: &str, to: &str) {
    folder.write(map, folder.read(map).replace(from, to));
}

fn address(run: &mut Process) -> String {
    run.wait_for("listening on ").replace("line: listening on ", "")
}

#[test]
fn the_conveyor_gives_the_same_commands_over_grpc() {
    let folder = Folder::with_specs("conveyor");
    point(&folder, "grpc.toml", ":7412", ":0");
    let mut control = folder.start(&format!("{CONTROL} --map grpc.toml"));
    point(&folder, "plant-grpc.toml", "127.0.0.1:7412", &address(&mut control));
    let mut plant = folder.start(&format!("{PLANT} --map plant-grpc.toml"));
    plant.wait_for("No boxes left");
    plant.signal(Signal::SIGINT);
    // The control program ends by itself once its plant has resigned.
    for done in [plant.finish(), control.finish()] {
        assert_eq!(done.status, 0, "{done:?}");
    }
    assert_commands_are_as_in_virtual_time(&folder);
}

const ECHO: &str = "atomic Echo { in level(n: 0..9); out shown(n: 0..9); var last: 0..9; var due: bool
    on level(n) { last = n; due = true }
    internal when due after 0 { emit shown(last); due = false; if last == 9 { alert \"Nine\" } } }";

#[test]
fn clients_are_sensors_and_actuators_and_what_is_lost_leaves_the_run_incomplete() {
    let map = "grpc.up = { listen = '0', expect = ['Probe'] }\ngrpc.down = { listen = '0', expect = ['Display'] }
        sensors.level = ['up:Probe.level', 'up:Probe.depth']\nactuators.shown = 'down:shown'";
    let folder = Folder::with(&[("echo.devs", ECHO), ("map.toml", map)]);
    let mut run = folder.start("run echo.devs --map map.toml --realtime");
    let mut lines = [run.wait_for("listening on "), run.wait_for("listening on ")];
    lines.sort_by_key(|line| line.starts_with("up"));
    let [down, up] = lines.map(|line| line.rsplit(' ').next().unwrap().to_owned());
    let mut display = Federate::join_with(&down, "Display", Options::default().passive().subscribe("shown")).unwrap();
    let mut probe = Federate::join(&up, "Probe").unwrap();
    probe.emit(0, "level", &[("n", 3.into())]).unwrap();
    probe.emit(1, "level", &[("n", 77.into())]).unwrap();
    probe.emit(2, "colour", &[]).unwrap();
    probe.set(3, "depth", 9).unwrap();
    let mut shown = std::iter::repeat_with(|| display.receive().unwrap()).filter_map(|message| match message {
        Message::Event(event) => Some(event.data[0].1.clone()),
        _ => None,
    });
    assert_eq!([shown.next(), shown.next()], [Some(3.into()), Some(9.into())]);
    drop(probe);
    run.wait_for("alert from up at time");
    run.wait_for("Probe disconnected without resigning and was lost");
    run.signal(Signal::SIGINT);
    let done = run.finish();
    assert!(done.status == 3 && done.out.contains("its `n` is 77, which is outside 0..9"), "{done:?}");
    assert!(done.err.contains("the map binds no sensor to `Probe.colour`"), "{done:?}");
}

#[test]
fn one_client_is_both_if_it_promises_unix_time() {
    let map = "grpc.line = { listen = '0', expect = ['Rig'] }\nsensors.level = 'line:Rig.level'\nactuators.shown = 'line:shown'";
    let folder = Folder::with(&[("echo.devs", ECHO), ("map.toml", map)]);
    let mut run = folder.start("run echo.devs --map map.toml --realtime");
    let mut rig = Federate::join_with(&address(&mut run), "Rig", Options::default().subscribe("shown")).unwrap();
    let (now, start) = (|| SystemTime::UNIX_EPOCH.elapsed().unwrap(), Instant::now());
    rig.emit(now(), "level", &[("n", 5.into())]).unwrap();
    let answer = loop {
        rig.promise(now()).unwrap();
        match rig.try_receive().unwrap() {
            Some(Message::Event(event)) => break event.data,
            Some(_) => {}
            None => std::thread::sleep(Duration::from_millis(2)),
        }
        assert!(start.elapsed() < Duration::from_secs(60));
    };
    rig.resign().unwrap();
    assert_eq!((answer, run.finish().status), (vec![("n".into(), 5.into())], 0));
}

pub(super) fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

pub(super) struct Mosquitto(Child);

impl Mosquitto {
    pub(super) fn start(folder: &Folder, port: u16) -> Self {
        folder.write(
            "mosquitto.conf",
            format!("listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"),
        );
        let program = ["/usr/sbin/mosquitto"].into_iter().find(|own| Path::new(own).exists()).unwrap_or("mosquitto");
        let started = Command::new(program).arg("-c").arg(folder.path("mosquitto.conf")).stderr(Stdio::null()).spawn();
        let mut broker = Self(started.expect("mosquitto is installed"));
        while TcpStream::connect(("127.0.0.1", port)).is_err() {
            assert!(broker.0.try_wait().unwrap().is_none(), "mosquitto has ended");
            std::thread::sleep(Duration::from_millis(10));
        }
        broker
    }
}

impl Drop for Mosquitto {
    fn drop(&mut self) {
        drop(self.0.kill());
        drop(self.0.wait());
    }
}

#[test]
#[ignore = "needs mosquitto"]
fn the_conveyor_gives_the_same_commands_over_mqtt() {
    let (folder, port) = (Folder::with_specs("conveyor"), free_port());
    let _broker = Mosquitto::start(&folder, port);
    ["mqtt.toml", "plant-mqtt.toml"].iter().for_each(|map| point(&folder, map, ":1883", &format!(":{port}")));
    let mut control = folder.start(&format!("{CONTROL} --map mqtt.toml"));
    control.wait_for("connected to the broker");
    let mut plant = folder.start(&format!("{PLANT} --map plant-mqtt.toml"));
    plant.wait_for("No boxes left");
    for process in [plant, control] {
        process.signal(Signal::SIGINT);
        let done = process.finish();
        assert_eq!(done.status, 0, "{done:?}");
    }
    assert_commands_are_as_in_virtual_time(&folder);
}

#[test]
#[ignore = "needs mosquitto"]
fn a_broker_that_restarts_is_an_alert_and_gets_the_last_setting_again() {
    let setter = "atomic Setter { out level(n: 0..9); var done: bool; internal when not done after 0 { emit level(9); done = true }
        internal when done after 1000 { } }";
    let (folder, port) = (Folder::with(&[("echo.devs", ECHO), ("setter.devs", setter)]), free_port());
    let broker = format!("mqtt.bus = {{ broker = '127.0.0.1:{port}', retain = true }}\n");
    folder.write("setter.toml", format!("{broker}actuators.level = 'bus:tank/level'"));
    folder.write("echo.toml", format!("{broker}sensors.level = 'bus:tank/level'\nactuators.shown = []"));
    let first = Mosquitto::start(&folder, port);
    let mut setter = folder.start("run setter.devs --map setter.toml --realtime");
    let mut echo = folder.start("run echo.devs --map echo.toml --realtime");
    echo.wait_for("Nine");
    drop(first);
    setter.wait_for("the connection to the broker broke");
    let _second = Mosquitto::start(&folder, port);
    echo.wait_for("Nine");
    setter.signal(Signal::SIGINT);
    assert_eq!(setter.finish().status, 3);
}
