//! Bytes are read as a capture, and as the one datagram of a capture that is sound.
#![no_main]

use fedmon_acceptor::{Names, Step};
use fedmon_observer::trace::Reader;

fn capture_of(datagram: &[u8]) -> Vec<u8> {
    let length = datagram.len() as u16;
    let file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 101, 0, 0, 28 + u32::from(length), 28 + u32::from(length)];
    let packet = [0x4500, 28 + length, 0, 0, 0x4011, 0, 0x0a00, 1, 0x0a00, 2, 1, 3000, 8 + length, 0];
    [file.map(u32::to_le_bytes).as_flattened(), packet.map(u16::to_be_bytes).as_flattened(), datagram].concat()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for capture in [bytes.to_vec(), capture_of(&bytes[..bytes.len().min(60_000)])] {
        if let Ok(mut reader) = Reader::new("t", std::io::Cursor::new(capture), None, &Names::default()) {
            while reader.read(&mut Step::default()).is_ok_and(|more| more) {}
            reader.incidents();
        }
    }
});
