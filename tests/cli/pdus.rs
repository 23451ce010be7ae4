//! PDUs and captures, laid out byte by byte as IEEE 1278.1 and the pcap format say.

pub(crate) const EARTH_RADIUS: f64 = 6_378_137.0;

/// An air platform over latitude and longitude 0, where x is up and y is east.
#[derive(Clone, Copy)]
pub(crate) struct State {
    pub(crate) number: u16,
    pub(crate) domain: u8,
    pub(crate) position: [f64; 3],
    pub(crate) velocity: [f32; 3],
    pub(crate) appearance: u32,
}

impl State {
    pub(crate) fn of(number: u16) -> Self {
        let position = [EARTH_RADIUS + 1_000.0, 2_000.0 * f64::from(number), 0.0];
        Self { number, domain: 2, position, velocity: [0.0; 3], appearance: 0 }
    }

    fn motion(&self) -> Vec<u8> {
        let (velocity, position) = (self.velocity.map(f32::to_be_bytes), self.position.map(f64::to_be_bytes));
        [velocity.as_flattened(), position.as_flattened(), &[0; 12], &self.appearance.to_be_bytes()].concat()
    }

    pub(crate) fn pdu(&self) -> Vec<u8> {
        let entity_type = [1, self.domain, 0, 225, 1, 0, 0, 0];
        let start = [&id(self.number)[..], &[1, 0], &entity_type, &[0; 8]].concat();
        pdu(1, 1, &[&start[..], &self.motion(), &[2], &[0; 39], b"\x01VIPER\0\0\0\0\0\0", &[0; 4]].concat())
    }

    pub(crate) fn update(&self) -> Vec<u8> {
        pdu(67, 1, &[&id(self.number)[..], &[0, 0], &self.motion()].concat())
    }
}

/// Of site 1 and application 2.
fn id(number: u16) -> Vec<u8> {
    [1, 2, number].map(u16::to_be_bytes).concat()
}

/// Of version 7 and exercise 1.
pub(crate) fn pdu(pdu_type: u8, family: u8, body: &[u8]) -> Vec<u8> {
    [&[7, 1, pdu_type, family, 0, 0, 0, 0][..], &(12 + body.len() as u16).to_be_bytes(), &[0, 0], body].concat()
}

/// A Fire, or with `is_detonation` its Detonation.
pub(crate) fn shot(is_detonation: bool, shooter: u16, target: u16, event: u16) -> Vec<u8> {
    let rest = vec![0; if is_detonation { 68 } else { 60 }];
    pdu(2 + u8::from(is_detonation), 2, &[id(shooter), id(target), id(0), id(event), rest].concat())
}

pub(crate) fn udp(from_port: u16, to_port: u16, payload: &[u8]) -> Vec<u8> {
    [&[from_port, to_port, 8 + payload.len() as u16, 0].map(u16::to_be_bytes).concat()[..], payload].concat()
}

/// An Ethernet frame from 10.0.0.1. `fragment` has IPv4's flags and offset.
pub(crate) fn frame(fragment: u16, payload: &[u8]) -> Vec<u8> {
    let words = [0x0800, 0x4500, 20 + payload.len() as u16, 9, fragment, 0x4011, 0, 0x0a00, 1, 0x0a00, 2];
    [&[0; 12][..], &words.map(u16::to_be_bytes).concat(), payload].concat()
}

/// Each frame has its time in seconds.
pub(crate) fn pcap(frames: impl IntoIterator<Item = (f64, Vec<u8>)>) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 1].map(u32::to_le_bytes).concat();
    for (time, frame) in frames {
        let (micros, length) = ((time * 1e6).round() as u64, frame.len() as u32);
        file.extend(
            [(micros / 1_000_000) as u32, (micros % 1_000_000) as u32, length, length].map(u32::to_le_bytes).concat(),
        );
        file.extend(frame);
    }
    file
}
