//! Network maps with simulated devices, alerts, and the conveyor in virtual time.

use super::events;
use crate::support::Folder;

#[test]
fn the_conveyor_runs_clean_and_each_fault_of_its_plant_is_seen() {
    let folder = Folder::with_specs("conveyor");
    let clean = folder.run("run control.devs --map simulated.toml --spec conveyor.tl --trace clean.jsonl");
    assert!(clean.status == 0 && clean.err.is_empty() && !clean.out.contains("vacuous"), "{clean:?}");
    assert_eq!(events(&folder.read("clean.jsonl"), "plant.belts.delivered").len(), 4);

    let faulty = folder.run("run control.devs --map faulty.toml --spec conveyor.tl --trace faulty.jsonl");
    assert!(faulty.status == 1 && faulty.out.contains("Alert from second.counter at time 17.5: Jam"), "{faulty:?}");
    let trace = folder.read("faulty.jsonl");
    assert_eq!(
        events(&trace, "second.counter.alert"),
        ["Unexpected box", "Jam"].map(|text| format!("second.counter.alert {{text:{text}}}"))
    );
    // The flicker came to the driver, and no further.
    assert_eq!([events(&trace, "entry1").len(), events(&trace, "first.front.steady").len()], [10, 8]);
    assert_eq!(events(&trace, "motor2").last().unwrap(), "motor2 {on:false}");
}

#[test]
fn the_demo_runs_the_conveyor() {
    let folder = Folder::with(&[]);
    let done = folder.run("demo conveyor --realtime 100");
    assert!(done.status == 0 && done.out.contains("Lateness at speed 100"), "{done:?}");
    let faulty = folder.run("demo conveyor --faulty --realtime 100");
    assert!(faulty.status == 1 && faulty.err.contains("alert from second.counter at time 17.5: Jam"), "{faulty:?}");
}

const RELAY: &str = "atomic Relay { in press(key: {UP, DOWN}); out lamp(key: {UP, DOWN})
    var keys: queue[4] of {UP, DOWN}
    on press(key) { keys.push(key) }
    internal when keys.length > 0 after 0 { emit lamp(keys.first); keys.pop() } }";
const PANEL: &str =
    "atomic Panel(key: {DOWN, UP}, at) { in shown(key: {DOWN, UP}), level(n: 0..9); out pressed(key: {DOWN, UP})
    var done: bool
    internal when not done after at { emit pressed(key); done = true } }";
const PANELS: &str = "[simulated.left]\nmodel = 'panel.devs'\nset = { key = '\"UP\"', at = 1 }
[simulated.right]\nmodel = 'panel.devs'\nset = { key = '\"DOWN\"', at = 2.5 }\n";

#[test]
fn many_devices_feed_one_sensor_and_one_actuator_feeds_many() {
    let map = "[sensors]\npress = ['left:pressed', 'right:pressed']\n[actuators]\nlamp = ['left:shown', 'right:shown']";
    let folder = Folder::with(&[
        ("relay.devs", RELAY),
        ("maps/panel.devs", PANEL),
        ("maps/map.toml", &format!("{PANELS}{map}")),
    ]);
    let done = folder.run("run relay.devs --map maps/map.toml --trace -");
    assert_eq!(events(&done.out, "left.shown"), ["left.shown {key:UP}", "left.shown {key:DOWN}"], "{done:?}");
    assert_eq!(events(&done.out, "right.shown").len(), 2);
}

#[test]
fn a_bad_map_is_refused_with_its_place_and_cause() {
    let folder = Folder::with(&[("relay.devs", RELAY), ("panel.devs", PANEL)]);
    for (line, cause) in [
        ("sensors.pres = 'left:pressed'", "`Relay` has no input `pres`"),
        ("sensors.press = 'lft:pressed'", "the map has no device `lft`"),
        ("sensors.press = 'left:shown'", "`left` has no output `shown`"),
        ("sensors.press = 'pressed'", "is not DEVICE:ADDRESS"),
        ("sensors.press = 7", "a list of such"),
        ("actuators.lamp = 'left:level'", "`lamp` carries (key: {UP, DOWN}), but `left.level` takes (n: 0..9)"),
        ("sensor.press = 'left:pressed'", "unknown field `sensor`"),
        ("simulated.third.model = 'none.devs'", "cannot read none.devs"),
        ("simulated.keys.model = 'panel.devs'", "has something called `keys` already"),
        ("grpc.left.listen = '0'", "two devices are called `left`"),
        ("grpc.line = {}", "give either `listen`"),
        ("mqtt.bus.broker = 'ssl://host'", "a broker is HOST or HOST:PORT"),
        ("sensors.press = 'bus:keys/#'\nmqtt.bus.broker = '127.0.0.1'", "has a wildcard"),
        ("[", "map.toml"),
    ] {
        folder.write("map.toml", format!("{line}\n{PANELS}"));
        let done = folder.run("run relay.devs --map map.toml");
        assert!(
            done.status == 2 && done.err.contains(cause) && done.err.contains("map.toml:1:"),
            "{line}: {}",
            done.err
        );
    }
    folder.write("map.toml", "grpc.line.listen = '0'");
    let done = folder.run("run relay.devs --map map.toml");
    assert!(done.err.contains("binds `press` to nothing") && done.err.contains("needs --realtime"), "{}", done.err);
}

#[test]
fn alerts_are_outputs_that_exploration_sees_too() {
    let model = "atomic Tank { var level: 0..2; internal when level < 2 after 1 { level = level + 1; if level == 2 { alert \"Too full\" } } }";
    let folder = Folder::with(&[("tank.devs", model), ("spec.tl", "assert calm: never alert(text: \"Too full\")")]);
    assert!(folder.run("run tank.devs").out.contains("Alert from Tank at time 2: Too full"));
    assert_eq!(folder.run("explore tank.devs spec.tl --json -").verdicts(), ["violated"]);
    for (members, cause) in [
        ("in a; on a { alert \"x\" }", "cannot raise an alert"),
        ("out alert; internal after 1 { alert \"x\" }", "has that name already"),
    ] {
        folder.write("bad.devs", format!("atomic Bad {{ {members} }}"));
        assert!(folder.run("run bad.devs").err.contains(cause), "{members}");
    }
}
