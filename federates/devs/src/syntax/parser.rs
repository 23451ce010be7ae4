//! Models, their members and their statements.

use fedmon_acceptor::internal::near_miss;
use fedmon_acceptor::{Diagnostic, Source, Value};

use super::ast::{
    Array, Component, Counter, Definition, Endpoint, Expr, ExprKind, Item, Label, Member, Parameter, Port, Rule,
    Statement, StatementKind, Trigger, TypeExpr, TypeKind,
};
use super::cursor::{Cursor, Parsed};
use super::tokens::{TokenKind, tokens};

pub(crate) fn parse(source: &Source, diagnostics: &mut Vec<Diagnostic>) -> Vec<Item> {
    let tokens = tokens(source);
    let mut cursor = Cursor { tokens: &tokens, at: 0, depth: 0, diagnostics };
    let mut items = cursor.entries(Cursor::item);
    while cursor.eat("}") {
        cursor.diagnostics.push(cursor.since(cursor.at - 1).error("this `}` closes nothing"));
        items.extend(cursor.entries(Cursor::item));
    }
    items
}

/// A source that is one expression.
pub(crate) fn parse_expression(source: &Source) -> Parsed<Expr> {
    let tokens = tokens(source);
    let mut cursor = Cursor { tokens: &tokens, at: 0, depth: 0, diagnostics: &mut Vec::new() };
    let expression = cursor.expression()?;
    if cursor.peek().kind == TokenKind::End { Ok(expression) } else { Err(cursor.expected("an operator")) }
}

impl Cursor<'_> {
    fn item(&mut self, items: &mut Vec<Item>) -> Parsed<()> {
        let atomic = self.is_word(0, "atomic");
        items.push(if self.eat("import") {
            Item::Import(self.quoted("a file's name in quotes")?)
        } else if self.eat("const") {
            let (name, value) = self.constant()?;
            Item::Const(name, value)
        } else if self.eat("type") {
            let name = self.label("the type's name")?;
            self.expect("=")?;
            Item::Type(name, self.of_type()?)
        } else if self.eat("atomic") || self.eat("coupled") {
            let name = self.label("the model's name")?;
            let parameters = if self.eat("(") { self.list(")", Self::parameter)? } else { Vec::new() };
            let members = self.block(|this, members| this.member(atomic, members))?;
            Item::Model(Definition { name, atomic, parameters, members })
        } else {
            return Err(self.expected_one_of(&["atomic", "coupled", "const", "type", "import"], ""));
        });
        Ok(())
    }

    fn quoted(&mut self, what: &str) -> Parsed<Label> {
        let TokenKind::Literal(Value::Text(text)) = &self.peek().kind else { return Err(self.expected(what)) };
        self.at += 1;
        Ok(Label { text: text.clone(), span: self.since(self.at - 1) })
    }

    fn constant(&mut self) -> Parsed<(Label, Expr)> {
        let name = self.label("the constant's name")?;
        self.expect("=")?;
        Ok((name, self.expression()?))
    }

    fn parameter(&mut self) -> Parsed<Parameter> {
        let name = self.label("a parameter's name")?;
        let of_type = self.eat(":").then(|| self.of_type()).transpose()?;
        Ok(Parameter { name, of_type, default: self.eat("=").then(|| self.expression()).transpose()? })
    }

    fn of_type(&mut self) -> Parsed<TypeExpr> {
        let start = self.at;
        self.descend()?;
        let kind = if self.eat("{") {
            TypeKind::Symbols(self.list("}", |this| this.label("a symbol"))?)
        } else if self.is_word(0, "queue") && self.is_sign(1, "[") {
            self.at += 2;
            let capacity = self.expression()?;
            self.expect("]")?;
            self.expect("of")?;
            TypeKind::Queue(capacity, self.of_type()?.into())
        } else {
            let first = self.sum()?;
            match first.kind {
                _ if self.eat("..") => TypeKind::Range(first, self.sum()?),
                ExprKind::Name(name) => TypeKind::Named(name),
                _ => return Err(self.expected("`..`, as in `0..9`")),
            }
        };
        self.depth -= 1;
        Ok(TypeExpr { kind, span: self.since(start) })
    }

    fn member(&mut self, atomic: bool, members: &mut Vec<Member>) -> Parsed<()> {
        let (start, input) = (self.at, self.is_word(0, "in"));
        let member = if !atomic && (self.is_sign(1, ":") || self.is_sign(1, "[")) {
            Member::Component(self.component()?)
        } else if self.eat("in") || self.eat("out") {
            members.push(self.port(input)?);
            while self.eat(",") {
                members.push(self.port(input)?);
            }
            return Ok(());
        } else if self.eat("const") {
            let (name, value) = self.constant()?;
            Member::Const(name, value)
        } else if atomic {
            self.behaviour(start)?
        } else {
            self.structure()?
        };
        members.push(member);
        Ok(())
    }

    fn port(&mut self, input: bool) -> Parsed<Member> {
        let field = |this: &mut Self| {
            let name = this.label("a field's name")?;
            this.expect(":")?;
            Ok((name, this.of_type()?))
        };
        let name = self.label("a port's name")?;
        Ok(Member::Port(Port { name, input, fields: if self.eat("(") { self.list(")", field)? } else { Vec::new() } }))
    }

    fn behaviour(&mut self, start: usize) -> Parsed<Member> {
        if self.eat("var") {
            let name = self.label("the variable's name")?;
            if !self.eat(":") {
                return Err(self.expected("`:` and a type").with_help("write it as `var n: 0..9 = 0`"));
            }
            return Ok(Member::Var(name, self.of_type()?, self.eat("=").then(|| self.expression()).transpose()?));
        }
        let mut port = None;
        if self.eat("on") {
            let name = self.label("a port's name")?;
            let data = self.eat("(").then(|| self.list(")", |this| this.label("a name for the datum"))).transpose()?;
            port = Some(Trigger::On(name, data));
        } else if !self.eat("internal") {
            return Err(self.expected_one_of(&["in", "out", "var", "const", "internal", "on"], ""));
        }
        let guard = self.eat("when").then(|| self.expression()).transpose()?;
        let trigger = match port {
            Some(port) => port,
            None if self.eat("after") => Trigger::After(self.expression()?),
            None => return Err(self.expected("`after` and a delay").with_help("`after 0` fires at once")),
        };
        Ok(Member::Rule(Rule { span: self.since(start), trigger, guard, body: self.block(Self::statement)? }))
    }

    fn structure(&mut self) -> Parsed<Member> {
        let member = |this: &mut Self, members: &mut Vec<Member>| this.member(false, members);
        if self.eat("connect") {
            let from = self.endpoint()?;
            self.expect("->")?;
            Ok(Member::Connect(from, self.endpoint()?))
        } else if self.eat("for") {
            Ok(Member::For(self.counter()?, self.block(member)?))
        } else if self.eat("if") {
            Ok(Member::If(self.expression()?, self.block(member)?, self.otherwise(member)?))
        } else {
            Err(self.expected_one_of(&["in", "out", "const", "connect", "for", "if"], "`NAME: MODEL`, "))
        }
    }

    /// The `else` part, which may be missing or be another `if`.
    fn otherwise<T>(&mut self, entry: impl Fn(&mut Self, &mut Vec<T>) -> Parsed<()>) -> Parsed<Vec<T>> {
        let mut entries = Vec::new();
        match self.eat("else") {
            true if self.is_sign(0, "if") => self.descend().and_then(|()| entry(self, &mut entries))?,
            true => entries = self.block(entry)?,
            false => {}
        }
        Ok(entries)
    }

    fn component(&mut self) -> Parsed<Component> {
        let name = self.label("the component's name")?;
        let mut array = None;
        if self.eat("[") {
            let counted = self.is_word(1, "in");
            array = Some(if counted { Array::Counted(self.counter()?) } else { Array::Sized(self.expression()?) });
            self.expect("]")?;
        }
        self.expect(":")?;
        let model = self.label("a model's name")?;
        if self.is_sign(0, "[") {
            let help = format!("write `{}[SIZE]: {}`", name.text, model.text);
            return Err(self.peek().span.error("an array's size goes after the component's name").with_help(help));
        }
        Ok(Component { name, array, model, arguments: if self.eat("(") { self.arguments()? } else { Vec::new() } })
    }

    fn counter(&mut self) -> Parsed<Counter> {
        let name = self.label("the counter's name")?;
        self.expect("in")?;
        let first = self.sum()?;
        self.expect("..")?;
        Ok(Counter { name, first, last: self.sum()? })
    }

    fn endpoint(&mut self) -> Parsed<Endpoint> {
        let start = self.at;
        let name = self.label("a port, or a component and its port")?;
        let mut position = None;
        if self.eat("[") {
            position = Some(self.expression()?);
            self.expect("]")?;
        } else if !self.is_sign(0, ".") {
            return Ok(Endpoint { component: None, port: name, span: self.since(start) });
        }
        self.expect(".")?;
        let port = self.label("a port's name")?;
        if self.is_sign(0, ".") {
            let fault = self.peek().span.error("a connection cannot reach inside a component");
            return Err(fault.with_help(format!("give `{}` a port, and connect that inside it", name.text)));
        }
        Ok(Endpoint { component: Some((name, position)), port, span: self.since(start) })
    }

    fn statement(&mut self, statements: &mut Vec<Statement>) -> Parsed<()> {
        let start = self.at;
        let kind = if self.is_sign(1, "=") {
            let name = self.label("a variable")?;
            self.at += 1;
            StatementKind::Assign(name, self.expression()?)
        } else if self.is_sign(1, ".") {
            let queue = self.label("a queue")?;
            self.at += 1;
            let method = self.label("`push`, `pop`, `sort` or `clear`")?;
            if self.is_sign(0, "=") {
                return Err(self.since(start).error("a rule can set only its own model's variables"));
            }
            self.expect("(")?;
            StatementKind::Method(queue, method, self.arguments()?)
        } else if self.eat("emit") {
            StatementKind::Emit(
                self.label("a port's name")?,
                if self.eat("(") { self.arguments()? } else { Vec::new() },
            )
        } else if self.eat("alert") {
            StatementKind::Alert(self.quoted("the alert's text in quotes")?)
        } else if self.eat("for") {
            StatementKind::For(self.counter()?, self.block(Self::statement)?)
        } else if self.eat("continue") {
            StatementKind::Continue
        } else if self.eat("if") {
            StatementKind::If(self.expression()?, self.block(Self::statement)?, self.otherwise(Self::statement)?)
        } else {
            return Err(self.expected_one_of(&["emit", "alert", "if", "for", "continue"], "`NAME = VALUE`, "));
        };
        statements.push(Statement { kind, span: self.since(start) });
        Ok(())
    }

    fn expected_one_of(&self, words: &[&str], first: &str) -> Diagnostic {
        let (last, rest) = (words[words.len() - 1], &words[..words.len() - 1]);
        let fault = self.expected(&format!("{first}`{}` or `{last}`", rest.join("`, `")));
        match near_miss(self.peek().span.text(), words.iter().copied()) {
            Some(word) => fault.with_help(format!("did you mean `{word}`?")),
            None => fault,
        }
    }
}
