//! Records a scene for the first violations of each assertion, before their steps leave the ring buffer.

use std::sync::Arc;

use super::assertion::AssertionMonitor;
use super::outcome::{Judgement, Violation};
use super::violation_log::SCENES_PER_ASSERTION;
use crate::run::{Cancellation, Interrupt, StepRef, Time};
use crate::scene::{MARGIN, RingBuffer, Scene, scene};

/// The limit over all assertions. It applies to violations and to open obligations separately.
const MAX_SCENES: usize = 100;

pub(super) struct SceneRecorder {
    pub(super) buffer: RingBuffer,
    /// By assertion.
    taken: Vec<Vec<(Violation, Arc<Scene>)>>,
    count: usize,
    interrupt: Interrupt,
}

fn is_same(a: &Violation, b: &Violation) -> bool {
    (a.trigger.step, a.detected.step, &a.binding) == (b.trigger.step, b.detected.step, &b.binding)
}

impl SceneRecorder {
    pub(super) fn new(buffer: RingBuffer, assertions: usize, interrupt: &Interrupt) -> Self {
        Self { buffer, taken: vec![Vec::new(); assertions], count: 0, interrupt: interrupt.clone() }
    }

    /// Call after `step` is judged. `steps` includes it.
    pub(super) fn record(&mut self, step: &StepRef, steps: u64, monitors: &mut [AssertionMonitor]) {
        self.buffer.push(step);
        if !steps.is_multiple_of(4 * MARGIN) || self.count >= MAX_SCENES {
            return;
        }
        let mut cancellation = None;
        for (monitor, taken) in
            monitors.iter_mut().zip(&mut self.taken).filter(|(_, taken)| taken.len() < SCENES_PER_ASSERTION)
        {
            for violation in monitor.first_violations(SCENES_PER_ASSERTION).into_iter().skip(taken.len()) {
                if violation.detected.step + MARGIN < steps && self.count < MAX_SCENES {
                    let span = [violation.trigger.step, violation.detected.step];
                    let cancellation = cancellation.get_or_insert_with(|| Cancellation::lenient(&self.interrupt));
                    let Ok(scene) = scene(
                        &monitor.assertion,
                        &violation.binding,
                        span,
                        &self.buffer,
                        step.stamp.time,
                        cancellation,
                    ) else {
                        return;
                    };
                    taken.push((violation, scene.into()));
                    self.count += 1;
                }
            }
        }
    }

    /// Gives the judgements their scenes, as far as an interrupt leaves time for that.
    pub(super) fn attach(
        &self,
        judgements: &mut [Judgement],
        monitors: &[AssertionMonitor],
        steps: u64,
        horizon: Time,
    ) {
        let (mut violations, mut open) = (self.count..MAX_SCENES, 0..MAX_SCENES);
        let cancellation = Cancellation::lenient(&self.interrupt);
        for ((judgement, monitor), taken) in judgements.iter_mut().zip(monitors).zip(&self.taken) {
            let take = |binding: &[_], span| {
                scene(&monitor.assertion, binding, span, &self.buffer, horizon, &cancellation).ok().map(Arc::new)
            };
            for violation in judgement.violations.iter_mut().take(SCENES_PER_ASSERTION) {
                let known = taken.iter().find(|(known, _)| is_same(known, violation)).map(|(_, scene)| scene.clone());
                let span = [violation.trigger.step, violation.detected.step];
                violation.scene = known.or_else(|| violations.next().and_then(|_| take(&violation.binding, span)));
            }
            if let Some(pending) = judgement.pending.first_mut() {
                pending.scene = open.next().and_then(|_| take(&pending.binding, [pending.trigger.step, steps]));
            }
        }
    }
}
