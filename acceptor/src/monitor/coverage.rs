//! Name coverage: records the names that the run shows, with their kinds, strings and shapes of data.

use hashbrown::HashSet;
use smol_str::SmolStr;

use crate::eval::Frame;
use crate::formula::{Atom, Named, Pattern, Range, Spelled, Term, Test, When};
use crate::run::{Field, Kinds, Name, Stamp, StepRef, Value};
use crate::spec::Spec;

/// Strings remembered for one name, and shapes of data for one event.
const MAX_REMEMBERED: usize = 256;

/// In place of a step's number, it has each assignment to a name take the slow path.
const UNSETTLED: u64 = u64::MAX;

#[derive(Clone, Copy, Default)]
pub(super) struct Roles {
    pub(super) variable: bool,
    pub(super) event: bool,
    pub(super) unset: bool,
    /// The event has occurred with no data.
    bare: bool,
    /// Some assertion compares it with a string, and fewer than [`MAX_REMEMBERED`] strings are recorded.
    collects_texts: bool,
    /// Some assertion compares the event's data with something.
    is_compared: bool,
}

impl Roles {
    pub(super) fn is_seen(self) -> bool {
        self.variable || self.event
    }
}

/// For each datum of an event, its name and its kind.
pub(super) type Shape = Vec<(Option<Name>, Kinds)>;

/// What is recorded only for the names that assertions use.
#[derive(Default)]
struct Details {
    /// Those that the variable had after some step.
    kinds: Kinds,
    texts: HashSet<SmolStr>,
    /// The one seen last comes first.
    shapes: Vec<Shape>,
    /// What [`NameCoverage::last_set`] would have, while that is [`UNSETTLED`].
    last_set: u64,
    /// The first step that gave the variable two values, and those.
    conflict: Option<Box<(Stamp, Value, Value)>>,
}

pub(super) struct NameCoverage {
    /// By name.
    roles: Vec<Roles>,
    details: Vec<Details>,
    /// The last step that set it, counted from 1.
    last_set: Vec<u64>,
}

impl NameCoverage {
    pub(super) fn new(spec: &Spec, watched: usize) -> Self {
        let mut roles = vec![Roles::default(); watched];
        for assertion in spec.assertions() {
            let compares_data =
                assertion.formula.atoms().any(|atom| !matches!(atom, Atom::Event(_)) && atom.vars() != 0);
            for atom in assertion.formula.atoms() {
                for (named, _) in string_constants(atom) {
                    roles[named.id.index()].collects_texts = true;
                }
                if let Atom::Event(pattern) = atom {
                    roles[pattern.event.id.index()].is_compared |=
                        compares_data || pattern.terms().any(|term| !matches!(term, Term::Var(_)));
                }
            }
        }
        Self { roles, details: (0..watched).map(|_| Details::default()).collect(), last_set: Vec::new() }
    }

    #[inline(always)]
    pub(super) fn record(&mut self, step: &StepRef, number: u64) {
        for (name, value) in step.assignments() {
            match self.last_set.get_mut(name.index()) {
                Some(last) if *last <= number => *last = number + 1,
                _ => self.record_variable(*name, value, step, number + 1),
            }
        }
        if step.has_events() {
            self.record_events(step);
        }
    }

    /// Like [`Self::record`] but cheaper, for a model's run, where each event keeps its shape.
    #[inline(always)]
    pub(super) fn record_checked(&mut self, frame: &Frame) {
        for &name in frame.occurred() {
            let roles = &mut self.roles[name.index()];
            if !std::mem::replace(&mut roles.event, true) || roles.is_compared {
                frame.events(name).for_each(|data| self.details[name.index()].record_shape(data));
            }
        }
    }

    /// It is enough to call this where [`Frame::has_new_kinds`].
    pub(super) fn record_kinds(&mut self, frame: &Frame) {
        for &name in frame.changed() {
            self.details[name.index()].kinds |= Kinds::of(frame.value(name, When::Now));
        }
    }

    /// `count` is the number of steps with this one.
    #[inline(never)]
    fn record_variable(&mut self, name: Name, value: &Option<Value>, step: &StepRef, count: u64) {
        let roles = self.roles_mut(name);
        roles.variable |= value.is_some();
        roles.unset |= value.is_none();
        if roles.collects_texts {
            self.record_text(name, value);
        }
        if self.last_set.len() <= name.index() {
            self.last_set.resize(name.index() + 1, UNSETTLED);
        }
        if let Some(details) = self.details.get_mut(name.index()) {
            let last_set = std::mem::replace(&mut details.last_set, count);
            if (last_set == count || self.last_set[name.index()] == count) && details.conflict.is_none() {
                details.conflict = two_values(step, name);
            }
        }
        let roles = self.roles[name.index()];
        if roles.variable && !roles.collects_texts {
            self.last_set[name.index()] = count;
        }
    }

    #[inline(never)]
    fn record_events(&mut self, step: &StepRef) {
        for event in step.events() {
            let roles = self.roles_mut(event.name);
            if event.data.is_empty() && std::mem::replace(&mut roles.bare, true) {
                continue;
            }
            roles.event = true;
            if roles.collects_texts {
                event.data.iter().for_each(|field| self.record_text(event.name, &field.value));
            }
            if let Some(details) = self.details.get_mut(event.name.index()) {
                details.record_shape(event.data);
            }
        }
    }

    #[inline]
    fn roles_mut(&mut self, name: Name) -> &mut Roles {
        if self.roles.len() <= name.index() {
            self.roles.resize(name.index() + 1, Roles::default());
        }
        &mut self.roles[name.index()]
    }

    fn record_text(&mut self, name: Name, value: &Option<Value>) {
        let texts = &mut self.details[name.index()].texts;
        if let Some(Value::Text(text)) = value
            && !texts.contains(text)
        {
            texts.insert(text.clone());
            self.roles[name.index()].collects_texts = texts.len() < MAX_REMEMBERED;
        }
    }

    pub(super) fn roles(&self, name: Name) -> Roles {
        self.roles.get(name.index()).copied().unwrap_or_default()
    }

    pub(super) fn shapes(&self, event: Name) -> &[Shape] {
        &self.details[event.index()].shapes
    }

    /// The strings that a variable or an event's data had, unless they were too many.
    pub(super) fn all_texts(&self, name: Name) -> Option<&HashSet<SmolStr>> {
        self.roles(name).collects_texts.then(|| &self.details[name.index()].texts)
    }

    pub(super) fn kinds_of_variable(&self, name: Name) -> Kinds {
        self.details[name.index()].kinds
    }

    /// Those of the datum that argument number `at` of `pattern` is matched with.
    pub(super) fn kinds_of_datum(&self, pattern: &Pattern, at: usize) -> Kinds {
        match self.shapes(pattern.event.id) {
            shapes if shapes.len() == MAX_REMEMBERED => Kinds::ALL,
            shapes => shapes.iter().filter_map(|shape| datum(pattern, at, shape)).fold(Kinds::NONE, |a, b| a | b),
        }
    }

    /// Whether some occurrence had all the data that `pattern` needs, whatever their values.
    pub(super) fn could_match(&self, pattern: &Pattern) -> bool {
        let fits = |shape: &Shape| {
            let mut arguments = pattern.arguments.iter().enumerate();
            let has_all = arguments.all(|(at, argument)| {
                datum(pattern, at, shape).is_some_and(|kind| argument.term.is_none() || !kind.is_empty())
            });
            has_all && (shape.is_empty() || !pattern.arguments.is_empty())
        };
        let shapes = self.shapes(pattern.event.id);
        shapes.len() == MAX_REMEMBERED || shapes.iter().any(fits)
    }

    /// The names in `atom` that the run never showed in a form that it can use.
    pub(super) fn unusable<'a>(&self, atom: &'a Atom) -> Vec<&'a Named> {
        let has_truth = |named: &Named| self.kinds_of_variable(named.id).overlaps(Kinds::BOOLEAN | Kinds::NUMBER);
        let mut names = match atom {
            Atom::Name(named) if !self.roles(named.id).event && !has_truth(named) => return vec![named],
            Atom::Truth(Term::Signal(named, _)) if !has_truth(named) => return vec![named],
            Atom::Test(Test::Occurs(named), _) if !self.roles(named.id).event => return vec![named],
            Atom::Test(Test::Reads(named), _)
                if !self.roles(named.id).event && self.kinds_of_variable(named.id).is_empty() =>
            {
                return vec![named];
            }
            Atom::Event(pattern) if !self.could_match(pattern) => vec![&pattern.event],
            _ => Vec::new(),
        };
        names.extend(atom.signals().filter(|named| self.kinds_of_variable(named.id).is_empty()));
        names
    }

    /// The warning for a variable that one step gave two values.
    pub(super) fn conflict(&self, named: &Named) -> Option<String> {
        let (stamp, first, second) = self.details[named.id.index()].conflict.as_deref()?;
        Some(format!(
            "at time {stamp}, one step sets {} to {first} and then to {second}, and only the last value is judged; \
             give each value a step of its own",
            Spelled::quoted(&named.text)
        ))
    }
}

impl Details {
    #[inline(always)]
    fn record_shape(&mut self, data: &[Field]) {
        let is_alike = |(own, field): (&(_, _), &Field)| *own == (field.name, Kinds::of(field.value.as_ref()));
        if !self.shapes.first().is_some_and(|last| last.len() == data.len() && last.iter().zip(data).all(is_alike)) {
            self.record_other_shape(data);
        }
    }

    #[inline(never)]
    fn record_other_shape(&mut self, data: &[Field]) {
        let names = || data.iter().map(|field| (field.name, Kinds::of(field.value.as_ref())));
        match self.shapes.iter().position(|shape| shape.iter().copied().eq(names())) {
            Some(at) => self.shapes.swap(0, at),
            None if self.shapes.len() < MAX_REMEMBERED => self.shapes.push(names().collect()),
            None => {}
        }
    }
}

/// An unset does not count, since an array or a record is written as one and then its parts.
fn two_values(step: &StepRef, name: Name) -> Option<Box<(Stamp, Value, Value)>> {
    let mut values = step.assignments().iter().filter(|(own, _)| *own == name).filter_map(|(_, value)| value.as_ref());
    let first = values.next()?;
    let second = values.find(|value| *value != first)?;
    Some(Box::new((step.stamp, first.clone(), second.clone())))
}

/// The kind of the datum that argument number `at` of `pattern` is matched with, if `shape` has one.
fn datum(pattern: &Pattern, at: usize, shape: &Shape) -> Option<Kinds> {
    let (_, kind) = match &pattern.arguments[at].field {
        Some(field) => shape.iter().find(|(name, _)| *name == Some(field.id))?,
        None => shape.get(at).filter(|_| shape.len() == pattern.arguments.len())?,
    };
    Some(*kind)
}

/// The strings that `atom` looks for in a variable or in an event's data.
pub(super) fn string_constants<'a>(atom: &'a Atom) -> Vec<(&'a Named, &'a str)> {
    let holder = |leaf: &'a Term| match leaf {
        Term::Signal(named, _) => Some(named),
        Term::Field(field, _) => Some(&field.kind.update),
        _ => None,
    };
    let Some(named) = atom.name().or_else(|| atom.leaves().find_map(holder)) else { return Vec::new() };
    let values: Vec<_> = match atom {
        Atom::Test(Test::In(range), _) => {
            if let Range::Set(members) = &**range {
                members.iter().collect()
            } else {
                Vec::new()
            }
        }
        Atom::Test(..) => Vec::new(),
        _ => atom
            .terms()
            .into_iter()
            .filter_map(|term| if let Term::Const(value) = term { Some(value) } else { None })
            .collect(),
    };
    values
        .into_iter()
        .filter_map(|value| if let Value::Text(text) = value { Some((named, text.as_str())) } else { None })
        .collect()
}
