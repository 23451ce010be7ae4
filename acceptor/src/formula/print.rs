//! Formulas as `.tl` text that parses back to the same formula.

use std::fmt::{self, Display, Formatter, Write};

use super::{AggregateParts, Atom, Element, Formula, Named, Over, Pattern, Range, Term, Test, When, Window};
use crate::run::{Arithmetic, Quoted, Value};
use crate::syntax::ast::{Binary, Comparison, Level, Unary};
use crate::syntax::words::{FUNCTIONS, Keyword, continues_word, is_reserved, is_symbol, starts_word};

impl Formula {
    fn level(&self) -> Level {
        match self {
            Self::Atom(atom) if atom.is_alive() => Level::Operand,
            Self::Atom(Atom::Compare(..)) => Level::Comparison,
            Self::Atom(Atom::Test(Test::In(_) | Test::Contains | Test::Matches(_) | Test::IsSet, _)) => {
                Level::Comparison
            }
            Self::VariableBounds(pair) => pair[1].level(),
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
            Self::Unary(_, window, _) | Self::Binary(_, window, _) => self.write_operator(f, window),
            Self::VariableBounds(pair) => pair[1].write_operator(f, &self.bounds().unwrap_or_default()),
            Self::Quantified(quantifier, vars, body) => {
                for group in vars.chunk_by(|a, b| a.range == b.range) {
                    let names: Vec<_> = group.iter().map(|var| Spelled::name(&var.name).to_string()).collect();
                    let range = group[0].range.as_ref().map_or(String::new(), |range| format!(" in {range}"));
                    write!(f, "{} {}{range}: ", Keyword::Quantifier(*quantifier).spelling(), names.join(", "))?;
                }
                body.write(f, Level::Equivalence)
            }
        }
    }
}

impl Formula {
    fn write_operator(&self, f: &mut Formatter<'_>, bounds: &dyn Display) -> fmt::Result {
        match self {
            Self::Unary(op, _, operand) => {
                write!(f, "{}{bounds} ", Keyword::Unary(*op).spelling())?;
                // `not x == 1` is right, but reads as if it were not.
                let misleads = *op == Unary::Not && operand.level() == Level::Comparison;
                operand.write(f, if misleads { Level::Operand } else { Level::Unary })
            }
            Self::Binary(op, _, pair) => {
                let inner = op.level().tighter();
                pair[0].write(f, inner)?;
                write!(f, " {}{bounds} ", Keyword::Binary(*op).spelling())?;
                pair[1].write(f, if *op == Binary::Implies { op.level() } else { inner })
            }
            _ => self.fmt(f),
        }
    }

    /// The ends of bounds that depend on variables, and which of them are open.
    pub(crate) fn variable_bounds(&self) -> Option<(&Term, &Term, [bool; 2])> {
        let Self::VariableBounds(pair) = self else { return None };
        match &**pair {
            [Self::Atom(Atom::Compare(_, lower, upper)), Self::Unary(_, window, _) | Self::Binary(_, window, _)] => {
                Some((lower, upper, window.open))
            }
            _ => None,
        }
    }

    fn bounds(&self) -> Option<String> {
        self.variable_bounds().map(|(lower, upper, open)| interval(lower, upper, open))
    }
}

fn interval(lower: &dyn Display, upper: &dyn Display, open: [bool; 2]) -> String {
    format!("{}{lower}, {upper}{}", if open[0] { '(' } else { '[' }, if open[1] { ')' } else { ']' })
}

impl Display for Window {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.written() {
            _ if self.variable.is_some() => f.write_str(&interval(&"…", &"…", self.open)),
            (lower, Some(upper)) => f.write_str(&interval(&lower, &upper, self.open)),
            _ if self.starts_now() => Ok(()),
            (lower, None) => f.write_str(&interval(&lower, &"inf", self.open)),
        }
    }
}

impl Display for Range {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Kind(kind) => Spelled::name(&kind.name).fmt(f),
            Self::Integers(low, high) => write!(f, "{low}..{high}"),
            Self::Set(members) => {
                let member = |value: &Value| Comparand(&Term::Const(value.clone())).to_string();
                write!(f, "{{{}}}", members.iter().map(member).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

impl Display for AggregateParts {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}(", self.reduction.spelling(), self.window)?;
        match &self.term {
            Some(term) if self.over == Over::Time => return write!(f, "{term})"),
            Some(term) => write!(f, "{term} for ")?,
            None => {}
        }
        match &self.source {
            Formula::Atom(Atom::Event(pattern)) if self.over == Over::Occurrences => pattern.write(f, true)?,
            Formula::Atom(Atom::Test(Test::In(range), terms)) if self.over == Over::Instances => {
                write!(f, "{} in {range}", terms[0])?
            }
            source => source.fmt(f)?,
        }
        if let Some(filter) = &self.filter {
            write!(f, " if {filter}")?;
        }
        f.write_char(')')
    }
}

impl Display for Element {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Spelled::name(&self.array.pieces[0]).fmt(f)?;
        for (subscript, piece) in self.subscripts.iter().zip(&self.array.pieces[1..]) {
            write!(f, "[{subscript}]")?;
            if let Some(name) = piece.strip_prefix('.') {
                write!(f, ".{}", Spelled::name(name))?;
            }
        }
        Ok(())
    }
}

impl Atom {
    /// Whether it is written `alive(p)`.
    fn is_alive(&self) -> bool {
        let Self::Test(Test::In(range), terms) = self else { return false };
        matches!(&terms[0], Term::Var(var) if var.kind().is_some() && var.kind() == range.kind())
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
            Self::Test(test, terms) => match (test, &terms[..]) {
                _ if self.is_alive() => {
                    write!(f, "alive({})", terms[0])
                }
                (Test::In(range), _) => write!(f, "{} in {range}", terms[0]),
                (Test::Contains, _) => write!(f, "{} contains {}", terms[0], terms[1]),
                (Test::Matches(pattern), _) => write!(f, "{} matches {}", terms[0], Quoted(pattern.0.as_str())),
                (Test::Updated, _) => write!(f, "updated({})", terms[0]),
                (Test::Created, _) => write!(f, "(alive({0}) and not previously alive({0}))", terms[0]),
                (Test::IsSet, _) => write!(f, "{} == {}", terms[0], Comparand(&terms[0])),
                (Test::Occurs(named) | Test::Reads(named), _) => named.fmt(f),
            },
        }
    }
}

impl Display for Pattern {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write(f, false)
    }
}

impl Pattern {
    /// In a pattern that `binds`, a plain word would be a new variable.
    fn write(&self, f: &mut Formatter<'_>, binds: bool) -> fmt::Result {
        let text = self.event.text.as_str();
        let looks_like_test = matches!(text, "alive" | "updated") && self.terms().any(|term| term.instance().is_some());
        write!(f, "{}(", Spelled { text, quote: FUNCTIONS.contains(&text) || looks_like_test })?;
        for (at, argument) in self.arguments.iter().enumerate() {
            f.write_str(if at > 0 { ", " } else { "" })?;
            if let Some(field) = &argument.field {
                write!(f, "{field}: ")?;
            }
            match &argument.term {
                Some(Term::Signal(named, When::Now)) if binds => Spelled::quoted(&named.text).fmt(f)?,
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
            Self::Call(function, arguments) => {
                let arguments: Vec<_> = arguments.iter().map(Self::to_string).collect();
                write!(f, "{}({})", function.spelling(), arguments.join(", "))
            }
            Self::Field(field, When::Now) => Spelled::name(&format!("{}.{}", field.var.name, field.name.text)).fmt(f),
            Self::Field(field, When::Before) => write!(f, "prev({})", Self::Field(field.clone(), When::Now)),
            Self::Element(element, When::Now) if quote_symbols && is_symbol(&element.array.pieces[0]) => {
                write!(f, "({element})")
            }
            Self::Element(element, When::Now) => element.fmt(f),
            Self::Element(element, When::Before) => write!(f, "prev({element})"),
            Self::Sample(sample) => write!(f, "{}({})", sample.sampling.spelling(), sample.of),
            Self::Aggregate(aggregate) => aggregate.parts.fmt(f),
            Self::Distance(distance) => {
                let [a, b] = distance.ends.each_ref().map(|end| Spelled::name(&end.name));
                write!(f, "distance({a}, {b})")
            }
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

/// A name as an assertion must write it.
pub fn spelled(name: &str) -> String {
    Spelled::name(name).to_string()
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
