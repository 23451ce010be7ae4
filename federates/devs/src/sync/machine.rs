//! An atomic model as a timed sequential machine: a transition table, and a lifetime for each state.

use fedmon_acceptor::internal::{Span, nearest};
use fedmon_acceptor::{Diagnostic, Time, Value};

use crate::model::class::{Class, Delay, Variable};
use crate::model::evaluate::Context;
use crate::model::rules::{Outputs, RuleError};
use crate::model::types::{Word, combinations};
use crate::model::{Model, TOP};

/// The pair automaton takes about four bytes for each pair.
const MAX_STATES: usize = 10_000;
const MAX_LETTERS: usize = 1_000;

/// By its position among the variable's values.
pub(super) type State = u32;

/// One input port, with one choice of its data.
#[derive(Debug)]
pub(super) struct Letter {
    pub(super) port: String,
    pub(super) data: Vec<(String, Value)>,
    /// As a model would write it.
    pub(super) text: String,
    /// The successor of each state.
    pub(super) successors: Vec<State>,
    /// By state, whether a running timer may be kept: the input is ignored, or its rule says `continue`.
    pub(super) keeps_timer: Vec<bool>,
}

/// A deterministic model with one variable, whose states each have a fixed lifetime above zero.
#[derive(Debug)]
pub struct Machine {
    pub(super) states: Vec<String>,
    /// `None` for a steady state.
    pub(super) lifetimes: Vec<Option<Time>>,
    pub(super) letters: Vec<Letter>,
}

impl Machine {
    /// Fails with the reason if `model` is no legitimate timed sequential machine.
    pub fn of(model: &Model) -> Result<Self, Diagnostic> {
        let refuse =
            |span: &Span, why: &str| span.error(format!("`{}` is no timed sequential machine: {why}", model.name));
        let class = model
            .atomic_top()
            .ok_or_else(|| refuse(&model.span, "it is a coupled model").with_help("name an atomic model with --top"))?;
        let variable = match &class.variables[..] {
            [variable] if variable.capacity.is_none() => variable,
            [] => return Err(refuse(&model.span, "it has no variable to be its state")),
            [queue] => return Err(refuse(&queue.span, "its state is a queue")),
            [_, second, ..] => {
                let help = "make one variable of them, with a value for each combination";
                return Err(refuse(&second.span, "it has more than one variable").with_help(help));
            }
        };
        if let Some(span) = &class.timed_only {
            return Err(refuse(span, "what it does depends on the time or on chance"));
        }
        if let Some((rule, _)) = class.internal.iter().find(|(_, delay)| matches!(delay, Delay::Random(_))) {
            return Err(refuse(&class.rules[*rule].span, "a lifetime is random"));
        }
        let words = variable.of_type.values(MAX_STATES).ok_or_else(|| {
            let fault = format!("`{}` has more than {MAX_STATES} values, too many to synchronize", variable.name);
            variable.span.error(fault).with_help("give it a range, such as `0..9`, or symbols")
        })?;

        let positions = words.iter().copied().zip(0..).collect();
        let table = Tabulator { model, class, variable, positions, refuse: &refuse };
        let lifetimes = words.iter().map(|&word| table.lifetime(word)).collect::<Result<_, _>>()?;
        let mut letters = Vec::new();
        for port in model.nodes[TOP].ports.clone().filter(|&port| class.ports[port].input) {
            let signature = &class.ports[port];
            let choices: Option<Vec<_>> =
                signature.fields.iter().map(|(_, of_type)| of_type.values(MAX_LETTERS)).collect();
            let all = choices.and_then(|choices| combinations(&choices, MAX_LETTERS.saturating_sub(letters.len())));
            let too_many =
                || refuse(&signature.span, &format!("with their data it has more than {MAX_LETTERS} inputs"));
            for data in all.ok_or_else(too_many)? {
                let text = model.message_text(port, &data);
                let moved = words.iter().map(|&word| table.external_transition(word, port, &data, &text));
                let (successors, keeps_timer) = moved.collect::<Result<_, _>>()?;
                let fields = signature.fields.iter().zip(data);
                let data = fields.map(|((name, of_type), word)| (name.to_string(), model.symbols.value(of_type, word)));
                letters.push(Letter {
                    port: signature.name.to_string(),
                    data: data.collect(),
                    text,
                    successors,
                    keeps_timer,
                });
            }
        }
        Ok(Self { states: words.iter().map(|&word| table.name(word)).collect(), lifetimes, letters })
    }

    /// The values of its variable, as the model writes them.
    pub fn states(&self) -> &[String] {
        &self.states
    }

    pub(super) fn find(&self, name: &str) -> Result<State, String> {
        self.states.iter().position(|state| state == name).map(|state| state as State).ok_or_else(|| {
            let near = nearest(name, self.states.iter().map(String::as_str));
            let hint = near.map_or(String::new(), |(near, _)| format!("; the nearest that it has is `{near}`"));
            format!("the machine has no state `{name}`{hint}")
        })
    }

    /// The states that `letter` leads to from `states`, in order.
    pub(super) fn image(&self, states: &[State], letter: usize) -> Vec<State> {
        let mut image: Vec<_> = states.iter().map(|&state| self.letters[letter].successors[state as usize]).collect();
        image.sort_unstable();
        image.dedup();
        image
    }

    pub(super) fn least_lifetime(&self, states: &[State]) -> Option<Time> {
        states.iter().filter_map(|&state| self.lifetimes[state as usize]).min()
    }
}

/// Builds the tables by running the rules in each state.
struct Tabulator<'a> {
    model: &'a Model,
    class: &'a Class,
    variable: &'a Variable,
    positions: hashbrown::HashMap<Word, State>,
    refuse: &'a dyn Fn(&Span, &str) -> Diagnostic,
}

impl Tabulator<'_> {
    fn name(&self, word: Word) -> String {
        self.model.symbols.value_text(&self.variable.of_type, word)
    }

    fn failed(&self, word: Word, error: &RuleError) -> Diagnostic {
        let what = error.describe(self.class, &self.model.symbols, "");
        (self.refuse)(&error.span, &format!("a rule fails in the state {}: {what}", self.name(word)))
    }

    fn ambiguous(&self, rules: [usize; 2], why: &str) -> Diagnostic {
        let [first, second] = rules.map(|rule| &self.class.rules[rule].span);
        (self.refuse)(second, why).with_help(format!("the other rule is on line {}", first.line()))
    }

    fn lifetime(&self, word: Word) -> Result<Option<Time>, Diagnostic> {
        let (class, context) = (self.class, &mut Context::default());
        let mut enabled = Vec::new();
        for (internal, &(rule, _)) in class.internal.iter().enumerate() {
            let delay = class.delay(internal, &[word], context).map_err(|error| self.failed(word, &error))?;
            enabled.extend(delay.map(|delay| (delay, rule)));
        }
        let Some(&(least, first)) = enabled.iter().min() else { return Ok(None) };
        if least == Time::ZERO {
            let fault = (self.refuse)(&class.rules[first].span, &format!("{} has a lifetime of 0", self.name(word)));
            return Err(fault.with_help("no input can come before that ends, so every lifetime must be above 0"));
        }
        let mut effect = None;
        for &(_, rule) in enabled.iter().filter(|(delay, _)| *delay == least) {
            let (mut state, mut out) = ([word], Outputs::default());
            class.apply(rule, &mut state, context, &mut out).map_err(|error| self.failed(word, &error))?;
            let outcome = (state, out.messages, out.data);
            if *effect.get_or_insert_with(|| outcome.clone()) != outcome {
                let why = format!("two internal rules with different effects end the state {}", self.name(word));
                return Err(self.ambiguous([first, rule], &why));
            }
        }
        Ok(Some(least))
    }

    /// The next state, and whether the timer may be kept.
    fn external_transition(
        &self,
        word: Word,
        port: usize,
        data: &[Word],
        text: &str,
    ) -> Result<(State, bool), Diagnostic> {
        let (class, context) = (self.class, &mut Context { data, ..Context::default() });
        let (mut taken, mut keeps_timer) = (None, false);
        for &rule in &class.external[port] {
            let mut state = [word];
            if !class.is_enabled(rule, &state, context).map_err(|error| self.failed(word, &error))? {
                continue;
            }
            let applied = class.apply(rule, &mut state, context, &mut Outputs::default());
            keeps_timer |= applied.map_err(|error| self.failed(word, &error))?;
            let (first, next) = *taken.get_or_insert((rule, state[0]));
            if next != state[0] {
                let [from, one, other] = [word, next, state[0]].map(|word| self.name(word));
                return Err(self.ambiguous([first, rule], &format!("`{text}` can take {from} to {one} or to {other}")));
            }
        }
        Ok((self.positions[&taken.map_or(word, |(_, next)| next)], keeps_timer || taken.is_none()))
    }
}
