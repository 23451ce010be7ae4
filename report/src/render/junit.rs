//! A result as JUnit XML, for CI servers. It passes just when the command exits with 0.

use crate::markup::{markup, markup_lines};
use crate::result::format::{Assertion, Path, Report, Verdict};

const MAX_SHOWN: usize = 20;

fn properties(assertion: &Assertion) -> String {
    let Some(margin) = assertion.margin() else { return String::new() };
    let mut all = vec![("robustness", margin.to_string())];
    if let Some(from) = &assertion.robustness_from {
        all.extend([("robustness_atom", from.atom.clone()), ("robustness_time", from.time.to_string())]);
    }
    let property = |(name, value): (&str, String)| format!("<property name=\"{name}\" value=\"{}\"/>", markup(&value));
    format!("<properties>{}</properties>", all.into_iter().map(property).collect::<String>())
}

impl Report {
    /// An assertion is a test case. A pending one is skipped if that is allowed, and else fails.
    /// One that passes untested or vacuously is skipped, or fails if the result is strict.
    pub fn junit(&self, allow_pending: bool) -> String {
        // Each case's name, and unless it passes, an element, a type, a message and a body.
        let mut cases = Vec::new();
        for assertion in &self.assertions {
            let shortfall = self.shortfall(assertion).filter(|_| assertion.verdict != Verdict::Violated);
            let element = match assertion.verdict {
                _ if shortfall.is_some() => Some("failure"),
                Verdict::Holds | Verdict::Satisfied if assertion.doubt().is_none() => None,
                Verdict::Holds | Verdict::Satisfied if self.lack_of_evidence().is_some() => Some("failure"),
                Verdict::Holds | Verdict::Satisfied => Some("skipped"),
                Verdict::Pending if allow_pending => Some("skipped"),
                Verdict::Violated | Verdict::Pending => Some("failure"),
                Verdict::Unknown => Some("error"),
            };
            let about = assertion.description.iter().cloned().chain(assertion.formula_lines());
            let body: Vec<_> = about
                .chain(assertion.cases(MAX_SHOWN))
                .chain(assertion.counterexample.iter().flat_map(Path::lines))
                .collect();
            let message = shortfall.unwrap_or_else(|| format!("{} {}", assertion.verdict, assertion.headline()));
            let kind = assertion.doubt().map_or(assertion.verdict.to_string(), Into::into);
            cases.push((assertion.name.as_str(), element.map(|element| (element, kind, message, body))));
        }
        for finding in self.findings.iter().filter(|finding| finding.denied) {
            cases.push((
                "(the model)",
                Some(("failure", "denied".into(), finding.line(), finding.path.iter().flat_map(Path::lines).collect())),
            ));
        }
        if !self.complete || !self.errors.is_empty() {
            let reasons: Vec<_> = self.incompleteness_reasons().map(|(_, reason)| reason.to_owned()).collect();
            cases.push(("(completeness)", Some(("error", "incomplete".into(), "not all was seen".into(), reasons))));
        }
        if let Some(lack) = self.lack_of_evidence() {
            cases.push(("(evidence)", Some(("error", "strict".into(), lack, self.warnings.clone()))));
        }

        let count = |wanted| {
            cases.iter().filter(|(_, problem)| problem.as_ref().is_some_and(|problem| problem.0 == wanted)).count()
        };
        let counts =
            format!("tests=\"{}\" failures=\"{}\" errors=\"{}\"", cases.len(), count("failure"), count("error"));
        let mut out = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n<testsuite name=\"fedmon\" {counts} skipped=\"{}\">\n",
            count("skipped")
        );
        let mut assertions = self.assertions.iter();
        for (name, problem) in &cases {
            let properties = assertions.next().map(properties).unwrap_or_default();
            let inner = problem.as_ref().map_or(String::new(), |(element, kind, message, body)| {
                let body: String = body.iter().map(|line| markup(line) + "\n").collect();
                format!("<{element} type=\"{kind}\" message=\"{}\">{body}</{element}>", markup(message.trim_end()))
            });
            out +=
                &format!("<testcase classname=\"fedmon\" name=\"{}\">{properties}{inner}</testcase>\n", markup(name));
        }
        let warnings: String = self.warnings.iter().map(|warning| markup(warning) + "\n").collect();
        out + &format!(
            "<system-out>{}</system-out>\n<system-err>{warnings}</system-err>\n</testsuite>\n</testsuites>\n",
            markup_lines(&self.text())
        )
    }
}
