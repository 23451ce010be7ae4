use fedmon_acceptor::Assertion;
use fedmon_report::explain::{dot, hoa, text};

use crate::Error;
use crate::command::console;
use crate::command::inputs::{FomArgs, KeyArgs, SpecArgs, load_spec};
use crate::command::status::Status;

/// Show each assertion's English reading, grammar and automaton
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon explain assertions.tl --dot | dot -Tsvg > automata.svg")]
pub(crate) struct Explain {
    #[command(flatten)]
    spec: SpecArgs,

    #[command(flatten)]
    fom: FomArgs,

    #[command(flatten)]
    keys: KeyArgs,

    /// Only these assertions
    #[arg(value_name = "ASSERTION")]
    only: Vec<String>,

    /// Print the automata for Graphviz
    #[arg(long, conflicts_with = "hoa")]
    dot: bool,

    /// Print the automata in the Hanoi Omega-Automata format
    #[arg(long)]
    hoa: bool,
}

impl Explain {
    pub(super) fn run(self) -> Result<Status, Error> {
        let (spec, _) =
            self.fom.load(&mut self.keys.loader(self.spec.unit), |loader| load_spec(loader, &self.spec.spec))?;
        let names: Vec<_> = spec.assertions().iter().map(Assertion::name).collect();
        if let Some(missing) = self.only.iter().find(|name| !names.contains(&name.as_str())) {
            return Err(format!("there is no assertion `{missing}`; there are {}", names.join(", ")).into());
        }
        let wanted =
            |assertion: &&Assertion| self.only.is_empty() || self.only.iter().any(|name| name == assertion.name());
        let explained: Vec<_> =
            spec.assertions().iter().filter(wanted).map(|assertion| (assertion, assertion.explain())).collect();
        if !self.dot && !self.hoa {
            let texts: Vec<_> = explained.iter().map(|(assertion, explanation)| text(assertion, explanation)).collect();
            console::print(&texts.join("\n"))?;
            return Ok(Status::Success);
        }

        let (mut automata, mut status) = (Vec::new(), Status::Success);
        for (assertion, explanation) in &explained {
            match &explanation.automaton {
                _ if assertion.is_dense() => tracing::warn!("`{}` is dense, and so has no automaton", assertion.name()),
                Some(automaton) => automata.push((assertion.name(), automaton)),
                None => {
                    tracing::error!("the automaton of `{}` is too large to write out", assertion.name());
                    status = Status::BadInput;
                }
            }
        }
        console::print(&if self.dot {
            dot(automata)
        } else {
            automata.iter().map(|(name, automaton)| hoa(name, automaton)).collect()
        })?;
        Ok(status)
    }
}
