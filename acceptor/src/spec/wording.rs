//! Parts of a file as their author wrote them, on one line and without comments.

use super::scope::Scope;
use crate::syntax::ast::{Def, Expr, ExprKind};
use crate::syntax::{Span, pieces};

/// A longer use of a definition is no help to a reader.
const MAX_USE_BYTES: usize = 200;

pub(super) fn written(span: &Span) -> String {
    pieces(span.text()).concat()
}

/// A definition's head and its body.
pub(super) fn definition(def: &Def) -> (String, String) {
    let params: Vec<_> = def.params.iter().map(|param| param.span.text()).collect();
    let name = def.name.span.text();
    let head = if params.is_empty() { name.into() } else { format!("{name}({})", params.join(", ")) };
    (head, def.body.as_ref().map_or(String::new(), |body| written(&body.span)))
}

/// A use of a definition, with the arguments of enclosing definitions in place of their parameters.
pub(super) fn of_use(expr: &Expr, scope: &Scope) -> Option<String> {
    let mut pieces = pieces(expr.span.text());
    if expr.parenthesized {
        while pieces.first().is_some_and(|first| first == "(" || first == " ") {
            if pieces.remove(0) == "(" {
                pieces.truncate(pieces.iter().rposition(|piece| piece == ")")?);
            }
        }
    }
    let mut text = String::new();
    for (at, piece) in pieces.iter().enumerate() {
        let head = piece.split(['.', '[']).next().unwrap_or_default();
        let is_label = pieces.get(at + 1).is_some_and(|next| next == ":");
        match scope.argument(head).filter(|_| !is_label) {
            Some((argument, outer)) => {
                let is_simple = argument.operands().is_empty() || matches!(argument.kind, ExprKind::Call(..));
                let given = of_use(argument, outer)?;
                text += &if is_simple || pieces.len() == 1 { given } else { format!("({given})") };
                text += &piece[head.len()..];
            }
            None => text += piece,
        }
        if text.len() > MAX_USE_BYTES {
            return None;
        }
    }
    Some(text.trim().into())
}
