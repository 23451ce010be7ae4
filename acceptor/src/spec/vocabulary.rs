//! The names that a model declares, and assertions checked against them.

use hashbrown::HashMap;

use super::assertions::{Assertion, Spec, SpecError};
use crate::formula::{Atom, Named, Pattern, Spelled, Term};
use crate::run::Value;
use crate::syntax::Diagnostic;
use crate::syntax::words::nearest;

/// The values that a variable or a datum can have.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    Bool,
    /// Both ends are in it.
    Integers(i64, i64),
    Number,
    Symbols(Vec<String>),
    Text,
    Any,
}

impl Domain {
    /// One that has the values of both.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        match (self, other) {
            (a, b) if a == b => a,
            (Self::Symbols(a), Self::Symbols(b)) => {
                Self::Symbols(a.iter().chain(b.iter().filter(|own| !a.contains(own))).cloned().collect())
            }
            _ => Self::Any,
        }
    }

    fn kind(&self) -> Option<&'static str> {
        match self {
            Self::Bool => Some(Value::Bool(true).kind()),
            Self::Integers(..) | Self::Number => Some(Value::Int(0).kind()),
            Self::Symbols(_) | Self::Text => Some(Value::from("").kind()),
            Self::Any => None,
        }
    }

    /// All of them, unless they are more than `limit`.
    pub(crate) fn values(&self, limit: usize) -> Option<Vec<Value>> {
        match self {
            Self::Bool => Some(vec![false.into(), true.into()]),
            Self::Integers(low, high) if high.abs_diff(*low) < limit as u64 => {
                Some((*low..=*high).map(Value::Int).collect())
            }
            Self::Symbols(symbols) => Some(symbols.iter().map(|symbol| symbol.as_str().into()).collect()),
            _ => None,
        }
    }
}

/// Every variable and event that a run can show.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    pub(crate) variables: HashMap<String, Domain>,
    pub(crate) events: HashMap<String, Vec<(String, Domain)>>,
    /// Variables and fields that are left out, each with the cause.
    unreadable: HashMap<String, String>,
}

impl Vocabulary {
    pub fn add_variable(&mut self, name: impl Into<String>, domain: Domain) {
        self.variables.insert(name.into(), domain);
    }

    /// The fields are in the order of their positions.
    pub fn add_event(&mut self, name: impl Into<String>, fields: impl IntoIterator<Item = (String, Domain)>) {
        self.events.insert(name.into(), fields.into_iter().collect());
    }

    /// Says why a variable or a field that is not added cannot be read, though the model has it.
    pub fn add_unreadable(&mut self, name: impl Into<String>, cause: impl Into<String>) {
        self.unreadable.insert(name.into(), cause.into());
    }

    /// The domain of the datum that argument number `at` of `pattern` is matched with.
    pub(crate) fn datum(&self, pattern: &Pattern, at: usize) -> Option<&Domain> {
        let fields = self.events.get(pattern.event.text.as_str())?;
        let field = match &pattern.arguments[at].field {
            Some(named) => fields.iter().find(|(name, _)| *name == named.text),
            None => fields.get(at),
        };
        field.map(|(_, domain)| domain)
    }
}

impl Spec {
    /// Fails if an assertion uses a name, a field or a symbol that is not in `vocabulary`.
    pub fn check_against(&self, vocabulary: &Vocabulary) -> Result<(), SpecError> {
        let mut diagnostics = Vec::new();
        for assertion in self.assertions() {
            let checker = Checker { assertion, vocabulary };
            diagnostics.extend(assertion.formula.atoms().filter_map(|atom| checker.atom(atom).err()));
        }
        diagnostics.sort_by(|a, b| a.order().cmp(&b.order()));
        diagnostics.dedup();
        if diagnostics.is_empty() { Ok(()) } else { Err(SpecError { diagnostics }) }
    }
}

struct Checker<'a> {
    assertion: &'a Assertion,
    vocabulary: &'a Vocabulary,
}

type Checked<T = ()> = Result<T, Diagnostic>;

impl Checker<'_> {
    fn atom(&self, atom: &Atom) -> Checked {
        for named in atom.signals() {
            self.variable(named)?;
        }
        match atom {
            Atom::Name(named) if self.vocabulary.events.contains_key(named.text.as_str()) => Ok(()),
            Atom::Name(named) | Atom::Truth(Term::Signal(named, _)) => match self.variable(named)? {
                Domain::Symbols(symbols) => {
                    let error = self.at(&named.text, format!("{} is neither true nor false", quoted(named)));
                    Err(error.with_help(format!("compare it, as in `{named} == {}`", symbols[0])))
                }
                _ => Ok(()),
            },
            Atom::Truth(_) => Ok(()),
            Atom::Event(pattern) => self.pattern(pattern),
            Atom::Compare(_, left, right) => {
                [(left, right), (right, left)].into_iter().try_for_each(|sides| match sides {
                    (Term::Signal(named, _), other) => self.fits(named, self.variable(named)?, other),
                    (calculation @ (Term::Arithmetic(..) | Term::Negate(_) | Term::Abs(_)), _) => {
                        calculation.leaves().into_iter().try_for_each(|leaf| match leaf {
                            Term::Signal(named, _) => self.fits(named, self.variable(named)?, calculation),
                            _ => Ok(()),
                        })
                    }
                    _ => Ok(()),
                })
            }
        }
    }

    fn variable(&self, named: &Named) -> Checked<&Domain> {
        self.vocabulary.variables.get(named.text.as_str()).ok_or_else(|| {
            if self.vocabulary.events.contains_key(named.text.as_str()) {
                self.at(&named.text, format!("{} is an event, so it has no value to compare", quoted(named)))
            } else {
                self.unreadable(named).unwrap_or_else(|| self.unknown(named))
            }
        })
    }

    fn pattern(&self, pattern: &Pattern) -> Checked {
        let event = &pattern.event;
        let Some(fields) = self.vocabulary.events.get(event.text.as_str()) else {
            self.variable(event)?;
            return Err(self.at(&event.text, format!("{} is a variable, not an event", quoted(event))));
        };
        let names: Vec<_> = fields.iter().map(|(name, _)| name.as_str()).collect();
        let help =
            if names.is_empty() { "it has no data".into() } else { format!("its data are {}", names.join(", ")) };
        if pattern.is_positional() && pattern.arguments.len() != fields.len() {
            let error = format!("`{pattern}` can match nothing, since {} has {} data", quoted(event), fields.len());
            return Err(self.at(&event.text, error).with_help(help));
        }
        for (at, argument) in pattern.arguments.iter().enumerate() {
            let field = argument.field.as_ref().unwrap_or(event);
            let missing = || self.at(&field.text, format!("{} has no field {}", quoted(event), quoted(field)));
            let help = || match nearest(&field.text, names.iter().copied()) {
                Some((name, _)) if names.len() > 8 => format!("the nearest that it has is {name}"),
                _ => help.clone(),
            };
            let domain = self
                .vocabulary
                .datum(pattern, at)
                .ok_or_else(|| self.unreadable(field).unwrap_or_else(|| missing().with_help(help())))?;
            argument.term.iter().try_for_each(|term| self.fits(field, domain, term))?;
        }
        Ok(())
    }

    /// Whether `term` can be compared with `named`.
    fn fits(&self, named: &Named, domain: &Domain, term: &Term) -> Checked {
        let other = match (term, domain) {
            (Term::Const(Value::Text(text)), Domain::Symbols(symbols))
                if !symbols.iter().any(|known| known == text) =>
            {
                let error = self.at(text, format!("{} is never {text}", quoted(named)));
                let nearest = nearest(text, symbols.iter().map(String::as_str)).map_or("", |(symbol, _)| symbol);
                return Err(error.with_help(match symbols.len() {
                    ..=12 => format!("it is one of {}", symbols.join(", ")),
                    _ => format!("the nearest value that it has is {nearest}"),
                }));
            }
            (Term::Const(value), _) => Some(value.kind()),
            (Term::Signal(other, _), _) => self.variable(other)?.kind(),
            (Term::Var(_), _) => None,
            _ => Domain::Number.kind(),
        };
        match domain.kind().zip(other) {
            Some((own, other)) if own != other => {
                Err(self.at(&named.text, format!("{} is {own}, but `{term}` is {other}", quoted(named))))
            }
            _ => Ok(()),
        }
    }

    fn unreadable(&self, named: &Named) -> Option<Diagnostic> {
        let cause = self.vocabulary.unreadable.get(named.text.as_str())?;
        Some(self.at(&named.text, format!("{} cannot be read: {cause}", quoted(named))))
    }

    fn unknown(&self, named: &Named) -> Diagnostic {
        let Vocabulary { variables, events, .. } = self.vocabulary;
        let error = self.at(&named.text, format!("the model has no variable or event {}", quoted(named)));
        let is_symbol =
            |domain: &Domain| matches!(domain, Domain::Symbols(all) if all.iter().any(|s| *s == named.text));
        match nearest(&named.text, variables.keys().chain(events.keys()).map(String::as_str)) {
            _ if variables.values().chain(events.values().flatten().map(|(_, domain)| domain)).any(is_symbol) => {
                error.with_help(format!("for the symbol, write it in quotes: \"{}\"", named.text))
            }
            Some((name, _)) => error.with_help(format!("the nearest name that it has is {}", Spelled::quoted(name))),
            None => error,
        }
    }

    fn at(&self, text: &str, message: String) -> Diagnostic {
        self.assertion.mentions.get(text).unwrap_or(&self.assertion.written.name.span).error(message)
    }
}

fn quoted(named: &Named) -> Spelled<'_> {
    Spelled::quoted(&named.text)
}
