//! Standalone HTML pages. An embedded script draws each from embedded JSON.

use serde::Serialize;

use crate::chart::Chart;
use crate::markup::{markup, markup_lines};
use crate::result::format::{Report, Stretch};

const TEMPLATE: &str = include_str!("../../page/page.html");
const STYLE: &str = include_str!("../../page/style.css");
const SCRIPT: &str = concat!(
    include_str!("../../page/dom.js"),
    include_str!("../../page/chart.js"),
    include_str!("../../page/automaton.js"),
    include_str!("../../page/sequence.js"),
    include_str!("../../page/plan.js"),
    include_str!("../../page/margin.js"),
    include_str!("../../page/runs.js"),
    include_str!("../../page/cases.js"),
    include_str!("../../page/verdicts.js"),
    include_str!("../../page/result.js"),
    include_str!("../../page/live.js"),
    include_str!("../../page/main.js"),
);

/// Violations and open obligations in one page, shared among the assertions that have some.
const MAX_CASES: usize = 2_000;
const MAX_RECORDS: usize = 4_000;
const MAX_SCENE_BYTES: usize = 2 << 20;

/// Fills each `{{name}}` of the template in one pass, so that inserted text is never expanded.
pub(crate) fn page(title: &str, data: &str, text: &str) -> String {
    let (title, text) = (markup(title), markup_lines(text));
    let parts = [("title}}", &*title), ("style}}", STYLE), ("script}}", SCRIPT), ("data}}", data), ("text}}", &text)];
    let mut pieces = TEMPLATE.split("{{");
    let mut out = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let filled = parts.iter().find_map(|(name, part)| Some([*part, piece.strip_prefix(name)?]));
        out.extend(filled.unwrap_or(["{{", piece]));
    }
    out
}

/// JSON that can stand in a `script` element, with numbers as strings where JavaScript would round them.
pub(crate) fn page_data(data: &impl Serialize) -> String {
    let json = serde_json::to_string(data).expect("keys are strings, and raw values are JSON");
    let (mut out, mut rest) = (String::with_capacity(json.len()), json.as_str());
    while let Some(start) = rest.find(|c: char| c == '"' || c == '-' || c.is_ascii_digit()) {
        out.extend(rest[..start].split(['\n', '\r']));
        rest = &rest[start..];
        let mut escaped = false;
        let closes = |c| {
            let plain = !escaped;
            escaped = plain && c == b'\\';
            plain && c == b'"'
        };
        let length = match rest.strip_prefix('"') {
            Some(string) => string.bytes().position(closes).map(|end| end + 2),
            None => rest.find(|c: char| !c.is_ascii_digit() && !"-+.eE".contains(c)),
        };
        let token;
        (token, rest) = rest.split_at(length.unwrap_or(rest.len()));
        match token.parse::<f64>() {
            Ok(number) if number.is_infinite() => out += &format!("\"{number}\""),
            Ok(number)
                if token.len() > 15 && !token.contains('e') && number.to_string() != token.trim_end_matches(".0") =>
            {
                out += &format!("\"{token}\"")
            }
            Ok(_) => out += token,
            Err(_) => out += &token.replace('<', "\\u003c"),
        }
    }
    out + rest
}

impl Report {
    /// One file that works offline. Its size is bounded, and it says what it leaves out.
    pub fn html(&self) -> String {
        #[derive(Serialize)]
        struct Data {
            page: &'static str,
            result: Report,
        }
        let data = page_data(&Data { page: "report", result: self.abridged() });
        page(&format!("fedmon: {}", self.closing_line()), &data, &self.text())
    }

    pub(crate) fn abridged(&self) -> Self {
        let mut report = self.clone();
        let listing =
            self.assertions.iter().filter(|assertion| assertion.violations.len() + assertion.pending.len() > 0).count();
        let max = (MAX_CASES / 2 / listing.max(1)).max(1);
        let (mut budget, mut cases, mut undrawn, mut cut) = (MAX_SCENE_BYTES, 0, 0, 0);
        let mut scenes = Vec::new();
        let mut paths = Vec::new();
        for assertion in &mut report.assertions {
            assertion.stretches.truncate(max);
            let stretches = &assertion.stretches;
            if !stretches.is_empty() {
                assertion.violations.retain(|violation| stretches.iter().any(|stretch| stretch.begins_with(violation)));
            }
            assertion.violations.truncate(max);
            assertion.pending.truncate(max);
            let in_stretches = assertion.stretches.iter().map(Stretch::steps).fold(0, u64::saturating_add);
            let violations = in_stretches.max(assertion.violations.len() as u64);
            let others = assertion.pending.len() + usize::from(assertion.counterexample.is_some());
            let all = assertion.violation_count + assertion.pending_count;
            cases += all.saturating_sub(violations).saturating_sub(others as u64);
            scenes.extend(
                assertion
                    .violations
                    .iter_mut()
                    .map(|violation| &mut violation.scene)
                    .chain(assertion.pending.iter_mut().map(|pending| &mut pending.scene)),
            );
            scenes.extend(assertion.counterexample.is_some().then_some(&mut assertion.scene));
            paths.push(&mut assertion.counterexample);
        }
        for finding in report.findings.iter_mut().filter(|finding| finding.path.is_some()) {
            scenes.push(&mut finding.scene);
            paths.push(&mut finding.path);
        }
        for scene in scenes {
            match scene.as_ref().and_then(|scene| budget.checked_sub(page_data(scene).len())) {
                Some(left) => budget = left,
                None => (*scene, undrawn) = (None, undrawn + 1),
            }
        }
        for records in paths.into_iter().flatten().flat_map(|path| [&mut path.prefix, &mut path.cycle]) {
            cut += records.len().saturating_sub(MAX_RECORDS);
            records.truncate(MAX_RECORDS);
        }
        let unlisted =
            (self.alert_count + self.override_count).saturating_sub((self.alerts.len() + self.overrides.len()) as u64);
        let omitted = [
            (unlisted, "alerts and overrides are counted, but not listed. --trace records them all."),
            (cases, "violations and open obligations are counted, but not listed."),
            (undrawn, "of those listed have no chart. Only the first few of each assertion get one."),
            (cut as u64, "records at the ends of long paths are not listed. The JSON result has them."),
        ];
        report.omitted = omitted
            .into_iter()
            .filter(|&(count, _)| count > 0)
            .map(|(count, what)| format!("{count} {what}"))
            .collect();
        // The page lists these in sections of their own.
        let is_listed = |note: &String| {
            (!self.alerts.is_empty() && note.starts_with("Alert from "))
                || (!self.overrides.is_empty() && note.starts_with("Override at time "))
                || (self.alert_count + self.override_count > 0 && note.starts_with("There were "))
        };
        report.notes = self.remarks().filter(|note| !is_listed(note)).collect();
        report
    }
}

impl Chart {
    /// A page in which series can be chosen, zoomed and read. `superdense` is the initial state of that switch.
    pub fn html(&self, title: &str, superdense: bool) -> String {
        #[derive(Serialize)]
        struct Data<'a> {
            page: &'static str,
            title: &'a str,
            superdense: bool,
            chart: &'a Chart,
        }
        let names: String = self.names().map(|name| format!("{}\n", crate::printable(name))).collect();
        page(
            title,
            &page_data(&Data { page: "chart", title, superdense, chart: self }),
            &format!("This page draws:\n{names}"),
        )
    }
}
