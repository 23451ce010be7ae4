//! Makes a chart of steps as they stream by.

use std::collections::{BTreeMap, HashMap};

use fedmon_acceptor::internal::nearest;
use fedmon_acceptor::{Moment, Name, Names, Step, Time, Value};

use super::downsampling::{Point, downsample};
use super::{Chart, ChartOptions, Kind, Series, data_text, value_text};

const MAX_SERIES: usize = 200;
/// The limit for all series together.
const MAX_POINTS: usize = 120_000;
/// A chart of this few steps has a stamp for each, whether or not a series changes there.
const ALL_STAMPS: usize = 4_000;
/// From this time on, times are shown relative to the first, since a float would lose their fractions.
const LARGE_TIME: i64 = 1_000_000_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Variable,
    Event,
    /// By name or by position.
    Field(Result<Name, usize>),
}

struct Track {
    name: String,
    kind: Option<Kind>,
    sparse: bool,
    points: Vec<Point>,
}

/// Its memory does not grow with the run.
pub struct ChartBuilder {
    names: Names,
    options: ChartOptions,
    /// The position of each track, or `None` for what is not shown.
    positions: HashMap<(Name, Source), Option<usize>>,
    tracks: Vec<Track>,
    first_step: u64,
    /// The first steps that are shown, and the last.
    moments: Vec<Moment>,
    last: Option<Moment>,
    thinned: bool,
    left_out: usize,
}

impl ChartBuilder {
    pub fn new(names: &Names, options: &ChartOptions) -> Self {
        Self {
            names: names.clone(),
            options: options.clone(),
            positions: HashMap::new(),
            tracks: Vec::new(),
            first_step: 0,
            moments: Vec::new(),
            last: None,
            thinned: false,
            left_out: 0,
        }
    }

    pub(crate) fn of_names(names: &Names, shown: &[Name]) -> Self {
        let series = shown.iter().map(|&name| names.text(name).into()).chain([String::new()]).collect();
        Self::new(names, &ChartOptions { series, ..ChartOptions::default() })
    }

    #[cfg(feature = "devs")]
    pub(crate) fn start_at(&mut self, step: u64) {
        self.first_step = step;
    }

    /// Warnings about requested series that do not exist, and about series beyond the limit.
    pub fn warnings(&self) -> Vec<String> {
        let all: Vec<_> = self.positions.keys().map(|&(name, _)| self.names.text(name)).collect();
        let known = || all.iter().map(|name| name.as_str()).chain(self.tracks.iter().map(|track| track.name.as_str()));
        let missing = self
            .options
            .series
            .iter()
            .filter(|&wanted| known().all(|name| rank(std::slice::from_ref(wanted), name).is_none()));
        let warning = |wanted: &String| match nearest(wanted, known()) {
            Some((name, _)) => format!("there is no series `{wanted}`; the nearest is `{name}`"),
            None => format!("there is no series `{wanted}`"),
        };
        let over_limit = (self.left_out > 0)
            .then(|| format!("{} series after the first {MAX_SERIES} are left out; choose some", self.left_out));
        missing.map(warning).chain(over_limit).collect()
    }

    /// Takes the step with this number. Those before the chart's start still give variables their values.
    pub fn add(&mut self, number: u64, step: &Step) {
        let moment = Moment { step: number, stamp: step.stamp };
        if self.options.to.is_some_and(|to| step.stamp.time > to) {
            return;
        }
        let early = number < self.first_step || self.options.from.is_some_and(|from| step.stamp.time < from);
        if !early {
            if self.moments.is_empty() {
                self.tracks.iter_mut().flat_map(|track| &mut track.points).for_each(|(at, _)| *at = moment);
            }
            self.moments.extend((self.moments.len() <= ALL_STAMPS).then_some(moment));
            self.last = Some(moment);
        }
        for (name, value) in step.assignments() {
            if value.is_none() {
                self.unset_parts(*name, moment, early);
            }
            let known = value.is_some() || self.positions.contains_key(&(*name, Source::Variable));
            if let Some(track) = known.then(|| self.track(*name, Source::Variable)).flatten() {
                self.set(track, moment, value, early);
            }
        }
        for event in step.events().filter(|_| !early) {
            if let Some(track) = self.track(event.name, Source::Event) {
                self.push(track, (moment, Some(data_text(event.data, &self.names).as_str().into())));
            }
            for (position, field) in event.data.iter().enumerate().filter(|(_, field)| field.value.is_some()) {
                if let Some(track) = self.track(event.name, Source::Field(field.name.ok_or(position))) {
                    self.push(track, (moment, field.value.clone()));
                }
            }
        }
    }

    fn unset_parts(&mut self, whole: Name, moment: Moment, early: bool) {
        let whole = self.names.text(whole);
        for track in 0..self.tracks.len() {
            let Track { name, kind, sparse, .. } = &self.tracks[track];
            if kind.is_none()
                && !sparse
                && name.strip_prefix(whole.as_str()).is_some_and(|rest| rest.starts_with(['.', '[']))
            {
                self.set(track, moment, &None, early);
            }
        }
    }

    fn set(&mut self, track: usize, moment: Moment, value: &Option<Value>, early: bool) {
        let points = &mut self.tracks[track].points;
        points.pop_if(|(at, _)| early || *at == moment);
        if points.last().map_or(value.is_some(), |(_, last)| last != value) {
            self.push(track, (moment, value.clone()));
        }
    }

    fn push(&mut self, track: usize, point: Point) {
        let (max, points) = (MAX_POINTS / self.tracks.len(), &mut self.tracks[track].points);
        points.push(point);
        if points.len() > max {
            downsample(points, max);
            self.thinned = true;
        }
    }

    fn track(&mut self, name: Name, source: Source) -> Option<usize> {
        *self.positions.entry((name, source)).or_insert_with(|| {
            let whole = self.names.text(name);
            let text = match source {
                Source::Field(Ok(field)) => format!("{whole}.{}", self.names.text(field)),
                Source::Field(Err(position)) => format!("{whole}[{position}]"),
                _ => whole.to_string(),
            };
            if !self.options.series.is_empty()
                && rank(&self.options.series, &text).or(rank(&self.options.series, &whole)).is_none()
            {
                return None;
            }
            self.left_out += usize::from(self.tracks.len() == MAX_SERIES);
            let (kind, sparse) = ((source == Source::Event).then_some(Kind::Event), matches!(source, Source::Field(_)));
            (self.tracks.len() < MAX_SERIES)
                .then(|| self.tracks.push(Track { name: text, kind, sparse, points: Vec::new() }))?;
            Some(self.tracks.len() - 1)
        })
    }

    pub(crate) fn add_truths(&mut self, formula: &str, truths: impl Iterator<Item = (Moment, Option<bool>)>) {
        let mut points: Vec<Point> = truths.map(|(moment, truth)| (moment, truth.map(Value::Bool))).collect();
        points.dedup_by(|later, earlier| later.1 == earlier.1);
        self.tracks.push(Track { name: formula.into(), kind: Some(Kind::Truth), sparse: false, points });
    }

    fn origin(&self) -> Time {
        let first = self.moments.first().map(|moment| moment.stamp.time);
        let large = first.filter(|&time| time.max(-time) >= LARGE_TIME.into());
        large.and_then(|time| Time::from_f64(time.to_f64().floor())).unwrap_or_default()
    }

    pub(crate) fn x(&self, time: Time) -> f64 {
        (time - self.origin()).to_f64()
    }

    pub fn finish(mut self) -> Chart {
        self.tracks.retain(|track| self.last.is_some() && !track.points.is_empty());
        let chosen = &self.options.series;
        let owner = |name: &str| name.rmatch_indices(['.', '[']).find_map(|(end, _)| rank(chosen, &name[..end]));
        self.tracks.sort_by_key(|track| {
            (
                track.kind == Some(Kind::Truth),
                rank(chosen, &track.name).or_else(|| owner(&track.name)).filter(|_| track.kind != Some(Kind::Truth)),
            )
        });

        let shown = if self.moments.len() <= ALL_STAMPS { self.moments.len() } else { 1 };
        let changes = self.tracks.iter().flat_map(|track| &track.points).map(|(moment, _)| moment);
        let mut positions: BTreeMap<_, _> =
            self.moments[..shown].iter().chain(&self.last).chain(changes).map(|&moment| (moment, 0)).collect();
        positions.values_mut().zip(0..).for_each(|(position, number)| *position = number);
        let series = |track: &Track| {
            let is_number = track.points.iter().flat_map(|(_, value)| value).all(|value| value.to_f64().is_some());
            let kind = track.kind.unwrap_or(if is_number { Kind::Number } else { Kind::Text });
            let points = track.points.iter().map(|(moment, value)| {
                (positions[moment], value.as_ref().map_or(().into(), |value| json(value, kind)))
            });
            Series { name: track.name.clone(), kind, sparse: track.sparse, points: points.collect() }
        };
        Chart {
            stamps: positions
                .keys()
                .map(|Moment { step, stamp }| (*step, self.x(stamp.time), stamp.time.to_string(), stamp.index))
                .collect(),
            origin: self.origin().to_f64(),
            thinned: self.thinned,
            series: self.tracks.iter().map(series).collect(),
        }
    }
}

/// The position of the first pattern that `name` fits.
fn rank(patterns: &[String], name: &str) -> Option<usize> {
    patterns
        .iter()
        .position(|pattern| pattern.strip_suffix('*').map_or(pattern == name, |start| name.starts_with(start)))
}

fn json(value: &Value, kind: Kind) -> serde_json::Value {
    match (kind, value, value.to_f64()) {
        (Kind::Truth, Value::Bool(truth), _) => (*truth).into(),
        (Kind::Number, Value::Int(int), _) if int.unsigned_abs() < 1 << 53 => (*int).into(),
        (Kind::Number, _, Some(number)) if number.is_finite() => number.into(),
        _ => value_text(value).into(),
    }
}
