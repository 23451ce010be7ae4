//! Sets of the kinds of values: booleans, numbers and strings.

use std::fmt;
use std::ops::{BitOr, BitOrAssign};

use super::value::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Kinds(u8);

impl Kinds {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const BOOLEAN: Self = Self(1);
    pub(crate) const NUMBER: Self = Self(2);
    pub(crate) const STRING: Self = Self(4);
    pub(crate) const ALL: Self = Self(7);

    /// NaN has no kind, since it compares with nothing, like an unset value.
    #[inline]
    pub(crate) fn of(value: Option<&Value>) -> Self {
        match value {
            None => Self::NONE,
            Some(Value::Float(float)) if float.is_nan() => Self::NONE,
            Some(Value::Bool(_)) => Self::BOOLEAN,
            Some(Value::Text(_)) => Self::STRING,
            Some(_) => Self::NUMBER,
        }
    }

    pub(crate) fn is_empty(self) -> bool {
        self == Self::NONE
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Kinds {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl fmt::Display for Kinds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = [(Self::BOOLEAN, "a boolean"), (Self::NUMBER, "a number"), (Self::STRING, "a string")];
        let words: Vec<_> = all.into_iter().filter(|(kind, _)| self.overlaps(*kind)).map(|(_, word)| word).collect();
        f.write_str(&words.join(" or "))
    }
}
