//! Formulas as `.tl` text that parses back to the same formula.

use std::fmt::{self, Display, Formatter, Write};

use super::tree::{Atom, Formula, Named, Pattern, Term, When, Window};
use crate::run::{Arithmetic, Value};
use crate::syntax::ast::{Binary, Comparison, Level, Unary};
use crate::syntax::words::{FUNCTIONS, Keyword, continues_word, is_reserved, is_symbol, starts_word};

impl Formula {
    fn level(&self) -> Level {
        match self {
            Self::Atom(Atom::Compare(..)) => Level::Comparison,
            Self::Const(_) | Self::Atom(_) | Self::Remark(_) => Level::Operand,
            Self::Junction(junction, _) => junction.level(),
            Self::Unary(..) => Level::Unary,
            Self::Binary(op, ..) => op.level(),
            Self::Quantified(..) => Level::Quantifier,
        }
    }

    fn write(&self, f: &mut Formatter<'_>, least: Level) -> fmt::Result {
        if self.level() < least { write!(f, "({self})") } else { self.fmt(f) }
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Const(truth) => truth.fmt(f),
            Self::Atom(atom) => atom.fmt(f),
            Self::Remark(text) => text.fmt(f),
            Self::Junction(junction, operands) => {
                for (at, operand) in operands.iter().enumerate() {
                    if at > 0 {
                        write!(f, " {} ", Keyword::Junction(*junction).spelling())?;
                    }
                    // Few readers know how `until` binds against `and`.
                    let plain = operand.level() != Level::Temporal;
                    operand.write(f, if plain { junction.level().tighter() } else { Level::Unary })?;
                }
                Ok(())
            }
            Self::Unary(op, window, operand) => {
                write!(f, "{}{window} ", Keyword::Unary(*op).spelling())?;
                // `not x == 1` is right, but reads as if it were not.
                let misleads = *op == Unary::Not && operand.level() == Level::Comparison;
                operand.write(f, if misleads { Level::Operand } else { Level::Unary })
            }
            Self::Binary(op, window, pair) => {
                let inner = op.level().tighter();
                pair[0].write(f, inner)?;
                write!(f, " {}{window} ", Keyword::Binary(*op).spelling())?;
                pair[1].write(f, if *op == Binary::Implies { op.level() } else { inner })
            }
            Self::Quantified(quantifier, vars, body) => {
                let names: Vec<_> = vars.iter().map(|var| Spelled::name(&var.name).to_string()).collect();
                write!(f, "{} {}: ", Keyword::Quantifier(*quantifier).spelling(), names.join(", "))?;
                body.write(f, Level::Equivalence)
            }
        }
    }
}

impl Display for Window {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.upper {
            Some(upper) => write!(f, "[{}, {upper}]", self.lower),
            None if self.starts_now() => Ok(()),
            None => write!(f, "[{}, inf]", self.lower),
        }
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(named) => named.fmt(f),
            Self::Truth(term) => term.fmt(f),
            Self::Event(pattern) => pattern.fmt(f),
            Self::Compare(op, left, right) => {
                write!(f, "{left} {} ", Keyword::Compare(*op).spelling())?;
                match op {
                    Comparison::Eq | Comparison::Ne => Comparand(right).fmt(f),
                    _ => right.fmt(f),
                }
            }
        }
    }
}

impl Display for Pattern {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = self.event.text.as_str();
        write!(f, "{}(", Spelled { text, quote: FUNCTIONS.contains(&text) })?;
        for (at, argument) in self.arguments.iter().enumerate() {
            f.write_str(if at > 0 { ", " } else { "" })?;
            if let Some(field) = &argument.field {
                write!(f, "{field}: ")?;
            }
            match &argument.term {
                Some(term) => Comparand(term).fmt(f)?,
                None => f.write_char('_')?,
            }
        }
        f.write_char(')')
    }
}

/// A term where an upper-case word would be a symbol.
pub(super) struct Comparand<'a>(pub(super) &'a Term);

impl Display for Comparand<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0 {
            Term::Const(Value::Text(text)) if is_symbol(text) && !is_reserved(text) => f.write_str(text),
            term => term.write(f, Level::Sum, true),
        }
    }
}

impl Term {
    fn write(&self, f: &mut Formatter<'_>, least: Level, quote_symbols: bool) -> fmt::Result {
        let spell = |text| Spelled { text, quote: quote_symbols && is_symbol(text) };
        match self {
            Self::Const(value) => value.fmt(f),
            Self::Remark(text) => text.fmt(f),
            Self::Var(var) => spell(&var.name).fmt(f),
            Self::Signal(named, When::Now) => spell(&named.text).fmt(f),
            Self::Signal(named, When::Before) => write!(f, "prev({named})"),
            Self::Time(When::Now) => f.write_str("time"),
            Self::Time(When::Before) => f.write_str("prev(time)"),
            Self::Abs(operand) => write!(f, "abs({operand})"),
            Self::Arithmetic(Arithmetic::Min, pair) => write!(f, "min({}, {})", pair[0], pair[1]),
            Self::Arithmetic(Arithmetic::Max, pair) => write!(f, "max({}, {})", pair[0], pair[1]),
            Self::Negate(operand) => {
                f.write_char('-')?;
                operand.write(f, Level::Operand, quote_symbols)
            }
            Self::Arithmetic(op, pair) => {
                let level = if matches!(op, Arithmetic::Add | Arithmetic::Sub) { Level::Sum } else { Level::Product };
                if level < least {
                    return write!(f, "({self})");
                }
                pair[0].write(f, level, quote_symbols)?;
                write!(f, " {} ", Keyword::Arithmetic(*op).spelling())?;
                pair[1].write(f, level.tighter(), quote_symbols)
            }
        }
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write(f, Level::Sum, false)
    }
}

impl Display for Named {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Spelled::name(&self.text).fmt(f)
    }
}

/// A name, in backticks if it needs them.
pub(crate) struct Spelled<'a> {
    text: &'a str,
    quote: bool,
}

impl<'a> Spelled<'a> {
    pub(crate) fn name(text: &'a str) -> Self {
        Self { text, quote: false }
    }

    /// In backticks in any case, as messages have it.
    pub(crate) fn quoted(text: &'a str) -> Self {
        Self { text, quote: true }
    }
}

impl Display for Spelled<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let is_segment = |segment: &str| {
            let mut parts = segment.split('[');
            let subscript = |part: &str| {
                let digits = part.strip_suffix(']').unwrap_or_default();
                !digits.is_empty() && digits.bytes().all(|c| c.is_ascii_digit())
            };
            parts.next().is_some_and(|word| !word.is_empty() && word.chars().all(continues_word))
                && parts.all(subscript)
        };
        let plain = self.text.starts_with(starts_word) && self.text.split('.').all(is_segment);
        if plain && !self.quote && !is_reserved(self.text) {
            f.write_str(self.text)
        } else {
            write!(f, "`{}`", self.text.replace('`', "``"))
        }
    }
}
