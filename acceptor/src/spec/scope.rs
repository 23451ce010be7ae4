//! What a name in a formula refers to: a quantified variable, an argument, a
//! definition, or something in the run.

use std::rc::Rc;

use smol_str::SmolStr;

use super::files::Files;
use crate::formula::Var;
use crate::syntax::ast::{Argument, Def, Expr, ExprKind, Word};
use crate::syntax::words::FUNCTIONS;
use crate::syntax::{Diagnostic, Span};

#[derive(Clone)]
pub(super) struct Scope<'a> {
    file: usize,
    locals: Vec<(SmolStr, Local<'a>)>,
    /// The definitions being expanded, to catch one that uses itself.
    callers: Vec<&'a Def>,
}

#[derive(Clone)]
enum Local<'a> {
    Var(Var),
    /// Passed by name, since only its use says whether it is a term or a formula.
    Argument(&'a Expr, Rc<Scope<'a>>),
}

pub(super) enum Meaning<'a> {
    /// A literal, an operator or a built-in function: nothing to look up.
    Itself,
    Var(Var),
    /// A name of the run, or with arguments an event pattern.
    Run(Word),
    /// A field of the instance that a variable names.
    Field(Var, SmolStr),
    Argument(&'a Expr, Rc<Scope<'a>>),
    /// The definition, and the scope of its body.
    Definition(&'a Def, Rc<Scope<'a>>),
}

impl<'a> Scope<'a> {
    pub(super) fn of_file(file: usize) -> Rc<Self> {
        Rc::new(Self { file, locals: Vec::new(), callers: Vec::new() })
    }

    pub(super) fn with_vars(&self, vars: &[Var]) -> Rc<Self> {
        let mut inner = self.clone();
        inner.locals.extend(vars.iter().map(|var| (var.name.clone(), Local::Var(var.clone()))));
        Rc::new(inner)
    }

    fn local(&self, name: &str) -> Option<&Local<'a>> {
        self.locals.iter().rev().find(|(text, _)| text == name).map(|(_, local)| local)
    }

    /// What is given for the parameter `name`, and the scope that it was written in.
    pub(super) fn argument(&self, name: &str) -> Option<(&'a Expr, &Self)> {
        match self.local(name)? {
            Local::Argument(argument, scope) => Some((argument, scope)),
            Local::Var(_) => None,
        }
    }

    /// Whether `name` stands for a value here, so that a symbol spelled like it is suspect.
    pub(super) fn names_a_value(&self, files: &Files, name: &str) -> bool {
        let is_value = |def: &Def| {
            let kind = def.body.as_ref().map(|body| &body.kind);
            matches!(
                kind,
                Some(ExprKind::Literal(_) | ExprKind::Duration(_) | ExprKind::Negate(_) | ExprKind::Arithmetic(..))
            )
        };
        self.local(name).is_some() || files.definitions(self.file, name).iter().any(|(_, def)| is_value(def))
    }

    pub(super) fn meaning(self: &Rc<Self>, files: &'a Files, expr: &'a Expr) -> Result<Meaning<'a>, Box<Diagnostic>> {
        let (word, arguments) = match &expr.kind {
            ExprKind::Name(word) => (word, None),
            ExprKind::Call(word, arguments) => (word, Some(arguments.as_slice())),
            _ => return Ok(Meaning::Itself),
        };
        match (self.local(&word.text), arguments) {
            (Some(Local::Var(var)), None) => return Ok(Meaning::Var(var.clone())),
            (Some(Local::Argument(argument, scope)), None) => return Ok(Meaning::Argument(argument, scope.clone())),
            _ => {}
        }
        let (word, file) = match self.in_full(word, &expr.span)? {
            (Meaning::Run(word), file) => (word, file),
            (_, _) if arguments.is_some() => {
                return Err(expr.span.error(format!("`{}` is a field, so it has no data", word.text)).into());
            }
            (field, _) => return Ok(field),
        };
        match files.definitions(file, &word.text)[..] {
            [] if arguments.is_some() && !word.quoted && FUNCTIONS.contains(&word.text.as_str()) => Ok(Meaning::Itself),
            [] => Ok(Meaning::Run(word)),
            [(file, def)] => self.call(expr, file, def, arguments.unwrap_or_default()),
            [(_, first), (_, second), ..] => {
                let [first, second] = [first, second].map(|def| def.name.span.source.name());
                Err(expr.span.error(format!("`{}` is defined in both {first} and {second}", word.text)).into())
            }
        }
    }

    /// The name of the run or the field that `word` spells, with the file in which it may be defined.
    pub(super) fn in_full(&self, word: &Word, span: &Span) -> Result<(Meaning<'a>, usize), Box<Diagnostic>> {
        let Some((word, scope)) = self.substitute(word) else {
            return Err(span.error(format!("the parameter in `{}` must be given a plain name", word.text)).into());
        };
        if let Some((head, field)) = word.text.split_once('.')
            && let Some(Local::Var(var)) = scope.local(head)
            && var.kind().is_some()
        {
            return Ok((Meaning::Field(var.clone(), field.into()), scope.file));
        }
        Ok((Meaning::Run(word), scope.file))
    }

    /// Replaces a parameter that starts the word, as in `queue.length` or
    /// `request(id: i)`, and says in which scope the result was written.
    fn substitute(&self, word: &Word) -> Option<(Word, &Self)> {
        let head = word.text.split(['.', '[']).next().unwrap_or_default();
        let Some(Local::Argument(argument, scope)) = self.local(head) else {
            return Some((word.clone(), self));
        };
        let ExprKind::Name(given) = &argument.kind else {
            return None;
        };
        let (given, scope) = scope.substitute(given)?;
        let text = format!("{}{}", given.text, &word.text[head.len()..]).into();
        Some((Word { text, quoted: given.quoted }, scope))
    }

    fn call(
        self: &Rc<Self>,
        expr: &Expr,
        file: usize,
        def: &'a Def,
        arguments: &'a [Argument],
    ) -> Result<Meaning<'a>, Box<Diagnostic>> {
        let name = &def.name.text;
        if self.callers.iter().any(|&caller| std::ptr::eq(caller, def)) {
            return Err(expr.span.error(format!("`{name}` is defined in terms of itself")).into());
        }
        let fits = arguments.len() == def.params.len() && arguments.iter().all(|a| a.field.is_none());
        if !fits && def.body.is_some() {
            let params: Vec<_> = def.params.iter().map(|param| param.text.as_str()).collect();
            let message = match params.len() {
                0 => format!("the definition `{name}` takes no arguments"),
                _ => format!("the definition `{name}` takes, by position: {}", params.join(", ")),
            };
            return Err(expr.span.error(message).into());
        }
        let given = arguments.iter().map(|argument| Local::Argument(&argument.value, self.clone()));
        let locals = def.params.iter().map(|param| param.text.clone()).zip(given).collect();
        let callers = self.callers.iter().copied().chain([def]).collect();
        Ok(Meaning::Definition(def, Rc::new(Self { file, locals, callers })))
    }
}
