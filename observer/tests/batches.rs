//! Records that are read in batches, beside the same records read one by one.

use fastrand::Rng;
use fedmon_acceptor::{Names, Outcome, Step};
use fedmon_observer::trace::{Merge, Reader};

/// Each line's time is put in place of `T`. The last few are rare, and end a run of plain records.
const FORMATS: [(&str, [&str; 8]); 3] = [
    (
        "",
        [
            r#"{"time": T, "p": true, "x": 1.5}"#,
            r#"{"time": T, "event": "open", "data": {"f": "a long name that is on the heap", "n": 3}}"#,
            r#"{"time": T, "event": "opens", "data": [1, null]}"#,
            r#"{"time": T, "x": 2, "federate": "A", "event": "a_name_of_over_16_bytes"}"#,
            r#"{"time": T, "x": [1, 2], "data": 5}"#,
            r#"{"time": T.0000000001, "p": "é\n"}"#,
            r#"{"time": T, "index": 90000}"#,
            "",
        ],
    ),
    (
        "time,federate,event,data.n,p\n",
        [
            "T,,,,true",
            "T,,open,3,1.5",
            "T,A,,,BUSY",
            "T,B,open,x,",
            "T,A,open,3,\"a,\nb\"",
            "T.0000000001,,,,[1]",
            ",,,,",
            "",
        ],
    ),
    (
        "",
        [
            "@T",
            "@T p() s",
            "@T open(a.txt,-3) close(1.5)",
            "@T open(007,true)(b) # comment",
            "@T open(\"a b\", c);",
            "@T p\n  (1) @T.0000000001",
            "@T open(é) ",
            "",
        ],
    ),
];

fn trace(rng: &mut Rng, (header, lines): (&str, [&str; 8])) -> String {
    let (mut text, mut time, ending) = (header.to_owned(), 0, if rng.u8(..4) == 0 { "\r\n" } else { "\n" });
    for _ in 0..3_000 {
        time += rng.i64(0..3) - i64::from(rng.u16(..9_000) == 0) * 5;
        let choices = if rng.u8(..20) == 0 { 8 } else { 4 };
        let line = rng.usize(..choices);
        text += &(lines[line].replace("T", &time.to_string()) + ending);
    }
    text
}

#[test]
fn batches_give_the_steps_and_the_findings_of_single_records() {
    let mut count = 0;
    for seed in 0..24 {
        let (rng, names) = (&mut Rng::with_seed(seed), Names::default());
        let texts: Vec<_> = (0..1 + seed % 4 / 3).map(|file| trace(rng, FORMATS[(seed + file) as usize % 3])).collect();
        let read = |is_batched: bool| {
            let open = |text: &String| Reader::new("run", std::io::Cursor::new(text.clone()), None, &names).unwrap();
            let (mut merge, mut steps) = (Merge::new(texts.iter().map(open).collect()), Vec::<Step>::new());
            if is_batched {
                merge.read_ahead(|step| {
                    steps.push(step.clone());
                    true
                });
            }
            steps.extend(std::iter::from_fn(|| merge.next_step().cloned()));
            let mut outcome = Outcome::default();
            merge.finish(&names, &mut outcome);
            // How far another file has been read at an error is chance.
            if texts.len() > 1 && !outcome.errors.is_empty() {
                (outcome.warnings, outcome.errors) = (Vec::new(), vec!["some error".into()]);
            }
            (steps, outcome.warnings, outcome.errors)
        };
        let (single, batched) = (read(false), read(true));
        assert!(single == batched, "seed {seed}: {:?} and {:?}", (&single.1, &single.2), (&batched.1, &batched.2));
        count += single.0.len();
    }
    assert!(count > 40_000, "{count}");
}
