//! Puts the records of several sources together into one step.

use fedmon_acceptor::{Name, Names, Stamp, Step};

/// Who set a variable last.
#[derive(Clone, Copy, Default)]
struct Writer {
    /// Counts steps from 1.
    step: u64,
    source: usize,
    position: usize,
    warned: bool,
}

#[derive(Default)]
pub(crate) struct Assembly {
    pub(crate) step: Step,
    steps: u64,
    /// The source of the step's first record, as long as no other has added to it.
    sole_source: Option<usize>,
    /// By name.
    writers: Vec<Writer>,
    /// Each variable that two sources gave different values in one step, where it first happened.
    clashes: Vec<(Name, Stamp, [usize; 2])>,
}

impl Assembly {
    /// Starts a step with `record`, which is left with stale contents.
    #[inline]
    pub(crate) fn start(&mut self, source: usize, record: &mut Step) {
        std::mem::swap(&mut self.step, record);
        self.sole_source = Some(source);
        self.steps += 1;
    }

    pub(crate) fn add(&mut self, source: usize, record: &mut Step) {
        if let Some(first) = self.sole_source.take_if(|first| *first != source) {
            self.note_writers(first, 0);
        }
        let start = self.step.assignments().len();
        self.step.append(record);
        if self.sole_source.is_none() {
            self.note_writers(source, start);
        }
    }

    fn note_writers(&mut self, source: usize, start: usize) {
        let assignments = self.step.assignments();
        for (position, (name, value)) in assignments.iter().enumerate().skip(start) {
            if self.writers.len() <= name.index() {
                self.writers.resize(name.index() + 1, Writer::default());
            }
            let last = &mut self.writers[name.index()];
            if last.step == self.steps
                && last.source != source
                && assignments[last.position].1 != *value
                && !last.warned
            {
                self.clashes.push((*name, self.step.stamp, [last.source, source]));
                last.warned = true;
            }
            *last = Writer { step: self.steps, source, position, ..*last };
        }
    }

    pub(crate) fn warnings(&self, names: &Names, source_name: impl Fn(usize) -> String) -> Vec<String> {
        let warning = |&(name, stamp, sources): &(Name, Stamp, [usize; 2])| {
            let [first, second] = sources.map(&source_name);
            format!(
                "at time {stamp}, {first} and {second} set `{}` to different values; that of {second} counts",
                names.text(name)
            )
        };
        self.clashes.iter().take(10).map(warning).collect()
    }
}
