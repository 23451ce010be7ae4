//! The names that a model declares, and assertions checked against them.

use hashbrown::HashMap;

use super::assertions::{Assertion, Spec, SpecError};
use crate::formula::{Array, Atom, Element, Named, Pattern, Range, Sampling, Spelled, Term, Test};
use crate::run::{Quoted, Value};
use crate::syntax::Diagnostic;
use crate::syntax::words::{is_symbol, likely_meant, nearest};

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

    /// The subscripts of each variable and event in `array`.
    pub(crate) fn elements(&self, array: &Array) -> Vec<Vec<i64>> {
        let names = self.variables.keys().chain(self.events.keys());
        names.filter_map(|name| Some(array.subscripts_of(name)?.to_vec())).collect()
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
        for leaf in atom.leaves() {
            if let Term::Element(element, _) = leaf {
                self.element(element)?;
            }
        }
        match atom {
            Atom::Test(test, terms) => self.test(test, terms),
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
                    (calculation, _) if calculation.is_calculation() => {
                        calculation.leaves().into_iter().try_for_each(|leaf| self.leaf_fits(leaf, calculation))
                    }
                    (leaf, other) => self.leaf_fits(leaf, other),
                })
            }
        }
    }

    fn test(&self, test: &Test, terms: &[Term]) -> Checked {
        match test {
            Test::Occurs(named) | Test::Reads(named) if self.vocabulary.events.contains_key(named.text.as_str()) => {
                Ok(())
            }
            Test::Reads(named) => self.variable(named).map(drop),
            Test::Occurs(named) => self.pattern(&Pattern { event: named.clone(), arguments: Vec::new() }),
            Test::In(range) => match &**range {
                Range::Set(members) => {
                    members.iter().try_for_each(|member| self.leaf_fits(&terms[0], &Term::Const(member.clone())))
                }
                Range::Integers(low, _) => self.leaf_fits(&terms[0], &Term::Const(Value::Int(*low))),
                Range::Kind(_) => Ok(()),
            },
            Test::Contains | Test::Matches(_) => {
                for term in terms {
                    if let Some((named, domain)) = self.domain(term)?
                        && let Some(kind) = domain.kind().filter(|&kind| Some(kind) != Domain::Text.kind())
                    {
                        return Err(
                            self.at(&named.text, format!("{} is {kind}, where a string is needed", quoted(named)))
                        );
                    }
                }
                Ok(())
            }
            Test::Updated | Test::Created | Test::IsSet => Ok(()),
        }
    }

    fn element(&self, element: &Element) -> Checked {
        if element.reads.is_empty() && self.vocabulary.elements(&element.array).is_empty() {
            return Err(
                self.at(&element.array.pieces[0], format!("the model has no variable or event like `{element}`"))
            );
        }
        Ok(())
    }

    /// The name and the domain of a variable or a field.
    fn domain<'t>(&self, term: &'t Term) -> Checked<Option<(&'t Named, &Domain)>> {
        Ok(match term {
            Term::Signal(named, _) => Some((named, self.variable(named)?)),
            Term::Sample(sample) if sample.sampling == Sampling::Last => return self.domain(&sample.of),
            Term::Element(element, _) => match element.reads.first().map(Atom::terms).as_deref() {
                Some([first]) => return self.domain(first),
                _ => None,
            },
            Term::Field(field, _) => {
                let Atom::Event(pattern) = &field.read else { return Ok(None) };
                self.vocabulary.datum(pattern, pattern.arguments.len() - 1).map(|domain| (&field.name, domain))
            }
            _ => None,
        })
    }

    fn leaf_fits(&self, leaf: &Term, other: &Term) -> Checked {
        self.domain(leaf)?.map_or(Ok(()), |(named, domain)| self.fits(named, domain, other))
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
                let spelled =
                    |symbol: &str| if is_symbol(symbol) { symbol.to_owned() } else { Quoted(symbol).to_string() };
                return Err(error.with_help(match symbols.len() {
                    ..=12 => format!(
                        "it is one of {}",
                        Vec::from_iter(symbols.iter().map(|symbol| spelled(symbol))).join(", ")
                    ),
                    _ => format!("the nearest value that it has is {}", spelled(nearest)),
                }));
            }
            (Term::Const(value), _) => Some(value.kind()),
            (Term::Time(_) | Term::Aggregate(_) | Term::Distance(_), _) => Domain::Number.kind(),
            _ if term.is_calculation() => Domain::Number.kind(),
            _ => self.domain(term)?.and_then(|(_, domain)| domain.kind()),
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
        match likely_meant(&named.text, variables.keys().chain(events.keys()).map(String::as_str)) {
            _ if variables.values().chain(events.values().flatten().map(|(_, domain)| domain)).any(is_symbol) => {
                error.with_help(format!("for the symbol, write it in quotes: \"{}\"", named.text))
            }
            Some(name) => error.with_help(format!("the nearest name that it has is {}", Spelled::quoted(name))),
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
