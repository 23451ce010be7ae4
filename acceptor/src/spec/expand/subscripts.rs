//! Names with computed subscripts, such as `cell[i].load`.

use std::sync::Arc;

use super::ranges::MAX_RANGE;
use super::{Expander, Sc};
use crate::formula::{Array, Atom, Element, Formula, Id, Named, Term, Test, When};
use crate::run::Value;
use crate::spec::scope::Meaning;
use crate::syntax::Span;
use crate::syntax::ast::{Comparison, Junction, Subscripted, Word};

impl<'a> Expander<'a> {
    pub(super) fn element(&mut self, written: &'a Subscripted, span: &Span, scope: &Sc<'a>) -> Option<Term> {
        self.subscripted(written, span, scope, |named| Atom::is_set(Term::Signal(named, When::Now)))
    }

    pub(super) fn subscripted_formula(
        &mut self,
        written: &'a Subscripted,
        span: &Span,
        scope: &Sc<'a>,
    ) -> Option<Formula> {
        let term = self.subscripted(written, span, scope, |named| Atom::Test(Test::Reads(named), Vec::new()))?;
        let Some(arguments) = &written.arguments else {
            return Some(Formula::Atom(if let Term::Signal(named, _) = term {
                Atom::Name(named)
            } else {
                Atom::Truth(term)
            }));
        };
        let pattern = |this: &mut Self, name: &str| {
            let pattern = this.pattern(&Word { text: name.into(), quoted: true }, span, arguments, scope)?;
            Some(Formula::Atom(Atom::Event(pattern)))
        };
        let element = match &term {
            Term::Signal(named, _) => return pattern(self, &named.text),
            Term::Element(element, _) if !element.reads.is_empty() => element,
            _ => {
                let error = span.error("an event with data needs subscripts that are constants or have a range");
                return self.fail(error.with_help("write `forall i in 0..9: … node[i].send(x) …`"));
            }
        };
        // A pattern has one name, so this is one for each value of the subscripts.
        let mut cases = Vec::new();
        for values in all_values(&element.subscripts)? {
            let equal = |(term, &value): (&Term, &i64)| {
                Formula::Atom(Atom::Compare(Comparison::Eq, term.clone(), Term::Const(Value::Int(value))))
            };
            let variables = element.subscripts.iter().zip(&values).filter(|(term, _)| term.vars() != 0);
            let mut parts: Vec<_> = variables.map(equal).collect();
            parts.push(pattern(self, &element.array.name(&values))?);
            cases.push(Formula::joined(Junction::And, parts));
        }
        Some(Formula::joined(Junction::Or, cases))
    }

    /// `read` says how each name that it can be is used.
    fn subscripted(
        &mut self,
        written: &'a Subscripted,
        span: &Span,
        scope: &Sc<'a>,
        read: fn(Named) -> Atom,
    ) -> Option<Term> {
        // `prev` is of the element that the subscripts name now.
        let when = std::mem::replace(&mut self.when, When::Now);
        let terms: Vec<_> = written.subscripts.iter().map(|subscript| self.term(subscript, scope)).collect();
        self.when = when;
        let subscripts: Vec<_> = terms.into_iter().collect::<Option<_>>()?;
        for (term, expr) in subscripts.iter().zip(&written.subscripts) {
            if matches!(term, Term::Const(value) if value.to_integer().is_none_or(|value| value < 0)) {
                return self.fail(expr.span.error(format!("a subscript must be a whole number from 0, not {term}")));
            }
        }
        let (mut array, values) = (Array { id: Id(0), pieces: written.pieces.clone() }, all_values(&subscripts));
        let is_constant = subscripts.iter().all(|term| matches!(term, Term::Const(_)));
        let first = if is_constant { array.name(&values.as_ref()?[0]).into() } else { array.pieces[0].clone() };
        array.pieces[0] = match scope.in_full(&Word { text: first, quoted: false }, span) {
            Err(error) => return self.fail(*error),
            Ok((Meaning::Run(word), _)) if is_constant => {
                return Some(Term::Signal(self.named(&word.text, span), when));
            }
            Ok((Meaning::Run(word), _)) => word.text,
            Ok((Meaning::Field(var, field), _)) if is_constant => return self.field(var, &field, span),
            Ok(_) => return self.fail(span.error("the subscripts of a field must be constants")),
        };

        let arrays = &mut self.tables.arrays;
        array.id = Id(arrays.iter().position(|pieces| *pieces == array.pieces).unwrap_or(arrays.len()));
        if array.id.0 == arrays.len() {
            arrays.push(array.pieces.clone());
        }
        self.mentions.entry_ref(array.pieces[0].as_str()).or_insert_with(|| span.clone());
        let reads = values.iter().flatten().map(|values| read(self.named(&array.name(values), span))).collect();
        Some(Term::Element(Arc::new(Element { array, subscripts, reads }), when))
    }
}

/// Each list of values that the subscripts can have, if they are constants and variables with ranges of numbers.
fn all_values(subscripts: &[Term]) -> Option<Vec<Vec<i64>>> {
    let mut all = vec![Vec::new()];
    for (at, subscript) in subscripts.iter().enumerate() {
        let values = match subscript {
            Term::Const(value) => vec![value.clone()],
            Term::Var(var) if var.kind().is_none() => var.range.as_ref()?.constants(),
            _ => return None,
        };
        let values: Vec<_> = values.iter().map(Value::to_integer).collect::<Option<_>>()?;
        if (all.len() * values.len()) as u64 > MAX_RANGE {
            return None;
        }
        let repeats = subscripts[..at].iter().position(|earlier| earlier == subscript);
        let mut longer = Vec::new();
        for start in &all {
            for &value in values.iter().filter(|&&value| repeats.is_none_or(|earlier| start[earlier] == value)) {
                longer.push([&start[..], &[value]].concat());
            }
        }
        all = longer;
    }
    Some(all)
}
