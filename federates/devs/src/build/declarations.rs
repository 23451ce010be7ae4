//! Resolves declarations: constant expressions, types and port signatures.

use std::sync::Arc;

use smol_str::SmolStr;

use super::scope::{Constant, Scope, Storage, check_distinct};
use super::typing::Typed;
use super::{BuildResult, suggest};
use crate::model::class::Signature;
use crate::model::evaluate::Context;
use crate::model::types::{Type, Word};
use crate::syntax::ast::{Expr, Port, TypeExpr, TypeKind};

const MAX_CAPACITY: Word = 100_000;

impl Scope<'_> {
    /// The value of an expression that must be known before the run.
    pub(super) fn constant(&mut self, expr: &Expr, of_type: Option<&Type>) -> BuildResult<Constant> {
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

    pub(super) fn integer(&mut self, expr: &Expr) -> BuildResult<Word> {
        Ok(self.constant(expr, Some(&Type::INT))?.1)
    }

    pub(super) fn storage(&mut self, TypeExpr { kind, span }: &TypeExpr) -> BuildResult<Storage> {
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
                check_distinct(symbols)?;
                Type::Symbols(symbols.iter().map(|symbol| self.globals.symbols.intern(&symbol.text)).collect())
            }
            TypeKind::Queue(capacity, element) => {
                let (_, capacity) = self.constant(capacity, Some(&Type::Range(1, MAX_CAPACITY)))?;
                return Ok((self.plain_type(element)?, Some(capacity as usize)));
            }
        };
        Ok((of_type, None))
    }

    pub(super) fn plain_type(&mut self, written: &TypeExpr) -> BuildResult<Type> {
        match self.storage(written)? {
            (of_type, None) => Ok(of_type),
            _ => Err(written.span.error("only a variable can be a queue")),
        }
    }

    pub(super) fn signature(&mut self, Port { name, input, fields }: &Port) -> BuildResult<Arc<Signature>> {
        check_distinct(fields.iter().map(|(name, _)| name))?;
        let fields = fields.iter().map(|(name, written)| Ok((name.text.clone(), self.plain_type(written)?)));
        let fields = fields.collect::<BuildResult<_>>()?;
        Ok(Signature { name: name.text.clone(), input: *input, is_alert: false, fields, span: name.span.clone() }
            .into())
    }
}
