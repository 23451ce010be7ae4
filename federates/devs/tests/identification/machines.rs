//! Random machines, as tables and as models.

use fastrand::Rng;
use fedmon_acceptor::{Names, Stamp, Step, Time};
use fedmon_devs::{Model, Run, RunOptions};

pub(crate) const PORTS: [&str; 3] = ["a", "b", "c"];

#[derive(Clone, Copy, Debug)]
pub(crate) enum Move {
    Restart(usize),
    Continue(usize),
    Ignore,
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    /// By port and state.
    pub(crate) moves: Vec<Vec<Move>>,
    /// By state: the lifetime, the statement that emits, and the next state.
    pub(crate) ends: Vec<Option<(u32, String, usize)>>,
}

impl Table {
    /// With `timers`, some inputs are ignored or let the timer run on.
    pub(crate) fn random(rng: &mut Rng, timers: bool) -> Self {
        let count = rng.usize(2..8);
        let mut one = |_| match rng.usize(..if timers { 6 } else { 1 }) {
            4 => Move::Ignore,
            5 => Move::Continue(rng.usize(..count)),
            _ => Move::Restart(rng.usize(..count)),
        };
        let mut moves: Vec<Vec<_>> = PORTS.iter().map(|_| (0..count).map(&mut one).collect()).collect();
        moves.truncate(rng.usize(1..=3));
        let end = |state| rng.bool().then(|| (rng.u32(1..30), format!("emit y({state})"), rng.usize(..count)));
        Self { moves, ends: (0..count).map(end).collect() }
    }

    /// Černý's machine, whose shortest trace has (count - 1)² inputs.
    pub(crate) fn cerny(count: usize) -> Self {
        let turn = (0..count).map(|state| Move::Restart((state + 1) % count)).collect();
        Self {
            moves: vec![turn, (0..count).map(|state| Move::Restart(state.max(1))).collect()],
            ends: vec![None; count],
        }
    }

    pub(crate) fn next(&self, port: usize, state: usize) -> usize {
        match self.moves[port][state] {
            Move::Restart(next) | Move::Continue(next) => next,
            Move::Ignore => state,
        }
    }

    /// States that end alike share one rule, so that `continue` can carry a timer from one to another.
    pub(crate) fn model(&self, start: usize) -> Model {
        let (last, ports) = (self.ends.len() - 1, PORTS[..self.moves.len()].join(", "));
        let mut text = format!("atomic M {{ in {ports}; out y(n: int), z; var s: 0..{last} = {start}\n");
        for (port, moves) in PORTS.iter().zip(&self.moves) {
            for (state, own) in moves.iter().enumerate() {
                text += &match own {
                    Move::Restart(next) => format!("on {port} when s == {state} {{ s = {next} }}\n"),
                    Move::Continue(next) => format!("on {port} when s == {state} {{ s = {next}; continue }}\n"),
                    Move::Ignore => String::new(),
                };
            }
        }
        for parity in 0..2 {
            let ends = self.ends.iter().enumerate().filter(|(state, _)| state % 2 == parity);
            let (mut guard, mut delay, mut body) = ("false".to_owned(), "1".to_owned(), "{ }".to_owned());
            for (state, (lifetime, emit, next)) in ends.filter_map(|(state, end)| Some((state, end.as_ref()?))) {
                guard += &format!(" or s == {state}");
                delay = format!("(if s == {state} then {lifetime} else {delay})");
                body = format!("{{ if s == {state} {{ s = {next}; {emit} }} else {body} }}");
            }
            text += &format!("internal when {guard} after {delay} {body}\n");
        }
        Model::parse(&(text.clone() + "}")).unwrap_or_else(|error| panic!("{error}\n{text}"))
    }
}

/// The steps of a run that gets these inputs, each with the value of `s` after it.
pub(crate) fn play(model: &Model, names: &Names, inputs: &[(Stamp, &str)], until: Time) -> Vec<(Step, String)> {
    let mut options = RunOptions::default();
    (options.until, options.max_instant_firings) = (Some(until), 50);
    let (mut run, mut steps, mut state) = (Run::open(model, &options, names), Vec::new(), String::new());
    inputs.iter().for_each(|(stamp, port)| run.offer(*stamp, vec![model.input(port, &[]).unwrap()]));
    while let Ok(Some(step)) = run.step() {
        step.assignments().iter().for_each(|(_, value)| state = value.as_ref().unwrap().to_string());
        steps.push((step.clone(), state.clone()));
    }
    steps
}
