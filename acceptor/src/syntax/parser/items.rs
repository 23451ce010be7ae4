//! The items of a file: imports, definitions, declarations and assertions.

use super::{Parsed, Parser};
use crate::syntax::ast::{Assert, Binary, Comparison, Def, Entity, Expr, Item, Label, Level};
use crate::syntax::lexer::TokenKind;
use crate::syntax::words::Keyword;

impl Parser<'_> {
    pub(super) fn item(&mut self, items: &mut Vec<Item>) -> Parsed<()> {
        if self.eat(Keyword::Import) {
            let text = self.string().ok_or_else(|| self.expected("a file's name in quotes"))?;
            items.push(Item::Import(Label { text: text.into(), span: self.last().clone() }));
        } else if self.eat(Keyword::Def) {
            let name = self.label("the definition's name")?;
            let (params, body) = match self.definition() {
                Ok((params, body)) => (params, Ok(body)),
                Err(error) => (Vec::new(), Err(error)),
            };
            let error = body.as_ref().err().cloned();
            items.push(Item::Def(Def { name, params, body: body.ok() }));
            return error.map_or(Ok(()), Err);
        } else if self.eat(Keyword::Assert) {
            let mut name = self.any_word().ok_or_else(|| self.expected("the assertion's name"))?;
            let mut is_dense = None;
            if ["dense", "pointwise"].contains(&name.span.text())
                && let Some(second) = self.any_word()
            {
                is_dense = Some(std::mem::replace(&mut name, second).text == "dense");
            }
            let description = self.string();
            if !self.eat(Keyword::Colon) {
                let error = self.expected("`:` after the assertion's name");
                return Err(error.with_help("write `assert NAME: FORMULA`").into());
            }
            items.push(Item::Assert(Assert { name, description, is_dense, body: self.whole_formula()? }));
        } else if self.eat_word("event") {
            items.push(Item::Events(self.labels("an event's name")?));
        } else if self.eat_word("default") {
            if !self.eat_word("dense") {
                return Err(self.expected("`dense`"));
            }
            items.push(Item::DefaultDense);
        } else if self.eat_word("entity") {
            let help = "write `entity KIND = EVENT by FIELD until EVENT`, where `until` is optional";
            items.push(Item::Entity(self.entity().map_err(|error| error.with_help(help))?));
        } else {
            return Err(self.expected("`assert`, `def` or `import`"));
        }
        Ok(())
    }

    /// Whether the item is over. `event`, `entity` and `default` start the next only here, where a name would be an error.
    fn ends_item(&self) -> bool {
        let is_named = matches!(self.ahead(1), Some(TokenKind::Name(_)));
        self.peek().is_none() || (is_named && ["event", "entity", "default"].iter().any(|word| self.is_at(word)))
    }

    /// After an error, skips to the next declaration of a kind, whose loss would cause more errors.
    pub(super) fn recover(&mut self) {
        let equals = TokenKind::Keyword(Keyword::Compare(Comparison::Eq));
        while self.peek().is_some() && !(self.is_at("entity") && self.ends_item() && self.ahead(2) == Some(&equals)) {
            self.at += 1;
        }
        self.depth = 0;
    }

    fn entity(&mut self) -> Parsed<Entity> {
        let name = self.label("the kind's name")?;
        self.expect(Keyword::Compare(Comparison::Eq), "`=`")?;
        let update = self.label("the event that updates an instance")?;
        if !self.eat_word("by") {
            return Err(self.expected("`by`"));
        }
        let mut keys = Vec::new();
        while keys.is_empty() || self.eat(Keyword::Comma) {
            keys.push(self.any_word().ok_or_else(|| self.expected("the field that has the key"))?);
        }
        let has_removal = self.eat(Keyword::Binary(Binary::Until));
        let removal = has_removal.then(|| self.label("the event that removes an instance")).transpose()?;
        Ok(Entity { name, update, keys, removal })
    }

    fn definition(&mut self) -> Parsed<(Vec<Label>, Expr)> {
        let mut params = Vec::new();
        if self.eat(Keyword::Open) && !self.eat(Keyword::Close) {
            params = self.labels("a parameter's name")?;
            self.expect(Keyword::Close, "`,` or `)`")?;
        }
        self.expect(Keyword::Compare(Comparison::Eq), "`=`")?;
        Ok((params, self.whole_formula()?))
    }

    fn whole_formula(&mut self) -> Parsed<Expr> {
        let formula = self.expression(Level::Quantifier)?;
        match self.keyword() {
            _ if self.ends_item() => Ok(formula),
            Some(Keyword::Close) => Err(self.tokens[self.at].span.error("this `)` closes nothing").into()),
            _ => Err(self.expected_operator("an operator or the next `assert`")),
        }
    }
}
