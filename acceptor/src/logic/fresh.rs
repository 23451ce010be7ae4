//! What an atom that reads fields, elements or groups is for a value that names none of them.

use crate::formula::{Atom, Term};
use crate::run::Value;
use crate::syntax::ast::Reduction;

/// What a term or an atom is for the fresh values of one variable.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfFresh<T> {
    Is(T),
    /// It is the same for all of them, but that depends on the run.
    Alike,
    Varies,
}

pub(super) fn of_atom(atom: &Atom, level: usize) -> IfFresh<bool> {
    match (of_all(atom.terms(), level), atom) {
        (IfFresh::Is(None), _) => IfFresh::Is(false),
        (IfFresh::Is(Some(values)), Atom::Compare(op, ..)) => {
            IfFresh::Is(values[0].compare(&values[1]).is_some_and(|order| op.admits(order)))
        }
        (IfFresh::Varies, _) => IfFresh::Varies,
        _ => IfFresh::Alike,
    }
}

fn of_term(term: &Term, level: usize) -> IfFresh<Option<Value>> {
    match term {
        Term::Const(value) => IfFresh::Is(Some(value.clone())),
        _ if term.vars() >> level & 1 == 0 => IfFresh::Alike,
        Term::Field(..) | Term::Distance(_) => IfFresh::Is(None),
        Term::Sample(sample) => of_term(&sample.of, level),
        Term::Element(element, _) => {
            let is_unset = |subscript: &Term| subscript.is_var(level) || of_term(subscript, level) == IfFresh::Is(None);
            if element.subscripts.iter().any(is_unset) { IfFresh::Is(None) } else { IfFresh::Varies }
        }
        Term::Aggregate(aggregate) => match aggregate.key_of(level) {
            None => IfFresh::Varies,
            // Its formula may be true of fresh values.
            Some(_) if aggregate.parts.reduction == Reduction::Duration => IfFresh::Alike,
            Some(_) => IfFresh::Is(aggregate.empty_value()),
        },
        Term::Var(_) => IfFresh::Varies,
        _ => match of_all(term.operands(), level) {
            IfFresh::Is(None) => IfFresh::Is(None),
            IfFresh::Is(Some(values)) => {
                let mut constant = term.clone();
                for (operand, value) in constant.operands_mut().iter_mut().zip(values) {
                    *operand = Term::Const(value);
                }
                IfFresh::Is(constant.value(&|_| None))
            }
            IfFresh::Alike => IfFresh::Alike,
            IfFresh::Varies => IfFresh::Varies,
        },
    }
}

/// The values of all the terms, or none if one of them is unset.
fn of_all<'a>(terms: impl IntoIterator<Item = &'a Term>, level: usize) -> IfFresh<Option<Vec<Value>>> {
    let (mut values, mut is_known, mut varies) = (Vec::new(), true, false);
    for term in terms {
        match of_term(term, level) {
            IfFresh::Is(None) => return IfFresh::Is(None),
            IfFresh::Is(Some(value)) => values.push(value),
            IfFresh::Alike => is_known = false,
            IfFresh::Varies => varies = true,
        }
    }
    match (varies, is_known) {
        (true, _) => IfFresh::Varies,
        (false, true) => IfFresh::Is(Some(values)),
        (false, false) => IfFresh::Alike,
    }
}
