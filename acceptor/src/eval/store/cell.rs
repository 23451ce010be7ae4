//! One field, element or variable: its value now and before this step, and its latest samples.

use crate::formula::{Sampling, When};
use crate::run::{Arithmetic, Moment, Time, Value, assign};

#[derive(Clone, Default)]
pub(super) struct Cell {
    value: Option<Value>,
    /// The step that last set it, and its value before that step.
    set_at: Option<u64>,
    before: Option<Value>,
    samples: Option<Box<Samples>>,
}

/// A step that sets a value is a sample, even if the value is the same. So is an event, which has none.
#[derive(Clone)]
struct Samples {
    moment: Moment,
    latest: Option<Value>,
    last: Option<Value>,
    /// The latest sample at an earlier time.
    earlier: Option<(Time, Value)>,
    occurred_at: Option<u64>,
}

impl Cell {
    #[inline]
    pub(super) fn set(&mut self, value: Option<&Value>, moment: Moment, is_sampled: bool) {
        if self.set_at.replace(moment.step) != Some(moment.step) {
            std::mem::swap(&mut self.before, &mut self.value);
        }
        assign(&mut self.value, value);
        if is_sampled && value.is_some() {
            self.samples(moment).latest = value.cloned();
        }
    }

    pub(super) fn occur(&mut self, moment: Moment) {
        self.samples(moment).occurred_at = Some(moment.step);
    }

    /// The samples, with one for this step.
    fn samples(&mut self, moment: Moment) -> &mut Samples {
        let first = || Box::new(Samples { moment, latest: None, last: None, earlier: None, occurred_at: None });
        let samples = self.samples.get_or_insert_with(first);
        if samples.moment.stamp.time < moment.stamp.time {
            samples.earlier = samples.latest.clone().map(|value| (samples.moment.stamp.time, value));
        }
        if samples.moment.step < moment.step {
            samples.last = samples.latest.take();
            samples.moment = moment;
        }
        samples
    }

    pub(super) fn is_set_at(&self, step: u64) -> bool {
        self.set_at == Some(step)
    }

    pub(super) fn occurs(&self, step: u64) -> bool {
        self.samples.as_ref().is_some_and(|samples| samples.occurred_at == Some(step))
    }

    pub(super) fn value(&self, when: When, step: u64) -> Option<&Value> {
        if when == When::Before && self.is_set_at(step) { self.before.as_ref() } else { self.value.as_ref() }
    }

    pub(super) fn sample(&self, sampling: Sampling, now: Time) -> Option<Value> {
        let samples = self.samples.as_ref()?;
        let time = samples.moment.stamp.time;
        match sampling {
            Sampling::Last => samples.last.clone(),
            Sampling::Age => Some((now - time).into()),
            Sampling::Rate => {
                let (then, earlier) = samples.earlier.as_ref()?;
                let change = samples.latest.as_ref()?.calculate(Arithmetic::Sub, earlier)?;
                change.calculate(Arithmetic::Div, &(time - *then).into())
            }
        }
    }
}
