//! Slices a class: the variables that can affect what it does, or what is observed of it.

use crate::model::class::{Action, Class, Code, Delay, Statement};

/// For each word of the state, whether it is relevant. `observed` are words that are.
pub(super) fn relevant_words(class: &Class, observed: impl Iterator<Item = usize>) -> Vec<bool> {
    let mut slice = Slice { class, is_relevant: vec![false; class.variables.len()] };
    observed.for_each(|word| slice.add_word(word));
    class.rules.iter().for_each(|rule| slice.add_code(&rule.guard));
    for (_, delay) in &class.internal {
        if let Delay::Int(code) | Delay::Real(code) = delay {
            slice.add_code(code);
        }
    }
    loop {
        let before = slice.is_relevant.clone();
        class.rules.iter().for_each(|rule| _ = slice.add_body(&rule.body));
        if before == slice.is_relevant {
            return (0..class.initial.len()).map(|word| before[slice.variable_at(word)]).collect();
        }
    }
}

struct Slice<'a> {
    class: &'a Class,
    is_relevant: Vec<bool>,
}

impl Slice<'_> {
    fn variable_at(&self, word: usize) -> usize {
        self.class.variables.partition_point(|variable| variable.offset <= word) - 1
    }

    fn add_word(&mut self, word: usize) {
        let variable = self.variable_at(word);
        self.is_relevant[variable] = true;
    }

    fn add_code(&mut self, code: &Code) {
        if let Code::State(word) | Code::Element(word, _) = code {
            self.add_word(*word);
        }
        code.operands().iter().for_each(|operand| self.add_code(operand));
    }

    /// Says whether any of its statements matters.
    fn add_body(&mut self, body: &[Statement]) -> bool {
        let mut matters = false;
        for Statement { action, .. } in body {
            let (own, inputs) = match action {
                Action::Assign(variable, code) | Action::Push(variable, code) => {
                    (self.is_relevant[*variable], std::slice::from_ref(code))
                }
                Action::Pop(queue) | Action::Sort(queue) | Action::Clear(queue) => (self.is_relevant[*queue], &[][..]),
                Action::Emit(_, data) => (true, &data[..]),
                Action::Continue => (true, &[][..]),
                Action::If(condition, yes, no) => {
                    (self.add_body(yes) | self.add_body(no), std::slice::from_ref(condition))
                }
            };
            inputs.iter().filter(|_| own).for_each(|code| self.add_code(code));
            matters |= own;
        }
        matters
    }
}
