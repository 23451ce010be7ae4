//! One component of the top model as a federate. The observer carries its events and grants its time.

use std::time::Duration;

use fedmon_acceptor::{Diagnostic, Names, Stamp, Step, Time, Value};
use fedmon_client as client;
use fedmon_client::blocking::Federate;
use fedmon_client::{Cause, Request};
use hashbrown::HashMap;

use super::kernel::{Kernel, Statistics};
use super::options::RunOptions;
use super::partition::{FederateError, find_part, setup, sources};
use super::run::History;
use crate::model::Model;
use crate::model::types::Word;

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
        work(&mut self.kernel).map_err(|fault| self.history.fault(&mut self.kernel, fault, &self.names))?;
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
