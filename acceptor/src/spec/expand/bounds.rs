//! Unary and binary operators, and their time bounds.

use super::{Expander, Sc};
use crate::formula::{Atom, Formula, Term, When, Window};
use crate::run::{Time, Value};
use crate::syntax::ast::{Binary, Bounds, Comparison, Expr, ExprKind, Unary};

impl<'a> Expander<'a> {
    pub(super) fn operator(&mut self, expr: &'a Expr, scope: &Sc<'a>) -> Option<Formula> {
        let bounds = self.window(expr.bounds(), scope);
        let (is_future, is_past) = match &expr.kind {
            ExprKind::Unary(op, ..) => (op.is_future(), op.is_past()),
            ExprKind::Binary(op, ..) => (op.is_future(), op.is_past()),
            _ => (false, false),
        };
        if is_future && self.in_past && bounds.as_ref().is_some_and(|(window, _)| !looks_ahead_finitely(expr, *window))
        {
            let error =
                expr.span.error("a future operator cannot stand inside a past one unless it has an upper bound");
            let help = "give it one, or look forward from the earlier step instead, as in `always (a -> eventually b)`";
            return self.fail(error.with_help(help));
        }
        let outside = self.in_past;
        self.in_past |= is_past && !self.is_dense;
        let operands: Vec<_> = expr.operands().into_iter().map(|operand| self.formula(operand, scope)).collect();
        self.in_past = outside;

        let (mut operands, (window, variable)) = (operands.into_iter(), bounds?);
        let first = operands.next()??;
        let operator = match &expr.kind {
            ExprKind::Binary(op, ..) => Formula::Binary(*op, window, Box::new([first, operands.next()??])),
            ExprKind::Unary(op, ..) => Formula::Unary(*op, window, Box::new(first)),
            _ => first,
        };
        Some(match variable {
            Some(order) => Formula::VariableBounds(Box::new([Formula::Atom(order), operator])),
            None => operator,
        })
    }

    /// If the bounds depend on variables, the atom `lower <= upper` has them.
    pub(super) fn window(&mut self, bounds: Option<&'a Bounds>, scope: &Sc<'a>) -> Option<(Window, Option<Atom>)> {
        let Some(Bounds { ends: [first, second], open }) = bounds else {
            return Some((Window::ALL, None));
        };
        let (lower, upper) = (self.bound(first, scope), self.bound(second, scope));
        let (lower, upper) = (lower?, upper?);
        if lower == Term::Const(Value::Float(f64::INFINITY)) {
            return self.fail(first.span.error("a lower bound must be finite"));
        }
        let (Term::Const(from), Term::Const(to)) = (&lower, &upper) else {
            return Some((Window::variable(*open), Some(Atom::Compare(Comparison::Le, lower, upper))));
        };
        let (from, to) = (time(from)?, time(to));
        let span = first.span.to(&second.span);
        match Window::between(from, to, *open) {
            Some(window) => Some((window, None)),
            None if to < Some(from) => {
                self.fail(span.error(format!("the lower bound {from} is above the upper bound {upper}")))
            }
            None => self.fail(span.error("no time lies between these bounds")),
        }
    }

    fn bound(&mut self, expr: &'a Expr, scope: &Sc<'a>) -> Option<Term> {
        let term = self.term(expr, scope)?;
        let is_allowed = |leaf: &&Term| matches!(leaf, Term::Const(_) | Term::Var(_) | Term::Field(_, When::Now));
        match &term {
            Term::Const(value) if *value != Value::Float(f64::INFINITY) && time(value).is_none() => {
                self.fail(expr.span.error(format!("a time bound must be from 0 to 10^27, not {value}")))
            }
            _ if term.leaves().iter().all(is_allowed) => Some(term),
            _ => {
                let error = expr.span.error("a time bound must be a constant, a quantified variable or a field");
                let help = "write a number, a duration such as `500ms`, or a `def` of one; for a variable of the run, \
                            write `forall d: always (a and x == d -> eventually[0, d] b)`";
                self.fail(error.with_help(help))
            }
        }
    }
}

fn time(value: &Value) -> Option<Time> {
    value.to_string().parse().ok().filter(|&time| time >= Time::ZERO)
}

fn looks_ahead_finitely(operator: &Expr, window: Window) -> bool {
    match operator.kind {
        ExprKind::Unary(Unary::Next | Unary::WeakNext, ..) => true,
        ExprKind::Binary(Binary::LeadsTo, ..) => false,
        _ => window.upper.is_some() || window.variable.is_some(),
    }
}
