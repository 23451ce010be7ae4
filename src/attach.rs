//! The options for joining an HLA or a HELICS federation, and where its steps go.

use std::io::{self, BufReader, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fedmon_acceptor::{Monitor, Outcome, Spec, Step, Time};
use fedmon_observer::fom::Fom;
use fedmon_observer::{Audience, helics, hla};
use fedmon_report::live::{LivePage, Snapshot};
use fedmon_report::{Links, Report, TraceWriter};

use crate::arguments::duration;
use crate::files::Draft;
use crate::interrupt;
use crate::serve::Extras;
use crate::verdicts::announce;

const SHOW_EVERY: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, clap::ValueEnum)]
enum Order {
    /// By time stamps
    Logical,
    /// By the clock, as messages come
    Arrival,
}

#[derive(clap::Args)]
#[command(next_help_heading = "HLA and HELICS")]
#[command(group = clap::ArgGroup::new("engine").args(["hla", "replay_callbacks", "helics"]).conflicts_with("listen"))]
pub(crate) struct AttachArgs {
    /// Join a federation on the RTI at this address, or with these local settings
    #[arg(long, value_name = "ADDR", requires_all = ["federation", "fom"])]
    hla: Option<String>,

    /// The name of the federation execution
    #[arg(long, value_name = "NAME")]
    federation: Option<String>,

    /// How steps get their times on an RTI
    #[arg(long, value_enum, default_value = "logical")]
    order: Order,

    /// Record what the RTI delivers
    #[arg(long, value_name = "FILE", requires = "hla")]
    pub(crate) record_callbacks: Option<PathBuf>,

    /// Judge such a recording, with no RTI
    #[arg(long, value_name = "FILE", requires = "fom")]
    pub(crate) replay_callbacks: Option<PathBuf>,

    /// Join the co-simulation of the broker at HOST:PORT
    #[arg(long, value_name = "BROKER", conflicts_with = "expect")]
    helics: Option<String>,

    /// More of HELICS's own options, such as '--coretype=tcp'
    #[arg(long, value_name = "OPTIONS", requires = "helics", allow_hyphen_values = true)]
    helics_options: Option<String>,

    /// The HELICS C library, if it is not the system's or that of the Python package
    #[arg(long, value_name = "FILE", requires = "helics")]
    helics_library: Option<PathBuf>,

    /// The observer's name as a federate
    #[arg(long = "as", value_name = "NAME", requires = "engine")]
    name: Option<String>,

    /// How long to keep trying while the federation is not there
    #[arg(long, value_name = "DURATION", default_value = "5s", value_parser = duration)]
    wait: Duration,
}

struct Judging {
    monitor: Monitor,
    trace: Option<(TraceWriter<Draft>, io::Result<()>)>,
    page: Option<Arc<LivePage>>,
    time: Option<Time>,
    next_show: Instant,
    errors: Vec<String>,
}

impl Audience for Judging {
    fn step(&mut self, step: &Step) {
        self.errors.extend(self.monitor.step(step).err().map(|disorder| disorder.to_string()));
        self.time = Some(step.stamp.time);
        if let Some((writer, written @ Ok(()))) = &mut self.trace {
            *written = writer.write(step);
        }
    }

    fn promise(&mut self, time: Time) {
        self.monitor.promise(time);
        self.time = Some(time);
    }

    fn stays(&mut self) -> bool {
        announce(&self.monitor.take_notices());
        if let Some(start) = Some(Instant::now()).filter(|&now| self.page.is_some() && now >= self.next_show) {
            self.report(Outcome::default(), true);
            self.next_show = start + SHOW_EVERY.max(20 * start.elapsed());
        }
        !interrupt::happened()
    }
}

impl Judging {
    fn report(&mut self, incidents: Outcome, running: bool) -> Report {
        let mut outcome = self.monitor.outcome();
        outcome.warnings.extend(incidents.warnings);
        (outcome.notes, outcome.gaps, outcome.errors) =
            (incidents.notes, incidents.gaps, [incidents.errors, self.errors.clone()].concat());
        let report = Report::of_run(&outcome, self.monitor.spec().names(), &Links::default());
        self.page.iter().for_each(|page| {
            page.publish(Snapshot::new(report.clone(), &self.monitor, self.time, Vec::new(), running))
        });
        report
    }
}

impl AttachArgs {
    pub(crate) fn is_given(&self) -> bool {
        self.hla.is_some() || self.replay_callbacks.is_some() || self.helics.is_some()
    }

    /// `whole` has all assertions. A shard subscribes for all of them, so that every shard sees the same steps.
    pub(crate) fn run(
        self,
        whole: &Spec,
        fom: Option<&Fom>,
        expect: Vec<String>,
        monitor: Monitor,
        extras: Extras,
        mut recording: Option<Draft>,
    ) -> Result<Report, String> {
        let trace = extras.trace.map(|draft| (TraceWriter::new(draft, whole.names()), Ok(())));
        let judging = &mut Judging {
            monitor,
            trace,
            page: extras.page,
            time: None,
            next_show: Instant::now(),
            errors: Vec::new(),
        };
        let order = if matches!(self.order, Order::Arrival) { hla::Order::Arrival } else { hla::Order::Logical };
        let mut incidents = match (self.helics, self.replay_callbacks, fom) {
            (Some(broker), ..) => {
                let mut options = helics::Options::new(&broker);
                (options.library, options.patience) = (self.helics_library, self.wait);
                (options.name, options.arguments) =
                    (self.name.unwrap_or(options.name), self.helics_options.unwrap_or_default());
                helics::observe(whole, &options, judging)?
            }
            (_, Some(path), Some(fom)) => {
                let file = std::fs::File::open(&path).and_then(|file| fedmon_observer::trace::decoded(file, None));
                let file = file.map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
                hla::replay(fom, whole, order, &path.display().to_string(), BufReader::new(file), judging)
            }
            (_, _, fom) => {
                let mut options =
                    hla::Options::new(&self.hla.unwrap_or_default(), &self.federation.unwrap_or_default());
                (options.name, options.order, options.expect, options.patience) =
                    (self.name.unwrap_or(options.name), order, expect, self.wait);
                hla::observe(
                    fom.ok_or("--hla needs --fom")?,
                    whole,
                    &options,
                    recording.as_mut().map(|draft| draft as &mut dyn Write),
                    judging,
                )?
            }
        };
        announce(&judging.monitor.take_notices());
        incidents.errors.extend(recording.and_then(|mut draft| draft.finish(Ok(())).err()));
        incidents
            .errors
            .extend(judging.trace.take().and_then(|(mut writer, written)| writer.get_mut().finish(written).err()));
        Ok(judging.report(incidents, false))
    }
}
