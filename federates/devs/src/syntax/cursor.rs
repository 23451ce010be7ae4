//! A place in the tokens, and the errors about what stands there.

use fedmon_acceptor::Diagnostic;
use fedmon_acceptor::internal::Span;

use super::ast::Label;
use super::tokens::{Token, TokenKind};

/// Trees are walked by recursion, so their depth has a limit.
const MAX_DEPTH: usize = 200;

pub(super) type Parsed<T> = Result<T, Diagnostic>;

pub(super) struct Cursor<'a> {
    pub(super) tokens: &'a [Token],
    pub(super) at: usize,
    pub(super) depth: usize,
    pub(super) diagnostics: &'a mut Vec<Diagnostic>,
}

impl<'a> Cursor<'a> {
    pub(super) fn peek(&self) -> &'a Token {
        self.ahead(0)
    }

    pub(super) fn ahead(&self, by: usize) -> &'a Token {
        &self.tokens[(self.at + by).min(self.tokens.len() - 1)]
    }

    pub(super) fn is_sign(&self, ahead: usize, sign: &'static str) -> bool {
        self.ahead(ahead).kind == TokenKind::Sign(sign)
    }

    pub(super) fn is_word(&self, ahead: usize, word: &str) -> bool {
        matches!(&self.ahead(ahead).kind, TokenKind::Word(found) if found == word)
    }

    /// From the token at `start` to the last one taken.
    pub(super) fn since(&self, start: usize) -> Span {
        self.tokens[start].span.to(&self.tokens[self.at.saturating_sub(1).max(start)].span)
    }

    /// Takes a sign or a word, if it is next.
    pub(super) fn eat(&mut self, text: &'static str) -> bool {
        let found = self.is_sign(0, text) || self.is_word(0, text);
        self.at += usize::from(found);
        found
    }

    pub(super) fn expect(&mut self, text: &'static str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(super) fn skip_line_end(&mut self) {
        self.at += usize::from(self.peek().kind == TokenKind::LineEnd);
    }

    pub(super) fn label(&mut self, what: &str) -> Parsed<Label> {
        let Token { kind, span } = self.peek();
        let TokenKind::Word(text) = kind else {
            let (fault, word) = (self.expected(what), span.text());
            return Err(match word.starts_with(char::is_alphabetic) {
                true => {
                    fault.with_help(format!("{word} is a reserved word; for a name, put it in backticks: `{word}`"))
                }
                false => fault,
            });
        };
        self.at += 1;
        Ok(Label { text: text.clone(), span: span.clone() })
    }

    /// Things with commas between them, up to and including `close`.
    pub(super) fn list<T>(&mut self, close: &'static str, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        self.skip_line_end();
        while !self.eat(close) {
            items.push(item(self)?);
            self.skip_line_end();
            if !self.eat(",") && !self.is_sign(0, close) {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
    }

    pub(super) fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.peek().span.error(format!("this nests deeper than {MAX_DEPTH} levels")));
        }
        Ok(())
    }

    pub(super) fn expected(&self, what: &str) -> Diagnostic {
        let Token { kind, span } = self.peek();
        match kind {
            TokenKind::Invalid(cause) => span.error(cause),
            TokenKind::LineEnd => span.error(format!("expected {what} before the end of the line")),
            TokenKind::End => span.error(format!("expected {what} before the end of the file")),
            _ => span.error(format!("expected {what}, found `{}`", span.text())),
        }
    }

    /// Entries that end at `;` or a line's end, up to `}` or the end of the file. Each is
    /// parsed on its own, so one fault does not hide the next.
    pub(super) fn entries<T>(&mut self, entry: impl Fn(&mut Self, &mut Vec<T>) -> Parsed<()>) -> Vec<T> {
        let (mut entries, depth) = (Vec::new(), self.depth);
        loop {
            match self.peek().kind {
                TokenKind::LineEnd | TokenKind::Sign(";") => self.at += 1,
                TokenKind::End | TokenKind::Sign("}") => return entries,
                _ => {
                    let start = self.at;
                    if let Err(fault) = entry(self, &mut entries).and_then(|()| self.end_of_entry()) {
                        self.diagnostics.push(fault);
                        self.skip_entry(start);
                    }
                    self.depth = depth;
                }
            }
        }
    }

    /// Like [`Self::entries`], in braces.
    pub(super) fn block<T>(&mut self, entry: impl Fn(&mut Self, &mut Vec<T>) -> Parsed<()>) -> Parsed<Vec<T>> {
        let open = self.peek();
        self.expect("{")?;
        self.descend()?;
        let entries = self.entries(entry);
        self.depth -= 1;
        if self.eat("}") { Ok(entries) } else { Err(open.span.error("this `{` is never closed")) }
    }

    fn end_of_entry(&self) -> Parsed<()> {
        match self.peek().kind {
            TokenKind::LineEnd | TokenKind::End | TokenKind::Sign(";" | "}") => Ok(()),
            _ if self.tokens[self.at - 1].kind == TokenKind::Sign("}") => Ok(()),
            _ => Err(self.expected("`;` or the end of the line")),
        }
    }

    fn skip_entry(&mut self, start: usize) {
        let (fault, mut braces) = (self.at, 0usize);
        self.at = start;
        loop {
            match self.peek().kind {
                TokenKind::End => return,
                TokenKind::LineEnd | TokenKind::Sign(";" | "}") if braces == 0 && self.at >= fault => return,
                TokenKind::Sign("{") => braces += 1,
                TokenKind::Sign("}") => braces = braces.saturating_sub(1),
                _ => {}
            }
            self.at += 1;
        }
    }
}
