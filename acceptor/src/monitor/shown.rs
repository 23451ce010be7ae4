//! What the run has shown, to warn of names in assertions that it has not.

use hashbrown::HashSet;
use smol_str::SmolStr;

use crate::formula::{Atom, Named, Pattern, Spelled, Term};
use crate::run::{Field, Name, Names, Quoted, Step, Value};
use crate::spec::Spec;
use crate::syntax::words::{near_miss, nearest};

/// Strings remembered for one name, and shapes of data for one event.
const MOST_REMEMBERED: usize = 256;

#[derive(Clone, Copy, Default)]
struct Roles {
    variable: bool,
    event: bool,
    /// Some assertion compares it with a string, and there is room for more.
    collects_texts: bool,
}

/// More is kept of the names that assertions use.
#[derive(Default)]
struct Details {
    texts: HashSet<SmolStr>,
    /// The field names of its data; the one seen last comes first.
    shapes: Vec<Vec<Option<Name>>>,
}

pub(super) struct Shown {
    names: Names,
    /// By name.
    roles: Vec<Roles>,
    details: Vec<Details>,
}

impl Shown {
    pub(super) fn new(spec: &Spec) -> Self {
        let names = spec.names().clone();
        let details: Vec<_> = names.all().iter().map(|_| Details::default()).collect();
        let mut roles = vec![Roles::default(); details.len()];
        for (named, _) in
            spec.assertions().iter().flat_map(|assertion| assertion.formula.atoms()).flat_map(texts_sought)
        {
            roles[named.id.index()].collects_texts = true;
        }
        Self { names, roles, details }
    }

    #[inline]
    pub(super) fn note(&mut self, step: &Step) {
        for (name, value) in step.assignments() {
            let roles = self.roles(*name);
            roles.variable |= value.is_some();
            if roles.collects_texts {
                self.note_text(*name, value);
            }
        }
        for event in step.events() {
            let roles = self.roles(event.name);
            roles.event = true;
            if roles.collects_texts {
                event.data.iter().for_each(|field| self.note_text(event.name, &field.value));
            }
            if let Some(details) = self.details.get_mut(event.name.index()) {
                details.note_shape(event.data);
            }
        }
    }

    #[inline]
    fn roles(&mut self, name: Name) -> &mut Roles {
        if self.roles.len() <= name.index() {
            self.roles.resize(name.index() + 1, Roles::default());
        }
        &mut self.roles[name.index()]
    }

    fn note_text(&mut self, name: Name, value: &Option<Value>) {
        let texts = &mut self.details[name.index()].texts;
        if let Some(Value::Text(text)) = value
            && !texts.contains(text)
        {
            texts.insert(text.clone());
            self.roles[name.index()].collects_texts = texts.len() < MOST_REMEMBERED;
        }
    }

    /// One warning for each doubt, with the assertions that it concerns.
    pub(super) fn warnings(&self, spec: &Spec) -> Vec<String> {
        let shown = |name: &Name| self.roles.get(name.index()).is_some_and(|roles| roles.variable || roles.event);
        let shown: Vec<_> =
            self.names.all().into_iter().filter(|(name, _)| shown(name)).map(|(_, text)| text).collect();
        let mut doubts: Vec<(String, Vec<&str>)> = Vec::new();
        for assertion in spec.assertions() {
            for doubt in assertion.formula.atoms().flat_map(|atom| self.doubts(atom, &shown)) {
                match doubts.iter_mut().find(|(known, _)| *known == doubt) {
                    Some((_, users)) if users.last() == Some(&assertion.name()) => {}
                    Some((_, users)) => users.push(assertion.name()),
                    None => doubts.push((doubt, vec![assertion.name()])),
                }
            }
        }
        let warning = |(doubt, users): (String, Vec<&str>)| match users.len() {
            ..=3 => format!("{}: {doubt}", users.join(", ")),
            count => format!("{} and {} more: {doubt}", users[..2].join(", "), count - 2),
        };
        doubts.into_iter().map(warning).collect()
    }

    fn doubts(&self, atom: &Atom, shown: &[SmolStr]) -> Vec<String> {
        let missing = |named: &Named| {
            let Roles { variable, event, .. } = self.roles[named.id.index()];
            (!variable && !event).then(|| {
                let advice = nearest_of("name that does", &named.text, shown);
                format!("{} never appears in the run{advice}", Spelled::quoted(&named.text))
            })
        };
        let not_variable = |named: &Named| {
            let doubt =
                || format!("{} is an event in the run, so it has no value to compare", Spelled::quoted(&named.text));
            missing(named).or_else(|| (!self.roles[named.id.index()].variable).then(doubt))
        };
        let own = match atom {
            Atom::Name(named) => missing(named),
            Atom::Event(pattern) => missing(&pattern.event).or_else(|| self.misfit(pattern)),
            _ => None,
        };
        let texts = texts_sought(atom).into_iter().filter_map(|(named, text)| self.misspelt(named, text));
        own.into_iter().chain(atom.signals().filter_map(not_variable)).chain(texts).collect()
    }

    /// Why no occurrence of the event could have matched, whatever its values.
    fn misfit(&self, pattern: &Pattern) -> Option<String> {
        let event = Spelled::quoted(&pattern.event.text);
        let shapes = &self.details[pattern.event.id.index()].shapes;
        if !self.roles[pattern.event.id.index()].event {
            return Some(format!("{event} is a variable in the run, so `{pattern}` matches nothing"));
        }
        if pattern.is_positional() {
            let doubt = format!("`{pattern}` matches nothing, since {event} has {} data in the run", shapes[0].len());
            return shapes.iter().all(|shape| shape.len() != pattern.arguments.len()).then_some(doubt);
        }
        let fields: Vec<_> = pattern.arguments.iter().filter_map(|argument| argument.field.as_ref()).collect();
        let has = |shape: &Vec<Option<Name>>, field: &Named| shape.contains(&Some(field.id));
        let Some(absent) = fields.iter().find(|field| !shapes.iter().any(|shape| has(shape, field))) else {
            let together = shapes.iter().any(|shape| fields.iter().all(|field| has(shape, field)));
            return (!together)
                .then(|| format!("`{pattern}` matches nothing, since no {event} has all of these fields"));
        };
        let present: Vec<_> = shapes.iter().flatten().flatten().map(|&name| self.names.text(name)).collect();
        let advice = nearest_of("field that it has", &absent.text, &present);
        Some(format!("{event} never has the field {} in the run{advice}", Spelled::quoted(&absent.text)))
    }

    /// A state that is never reached is no fault, so only a near miss is reported.
    fn misspelt(&self, named: &Named, text: &str) -> Option<String> {
        let texts = &self.details[named.id.index()].texts;
        let all_known = self.roles[named.id.index()].collects_texts;
        let near = near_miss(text, texts.iter().map(SmolStr::as_str)).filter(|_| all_known && !texts.contains(text))?;
        Some(format!(
            "{} never has the value {} in the run, but does have {}",
            Spelled::quoted(&named.text),
            Quoted(text),
            Quoted(near)
        ))
    }
}

impl Details {
    #[inline]
    fn note_shape(&mut self, data: &[Field]) {
        let names = || data.iter().map(|field| field.name);
        match self.shapes.iter().position(|shape| shape.iter().copied().eq(names())) {
            Some(0) => {}
            Some(at) => self.shapes.swap(0, at),
            None if self.shapes.len() < MOST_REMEMBERED => self.shapes.push(names().collect()),
            None => {}
        }
    }
}

fn nearest_of(what: &str, word: &str, candidates: &[SmolStr]) -> String {
    let found = nearest(word, candidates.iter().map(SmolStr::as_str));
    found.map_or(String::new(), |(text, _)| format!("; the nearest {what} is {}", Spelled::quoted(text)))
}

/// The strings that `atom` looks for in a variable or in an event's data.
fn texts_sought(atom: &Atom) -> Vec<(&Named, &str)> {
    let named = match atom {
        Atom::Event(pattern) => Some(&pattern.event),
        _ => atom.signals().next(),
    };
    let texts = atom.terms().into_iter().filter_map(|term| match term {
        Term::Const(Value::Text(text)) => Some((named?, text.as_str())),
        _ => None,
    });
    texts.collect()
}
