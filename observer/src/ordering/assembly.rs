//! Joins the records that have one stamp into a step, and notes where their channels disagree.

use fedmon_acceptor::{Name, Names, Stamp, Step, Time};

use super::queue::Rounding;

const MAX_CONFLICTS_LISTED: usize = 10;

/// The last assignment to a variable.
#[derive(Clone, Copy, Default)]
struct LastWrite {
    /// Counts steps from 1.
    step: u64,
    channel: usize,
    position: usize,
    warned: bool,
}

#[derive(Default)]
pub(super) struct Assembly {
    pub(super) step: Step,
    steps: u64,
    /// The channel of the step's first record, as long as no other has added to it.
    sole_channel: Option<usize>,
    /// By name.
    last_writes: Vec<LastWrite>,
    /// Each variable that two channels gave different values in one step, where it first happened.
    conflicts: Vec<(Name, Stamp, [usize; 2])>,
    /// Of the last record that came from a file: its time, what rounding took off that, and its channel.
    last_rounded: Option<(Time, i64, usize)>,
    /// The channel, the line and the time at which rounding first made the times of two channels equal.
    rounded_together: Option<(usize, u64, Time)>,
}

impl Assembly {
    /// Starts a step. Its first record is to be put in the place that is returned.
    #[inline]
    pub(super) fn start(&mut self, channel: usize) -> &mut Step {
        self.sole_channel = Some(channel);
        self.steps += 1;
        &mut self.step
    }

    /// Moves the contents of `record` into the step.
    pub(super) fn add(&mut self, channel: usize, record: &mut Step) {
        if let Some(first) = self.sole_channel.take_if(|first| *first != channel) {
            self.note_writes(first, 0);
        }
        let start = self.step.assignments().len();
        self.step.append(record);
        if self.sole_channel.is_none() {
            self.note_writes(channel, start);
        }
    }

    fn note_writes(&mut self, channel: usize, start: usize) {
        let assignments = self.step.assignments();
        let mut overruled = Vec::new();
        for (position, (name, value)) in assignments.iter().enumerate().skip(start) {
            if self.last_writes.len() <= name.index() {
                self.last_writes.resize(name.index() + 1, LastWrite::default());
            }
            let last = &mut self.last_writes[name.index()];
            if last.step == self.steps && last.channel != channel && assignments[last.position].1 != *value {
                if !std::mem::replace(&mut last.warned, true) {
                    self.conflicts.push((*name, self.step.stamp, [last.channel, channel]));
                }
                if let (Some(_), Some(value)) = (&assignments[last.position].1, value) {
                    overruled.push((last.position, value.clone()));
                }
            }
            *last = LastWrite { step: self.steps, channel, position, ..*last };
        }
        // Or else the monitor would warn of the same two values.
        for (position, value) in overruled {
            self.step.overwrite(position, value);
        }
    }

    /// `rounding` is that of the record which was added last.
    #[inline]
    pub(super) fn note_rounding(&mut self, channel: usize, rounding: Rounding) {
        let time = self.step.stamp.time;
        if let Some((last_time, remainder, other)) = self.last_rounded.replace((time, rounding.remainder, channel))
            && remainder != rounding.remainder
            && other != channel
            && last_time == time
        {
            self.rounded_together.get_or_insert((channel, rounding.line, time));
        }
    }

    pub(super) fn warnings<'a>(&self, names: &Names, channel_name: impl Fn(usize) -> &'a str) -> Vec<String> {
        let mut warnings = Vec::new();
        for &(name, stamp, channels) in self.conflicts.iter().take(MAX_CONFLICTS_LISTED) {
            let [first, second] = channels.map(&channel_name);
            warnings.push(format!(
                "at time {stamp}, {first} and {second} set `{}` to different values; that of {second} counts",
                names.text(name)
            ));
        }
        if let Some((channel, line, time)) = self.rounded_together {
            warnings.push(format!("{}:{line}: {}", channel_name(channel), rounded_together(time)));
        }
        warnings
    }
}

pub(crate) fn rounded_together(time: Time) -> String {
    format!("different times are both {time} when rounded to nine places")
}
