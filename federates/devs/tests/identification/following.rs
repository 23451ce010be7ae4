use fastrand::Rng;
use fedmon_acceptor::{Names, Stamp, Step, Time, Verdict};
use fedmon_devs::{FollowOptions, Follower, Insight, Model};

use crate::machines::{Move, PORTS, Table, play};

fn random_run(rng: &mut Rng, table: &Table, names: &Names) -> Vec<(Step, String)> {
    let mut time = 0;
    let input = |_| {
        time += rng.i64(0..25);
        (Stamp::new(time.into(), rng.u64(0..2)), PORTS[rng.usize(..table.moves.len())])
    };
    let inputs: Vec<_> = (0..60).map(input).collect();
    play(&table.model(rng.usize(..table.ends.len())), names, &inputs, time.into())
}

/// A log has no step for an unobservable transition.
fn visible(steps: &[(Step, String)]) -> impl Iterator<Item = &(Step, String)> {
    steps.iter().filter(|(step, _)| step.events().next().is_some())
}

fn follower(model: Model, names: &Names) -> Follower {
    Follower::new(model, &FollowOptions::default(), names).unwrap()
}

#[test]
fn a_late_attach_keeps_the_true_state_and_narrows_to_it() {
    let mut narrowed = 0;
    for seed in 0..600 {
        let (rng, names) = (&mut Rng::with_seed(seed), Names::default());
        let mut table = Table::random(rng, true);
        for (lifetime, emit, _) in table.ends.iter_mut().flatten().filter(|_| seed % 2 == 0) {
            *emit = ["", "emit z", "emit y(0)", "emit y(0); emit z"][rng.usize(..4)].into();
            *lifetime *= u32::from(rng.usize(..5) > 0);
        }
        let (steps, mut follower) = (random_run(rng, &table, &names), follower(table.model(0), &names));
        for (step, state) in visible(&steps).skip(rng.usize(..20)) {
            follower.step(step);
            assert_eq!(follower.departures(), [], "seed {seed}");
            assert!(follower.possible().any(|own| own == *state), "seed {seed}, at {}", step.stamp);
        }
        narrowed += usize::from(follower.possible().len() == 1 && follower.first_known().is_some());
    }
    assert!(narrowed > 450, "{narrowed}");
}

/// A run is the model's exactly if some start state gives the same events for its inputs.
#[test]
fn a_planted_wrong_transition_is_caught_unless_the_model_can_do_the_same() {
    let mut caught = 0;
    for seed in 0..400 {
        let (rng, names) = (&mut Rng::with_seed(seed), Names::default());
        let table = Table::random(rng, seed % 2 == 0);
        let (mut faulty, count) = (table.clone(), table.ends.len());
        faulty.moves[0][rng.usize(..count)] = Move::Restart(rng.usize(..count));
        let steps = random_run(rng, &faulty, &names);
        let events = |steps: &[(Step, String)]| {
            let each = steps
                .iter()
                .flat_map(|(step, _)| step.events().map(|own| (step.stamp, names.text(own.name), own.data.to_vec())));
            each.collect::<Vec<_>>()
        };
        let seen = events(&steps);
        let inputs: Vec<_> = seen.iter().filter(|own| own.1 != "y").map(|own| (own.0, own.1.as_str())).collect();
        let end = steps[steps.len() - 1].0.stamp.time;

        let mut options = FollowOptions::default();
        options.from_start = true;
        let mut late = follower(table.model(0), &names);
        steps.iter().for_each(|(step, _)| drop(late.step(step)));
        for start in 0..count {
            let mut follower = Follower::new(table.model(start), &options, &names).unwrap();
            steps.iter().for_each(|(step, _)| drop(follower.step(step)));
            let times = |events: Vec<(Stamp, _, _)>| {
                events.into_iter().map(|(at, name, data)| (at.time, name, data)).collect::<Vec<_>>()
            };
            let is_the_models = times(events(&play(&table.model(start), &names, &inputs, end))) == times(seen.clone());
            assert_eq!(follower.verdict() == Verdict::Holds, is_the_models, "seed {seed}, from {start}");
            assert!(!is_the_models || late.verdict() == Verdict::Holds, "seed {seed}");
        }
        caught += usize::from(late.verdict() == Verdict::Violated);
    }
    assert!(caught > 100, "{caught}");
}

/// Follows steps such as `3 a`, and gives what it learns.
fn follow(members: &str, tolerance: i64, log: &[&str]) -> Vec<String> {
    let (names, mut options) = (Names::default(), FollowOptions::default());
    options.tolerance = tolerance.into();
    let mut follower =
        Follower::new(Model::parse(&format!("atomic M {{ {members} }}")).unwrap(), &options, &names).unwrap();
    let insights = log.iter().flat_map(|line| {
        let mut words = line.split(' ');
        let mut step = Step::new(Stamp::new(words.next().unwrap().parse::<Time>().unwrap(), 0));
        words.for_each(|event| step.emit(names.intern(event), []));
        follower.step(&step)
    });
    let told = insights.map(|insight| match insight {
        Insight::Known { at, state } => format!("{}: {state}", at.stamp),
        Insight::Departed(departure) => format!("{}: saw {}", departure.at.stamp, departure.cause),
        _ => unreachable!(),
    });
    told.collect()
}

#[test]
fn outputs_must_come_on_time() {
    let timer = "in a; out y, z; var s: {IDLE, BUSY}; on a { s = BUSY }
        internal when s == BUSY after 10 { emit y; emit z; s = IDLE }";
    assert_eq!(follow(timer, 0, &["0 a", "10 y", "10 z", "99"]), ["0: BUSY"]);
    assert_eq!(
        follow(timer, 0, &["0 a", "9 y z"])[1],
        "9: saw the output y and z in the state BUSY (sends y and z at 10)"
    );
    assert_eq!(
        follow(timer, 0, &["0 a", "11"])[1],
        "11: saw no output, though the last possible state, BUSY, ends with one"
    );
    assert!(follow(timer, 0, &["0 a", "10 a"])[1].starts_with("10: saw the input a and no output"));
    assert!(follow(timer, 0, &["0 a", "10 y", "11"])[1].starts_with("11: saw no output"));
    assert_eq!(follow(timer, 1, &["0 a", "9 y z", "20 a", "31 y z"]), ["0: BUSY"]);
    assert!(follow(timer, 1, &["0 a", "12 y z"])[1].starts_with("12: saw no output"));
    // A missing output narrows the estimate too.
    assert_eq!(follow(timer, 0, &["0", "10", "10.5"]), ["10.5: IDLE"]);
}

#[test]
fn a_silent_cycle_is_followed_over_any_gap() {
    let blinker = "in reset, ask; out odd; var s: 0..2; on reset { s = 0 }; on ask when s == 1 { s = 2 }
        internal when s < 2 after 1 { s = 1 - s }; internal when s == 2 after 0 { emit odd; s = 0 }";
    assert_eq!(follow(blinker, 0, &["0 reset", "1000000000001.5 ask", "1000000000001.5 odd"]), ["0: 0"]);
    assert!(
        follow(blinker, 0, &["0 reset", "1000000000000.5 ask", "1000000000000.5 odd"])[1]
            .contains("saw the output odd")
    );
}

#[test]
fn a_long_silent_cycle_is_followed_from_any_state() {
    let dial = "in ask; out top; var s: 0..499; var asked: bool; on ask when s == 499 { asked = true }
        internal when not asked after 1 { s = (s + 1) % 500 }; internal when asked after 0 { emit top; asked = false }";
    assert_eq!(follow(dial, 0, &["0", "1000000.5 ask", "1000000.5 top"]), ["1000000.5: [s = 499, asked = false]"]);
}

#[test]
fn choices_queues_and_random_delays_are_followed() {
    let server = "in job; out done, lost; var q: queue[2] of bool
        on job when q.length < 2 { q.push(true); continue }
        internal when q.length > 0 after exponential(3) { emit done; q.pop() }
        internal when q.length > 0 after 5 { emit lost; q.pop() }";
    assert_eq!(follow(server, 0, &["0", "6", "7 job", "8 job", "9.3 done", "14.3 lost"]), ["6: [q.length = 0]"]);
    assert!(follow(server, 0, &["0", "6", "7 job", "8 done", "9 done"])[1].contains("saw the output done"));
}

#[test]
fn a_run_without_the_models_events_is_not_said_to_hold() {
    let names = Names::default();
    let mut follower = follower(Model::parse("atomic M { in a; var s: bool }").unwrap(), &names);
    let mut step = Step::default();
    step.emit(names.intern("Pump.a"), []);
    follower.step(&step);
    assert_eq!(follower.verdict(), Verdict::Unknown);
    assert!(follower.warnings()[1].contains("its port `a` was never seen, but `Pump.a` was"));
}
