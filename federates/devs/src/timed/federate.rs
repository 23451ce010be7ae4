//! One component of the top model as a federate. The observer carries its events and grants its time.

use std::convert::Infallible;
use std::time::Duration;

use fedmon_acceptor::internal::nearest;
use fedmon_acceptor::{Diagnostic, Names, Stamp, Step, Time, Value};
use fedmon_client as client;
use fedmon_client::blocking::Federate;
use fedmon_client::{Cause, Request};
use hashbrown::HashMap;

use super::kernel::{Kernel, Statistics};
use super::options::RunOptions;
use super::run::{Fault, History};
use crate::model::types::Word;
use crate::model::{Model, TOP};

/// Why a federate did not run to its end.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FederateError {
    /// The model cannot be split so, or the run had begun.
    #[error("{0}")]
    Setup(String),
    #[error(transparent)]
    Connection(#[from] client::Error),
    #[error(transparent)]
    Fault(#[from] Box<Fault>),
}

/// Runs the top model's component `name` against the observer at `address`, which it
/// tries to reach for as long as `patience`. The run starts when all components have joined.
pub fn federate(
    model: &Model,
    name: &str,
    options: &RunOptions,
    address: &str,
    patience: Duration,
) -> Result<Statistics, FederateError> {
    let part = find_part(model, name).map_err(FederateError::Setup)?;
    let sources = sources(model, part).map_err(FederateError::Setup)?;
    let joining = client::Options::default().bare_names().patience(patience).setup(setup(model, options));
    let joining = sources.keys().fold(joining, |joining, event| joining.subscribe(event));
    let joining = model.federates().filter(|peer| *peer != name).fold(joining, |joining, peer| joining.peer(peer));

    let names = Names::default();
    let mut member = Member {
        kernel: Kernel::new(model, options, Some(&names), Some(part)),
        link: Federate::join_with(address, name, joining)?,
        names,
        sources,
        history: History::default(),
        sent: Step::default(),
    };
    match member.run(options, part) {
        Ok(()) => drop(member.link.resign()?),
        Err(error) => {
            drop(member.link.abort(&error.to_string()));
            return Err(error);
        }
    }
    Ok(member.kernel.statistics)
}

/// What all federates must agree on.
pub(super) fn setup(model: &Model, options: &RunOptions) -> String {
    let RunOptions { seed, classic, until, .. } = options;
    format!(
        "model {:016x}, seed {seed}, {} DEVS and {}",
        model.fingerprint,
        if *classic { "Classic" } else { "Parallel" },
        until.map_or("no end".into(), |until| format!("an end at {until}"))
    )
}

pub(super) fn find_part(model: &Model, name: &str) -> Result<usize, String> {
    model.parts().find(|&part| model.places[part].name == name).ok_or_else(|| match nearest(name, model.federates()) {
        Some((nearest, _)) => {
            format!("`{}` has no component `{name}`; the nearest that it has is `{nearest}`", model.name)
        }
        None => format!("`{}` has no components, so it cannot be split into federates", model.name),
    })
}

/// The ports outside `part` that feed it, by their names.
pub(super) fn sources(model: &Model, part: usize) -> Result<HashMap<String, usize>, String> {
    let part_of = |port: usize| model.places[model.ports[port].place].part;
    let mut sources = HashMap::new();
    for place in model.parts().chain([TOP]) {
        for port in model.places[place].ports.clone() {
            let feeds = model.ports[port].targets.iter().any(|&target| part_of(target as usize) == part);
            sources.extend((feeds && place != part).then(|| (model.port_name(port), port)));
            if place == TOP || !model.ports[port].signature.input {
                continue;
            }
            // Such a message would have to cross the observer twice in one round.
            let mut through = None;
            let Ok(()) = model.follow(port, &mut Vec::new(), |reached| {
                through = through.or((reached != port && model.ports[reached].place == place).then_some(reached));
                Ok::<_, Infallible>(through.is_none())
            });
            if let Some(output) = through {
                let (input, output) = (model.port_name(port), model.port_name(output));
                return Err(format!(
                    "`{input}` leads straight to `{output}`, which a federate cannot do; connect round it"
                ));
            }
        }
    }
    Ok(sources)
}

struct Member<'m> {
    kernel: Kernel<'m>,
    link: Federate,
    names: Names,
    sources: HashMap<String, usize>,
    history: History,
    /// What has been sent of this step.
    sent: Step,
}

impl<'m> Member<'m> {
    fn run(&mut self, options: &RunOptions, part: usize) -> Result<(), FederateError> {
        if let Some(present) = self.link.earliest().filter(|&present| present > client::Stamp::default()) {
            return Err(FederateError::Setup(format!("the run is already at time {present}, and a model starts at 0")));
        }
        self.phase(Kernel::start)?;
        self.history.keep(&mut self.sent);
        self.link.promise(client::Stamp::new(0, 1))?;
        loop {
            let next = self.kernel.next_time().filter(|&time| options.until.is_none_or(|until| time <= until));
            let request = next.map_or(Request::events(), Request::at);
            let mut grant = self.link.advance(if options.classic { request.turn(part as u64) } else { request })?;
            let time = Time::from_nanos(grant.stamp.time.nanos()).unwrap_or_default();
            if grant.cause == Cause::End || options.until.is_some_and(|until| time > until) {
                return self.run_out(options);
            }
            self.kernel.begin(Stamp::new(time, grant.stamp.index));
            self.sent.clear();
            if grant.cause == Cause::Due {
                self.phase(Kernel::fire)?;
                let inputs = self.link.advance(Request::same_step())?;
                if inputs.cause == Cause::End {
                    return Ok(());
                }
                grant.events.extend(inputs.events);
            }
            let inputs = grant.events.iter().map(|event| self.input(event)).collect::<Result<Vec<_>, _>>();
            self.phase(|kernel| {
                inputs?.iter().try_for_each(|(port, data)| kernel.accept(*port, data))?;
                kernel.finish()
            })?;
            self.history.keep(&mut self.sent);
        }
    }

    /// The rest of the run's time passes in silence. The observer knows whether that is because a peer was lost.
    fn run_out(&mut self, options: &RunOptions) -> Result<(), FederateError> {
        Ok(self.link.promise(options.until.unwrap_or(Time::MAX))?)
    }

    /// Does a part of the step, and sends what that recorded.
    fn phase(&mut self, work: impl FnOnce(&mut Kernel<'m>) -> Result<(), Diagnostic>) -> Result<(), FederateError> {
        work(&mut self.kernel).map_err(|fault| self.history.fault(&self.kernel, fault, &self.names))?;
        self.link.send_step(&self.kernel.step, &self.names)?;
        self.sent.stamp = self.kernel.step.stamp;
        self.sent.append(&mut self.kernel.step);
        Ok(())
    }

    /// The sender need not be a model, so its data are checked.
    fn input(&self, event: &client::Event) -> Result<(usize, Vec<Word>), Diagnostic> {
        let (model, port) = (self.kernel.model, self.sources[&event.name]);
        let data: Vec<_> =
            event.data.iter().map(|(name, value)| (name.as_str(), Option::<Value>::from(value))).collect();
        let data = model.data_for(port, &data).map_err(|cause| {
            model.ports[port].signature.span.error(format!("{} sent `{}`, but {cause}", event.federate, event.name))
        });
        Ok((port, data?))
    }
}
