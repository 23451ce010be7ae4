//! Type checking and constant folding of expressions.

use fedmon_acceptor::Value;
use fedmon_acceptor::internal::{Arithmetic, Span};

use super::scope::Scope;
use super::{BuildResult, suggest};
use crate::model::class::{Code, Function, Rounding};
use crate::model::evaluate::Context;
use crate::model::rules::out_of_range;
use crate::model::types::{Type, Word, word};
use crate::syntax::ast::{Argument, Comparison, Expr, ExprKind, Label, Operator};

#[derive(Clone, Copy)]
enum Callee {
    Real(Function),
    Rounding(Rounding),
    Extreme(Arithmetic),
}

/// The built-in functions, each with the names of its arguments.
const FUNCTIONS: &[(&str, Callee, &[&str])] = &[
    ("abs", Callee::Real(Function::Abs), &["x"]),
    ("min", Callee::Extreme(Arithmetic::Min), &["a", "b"]),
    ("max", Callee::Extreme(Arithmetic::Max), &["a", "b"]),
    ("floor", Callee::Rounding(Rounding::Floor), &["x"]),
    ("ceil", Callee::Rounding(Rounding::Ceil), &["x"]),
    ("round", Callee::Rounding(Rounding::Round), &["x"]),
    ("sqrt", Callee::Real(Function::Sqrt), &["x"]),
    ("exp", Callee::Real(Function::Exp), &["x"]),
    ("ln", Callee::Real(Function::Ln), &["x"]),
    ("sin", Callee::Real(Function::Sin), &["x"]),
    ("cos", Callee::Real(Function::Cos), &["x"]),
    ("pow", Callee::Real(Function::Pow), &["base", "exponent"]),
    ("uniform", Callee::Real(Function::Uniform), &["low", "high"]),
    ("exponential", Callee::Real(Function::Exponential), &["mean"]),
    ("normal", Callee::Real(Function::Normal), &["mean", "deviation"]),
];

pub(super) struct Typed {
    pub(super) code: Code,
    pub(super) of_type: Type,
    /// It is a quotient of integers, so it may be assigned to an integer, with a check at run time.
    quotient: bool,
}

impl Typed {
    #[inline]
    pub(super) fn new(code: Code, of_type: Type) -> Self {
        let value = || code.value(&[], &mut Context::default()).ok();
        let plain = !matches!(code, Code::Const(_))
            && code.operands().iter().all(|operand| matches!(operand, Code::Const(_)))
            && code.is_closed();
        Self { code: plain.then(value).flatten().map_or(code, Code::Const), of_type, quotient: false }
    }

    fn is_integer(&self) -> bool {
        matches!(self.of_type, Type::Range(..))
    }

    fn is_number(&self) -> bool {
        self.is_integer() || self.of_type == Type::Real
    }

    pub(super) fn into_real(self) -> Code {
        if self.is_integer() { Self::new(Code::ToReal(self.code.into()), Type::Real).code } else { self.code }
    }

    fn kind(&self) -> &'static str {
        match self.of_type {
            Type::Bool => "a boolean",
            Type::Range(..) => "a whole number",
            Type::Real => "a real",
            Type::Symbols(_) => "a symbol",
        }
    }
}

fn arithmetic(op: Arithmetic, a: Typed, b: Typed) -> Typed {
    if a.is_integer() && b.is_integer() && op != Arithmetic::Div {
        return Typed::new(Code::Int(op, [a.code, b.code].into()), Type::INT);
    }
    let quotient = [&a, &b].iter().all(|operand| operand.is_integer() || operand.quotient);
    Typed { quotient, ..Typed::new(Code::Real(op, [a.into_real(), b.into_real()].into()), Type::Real) }
}

fn integer(value: Word) -> Typed {
    Typed::new(Code::Const(value), Type::INT)
}

impl Scope<'_> {
    /// `expected` only decides which symbols a word may be.
    pub(super) fn expression(&mut self, Expr { kind, span }: &Expr, expected: Option<&Type>) -> BuildResult<Typed> {
        let real = |number: f64| Typed::new(Code::Const(word(number)), Type::Real);
        Ok(match kind {
            ExprKind::Literal(Value::Bool(truth)) => Typed::new(Code::Const((*truth).into()), Type::Bool),
            ExprKind::Literal(Value::Int(int)) => integer(*int),
            ExprKind::Literal(Value::Text(text)) => self.symbol(text, span, expected)?,
            ExprKind::Literal(number) => real(number.to_f64().unwrap_or_default()),
            ExprKind::Duration(seconds) => {
                let time = seconds.in_units_of(self.globals.time_unit);
                real(time.ok_or_else(|| span.error("this is too long for the time unit"))?.to_f64())
            }
            ExprKind::Time => Typed::new(Code::Time, Type::Real),
            ExprKind::Name(name) => {
                let is_expected = expected.is_some_and(|all| {
                    matches!(all, Type::Symbols(_))
                        && self.globals.symbols.find(name).is_some_and(|symbol| all.contains(symbol))
                });
                match self.lookup(name) {
                    Some((code, of_type)) if !is_expected || matches!(of_type, Type::Symbols(_)) => {
                        Typed::new(code, of_type)
                    }
                    _ => self.symbol(name, span, expected)?,
                }
            }
            ExprKind::Member(queue, member) => {
                let queue = &self.variables[self.variable(queue, true)?];
                let length = Code::State(queue.offset);
                let position = match member.text.as_str() {
                    "length" => return Ok(Typed::new(length, Type::INT)),
                    "first" => Code::Const(0),
                    "last" => Code::Int(Arithmetic::Sub, [length, Code::Const(1)].into()),
                    other => {
                        let fault = member.span.error(format!("a queue has no `{other}`"));
                        return Err(suggest(fault, other, ["length", "first", "last"]));
                    }
                };
                Typed::new(Code::Element(queue.offset, position.into()), queue.of_type.clone())
            }
            ExprKind::Element(queue, position) => {
                let queue = &self.variables[self.variable(queue, true)?];
                Typed::new(
                    Code::Element(queue.offset, self.converted(position, &Type::INT)?.into()),
                    queue.of_type.clone(),
                )
            }
            ExprKind::List(_) => return Err(span.error("a list can only be a queue's initial value")),
            ExprKind::Call(name, arguments) => self.call(name, arguments)?,
            ExprKind::Not(operand) => Typed::new(Code::Not(self.condition(operand)?.into()), Type::Bool),
            ExprKind::Negate(operand) => arithmetic(Arithmetic::Sub, integer(0), self.number(operand)?),
            ExprKind::Binary(Operator::Arithmetic(op), pair) => {
                arithmetic(*op, self.number(&pair[0])?, self.number(&pair[1])?)
            }
            ExprKind::Binary(Operator::Logic(op), pair) => {
                Typed::new(Code::Logic(*op, [self.condition(&pair[0])?, self.condition(&pair[1])?].into()), Type::Bool)
            }
            ExprKind::Binary(Operator::Compare(op), pair) => Typed::new(self.comparison(*op, pair, span)?, Type::Bool),
            ExprKind::Choice(three) => {
                let (yes, no) = (self.expression(&three[1], expected)?, self.expression(&three[2], expected)?);
                let (of_type, [yes, no]) = unify(yes, no, span)?;
                Typed::new(Code::Choice([self.condition(&three[0])?, yes, no].into()), of_type)
            }
        })
    }

    fn symbol(&mut self, text: &str, span: &Span, expected: Option<&Type>) -> BuildResult<Typed> {
        let symbols = &mut self.globals.symbols;
        let symbol = match (symbols.find(text), expected) {
            (symbol, Some(all @ Type::Symbols(known))) => {
                symbol.filter(|&symbol| all.contains(symbol)).ok_or_else(|| {
                    let fault = span.error(format!("{text} is not one of {}", symbols.type_text(all)));
                    suggest(fault, text, known.iter().map(|&symbol| symbols.text(symbol).as_str()))
                })?
            }
            (Some(symbol), _) => symbol,
            (None, _) if span.text() != text && span.text().ends_with(['"', '”', '“']) => {
                symbols.intern(&text.into())
            }
            (None, _) if self.variables.iter().any(|variable| variable.name == text) => {
                return Err(span.error(format!("`{text}` is a queue")).with_help("it has length, first and last"));
            }
            (None, _) => return Err(suggest(span.error(format!("`{text}` is not declared here")), text, self.names())),
        };
        Ok(Typed::new(Code::Const(symbol), Type::Symbols([symbol].into())))
    }

    pub(super) fn number(&mut self, expr: &Expr) -> BuildResult<Typed> {
        match self.expression(expr, None)? {
            typed if typed.is_number() => Ok(typed),
            typed => Err(expr.span.error(format!("expected a number, but this is {}", typed.kind()))),
        }
    }

    /// A number is true if it is not zero.
    pub(super) fn condition(&mut self, expr: &Expr) -> BuildResult<Code> {
        let typed = self.expression(expr, None)?;
        let pair = |code| [code, Code::Const(0)].into();
        let code = match typed.of_type {
            Type::Bool => typed.code,
            Type::Range(..) => Code::Compare(Comparison::Ne, pair(typed.code)),
            Type::Real => Code::CompareReals(Comparison::Ne, pair(typed.code)),
            Type::Symbols(_) => {
                return Err(expr.span.error("a symbol is neither true nor false; compare it with `==`"));
            }
        };
        Ok(Typed::new(code, Type::Bool).code)
    }

    fn comparison(&mut self, op: Comparison, [left, right]: &[Expr; 2], span: &Span) -> BuildResult<Code> {
        // A symbol on either side is checked against the type of the other side.
        let (a, b) = if matches!(&left.kind, ExprKind::Name(name) if self.lookup(name).is_none())
            && let Ok(b) = self.expression(right, None)
        {
            (self.expression(left, Some(&b.of_type))?, b)
        } else {
            let a = self.expression(left, None)?;
            // A parameter that is one symbol may be compared with any other.
            let expected = Some(a.of_type.clone()).filter(|all| !matches!(all, Type::Symbols(one) if one.len() == 1));
            (a, self.expression(right, expected.as_ref())?)
        };
        if !a.is_number() && !matches!(op, Comparison::Eq | Comparison::Ne) {
            return Err(span.error(format!("{} has no order; use `==` or `!=`", a.kind())));
        }
        let (of_type, pair) = unify(a, b, span)?;
        Ok(if of_type == Type::Real { Code::CompareReals(op, pair.into()) } else { Code::Compare(op, pair.into()) })
    }

    fn call(&mut self, Label { text, span }: &Label, given: &[Argument]) -> BuildResult<Typed> {
        let Some(&(_, callee, names)) = FUNCTIONS.iter().find(|(name, ..)| name == text) else {
            let fault = span.error(format!("there is no function `{text}`"));
            return Err(suggest(fault, text, FUNCTIONS.iter().map(|(name, ..)| *name)));
        };
        let incomplete = || span.error(format!("this is written `{text}({})`", names.join(", ")));
        let mut arguments = Vec::new();
        for argument in super::scope::match_arguments(text, "argument", names, given)? {
            arguments.push(self.number(argument.ok_or_else(incomplete)?)?);
        }
        let first = arguments.remove(0);
        Ok(match callee {
            Callee::Extreme(op) => arithmetic(op, first, arguments.remove(0)),
            Callee::Rounding(_) if first.is_integer() => first,
            Callee::Rounding(rounding) => Typed::new(round(rounding, first.code), Type::INT),
            Callee::Real(Function::Abs) if first.is_integer() && !first.code.is_random() => {
                let negated = arithmetic(Arithmetic::Sub, integer(0), Typed::new(first.code.clone(), Type::INT));
                arithmetic(Arithmetic::Max, first, negated)
            }
            Callee::Real(function) => {
                let arguments = [first].into_iter().chain(arguments).map(Typed::into_real).collect();
                Typed::new(Code::Call(function, arguments), Type::Real)
            }
        })
    }

    /// Code for a value that is stored as type `to`. Its range is checked
    /// here if it is a constant, and otherwise as the rule runs.
    pub(super) fn converted(&mut self, expr: &Expr, to: &Type) -> BuildResult<Code> {
        let typed = self.expression(expr, Some(to))?;
        let symbols = &self.globals.symbols;
        let code = match (to, &typed.of_type) {
            (Type::Real, Type::Range(..)) => typed.into_real(),
            (Type::Range(..), Type::Real) if typed.quotient || typed.code.is_closed() => {
                let code = Code::ToInt(Rounding::Exact, typed.code.into());
                if let Some(Err(trap)) = code.is_closed().then(|| code.value(&[], &mut Context::default())) {
                    return Err(expr.span.error(trap.to_string()));
                }
                Typed::new(code, Type::INT).code
            }
            (Type::Range(..), Type::Range(..)) => typed.code,
            (to, from) if to.overlaps(from) => typed.code,
            (_, from) => {
                let fault =
                    expr.span.error(format!("expected {}, but this is {}", symbols.type_text(to), typed.kind()));
                let rounds = matches!((to, from), (Type::Range(..), Type::Real));
                return Err(if rounds { fault.with_help("use floor, ceil or round") } else { fault });
            }
        };
        match code {
            Code::Const(value) if !to.contains(value) => {
                Err(expr.span.error(out_of_range(symbols, "this is", to, value)))
            }
            code => Ok(code),
        }
    }
}

/// `floor(a / b)` of integers becomes an exact integer division.
fn round(rounding: Rounding, code: Code) -> Code {
    let as_integer = |code: &Code| match code {
        Code::ToReal(integer) => Some((**integer).clone()),
        Code::Const(bits) => Some(crate::model::types::real(*bits))
            .filter(|number| number.fract() == 0.0 && number.abs() < 9e15)
            .map(|number| Code::Const(number as Word)),
        _ => None,
    };
    if let (Rounding::Floor, Code::Real(Arithmetic::Div, pair)) = (rounding, &code)
        && let (Some(a), Some(b)) = (as_integer(&pair[0]), as_integer(&pair[1]))
    {
        return Code::Int(Arithmetic::Div, [a, b].into());
    }
    Code::ToInt(rounding, code.into())
}

/// Converts two operands to their common type.
fn unify(a: Typed, b: Typed, span: &Span) -> BuildResult<(Type, [Code; 2])> {
    let of_type = match (&a.of_type, &b.of_type) {
        (Type::Bool, Type::Bool) => Type::Bool,
        (Type::Range(..), Type::Range(..)) => Type::INT,
        (Type::Symbols(first), Type::Symbols(second)) => {
            Type::Symbols(first.iter().chain(second.iter().filter(|symbol| !first.contains(symbol))).copied().collect())
        }
        _ if a.is_number() && b.is_number() => return Ok((Type::Real, [a.into_real(), b.into_real()])),
        _ => return Err(span.error(format!("one side is {}, and the other {}", a.kind(), b.kind()))),
    };
    Ok((of_type, [a.code, b.code]))
}
