//! The values of variables and of events' data.

use fedmon_proto::v1::datum;

use crate::error::Error;
use crate::time::Time;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Unsets a variable.
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    /// A time, or an integer too large for `Int`.
    Decimal(Time),
    Text(String),
}

impl Value {
    #[inline]
    pub(crate) fn encode(self) -> Result<Option<datum::Value>, Error> {
        Ok(Some(match self {
            Self::Null => return Ok(None),
            Self::Bool(truth) => datum::Value::Boolean(truth),
            Self::Int(integer) => datum::Value::Integer(integer),
            Self::Float(real) => datum::Value::Real(real),
            Self::Decimal(decimal) => datum::Value::Decimal(decimal.encode()?),
            Self::Text(text) => datum::Value::Text(text),
        }))
    }

    pub(crate) fn decode(value: Option<datum::Value>) -> Self {
        match value {
            None => Self::Null,
            Some(datum::Value::Boolean(truth)) => Self::Bool(truth),
            Some(datum::Value::Integer(integer)) => Self::Int(integer),
            Some(datum::Value::Real(real)) => Self::Float(real),
            Some(datum::Value::Decimal(decimal)) => Self::Decimal(Time::decode(decimal)),
            Some(datum::Value::Text(text)) => Self::Text(text),
        }
    }
}

macro_rules! from {
    ($variant:ident: $($source:ty),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

from!(Bool: bool);
from!(Int: i8, i16, i32, i64, u8, u16, u32);
from!(Float: f32, f64);
from!(Decimal: Time);
from!(Text: &str, String);

impl From<u64> for Value {
    fn from(integer: u64) -> Self {
        i64::try_from(integer).map_or(Self::Decimal(integer.into()), Self::Int)
    }
}

impl From<usize> for Value {
    fn from(integer: usize) -> Self {
        Self::from(integer as u64)
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
