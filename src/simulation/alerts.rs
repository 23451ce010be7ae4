//! A run's alerts and overrides, for the terminal, the live page and the report.

use fedmon_acceptor::{Name, Names, Stamp, Step, Value};
use fedmon_devs::Model;
use fedmon_report::Report;
use fedmon_report::live::{LogEntry, Panel};

/// Of each kind, the entries that the summary lists, that the result stores, and that the live page shows.
const MOST_LISTED: u64 = 20;
const MOST_STORED: usize = 1_000;
const MOST_SHOWN: usize = 50;

pub(super) struct AlertLog {
    /// The events of alerts, in order, each with its component.
    sources: Vec<(Name, String)>,
    pub(super) panel: Panel,
    notes: Vec<String>,
    first_alerts: Vec<LogEntry>,
    first_overrides: Vec<LogEntry>,
    /// Someone may be there to act, so everything is told as it happens.
    pub(super) is_live: bool,
}

fn keep(first: &mut Vec<LogEntry>, latest: &mut Vec<LogEntry>, entry: LogEntry) {
    if first.len() < MOST_STORED {
        first.push(entry.clone());
    }
    latest.drain(..(latest.len() + 1).saturating_sub(MOST_SHOWN));
    latest.push(entry);
}

impl AlertLog {
    pub(super) fn new(model: &Model, names: &Names) -> Self {
        let mut sources: Vec<_> = model.alerts().map(|(event, component)| (names.intern(&event), component)).collect();
        sources.sort();
        Self {
            sources,
            panel: Panel::default(),
            notes: Vec::new(),
            first_alerts: Vec::new(),
            first_overrides: Vec::new(),
            is_live: false,
        }
    }

    /// Whether the model can raise alerts.
    pub(super) fn has_sources(&self) -> bool {
        !self.sources.is_empty()
    }

    #[inline]
    pub(super) fn read(&mut self, step: &Step) {
        if !self.has_sources() {
            return;
        }
        for event in step.events() {
            if let Ok(found) = self.sources.binary_search_by_key(&event.name, |(name, _)| *name)
                && let Some(Value::Text(text)) = event.data.first().and_then(|datum| datum.value.as_ref())
            {
                self.alert(step.stamp, &self.sources[found].1.clone(), text);
            }
        }
    }

    pub(super) fn alert(&mut self, stamp: Stamp, source: &str, text: &str) {
        self.panel.alert_count += 1;
        let entry = LogEntry::new(self.panel.alert_count, stamp, source, text);
        keep(&mut self.first_alerts, &mut self.panel.alerts, entry);
        if self.is_live {
            tracing::warn!("alert from {source} at time {stamp}: {text}");
        }
        if self.panel.alert_count <= MOST_LISTED {
            self.notes.push(format!("Alert from {source} at time {stamp}: {text}"));
        }
    }

    pub(super) fn overridden(&mut self, stamp: Stamp, text: &str) {
        self.panel.override_count += 1;
        let entry = LogEntry::new(self.panel.override_count, stamp, "operator", text);
        keep(&mut self.first_overrides, &mut self.panel.overrides, entry);
        tracing::info!("override at time {stamp}: {text}");
        if self.panel.override_count <= MOST_LISTED {
            self.notes.push(format!("Override at time {stamp}: {text}"));
        }
    }

    pub(super) fn describe(&self, report: &mut Report) {
        report.set_control(&self.first_alerts, &self.first_overrides, &self.panel);
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let counts = [(self.panel.alert_count, "alerts"), (self.panel.override_count, "overrides")];
        let more = counts.into_iter().filter(|&(count, _)| count > MOST_LISTED);
        let more = more.map(|(count, what)| format!("There were {count} {what}; --trace records them all."));
        self.notes.iter().cloned().chain(more)
    }
}
