//! Verdicts for the terminal.

use std::fmt::Write;

use fedmon_acceptor::{Binding, Judgement, Moment, Notice, Outcome, Pending, Sight, Verdict, Violation};
use unicode_width::UnicodeWidthStr;

use crate::terminal::{BOLD, FAINT, RED, YELLOW, counted, plain, printable, style_of, styled};

/// Violations and open obligations that are shown for one assertion.
const MOST_SHOWN: usize = 3;
const INDENT: &str = "           ";

/// Each assertion's verdict, failures first, and a closing line. Warnings are not in it.
pub fn summary(outcome: &Outcome) -> String {
    let mut judgements: Vec<_> = outcome.assertions.iter().collect();
    judgements.sort_by_key(|judgement| judgement.verdict);
    let width = judgements.iter().map(|judgement| printable(&judgement.name).width()).max().unwrap_or(0).min(32);

    let mut out = String::new();
    for judgement in &judgements {
        let verdict = styled(style_of(judgement.verdict), format!("{:<9}", judgement.verdict));
        let padding = " ".repeat(width.saturating_sub(printable(&judgement.name).width()));
        let line = format!("{verdict}  {}{padding}  {}", styled(BOLD, &judgement.name), headline(judgement));
        let _ = writeln!(out, "{}", line.trim_end());
        let details = details(judgement);
        out.extend(details.iter().map(|detail| format!("{INDENT}{detail}\n")));
        out.push_str(if details.is_empty() { "" } else { "\n" });
    }
    out.push_str(if out.ends_with("\n\n") { "" } else { "\n" });

    let tally = |group: &[&Judgement]| match (group.len(), group[0].verdict) {
        (count @ 2.., Verdict::Holds) => styled(style_of(Verdict::Holds), format!("{count} hold")),
        (count, verdict) => styled(style_of(verdict), format!("{count} {verdict}")),
    };
    let tallies: Vec<_> = judgements.chunk_by(|a, b| a.verdict == b.verdict).map(tally).collect();
    let _ = write!(out, "{}: {}", counted(outcome.steps, "step"), tallies.join(", "));
    if !outcome.warnings.is_empty() {
        let _ = write!(out, "; {}", styled(YELLOW, counted(outcome.warnings.len() as u64, "warning")));
    }
    out.push('\n');
    for reason in outcome.errors.iter().chain(&outcome.gaps) {
        let _ = writeln!(out, "{} {}", styled(RED, "The run is incomplete:"), plain(reason));
    }
    out
}

/// A line for something that has just become certain. A violated verdict has none:
/// its violation has said it.
pub fn notice(notice: &Notice) -> Option<String> {
    match notice {
        Notice::Violation { assertion, violation, count, .. } => {
            let more =
                if *count > 1 { format!(" (and {})", counted(count - 1, "later trigger")) } else { String::new() };
            Some(format!(
                "{} {}: {}{more}",
                styled(RED, "violated"),
                styled(BOLD, assertion),
                plain(violation_line(violation))
            ))
        }
        Notice::Verdict { assertion, verdict, at, .. } if *verdict != Verdict::Violated => {
            Some(format!("{} {} at {}", styled(style_of(*verdict), verdict), styled(BOLD, assertion), place(*at)))
        }
        _ => None,
    }
}

fn headline(judgement: &Judgement) -> String {
    let mut parts = Vec::new();
    match (judgement.violation_count, judgement.decided_at) {
        (0 | 1, Some(at)) => parts.push(format!("at {}", place(at))),
        (count, Some(at)) => parts.push(format!("{count} violations, first at {}", place(at))),
        (_, None) => {}
    }
    if judgement.pending_count > 0 {
        parts.push(counted(judgement.pending_count, "open obligation"));
    }
    match judgement.triggered {
        _ if judgement.vacuous => parts.push(styled(YELLOW, "vacuously: its left side never held")),
        Some(count @ 1..) => {
            let at_least = if judgement.triggered_at_least { "at least " } else { "" };
            parts.push(format!("triggered {at_least}{}", counted(count, "time")));
        }
        _ => {}
    }
    parts.join("; ")
}

fn details(judgement: &Judgement) -> Vec<String> {
    let (mut lines, total): (Vec<_>, _) = match judgement.verdict {
        Verdict::Violated => {
            (judgement.violations.iter().take(MOST_SHOWN).map(violation_line).collect(), judgement.violation_count)
        }
        Verdict::Pending => {
            (judgement.pending.iter().take(MOST_SHOWN).map(pending_line).collect(), judgement.pending_count)
        }
        _ => return Vec::new(),
    };
    let left_out = total.saturating_sub(lines.len() as u64);
    lines.extend((left_out > 0 && !lines.is_empty()).then(|| format!("and {left_out} more")));
    let about = judgement.description.iter().map(plain).chain([styled(FAINT, shortened(&judgement.formula))]);
    about.chain(lines.iter().map(|line| plain(format!("- {line}")))).collect()
}

fn violation_line(violation: &Violation) -> String {
    let mut line =
        format!("{}{}: `{}` ", place(violation.trigger), binding(&violation.binding), shortened(&violation.failed));
    line += &match violation.deadline {
        Some(deadline) => format!("missed its deadline, {deadline}"),
        None if violation.detected == violation.trigger => "failed".into(),
        None => format!("failed at {}", place(violation.detected)),
    };
    let sight = |(name, sight): &(String, Sight)| match sight {
        Sight::Value(value) => format!("{name} = {}", shortened(&value.to_string())),
        Sight::Events(events) => shortened(&events.join(", ")),
        _ => format!("no {name}"),
    };
    if !violation.saw.is_empty() {
        let _ = write!(line, "; saw {}", violation.saw.iter().map(sight).collect::<Vec<_>>().join(", "));
    }
    line
}

fn pending_line(pending: &Pending) -> String {
    let deadline = pending.deadline.map_or(String::new(), |deadline| format!(", due by {deadline}"));
    format!(
        "since {}{}: waiting for `{}`{deadline}",
        place(pending.trigger),
        binding(&pending.binding),
        shortened(&pending.waiting_for)
    )
}

fn place(moment: Moment) -> String {
    format!("step {} (time {})", moment.step, moment.stamp)
}

fn binding(binding: &Binding) -> String {
    binding.iter().map(|(name, value)| format!(", {name} = {}", shortened(&value.to_string()))).collect()
}

fn shortened(text: &str) -> String {
    text.char_indices().nth(200).map_or(text.into(), |(end, _)| format!("{}…", &text[..end]))
}
