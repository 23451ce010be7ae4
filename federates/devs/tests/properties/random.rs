//! Random models and formulas, as data and as text.

use fastrand::Rng;

/// Every component has one variable, `s`, below this.
pub(crate) const RANGE: usize = 3;
/// `b` and `z` carry a value.
pub(crate) const INPUTS: [&str; 2] = ["a", "b"];
pub(crate) const OUTPUTS: [&str; 2] = ["y", "z"];

pub(crate) struct Rule {
    /// `None` for an internal rule.
    pub(crate) input: Option<usize>,
    /// The values of `s` for which it is enabled.
    pub(crate) when: Vec<usize>,
    pub(crate) delay: &'static str,
    pub(crate) emits: Vec<usize>,
    /// `s` becomes this, plus the datum of `b`, or plus `s` if it `adds`.
    pub(crate) next: usize,
    pub(crate) adds: bool,
    pub(crate) continues: bool,
}

pub(crate) struct Model {
    pub(crate) components: Vec<Vec<Rule>>,
    /// From a component and its output, to a component and its input.
    pub(crate) connections: Vec<[usize; 4]>,
}

pub(crate) fn model(rng: &mut Rng) -> Model {
    let count = rng.usize(2..5);
    let rule = |rng: &mut Rng, input: Option<usize>| Rule {
        input,
        when: (0..rng.usize(1..3)).map(|_| rng.usize(..RANGE)).collect(),
        delay: ["0", "1", "1", "2", "2", "s", "0.5", "uniform(0, 2)"][rng.usize(..8)],
        emits: (0..rng.usize(..3)).map(|_| rng.usize(..2)).collect(),
        next: rng.usize(..RANGE),
        adds: rng.bool(),
        continues: rng.u8(..3) == 0,
    };
    let component = |rng: &mut Rng| {
        let inputs: Vec<_> = (0..rng.usize(1..4)).map(|_| Some(rng.usize(..2))).collect();
        vec![None; rng.usize(1..4)].into_iter().chain(inputs).map(|input| rule(rng, input)).collect()
    };
    let components = (0..count).map(|_| component(rng)).collect();
    let mut connections = Vec::new();
    for _ in 0..rng.usize(count..3 * count) {
        let output = rng.usize(..2);
        let connection = [rng.usize(..count), output, rng.usize(..count), rng.usize(..=output)];
        connections.extend((!connections.contains(&connection)).then_some(connection));
    }
    Model { components, connections }
}

impl Model {
    /// If `nested`, the first two components are inside a coupled one, `pair`.
    pub(crate) fn text(&self, nested: bool) -> String {
        let mut text = String::new();
        for (number, rules) in self.components.iter().enumerate() {
            text += &format!("atomic Part{number} {{\n  in a, b(v: 0..2)\n  out y, z(v: 0..2)\n  var s: 0..2 = 0\n");
            for rule in rules {
                let when = rule.when.iter().map(|value| format!("s == {value}")).collect::<Vec<_>>().join(" or ");
                let added = if rule.input == Some(1) {
                    "v"
                } else if rule.adds {
                    "s"
                } else {
                    "0"
                };
                let (head, body) = match rule.input {
                    Some(input) => (
                        format!("on {} when {when}", ["a", "b(v)"][input]),
                        if rule.continues { "continue; ".into() } else { String::new() },
                    ),
                    None => (
                        format!("internal when {when} after {}", rule.delay),
                        rule.emits.iter().map(|&port| ["emit y; ", "emit z(s); "][port]).collect(),
                    ),
                };
                text += &format!("  {head} {{ {body}s = ({} + {added}) % {RANGE} }}\n", rule.next);
            }
            text += "}\n";
        }
        let inside = |component: usize| nested && component < 2;
        let mut parts = [String::from(if nested { "  pair: Pair\n" } else { "" }), String::new()];
        (0..self.components.len())
            .for_each(|number| parts[usize::from(inside(number))] += &format!("  c{number}: Part{number}\n"));
        for (number, &[from, output, to, input]) in self.connections.iter().enumerate() {
            let (source, target) = (format!("c{from}.{}", OUTPUTS[output]), format!("c{to}.{}", INPUTS[input]));
            let port = format!("p{number}{}", ["", "(v: 0..2)"][output]);
            let [outer, inner] = match (inside(from), inside(to)) {
                (true, true) => [String::new(), format!("connect {source} -> {target}")],
                (false, false) => [format!("connect {source} -> {target}"), String::new()],
                (true, false) => [
                    format!("connect pair.p{number} -> {target}"),
                    format!("out {port}; connect {source} -> p{number}"),
                ],
                (false, true) => {
                    [format!("connect {source} -> pair.p{number}"), format!("in {port}; connect p{number} -> {target}")]
                }
            };
            parts = [format!("{}  {outer}\n", parts[0]), format!("{}  {inner}\n", parts[1])];
        }
        text + &format!("coupled Pair {{\n{}}}\ncoupled Top {{\n{}}}\n", parts[1], parts[0])
    }
}

pub(crate) enum Formula {
    Value(usize, usize),
    /// `prev(s)` differs from `s`.
    Changed(usize),
    Emits(usize, usize),
    Unary(&'static str, Box<Formula>),
    Binary(&'static str, Box<[Formula; 2]>),
}

/// `unary` are the future operators of one operand that it may use.
pub(crate) fn formula(rng: &mut Rng, components: usize, depth: usize, unary: &[&'static str]) -> Formula {
    let (component, below) = (rng.usize(..components), depth.saturating_sub(1));
    let operand = |rng: &mut Rng, future: bool| formula(rng, components, below, if future { unary } else { &[] });
    match if depth == 0 { rng.u8(..5) } else { rng.u8(4..15) } {
        0..=2 => Formula::Value(component, rng.usize(..RANGE)),
        3 => Formula::Changed(component),
        4 => Formula::Emits(component, rng.usize(..2)),
        5..=8 if !unary.is_empty() => Formula::Unary(unary[rng.usize(..unary.len())], operand(rng, true).into()),
        9 if !unary.is_empty() => {
            Formula::Binary(["until", "unless"][rng.usize(..2)], [operand(rng, true), operand(rng, true)].into())
        }
        10 => Formula::Unary(["previously", "once"][rng.usize(..2)], operand(rng, false).into()),
        11 => Formula::Binary("since", [operand(rng, false), operand(rng, false)].into()),
        12 => Formula::Unary("not", operand(rng, true).into()),
        _ => Formula::Binary(["and", "or", "->"][rng.usize(..3)], [operand(rng, true), operand(rng, true)].into()),
    }
}

impl std::fmt::Display for Formula {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Value(component, value) => write!(f, "c{component}.s == {value}"),
            Self::Changed(component) => write!(f, "prev(c{component}.s) != c{component}.s"),
            Self::Emits(component, output) => write!(f, "c{component}.{}", OUTPUTS[*output]),
            Self::Unary(op, operand) => write!(f, "{op} ({operand})"),
            Self::Binary(op, pair) => write!(f, "({}) {op} ({})", pair[0], pair[1]),
        }
    }
}

pub(crate) fn spec(formulas: &[Formula]) -> String {
    formulas.iter().enumerate().map(|(number, formula)| format!("assert a{number}: {formula}\n")).collect()
}
