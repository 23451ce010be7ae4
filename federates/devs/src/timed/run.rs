//! A whole model in one process.

use std::collections::VecDeque;

use fedmon_acceptor::{Diagnostic, Names, Stamp, Step, Time};

use super::forced_outputs::ForcedOutputs;
use super::kernel::{Kernel, Statistics};
use super::options::RunOptions;
use super::stimulus::{ACTIVE, Kind, Stimulus};
use crate::model::Model;

/// Steps that are kept to show what led to a fault.
const HISTORY: usize = 30;

/// A step that could not be taken, such as one that would leave a variable's range.
#[derive(Clone, Debug, thiserror::Error)]
#[error("at time {stamp}, {diagnostic}")]
#[non_exhaustive]
pub struct Fault {
    pub diagnostic: Diagnostic,
    pub stamp: Stamp,
    /// The last steps before it, and how many came before those.
    pub history: Vec<Step>,
    pub earlier: u64,
    /// The events and the changes of the step that failed, as far as it came.
    pub failed_step: Step,
    /// The table of the names in these steps.
    pub names: Names,
}

#[derive(Default)]
pub(super) struct History(VecDeque<Step>);

impl History {
    /// Moves `step` into the ring buffer, and leaves a recycled one with the same stamp and stale contents.
    #[inline]
    pub(super) fn keep(&mut self, step: &mut Step) -> &Step {
        let mut spare = if self.0.len() < HISTORY { None } else { self.0.pop_front() }.unwrap_or_default();
        spare.stamp = step.stamp;
        self.0.push_back(std::mem::replace(step, spare));
        &self.0[self.0.len() - 1]
    }

    pub(super) fn fault(&mut self, kernel: &mut Kernel, diagnostic: Diagnostic, names: &Names) -> Box<Fault> {
        let history: Vec<_> = self.0.drain(..).collect();
        let earlier = kernel.statistics.steps - history.len() as u64;
        let failed_step = kernel.unfinished_step();
        Box::new(Fault { diagnostic, stamp: kernel.step.stamp, history, earlier, failed_step, names: names.clone() })
    }
}

/// A timed run of a model.
pub struct Run<'m> {
    kernel: Kernel<'m>,
    options: RunOptions,
    names: Names,
    history: History,
    failed: bool,
    /// Stimuli that are not taken yet, in order.
    offers: VecDeque<(Stamp, Vec<Stimulus>)>,
}

impl<'m> Run<'m> {
    /// The steps take their names from `names`. Without it they have only their stamps, which is faster.
    pub fn new(model: &'m Model, options: &RunOptions, names: Option<&Names>) -> Self {
        Self {
            kernel: Kernel::new(model, options, names, None),
            options: options.clone(),
            names: names.cloned().unwrap_or_default(),
            history: History::default(),
            failed: false,
            offers: VecDeque::new(),
        }
    }

    /// A run that takes inputs and overrides from outside, through [`Self::offer`].
    pub fn open(model: &'m Model, options: &RunOptions, names: &Names) -> Self {
        let mut run = Self::new(model, options, Some(names));
        run.kernel.forced_outputs = Some(ForcedOutputs::new(model).into());
        run
    }

    /// Queues `stimuli` after earlier offers. They are taken together, in the step at `stamp`, or in the next
    /// step if that has passed. An index beyond the model's own steps at that time gives the step after them.
    ///
    /// # Panics
    /// If the run was not made by [`Self::open`].
    pub fn offer(&mut self, stamp: Stamp, stimuli: Vec<Stimulus>) {
        assert!(self.kernel.forced_outputs.is_some(), "only an open run takes stimuli");
        self.offers.push_back((stamp, stimuli));
    }

    /// Whether something that was offered has yet to be taken.
    pub fn has_offers(&self) -> bool {
        !self.offers.is_empty()
    }

    /// The outputs that are forced.
    pub fn forced(&self) -> Vec<String> {
        self.kernel
            .forced_outputs
            .iter()
            .flat_map(|forced_outputs| forced_outputs.forced())
            .map(|port| self.kernel.model.port_name(port))
            .collect()
    }

    pub fn statistics(&self) -> Statistics {
        self.kernel.statistics
    }

    /// The time of the next step, whatever [`RunOptions::until`] says. `None` if the model is passive.
    pub fn next_time(&mut self) -> Option<Time> {
        if self.kernel.statistics.steps == 0 {
            return Some(Time::ZERO);
        }
        let internal = self.kernel.next_time();
        let Some((offered, _)) = self.offers.front() else { return internal };
        let offered = offered.time.max(self.kernel.step.stamp.time);
        Some(internal.map_or(offered, |internal| internal.min(offered)))
    }

    /// Takes the next step. `None` if the model is passive, the time is up, or a step has failed.
    #[inline]
    pub fn step(&mut self) -> Result<Option<&Step>, Box<Fault>> {
        let in_time = self.next_time().filter(|&time| self.options.until.is_none_or(|until| time <= until));
        let Some(time) = in_time.filter(|_| !self.failed) else { return Ok(None) };
        let last = self.kernel.step.stamp;
        let taken = if self.kernel.statistics.steps == 0 {
            self.kernel.start()
        } else {
            self.kernel.begin(if time == last.time { last.next() } else { Stamp::new(time, 0) });
            let fired = if self.offers.is_empty() { self.kernel.fire() } else { self.fire_and_take_offer() };
            fired.and_then(|()| self.kernel.finish())
        };
        match taken {
            Ok(()) => Ok(Some(self.history.keep(&mut self.kernel.step))),
            Err(diagnostic) => Err(self.fault(diagnostic)),
        }
    }

    fn fire_and_take_offer(&mut self) -> Result<(), Diagnostic> {
        let now = self.kernel.step.stamp;
        let is_idle = self.kernel.next_time() != Some(now.time);
        self.kernel.fire()?;
        if !self.offers.front().is_some_and(|(stamp, _)| *stamp <= now || is_idle) {
            return Ok(());
        }
        for stimulus in self.offers.pop_front().into_iter().flat_map(|(_, stimuli)| stimuli) {
            stimulus.record(self.kernel.model, &self.names, &mut self.kernel.step);
            self.kernel.stimulate(&stimulus.0)?;
            if matches!(stimulus.0, Kind::Force(..) | Kind::Resume(_)) {
                let active = self
                    .kernel
                    .forced_outputs
                    .as_ref()
                    .is_some_and(|forced_outputs| forced_outputs.forced().next().is_some());
                self.kernel.step.set(self.names.intern(ACTIVE), Some(active.into()));
            }
        }
        Ok(())
    }

    #[cold]
    fn fault(&mut self, diagnostic: Diagnostic) -> Box<Fault> {
        self.failed = true;
        if !self.kernel.is_recording() {
            // The seed fixes the run, so running it again with recording gives the history.
            let mut again = Self::new(self.kernel.model, &self.options, Some(&self.names));
            if let Some(fault) =
                std::iter::from_fn(|| again.step().map(|step| step.map(drop)).transpose()).find_map(Result::err)
            {
                return fault;
            }
        }
        self.history.fault(&mut self.kernel, diagnostic, &self.names)
    }
}
