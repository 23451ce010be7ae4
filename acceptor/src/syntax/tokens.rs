//! The tokens of `.tl`.

use super::diagnostic::Source;
use super::lexer::{self, Dialect, TokenKind};
use super::words::{Keyword, SPELLINGS, is_operator_row};
use crate::run::{Decimal, Value};

pub(super) type Token = lexer::Token<Keyword>;

struct Tl;

impl Dialect for Tl {
    type Keyword = Keyword;

    const LINE_ENDS: bool = false;
    const COMPOUND_NAMES: bool = true;
    const ESCAPES: bool = true;

    fn spellings() -> impl Iterator<Item = (Keyword, &'static str)> {
        SPELLINGS.iter().flat_map(|&(keyword, all)| all.iter().map(move |&spelling| (keyword, spelling)))
    }

    /// A number with at most nine places is exact.
    fn number(digits: &str) -> Option<Value> {
        match Decimal::parse_rounding(digits.as_bytes()) {
            Ok((exact, 0)) if exact != Decimal::ZERO => Some(exact.into()),
            _ => Value::parse_number(digits),
        }
    }
}

pub(super) fn tokens(source: &Source) -> Vec<Token> {
    let mut tokens = lexer::tokenize::<Tl>(source);
    for token in &mut tokens {
        if matches!(token.kind, TokenKind::Name(_)) && is_operator_row(token.span.text()) {
            token.kind = TokenKind::Keyword(Keyword::OperatorRow);
        }
    }
    tokens
}

/// The text of each token, and one space for whatever parts two of them.
pub(crate) fn pieces(text: &str) -> Vec<String> {
    let (mut pieces, mut end) = (Vec::new(), 0);
    for token in tokens(&Source::new("", text)) {
        if token.span.bytes.start > end {
            pieces.push(" ".into());
        }
        pieces.push(token.span.text().into());
        end = token.span.bytes.end;
    }
    pieces
}
