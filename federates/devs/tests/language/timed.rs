//! The timed kernel.

use fedmon_acceptor::{Source, Time};
use fedmon_devs::{Model, ModelOptions, Run, RunOptions};

use crate::{model, run, run_with};

const ONCE: &str = "atomic Once(at, value = 0) { out go(v: 0..9); var done: bool
    internal when not done after at { emit go(value); done = true } }\n";

#[test]
fn the_shop_drops_a_job_and_its_timer_runs_on() {
    assert_eq!(
        run(include_str!("../../../../specs/shop.devs")),
        [
            "2.5: source.job server.job source.sent=1 server.status=BUSY",
            "5: source.job server.job source.sent=2 server.dropped=true",
            "6.5: server.done done server.status=IDLE",
            "7.5: source.job server.job source.sent=3 server.status=BUSY",
            "11.5: server.done done server.status=IDLE",
        ]
    );
}

#[test]
fn devstone_has_the_published_counts() {
    for (w, d) in [(1, 1), (2, 5), (7, 4), (20, 30)] {
        for (kind, count) in [
            ("LI", (w - 1) * (d - 1) + 1),
            ("HI", w * (w - 1) * (d - 1) / 2 + 1),
            ("HO", w * (w - 1) * (d - 1) / 2 + 1),
        ] {
            let mut options = ModelOptions::default();
            options.settings =
                vec![("KIND".into(), kind.into()), ("WIDTH".into(), w.to_string()), ("DEPTH".into(), d.to_string())];
            let source = Source::new("devstone.devs", include_str!("../../../../specs/devstone.devs"));
            let model = Model::load(source, &options, &mut |_, _| Ok(None)).unwrap();
            let mut run = Run::new(&model, &RunOptions::default(), None);
            while run.step().unwrap().is_some() {}
            assert_eq!(run.statistics().internal_transitions - 1, count, "{kind} {w} {d}");
        }
    }
}

#[test]
fn a_receiver_fires_first_and_then_takes_its_ports_in_their_order() {
    let text = ONCE.to_owned()
        + "atomic Log { in first(v: 0..9), second(v: 0..9); var seen: int = 0
             internal when seen == 0 after 1 { seen = 9 }
             on second(v) { seen = seen * 10 + v }
             on first(v) { seen = seen * 10 + v } }
           coupled Top { log: Log; p: Once(1, 1); q: Once(1, 2); r: Once(at: 1, value: 3)
             connect p.go -> log.second; connect r.go -> log.first; connect q.go -> log.first }";
    assert!(run(&text)[0].contains("log.seen=9231"), "{:?}", run(&text));
    let classic = run_with(&text, |options| options.classic = true);
    let stamps: Vec<_> =
        classic.iter().map(|line| (line.split(' ').next().unwrap(), line.rsplit('=').next().unwrap())).collect();
    assert_eq!(stamps, [("1:", "9"), ("1[1]:", "91"), ("1[2]:", "912"), ("1[3]:", "9123")]);
}

#[test]
fn what_an_input_does_to_the_timer() {
    let rings_at = |rules: &str| {
        let text = format!(
            "{ONCE}atomic Alarm {{ in poke; out ring; var n: 0..9 = 0; internal when n < 5 after 10 {{ emit ring; n = 9 }}; {rules} }}
             coupled Top {{ o: Once(4); alarm: Alarm; connect o.go -> alarm.poke }}"
        );
        run(&text).into_iter().find(|line| line.contains("ring")).map(|line| line.split(':').next().unwrap().to_owned())
    };
    for (rules, time) in [
        ("on poke when n == 3 { n = 1 }", Some("10")),
        ("on poke { n = 1 }", Some("14")),
        ("on poke { n = 1; continue }", Some("10")),
        ("on poke { if n == 1 { continue } }", Some("14")),
        ("on poke { n = 7; continue }", None),
        ("on poke { n = 7; continue }; internal when n == 7 after 1 { emit ring; n = 9 }", Some("5")),
        ("on poke { n = 1; continue }; internal when n == 1 after 1 { emit ring; n = 9 }", Some("10")),
        ("on poke { n = 1; continue }; internal when n == 1 after 0 { emit ring; n = 9 }", Some("4[1]")),
    ] {
        assert_eq!(rings_at(rules).as_deref(), time, "{rules}");
    }
}

#[test]
fn expressions_calculate_as_in_assertions() {
    for (of_type, expression, value) in [
        ("real", "0.1 + 0.2", "0.3"),
        ("real", "n / 2", "3.5"),
        ("int", "(n + 1) / 2", "4"),
        ("int", "floor(-n / 2) * 10 + -n % 5", "-37"),
        ("int", "abs(2 - n) + min(n, 3) + max(1, round(2.5)) + ceil(0.2)", "12"),
        ("bool", "n > 5 && !(n = 8) -> (n xor false) <-> true", "true"),
        ("real", "if n == 7 then sqrt(pow(3, 2)) + time else 1 / 0", "4.5"),
        ("real", "1500ms + 1min", "61.5"),
        ("{A, G, U}", "if n ≥ 7 then G else \"U\"", "G"),
    ] {
        let text = format!(
            "atomic A {{ var n: 0..9 = 7; var x: {of_type}; internal when n == 7 after 1.5 {{ x = {expression}; n = 0 }} }}"
        );
        assert_eq!(run(&text), [format!("1.5: n=0 x={value}")], "{expression}");
    }
}

#[test]
fn queues_show_their_length_and_their_places() {
    let text = "atomic A { out got(v: 0..9); var q: queue[3] of 0..9 = [5, 2]; var n: 0..3
        internal when n == 0 after 1 { q.push(3); q.sort(); n = 1 }
        internal when n == 1 after 1 { emit got(q.first); emit got(q.last); q.pop(); n = 2 }
        internal when n == 2 after 1 { for i in 0..1 { emit got(q[i]) }; q.clear(); n = 3 } }";
    assert_eq!(
        run(text),
        [
            "1: q.length=3 q[0]=2 q[1]=3 q[2]=5 n=1",
            "2: got(2) got(5) q.length=2 q[0]=3 q[1]=5 q[2]=_ n=2",
            "3: got(3) got(5) q.length=0 q[0]=_ q[1]=_ n=3"
        ]
    );
}

#[test]
fn delays_follow_their_distributions_and_a_seed_fixes_them_for_good() {
    for (delay, mean) in
        [("uniform(1, 3)", 2.0), ("exponential(5)", 5.0), ("normal(10, 1)", 10.0), ("normal(0, 1)", 0.798)]
    {
        let model = model(&format!("atomic A {{ var n: int; internal when n < 20000 after {delay} {{ n = n + 1 }} }}"));
        let mut run = Run::new(&model, &RunOptions::default(), None);
        while run.step().unwrap().is_some() {}
        assert!(
            (run.statistics().time.to_f64() / 20_000.0 / mean - 1.0).abs() < 0.02,
            "{delay}: {}",
            run.statistics().time
        );
    }
    let text = "atomic A { var n: 0..2; internal when n < 2 after exponential(1) { n = n + 1 } }; coupled Top { a: A }";
    assert_eq!(run_with(text, |options| options.seed = 7), ["1.088579695: a.n=1", "1.688350488: a.n=2"]);
}

#[test]
fn timing_is_recorded_on_request_and_until_includes_its_time() {
    let text = "atomic A { var n: 0..2; internal when n < 2 after 0.1 + n { n = n + 1 } }";
    assert_eq!(
        run_with(text, |options| options.timing = true),
        ["0.1: n=1 sigma=1.1 time_last=0.1 time_next=1.2", "1.2: n=2 sigma=inf time_last=1.2 time_next=inf"]
    );
    assert_eq!(run_with(text, |options| options.until = "0.1".parse::<Time>().ok()), ["0.1: n=1"]);
}

#[test]
fn a_step_that_cannot_be_taken_says_why() {
    for (body, fault) in [
        ("n = n + 2", "`a.n` would become 4, which is outside 0..3"),
        ("emit y(n + 1)", "`v` of `b.x` would be 3, which is outside 0..2"),
        ("emit y(n * 3)", "`v` of `a.y` would be 6, which is outside 0..5"),
        ("q.push(n); q.push(n)", "the queue `a.q` is full"),
        ("q.pop()", "the queue `a.q` is empty"),
        ("n = q.first", "in `a`, it reads an element that the queue does not have"),
        ("n = n / 4", "in `a`, 0.5 is not a whole number; use floor, ceil or round"),
        ("n = 1 % (n - 2)", "in `a`, it divides by zero"),
        ("n = 3", "`a` has a negative delay, -1"),
        ("n = 2", "an endless zero-time loop at time 0, in `a`"),
    ] {
        let text = format!(
            "atomic A {{ out y(v: 0..5); var n: 0..3 = 2; var q: queue[1] of 0..3; internal after 2 - n {{ {body} }} }}
             atomic B {{ in x(v: 0..2) }}; coupled Top {{ a: A; b: B; connect a.y -> b.x }}"
        );
        assert_eq!(run_with(&text, |options| options.max_instant_firings = 50).last().unwrap(), fault);
    }
}
