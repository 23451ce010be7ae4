//! Recorded callbacks as a source.

use std::io::BufRead;

use fedmon_acceptor::Spec;

use super::options::Options;
use super::timing::Timing;
use crate::findings::Findings;
use crate::fom::Fom;
use crate::source::{Output, Source, Status};

/// Gives the run that an [`HlaSource`](super::HlaSource) recorded. It needs no RTI.
pub struct ReplaySource<'a> {
    timing: Timing<'a>,
    file: String,
    recording: Box<dyn BufRead + 'a>,
    line: String,
    line_number: u64,
    is_stopped: bool,
    error: Option<String>,
}

impl<'a> ReplaySource<'a> {
    /// `file` is what messages call the recording. Of the options, only the order and the events count.
    pub fn new(fom: &'a Fom, spec: &'a Spec, options: &Options, file: &str, recording: impl BufRead + 'a) -> Self {
        Self {
            timing: Timing::new(fom, spec, options),
            file: file.into(),
            recording: Box::new(recording),
            line: String::new(),
            line_number: 0,
            is_stopped: false,
            error: None,
        }
    }

    /// False at the end.
    fn replay_line(&mut self, output: &mut Output<'_>) -> std::io::Result<bool> {
        self.line.clear();
        self.line_number += 1;
        if self.recording.read_line(&mut self.line)? == 0 {
            return Ok(false);
        }
        self.timing.take(serde_json::from_str(self.line.trim_end())?, output);
        Ok(true)
    }
}

impl Source for ReplaySource<'_> {
    fn name(&self) -> String {
        self.file.clone()
    }

    fn poll(&mut self, output: &mut Output<'_>) -> Status {
        let status = match (!self.is_stopped).then(|| self.replay_line(output)) {
            Some(Ok(true)) => return Status::Running,
            Some(Ok(false)) => Status::Ended,
            Some(Err(cause)) => {
                self.error =
                    Some(format!("{}:{}: this is no line of a recording: {cause}", self.file, self.line_number));
                Status::Failed
            }
            None => Status::Interrupted,
        };
        self.timing.finish(output);
        status
    }

    fn stop(&mut self) {
        self.is_stopped = true;
    }

    fn findings(&self) -> Findings {
        let mut findings = self.timing.findings();
        findings.errors.extend(self.error.clone());
        findings
    }
}
