//! Name coverage: records the names, strings and shapes of data in the run, to warn of likely typos in assertions.

use std::collections::BTreeMap;

use hashbrown::HashSet;
use smol_str::SmolStr;

use crate::formula::{Atom, Formula, Named, Pattern, Spelled, Term};
use crate::run::{Cancellation, Field, Name, Names, Quoted, Step, Value};
use crate::spec::Spec;
use crate::syntax::words::{folded, near_miss, nearest};

/// Strings remembered for one name, and shapes of data for one event.
const MAX_REMEMBERED: usize = 256;

#[derive(Clone, Copy, Default)]
struct Roles {
    variable: bool,
    event: bool,
    /// The event has occurred with no data.
    bare: bool,
    /// Some assertion compares it with a string, and fewer than [`MAX_REMEMBERED`] strings are recorded.
    collects_texts: bool,
}

/// For each datum of an event, its name and its kind: `Some(true)` for a string, `Some(false)` for a number.
type Shape = Vec<(Option<Name>, Option<bool>)>;

/// The names in the run, grouped by their case-folded form.
type Lookalikes<'a> = hashbrown::HashMap<String, Vec<&'a SmolStr>>;

/// What is recorded only for the names that assertions use.
#[derive(Default)]
struct Details {
    texts: HashSet<SmolStr>,
    /// The one seen last comes first.
    shapes: Vec<Shape>,
}

pub(super) struct NameCoverage {
    names: Names,
    /// By name.
    roles: Vec<Roles>,
    details: Vec<Details>,
}

impl NameCoverage {
    pub(super) fn new(spec: &Spec) -> Self {
        let names = spec.names().clone();
        let details: Vec<_> = names.all().iter().map(|_| Details::default()).collect();
        let mut roles = vec![Roles::default(); details.len()];
        for (named, _) in
            spec.assertions().iter().flat_map(|assertion| assertion.formula.atoms()).flat_map(string_constants)
        {
            roles[named.id.index()].collects_texts = true;
        }
        Self { names, roles, details }
    }

    #[inline(always)]
    pub(super) fn record(&mut self, step: &Step) {
        for (name, value) in step.assignments() {
            if !self.roles.get(name.index()).is_some_and(|roles| roles.variable & !roles.collects_texts) {
                self.record_variable(*name, value);
            }
        }
        if step.has_events() {
            self.record_events(step);
        }
    }

    #[inline(never)]
    fn record_variable(&mut self, name: Name, value: &Option<Value>) {
        let roles = self.roles(name);
        roles.variable |= value.is_some();
        if roles.collects_texts {
            self.record_text(name, value);
        }
    }

    #[inline(never)]
    fn record_events(&mut self, step: &Step) {
        for event in step.events() {
            let roles = self.roles(event.name);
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
    fn roles(&mut self, name: Name) -> &mut Roles {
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

    /// Each distinct warning once, with the assertions that it concerns. Once cancelled, it looks for
    /// no more similar names.
    pub(super) fn warnings(&self, spec: &Spec, cancellation: &Cancellation) -> Vec<String> {
        let is_seen = |name: &Name| self.roles.get(name.index()).is_some_and(|roles| roles.variable || roles.event);
        let seen_names: Vec<_> =
            self.names.all().into_iter().filter(|(name, _)| is_seen(name)).map(|(_, text)| text).collect();
        let mut lookalikes = Lookalikes::new();
        for name in &seen_names {
            if cancellation.spend(4).is_err() {
                break;
            }
            lookalikes.entry(folded(name)).or_default().push(name);
        }
        let mut warnings: Vec<(String, Vec<&str>)> = Vec::new();
        for assertion in spec.assertions() {
            for warning in assertion
                .formula
                .atoms()
                .flat_map(|atom| self.atom_warnings(atom, &seen_names, &lookalikes, cancellation))
                .chain(self.mixed_variables(&assertion.formula))
            {
                match warnings.iter_mut().find(|(known, _)| *known == warning) {
                    Some((_, users)) if users.last() == Some(&assertion.name()) => {}
                    Some((_, users)) => users.push(assertion.name()),
                    None => warnings.push((warning, vec![assertion.name()])),
                }
            }
        }
        let line = |(warning, users): (String, Vec<&str>)| match users.len() {
            ..=3 => format!("{}: {warning}", users.join(", ")),
            count => format!("{} and {} more: {warning}", users[..2].join(", "), count - 2),
        };
        warnings.into_iter().map(line).collect()
    }

    fn atom_warnings(
        &self,
        atom: &Atom,
        seen_names: &[SmolStr],
        lookalikes: &Lookalikes,
        cancellation: &Cancellation,
    ) -> Vec<String> {
        let missing = |named: &Named| {
            let Roles { variable, event, .. } = self.roles[named.id.index()];
            // Short names that differ in case, such as `a` and `A`, are usually meant to differ.
            let others = lookalikes.get(&folded(&named.text)).filter(|_| (variable || event) && named.text.len() > 2);
            if let Some(lookalike) = others.and_then(|others| others.iter().find(|other| ***other != named.text)) {
                return Some(format!(
                    "the run has {} as well as {}",
                    Spelled::quoted(lookalike),
                    Spelled::quoted(&named.text)
                ));
            }
            (!variable && !event).then(|| {
                let searched = seen_names.iter().take_while(|_| cancellation.spend(8).is_ok());
                let mut advice = nearest_of("name that does", &named.text, searched);
                if cancellation.is_cancelled() {
                    advice.clear();
                }
                format!("{} never appears in the run{advice}", Spelled::quoted(&named.text))
            })
        };
        let not_variable = |named: &Named| {
            let warning =
                || format!("{} is an event in the run, so it has no value to compare", Spelled::quoted(&named.text));
            missing(named).or_else(|| (!self.roles[named.id.index()].variable).then(warning))
        };
        let own = match atom {
            Atom::Name(named) => missing(named),
            Atom::Event(pattern) => missing(&pattern.event).or_else(|| self.pattern_mismatch(pattern)),
            _ => None,
        };
        let texts = string_constants(atom).into_iter().filter_map(|(named, text)| self.misspelt(named, text));
        own.into_iter().chain(atom.signals().filter_map(not_variable)).chain(texts).collect()
    }

    /// Why no occurrence of the event could have matched, whatever its values.
    fn pattern_mismatch(&self, pattern: &Pattern) -> Option<String> {
        let event = Spelled::quoted(&pattern.event.text);
        let shapes = &self.details[pattern.event.id.index()].shapes;
        if !self.roles[pattern.event.id.index()].event {
            return Some(format!("{event} is a variable in the run, so `{pattern}` matches nothing"));
        }
        if pattern.is_positional() {
            let (fitting, others): (Vec<_>, Vec<_>) =
                shapes.iter().partition(|shape| shape.len() == pattern.arguments.len());
            let names = |shape: &Shape| shape.iter().filter_map(|(name, _)| *name).collect::<Vec<_>>();
            let is_shuffled = |other: &&Shape| {
                names(other).iter().zip(names(fitting[0])).any(|(a, b)| *a != b && names(other).contains(&b))
            };
            return match others.first() {
                Some(other) if fitting.is_empty() => {
                    Some(format!("`{pattern}` matches nothing, since {event} has {} data in the run", other.len()))
                }
                Some(other) => Some(format!("`{pattern}` passes over each {event} that has {} data", other.len())),
                None => fitting.iter().any(is_shuffled).then(|| {
                    format!(
                        "`{pattern}` goes by position, but the fields of {event} come in different orders; name them"
                    )
                }),
            };
        }
        let fields: Vec<_> = pattern.arguments.iter().filter_map(|argument| argument.field.as_ref()).collect();
        let has = |shape: &Shape, field: &Named| shape.iter().any(|(name, _)| *name == Some(field.id));
        let texts =
            |shape: &Shape| shape.iter().filter_map(|(name, _)| Some(self.names.text((*name)?))).collect::<Vec<_>>();
        if let Some(absent) = fields.iter().find(|field| !shapes.iter().any(|shape| has(shape, field))) {
            let advice =
                nearest_of("field that it has", &absent.text, &shapes.iter().flat_map(texts).collect::<Vec<_>>());
            return Some(format!("{event} never has the field {} in the run{advice}", Spelled::quoted(&absent.text)));
        }
        if !shapes.iter().any(|shape| fields.iter().all(|field| has(shape, field))) {
            return Some(format!("`{pattern}` matches nothing, since no {event} has all of these fields"));
        }
        let lacking = shapes
            .iter()
            .flat_map(|shape| fields.iter().filter(|field| !has(shape, field)).map(move |field| (shape, field)));
        lacking.into_iter().find_map(|(shape, field)| {
            let others = texts(shape);
            let near = near_miss(&field.text, others.iter().map(SmolStr::as_str))?;
            Some(format!(
                "`{pattern}` passes over each {event} that has {} for {}",
                Spelled::quoted(near),
                Spelled::quoted(&field.text)
            ))
        })
    }

    /// The variables that events give numbers in one place and strings in another, which never match.
    fn mixed_variables(&self, formula: &Formula) -> Vec<String> {
        let mut kinds = BTreeMap::<_, [Option<&Named>; 2]>::new();
        for pattern in
            formula.atoms().filter_map(|atom| if let Atom::Event(pattern) = atom { Some(pattern) } else { None })
        {
            for (at, argument) in pattern.arguments.iter().enumerate() {
                let Some(Term::Var(var)) = &argument.term else { continue };
                let datum = |shape: &Shape| match &argument.field {
                    Some(field) => shape.iter().find(|(name, _)| *name == Some(field.id))?.1,
                    None => shape.get(at).filter(|_| shape.len() == pattern.arguments.len())?.1,
                };
                let seen: Vec<_> = self.details[pattern.event.id.index()].shapes.iter().filter_map(datum).collect();
                // An event that gives both is a list of ids of which some look like numbers.
                if seen.iter().all(|&is_text| is_text == seen[0]) {
                    seen.first().into_iter().for_each(|&is_text| {
                        kinds.entry(&var.name).or_default()[usize::from(is_text)] = Some(&pattern.event)
                    });
                }
            }
        }
        let warning = |(var, [number, text]): (&SmolStr, [Option<&Named>; 2])| {
            let [number, text] = [number?, text?].map(|event| Spelled::quoted(&event.text));
            Some(format!("`{var}` is a number in {number} and a string in {text}, so the two never match"))
        };
        kinds.into_iter().filter_map(warning).collect()
    }

    /// A value that never occurs may be legitimate, so only a near miss is reported.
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
    fn record_shape(&mut self, data: &[Field]) {
        let names = || {
            data.iter().map(|field| {
                (
                    field.name,
                    field
                        .value
                        .as_ref()
                        .filter(|value| !matches!(value, Value::Bool(_)))
                        .map(|value| !value.is_number()),
                )
            })
        };
        match self.shapes.iter().position(|shape| shape.iter().copied().eq(names())) {
            Some(0) => {}
            Some(at) => self.shapes.swap(0, at),
            None if self.shapes.len() < MAX_REMEMBERED => self.shapes.push(names().collect()),
            None => {}
        }
    }
}

fn nearest_of<'a>(what: &str, word: &str, candidates: impl IntoIterator<Item = &'a SmolStr>) -> String {
    let found = nearest(word, candidates.into_iter().map(SmolStr::as_str));
    found.map_or(String::new(), |(text, _)| format!("; the nearest {what} is {}", Spelled::quoted(text)))
}

/// The strings that `atom` looks for in a variable or in an event's data.
fn string_constants(atom: &Atom) -> Vec<(&Named, &str)> {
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
