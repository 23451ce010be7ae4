//! Bytes are read as a journal. That is also all that the observer does with a federate's messages.
#![no_main]

use fedmon_acceptor::{Names, Step};
use fedmon_observer::trace::Reader;

const HEADING: &[u8] = b"\x89FEDMON-JOURNAL\n\x01\0\0\0";
const MARKER: &[u8] = b"\xf3FRM";

/// With the right checksums, which a fuzzer would never find.
fn mended(bytes: &[u8]) -> Vec<u8> {
    let (mut body, mut rest) = (Vec::new(), bytes.strip_prefix(HEADING).unwrap_or(bytes));
    while let [byte, after @ ..] = rest {
        body.extend((!rest.starts_with(MARKER)).then_some(byte));
        rest = if rest.starts_with(MARKER) { rest.get(16..).unwrap_or_default() } else { after };
    }
    let head = [MARKER, &(body.len() as u32).to_le_bytes(), &crc32fast::hash(&body).to_le_bytes()].concat();
    [HEADING, &head, &crc32fast::hash(&head).to_le_bytes(), &body].concat()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for journal in [bytes.to_vec(), mended(bytes)] {
        if let Ok(mut reader) = Reader::new("j", std::io::Cursor::new(journal), None, &Names::default()) {
            while reader.read(&mut Step::default()).is_ok_and(|more| more) {}
            reader.incidents();
        }
    }
});
