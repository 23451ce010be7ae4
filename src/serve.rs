//! Runs the gRPC observer, with its live page and its trace.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};

use fedmon_acceptor::{Monitor, Names};
use fedmon_observer::live::{Journal, Observer, Options, Presence, Standing};
use fedmon_report::live::{Federate, LivePage, Snapshot};
use fedmon_report::{Links, Report, TraceWriter};
use tokio::runtime::Runtime;

use crate::control::conformance::Conformance;
use crate::files::Draft;
use crate::status::Failure;
use crate::verdicts::announce;

pub(crate) struct Server {
    runtime: Runtime,
    observer: Observer,
    pub(crate) address: SocketAddr,
}

/// What goes with a run beside its verdicts.
#[derive(Default)]
pub(crate) struct Extras {
    pub(crate) page: Option<Arc<LivePage>>,
    pub(crate) trace: Option<Draft>,
    /// Who receives what, if a model says. Otherwise the subscriptions do.
    pub(crate) links: Option<Links>,
    pub(crate) scenes: bool,
    pub(crate) model: Option<Arc<Mutex<Conformance>>>,
}

impl Server {
    pub(crate) fn bind(address: &str, options: Options) -> Result<Self, Failure> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Failure::of)?;
        let bound =
            runtime.block_on(Observer::bind(address, options)).and_then(|observer| Ok((observer.address()?, observer)));
        let (address, observer) = bound.map_err(|cause| format!("cannot listen on {address}: {cause}"))?;
        Ok(Self { runtime, observer, address })
    }

    pub(crate) fn keep_journal(&mut self, journal: Journal) {
        self.observer.keep_journal(journal);
    }

    pub(crate) fn run(mut self, monitor: Monitor, extras: Extras, stop: impl Future<Output = ()>) -> Report {
        let names = monitor.spec().names().clone();
        let trace = extras.trace.map(|draft| Arc::new(Mutex::new((TraceWriter::new(draft, &names), Ok(())))));
        if let Some(trace) = trace.clone() {
            self.observer.on_step(move |step| {
                let (writer, written) = &mut *trace.lock().unwrap_or_else(PoisonError::into_inner);
                if written.is_ok() {
                    *written = writer.write(step);
                }
            });
        }
        if let Some(model) = extras.model.clone() {
            let same = model.clone();
            self.observer.on_step(move |step| same.lock().unwrap_or_else(PoisonError::into_inner).step(step));
            self.observer.on_outcome(move |outcome, time| {
                model.lock().unwrap_or_else(PoisonError::into_inner).add_to(outcome, time)
            });
        }
        let links = Arc::new(Mutex::new(extras.links.clone().unwrap_or_default()));
        if extras.scenes || extras.page.is_some() || extras.model.is_some() {
            let (links, names) = (links.clone(), names.clone());
            self.observer.on_tick(move |standing| {
                let links = &mut *links.lock().unwrap_or_else(PoisonError::into_inner);
                *links = extras.links.clone().unwrap_or_else(|| subscriptions(&standing));
                extras.page.iter().for_each(|page| page.publish(snapshot(&standing, &names, links)));
            });
        }

        let mut outcome = self.runtime.block_on(self.observer.run(monitor, stop, announce));
        if let Some(trace) = trace {
            let (writer, written) = &mut *trace.lock().unwrap_or_else(PoisonError::into_inner);
            outcome.errors.extend(writer.get_mut().finish(std::mem::replace(written, Ok(()))).err());
        }
        Report::of_run(&outcome, &names, &links.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

fn subscriptions(standing: &Standing) -> Links {
    let mut links = Links::default();
    for federate in &standing.federates {
        federate.subscriptions.iter().for_each(|events| links.subscribe(events, &federate.name));
    }
    links
}

fn snapshot(standing: &Standing, names: &Names, links: &Links) -> Snapshot {
    let federates = standing.federates.iter().map(|federate| {
        let state = match federate.presence {
            Presence::Expected => "expected",
            Presence::Waiting => "waiting",
            Presence::Away => "away",
            Presence::Left => "left",
            _ => "running",
        };
        Federate::new(&federate.name, federate.time, federate.records, state)
    });
    Snapshot::new(
        Report::of_run(&standing.outcome, names, links),
        standing.monitor,
        standing.time,
        federates.collect(),
        standing.running,
    )
}
