//! The options that `check`, `observe` and `run` share, and how they set up the pipeline.

use std::path::PathBuf;

use fedmon_devs::Fault;

use crate::command::outputs::Outputs;
use crate::command::verdicts::VerdictArgs;
use crate::command::{console, interrupt};
use crate::{AtomicFile, Conformance, Error, LivePage, OutputPath, Pipeline, Source};

#[derive(Default, clap::Args)]
pub(crate) struct RecordArgs {
    /// Record the steps as JSON Lines
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// Keep the run in this file as it goes; if it holds an unfinished run, go on with that
    #[arg(long, value_name = "FILE")]
    journal: Option<PathBuf>,
}

/// What goes with a run beside its assertions.
#[derive(Default)]
pub(crate) struct Attachments {
    trace: Option<AtomicFile>,
    journal: Option<PathBuf>,
    conformance: Option<Conformance>,
}

impl RecordArgs {
    /// Fails now if a file could not be written later.
    pub(crate) fn prepare(
        &self,
        outputs: &mut Outputs,
        conformance: Option<Conformance>,
    ) -> Result<Attachments, Error> {
        outputs.add_journal(self.journal.as_ref())?;
        let trace = outputs.add_trace(self.trace.as_ref())?.map(OutputPath::open).transpose()?;
        Ok(Attachments { trace, journal: self.journal.clone(), conformance })
    }
}

impl Attachments {
    pub(crate) fn is_empty(&self) -> bool {
        self.trace.is_none() && self.journal.is_none() && self.conformance.is_none()
    }

    /// The events that a followed model needs.
    pub(crate) fn events(&self) -> Vec<String> {
        self.conformance.as_ref().map(Conformance::events).unwrap_or_default()
    }

    /// From here on, Ctrl-C ends the run with a report.
    pub(crate) fn attach<'a, S: Source>(
        self,
        pipeline: Pipeline<'a, S>,
        verdicts: &VerdictArgs,
        page: Option<&'a LivePage>,
    ) -> Result<Pipeline<'a, S>, Error> {
        let mut pipeline = pipeline.options(verdicts.monitor_options());
        if let Some(path) = self.journal {
            pipeline = pipeline.journal(path)?;
        }
        if let Some(trace) = self.trace {
            pipeline = pipeline.record(trace);
        }
        if let Some(conformance) = self.conformance {
            pipeline = pipeline.follow(conformance);
        }
        if let Some(page) = page {
            pipeline = pipeline.page(page);
        }
        Ok(pipeline.interrupt(&interrupt::catch()?))
    }
}

/// Shows where in the model it happened, and the steps that led to it.
pub(crate) fn show_fault(fault: &Fault) {
    let mut text = fedmon_report::diagnostics(std::slice::from_ref(&fault.diagnostic));
    if !fault.history.is_empty() {
        let which = if fault.earlier > 0 { "last steps" } else { "steps" };
        text += &format!("The {which} before the one that failed, at time {}:\n", fault.stamp);
        text += &(fedmon_report::steps(&fault.history, fault.earlier, &fault.names) + "\n");
    }
    if fault.failed_step.weight() > 0 {
        let number = fault.earlier + fault.history.len() as u64;
        text += "What the step that failed had done by then:\n";
        text += &(fedmon_report::steps(std::slice::from_ref(&fault.failed_step), number, &fault.names) + "\n");
    }
    console::remark(&text);
}
