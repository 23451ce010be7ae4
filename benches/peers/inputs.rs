//! The files that the jobs read. Each run has one violation, at its end.

use std::f64::consts::PI;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use fastrand::Rng;

use crate::pdus::{self, State};

pub(crate) fn write(folder: &Path, name: &str, lines: impl IntoIterator<Item = impl AsRef<str>>) {
    let mut file = BufWriter::new(File::create(folder.join(name)).expect("the folder can be written"));
    lines.into_iter().for_each(|line| writeln!(file, "{}", line.as_ref()).expect("the disk has room"));
}

/// A request `p` is answered by `s` after 3 to 10 steps.
pub(crate) fn respond(folder: &Path, steps: usize) {
    let rows = || {
        let mut rng = Rng::with_seed(1);
        let waits = std::iter::repeat_with(move || rng.usize(2..10)).take(steps * 2 / 15).chain([11]);
        waits.flat_map(|wait| (0..wait + 2).map(move |at| (at == 0, at == wait + 1))).enumerate()
    };
    let json = |(time, (p, s))| format!(r#"{{"time": {time}, "p": {p}, "s": {s}}}"#);
    write(folder, "respond.jsonl", rows().map(json));
    write(
        folder,
        "respond.csv",
        ["time,p,s".into()].into_iter().chain(rows().map(|(time, (p, s))| format!("{time},{p},{s}"))),
    );
    write(
        folder,
        "r2u2.csv",
        ["# p,s".into()].into_iter().chain(rows().map(|(_, (p, s))| format!("{},{}", u8::from(p), u8::from(s)))),
    );
    let events = |(time, (p, s))| format!("@{time}{}{}", if p { " p()" } else { "" }, if s { " s()" } else { "" });
    write(folder, "respond.log", rows().map(events));
    (0..8).for_each(|part| write(folder, &format!("part{part}.jsonl"), rows().skip(part).step_by(8).map(json)));
    write(folder, "future.tl", ["assert answered: always (p -> eventually[3, 10] s)"]);
    write(folder, "past.tl", ["assert asked: always (s -> once[3, 10] p)"]);
    write(folder, "future.c2po", ["INPUT\n    p,s: bool;\n\nFTSPEC\n    p -> F[3,10] s;"]);
    let asked: Vec<_> = (3..=10).map(|back| format!("p.offset(by: -{back}).defaults(to: false)")).collect();
    write(
        folder,
        "past.lola",
        [format!("input p: Bool\ninput s: Bool\ntrigger s && !({}) \"unasked\"", asked.join(" || "))],
    );
}

/// A tenth as many files as steps are opened and closed.
pub(crate) fn keys(folder: &Path, steps: usize) {
    let (mut rng, mut is_open) = (Rng::with_seed(2), vec![false; steps / 10 + 1]);
    let line = |time: usize| {
        let file = if time < steps / 10 {
            time
        } else if time < steps {
            rng.usize(..steps / 10)
        } else {
            steps / 10
        };
        is_open[file] ^= true;
        let event = if is_open[file] && time < steps { "open" } else { "close" };
        format!(r#"{{"time": {time}, "event": "{event}", "data": {{"f": "f{file}"}}}}"#)
    };
    write(folder, "keys.jsonl", (0..=steps).map(line));
    write(
        folder,
        "keys.tl",
        ["assert opened: forall x: always (close(f: x) -> previously (not close(f: x) since open(f: x)))"],
    );
}

/// Each of `count` assertions has a request and a reply of its own.
pub(crate) fn many(folder: &Path, steps: usize, count: usize) {
    let (mut rng, mut own) = (Rng::with_seed(3), 0);
    let line = |time: usize| {
        own = if time.is_multiple_of(2) { rng.usize(..count) } else { own };
        format!(
            r#"{{"time": {time}, "event": "{}{own}"}}"#,
            if time.is_multiple_of(2) || time == steps - 1 { "ask" } else { "reply" }
        )
    };
    write(folder, &format!("many{count}.jsonl"), (0..steps).map(line));
    write(
        folder,
        &format!("many{count}.tl"),
        (0..count).map(|n| format!("assert a{n}: always (ask{n} -> eventually[0, 5] reply{n})")),
    );
}

/// Fifty columns of reals, of which the assertion names one.
pub(crate) fn wide(folder: &Path, rows: usize) {
    let mut rng = Rng::with_seed(4);
    let titles: String = (0..50).map(|column| format!(",x{column}")).collect();
    let row = |row: usize| {
        let cell = |column| if row == rows { 99.0 } else { (row as f64 / 500.0 + f64::from(column)).sin() * 10.0 };
        let cells: String = (0..50).map(|column| format!(",{}", cell(column) + rng.f64())).collect();
        format!("{}{cells}", row as f64 / 1_000.0)
    };
    write(folder, "wide.csv", [format!("time{titles}")].into_iter().chain((0..=rows).map(row)));
    write(folder, "wide.tl", ["assert returns: always (x3 > 10.5 -> x3 < 50 and eventually[0, 3] x3 < 0)"]);
}

/// The aircraft report in turn, a thousand a second.
pub(crate) fn fleet(folder: &Path, updates: usize, aircraft: usize) {
    let mut rng = Rng::with_seed(5);
    let line = |number: usize| {
        let (time, id, x, y) = (number as f64 / 1_000.0, number % aircraft, rng.f64() * 1e6, rng.f64() * 1e6);
        let alt = if number == updates { 0.0 } else { 500.0 + rng.f64() * 1e4 };
        format!(
            r#"{{"time": {time}, "event": "pos", "data": {{"id": "a{id}", "x": {x}, "y": {y}, "alt": {alt}, "mode": "OK"}}}}"#
        )
    };
    write(folder, "fleet.jsonl", (0..=updates).map(line));
    let bound = "assert floor: forall i, h: always (pos(id: i, alt: h) -> h > 100)
        assert reports: forall i: always (pos(id: i) -> eventually[1ns, 5] pos(id: i))";
    let entities = "entity Plane = pos by id
        assert floor: forall p in Plane: always (updated(p) -> p.alt > 100)
        assert reports: forall p in Plane: always (updated(p) -> eventually[1ns, 5] updated(p))";
    write(folder, "bound.tl", [bound]);
    write(folder, "entities.tl", [entities]);
    write(folder, "keyed.tl", ["assert reports: forall i: always (pos(id: i) -> eventually[1ns, 600] pos(id: i))"]);
}

/// A noisy wave, whose last crest does not fall.
pub(crate) fn signal(folder: &Path, samples: usize) {
    let mut rng = Rng::with_seed(6);
    let last_trough = ((samples - 1_000) as f64 / (100.0 * PI)).floor() * 100.0 * PI - 25.0 * PI;
    let row = |time: usize| {
        let wave = |period: f64| (time as f64 / period).sin() * 10.0;
        let x = if time as f64 > last_trough + 50.0 { 12.0 } else { wave(50.0) + rng.f64() };
        format!("{time},{x:.6},{:.6}", wave(70.0) + rng.f64())
    };
    write(folder, "signal.csv", ["time,x,y".into()].into_iter().chain((0..samples).map(row)));
    write(folder, "signal.tl", ["assert dense falls: always (x > 9 -> eventually[0, 200] always[0, 20] x < 0)"]);
}

/// Ten thousand aircraft on a grid fly east, and each reports once a second. The last to appear is too fast.
pub(crate) fn exercise(folder: &Path, count: usize) {
    let frame = |number: usize| {
        let (time, own) = (number as f64 / 10_000.0, number % 10_000);
        let (row, column) = if number == count { (-1.0, 0.0) } else { ((own / 100) as f64, (own % 100) as f64) };
        let mut state = State::of(if number == count { 65_000 } else { own as u16 + 1 });
        state.velocity[1] = if number == count { 2_000.0 } else { 200.0 };
        state.position = [state.position[0], 2_000.0 * column + 200.0 * time, 2_000.0 * row];
        (time, pdus::frame(0, &pdus::udp(3_000, 3_000, &state.pdu())))
    };
    // Frame by frame, since a child's peak memory is never less than its parent's.
    let mut file = BufWriter::new(File::create(folder.join("exercise.pcap")).expect("the folder can be written"));
    let header = pdus::pcap([]);
    let frames = (0..=count).map(|number| pdus::pcap([frame(number)]).split_off(header.len()));
    [header.clone()].into_iter().chain(frames).for_each(|bytes| file.write_all(&bytes).expect("the disk has room"));
    let apart = "assert apart: forall a, b in Entity: always (a != b -> distance(a, b) >= 500)";
    write(folder, "exercise.tl", ["import \"dis.tl\"", apart]);
}
