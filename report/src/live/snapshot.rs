//! The current state of a run, as the live page shows it.

use std::sync::{Arc, OnceLock};

use fedmon_acceptor::{Monitor, Names, Step, Time};
use serde::Serialize;

use super::panel::Panel;
use crate::chart::{Chart, ChartBuilder, ChartOptions};
use crate::render::page_data;
use crate::result::Report;

/// The steps in the page's chart.
const RECENT_STEPS: usize = 500;

/// What the page shows at one moment.
pub struct Snapshot {
    pub(super) report: Report,
    recent: Vec<(u64, Step)>,
    names: Names,
    pub(super) time: Option<Time>,
    pub(super) federates: Vec<Federate>,
    pub(super) running: bool,
    pub(super) panel: Option<Panel>,
    json: OnceLock<Arc<str>>,
}

#[derive(Clone, Debug)]
pub struct Federate {
    pub(super) name: String,
    pub(super) time: Option<Time>,
    pub(super) records: u64,
    pub(super) state: &'static str,
}

impl Federate {
    /// `state` is `expected`, `running`, `waiting`, `away` or `left`.
    pub fn new(name: &str, time: Option<Time>, records: u64, state: &'static str) -> Self {
        Self { name: name.into(), time, records, state }
    }
}

impl Snapshot {
    /// The chart is of the monitor's recent steps, if it keeps them.
    pub fn new(report: Report, monitor: &Monitor, time: Option<Time>, federates: Vec<Federate>, running: bool) -> Self {
        let (recent, names) = (monitor.recent_steps(RECENT_STEPS), monitor.spec().names().clone());
        Self { report, recent, names, time, federates, running, panel: None, json: OnceLock::new() }
    }

    /// With a model's alerts and overrides.
    #[must_use]
    pub fn with_panel(self, panel: Panel) -> Self {
        Self { panel: Some(panel), ..self }
    }

    /// How far a federate that has not left is behind the most advanced one.
    pub(super) fn lag(&self, federate: &Federate) -> Option<Time> {
        let latest = self.federates.iter().filter_map(|federate| federate.time).max()?;
        Some(latest - federate.time.filter(|_| federate.state != "left")?)
    }

    /// It is made on the server's thread, and only if a browser wants it.
    pub(super) fn json(&self) -> Arc<str> {
        #[derive(Serialize)]
        struct Row<'a> {
            name: &'a str,
            time: Option<String>,
            lag: Option<String>,
            records: u64,
            state: &'a str,
        }
        #[derive(Serialize)]
        struct Data<'a> {
            result: Report,
            chart: Chart,
            running: bool,
            time: Option<String>,
            federates: Vec<Row<'a>>,
            panel: Option<&'a Panel>,
        }
        let make = || {
            let text = |time: Option<Time>| time.map(|time| time.to_string());
            let federates = self.federates.iter().map(|federate| Row {
                name: &federate.name,
                time: text(federate.time),
                lag: text(self.lag(federate)),
                records: federate.records,
                state: federate.state,
            });
            let mut chart = ChartBuilder::new(&self.names, &ChartOptions::default());
            self.recent.iter().for_each(|(number, step)| chart.add(*number, step));
            let (result, chart) = (self.report.abridged(), chart.finish());
            page_data(&Data {
                result,
                chart,
                running: self.running,
                time: text(self.time),
                federates: federates.collect(),
                panel: self.panel.as_ref(),
            })
            .into()
        };
        self.json.get_or_init(make).clone()
    }
}
