//! Calls where a value is needed. Only there are the names of functions more than names.

use std::sync::Arc;

use super::aggregates::Written;
use super::{Expander, Sc};
use crate::formula::{Atom, Distance, Function, Sample, Sampling, Term, Test, When};
use crate::run::Arithmetic;
use crate::syntax::Span;
use crate::syntax::ast::{Expr, ExprKind, Reduction};
use crate::syntax::words::{FUNCTIONS, near_miss};

impl<'a> Expander<'a> {
    pub(super) fn call(&mut self, name: &str, expr: &'a Expr, scope: &Sc<'a>) -> Option<Term> {
        let operands = expr.operands();
        if let ExprKind::Call(_, arguments) = &expr.kind
            && !FUNCTIONS.contains(&name)
            && arguments.iter().any(|argument| argument.field.is_some())
        {
            return self.no_function(name, expr);
        }
        if let Some(function) = Function::of(name) {
            let arity = function.arity();
            if !arity.contains(&operands.len()) {
                let counts: Vec<_> =
                    arity.map(|count| ["one value", "two values", "three values", "four values"][count - 1]).collect();
                return self.fail(expr.span.error(format!("`{name}` takes {}", counts.join(" or "))));
            }
            let arguments: Vec<_> = operands.into_iter().map(|operand| self.term(operand, scope)).collect();
            return self.folded(Term::Call(function, arguments.into_iter().collect::<Option<_>>()?), expr);
        }
        let calculation = match (name, &operands[..], Reduction::of(name), Sampling::of(name)) {
            ("prev", [operand], ..) => return self.before(operand, scope),
            ("distance", ..) => return self.distance(&operands, &expr.span, scope),
            ("abs", [operand], ..) => Term::Abs(Box::new(self.term(operand, scope)?)),
            ("min", [a, b], ..) => self.arithmetic(Arithmetic::Min, a, b, scope)?,
            ("max", [a, b], ..) => self.arithmetic(Arithmetic::Max, a, b, scope)?,
            (_, [source], Some(reduction), _) => {
                let written = Written { reduction, bounds: None, term: None, source, filter: None };
                return self.aggregate(written, &expr.span, scope);
            }
            (_, [operand], _, Some(sampling)) => return self.sample(sampling, operand, scope),
            ("min" | "max", ..) => {
                return self.fail(expr.span.error(format!("`{name}` takes two values, or one variable")));
            }
            ("prev" | "abs", ..) | (_, _, Some(_), _) | (_, _, _, Some(_)) => {
                return self.fail(expr.span.error(format!("`{name}` takes one value")));
            }
            _ => return self.no_function(name, expr),
        };
        self.folded(calculation, expr)
    }

    fn no_function(&mut self, name: &str, expr: &Expr) -> Option<Term> {
        let others = ["last", "age", "rate", "count", "sum", "mean", "duration", "integral", "distance"];
        let known: Vec<_> = FUNCTIONS.into_iter().chain(Function::spellings()).chain(others).collect();
        let help = match near_miss(name, known.iter().copied()).filter(|&meant| meant != name) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!(
                "for a variable of this name, put it in backticks: `{}`; to use an event's datum, write \
                 `exists x: e(x) and x > 0`; the functions are {}",
                expr.span.text(),
                known.join(", ")
            ),
        };
        self.fail(expr.span.error("an event pattern is a formula, where a value is needed").with_help(help))
    }

    fn distance(&mut self, operands: &[&'a Expr], span: &Span, scope: &Sc<'a>) -> Option<Term> {
        self.check_is_now("`distance`", span)?;
        let (mut ends, mut reads) = (Vec::new(), Vec::new());
        for operand in operands {
            if let Term::Var(var) = self.term(operand, scope)? {
                for axis in ["x", "y"] {
                    if let Some(Term::Field(field, _)) = self.field(var.clone(), axis, span) {
                        reads.push(field.read.clone());
                    }
                }
                ends.extend(var.kind().is_some().then_some(var));
            }
        }
        match <[_; 2]>::try_from(ends) {
            Ok(ends) if operands.len() == 2 => {
                Some(Term::Distance(Arc::new(Distance { ends, time_unit: self.time_unit, reads })))
            }
            _ => {
                let help = "write `forall a, b in Plane: … distance(a, b)`; for numbers, use `hypot` or `geodistance`";
                self.fail(span.error("`distance` takes two instances").with_help(help))
            }
        }
    }

    fn before(&mut self, operand: &'a Expr, scope: &Sc<'a>) -> Option<Term> {
        self.check_is_now("`prev`", &operand.span)?;
        self.when = When::Before;
        let term = self.term(operand, scope);
        self.when = When::Now;
        term
    }

    pub(super) fn check_is_now(&mut self, what: &str, span: &Span) -> Option<()> {
        if self.when == When::Now {
            return Some(());
        }
        let error = span.error(format!("{what} cannot stand inside `prev`"));
        self.fail(error.with_help("to look further back, use `previously`"))
    }

    fn sample(&mut self, sampling: Sampling, operand: &'a Expr, scope: &Sc<'a>) -> Option<Term> {
        let name = format!("`{}`", sampling.spelling());
        self.check_is_now(&name, &operand.span)?;
        let of = self.term(operand, scope)?;
        let read = match &of {
            // An event has an age too.
            Term::Signal(named, When::Now) if sampling == Sampling::Age => {
                Atom::Test(Test::Reads(named.clone()), Vec::new())
            }
            Term::Signal(_, When::Now) | Term::Field(_, When::Now) | Term::Element(_, When::Now) => {
                Atom::is_set(of.clone())
            }
            _ => return self.fail(operand.span.error(format!("{name} takes a variable of the run or a field"))),
        };
        Some(Term::Sample(Arc::new(Sample { sampling, of, read })))
    }
}
