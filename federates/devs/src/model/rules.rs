//! What rules do. The timed kernel and the explorer both go through here.

use std::ops::Range;

use fedmon_acceptor::Time;
use fedmon_acceptor::internal::Span;

use super::class::{Action, Class, Code, Delay, Statement};
use super::evaluate::{Context, Trap};
use super::types::{Symbols, Type, Word, real};

/// How often a random delay that came out negative is drawn again.
const MAX_DRAWS: usize = 1_000;

/// A rule that cannot be carried out.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mishap {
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

pub(crate) type Attempt<T> = Result<T, Box<Mishap>>;

impl Mishap {
    /// `path` is that of the component, with a dot after it unless it is empty.
    pub(crate) fn describe(&self, class: &Class, symbols: &Symbols, path: &str) -> String {
        let name = |variable: usize| format!("{path}{}", class.variables[variable].name);
        let component = if path.is_empty() { &class.name } else { path.trim_end_matches('.') };
        match self.cause {
            Cause::Trap(trap) => format!("in `{component}`, {trap}"),
            Cause::Range(variable, value) => {
                let verb = if class.variables[variable].capacity.is_some() { "get" } else { "become" };
                outside(
                    symbols,
                    &format!("`{}` would {verb}", name(variable)),
                    &class.variables[variable].of_type,
                    value,
                )
            }
            Cause::Datum(port, field, value) => {
                let (name, of_type) = &class.ports[port].fields[field];
                outside(symbols, &format!("`{name}` of `{path}{}` would be", class.ports[port].name), of_type, value)
            }
            Cause::Full(queue) => format!("the queue `{}` is full", name(queue)),
            Cause::Empty(queue) => format!("the queue `{}` is empty", name(queue)),
            Cause::Delay(delay) if delay < 0.0 => format!("`{component}` has a negative delay, {delay}"),
            Cause::Delay(delay) => format!("`{component}` has a delay beyond 10^27, {delay:e}"),
        }
    }
}

pub(crate) fn outside(symbols: &Symbols, what: &str, of_type: &Type, value: Word) -> String {
    format!("{what} {}, which is outside {}", symbols.show(of_type, value), symbols.spell(of_type))
}

#[cold]
fn mishap(span: &Span, cause: Cause) -> Box<Mishap> {
    Box::new(Mishap { span: span.clone(), cause })
}

#[inline(always)]
fn value(code: &Code, span: &Span, state: &[Word], context: &mut Context) -> Attempt<Word> {
    code.value(state, context).map_err(|trap| mishap(span, Cause::Trap(trap)))
}

/// What rules have emitted.
#[derive(Default)]
pub(crate) struct Outputs {
    /// Each with its port in the class, and its place in `data`.
    pub(crate) messages: Vec<(usize, Range<usize>)>,
    pub(crate) data: Vec<Word>,
}

impl Class {
    #[inline]
    pub(crate) fn is_enabled(&self, rule: usize, state: &[Word], context: &mut Context) -> Attempt<bool> {
        let rule = &self.rules[rule];
        Ok(value(&rule.guard, &rule.span, state, context)? != 0)
    }

    /// The delay of an internal rule, or `None` if it is disabled or its delay is infinite.
    #[inline(always)]
    pub(crate) fn delay(&self, internal: usize, state: &[Word], context: &mut Context) -> Attempt<Option<Time>> {
        match &self.internal[internal] {
            (rule, _) if !self.is_enabled(*rule, state, context)? => Ok(None),
            (_, Delay::Fixed(delay)) => Ok(*delay),
            (rule, delay) => Self::work_out(delay, &self.rules[*rule].span, state, context),
        }
    }

    fn work_out(delay: &Delay, span: &Span, state: &[Word], context: &mut Context) -> Attempt<Option<Time>> {
        let mut value = |code: &Code| value(code, span, state, context);
        let (number, least) = match delay {
            Delay::Fixed(delay) => return Ok(*delay),
            Delay::Whole(code) => match value(code)? {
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
            _ => Err(mishap(span, Cause::Delay(number))),
        }
    }

    /// Like [`Self::delay`], but says only whether it is zero, and draws nothing.
    pub(crate) fn is_instant(&self, internal: usize, state: &[Word], time: Time) -> Attempt<Option<bool>> {
        let context = &mut Context { time, ..Context::default() };
        Ok(match &self.internal[internal] {
            (rule, Delay::Random(_)) => self.is_enabled(*rule, state, context)?.then_some(false),
            _ => self.delay(internal, state, context)?.map(|delay| delay == Time::ZERO),
        })
    }

    /// Whether the scheduled rule is still one that the untimed model could fire. A rule
    /// with no delay goes first there, so it must here, or exploring would miss runs.
    pub(crate) fn may_run_on(&self, scheduled: usize, was_instant: bool, state: &[Word], time: Time) -> Attempt<bool> {
        let mut others_instant = false;
        for internal in 0..self.internal.len() {
            match self.is_instant(internal, state, time)? {
                instant if internal == scheduled && instant != Some(was_instant) => return Ok(false),
                instant => others_instant |= instant == Some(true),
            }
        }
        Ok(was_instant || !others_instant)
    }

    /// Carries a rule out, and says whether it said `continue`.
    #[inline]
    pub(crate) fn apply(
        &self,
        rule: usize,
        state: &mut [Word],
        context: &mut Context,
        out: &mut Outputs,
    ) -> Attempt<bool> {
        self.run(&self.rules[rule].body, state, context, out)
    }

    #[inline(always)]
    fn run(&self, body: &[Statement], state: &mut [Word], context: &mut Context, out: &mut Outputs) -> Attempt<bool> {
        let mut continues = false;
        for Statement { action, span } in body {
            match action {
                Action::Assign(variable, code) => {
                    state[self.variables[*variable].offset] =
                        self.admit(*variable, value(code, span, state, context)?, span)?
                }
                Action::Emit(port, data) => {
                    let start = out.data.len();
                    for (field, code) in data.iter().enumerate() {
                        let datum = value(code, span, state, context)?;
                        if !self.ports[*port].fields[field].1.contains(datum) {
                            return Err(mishap(span, Cause::Datum(*port, field, datum)));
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
                    let element = self.admit(*queue, value(code, span, state, context)?, span)?;
                    let (length, places) = self.queue(*queue, state);
                    *places.get_mut(*length as usize).ok_or_else(|| mishap(span, Cause::Full(*queue)))? = element;
                    *length += 1;
                }
                Action::Pop(queue) => {
                    let (length, places) = self.queue(*queue, state);
                    let left = (*length as usize).checked_sub(1).ok_or_else(|| mishap(span, Cause::Empty(*queue)))?;
                    places.copy_within(1..=left, 0);
                    (places[left], *length) = (self.variables[*queue].of_type.default_value(), left as Word);
                }
                Action::Clear(queue) => {
                    let (length, places) = self.queue(*queue, state);
                    places[..std::mem::take(length) as usize].fill(self.variables[*queue].of_type.default_value());
                }
                Action::Sort(queue) => {
                    let (length, places) = self.queue(*queue, state);
                    let elements = &mut places[..*length as usize];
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

    /// Ends the recursion, so that [`Self::run`] can be inlined.
    #[inline(never)]
    fn run_branch(
        &self,
        body: &[Statement],
        state: &mut [Word],
        context: &mut Context,
        out: &mut Outputs,
    ) -> Attempt<bool> {
        self.run(body, state, context, out)
    }

    #[inline(always)]
    fn admit(&self, variable: usize, value: Word, span: &Span) -> Attempt<Word> {
        let fits = self.variables[variable].of_type.contains(value);
        if fits { Ok(value) } else { Err(mishap(span, Cause::Range(variable, value))) }
    }

    fn queue<'a>(&self, queue: usize, state: &'a mut [Word]) -> (&'a mut Word, &'a mut [Word]) {
        let variable = &self.variables[queue];
        let (length, rest) = state[variable.offset..].split_at_mut(1);
        (&mut length[0], &mut rest[..variable.capacity.unwrap_or(0)])
    }
}
