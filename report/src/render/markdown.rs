//! A result as Markdown, with GitHub's tables.

use std::fmt::Write;

use crate::result::format::{Path, Report, Verdict};
use crate::terminal::printable;

const MAX_SHOWN: usize = 10;

/// Escapes every character that is special in GitHub Flavored Markdown.
pub(super) fn escaped(text: &str) -> String {
    let special = |c: char| "\\`*_[]<>|&~#!$@:".contains(c);
    let text: String =
        printable(text).chars().flat_map(|c| special(c).then_some('\\').into_iter().chain([c])).collect();
    // At a line's start, these would begin a list, a rule or a block of code.
    let digits = text.trim_start().bytes().take_while(u8::is_ascii_digit).count();
    match text.trim_start().split_at(digits) {
        (number, rest) if rest.starts_with(['-', '+', '=', '.', ')']) => format!("{number}\\{rest}"),
        _ => text.trim_start().into(),
    }
}

/// An indented block has no fence that its text could close.
fn block(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().map(|line| format!("    {}\n", printable(&line))).collect::<String>() + "\n"
}

impl Report {
    pub fn markdown(&self) -> String {
        let mut out = format!("# {}\n\n", self.closing_line());
        out.extend(self.incompleteness_reasons().map(|(title, reason)| format!("**{title}** {}\n\n", escaped(reason))));
        for shortfall in self.assertions.iter().filter_map(|assertion| self.shortfall(assertion)) {
            out += &format!("**With --min-robustness, this is no pass:** {}\n\n", escaped(&shortfall));
        }
        out.extend(self.strict_line().map(|(title, reason)| format!("**{title}** {reason}\n\n")));
        out.extend(self.remarks().map(|line| escaped(&line) + "\n\n"));
        out.extend(self.simulation_line().map(|line| escaped(&line) + ".\n\n"));
        if !self.assertions.is_empty() {
            out.push_str("| verdict | assertion | |\n|---|---|---|\n");
            for assertion in self.sorted() {
                let bold = if assertion.verdict < Verdict::Holds { "**" } else { "" };
                let _ = writeln!(
                    out,
                    "| {bold}{}{bold} | {} | {} |",
                    assertion.verdict,
                    escaped(&assertion.name),
                    escaped(&assertion.headline())
                );
            }
            out.push('\n');
        }
        for assertion in self
            .sorted()
            .into_iter()
            .filter(|assertion| matches!(assertion.verdict, Verdict::Violated | Verdict::Pending))
        {
            let _ = write!(out, "## {}: {}\n\n", escaped(&assertion.name), assertion.verdict);
            out.extend(assertion.description.iter().map(|description| escaped(description) + "\n\n"));
            out.push_str(&block(assertion.formula_lines()));
            out.extend(
                assertion.counterexample.iter().map(|path| format!("Counterexample:\n\n{}", block(path.lines()))),
            );
            out.extend(assertion.cases(MAX_SHOWN).iter().map(|line| format!("- {}\n", escaped(line))));
            out.push_str(if out.ends_with("\n\n") { "" } else { "\n" });
        }
        out.push_str(if self.findings.is_empty() { "" } else { "## Findings\n\n" });
        for finding in &self.findings {
            let _ = write!(out, "{}\n\n", escaped(&finding.line()));
            out.extend(finding.path.iter().map(Path::lines).map(block));
        }
        out.push_str(if self.warnings.is_empty() { "" } else { "## Warnings\n\n" });
        out.extend(self.warnings.iter().map(|warning| format!("- {}\n", escaped(warning))));
        out.trim_end().to_owned() + "\n"
    }
}
