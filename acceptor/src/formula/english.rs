//! Formulas read out in English.

use super::print::Comparand;
use super::{AggregateParts, Atom, Formula, Over, Range, Sampling, Term, Test, Var, Window};
use crate::run::Value;
use crate::syntax::ast::{Binary, Comparison, Junction, Quantifier, Reduction, Unary};

pub(crate) fn sentence(formula: &Formula) -> String {
    let text = match formula {
        Formula::Quantified(Quantifier::Forall, vars, body) if vars.iter().any(|var| var.kind().is_some()) => {
            let from = if body.is_invariant() { "while it is alive" } else { "from the step that creates it" };
            format!("for every {}, {from}, {}", variables(vars), clause(body))
        }
        Formula::Unary(Unary::Always | Unary::Never, ..) | Formula::Quantified(..) => clause(formula),
        Formula::Binary(Binary::LeadsTo, ..) | Formula::Unary(Unary::AtEnd, ..) => clause(formula),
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
        Formula::Unary(op, window, inner) => unary(*op, &Bounds::of(*window), inner),
        Formula::Binary(op, window, pair) => binary(*op, &Bounds::of(*window), &pair[0], &pair[1]),
        Formula::VariableBounds(pair) => match (&pair[1], formula.variable_bounds().map(Bounds::variable)) {
            (Formula::Unary(op, _, inner), Some(bounds)) => unary(*op, &bounds, inner),
            (Formula::Binary(op, _, pair), Some(bounds)) => binary(*op, &bounds, &pair[0], &pair[1]),
            _ => formula.to_string(),
        },
        Formula::Quantified(quantifier, vars, body) => {
            let word = if *quantifier == Quantifier::Forall { "every" } else { "some" };
            format!("for {word} {}, {}", variables(vars), clause(body))
        }
    }
}

fn variables(vars: &[Var]) -> String {
    let name = |var: &Var| match var.range.as_deref() {
        None => var.name.to_string(),
        Some(Range::Kind(kind)) => format!("{} {}", kind.name, var.name),
        Some(Range::Integers(low, high)) => format!("{} from {low} to {high}", var.name),
        Some(set) => format!("{} in {set}", var.name),
    };
    vars.iter().map(name).collect::<Vec<_>>().join(" and ")
}

/// Time bounds in words. `None` is a closed 0, or no end.
struct Bounds {
    lower: Option<String>,
    upper: Option<String>,
    open: [bool; 2],
}

impl Bounds {
    fn of(window: Window) -> Self {
        let (lower, upper) = window.written();
        let lower = (!window.starts_now()).then(|| lower.to_string());
        Self { lower, upper: upper.map(|upper| upper.to_string()), open: window.open }
    }

    fn variable((lower, upper, open): (&Term, &Term, [bool; 2])) -> Self {
        let starts_now = !open[0] && *lower == Term::Const(Value::Int(0));
        let is_endless = *upper == Term::Const(Value::Float(f64::INFINITY));
        Self { lower: (!starts_now).then(|| value(lower)), upper: (!is_endless).then(|| value(upper)), open }
    }

    fn is_bounded(&self) -> bool {
        self.lower.is_some() || self.upper.is_some()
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

fn unary(op: Unary, window: &Bounds, inner: &Formula) -> String {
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
        (Unary::AtEnd, _) => format!("at the last step {}", tail(inner)),
        (Unary::WeakNext, _) => format!("unless this step is the last, {}", unary(Unary::Next, window, inner)),
        (Unary::Next, _) if window.is_bounded() => format!("the next step comes {ahead}, and there {}", tail(inner)),
        (Unary::Previously, _) if window.is_bounded() => {
            format!("the step before came {ago}, and there {}", tail(inner))
        }
        (Unary::Next, _) => format!("at the next step {}", tail(inner)),
        (Unary::Historically, _) => format!("at every step {ago} {}", tail(inner)),
        (Unary::Once, _) => format!("at some step {ago} {}", tail(inner)),
        (Unary::Previously, _) => format!("at the step before {}", tail(inner)),
    }
}

fn binary(op: Binary, window: &Bounds, left: &Formula, right: &Formula) -> String {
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
        Binary::Unless if window.upper.is_some() => {
            format!("{a} until {b}{}, or else to the end of that time", when("later"))
        }
        Binary::Unless => format!("{a} until {b}{}, or else for ever", when("later")),
        Binary::Release => format!("{b}{} up to and including a step where {a}, or else for ever", when("later")),
        Binary::StrongRelease => format!("{b} up to and including a step where {a}, which must happen"),
        Binary::Since => format!("{a} ever since a step{} where {b}", when("earlier")),
        Binary::BackTo => format!("{a} ever since a step where {b}, or else since the start"),
    }
}

fn span(bounds: &Bounds, direction: &str) -> String {
    let above = if bounds.open[0] { "more than" } else { "at least" };
    let below = if bounds.open[1] { "less than" } else { "at most" };
    match (&bounds.lower, &bounds.upper) {
        (None, None) => "so far".into(),
        (None, Some(upper)) => format!("{below} {upper} {direction}"),
        (Some(lower), None) => format!("{above} {lower} {direction}"),
        (Some(lower), Some(upper)) if bounds.open == [false; 2] => format!("{lower} to {upper} {direction}"),
        (Some(lower), Some(upper)) => format!("{above} {lower} and {below} {upper} {direction}"),
    }
}

fn value(term: &Term) -> String {
    in_words(term).unwrap_or_else(|| term.to_string())
}

/// `None` for a term that reads best as it is written.
fn in_words(term: &Term) -> Option<String> {
    match term {
        Term::Aggregate(own) => Some(aggregate(&own.parts)),
        Term::Sample(sample) => Some(match sample.sampling {
            Sampling::Last => format!("the sample of {} before its latest", sample.of),
            Sampling::Age => format!("the time since the latest sample of {}", sample.of),
            Sampling::Rate => format!("the rate of change of {}", sample.of),
        }),
        _ => None,
    }
}

fn aggregate(parts: &AggregateParts) -> String {
    let when = match parts.window.written() {
        _ if parts.over == Over::Instances => String::new(),
        (_, Some(upper)) if parts.window.starts_now() && !parts.window.open[1] => format!(" in the last {upper}"),
        _ => format!(" {}", span(&Bounds::of(parts.window), "earlier")),
    };
    let filter = parts.filter.as_ref().map_or(String::new(), |filter| format!(" where {}", operand(filter)));
    let items = match parts.over {
        Over::Occurrences => format!("the occurrences of {}{when}{filter}", parts.source),
        Over::Instances => format!("each {}{filter}", variables(&parts.locals)),
        Over::Time => format!("the time{when}"),
    };
    let word = match parts.reduction {
        Reduction::Count if parts.over == Over::Instances => {
            return format!("the number of instances of {}{filter}", variables(&parts.locals));
        }
        Reduction::Count => return format!("the number of {}", items.trim_start_matches("the ")),
        Reduction::Duration => return format!("{items} for which {}", operand(&parts.source)),
        Reduction::Min => "least value",
        Reduction::Max => "greatest value",
        other => other.spelling(),
    };
    format!("the {word} of {} over {items}", parts.term.as_ref().map_or(String::new(), Term::to_string))
}

fn fact(atom: &Atom, truth: bool) -> String {
    let is = if truth { "is" } else { "is not" };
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
            format!(
                "{} {is} {relation}{}",
                value(left),
                in_words(right).unwrap_or_else(|| Comparand(right).to_string())
            )
        }
        Atom::Test(test, terms) => match (test, &terms[..]) {
            (Test::In(range), [term]) => match &**range {
                Range::Kind(kind) => format!("{} {is} a live {}", value(term), kind.name),
                Range::Integers(low, high) => format!("{} {is} a whole number from {low} to {high}", value(term)),
                Range::Set(_) => format!("{} {is} one of {range}", value(term)),
            },
            (Test::Contains, [text, part]) => {
                format!("{} {} {part}", value(text), if truth { "contains" } else { "does not contain" })
            }
            (Test::Matches(pattern), [text]) => {
                let pattern = Value::from(pattern.0.as_str());
                format!("{} {} {pattern}", value(text), if truth { "matches" } else { "does not match" })
            }
            (Test::Updated, [term]) => format!("{term} {is} updated"),
            _ => format!("{atom} {}", if truth { "holds" } else { "does not hold" }),
        },
    }
}

/// A sentence with moments in place of steps. Names and strings stay as they are.
pub(crate) fn in_dense_time(sentence: &str) -> String {
    let (mut reworded, mut rest) = (String::new(), sentence);
    let reword = |words: &str| {
        let phrases =
            ["every", "some", "no", "first", "a"].map(|word| [format!(" {word} step"), format!(" {word} moment")]);
        phrases.iter().fold(words.to_owned(), |words, [old, new]| words.replace(old, new))
    };
    while let Some(start) = rest.find(['"', '`']) {
        let end = rest[start + 1..].find(&rest[start..=start]).map_or(rest.len(), |length| start + length + 2);
        reworded.extend([&reword(&rest[..start]), &rest[start..end]]);
        rest = &rest[end..];
    }
    reworded + &reword(rest)
}
