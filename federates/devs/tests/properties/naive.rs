//! The untimed semantics and the logic, straight from their definitions.

use std::collections::{BTreeMap, BTreeSet};

use crate::random::{Formula, Model, RANGE, Rule};

pub(crate) type State = Vec<usize>;

/// What assertions can see of a step.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Observation {
    pub(crate) state: State,
    /// Each a component and its output, sorted.
    pub(crate) emitted: Vec<(usize, usize)>,
}

/// A step, and the components that could have fired and were passed over.
pub(crate) type Graph = BTreeMap<State, BTreeSet<(Observation, Vec<usize>)>>;

fn is_instant(rule: &Rule, s: usize) -> bool {
    rule.delay == "0" || (rule.delay == "s" && s == 0)
}

fn candidates(rules: &[Rule], s: usize) -> Vec<&Rule> {
    let enabled: Vec<_> = rules.iter().filter(|rule| rule.input.is_none() && rule.when.contains(&s)).collect();
    let urgent = enabled.iter().any(|rule| is_instant(rule, s));
    enabled.into_iter().filter(|rule| is_instant(rule, s) == urgent).collect()
}

fn next(rule: &Rule, s: usize, datum: usize) -> usize {
    (rule.next + if rule.input == Some(1) { datum } else { s * usize::from(rule.adds) }) % RANGE
}

fn steps(model: &Model, state: &State, classic: bool) -> BTreeSet<(Observation, Vec<usize>)> {
    let all: Vec<_> = model.components.iter().zip(state).map(|(rules, &s)| candidates(rules, s)).collect();
    let able: Vec<_> = (0..all.len()).filter(|&own| !all[own].is_empty()).collect();
    let urgent: Vec<_> = able.iter().copied().filter(|&own| is_instant(all[own][0], state[own])).collect();
    let mut firings: Vec<Vec<(usize, &Rule)>> = vec![Vec::new()];
    for &own in &able {
        let with = firings
            .iter()
            .flat_map(|firing| all[own].iter().map(move |&rule| [firing.clone(), vec![(own, rule)]].concat()));
        firings.extend(with.collect::<Vec<_>>());
    }
    firings.retain(|firing| match classic {
        _ if able.is_empty() => true,
        true => firing.len() == 1,
        false if urgent.is_empty() => !firing.is_empty(),
        false => firing.iter().map(|(own, _)| *own).eq(urgent.iter().copied()),
    });

    let mut found = BTreeSet::new();
    for firing in firings {
        let (mut after, mut emitted, mut inbox) = (state.clone(), Vec::new(), Vec::new());
        for &(own, rule) in &firing {
            after[own] = next(rule, state[own], 0);
            for &output in &rule.emits {
                emitted.push((own, output));
                inbox.extend(
                    model
                        .connections
                        .iter()
                        .filter(|link| link[..2] == [own, output])
                        .map(|link| (link[2], link[3], state[own])),
                );
            }
        }
        emitted.sort_unstable();
        inbox.sort_by_key(|&(receiver, input, _)| (receiver, input));
        let passed: Vec<_> = able.iter().copied().filter(|own| firing.iter().all(|(other, _)| other != own)).collect();
        let mut ways = BTreeSet::from([(after, passed)]);
        for (receiver, input, datum) in inbox {
            for (before, passed) in std::mem::take(&mut ways) {
                let s = before[receiver];
                let takers: Vec<_> = model.components[receiver]
                    .iter()
                    .filter(|rule| rule.input == Some(input) && rule.when.contains(&s))
                    .collect();
                ways.extend(takers.is_empty().then(|| (before.clone(), passed.clone())));
                for rule in takers {
                    let mut after = before.clone();
                    after[receiver] = next(rule, s, datum);
                    ways.insert((
                        after,
                        passed.iter().copied().filter(|&own| own != receiver || rule.continues).collect(),
                    ));
                }
            }
        }
        found.extend(ways.into_iter().map(|(state, passed)| (Observation { state, emitted: emitted.clone() }, passed)));
    }
    found
}

pub(crate) fn graph(model: &Model, classic: bool) -> Graph {
    let (mut graph, mut open) = (Graph::new(), vec![vec![0; model.components.len()]]);
    while let Some(state) = open.pop() {
        graph.entry(state).or_insert_with_key(|state| {
            let steps = steps(model, state, classic);
            open.extend(steps.iter().map(|(sight, _)| sight.state.clone()));
            steps
        });
    }
    graph
}

/// Whether a formula is true of `prefix`, and then `cycle` for ever.
pub(crate) fn holds(formula: &Formula, prefix: &[Observation], cycle: &[Observation]) -> bool {
    // After so many rounds, the past of a shallow formula repeats too.
    let word: Vec<_> = prefix.iter().chain(cycle.iter().cycle().take(8 * cycle.len())).collect();
    truths(formula, &word, word.len() - cycle.len())[0]
}

fn truths(formula: &Formula, word: &[&Observation], back_to: usize) -> Vec<bool> {
    let (of, all) = (|operand| truths(operand, word, back_to), vec![true; word.len()]);
    let future = |at: usize| (at..word.len()).chain(back_to..word.len());
    let until = |hold: &[bool], goal: &[bool], at: usize| {
        future(at).find(|&later| goal[later] || !hold[later]).map(|later| goal[later])
    };
    let since = |hold: &[bool], goal: &[bool], at: usize| {
        (0..=at).rev().find(|&then| goal[then] || !hold[then]).is_some_and(|then| goal[then])
    };
    let (left, right) = match formula {
        Formula::Unary(_, operand) => (all, of(operand)),
        Formula::Binary(_, pair) => (of(&pair[0]), of(&pair[1])),
        _ => Default::default(),
    };
    let truth = |at: usize| match *formula {
        Formula::Value(component, value) => word[at].state[component] == value,
        Formula::Changed(component) => at > 0 && word[at - 1].state[component] != word[at].state[component],
        Formula::Emits(component, output) => word[at].emitted.contains(&(component, output)),
        Formula::Unary(op, _) | Formula::Binary(op, _) => match op {
            "not" => !right[at],
            "and" => left[at] && right[at],
            "or" => left[at] || right[at],
            "->" => !left[at] || right[at],
            "next" => right[future(at).nth(1).unwrap()],
            "always" => future(at).all(|later| right[later]),
            "eventually" | "until" => until(&left, &right, at).unwrap_or(false),
            "unless" => until(&left, &right, at).unwrap_or(true),
            "previously" => at > 0 && right[at - 1],
            "once" | "since" => since(&left, &right, at),
            other => unreachable!("{other}"),
        },
    };
    (0..word.len()).map(truth).collect()
}
