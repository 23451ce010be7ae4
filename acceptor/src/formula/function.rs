//! The mathematical functions. They use libm, as models do, so results are the same on every platform.

use geographiclib_rs::{Geodesic, InverseGeodesic};
use smallvec::SmallVec;

use crate::run::{Arithmetic, Decimal, Value};

/// A whole power up to this is worked out by multiplying, which is exact.
const MAX_EXACT_POWER: i64 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Floor,
    Ceil,
    Round,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Pow,
    Atan2,
    Hypot,
    Geodistance,
}

/// Each with its spelling and the least and the greatest number of arguments.
const FUNCTIONS: [(Function, &str, usize, usize); 12] = [
    (Function::Floor, "floor", 1, 1),
    (Function::Ceil, "ceil", 1, 1),
    (Function::Round, "round", 1, 1),
    (Function::Sqrt, "sqrt", 1, 1),
    (Function::Exp, "exp", 1, 1),
    (Function::Ln, "ln", 1, 1),
    (Function::Sin, "sin", 1, 1),
    (Function::Cos, "cos", 1, 1),
    (Function::Pow, "pow", 2, 2),
    (Function::Atan2, "atan2", 2, 2),
    (Function::Hypot, "hypot", 2, 3),
    (Function::Geodistance, "geodistance", 4, 4),
];

impl Function {
    pub(crate) fn of(word: &str) -> Option<Self> {
        FUNCTIONS.iter().find(|entry| entry.1 == word).map(|entry| entry.0)
    }

    pub(crate) fn spellings<'a>() -> impl Iterator<Item = &'a str> {
        FUNCTIONS.into_iter().map(|entry| entry.1)
    }

    pub(crate) fn spelling(self) -> &'static str {
        FUNCTIONS[self as usize].1
    }

    pub(crate) fn arity(self) -> std::ops::RangeInclusive<usize> {
        FUNCTIONS[self as usize].2..=FUNCTIONS[self as usize].3
    }

    /// There is no result for what is not a number, or outside the function's domain.
    pub(crate) fn apply(self, arguments: &[Value]) -> Option<Value> {
        if let Some(exact) = self.apply_exactly(arguments) {
            return Some(exact);
        }
        let floats: SmallVec<[f64; 4]> = arguments.iter().map(Value::to_f64).collect::<Option<_>>()?;
        let result = match (self, &floats[..]) {
            (Self::Floor, &[x]) => x.floor(),
            (Self::Ceil, &[x]) => x.ceil(),
            (Self::Round, &[x]) => x.round(),
            (Self::Sqrt, &[x]) => libm::sqrt(x),
            (Self::Exp, &[x]) => libm::exp(x),
            (Self::Ln, &[x]) => libm::log(x),
            (Self::Sin, &[x]) => libm::sin(x),
            (Self::Cos, &[x]) => libm::cos(x),
            (Self::Pow, &[base, exponent]) => libm::pow(base, exponent),
            (Self::Atan2, &[y, x]) => libm::atan2(y, x),
            (Self::Hypot, &[x, y]) => libm::hypot(x, y),
            // Two roundings would miss whole results, so they are left for squares that are out of range.
            (Self::Hypot, &[x, y, z]) => match x * x + y * y + z * z {
                square if square.is_normal() => libm::sqrt(square),
                _ => libm::hypot(libm::hypot(x, y), z),
            },
            (Self::Geodistance, &[lat1, lon1, lat2, lon2]) if floats.iter().all(|angle| angle.is_finite()) => {
                Geodesic::wgs84().inverse(lat1, lon1, lat2, lon2)
            }
            _ => return None,
        };
        (!result.is_nan()).then_some(Value::Float(result))
    }

    fn apply_exactly(self, arguments: &[Value]) -> Option<Value> {
        match (self, arguments) {
            (Self::Floor | Self::Ceil | Self::Round, [x]) => {
                let (nanos, one) = (x.to_decimal()?.nanos(), Decimal::ONE.nanos());
                let whole = match self {
                    Self::Floor => nanos.div_euclid(one),
                    Self::Ceil => -(-nanos).div_euclid(one),
                    _ => (nanos + nanos.signum() * one / 2) / one,
                };
                Decimal::from_nanos(whole * one).map(Value::from)
            }
            (Self::Pow, [base, Value::Int(exponent @ 1..=MAX_EXACT_POWER)]) => {
                let mut power = Value::Int(1);
                for _ in 0..*exponent {
                    power = power.calculate(Arithmetic::Mul, base)?;
                }
                (!matches!(power, Value::Float(_))).then_some(power)
            }
            _ => None,
        }
    }
}
