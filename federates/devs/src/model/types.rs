//! The types of variables and data. Every value is one word: a real is its bits,
//! and a symbol its number among all the model's symbols.

use std::sync::Arc;

use fedmon_acceptor::{Domain, Value};
use smol_str::SmolStr;

pub(crate) type Word = i64;

#[inline]
pub(crate) fn real(word: Word) -> f64 {
    f64::from_bits(word as u64)
}

#[inline]
pub(crate) fn word(real: f64) -> Word {
    // Adding zero turns -0 into 0, so that equal values are equal words.
    (real + 0.0).to_bits() as Word
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    Bool,
    /// Both ends are in it.
    Range(i64, i64),
    Real,
    /// Never empty.
    Symbols(Arc<[Word]>),
}

impl Type {
    pub(crate) const INT: Self = Self::Range(i64::MIN, i64::MAX);

    #[inline]
    pub(crate) fn contains(&self, value: Word) -> bool {
        match self {
            Self::Range(low, high) => (*low..=*high).contains(&value),
            Self::Symbols(symbols) => symbols.contains(&value),
            Self::Bool | Self::Real => true,
        }
    }

    /// The value of a variable with no initializer: zero, or the value nearest to it, or the first symbol.
    pub(crate) fn default_value(&self) -> Word {
        match self {
            Self::Range(low, high) => 0.clamp(*low, *high),
            Self::Symbols(symbols) => symbols[0],
            Self::Bool | Self::Real => 0,
        }
    }

    /// All its values, unless they are more than `max`.
    pub(crate) fn values(&self, max: usize) -> Option<Vec<Word>> {
        match self {
            Self::Bool => Some(vec![0, 1]),
            Self::Range(low, high) => (high.abs_diff(*low) < max as u64).then(|| (*low..=*high).collect()),
            Self::Symbols(symbols) => (symbols.len() <= max).then(|| symbols.to_vec()),
            Self::Real => None,
        }
    }

    /// Whether the two have a value in common.
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Range(a, b), Self::Range(c, d)) => a.max(c) <= b.min(d),
            (Self::Symbols(symbols), Self::Symbols(_)) => symbols.iter().any(|&symbol| other.contains(symbol)),
            _ => self == other,
        }
    }
}

/// The Cartesian product of `choices`, or `None` if it has more than `max` elements.
pub(crate) fn combinations(choices: &[Vec<Word>], max: usize) -> Option<Vec<Vec<Word>>> {
    choices.iter().try_fold(1usize, |count, values| count.checked_mul(values.len())).filter(|&count| count <= max)?;
    let extended = |all: Vec<Vec<Word>>, values: &Vec<Word>| {
        all.iter().flat_map(|start| values.iter().map(move |&word| [&start[..], &[word]].concat())).collect()
    };
    Some(choices.iter().fold(vec![Vec::new()], extended))
}

/// The text of each symbol.
#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols(Vec<SmolStr>, hashbrown::HashMap<SmolStr, Word>);

impl Symbols {
    pub(crate) fn intern(&mut self, text: &SmolStr) -> Word {
        *self.1.entry(text.clone()).or_insert_with(|| {
            self.0.push(text.clone());
            self.0.len() as Word - 1
        })
    }

    pub(crate) fn find(&self, text: &str) -> Option<Word> {
        self.1.get(text).copied()
    }

    pub(crate) fn text(&self, symbol: Word) -> &SmolStr {
        &self.0[symbol as usize]
    }

    #[inline]
    pub(crate) fn value(&self, of_type: &Type, word: Word) -> Value {
        match of_type {
            Type::Bool => Value::Bool(word != 0),
            Type::Range(..) => Value::Int(word),
            Type::Real => Value::Float(real(word)),
            Type::Symbols(_) => Value::Text(self.text(word).clone()),
        }
    }

    /// The word for a value from outside, if the type has it.
    pub(crate) fn word(&self, of_type: &Type, value: &Value) -> Option<Word> {
        let found = match (of_type, value) {
            (Type::Bool, Value::Bool(truth)) => Word::from(*truth),
            (Type::Range(..), Value::Int(int)) => *int,
            (Type::Range(..), _) => value.to_f64().filter(|real| real.fract() == 0.0 && real.abs() < 9e15)? as Word,
            (Type::Real, _) => word(value.to_f64().filter(|real| !real.is_nan())?),
            (Type::Symbols(_), Value::Text(text)) => self.find(text)?,
            _ => return None,
        };
        of_type.contains(found).then_some(found)
    }

    /// A value as a model would write it.
    pub(crate) fn value_text(&self, of_type: &Type, word: Word) -> String {
        match of_type {
            Type::Symbols(_) => self.text(word).to_string(),
            _ => self.value(of_type, word).to_string(),
        }
    }

    /// A type as a model would write it.
    pub(crate) fn type_text(&self, of_type: &Type) -> String {
        match of_type {
            Type::Bool => "bool".into(),
            Type::Real => "real".into(),
            _ if *of_type == Type::INT => "int".into(),
            Type::Range(low, high) => format!("{low}..{high}"),
            Type::Symbols(all) => {
                format!("{{{}}}", all.iter().map(|&symbol| self.text(symbol).as_str()).collect::<Vec<_>>().join(", "))
            }
        }
    }

    pub(crate) fn domain(&self, of_type: &Type) -> Domain {
        match of_type {
            Type::Bool => Domain::Bool,
            Type::Range(low, high) => Domain::Integers(*low, *high),
            Type::Real => Domain::Number,
            Type::Symbols(all) => Domain::Symbols(all.iter().map(|&symbol| self.text(symbol).to_string()).collect()),
        }
    }
}
