//! Time bounds, closed or open.

use super::{Parsed, Parser};
use crate::syntax::ast::{Bounds, Level};
use crate::syntax::lexer::TokenKind;
use crate::syntax::words::Keyword;

impl Parser<'_> {
    /// The bounds of the operator that was just read, if it has any.
    pub(super) fn bounds(&mut self, allowed: bool) -> Parsed<Option<Box<Bounds>>> {
        let operator = self.last();
        let is_lower_open = self.keyword() == Some(Keyword::Open) && self.after_pair().is_some();
        if !is_lower_open && self.keyword() != Some(Keyword::OpenBounds) {
            return Ok(None);
        }
        self.at += 1;
        if !allowed {
            let error = self.last().error(format!("`{}` takes no time bounds", operator.text()));
            return Err(error.with_help("every temporal operator does, except M, backto and at end").into());
        }
        let lower = self.expression(Level::Sum)?;
        self.expect(Keyword::Comma, "`,` between two bounds, as in `[0, 60]`")?;
        let upper = self.expression(Level::Sum)?;
        let is_upper_open = self.eat(Keyword::Close);
        if !is_upper_open {
            self.expect(Keyword::CloseBounds, "`]`, or `)` for an open bound")?;
        }
        Ok(Some(Box::new(Bounds { ends: [lower, upper], open: [is_lower_open, is_upper_open] })))
    }

    /// If a bracket comes next that has values with a comma between them: how far ahead the token after it is.
    /// No formula in parentheses looks like that.
    pub(super) fn after_pair(&self) -> Option<usize> {
        let (mut depth, mut has_comma) = (0, false);
        for (ahead, token) in self.tokens[self.at..].iter().enumerate() {
            match token.kind {
                TokenKind::Keyword(Keyword::Open | Keyword::OpenBounds) => depth += 1,
                _ if depth == 0 => return None,
                TokenKind::Keyword(Keyword::Close | Keyword::CloseBounds) if depth == 1 => {
                    return has_comma.then_some(ahead + 1);
                }
                TokenKind::Keyword(Keyword::Close | Keyword::CloseBounds) => depth -= 1,
                TokenKind::Keyword(Keyword::Comma) => has_comma |= depth == 1,
                TokenKind::Keyword(Keyword::Quantifier(_) | Keyword::OpenSet) if depth == 1 => return None,
                _ => {}
            }
        }
        None
    }
}
