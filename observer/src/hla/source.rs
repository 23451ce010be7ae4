//! A federation on an RTI as a source.

use std::io::Write;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread::JoinHandle;
use std::time::Duration;

use fedmon_acceptor::{Interrupt, Spec, Time};

use super::options::Options;
use super::pump::{Pump, Subscription};
use super::recording::Batch;
use super::timing::Timing;
use crate::findings::Findings;
use crate::fom::Fom;
use crate::source::{Output, Source, Start, Status};

/// Batches of callbacks that may wait to be judged. Beyond that, the RTI's own buffers fill.
const MAX_BATCHES: usize = 4_096;
const POLL: Duration = Duration::from_millis(20);

/// What the thread that talks to the RTI tells the source.
enum Event {
    Joined(Result<(), String>),
    Batch(Batch),
    /// With the reason why the run was not seen to its end, if it was not.
    Resigned(Option<String>),
}

/// Joins a federation execution, and subscribes to the classes of its object model.
pub struct HlaSource<'a> {
    timing: Timing<'a>,
    options: Options,
    recording: Option<Box<dyn Write + 'a>>,
    leave: Interrupt,
    /// Once it has joined.
    pump: Option<(Receiver<Event>, JoinHandle<()>)>,
    findings: Findings,
}

impl<'a> HlaSource<'a> {
    /// It joins when the run starts.
    pub fn new(fom: &'a Fom, spec: &'a Spec, options: &Options) -> Self {
        Self {
            timing: Timing::new(fom, spec, options),
            options: options.clone(),
            recording: None,
            leave: Interrupt::default(),
            pump: None,
            findings: Findings::default(),
        }
    }

    /// Has the callbacks written to `recording`, for a [`ReplaySource`](super::ReplaySource).
    pub fn record_to(&mut self, recording: impl Write + 'a) {
        self.recording = Some(Box::new(recording));
    }

    fn write_recording(&mut self, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) {
        if let Some(Err(cause)) = self.recording.as_mut().map(|recording| write(&mut **recording)) {
            self.findings.errors.push(format!("cannot write the recording: {cause}"));
            self.recording = None;
        }
    }

    /// `None` if nothing has come yet.
    fn next_event(&mut self) -> Option<Event> {
        let (events, _) = self.pump.as_ref()?;
        match events.recv_timeout(POLL) {
            Ok(event) => Some(event),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => {
                let (_, thread) = self.pump.take()?;
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                None
            }
        }
    }
}

fn run_pump(
    options: &Options,
    subscriptions: &[Subscription],
    is_resumed: bool,
    leave: &Interrupt,
    events: &SyncSender<Event>,
) -> Result<Option<String>, String> {
    let mut rti = fedmon_rti::connect_through(options.rti_home.as_deref(), &options.address)
        .map_err(|cause| format!("cannot reach an RTI at {}: {cause}", options.address))?;
    let mut pump = Pump::join(&mut *rti, options, subscriptions, leave)?;
    if is_resumed {
        pump.assume_expected_have_come();
    }
    drop(events.send(Event::Joined(Ok(()))));
    Ok(pump.run(|batch| drop(events.send(Event::Batch(batch)))))
}

impl Source for HlaSource<'_> {
    fn name(&self) -> String {
        format!("the HLA federation {}, in {}", self.options.federation, self.options.order.in_words())
    }

    fn start(&mut self, start: &mut Start<'_>) -> Result<(), String> {
        let (sender, events) = sync_channel(MAX_BATCHES);
        let (options, subscriptions, leave) = (self.options.clone(), self.timing.subscriptions(), self.leave.clone());
        let is_resumed = start.resumed_from().is_some();
        let pump = move || {
            let last = match run_pump(&options, &subscriptions, is_resumed, &leave, &sender) {
                Ok(gap) => Event::Resigned(gap),
                Err(cause) => Event::Joined(Err(cause)),
            };
            drop(sender.send(last));
        };
        let thread = std::thread::Builder::new().name("fedmon-rti".into()).spawn(pump);
        self.pump = Some((events, thread.map_err(|cause| format!("cannot start a thread for the RTI: {cause}"))?));
        loop {
            if start.is_stopped() {
                self.leave.request();
            }
            match self.next_event() {
                Some(Event::Joined(joined)) => break joined?,
                None if self.leave.is_overdue() => return Err("it was interrupted while it waited for the RTI".into()),
                _ => {}
            }
        }
        if let Some(first_start) = start.resumed_from() {
            let elapsed = first_start.elapsed().unwrap_or_default().as_micros() as i128;
            self.timing.resume(Time::from_nanos(1_000 * elapsed).unwrap_or_default());
        }
        Ok(())
    }

    fn poll(&mut self, output: &mut Output<'_>) -> Status {
        let gap = match self.next_event() {
            Some(Event::Batch(batch)) => {
                self.write_recording(|recording| batch.write(recording));
                self.timing.take(batch, output);
                return Status::Running;
            }
            Some(Event::Resigned(gap)) => gap,
            None if self.leave.is_overdue() => Some("the RTI did not answer when the observer was stopped".into()),
            _ => return Status::Running,
        };
        self.findings.gaps.extend(gap);
        self.write_recording(|recording| recording.flush());
        self.timing.finish(output);
        Status::Ended
    }

    fn stop(&mut self) {
        self.leave.request();
    }

    fn findings(&self) -> Findings {
        let mut findings = self.timing.findings();
        findings.merge(self.findings.clone());
        findings
    }

    fn is_live(&self) -> bool {
        true
    }
}

/// If the run never gets going, the observer must still resign.
impl Drop for HlaSource<'_> {
    fn drop(&mut self) {
        self.leave.request();
        while self.pump.is_some() && !self.leave.is_overdue() {
            self.next_event();
        }
    }
}
