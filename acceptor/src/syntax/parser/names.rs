//! What starts with a name: calls and patterns, aggregates, and names with computed subscripts.

use super::{Parsed, Parser};
use crate::syntax::ast::{Aggregate, Argument, Bounds, Expr, ExprKind, Level, Reduction, Subscripted, Word};
use crate::syntax::lexer::TokenKind;
use crate::syntax::tokens::Token;
use crate::syntax::words::{Keyword, near_miss, operator_words};

impl Parser<'_> {
    pub(super) fn name_or_call(&mut self, word: Word) -> Parsed<ExprKind> {
        let reduction = Reduction::of(&word.text).filter(|_| !word.quoted);
        if let Some(reduction) = reduction
            && self.after_pair().and_then(|after| self.ahead(after)) == Some(&TokenKind::Keyword(Keyword::Open))
        {
            let bounds = self.bounds(true)?;
            self.expect(Keyword::Open, "`(`")?;
            let open = &self.tokens[self.at - 1];
            let first = self.expression(Level::Quantifier)?;
            return self.aggregate(reduction, bounds, first, open);
        }
        if self.keyword() == Some(Keyword::OpenBounds) {
            return self.subscripted(word);
        }
        if !self.eat(Keyword::Open) {
            return Ok(ExprKind::Name(word));
        }
        let open = &self.tokens[self.at - 1];
        let mut arguments = self.arguments()?;
        if let (Some(reduction), [Argument { field: None, .. }]) = (reduction, &arguments[..])
            && (self.is_at("for") || self.is_at("if"))
        {
            return self.aggregate(reduction, None, arguments.remove(0).value, open);
        }
        self.close(open)?;
        Ok(ExprKind::Call(word, arguments))
    }

    fn arguments(&mut self) -> Parsed<Vec<Argument>> {
        let mut arguments = Vec::new();
        let mut more = self.keyword() != Some(Keyword::Close);
        while more {
            let has_colon = self.ahead(1) == Some(&TokenKind::Keyword(Keyword::Colon));
            let field = has_colon.then(|| self.any_word()).flatten();
            self.at += usize::from(field.is_some());
            arguments.push(Argument { field, value: self.expression(Level::Quantifier)? });
            more = self.eat(Keyword::Comma);
        }
        Ok(arguments)
    }

    /// The rest of an aggregate, after the first expression in its parentheses.
    fn aggregate(
        &mut self,
        reduction: Reduction,
        bounds: Option<Box<Bounds>>,
        first: Expr,
        open: &Token,
    ) -> Parsed<ExprKind> {
        let (term, source) = match self.eat_word("for") {
            true => (Some(first), self.expression(Level::Quantifier)?),
            false => (None, first),
        };
        let filter = if self.eat_word("if") { Some(self.expression(Level::Quantifier)?) } else { None };
        self.close(open)?;
        Ok(ExprKind::Aggregate(Box::new(Aggregate { reduction, bounds, term, source, filter })))
    }

    fn subscripted(&mut self, first: Word) -> Parsed<ExprKind> {
        if self.after_pair().is_some() {
            let error =
                self.last().error(format!("`{}` is no operator or aggregate, so it takes no bounds", first.text));
            let words = operator_words().chain(["count", "sum", "mean", "duration", "integral"]);
            return Err(Box::new(
                error.with_help(match near_miss(&first.text, words) {
                    Some(word) if word != first.text => format!("did you mean `{word}`?"),
                    _ => "the aggregates are count, sum, mean, min, max, duration and integral, as in `count[0, 5](e)`"
                        .into(),
                }),
            ));
        }
        let (mut pieces, mut subscripts) = (vec![first.text], Vec::new());
        while self.eat(Keyword::OpenBounds) {
            subscripts.push(self.expression(Level::Sum)?);
            self.expect(Keyword::CloseBounds, "`]` after a subscript")?;
            let mut piece = String::new();
            // A reserved word, as in `cell[i].time.max`, is a token of its own.
            while self.eat_word(".") {
                piece = format!("{piece}.{}", self.any_word().ok_or_else(|| self.expected("a name"))?.text);
            }
            pieces.push(piece.into());
        }
        let mut arguments = None;
        if self.eat(Keyword::Open) {
            let open = &self.tokens[self.at - 1];
            arguments = Some(self.arguments()?);
            self.close(open)?;
        }
        Ok(ExprKind::Subscripted(Box::new(Subscripted { pieces, subscripts, arguments })))
    }
}
