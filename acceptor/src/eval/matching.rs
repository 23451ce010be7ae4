//! Evaluation of terms and atoms, and matching of event patterns, at one step.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::frame::Frame;
use crate::formula::{Atom, Pattern, Range, Term, Test, Var, Vars, When, Window};
use crate::logic::PropId;
use crate::run::{Cancellation, Field, Name, Share, Time, Value, assign};

/// The values of quantified variables, by level. `None` is a fresh value.
pub(crate) type Env = [Option<Value>];

pub(crate) type Values = SmallVec<[Value; 2]>;

/// The side effects of evaluation: its warnings, and the work that it counts.
#[derive(Clone, Default)]
pub(crate) struct EvalContext {
    /// For each atom that had a type error or an undefined result, the first such step and the cause.
    warnings: RefCell<BTreeMap<PropId, (u64, String)>>,
    /// Some result has depended on the time of the step.
    pub(crate) depends_on_time: Cell<bool>,
    pub(crate) cancellation: Cancellation,
    /// The other values of its variable count as fresh.
    pub(crate) share: Option<Share>,
    /// As in the monitor's options.
    pub(crate) index_from: usize,
}

impl EvalContext {
    pub(crate) fn new(cancellation: Cancellation) -> Self {
        Self {
            warnings: RefCell::default(),
            depends_on_time: Cell::new(false),
            cancellation,
            share: None,
            index_from: 0,
        }
    }

    pub(crate) fn warnings(&self) -> BTreeMap<PropId, (u64, String)> {
        self.warnings.borrow().clone()
    }
}

/// The datum that a pattern's argument number `at` is matched with. The outer `None` says
/// that the event has no such datum.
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
    pub(crate) context: &'a EvalContext,
}

impl<'a> Matcher<'a> {
    /// The data of each occurrence of an event. A scan of many counts as work.
    #[inline(always)]
    fn scan(&self, event: Name) -> impl Iterator<Item = &'a [Field]> + use<'a> {
        let occurrences = self.frame.events(event);
        if occurrences.len() > 4 {
            // The loop over bindings that called this one notices a cancellation.
            let _ = self.context.cancellation.spend(occurrences.len() / 4);
        }
        occurrences
    }

    #[inline]
    pub(crate) fn term<'t>(&'t self, term: &'t Term, env: &'t Env) -> Option<Cow<'t, Value>> {
        match term {
            Term::Const(value) => Some(Cow::Borrowed(value)),
            Term::Var(var) => env[var.level].as_ref().map(Cow::Borrowed),
            Term::Signal(named, when) => self.frame.value(named.id, *when).map(Cow::Borrowed),
            Term::Time(when) => {
                self.context.depends_on_time.set(true);
                self.frame.time(*when).map(|time| Cow::Owned(time.into()))
            }
            _ => self.calculate(term, env).map(Cow::Owned),
        }
    }

    fn calculate(&self, term: &Term, env: &Env) -> Option<Value> {
        if !term.is_calculation() {
            return self.frame.store()?.value(self, term, env);
        }
        term.value(&|leaf| self.term(leaf, env).map(Cow::into_owned))
    }

    #[inline(always)]
    pub(crate) fn holds(&self, prop: PropId, atom: &Atom, env: &Env) -> bool {
        match atom {
            Atom::Name(named) => match self.frame.value(named.id, When::Now) {
                _ if self.frame.has_event(named.id) => true,
                Some(Value::Bool(truth)) => *truth,
                value => value.is_some_and(|value| self.is_true(prop, value)),
            },
            Atom::Event(pattern) => self.frame.has_event(pattern.event.id) && self.occurs(prop, pattern, env, 0),
            Atom::Truth(term) => self.term_holds(prop, term, env),
            Atom::Test(test, terms) => self.passes(prop, test, terms, env),
            Atom::Compare(op, left, right) => self.order(prop, left, right, env).is_some_and(|order| op.admits(order)),
        }
    }

    #[inline(never)]
    fn term_holds(&self, prop: PropId, term: &Term, env: &Env) -> bool {
        self.frame.store().is_some_and(|store| store.occurs(self, term, env))
            || self.term(term, env).is_some_and(|value| self.is_true(prop, &value))
    }

    #[inline(never)]
    fn passes(&self, prop: PropId, test: &Test, terms: &[Term], env: &Env) -> bool {
        let value = |at: usize| {
            let value = self.term(&terms[at], env);
            if value.is_none() {
                self.warn_if_undefined(prop, &terms[at], env);
            }
            value
        };
        let text = |at: usize| match &*value(at)? {
            Value::Text(text) => Some(text.clone()),
            other => {
                self.warn(prop, || format!("has {} ({other}) where it needs a string", other.kind()));
                None
            }
        };
        let store = self.frame.store();
        match test {
            Test::In(range) => value(0).is_some_and(|value| self.is_in(prop, &value, range)),
            Test::Contains => text(0).zip(text(1)).is_some_and(|(text, part)| text.contains(part.as_str())),
            Test::Matches(pattern) => text(0).is_some_and(|text| pattern.0.is_match(&text)),
            Test::Updated => store.is_some_and(|store| store.is_updated(&terms[0], env)),
            Test::Created => store.is_some_and(|store| store.is_created(&terms[0], env)),
            Test::IsSet => value(0).is_some(),
            Test::Occurs(named) | Test::Reads(named) => self.frame.has_event(named.id),
        }
    }

    fn is_in(&self, prop: PropId, value: &Value, range: &Range) -> bool {
        let has_kind = match range {
            Range::Kind(kind) => return self.frame.store().is_some_and(|store| store.is_alive(kind, value)),
            Range::Integers(..) => value.is_number(),
            Range::Set(members) => members.iter().any(|member| member.kind() == value.kind()),
        };
        if !has_kind {
            self.warn(prop, || format!("looks for {} ({value}) among values of another kind", value.kind()));
        }
        range.has_constant(value)
    }

    /// What variable bounds come to. `None` if no time lies between them.
    pub(crate) fn window(
        &self,
        (prop, lower, upper): (PropId, &Term, &Term),
        open: [bool; 2],
        env: &Env,
    ) -> Option<Window> {
        // This warns of a bound that is no number.
        self.order(prop, lower, upper, env)?;
        let time = |term| {
            let value = self.term(term, env)?;
            let (float, exact) = (value.to_f64()?, value.to_decimal());
            Some(exact.or(Time::from_f64(float)).unwrap_or(if float < 0.0 { -Time::MAX } else { Time::MAX }))
        };
        let (lower, upper) = (time(lower)?, time(upper)?);
        Window::between(lower, (upper < Time::MAX).then_some(upper), open).filter(|_| lower < Time::MAX)
    }

    #[inline(never)]
    fn order(&self, prop: PropId, left: &Term, right: &Term, env: &Env) -> Option<Ordering> {
        match (self.term(left, env), self.term(right, env)) {
            (Some(a), Some(b)) => self.compare(prop, &a, &b),
            (a, _) => {
                self.warn_if_undefined(prop, if a.is_none() { left } else { right }, env);
                None
            }
        }
    }

    /// Whether an event matches, with `open` variables matching anything.
    #[inline(never)]
    pub(super) fn occurs(&self, prop: PropId, pattern: &Pattern, env: &Env, open: Vars) -> bool {
        self.scan(pattern.event.id).any(|data| self.matches(prop, pattern, data, env, open))
    }

    #[inline(always)]
    pub(super) fn matches(&self, prop: PropId, pattern: &Pattern, data: &[Field], env: &Env, open: Vars) -> bool {
        for (at, argument) in pattern.arguments.iter().enumerate() {
            let fits = match (datum(pattern, at, data), &argument.term) {
                (Some(_), None) => true,
                (Some(value @ Some(_)), Some(Term::Var(var))) => open >> var.level & 1 == 1 || *value == env[var.level],
                (Some(Some(value)), Some(term)) => {
                    (open != 0 && term.vars() & open != 0) || self.equals(prop, value, term, env)
                }
                _ => false,
            };
            if !fits {
                return false;
            }
        }
        !pattern.arguments.is_empty() || data.is_empty()
    }

    /// If the event has occurred just once, gives `vars` their values in it. Says whether that makes the pattern match.
    #[inline(always)]
    pub(super) fn bind_only_occurrence(&self, prop: PropId, pattern: &Pattern, vars: &[Var], env: &mut Env) -> bool {
        let mut occurrences = self.frame.events(pattern.event.id);
        let (1, Some(data)) = (occurrences.len(), occurrences.next()) else { return false };
        for var in vars {
            let Some(Some(value)) = pattern.position_of(var.level).and_then(|at| datum(pattern, at, data)) else {
                return false;
            };
            assign(&mut env[var.level], Some(value));
        }
        pattern.arguments.len() == vars.len() || self.matches(prop, pattern, data, env, 0)
    }

    /// The same for `updated(p)`, where the step has changed just one instance.
    #[inline(always)]
    pub(super) fn bind_only_update(&self, term: &Term, vars: &[Var], env: &mut Env) -> bool {
        let (Some(store), Some(own), [var]) = (self.frame.store(), term.instance(), vars) else { return false };
        let Some(key) = store.only_changed(own).filter(|_| own.level == var.level) else { return false };
        assign(&mut env[var.level], Some(key));
        store.is_updated(term, env)
    }

    #[inline(never)]
    fn equals(&self, prop: PropId, value: &Value, term: &Term, env: &Env) -> bool {
        self.term(term, env).and_then(|wanted| self.compare(prop, value, &wanted)).is_some_and(Ordering::is_eq)
    }

    /// The values of the variable at `level` that can make `atom` true.
    #[inline]
    pub(super) fn candidates(&self, prop: PropId, atom: &Atom, level: usize, env: &Env, found: &mut Values) {
        let Atom::Event(pattern) = atom else {
            return match atom.equation().filter(|(bound, _)| *bound == level) {
                Some((_, term)) => found.extend(self.term(term, env).map(Cow::into_owned)),
                None => self.listed_candidates(atom, level, found),
            };
        };
        let Some(at) = pattern.position_of(level) else { return self.listed_candidates(atom, level, found) };
        let is_all = pattern.arguments.len() == 1 && env[level].is_none();
        for data in self.scan(pattern.event.id) {
            if let Some(Some(value)) = datum(pattern, at, data)
                && (is_all || self.matches(prop, pattern, data, env, unbound(env)))
            {
                found.push(value.clone());
            }
        }
    }

    /// The values of a range, or the keys of the instances, elements and groups that `atom` reads.
    #[inline(never)]
    fn listed_candidates(&self, atom: &Atom, level: usize, found: &mut Values) {
        let before = found.len();
        if let Atom::Test(Test::In(range), terms) = atom
            && terms[0].is_var(level)
        {
            found.extend(range.constants());
        }
        if let Some(store) = self.frame.store() {
            store.candidates(atom, level, found);
        }
        // The loop over bindings that called this one notices a cancellation.
        let _ = self.context.cancellation.spend((found.len() - before) / 4);
    }

    #[inline(never)]
    fn is_true(&self, prop: PropId, value: &Value) -> bool {
        value.truth().unwrap_or_else(|| {
            self.warn(prop, || format!("is the string {value}, which is neither true nor false"));
            false
        })
    }

    #[inline]
    fn compare(&self, prop: PropId, a: &Value, b: &Value) -> Option<Ordering> {
        let order = a.compare(b);
        if order.is_none() && a.kind() != b.kind() {
            self.warn(prop, || format!("compares {} ({a}) with {} ({b})", a.kind(), b.kind()));
        }
        order
    }

    /// Warns if a calculation has no result although all its operands are set.
    pub(super) fn warn_if_undefined(&self, prop: PropId, term: &Term, env: &Env) {
        if term.is_calculation() && term.leaves().iter().all(|leaf| self.term(leaf, env).is_some()) {
            let cause = if has_call(term) { "has a calculation with no result" } else { "divides by zero" };
            self.warn(prop, || format!("{cause}, or calculates with what is not a number"));
        }
    }

    #[cold]
    pub(super) fn warn(&self, prop: PropId, cause: impl FnOnce() -> String) {
        // A cancelled evaluation may reach atoms that a complete one would skip.
        if self.context.cancellation.is_cancelled() {
            return;
        }
        self.context.warnings.borrow_mut().entry(prop).or_insert_with(|| (self.frame.moment.step, cause()));
    }
}

fn has_call(term: &Term) -> bool {
    matches!(term, Term::Call(..)) || term.operands().iter().any(has_call)
}

/// The levels that have no value in `env`.
#[inline]
pub(super) fn unbound(env: &Env) -> Vars {
    match env {
        [only] => only.is_none().into(),
        _ => env.iter().rfold(0, |set, value| set << 1 | Vars::from(value.is_none())),
    }
}
