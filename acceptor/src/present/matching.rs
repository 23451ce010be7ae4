//! Atoms against one step.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::frame::Frame;
use crate::formula::{Atom, Pattern, Term, Vars, When};
use crate::logic::PropId;
use crate::run::{Field, Value};

/// The values of quantified variables, by level. `None` is a fresh value.
pub(crate) type Env = [Option<Value>];

pub(crate) type Values = SmallVec<[Value; 2]>;

/// What comes to light as atoms are read.
#[derive(Default)]
pub(crate) struct Slips {
    /// For each atom that made no sense at some step, the first such step and why.
    first: RefCell<BTreeMap<PropId, (u64, String)>>,
    /// An answer has depended on the time.
    pub(crate) read_clock: Cell<bool>,
}

impl Slips {
    pub(crate) fn all(&self) -> BTreeMap<PropId, (u64, String)> {
        self.first.borrow().clone()
    }
}

/// The datum that a pattern's argument number `at` stands against. The outer
/// `None` says that the event has no such datum.
#[inline]
pub(crate) fn datum<'a>(pattern: &Pattern, at: usize, data: &'a [Field]) -> Option<&'a Option<Value>> {
    let field = match &pattern.arguments[at].field {
        Some(field) => data.iter().find(|datum| datum.name == Some(field.id))?,
        None => data.get(at).filter(|_| data.len() == pattern.arguments.len())?,
    };
    Some(&field.value)
}

#[derive(Clone, Copy)]
pub(crate) struct Matcher<'a> {
    pub(crate) frame: &'a Frame,
    pub(crate) slips: &'a Slips,
}

impl Matcher<'_> {
    #[inline]
    pub(crate) fn term<'t>(&'t self, term: &'t Term, env: &'t Env) -> Option<Cow<'t, Value>> {
        match term {
            Term::Const(value) => Some(Cow::Borrowed(value)),
            Term::Var(var) => env[var.level].as_ref().map(Cow::Borrowed),
            Term::Signal(named, when) => self.frame.value(named.id, *when).map(Cow::Borrowed),
            Term::Time(when) => {
                self.slips.read_clock.set(true);
                self.frame.time(*when).map(|time| Cow::Owned(time.into()))
            }
            _ => self.calculate(term, env).map(Cow::Owned),
        }
    }

    fn calculate(&self, term: &Term, env: &Env) -> Option<Value> {
        term.value(&|leaf| self.term(leaf, env).map(Cow::into_owned))
    }

    #[inline]
    pub(crate) fn holds(&self, prop: PropId, atom: &Atom, env: &Env) -> bool {
        match atom {
            Atom::Name(named) => {
                self.frame.events(named.id).len() > 0
                    || self.frame.value(named.id, When::Now).is_some_and(|value| self.is_true(prop, value))
            }
            Atom::Truth(term) => self.term(term, env).is_some_and(|value| self.is_true(prop, &value)),
            Atom::Event(pattern) => self.occurrences(prop, pattern, env, 0).next().is_some(),
            Atom::Compare(op, left, right) => match (self.term(left, env), self.term(right, env)) {
                (Some(a), Some(b)) => self.compare(prop, &a, &b).is_some_and(|order| op.admits(order)),
                (a, _) => {
                    self.note_if_senseless(prop, if a.is_none() { left } else { right }, env);
                    false
                }
            },
        }
    }

    /// The data of the events that match, with `open` variables matching anything.
    #[inline]
    pub(super) fn occurrences<'m>(
        &'m self,
        prop: PropId,
        pattern: &'m Pattern,
        env: &'m Env,
        open: Vars,
    ) -> impl Iterator<Item = &'m [Field]> {
        let matches = move |data: &[Field], at: usize| match (datum(pattern, at, data), &pattern.arguments[at].term) {
            (Some(_), None) => true,
            (Some(Some(_)), Some(term)) if open != 0 && term.vars() & open != 0 => true,
            (Some(value @ Some(_)), Some(Term::Var(var))) => *value == env[var.level],
            (Some(Some(value)), Some(term)) => {
                let order = self.term(term, env).and_then(|wanted| self.compare(prop, value, &wanted));
                order.is_some_and(|order| order.is_eq())
            }
            _ => false,
        };
        self.frame.events(pattern.event.id).filter(move |data| match pattern.arguments.len() {
            0 => data.is_empty(),
            count => (0..count).all(|at| matches(data, at)),
        })
    }

    /// The values of the variable at `level` that can make `atom` true.
    pub(super) fn candidates(&self, prop: PropId, atom: &Atom, level: usize, env: &Env, found: &mut Values) {
        match (atom, atom.equation()) {
            (_, Some((bound, term))) if bound == level => found.extend(self.term(term, env).map(Cow::into_owned)),
            (Atom::Event(pattern), _) if self.frame.events(pattern.event.id).len() > 0 => {
                let is_it = |term: &Option<Term>| matches!(term, Some(Term::Var(var)) if var.level == level);
                let Some(at) = pattern.arguments.iter().position(|argument| is_it(&argument.term)) else {
                    return;
                };
                for data in self.occurrences(prop, pattern, env, unbound(env)) {
                    if let Some(Some(value)) = datum(pattern, at, data) {
                        found.push(value.clone());
                    }
                }
            }
            _ => {}
        }
    }

    #[inline]
    fn is_true(&self, prop: PropId, value: &Value) -> bool {
        value.truth().unwrap_or_else(|| {
            self.note(prop, || format!("is the string {value}, which is neither true nor false"));
            false
        })
    }

    #[inline]
    fn compare(&self, prop: PropId, a: &Value, b: &Value) -> Option<std::cmp::Ordering> {
        let order = a.compare(b);
        if order.is_none() && a.kind() != b.kind() {
            self.note(prop, || format!("compares {} ({a}) with {} ({b})", a.kind(), b.kind()));
        }
        order
    }

    /// An unset operand is ordinary. A calculation that fails on set ones is not.
    fn note_if_senseless(&self, prop: PropId, term: &Term, env: &Env) {
        let calculates = matches!(term, Term::Arithmetic(..) | Term::Negate(_) | Term::Abs(_));
        if calculates && term.leaves().iter().all(|leaf| self.term(leaf, env).is_some()) {
            self.note(prop, || "divides by zero, or calculates with what is not a number".into());
        }
    }

    #[cold]
    fn note(&self, prop: PropId, cause: impl FnOnce() -> String) {
        self.slips.first.borrow_mut().entry(prop).or_insert_with(|| (self.frame.moment.step, cause()));
    }
}

/// The levels that have no value in `env`.
#[inline]
pub(super) fn unbound(env: &Env) -> Vars {
    env.iter().enumerate().fold(0, |set, (level, value)| set | Vars::from(value.is_none()) << level)
}
