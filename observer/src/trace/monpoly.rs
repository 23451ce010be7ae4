//! MonPoly's logs: `@12 open(a.txt,r)(b.txt,w) login(3)`. A time point may run over
//! several lines, and ends at `;` or at the next `@`.

use fedmon_acceptor::{Field, Name, Step};

use super::error::excerpt;
use super::lines::Lines;
use super::plain::PlainRecords;
use super::record::{Context, Input, Records, Timing};
use super::scalar;
use super::waiting::STOPPED;

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Sign(char),
    /// The text of these two is in `MonPoly::text`.
    Word,
    Quoted,
    End,
}

#[derive(Default)]
pub(super) struct MonPoly {
    /// How far the current line has been read. `None` before the first.
    at: Option<usize>,
    text: String,
    put_back: Option<Token>,
    data: Vec<Field>,
    last_has_events: bool,
    /// Its line.
    first_command: Option<u64>,
    /// The error with which the wait for more ended. The time point that was open is given first.
    stopped: Option<String>,
}

impl Records for MonPoly {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        match (self.time_point(input, record, timing), &self.stopped) {
            (Ok(false) | Err(_), Some(cause)) => Err(cause.clone()),
            (read, _) => read,
        }
    }

    fn read_plain(&mut self, input: &mut Input, records: &mut PlainRecords) {
        if self.put_back != Some(Token::Sign('@')) || self.at != Some(1) || !input.context.times.are_plain() {
            return;
        }
        input.lines.rewind();
        records.fill(input, plain_time_point);
        // A line that starts with `@` is next, and is in memory.
        (self.at, self.put_back) = (None, None);
        self.put_back = self.token(&mut input.lines).ok();
    }

    fn warnings(&self) -> Vec<String> {
        Vec::from_iter(self.first_command.map(|line| format!("commands to MonPoly, as on line {line}, are ignored")))
    }

    /// Logs often end in a bare time point, only to let time pass.
    fn can_hide_a_cut(&self) -> bool {
        self.last_has_events
    }
}

/// Adds the time point that `text` starts with, and gives the length of its line. It must have a whole time, no quotes
/// and one tuple at most for each event, and the next line must start the next time point.
#[inline(always)]
fn plain_time_point(text: &str, context: &mut Context, record: &mut Step, timing: &mut Timing) -> Option<usize> {
    let bytes = text.as_bytes();
    let word_end = |start: usize| {
        let is_plain = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_.-/:".contains(byte);
        start + bytes[start..].iter().take_while(is_plain).count()
    };
    let (length, time) = scalar::digits(bytes.strip_prefix(b"@")?);
    timing.time = Some((1..=18).contains(&length).then_some(time)?.into());
    let mut at = 1 + length;
    while bytes.get(at) == Some(&b' ') {
        let (start, end) = (at + 1, word_end(at + 1));
        let name = (end > start).then(|| context.names.get(&text[start..end]))?;
        at = end;
        if bytes[at..].starts_with(b"()") {
            at += 2;
        } else if bytes.get(at) == Some(&b'(') {
            while bytes.get(at) != Some(&b')') {
                let (start, end) = (at + 1, word_end(at + 1));
                (end > start && b",)".contains(bytes.get(end)?)).then_some(())?;
                *record.place_datum(None) = Some(scalar::argument_or_float(&text[start..end]));
                at = end;
            }
            at += 1;
        }
        record.emit(name, []);
    }
    bytes[at..].starts_with(b"\n@").then_some(at + 1)
}

impl MonPoly {
    fn time_point(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        loop {
            match self.token(&mut input.lines)? {
                Token::End => return Ok(false),
                Token::Sign('@') => break,
                Token::Sign('>') => self.skip_command(input)?,
                token => return Err(self.expected("`@` and a time", token)),
            }
        }
        let time = match self.token(&mut input.lines)? {
            Token::Word | Token::Quoted => input.context.times.read(&self.text)?,
            token => return Err(self.expected("a time after `@`", token)),
        };
        loop {
            match self.token(&mut input.lines)? {
                Token::Word | Token::Quoted => {
                    self.event(input.context.names.get(&self.text), &mut input.lines, record)?
                }
                token @ (Token::Sign('@' | '>' | ';') | Token::End) => {
                    self.put_back = Some(token).filter(|&token| token != Token::Sign(';'));
                    timing.time = Some(time);
                    self.last_has_events = record.weight() > 0;
                    return Ok(true);
                }
                token => return Err(self.expected("an event or `@`", token)),
            }
        }
    }

    /// Each tuple after the name is an occurrence. With none, there is one without data.
    fn event(&mut self, name: Name, lines: &mut Lines, record: &mut Step) -> Result<(), String> {
        let mut token = self.token(lines)?;
        if token != Token::Sign('(') {
            record.emit(name, []);
        }
        while token == Token::Sign('(') {
            self.tuple(lines)?;
            record.emit(name, self.data.drain(..));
            token = self.token(lines)?;
        }
        self.put_back = Some(token);
        Ok(())
    }

    fn tuple(&mut self, lines: &mut Lines) -> Result<(), String> {
        loop {
            let value = match self.token(lines)? {
                Token::Word => scalar::argument_or_float(&self.text),
                Token::Quoted => self.text.as_str().into(),
                Token::Sign(')') if self.data.is_empty() => return Ok(()),
                token => return Err(self.expected("a value", token)),
            };
            self.data.push(Field { name: None, value: Some(value) });
            match self.token(lines)? {
                Token::Sign(')') => return Ok(()),
                Token::Sign(',') => {}
                token => return Err(self.expected("`,` or `)`", token)),
            }
        }
    }

    /// `>save_state file<` and the like are orders to MonPoly, not part of the run.
    fn skip_command(&mut self, input: &mut Input) -> Result<(), String> {
        self.first_command.get_or_insert(input.lines.number);
        loop {
            match self.token(&mut input.lines)? {
                Token::Sign('<') => return Ok(()),
                token @ (Token::End | Token::Sign('@')) => return Err(self.expected("`<` to end the command", token)),
                _ => {}
            }
        }
    }

    fn token(&mut self, lines: &mut Lines) -> Result<Token, String> {
        if let Some(token) = self.put_back.take() {
            return Ok(token);
        }
        let rest = loop {
            let rest = self.at.map_or("", |at| lines.line()[at..].trim_start());
            if !rest.is_empty() && !rest.starts_with('#') {
                break &lines.line()[lines.line().len() - rest.len()..];
            }
            self.at = match lines.advance() {
                Err(cause) if cause.ends_with(STOPPED) => {
                    self.stopped = Some(cause);
                    None
                }
                advanced => advanced?.then_some(0),
            };
            if self.at.is_none() {
                return Ok(Token::End);
            }
        };
        self.text.clear();
        let is_sign = |c: char| "@<>(){},;".contains(c);
        let (token, after) = if let Some(quoted) = rest.strip_prefix("r\"").or(rest.strip_prefix('"')) {
            (Token::Quoted, self.unquote(quoted).ok_or("a quote on this line is never closed")?)
        } else if let Some(after) = rest.strip_prefix(is_sign) {
            (Token::Sign(rest.as_bytes()[0].into()), after)
        } else {
            let after = rest.trim_start_matches(|c: char| !is_sign(c) && !c.is_whitespace() && c != '"' && c != '#');
            self.text.push_str(&rest[..rest.len() - after.len()]);
            (Token::Word, after)
        };
        self.at = Some(lines.line().len() - after.len());
        Ok(token)
    }

    /// Reads up to the closing quote, and gives what follows it.
    fn unquote<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let mut chars = text.chars();
        loop {
            match chars.next()? {
                '"' => return Some(chars.as_str()),
                '\\' if chars.as_str().starts_with(['"', '\\']) => self.text.extend(chars.next()),
                c => self.text.push(c),
            }
        }
    }

    fn expected(&self, what: &str, found: Token) -> String {
        match found {
            Token::Sign(sign) => format!("expected {what}, found `{sign}`"),
            Token::Word | Token::Quoted => format!("expected {what}, found {}", excerpt(&self.text)),
            Token::End => format!("expected {what}, but the log ends"),
        }
    }
}
