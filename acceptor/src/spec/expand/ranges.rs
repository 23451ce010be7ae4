//! Kinds and their fields, ranges and sets, and the tests of text.

use std::sync::Arc;

use super::{Expander, Sc};
use crate::formula::{
    Atom, FieldOf, Formula, Id, Kind, Named, Pattern, PatternArgument, Range, Term, Test, TextPattern, Var, When,
};
use crate::run::Value;
use crate::spec::scope::Meaning;
use crate::syntax::Span;
use crate::syntax::ast::{self, Comparison, Expr, Junction, Label, Word};
use crate::syntax::words::nearest;

/// Values that a variable may range over.
pub(super) const MAX_RANGE: u64 = 100_000;

impl<'a> Expander<'a> {
    pub(super) fn range_of_variable(&mut self, written: &'a ast::Range, scope: &Sc<'a>) -> Option<Arc<Range>> {
        let range = self.range(written, scope)?;
        if let (Range::Integers(low, high), ast::Range::Integers([first, last])) = (&*range, written)
            && high.abs_diff(*low) >= MAX_RANGE
        {
            let message = format!("a variable can range over at most {MAX_RANGE} numbers");
            return self.fail(first.span.to(&last.span).error(message));
        }
        Some(range)
    }

    fn range(&mut self, written: &'a ast::Range, scope: &Sc<'a>) -> Option<Arc<Range>> {
        Some(Arc::new(match written {
            ast::Range::Kind(label) => Range::Kind(self.kind(label, scope)?),
            ast::Range::Integers([first, last]) => match (self.integer(first, scope)?, self.integer(last, scope)?) {
                (low, high) if low <= high => Range::Integers(low, high),
                (low, high) => return self.fail(first.span.error(format!("no number is from {low} to {high}"))),
            },
            ast::Range::Set(written) => {
                let mut members = Vec::new();
                for member in written {
                    let Term::Const(value) = self.comparand(member, scope)? else {
                        return self.fail(member.span.error("a variable can range only over constants"));
                    };
                    members.push(value);
                }
                Range::Set(members)
            }
        }))
    }

    fn integer(&mut self, expr: &'a Expr, scope: &Sc<'a>) -> Option<i64> {
        let integer = if let Term::Const(value) = self.term(expr, scope)? { value.to_integer() } else { None };
        integer.or_else(|| self.fail(expr.span.error("the ends of a range must be constant whole numbers")))
    }

    fn kind(&mut self, label: &Label, scope: &Sc<'a>) -> Option<Arc<Kind>> {
        let name = match scope.in_full(&Word { text: label.text.clone(), quoted: false }, &label.span) {
            Ok((Meaning::Run(word), _)) => word.text,
            _ => label.text.clone(),
        };
        let kinds = &self.files.kinds;
        let Some(id) = kinds.iter().position(|kind| kind.name.text == name) else {
            let help = match nearest(&name, kinds.iter().map(|kind| kind.name.text.as_str())) {
                Some((nearest, edits)) if edits <= name.len() / 2 => format!("the nearest kind is `{nearest}`"),
                _ => format!(
                    "declare it, as in `entity {name} = position by id until removed`; \
                     for a table, give --key {name}=COLUMN, and for an HLA object class, --fom"
                ),
            };
            return self.fail(label.span.error(format!("there is no kind `{name}`")).with_help(help));
        };
        // A supplied kind has no text of its own to point at.
        let mut named =
            |own: &Label| self.named(&own.text, if own.span.bytes.is_empty() { &label.span } else { &own.span });
        let (update, removal) = (named(&kinds[id].update), kinds[id].removal.as_ref().map(&mut named));
        let keys: Vec<_> = kinds[id].keys.iter().map(named).collect();
        let reads = [&update].into_iter().chain(&removal).map(|event| with_fields(event, keys.iter())).collect();
        Some(Arc::new(Kind { id: Id(id), name, update, keys, removal, reads }))
    }

    pub(super) fn field(&mut self, var: Var, name: &str, span: &Span) -> Option<Term> {
        let (kind, name) = (var.kind()?.clone(), self.named(name, span));
        let read = with_fields(&kind.update, kind.keys.iter().chain([&name]));
        Some(Term::Field(Arc::new(FieldOf { var, kind, name, read }), self.when))
    }

    /// `alive(p)` and `updated(p)` are patterns like any other, unless `p` has a kind.
    pub(super) fn test_or_event(&mut self, pattern: Pattern, span: &Span) -> Option<Atom> {
        let [PatternArgument { field: None, term: Some(term) }] = &pattern.arguments[..] else {
            return Some(Atom::Event(pattern));
        };
        let test = match (pattern.event.text.as_str(), term) {
            ("alive", Term::Var(var)) if var.kind().is_some() => var.in_range()?,
            ("updated", Term::Var(var)) if var.kind().is_some() => Atom::Test(Test::Updated, vec![term.clone()]),
            ("updated", Term::Field(_, When::Now)) => Atom::Test(Test::Updated, vec![term.clone()]),
            ("alive", Term::Field(field, _)) => {
                return self.fail(span.error(format!("`alive` takes an instance, as in `alive({})`", field.var.name)));
            }
            _ => return Some(Atom::Event(pattern)),
        };
        if self.mentions.get(pattern.event.text.as_str()) == Some(span) {
            self.mentions.remove(pattern.event.text.as_str());
        }
        Some(test)
    }

    pub(super) fn membership(&mut self, value: &'a Expr, range: &'a ast::Range, scope: &Sc<'a>) -> Option<Formula> {
        let term = self.term(value, scope);
        if let ast::Range::Set(written) = range {
            let members: Vec<_> = written.iter().map(|member| self.comparand(member, scope)).collect::<Option<_>>()?;
            if !members.iter().all(|member| matches!(member, Term::Const(_))) {
                let term = term?;
                let equal = |member| Formula::Atom(Atom::Compare(Comparison::Eq, term.clone(), member));
                return Some(Formula::joined(Junction::Or, members.into_iter().map(equal).collect()));
            }
        }
        // `x in 0..9` can give a quantified variable its values.
        let range = match &term {
            Some(Term::Var(_)) => self.range_of_variable(range, scope),
            _ => self.range(range, scope),
        };
        Some(Formula::Atom(Atom::Test(Test::In(range?), vec![term?])))
    }

    pub(super) fn contains(&mut self, [text, part]: &'a [Expr; 2], scope: &Sc<'a>) -> Option<Formula> {
        let (text, part) = (self.text(text, scope), self.text(part, scope));
        Some(Formula::Atom(Atom::Test(Test::Contains, vec![text?, part?])))
    }

    pub(super) fn matches(&mut self, [text, pattern]: &'a [Expr; 2], scope: &Sc<'a>) -> Option<Formula> {
        let text = self.text(text, scope);
        let Term::Const(Value::Text(source)) = self.term(pattern, scope)? else {
            return self.fail(pattern.span.error("a regular expression must be a string in quotes, or a `def` of one"));
        };
        match regex::Regex::new(&source) {
            Ok(regex) => Some(Formula::Atom(Atom::Test(Test::Matches(TextPattern(regex)), vec![text?]))),
            Err(error) => {
                let error = error.to_string();
                let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
                self.fail(pattern.span.error(format!("this is no regular expression: {cause}")))
            }
        }
    }

    fn text(&mut self, expr: &'a Expr, scope: &Sc<'a>) -> Option<Term> {
        match self.term(expr, scope)? {
            term @ Term::Const(Value::Text(_)) => Some(term),
            term if term.is_calculation() || matches!(term, Term::Const(_) | Term::Time(_) | Term::Aggregate(_)) => {
                self.fail(expr.span.error("this is not a string, where one is needed"))
            }
            term => Some(term),
        }
    }
}

/// The pattern of an event that has these fields, with any values.
fn with_fields<'a>(event: &Named, fields: impl Iterator<Item = &'a Named>) -> Atom {
    let arguments = fields.map(|field| PatternArgument { field: Some(field.clone()), term: None }).collect();
    Atom::Event(Pattern { event: event.clone(), arguments })
}
