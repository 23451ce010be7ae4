//! Name resolution for constants, types, variables and message data.

use std::borrow::Cow;

use fedmon_acceptor::Time;
use hashbrown::HashMap;
use smol_str::SmolStr;

use super::{BuildResult, declared_twice, suggest};
use crate::model::class::{Code, Variable};
use crate::model::types::{Symbols, Type, Word};
use crate::syntax::ast::{Argument, Expr, Label};

pub(super) type Constant = (Type, Word);
/// A type, and for a queue of it the capacity.
pub(super) type Storage = (Type, Option<usize>);

pub(super) struct Globals {
    pub(super) constants: HashMap<SmolStr, Constant>,
    pub(super) types: HashMap<SmolStr, Storage>,
    pub(super) symbols: Symbols,
    pub(super) time_unit: Time,
}

impl Globals {
    pub(super) fn new(time_unit: Time) -> Self {
        let built_in = [("bool", Type::Bool), ("int", Type::INT), ("real", Type::Real)];
        let types = built_in.into_iter().map(|(name, of_type)| (name.into(), (of_type, None))).collect();
        Self { constants: HashMap::new(), types, symbols: Symbols::default(), time_unit }
    }
}

pub(super) struct Scope<'a> {
    pub(super) globals: &'a mut Globals,
    /// Parameters, a model's own constants and counters. A later one shadows an earlier one.
    pub(super) constants: Cow<'a, [(SmolStr, Constant)]>,
    pub(super) variables: &'a [Variable],
    /// The data of the message that a rule takes.
    pub(super) data: &'a [(SmolStr, Type)],
}

impl<'a> Scope<'a> {
    pub(super) fn new(globals: &'a mut Globals) -> Self {
        Self::with(globals, &[])
    }

    pub(super) fn with(globals: &'a mut Globals, constants: &'a [(SmolStr, Constant)]) -> Self {
        Self { globals, constants: constants.into(), variables: &[], data: &[] }
    }

    pub(super) fn lookup(&self, name: &str) -> Option<(Code, Type)> {
        if let Some(position) = self.data.iter().position(|(declared, _)| declared == name) {
            return Some((Code::Datum(position), self.data[position].1.clone()));
        }
        if let Some(variable) = self.variables.iter().find(|variable| variable.name == name) {
            return variable.capacity.is_none().then(|| (Code::State(variable.offset), variable.of_type.clone()));
        }
        let local = self.constants.iter().rfind(|(declared, _)| declared == name).map(|(_, constant)| constant);
        let (of_type, value) = local.or_else(|| self.globals.constants.get(name))?;
        Some((Code::Const(*value), of_type.clone()))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        let local = self.data.iter().map(|(name, _)| name).chain(self.constants.iter().map(|(name, _)| name));
        local
            .chain(self.variables.iter().map(|variable| &variable.name))
            .chain(self.globals.constants.keys())
            .map(SmolStr::as_str)
    }

    /// The variable's index. It must be a queue if and only if `queue` is set.
    pub(super) fn variable(&self, Label { text, span }: &Label, queue: bool) -> BuildResult<usize> {
        match self.variables.iter().position(|variable| variable.name == *text) {
            Some(position) if self.variables[position].capacity.is_some() == queue => Ok(position),
            Some(_) if queue => Err(span.error(format!("`{text}` is not a queue"))),
            Some(_) => Err(span.error(format!("`{text}` is a queue")).with_help("it has push, pop, sort and clear")),
            None if self.lookup(text).is_some() => Err(span.error(format!("`{text}` is not a variable"))),
            None => {
                let fault =
                    span.error(format!("this model has no {} `{text}`", if queue { "queue" } else { "variable" }));
                Err(suggest(fault, text, self.variables.iter().map(|variable| variable.name.as_str())))
            }
        }
    }
}

pub(super) fn check_distinct<'a>(labels: impl IntoIterator<Item = &'a Label>) -> BuildResult<()> {
    let mut seen = HashMap::new();
    labels.into_iter().try_for_each(|Label { text, span }| match seen.insert(text, span) {
        Some(first) => Err(declared_twice(text, first, span)),
        None => Ok(()),
    })
}

/// For each of `names`, the argument that is given for it by name or by position.
pub(super) fn match_arguments<'a>(
    owner: &str,
    what: &str,
    names: &[&str],
    given: &'a [Argument],
) -> BuildResult<Vec<Option<&'a Expr>>> {
    let mut arranged = vec![None; names.len()];
    for (position, Argument { name, value }) in given.iter().enumerate() {
        let position = match name {
            Some(Label { text, span }) => names.iter().position(|name| name == text).ok_or_else(|| {
                suggest(span.error(format!("`{owner}` has no {what} `{text}`")), text, names.iter().copied())
            })?,
            None if position < names.len() => position,
            None => {
                let plural = if names.len() == 1 { "" } else { "s" };
                return Err(value.span.error(format!("`{owner}` has {} {what}{plural}", names.len())));
            }
        };
        if arranged[position].replace(value).is_some() {
            return Err(value.span.error(format!("`{}` is given twice", names[position])));
        }
    }
    Ok(arranged)
}
