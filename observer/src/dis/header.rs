//! A PDU's header, and where the PDUs of a datagram begin and end.

use std::ops::RangeInclusive;

use dis_rs::enumerations::{PduType, ProtocolFamily};

const HEADER_BYTES: usize = 12;
/// Versions 4 and 5 lay out the PDUs that are decoded as version 6 does.
const VERSIONS: RangeInclusive<u8> = 4..=7;

#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub(super) version: u8,
    pub(super) exercise: u8,
    pub(super) pdu_type: u8,
    pub(super) family: u8,
    timestamp: u32,
    /// Some libraries leave it 0. The PDU is then the rest of its datagram.
    pub(super) stated_length: usize,
}

impl Header {
    /// Seconds past the hour.
    pub(super) fn timestamp(&self) -> f64 {
        f64::from(self.timestamp >> 1) * 3_600.0 / f64::from(1u32 << 31)
    }
}

/// The first PDU of `bytes`, and what follows it and its padding.
pub(super) fn split(bytes: &[u8]) -> Result<(Header, &[u8], &[u8]), String> {
    let Some(&[version, exercise, pdu_type, family, t0, t1, t2, t3, l0, l1, _, _]) = bytes.first_chunk() else {
        return Err(format!("it has {} bytes, and a header alone has {HEADER_BYTES}", bytes.len()));
    };
    if !VERSIONS.contains(&version) {
        return Err(format!("it is of version {version}, and only 4 to 7 are read"));
    }
    let (timestamp, stated_length) = (u32::from_be_bytes([t0, t1, t2, t3]), u16::from_be_bytes([l0, l1]).into());
    let length = if stated_length == 0 { bytes.len() } else { stated_length };
    if length < HEADER_BYTES || length > bytes.len() {
        return Err(format!("its header gives a length of {length} bytes, and {} came", bytes.len()));
    }
    let (pdu, rest) = bytes.split_at(length);
    // No PDU starts with a zero, so this takes the padding of version 7's bundles and needs none in version 6's.
    let padding = rest.iter().take_while(|&&byte| byte == 0).count();
    Ok((Header { version, exercise, pdu_type, family, timestamp, stated_length }, pdu, &rest[padding..]))
}

/// Tells DIS from the other traffic in a capture.
pub(super) fn is_dis(datagram: &[u8]) -> bool {
    let Ok((header, _, rest)) = split(datagram) else { return false };
    let pdu_type = PduType::from(header.pdu_type);
    let is_known = !matches!(pdu_type, PduType::Other | PduType::Unspecified(_));
    let is_of_its_family = ProtocolFamily::from(pdu_type) == ProtocolFamily::from(header.family);
    is_known && if header.stated_length == 0 { is_of_its_family } else { rest.is_empty() || split(rest).is_ok() }
}
