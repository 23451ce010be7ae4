//! Bytes are read as a trace, in the format that they seem to have and in one that their length picks.
#![no_main]

use fedmon_acceptor::{Names, Step};
use fedmon_observer::trace::{Format, ReadOptions, Reader};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut named = ReadOptions::default();
    named.format = Some(Format::ALL[bytes.len() % Format::ALL.len()]);
    named.reorder_window = (bytes.len() % 5 == 0).then(|| 2.into());
    for options in [ReadOptions::default(), named] {
        let input = std::io::Cursor::new(bytes.to_vec());
        if let Ok(mut reader) = Reader::with_options("t", input, &options, &Names::default()) {
            while reader.read(&mut Step::default()).is_ok_and(|more| more) {}
            reader.incidents();
        }
    }
});
