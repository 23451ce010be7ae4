//! A co-simulation as a source.
//!
//! A grant alone does not show that time has passed, since any time is granted once the publishers have left.
//! So after each grant the observer asks its own time coordinator how far they had come, and follows them.

use std::time::{Duration, Instant};

use fedmon_acceptor::{Spec, Stamp, Step, Time};
use tracing::info;

use super::library::{self, Federate, Wait};
use super::options::Options;
use super::subscriptions::Subscriptions;
use crate::attached::late_join;
use crate::findings::Findings;
use crate::source::{Output, Source, Start, Status};

/// HELICS's greatest time. It is granted when all others have left.
const END_OF_TIME: f64 = 9_223_372_036.854774;
/// From here on, HELICS takes a time for the end.
const BIG_TIME: f64 = 9_223_372_000.0;
/// How often publications are looked for while some name has none: before the run, and in it.
const SEARCH_EVERY: Duration = Duration::from_millis(100);
const SEARCH_IN_RUN_EVERY: Duration = Duration::from_secs(1);
/// The pauses between two looks for a grant double from the first to the second.
const PAUSES: [Duration; 2] = [Duration::from_micros(10), Duration::from_millis(10)];

/// Joins a co-simulation, and gives a record for each time at which values are published.
pub struct HelicsSource<'a> {
    spec: &'a Spec,
    options: Options,
    /// From the start until it has left.
    federate: Option<Federate>,
    subscriptions: Subscriptions,
    /// The request that is under way.
    wait: Option<Wait>,
    pause: Duration,
    /// The furthest time that all publishers are known to have reached.
    reached: Option<f64>,
    next_search: Instant,
    /// The run had begun when it joined, and that is yet to be told.
    is_late: bool,
    is_stopped: bool,
    findings: Findings,
    /// Reused to avoid allocation.
    record: Step,
}

impl<'a> HelicsSource<'a> {
    /// It joins when the run starts.
    pub fn new(spec: &'a Spec, options: &Options) -> Self {
        let mut wanted = options.events.clone();
        for assertion in spec.assertions() {
            wanted.extend(assertion.names().into_iter().map(|name| spec.names().text(name).into()));
        }
        Self {
            spec,
            options: options.clone(),
            federate: None,
            subscriptions: Subscriptions::new(wanted, options.events.clone()),
            wait: None,
            pause: PAUSES[0],
            reached: None,
            next_search: Instant::now(),
            is_late: false,
            is_stopped: false,
            findings: Findings::default(),
            record: Step::default(),
        }
    }

    /// Subscribes, and asks to enter the run.
    fn enter(&mut self, federate: &Federate, start: &mut Start<'_>) -> Result<(), String> {
        let joined = Instant::now();
        let has_begun = federate.query("root", "isinit")?.contains("true");
        self.subscriptions.search(federate)?;
        while !has_begun
            && !self.subscriptions.are_complete()
            && joined.elapsed() < self.options.patience
            && !start.is_stopped()
        {
            std::thread::sleep(SEARCH_EVERY);
            self.subscriptions.search(federate)?;
        }
        // After a restart, the pipeline tells of the gap.
        self.is_late = has_begun && start.resumed_from().is_none();
        let Options { broker, name, .. } = &self.options;
        info!("joined {broker} as {name}, with {} publications", self.subscriptions.count());
        self.request(federate, Wait::Executing)
    }

    fn request(&mut self, federate: &Federate, wait: Wait) -> Result<(), String> {
        federate.begin(wait)?;
        self.wait = Some(wait);
        self.pause = PAUSES[0];
        Ok(())
    }

    /// Takes a grant if one has come. False once the run is over.
    fn advance(&mut self, federate: &Federate, output: &mut Output<'_>) -> Result<bool, String> {
        let Some(wait) = self.wait.filter(|_| !self.is_stopped) else { return Ok(false) };
        let Some(granted) = federate.poll(wait)? else {
            std::thread::sleep(self.pause);
            self.pause = (2 * self.pause).min(PAUSES[1]);
            return Ok(true);
        };
        self.wait = None;
        if granted >= END_OF_TIME - 1.0 {
            self.reached.and_then(Time::from_f64).into_iter().for_each(|time| output.promise(time));
            return Ok(false);
        }
        let allowed = allowed_time(federate)?;
        if let Some(allowed) = allowed {
            self.reached = Some(self.reached.map_or(allowed, |reached| reached.max(allowed)));
        }
        self.give(federate, granted, output)?;
        if !self.subscriptions.are_complete() && Instant::now() >= self.next_search {
            self.subscriptions.search(federate)?;
            self.next_search = Instant::now() + SEARCH_IN_RUN_EVERY;
        }
        self.request(federate, Wait::Time(next_request(granted, allowed)))?;
        Ok(true)
    }

    /// Gives the values that came with a grant, or else its time.
    fn give(&mut self, federate: &Federate, granted: f64, output: &mut Output<'_>) -> Result<(), String> {
        self.record.clear();
        self.record.stamp = Stamp::new(Time::from_f64(granted).unwrap_or_default(), 0);
        self.subscriptions.read(federate, self.spec.names(), &mut self.record)?;
        if !self.record.assignments().is_empty() {
            if std::mem::take(&mut self.is_late) {
                self.findings.warnings.push(late_join(self.spec, self.record.stamp));
            }
            output.last_record(&self.record);
        } else if self.reached.is_some_and(|reached| granted < reached) {
            output.promise(self.record.stamp.time);
        }
        Ok(())
    }

    fn leave(&mut self) {
        if let Some(federate) = self.federate.take() {
            drop(federate.leave(self.wait.is_some()));
        }
    }
}

/// The earliest time at which any publisher can still act, as of the last grant. `None` if all have left.
fn allowed_time(federate: &Federate) -> Result<Option<f64>, String> {
    let state: serde_json::Value =
        serde_json::from_str(&federate.query("federate", "current_time")?).unwrap_or_default();
    Ok(state["allow"].as_f64().filter(|&allowed| allowed < BIG_TIME))
}

/// Just short of the publishers' time, to learn that no value is left before it, and then just past it, to wait for
/// their next move. Their time itself is avoided, since values that came for it afterwards would be given a later one.
fn next_request(granted: f64, allowed: Option<f64>) -> f64 {
    let Some(allowed) = allowed else { return END_OF_TIME };
    let tick = (allowed.abs() * 4.0 * f64::EPSILON).max(1e-9);
    if granted + 1.5 * tick < allowed { allowed - tick } else { allowed.max(granted) + tick }
}

impl Source for HelicsSource<'_> {
    fn name(&self) -> String {
        "a HELICS co-simulation".into()
    }

    fn start(&mut self, start: &mut Start<'_>) -> Result<(), String> {
        let Options { broker, name, arguments, library, patience, .. } = &self.options;
        let address = if broker.contains("://") { broker.clone() } else { format!("tcp://{broker}") };
        let timeout = patience.as_millis().max(1);
        let arguments = format!("--observer --dynamic --broker_address={address} --timeout={timeout}ms {arguments}");
        let federate = Federate::create(library::load(library.as_deref())?, name, &arguments);
        let federate = federate.map_err(|cause| format!("cannot join the broker at {broker}: {cause}"))?;
        if let Err(cause) = self.enter(&federate, start) {
            self.findings.gaps.push(format!("the link to HELICS failed: {cause}"));
        }
        self.federate = Some(federate);
        Ok(())
    }

    fn poll(&mut self, output: &mut Output<'_>) -> Status {
        let Some(federate) = self.federate.take() else { return Status::Ended };
        let advanced = self.advance(&federate, output);
        self.federate = Some(federate);
        match advanced {
            Ok(true) => return Status::Running,
            Ok(false) => {}
            Err(cause) => self.findings.gaps.push(format!("the link to HELICS failed: {cause}")),
        }
        self.findings.warnings.extend(self.subscriptions.warnings());
        self.leave();
        Status::Ended
    }

    fn stop(&mut self) {
        self.is_stopped = true;
    }

    fn findings(&self) -> Findings {
        self.findings.clone()
    }

    fn is_live(&self) -> bool {
        true
    }
}

/// A federate that vanishes without leaving aborts the co-simulation.
impl Drop for HelicsSource<'_> {
    fn drop(&mut self) {
        self.leave();
    }
}
