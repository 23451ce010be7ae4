//! Aggregates: which of their forms each is, and which variables it binds.

use std::sync::Arc;

use super::{Expander, Sc};
use crate::formula::{Aggregate, AggregateParts, Atom, Formula, Over, Term, Test, Var, Window};
use crate::logic::AggregatePlan;
use crate::spec::scope::Meaning;
use crate::syntax::Span;
use crate::syntax::ast::{self, Bounds, Expr, ExprKind, Label, Reduction};
use crate::syntax::words::is_symbol;

/// An aggregate's syntax, whether it was parsed as one or as a call.
#[derive(Clone, Copy)]
pub(super) struct Written<'a> {
    pub(super) reduction: Reduction,
    pub(super) bounds: Option<&'a Bounds>,
    pub(super) term: Option<&'a Expr>,
    pub(super) source: &'a Expr,
    pub(super) filter: Option<&'a Expr>,
}

impl<'a> From<&'a ast::Aggregate> for Written<'a> {
    fn from(own: &'a ast::Aggregate) -> Self {
        let (bounds, term, filter) = (own.bounds.as_deref(), own.term.as_ref(), own.filter.as_ref());
        Self { reduction: own.reduction, bounds, term, source: &own.source, filter }
    }
}

impl<'a> Expander<'a> {
    pub(super) fn aggregate(&mut self, written: Written<'a>, span: &Span, scope: &Sc<'a>) -> Option<Term> {
        self.check_is_now("an aggregate", span)?;
        let (window, None) = self.window(written.bounds, scope)? else {
            return self.fail(span.error("the bounds of an aggregate must be constants"));
        };
        let name = written.reduction.spelling();
        let parts = match (written.reduction, written.term, written.filter) {
            (Reduction::Count, None, _) => self.over_items(written, window, scope)?,
            (Reduction::Sum | Reduction::Mean | Reduction::Min | Reduction::Max, Some(_), _) => {
                self.over_items(written, window, scope)?
            }
            (reduction, None, None) if reduction != Reduction::Sum => self.over_time(written, window, span, scope)?,
            (reduction, ..) => {
                let forms = match reduction {
                    Reduction::Count => "`count[0, 5](e(n) if n > 0)` or `count(p in Kind if p.x > 0)`".into(),
                    Reduction::Duration => "`duration[0, 5](x > 0)`".into(),
                    Reduction::Integral => "`integral[0, 5](x)`".into(),
                    Reduction::Sum => {
                        "`sum[0, 5](n for e(n))` or `sum(p.x for p in Kind)`; for a variable, use `integral`".into()
                    }
                    _ => {
                        format!("`{name}[0, 5](n for e(n) if n > 0)`, `{name}(p.x for p in Kind)` or `{name}[0, 5](x)`")
                    }
                };
                return self
                    .fail(span.error(format!("this is no form of `{name}`")).with_help(format!("write {forms}")));
            }
        };
        if let Some(known) = self.tables.aggregates.get(&parts) {
            return Some(Term::Aggregate(known.clone()));
        }
        // Inner ones have been numbered by now, so a monitor can update them in order.
        let aggregate = Arc::new(Aggregate::new(self.tables.aggregates.len(), parts.clone()));
        if let Err((message, help)) = AggregatePlan::new(&aggregate) {
            return self.fail(span.error(message).with_help(help));
        }
        self.tables.aggregates.insert(parts, aggregate.clone());
        Some(Term::Aggregate(aggregate))
    }

    fn over_time(
        &mut self,
        written: Written<'a>,
        window: Window,
        span: &Span,
        scope: &Sc<'a>,
    ) -> Option<AggregateParts> {
        if !window.starts_now() || window.open[1] {
            let name = written.reduction.spelling();
            return self.fail(span.error(format!("over time, the bounds of `{name}` must have the form `[0, b]`")));
        }
        let (source, term) = if written.reduction == Reduction::Duration {
            (self.formula(written.source, scope)?, None)
        } else {
            let term = self.term(written.source, scope)?;
            (Formula::Atom(Atom::is_set(term.clone())), Some(term))
        };
        Some(AggregateParts {
            reduction: written.reduction,
            window,
            over: Over::Time,
            locals: Vec::new(),
            source,
            term,
            filter: None,
        })
    }

    fn over_items(&mut self, written: Written<'a>, window: Window, scope: &Sc<'a>) -> Option<AggregateParts> {
        let (declared, source) = self.resolved(written.source, scope, Self::source)?;
        let locals: Vec<_> = declared.iter().map(|(var, _)| var.clone()).collect();
        let over = if matches!(source, Atom::Test(Test::In(_), _)) { Over::Instances } else { Over::Occurrences };
        if let (Over::Instances, Some(Bounds { ends: [first, last], .. })) = (over, written.bounds) {
            let error = first.span.to(&last.span).error("an aggregate over a kind takes no time bounds");
            return self.fail(error.with_help("it is over the instances that are alive now"));
        }
        let inner = &scope.with_vars(&locals);
        let (term, filter) = self.under(&locals, |this| {
            (written.term.map(|term| this.term(term, inner)), written.filter.map(|filter| this.formula(filter, inner)))
        });
        if matches!(term, Some(None)) || matches!(filter, Some(None)) {
            return None;
        }
        let (term, filter) = (term.flatten(), filter.flatten());

        let used = term.as_ref().map_or(0, Term::vars) | filter.as_ref().map_or(0, Formula::free_vars);
        for (var, span) in declared.iter().filter(|(var, _)| over == Over::Occurrences && used >> var.level & 1 == 0) {
            if source.terms().iter().filter(|term| term.vars() >> var.level & 1 == 1).count() == 1 {
                let name = &var.name;
                let warning =
                    span.warning(format!("`{name}` is a new variable that nothing uses, so it matches any value"));
                let help = format!(
                    "for that, write `_`; to group by it, write `forall {name}:` in front; for a variable of the run, put it in backticks"
                );
                self.record(warning.with_help(help));
            }
        }
        Some(AggregateParts {
            reduction: written.reduction,
            window,
            over,
            locals,
            source: Formula::Atom(source),
            term,
            filter,
        })
    }

    /// The pattern or the `p in K` that gives the items, with the variables that it binds.
    fn source(&mut self, expr: &'a Expr, scope: &Sc<'a>, meaning: Meaning<'a>) -> Option<(Vec<(Var, Span)>, Atom)> {
        let arguments = match (&expr.kind, &meaning) {
            (ExprKind::In(variable, range), _) if matches!(**range, ast::Range::Kind(_)) => {
                let ExprKind::Name(word) = &variable.kind else {
                    return self.fail(variable.span.error("expected a new variable's name"));
                };
                let mut var = self.new_var(&Label { text: word.text.clone(), span: variable.span.clone() }, 0)?;
                var.range = Some(self.range_of_variable(range, scope)?);
                return Some((vec![(var.clone(), variable.span.clone())], var.in_range()?));
            }
            (ExprKind::Call(_, arguments), Meaning::Run(_)) => &arguments[..],
            (ExprKind::Subscripted(name), _) => name.arguments.as_deref().unwrap_or_default(),
            _ => &[],
        };
        let mut declared: Vec<(Var, Span)> = Vec::new();
        for value in arguments.iter().map(|argument| &argument.value) {
            if let ExprKind::Name(word) = &value.kind
                && !word.quoted
                && !is_symbol(&word.text)
                && !word.text.contains(['.', '['])
                && matches!(scope.meaning(self.files, value), Ok(Meaning::Run(_)))
                && declared.iter().all(|(var, _)| var.name != word.text)
            {
                let label = Label { text: word.text.clone(), span: value.span.clone() };
                declared.push((self.new_var(&label, declared.len())?, label.span));
            }
        }
        let locals: Vec<_> = declared.iter().map(|(var, _)| var.clone()).collect();
        match self.under(&locals, |this| this.plain_formula(expr, &scope.with_vars(&locals), meaning))? {
            Formula::Atom(Atom::Name(named)) => Some((declared, Atom::Test(Test::Occurs(named), Vec::new()))),
            Formula::Atom(pattern @ Atom::Event(_)) => Some((declared, pattern)),
            _ => {
                let error = expr.span.error("expected an event pattern, or `p in KIND`");
                let help = "a condition goes after it, as in `count(e(n) if n > 0)`; for how long a formula was true, use `duration`";
                self.fail(error.with_help(help))
            }
        }
    }
}
