//! Macro expansion from the syntax tree to a [`Formula`], which also separates terms from formulas.

use std::rc::Rc;

use super::files::Files;
use super::scope::{Meaning, Scope};
use super::wording;
use crate::formula::{Atom, Formula, Named, Pattern, PatternArgument, Term, Var, Vars, When, Window, set_of};
use crate::logic::DefinitionUses;
use crate::run::{Arithmetic, Names, Time, Value};
use crate::syntax::ast::{Argument, Comparison, Def, Expr, ExprKind, Label, Quantifier, Word};
use crate::syntax::words::{is_symbol, near_miss, operator_words};
use crate::syntax::{Diagnostic, MAX_DEPTH, Span};

/// Limits the expansion, which is exponential if each definition uses the next twice.
const MAX_SIZE: usize = 200_000;
/// Each use of a definition that reports can show by name keeps a copy of its expansion, so only
/// the first so many parts get that.
const MAX_ABBREVIATED: usize = 5_000;

/// Where each name of the run, and each string, first occurs in an assertion.
pub(super) type Mentions = hashbrown::HashMap<String, Span>;

/// Expands one assertion. `None` from any method means that an error was recorded.
pub(super) struct Expander<'a> {
    files: &'a Files,
    names: &'a Names,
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
    vars_in_scope: usize,
    in_past: bool,
    when: When,
    depth: usize,
    size: usize,
}

type Sc<'a> = Rc<Scope<'a>>;

impl<'a> Expander<'a> {
    pub(super) fn new(files: &'a Files, names: &'a Names, time_unit: Time) -> Self {
        Self {
            files,
            names,
            time_unit,
            diagnostics: Vec::new(),
            declared: Vec::new(),
            used: Vec::new(),
            uses: DefinitionUses::default(),
            last_use: None,
            mentions: Mentions::default(),
            has_units: false,
            vars_in_scope: 0,
            in_past: false,
            when: When::Now,
            depth: 0,
            size: 0,
        }
    }

    pub(super) fn formula(&mut self, expr: &'a Expr, scope: &Sc<'a>) -> Option<Formula> {
        let formula = self.resolved(expr, scope, |this, expr, scope, meaning| {
            let (future, past) = match &expr.kind {
                ExprKind::Unary(op, ..) => (op.is_future(), op.is_past()),
                ExprKind::Binary(op, ..) => (op.is_future(), op.is_past()),
                _ => (false, false),
            };
            if future && this.in_past {
                let error = expr.span.error("a future operator cannot stand inside a past one");
                let help = "look forward from the earlier step instead, as in `always (a -> eventually b)`";
                return this.fail(error.with_help(help));
            }
            let outside = this.in_past;
            this.in_past |= past;
            let formula = this.plain_formula(expr, scope, meaning);
            this.in_past = outside;
            formula
        })?;
        self.uses.formulas.extend(self.last_use.take().map(|text| (formula.clone(), text)));
        Some(formula)
    }

    fn plain_formula(&mut self, expr: &'a Expr, scope: &Sc<'a>, meaning: Meaning<'a>) -> Option<Formula> {
        Some(match (&expr.kind, meaning) {
            (ExprKind::Literal(Value::Bool(truth)), _) => Formula::Const(*truth),
            (ExprKind::Name(_), Meaning::Run(word)) => Formula::Atom(Atom::Name(self.named(&word.text, &expr.span))),
            (ExprKind::Call(_, arguments), Meaning::Run(word)) if arguments.iter().any(|a| a.value.is_formula()) => {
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
                Formula::Atom(Atom::Event(self.pattern(&word, &expr.span, arguments, scope)?))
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
            (ExprKind::Unary(op, _, operand), _) => {
                let (window, operand) = (self.window(expr, scope), self.formula(operand, scope));
                Formula::Unary(*op, window?, Box::new(operand?))
            }
            (ExprKind::Binary(op, _, pair), _) => {
                let window = self.window(expr, scope);
                let (left, right) = (self.formula(&pair[0], scope), self.formula(&pair[1], scope));
                Formula::Binary(*op, window?, Box::new([left?, right?]))
            }
            (ExprKind::Quantified(quantifier, labels, body), _) => self.quantified(*quantifier, labels, body, scope)?,
            (_, meaning) => match self.plain_term(expr, scope, meaning)? {
                term @ (Term::Var(_) | Term::Signal(..)) => Formula::Atom(Atom::Truth(term)),
                _ => {
                    let error = expr.span.error("this is a value, where a formula is needed");
                    return self.fail(error.with_help("compare it with something, as in `x + 1 > 0`"));
                }
            },
        })
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        labels: &[Label],
        body: &'a Expr,
        scope: &Sc<'a>,
    ) -> Option<Formula> {
        let mut labels: Vec<_> = labels.iter().collect();
        for (at, label) in labels.iter().enumerate() {
            if labels[..at].iter().any(|earlier| earlier.text == label.text) {
                return self.fail(label.span.error(format!("`{}` is quantified twice", label.text)));
            }
            if self.vars_in_scope + at >= Vars::BITS as usize {
                return self.fail(label.span.error(format!("more than {} variables are in scope", Vars::BITS)));
            }
        }
        let (mut vars, mut formula) = self.under(&labels, body, scope)?;
        let order = binding_order(&vars, &formula);
        if !order.is_sorted() {
            labels = order.iter().map(|&at| labels[at]).collect();
            (vars, formula) = self.under(&labels, body, scope)?;
        }
        self.declared.extend(vars.iter().cloned().zip(labels.iter().map(|label| label.span.clone())));
        Some(Formula::Quantified(quantifier, vars, Box::new(formula)))
    }

    fn under(&mut self, labels: &[&Label], body: &'a Expr, scope: &Sc<'a>) -> Option<(Vec<Var>, Formula)> {
        let declare = |(level, label): (usize, &&Label)| Var { level, name: label.text.clone() };
        let vars: Vec<_> = (self.vars_in_scope..).zip(labels).map(declare).collect();
        self.vars_in_scope += vars.len();
        let body = self.formula(body, &scope.with_vars(&vars));
        self.vars_in_scope -= vars.len();
        Some((vars, body?))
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
            (ExprKind::Call(function, _), Meaning::Itself) => match (function.text.as_str(), &expr.operands()[..]) {
                ("prev", [operand]) => return self.before(operand, scope),
                ("abs", [operand]) => Term::Abs(Box::new(self.term(operand, scope)?)),
                ("min", [a, b]) => self.arithmetic(Arithmetic::Min, a, b, scope)?,
                ("max", [a, b]) => self.arithmetic(Arithmetic::Max, a, b, scope)?,
                (name @ ("min" | "max"), _) => return self.fail(expr.span.error(format!("`{name}` takes two values"))),
                (name, _) => return self.fail(expr.span.error(format!("`{name}` takes one value"))),
            },
            (ExprKind::Wildcard, _) => return self.fail(expr.span.error("`_` can stand only for an event's datum")),
            (ExprKind::Call(..), _) => {
                let error = expr.span.error("an event pattern is a formula, where a value is needed");
                let help = "the functions are prev, abs, min and max; to use an event's datum, write `exists x: e(x) and x > 0`";
                return self.fail(error.with_help(help));
            }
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

    fn before(&mut self, operand: &'a Expr, scope: &Sc<'a>) -> Option<Term> {
        if self.when == When::Before {
            let error = operand.span.error("`prev` cannot stand inside `prev`");
            return self.fail(error.with_help("to look further back, use `previously`"));
        }
        self.when = When::Before;
        let term = self.term(operand, scope);
        self.when = When::Now;
        term
    }

    fn window(&mut self, expr: &'a Expr, scope: &Sc<'a>) -> Option<Window> {
        let Some([first, second]) = expr.bounds() else {
            return Some(Window::ALL);
        };
        let (lower, upper) = (self.bound(first, scope), self.bound(second, scope));
        match (lower?, upper?) {
            (None, _) => self.fail(first.span.error("a lower bound must be finite")),
            (Some(lower), Some(upper)) if lower > upper => self.fail(
                first.span.to(&second.span).error(format!("the lower bound {lower} is above the upper bound {upper}")),
            ),
            (Some(lower), upper) => Some(Window { lower, upper }),
        }
    }

    /// The inner `None` is `inf`.
    fn bound(&mut self, expr: &'a Expr, scope: &Sc<'a>) -> Option<Option<Time>> {
        let Term::Const(value) = self.term(expr, scope)? else {
            let error = expr.span.error("a time bound must be a constant");
            return self.fail(error.with_help("write a number, a duration such as `500ms`, or a `def` of one"));
        };
        match value.to_string().parse::<Time>() {
            _ if value == Value::Float(f64::INFINITY) => Some(None),
            Ok(bound) if bound >= Time::ZERO => Some(Some(bound)),
            _ => self.fail(expr.span.error(format!("a time bound must be from 0 to 10^27, not {value}"))),
        }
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

/// Positions in `vars`, so that a variable that gets its value by an equality
/// comes after the variables that this needs.
fn binding_order(vars: &[Var], body: &Formula) -> Vec<usize> {
    let events = body.atoms().filter(|atom| matches!(atom, Atom::Event(_)));
    let in_patterns = events.fold(0, |set, atom| set | atom.binds());
    let needs = |var: &Var| {
        let own = Term::Var(var.clone());
        body.atoms().fold(0, |set, atom| match atom {
            Atom::Compare(Comparison::Eq, a, b) if *a == own || *b == own => {
                let other = if *a == own { b } else { a };
                let mutual = matches!(other, Term::Var(_)) && in_patterns & own.vars() != 0;
                if mutual { set } else { set | other.vars() & !own.vars() }
            }
            _ => set,
        })
    };
    let needs: Vec<Vars> = vars.iter().map(needs).collect();
    let mut unplaced = set_of(vars);
    let mut order = Vec::new();
    let remaining = |unplaced: Vars| (0..vars.len()).filter(move |&at| unplaced >> vars[at].level & 1 == 1);
    while let Some(at) = remaining(unplaced).min_by_key(|&at| needs[at] & unplaced != 0) {
        unplaced &= !(1 << vars[at].level);
        order.push(at);
    }
    order
}
