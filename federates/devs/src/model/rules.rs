//! The semantics of rules: guards, time advance, and transition and output functions.
//! The timed kernel and the explorer share it.

use std::ops::Range;

use fedmon_acceptor::Time;
use fedmon_acceptor::internal::Span;

use super::class::{Action, Class, Code, Delay, Statement};
use super::evaluate::{Context, Trap};
use super::types::{Symbols, Type, Word, real};

/// How often a random delay that came out negative is drawn again.
const MAX_DRAWS: usize = 1_000;

/// A run-time error in a rule.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RuleError {
    pub(crate) span: Span,
    cause: Cause,
}

/// Variables and ports are given by their positions in the class.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Cause {
    Trap(Trap),
    Range(usize, Word),
    Datum(usize, usize, Word),
    Full(usize),
    Empty(usize),
    Delay(f64),
}

pub(crate) type RuleResult<T> = Result<T, Box<RuleError>>;

impl RuleError {
    /// `path` is that of the component, with a dot after it unless it is empty.
    pub(crate) fn describe(&self, class: &Class, symbols: &Symbols, path: &str) -> String {
        let name = |variable: usize| format!("{path}{}", class.variables[variable].name);
        let component = if path.is_empty() { &class.name } else { path.trim_end_matches('.') };
        match self.cause {
            Cause::Trap(trap) => format!("in `{component}`, {trap}"),
            Cause::Range(variable, value) => {
                let verb = if class.variables[variable].capacity.is_some() { "get" } else { "become" };
                out_of_range(
                    symbols,
                    &format!("`{}` would {verb}", name(variable)),
                    &class.variables[variable].of_type,
                    value,
                )
            }
            Cause::Datum(port, field, value) => {
                let (name, of_type) = &class.ports[port].fields[field];
                out_of_range(
                    symbols,
                    &format!("`{name}` of `{path}{}` would be", class.ports[port].name),
                    of_type,
                    value,
                )
            }
            Cause::Full(queue) => format!("the queue `{}` is full", name(queue)),
            Cause::Empty(queue) => format!("the queue `{}` is empty", name(queue)),
            Cause::Delay(delay) if delay < 0.0 => format!("`{component}` has a negative delay, {delay}"),
            Cause::Delay(delay) => format!("`{component}` has a delay beyond 10^27, {delay:e}"),
        }
    }
}

pub(crate) fn out_of_range(symbols: &Symbols, what: &str, of_type: &Type, value: Word) -> String {
    format!("{what} {}, which is outside {}", symbols.value_text(of_type, value), symbols.type_text(of_type))
}

#[cold]
fn rule_error(span: &Span, cause: Cause) -> Box<RuleError> {
    Box::new(RuleError { span: span.clone(), cause })
}

#[inline(always)]
fn value(code: &Code, span: &Span, state: &[Word], context: &mut Context) -> RuleResult<Word> {
    code.value(state, context).map_err(|trap| rule_error(span, Cause::Trap(trap)))
}

/// What rules have emitted.
#[derive(Default)]
pub(crate) struct Outputs {
    /// Each with its port in the class, and its range in `data`.
    pub(crate) messages: Vec<(usize, Range<usize>)>,
    pub(crate) data: Vec<Word>,
}

impl Class {
    #[inline]
    pub(crate) fn is_enabled(&self, rule: usize, state: &[Word], context: &mut Context) -> RuleResult<bool> {
        let rule = &self.rules[rule];
        Ok(value(&rule.guard, &rule.span, state, context)? != 0)
    }

    /// The delay of an internal rule, or `None` if it is disabled or its delay is infinite.
    #[inline(always)]
    pub(crate) fn delay(&self, internal: usize, state: &[Word], context: &mut Context) -> RuleResult<Option<Time>> {
        match &self.internal[internal] {
            (rule, _) if !self.is_enabled(*rule, state, context)? => Ok(None),
            (_, Delay::Fixed(delay)) => Ok(*delay),
            (rule, delay) => Self::evaluate_delay(delay, &self.rules[*rule].span, state, context),
        }
    }

    fn evaluate_delay(delay: &Delay, span: &Span, state: &[Word], context: &mut Context) -> RuleResult<Option<Time>> {
        let mut value = |code: &Code| value(code, span, state, context);
        let (number, least) = match delay {
            Delay::Fixed(delay) => return Ok(*delay),
            Delay::Int(code) => match value(code)? {
                delay @ 0.. => return Ok(Some(delay.into())),
                negative => (negative as f64, Time::ZERO),
            },
            Delay::Real(code) => (real(value(code)?), Time::ZERO),
            Delay::Random(code) => {
                let mut drawn = real(value(code)?);
                for _ in 0..MAX_DRAWS {
                    if drawn >= 0.0 {
                        break;
                    }
                    drawn = real(value(code)?);
                }
                (drawn, Time::TICK)
            }
        };
        match Time::from_f64(number) {
            Some(delay) if number >= 0.0 => Ok(Some(delay.max(least))),
            _ if number == f64::INFINITY => Ok(None),
            _ => Err(rule_error(span, Cause::Delay(number))),
        }
    }

    /// Like [`Self::delay`], but returns only whether it is zero, and draws no random number.
    pub(crate) fn is_instant(&self, internal: usize, state: &[Word], time: Time) -> RuleResult<Option<bool>> {
        let context = &mut Context { time, ..Context::default() };
        Ok(match &self.internal[internal] {
            (rule, Delay::Random(_)) => self.is_enabled(*rule, state, context)?.then_some(false),
            _ => self.delay(internal, state, context)?.map(|delay| delay == Time::ZERO),
        })
    }

    /// Whether the running timer may be kept: its rule must still be one that the untimed model could fire.
    /// Zero-delay rules have priority there, so they must here too, or exploring would miss timed runs.
    pub(crate) fn can_keep_timer(
        &self,
        scheduled: usize,
        was_instant: bool,
        state: &[Word],
        time: Time,
    ) -> RuleResult<bool> {
        let mut others_instant = false;
        for internal in 0..self.internal.len() {
            match self.is_instant(internal, state, time)? {
                instant if internal == scheduled && instant != Some(was_instant) => return Ok(false),
                instant => others_instant |= instant == Some(true),
            }
        }
        Ok(was_instant || !others_instant)
    }

    /// Executes a rule's body. Returns whether it executed `continue`.
    #[inline]
    pub(crate) fn apply(
        &self,
        rule: usize,
        state: &mut [Word],
        context: &mut Context,
        out: &mut Outputs,
    ) -> RuleResult<bool> {
        self.run(&self.rules[rule].body, state, context, out)
    }

    #[inline(always)]
    fn run(
        &self,
        body: &[Statement],
        state: &mut [Word],
        context: &mut Context,
        out: &mut Outputs,
    ) -> RuleResult<bool> {
        let mut continues = false;
        for Statement { action, span } in body {
            match action {
                Action::Assign(variable, code) => {
                    state[self.variables[*variable].offset] =
                        self.check_range(*variable, value(code, span, state, context)?, span)?
                }
                Action::Emit(port, data) => {
                    let start = out.data.len();
                    for (field, code) in data.iter().enumerate() {
                        let datum = value(code, span, state, context)?;
                        if !self.ports[*port].fields[field].1.contains(datum) {
                            return Err(rule_error(span, Cause::Datum(*port, field, datum)));
                        }
                        out.data.push(datum);
                    }
                    out.messages.push((*port, start..out.data.len()));
                }
                Action::Continue => continues = true,
                Action::If(condition, yes, no) => {
                    let branch = if value(condition, span, state, context)? != 0 { yes } else { no };
                    continues |= self.run_branch(branch, state, context, out)?;
                }
                Action::Push(queue, code) => {
                    let element = self.check_range(*queue, value(code, span, state, context)?, span)?;
                    let (length, slots) = self.queue(*queue, state);
                    *slots.get_mut(*length as usize).ok_or_else(|| rule_error(span, Cause::Full(*queue)))? = element;
                    *length += 1;
                }
                Action::Pop(queue) => {
                    let (length, slots) = self.queue(*queue, state);
                    let left =
                        (*length as usize).checked_sub(1).ok_or_else(|| rule_error(span, Cause::Empty(*queue)))?;
                    slots.copy_within(1..=left, 0);
                    (slots[left], *length) = (self.variables[*queue].of_type.default_value(), left as Word);
                }
                Action::Clear(queue) => {
                    let (length, slots) = self.queue(*queue, state);
                    slots[..std::mem::take(length) as usize].fill(self.variables[*queue].of_type.default_value());
                }
                Action::Sort(queue) => {
                    let (length, slots) = self.queue(*queue, state);
                    let elements = &mut slots[..*length as usize];
                    match &self.variables[*queue].of_type {
                        Type::Real => elements.sort_by(|&a, &b| real(a).total_cmp(&real(b))),
                        Type::Symbols(all) => elements.sort_by_key(|element| all.iter().position(|s| s == element)),
                        Type::Bool | Type::Range(..) => elements.sort_unstable(),
                    }
                }
            }
        }
        Ok(continues)
    }

    /// Keeps the recursive call out of line, so that [`Self::run`] can be inlined.
    #[inline(never)]
    fn run_branch(
        &self,
        body: &[Statement],
        state: &mut [Word],
        context: &mut Context,
        out: &mut Outputs,
    ) -> RuleResult<bool> {
        self.run(body, state, context, out)
    }

    #[inline(always)]
    fn check_range(&self, variable: usize, value: Word, span: &Span) -> RuleResult<Word> {
        let fits = self.variables[variable].of_type.contains(value);
        if fits { Ok(value) } else { Err(rule_error(span, Cause::Range(variable, value))) }
    }

    fn queue<'a>(&self, queue: usize, state: &'a mut [Word]) -> (&'a mut Word, &'a mut [Word]) {
        let variable = &self.variables[queue];
        let (length, rest) = state[variable.offset..].split_at_mut(1);
        (&mut length[0], &mut rest[..variable.capacity.unwrap_or(0)])
    }
}
