//! The frames of a pcap or pcapng file.

use std::io::Read;

use fedmon_acceptor::Time;
use pcap_parser::{Block, Linktype, OptionCode, PcapHeader, nom, pcapng};

const PCAPNG: &[u8] = b"\n\r\r\n";
const MAX_BLOCK_BYTES: usize = 16 << 20;
const MAX_INTERFACES: usize = 1 << 16;
const READ_BYTES: usize = 1 << 18;
/// `isb_ifdrop` and `isb_osdrop`.
const DROP_COUNTS: [OptionCode; 2] = [OptionCode(5), OptionCode(7)];

pub(crate) fn is_capture(start: &[u8]) -> bool {
    let Some(&magic) = start.first_chunk() else { return false };
    let is_pcap = |magic| [0xa1b2_c3d4, 0xa1b2_3c4d].contains(&magic);
    let has_byte_order = matches!(start.get(8..12), Some(b"\x1a\x2b\x3c\x4d" | b"\x4d\x3c\x2b\x1a"));
    is_pcap(u32::from_le_bytes(magic)) || is_pcap(u32::from_be_bytes(magic)) || (magic == PCAPNG && has_byte_order)
}

pub(super) struct Frame<'a> {
    pub(super) time: Time,
    pub(super) link: Linktype,
    pub(super) bytes: &'a [u8],
    /// The capture kept only its start.
    pub(super) is_cut: bool,
}

struct Interface {
    link: Linktype,
    ticks_per_second: i128,
    offset_seconds: i128,
    dropped: u64,
}

enum Layout {
    Unknown,
    Pcap(PcapHeader),
    Pcapng { is_big_endian: bool },
}

/// What has been said about the frames that follow.
struct Section {
    layout: Layout,
    interfaces: Vec<Interface>,
    dropped_before: u64,
}

pub(super) struct Frames {
    input: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    /// What has been read and not parsed.
    unparsed: std::ops::Range<usize>,
    section: Section,
}

impl Frames {
    pub(super) fn new(input: Box<dyn Read + Send>) -> Self {
        let section = Section { layout: Layout::Unknown, interfaces: Vec::new(), dropped_before: 0 };
        Self { input, buffer: vec![0; READ_BYTES], unparsed: 0..0, section }
    }

    /// What `take` makes of the next frame, or `None` at the end.
    pub(super) fn next<T>(&mut self, take: impl FnOnce(Frame) -> T) -> Result<Option<T>, String> {
        loop {
            match self.section.parse(&self.buffer[self.unparsed.clone()]) {
                Ok((rest, frame)) => {
                    self.unparsed.start = self.unparsed.end - rest.len();
                    if let Some(frame) = frame {
                        return Ok(Some(take(frame)));
                    }
                }
                Err(Fault::Bad(cause)) => return Err(cause.into()),
                Err(Fault::Incomplete) => match (self.refill()?, self.unparsed.is_empty()) {
                    (0, true) => return Ok(None),
                    (0, false) => return Err("this capture is cut short in the middle of a packet".into()),
                    _ => {}
                },
            }
        }
    }

    fn refill(&mut self) -> Result<usize, String> {
        self.buffer.copy_within(self.unparsed.clone(), 0);
        self.unparsed = 0..self.unparsed.len();
        if self.unparsed.end == MAX_BLOCK_BYTES {
            return Err(format!("a packet has more than {} MiB, so this capture is damaged", MAX_BLOCK_BYTES >> 20));
        }
        if self.unparsed.end == self.buffer.len() {
            self.buffer.resize(2 * self.buffer.len(), 0);
        }
        let count =
            self.input.read(&mut self.buffer[self.unparsed.end..]).map_err(|cause| format!("cannot read: {cause}"))?;
        self.unparsed.end += count;
        Ok(count)
    }

    /// The packets that the capturing program says it lost.
    pub(super) fn dropped(&self) -> u64 {
        self.section.dropped()
    }
}

enum Fault {
    Incomplete,
    Bad(&'static str),
}

impl<E> From<nom::Err<E>> for Fault {
    fn from(error: nom::Err<E>) -> Self {
        if error.is_incomplete() {
            Self::Incomplete
        } else {
            Self::Bad("this capture is damaged; `pcapfix` may mend it")
        }
    }
}

fn time(nanos: i128) -> Result<Time, Fault> {
    Time::from_nanos(nanos).ok_or(Fault::Bad("a packet's time is out of range"))
}

impl Section {
    fn dropped(&self) -> u64 {
        self.interfaces.iter().fold(self.dropped_before, |sum, own| sum.saturating_add(own.dropped))
    }

    /// What follows the first block of `bytes`, and its frame if it has one.
    fn parse<'a>(&mut self, bytes: &'a [u8]) -> Result<(&'a [u8], Option<Frame<'a>>), Fault> {
        if bytes.len() < 12 {
            return Err(Fault::Incomplete);
        }
        match &self.layout {
            Layout::Pcap(header) => {
                let parse = if header.is_bigendian() {
                    pcap_parser::parse_pcap_frame_be
                } else {
                    pcap_parser::parse_pcap_frame
                };
                let (rest, packet) = parse(bytes)?;
                let scale = if header.is_nanosecond_precision() { 1 } else { 1_000 };
                let time = time(i128::from(packet.ts_sec) * 1_000_000_000 + i128::from(packet.ts_usec) * scale)?;
                // The upper bits say whether frames end in a check sequence.
                let link = Linktype(header.network.0 & 0xffff);
                Ok((rest, Some(Frame { time, link, bytes: packet.data, is_cut: packet.caplen < packet.origlen })))
            }
            _ if bytes.starts_with(PCAPNG) => {
                let (rest, header) = pcapng::parse_sectionheaderblock(bytes)?;
                let layout = Layout::Pcapng { is_big_endian: header.big_endian() };
                *self = Self { layout, interfaces: Vec::new(), dropped_before: self.dropped() };
                Ok((rest, None))
            }
            Layout::Unknown => {
                let (rest, header) = pcap_parser::parse_pcap_header(bytes)?;
                self.layout = Layout::Pcap(header);
                Ok((rest, None))
            }
            &Layout::Pcapng { is_big_endian } => {
                let (rest, block) =
                    if is_big_endian { pcapng::parse_block_be(bytes) } else { pcapng::parse_block_le(bytes) }?;
                Ok((rest, self.take(block, is_big_endian)?))
            }
        }
    }

    fn take<'a>(&mut self, block: Block<'a>, is_big_endian: bool) -> Result<Option<Frame<'a>>, Fault> {
        // The library reads options as little-endian.
        let in_order = |number: u64| if is_big_endian { number.swap_bytes() } else { number };
        match block {
            Block::EnhancedPacket(packet) => {
                let own =
                    self.interfaces.get(packet.if_id as usize).ok_or(Fault::Bad("a packet is of no interface"))?;
                let ticks = i128::from(packet.ts_high) << 32 | i128::from(packet.ts_low);
                let time = time(ticks * 1_000_000_000 / own.ticks_per_second + own.offset_seconds * 1_000_000_000)?;
                let bytes = packet.data.get(..packet.caplen as usize).unwrap_or(packet.data);
                return Ok(Some(Frame { time, link: own.link, bytes, is_cut: packet.caplen < packet.origlen }));
            }
            Block::InterfaceDescription(_) if self.interfaces.len() == MAX_INTERFACES => {
                return Err(Fault::Bad("this capture has too many interfaces"));
            }
            Block::InterfaceDescription(own) => {
                let base: i128 = if own.if_tsresol & 0x80 == 0 { 10 } else { 2 };
                let ticks_per_second = base.checked_pow((own.if_tsresol & 0x7f).into());
                self.interfaces.push(Interface {
                    link: own.linktype,
                    ticks_per_second: ticks_per_second.ok_or(Fault::Bad("its times are finer than can be read"))?,
                    offset_seconds: (in_order(own.if_tsoffset as u64) as i64).into(),
                    dropped: 0,
                });
            }
            Block::InterfaceStatistics(own) => {
                let counts = own.options.iter().filter(|option| DROP_COUNTS.contains(&option.code));
                let dropped =
                    counts.filter_map(|option| option.as_u64_le().ok()).map(in_order).fold(0, u64::saturating_add);
                self.interfaces
                    .get_mut(own.if_id as usize)
                    .into_iter()
                    .for_each(|interface| interface.dropped = dropped);
            }
            Block::SimplePacket(_) => return Err(Fault::Bad("the packets of this capture have no times")),
            _ => {}
        }
        Ok(None)
    }
}
