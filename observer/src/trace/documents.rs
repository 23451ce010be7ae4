//! Finds the records in JSON that is not one a line: an array of them, or objects over several lines.

use super::lines::{Lines, MAX_LINE_BYTES};

#[derive(Default)]
pub(super) struct Documents {
    /// How much of the current line has been read. `None` if all of it.
    at: Option<usize>,
    in_array: bool,
    pub(super) record: String,
}

impl Documents {
    /// Moves to the next object. False at the end.
    pub(super) fn advance(&mut self, lines: &mut Lines) -> Result<bool, String> {
        let (mut depth, mut in_string, mut escaped) = (0usize, false, false);
        self.record.clear();
        loop {
            let Some(from) = self.at.take() else {
                if self.record.len() > MAX_LINE_BYTES {
                    return Err(format!("a record is longer than {} MiB", MAX_LINE_BYTES >> 20));
                }
                match lines.advance()? {
                    true => self.at = Some(0),
                    false if depth > 0 || self.in_array => return Err("the file ends before its JSON does".into()),
                    false => return Ok(false),
                }
                continue;
            };
            let (line, mut start) = (lines.line(), from);
            for (at, byte) in line.bytes().enumerate().skip(from) {
                match byte {
                    _ if in_string => (in_string, escaped) = (escaped || byte != b'"', !escaped && byte == b'\\'),
                    b'{' if depth == 0 => (start, depth) = (at, 1),
                    b'[' | b']' if depth == 0 && self.in_array == (byte == b']') => self.in_array = byte == b'[',
                    b',' | b' ' | b'\t' if depth == 0 => {}
                    _ if depth == 0 => return Err("a record must be an object".into()),
                    b'"' => in_string = true,
                    b'{' | b'[' => depth += 1,
                    b'}' | b']' if depth == 1 => {
                        self.record.push_str(&line[start..=at]);
                        self.at = Some(at + 1);
                        return Ok(true);
                    }
                    b'}' | b']' => depth -= 1,
                    _ => {}
                }
            }
            if depth > 0 {
                self.record.extend([&line[start..], "\n"]);
            }
        }
    }
}
