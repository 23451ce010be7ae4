//! Variables, expressions and statements as Promela.

use std::fmt::Write;

use fedmon_acceptor::Time;
use fedmon_acceptor::internal::Span;

use super::PromelaResult;
use crate::model::Model;
use crate::model::class::{Action, Code, Delay, Statement, Variable};
use crate::model::types::{Type, Word};
use crate::syntax::ast::{Comparison, Logic};

/// One `emit` of one component: the flag that says it ran, and the variables that keep its data.
#[derive(Clone)]
pub(super) struct Site {
    pub(super) flag: String,
    pub(super) port: usize,
    pub(super) data: Vec<String>,
}

pub(super) struct Writer<'m> {
    model: &'m Model,
    pub(super) sites: Vec<Site>,
}

/// Sanitizes a user's name for Promela and C.
pub(super) fn identifier(name: &str) -> String {
    name.chars().filter(|&c| c != ']').map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
}

/// The condition that `value` is in a type's range, or `None` if it always is.
pub(super) fn range_check(of_type: &Type, value: &str) -> Option<String> {
    match of_type {
        Type::Range(low, high) => Some(format!("({value} >= {low} && {value} <= {high})")),
        Type::Symbols(symbols) => Some(super::any(symbols.iter().map(|symbol| format!("{value} == {symbol}")))),
        Type::Bool | Type::Real => None,
    }
}

impl<'m> Writer<'m> {
    pub(super) fn new(model: &'m Model) -> Self {
        Self { model, sites: Vec::new() }
    }

    /// The offset distinguishes names that differ only in what [`identifier`] drops.
    fn name(&self, component: usize, variable: &Variable) -> String {
        let declared = &self.model.components[component];
        format!(
            "v{}_{}",
            declared.words.start + variable.offset,
            identifier(&(self.model.prefix(declared.node) + &variable.name))
        )
    }

    /// A word of a component's state.
    pub(super) fn word(&self, component: usize, offset: usize) -> String {
        let variables = &self.model.class_of(component).variables;
        let variable = &variables[variables.partition_point(|variable| variable.offset <= offset) - 1];
        match offset - variable.offset {
            0 => self.name(component, variable),
            slot => format!("{}_at[{}]", self.name(component, variable), slot - 1),
        }
    }

    pub(super) fn declare(&self, component: usize, out: &mut String) -> PromelaResult<()> {
        let class = self.model.class_of(component);
        for variable in &class.variables {
            let (low, high) = match &variable.of_type {
                Type::Range(low, high) => (*low, *high),
                Type::Symbols(symbols) => (0, symbols.iter().copied().max().unwrap_or(0)),
                Type::Bool | Type::Real => (0, 1),
            };
            let fitting =
                [("byte", 0, 255), ("short", -32_768, 32_767), ("int", Word::from(i32::MIN), Word::from(i32::MAX))];
            let Some((kind, ..)) = fitting.into_iter().find(|&(_, least, max)| least <= low && high <= max) else {
                return Err(variable.span.error("Promela has no numbers beyond 32 bits"));
            };
            let (name, first) = (self.name(component, variable), class.initial[variable.offset]);
            let _ = match variable.capacity {
                None => writeln!(out, "{kind} {name} = {first};"),
                Some(capacity) => {
                    let unused = variable.of_type.default_value();
                    if first > 0 && low < 0 {
                        return Err(variable
                            .span
                            .error("Promela cannot start a queue with numbers that may be negative"));
                    }
                    let slots: Vec<_> =
                        class.initial[variable.offset + 1..][..capacity].iter().map(Word::to_string).collect();
                    let value = if first == 0 { unused.to_string() } else { format!("{{{}}}", slots.join(", ")) };
                    writeln!(out, "int {name} = {first};\n{kind} {name}_at[{capacity}] = {value};")
                }
            };
        }
        Ok(())
    }

    /// The conditions that an internal rule is enabled, and that its delay is zero.
    pub(super) fn enabled(&self, component: usize, internal: usize) -> PromelaResult<(String, String)> {
        let class = self.model.class_of(component);
        let (rule, delay) = (&class.rules[class.internal[internal].0], &class.internal[internal].1);
        let guard = self.value(component, &rule.guard, &[], &rule.span)?;
        Ok(match delay {
            Delay::Fixed(None) => ("false".into(), "false".into()),
            Delay::Fixed(Some(delay)) => (guard, (*delay == Time::ZERO).to_string()),
            Delay::Random(_) => (guard, "false".into()),
            Delay::Int(code) | Delay::Real(code) => {
                (guard, format!("({} == 0)", self.value(component, code, &[], &rule.span)?))
            }
        })
    }

    pub(super) fn value(&self, component: usize, code: &Code, data: &[String], span: &Span) -> PromelaResult {
        let of = |code: &Code| self.value(component, code, data, span);
        Ok(match code {
            Code::Const(word) if i32::try_from(*word).is_ok() => {
                if *word < 0 {
                    format!("({word})")
                } else {
                    word.to_string()
                }
            }
            Code::State(offset) => self.word(component, *offset),
            Code::Datum(position) => data[*position].clone(),
            Code::Element(queue, position) => format!("{}_at[{}]", self.word(component, *queue), of(position)?),
            Code::Not(operand) => format!("(!{})", of(operand)?),
            Code::Logic(Logic::Implies, pair) => format!("(!{} || {})", of(&pair[0])?, of(&pair[1])?),
            Code::Logic(op, pair) => {
                let sign = match op {
                    Logic::And => "&&",
                    Logic::Iff => "==",
                    Logic::Xor => "!=",
                    Logic::Or | Logic::Implies => "||",
                };
                format!("({} {sign} {})", of(&pair[0])?, of(&pair[1])?)
            }
            Code::Compare(op, pair) => {
                let sign = match op {
                    Comparison::Eq => "==",
                    Comparison::Ne => "!=",
                    Comparison::Lt => "<",
                    Comparison::Le => "<=",
                    Comparison::Gt => ">",
                    Comparison::Ge => ">=",
                };
                format!("({} {sign} {})", of(&pair[0])?, of(&pair[1])?)
            }
            Code::Int(op, pair) => op.promela(&of(&pair[0])?, &of(&pair[1])?),
            Code::Choice(three) => format!("({} -> {} : {})", of(&three[0])?, of(&three[1])?, of(&three[2])?),
            _ => {
                let fault = span.error("Promela has no fractions, and no numbers beyond 32 bits");
                return Err(fault.with_help("calculate with whole numbers here; `floor(a / b)` divides them"));
            }
        })
    }

    pub(super) fn block(
        &mut self,
        component: usize,
        body: &[Statement],
        data: &[String],
    ) -> PromelaResult<Vec<String>> {
        let (class, mut out) = (self.model.class_of(component), Vec::new());
        for Statement { action, span } in body {
            let check =
                |of_type: &Type, value: &str| range_check(of_type, value).map(|check| format!("assert({check})"));
            match action {
                Action::Assign(variable, code) => {
                    let (variable, value) = (&class.variables[*variable], self.value(component, code, data, span)?);
                    out.extend(check(&variable.of_type, &value).filter(|_| !matches!(code, Code::Const(_))));
                    out.push(format!("{} = {value}", self.name(component, variable)));
                }
                Action::Emit(port, values) => {
                    let flag = format!("sent{}", self.sites.len());
                    let names: Vec<_> = (0..values.len()).map(|field| format!("{flag}_{field}")).collect();
                    for (name, code) in names.iter().zip(values) {
                        out.push(format!("{name} = {}", self.value(component, code, data, span)?));
                    }
                    out.push(format!("{flag} = true"));
                    self.sites.push(Site {
                        flag,
                        port: self.model.components[component].first_port + port,
                        data: names,
                    });
                }
                Action::If(condition, yes, no) => {
                    let mut branch = |body| {
                        self.block(component, body, data)
                            .map(|body| body.into_iter().chain(["skip".into()]).collect::<Vec<_>>().join("; "))
                    };
                    let (yes, no) = (branch(yes)?, branch(no)?);
                    out.push(format!(
                        "if :: {} -> {yes} :: else -> {no} fi",
                        self.value(component, condition, data, span)?
                    ));
                }
                Action::Continue => out.push("runs_on = true".into()),
                Action::Push(queue, code) => {
                    let (queue, value) = (&class.variables[*queue], self.value(component, code, data, span)?);
                    out.extend(check(&queue.of_type, &value));
                    let (name, capacity) = (self.name(component, queue), queue.capacity.unwrap_or(0));
                    out.push(format!("assert({name} < {capacity}); {name}_at[{name}] = {value}; {name}++"));
                }
                Action::Pop(queue) | Action::Clear(queue) | Action::Sort(queue) => {
                    out.push(self.queue_operation(component, &class.variables[*queue], action));
                }
            }
        }
        Ok(out)
    }

    /// Pops, clears or sorts a queue. It is unrolled, since a loop would add states in SPIN.
    fn queue_operation(&self, component: usize, queue: &Variable, action: &Action) -> String {
        let (name, capacity) = (self.name(component, queue), queue.capacity.unwrap_or(0));
        let at = |slot: usize| {
            if slot < capacity { format!("{name}_at[{slot}]") } else { queue.of_type.default_value().to_string() }
        };
        let rank = |slot: usize| match &queue.of_type {
            Type::Symbols(all) => all
                .iter()
                .enumerate()
                .fold("0".into(), |rest, (rank, symbol)| format!("({} == {symbol} -> {rank} : {rest})", at(slot))),
            _ => at(slot),
        };
        let statements: Vec<_> = match action {
            Action::Pop(_) => [format!("assert({name} > 0); {name}--")]
                .into_iter()
                .chain((0..capacity).map(|slot| format!("{} = {}", at(slot), at(slot + 1))))
                .collect(),
            Action::Clear(_) => (0..capacity)
                .map(|slot| format!("{} = {}", at(slot), at(capacity)))
                .chain([format!("{name} = 0")])
                .collect(),
            _ => {
                let exchange = |later: usize| {
                    let (a, b) = (at(later - 1), at(later));
                    format!(
                        "if :: {later} < {name} && {} > {} -> place = {a}; {a} = {b}; {b} = place :: else -> skip fi",
                        rank(later - 1),
                        rank(later)
                    )
                };
                (1..capacity).flat_map(|last| (1..=last).rev()).map(exchange).chain(["skip".into()]).collect()
            }
        };
        statements.join("; ")
    }
}
