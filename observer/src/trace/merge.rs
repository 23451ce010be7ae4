//! Several traces as one run, merged by superdense time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::sync::mpsc::sync_channel;

use fedmon_acceptor::{Monitor, Names, Outcome, Stamp, Step, Time};

use super::error::TraceError;
use super::reader::Reader;
use crate::assembly::Assembly;

const BATCHES: usize = 8;
const BATCH_STEPS: usize = 1_024;
/// A batch ends early when its steps weigh this much.
const BATCH_ITEMS: usize = 1 << 16;

/// Judges the run that the traces make up together.
///
/// A bad record ends the run there. The steps before it are judged, and the
/// fault is in the outcome's `errors`.
pub fn check(mut monitor: Monitor, traces: Vec<Reader>) -> Outcome {
    let mut merge = Merge::new(traces);
    while let Some(step) = merge.next_step() {
        if let Err(disorder) = monitor.step(step) {
            merge.errors.push(disorder.to_string());
        }
    }
    merge.promised().into_iter().for_each(|time| monitor.promise(time));
    let mut outcome = monitor.outcome();
    merge.finish(monitor.spec().names(), &mut outcome);
    outcome
}

/// The steps that several traces make up together.
pub struct Merge {
    /// Each with its next record.
    sources: Vec<(Reader, Step)>,
    /// Of those that have one. At equal stamps, files count in the order they were named.
    heads: BinaryHeap<Reverse<(Stamp, usize)>>,
    assembly: Assembly,
    /// The last record's time, what rounding took off it, and its source.
    last_time: Option<(Time, i64, usize)>,
    /// The sources whose next record has yet to be read.
    behind: Vec<usize>,
    rounding_warning: Option<TraceError>,
    errors: Vec<String>,
}

impl Merge {
    pub fn new(traces: Vec<Reader>) -> Self {
        Self {
            behind: (0..traces.len()).collect(),
            sources: traces.into_iter().map(|reader| (reader, Step::default())).collect(),
            heads: BinaryHeap::new(),
            assembly: Assembly::default(),
            last_time: None,
            rounding_warning: None,
            errors: Vec::new(),
        }
    }

    /// After the last step, a time that the run is known to have reached. Only journals tell of one.
    pub fn promised(&self) -> Option<Time> {
        self.sources
            .iter()
            .filter_map(|(reader, _)| reader.promised())
            .max()
            .filter(|_| self.errors.is_empty() && self.heads.is_empty())
    }

    /// Adds the traces' warnings, gaps and errors to `outcome`.
    pub fn finish(self, names: &Names, outcome: &mut Outcome) {
        let file = |source: usize| self.sources[source].0.file().to_owned();
        outcome.warnings.extend(self.assembly.warnings(names, file));
        outcome.warnings.extend(self.rounding_warning.map(|warning| warning.to_string()));
        for (reader, _) in &self.sources {
            let Outcome { mut warnings, gaps, errors, .. } = reader.incidents();
            warnings.retain(|warning| !outcome.warnings.contains(warning));
            outcome.warnings.extend(warnings);
            outcome.gaps.extend(gaps);
            outcome.errors.extend(errors);
            let unseen = reader.is_empty() && outcome.steps > 0;
            outcome.warnings.extend(unseen.then(|| format!("{}: it has no records", reader.file())));
        }
        outcome.errors.extend(self.errors);
    }

    /// `None` at the end, or after a bad record.
    pub fn next_step(&mut self) -> Option<&Step> {
        self.assemble().then_some(&self.assembly.step)
    }

    /// Shows `take` each step until it says false, while another thread reads ahead. Steps come in
    /// batches, so those of a file that grows would wait for more.
    pub fn read_ahead(&mut self, mut take: impl FnMut(&Step) -> bool) {
        let ((filled, full), (emptied, empty)) = (sync_channel(BATCHES), sync_channel::<Vec<Step>>(BATCHES));
        (0..BATCHES).for_each(|_| drop(emptied.send(vec![Step::default(); BATCH_STEPS])));
        std::thread::scope(|scope| {
            scope.spawn(move || {
                for mut batch in empty {
                    let (count, weight, more) = self.fill(&mut batch);
                    if filled.send((batch, count, weight)).is_err() || !more {
                        break;
                    }
                }
            });
            for (mut batch, count, weight) in full {
                let take = |at: usize| {
                    Step::prefetch(&batch[at..count], false);
                    take(&batch[at])
                };
                if !(0..count).all(take) {
                    break;
                }
                // Large steps would leave each of them large in time.
                if weight >= BATCH_ITEMS {
                    batch[..=count].fill(Step::default());
                }
                drop(emptied.send(batch));
            }
            drop(emptied);
        });
    }

    /// Reads steps into the start of `batch`. Gives their count and weight, and whether more may follow.
    fn fill(&mut self, batch: &mut [Step]) -> (usize, usize, bool) {
        let (mut count, mut weight) = (0, 0);
        while count + 1 < batch.len() && weight < BATCH_ITEMS {
            // One trace needs no merging, and its records are read right where they belong.
            if let ([(reader, next)], [], Some(mut head)) =
                (&mut self.sources[..], &self.behind[..], self.heads.peek_mut())
            {
                std::mem::swap(&mut batch[count], next);
                while let [step, record, ahead @ ..] = &mut batch[count..]
                    && weight < BATCH_ITEMS
                {
                    Step::prefetch(ahead, true);
                    match reader.read(record) {
                        Ok(true) if record.stamp == step.stamp => step.append(record),
                        Ok(true) => (weight, count) = (weight + step.weight(), count + 1),
                        ended => {
                            self.errors.extend(ended.err().map(|error| error.to_string()));
                            PeekMut::pop(head);
                            return (count + 1, weight, false);
                        }
                    }
                }
                head.0.0 = batch[count].stamp;
                std::mem::swap(&mut batch[count], next);
            } else if self.assemble() {
                Step::prefetch(&batch[count..], true);
                std::mem::swap(&mut batch[count], &mut self.assembly.step);
                (weight, count) = (weight + batch[count].weight(), count + 1);
            } else {
                return (count, weight, false);
            }
        }
        (count, weight, true)
    }

    fn assemble(&mut self) -> bool {
        while let Some(source) = self.behind.pop() {
            let (reader, record) = &mut self.sources[source];
            match reader.read(record) {
                Ok(more) => self.heads.extend(more.then_some(Reverse((record.stamp, source)))),
                Err(error) => self.errors.insert(0, error.to_string()),
            }
        }
        let Some(&Reverse((stamp, _))) = self.heads.peek().filter(|_| self.errors.is_empty()) else { return false };
        let mut first = true;
        while let Some(mut head) = self.heads.peek_mut().filter(|head| head.0.0 == stamp) {
            let source = head.0.1;
            let (reader, record) = &mut self.sources[source];
            let before = self.last_time.replace((stamp.time, reader.remainder, source));
            if before.is_some_and(|(time, remainder, other)| {
                other != source && time == stamp.time && remainder != reader.remainder
            }) {
                self.rounding_warning.get_or_insert_with(|| reader.rounding_warning(stamp.time));
            }
            if std::mem::take(&mut first) {
                self.assembly.start(source, record);
            } else {
                self.assembly.add(source, record);
            }
            if reader.can_wait() {
                self.behind.push(source);
                PeekMut::pop(head);
                continue;
            }
            match reader.read(record) {
                Ok(true) => head.0.0 = record.stamp,
                ended => {
                    self.errors.extend(ended.err().map(|error| error.to_string()));
                    PeekMut::pop(head);
                }
            }
        }
        true
    }
}
