//! Macro expansion from the syntax tree to a [`Formula`], which also separates terms from formulas.

mod aggregates;
mod bounds;
mod calls;
mod quantifiers;
mod ranges;
mod subscripts;

use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;
use smol_str::SmolStr;

use super::files::Files;
use super::scope::{Meaning, Scope};
use super::wording;
use crate::formula::{Aggregate, AggregateParts, Atom, Formula, Named, Pattern, PatternArgument, Term, Var, When};
use crate::logic::DefinitionUses;
use crate::run::{Arithmetic, Names, Time, Value};
use crate::syntax::ast::{Argument, Comparison, Def, Expr, ExprKind, Reduction, Word};
use crate::syntax::words::{is_symbol, near_miss, operator_words};
use crate::syntax::{Diagnostic, MAX_DEPTH, Span};

/// Limits the expansion, which is exponential if each definition uses the next twice.
const MAX_SIZE: usize = 200_000;
/// Each use of a definition that reports can show by name keeps a copy of its expansion, so only
/// the first so many parts get that.
const MAX_ABBREVIATED: usize = 5_000;

/// Where each name of the run, and each string, first occurs in an assertion.
pub(super) type Mentions = HashMap<String, Span>;

/// What the assertions of a spec share, so that a monitor keeps each only once.
#[derive(Default)]
pub(super) struct Tables {
    aggregates: HashMap<AggregateParts, Arc<Aggregate>>,
    /// The pieces of each array's names.
    arrays: Vec<Vec<SmolStr>>,
}

/// Expands one assertion. `None` from any method means that an error was recorded.
pub(super) struct Expander<'a> {
    files: &'a Files,
    names: &'a Names,
    tables: &'a mut Tables,
    time_unit: Time,
    pub(super) diagnostics: Vec<Diagnostic>,
    /// Where each quantified variable is declared.
    pub(super) declared: Vec<(Var, Span)>,
    /// The definitions that were used.
    pub(super) used: Vec<&'a Def>,
    pub(super) uses: DefinitionUses,
    /// How the part that was expanded last was written, if it was a use of a definition.
    last_use: Option<String>,
    pub(super) mentions: Mentions,
    pub(super) has_units: bool,
    /// In dense time, past and future nest freely.
    pub(super) is_dense: bool,
    vars_in_scope: usize,
    in_past: bool,
    when: When,
    depth: usize,
    size: usize,
}

type Sc<'a> = Rc<Scope<'a>>;

impl<'a> Expander<'a> {
    pub(super) fn new(files: &'a Files, names: &'a Names, tables: &'a mut Tables, time_unit: Time) -> Self {
        Self {
            files,
            names,
            tables,
            time_unit,
            diagnostics: Vec::new(),
            declared: Vec::new(),
            used: Vec::new(),
            uses: DefinitionUses::default(),
            last_use: None,
            mentions: Mentions::default(),
            has_units: false,
            is_dense: false,
            vars_in_scope: 0,
            in_past: false,
            when: When::Now,
            depth: 0,
            size: 0,
        }
    }

    pub(super) fn formula(&mut self, expr: &'a Expr, scope: &Sc<'a>) -> Option<Formula> {
        let formula = self.resolved(expr, scope, Self::plain_formula)?;
        self.uses.formulas.extend(self.last_use.take().map(|text| (formula.clone(), text)));
        Some(formula)
    }

    fn plain_formula(&mut self, expr: &'a Expr, scope: &Sc<'a>, meaning: Meaning<'a>) -> Option<Formula> {
        Some(match (&expr.kind, meaning) {
            (ExprKind::Literal(Value::Bool(truth)), _) => Formula::Const(*truth),
            (ExprKind::Name(_), Meaning::Run(word)) => Formula::Atom(Atom::Name(self.named(&word.text, &expr.span))),
            (ExprKind::Call(_, arguments), Meaning::Run(word)) if arguments.iter().any(|a| a.value.is_formula()) => {
                if Reduction::of(&word.text).is_some() {
                    return self.needs_formula(expr);
                }
                let error = expr.span.error(format!(
                    "`{}` is no operator or definition, and an event's data cannot be a formula",
                    word.text
                ));
                let known = operator_words().chain(self.files.defined_names());
                return self.fail(error.with_help(match near_miss(&word.text, known) {
                    Some(meant) => format!("did you mean `{meant}`?"),
                    None => {
                        "check its spelling and the imports; to test a datum, write `exists x: e(x) and x > 0`".into()
                    }
                }));
            }
            (ExprKind::Call(_, arguments), Meaning::Run(word)) => {
                let pattern = self.pattern(&word, &expr.span, arguments, scope)?;
                Formula::Atom(if word.quoted { Atom::Event(pattern) } else { self.test_or_event(pattern, &expr.span)? })
            }
            (ExprKind::Compare(op, pair), _) => {
                let left = self.term(&pair[0], scope);
                let right = match op {
                    Comparison::Eq | Comparison::Ne => self.comparand(&pair[1], scope),
                    _ => self.term(&pair[1], scope),
                };
                Formula::Atom(Atom::Compare(*op, left?, right?))
            }
            (ExprKind::Junction(junction, operands), _) => {
                let operands: Vec<_> = operands.iter().map(|operand| self.formula(operand, scope)).collect();
                Formula::Junction(*junction, operands.into_iter().collect::<Option<_>>()?)
            }
            (ExprKind::Unary(..) | ExprKind::Binary(..), _) => self.operator(expr, scope)?,
            (ExprKind::In(term, range), _) => self.membership(term, range, scope)?,
            (ExprKind::Contains(pair), _) => self.contains(pair, scope)?,
            (ExprKind::Matches(pair), _) => self.matches(pair, scope)?,
            (ExprKind::Subscripted(name), _) => self.subscripted_formula(name, &expr.span, scope)?,
            (ExprKind::Quantified(quantifier, labels, body), _) => self.quantified(*quantifier, labels, body, scope)?,
            (_, meaning) => match self.plain_term(expr, scope, meaning)? {
                term @ (Term::Var(_) | Term::Signal(..) | Term::Field(..) | Term::Element(..)) => {
                    Formula::Atom(Atom::Truth(term))
                }
                _ => return self.needs_formula(expr),
            },
        })
    }

    fn needs_formula<T>(&mut self, value: &Expr) -> Option<T> {
        let error = value.span.error("this is a value, where a formula is needed");
        self.fail(error.with_help("compare it with something, as in `x + 1 > 0`"))
    }

    fn pattern(&mut self, event: &Word, span: &Span, given: &'a [Argument], scope: &Sc<'a>) -> Option<Pattern> {
        let mut arguments = Vec::new();
        for argument in given {
            if argument.field.is_some() != given[0].field.is_some() {
                return self.fail(argument.value.span.error("give an event's data all by name or all by position"));
            }
            let term = self.resolved(&argument.value, scope, |this, expr, scope, _| match expr.kind {
                ExprKind::Wildcard => Some(None),
                _ => this.comparand(expr, scope).map(Some),
            });
            let field = argument.field.as_ref().map(|field| self.named(&field.text, &field.span));
            arguments.push(term.map(|term| PatternArgument { field, term }));
        }
        Some(Pattern { event: self.named(&event.text, span), arguments: arguments.into_iter().collect::<Option<_>>()? })
    }

    /// A term that something is to equal, where an upper-case word is a symbol.
    fn comparand(&mut self, expr: &'a Expr, scope: &Sc<'a>) -> Option<Term> {
        if let ExprKind::Symbol(text) | ExprKind::Literal(Value::Text(text)) | ExprKind::Name(Word { text, .. }) =
            &expr.kind
        {
            self.mentions.entry_ref(text.as_str()).or_insert_with(|| expr.span.clone());
        }
        let term = self.resolved(expr, scope, |this, expr, scope, meaning| match (&expr.kind, meaning) {
            (ExprKind::Name(_), Meaning::Run(word)) if !word.quoted && is_symbol(&word.text) => {
                Some(Term::Const(Value::Text(word.text)))
            }
            (_, meaning) => this.plain_term(expr, scope, meaning),
        })?;
        Some(self.noted(term))
    }

    fn term(&mut self, expr: &'a Expr, scope: &Sc<'a>) -> Option<Term> {
        let term = self.resolved(expr, scope, Self::plain_term)?;
        Some(self.noted(term))
    }

    /// Notes the definition that `term` came from. A constant says more than its name, and may occur elsewhere too.
    fn noted(&mut self, term: Term) -> Term {
        if let Some(text) = self.last_use.take()
            && !matches!(term, Term::Const(_) | Term::Var(_))
        {
            self.uses
                .terms
                .push((term.clone(), if self.when == When::Before { format!("prev({text})") } else { text }));
        }
        term
    }

    fn plain_term(&mut self, expr: &'a Expr, scope: &Sc<'a>, meaning: Meaning<'a>) -> Option<Term> {
        let calculation = match (&expr.kind, meaning) {
            (_, Meaning::Var(var)) => return Some(Term::Var(var)),
            (_, Meaning::Field(var, field)) => return self.field(var, &field, &expr.span),
            (ExprKind::Name(_), Meaning::Run(word)) => {
                return Some(Term::Signal(self.named(&word.text, &expr.span), self.when));
            }
            (ExprKind::Literal(value), _) => return Some(Term::Const(value.clone())),
            (ExprKind::Time, _) => return Some(Term::Time(self.when)),
            (ExprKind::Symbol(word), _) => {
                if scope.names_a_value(self.files, word) {
                    let warning = expr.span.warning(format!("right of `==` or `!=`, {word} is the string \"{word}\""));
                    self.record(
                        warning.with_help(format!("for the value of that name, put it in backticks: `{word}`")),
                    );
                }
                return Some(Term::Const(Value::Text(word.clone())));
            }
            (ExprKind::Duration(seconds), _) => {
                self.has_units = true;
                return match seconds.in_units_of(self.time_unit) {
                    Some(span) if span != Time::ZERO || *seconds == Time::ZERO => Some(Term::Const(span.into())),
                    _ => self.fail(expr.span.error("this duration is out of range for the time unit")),
                };
            }
            (ExprKind::Negate(operand), _) => Term::Negate(Box::new(self.term(operand, scope)?)),
            (ExprKind::Arithmetic(op, pair), _) => self.arithmetic(*op, &pair[0], &pair[1], scope)?,
            (ExprKind::Call(function, _), Meaning::Itself) => return self.call(&function.text, expr, scope),
            (ExprKind::Call(..), Meaning::Run(word)) if !word.quoted => return self.call(&word.text, expr, scope),
            (ExprKind::Aggregate(written), _) => return self.aggregate(written.as_ref().into(), &expr.span, scope),
            (ExprKind::Subscripted(name), _) if name.arguments.is_none() => {
                return self.element(name, &expr.span, scope);
            }
            (ExprKind::Wildcard, _) => return self.fail(expr.span.error("`_` can stand only for an event's datum")),
            _ => {
                let error = expr.span.error("this is a formula, where a value is needed");
                return self.fail(error.with_help("two formulas are compared with `<->`"));
            }
        };
        self.folded(calculation, expr)
    }

    fn arithmetic(&mut self, op: Arithmetic, a: &'a Expr, b: &'a Expr, scope: &Sc<'a>) -> Option<Term> {
        let (a, b) = (self.term(a, scope), self.term(b, scope));
        Some(Term::Arithmetic(op, Box::new([a?, b?])))
    }

    fn folded(&mut self, calculation: Term, expr: &Expr) -> Option<Term> {
        let leaves = calculation.leaves();
        if leaves.iter().any(|leaf| matches!(leaf, Term::Const(value) if !value.is_number())) {
            return self.fail(expr.span.error("only numbers can be calculated with"));
        }
        if !leaves.iter().all(|leaf| matches!(leaf, Term::Const(_))) {
            return Some(calculation);
        }
        let value = calculation.value(&|_| None).map(Term::Const);
        value.or_else(|| self.fail(expr.span.error("this calculation has no result")))
    }

    /// Substitutes arguments and definitions until `expr` is neither, and passes it to `then`.
    fn resolved<T>(
        &mut self,
        expr: &'a Expr,
        scope: &Sc<'a>,
        then: impl FnOnce(&mut Self, &'a Expr, &Sc<'a>, Meaning<'a>) -> Option<T>,
    ) -> Option<T> {
        let (mut expr, mut scope) = (expr, scope.clone());
        let mut first_use = None;
        let meaning = loop {
            self.size += 1;
            if self.size > MAX_SIZE {
                return None;
            }
            if self.size == MAX_SIZE || self.depth > 2 * MAX_DEPTH {
                self.size = MAX_SIZE;
                return self.fail(expr.span.error("with its definitions expanded, this formula is too large"));
            }
            (expr, scope) = match scope.meaning(self.files, expr) {
                Err(error) => return self.fail(*error),
                Ok(Meaning::Argument(argument, scope)) => (argument, scope),
                Ok(Meaning::Definition(def, inner)) => {
                    if !self.used.iter().any(|&known| std::ptr::eq(known, def)) {
                        self.used.push(def);
                    }
                    first_use.get_or_insert((expr, scope));
                    (def.body.as_ref()?, inner)
                }
                Ok(meaning) => break meaning,
            };
        };
        self.depth += 1;
        let expanded = then(self, expr, &scope, meaning);
        self.depth -= 1;
        let first_use = first_use.filter(|_| self.size < MAX_ABBREVIATED);
        self.last_use = first_use.and_then(|(expr, scope)| wording::of_use(expr, &scope));
        expanded
    }

    fn named(&mut self, text: &str, span: &Span) -> Named {
        self.mentions.entry_ref(text).or_insert_with(|| span.clone());
        Named { id: self.names.intern(text), text: text.into() }
    }

    fn record(&mut self, diagnostic: Diagnostic) {
        if !self.diagnostics.contains(&diagnostic) {
            self.diagnostics.push(diagnostic);
        }
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.record(error);
        None
    }
}
