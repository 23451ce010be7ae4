//! Numbers as people and spreadsheets write them: with a decimal comma, thousands marks or a Unicode minus.

use std::borrow::Cow;

use crate::trace::error::excerpt;

/// Apostrophes, and spaces that do not break. They can only group thousands.
const GROUPING: [char; 5] = ['\'', '’', '\u{a0}', '\u{202f}', '\u{2009}'];

/// How one file writes its numbers.
#[derive(Default)]
pub(crate) struct Numbers {
    /// As the user gave it.
    decimal_mark: Option<char>,
    /// Semicolons part the cells, so a comma is a decimal mark.
    has_semicolons: bool,
    /// In such a file, the first number that takes the comma for that mark, and the first that does not.
    firsts: [Option<String>; 2],
}

impl Numbers {
    pub(crate) fn new(decimal_mark: Option<char>, delimiter: u8) -> Self {
        Self { decimal_mark, has_semicolons: delimiter == b';', ..Self::default() }
    }

    #[inline]
    pub(crate) fn has_plain_points(&self) -> bool {
        !self.has_semicolons && self.decimal_mark != Some(',')
    }

    /// The cell as Rust writes a number, if it is one beyond doubt. Otherwise it stays as it is.
    #[inline]
    pub(crate) fn normalized<'a>(&mut self, cell: &'a str) -> Cow<'a, str> {
        if self.has_plain_points() && cell.bytes().all(|byte| byte.is_ascii() && !matches!(byte, b',' | b'\'' | b' ')) {
            return cell.into();
        }
        self.rewritten(cell).filter(|number| number.parse::<f64>().is_ok()).map_or(cell.into(), Into::into)
    }

    fn rewritten(&mut self, cell: &str) -> Option<String> {
        let unsigned = cell.strip_prefix(['−', '-', '+']).unwrap_or(cell);
        if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',') {
            return None;
        }
        let (comma, point) = (unsigned.rfind(','), unsigned.rfind('.'));
        let decimal_mark = match (self.decimal_mark, comma, point) {
            (Some(given), ..) => given,
            (_, Some(comma), Some(point)) if comma > point => ',',
            (_, Some(_), None) if unsigned.matches(',').count() == 1 => {
                (self.has_semicolons || unsigned.contains(GROUPING)).then_some(',')?
            }
            _ => '.',
        };
        let (whole, fraction) = unsigned.split_once(decimal_mark).map_or((unsigned, None), |(a, b)| (a, Some(b)));
        // A plain space may as well part two numbers.
        let has_spaces = self.decimal_mark.is_some() || decimal_mark == ',';
        let other_mark = if decimal_mark == ',' { '.' } else { ',' };
        let groups: Vec<_> =
            whole.split(|c| c == other_mark || GROUPING.contains(&c) || (c == ' ' && has_spaces)).collect();
        if let [first, others @ ..] = &groups[..]
            && !others.is_empty()
            && (!(1..=3).contains(&first.len())
                || first.starts_with('0')
                || others.iter().any(|group| group.len() != 3))
        {
            return None;
        }
        let sign = if cell.starts_with(['−', '-']) { "-" } else { "" };
        let mut number = format!("{sign}{}", groups.concat());
        if let Some(fraction) = fraction {
            number += &format!(".{fraction}");
        }
        let (number, has_mark) = (number.replace('−', "-"), comma.or(point).is_some());
        if self.has_semicolons && self.decimal_mark.is_none() && has_mark && number.parse::<f64>().is_ok() {
            self.firsts[usize::from(decimal_mark == '.')].get_or_insert_with(|| cell.into());
        }
        Some(number)
    }

    pub(crate) fn warning(&self) -> Option<String> {
        let [Some(comma), Some(point)] = &self.firsts else { return None };
        Some(format!(
            "it has both {} and {}, which disagree on the decimal mark; if one groups thousands, give --decimal-mark",
            excerpt(comma),
            excerpt(point)
        ))
    }
}

/// Whether a cell that stayed text would be a number with a `--decimal-mark`.
pub(super) fn is_ambiguous(cell: &str) -> bool {
    cell.contains([',', ' '])
        && ['.', ','].into_iter().any(|mark| Numbers::new(Some(mark), b',').normalized(cell) != cell)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_are_taken_out_only_where_they_can_mean_one_thing() {
        for (delimiter, mark, cell, number) in [
            (b',', None, "−1.5", "-1.5"),
            (b',', None, "1e−3", "1e-3"),
            (b',', None, "1,234.5", "1234.5"),
            (b',', None, "1,234,567", "1234567"),
            (b',', None, "1.234,5", "1234.5"),
            (b',', None, "-1'234", "-1234"),
            (b',', None, "1\u{202f}234,5", "1234.5"),
            (b';', None, "1 234,5", "1234.5"),
            (b';', None, "1,234", "1.234"),
            (b',', Some('.'), "1,234", "1234"),
            (b';', Some(','), "1.234", "1234"),
        ] {
            assert_eq!(Numbers::new(mark, delimiter).normalized(cell), number);
        }
        for cell in ["1,234", "1,2,3", "192.168.100.200", "1 234", "12,34.5", "0,123,456", "it's"] {
            assert_eq!(Numbers::new(None, b',').normalized(cell), cell);
        }
    }
}
