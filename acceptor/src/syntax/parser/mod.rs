//! Tokens to a tree, by precedence climbing. Each item is parsed on its own, so
//! one fault does not hide the next.

mod bounds;
mod items;
mod names;
mod ranges;

use super::ast::{Comparison, Expr, ExprKind, Item, Label, Level, Unary};
use super::diagnostic::{Diagnostic, Source, Span};
use super::lexer::TokenKind;
use super::tokens::{Token, tokens};
use super::words::{Keyword, is_symbol, near_miss, operator_words, starts_word};
use crate::run::{Arithmetic, Value};

/// Formulas are walked by recursion, so their depth has a limit.
pub(crate) const MAX_DEPTH: usize = 200;

type Parsed<T> = Result<T, Box<Diagnostic>>;

pub(crate) fn parse(source: &Source, diagnostics: &mut Vec<Diagnostic>) -> Vec<Item> {
    let tokens = tokens(source);
    let mut items = Vec::new();
    for tokens in tokens.chunk_by(|_, next| !starts_item(next)) {
        let mut parser = Parser { tokens, at: 0, depth: 0 };
        while parser.peek().is_some() {
            if let Err(error) = parser.item(&mut items) {
                diagnostics.push(*error);
                parser.recover();
            }
        }
    }
    items
}

fn starts_item(token: &Token) -> bool {
    matches!(token.kind, TokenKind::Keyword(Keyword::Assert | Keyword::Def | Keyword::Import))
}

fn is_word(token: &Token) -> bool {
    token.span.text().starts_with(starts_word)
}

fn expr(kind: ExprKind, span: Span) -> Expr {
    Expr { kind, span, parenthesized: false }
}

struct Parser<'a> {
    /// One item; never empty.
    tokens: &'a [Token],
    at: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    /// An expression whose operators all bind at `least` or tighter.
    fn expression(&mut self, least: Level) -> Parsed<Expr> {
        let depth = self.depth;
        self.descend()?;
        let mut left = self.operand()?;
        loop {
            left = match self.keyword().and_then(|keyword| Some((keyword, infix_level(keyword)?))) {
                Some((keyword, level)) if level >= least => self.infix(left, keyword, level)?,
                None if least <= Level::Comparison && self.is_at_test() => self.test(left)?,
                _ => break,
            };
        }
        self.depth = depth;
        Ok(left)
    }

    fn infix(&mut self, left: Expr, operator: Keyword, level: Level) -> Parsed<Expr> {
        self.descend()?;
        let start = left.span.clone();
        self.at += 1;
        let kind = match operator {
            Keyword::Junction(junction) => {
                let mut operands = vec![left, self.expression(level.tighter())?];
                while self.eat(operator) {
                    operands.push(self.expression(level.tighter())?);
                }
                ExprKind::Junction(junction, operands)
            }
            Keyword::Binary(binary) => {
                let bounds = self.bounds(binary.takes_bounds())?;
                let groups_left = level == Level::Equivalence;
                let right = self.expression(if groups_left { level.tighter() } else { level })?;
                ExprKind::Binary(binary, bounds, Box::new([left, right]))
            }
            Keyword::Compare(comparison) => {
                if matches!(left.kind, ExprKind::Compare(..)) && !left.parenthesized {
                    let error = self.last().error("comparisons do not chain");
                    return Err(error.with_help("write `a < b and b < c`").into());
                }
                ExprKind::Compare(comparison, Box::new([left, self.comparand(comparison)?]))
            }
            Keyword::Arithmetic(op) => ExprKind::Arithmetic(op, Box::new([left, self.expression(level.tighter())?])),
            _ => return Err(self.expected("an operator")),
        };
        Ok(expr(kind, start.to(self.last())))
    }

    fn comparand(&mut self, comparison: Comparison) -> Parsed<Expr> {
        let equality = matches!(comparison, Comparison::Eq | Comparison::Ne);
        let Some(token) = self.peek().filter(|token| equality && is_symbol(token.span.text())) else {
            return self.expression(Level::Sum);
        };
        self.at += 1;
        let word = token.span.text();
        if matches!(self.keyword(), Some(Keyword::Arithmetic(_) | Keyword::Open)) {
            let error = token.span.error(format!("right of `==` or `!=`, {word} is a symbol, not a number"));
            return Err(error.with_help(format!("for the name, put it in backticks: `{word}`")).into());
        }
        Ok(expr(ExprKind::Symbol(word.into()), token.span.clone()))
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let token = self.peek().ok_or_else(|| self.expected("a formula"))?;
        self.at += 1;
        match token.span.text() {
            "weak" if self.eat(Keyword::Unary(Unary::Next)) => return self.prefixed(token, vec![Unary::WeakNext]),
            "at" if self.eat_word("end") => return self.prefixed(token, vec![Unary::AtEnd]),
            _ => {}
        }
        let kind = match &token.kind {
            TokenKind::Literal(value) => ExprKind::Literal(value.clone()),
            TokenKind::Duration(seconds) => ExprKind::Duration(*seconds),
            TokenKind::Name(word) => self.name_or_call(word.clone())?,
            TokenKind::Keyword(Keyword::OperatorRow) => {
                return self.prefixed(token, token.span.text().chars().filter_map(letter).collect());
            }
            TokenKind::Keyword(Keyword::Unary(unary)) => return self.prefixed(token, vec![*unary]),
            TokenKind::Keyword(Keyword::Quantifier(quantifier)) => self.quantified(*quantifier)?,
            TokenKind::Keyword(Keyword::Bool(truth)) => ExprKind::Literal(Value::Bool(*truth)),
            TokenKind::Keyword(Keyword::Infinity) => ExprKind::Literal(Value::Float(f64::INFINITY)),
            TokenKind::Keyword(Keyword::Time) => ExprKind::Time,
            TokenKind::Keyword(Keyword::Wildcard) => ExprKind::Wildcard,
            TokenKind::Keyword(Keyword::Arithmetic(Arithmetic::Sub)) => {
                ExprKind::Negate(Box::new(self.expression(Level::Operand)?))
            }
            TokenKind::Keyword(Keyword::Open) => {
                let inner = self.expression(Level::Quantifier)?;
                self.close(token)?;
                return Ok(Expr { kind: inner.kind, span: token.span.to(self.last()), parenthesized: true });
            }
            TokenKind::Keyword(_) | TokenKind::LineEnd | TokenKind::Invalid(_) => {
                self.at -= 1;
                return Err(self.expected("a formula"));
            }
        };
        Ok(expr(kind, token.span.to(self.last())))
    }

    /// One or more unary operators. Bounds belong to the last.
    fn prefixed(&mut self, token: &Token, operators: Vec<Unary>) -> Parsed<Expr> {
        for _ in 1..operators.len() {
            self.descend()?;
        }
        let mut bounds = self.bounds(operators.last().is_some_and(|last| last.takes_bounds()))?;
        let mut operand = self.expression(Level::Unary)?;
        for unary in operators.into_iter().rev() {
            operand = expr(ExprKind::Unary(unary, bounds.take(), Box::new(operand)), token.span.to(self.last()));
        }
        Ok(operand)
    }

    fn close(&mut self, open: &Token) -> Parsed<()> {
        match self.peek() {
            _ if self.eat(Keyword::Close) => Ok(()),
            Some(_) => Err(self.expected_operator("an operator or `)`")),
            None => Err(open.span.error("this `(` is never closed").into()),
        }
    }

    fn labels(&mut self, what: &str) -> Parsed<Vec<Label>> {
        let mut labels = vec![self.label(what)?];
        while self.eat(Keyword::Comma) {
            labels.push(self.label(what)?);
        }
        Ok(labels)
    }

    fn label(&mut self, what: &str) -> Parsed<Label> {
        let is_name = matches!(self.peek(), Some(Token { kind: TokenKind::Name(_), .. }));
        is_name.then(|| self.any_word()).flatten().ok_or_else(|| self.expected(what))
    }

    /// A name in a position where no operator can stand, so reserved words are accepted too.
    fn any_word(&mut self) -> Option<Label> {
        let token = self.peek()?;
        let text = match &token.kind {
            TokenKind::Name(word) => word.text.clone(),
            _ if is_word(token) => token.span.text().into(),
            _ => return None,
        };
        self.at += 1;
        Some(Label { text, span: token.span.clone() })
    }

    fn string(&mut self) -> Option<String> {
        let TokenKind::Literal(Value::Text(text)) = &self.peek()?.kind else {
            return None;
        };
        self.at += 1;
        Some(text.to_string())
    }

    fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.last().error(format!("this formula nests deeper than {MAX_DEPTH} levels")).into());
        }
        Ok(())
    }

    fn peek(&self) -> Option<&'a Token> {
        self.tokens.get(self.at)
    }

    /// The token this many after the next.
    fn ahead(&self, count: usize) -> Option<&'a TokenKind<Keyword>> {
        self.tokens.get(self.at + count).map(|token| &token.kind)
    }

    fn last(&self) -> &'a Span {
        &self.tokens[self.at.saturating_sub(1)].span
    }

    fn keyword(&self) -> Option<Keyword> {
        match self.peek()?.kind {
            TokenKind::Keyword(keyword) => Some(keyword),
            _ => None,
        }
    }

    fn eat(&mut self, keyword: Keyword) -> bool {
        let found = self.keyword() == Some(keyword);
        self.at += usize::from(found);
        found
    }

    /// Whether the next token is this word, which is not reserved.
    fn is_at(&self, word: &str) -> bool {
        self.peek().is_some_and(|token| token.span.text() == word)
    }

    fn eat_word(&mut self, word: &str) -> bool {
        let found = self.is_at(word);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, keyword: Keyword, what: &str) -> Parsed<()> {
        if self.eat(keyword) { Ok(()) } else { Err(self.expected(what)) }
    }

    fn expected(&self, what: &str) -> Box<Diagnostic> {
        let error = match self.peek() {
            Some(Token { kind: TokenKind::Invalid(cause), span }) => return span.error(cause).into(),
            Some(token) => token.span.error(format!("expected {what}, found `{}`", token.span.text())),
            None => self.last().error(format!("expected {what} after `{}`", self.last().text())),
        };
        let reserved =
            |token: &&Token| is_word(token) && !matches!(token.kind, TokenKind::Name(_)) && !starts_item(token);
        let before = self.at.checked_sub(1).map(|at| &self.tokens[at]);
        let capital = |token: &&Token| is_symbol(token.span.text());
        match self.peek().filter(reserved).or(before.filter(reserved).filter(capital)) {
            Some(token) => {
                let word = token.span.text();
                error.with_help(format!("{word} is a reserved word; for a name, put it in backticks: `{word}`")).into()
            }
            None => error.into(),
        }
    }

    /// Two operands in a row are most often a misspelt operator.
    fn expected_operator(&self, what: &str) -> Box<Diagnostic> {
        let error = self.expected(what);

        let neighbours = &self.tokens[self.at.saturating_sub(1)..=self.at];
        let operator_words = || operator_words().chain(["contains", "matches"]);
        for token in neighbours.iter().filter(|token| matches!(token.kind, TokenKind::Name(_))) {
            if let Some(word) = near_miss(token.span.text(), operator_words()).filter(|&word| word != token.span.text())
            {
                let error = token.span.error(format!("`{}` is not an operator", token.span.text()));
                return error.with_help(format!("did you mean `{word}`?")).into();
            }
        }
        error
    }
}

fn letter(c: char) -> Option<Unary> {
    match Keyword::of(c.encode_utf8(&mut [0; 4])) {
        Some(Keyword::Unary(unary)) => Some(unary),
        _ => None,
    }
}

fn infix_level(keyword: Keyword) -> Option<Level> {
    match keyword {
        Keyword::Junction(junction) => Some(junction.level()),
        Keyword::Binary(binary) => Some(binary.level()),
        Keyword::Compare(_) => Some(Level::Comparison),
        Keyword::Arithmetic(Arithmetic::Add | Arithmetic::Sub) => Some(Level::Sum),
        Keyword::Arithmetic(_) => Some(Level::Product),
        _ => None,
    }
}
