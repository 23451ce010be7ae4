//! Advice on a pattern that was probably meant as a call of a function or an operator, such as `rise(x)`.

use crate::formula::{Pattern, Term};
use crate::syntax::words::{near_miss, operator_words};

/// It is for a pattern whose event never occurs.
pub(super) fn advice(pattern: &Pattern) -> Option<String> {
    let term = pattern.arguments.first().filter(|first| first.field.is_none())?.term.as_ref()?;
    let (word, x) = (pattern.event.text.to_lowercase(), term.to_string());
    let meant = match word.as_str() {
        _ if !term.reads_run() => return None,
        "rise" | "rises" | "rose" | "rising" | "rising_edge" | "posedge" | "up" | "becomes" => {
            format!("write `{x} and previously not {x}`, or for a number that grows, `{x} > prev({x})`")
        }
        "fall" | "falls" | "fell" | "falling" | "falling_edge" | "negedge" | "down" => {
            format!("write `not {x} and previously {x}`, or for a number that shrinks, `{x} < prev({x})`")
        }
        "change" | "changes" | "changed" | "edge" | "toggled" => format!("write `{x} != prev({x})`"),
        "stable" | "steady" | "unchanged" | "constant" => format!("write `{x} == prev({x})`"),
        "increases" | "increased" | "increasing" => format!("write `{x} > prev({x})`"),
        "decreases" | "decreased" | "decreasing" => format!("write `{x} < prev({x})`"),
        "count" => format!("for \"a second time\", write `{x} and previously once {x}`"),
        "pre" | "past" | "previous" | "last" | "old" | "yesterday" => format!("write `previously {x}`"),
        "defined" | "isset" | "is_set" | "known" => format!("write `{x} == {x}`"),
        "isnan" | "is_nan" | "isnull" | "is_null" | "unset" | "missing" => format!("write `not {x} == {x}`"),
        "occurs" | "occurred" | "happens" | "holds" => format!("write `{x}` alone"),
        "globally" => format!("write `always {x}`"),
        "finally" | "sometime" | "sometimes" => format!("write `eventually {x}`"),
        _ if pattern.arguments.len() == 1 && matches!(term, Term::Signal(..)) => {
            format!("did you mean `{}`?", near_miss(&word, operator_words())?)
        }
        _ => return None,
    };
    Some(format!("`{pattern}` is read as an event, since there is no such function; {meant}"))
}
