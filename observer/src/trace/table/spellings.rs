//! Notices where reading a column's cells as numbers has made different ids alike.

use fedmon_acceptor::Value;
use hashbrown::HashMap;
use smol_str::SmolStr;

use crate::trace::error::excerpt;

const MAX_REMEMBERED: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Spellings {
    first_spellings: HashMap<Value, SmolStr>,
    /// The first two spellings of one number.
    clash: Option<(SmolStr, SmolStr)>,
    first_number: Option<SmolStr>,
    numbers: u64,
    texts: u64,
}

/// Programs write one whole number as both `3` and `3.0`.
fn significant(spelling: &str) -> &str {
    match spelling.split_once('.') {
        Some((whole, fraction)) if fraction.bytes().all(|digit| digit == b'0') => whole,
        _ => spelling,
    }
    .trim_start_matches(['+', '-'])
}

impl Spellings {
    pub(super) fn note(&mut self, cell: &str, value: &Value) {
        if matches!(value, Value::Text(_) | Value::Bool(_)) {
            self.texts += u64::from(matches!(value, Value::Text(_)));
            return;
        }
        self.numbers += 1;
        self.first_number.get_or_insert_with(|| cell.into());
        match self.first_spellings.get(value) {
            Some(first) if self.clash.is_none() && significant(first) != significant(cell) => {
                self.clash = Some((first.clone(), cell.into()));
            }
            None if self.first_spellings.len() < MAX_REMEMBERED => {
                self.first_spellings.insert(value.clone(), cell.into());
            }
            _ => {}
        }
    }

    pub(super) fn warning(&self, title: &str) -> Option<String> {
        let what = match (&self.clash, &self.first_number) {
            (Some((first, second)), _) => format!("{} and {} are one number", excerpt(first), excerpt(second)),
            (None, Some(number)) if self.texts > self.numbers => {
                format!("{} is a number, though most cells are text", excerpt(number))
            }
            _ => return None,
        };
        Some(format!("in the column {}, {what}; if it holds ids, name it with --text", excerpt(title)))
    }
}
