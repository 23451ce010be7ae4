//! The files that the jobs read. Each run has one violation, at its end.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use fastrand::Rng;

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

/// Nine jobs go round 17 stations.
pub(crate) fn ring(folder: &Path) {
    let hops = || (0..17).map(|from| (from, (from + 1) % 17));
    let station = "atomic Station(jobs) {\n in take\n out give\n var n: 0..9 = jobs\n on take { n = n + 1; continue }\n \
        internal when n > 0 after 1 { emit give; n = n - 1 }\n}\ncoupled Ring {";
    let members = hops().map(|(at, _)| format!(" s{at}: Station({})", if at == 0 { 9 } else { 0 }));
    let links = hops().map(|(from, to)| format!(" connect s{from}.give -> s{to}.take"));
    write(folder, "ring.devs", [station.into()].into_iter().chain(members).chain(links).chain(["}".into()]));
    write(folder, "safe.tl", ["assert kept: always s0.n + s1.n <= 9"]);
    write(folder, "live.tl", ["assert visited: always eventually s0.n > 0"]);
    let moves: String = hops()
        .map(|(from, to)| format!(":: d_step {{ n[{from}] > 0; n[{from}]--; n[{to}]++; assert(n[0] + n[1] <= 9) }}\n"))
        .collect();
    let promela = format!("byte n[17] = {{9, 0}};\nactive proctype ring() {{\ndo\n{moves}od\n}}");
    write(folder, "safe.pml", [&promela]);
    write(folder, "live.pml", [&promela, "ltl visited { []<> (n[0] > 0) }"]);
    write(folder, "devstone.devs", [include_str!("../../specs/devstone.devs")]);
}
