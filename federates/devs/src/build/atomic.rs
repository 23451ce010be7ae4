//! Compiles an atomic model, for given values of its parameters, to a class.

use std::collections::BTreeSet;
use std::sync::Arc;

use fedmon_acceptor::internal::Span;
use fedmon_acceptor::{Diagnostic, Time, Value};
use smol_str::SmolStr;

use super::scope::{Constant, Globals, Scope, check_distinct, match_arguments};
use super::{BuildResult, suggest};
use crate::model::class::{Action, Class, Code, Delay, Rule, Signature, Statement, Variable};
use crate::model::types::{Type, Word, real};
use crate::syntax::ast::{self, Definition, Expr, ExprKind, Label, Member, StatementKind, Trigger, TypeExpr};

/// Loops are unrolled, so every rule terminates. This bounds their iterations in one rule.
const MAX_ITERATIONS: usize = 100_000;

const ALERT: &str = "alert";

pub(super) fn class(
    definition: &Definition,
    mut constants: Vec<(SmolStr, Constant)>,
    globals: &mut Globals,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Class> {
    let faults = diagnostics.len();
    let declared = definition.members.iter().filter_map(|member| match member {
        Member::Const(name, _) | Member::Var(name, ..) => Some(name),
        Member::Port(port) => Some(&port.name),
        _ => None,
    });
    diagnostics
        .extend(check_distinct(definition.parameters.iter().map(|parameter| &parameter.name).chain(declared)).err());

    let (mut ports, mut variables, mut initial) = (Vec::new(), Vec::new(), Vec::new());
    for member in &definition.members {
        let mut scope = Scope::with(globals, &constants);
        let done = match member {
            Member::Const(name, value) => {
                scope.constant(value, None).map(|value| constants.push((name.text.clone(), value)))
            }
            Member::Port(port) => scope.signature(port).map(|port| ports.push(port)),
            Member::Var(name, written, value) => variable(&mut scope, name, written, value.as_ref(), &mut initial)
                .map(|variable| variables.push(variable)),
            _ => Ok(()),
        };
        diagnostics.extend(done.err());
    }
    let mut alerts = Vec::new();
    for member in &definition.members {
        if let Member::Rule(rule) = member {
            find_alerts(&rule.body, &mut alerts);
        }
    }
    if let Some(Label { span, .. }) = alerts.first() {
        if ports
            .iter()
            .map(|port| &port.name)
            .chain(variables.iter().map(|variable| &variable.name))
            .any(|name| name == ALERT)
        {
            let fault = span.error(format!("alerts are the event `{ALERT}`, and this model has that name already"));
            diagnostics.push(fault.with_help("call the port or the variable something else"));
        }
        let texts: BTreeSet<_> = alerts.iter().map(|alert| globals.symbols.intern(&alert.text)).collect();
        let fields = vec![("text".into(), Type::Symbols(texts.into_iter().collect()))];
        ports.push(Signature { name: ALERT.into(), input: false, is_alert: true, fields, span: span.clone() }.into());
    }
    // Stop here, since rules that use a faulty declaration would give follow-on errors.
    if diagnostics.len() > faults {
        return None;
    }

    let (mut rules, mut internal, mut external) = (Vec::new(), Vec::new(), vec![Vec::new(); ports.len()]);
    let mut timed_only = None;
    for member in &definition.members {
        let Member::Rule(rule) = member else { continue };
        let (port, data) = match &rule.trigger {
            Trigger::After(_) => (None, Vec::new()),
            Trigger::On(name, given) => match bind_input(&ports, &variables, name, given.as_deref()) {
                Ok((port, data)) => (Some(port), data),
                Err(fault) => {
                    diagnostics.push(fault);
                    continue;
                }
            },
        };
        let scope = Scope { globals, constants: constants[..].into(), variables: &variables, data: &data };
        let mut compiler = Compiler {
            scope,
            ports: &ports,
            internal: port.is_none(),
            may_continue: false,
            iterations: 0,
            timed_only: &mut timed_only,
            diagnostics,
        };
        let (guard, body) = (compiler.guard(rule.guard.as_ref()), compiler.block(&rule.body));
        if let Trigger::After(delay) = &rule.trigger {
            let delay = compiler.delay(delay);
            internal.extend(compiler.or_report(delay).map(|delay| (rules.len(), delay)));
        }
        port.into_iter().for_each(|port| external[port].push(rules.len()));
        let guard = compiler.or_report(guard).unwrap_or(Code::Const(0));
        rules.push(Rule { span: rule.span.clone(), guard, body, may_continue: compiler.may_continue });
    }
    Some(Class { name: definition.name.text.clone(), ports, variables, initial, rules, internal, external, timed_only })
}

fn find_alerts<'a>(statements: &'a [ast::Statement], found: &mut Vec<&'a Label>) {
    for statement in statements {
        match &statement.kind {
            StatementKind::Alert(text) => found.push(text),
            StatementKind::If(_, yes, no) => [yes, no].into_iter().for_each(|block| find_alerts(block, found)),
            StatementKind::For(_, body) => find_alerts(body, found),
            _ => {}
        }
    }
}

fn variable(
    scope: &mut Scope,
    name: &Label,
    written: &TypeExpr,
    value: Option<&Expr>,
    initial: &mut Vec<Word>,
) -> BuildResult<Variable> {
    let ((of_type, capacity), offset) = (scope.storage(written)?, initial.len());
    match (value, capacity) {
        (None, None) => initial.push(of_type.default_value()),
        (Some(value), None) => initial.push(scope.constant(value, Some(&of_type))?.1),
        (None, Some(_)) => initial.push(0),
        (Some(Expr { kind: ExprKind::List(elements), .. }), Some(capacity)) if elements.len() <= capacity => {
            initial.push(elements.len() as Word);
            for element in elements {
                initial.push(scope.constant(element, Some(&of_type))?.1);
            }
        }
        (Some(value), Some(capacity)) => {
            return Err(value.span.error(format!("expected a list of at most {capacity}, such as `[]`")));
        }
    }
    initial.resize(offset + 1 + capacity.unwrap_or(0), of_type.default_value());
    Ok(Variable { name: name.text.clone(), of_type, offset, capacity, span: name.span.clone() })
}

fn port(ports: &[Arc<Signature>], Label { text, span }: &Label, input: bool) -> BuildResult<usize> {
    let (wanted, other) = if input { ("input", "output") } else { ("output", "input") };
    match ports.iter().position(|port| port.name == *text) {
        Some(port) if ports[port].input == input => Ok(port),
        Some(_) => Err(span.error(format!("the port `{text}` is an {other}, not an {wanted}"))),
        None => {
            let known = ports.iter().filter(|port| port.input == input).map(|port| port.name.as_str());
            Err(suggest(span.error(format!("this model has no {wanted} port `{text}`")), text, known))
        }
    }
}

/// The port of an `on` rule, and the names that the rule binds its data to.
fn bind_input(
    ports: &[Arc<Signature>],
    variables: &[Variable],
    name: &Label,
    given: Option<&[Label]>,
) -> BuildResult<(usize, Vec<(SmolStr, Type)>)> {
    let port = port(ports, name, true)?;
    let (fields, given) = (&ports[port].fields, given.unwrap_or_default());
    if !given.is_empty() && given.len() != fields.len() {
        return Err(name.span.error(format!(
            "the port `{}` has {} data, not {}",
            name.text,
            fields.len(),
            given.len()
        )));
    }
    check_distinct(given.iter().filter(|label| label.text != "_"))?;
    for (position, Label { text, span }) in given.iter().enumerate() {
        if variables.iter().any(|variable| variable.name == *text) {
            return Err(span.error(format!("`{text}` is a variable")).with_help("call the datum something else"));
        }
        if fields[position].0 != *text && fields.iter().any(|(field, _)| field == text) {
            return Err(span.error(format!(
                "data go by position, and here the port `{}` has `{}`",
                name.text, fields[position].0
            )));
        }
    }
    Ok((port, given.iter().zip(fields).map(|(label, (_, of_type))| (label.text.clone(), of_type.clone())).collect()))
}

/// Compiles one rule.
struct Compiler<'a> {
    scope: Scope<'a>,
    ports: &'a [Arc<Signature>],
    internal: bool,
    may_continue: bool,
    iterations: usize,
    timed_only: &'a mut Option<Span>,
    diagnostics: &'a mut Vec<Diagnostic>,
}

impl Compiler<'_> {
    fn or_report<T>(&mut self, built: BuildResult<T>) -> Option<T> {
        built.map_err(|fault| self.diagnostics.push(fault)).ok()
    }

    fn note_timed_only(&mut self, code: Code, expr: &Expr) -> Code {
        if code.reads_time() || code.is_random() {
            self.timed_only.get_or_insert_with(|| expr.span.clone());
        }
        code
    }

    fn value(&mut self, expr: &Expr, of_type: &Type) -> BuildResult<Code> {
        self.scope.converted(expr, of_type).map(|code| self.note_timed_only(code, expr))
    }

    fn guard(&mut self, guard: Option<&Expr>) -> BuildResult<Code> {
        let Some(guard) = guard else { return Ok(Code::Const(1)) };
        match self.scope.condition(guard)? {
            code if code.is_random() => {
                Err(guard.span.error("a guard cannot be random").with_help("use `if` in the rule, or write two rules"))
            }
            code => Ok(self.note_timed_only(code, guard)),
        }
    }

    fn delay(&mut self, expr: &Expr) -> BuildResult<Delay> {
        // A duration or a literal is taken exactly, however many digits it has.
        let exact = match &expr.kind {
            ExprKind::Duration(seconds) => seconds.in_units_of(self.scope.globals.time_unit),
            ExprKind::Literal(Value::Float(_) | Value::Decimal(_)) => expr.span.text().parse().ok(),
            _ => None,
        };
        let typed = self.scope.number(expr)?;
        if typed.code.reads_time() {
            self.timed_only.get_or_insert_with(|| expr.span.clone());
        }
        let fixed = match (&typed.code, &typed.of_type) {
            _ if exact.is_some() => exact,
            (code, _) if code.is_random() => return Ok(Delay::Random(typed.into_real())),
            (Code::Const(bits), Type::Real) if real(*bits) == f64::INFINITY => return Ok(Delay::Fixed(None)),
            (Code::Const(bits), Type::Real) => Time::from_f64(real(*bits)),
            (Code::Const(integer), _) => Some((*integer).into()),
            (_, Type::Real) => return Ok(Delay::Real(typed.code)),
            _ => return Ok(Delay::Int(typed.code)),
        };
        match fixed.filter(|&delay| delay >= Time::ZERO) {
            Some(delay) => Ok(Delay::Fixed(Some(delay))),
            None => Err(expr.span.error("a delay must lie between 0 and 10^27, or be `inf`")),
        }
    }

    fn block(&mut self, statements: &[ast::Statement]) -> Vec<Statement> {
        let compiled = |ast::Statement { kind, span }: &ast::Statement| {
            let action = self.action(kind, span);
            Some(Statement { action: self.or_report(action)?, span: span.clone() })
        };
        statements.iter().filter_map(compiled).collect()
    }

    fn action(&mut self, kind: &StatementKind, span: &Span) -> BuildResult<Action> {
        let variables = self.scope.variables;
        Ok(match kind {
            StatementKind::Assign(name, value) => {
                let variable = self.scope.variable(name, false)?;
                Action::Assign(variable, self.value(value, &variables[variable].of_type)?)
            }
            StatementKind::Emit(name, _) if !self.internal => {
                let fault = span.error(format!("an `on` rule cannot emit `{}`", name.text));
                return Err(fault.with_help("set a variable here, and emit in a rule `internal when … after 0`"));
            }
            StatementKind::Alert(_) if !self.internal => {
                let fault = span.error("an `on` rule cannot raise an alert, which is an output");
                return Err(fault.with_help("set a variable here, and raise it in a rule `internal when … after 0`"));
            }
            // The port of alerts is the last.
            StatementKind::Alert(Label { text, .. }) => {
                Action::Emit(self.ports.len() - 1, vec![Code::Const(self.scope.globals.symbols.intern(text))])
            }
            StatementKind::Emit(name, given) => {
                let port = port(self.ports, name, false)?;
                let fields = &self.ports[port].fields;
                let names: Vec<_> = fields.iter().map(|(name, _)| name.as_str()).collect();
                let mut data = Vec::new();
                for (value, (field, of_type)) in
                    match_arguments(&name.text, "field", &names, given)?.into_iter().zip(fields)
                {
                    let missing = || span.error(format!("the port `{}` needs a value for `{field}`", name.text));
                    let in_port = |fault: Diagnostic| match fault.help {
                        Some(_) => fault,
                        None => fault.with_help(format!("this is `{field}` of the port `{}`", name.text)),
                    };
                    data.push(self.value(value.ok_or_else(missing)?, of_type).map_err(in_port)?);
                }
                Action::Emit(port, data)
            }
            StatementKind::Method(name, method, given) => {
                let queue = self.scope.variable(name, true)?;
                match (method.text.as_str(), &given[..]) {
                    ("push", [element]) => Action::Push(queue, self.value(&element.value, &variables[queue].of_type)?),
                    ("pop", []) => Action::Pop(queue),
                    ("sort", []) => Action::Sort(queue),
                    ("clear", []) => Action::Clear(queue),
                    _ => return Err(method.span.error("a queue has `push(VALUE)`, `pop()`, `sort()` and `clear()`")),
                }
            }
            StatementKind::If(condition, yes, no) => {
                let (yes, no, code) = (self.block(yes), self.block(no), self.scope.condition(condition)?);
                Action::If(self.note_timed_only(code, condition), yes, no)
            }
            StatementKind::For(counter, body) => {
                let (faults, mut unrolled) = (self.diagnostics.len(), Vec::new());
                for value in self.scope.integer(&counter.first)?..=self.scope.integer(&counter.last)? {
                    self.iterations += 1;
                    if self.iterations > MAX_ITERATIONS {
                        return Err(counter
                            .name
                            .span
                            .error(format!("a rule's loops can take {MAX_ITERATIONS} turns in all")));
                    }
                    self.scope.constants.to_mut().push((counter.name.text.clone(), (Type::INT, value)));
                    unrolled.extend(self.block(body));
                    self.scope.constants.to_mut().pop();
                    if self.diagnostics.len() > faults {
                        break;
                    }
                }
                Action::If(Code::Const(1), unrolled, Vec::new())
            }
            StatementKind::Continue if self.internal => {
                return Err(span.error("only an `on` rule can let the timer run on; an internal rule has used it up"));
            }
            StatementKind::Continue => {
                self.may_continue = true;
                Action::Continue
            }
        })
    }
}
