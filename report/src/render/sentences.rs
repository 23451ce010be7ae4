//! What the text, Markdown and JUnit forms all say, before any escaping.

use serde::Deserialize;

use crate::result::Conclusion;
use crate::result::format::{
    Assertion, Finding, Json, MarginSource, Object, Path, Pending, Report, Stretch, Verdict, Violation,
};
use crate::terminal::{counted, shortened};

/// The steps that are written out at each end of a long path.
const MAX_STEPS: usize = 25;
const STEP_WIDTH: usize = 100;

impl Report {
    /// Failures first.
    pub(super) fn sorted(&self) -> Vec<&Assertion> {
        let mut assertions: Vec<_> = self.assertions.iter().collect();
        assertions.sort_by_key(|assertion| assertion.verdict);
        assertions
    }

    pub(super) fn size_summary(&self) -> String {
        match self.states {
            Some(states) => {
                format!("{}, {}", counted(states, "state"), counted(self.transitions.unwrap_or(0), "transition"))
            }
            None => {
                self.runs.map_or(String::new(), |runs| counted(runs, "run") + ", ")
                    + &counted(self.steps.unwrap_or(0), "step")
            }
        }
    }

    pub(super) fn tallies(&self) -> Vec<(Verdict, String)> {
        // With a violation, nobody takes the line for a pass.
        let is_violated = self.assertions.iter().any(|assertion| assertion.verdict == Verdict::Violated);
        let tally = |group: &[&Assertion]| {
            let (count, verdict) = (group.len(), group[0].verdict);
            let word = if verdict == Verdict::Holds && count > 1 { "hold".into() } else { verdict.to_string() };
            (verdict, format!("{count} {word}{}", if is_violated { String::new() } else { doubts(group) }))
        };
        self.sorted().chunk_by(|a, b| a.verdict == b.verdict).map(tally).collect()
    }

    pub(super) fn closing_line(&self) -> String {
        let tallies: Vec<_> = self.tallies().into_iter().map(|(_, tally)| tally).collect();
        self.size_summary() + if tallies.is_empty() { "" } else { ": " } + &tallies.join(", ")
    }

    pub(super) fn remarks(&self) -> impl Iterator<Item = String> {
        let shard = self.shard.as_ref().map(|shard| {
            format!("This is shard {} of {}, so other assertions are judged elsewhere.", shard.index, shard.count)
        });
        self.notes.iter().cloned().chain(shard)
    }

    pub(super) fn simulation_line(&self) -> Option<String> {
        let simulation = self.simulation.as_ref()?;
        let ignored = if simulation.ignored_inputs > 0 {
            format!(", {}", counted(simulation.ignored_inputs, "ignored input"))
        } else {
            String::new()
        };
        Some(format!(
            "{} ran to time {} with seed {}, and ended because {}: {}, {} external{ignored}",
            simulation.model,
            simulation.time,
            simulation.seed,
            simulation.ended,
            counted(simulation.internal_transitions, "internal transition"),
            simulation.external_transitions
        ))
    }

    pub(super) fn incompleteness_reasons(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let title = if self.states.is_some() { "The search is incomplete:" } else { "The run is incomplete:" };
        self.errors.iter().chain(&self.gaps).map(move |reason| (title, reason.as_str()))
    }

    /// Why a strict result does not pass.
    pub(super) fn strict_line(&self) -> Option<(&'static str, String)> {
        let lack = self.lack_of_evidence().filter(|_| self.conclusion() == Conclusion::Incomplete);
        lack.map(|lack| ("With --strict, this is no pass:", format!("it has {lack}")))
    }
}

/// Such as ` (1 untested, 2 vacuous)`, of the assertions that pass without evidence.
fn doubts(assertions: &[&Assertion]) -> String {
    let doubts: Vec<_> = assertions.iter().filter_map(|assertion| assertion.doubt()).collect();
    let mut parts = Vec::new();
    for kind in ["untested", "vacuous"] {
        let count = doubts.iter().filter(|&&doubt| doubt == kind).count();
        if count > 0 {
            parts.push(format!("{count} {kind}"));
        }
    }
    if parts.is_empty() { String::new() } else { format!(" ({})", parts.join(", ")) }
}

impl Assertion {
    pub(super) fn headline(&self) -> String {
        if let Some(estimate) = &self.runs {
            return estimate.headline() + &self.doubt().map_or(String::new(), |doubt| format!("; {doubt} in all"));
        }
        let mut parts = Vec::new();
        match (self.violation_count, &self.decided_at) {
            (0 | 1, Some(at)) => parts.push(format!("at {at}")),
            (count, Some(at)) => parts.push(format!("{count} violations, first at {at}")),
            (_, None) => {}
        }
        if let Some(path) = &self.counterexample {
            let how = if path.cycle.is_empty() { "by a path" } else { "by an endless path" };
            parts.push(format!("{how}{}", binding(&self.binding)));
        }
        parts.extend((self.pending_count > 0).then(|| counted(self.pending_count, "open obligation")));
        parts.extend(self.reason.clone());
        parts.extend(self.margin_in_words());
        match self.triggered {
            _ if self.vacuous && self.triggered.is_none() => parts.push("vacuously: its left side never holds".into()),
            _ if self.vacuous => parts.push("vacuously: its left side never held".into()),
            Some(count @ 1..) => {
                parts.push(format!(
                    "triggered {}{}",
                    if self.triggered_at_least { "at least " } else { "" },
                    counted(count, "time")
                ));
            }
            _ => {}
        }
        if self.verdict != Verdict::Violated && !self.untested().is_empty() {
            let names: Vec<_> = self.untested().iter().map(|name| format!("`{name}`")).collect();
            parts.push(format!("untested for {}", shortened(&names.join(", "))));
        }
        parts.join("; ")
    }

    /// An infinite margin says no more than the verdict does.
    fn margin_in_words(&self) -> Option<String> {
        let margin = self.margin().filter(|margin| margin.is_finite())?;
        let source = |from: &MarginSource| {
            format!(", by `{}` at time {}{}", shortened(&from.atom), from.time, binding(&from.binding))
        };
        Some(format!("robustness {margin}{}", self.robustness_from.as_ref().map_or(String::new(), source)))
    }

    /// Its formula in its author's words, and then the definitions that it uses.
    pub(super) fn formula_lines(&self) -> impl Iterator<Item = String> {
        let definitions = self.definitions.iter().map(|own| format!("def {} = {}", own.name, own.body));
        [self.written.as_ref().unwrap_or(&self.formula).clone()].into_iter().chain(definitions)
    }

    /// Its first violations, or else its oldest open obligations.
    pub(super) fn cases(&self, max: usize) -> Vec<String> {
        let (cases, total): (Vec<(String, u64)>, _) = match self.verdict {
            Verdict::Violated if self.stretches.is_empty() => (
                self.violations.iter().take(max).map(|violation| (violation.line(), 1)).collect(),
                self.violation_count,
            ),
            Verdict::Violated => {
                let case = |stretch: &Stretch| (self.stretch_line(stretch), stretch.steps());
                (self.stretches.iter().take(max).map(case).collect(), self.violation_count)
            }
            Verdict::Pending => {
                (self.pending.iter().take(max).map(|pending| (pending.line(), 1)).collect(), self.pending_count)
            }
            _ => return Vec::new(),
        };
        let (mut lines, counts): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
        let left_out = counts.into_iter().fold(total, u64::saturating_sub);
        lines.extend((left_out > 0 && !lines.is_empty()).then(|| format!("and {left_out} more")));
        lines
    }

    /// Its first violation, and how long that went on.
    fn stretch_line(&self, stretch: &Stretch) -> String {
        let first = match self.violations.iter().find(|violation| stretch.begins_with(violation)) {
            Some(violation) => violation.line(),
            None => stretch.first_violation().line(),
        };
        match stretch.steps() {
            1 => first,
            steps => {
                let at_least = if stretch.may_go_on { "at least " } else { "" };
                format!("{first}; and so on for {at_least}{steps} steps in a row, to {}", stretch.last)
            }
        }
    }
}

impl Stretch {
    fn first_violation(&self) -> Violation {
        let Self { binding, first, failed, deadline, saw, .. } = self.clone();
        Violation {
            from: None,
            to: None,
            ends: None,
            trigger: first,
            binding,
            detected: None,
            failed,
            deadline,
            saw,
            scene: None,
        }
    }

    pub(super) fn begins_with(&self, violation: &Violation) -> bool {
        violation.trigger.step == self.first.step && violation.binding == self.binding
    }

    pub(super) fn steps(&self) -> u64 {
        self.last.step.saturating_sub(self.first.step).saturating_add(1)
    }
}

impl Violation {
    /// For a stretch of dense time that may not have ended.
    pub(super) fn opening_line(&self) -> String {
        match &self.from {
            Some(from) => format!("from time {from}{}: `{}` is false", binding(&self.binding), shortened(&self.failed)),
            None => self.line(),
        }
    }

    pub(super) fn line(&self) -> String {
        if let (Some(from), Some(to)) = (&self.from, &self.to) {
            let when = if from == to { format!("at time {from}") } else { format!("from time {from} to {to}") };
            return format!(
                "{}{}: `{}` is false",
                when.replace('"', ""),
                binding(&self.binding),
                shortened(&self.failed)
            );
        }
        let how = match (&self.deadline, &self.detected) {
            (Some(deadline), _) => format!("missed its deadline, {deadline}"),
            (None, Some(detected)) if *detected != self.trigger => format!("failed at {detected}"),
            _ => "failed".into(),
        };
        let sight = |(name, sight): (&String, &Json)| match sight.read::<Vec<String>>() {
            Some(events) => shortened(&events.join(", ")),
            None if sight.is_null() => format!("no {name}"),
            None => format!("{name} = {}", shortened(&sight.to_string())),
        };
        let saw = self.saw.iter().map(sight).collect::<Vec<_>>().join(", ");
        let saw = if saw.is_empty() { saw } else { format!("; saw {saw}") };
        format!("{}{}: `{}` {how}{saw}", self.trigger, binding(&self.binding), shortened(&self.failed))
    }
}

impl Pending {
    fn line(&self) -> String {
        let deadline = self.deadline.as_ref().map_or(String::new(), |deadline| format!(", due by {deadline}"));
        format!(
            "since {}{}: waiting for `{}`{deadline}",
            self.trigger,
            binding(&self.binding),
            shortened(&self.waiting_for)
        )
    }
}

impl Finding {
    pub(super) fn line(&self) -> String {
        self.place.as_ref().map_or_else(|| self.message.clone(), |place| format!("{} ({place})", self.message))
    }
}

fn binding(binding: &Object) -> String {
    binding.iter().map(|(name, value)| format!(", {name} = {}", shortened(&value.to_string()))).collect()
}

#[derive(Deserialize)]
struct Record {
    time: Json,
    #[serde(default)]
    index: u64,
    event: Option<String>,
    data: Option<Json>,
    #[serde(default)]
    set: Object,
}

fn wrapped(parts: impl Iterator<Item = String>) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for part in parts {
        match lines.last_mut() {
            Some(line) if line.len() + part.len() < STEP_WIDTH => *line += &format!(", {part}"),
            _ => lines.push(part),
        }
    }
    if lines.is_empty() { vec!["(nothing changes)".into()] } else { lines }
}

/// Each step's time, and the lines of its events and changes.
pub(super) fn describe_steps(records: &[Json]) -> Vec<(String, Vec<String>)> {
    // A model's strings are all symbols, which it writes without quotes.
    let plain = |value: &Json| value.read::<String>().unwrap_or_else(|| value.to_string().replace("1e999", "inf"));
    let part = |record: &Record| {
        let fields = record.data.as_ref().and_then(Json::read::<Object>).unwrap_or_default();
        let data: Vec<_> = fields.iter().map(|(name, value)| format!("{name}: {}", plain(value))).collect();
        let event = record
            .event
            .iter()
            .map(|event| if data.is_empty() { event.clone() } else { format!("{event}({})", data.join(", ")) });
        event
            .chain(
                record
                    .set
                    .iter()
                    .filter(|(_, value)| !value.is_null())
                    .map(|(name, value)| format!("{name} = {}", plain(value))),
            )
            .collect::<Vec<_>>()
    };
    let step = |records: &[Record]| {
        let Record { time, index, .. } = &records[0];
        let stamp = if *index == 0 { time.to_string() } else { format!("{time}[{index}]") };
        (stamp, wrapped(records.iter().flat_map(part)))
    };
    let records: Vec<Record> = records.iter().filter_map(Json::read).collect();
    records.chunk_by(|a, b| (&a.time, a.index) == (&b.time, b.index)).map(step).collect()
}

impl Path {
    pub(super) fn lines(&self) -> Vec<String> {
        self.lines_with(MAX_STEPS)
    }

    /// The initial values, and then only what changes. A long prefix or cycle keeps `ends` steps at each end.
    pub(super) fn lines_with(&self, ends: usize) -> Vec<String> {
        let mut numbers = 0..;
        let mut part = |records: &[Json]| {
            let numbered = |((_, lines), number): ((String, Vec<String>), usize)| {
                let margins = [format!("{number:>3}")].into_iter().chain(std::iter::repeat("   ".into()));
                margins.zip(lines).map(|(margin, line)| format!("{margin}  {line}")).collect::<Vec<_>>()
            };
            let mut steps: Vec<_> = describe_steps(records).into_iter().zip(&mut numbers).map(numbered).collect();
            if let Some(left_out) = steps.len().checked_sub(2 * ends).filter(|&count| count > 1) {
                steps
                    .splice(ends..ends + left_out, [vec![format!("     … {left_out} more steps, which --json has …")]]);
            }
            steps.concat()
        };
        let mut lines = part(&self.prefix);
        for (records, heading) in
            [(&self.cycle, "and then, again and again:"), (&self.failed_step, "and then the step that fails, so far:")]
        {
            if !records.is_empty() {
                lines.push(heading.into());
                lines.extend(part(records));
            }
        }
        lines
    }
}
