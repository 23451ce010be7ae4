//! Bytes are read as a trace, in the format that they seem to have and in one that their length picks.
#![no_main]

use fedmon_acceptor::{Names, Step};
use fedmon_observer::trace::{Format, ReadOptions, Reader};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut named = ReadOptions::default();
    named.format = Some(Format::ALL[bytes.len() % Format::ALL.len()]);
    named.reorder_window = (bytes.len() % 5 == 0).then(|| 2.into());
    let mut other = ReadOptions::default();
    match bytes.len() % 4 {
        0 => other.patterns = vec![r"(?<time>[^,]*),(?<x>.*)".into()],
        1 => other.keys = vec![("Kind".into(), "id".into())],
        2 => other.time_format = Some("%d/%m/%Y %H:%M %Z".into()),
        _ => (other.untimed, other.decimal_mark) = (true, Some(',')),
    }
    for options in [ReadOptions::default(), named, other] {
        let input = std::io::Cursor::new(bytes.to_vec());
        if let Ok(mut reader) = Reader::with_options("t", input, &options, &Names::default()) {
            while reader.read(&mut Step::default()).is_ok_and(|more| more) {}
            reader.incidents();
        }
    }
});
