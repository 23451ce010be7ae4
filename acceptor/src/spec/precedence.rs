//! Warns of an `always` or a `never` that binds more tightly than its author probably meant.

use crate::syntax::Diagnostic;
use crate::syntax::ast::{Binary, Expr, ExprKind, Unary};

fn is_plain(expr: &Expr) -> bool {
    match expr.kind {
        ExprKind::Unary(op, ..) if op.is_future() => false,
        ExprKind::Binary(op, ..) if op.is_future() => false,
        _ => expr.operands().into_iter().all(is_plain),
    }
}

/// `always a -> b` is `(always a) -> b`, and `never a or b` speaks of b at step 0 alone.
pub(super) fn warn_of_precedence(expr: &Expr, found: &mut Vec<Diagnostic>) {
    let head = match &expr.kind {
        ExprKind::Binary(Binary::Implies, _, pair) => Some((&pair[0], "a -> b")),
        ExprKind::Junction(junction, operands) if operands[1..].iter().all(is_plain) => {
            Some((&operands[0], if junction.decisive() { "a or b" } else { "a and b" }))
        }
        _ => None,
    };
    if let Some((mut first, whole)) = head {
        while let (ExprKind::Junction(_, operands), false) = (&first.kind, first.parenthesized) {
            first = &operands[0];
        }
        if let (ExprKind::Unary(op @ (Unary::Always | Unary::Never), _, operand), false) =
            (&first.kind, first.parenthesized)
            && !matches!(operand.kind, ExprKind::Unary(op, ..) if op.is_future())
            && !matches!(operand.kind, ExprKind::Binary(..) | ExprKind::Junction(..))
            && found.last().is_none_or(|last| last.bytes() != first.span.bytes)
        {
            let (word, (left, rest)) = (if *op == Unary::Always { "always" } else { "never" }, whole.split_at(1));
            let warning = first.span.warning(format!(
                "`{word}` reaches only as far as this, not over the `{}`",
                rest[1..].trim_end_matches(" b")
            ));
            found.push(
                warning.with_help(format!("write `{word} ({whole})`; or `({word} {left}){rest}` if that is meant")),
            );
        }
    }
    expr.operands().into_iter().for_each(|operand| warn_of_precedence(operand, found));
}
