//! Quantifiers, what follows `in`, and the tests of text.

use std::sync::Arc;

use super::{Parsed, Parser, expr};
use crate::syntax::ast::{Binder, Comparison, Expr, ExprKind, Label, Level, Quantifier, Range};
use crate::syntax::words::Keyword;

impl Parser<'_> {
    pub(super) fn quantified(&mut self, quantifier: Quantifier) -> Parsed<ExprKind> {
        let mut binders = Vec::new();
        loop {
            let labels = self.labels("a variable's name")?;
            let range = if self.eat_word("in") { Some(Arc::new(self.range()?)) } else { None };
            binders.extend(labels.into_iter().map(|label| Binder { label, range: range.clone() }));
            if self.eat(Keyword::Comma) {
                continue;
            }
            self.expect(Keyword::Colon, "`,` or `:`")?;
            if !self.eat(Keyword::Quantifier(quantifier)) {
                let body = self.expression(Level::Quantifier)?;
                return Ok(ExprKind::Quantified(quantifier, binders, Box::new(body)));
            }
        }
    }

    /// These words are operators only after a value, where a name would be an error.
    pub(super) fn is_at_test(&self) -> bool {
        self.is_at("in") || self.is_at("contains") || self.is_at("matches")
    }

    pub(super) fn test(&mut self, left: Expr) -> Parsed<Expr> {
        self.descend()?;
        let start = left.span.clone();
        self.at += 1;
        let kind = match self.last().text() {
            "in" => ExprKind::In(Box::new(left), Box::new(self.range()?)),
            "contains" => ExprKind::Contains(Box::new([left, self.expression(Level::Sum)?])),
            _ => ExprKind::Matches(Box::new([left, self.expression(Level::Sum)?])),
        };
        Ok(expr(kind, start.to(self.last())))
    }

    fn range(&mut self) -> Parsed<Range> {
        if self.eat(Keyword::OpenSet) {
            let mut members = Vec::new();
            while members.is_empty() || self.eat(Keyword::Comma) {
                members.push(self.comparand(Comparison::Eq)?);
            }
            self.expect(Keyword::CloseSet, "`,` or `}`")?;
            return Ok(Range::Set(members));
        }
        let expected = self.expected("a kind, a range such as `0..9` or a set such as `{1, 2}`");
        if self.keyword() == Some(Keyword::OpenBounds) || self.after_pair().is_some() {
            return Err(expected.with_help("for an interval, write `a <= x and x <= b`").into());
        }
        let first = self.expression(Level::Sum)?;
        match &first.kind {
            _ if self.eat(Keyword::Dots) => Ok(Range::Integers([first, self.expression(Level::Sum)?])),
            ExprKind::Name(word) => Ok(Range::Kind(Label { text: word.text.clone(), span: first.span })),
            _ => Err(expected),
        }
    }
}
