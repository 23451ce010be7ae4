//! The fast ways through JSON Lines and CSV, against the plain ones. A last line with no ending takes the plain way.

use fastrand::Rng;
use fedmon_acceptor::{Names, Step};
use fedmon_observer::trace::Reader;

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

const NUMBERS: &str = "0 7 -0 -12 1.5 2e3 1E-2 0.1234567891 9081726 90817263 908172635 123456789012345678 \
    -999999999999999999 9999999999999999999 99999999999999999999";

fn number(rng: &mut Rng) -> &'static str {
    pick(rng, &NUMBERS.split(' ').collect::<Vec<_>>())
}

fn json(rng: &mut Rng, depth: u8) -> String {
    let space = pick(rng, &["", " ", " ", "\t "]);
    let member = |rng: &mut Rng| {
        let key = pick(rng, &["time", "index", "federate", "event", "data", "set", "x", "y", "a: b", "é"]);
        let value = match (key, rng.u8(..8)) {
            ("time" | "index", 1..) | (_, 1) => number(rng).into(),
            ("federate" | "event", 1..) | (_, 2) => {
                pick(rng, &[r#""A""#, r#""B""#, r#""é""#, r#""""#, r#""\n""#, r#""2026-01-01""#]).into()
            }
            ("data" | "set", 4..) | (_, 3) if depth < 3 => json(rng, depth + 1),
            (_, 0) => format!("[{},{space}{}]", pick(rng, &["1", "null", "[2]"]), pick(rng, &["true", r#""t""#])),
            _ => pick(rng, &["true", "false", "null", "NaN"]).into(),
        };
        format!("\"{key}\":{space}{value}")
    };
    format!("{{{}}}", (0..rng.u8(1..4)).map(|_| member(rng)).collect::<Vec<_>>().join(&format!(",{space}")))
}

fn row(rng: &mut Rng, delimiter: &str) -> String {
    let cell = |rng: &mut Rng| {
        let number = number(rng);
        pick(rng, &["", "", "A", "true", "false", number, "007", "1,5", " x", "a b", "é", "\u{a0}y", "\"q\"", "null"])
    };
    [number(rng), cell(rng), cell(rng), cell(rng), cell(rng)].join(delimiter)
}

/// Each record with its line, or the error that ends them.
fn read(text: String, names: &Names) -> Vec<String> {
    let (mut reader, mut step) = (Reader::new("t", std::io::Cursor::new(text), None, names).unwrap(), Step::default());
    let mut records = Vec::new();
    loop {
        match reader.read(&mut step) {
            Ok(true) => records.push(format!("{step:?} {}", reader.error(""))),
            Ok(false) => return records,
            Err(error) => return [records, vec![error.to_string()]].concat(),
        }
    }
}

#[test]
fn a_line_means_the_same_whichever_way_it_is_read() {
    let (names, mut good) = (Names::default(), 0);
    for mut rng in (0..20_000).map(Rng::with_seed) {
        let delimiter = pick(&mut rng, &["", "", "", ",", ";", "\t"]);
        let (mut start, line) = match delimiter {
            "" => (r#"{"time": -99}"#.to_owned() + "\n", json(&mut rng, 0)),
            _ => (["time", "x", "federate", "event", "data"].join(delimiter) + "\n", row(&mut rng, delimiter)),
        };
        // What has been seen before is what is expected.
        let seen = format!("{start}{line}\n");
        if rng.bool() && read(seen.clone(), &names).iter().all(|record| record.starts_with("Step")) {
            start = seen;
        }
        let mut signs: Vec<_> = line.chars().collect();
        if rng.bool() {
            let at = rng.usize(..signs.len());
            signs.splice(
                at..at + rng.usize(..2),
                pick(&mut rng, &["", " ", "0", "/", "-", ".", "e", "\"", ",", ":", "{", "}", "[", "]", "\\"]).chars(),
            );
        }
        let text = start + &String::from_iter(signs);
        let plain = read(text.clone(), &names);
        assert_eq!(read(text.clone() + pick(&mut rng, &["\n", "\r\n"]), &names), plain, "{text}");
        good += usize::from(plain.iter().all(|record| record.starts_with("Step")));
    }
    assert!(good > 5_000, "{good}");
}
