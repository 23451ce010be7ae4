//! Each assertion's time and memory.

use std::time::Instant;

use super::assertion::AssertionMonitor;
use super::outcome::Cost;

/// Measuring memory goes through it, so the steps between two measurements grow with it.
const BYTES_PER_STEP: usize = 1_000;
const LEAST_STEPS: usize = 256;

pub(super) struct Profile {
    /// By assertion. Empty if nothing is measured.
    pub(super) costs: Vec<Cost>,
    next_measurement: u64,
}

impl Profile {
    pub(super) fn new(assertions: usize) -> Self {
        Self { costs: vec![Cost::default(); assertions], next_measurement: if assertions == 0 { u64::MAX } else { 0 } }
    }

    #[inline(always)]
    pub(super) fn start(&self) -> Option<Instant> {
        (!self.costs.is_empty()).then(Instant::now)
    }

    #[inline(always)]
    pub(super) fn stop(&mut self, assertion: usize, start: Option<Instant>) {
        if let Some(start) = start {
            self.costs[assertion].time += start.elapsed();
        }
    }

    #[inline(always)]
    pub(super) fn is_due(&self, step: u64) -> bool {
        step >= self.next_measurement
    }

    #[cold]
    pub(super) fn measure(&mut self, step: u64, monitors: &[AssertionMonitor], dense: &[super::DenseMonitor]) {
        let sizes = monitors.iter().map(AssertionMonitor::bytes).enumerate();
        let mut all = 0;
        for (number, bytes) in sizes.chain(dense.iter().map(|own| (own.number, own.bytes()))) {
            let Some(cost) = self.costs.get_mut(number) else { return };
            cost.bytes = cost.bytes.max(bytes);
            all += bytes;
        }
        self.next_measurement = step + (LEAST_STEPS + all / BYTES_PER_STEP) as u64;
    }
}
