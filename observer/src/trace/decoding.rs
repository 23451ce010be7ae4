//! A file's bytes to UTF-8, through gzip and whatever encoding it has.

use std::io::{self, Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

type Bytes = Box<dyn Read + Send>;

/// Unpacks gzip, and decodes UTF-16, with or without a byte-order mark. Other bytes are decoded
/// from `encoding`, a label such as `windows-1252`, or without one are passed on unchecked.
pub fn decoded(input: impl Read + Send + 'static, encoding: Option<&str>) -> io::Result<impl Read + Send + 'static> {
    let (start, input) = peek(unpacked(Box::new(input))?.1, 2)?;
    text(&start, input, encoding)
}

/// Also says whether it was gzipped.
pub(super) fn unpacked(input: Bytes) -> io::Result<(bool, Bytes)> {
    match peek(input, 2)? {
        (start, input) if start == [0x1f, 0x8b] => Ok((true, Box::new(MultiGzDecoder::new(input)))),
        (_, plain) => Ok((false, plain)),
    }
}

pub(super) fn text(start: &[u8], input: Bytes, encoding: Option<&str>) -> io::Result<Bytes> {
    let unknown =
        |label| io::Error::other(format!("there is no encoding `{label}`; try windows-1252, shift_jis or gbk"));
    let named = encoding
        .map(|label| Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| unknown(label)))
        .transpose()?;
    let unmarked = match start[..] {
        [1..0x7f, 0, ..] => Some(UTF_16LE),
        [0, 1..0x7f, ..] => Some(UTF_16BE),
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(Box::new(
        decoder.encoding(named.or(unmarked)).utf8_passthru(true).strip_bom(true).bom_override(true).build(input),
    ))
}

/// Up to `count` of its first bytes, which are still to be read. It does not wait for more after a line of text,
/// which pcapng's first bytes are not.
pub(super) fn peek(mut input: Bytes, count: usize) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    // MCAP's first bytes have a CR too, but start with one that is no text.
    let has_line = |start: &[u8]| start.contains(&b'\n') || (start.contains(&b'\r') && is_text(start));
    while start.len() < count && (start.len() < 2 || !has_line(&start) || start.starts_with(b"\n\r")) {
        if input.by_ref().take(1).read_to_end(&mut start)? == 0 {
            break;
        }
    }
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

fn is_text(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok_and(|text| text.chars().all(|letter| letter.is_whitespace() || !letter.is_control()))
}
