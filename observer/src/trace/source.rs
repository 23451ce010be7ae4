//! A trace as a source. A thread of its own reads ahead, while the last records are judged.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;

use fedmon_acceptor::{Interrupt, Names};

use super::about::About;
use super::batches::{Batch, Batcher, End};
use super::error::TraceError;
use super::format::as_capture;
use super::opening::Unopened;
use super::options::ReadOptions;
use super::reader::Reader;
use super::table::typed::Table;
use super::waiting::{POLL, STOPPED};
use crate::findings::Findings;
use crate::ordering::RecordQueue;
use crate::source::{Output, Source, Status};

/// The batches that are read ahead, and the records in each: of the only trace, and of one among several. Each batch
/// may have to wake a thread, which in a virtual machine takes as long as hundreds of records do.
const READ_AHEAD_ALONE: (usize, usize) = (4, 8_192);
const READ_AHEAD_SHARED: (usize, usize) = (4, 2_048);

/// The records of a file, a pipe or a journal, in any format that [`Reader`] reads.
///
/// A trace that cannot be opened, or a bad record, ends the run there. The steps before it are judged,
/// and the fault is among the errors.
pub struct TraceSource {
    name: String,
    state: State,
    stop: Interrupt,
    length: Option<u64>,
    bytes_read: Arc<AtomicU64>,
    /// All that was written to it has been judged when it is stopped.
    ends_when_stopped: bool,
    /// Its thread has the caller's memory, and so must end before the caller goes on.
    waits_for_reader: bool,
    has_records: bool,
    findings: Findings,
    about: About,
}

enum State {
    New(Input),
    /// Each poll reads one record, on the caller's thread.
    Direct(Box<Batcher>),
    ReadingAhead {
        full: Receiver<Batch>,
        emptied: Sender<RecordQueue>,
        thread: JoinHandle<()>,
    },
    Ended,
}

enum Input {
    Path(Box<Unopened>),
    Reader(Box<Batcher>),
    Later(Box<Open>),
}

/// It is called on the thread that reads.
type Open = dyn FnOnce(&Interrupt) -> Result<Batcher, TraceError> + Send;

impl TraceSource {
    /// The trace at `path`, or standard input for `-`. It is opened when the run starts.
    pub fn new(path: impl Into<PathBuf>, options: &ReadOptions, names: &Names) -> Self {
        let unopened = Unopened { path: path.into(), options: options.clone(), names: names.clone() };
        let mut source = Self::in_state(unopened.name(), State::Ended);
        source.length = unopened.length();
        source.ends_when_stopped = options.growing && options.reorder_window.is_none();
        source.state = State::New(Input::Path(Box::new(unopened)));
        source
    }

    /// A source for each path, but one for all that are packet captures, since those are parts of one exercise.
    pub fn of_paths(paths: &[PathBuf], options: &ReadOptions, names: &Names) -> Vec<Self> {
        let (mut sources, mut captures) = (Vec::new(), Vec::new());
        for path in paths {
            let is_whole_file = paths.len() > 1 && !options.growing && path.is_file();
            match is_whole_file.then(|| as_capture(Box::new(File::open(path).ok()?))).flatten() {
                Some(bytes) => {
                    sources.extend(captures.is_empty().then_some(None));
                    captures.push((path.display().to_string(), bytes));
                }
                None => sources.push(Some(Self::new(path, options, names))),
            }
        }
        let name = match &captures[..] {
            [] => String::new(),
            [(only, _)] => only.clone(),
            [(first, _), others @ ..] => format!("{first} and {} more", others.len()),
        };
        let (file, options, names) = (name.clone(), options.clone(), names.clone());
        let open =
            move |_: &Interrupt| Ok(Batcher::new(Reader::of_captures(&file, captures, &options, &names)?, false));
        let mut exercise = Some(Self::in_state(name, State::New(Input::Later(Box::new(open)))));
        sources.into_iter().filter_map(|source| source.or_else(|| exercise.take())).collect()
    }

    /// A table that is in memory. Like a file's, its rows are sorted if they have keys and are not in order of time.
    pub fn of_table(name: &str, table: impl Table + Clone + 'static, options: &ReadOptions, names: &Names) -> Self {
        let (file, options, names) = (name.to_owned(), options.clone(), names.clone());
        let open = move |stop: &Interrupt| {
            let open = || Reader::of_table(&file, table.clone(), &options, &names);
            let mut reader = open()?;
            if reader.may_be_unsorted() && open()?.finds_disorder(|| stop.is_requested()) {
                reader.sort();
            }
            Ok(Batcher::new(reader, false))
        };
        let mut source = Self::in_state(name.into(), State::New(Input::Later(Box::new(open))));
        source.waits_for_reader = true;
        source
    }

    /// Bytes that can be read only once. Nothing is read before the run starts.
    pub fn of_stream(name: &str, bytes: impl Read + Send + 'static, options: &ReadOptions, names: &Names) -> Self {
        let (file, options, names) = (name.to_owned(), options.clone(), names.clone());
        let open = move |_: &Interrupt| Ok(Batcher::new(Reader::with_options(&file, bytes, &options, &names)?, false));
        Self::in_state(name.into(), State::New(Input::Later(Box::new(open))))
    }

    /// Without reading ahead, so that a step comes as soon as its records have.
    pub(super) fn direct(reader: Reader) -> Self {
        Self::in_state(reader.file().into(), State::Direct(Box::new(Batcher::new(reader, false))))
    }

    /// Has a source that was made by [`Self::direct`] read ahead from here on.
    pub(super) fn read_ahead(&mut self) {
        self.state = match std::mem::replace(&mut self.state, State::Ended) {
            State::Direct(batcher) => State::New(Input::Reader(batcher)),
            other => other,
        };
    }

    fn in_state(name: String, state: State) -> Self {
        Self {
            name,
            state,
            stop: Interrupt::default(),
            length: None,
            bytes_read: Arc::default(),
            ends_when_stopped: false,
            waits_for_reader: false,
            has_records: false,
            findings: Findings::default(),
            about: About::default(),
        }
    }

    fn spawn(&self, input: Input, is_alone: bool) -> std::io::Result<State> {
        let (batches, records) = if is_alone { READ_AHEAD_ALONE } else { READ_AHEAD_SHARED };
        let (filled, full) = channel();
        let (emptied, empty) = channel();
        for _ in 0..batches {
            drop(emptied.send(RecordQueue::default()));
        }
        let (stop, bytes_read) = (self.stop.clone(), self.bytes_read.clone());
        let reads_on_when_stopped = self.ends_when_stopped;
        let read = move || {
            let mut batcher = match input.open(&stop, bytes_read) {
                Ok(batcher) => batcher,
                Err(error) => return drop(filled.send(Batch::last(End { error: Some(error), ..End::default() }))),
            };
            for queue in empty {
                let is_stopped = if reads_on_when_stopped { stop.is_overdue() } else { stop.is_requested() };
                let batch = match is_stopped {
                    true => Batch::last(End { has_more: true, ..batcher.end() }),
                    false => batcher.fill(queue, records, !is_alone),
                };
                let is_last = batch.end.is_some();
                if filled.send(batch).is_err() || is_last {
                    break;
                }
            }
        };
        let thread = std::thread::Builder::new().name("fedmon-reader".into()).spawn(read)?;
        Ok(State::ReadingAhead { full, emptied, thread })
    }

    /// `None` if none has come yet.
    fn next_batch(&mut self, is_alone: bool) -> Option<Batch> {
        let cut_short = |error| Some(Batch::last(End { error, has_more: true, ..End::default() }));
        match std::mem::replace(&mut self.state, State::Ended) {
            State::New(input) => match self.spawn(input, is_alone) {
                Ok(state) => self.state = state,
                Err(cause) => {
                    let cause = format!("cannot start a thread to read it: {cause}");
                    return cut_short(Some(TraceError { file: self.name.clone(), line: None, cause }));
                }
            },
            State::Direct(batcher) if self.stop.is_requested() => {
                return Some(Batch::last(End { has_more: true, ..batcher.end() }));
            }
            State::Direct(mut batcher) => {
                let batch = batcher.fill(RecordQueue::default(), 1, !is_alone);
                self.state = State::Direct(batcher);
                return Some(batch);
            }
            State::ReadingAhead { full, emptied, thread } => match full.recv_timeout(POLL) {
                Err(RecvTimeoutError::Disconnected) => {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                    return cut_short(None);
                }
                // The thread is in a read that cannot be ended, such as the opening of a named pipe.
                Err(RecvTimeoutError::Timeout) if self.stop.is_overdue() && !self.waits_for_reader => {
                    return cut_short(None);
                }
                received => {
                    self.state = State::ReadingAhead { full, emptied, thread };
                    return received.ok();
                }
            },
            State::Ended => return cut_short(None),
        }
        None
    }

    fn end_reading(&mut self) {
        if let State::ReadingAhead { full, emptied, thread } = std::mem::replace(&mut self.state, State::Ended)
            && self.waits_for_reader
        {
            drop((full, emptied));
            drop(thread.join());
        }
    }

    fn finish(&mut self, end: End, output: &mut Output<'_>) -> Status {
        self.end_reading();
        (self.findings, self.about) = (end.findings, end.about);
        let was_stopped = self.stop.is_requested();
        let ends_when_stopped = self.ends_when_stopped && output.is_alone;
        match end.error {
            Some(error) if was_stopped && error.cause.ends_with(STOPPED) => {
                if ends_when_stopped {
                    Status::Ended
                } else {
                    Status::Interrupted
                }
            }
            // How far it had read ahead is chance, so what it found there is left out.
            Some(_) if was_stopped && !ends_when_stopped => Status::Interrupted,
            Some(error) => {
                self.findings.errors.push(error.to_string());
                Status::Failed
            }
            None if end.has_more => Status::Interrupted,
            None => {
                if let Some(time) = end.promised {
                    output.promise(time);
                }
                if !self.has_records && !output.is_alone {
                    self.findings.warnings.push(format!("{}: it has no records", self.name));
                }
                Status::Ended
            }
        }
    }
}

/// The reader must have been opened with the run's names.
impl From<Reader> for TraceSource {
    fn from(reader: Reader) -> Self {
        let mut source = Self::direct(reader);
        source.read_ahead();
        source
    }
}

impl Input {
    fn open(self, stop: &Interrupt, bytes_read: Arc<AtomicU64>) -> Result<Batcher, TraceError> {
        match self {
            Self::Path(unopened) => Ok(Batcher::new(unopened.open(stop, bytes_read)?, unopened.length().is_none())),
            Self::Reader(batcher) => Ok(*batcher),
            Self::Later(open) => open(stop),
        }
    }
}

impl Reader {
    /// Opens any kind of file, or standard input for `-`. Once `stop` is requested, a wait for more ends in an error.
    /// `bytes_read` counts those of a plain file.
    pub fn open_with(
        path: &Path,
        options: &ReadOptions,
        names: &Names,
        stop: &Interrupt,
        bytes_read: Arc<AtomicU64>,
    ) -> Result<Self, TraceError> {
        Unopened { path: path.into(), options: options.clone(), names: names.clone() }.open(stop, bytes_read)
    }
}

impl Source for TraceSource {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn poll(&mut self, output: &mut Output<'_>) -> Status {
        let Some(Batch { records, ends_step, end }) = self.next_batch(output.is_alone) else { return Status::Running };
        self.has_records |= !records.is_empty();
        let spare = output.batch(records);
        if let State::ReadingAhead { emptied, .. } = &self.state {
            drop(emptied.send(spare));
        }
        if ends_step {
            output.end_step();
        }
        end.map_or(Status::Running, |end| self.finish(*end, output))
    }

    fn stop(&mut self) {
        self.stop.request();
    }

    fn findings(&self) -> Findings {
        match &self.state {
            State::Direct(batcher) => batcher.reader.findings(),
            _ => self.findings.clone(),
        }
    }

    fn about(&self) -> Option<About> {
        Some(self.about.clone())
    }

    fn progress(&self) -> Option<f64> {
        Some(self.bytes_read.load(Relaxed) as f64 / self.length?.max(1) as f64)
    }
}

/// A reader that waits for more would otherwise go on for ever.
impl Drop for TraceSource {
    fn drop(&mut self) {
        self.stop.request();
        self.end_reading();
    }
}
