//! Warnings of likely typos: the names, fields and strings in assertions that the run does not bear out.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use smol_str::SmolStr;

use super::calls;
use super::coverage::{NameCoverage, Roles, Shape, string_constants};
use crate::formula::{Atom, Formula, Named, Pattern, Spelled, Term, Test};
use crate::run::{Cancellation, Kinds, Quoted};
use crate::spec::Spec;
use crate::syntax::ast::Comparison;
use crate::syntax::words::{folded, likely_meant, near_miss};

pub(super) struct Typos<'a> {
    spec: &'a Spec,
    coverage: &'a NameCoverage,
    /// Once it is cancelled, no more similar names are looked for.
    cancellation: &'a Cancellation,
    seen_names: Vec<SmolStr>,
    /// The names in the run, grouped by their case-folded form.
    lookalikes: HashMap<String, Vec<SmolStr>>,
}

impl<'a> Typos<'a> {
    pub(super) fn new(spec: &'a Spec, coverage: &'a NameCoverage, cancellation: &'a Cancellation) -> Self {
        let names = spec.names().all().into_iter();
        let seen_names: Vec<_> =
            names.filter(|(name, _)| coverage.roles(*name).is_seen()).map(|(_, text)| text).collect();
        let mut lookalikes = HashMap::<_, Vec<_>>::new();
        for name in &seen_names {
            if cancellation.spend(4).is_err() {
                break;
            }
            lookalikes.entry(folded(name)).or_default().push(name.clone());
        }
        Self { spec, coverage, cancellation, seen_names, lookalikes }
    }

    pub(super) fn warnings(&self, formula: &Formula) -> Vec<String> {
        let mut warnings = Vec::new();
        for atom in formula.atoms() {
            match atom {
                Atom::Name(named) | Atom::Test(Test::Reads(named), _) => warnings.extend(self.name(named)),
                Atom::Test(Test::Occurs(named), _) => warnings.extend(self.counted(named)),
                Atom::Event(pattern) => warnings.extend(self.pattern(pattern)),
                _ => {}
            }
            match self.unquoted_string(atom) {
                Some(warning) => warnings.push(warning),
                None => warnings.extend(atom.signals().filter_map(|named| self.variable(named))),
            }
            warnings.extend(string_constants(atom).into_iter().filter_map(|(named, text)| self.misspelt(named, text)));
        }
        warnings.extend(self.mixed_variables(formula));
        warnings
    }

    /// For a run that goes on.
    pub(super) fn unseen_so_far(&self, formula: &Formula) -> Vec<String> {
        let mut warnings = Vec::new();
        for atom in formula.atoms() {
            let (own, call) = match atom {
                Atom::Event(pattern) => (Some(&pattern.event), calls::advice(pattern)),
                _ => (atom.name(), None),
            };
            for named in own.into_iter().chain(atom.signals()).filter(|named| self.is_missing(named)) {
                let advice = match &call {
                    Some(advice) if own == Some(named) => format!("; {advice}"),
                    _ => self.nearest_name("name that has", named),
                };
                warnings.push(format!("{} has not appeared so far{advice}", Spelled::quoted(&named.text)));
            }
        }
        warnings
    }

    /// For `mode == Parked`, where `mode` has strings and nothing is called `Parked`.
    fn unquoted_string(&self, atom: &Atom) -> Option<String> {
        let Atom::Compare(Comparison::Eq | Comparison::Ne, left, Term::Signal(word, _)) = atom else { return None };
        let has_strings = match left {
            Term::Signal(named, _) => self.coverage.kinds_of_variable(named.id).overlaps(Kinds::STRING),
            _ => matches!(left, Term::Field(..)),
        };
        let warning = self.name(word).filter(|_| has_strings && self.is_missing(word))?;
        Some(format!("{warning}; for the string, write {}", Quoted(&word.text)))
    }

    fn is_missing(&self, named: &Named) -> bool {
        !self.coverage.roles(named.id).is_seen() && !self.spec.declares_event(named.id)
    }

    fn nearest_name(&self, what: &str, named: &Named) -> String {
        let searched = self.seen_names.iter().take_while(|_| self.cancellation.spend(8).is_ok());
        let advice = nearest_of(what, &named.text, searched);
        if self.cancellation.is_cancelled() { String::new() } else { advice }
    }

    fn name(&self, named: &Named) -> Option<String> {
        let (name, roles) = (Spelled::quoted(&named.text), self.coverage.roles(named.id));
        let is_only_nan = roles.variable && !roles.event && self.coverage.kinds_of_variable(named.id).is_empty();
        if is_only_nan || (roles.unset && self.is_missing(named) && !self.has_parts(named)) {
            return Some(format!("{name} is only ever NaN or unset in the run"));
        }
        if self.is_missing(named) {
            return Some(format!("{name} never appears in the run{}", self.nearest_name("name that does", named)));
        }
        // Short names that differ in case, such as `a` and `A`, are usually meant to differ.
        let others = self.lookalikes.get(&folded(&named.text)).filter(|_| roles.is_seen() && named.text.len() > 2)?;
        let lookalike = others.iter().find(|other| **other != named.text)?;
        Some(format!("the run has {} as well as {name}", Spelled::quoted(lookalike)))
    }

    /// An array or a record is unset each time before its parts are set.
    fn has_parts(&self, named: &Named) -> bool {
        let is_part = |name: &SmolStr| name.strip_prefix(&*named.text).is_some_and(|rest| rest.starts_with(['.', '[']));
        self.seen_names.iter().any(is_part)
    }

    fn variable(&self, named: &Named) -> Option<String> {
        let Roles { variable, event, .. } = self.coverage.roles(named.id);
        let warning =
            || format!("{} is an event in the run, so it has no value to compare", Spelled::quoted(&named.text));
        self.name(named).or_else(|| (event && !variable).then(warning))
    }

    fn counted(&self, named: &Named) -> Option<String> {
        let Roles { variable, event, .. } = self.coverage.roles(named.id);
        let name = Spelled::quoted(&named.text);
        let warning =
            || format!("{name} is a variable in the run, so it has no occurrences to count; for time, use `duration`");
        self.name(named).or_else(|| (variable && !event).then(warning))
    }

    fn pattern(&self, pattern: &Pattern) -> Option<String> {
        let (event, roles) = (&pattern.event, self.coverage.roles(pattern.event.id));
        let written = pattern.to_string();
        if self.is_missing(event) && self.seen_names.iter().any(|name| *name == written) {
            return Some(format!(
                "{written} is read as an event; for the variable, write it in backticks: `{written}`"
            ));
        }
        if self.is_missing(event)
            && let Some(advice) = calls::advice(pattern)
        {
            return Some(format!("{} never appears in the run; {advice}", Spelled::quoted(&event.text)));
        }
        if !roles.is_seen() {
            return self.name(event);
        }
        let has_only_nulls = || format!("`{pattern}` matches nothing, since a datum that it needs is null every time");
        self.name(event)
            .or_else(|| self.pattern_mismatch(pattern))
            .or_else(|| (!self.coverage.could_match(pattern)).then(has_only_nulls))
    }

    /// Why no occurrence of the event could have matched, whatever its values.
    fn pattern_mismatch(&self, pattern: &Pattern) -> Option<String> {
        let event = Spelled::quoted(&pattern.event.text);
        let shapes = self.coverage.shapes(pattern.event.id);
        if !self.coverage.roles(pattern.event.id).event {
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
        let texts = |shape: &Shape| {
            shape.iter().filter_map(|(name, _)| Some(self.spec.names().text((*name)?))).collect::<Vec<_>>()
        };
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
                // An event that gives both is a list of ids of which some look like numbers.
                let own = self.coverage.kinds_of_datum(pattern, at);
                if own.overlaps(Kinds::NUMBER) != own.overlaps(Kinds::STRING) {
                    kinds.entry(&var.name).or_default()[usize::from(own.overlaps(Kinds::STRING))] =
                        Some(&pattern.event);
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
        let texts = self.coverage.all_texts(named.id).filter(|texts| !texts.contains(text))?;
        let near = near_miss(text, texts.iter().map(SmolStr::as_str))?;
        Some(format!(
            "{} never has the value {} in the run, but does have {}",
            Spelled::quoted(&named.text),
            Quoted(text),
            Quoted(near)
        ))
    }
}

fn nearest_of<'a>(what: &str, word: &str, candidates: impl IntoIterator<Item = &'a SmolStr>) -> String {
    let found = likely_meant(word, candidates.into_iter().map(SmolStr::as_str));
    found.map_or(String::new(), |text| format!("; the nearest {what} is {}", Spelled::quoted(text)))
}
