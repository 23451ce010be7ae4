//! Lines of text, taken apart by regular expressions with named groups.

use fedmon_acceptor::Step;
use regex::{CaptureLocations, Regex};

use super::error::excerpt;
use super::record::{Context, Input, Records, Timing};
use super::table::columns::Columns;

struct Pattern {
    regex: Regex,
    /// The number of each named group.
    groups: Vec<usize>,
    columns: Columns,
    found: CaptureLocations,
}

pub(super) struct Patterns {
    all: Vec<Pattern>,
    matched: u64,
    skipped: u64,
    first_skipped: Option<(u64, String)>,
}

impl Patterns {
    pub(super) fn new(context: &mut Context) -> Result<Self, String> {
        let mut all = Vec::new();
        for text in context.options.patterns.clone() {
            let regex = Regex::new(&text).map_err(|error| {
                let error = error.to_string();
                let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
                format!("the pattern {} is no regular expression: {cause}", excerpt(&text))
            })?;
            let named = regex.capture_names().enumerate().filter_map(|(number, name)| Some((number, name?.to_owned())));
            let (groups, mut titles): (Vec<_>, Vec<_>) = named.unzip();
            if titles.is_empty() {
                return Err(format!("the pattern {} has no named group, such as (?<time>\\S+)", excerpt(&text)));
            }
            let time = context.time_position(&titles);
            // With a key, the other groups are fields of its instance.
            let has_key = context.options.keys.iter().any(|(_, key)| titles.contains(key));
            let has_event = !has_key && titles.iter().any(|title| title == "event");
            for (position, title) in titles.iter_mut().enumerate() {
                if has_event
                    && Some(position) != time
                    && !["event", "federate", "index", "data"].contains(&title.as_str())
                {
                    *title = format!("data.{title}");
                }
            }
            let columns = Columns::new(&titles.iter().map(String::as_str).collect::<Vec<_>>(), time, context)?;
            all.push(Pattern { found: regex.capture_locations(), regex, groups, columns });
        }
        // They are those of one pattern only.
        context.about.columns.clear();
        Ok(Self { all, matched: 0, skipped: 0, first_skipped: None })
    }
}

impl Records for Patterns {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        while input.lines.advance_to_text()? {
            let line = input.lines.line();
            for Pattern { regex, groups, columns, found } in &mut self.all {
                if regex.captures_read(found, line).is_none() {
                    continue;
                }
                for (position, &group) in groups.iter().enumerate() {
                    let cell = found.get(group).map_or("", |(start, end)| line[start..end].trim());
                    columns.take_text(position, cell, &mut input.context, record, timing)?;
                }
                self.matched += 1;
                return columns.finish_row(&mut input.context, (record, 0), timing).map(|()| true);
            }
            self.skipped += 1;
            self.first_skipped.get_or_insert_with(|| (input.lines.number, excerpt(line)));
        }
        match &self.first_skipped {
            Some((number, line)) if self.matched == 0 => {
                input.lines.blamed = Some(*number);
                Err(format!("no line matches --pattern; the first is {line}"))
            }
            _ => Ok(false),
        }
    }

    fn warnings(&self) -> Vec<String> {
        self.all.iter().flat_map(|pattern| pattern.columns.warnings()).collect()
    }

    fn note(&self) -> Option<String> {
        let (number, line) = self.first_skipped.as_ref()?;
        let (skipped, all) = (self.skipped, self.skipped + self.matched);
        Some(format!(
            "{skipped} of {all} lines match no pattern and were passed over; the first is line {number}, {line}"
        ))
    }

    fn advice_on_times(&self) -> &'static str {
        "if the lines have a time, give the pattern a group (?<time>…)"
    }
}
