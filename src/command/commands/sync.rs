use std::fmt::Write;
use std::path::PathBuf;

use fedmon_devs::{Machine, Obstacle, SyncMethod, SyncOptions, SyncTrace, Synchronization};
use fedmon_report::printable;

use crate::Error;
use crate::command::arguments::TimeUnit;
use crate::command::console;
use crate::command::inputs::ModelChoice;
use crate::command::outputs::Outputs;
use crate::command::status::Status;

/// Of a longer trace, the summary shows this many inputs at each end.
const MOST_SHOWN: usize = 50;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// A shortest trace, from the fast synchronizing tree
    Tree,
    /// Merge the closest two states, again and again; quick for thousands of states
    Greedy,
    /// Merge the state that the last two became with its closest, again and again; as quick
    Cycle,
}

/// Find inputs that bring a machine from an unknown state to a known one
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fedmon sync valve.devs --to CLOSED --trace inputs.jsonl
  fedmon sync large.devs --method greedy --json result.json

The exit status is 0 if there is a trace, 1 if there is none, and 3 if the tree reached its limit.")]
pub(crate) struct Synchronize {
    /// An atomic model with one variable, which is its state
    model: PathBuf,

    /// The state to end in; without it, any will do
    #[arg(long, value_name = "STATE", allow_negative_numbers = true)]
    to: Option<String>,

    /// The states that it may be in at first; without it, all
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    from: Vec<String>,

    #[arg(long, value_enum, default_value = "tree")]
    method: Method,

    /// Where the tree stops; by default 5,000,000, or as many as take 256 MB
    #[arg(long, value_name = "N")]
    max_nodes: Option<usize>,

    /// Write a concrete timed trace of the inputs, for `run --inputs`
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// Draw the tree for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,

    /// Write the result as JSON; with `-`, to standard output in place of the summary
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,

    #[command(flatten)]
    choice: ModelChoice,

    #[command(flatten)]
    unit: TimeUnit,
}

impl Synchronize {
    pub(super) fn run(self) -> Result<Status, Error> {
        let mut loader = self.unit.loader();
        let model = self.choice.load(&mut loader, &self.model)?;
        let machine = Machine::of(&model)?;
        let mut outputs = Outputs::new(loader.paths());
        let (trace, dot) = (outputs.add_trace(self.trace.as_ref())?, outputs.add(self.dot.as_ref())?);
        let json = outputs.add(self.json.as_ref())?;

        let mut options = SyncOptions::default();
        options.from = self.from.iter().map(|state| state.trim().into()).collect();
        (options.to, options.max_nodes) = (self.to, self.max_nodes);
        options.method = match self.method {
            Method::Tree => SyncMethod::Tree,
            Method::Greedy => SyncMethod::Greedy,
            Method::Cycle => SyncMethod::Cycle,
        };
        let found = machine.synchronize(&options).map_err(|cause| cause.to_string())?;
        if found.method != options.method {
            tracing::info!("merging pairs led to states that stay apart, so the tree was searched");
        }

        json.map(|file| file.write(&found.json())).transpose()?;
        dot.map(|file| file.write(&fedmon_report::picture(&found.picture()))).transpose()?;
        // A trace from an earlier run must not be left to stand for this one.
        trace
            .map(|file| file.write(&found.trace.as_ref().map(SyncTrace::json_lines).unwrap_or_default()))
            .transpose()?;
        if !outputs.has_stdout() {
            console::print(&summary(model.name(), &found))?;
        } else if let Err(obstacle) = &found.trace {
            tracing::info!("{obstacle}");
        }
        Ok(match found.trace {
            Ok(_) => Status::Success,
            Err(Obstacle::Limit { .. }) => Status::Inconclusive,
            Err(_) => Status::Violated,
        })
    }
}

fn summary(name: &str, found: &Synchronization) -> String {
    let line = |text: String| format!("{}\n", printable(&text));
    let trace = match &found.trace {
        Ok(trace) => trace,
        Err(limit @ Obstacle::Limit { .. }) => return line(format!("The search was cut short: {limit}.")),
        Err(obstacle) => return line(format!("{name} has no such trace: {obstacle}.")),
    };
    let (count, target) = (trace.inputs().len(), trace.target());
    if count == 0 {
        return line(format!("{name} is in the state {target} already, and needs no input."));
    }
    let is_shown = |number: usize| number <= MOST_SHOWN || number + MOST_SHOWN > count;
    let shown = || trace.inputs().zip(1..).filter(|&(_, number)| is_shown(number));
    let width = shown().map(|(input, _)| input.text.chars().count()).fold(5, usize::max);
    let mut out = format!("{:7}{:width$}  {:12}  states left\n", "", "input", "sooner than");
    for (input, number) in shown() {
        if !is_shown(number - 1) {
            let _ = writeln!(out, "       … {} more, which --json and --trace have …", count - 2 * MOST_SHOWN);
        }
        let within = input.within.map_or("any time".into(), |within| within.to_string());
        let timer = input.timer.map_or(String::new(), |timer| match timer.since {
            0 => format!("  (and sooner than {} after the start)", timer.within),
            since => format!("  (and sooner than {} after input {since})", timer.within),
        });
        out += &line(format!("{number:>5}  {:width$}  {within:12}  {}{timer}", input.text, input.possible));
    }
    let inputs = if count == 1 { "1 input takes".into() } else { format!("{count} inputs take") };
    let from =
        if found.uncertainty() == 1 { String::new() } else { format!(" from any of {} states", found.uncertainty()) };
    let shortest = if found.method == SyncMethod::Tree { "No trace is shorter" } else { "A shorter trace may exist" };
    out + "\n"
        + &line(format!("{inputs} {name}{from} to {target}. {shortest}. Each limit counts from the input before."))
}
