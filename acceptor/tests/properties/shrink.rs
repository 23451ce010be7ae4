//! Cuts a failing case down until no smaller one fails.

use crate::case::Case;
use crate::tree::{Bounds, Range, Row, Tl};

pub(crate) fn shrunk(mut case: Case, fails: impl Fn(&Case) -> bool) -> Case {
    while let Some(smaller) = smaller_cases(&case).into_iter().find(|case| case.spec().is_some() && fails(case)) {
        case = smaller;
    }
    case
}

fn smaller_cases(case: &Case) -> Vec<Case> {
    let mut cases: Vec<_> =
        smaller_formulas(&case.body).into_iter().map(|body| Case { body, ..case.clone() }).collect();
    cases.extend(smaller_runs(&case.more).into_iter().map(|more| Case { more, ..case.clone() }));
    let runs = smaller_runs(&case.rows).into_iter().filter(|rows| !rows.is_empty());
    cases.extend(runs.map(|rows| Case { rows, ..case.clone() }));
    cases
}

fn smaller_formulas(formula: &Tl) -> Vec<Tl> {
    let mut smaller = match formula {
        Tl::Const(_) => return Vec::new(),
        Tl::Unary(_, _, a) => vec![(**a).clone()],
        Tl::Binary(_, _, a, b) => vec![(**a).clone(), (**b).clone()],
        // The naive evaluator relies on the shape of its body.
        Tl::Quantified(_, _, Range::All | Range::Patterns, _) => return vec![Tl::Const(true), Tl::Const(false)],
        _ => Vec::new(),
    };
    smaller.extend([Tl::Const(true), Tl::Const(false)]);
    let mut plain = formula.clone();
    if let Tl::Unary(_, bounds, _) | Tl::Binary(_, bounds, ..) = &mut plain
        && std::mem::take(bounds) != Bounds::default()
    {
        smaller.push(plain);
    }
    for (at, operand) in formula.clone().operands_mut().into_iter().enumerate() {
        for replacement in smaller_formulas(operand) {
            let mut changed = formula.clone();
            *changed.operands_mut()[at] = replacement;
            smaller.push(changed);
        }
    }
    smaller
}

fn smaller_runs(rows: &[Row]) -> Vec<Vec<Row>> {
    let mut runs: Vec<_> = (0..rows.len()).rev().map(|at| [&rows[..at], &rows[at + 1..]].concat()).collect();
    for (at, row) in rows.iter().enumerate() {
        for item in 0..row.events.len() + row.updates.len() + row.removals.len() {
            let mut rows = rows.to_vec();
            let Row { events, updates, removals, .. } = &mut rows[at];
            match item.checked_sub(events.len()) {
                None => drop(events.remove(item)),
                Some(item) if item < updates.len() => drop(updates.remove(item)),
                Some(item) => drop(removals.remove(item - updates.len())),
            }
            runs.push(rows);
        }
    }
    runs
}
