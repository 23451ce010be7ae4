//! Formulas read out in English.

use super::print::Comparand;
use super::tree::{Atom, Formula, Window};
use crate::syntax::ast::{Binary, Comparison, Junction, Quantifier, Unary};

pub(crate) fn sentence(formula: &Formula) -> String {
    let text = match formula {
        Formula::Unary(Unary::Always | Unary::Never, ..) | Formula::Quantified(..) => clause(formula),
        Formula::Binary(Binary::LeadsTo, ..) => clause(formula),
        _ => format!("from the first step, {}", clause(formula)),
    };
    // Each of these starts with a word of ours, never with a user's name.
    text[..1].to_uppercase() + &text[1..] + "."
}

fn clause(formula: &Formula) -> String {
    match formula {
        Formula::Const(_) | Formula::Remark(_) => formula.to_string(),
        Formula::Atom(atom) => fact(atom, true),
        Formula::Junction(junction, operands) => {
            let word = if *junction == Junction::And { " and " } else { " or " };
            operands.iter().map(operand).collect::<Vec<_>>().join(word)
        }
        Formula::Unary(op, window, inner) => unary(*op, *window, inner),
        Formula::Binary(op, window, pair) => binary(*op, *window, &pair[0], &pair[1]),
        Formula::Quantified(quantifier, vars, body) => {
            let names: Vec<_> = vars.iter().map(|var| var.name.as_str()).collect();
            let word = if *quantifier == Quantifier::Forall { "every" } else { "some" };
            format!("for {word} {}, {}", names.join(" and "), clause(body))
        }
    }
}

/// A clause, in parentheses where its scope would be ambiguous.
fn operand(formula: &Formula) -> String {
    let is_fact = |formula: &Formula| matches!(formula, Formula::Atom(_) | Formula::Const(_));
    match formula {
        Formula::Unary(Unary::Not, _, inner) if is_fact(inner) => clause(formula),
        _ if is_fact(formula) => clause(formula),
        _ => format!("({})", clause(formula)),
    }
}

/// The last operand of a clause. A unary operator needs no parentheses there.
fn tail(formula: &Formula) -> String {
    if matches!(formula, Formula::Unary(..)) { clause(formula) } else { operand(formula) }
}

fn premise(formula: &Formula) -> String {
    if matches!(formula, Formula::Junction(..)) { clause(formula) } else { operand(formula) }
}

fn unary(op: Unary, window: Window, inner: &Formula) -> String {
    let (ahead, ago) = (span(window, "later"), span(window, "earlier"));
    match (op, inner) {
        (Unary::Not, Formula::Atom(atom)) => fact(atom, false),
        (Unary::Not, _) => format!("it is not so that {}", tail(inner)),
        (Unary::Always, Formula::Binary(Binary::Implies, _, pair)) if !window.is_bounded() => {
            format!("whenever {}, {}", premise(&pair[0]), clause(&pair[1]))
        }
        (Unary::Always, _) if !window.is_bounded() => format!("at every step from here on {}", tail(inner)),
        (Unary::Always, _) => format!("at every step {ahead} {}", tail(inner)),
        (Unary::Never, _) if !window.is_bounded() => format!("it is never so that {}", tail(inner)),
        (Unary::Never, _) => format!("at no step {ahead} {}", tail(inner)),
        (Unary::Eventually, _) if !window.is_bounded() => format!("then or later {}", tail(inner)),
        (Unary::Eventually, _) => format!("at some step {ahead} {}", tail(inner)),
        (Unary::Next, _) => format!("at the next step {}", tail(inner)),
        (Unary::Historically, _) => format!("at every step {ago} {}", tail(inner)),
        (Unary::Once, _) => format!("at some step {ago} {}", tail(inner)),
        (Unary::Previously, _) => format!("at the step before {}", tail(inner)),
    }
}

fn binary(op: Binary, window: Window, left: &Formula, right: &Formula) -> String {
    // Each side is written only once, or a chain of implications would take exponential time.
    let (a, b) = match op {
        Binary::Implies => (premise(left), clause(right)),
        Binary::LeadsTo => (premise(left), unary(Unary::Eventually, window, right)),
        _ => (operand(left), operand(right)),
    };
    let when = |direction| if window.is_bounded() { format!(" {}", span(window, direction)) } else { String::new() };
    match op {
        Binary::Iff => format!("{a} exactly if {b}"),
        Binary::Xor => format!("either {a} or {b}, but not both"),
        Binary::Implies => format!("if {a}, {b}"),
        Binary::LeadsTo => format!("whenever {a}, {b}"),
        Binary::Until => format!("{a} until {b}, which must happen{}", when("later")),
        Binary::Unless => format!("{a} until {b}, or else for ever"),
        Binary::Release => format!("{b}{} up to and including a step where {a}, or else for ever", when("later")),
        Binary::StrongRelease => format!("{b} up to and including a step where {a}, which must happen"),
        Binary::Since => format!("{a} ever since a step{} where {b}", when("earlier")),
        Binary::BackTo => format!("{a} ever since a step where {b}, or else since the start"),
    }
}

fn span(window: Window, direction: &str) -> String {
    match (window.starts_now(), window.upper) {
        (true, None) => "so far".into(),
        (true, Some(upper)) => format!("at most {upper} {direction}"),
        (false, None) => format!("at least {} {direction}", window.lower),
        (false, Some(upper)) => format!("{} to {upper} {direction}", window.lower),
    }
}

fn fact(atom: &Atom, truth: bool) -> String {
    match atom {
        Atom::Name(_) | Atom::Truth(_) => format!("{atom} {}", if truth { "holds" } else { "does not hold" }),
        Atom::Event(_) => format!("{atom} {}", if truth { "occurs" } else { "does not occur" }),
        Atom::Compare(op, left, right) => {
            let relation = match op {
                Comparison::Eq => "",
                Comparison::Ne => "other than ",
                Comparison::Lt => "below ",
                Comparison::Le => "at most ",
                Comparison::Gt => "above ",
                Comparison::Ge => "at least ",
            };
            format!("{left} is {}{relation}{}", if truth { "" } else { "not " }, Comparand(right))
        }
    }
}
