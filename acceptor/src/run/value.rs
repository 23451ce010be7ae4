//! The values of variables and of events' data.

use std::cmp::Ordering;
use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};

use smol_str::SmolStr;

use super::decimal::Decimal;

/// A boolean, a number or a string. Numbers compare by size, whatever their form.
#[derive(Debug)]
#[non_exhaustive]
pub enum Value {
    Bool(bool),
    Int(i64),
    Float(f64),
    /// A time, a literal with a fraction, or an integer too large for `Int`.
    Decimal(Decimal),
    Text(SmolStr),
}

impl Clone for Value {
    #[inline(always)]
    #[allow(unsafe_code, reason = "a derived clone copies in odd pieces, which stalled a fifth of the time with data")]
    fn clone(&self) -> Self {
        if let Some(text) = self.on_heap() {
            std::mem::forget(text.clone());
        }
        // SAFETY: only a string on the heap owns anything. Its clones share one counted buffer, and
        // this copy takes the share of the one just forgotten.
        unsafe { std::ptr::read(self) }
    }
}

/// Like `*place = value.cloned()`, which would build the value on the stack and stall while copying it.
#[inline(always)]
pub(crate) fn assign(place: &mut Option<Value>, value: Option<&Value>) {
    if place.as_ref().and_then(Value::on_heap).is_some() {
        drop(place.take());
    }
    match value {
        Some(value) => std::mem::forget(place.replace(value.clone())),
        None => std::mem::forget(place.take()),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Min,
    Max,
}

impl Value {
    /// The heap allocation that it owns, if any. `clone` is sound only if this is complete, so a new
    /// variant must be named here.
    #[inline(always)]
    fn on_heap(&self) -> Option<&SmolStr> {
        match self {
            Self::Text(text) if text.is_heap_allocated() => Some(text),
            Self::Text(_) | Self::Bool(_) | Self::Int(_) | Self::Float(_) | Self::Decimal(_) => None,
        }
    }

    /// Reads a number as a log would write it. Whole numbers keep every digit: beyond
    /// 10^27, where only ids are found, as a string.
    pub fn parse_number(text: &str) -> Option<Self> {
        if let Ok(int) = text.parse() {
            return Some(Self::Int(int));
        }
        let unsigned = text.trim_start_matches(['-', '+']);
        if !unsigned.is_empty() && unsigned.bytes().all(|c| c.is_ascii_digit()) {
            return Some(text.parse().map_or_else(|_| text.into(), Self::Decimal));
        }
        text.parse().ok().map(Self::Float)
    }

    /// The order of two values of one kind. Different kinds have none, nor has NaN.
    #[inline]
    pub(crate) fn compare(&self, other: &Self) -> Option<Ordering> {
        use Value::{Bool, Float, Int, Text};
        match (self, other) {
            (Int(a), Int(b)) => Some(a.cmp(b)),
            (Float(a), Float(b)) => a.partial_cmp(b),
            (Text(a), Text(b)) => Some(a.cmp(b)),
            (Bool(a), Bool(b)) => Some(a.cmp(b)),
            (Float(a), Int(b)) if b.unsigned_abs() < 1 << 53 => a.partial_cmp(&(*b as f64)),
            (Float(a), b) => compare_float(*a, b.fixed_point()?),
            (a, Float(b)) => compare_float(*b, a.fixed_point()?).map(Ordering::reverse),
            (a, b) => Some(a.fixed_point()?.cmp(&b.fixed_point()?)),
        }
    }

    /// Whether this makes a bare name true. A string has no truth.
    #[inline]
    pub(crate) fn truth(&self) -> Option<bool> {
        match self {
            Self::Bool(truth) => Some(*truth),
            Self::Int(int) => Some(*int != 0),
            Self::Float(float) => Some(*float != 0.0 && !float.is_nan()),
            Self::Decimal(decimal) => Some(*decimal != Decimal::ZERO),
            Self::Text(_) => None,
        }
    }

    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::Bool(_) => "a boolean",
            Self::Text(_) => "a string",
            _ => "a number",
        }
    }

    pub(crate) fn is_number(&self) -> bool {
        !matches!(self, Self::Bool(_) | Self::Text(_))
    }

    pub(crate) fn is_nan(&self) -> bool {
        matches!(self, Self::Float(float) if float.is_nan())
    }

    fn fixed_point(&self) -> Option<Decimal> {
        match self {
            Self::Int(int) => Some((*int).into()),
            Self::Decimal(decimal) => Some(*decimal),
            _ => None,
        }
    }

    /// The number as it was written, if that had at most nine places.
    pub(crate) fn to_decimal(&self) -> Option<Decimal> {
        match self {
            Self::Float(float) => Decimal::from_short_float(*float),
            _ => self.fixed_point(),
        }
    }

    pub(crate) fn to_integer(&self) -> Option<i64> {
        match self {
            Self::Int(int) => Some(*int),
            _ => self.to_decimal()?.whole()?.try_into().ok(),
        }
    }

    /// The nearest float, if it is a number.
    pub fn to_f64(&self) -> Option<f64> {
        match self {
            Self::Float(float) => Some(*float),
            _ => self.fixed_point().map(Decimal::to_f64),
        }
    }

    /// Exact where operands and result fit nine places, else in floating point.
    /// There is no result for what is not a number, or for a division by zero.
    #[doc(hidden)]
    pub fn calculate(&self, op: Arithmetic, other: &Self) -> Option<Self> {
        use Arithmetic::{Add, Div, Max, Min, Mul, Rem, Sub};
        if !self.is_number() || !other.is_number() {
            return None;
        }
        let whole = match (op, self, other) {
            (Min | Max, ..) => {
                let first = self.compare(other)?.is_le() == (op == Min);
                return Some(if first { self } else { other }.clone());
            }
            (Div | Rem, ..) if other.truth() == Some(false) => return None,
            (Add, Self::Int(a), Self::Int(b)) => a.checked_add(*b),
            (Sub, Self::Int(a), Self::Int(b)) => a.checked_sub(*b),
            (Mul, Self::Int(a), Self::Int(b)) => a.checked_mul(*b),
            (Rem, Self::Int(a), Self::Int(b)) if *b > 0 => Some(a.rem_euclid(*b)),
            _ => None,
        };
        let exact = || calculate_exactly(self.to_decimal()?, op, other.to_decimal()?);
        if let Some(result) = whole.map(Self::Int).or_else(|| exact().map(Self::from)) {
            return Some(result);
        }
        let (a, b) = (self.to_f64()?, other.to_f64()?);
        let result = match op {
            Add => a + b,
            Sub => a - b,
            Mul => a * b,
            Div => a / b,
            Rem => (a % b + b) % b,
            Min | Max => return None,
        };
        (!result.is_nan()).then_some(Self::Float(result))
    }
}

fn calculate_exactly(a: Decimal, op: Arithmetic, b: Decimal) -> Option<Decimal> {
    match op {
        Arithmetic::Add => Decimal::from_nanos(a.nanos() + b.nanos()),
        Arithmetic::Sub => Decimal::from_nanos(a.nanos() - b.nanos()),
        Arithmetic::Mul => a.exact_mul(b),
        Arithmetic::Div => a.exact_div(b),
        // The remainder takes the divisor's sign, so `(i - 1) % n` wraps round.
        Arithmetic::Rem => Decimal::from_nanos((a.nanos() % b.nanos() + b.nanos()) % b.nanos()),
        Arithmetic::Min | Arithmetic::Max => None,
    }
}

/// A float with a fraction stands for the decimals that round to it, so a logged
/// 0.3 equals the literal 0.3. A whole float is taken exactly.
fn compare_float(float: f64, decimal: Decimal) -> Option<Ordering> {
    // Below this, no other decimal rounds to a whole number.
    if float.abs() >= 4e6 && float.fract() == 0.0 && float.abs() <= 1e27 {
        Some((float as i128 * Decimal::ONE.nanos()).cmp(&decimal.nanos()))
    } else {
        float.partial_cmp(&decimal.to_f64())
    }
}

impl PartialEq for Value {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Text(a), Self::Text(b)) => is_same_text(a.as_bytes(), b.as_bytes()),
            (Self::Int(a), Self::Int(b)) => a == b,
            _ => is_same_size(self, other),
        }
    }
}

/// Keys are short, and a call of `memcmp` takes longer than comparing them.
#[inline]
fn is_same_text(a: &[u8], b: &[u8]) -> bool {
    match a.len() {
        length if length != b.len() => false,
        2..4 => a.first_chunk::<2>() == b.first_chunk() && a.last_chunk::<2>() == b.last_chunk(),
        4..8 => a.first_chunk::<4>() == b.first_chunk() && a.last_chunk::<4>() == b.last_chunk(),
        8..=16 => a.first_chunk::<8>() == b.first_chunk() && a.last_chunk::<8>() == b.last_chunk(),
        _ => a == b,
    }
}

#[inline(never)]
fn is_same_size(a: &Value, b: &Value) -> bool {
    a.cmp(b).is_eq()
}

impl Eq for Value {}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A total order for sorting: booleans, numbers, NaN, strings.
impl Ord for Value {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let rank = |value: &Self| (value.kind(), value.is_nan());
        self.compare(other).unwrap_or_else(|| rank(self).cmp(&rank(other)))
    }
}

impl Hash for Value {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Bool(truth) => truth.hash(state),
            Self::Text(text) => state.write(text.as_bytes()),
            Self::Int(int) => i128::from(*int).hash(state),
            Self::Float(float) if float.fract() == 0.0 => (*float as i128).hash(state),
            Self::Float(float) if float.is_nan() => {}
            Self::Float(float) => float.to_bits().hash(state),
            Self::Decimal(decimal) => match decimal.whole() {
                Some(whole) => whole.hash(state),
                None => decimal.to_f64().to_bits().hash(state),
            },
        }
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Bool(truth)
    }
}

impl From<i64> for Value {
    fn from(int: i64) -> Self {
        Self::Int(int)
    }
}

impl From<f64> for Value {
    fn from(float: f64) -> Self {
        Self::Float(float)
    }
}

impl From<Decimal> for Value {
    fn from(decimal: Decimal) -> Self {
        match decimal.whole().map(i64::try_from) {
            Some(Ok(int)) => Self::Int(int),
            _ => Self::Decimal(decimal),
        }
    }
}

impl From<&str> for Value {
    #[inline]
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

/// Prints as an assertion would spell it.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(truth) => truth.fmt(f),
            Self::Int(int) => int.fmt(f),
            Self::Float(float) => write!(f, "{float:?}"),
            Self::Decimal(decimal) => decimal.fmt(f),
            Self::Text(text) => Quoted(text).fmt(f),
        }
    }
}

/// A string literal, with nothing in it that a terminal would act on.
pub(crate) struct Quoted<'a>(pub(crate) &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for c in self.0.chars() {
            match c {
                '"' | '\\' => write!(f, "\\{c}")?,
                c if c.is_control() => write!(f, "{}", c.escape_default())?,
                c => f.write_char(c)?,
            }
        }
        f.write_char('"')
    }
}

#[cfg(test)]
mod tests {
    use std::hash::{BuildHasher, RandomState};
    use std::sync::Arc;

    use super::*;

    fn decimal(text: &str) -> Value {
        Value::Decimal(text.parse().unwrap())
    }

    #[test]
    fn a_clone_of_a_long_string_owns_one_share_of_it() {
        let shared: Arc<str> = "x".repeat(100).into();
        let (value, mut place) = (Value::Text(shared.clone().into()), None);
        let clone = value.clone();
        assign(&mut place, Some(&value));
        assign(&mut place, Some(&clone));
        assert_eq!(Arc::strong_count(&shared), 4);
        drop((value, clone));
        assign(&mut place, None);
        assert_eq!(Arc::strong_count(&shared), 1);
    }

    #[test]
    fn equal_numbers_hash_alike_in_every_form() {
        let hasher = RandomState::new();
        for (a, b) in [
            (Value::Int(3), Value::Float(3.0)),
            (Value::Int(3), decimal("3")),
            (Value::Float(0.3), decimal("0.3")),
            (Value::Float(-0.0), Value::Int(0)),
        ] {
            assert_eq!(a, b);
            assert_eq!(hasher.hash_one(&a), hasher.hash_one(&b));
        }
    }

    #[test]
    fn large_integers_keep_every_digit() {
        assert_ne!(Value::Int((1 << 53) + 1), Value::Float((1u64 << 53) as f64));
        assert_ne!(Value::parse_number("18446744073709551615"), Value::parse_number("18446744073709551614"));
    }

    #[test]
    fn arithmetic_is_exact_where_it_can_be() {
        use Arithmetic::*;
        for (a, op, b, result) in [
            (0.1.into(), Add, 0.2.into(), Some(decimal("0.3"))),
            (Value::Int(7), Div, Value::Int(2), Some(decimal("3.5"))),
            (Value::Int(1), Div, Value::Int(3), Some((1.0 / 3.0).into())),
            (Value::Int(-1), Rem, Value::Int(5), Some(Value::Int(4))),
            (Value::Int(1), Div, Value::Int(0), None),
            (Value::Int(i64::MAX), Add, Value::Int(1), Some(decimal("9223372036854775808"))),
            (f64::INFINITY.into(), Sub, f64::INFINITY.into(), None),
            ("a".into(), Add, Value::Int(1), None),
        ] {
            assert_eq!(Value::calculate(&a, op, &b), result, "{a} {op:?} {b}");
        }
    }
}
