//! What the text, Markdown and JUnit forms all say, before any escaping.

use serde::Deserialize;

use crate::result::format::{Assertion, Finding, Json, Object, Path, Pending, Report, Verdict, Violation};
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
            None => counted(self.steps.unwrap_or(0), "step"),
        }
    }

    pub(super) fn tallies(&self) -> Vec<(Verdict, String)> {
        let tally = |group: &[&Assertion]| match (group.len(), group[0].verdict) {
            (count @ 2.., Verdict::Holds) => (Verdict::Holds, format!("{count} hold")),
            (count, verdict) => (verdict, format!("{count} {verdict}")),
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
}

impl Assertion {
    pub(super) fn headline(&self) -> String {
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
        parts.join("; ")
    }

    /// Its first violations, or else its oldest open obligations.
    pub(super) fn cases(&self, max: usize) -> Vec<String> {
        let (mut lines, total): (Vec<_>, _) = match self.verdict {
            Verdict::Violated => {
                (self.violations.iter().take(max).map(Violation::line).collect(), self.violation_count)
            }
            Verdict::Pending => (self.pending.iter().take(max).map(Pending::line).collect(), self.pending_count),
            _ => return Vec::new(),
        };
        let left_out = total.saturating_sub(lines.len() as u64);
        lines.extend((left_out > 0 && !lines.is_empty()).then(|| format!("and {left_out} more")));
        lines
    }
}

impl Violation {
    pub(super) fn line(&self) -> String {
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
        let (prefix, cycle) = (part(&self.prefix), part(&self.cycle));
        prefix
            .into_iter()
            .chain((!cycle.is_empty()).then(|| "and then, again and again:".into()))
            .chain(cycle)
            .collect()
    }
}
