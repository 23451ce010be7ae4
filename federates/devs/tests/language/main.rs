//! The `.devs` language, and what its models do.

mod errors;
mod timed;
mod untimed;

use fedmon_acceptor::{Names, Step};
use fedmon_devs::{Model, Run, RunOptions};

fn model(text: &str) -> Model {
    Model::parse(text).unwrap_or_else(|error| panic!("{error}"))
}

fn line(step: &Step, names: &Names) -> String {
    let event = |event: fedmon_acceptor::Event| {
        let data: Vec<_> = event.data.iter().map(|field| field.value.as_ref().unwrap().to_string()).collect();
        names.text(event.name).to_string()
            + &if data.is_empty() { String::new() } else { format!("({})", data.join(",")) }
    };
    let set = step.assignments().iter().map(|(name, value)| {
        format!("{}={}", names.text(*name), value.as_ref().map_or("_".into(), ToString::to_string))
    });
    [format!("{}:", step.stamp)]
        .into_iter()
        .chain(step.events().map(event))
        .chain(set)
        .collect::<Vec<_>>()
        .join(" ")
        .replace('"', "")
}

/// A line for each step after the first, and one for a fault.
fn run_with(text: &str, change: impl Fn(&mut RunOptions)) -> Vec<String> {
    let (model, names, mut options) = (model(text), Names::default(), RunOptions::default());
    change(&mut options);
    let mut run = Run::new(&model, &options, Some(&names));
    let next =
        || run.step().map_or_else(|fault| Some(fault.diagnostic.message), |step| step.map(|step| line(step, &names)));
    std::iter::from_fn(next).skip(1).collect()
}

fn run(text: &str) -> Vec<String> {
    run_with(text, |_| {})
}
