//! Reads a file of assertions, a model or the like whole, as text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use fedmon_observer::trace::decoded;

const MAX_SOURCE_BYTES: u64 = 16 << 20;

/// Up to 16 MiB of UTF-8 or UTF-16, perhaps gzipped. All line endings become `\n`.
pub fn read_text(path: &Path) -> io::Result<String> {
    read_text_up_to(path, MAX_SOURCE_BYTES)
}

pub(crate) fn read_text_up_to(path: &Path, limit: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    let decoder = decoded(File::open(path)?, None)?;
    if decoder.take(limit).read_to_end(&mut bytes)? as u64 == limit {
        return Err(io::Error::other(format!("it is larger than {} MiB", limit >> 20)));
    }
    if let Some(label) = declared_encoding(&bytes).filter(|_| str::from_utf8(&bytes).is_err()) {
        decoded(io::Cursor::new(std::mem::take(&mut bytes)), Some(&label))?.read_to_end(&mut bytes)?;
    }
    let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n");
    // What a legacy code page has made of a comment does not matter.
    let is_bad = |line: &str| {
        let code = line.split_once('#').filter(|(code, _)| !code.contains(['"', '`'])).map_or(line, |(code, _)| code);
        line.contains('\0') || (code.contains(char::REPLACEMENT_CHARACTER) && str::from_utf8(&bytes).is_err())
    };
    match text.lines().position(is_bad) {
        Some(line) => Err(io::Error::other(format!("line {} is not UTF-8 text; save the file as UTF-8", line + 1))),
        None => Ok(text),
    }
}

/// What an XML declaration says, if it is not UTF-8.
fn declared_encoding(bytes: &[u8]) -> Option<String> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let label = str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    (!label.to_ascii_lowercase().starts_with("utf")).then(|| label.into())
}
