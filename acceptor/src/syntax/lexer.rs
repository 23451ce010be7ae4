//! Text to tokens.

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take_till, take_while, take_while_m_n, take_while1};
use nom::character::complete::{char, digit1, none_of, one_of, satisfy};
use nom::combinator::{map_opt, opt, recognize, value};
use nom::multi::{fold_many0, many0_count};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use super::ast::Word;
use super::words::{Keyword, SPELLINGS, continues_word, is_operator_row, starts_word};
use super::{Source, Span};
use crate::run::{Decimal, Time, Value};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum TokenKind {
    Keyword(Keyword),
    /// Such as `GF`.
    OperatorRow,
    Name(Word),
    Literal(Value),
    Duration(Time),
    /// Text that is no token, and why.
    Invalid(String),
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) kind: TokenKind,
    pub(super) span: Span,
}

pub(super) fn tokens(source: &Source) -> Vec<Token> {
    let text = source.text();
    let mut found = Vec::new();
    let mut rest = skip_blanks(text);
    while let Some(first) = rest.chars().next() {
        let lexed = alt((name, number, string, punctuation)).parse(rest);
        let (after, kind) = lexed.unwrap_or_else(|_| invalid(first, rest));
        let bytes = text.len() - rest.len()..text.len() - after.len();
        found.push(Token { kind, span: Span { source: source.clone(), bytes } });
        rest = skip_blanks(after);
    }
    found
}

fn skip_blanks(text: &str) -> &str {
    let blanks = take_while1(|c: char| c.is_whitespace() || c == '\u{feff}');
    let comment = preceded(char('#'), take_till(|c| c == '\n' || c == '\r'));
    let skipped: IResult<_, _> = many0_count(alt((blanks, comment))).parse(text);
    skipped.map_or(text, |(rest, _)| rest)
}

fn invalid(first: char, text: &str) -> (&str, TokenKind) {
    let line_end = text.find('\n').unwrap_or(text.len());
    let (length, cause) = match first {
        '"' | '“' | '„' if text[..line_end].contains('\\') => {
            (line_end, r#"this string is not closed, or has an escape other than \" \\ \n \r \t and \u{…}"#.into())
        }
        '"' | '“' | '„' => (line_end, "this string is not closed on its line".into()),
        '`' => (line_end, "this backtick is not closed on its line".into()),
        '\'' | '‘' => (first.len_utf8(), "strings take double quotes".into()),
        '.' => (1, "`.` has no meaning here; a name with other signs goes in backticks, as in `radar-1.on`".into()),
        c => (c.len_utf8(), format!("`{}` has no meaning here", c.escape_debug())),
    };
    (&text[length..], TokenKind::Invalid(cause))
}

/// `a`, `Queue.length`, `cell[3].n`, `` `Engine temp` ``, or a reserved word.
fn name(text: &str) -> IResult<&str, TokenKind> {
    let word = recognize((satisfy(starts_word), take_while(continues_word)));
    let (rest, first) = alt((word.map(String::from), backticked)).parse(text)?;
    let segment = alt((take_while1(continues_word).map(String::from), backticked));
    let dotted = preceded(char('.'), segment).map(|segment| format!(".{segment}"));
    let subscript = recognize((char('['), digit1, char(']'))).map(String::from);
    let append = |name: String, part: String| name + &part;
    let (rest, name) = fold_many0(alt((dotted, subscript)), || first.clone(), append).parse(rest)?;

    let written = &text[..text.len() - rest.len()];
    let kind = match Keyword::of(written) {
        Some(keyword) => TokenKind::Keyword(keyword),
        None if is_operator_row(written) => TokenKind::OperatorRow,
        None => TokenKind::Name(Word { text: name.into(), quoted: written.contains('`') }),
    };
    Ok((rest, kind))
}

fn backticked(text: &str) -> IResult<&str, String> {
    let piece = alt((is_not("`\n"), value("`", tag("``"))));
    let pieces = fold_many0(piece, String::new, |name, piece| name + piece);
    delimited(char('`'), pieces, char('`')).parse(text)
}

fn number(text: &str) -> IResult<&str, TokenKind> {
    let fraction = || (char('.'), digit1);
    let mantissa = alt((recognize((digit1, opt(fraction()))), recognize(fraction())));
    let exponent = (one_of("eE"), opt(one_of("+-")), digit1);
    let (rest, digits) = recognize((mantissa, opt(exponent))).parse(text)?;
    let (rest, unit) = take_while(continues_word).parse(rest)?;

    let kind = if unit.is_empty() {
        TokenKind::Literal(match Decimal::parse_rounding(digits.as_bytes()) {
            Ok((exact, 0)) if exact != Decimal::ZERO => exact.into(),
            _ => Value::parse_number(digits).unwrap_or(Value::Int(0)),
        })
    } else {
        match Time::parse_duration(&text[..digits.len() + unit.len()]) {
            Ok(seconds) => TokenKind::Duration(seconds),
            Err(_) => TokenKind::Invalid(format!(
                "`{digits}{unit}` is no number or duration; the units are ns, us, ms, s, min, h and d"
            )),
        }
    };
    Ok((rest, kind))
}

fn string(text: &str) -> IResult<&str, TokenKind> {
    let (rest, opening) = one_of("\"“„").parse(text)?;
    // Word processors turn straight quotes into typographic ones.
    let (closing, special) = if opening == '"' { ("\"", "\"\\\n") } else { ("”“\"", "”“\"\\\n") };
    let hex = take_while_m_n(1, 6, |c: char| c.is_ascii_hexdigit());
    let code = map_opt(delimited(tag("u{"), hex, char('}')), |hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?));
    let escape = alt((one_of("\"\\"), value('\n', char('n')), value('\r', char('r')), value('\t', char('t')), code));
    let character = alt((none_of(special), preceded(char('\\'), escape)));
    let push = |mut string: String, c| {
        string.push(c);
        string
    };
    let (rest, (string, _)) = (fold_many0(character, String::new, push), one_of(closing)).parse(rest)?;
    Ok((rest, TokenKind::Literal(string.as_str().into())))
}

/// The longest sign that the text starts with.
fn punctuation(text: &str) -> IResult<&str, TokenKind> {
    let signs = SPELLINGS.iter().flat_map(|&(keyword, all)| all.iter().map(move |&sign| (keyword, sign)));
    let matching = signs.filter(|(_, sign)| text.starts_with(sign));
    match matching.max_by_key(|(_, sign)| sign.len()) {
        Some((keyword, sign)) => value(TokenKind::Keyword(keyword), tag(sign)).parse(text),
        None => nom::combinator::fail().parse(text),
    }
}
