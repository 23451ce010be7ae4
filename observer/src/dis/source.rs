//! A live exercise as a source. It only listens.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use fedmon_acceptor::{Interrupt, Names, Step, Time};

use super::exercise::{Datagram, Exercise};
use super::{Options, sockets};
use crate::findings::Findings;
use crate::source::{Output, Source, Status};
use crate::trace::{About, Uses};

/// What may wait to be judged. Beyond that, datagrams are dropped and counted.
const MAX_WAITING_BYTES: usize = 128 << 20;
const MAX_WAITING_DATAGRAMS: usize = 1 << 20;
const DATAGRAMS_PER_POLL: usize = 2_048;
const IDLE: Duration = Duration::from_millis(5);
/// How soon a receiving thread notices that the run has ended.
const PATIENCE: Duration = Duration::from_millis(20);

#[derive(Default)]
struct Batch {
    bytes: Vec<u8>,
    /// Each one's arrival, its sender, and where it ends in `bytes`.
    datagrams: Vec<(Time, SocketAddr, usize)>,
}

#[derive(Default)]
struct Inbox {
    batch: Batch,
    dropped: u64,
    failure: Option<io::Error>,
}

/// The clock is read under the lock, so no datagram that is added later has an earlier time.
struct Shared {
    inbox: Mutex<Inbox>,
    /// One moment, by the steady clock and since 1970.
    origin: (Instant, Duration),
    stop: Interrupt,
}

impl Shared {
    fn lock(&self) -> (MutexGuard<'_, Inbox>, Time) {
        let inbox = self.inbox.lock().unwrap_or_else(PoisonError::into_inner);
        let micros = (self.origin.1 + self.origin.0.elapsed()).as_micros();
        (inbox, Time::from_nanos(1_000 * micros as i128).unwrap_or_default())
    }

    /// Once it is stopped, it still takes what the socket holds.
    fn receive(&self, socket: &UdpSocket) {
        let mut buffer = vec![0; 1 << 16];
        loop {
            match socket.recv_from(&mut buffer) {
                Ok((length, sender)) => {
                    let (mut inbox, now) = self.lock();
                    let Batch { bytes, datagrams } = &mut inbox.batch;
                    if bytes.len() < MAX_WAITING_BYTES && datagrams.len() < MAX_WAITING_DATAGRAMS {
                        bytes.extend_from_slice(&buffer[..length]);
                        datagrams.push((now, sender, bytes.len()));
                    } else {
                        inbox.dropped += 1;
                    }
                }
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                    if self.stop.is_requested() {
                        return;
                    }
                }
                Err(cause) => return self.lock().0.failure = Some(cause),
            }
            // In a busy exercise the socket is never empty for long.
            if self.stop.is_requested() && socket.set_nonblocking(true).is_err() {
                return;
            }
        }
    }
}

/// Listens to a DIS exercise. A step's time is its PDU's arrival, in seconds since 1970.
pub struct DisSource {
    addresses: Vec<SocketAddr>,
    sockets: Vec<Arc<UdpSocket>>,
    threads: Vec<JoinHandle<()>>,
    shared: Arc<Shared>,
    exercise: Exercise,
    /// What is being judged, how many of its datagrams have been, and the time before which it has all.
    batch: Batch,
    judged: usize,
    until: Time,
    record: Step,
    findings: Findings,
}

impl DisSource {
    /// Listens from now on. Each address is this machine's, a broadcast address or a multicast group.
    /// With `uses`, fields that those assertions do not read may be left out.
    pub fn bind(
        addresses: &[SocketAddr],
        options: &Options,
        names: &Names,
        uses: Option<&Uses>,
    ) -> Result<Self, String> {
        let origin = (Instant::now(), SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
        let mut source = Self {
            addresses: Vec::new(),
            sockets: Vec::new(),
            threads: Vec::new(),
            shared: Arc::new(Shared { inbox: Mutex::default(), origin, stop: Interrupt::default() }),
            exercise: Exercise::new(options, names, uses),
            batch: Batch::default(),
            judged: 0,
            until: Time::ZERO,
            record: Step::default(),
            findings: Findings::default(),
        };
        for &address in addresses {
            source.listen(address).map_err(|cause| format!("cannot listen for DIS on {address}: {cause}"))?;
        }
        Ok(source)
    }

    fn listen(&mut self, mut address: SocketAddr) -> io::Result<()> {
        let (sockets, warning) = sockets::listen(address)?;
        warning.iter().for_each(|warning| tracing::warn!("{warning}"));
        self.findings.warnings.extend(warning);
        for socket in sockets {
            address.set_port(socket.local_addr()?.port());
            socket.set_read_timeout(Some(PATIENCE))?;
            let (socket, shared) = (Arc::new(socket), self.shared.clone());
            self.sockets.push(socket.clone());
            self.threads
                .push(std::thread::Builder::new().name("fedmon-dis".into()).spawn(move || shared.receive(&socket))?);
        }
        self.addresses.push(address);
        Ok(())
    }

    /// With the ports that were picked for 0.
    pub fn addresses(&self) -> &[SocketAddr] {
        &self.addresses
    }

    fn take_batch(&mut self) {
        self.batch.bytes.clear();
        self.batch.datagrams.clear();
        let (mut inbox, now) = self.shared.lock();
        std::mem::swap(&mut inbox.batch, &mut self.batch);
        (self.judged, self.until) = (0, now);
        self.findings.errors.extend(inbox.failure.take().map(|cause| format!("cannot receive PDUs: {cause}")));
    }
}

fn give(exercise: &mut Exercise, mut datagram: Datagram, record: &mut Step, output: &mut Output<'_>) {
    record.clear();
    while exercise.read(&mut datagram, record) {
        output.last_record(record);
        record.clear();
    }
}

impl Source for DisSource {
    fn name(&self) -> String {
        "the DIS exercise".into()
    }

    fn poll(&mut self, output: &mut Output<'_>) -> Status {
        let mut is_last = false;
        if self.judged == self.batch.datagrams.len() {
            is_last = self.threads.iter().all(JoinHandle::is_finished);
            self.take_batch();
        }
        let Batch { bytes, datagrams } = &self.batch;
        for &(time, sender, end) in datagrams[self.judged..].iter().take(DATAGRAMS_PER_POLL) {
            let start = self.judged.checked_sub(1).map_or(0, |before| datagrams[before].2);
            give(&mut self.exercise, Datagram { time, sender, bytes: &bytes[start..end] }, &mut self.record, output);
            self.judged += 1;
        }
        if self.judged == datagrams.len() {
            give(&mut self.exercise, Datagram::silence(self.until), &mut self.record, output);
            output.promise(self.until);
        }
        if !self.findings.errors.is_empty() {
            return Status::Failed;
        }
        if self.shared.stop.is_overdue() && !datagrams.is_empty() {
            self.findings
                .gaps
                .push("the observer was behind when it was stopped, so the last PDUs were not judged".into());
            return Status::Ended;
        }
        match (datagrams.is_empty(), is_last) {
            (true, true) => return Status::Ended,
            (true, false) => std::thread::sleep(IDLE),
            (false, _) => {}
        }
        Status::Running
    }

    fn stop(&mut self) {
        self.shared.stop.request();
    }

    fn findings(&self) -> Findings {
        let mut findings = self.exercise.findings();
        findings.merge(self.findings.clone());
        let by_system: Option<u64> = self.sockets.iter().map(|socket| sockets::dropped(socket)).sum();
        match by_system {
            None => findings.warnings.push("this system does not say whether it dropped datagrams".into()),
            Some(0) => {}
            Some(count) => findings.gaps.push(format!(
                "the socket dropped {count} datagrams; a larger `sysctl net.core.rmem_max` gives it more room"
            )),
        }
        if let count @ 1.. = self.shared.lock().0.dropped {
            findings.gaps.push(format!("{count} datagrams were dropped, since the assertions could not keep up"));
        }
        findings
    }

    fn is_live(&self) -> bool {
        true
    }

    fn about(&self) -> Option<About> {
        Some(About { format: "DIS", time_unit: Some(Time::ONE), ..About::default() })
    }
}

impl Drop for DisSource {
    fn drop(&mut self) {
        self.stop();
    }
}
