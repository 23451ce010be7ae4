use std::collections::BTreeSet;

use fastrand::Rng;
use fedmon_acceptor::{Names, Time};
use fedmon_devs::{Machine, Model, Obstacle, SyncMethod, SyncOptions};

use crate::machines::{Table, play};

const METHODS: [SyncMethod; 3] = [SyncMethod::Tree, SyncMethod::Greedy, SyncMethod::Cycle];

/// The length of a shortest trace, by plain search.
fn shortest(table: &Table, from: &BTreeSet<usize>, to: Option<usize>) -> Option<usize> {
    let (mut level, mut seen) = (vec![from.clone()], BTreeSet::new());
    for length in 0.. {
        if level.iter().any(|set| set.len() == 1 && to.is_none_or(|to| set.contains(&to))) {
            return Some(length);
        }
        let image =
            |set: &BTreeSet<usize>, port| set.iter().map(|&state| table.next(port, state)).collect::<BTreeSet<_>>();
        let images = level.iter().flat_map(|set| (0..table.moves.len()).map(move |port| image(set, port)));
        level = images.filter(|set| seen.insert(set.clone())).collect();
        if level.is_empty() {
            break;
        }
    }
    None
}

#[test]
fn each_trace_ends_in_its_target_from_every_state_with_no_output() {
    let (mut played, mut refused, mut with_timers) = (0, 0, 0);
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let table = Table::random(rng, seed % 2 == 0);
        let models: Vec<_> = (0..table.ends.len()).map(|start| table.model(start)).collect();
        let from: BTreeSet<_> = (0..models.len()).filter(|&state| seed % 3 > 0 || state == 0 || rng.bool()).collect();
        let to = rng.bool().then(|| rng.usize(..models.len()));
        let (machine, least) = (Machine::of(&models[0]).unwrap(), shortest(&table, &from, to));
        let mut options = SyncOptions::default();
        (options.from, options.to) = (from.iter().map(usize::to_string).collect(), to.map(|to| to.to_string()));

        for method in METHODS {
            options.method = method;
            let trace = match machine.synchronize(&options).unwrap().trace {
                Ok(trace) => trace,
                Err(obstacle) => {
                    assert_eq!(least, None, "seed {seed}: {obstacle}");
                    if let Obstacle::NeverMerged(a, b) = obstacle {
                        assert_eq!(shortest(&table, &[a, b].map(|own| own.parse().unwrap()).into(), None), None);
                    }
                    refused += 1;
                    continue;
                }
            };
            assert!(method != SyncMethod::Tree || Some(trace.inputs().len()) == least, "seed {seed}");
            assert!(options.to.as_ref().is_none_or(|to| to == trace.target()), "seed {seed}");
            with_timers += usize::from(trace.inputs().any(|input| input.timer.is_some()));
            let inputs: Vec<_> = trace.inputs().map(|input| (input.stamp, input.port)).collect();
            for &start in &from {
                let names = Names::default();
                let steps = play(&models[start], &names, &inputs, inputs.last().map_or(Time::ZERO, |last| last.0.time));
                assert_eq!(
                    (steps.len(), &steps[inputs.len()].1[..]),
                    (inputs.len() + 1, trace.target()),
                    "seed {seed}"
                );
                assert!(steps.iter().flat_map(|(step, _)| step.events()).all(|event| names.text(event.name) != "y"));
                played += 1;
            }
        }
    }
    assert!(played > 2_000 && refused > 100 && with_timers > 30, "{played} {refused} {with_timers}");
}

#[test]
fn cerny_machines_need_the_square_and_the_tree_stops_at_its_limit() {
    for count in 2..=12 {
        let machine = Machine::of(&Table::cerny(count).model(0)).unwrap();
        let mut options = SyncOptions::default();
        for method in METHODS {
            options.method = method;
            let length = machine.synchronize(&options).unwrap().trace.unwrap().inputs().len();
            let most = if method == SyncMethod::Tree { (count - 1).pow(2) } else { count * (count * count - 1) / 6 };
            assert!(((count - 1).pow(2)..=most).contains(&length), "{count} states, {method:?}: {length}");
        }
        (options.method, options.max_nodes) = (SyncMethod::Tree, Some(8));
        let stopped =
            matches!(machine.synchronize(&options).unwrap().trace, Err(Obstacle::Limit { nodes: 8, greedy: Some(_) }));
        assert_eq!(stopped, count > 3, "{count} states");
    }
}

#[test]
fn inputs_with_data_and_the_shortest_lifetimes_get_a_trace() {
    let text = "atomic M { in go(to: {L, R}); var s: 0..2
        on go(side) when side == L { s = max(s - 1, 0) }
        internal when s == 1 after 1ns { s = 2 } }";
    let machine = Machine::of(&Model::parse(text).unwrap()).unwrap();
    let lines = machine.synchronize(&SyncOptions::default()).unwrap().trace.unwrap().json_lines();
    assert_eq!(lines.lines().next(), Some(r#"{"time": 0, "index": 1, "event": "go", "data": {"to": "L"}}"#));
}

#[test]
fn a_model_that_is_no_machine_is_told_why() {
    for (members, why) in [
        ("in a", "it has no variable"),
        ("var s: bool; var t: bool", "more than one variable"),
        ("var s: queue[2] of bool", "its state is a queue"),
        ("var s: real", "`s` has more than 10000 values"),
        ("var s: {A, B}; internal when s == B after 0 { s = A }", "B has a lifetime of 0"),
        ("var s: bool; internal after exponential(1) { }", "a lifetime is random"),
        ("in a; var s: bool; on a when time > 3 { s = true }", "depends on the time"),
        ("in a; var s: {A, B}; on a { s = A }; on a when s == B { s = B }", "`a` can take B to A or to B"),
        ("var s: bool; internal after 1 { s = true }; internal after 1 { s = false }", "two internal rules"),
        ("in a; var s: 0..2; on a { s = s + 1 }", "a rule fails in the state 2: `s` would become 3"),
        ("in a(x: real); var s: bool", "more than 1000 inputs"),
    ] {
        let fault = Machine::of(&Model::parse(&format!("atomic M {{ {members} }}")).unwrap()).unwrap_err();
        assert!(fault.message.contains(why), "{members}: {fault}");
    }
    let coupled = Model::parse("atomic A { var s: bool }\ncoupled C { a: A }").unwrap();
    assert!(Machine::of(&coupled).unwrap_err().message.ends_with("it is a coupled model"));
}
