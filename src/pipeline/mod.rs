//! The pipeline: from any sources to a report.

mod page;
mod stages;

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use fedmon_acceptor::{Diagnostic, Interrupt, Monitor, Notice, Options, Spec, Step, Time};
use fedmon_observer::{Driver, Source, Stage, Throttle};
use fedmon_report::live::{LivePage, Snapshot};
use fedmon_report::{Links, Report, TraceWriter};

use self::stages::Stages;
pub(crate) use self::stages::UNWRITTEN;
use crate::conformance::Conformance;
use crate::error::Error;
use crate::loading::lint_warnings;
use crate::output::AtomicFile;
use crate::simulation::Simulation;

/// How often the page and the progress are brought up to date.
const SHOW_EVERY: Duration = Duration::from_millis(200);

/// For how long a live run is judged before the names that it has not shown are mentioned.
const MENTION_UNSEEN_AFTER: Duration = Duration::from_secs(3);

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    pub steps: u64,
    pub time: Option<Time>,
    /// From 0 to 1, if every source has a known end.
    pub fraction: Option<f64>,
}

type NoticeCallback<'a> = Box<dyn FnMut(&[Notice]) + 'a>;

/// One run: its sources, its assertions, and whatever else is to follow it.
///
/// For sources of several types, make each a `Box<dyn Source>`.
#[must_use = "a pipeline does nothing until it is run"]
pub struct Pipeline<'a, S> {
    spec: Spec,
    driver: Driver<S>,
    stages: Stages<'a>,
    options: Options,
    /// What was found before the run. `None` stands for lint's findings.
    warnings: Option<Vec<Diagnostic>>,
    has_journal: bool,
    page: Option<&'a LivePage>,
    links: Option<Links>,
    on_notices: Option<NoticeCallback<'a>>,
    on_progress: Option<Box<dyn FnMut(Progress) + 'a>>,
    /// A model's run has more to report than any other source.
    as_simulation: fn(&mut S) -> Option<&mut Simulation<'a>>,
    /// The last time short of the end of time that the run had reached.
    time: Option<Time>,
    unseen_names: UnseenNames,
}

/// Whether the names that a live run has not shown have been mentioned.
enum UnseenNames {
    NoStepYet,
    DueAt(Instant),
    Done,
}

impl<'a> Pipeline<'a, Simulation<'a>> {
    /// The run of a model, whose report has its statistics and whose page has its controls.
    pub fn simulate(spec: &Spec, simulation: Simulation<'a>) -> Self {
        let links = Links::of_model(simulation.model());
        Self { as_simulation: |simulation| Some(simulation), ..Self::new(spec, [simulation]).links(links) }
    }
}

impl<'a, S: Source> Pipeline<'a, S> {
    /// The sources must take their names from [`Spec::names`]. With [`Spec::blank`], nothing is judged.
    pub fn new(spec: &Spec, sources: impl IntoIterator<Item = S>) -> Self {
        Self {
            spec: spec.clone(),
            driver: Driver::new(sources.into_iter().collect(), spec.names()),
            stages: Stages::default(),
            options: Options::default(),
            warnings: None,
            has_journal: false,
            page: None,
            links: None,
            on_notices: None,
            on_progress: None,
            as_simulation: |_| None,
            time: None,
            unseen_names: UnseenNames::NoStepYet,
        }
    }

    /// The monitor's limits, and the interrupt that ends the run.
    pub fn options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// The run ends soon after `interrupt` is requested, with a report. It must follow any [`options`](Self::options).
    pub fn interrupt(mut self, interrupt: &Interrupt) -> Self {
        self.options.interrupt = interrupt.clone();
        self
    }

    /// The report's first warnings, such as those of a [`Loader`](crate::Loader). By default, lint's findings.
    pub fn warnings(mut self, warnings: &[Diagnostic]) -> Self {
        self.warnings = Some(warnings.into());
        self
    }

    /// Keeps the run in this file. If that holds an unfinished run of the same sources and assertions, it is taken up.
    pub fn journal(mut self, path: impl AsRef<Path>) -> Result<Self, Error> {
        self.driver.keep_journal(path.as_ref(), &self.spec)?;
        self.has_journal = true;
        Ok(self)
    }

    /// Holds the run against a model too.
    pub fn follow(mut self, conformance: Conformance) -> Self {
        self.stages.conformance = Some(conformance);
        self
    }

    /// Records the steps as JSON Lines.
    pub fn record(mut self, trace: AtomicFile) -> Self {
        self.stages.recorder = Some(TraceWriter::new(trace, self.spec.names()));
        self
    }

    /// Shows the run on `page` as it goes.
    pub fn page(mut self, page: &'a LivePage) -> Self {
        self.page = Some(page);
        self
    }

    /// Who receives which events, for the sequence diagrams. Otherwise the federates' subscriptions tell.
    pub fn links(mut self, links: Links) -> Self {
        self.links = Some(links);
        self
    }

    /// Has `callback` shown each step before it is judged. An error ends the run, unless a source is live.
    pub fn on_step(mut self, callback: impl FnMut(&Step) -> io::Result<()> + 'a) -> Self {
        self.stages.on_step = Some(Box::new(callback));
        self
    }

    /// Has `callback` told of violations and verdicts as they become certain. Those of a followed model are logged.
    pub fn on_notices(mut self, callback: impl FnMut(&[Notice]) + 'a) -> Self {
        self.on_notices = Some(Box::new(callback));
        self
    }

    /// Has `callback` told how far the run has come, a few times a second.
    pub fn on_progress(mut self, callback: impl FnMut(Progress) + 'a) -> Self {
        self.on_progress = Some(Box::new(callback));
        self
    }

    /// Runs until the sources have ended, or until the interrupt. It fails only if the run cannot start,
    /// or its journal cannot be closed.
    pub fn run(self) -> Result<Report, Error> {
        self.run_and(|report| report)
    }

    /// Like [`run`](Self::run), but the journal is closed only once `store` has returned. So after a crash
    /// before that, the next run gives this one's report.
    pub fn run_and<T>(mut self, store: impl FnOnce(Report) -> T) -> Result<T, Error> {
        self.prepare();
        let mut throttle = Throttle::new(SHOW_EVERY);
        while self.poll()? {
            throttle.run(|| self.show_progress());
        }
        self.on_progress = None;
        // If nothing could be read, an older trace is worth more than an empty one.
        let is_unread = self.driver.steps() == 0 && !self.driver.outcome(&mut ()).errors.is_empty();
        self.stages.finish(!is_unread);
        let report = self.report(false);
        let stored = store(report);
        self.driver.close_journal()?;
        if self.options.interrupt.is_requested() {
            // Freeing millions of obligations takes seconds, and someone is waiting.
            let monitor = self.driver.take_monitor();
            drop(std::thread::Builder::new().spawn(move || drop(monitor)));
        }
        Ok(stored)
    }

    fn prepare(&mut self) {
        let is_live = self.driver.sources().iter().any(S::is_live);
        self.stages.stops_when_unwritten = !is_live;
        if let Some(conformance) = &mut self.stages.conformance {
            conformance.is_live = self.on_notices.is_some();
        }
        // Federates may ask for notices.
        self.options.notices = self.on_notices.is_some() || is_live;
        // The page's chart is drawn from the monitor, even with nothing to judge.
        self.options.scenes |= self.page.is_some();
        let has_monitor = !self.spec.assertions().is_empty() || self.page.is_some();
        let is_watched = has_monitor || self.has_journal || !self.stages.is_empty();
        if let Some(simulation) = self.simulation() {
            simulation.is_watched = is_watched;
            self.options.names_checked = true;
        }
        if has_monitor {
            self.driver.set_monitor(Monitor::with_options(&self.spec, &self.options));
        }
        self.driver.set_interrupt(&self.options.interrupt);
    }

    fn simulation(&mut self) -> Option<&mut Simulation<'a>> {
        self.driver.sources().first_mut().and_then(self.as_simulation)
    }

    fn poll(&mut self) -> Result<bool, Error> {
        if self.stages.ends_run()
            && let Some(simulation) = self.simulation()
        {
            simulation.stop_because(UNWRITTEN);
        }
        let is_running = self.driver.poll(&mut self.stages)?;
        self.time = self.driver.time().filter(|&time| time < Time::MAX).or(self.driver.last_step_time().max(self.time));
        let notices = self.driver.take_notices();
        if let Some(callback) = self.on_notices.as_mut().filter(|_| !notices.is_empty()) {
            callback(&notices);
        }
        Ok(is_running)
    }

    fn show_progress(&mut self) {
        if let Some(callback) = &mut self.on_progress {
            let sources = self.driver.sources();
            let fraction = sources.iter().map(S::progress).sum::<Option<f64>>().map(|sum| sum / sources.len() as f64);
            callback(Progress { steps: self.driver.steps(), time: self.time, fraction });
        }
        if self.on_notices.is_some() {
            self.mention_unseen_names();
        }
        // That is also when a followed model learns of promises.
        if self.page.is_some() || self.stages.conformance.as_ref().is_some_and(|conformance| conformance.is_live) {
            self.report(true);
        }
    }

    /// A mistyped name can be mended now, and not after hours of a run that checks nothing.
    fn mention_unseen_names(&mut self) {
        match self.unseen_names {
            UnseenNames::NoStepYet if self.driver.steps() > 0 => {
                self.unseen_names = UnseenNames::DueAt(Instant::now() + MENTION_UNSEEN_AFTER);
            }
            UnseenNames::DueAt(due) if due <= Instant::now() => {
                self.unseen_names = UnseenNames::Done;
                for sentence in self.driver.monitor().map(Monitor::unseen_names).unwrap_or_default() {
                    tracing::info!("{sentence}");
                }
            }
            _ => {}
        }
    }

    /// The report so far. It is put on the page too.
    fn report(&mut self, is_running: bool) -> Report {
        let outcome = self.driver.outcome(&mut self.stages);
        let federates: Vec<_> = self.driver.sources().iter_mut().flat_map(S::federates).collect();
        let mut report = match &self.links {
            Some(links) => Report::of_run(&outcome, self.spec.names(), links),
            None => Report::of_run(&outcome, self.spec.names(), &page::subscriptions(&federates)),
        };
        report.add_definitions(&self.spec);
        report.add_diagnostics(self.warnings.get_or_insert_with(|| lint_warnings(&self.spec)));
        let panel = self.simulation().map(|simulation| {
            simulation.describe(&mut report);
            simulation.panel()
        });
        if let (Some(page), Some(monitor)) = (self.page, self.driver.monitor()) {
            let rows = federates.iter().map(page::row).collect();
            let snapshot = Snapshot::new(report.clone(), monitor, self.time, rows, is_running);
            page.publish(match panel {
                Some(panel) => snapshot.with_panel(panel),
                None => snapshot,
            });
        }
        report
    }
}
