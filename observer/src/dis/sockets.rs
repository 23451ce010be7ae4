//! Sockets that share a port with the simulators on this machine, and take nothing from them.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};

use if_addrs::{IfAddr, Ifv4Addr};
use socket2::{Domain, Socket, Type};

/// The system grants as much of this as its limit allows.
const BUFFER_BYTES: usize = 64 << 20;

/// With a warning, if they cannot hear all that is sent to `address`.
pub(super) fn listen(address: SocketAddr) -> io::Result<(Vec<UdpSocket>, Option<String>)> {
    let interfaces = interfaces();
    if address.ip().is_multicast() {
        return Ok((vec![join(address, &interfaces)?], None));
    }
    if broadcast_addresses(&interfaces, Ipv4Addr::UNSPECIFIED.into()).contains(&address.ip()) {
        return Ok((vec![bind(address, true)?], None));
    }
    // The system gives a unicast datagram to one socket only, so a second would take it from the simulator.
    match UdpSocket::bind(address).and_then(|probe| probe.local_addr()) {
        Ok(free) => Ok((vec![bind(free, false)?], None)),
        Err(taken) if taken.kind() == ErrorKind::AddrInUse && address.is_ipv4() => {
            let addresses = broadcast_addresses(&interfaces, address.ip()).into_iter();
            let sockets = addresses.map(|ip| bind((ip, address.port()).into(), true)).collect::<io::Result<_>>()?;
            let warning = format!(
                "another program listens on {address}, so only broadcasts were heard: unicast would be taken from it"
            );
            Ok((sockets, Some(warning)))
        }
        Err(other) => Err(other),
    }
}

fn interfaces() -> Vec<Ifv4Addr> {
    let all = if_addrs::get_if_addrs().unwrap_or_default().into_iter();
    all.filter_map(|own| if let IfAddr::V4(address) = own.addr { Some(address) } else { None }).collect()
}

/// Those of the interface that has the address `of`, or of all.
fn broadcast_addresses(interfaces: &[Ifv4Addr], of: IpAddr) -> Vec<IpAddr> {
    let mut addresses = vec![IpAddr::from(Ipv4Addr::BROADCAST)];
    for interface in interfaces.iter().filter(|own| own.prefixlen < 31 && (of.is_unspecified() || of == own.ip)) {
        addresses.push((interface.ip | !interface.netmask).into());
    }
    addresses.sort_unstable();
    addresses.dedup();
    addresses
}

/// With `is_for_many`, `address` is one whose datagrams go to every socket.
fn bind(address: SocketAddr, is_for_many: bool) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    socket.set_reuse_address(true)?;
    // Sockets that all have this option would each get a share of the unicast.
    #[cfg(unix)]
    socket.set_reuse_port(is_for_many)?;
    drop(socket.set_recv_buffer_size(BUFFER_BYTES));
    socket.bind(&address.into())?;
    Ok(socket.into())
}

fn join(group: SocketAddr, interfaces: &[Ifv4Addr]) -> io::Result<UdpSocket> {
    let socket = bind(group, true)?;
    match group {
        SocketAddr::V6(group) => socket.join_multicast_v6(group.ip(), group.scope_id())?,
        SocketAddr::V4(group) => {
            let joined = interfaces.iter().filter(|own| socket.join_multicast_v4(group.ip(), &own.ip).is_ok()).count();
            if joined == 0 {
                socket.join_multicast_v4(group.ip(), &Ipv4Addr::UNSPECIFIED)?;
            }
        }
    }
    Ok(socket)
}

/// How many datagrams the system has dropped for want of room. `None` if it does not say.
#[cfg(target_os = "linux")]
pub(super) fn dropped(socket: &UdpSocket) -> Option<u64> {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::MetadataExt;

    let inode = std::fs::metadata(format!("/proc/self/fd/{}", socket.as_raw_fd())).ok()?.ino().to_string();
    let table = if socket.local_addr().ok()?.is_ipv4() { "/proc/self/net/udp" } else { "/proc/self/net/udp6" };
    let table = std::fs::read_to_string(table).ok()?;
    let row = table.lines().find(|row| row.split_whitespace().nth(9) == Some(&inode))?;
    row.split_whitespace().last()?.parse().ok()
}

#[cfg(not(target_os = "linux"))]
pub(super) fn dropped(_: &UdpSocket) -> Option<u64> {
    None
}
