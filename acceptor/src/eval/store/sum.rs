//! A sum that items can leave without a trace. It is rounded only when it is read.
//!
//! Decimals are added as integers. Floats are kept as an expansion of non-overlapping parts (Shewchuk).

use crate::run::{Decimal, Value};

/// In billionths. A billion decimals below this cannot overflow.
const MAX_EXACT: u128 = 10u128.pow(29);
/// Floats above this are summed apart, scaled down by `SCALE`, so that no partial sum overflows.
const HUGE: f64 = 1e280;
const SCALE: f64 = (1u128 << 64) as f64;

#[derive(Clone, Default)]
pub(super) struct Sum {
    nanos: i128,
    /// How many items are no decimals.
    floats: i64,
    parts: Vec<f64>,
    huge_parts: Vec<f64>,
    /// How many are `inf` and `-inf`.
    infinite: [i64; 2],
}

impl Sum {
    pub(super) fn add(&mut self, number: &Value) {
        self.change(number, 1);
    }

    /// Takes out a number that was added.
    pub(super) fn remove(&mut self, number: &Value) {
        self.change(number, -1);
    }

    fn change(&mut self, number: &Value, sign: i8) {
        if let Some(decimal) = number.to_decimal().filter(|decimal| decimal.nanos().unsigned_abs() < MAX_EXACT) {
            self.nanos += i128::from(sign) * decimal.nanos();
            return;
        }
        self.floats += i64::from(sign);
        match number.to_f64().unwrap_or_default() {
            float if float.is_infinite() => self.infinite[usize::from(float < 0.0)] += i64::from(sign),
            float if float.abs() > HUGE => grow(&mut self.huge_parts, f64::from(sign) * float / SCALE),
            float => grow(&mut self.parts, f64::from(sign) * float),
        }
    }

    /// `None` if it has both infinities.
    pub(super) fn value(&self) -> Option<Value> {
        if let Some(exact) = Decimal::from_nanos(self.nanos).filter(|_| self.floats == 0) {
            return Some(exact.into());
        }
        Some(Value::Float(match self.infinite {
            [0, 0] => {
                let decimals = Decimal::from_nanos(self.nanos).map_or(self.nanos as f64 / 1e9, Decimal::to_f64);
                rounded(&self.huge_parts) * SCALE + rounded(&self.parts) + decimals
            }
            [_, 0] => f64::INFINITY,
            [0, _] => f64::NEG_INFINITY,
            _ => return None,
        }))
    }
}

/// Adds `float` to an expansion, whose parts rise in size. Nothing is lost to rounding.
fn grow(parts: &mut Vec<f64>, mut float: f64) {
    parts.retain_mut(|part| {
        let (large, small) = if float.abs() < part.abs() { (*part, float) } else { (float, *part) };
        float = large + small;
        *part = small - (float - large);
        *part != 0.0
    });
    if float != 0.0 {
        parts.push(float);
    }
}

/// The float nearest to an expansion's sum, so that it does not depend on how the sum came about.
fn rounded(parts: &[f64]) -> f64 {
    let (mut sum, mut rest) = (0.0, parts);
    while let Some((&part, smaller)) = rest.split_last() {
        let (before, next) = (sum, smaller.last().copied().unwrap_or(0.0));
        sum += part;
        let error = part - (sum - before);
        if error != 0.0 {
            // If that was a tie, the smaller parts break it.
            let is_tie = (sum + 2.0 * error) - sum == 2.0 * error;
            return if is_tie && next != 0.0 && (error < 0.0) == (next < 0.0) { sum + 2.0 * error } else { sum };
        }
        rest = smaller;
    }
    sum
}
