//! Bytes to values, by the encodings of IEEE 1516.2 and of RPR FOM 2.

use std::fmt::Write;

use fedmon_acceptor::{Decimal, Value};
use fedmon_rti::Bytes;

use super::datatypes::{Datatypes, Kind, Length, Number, VariantEncoding, enumerator_value};

const MAX_DEPTH: usize = 64;
/// The most parts in one value. Without a limit, elements of no size could repeat for ever.
const MAX_PARTS: usize = 1 << 20;

type Decoded<T = ()> = Result<T, String>;

struct Decoder<'a> {
    types: &'a Datatypes,
    bytes: &'a [u8],
    at: usize,
    path: &'a mut String,
    take: &'a mut dyn FnMut(&str, Value),
    depth: usize,
    parts: usize,
}

impl Datatypes {
    /// Shows `take` each part, with its path after `path`. After an error, `path` is that of the part at fault.
    pub(crate) fn decode(
        &self,
        datatype: usize,
        bytes: &[u8],
        path: &mut String,
        take: &mut dyn FnMut(&str, Value),
    ) -> Decoded {
        if let Some(cause) = self.fault(datatype) {
            return Err(cause.into());
        }
        let mut decoder = Decoder { types: self, bytes, at: 0, path, take, depth: 0, parts: 0 };
        decoder.value(datatype, None)?;
        // Some encoders pad a record's end.
        match bytes
            .len()
            .checked_sub(decoder.at)
            .filter(|_| bytes.len() > decoder.at.next_multiple_of(self.boundaries[datatype]))
        {
            Some(left) => Err(format!("{left} of its {} bytes are left over", bytes.len())),
            None => Ok(()),
        }
    }
}

impl Decoder<'_> {
    fn octets(&mut self, count: usize, boundary: usize) -> Decoded<&[u8]> {
        let start = self.at.next_multiple_of(boundary);
        let octets = self
            .bytes
            .get(start..start.saturating_add(count))
            .ok_or_else(|| format!("its {} bytes are too few", self.bytes.len()))?;
        self.at = start + count;
        Ok(octets)
    }

    fn count(&mut self) -> Decoded<usize> {
        Ok(self.octets(4, 4)?.iter().fold(0, |count, &byte| count << 8 | usize::from(byte)))
    }

    /// A number, or what is represented by one.
    fn number(&mut self, mut datatype: usize) -> Decoded<Value> {
        for _ in 0..MAX_DEPTH {
            let (number, octets, big_endian) = match self.types.kinds[datatype] {
                Kind::Basic { number, octets, big_endian } => (number, octets, big_endian),
                Kind::Simple(part) | Kind::Character { representation: part, .. } => {
                    datatype = part;
                    continue;
                }
                _ => break,
            };
            let (bytes, shift_in) =
                (self.octets(octets, octets)?.iter(), |bits: u64, byte: &u8| bits << 8 | u64::from(*byte));
            let bits = if big_endian { bytes.fold(0, shift_in) } else { bytes.rfold(0, shift_in) };
            return Ok(match number {
                Number::Signed => Value::Int((bits << (64 - 8 * octets)) as i64 >> (64 - 8 * octets)),
                Number::Unsigned => {
                    Decimal::from_nanos(i128::from(bits) * Decimal::ONE.nanos()).unwrap_or_default().into()
                }
                // Widened through its shortest text, so that 0.1 stays 0.1.
                Number::Float if octets == 4 => {
                    Value::Float(f32::from_bits(bits as u32).to_string().parse().unwrap_or(f64::NAN))
                }
                Number::Float => Value::Float(f64::from_bits(bits)),
            });
        }
        Err("its datatype is not represented by a number".into())
    }

    fn whole(&mut self, datatype: usize) -> Decoded<i128> {
        Ok(match self.number(datatype)? {
            Value::Int(int) => int.into(),
            Value::Decimal(large) => large.nanos() / Decimal::ONE.nanos(),
            _ => return Err("its datatype is not represented by a whole number".into()),
        })
    }

    fn give(&mut self, value: Value) {
        if !matches!(value, Value::Float(float) if float.is_nan()) {
            (self.take)(self.path, value);
        }
    }

    fn within<T>(&mut self, part: std::fmt::Arguments, decode: impl FnOnce(&mut Self) -> Decoded<T>) -> Decoded<T> {
        let length = self.path.len();
        let _ = self.path.write_fmt(part);
        decode(self).inspect(|_| self.path.truncate(length))
    }

    /// Gives the value if it is a whole number. `noted` is the length of an array that states none.
    fn value(&mut self, datatype: usize, noted: Option<usize>) -> Decoded<Option<i64>> {
        (self.depth, self.parts) = (self.depth + 1, self.parts + 1);
        if self.depth > MAX_DEPTH || self.parts > MAX_PARTS {
            return Err(format!("it nests deeper than {MAX_DEPTH} levels, or has more than {MAX_PARTS} parts"));
        }
        let (types, mut whole) = (self.types, None);
        // An array with nothing in it may end the bytes before its padding.
        self.at = self.at.next_multiple_of(types.boundaries[datatype]).min(self.bytes.len());
        match &types.kinds[datatype] {
            Kind::Simple(part) => whole = self.value(*part, noted)?,
            Kind::Character { is_octet: false, .. } => {
                let unit = self.whole(datatype)? as u16;
                self.give(String::from_utf16_lossy(&[unit]).as_str().into());
            }
            Kind::Basic { .. } | Kind::Character { .. } => {
                let value = self.number(datatype)?;
                whole = if let Value::Int(int) = value { Some(int) } else { None };
                self.give(value);
            }
            Kind::Enumerated { representation, enumerators } => {
                let number = self.whole(*representation)?;
                let (name, _) = enumerators
                    .iter()
                    .find(|(_, values)| values.contains(&number))
                    .ok_or_else(|| format!("{number} is none of its enumerators"))?;
                self.give(enumerator_value(enumerators, name));
            }
            Kind::Array { element, length } => self.array(*element, *length, noted)?,
            Kind::Record(fields) => {
                let mut wholes = Vec::new();
                for (name, part, formula) in fields {
                    let noted = formula
                        .as_ref()
                        .map(|formula| evaluate(formula, &wholes).ok_or("the length of an array cannot be worked out"))
                        .transpose()?;
                    let whole = self.within(format_args!(".{name}"), |this| this.value(*part, noted))?;
                    wholes.extend(whole.map(|whole| (name.as_str(), whole)));
                }
            }
            Kind::Variant { discriminant, alternatives, encoding } => {
                self.variant(discriminant, alternatives, *encoding)?
            }
            Kind::Undecodable(cause) => return Err(cause.clone()),
        }
        self.depth -= 1;
        Ok(whole)
    }

    fn array(&mut self, element: usize, length: Length, noted: Option<usize>) -> Decoded {
        let count = match length {
            Length::Padding(multiple) => {
                self.at = self.at.next_multiple_of(multiple).min(self.bytes.len());
                return Ok(());
            }
            Length::Fixed(count) => Some(count),
            Length::Counted => Some(self.count()?),
            Length::Unstated => noted,
            Length::NullTerminated => None,
        };
        let has_more = |this: &Self, done: usize| match count {
            Some(count) => done < count,
            None => {
                length == Length::NullTerminated
                    || this.at.next_multiple_of(this.types.boundaries[element]) < this.bytes.len()
            }
        };
        if let Some(is_octets) = self.types.as_string(element) {
            let mut units = Vec::new();
            while has_more(self, units.len()) {
                match self.whole(element)? as u16 {
                    0 if length == Length::NullTerminated => break,
                    unit => units.push(unit),
                }
            }
            // A fixed array is filled up with zeros after its text.
            let text = match is_octets {
                true => Bytes::hex(&units.iter().map(|&unit| unit as u8).collect::<Vec<_>>()),
                false => String::from_utf16_lossy(&units).trim_end_matches('\0').into(),
            };
            self.give(text.as_str().into());
            return Ok(());
        }
        let mut done = 0;
        while has_more(self, done) {
            let size = self.types.boundaries[element];
            if length == Length::NullTerminated
                && self.bytes.get(self.at..self.at + size).is_some_and(|next| next.iter().all(|&byte| byte == 0))
            {
                self.at += size;
                break;
            }
            self.within(format_args!("[{done}]"), |this| this.value(element, None))?;
            done += 1;
        }
        self.within(format_args!(".length"), |this| {
            this.give(Value::Int(done as i64));
            Ok(())
        })
    }

    fn variant(
        &mut self,
        (name, datatype): &(String, usize),
        alternatives: &[(String, Option<(String, usize)>)],
        encoding: VariantEncoding,
    ) -> Decoded {
        let extended = encoding != VariantEncoding::Plain;
        let Kind::Enumerated { representation, enumerators } = &self.types.kinds[*datatype] else {
            return Err("its discriminant is not enumerated".into());
        };
        let number = self.whole(*representation)?;
        let position = enumerators.iter().position(|(_, values)| values.contains(&number));
        // The extended encoding has a length so that unknown alternatives can be skipped.
        let known = position.map(|position| enumerator_value(enumerators, &enumerators[position].0));
        let value = known
            .or(extended.then_some(Value::Int(number as i64)))
            .ok_or_else(|| format!("{number} is none of the enumerators of `{name}`"))?;
        self.within(format_args!(".{name}"), |this| {
            this.give(value);
            Ok(())
        })?;

        let place = |name: &str| enumerators.iter().position(|(own, _)| own == name.trim());
        let covers = |written: &str| match written.trim().trim_matches(['[', ']']).split_once("..") {
            Some((first, last)) => place(first)
                .zip(place(last))
                .zip(position)
                .is_some_and(|((first, last), own)| (first..=last).contains(&own)),
            None => position.is_some() && place(written) == position,
        };
        let chosen = alternatives
            .iter()
            .find(|(when, _)| when.split(',').any(covers))
            .or_else(|| alternatives.iter().find(|(when, _)| when == "HLAother"));
        let (all, mut end) = (self.bytes, None);
        if extended {
            let size = self.count()?;
            self.octets(size, if encoding == VariantEncoding::Extendable && size > 0 { 8 } else { 1 })?;
            (end, self.bytes, self.at) = (Some(self.at), &all[..self.at], self.at - size);
        }
        if let Some((_, Some((name, part)))) = chosen
            && self.types.fault(*part).is_none()
        {
            let boundaries =
                alternatives.iter().filter_map(|(_, value)| Some(self.types.boundaries[value.as_ref()?.1]));
            self.at =
                self.at.next_multiple_of(boundaries.max().filter(|_| !extended).unwrap_or(1)).min(self.bytes.len());
            self.within(format_args!(".{name}"), |this| this.value(*part, None))?;
        }
        (self.bytes, self.at) = (all, end.unwrap_or(self.at));
        Ok(())
    }
}

/// A sum of products of numbers and fields.
fn evaluate(formula: &str, fields: &[(&str, i64)]) -> Option<usize> {
    let factor = |text: &str| {
        text.parse().ok().or_else(|| fields.iter().find(|(name, _)| *name == text).map(|(_, value)| *value))
    };
    let product = |term: &str| term.split('*').try_fold(1i64, |all, text| all.checked_mul(factor(text.trim())?));
    formula.split('+').try_fold(0i64, |all, term| all.checked_add(product(term)?))?.try_into().ok()
}
