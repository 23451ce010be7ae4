//! Packet captures as a trace of the DIS exercise in them.

mod frames;
mod merged;
mod udp;

use std::collections::BTreeSet;
use std::net::SocketAddr;

use fedmon_acceptor::{Step, Time};
use hashbrown::HashMap;

use self::frames::Frame;
pub(crate) use self::frames::is_capture;
use self::merged::MergedFrames;
pub(crate) use self::merged::NamedInput;
use self::udp::Datagrams;
use super::exercise::{Datagram, Exercise};
use super::header::is_dis;
use crate::findings::Findings;
use crate::trace::record::{Context, Input, Records, Timing};
use crate::trace::scalar::Rounded;

/// The port that IANA has registered for DIS.
const USUAL_PORT: u16 = 3000;
/// Packets of several interfaces are often out of order by less than this many seconds.
const USUAL_DISORDER: f64 = 0.01;

enum Port {
    Dis,
    /// So far. With the count of its datagrams, and the time and the sender of the first.
    Other(u64, Time, SocketAddr),
}

pub(crate) struct Capture {
    frames: MergedFrames,
    traffic: Traffic,
    /// How much of the present datagram has been read.
    offset: usize,
}

/// What has been learnt from the frames so far.
struct Traffic {
    exercise: Exercise,
    datagrams: Datagrams,
    ports: HashMap<u16, Port>,
    /// The present datagram.
    payload: Vec<u8>,
    sender: SocketAddr,
    now: Option<Time>,
    most_disorder: Time,
    packets: u64,
    of_dis: u64,
    cut: u64,
    incomplete: u64,
    unknown_links: BTreeSet<i32>,
}

impl Capture {
    pub(crate) fn new(inputs: Vec<NamedInput>, context: &Context) -> Self {
        let options = &context.options;
        let uses = options.uses.as_ref().filter(|_| options.only_used);
        let traffic = Traffic {
            exercise: Exercise::new(&options.dis, &context.names.names, uses),
            datagrams: Datagrams::default(),
            ports: HashMap::from([(USUAL_PORT, Port::Dis)]),
            payload: Vec::new(),
            sender: ([0; 4], 0).into(),
            now: None,
            most_disorder: Time::ZERO,
            packets: 0,
            of_dis: 0,
            cut: 0,
            incomplete: 0,
            unknown_links: BTreeSet::new(),
        };
        Self { frames: MergedFrames::new(inputs), traffic, offset: 0 }
    }
}

impl Traffic {
    /// Leaves `payload` empty unless the frame gives a datagram of the exercise.
    fn take(&mut self, frame: Frame) {
        self.packets += 1;
        let now = self.now.map_or(frame.time, |now| now.max(frame.time));
        (self.now, self.most_disorder) = (Some(now), self.most_disorder.max(now - frame.time));
        self.payload.clear();
        let Some((sender, port)) = self.datagrams.take(frame.link, frame.bytes, &mut self.payload) else {
            self.unknown_links.extend((!udp::is_known(frame.link)).then_some(frame.link.0));
            return;
        };
        // Once a port has had DIS, all else that is sent there is malformed, as a listener would find.
        let port = self.ports.entry(port).or_insert(Port::Other(0, now, sender));
        if let Port::Other(count, time, first) = port {
            if !is_dis(&self.payload) {
                *count += 1;
                return self.payload.clear();
            }
            if *count > 0 {
                self.exercise.note_malformed(*time, *first, *count, "it has no valid header".into());
            }
            *port = Port::Dis;
        }
        self.sender = sender;
        self.of_dis += 1;
        self.cut += u64::from(frame.is_cut);
    }

    fn finish(&mut self) -> Result<(), String> {
        self.incomplete = self.datagrams.incomplete();
        match self.unknown_links.first() {
            _ if self.of_dis > 0 => Ok(()),
            Some(link) => {
                Err(format!("its link type is {link}; only Ethernet, loopback, Linux's cooked and raw IP are read"))
            }
            None => Err(format!("none of the {} packets of this capture is a whole DIS PDU over UDP", self.packets)),
        }
    }
}

impl Records for Capture {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        let traffic = &mut self.traffic;
        loop {
            if let Some(time) = traffic.now {
                let mut datagram = Datagram { time, sender: traffic.sender, bytes: &traffic.payload[self.offset..] };
                let is_filled = traffic.exercise.read(&mut datagram, record);
                self.offset = traffic.payload.len() - datagram.bytes.len();
                if is_filled {
                    timing.time = Some(Rounded { time: record.stamp.time, remainder: 0, is_date: true });
                    return Ok(true);
                }
            }
            input.lines.blamed = Some(traffic.packets + 1);
            if self.frames.next(|frame| traffic.take(frame))?.is_none() {
                input.lines.blamed = None;
                return traffic.finish().map(|()| false);
            }
            self.offset = 0;
        }
    }

    fn promised(&self) -> Option<Time> {
        self.traffic.now
    }

    fn findings(&self, file: &str) -> Findings {
        let Traffic { exercise, packets, of_dis, cut, incomplete, most_disorder, unknown_links, .. } = &self.traffic;
        let mut findings = exercise.findings();
        for (count, what) in [
            (self.frames.dropped(), "packets were dropped while it was captured"),
            (*cut, "datagrams were cut short by the capture; capture with `-s 0`"),
            (*incomplete, "UDP datagrams lack a fragment or a part, and may have had PDUs"),
        ] {
            findings.gaps.extend((count > 0).then(|| format!("{file}: {count} {what}")));
        }
        if let Some(link) = unknown_links.first() {
            findings.warnings.push(format!("{file}: its packets of link type {link} were not read"));
        }
        if let count @ 1.. = self.traffic.datagrams.tunnelled {
            findings
                .warnings
                .push(format!("{file}: {count} packets are in tunnels, and were not read; capture inside the tunnel"));
        }
        if most_disorder.to_f64() > USUAL_DISORDER {
            findings.warnings.push(format!(
                "{file}: time goes back by up to {most_disorder} s, and such packets took the time of the one before; \
                 `reordercap` sorts a capture"
            ));
        }
        if of_dis < packets {
            findings.notes.push(format!("{file}: its {packets} packets gave {of_dis} datagrams of DIS."));
        }
        findings
    }
}
