//! What names mean at one place in a model: constants, types, variables and data.

use std::borrow::Cow;
use std::sync::Arc;

use fedmon_acceptor::Time;
use hashbrown::HashMap;
use smol_str::SmolStr;

use super::typing::Typed;
use super::{Built, declared_twice, suggest};
use crate::model::class::{Code, Signature, Variable};
use crate::model::evaluate::Context;
use crate::model::types::{Symbols, Type, Word};
use crate::syntax::ast::{Argument, Expr, Label, Port, TypeExpr, TypeKind};

const MAX_CAPACITY: Word = 100_000;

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
    /// Parameters, a model's own constants and counters. A later one hides an earlier.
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

    pub(super) fn lookup(&self, name: &str) -> Option<Typed> {
        if let Some(position) = self.data.iter().position(|(own, _)| own == name) {
            return Some(Typed::new(Code::Datum(position), self.data[position].1.clone()));
        }
        if let Some(variable) = self.variables.iter().find(|variable| variable.name == name) {
            return variable
                .capacity
                .is_none()
                .then(|| Typed::new(Code::State(variable.offset), variable.of_type.clone()));
        }
        let own = self.constants.iter().rfind(|(own, _)| own == name).map(|(_, constant)| constant);
        let (of_type, value) = own.or_else(|| self.globals.constants.get(name))?;
        Some(Typed::new(Code::Const(*value), of_type.clone()))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        let own = self.data.iter().map(|(name, _)| name).chain(self.constants.iter().map(|(name, _)| name));
        own.chain(self.variables.iter().map(|variable| &variable.name))
            .chain(self.globals.constants.keys())
            .map(SmolStr::as_str)
    }

    /// The variable's position, if it is a queue just where `queue` says so.
    pub(super) fn variable(&self, Label { text, span }: &Label, queue: bool) -> Built<usize> {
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

    /// The value of an expression that must be known before the run.
    pub(super) fn constant(&mut self, expr: &Expr, of_type: Option<&Type>) -> Built<Constant> {
        let Typed { code, of_type, .. } = match of_type {
            Some(of_type) => Typed::new(self.converted(expr, of_type)?, of_type.clone()),
            None => self.expression(expr, None)?,
        };
        if !code.is_closed() {
            return Err(expr.span.error("this must be a constant"));
        }
        let value = code.value(&[], &mut Context::default());
        Ok((of_type, value.map_err(|trap| expr.span.error(format!("this has no value: {trap}")))?))
    }

    pub(super) fn integer(&mut self, expr: &Expr) -> Built<Word> {
        Ok(self.constant(expr, Some(&Type::INT))?.1)
    }

    pub(super) fn storage(&mut self, TypeExpr { kind, span }: &TypeExpr) -> Built<Storage> {
        let of_type = match kind {
            TypeKind::Named(name) => {
                let types = &self.globals.types;
                let unknown = || {
                    suggest(span.error(format!("there is no type `{name}`")), name, types.keys().map(SmolStr::as_str))
                };
                return types.get(name).cloned().ok_or_else(unknown);
            }
            TypeKind::Range(low, high) => match (self.integer(low)?, self.integer(high)?) {
                (low, high) if low <= high => Type::Range(low, high),
                (low, high) => return Err(span.error(format!("the range {low}..{high} is empty"))),
            },
            TypeKind::Symbols(symbols) if symbols.is_empty() => return Err(span.error("this has no symbols")),
            TypeKind::Symbols(symbols) => {
                distinct(symbols)?;
                Type::Symbols(symbols.iter().map(|symbol| self.globals.symbols.intern(&symbol.text)).collect())
            }
            TypeKind::Queue(capacity, element) => {
                let (_, capacity) = self.constant(capacity, Some(&Type::Range(1, MAX_CAPACITY)))?;
                return Ok((self.plain_type(element)?, Some(capacity as usize)));
            }
        };
        Ok((of_type, None))
    }

    pub(super) fn plain_type(&mut self, written: &TypeExpr) -> Built<Type> {
        match self.storage(written)? {
            (of_type, None) => Ok(of_type),
            _ => Err(written.span.error("only a variable can be a queue")),
        }
    }

    pub(super) fn signature(&mut self, Port { name, input, fields }: &Port) -> Built<Arc<Signature>> {
        distinct(fields.iter().map(|(name, _)| name))?;
        let fields = fields.iter().map(|(name, written)| Ok((name.text.clone(), self.plain_type(written)?)));
        let fields = fields.collect::<Built<_>>()?;
        Ok(Signature { name: name.text.clone(), input: *input, is_alert: false, fields, span: name.span.clone() }
            .into())
    }
}

pub(super) fn distinct<'a>(labels: impl IntoIterator<Item = &'a Label>) -> Built<()> {
    let mut seen = HashMap::new();
    labels.into_iter().try_for_each(|Label { text, span }| match seen.insert(text, span) {
        Some(first) => Err(declared_twice(text, first, span)),
        None => Ok(()),
    })
}

/// For each of `names`, the argument that is given for it by name or by position.
pub(super) fn arrange<'a>(
    owner: &str,
    what: &str,
    names: &[&str],
    given: &'a [Argument],
) -> Built<Vec<Option<&'a Expr>>> {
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
