//! A chart as a standalone SVG image.

use std::collections::BTreeSet;
use std::fmt::Write;

use serde_json::Value;

use super::{Chart, Kind, Series};
use crate::markup::markup;

const WIDTH: f64 = 1200.0;
const LEFT: f64 = 250.0;
const RIGHT: f64 = WIDTH - 24.0;
const GAP: f64 = 12.0;
/// The height of the bands for ±infinity.
const BAND: f64 = 11.0;
/// The greatest width of one superdense index: a step at the same time as the one before.
const INDEX_WIDTH: f64 = 30.0;
const CHARACTER_WIDTH: f64 = 6.4;
/// How far the last value is extended to the right.
const TAIL: f64 = 36.0;

const STYLE: &str = "svg{--ink:#1c2330;--faint:#66707f;--grid:#dde1e8;--paper:#fff;--line:#1f63c4;--mark:#a84b00;--tint:#e7effb;--dense:#f6f0df}\
@media(prefers-color-scheme:dark){svg{--ink:#e4e8ef;--faint:#9aa4b3;--grid:#333b48;--paper:#14181f;--line:#74aaf7;--mark:#f2a65a;--tint:#1f2c42;--dense:#2c2819}}\
text{font:11px system-ui,sans-serif;fill:var(--ink,#1c2330)}.faint{fill:var(--faint,#66707f)}.name{font-weight:600;font-size:12px}\
.end{text-anchor:end}.mid{text-anchor:middle}.paper{fill:var(--paper,#fff)}.grid{stroke:var(--grid,#dde1e8);fill:none}\
.line{stroke:var(--line,#1f63c4);stroke-width:1.6;fill:none}.box{stroke:var(--line,#1f63c4);fill:var(--tint,#e7effb)}\
.mark{stroke:var(--mark,#a84b00);stroke-width:1.6;stroke-linecap:round;fill:none}.dot{stroke-width:6}\
.band{fill:var(--grid,#dde1e8)}.dense{fill:var(--dense,#f6f0df)}";

struct Canvas<'a> {
    chart: &'a Chart,
    /// By stamp.
    x: Vec<f64>,
    /// Pixels for a time of 1.
    scale: f64,
    out: String,
}

impl Chart {
    /// With `superdense`, steps at one time are spread apart, over an axis of their own.
    pub fn svg(&self, superdense: bool) -> String {
        let mut canvas = Canvas::new(self, superdense);
        let tops: Vec<_> = self
            .series
            .iter()
            .scan(GAP, |top, series| Some(std::mem::replace(top, *top + height(series) + GAP)))
            .collect();
        let bottom = tops.last().zip(self.series.last()).map_or(GAP, |(top, series)| top + height(series) + GAP / 2.0);
        canvas.time_axis(bottom);
        if superdense {
            canvas.superdense_axis(bottom);
        }
        self.series.iter().zip(tops).for_each(|(series, top)| canvas.series(series, top));
        let mut end = bottom + if superdense { 56.0 } else { 30.0 };
        if self.thinned {
            canvas.text("faint", LEFT, end + 6.0, "Points are thinned out; each stretch keeps its extremes.");
            end += 18.0;
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{end}\" viewBox=\"0 0 {WIDTH} {end}\">\n\
             <style>{STYLE}</style>\n<rect class=\"paper\" width=\"100%\" height=\"100%\"/>\n{}</svg>\n",
            canvas.out
        )
    }
}

fn height(series: &Series) -> f64 {
    if series.kind == Kind::Number { 76.0 } else { 26.0 }
}

fn truncated(text: &str, width: f64) -> String {
    match (width / CHARACTER_WIDTH) as usize {
        room if text.chars().count() <= room => text.into(),
        0..3 => String::new(),
        room => text.chars().take(room - 1).chain(['…']).collect(),
    }
}

impl<'a> Canvas<'a> {
    fn new(chart: &'a Chart, superdense: bool) -> Self {
        let stamps = &chart.stamps;
        let is_dense = |at: usize| superdense && at > 0 && stamps[at].2 == stamps[at - 1].2;
        let (dense, room) = ((0..stamps.len()).filter(|&at| is_dense(at)).count() as f64, RIGHT - TAIL - LEFT);
        let (start, span) =
            stamps.first().zip(stamps.last()).map_or((0.0, 0.0), |(first, last)| (first.1, last.1 - first.1));
        let index_width = if span > 0.0 { INDEX_WIDTH.min(room / 2.0 / dense.max(1.0)) } else { room / dense.max(1.0) };
        let scale = if span > 0.0 { (room - dense * index_width) / span } else { 0.0 };
        let x = (0..stamps.len()).scan(LEFT, |left, at| {
            *left += if is_dense(at) { index_width } else { 0.0 };
            Some(*left + (stamps[at].1 - start) * scale)
        });
        Self { chart, x: x.collect(), scale, out: String::new() }
    }

    fn text(&mut self, class: &str, x: f64, y: f64, text: &str) {
        if !text.is_empty() {
            let _ = writeln!(self.out, "<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\">{}</text>", markup(text));
        }
    }

    fn path(&mut self, class: &str, path: &str) {
        let _ = writeln!(self.out, "<path class=\"{class}\" d=\"{path}\"/>");
    }

    fn rectangle(&mut self, class: &str, [left, right]: [f64; 2], top: f64, height: f64) {
        let width = (right - left).max(1.0);
        let _ = writeln!(
            self.out,
            "<rect class=\"{class}\" x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\"/>"
        );
    }

    fn time_axis(&mut self, y: f64) {
        self.path("grid", &format!("M{LEFT} {y}H{RIGHT}"));
        let stamps = &self.chart.stamps;
        let (Some(first), Some(last)) = (stamps.first(), stamps.last()) else { return };
        let title = if self.chart.origin == 0.0 { "time".into() } else { format!("time after {}", self.chart.origin) };
        self.text("faint end", LEFT - 48.0, y + 16.0, &title);
        let rough = ((last.1 - first.1) / 8.0).max(1e-9);
        let power = 10f64.powf(rough.log10().floor());
        let spacing = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|factor| factor * power)
            .find(|&spacing| spacing >= rough)
            .unwrap_or(10.0 * power);
        let places = (-spacing.log10().floor()).max(0.0) as usize;
        let ticks = (0..12)
            .map(|tick| ((first.1 / spacing).ceil() + f64::from(tick)) * spacing)
            .take_while(|&time| time <= last.1 + spacing / 1e6);
        for time in ticks {
            let at = stamps.partition_point(|stamp| stamp.1 < time - spacing / 1e6).min(stamps.len() - 1);
            let x = self.x[at] - (stamps[at].1 - time) * self.scale;
            self.path("grid", &format!("M{x:.1} {GAP}V{}", y + 4.0));
            self.text("mid", x, y + 16.0, &format!("{:.places$}", time + 0.0));
        }
    }

    fn superdense_axis(&mut self, bottom: f64) {
        let (stamps, y) = (&self.chart.stamps, bottom + 26.0);
        self.path("grid", &format!("M{LEFT} {y}H{RIGHT}"));
        self.text("faint end", LEFT - 48.0, y + 16.0, "superdense time");
        let (mut at, mut free) = (0, f64::MIN);
        for group in stamps.chunk_by(|a, b| a.2 == b.2) {
            let span = [self.x[at], self.x[at + group.len() - 1]];
            if span[1] - span[0] >= 2.0 {
                self.rectangle("dense", span, GAP, y - GAP - 24.0);
            }
            let mut named = false;
            for (position, (_, _, time, index)) in
                group.iter().enumerate().filter(|_| group.len() > 1 || group[0].3 > 0)
            {
                let label = if named { format!("[{index}]") } else { format!("{time}[{index}]") };
                // The index stands under the tick, and the time reaches out to the left.
                let (x, right) = (self.x[at + position], self.x[at + position] + 8.0);
                if right - CHARACTER_WIDTH * label.len() as f64 >= free {
                    self.path("grid", &format!("M{x:.1} {y}v4"));
                    self.text("end", right, y + 16.0, &label);
                    (free, named) = (right + 2.0, true);
                }
            }
            at += group.len();
        }
    }

    /// Each point's value, with where it starts and ends.
    fn segments(&self, series: &'a Series) -> Vec<(&'a Value, [f64; 2])> {
        let end = |position: usize| series.points.get(position + 1).map_or(RIGHT, |&(next, _)| self.x[next]);
        series.points.iter().enumerate().map(|(position, (at, value))| (value, [self.x[*at], end(position)])).collect()
    }

    fn series(&mut self, series: &'a Series, top: f64) {
        let height = height(series);
        let _ = writeln!(self.out, "<g><title>{}</title>", markup(&series.name));
        self.text("name end", LEFT - 48.0, top + height / 2.0 + 4.0, &truncated(&series.name, LEFT - 70.0));
        self.path("grid", &format!("M{LEFT} {}H{RIGHT}", top + height));
        let segments = self.segments(series);
        match series.kind {
            Kind::Number => self.numbers(&segments, series.sparse, top, height),
            _ => self.labels(&segments, series.sparse || series.kind == Kind::Event, top, height),
        }
        self.out.push_str("</g>\n");
    }

    fn labels(&mut self, segments: &[(&Value, [f64; 2])], instants: bool, top: f64, height: f64) {
        let mut columns = BTreeSet::new();
        for &(value, [left, right]) in segments.iter().filter(|(value, _)| !value.is_null()) {
            if !columns.insert(left as i64) && right - left < 1.0 {
                continue;
            }
            if instants {
                self.path("mark", &format!("M{left:.1} {}v{:.1}m-3 4l3 -4l3 4", top + height, 3.0 - height));
            } else {
                self.rectangle("box", [left, right], top + 3.0, height - 3.0);
            }
            let text = value.as_str().map_or_else(|| value.to_string(), String::from);
            self.text("", left + 6.0, top + height - 8.0, &truncated(&text, right - left - 10.0));
        }
    }

    fn numbers(&mut self, segments: &[(&Value, [f64; 2])], sparse: bool, mut top: f64, height: f64) {
        let mut bottom = top + height;
        let (band_top, band_bottom) = (top + BAND / 2.0, bottom - BAND / 2.0);
        for (name, label, at) in [("inf", "+∞", top), ("-inf", "−∞", bottom - BAND)] {
            if segments.iter().any(|(value, _)| *value == name) {
                self.rectangle("band", [LEFT, RIGHT], at, BAND);
                self.text("faint end", LEFT - 6.0, at + BAND - 2.0, label);
                (top, bottom) = if name == "inf" { (top + BAND + 6.0, bottom) } else { (top, bottom - BAND - 6.0) };
            }
        }
        let finite = || segments.iter().filter_map(|(value, _)| value.as_f64());
        let (low, high) = (finite().fold(f64::MAX, f64::min), finite().fold(f64::MIN, f64::max));
        let level = |number: f64| {
            if high > low {
                bottom - 3.0 - (number / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0) * (bottom - top - 6.0)
            } else {
                (top + bottom) / 2.0
            }
        };
        for number in [low, high].into_iter().filter(|_| low <= high).take(1 + usize::from(high > low)) {
            let text = Some(number.to_string()).filter(|text| text.len() <= 6).unwrap_or_else(|| match number.abs() {
                0.01..1000.0 => format!("{number:.2}"),
                _ => format!("{number:.1e}"),
            });
            self.text("faint end", LEFT - 6.0, level(number) + 4.0, &text);
        }

        let y = |value: &Value| {
            value.as_f64().map(level).or(value.as_str().map(|name| if name == "inf" { band_top } else { band_bottom }))
        };
        let (mut path, mut joined) = (String::new(), false);
        // Many points in one column are one stroke from their least to their greatest.
        for column in segments.chunk_by(|a, b| a.1[0] as i64 == b.1[0] as i64) {
            let (x, (last, [_, end])) = (column[0].1[0], column[column.len() - 1]);
            let levels: BTreeSet<_> =
                column.iter().filter_map(|(value, _)| y(value)).map(|y| (y * 10.0) as i64).collect();
            for level in levels.first().into_iter().chain(levels.last().filter(|_| levels.len() > 1)) {
                let (level, joins) = (*level as f64 / 10.0, std::mem::replace(&mut joined, !sparse));
                let _ = if joins { write!(path, "V{level}") } else { write!(path, "M{x:.1} {level}h0") };
            }
            match y(last) {
                Some(level) if !sparse => drop(write!(path, "V{level:.1}H{end:.1}")),
                _ => joined = false,
            }
        }
        self.path(if sparse { "mark dot" } else { "line" }, &path);
    }
}
