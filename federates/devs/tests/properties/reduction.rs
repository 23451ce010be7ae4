//! A reduced search against the full one.

use fastrand::Rng;
use fedmon_acceptor::{Spec, Verdict};
use fedmon_devs::{Exploration, FindingKind, Model, explore};

use crate::{is_path, naive, observations, options, random, random_walk, starved};

/// `SEEDS=20000` in the environment makes a long run.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SEEDS").map_or(usual, |count| count.parse().unwrap())
}

/// Gives the reduced search, once it has the verdicts of the full one.
fn agreed(model: &str, spec: &Spec, seed: u64) -> Exploration {
    let parsed = Model::parse(model).unwrap_or_else(|error| panic!("{error:?}\n{model}"));
    let mut exploring = options(seed.is_multiple_of(2), seed % 4 < 2);
    let full = explore(&parsed, Some(spec), &exploring, &|_| true).unwrap();
    exploring.reduce = true;
    let reduced = explore(&parsed, Some(spec), &exploring, &|_| true).unwrap();

    let fails = |found: &Exploration| found.findings.iter().any(|finding| finding.kind == FindingKind::Fault);
    assert_eq!(fails(&reduced), fails(&full), "seed {seed}\n{model}");
    if !fails(&full) {
        for (own, expected) in reduced.assertions.iter().zip(&full.assertions) {
            assert_eq!(
                (own.verdict, own.vacuous),
                (expected.verdict, expected.vacuous),
                "seed {seed}: {}\n{model}",
                own.formula
            );
        }
    }
    assert!(!fails(&full) || reduced.assertions.iter().all(|own| own.verdict != Verdict::Satisfied));
    reduced
}

#[test]
fn a_reduced_search_has_the_same_verdicts_and_its_counterexamples_are_paths_of_the_whole_model() {
    let (mut sliced, mut ordered) = (0, 0);
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let mut drawn = random::model(rng);
        drawn.connections.truncate(rng.usize(..6));
        let (count, text) = (drawn.components.len(), drawn.text(false));
        let operators: &[_] = if seed % 3 == 0 { &["always", "eventually", "next"] } else { &["always", "eventually"] };
        let formula = |rng: &mut Rng| {
            let (components, depth) = (rng.usize(1..=count), rng.usize(1..4));
            random::formula(rng, components, depth, operators)
        };
        let formulas: Vec<_> = (0..6).map(|_| formula(rng)).collect();
        let spec = Spec::parse(&random::spec(&formulas)).unwrap();
        let found = agreed(&text, &spec, seed);

        let graph = naive::graph(&drawn, found.classic);
        for (formula, proof) in formulas.iter().zip(&found.assertions) {
            let Some(path) = &proof.counterexample else { continue };
            let context = format!("seed {seed}: {formula}\n{text}");
            let mut steps = observations(path.prefix.iter().chain(&path.cycle), spec.names(), count);
            assert!(is_path(&graph, &steps), "{context}{steps:?}");
            let mut cycle = path.prefix.len();
            if path.cycle.is_empty() {
                cycle = random_walk(rng, &graph, &mut steps);
            } else {
                assert_eq!(steps[cycle - 1].state, steps[steps.len() - 1].state, "{context}");
                assert!(!found.fairness || starved(&graph, &steps[cycle - 1..]).is_empty(), "{context}");
            }
            assert!(!naive::holds(formula, &steps[..cycle], &steps[cycle..]), "{context}{steps:?}");
        }
        let used = found.reductions.unwrap();
        (sliced, ordered) = (sliced + u32::from(used.components), ordered + u32::from(used.partial_order));
    }
    assert!(sliced > 100 && ordered > 5, "{sliced} {ordered}");
}

fn pick<'t>(rng: &mut Rng, choices: &[&'t str]) -> &'t str {
    choices[rng.usize(..choices.len())]
}

/// An array of workers with a second variable, which report to a tally. Some are told apart, and some can fail.
fn crew(rng: &mut Rng) -> String {
    let mut worker = String::new();
    for stage in 0..4 {
        for _ in 0..rng.usize(usize::from(stage < 2)..3) {
            let guard = pick(rng, &["", "", "", " and h == 0", " and h == 1"]);
            let delay = pick(rng, &["1", "1", "1", "2", "0", "h"]);
            let effect = pick(rng, &["", "", "", "emit done; ", "emit done; ", "h = 1 - h; ", "emit told(h); "]);
            let next = if rng.u8(..4) == 0 { rng.usize(..4) } else { (stage + 1).min(3) };
            worker += &format!("  internal when s == {stage}{guard} after {delay} {{ {effect}s = {next} }}\n");
        }
    }
    worker += pick(rng, &["", "  on go when s == 3 { s = 0 }\n", "  on go { continue; h = 1 - h }\n"]);
    let counting = pick(rng, &["n = min(n + 1, 3)", "n = (n + 1) % 4", "continue; n = min(n + 1, 3)", "n = n + 1"]);
    let hearing = pick(rng, &["k = v", "k = max(k, v)", "k = (k + v) % 2", "k = v; n = 0"]);
    let acting =
        pick(rng, &["", "", "internal when n == 2 after 1 { emit go; n = 0 }", "internal after 1 { k = 1 - k }"]);
    let mut wires = String::new();
    for wire in ["worker[i].done -> tally.done", "worker[i].told -> tally.told", "tally.go -> worker[i].go"] {
        match rng.u8(..6) {
            0 => {}
            1 => wires += &format!("  for i in 0..1 {{ connect {wire} }}\n"),
            _ => wires += &format!("  for i in 0..2 {{ connect {wire} }}\n"),
        }
    }
    wires += pick(rng, &["", "", "", "  connect worker[0].done -> worker[1].go\n"]);
    format!(
        "atomic Worker {{\n  in go\n  out done, told(v: 0..1)\n  var s: 0..3 = 0\n  var h: 0..1 = 0\n{worker}}}
         atomic Tally {{\n  in done, told(v: 0..1)\n  out go\n  var n: 0..3 = 0\n  var k: 0..1 = 0
           on done {{ {counting} }}\n  on told(v) {{ {hearing} }}\n  {acting}\n}}
         coupled Crew {{\n  worker[3]: Worker\n  tally: Tally\n{wires}}}\n"
    )
}

fn crew_assertion(rng: &mut Rng) -> String {
    let atom = |rng: &mut Rng| match rng.u8(..10) {
        0..=4 => format!("tally.n {} {}", pick(rng, &["==", "<", ">=", "!="]), rng.u8(..4)),
        5 => format!("tally.k == {}", rng.u8(..2)),
        6 => pick(rng, &["tally.done", "tally.go", "prev(tally.n) < tally.n", "once tally.n == 2"]).into(),
        7 => format!("worker[{}].done", rng.u8(..3)),
        _ => format!("worker[{}].s == {}", rng.u8(..3), rng.u8(..4)),
    };
    let shapes = [
        "always P",
        "never (P and Q)",
        "eventually P",
        "always eventually P",
        "eventually always P",
        "always (P -> eventually Q)",
        "always (P -> next Q)",
        "always (P -> always Q)",
        "P until Q",
        "always (P -> Q unless not P)",
        "next next P",
        "(always eventually P) -> (always eventually Q)",
    ];
    pick(rng, &shapes).replace('P', &format!("({})", atom(rng))).replace('Q', &format!("({})", atom(rng)))
}

#[test]
fn symmetry_and_dropped_variables_change_no_verdict_and_hide_no_fault() {
    let mut counts = [0; 4];
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let model = crew(rng);
        let spec: String = (0..4).map(|number| format!("assert a{number}: {}\n", crew_assertion(rng))).collect();
        let found = agreed(&model, &Spec::parse(&spec).unwrap(), seed);
        let used = found.reductions.unwrap();
        let seen = [used.symmetry, used.variables, used.partial_order, !found.findings.is_empty()];
        counts.iter_mut().zip(seen).for_each(|(count, seen)| *count += u32::from(seen));
    }
    assert!(counts.iter().all(|&count| count > 10), "{counts:?}");
}
