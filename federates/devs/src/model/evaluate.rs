//! The tree-walking interpreter for expressions.

use fedmon_acceptor::internal::Arithmetic;
use fedmon_acceptor::{Time, Value};

use super::class::{Code, Function, Rounding};
use super::rng::Rng;
use super::types::{Word, real, word};
use crate::syntax::ast::Logic;

/// Why an expression has no value.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Trap {
    #[error("it divides by zero")]
    DivisionByZero,
    #[error("a whole number grows past 64 bits")]
    Overflow,
    #[error("it reads an element that the queue does not have")]
    NoElement,
    #[error("{0} is not a whole number; use floor, ceil or round")]
    NotInteger(f64),
    #[error("the result is not a number")]
    NotANumber,
    #[error("a distribution's spread or mean is negative or infinite")]
    Distribution,
}

/// What an expression can read besides the state.
#[derive(Default)]
pub(crate) struct Context<'a> {
    pub(crate) data: &'a [Word],
    pub(crate) time: Time,
    pub(crate) rng: Rng,
}

impl Code {
    #[inline]
    pub(crate) fn value(&self, state: &[Word], context: &mut Context) -> Result<Word, Trap> {
        match self {
            Self::Const(value) => Ok(*value),
            Self::State(offset) => Ok(state[*offset]),
            _ => self.calculate(state, context),
        }
    }

    fn calculate(&self, state: &[Word], context: &mut Context) -> Result<Word, Trap> {
        let mut of = |code: &Self| code.value(state, context);
        Ok(match self {
            Self::Const(_) | Self::State(_) => of(self)?,
            Self::Datum(position) => context.data[*position],
            Self::Time => word(context.time.to_f64()),
            Self::Element(queue, position) => match of(position)? {
                position if (0..state[*queue]).contains(&position) => state[queue + 1 + position as usize],
                _ => return Err(Trap::NoElement),
            },
            Self::Not(operand) => Word::from(of(operand)? == 0),
            Self::Logic(op, pair) => match (op, of(&pair[0])?) {
                (Logic::And, 0) => 0,
                (Logic::Or, 1) | (Logic::Implies, 0) => 1,
                (Logic::Iff, left) => Word::from(left == of(&pair[1])?),
                (Logic::Xor, left) => left ^ of(&pair[1])?,
                _ => of(&pair[1])?,
            },
            Self::Compare(op, pair) => op.holds(of(&pair[0])?, of(&pair[1])?).into(),
            Self::CompareReals(op, pair) => op.holds(real(of(&pair[0])?), real(of(&pair[1])?)).into(),
            Self::Int(op, pair) => int_arithmetic(*op, of(&pair[0])?, of(&pair[1])?)?,
            Self::Real(op, pair) => word(real_arithmetic(*op, real(of(&pair[0])?), real(of(&pair[1])?))?),
            Self::ToReal(operand) => word(of(operand)? as f64),
            Self::ToInt(rounding, operand) => rounded(*rounding, real(of(operand)?))?,
            Self::Choice(three) => {
                let chosen = if of(&three[0])? != 0 { 1 } else { 2 };
                of(&three[chosen])?
            }
            Self::Call(function, arguments) => {
                let first = real(of(&arguments[0])?);
                let second = arguments.get(1).map(of).transpose()?.map_or(0.0, real);
                word(call(*function, first, second, &mut context.rng)?)
            }
        })
    }
}

#[inline]
fn int_arithmetic(op: Arithmetic, a: Word, b: Word) -> Result<Word, Trap> {
    let result = match op {
        Arithmetic::Add => a.checked_add(b),
        Arithmetic::Sub => a.checked_sub(b),
        Arithmetic::Mul => a.checked_mul(b),
        Arithmetic::Min => Some(a.min(b)),
        Arithmetic::Max => Some(a.max(b)),
        Arithmetic::Div | Arithmetic::Rem if b == 0 => return Err(Trap::DivisionByZero),
        // Both round down, so the remainder takes the divisor's sign.
        Arithmetic::Div => a.checked_div(b).map(|quotient| quotient - Word::from(a % b != 0 && (a < 0) != (b < 0))),
        Arithmetic::Rem => {
            a.checked_rem(b).map(|rest| if rest != 0 && (rest < 0) != (b < 0) { rest + b } else { rest })
        }
    };
    result.ok_or(Trap::Overflow)
}

/// Uses the arithmetic of assertions, so that `0.1 + 0.2` is `0.3` in both.
fn real_arithmetic(op: Arithmetic, a: f64, b: f64) -> Result<f64, Trap> {
    let result = Value::Float(a).calculate(op, &Value::Float(b)).and_then(|result| result.to_f64());
    result.ok_or(if b == 0.0 && op != Arithmetic::Mul { Trap::DivisionByZero } else { Trap::NotANumber })
}

fn rounded(rounding: Rounding, number: f64) -> Result<Word, Trap> {
    let integer = match rounding {
        Rounding::Floor => number.floor(),
        Rounding::Ceil => number.ceil(),
        Rounding::Round => number.round(),
        Rounding::Exact if number.is_finite() && number.fract() != 0.0 => return Err(Trap::NotInteger(number)),
        Rounding::Exact => number,
    };
    if integer.abs() < Word::MAX as f64 { Ok(integer as Word) } else { Err(Trap::Overflow) }
}

fn call(function: Function, a: f64, b: f64, rng: &mut Rng) -> Result<f64, Trap> {
    let spread =
        |spread: f64| if (0.0..f64::INFINITY).contains(&spread) { Ok(spread) } else { Err(Trap::Distribution) };
    let result = match function {
        Function::Abs => a.abs(),
        Function::Sqrt => libm::sqrt(a),
        Function::Exp => libm::exp(a),
        Function::Ln => libm::log(a),
        Function::Sin => libm::sin(a),
        Function::Cos => libm::cos(a),
        Function::Pow => libm::pow(a, b),
        Function::Uniform => a + spread(b - a)? * rng.uniform(),
        Function::Exponential => spread(a)? * rng.exponential(),
        Function::Normal => a + spread(b)? * rng.normal(),
    };
    if result.is_nan() { Err(Trap::NotANumber) } else { Ok(result) }
}
