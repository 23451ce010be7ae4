//! Expressions, by precedence climbing. The levels are those of assertions.

use fedmon_acceptor::Value;
use fedmon_acceptor::internal::Arithmetic;

use super::ast::{Argument, Comparison, Expr, ExprKind, Logic, Operator};
use super::cursor::{Cursor, Parsed};
use super::tokens::TokenKind;

const IMPLICATION: u8 = 1;
const COMPARISON: u8 = 4;
const SUM: u8 = 5;
const OPERAND: u8 = 7;

fn infix(sign: &str) -> Option<(Operator, u8)> {
    Some(match sign {
        "<->" => (Operator::Logic(Logic::Iff), 0),
        "xor" => (Operator::Logic(Logic::Xor), 0),
        "->" => (Operator::Logic(Logic::Implies), IMPLICATION),
        "or" => (Operator::Logic(Logic::Or), 2),
        "and" => (Operator::Logic(Logic::And), 3),
        "==" | "=" => (Operator::Compare(Comparison::Eq), COMPARISON),
        "!=" => (Operator::Compare(Comparison::Ne), COMPARISON),
        "<" => (Operator::Compare(Comparison::Lt), COMPARISON),
        "<=" => (Operator::Compare(Comparison::Le), COMPARISON),
        ">" => (Operator::Compare(Comparison::Gt), COMPARISON),
        ">=" => (Operator::Compare(Comparison::Ge), COMPARISON),
        "+" => (Operator::Arithmetic(Arithmetic::Add), SUM),
        "-" => (Operator::Arithmetic(Arithmetic::Sub), SUM),
        "*" => (Operator::Arithmetic(Arithmetic::Mul), 6),
        "/" => (Operator::Arithmetic(Arithmetic::Div), 6),
        "%" => (Operator::Arithmetic(Arithmetic::Rem), 6),
        _ => return None,
    })
}

impl Cursor<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.binding_at(0)
    }

    /// An expression with no comparison at its top, so that a `=` may follow.
    pub(super) fn sum(&mut self) -> Parsed<Expr> {
        self.binding_at(SUM)
    }

    fn binding_at(&mut self, least: u8) -> Parsed<Expr> {
        let (start, depth) = (self.at, self.depth);
        self.descend()?;
        let mut left = self.operand()?;
        let mut compared = false;
        while let TokenKind::Sign(sign) = self.peek().kind
            && let Some((operator, level)) = infix(sign).filter(|&(_, level)| level >= least)
        {
            if std::mem::replace(&mut compared, level == COMPARISON) && level == COMPARISON {
                return Err(self.peek().span.error("comparisons do not chain").with_help("write `a < b and b < c`"));
            }
            self.at += 1;
            self.descend()?;
            let right = self.binding_at(level + u8::from(level != IMPLICATION))?;
            left = Expr { kind: ExprKind::Binary(operator, Box::new([left, right])), span: self.since(start) };
        }
        self.depth = depth;
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let start = self.at;
        if matches!(self.peek().kind, TokenKind::Word(_)) {
            return Ok(Expr { kind: self.named()?, span: self.since(start) });
        }
        self.at += 1;
        let kind = match &self.tokens[start].kind {
            TokenKind::Literal(value) => ExprKind::Literal(value.clone()),
            TokenKind::Duration(seconds) => ExprKind::Duration(*seconds),
            TokenKind::Sign(truth @ ("true" | "false")) => ExprKind::Literal(Value::Bool(*truth == "true")),
            TokenKind::Sign("inf") => ExprKind::Literal(Value::Float(f64::INFINITY)),
            TokenKind::Sign("time") => ExprKind::Time,
            TokenKind::Sign("not") => ExprKind::Not(self.binding_at(COMPARISON)?.into()),
            TokenKind::Sign("-") => ExprKind::Negate(self.binding_at(OPERAND)?.into()),
            TokenKind::Sign("[") => ExprKind::List(self.list("]", Self::expression)?),
            TokenKind::Sign("(") => {
                let inner = self.expression()?;
                self.expect(")")?;
                inner.kind
            }
            TokenKind::Sign("if") => {
                let condition = self.expression()?;
                self.expect("then")?;
                let yes = self.expression()?;
                self.expect("else")?;
                ExprKind::Choice(Box::new([condition, yes, self.expression()?]))
            }
            _ => {
                self.at = start;
                return Err(self.expected("a value"));
            }
        };
        Ok(Expr { kind, span: self.since(start) })
    }

    fn named(&mut self) -> Parsed<ExprKind> {
        let name = self.label("a name")?;
        Ok(if self.eat("(") {
            ExprKind::Call(name, self.arguments()?)
        } else if self.eat(".") {
            ExprKind::Member(name, self.label("`length`, `first` or `last`")?)
        } else if self.eat("[") {
            let position = self.expression()?;
            self.expect("]")?;
            ExprKind::Element(name, position.into())
        } else {
            ExprKind::Name(name.text)
        })
    }

    /// After the opening parenthesis. A name is given as `id: 7` or `id = 7`.
    pub(super) fn arguments(&mut self) -> Parsed<Vec<Argument>> {
        self.list(")", |this| {
            let named =
                matches!(this.peek().kind, TokenKind::Word(_)) && (this.is_sign(1, ":") || this.is_sign(1, "="));
            let name = named.then(|| this.label("a name")).transpose()?;
            this.at += usize::from(named);
            Ok(Argument { name, value: this.expression()? })
        })
    }
}
