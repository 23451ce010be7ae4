//! The UDP datagrams in a capture's frames, put together from their fragments.

use std::cell::Cell;
use std::net::{IpAddr, SocketAddr};

use etherparse::defrag::IpDefragPool;
use etherparse::{EtherType, IpNumber, LaxNetSlice, LaxSlicedPacket, NetSlice, SlicedPacket, TransportSlice, UdpSlice};
use pcap_parser::Linktype;

/// A datagram is given up when so many fragments of others have come since its last. That bounds the memory.
const FRAGMENT_WINDOW: u64 = 512;

/// Where a datagram came from, and the port that it went to.
pub(super) type Route = (SocketAddr, u16);

#[derive(Default)]
pub(super) struct Datagrams {
    /// Each has the number of its last fragment.
    unfinished: IpDefragPool<u64>,
    fragments: u64,
    given_up: u64,
    /// The packets of tunnels, which are not opened.
    pub(super) tunnelled: u64,
}

/// The type of what follows a frame's link header, and that. `None` for a link that is not known.
fn without_link_header(link: Linktype, frame: &[u8]) -> Option<(EtherType, &[u8])> {
    let (type_at, length) = match link.0 {
        1 => (Some(12), 14),
        // Linux's cooked captures, as of `tcpdump -i any`.
        113 => (Some(14), 16),
        276 => (Some(0), 20),
        // BSD's loopback, and raw IP.
        0 | 108 => (None, 4),
        12 | 14 | 101 | 228 | 229 => (None, 0),
        _ => return None,
    };
    let ether_type = match (frame.get(length), type_at) {
        (None, _) => return Some((EtherType(0), &[])),
        (_, Some(at)) => EtherType(u16::from_be_bytes([frame[at], frame[at + 1]])),
        (Some(first), None) if first >> 4 == 6 => EtherType::IPV6,
        (Some(_), None) => EtherType::IPV4,
    };
    Some((ether_type, &frame[length..]))
}

pub(super) fn is_known(link: Linktype) -> bool {
    without_link_header(link, &[]).is_some()
}

/// MPLS; IP in IP, GRE and ESP; VXLAN and Geneve.
fn is_tunnel(packet: &SlicedPacket) -> bool {
    match (&packet.transport, packet.ip_payload()) {
        (Some(TransportSlice::Udp(udp)), _) => [4789, 6081].contains(&udp.destination_port()),
        (_, Some(ip)) => [4, 41, 47, 50].contains(&ip.ip_number.0),
        _ => packet.ether_payload().is_some_and(|own| own.ether_type.0 == 0x8847),
    }
}

fn copy(source: IpAddr, udp: &UdpSlice, payload: &mut Vec<u8>) -> Route {
    payload.extend_from_slice(udp.payload());
    ((source, udp.source_port()).into(), udp.destination_port())
}

impl Datagrams {
    /// If the frame has a datagram or completes one, that goes into the empty `payload`.
    pub(super) fn take(&mut self, link: Linktype, frame: &[u8], payload: &mut Vec<u8>) -> Option<Route> {
        let (ether_type, bytes) = without_link_header(link, frame)?;
        let Ok(packet) = SlicedPacket::from_ether_type(ether_type, bytes) else {
            return self.take_damaged(LaxSlicedPacket::from_ether_type(ether_type, bytes), payload);
        };
        self.tunnelled += u64::from(is_tunnel(&packet));
        let source = match packet.net.as_ref()? {
            NetSlice::Ipv4(ip) => ip.header().source_addr().into(),
            NetSlice::Ipv6(ip) => ip.header().source_addr().into(),
            NetSlice::Arp(_) => return None,
        };
        if let Some(TransportSlice::Udp(udp)) = &packet.transport {
            return Some(copy(source, udp, payload));
        }
        packet.ip_payload().filter(|own| own.fragmented && own.ip_number == IpNumber::UDP)?;
        self.fragments += 1;
        if self.fragments.is_multiple_of(FRAGMENT_WINDOW) {
            let before = self.waiting();
            self.unfinished.retain(|last| last + FRAGMENT_WINDOW > self.fragments);
            self.given_up += before - self.waiting();
        }
        let whole = self.unfinished.process_sliced_packet(&packet, self.fragments, ()).ok()??;
        Some(copy(source, &UdpSlice::from_slice_lax(&whole.payload).ok()?, payload))
    }

    /// What there is of a packet whose lengths are wrong, as when the capture cut it.
    fn take_damaged(&mut self, packet: LaxSlicedPacket, payload: &mut Vec<u8>) -> Option<Route> {
        let source = match packet.net.as_ref()? {
            LaxNetSlice::Ipv4(ip) => ip.header().source_addr().into(),
            LaxNetSlice::Ipv6(ip) => ip.header().source_addr().into(),
            LaxNetSlice::Arp(_) => return None,
        };
        if let Some(TransportSlice::Udp(udp)) = &packet.transport {
            return Some(copy(source, udp, payload));
        }
        self.given_up += u64::from(packet.ip_payload()?.ip_number == IpNumber::UDP);
        None
    }

    /// The pool shows its datagrams only to `retain`.
    fn waiting(&mut self) -> u64 {
        let count = Cell::new(0);
        self.unfinished.retain(|_| {
            count.set(count.get() + 1);
            true
        });
        count.get()
    }

    /// At the capture's end: how many datagrams lacked a part.
    pub(super) fn incomplete(&mut self) -> u64 {
        self.given_up + self.waiting()
    }
}
