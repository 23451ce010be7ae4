//! Simulation time against the clock.

use std::time::{Duration, Instant};

use fedmon_acceptor::Time;
use fedmon_report::live::Pace;

/// A step that is later than this counts as late.
const LATE: Duration = Duration::from_millis(10);
/// Longer waits are cut to this, so that no instant overflows.
const LONGEST_WAIT: Duration = Duration::from_secs(1 << 32);

/// Every time is reckoned from the one start, so lateness never adds up.
pub(super) struct Clock {
    start: Instant,
    speed: f64,
    /// Units of simulation time in a second.
    rate: f64,
    /// The ticks to which readings are rounded: about a microsecond of the clock.
    pub(super) resolution: i128,
    steps: u64,
    late_steps: u64,
    total: Duration,
    /// The greatest lateness, and the time of its step.
    worst: (Duration, Time),
}

impl Clock {
    /// `unit` is what a time of 1 is, in seconds.
    pub(super) fn start(speed: f64, unit: Time) -> Self {
        let rate = speed / unit.to_f64();
        let resolution = i128::pow(10, (rate * 1e3).log10().clamp(0.0, 30.0) as u32);
        let worst = (Duration::ZERO, Time::ZERO);
        Self { start: Instant::now(), speed, rate, resolution, steps: 0, late_steps: 0, total: Duration::ZERO, worst }
    }

    pub(super) fn time_at(&self, instant: Instant) -> Time {
        let ticks = (instant.saturating_duration_since(self.start).as_secs_f64() * self.rate * 1e9) as i128;
        Time::from_nanos(ticks - ticks % self.resolution).unwrap_or_default()
    }

    pub(super) fn instant_of(&self, time: Time) -> Instant {
        self.start
            + Duration::try_from_secs_f64(time.to_f64().max(0.0) / self.rate)
                .map_or(LONGEST_WAIT, |wait| wait.min(LONGEST_WAIT))
    }

    /// The step at `time` has been taken just now.
    pub(super) fn note_step(&mut self, time: Time) {
        let lateness = self.instant_of(time).elapsed();
        (self.steps, self.total) = (self.steps + 1, self.total + lateness);
        self.late_steps += u64::from(lateness > LATE);
        self.worst = self.worst.max((lateness, time));
    }

    pub(super) fn pace(&self) -> Pace {
        let mut pace = Pace::default();
        (pace.speed, pace.max_lateness) = (self.speed, self.worst.0.as_secs_f64());
        pace.mean_lateness = self.total.as_secs_f64() / self.steps.max(1) as f64;
        pace
    }

    pub(super) fn summary(&self) -> String {
        let Pace { speed, mean_lateness, max_lateness, .. } = self.pace();
        format!(
            "Lateness at speed {speed}: {:.3} ms on average, and at most {:.3} ms, at time {}; {} of {} steps were over {LATE:?} late.",
            1e3 * mean_lateness,
            1e3 * max_lateness,
            self.worst.1,
            self.late_steps,
            self.steps
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_step_does_not_move_later_ones() {
        let mut clock = Clock::start(4.0, "0.001".parse().unwrap());
        let (hour, before) = (Time::from(3_600_000), clock.instant_of(3_600_000.into()));
        clock.note_step(Time::ZERO);
        assert_eq!((clock.instant_of(hour), before - clock.start), (before, Duration::from_secs(900)));
        assert_eq!(clock.time_at(before), hour);
    }
}
