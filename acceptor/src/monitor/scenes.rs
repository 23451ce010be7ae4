//! Takes a scene of the first violations of each assertion, while their steps are still at hand.

use std::sync::Arc;

use super::judge::Judge;
use super::outcome::{Judgement, Violation};
use crate::run::{Cancellation, Interrupt, Step, Time};
use crate::scene::{MARGIN, Reel, Scene, scene};

const PER_ASSERTION: usize = 3;
/// In all, of violations and again of open obligations.
const MOST: usize = 100;

pub(super) struct Scenes {
    pub(super) reel: Reel,
    /// By assertion.
    taken: Vec<Vec<(Violation, Arc<Scene>)>>,
    count: usize,
    interrupt: Interrupt,
}

fn is_same(a: &Violation, b: &Violation) -> bool {
    (a.trigger.step, a.detected.step, &a.binding) == (b.trigger.step, b.detected.step, &b.binding)
}

impl Scenes {
    pub(super) fn new(reel: Reel, assertions: usize, interrupt: &Interrupt) -> Self {
        Self { reel, taken: vec![Vec::new(); assertions], count: 0, interrupt: interrupt.clone() }
    }

    /// `step` has been judged, and `steps` counts it.
    pub(super) fn note(&mut self, step: &Step, steps: u64, judges: &mut [Judge]) {
        self.reel.push(step);
        if !steps.is_multiple_of(4 * MARGIN) || self.count >= MOST {
            return;
        }
        let mut cancellation = None;
        for (judge, taken) in judges.iter_mut().zip(&mut self.taken).filter(|(_, taken)| taken.len() < PER_ASSERTION) {
            for violation in judge.first_violations(PER_ASSERTION).into_iter().skip(taken.len()) {
                if violation.detected.step + MARGIN < steps && self.count < MOST {
                    let span = [violation.trigger.step, violation.detected.step];
                    let cancellation = cancellation.get_or_insert_with(|| Cancellation::lenient(&self.interrupt));
                    let Ok(scene) =
                        scene(&judge.assertion, &violation.binding, span, &self.reel, step.stamp.time, cancellation)
                    else {
                        return;
                    };
                    taken.push((violation, scene.into()));
                    self.count += 1;
                }
            }
        }
    }

    /// Gives the judgements their scenes, as far as an interrupt leaves time for that.
    pub(super) fn attach(&self, judgements: &mut [Judgement], judges: &[Judge], steps: u64, horizon: Time) {
        let (mut violations, mut open) = (self.count..MOST, 0..MOST);
        let cancellation = Cancellation::lenient(&self.interrupt);
        for ((judgement, judge), taken) in judgements.iter_mut().zip(judges).zip(&self.taken) {
            let take = |binding: &[_], span| {
                scene(&judge.assertion, binding, span, &self.reel, horizon, &cancellation).ok().map(Arc::new)
            };
            for violation in judgement.violations.iter_mut().take(PER_ASSERTION) {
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
