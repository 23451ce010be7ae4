//! A result for the terminal.

use std::fmt::Write;

use anstyle::Style;
use fedmon_acceptor::{Names, Notice, Step};
use unicode_width::UnicodeWidthStr;

use super::sentences::describe_steps;
use crate::result::format::{Assertion, FindingKind, Path, Place, Report, Verdict, Violation, records};
use crate::terminal::{BOLD, FAINT, GREEN, RED, YELLOW, counted, plain, printable, shortened, styled};

/// Violations, open obligations and definitions that are shown for one assertion.
const MAX_SHOWN: usize = 3;
/// Findings that are shown of one kind.
const MAX_FINDINGS: usize = 10;
const INDENT: &str = "           ";

impl Report {
    /// Each assertion's verdict, failures first, and a closing line. Warnings are not in it.
    pub fn text(&self) -> String {
        let assertions = self.sorted();
        let width = assertions.iter().map(|assertion| printable(&assertion.name).width()).max().unwrap_or(0).min(32);
        let mut out = String::new();
        for assertion in assertions {
            let is_doubtful = assertion.doubt().is_some();
            let style = if is_doubtful { YELLOW } else { style_of(assertion.verdict) };
            let verdict = styled(style, format!("{:<9}", assertion.verdict));
            let padding = " ".repeat(width.saturating_sub(printable(&assertion.name).width()));
            let headline = if assertion.vacuous || is_doubtful {
                styled(YELLOW, assertion.headline())
            } else {
                plain(assertion.headline())
            };
            entry(
                &mut out,
                &format!("{verdict}  {}{padding}  {headline}", styled(BOLD, &assertion.name)),
                &details(assertion),
            );
        }
        for findings in self.findings.chunk_by(|a, b| a.kind == b.kind) {
            for finding in findings.iter().take(MAX_FINDINGS) {
                let (style, label) = match finding.kind {
                    FindingKind::Fault => (RED, "error"),
                    _ if finding.denied => (RED, "denied"),
                    _ if finding.is_warning() => (YELLOW, "warning"),
                    _ => (FAINT, "note"),
                };
                let ends = if style == FAINT { 5 } else { 25 };
                let shown = finding.path.iter().filter(|_| finding.kind != FindingKind::IgnoredInput);
                let path = shown.flat_map(|path| path.lines_with(ends));
                let line = format!("{}  {}", styled(style, format!("{label:<9}")), plain(finding.line()));
                entry(&mut out, &line, &path.map(plain).collect::<Vec<_>>());
            }
            if findings.len() > MAX_FINDINGS {
                let _ = writeln!(out, "{INDENT}and {} more such", findings.len() - MAX_FINDINGS);
            }
        }
        out.push_str(if out.is_empty() || out.ends_with("\n\n") { "" } else { "\n" });

        out += &self.profile();
        out.extend(self.remarks().chain(self.simulation_line()).map(|line| plain(line) + "\n"));
        let tally = |(verdict, tally): (Verdict, String)| {
            let is_doubtful = self.assertions.iter().any(|own| own.verdict == verdict && own.doubt().is_some());
            styled(if is_doubtful { YELLOW } else { style_of(verdict) }, tally)
        };
        let tallies: Vec<_> = self.tallies().into_iter().map(tally).collect();
        let _ =
            write!(out, "{}{}{}", self.size_summary(), if tallies.is_empty() { "" } else { ": " }, tallies.join(", "));
        if !self.warnings.is_empty() {
            let _ = write!(out, "; {}", styled(YELLOW, counted(self.warnings.len() as u64, "warning")));
        }
        out.push('\n');
        out.extend(
            self.incompleteness_reasons().map(|(title, reason)| format!("{} {}\n", styled(RED, title), plain(reason))),
        );
        for shortfall in self.assertions.iter().filter_map(|assertion| self.shortfall(assertion)) {
            let _ = writeln!(out, "{} {}", styled(RED, "With --min-robustness, this is no pass:"), plain(shortfall));
        }
        out.extend(self.strict_line().map(|(title, reason)| format!("{} {}\n", styled(RED, title), plain(reason))));
        out
    }

    /// The costliest assertion first.
    fn profile(&self) -> String {
        let mut costs: Vec<_> = self.assertions.iter().filter_map(|own| Some((&own.name, own.cost?))).collect();
        if costs.is_empty() {
            return String::new();
        }
        costs.sort_by(|a, b| b.1.seconds.total_cmp(&a.1.seconds));
        let seconds: f64 = costs.iter().map(|(_, cost)| cost.seconds).sum();
        let bytes: f64 = costs.iter().map(|(_, cost)| cost.bytes as f64).sum();
        let percent = |part: f64, all: f64| if all > 0.0 { 100.0 * part / all } else { 0.0 };
        let mut out = styled(BOLD, "  seconds  share  about MB  share  assertion") + "\n";
        for (name, cost) in costs {
            let (time, memory) = (percent(cost.seconds, seconds), percent(cost.bytes as f64, bytes));
            let megabytes = cost.bytes as f64 / 1e6;
            let _ =
                writeln!(out, "{:>9.3}  {time:>4.0}%  {megabytes:>8.1}  {memory:>4.0}%  {}", cost.seconds, plain(name));
        }
        out + "\n"
    }
}

fn style_of(verdict: Verdict) -> Style {
    match verdict {
        Verdict::Violated => RED,
        Verdict::Holds | Verdict::Satisfied => GREEN,
        _ => YELLOW,
    }
}

fn entry(out: &mut String, line: &str, details: &[String]) {
    let _ = writeln!(out, "{}", line.trim_end());
    out.extend(details.iter().map(|detail| format!("{INDENT}{detail}\n")));
    out.push_str(if details.is_empty() { "" } else { "\n" });
}

fn details(assertion: &Assertion) -> Vec<String> {
    if !matches!(assertion.verdict, Verdict::Violated | Verdict::Pending) {
        return assertion.estimate_lines().into_iter().map(plain).collect();
    }
    let formulas = assertion.formula_lines().take(1 + MAX_SHOWN);
    let about = assertion.description.iter().map(plain).chain(formulas.map(|text| styled(FAINT, shortened(&text))));
    let cases = assertion.cases(MAX_SHOWN).into_iter().map(|line| format!("- {line}"));
    let cases = assertion.estimate_lines().into_iter().chain(cases);
    about.chain(cases.chain(assertion.counterexample.iter().flat_map(Path::lines)).map(plain)).collect()
}

/// A line for something that has just become certain. A violated verdict has none,
/// since its violation has a line already.
pub fn notice(notice: &Notice) -> Option<String> {
    match notice {
        Notice::Violation { assertion, violation, count, .. } => {
            let more =
                if *count > 1 { format!(" (and {})", counted(count - 1, "later trigger")) } else { String::new() };
            Some(format!(
                "{} {}: {}{more}",
                styled(RED, "violated"),
                styled(BOLD, assertion),
                plain(Violation::from(violation).opening_line())
            ))
        }
        Notice::Verdict { assertion, verdict, at, .. } if Verdict::from(*verdict) != Verdict::Violated => {
            Some(format!(
                "{} {} at {}",
                styled(style_of((*verdict).into()), verdict),
                styled(BOLD, assertion),
                Place::from(*at)
            ))
        }
        Notice::Warning { assertion, warning, .. } => {
            Some(format!("{} {}: {}", styled(YELLOW, "warning:"), styled(BOLD, assertion), plain(warning)))
        }
        _ => None,
    }
}

/// Each step of a model: its number, counted from `first`, its time, its events and its changes.
pub fn steps(steps: &[Step], first: u64, names: &Names) -> String {
    let mut out = String::new();
    for ((time, lines), number) in describe_steps(&records(steps, names)).into_iter().zip(first..) {
        let margins = [format!("{number:>5}  at {time:<18}")].into_iter().chain(std::iter::repeat(" ".repeat(28)));
        out.extend(margins.zip(lines).map(|(margin, line)| format!("{}  {}\n", styled(FAINT, margin), plain(line))));
    }
    out
}
