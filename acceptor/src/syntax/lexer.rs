//! The lexer of `.tl` and `.devs`: text to tokens, by longest match.
//!
//! A [`Dialect`] gives what differs between the two languages.

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take_till, take_while, take_while_m_n, take_while1};
use nom::character::complete::{char, digit1, none_of, one_of, satisfy};
use nom::combinator::{map_opt, opt, recognize, value};
use nom::multi::{fold_many0, many0_count};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use super::ast::Word;
use super::diagnostic::{Source, Span};
use super::words::{continues_word, starts_word};
use crate::run::{Time, Value};

/// What one language's tokens have that the other's do not.
pub trait Dialect {
    /// A reserved word or a punctuation sign.
    type Keyword: Copy;

    /// A line's end is a token, not white space.
    const LINE_ENDS: bool;
    /// A name may have dots and subscripts, as in `cell[3].n`, and a doubled backtick between backticks.
    const COMPOUND_NAMES: bool;
    /// A backslash in a string starts an escape.
    const ESCAPES: bool;

    /// Each keyword with each of its spellings.
    fn spellings() -> impl Iterator<Item = (Self::Keyword, &'static str)>;

    /// The value of a number that has no unit.
    fn number(digits: &str) -> Option<Value>;
}

#[derive(Clone, Debug, PartialEq)]
pub enum TokenKind<K> {
    Keyword(K),
    Name(Word),
    Literal(Value),
    Duration(Time),
    LineEnd,
    /// Text that is no token, and why.
    Invalid(String),
}

#[derive(Clone, Debug)]
pub struct Token<K> {
    pub kind: TokenKind<K>,
    pub span: Span,
}

type Lexed<'a, D> = IResult<&'a str, TokenKind<<D as Dialect>::Keyword>>;

/// It cannot fail: text that is no token becomes [`TokenKind::Invalid`].
pub fn tokenize<D: Dialect>(source: &Source) -> Vec<Token<D::Keyword>> {
    let text = source.text();
    let mut found = Vec::new();
    let mut rest = skip_blanks::<D>(text);
    while let Some(first) = rest.chars().next() {
        let line_end = satisfy(is_line_end).map(|_| TokenKind::LineEnd);
        let mut lexed = alt((line_end, name::<D>, number::<D>, string::<D>, punctuation::<D>)).parse(rest);
        if lexed.is_err() && D::ESCAPES && found.last().is_some_and(|last: &Token<_>| last.span.text() == "matches") {
            lexed = regular_expression::<D>(rest);
        }
        let (after, kind) = lexed.unwrap_or_else(|_| invalid::<D>(first, rest));
        let bytes = text.len() - rest.len()..text.len() - after.len();
        found.push(Token { kind, span: Span { source: source.clone(), bytes } });
        rest = skip_blanks::<D>(after);
    }
    found
}

fn is_line_end(c: char) -> bool {
    c == '\n' || c == '\r'
}

fn skip_blanks<D: Dialect>(text: &str) -> &str {
    let is_blank = |c: char| if is_line_end(c) { !D::LINE_ENDS } else { c.is_whitespace() || c == '\u{feff}' };
    let comment = preceded(char('#'), take_till(is_line_end));
    let skipped: IResult<_, _> = many0_count(alt((take_while1(is_blank), comment))).parse(text);
    skipped.map_or(text, |(rest, _)| rest)
}

fn invalid<D: Dialect>(first: char, text: &str) -> (&str, TokenKind<D::Keyword>) {
    let line = || text.split('\n').next().unwrap_or(text);
    let cause = match first {
        '"' | '“' | '„' if D::ESCAPES && line().contains('\\') => {
            r#"this string is not closed, or has an escape other than \" \\ \n \r \t and \u{…}"#.into()
        }
        '"' | '“' | '„' => "this string is not closed on its line".into(),
        '`' => "this backtick is not closed on its line".into(),
        '\'' | '‘' => "strings take double quotes".into(),
        '.' => "`.` has no meaning here; a name with other signs goes in backticks, as in `radar-1.on`".into(),
        c => format!("`{}` has no meaning here", c.escape_debug()),
    };
    // The rest of an unclosed quotation is skipped here, unless the parser sees line ends and can skip it itself.
    let skips_line = !D::LINE_ENDS && matches!(first, '"' | '“' | '„' | '`');
    let length = if skips_line { line().len() } else { first.len_utf8() };
    (&text[length..], TokenKind::Invalid(cause))
}

/// A name or a reserved word.
fn name<D: Dialect>(text: &str) -> Lexed<'_, D> {
    let (rest, name) = if D::COMPOUND_NAMES { compound_name(text)? } else { simple_name(text)? };
    let written = &text[..text.len() - rest.len()];
    let kind = match D::spellings().find(|&(_, spelling)| spelling == written) {
        Some((keyword, _)) => TokenKind::Keyword(keyword),
        None => TokenKind::Name(Word { text: name.into(), quoted: written.contains('`') }),
    };
    Ok((rest, kind))
}

fn word(text: &str) -> IResult<&str, &str> {
    recognize((satisfy(starts_word), take_while(continues_word))).parse(text)
}

/// `a` or `` `Engine temp` ``.
fn simple_name(text: &str) -> IResult<&str, String> {
    alt((word, delimited(char('`'), is_not("`\n"), char('`')))).map(String::from).parse(text)
}

/// Also `Queue.length` and `cell[3].n`.
fn compound_name(text: &str) -> IResult<&str, String> {
    let (rest, first) = alt((word.map(String::from), backticked)).parse(text)?;
    let segment = alt((take_while1(continues_word).map(String::from), backticked));
    let dotted = preceded(char('.'), segment).map(|segment| format!(".{segment}"));
    let subscript = recognize((char('['), digit1, char(']'))).map(String::from);
    let append = |name: String, part: String| name + &part;
    fold_many0(alt((dotted, subscript)), || first.clone(), append).parse(rest)
}

fn backticked(text: &str) -> IResult<&str, String> {
    let piece = alt((is_not("`\n"), value("`", tag("``"))));
    let pieces = fold_many0(piece, String::new, |name, piece| name + piece);
    delimited(char('`'), pieces, char('`')).parse(text)
}

fn number<D: Dialect>(text: &str) -> Lexed<'_, D> {
    let fraction = || (char('.'), digit1);
    let mantissa = alt((recognize((digit1, opt(fraction()))), recognize(fraction())));
    let exponent = (one_of("eE"), opt(one_of("+-")), digit1);
    let (rest, digits) = recognize((mantissa, opt(exponent))).parse(text)?;
    let (rest, unit) = take_while(continues_word).parse(rest)?;

    let kind = if unit.is_empty() {
        D::number(digits).map(TokenKind::Literal)
    } else {
        Time::parse_duration(&text[..digits.len() + unit.len()]).ok().map(TokenKind::Duration)
    };
    let neither = || format!("`{digits}{unit}` is no number or duration; the units are ns, us, ms, s, min, h and d");
    Ok((rest, kind.unwrap_or_else(|| TokenKind::Invalid(neither()))))
}

fn string<D: Dialect>(text: &str) -> Lexed<'_, D> {
    // Word processors turn straight quotes into typographic ones.
    let (rest, opening) = one_of("\"“„").parse(text)?;
    let (rest, string) = if D::ESCAPES { escaped_string(opening, rest)? } else { raw_string(rest)? };
    Ok((rest, TokenKind::Literal(string.as_str().into())))
}

/// A string with escapes such as `\d`, which are kept as they are.
fn regular_expression<D: Dialect>(text: &str) -> Lexed<'_, D> {
    let piece = alt((is_not("\"\\\n"), recognize((char('\\'), none_of("\n")))));
    let (rest, pattern) = delimited(char('"'), recognize(many0_count(piece)), char('"')).parse(text)?;
    Ok((rest, TokenKind::Literal(pattern.into())))
}

/// The rest of a string, up to any closing quote.
fn raw_string(text: &str) -> IResult<&str, String> {
    terminated(take_till(|c| "”“\"\n".contains(c)), one_of("”“\"")).map(String::from).parse(text)
}

/// The rest of a string. One in straight quotes may contain typographic ones.
fn escaped_string(opening: char, text: &str) -> IResult<&str, String> {
    let (closing, special) = if opening == '"' { ("\"", "\"\\\n") } else { ("”“\"", "”“\"\\\n") };
    let hex = take_while_m_n(1, 6, |c: char| c.is_ascii_hexdigit());
    let code = map_opt(delimited(tag("u{"), hex, char('}')), |hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?));
    let escape = alt((one_of("\"\\"), value('\n', char('n')), value('\r', char('r')), value('\t', char('t')), code));
    let character = alt((none_of(special), preceded(char('\\'), escape)));
    let push = |mut string: String, c| {
        string.push(c);
        string
    };
    terminated(fold_many0(character, String::new, push), one_of(closing)).parse(text)
}

/// The longest sign that the text starts with.
fn punctuation<D: Dialect>(text: &str) -> Lexed<'_, D> {
    match D::spellings().filter(|(_, sign)| text.starts_with(sign)).max_by_key(|(_, sign)| sign.len()) {
        Some((keyword, sign)) => Ok((&text[sign.len()..], TokenKind::Keyword(keyword))),
        None => nom::combinator::fail().parse(text),
    }
}
