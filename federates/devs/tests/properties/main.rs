//! Seeded random models, against the definitions.

mod naive;
mod random;
mod reduction;

use std::collections::BTreeSet;

use fastrand::Rng;
use fedmon_acceptor::{Monitor, Names, Spec, Step, Value, Verdict};
use fedmon_devs::{ExploreOptions, Model, Run, RunOptions, explore};

use self::naive::{Graph, Observation};

fn options(classic: bool, fairness: bool) -> ExploreOptions {
    let mut options = ExploreOptions::default();
    (options.classic, options.fairness, options.threads) = (classic, fairness, 1);
    options
}

/// `c2.s` is component 2 and `s`, also inside `pair`.
fn split(name: &str) -> Option<(usize, &str)> {
    let (component, rest) = name.trim_start_matches("pair.").strip_prefix('c')?.split_once('.')?;
    Some((component.parse().ok()?, rest))
}

fn observations<'a>(steps: impl IntoIterator<Item = &'a Step>, names: &Names, components: usize) -> Vec<Observation> {
    let mut state = vec![usize::MAX; components];
    let sight = |step: &Step| {
        for (name, value) in step.assignments() {
            let Some(Value::Int(value)) = value else { panic!("{value:?}") };
            state[split(&names.text(*name)).unwrap().0] = *value as usize;
        }
        let output = |name: &str| {
            split(name).and_then(|(own, port)| Some((own, random::OUTPUTS.iter().position(|known| *known == port)?)))
        };
        let mut emitted: Vec<_> = step.events().filter_map(|event| output(&names.text(event.name))).collect();
        emitted.sort_unstable();
        Observation { state: state.clone(), emitted }
    };
    steps.into_iter().map(sight).collect()
}

fn is_path(graph: &Graph, path: &[Observation]) -> bool {
    path[0] == Observation { state: vec![0; path[0].state.len()], emitted: Vec::new() }
        && path.windows(2).all(|pair| graph[&pair[0].state].iter().any(|(sight, _)| *sight == pair[1]))
}

/// The components that are enabled and make no progress in each of these steps, however it is taken.
fn starved(graph: &Graph, steps: &[Observation]) -> Vec<usize> {
    let passes = |own: &usize, pair: &[Observation]| {
        graph[&pair[0].state].iter().all(|(sight, passed)| *sight != pair[1] || passed.contains(own))
    };
    (0..steps[0].state.len()).filter(|own| steps.windows(2).all(|pair| passes(own, pair))).collect()
}

/// Extends `path` at random until a state repeats. Returns the index at which its cycle starts.
fn random_walk(rng: &mut Rng, graph: &Graph, path: &mut Vec<Observation>) -> usize {
    let start = path.len() - 1 + rng.usize(..6);
    loop {
        let steps = &graph[&path[path.len() - 1].state];
        path.push(rng.choice(steps).unwrap().0.clone());
        if let Some(earlier) =
            (start..path.len() - 1).find(|&earlier| path[earlier].state == path[path.len() - 1].state)
        {
            return earlier + 1;
        }
    }
}

#[test]
fn the_explored_graph_is_that_of_the_definitions_and_every_timed_run_is_a_path_of_it() {
    let mut timed_steps = 0;
    for seed in 0..300 {
        let (drawn, classic) = (random::model(&mut Rng::with_seed(seed)), seed % 2 == 0);
        let text = drawn.text(seed % 3 == 0);
        let (model, graph) = (Model::parse(&text).unwrap(), naive::graph(&drawn, classic));
        let mut exploring = options(classic, true);
        exploring.picture = true;
        let picture = explore(&model, None, &exploring, &|_| true).unwrap().picture.unwrap();
        let state = |node: usize| {
            picture.nodes[node]
                .iter()
                .map(|line| line.rsplit(' ').next().unwrap().parse().unwrap())
                .collect::<Vec<usize>>()
        };
        let output = |line: &String| {
            let (own, port) = split(line)?;
            Some((own, random::OUTPUTS.iter().position(|known| port.starts_with(known))?))
        };
        let edge = |(from, to, label): &(usize, usize, Vec<String>)| {
            let mut emitted: Vec<_> = label.iter().filter_map(output).collect();
            emitted.sort_unstable();
            (state(*from), Observation { state: state(*to), emitted })
        };
        let defined =
            graph.iter().flat_map(|(from, steps)| steps.iter().map(|(sight, _)| (from.clone(), sight.clone())));
        assert_eq!(picture.edges.iter().map(edge).collect::<BTreeSet<_>>(), defined.collect(), "{text}");

        for seed in 0..4 {
            let (names, mut running) = (Names::default(), RunOptions::default());
            (running.seed, running.classic) = (seed, classic);
            let mut run = Run::new(&model, &running, Some(&names));
            let steps: Vec<_> = std::iter::from_fn(|| run.step().unwrap().cloned()).take(60).collect();
            assert!(is_path(&graph, &observations(&steps, &names, drawn.components.len())), "seed {seed}\n{text}");
            timed_steps += steps.len();
        }
    }
    assert!(timed_steps > 30_000, "{timed_steps}");
}

#[test]
fn a_counterexample_is_a_fair_path_that_the_formula_is_false_of_and_no_such_path_is_missed() {
    let mut seen = [0; 3];
    for seed in 0..250 {
        let rng = &mut Rng::with_seed(seed);
        let (drawn, classic, fairness) = (random::model(rng), seed % 2 == 0, seed % 4 < 2);
        let count = drawn.components.len();
        let formulas: Vec<_> =
            (0..8).map(|_| random::formula(rng, count, 3, &["always", "always", "eventually", "next"])).collect();
        let (text, graph) = (drawn.text(false), naive::graph(&drawn, classic));
        let spec = Spec::parse(&random::spec(&formulas)).unwrap();
        let found =
            explore(&Model::parse(&text).unwrap(), Some(&spec), &options(classic, fairness), &|_| true).unwrap();

        for (formula, proof) in formulas.iter().zip(&found.assertions) {
            let context = format!("seed {seed}: {formula}\n{text}");
            let Some(path) = &proof.counterexample else {
                assert_eq!(proof.verdict, Verdict::Satisfied, "{context}");
                for _ in 0..20 {
                    let mut path = vec![Observation { state: vec![0; count], emitted: Vec::new() }];
                    let cycle = random_walk(rng, &graph, &mut path);
                    let counts = !fairness || starved(&graph, &path[cycle - 1..]).is_empty();
                    assert!(!counts || naive::holds(formula, &path[..cycle], &path[cycle..]), "{context}{path:?}");
                }
                seen[0] += 1;
                continue;
            };
            let mut steps = observations(path.prefix.iter().chain(&path.cycle), spec.names(), count);
            assert!(is_path(&graph, &steps), "{context}");
            let mut cycle = path.prefix.len();
            if path.cycle.is_empty() {
                cycle = random_walk(rng, &graph, &mut steps);
            } else {
                assert_eq!(steps[cycle - 1].state, steps[steps.len() - 1].state, "{context}");
                assert!(!fairness || starved(&graph, &steps[cycle - 1..]).is_empty(), "{context}");
            }
            assert!(!naive::holds(formula, &steps[..cycle], &steps[cycle..]), "{context}{steps:?}");
            seen[1 + usize::from(path.cycle.is_empty())] += 1;
        }
    }
    assert!(seen.iter().all(|&count| count > 100), "{seen:?}");
}

#[test]
fn an_assertion_with_time_bounds_is_satisfied_only_if_no_timed_run_breaks_it() {
    let operators = ["always", "always[0, 2]", "always[1, 3]", "eventually[0, 2]", "eventually[1, 2]", "next[0, 1]"];
    let mut proved = 0;
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let drawn = random::model(rng);
        let formulas: Vec<_> = (0..12).map(|_| random::formula(rng, drawn.components.len(), 3, &operators)).collect();
        let text = random::spec(&formulas).replace("once", ["once[0, 1]", "once[1, 2]"][seed as usize % 2]);
        let (model, spec) = (Model::parse(&drawn.text(false)).unwrap(), Spec::parse(&text).unwrap());
        let found = explore(&model, Some(&spec), &options(false, false), &|_| true).unwrap();
        for seed in 0..4 {
            let (mut monitor, mut running) = (Monitor::new(&spec), RunOptions::default());
            running.seed = seed;
            let mut run = Run::new(&model, &running, Some(spec.names()));
            std::iter::from_fn(|| run.step().unwrap().cloned()).take(60).for_each(|step| monitor.step(&step).unwrap());
            for (proof, judged) in found.assertions.iter().zip(monitor.outcome().assertions) {
                if proof.formula.contains(", ") {
                    assert_ne!(proof.verdict, Verdict::Violated, "{}", proof.formula);
                    let is_proved = proof.verdict == Verdict::Satisfied;
                    assert!(
                        !is_proved || judged.verdict != Verdict::Violated,
                        "{}\n{}",
                        proof.formula,
                        drawn.text(false)
                    );
                    proved += u32::from(is_proved);
                }
            }
        }
    }
    assert!(proved > 200, "{proved}");
}

#[test]
fn the_number_of_threads_changes_no_result() {
    let model = Model::parse(
        "atomic Dial { out carry; var n: 0..13 = 0; internal after 1 { if n == 13 { emit carry }; n = (n + 1) % 14 } }
         coupled Lock { dial[5]: Dial }",
    );
    let spec = "assert far: never (dial[0].n == 9 and dial[3].n == 7 and dial[4].n == 5)
        assert stuck: eventually always dial[1].n < 13
        assert turns: always (dial[2].n == 3 -> eventually dial[2].carry)";
    let (model, spec) = (model.unwrap(), Spec::parse(spec).unwrap());
    let result = |threads| {
        let mut exploring = options(true, true);
        (exploring.threads, exploring.max_states) = (threads, Some(80_000));
        let found = explore(&model, Some(&spec), &exploring, &|_| true).unwrap();
        assert_eq!(found.assertions[0].counterexample.as_ref().unwrap().prefix.len(), 22);
        format!("{:?}", (found.states, found.transitions, found.assertions))
    };
    assert_eq!(result(1), result(3));
}
