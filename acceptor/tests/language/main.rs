//! The `.tl` language by example.

mod aggregates;
mod cookbook;
mod dense;
mod entities;
mod errors;
mod evidence;
mod explain;
mod interrupts;
mod lint;
mod patterns;
mod promises;
mod reports;
mod syntax;
mod values;
mod words;

use fedmon_acceptor::{Field, Judgement, Monitor, Options, Outcome, Spec, Stamp, Step, Value};

fn spec(text: &str) -> Spec {
    Spec::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn value(text: &str) -> Option<Value> {
    (text != "null").then(|| text.parse().map(Value::Bool).ok().or(Value::parse_number(text)).unwrap_or(text.into()))
}

/// Steps are parted by `;`, and are at their position in time unless they start
/// with `@TIME`. `x=1` sets a variable. `e` and `e(1,id:2)` are events.
fn monitor(spec: &Spec, run: &str) -> Monitor {
    monitor_with(spec, &Options::default(), run)
}

fn monitor_with(spec: &Spec, options: &Options, run: &str) -> Monitor {
    let name = |text: &str| spec.names().intern(text);
    let mut monitor = Monitor::with_options(spec, options);
    for (position, words) in (0..).zip(run.split(';')) {
        let mut step = Step::new(Stamp::new(position.into(), position as u64));
        for word in words.split_whitespace() {
            if let Some(time) = word.strip_prefix('@') {
                step.stamp.time = time.parse().unwrap();
            } else if let Some((variable, text)) = word.split_once('=') {
                step.set(name(variable), value(text));
            } else {
                let (event, data) = word.trim_end_matches(')').split_once('(').unwrap_or((word, ""));
                let field = |datum: &str| match datum.split_once(':') {
                    Some((field, text)) => Field { name: Some(name(field)), value: value(text) },
                    None => Field { name: None, value: value(datum) },
                };
                step.emit(name(event), data.split_terminator(',').map(field));
            }
        }
        monitor.step(&step).unwrap();
    }
    monitor
}

fn outcome(formula: &str, run: &str) -> Outcome {
    monitor(&spec(&format!("import \"patterns.tl\" entity Plane = pos by id until gone assert it: {formula}")), run)
        .outcome()
}

fn judge(formula: &str, run: &str) -> Judgement {
    outcome(formula, run).assertions.remove(0)
}

/// The verdict, and the count of violations if there are any.
fn result(formula: &str, run: &str) -> String {
    match judge(formula, run) {
        Judgement { verdict, violation_count: 0, .. } => verdict.to_string(),
        Judgement { verdict, violation_count, .. } => format!("{verdict} {violation_count}"),
    }
}
