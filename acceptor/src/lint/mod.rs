//! Sanity checks on assertions before any run.

mod cost;
mod first_step;
mod guards;
mod memory;
mod satisfiability;
mod windows;

use crate::spec::Spec;
use crate::syntax::Diagnostic;

/// What is probably wrong with assertions that load: errors for those that no run
/// can meet, and warnings for the rest. It includes [`Spec::warnings`].
pub fn lint(spec: &Spec) -> Vec<Diagnostic> {
    let mut found = mistakes(spec, satisfiability::THOROUGH);
    for assertion in spec.assertions() {
        found.extend(cost::growing_cost(assertion));
        if assertion.is_dense() {
            found.extend(memory::kept_run(assertion));
            continue;
        }
        found.extend(windows::lower_bound_on_variables(assertion));
        found.extend(memory::growing_memory(assertion));
    }
    for def in &spec.unused {
        found.push(def.span.warning(format!("the definition `{}` is never used", def.text)));
    }
    found.sort_by(|a, b| a.order().cmp(&b.order()));
    found
}

/// Those findings of [`lint`] that put a verdict in doubt whatever the run is. It is quick, since it gives up
/// early on an assertion whose automaton is large.
pub fn lint_before_run(spec: &Spec) -> Vec<Diagnostic> {
    let mut found = mistakes(spec, satisfiability::QUICK);
    found.sort_by(|a, b| a.order().cmp(&b.order()));
    found
}

fn mistakes(spec: &Spec, budget: satisfiability::Budget) -> Vec<Diagnostic> {
    let mut found = spec.warnings().to_vec();
    found.extend(satisfiability::check(spec, budget));
    for assertion in spec.assertions() {
        found.extend(first_step::missing_always(assertion));
        found.extend(windows::window_at_neighbour(assertion).filter(|_| !assertion.is_dense()));
        found.extend(guards::missing_guard(assertion));
    }
    found
}
