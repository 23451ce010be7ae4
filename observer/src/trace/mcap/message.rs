//! The bytes of a ROS message as its parts: in CDR for ROS 2, and packed for ROS 1.

use std::fmt::Write;

use fedmon_acceptor::Value;

use super::definition::{Count, Definitions, Element};
use crate::trace::parts::Parts;
use crate::trace::scalar;

/// Of a longer array, such as an image or a point cloud, only the length is given.
const MAX_ELEMENTS: usize = 4_096;
const MAX_OCTETS: usize = 64;
const MAX_DEPTH: usize = 32;
/// Messages with no members take no bytes, so their number needs a limit of its own.
const MAX_VALUES: usize = 1 << 20;

struct Decoder<'a> {
    definitions: &'a Definitions,
    bytes: &'a [u8],
    at: usize,
    is_cdr: bool,
    is_big_endian: bool,
    path: String,
    parts: Parts,
    values: usize,
}

/// `None` if the bytes do not fit the definition.
pub(super) fn decode(definitions: &Definitions, bytes: &[u8], is_cdr: bool) -> Option<Parts> {
    let (is_big_endian, bytes) = match bytes {
        [0, order @ (0 | 1), _, _, rest @ ..] if is_cdr => (*order == 0, rest),
        _ if is_cdr => return None,
        _ => (false, bytes),
    };
    let mut decoder = Decoder {
        definitions,
        bytes,
        at: 0,
        is_cdr,
        is_big_endian,
        path: String::new(),
        parts: Parts::new(),
        values: 0,
    };
    decoder.element(Element::Message(0), 0)?;
    Some(decoder.parts)
}

impl Decoder<'_> {
    fn take(&mut self, count: usize, boundary: usize) -> Option<&[u8]> {
        let start = if self.is_cdr && count > 0 { self.at.next_multiple_of(boundary) } else { self.at };
        self.at = start.checked_add(count)?;
        self.bytes.get(start..self.at)
    }

    fn bits(&mut self, size: usize) -> Option<u64> {
        let (is_big_endian, shift_in) = (self.is_big_endian, |bits: u64, byte: &u8| bits << 8 | u64::from(*byte));
        let bytes = self.take(size, size)?.iter();
        Some(if is_big_endian { bytes.fold(0, shift_in) } else { bytes.rfold(0, shift_in) })
    }

    fn element(&mut self, element: Element, depth: usize) -> Option<()> {
        self.values += 1;
        let value = match element {
            _ if depth > MAX_DEPTH || self.values > MAX_VALUES => return None,
            Element::Bool => Value::Bool(self.bits(1)? != 0),
            Element::Signed(size) => Value::Int((self.bits(size)? << (64 - 8 * size)) as i64 >> (64 - 8 * size)),
            Element::Unsigned(size) => {
                let bits = self.bits(size)?;
                i64::try_from(bits).map(Value::Int).ok().or_else(|| Value::parse_number(&bits.to_string()))?
            }
            Element::Float(4) => Value::Float(scalar::widened(f32::from_bits(self.bits(4)? as u32))),
            Element::Float(_) => Value::Float(f64::from_bits(self.bits(8)?)),
            Element::Text => {
                let length = self.bits(4)? as usize;
                String::from_utf8_lossy(self.take(length, 1)?).trim_end_matches('\0').into()
            }
            Element::Message(at) => return self.message(at, depth),
        };
        let is_nan = matches!(value, Value::Float(float) if float.is_nan());
        self.parts.push((self.path.clone(), (!is_nan).then_some(value)));
        Some(())
    }

    fn message(&mut self, at: usize, depth: usize) -> Option<()> {
        let (members, length) = (&self.definitions[at], self.path.len());
        if members.is_empty() && self.is_cdr {
            // ROS 2 gives such a message one member of its own.
            self.at += 1;
        }
        for member in members {
            self.path.extend([".", &member.name]);
            match member.count {
                Count::One => self.element(member.element, depth + 1)?,
                Count::Fixed(count) => self.array(member.element, count, depth + 1)?,
                Count::Sequence => {
                    let count = self.bits(4)? as usize;
                    // The elements of a longer one must not stay.
                    self.parts.push((self.path.clone(), None));
                    self.array(member.element, count, depth + 1)?;
                }
            }
            self.path.truncate(length);
        }
        Some(())
    }

    fn array(&mut self, element: Element, count: usize, depth: usize) -> Option<()> {
        self.parts.push((format!("{}.length", self.path), Some(Value::Int(count as i64))));
        let is_given = count <= if element == Element::Unsigned(1) { MAX_OCTETS } else { MAX_ELEMENTS };
        if let (false, Element::Signed(size) | Element::Unsigned(size) | Element::Float(size)) = (is_given, element) {
            return self.take(count.checked_mul(size)?, size).map(drop);
        }
        let (length, parts) = (self.path.len(), self.parts.len());
        for position in 0..count {
            write!(self.path, "[{position}]").ok()?;
            self.element(element, depth)?;
            self.path.truncate(length);
            if !is_given {
                self.parts.truncate(parts);
            }
        }
        Some(())
    }
}
