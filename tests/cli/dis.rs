//! DIS exercises, from captures and live. All is sent by unicast on loopback.

use std::net::UdpSocket;

use nix::sys::signal::Signal;

use crate::formats::{assert_steps, check};
use crate::pdus::{EARTH_RADIUS, State, frame, pcap, pdu, shot, udp};
use crate::support::{Done, Folder, Process};

const DESTROYED: u32 = 3 << 3;
const DEACTIVATED: u32 = 1 << 23;

fn capture(datagrams: &[(f64, Vec<u8>)]) -> Vec<u8> {
    pcap(datagrams.iter().map(|(time, datagram)| (*time, frame(0, &udp(5000, 3000, datagram)))))
}

fn not_holding(done: &Done) -> Vec<String> {
    let result = done.json();
    let failed = result["assertions"].as_array().unwrap().iter().filter(|own| own["verdict"] != "holds");
    failed.map(|own| format!("{} {}", own["name"], own["verdict"]).replace('"', "")).collect()
}

fn listen(folder: &Folder, flags: &str) -> (Process, UdpSocket) {
    let mut observer = folder.start(&format!("observe spec.tl --dis 127.0.0.1:0 --json - {flags}"));
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(observer.wait_for("listening on ").replace("listening on ", "").trim()).unwrap();
    (observer, socket)
}

#[test]
fn states_and_updates_feed_the_kind_until_it_deactivates_or_times_out() {
    let moving = State { velocity: [0.0, 100.0, 0.0], position: [EARTH_RADIUS + 50.0, 0.0, 0.0], ..State::of(1) };
    let last = State { appearance: DESTROYED | DEACTIVATED, ..moving };
    let exercise = [(0.0, moving.pdu()), (3.0, State::of(2).pdu()), (4.0, last.update()), (20.0, pdu(26, 4, &[0; 20]))];
    let steps = [
        "EntityState and (exists e in Entity: e == \"1:2:1\" and e.marking == VIPER and e.force == \"Friendly\" and e.domain == \"Air\" \
         and e.type == \"1:2:225:1:0:0:0\" and abs(e.altitude - 50) < 0.001 and e.speed == 100 and e.damage == \"NoDamage\" \
         and e.sender == \"10.0.0.1:5000\" and e.appearance.is_flaming == false)",
        "time == 3 and (exists a, b in Entity: abs(distance(a, b) - hypot(950, 3700)) < 0.001)",
        "(exists e in Entity: e.damage == \"Destroyed\" and e.marking == VIPER and e.jump == 400 and e.gap == 4)",
        "time == 4 and EntityGone(id: \"1:2:1\", reason: \"Deactivated\") and count(e in Entity) == 1",
        "time == 15 and EntityGone(id: \"1:2:2\", reason: \"TimeOut\") and count(e in Entity) == 0",
        "time == 20 and Signal(exercise: 1, version: 7, length: 32)",
    ];
    assert_steps("run", capture(&exercise), "", &steps);
    assert_eq!(
        check("never EntityGone(reason: \"TimeOut\")", "run", capture(&exercise), "--dis-timeout 17s").status,
        0
    );
}

#[test]
fn bundles_fragments_and_other_ports_are_read_and_other_traffic_is_not() {
    // The first has 20 bytes, and is padded to a multiple of 8.
    let bundle = udp(1, 62040, &[pdu(26, 4, &[0; 8]), vec![0; 4], State::of(1).pdu(), shot(false, 1, 2, 7)].concat());
    let frames = [frame(12, &bundle[96..]), frame(0, &udp(53, 53, b"not DIS at all")), frame(0x2000, &bundle[..96])];
    let file = |count: usize| pcap(frames.iter().cycle().take(count).map(|frame| (1.0, frame.clone())));
    let steps = ["Signal", "\"1:2:1\" in Entity", "Fire(shooter: \"1:2:1\", target: \"1:2:2\", id: \"1:2:7\")"];
    assert_steps("run", file(3), "", &steps);
    let unfinished = check("always true", "run", file(4), "");
    assert!(unfinished.status == 3 && unfinished.out.contains("1 UDP datagrams lack a fragment"), "{unfinished:?}");
    assert!(check("always true", "run", file(2), "").err.contains("none of the 2 packets"));
    assert!(check("always true", "run", &file(3)[..99], "").err.contains("cut short"));
}

#[test]
fn a_malformed_pdu_is_a_finding_with_its_sender_and_judging_goes_on() {
    for (bad, cause) in [
        (State::of(1).pdu()[..100].to_vec(), "a length of 144 bytes, and 100 came"),
        (pdu(1, 1, &[0; 40]), "52 bytes are too few for this EntityState"),
        (b"hello, world".to_vec(), "version 104"),
        (vec![7], "it has 1 bytes"),
    ] {
        let done = check("eventually Fire", "run", capture(&[(1.0, bad), (2.0, shot(false, 1, 2, 3))]), "");
        let (result, expected) = (done.json(), "10.0.0.1:5000 sent a malformed PDU at time 1: ");
        let gap = result["gaps"][0].as_str().unwrap();
        assert!(gap.starts_with(expected) && gap.contains(cause), "{gap}");
        assert_eq!((done.status, &result["assertions"][0]["verdict"]), (3, &"satisfied".into()));
    }
}

#[test]
fn exercises_are_chosen_and_entities_are_bounded() {
    let mut other = State::of(2).pdu();
    other[1] = 9;
    let (file, alone) = (capture(&[(0.0, State::of(1).pdu()), (1.0, other)]), "always count(e in Entity) == 1");
    assert!(check(alone, "run", &file, "").err.contains("the exercises 1, 9 were judged as one"));
    assert_eq!(check(alone, "run", &file, "--exercise 9 --strict").status, 0);
    assert!(check(alone, "run", &file, "--exercise 3").err.contains("no PDU was of exercise 3"));
    assert!(check(alone, "run", &file, "--max-entities 1").out.contains("1 PDUs were left out"));
}

#[test]
fn each_ready_assertion_catches_its_fault_and_no_other() {
    let (one, two) = (State::of(1), State::of(2));
    let sunk = State { position: [EARTH_RADIUS - 500.0, 0.0, 0.0], ..State::of(3) };
    let fast = State { velocity: [0.0, 90.0, 0.0], ..State::of(3) };
    let fired = |time, shooter| vec![(time, 1, shot(false, shooter, 2, 5)), (time, 1, shot(true, shooter, 2, 5))];
    let late = |state: State| vec![(19.0, 1, state.pdu())];
    for (added, failures) in [
        (fired(12.0, 1), ""),
        (late(State { domain: 4, ..sunk }), ""),
        (late(fast), ""),
        ([fired(1.0, 3), (1..5).map(|beat| (4.0 * f64::from(beat), 1, State::of(3).pdu())).collect()].concat(), ""),
        (vec![(10.0, 1, State::of(3).pdu()), (16.0, 1, State::of(3).pdu())], "heartbeats violated"),
        (vec![(1.0, 1, State::of(3).pdu())], "no_time_outs violated"),
        (vec![(12.0, 1, shot(false, 1, 2, 5)), (13.0, 1, shot(true, 1, 2, 6))], "fire_detonates pending"),
        (fired(1.0, 3), "shooter_exists violated"),
        (fired(12.0, 3), "shooter_exists violated"),
        ([late(State { appearance: DESTROYED, ..one }), fired(19.5, 1)].concat(), "shooter_is_not_destroyed violated"),
        (late(State { number: 1, ..two }), "no_jumps violated"),
        (vec![(19.0, 2, one.pdu())], "one_sender violated"),
        (late(sunk), "above_ground violated"),
        (late(State { domain: 1, ..fast }), "plausible_speed violated"),
    ] {
        let beats = (0..5).flat_map(|beat| [one, two].map(|state| (5.0 * f64::from(beat), 1, state.pdu())));
        let mut all: Vec<_> = beats.chain(added).collect();
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        let folder = Folder::with(&[("spec.tl", "import \"dis.tl\"")]);
        folder.write("run", pcap(all.iter().map(|(time, port, pdu)| (*time, frame(0, &udp(*port, 3000, pdu))))));
        let done = folder.run("check spec.tl run --json -");
        assert_eq!((not_holding(&done).join(", "), done.err.as_str()), (failures.into(), ""));
    }
}

#[test]
fn a_live_exercise_has_the_verdicts_of_its_capture_and_of_its_journal() {
    let near = State { number: 3, ..State::of(1) };
    let mut all = vec![State::of(1).pdu(); 20];
    all.extend([
        State { appearance: DESTROYED, ..State::of(2) }.pdu(),
        near.pdu(),
        shot(false, 2, 1, 1),
        vec![1, 2, 3],
    ]);
    let spec = "import \"dis.tl\" assert apart: forall a, b in Entity: never (a < b and distance(a, b) < 9)";
    let folder = Folder::with(&[("spec.tl", spec)]);
    folder.write("run.pcap", capture(&Vec::from_iter(all.iter().map(|pdu| (0.0, pdu.clone())))));
    let mut results = vec![folder.run("check spec.tl run.pcap --json -")];
    for flags in ["", "--journal run.journal"] {
        let (observer, socket) = listen(&folder, flags);
        all.iter().for_each(|pdu| _ = socket.send(pdu).unwrap());
        observer.signal(Signal::SIGINT);
        results.push(observer.finish());
    }
    results.push(folder.run("check spec.tl run.journal --json -"));
    for done in results {
        assert_eq!(
            not_holding(&done),
            ["fire_detonates pending", "shooter_is_not_destroyed violated", "apart violated"]
        );
        assert!(done.json()["steps"] == 23 && done.out.contains("sent a malformed PDU"), "{done:?}");
    }
}

#[test]
fn a_heartbeat_that_stops_is_reported_while_nothing_arrives() {
    let spec = "import \"dis.tl\" assert soon: always (EntityState -> eventually(0, 50ms] EntityState)";
    let (mut observer, socket) = listen(&Folder::with(&[("spec.tl", spec)]), "--dis-timeout 200ms");
    socket.send(&State::of(1).pdu()).unwrap();
    observer.wait_for("soon");
    observer.wait_for("no_time_outs");
}

#[cfg(target_os = "linux")]
#[test]
fn what_the_socket_drops_makes_the_run_incomplete() {
    let folder = Folder::with(&[("spec.tl", "assert a: eventually Signal")]);
    let (observer, socket) = listen(&folder, "");
    observer.signal(Signal::SIGSTOP);
    // More than any buffer that it asks for.
    let (large, count) = (pdu(26, 4, &[0; 60_000]), 3_000);
    (0..count).for_each(|_| _ = socket.send(&large).unwrap());
    observer.signal(Signal::SIGCONT);
    observer.signal(Signal::SIGINT);
    let done = observer.finish();
    let dropped = count - done.json()["steps"].as_u64().unwrap();
    assert!(done.status == 3 && done.out.contains(&format!("the socket dropped {dropped} datagrams")), "{done:?}");
}

#[test]
fn a_simulator_that_has_the_port_keeps_its_datagrams() {
    let simulator = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::DGRAM, None).unwrap();
    simulator.set_reuse_address(true).unwrap();
    simulator.bind(&std::net::SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
    let simulator = UdpSocket::from(simulator);
    let (address, folder) = (simulator.local_addr().unwrap(), Folder::with(&[("spec.tl", "assert a: never Fire")]));
    let mut observer = folder.start(&format!("observe spec.tl --dis {address}"));
    observer.wait_for("only broadcasts");
    observer.wait_for("listening on");
    simulator.send_to(b"own", address).unwrap();
    simulator.set_read_timeout(Some(std::time::Duration::from_secs(30))).unwrap();
    assert_eq!(simulator.recv(&mut [0; 9]).unwrap(), 3);
}

#[test]
fn the_demo_catches_its_fault_and_shows_it_from_above() {
    let done = Folder::with(&[]).run("demo dis --scenes --json -");
    assert_eq!(not_holding(&done), ["no_jumps violated", "apart violated"]);
    assert!(done.out.contains("\"tracks\""), "{done:?}");
}

#[test]
fn a_capture_in_several_files_is_one_exercise() {
    let far = State { position: [EARTH_RADIUS, 50_000.0, 0.0], ..State::of(1) };
    let folder = Folder::with(&[("spec.tl", "import \"dis.tl\"")]);
    folder.write("1.pcap", capture(&[(0.0, State::of(1).pdu())]));
    folder.write("2.pcap", capture(&[(1.0, far.pdu())]));
    assert_eq!(not_holding(&folder.run("check spec.tl 2.pcap 1.pcap --json -")), ["no_jumps violated"]);
}

#[test]
fn packets_in_a_tunnel_earn_a_warning() {
    let file = pcap(
        [3000, 4789].map(|port| (0.0, frame(0, &udp(5000, port, &State::of(1).pdu()[usize::from(port > 3000)..])))),
    );
    assert!(check("always EntityState", "run", file, "").err.contains("1 packets are in tunnels"));
}

#[test]
fn a_position_that_is_no_number_is_malformed() {
    let lost = State { position: [f64::NAN; 3], ..State::of(1) };
    let done = check("always true", "run", capture(&[(0.0, State::of(1).pdu()), (1.0, lost.pdu())]), "");
    assert!(done.status != 0 && format!("{done:?}").contains("is NaN or infinite"), "{done:?}");
}
