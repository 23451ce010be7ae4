//! Whichever write or sync fails, and whatever a power cut then leaves of the rest, nothing acknowledged is lost.

use std::io::Cursor;
use std::sync::Arc;

use fastrand::Rng;
use fedmon_acceptor::{Interrupt, Names, Stamp, Step};
use fedmon_proto::v1 as proto;
use fedmon_proto::v1::{federate_message, observer_message};
use prost::Message as _;
use tokio::sync::{Semaphore, mpsc};

use super::message::Message;
use super::{GrpcSource, Options};
use crate::driver::Driver;
use crate::journal::simulated_disk::{Failure, SimulatedDisk};
use crate::journal::{Content, JournalFile, Setting};
use crate::source::{Output, Source, Status};
use crate::trace::Reader;

/// Record `n` has the time `n`.
const RECORDS: u64 = 4;
/// The disks that are tried after each cut.
const CUTS: usize = 40;

fn open(disk: &SimulatedDisk, content: Content) -> Result<JournalFile, String> {
    JournalFile::on_disk(Box::new(disk.clone()), "j", content, &Setting::default())
}

fn record(number: u64) -> Message {
    let record = proto::Record {
        time: Some(proto::Decimal { whole: number as i64, ..Default::default() }),
        ..Default::default()
    };
    let batch = proto::Batch { first_record: Some(number), records: vec![record], ..Default::default() };
    let message = proto::FederateMessage { kind: Some(federate_message::Kind::Batch(batch)) };
    let credit = Arc::new(Semaphore::new(1)).try_acquire_owned().unwrap();
    Message::Sent(0, message.encode_to_vec().into(), credit)
}

/// One life of an observer, with a federate that sends each record when the last is acknowledged.
/// Gives how many were acknowledged.
fn observe(disk: &SimulatedDisk) -> Result<u64, String> {
    let names = Names::default();
    let mut source = GrpcSource::bind("127.0.0.1:0", Options::default(), &names).unwrap();
    source.set_journal(open(disk, Content::Messages)?);
    let (observer, (sender, mut replies)) = (source.sender.clone(), mpsc::channel(64));
    let join = proto::Join { name: "A".into(), session: b"session".into(), ..Default::default() };
    drop(observer.send(Message::Join { link: 0, join, peer: String::new(), sender }));

    let (mut driver, stop, mut acknowledged) = (Driver::new(vec![source], &names), Interrupt::default(), 0);
    driver.set_interrupt(&stop);
    loop {
        let is_running = driver.poll(&mut ())?;
        while let Ok(Ok(reply)) = replies.try_recv() {
            acknowledged = match proto::ObserverMessage::decode(reply).unwrap().kind {
                Some(observer_message::Kind::Joined(joined)) => joined.accepted.unwrap().records,
                Some(observer_message::Kind::Accepted(accepted)) => accepted.records,
                other => panic!("{other:?}"),
            };
            if acknowledged < RECORDS { drop(observer.send(record(acknowledged))) } else { stop.request() }
        }
        if !is_running {
            return Ok(acknowledged);
        }
    }
}

/// How many steps `check` finds on the disk. They must be the first of the run, each once.
fn stored(disk: &SimulatedDisk) -> u64 {
    let Ok(mut reader) = Reader::new("j", Cursor::new(disk.contents()), None, &Names::default()) else { return 0 };
    let (mut step, mut count) = (Step::default(), 0);
    while reader.read(&mut step).unwrap() {
        assert_eq!(step.stamp.time, (count as i64).into());
        count += 1;
    }
    count
}

/// Has `life` run on a disk whose first operation fails, then on one whose second does, and so on to its end.
/// `life` gives how many steps must be kept.
fn fail_each_operation_in_turn(content: Content, life: fn(&SimulatedDisk) -> Result<u64, String>) {
    let rng = &mut Rng::with_seed(0);
    for failure in [Failure::PowerCut, Failure::Error] {
        for operation in 0.. {
            let place = format!("{failure:?} at operation {operation}");
            let disk = SimulatedDisk::failing(operation, failure);
            let mut safe = life(&disk).unwrap_or(0);
            if !disk.has_failed() {
                assert!(safe == RECORDS && operation > 8, "{place}");
                break;
            }
            // The observer is restarted on what the cache has, and goes on. Only then does the power fail.
            if failure == Failure::Error {
                safe = safe.max(life(&disk).expect(&place));
                assert_eq!(stored(&disk), RECORDS, "{place}");
            }
            for cut in 0..CUTS {
                let found = disk.after_power_cut(rng);
                assert!(stored(&found) >= safe, "{place}: {safe} were safe, and {} are left", stored(&found));
                if cut == 0 && safe < RECORDS {
                    life(&found).expect(&place);
                    assert_eq!(stored(&found.after_power_cut(rng)), RECORDS, "{place}");
                } else if let Err(refusal) = open(&found, content) {
                    assert!(refusal.contains("its run has ended") && stored(&found) == RECORDS, "{place}: {refusal}");
                }
            }
        }
    }
}

#[test]
fn no_record_that_was_acknowledged_is_lost() {
    fail_each_operation_in_turn(Content::Messages, observe);
}

/// Gives one step a poll.
struct Counter(u64);

impl Source for Counter {
    fn name(&self) -> String {
        "counter".into()
    }

    fn poll(&mut self, output: &mut Output<'_>) -> Status {
        output.last_record(&Step::new(Stamp::new((self.0 as i64).into(), 0)));
        self.0 += 1;
        if self.0 < RECORDS { Status::Running } else { Status::Ended }
    }

    fn stop(&mut self) {}
}

#[test]
fn a_journal_of_steps_can_always_be_taken_up_and_a_run_without_an_error_is_whole() {
    fail_each_operation_in_turn(Content::Steps, |disk| {
        let mut driver = Driver::new(vec![Counter(0)], &Names::default());
        driver.journal_steps(open(disk, Content::Steps)?);
        let outcome = driver.run(&mut ())?;
        Ok(if outcome.errors.is_empty() { RECORDS } else { 0 })
    });
}
