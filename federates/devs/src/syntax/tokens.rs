//! The tokens of `.devs`. A line's end is one, unless an operator or a bracket continues the line.

use fedmon_acceptor::internal::{Dialect, Span, TokenKind as Lexeme, tokenize};
use fedmon_acceptor::{Source, Time, Value};
use smol_str::SmolStr;

/// Each sign or reserved word, with its other spellings.
const SIGNS: &[(&str, &[&str])] = &[
    ("<->", &["<=>", "↔", "iff"]),
    ("xor", &[]),
    ("->", &["=>", "→", "implies"]),
    ("or", &["||", "|", "∨"]),
    ("and", &["&&", "&", "∧"]),
    ("not", &["!", "¬"]),
    ("==", &[]),
    ("!=", &["≠"]),
    ("<=", &["≤"]),
    (">=", &["≥"]),
    ("-", &["−"]),
    ("inf", &["∞"]),
];
const PLAIN_SIGNS: &[&str] = &[
    "=", "<", ">", "+", "*", "/", "%", "(", ")", "[", "]", "{", "}", ",", ":", ";", ".", "..", "true", "false", "time",
    "if", "then", "else", "when", "after",
];
/// A line that ends with one of these is continued by the next.
const TRAILING_CONTINUATIONS: &[&str] = &[
    "<->", "xor", "->", "or", "and", "not", "==", "!=", "<=", ">=", "<", ">", "=", "+", "-", "*", "/", "%", "(", "[",
    ",", ":", "..", "then", "else", "when", "after",
];
/// A line that starts with one of these continues the one before.
const LEADING_CONTINUATIONS: &[&str] =
    &["<->", "xor", "->", "or", "and", "+", "-", "*", "/", ")", "]", "{", "then", "else", "when", "after"];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum TokenKind {
    Sign(&'static str),
    /// Words such as `in` and `emit` are these too: they are special only where one is expected.
    Word(SmolStr),
    Literal(Value),
    Duration(Time),
    LineEnd,
    End,
    /// Text that is no token, and why.
    Invalid(String),
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) kind: TokenKind,
    pub(super) span: Span,
}

struct Devs;

impl Dialect for Devs {
    type Keyword = &'static str;

    const LINE_ENDS: bool = true;
    const COMPOUND_NAMES: bool = false;
    const ESCAPES: bool = false;

    fn spellings() -> impl Iterator<Item = (&'static str, &'static str)> {
        let others =
            SIGNS.iter().flat_map(|&(sign, others)| others.iter().copied().chain([sign]).map(move |s| (sign, s)));
        others.chain(PLAIN_SIGNS.iter().map(|&sign| (sign, sign)))
    }

    /// A model's numbers are 64-bit integers or floats.
    fn number(digits: &str) -> Option<Value> {
        digits.parse().map(Value::Int).or_else(|_| digits.parse().map(Value::Float)).ok()
    }
}

impl TokenKind {
    fn new(lexeme: Lexeme<&'static str>) -> Self {
        match lexeme {
            Lexeme::Keyword(sign) => Self::Sign(sign),
            // These would make two names in the model one name in a trace.
            Lexeme::Name(word) if word.text.contains(['.', '[']) => {
                Self::Invalid("a name in a model cannot have `.` or `[` in it".into())
            }
            Lexeme::Name(word) => Self::Word(word.text),
            Lexeme::Literal(value) => Self::Literal(value),
            Lexeme::Duration(seconds) => Self::Duration(seconds),
            Lexeme::LineEnd => Self::LineEnd,
            Lexeme::Invalid(cause) => Self::Invalid(cause),
        }
    }

    fn is_one_of(&self, signs: &[&str]) -> bool {
        matches!(self, Self::Sign(sign) if signs.contains(sign))
    }
}

/// The last is [`TokenKind::End`].
pub(super) fn tokens(source: &Source) -> Vec<Token> {
    let mut found: Vec<Token> = Vec::new();
    for token in tokenize::<Devs>(source) {
        let kind = TokenKind::new(token.kind);
        let last = found.last().map_or(&TokenKind::LineEnd, |last| &last.kind);
        if kind == TokenKind::LineEnd && (*last == TokenKind::LineEnd || last.is_one_of(TRAILING_CONTINUATIONS)) {
            continue;
        }
        if kind.is_one_of(LEADING_CONTINUATIONS) {
            found.pop_if(|last| last.kind == TokenKind::LineEnd);
        }
        found.push(Token { kind, span: token.span });
    }
    let end = source.text().trim_end().len();
    found.push(Token { kind: TokenKind::End, span: Span { source: source.clone(), bytes: end..end } });
    found
}
