//! Faults in assertion files, each with its line and a caret.
//!
//! The quoted line is a user's text and may be of any length, so it is escaped and cut here.

use std::fmt::Write;

use fedmon_acceptor::{Diagnostic, Severity};
use unicode_width::UnicodeWidthStr;

use crate::terminal::{BOLD, FAINT, RED, YELLOW, counted, plain, printable, styled};

/// Characters of a long line that are shown on each side of the fault's start.
const CONTEXT: usize = 70;

/// Terminal text for all of `found`.
pub fn diagnostics(found: &[Diagnostic]) -> String {
    let mut out = String::new();
    for diagnostic in found {
        let (style, label) = if diagnostic.severity == Severity::Error { (RED, "error") } else { (YELLOW, "warning") };
        let (line, file) = (diagnostic.line(), diagnostic.source().name());
        let [before, fault, after] = excerpt(diagnostic);
        let margin = " ".repeat(line.to_string().len());
        let bar = styled(FAINT, "|");
        let carets = styled(style, "^".repeat(fault.width().max(1)));
        let _ = writeln!(out, "{}: {}", styled(style, label), styled(BOLD, &diagnostic.message));
        let _ = writeln!(out, "{margin}--> {}:{line}:{}", plain(file), diagnostic.column());
        let _ = writeln!(out, "{line} {bar} {before}{fault}{after}");
        let _ = writeln!(out, "{margin} {bar} {}{carets}", " ".repeat(before.width()));
        if let Some(help) = &diagnostic.help {
            let _ = writeln!(out, "{margin} = {} {}", styled(BOLD, "help:"), plain(help));
        }
        out.push('\n');
    }
    out
}

/// The fault's first line, as it is printed: before the fault, the fault, and after it.
fn excerpt(diagnostic: &Diagnostic) -> [String; 3] {
    let (text, bytes) = (diagnostic.source().text(), diagnostic.bytes());
    let start = text[..bytes.start].rfind(['\n', '\r']).map_or(0, |at| at + 1);
    let end = text[bytes.start..].find(['\n', '\r']).map_or(text.len(), |at| bytes.start + at);
    let from = text[start..bytes.start].char_indices().nth_back(CONTEXT).map_or(start, |(at, _)| start + at);
    let to = text[bytes.start..end].char_indices().nth(CONTEXT).map_or(end, |(at, _)| bytes.start + at);
    let shown = |part: &str| printable(&part.replace('\t', "    ")).into_owned();
    let cut = |is_cut: bool| if is_cut { "…" } else { "" };
    let fault_end = bytes.end.min(to);
    [
        cut(from > start).to_owned() + &shown(&text[from..bytes.start]),
        shown(&text[bytes.start..fault_end]),
        shown(&text[fault_end..to]) + cut(to < end),
    ]
}

/// The closing line of `fedmon lint`.
pub fn lint_summary(assertions: usize, found: &[Diagnostic]) -> String {
    let errors = found.iter().filter(|diagnostic| diagnostic.severity == Severity::Error).count();
    let findings = match found.len() {
        0 => "nothing found".into(),
        all => format!("{}, {}", counted(errors as u64, "error"), counted((all - errors) as u64, "warning")),
    };
    format!("{}: {findings}\n", counted(assertions as u64, "assertion"))
}
