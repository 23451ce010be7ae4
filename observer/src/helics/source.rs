//! A co-simulation as a source.

use std::time::{Duration, Instant};

use fedmon_acceptor::{Spec, Stamp, Unseen};
use tracing::{info, warn};

use super::arguments;
use super::link::Link;
use super::options::Options;
use super::protocol::{self, Command, End, Found, Nanos, Report, Request};
use super::runner::Runner;
use super::steps::Steps;
use crate::attached::late_join;
use crate::findings::Findings;
use crate::source::{Output, Source, Start, Status};

const POLL: Duration = Duration::from_millis(20);
/// How long a broker that the observer starts may take to answer.
const BROKER_STARTS_IN: Duration = Duration::from_secs(30);
/// How long it waits for its federate to leave.
const LEAVING_TAKES: Duration = Duration::from_secs(10);
/// The keys that a warning names.
const MOST_NAMED: usize = 5;

/// Joins a co-simulation, and gives a record for each time at which values are published or messages sent.
pub struct HelicsSource<'a> {
    spec: &'a Spec,
    options: Options,
    /// From the start until its federate has left.
    link: Option<Link>,
    runner: Option<Runner>,
    steps: Steps,
    /// The run had begun when it joined.
    is_late: bool,
    /// It takes up the run of an earlier observer. The pipeline then tells of the gap.
    is_resumed: bool,
    has_entered: bool,
    is_stopped: bool,
    /// The publications that may have had values before they were subscribed to.
    missed: Vec<String>,
    findings: Findings,
}

impl<'a> HelicsSource<'a> {
    /// It joins when the run starts.
    pub fn new(spec: &'a Spec, options: &Options) -> Self {
        let mut wanted = options.events.clone();
        for assertion in spec.assertions() {
            wanted.extend(assertion.names().into_iter().map(|name| spec.names().text(name).into()));
        }
        wanted.sort();
        wanted.dedup();
        Self {
            spec,
            options: options.clone(),
            link: None,
            runner: None,
            steps: Steps::new(spec.names(), wanted, options.events.clone()),
            is_late: false,
            is_resumed: false,
            has_entered: false,
            is_stopped: false,
            missed: Vec::new(),
            findings: Findings::default(),
        }
    }

    fn broker(&self) -> &str {
        if self.options.broker.is_empty() { "HELICS's default address" } else { &self.options.broker }
    }

    fn join(&mut self, start: &mut Start<'_>) -> Result<(), String> {
        let (mut patience, mut runners_type) = (self.options.patience, None);
        if let Some(runner) = self.options.runner.as_deref().map(Runner::read).transpose()? {
            if self.options.broker.is_empty() {
                self.options.broker = runner.address();
            }
            runners_type = runner.core_type.clone();
            // The federation that an earlier observer started is still running.
            if !self.is_resumed {
                patience = patience.max(BROKER_STARTS_IN);
                self.runner = Some(runner);
            }
        }
        let Options { broker, name, arguments, library, is_counted, skipped, .. } = self.options.clone();
        let (core_type, mut core_arguments) = arguments::for_core(&broker, patience, &arguments)?;
        let core_type = core_type.or(runners_type).or(std::env::var("HELICS_CORE_TYPE").ok()).unwrap_or("zmq".into());
        arguments::keep_to_loopback(&core_type, &broker, &mut core_arguments);
        let wanted = self.steps.wanted().to_vec();
        let request = Request { library, name, core_type, core_arguments, patience, is_counted, skipped, wanted };

        // The federates come last, so that the run waits for the observer. With no broker, one of them makes it.
        if let Some(runner) = &mut self.runner {
            if runner.has_broker() { runner.start_brokers()? } else { runner.start_federates()? }
        }
        self.link = Some(Link::open(request, &self.options.federate_command)?);
        self.is_late = self.await_broker(start)?;
        match &mut self.runner {
            Some(runner) if runner.has_broker() => runner.start_federates(),
            _ => Ok(()),
        }
    }

    /// Says whether the run has begun.
    fn await_broker(&mut self, start: &mut Start<'_>) -> Result<bool, String> {
        loop {
            match self.link.as_ref().and_then(|link| link.receive(POLL)) {
                Some(Report::Connected { has_begun }) => return Ok(has_begun),
                Some(Report::Ended(End::Refused(cause) | End::Failed(cause))) => {
                    return Err(format!("cannot join the broker at {}: {cause}", self.broker()));
                }
                _ if start.is_stopped() => return Err("it was interrupted before the broker answered".into()),
                _ => {}
            }
            if let Some(failure) = self.runner.as_mut().and_then(|runner| runner.take_failures().pop()) {
                return Err(failure);
            }
        }
    }

    fn take(&mut self, report: Report, output: &mut Output<'_>) {
        match report {
            Report::Value { publication, time, data } => self.steps.add_value(publication, time, data),
            Report::Message { time, from, to, data } => self.steps.add_message(time, from, to, data),
            Report::Progress { complete, reached } => {
                self.steps.release(complete, output);
                if reached > 0 {
                    output.promise(protocol::time(reached));
                }
            }
            Report::Found(found) => self.declare(found),
            Report::Entered => self.tell_of_entry(),
            Report::Waiting { present, needed } if self.runner.is_none() => info!(
                "the broker has {present} of the {needed} federates that it waits for; \
                if that number includes the observer, say --helics-counted"
            ),
            Report::Waiting { .. } | Report::Connected { .. } => {}
            Report::Gap(gap) => self.findings.gaps.push(gap),
            Report::Ended(end) => self.end(end, output),
        }
    }

    fn tell_of_entry(&mut self) {
        self.has_entered = true;
        let (publications, endpoints) = self.steps.counts();
        if self.is_late {
            info!("joined {} as {}, with {publications} publications", self.broker(), self.options.name);
        } else {
            info!("the run starts, with {publications} publications and {endpoints} endpoints");
        }
        self.steps.unmatched().iter().for_each(|warning| warn!("so far, {warning}"));
    }

    fn declare(&mut self, mut found: Found) {
        let (missed, unseen_endpoints) = (std::mem::take(&mut found.missed), found.unseen_endpoints.clone());
        let (since, until) = (found.since.map(protocol::time), found.missed_until.map(protocol::time));
        if self.has_entered {
            found.publications.iter().for_each(|publication| info!("subscribed to {}", publication.key));
        }
        self.steps.declare(found);

        if since.is_none() && !self.is_resumed {
            self.findings.warnings.push(match until {
                Some(until) => late_join(self.spec, Stamp::new(until, 0)),
                None => "the observer joined a running federation, and found no publisher there".into(),
            });
            self.findings.unseen.push(Unseen::new(None, until));
        } else if since.is_some() && !missed.is_empty() {
            let when = until.map_or("never subscribed to".into(), |time| format!("subscribed to only at time {time}"));
            self.findings.warnings.push(format!("{} appeared in the run, and was {when}", listed(&missed)));
            self.findings.unseen.push(Unseen::new(since.min(until.or(since)), until));
        }
        self.missed.extend(missed);

        if !unseen_endpoints.is_empty() {
            let (wanted, others): (Vec<_>, _) =
                unseen_endpoints.into_iter().partition(|key| self.steps.is_endpoint_wanted(key));
            let unseen = |keys| {
                format!(
                    "messages from {} were not seen: HELICS copies them only if it is asked before the run starts",
                    listed(keys)
                )
            };
            self.findings.gaps.extend((!wanted.is_empty()).then(|| unseen(&wanted)));
            self.findings.warnings.extend((!others.is_empty()).then(|| unseen(&others)));
            self.findings.unseen.extend(since.map(|since| Unseen::new(Some(since), None)));
        }
    }

    fn end(&mut self, end: End, output: &mut Output<'_>) {
        self.link = None;
        match end {
            End::Finished => {}
            End::Left if self.is_stopped => {}
            End::Left => self.findings.gaps.push("the observer's federate was told to leave before the end".into()),
            End::Refused(cause) => {
                self.findings.errors.push(format!("cannot join the broker at {}: {cause}", self.broker()));
            }
            End::Failed(cause) => {
                self.steps.release(Nanos::MAX, output);
                self.findings.gaps.push(format!("the link to HELICS failed: {cause}"));
            }
        }
    }

    /// As with `helics run`, a program that fails ends the others.
    fn watch_programs(&mut self) {
        let failures = self.runner.as_mut().map(Runner::take_failures).unwrap_or_default();
        if !failures.is_empty() {
            self.findings.errors.extend(failures);
            if self.link.is_some() {
                self.end_federation();
            }
        }
    }

    /// The broker is told to end, since what the observer started may be only a script that started it.
    fn end_federation(&mut self) {
        let Some(mut runner) = self.runner.take() else { return };
        self.is_stopped = true;
        if let Some(link) = &self.link {
            link.send(Command::Terminate);
        }
        let began = Instant::now();
        while runner.is_running() && began.elapsed() < Duration::from_secs(2) {
            std::thread::sleep(POLL);
            runner.take_failures();
        }
        runner.kill();
    }

    /// What can be said only when no more will come.
    fn conclude(&mut self) {
        if !self.has_entered && self.findings.errors.is_empty() && self.findings.gaps.is_empty() {
            self.findings.gaps.push("the observer left before it saw the run start".into());
        }
        if self.has_entered {
            self.findings.warnings.extend(self.steps.unmatched());
        }
        self.missed.retain(|key| self.steps.is_wanted_in_vain(key));
        if !self.missed.is_empty() {
            let keys = listed(&self.missed);
            self.findings.gaps.push(format!("no value of {keys} was seen, and earlier ones may have been missed"));
        }
    }
}

fn listed(keys: &[String]) -> String {
    let named = Vec::from_iter(keys.iter().take(MOST_NAMED).map(|key| format!("`{key}`"))).join(", ");
    if keys.len() > MOST_NAMED { format!("{named} and {} more", keys.len() - MOST_NAMED) } else { named }
}

impl Source for HelicsSource<'_> {
    fn name(&self) -> String {
        "a HELICS co-simulation".into()
    }

    fn start(&mut self, start: &mut Start<'_>) -> Result<(), String> {
        self.is_resumed = start.resumed_from().is_some();
        self.join(start).inspect_err(|_| self.end_federation())?;
        if !self.is_late {
            info!("joined {} as {}, before the run's start", self.broker(), self.options.name);
        }
        Ok(())
    }

    fn poll(&mut self, output: &mut Output<'_>) -> Status {
        // Ctrl-C reaches the programs too.
        if !self.is_stopped && !output.is_interrupted() {
            self.watch_programs();
        }
        let began = Instant::now();
        while let Some(patience) = POLL.checked_sub(began.elapsed())
            && let Some(report) = self.link.as_ref().and_then(|link| link.receive(patience))
        {
            self.take(report, output);
        }
        // A process of its own may stay until the run starts, and needs nobody to wait for it.
        if self.is_stopped && !self.has_entered && self.link.as_ref().is_some_and(|link| link.is_process) {
            self.link = None;
        }
        if self.link.is_some() {
            return Status::Running;
        }
        if !self.is_stopped && self.runner.as_ref().is_some_and(Runner::is_running) {
            std::thread::sleep(POLL);
            return Status::Running;
        }
        self.conclude();
        Status::Ended
    }

    fn stop(&mut self) {
        if let (Some(link), false) = (&self.link, self.is_stopped) {
            link.send(Command::Leave);
        }
        self.is_stopped = true;
    }

    fn findings(&self) -> Findings {
        let mut findings = self.findings.clone();
        self.steps.add_findings(&mut findings);
        findings
    }

    fn is_live(&self) -> bool {
        true
    }
}

/// A federate that vanishes without leaving aborts the co-simulation, and a thread would vanish with this process.
impl Drop for HelicsSource<'_> {
    fn drop(&mut self) {
        let Some(link) = self.link.take().filter(|link| !link.is_process) else { return };
        if !self.is_stopped {
            link.send(Command::Leave);
        }
        let began = Instant::now();
        while began.elapsed() < LEAVING_TAKES && !matches!(link.receive(POLL), Some(Report::Ended(_))) {}
    }
}
