//! Text to tokens. A line's end is a token, unless the line plainly goes on.

use fedmon_acceptor::internal::Span;
use fedmon_acceptor::{Source, Time, Value};
use nom::branch::alt;
use nom::bytes::complete::{is_not, take_till, take_while, take_while1};
use nom::character::complete::{char, digit1, one_of, satisfy};
use nom::combinator::{opt, recognize};
use nom::multi::many0_count;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};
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
/// A line that ends with one of the first, or is followed by one of the second, goes on.
const JOINING: [&[&str]; 2] = [
    &[
        "<->", "xor", "->", "or", "and", "not", "==", "!=", "<=", ">=", "<", ">", "=", "+", "-", "*", "/", "%", "(",
        "[", ",", ":", "..", "then", "else", "when", "after",
    ],
    &["<->", "xor", "->", "or", "and", "+", "-", "*", "/", ")", "]", "{", "then", "else", "when", "after"],
];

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

/// The last is [`TokenKind::End`].
pub(super) fn tokens(source: &Source) -> Vec<Token> {
    let text = source.text();
    let joins = |side: usize, kind: &TokenKind| matches!(kind, TokenKind::Sign(sign) if JOINING[side].contains(sign));
    let mut found: Vec<Token> = Vec::new();
    let mut rest = skip_blanks(text);
    while let Some(first) = rest.chars().next() {
        let line_end = one_of("\n\r").map(|_| TokenKind::LineEnd);
        let lexed = alt((line_end, word, number, string, sign)).parse(rest);
        let (after, kind) = lexed.unwrap_or_else(|_| (&rest[first.len_utf8()..], invalid(first)));
        let span = Span { source: source.clone(), bytes: text.len() - rest.len()..text.len() - after.len() };
        rest = skip_blanks(after);
        let last = found.last().map_or(&TokenKind::LineEnd, |last| &last.kind);
        if kind == TokenKind::LineEnd && (*last == TokenKind::LineEnd || joins(0, last)) {
            continue;
        }
        found.pop_if(|last| last.kind == TokenKind::LineEnd && joins(1, &kind));
        found.push(Token { kind, span });
    }
    let end = text.trim_end().len();
    found.push(Token { kind: TokenKind::End, span: Span { source: source.clone(), bytes: end..end } });
    found
}

fn skip_blanks(text: &str) -> &str {
    let is_line_end = |c| c == '\n' || c == '\r';
    let blanks = take_while1(|c: char| (c.is_whitespace() && !is_line_end(c)) || c == '\u{feff}');
    let skipped: IResult<_, _> = many0_count(alt((blanks, preceded(char('#'), take_till(is_line_end))))).parse(text);
    skipped.map_or(text, |(rest, _)| rest)
}

fn invalid(first: char) -> TokenKind {
    TokenKind::Invalid(match first {
        '"' | '“' | '„' => "this string is not closed on its line".into(),
        '`' => "this backtick is not closed on its line".into(),
        '\'' | '‘' => "strings take double quotes".into(),
        c => format!("`{}` has no meaning here", c.escape_debug()),
    })
}

fn spellings() -> impl Iterator<Item = (&'static str, &'static str)> {
    let others = SIGNS.iter().flat_map(|&(sign, others)| others.iter().copied().chain([sign]).map(move |s| (sign, s)));
    others.chain(PLAIN_SIGNS.iter().map(|&sign| (sign, sign)))
}

fn continues_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn word(text: &str) -> IResult<&str, TokenKind> {
    let plain = recognize((satisfy(|c| c.is_alphabetic() || c == '_'), take_while(continues_word))).map(|word| {
        let reserved = spellings().find(|&(_, spelling)| spelling == word);
        reserved.map_or_else(|| TokenKind::Word(SmolStr::new(word)), |(sign, _)| TokenKind::Sign(sign))
    });
    let backticked = delimited(char('`'), is_not("`\n"), char('`')).map(|word: &str| {
        // These would make two names in the model one name in a trace.
        match word.contains(['.', '[']) {
            true => TokenKind::Invalid("a name in a model cannot have `.` or `[` in it".into()),
            false => TokenKind::Word(word.into()),
        }
    });
    alt((plain, backticked)).parse(text)
}

fn number(text: &str) -> IResult<&str, TokenKind> {
    let fraction = || (char('.'), digit1);
    let mantissa = alt((recognize((digit1, opt(fraction()))), recognize(fraction())));
    let (rest, digits) = recognize((mantissa, opt((one_of("eE"), opt(one_of("+-")), digit1)))).parse(text)?;
    let (rest, unit) = take_while(continues_word).parse(rest)?;
    let kind = match unit {
        "" => digits.parse().map(Value::Int).or_else(|_| digits.parse().map(Value::Float)).ok().map(TokenKind::Literal),
        _ => Time::parse_duration(&text[..digits.len() + unit.len()]).ok().map(TokenKind::Duration),
    };
    let neither = || format!("`{digits}{unit}` is no number or duration; the units are ns, us, ms, s, min, h and d");
    Ok((rest, kind.unwrap_or_else(|| TokenKind::Invalid(neither()))))
}

fn string(text: &str) -> IResult<&str, TokenKind> {
    let string = delimited(one_of("\"“„"), take_till(|c| "\"”“\n".contains(c)), one_of("\"”“"));
    string.map(|text: &str| TokenKind::Literal(text.into())).parse(text)
}

/// The longest sign that the text starts with.
fn sign(text: &str) -> IResult<&str, TokenKind> {
    match spellings().filter(|(_, spelling)| text.starts_with(spelling)).max_by_key(|(_, spelling)| spelling.len()) {
        Some((sign, spelling)) => Ok((&text[spelling.len()..], TokenKind::Sign(sign))),
        None => nom::combinator::fail().parse(text),
    }
}
