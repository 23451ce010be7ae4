//! A date or a clock time that is not ISO 8601, taken apart.

use std::sync::LazyLock;

use jiff::civil::Date;
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::TimeZone;
use regex::Regex;

use super::{DAY, SECOND};
use crate::trace::error::excerpt;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Each with its minutes east of Greenwich. `CST` is that of North America, and `BST` that of Britain.
const ZONES: [(&str, i128); 33] = [
    ("Z", 0),
    ("UT", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("WET", 0),
    ("WEST", 60),
    ("BST", 60),
    ("CET", 60),
    ("CEST", 120),
    ("EET", 120),
    ("EEST", 180),
    ("MSK", 180),
    ("AWST", 480),
    ("JST", 540),
    ("KST", 540),
    ("ACST", 570),
    ("ACDT", 630),
    ("AEST", 600),
    ("AEDT", 660),
    ("NZST", 720),
    ("NZDT", 780),
    ("HST", -600),
    ("AKST", -540),
    ("AKDT", -480),
    ("PST", -480),
    ("PDT", -420),
    ("MST", -420),
    ("MDT", -360),
    ("CST", -360),
    ("CDT", -300),
    ("EST", -300),
    ("EDT", -240),
    ("", 0),
];

static WITH_CLOCK: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let clock = r"([0-9]{1,9}):([0-5][0-9])(?::([0-6][0-9]))?(?:[.,]([0-9]{1,18})|:([0-9]{3}))?";
    Regex::new(&format!(r"^(?:(.+?)(?:,? +|[T_:-]))??{clock} *([AaPp][Mm](?-u:\b))? *([A-Za-z+-].*|[0-9]{{4}})?$")).ok()
});

pub(super) struct Spelled {
    pub(super) day: Day,
    /// Nanoseconds since the day began.
    pub(super) clock: i128,
    pub(super) lacks_seconds: bool,
    /// The clock's part of a `--time-format` that would read it.
    pub(super) clock_format: String,
    pub(super) zone: Zone,
}

#[derive(Clone, Copy)]
pub(super) enum Day {
    None,
    /// As in `2 days 00:00:01`.
    Elapsed(i32),
    Known {
        year: Option<i16>,
        month: i8,
        day: i8,
    },
    EitherOrder {
        year: Option<i16>,
        first: i8,
        second: i8,
    },
}

pub(super) enum Zone {
    /// Nanoseconds east of Greenwich.
    Fixed(i128),
    Named(TimeZone),
}

impl Zone {
    fn of(text: &str) -> Result<Self, String> {
        if text.contains('/')
            && let Ok(zone) = TimeZone::get(text)
        {
            return Ok(Self::Named(zone));
        }
        let (name, shift) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
        let known = ZONES.iter().find(|(known, _)| *known == name.trim()).map(|(_, minutes)| minutes);
        let shift = match (shift.get(1..).unwrap_or_default().replace(':', "").parse::<u16>(), shift.len()) {
            (_, 0) => Some(0),
            (Ok(hours), 2 | 3) => Some(60 * i128::from(hours)),
            (Ok(both), 5 | 6) => Some(i128::from(both / 100 * 60 + both % 100)),
            _ => None,
        }
        .map(|minutes| if shift.starts_with('-') { -minutes } else { minutes });
        let minutes = known.zip(shift).map(|(known, shift)| known + shift).ok_or_else(|| {
            format!("the zone {} is not known; to read the times as UTC, end --time-format with it", excerpt(text))
        })?;
        Ok(Self::Fixed(minutes * 60 * SECOND))
    }

    /// A zone's rules need a date, so without one they do not count.
    pub(super) fn offset(&self) -> i128 {
        if let Self::Fixed(offset) = self { *offset } else { 0 }
    }

    pub(super) fn since_1970(&self, date: Date, clock: i128) -> Option<i128> {
        let local = TimeZone::UTC.to_timestamp(date.into()).ok()?.as_nanosecond() + clock;
        let Self::Named(zone) = self else { return Some(local - self.offset()) };
        let local = TimeZone::UTC.to_datetime(jiff::Timestamp::from_nanosecond(local).ok()?);
        Some(zone.to_timestamp(local).ok()?.as_nanosecond())
    }
}

/// `None` if it is no date or time at all.
pub(super) fn as_it_comes(text: &str) -> Option<Result<Spelled, String>> {
    let Some(found) = WITH_CLOCK.as_ref()?.captures(text) else {
        let day = day_of(text).filter(|day| {
            matches!(day, Day::Elapsed(_) | Day::Known { year: Some(_), .. } | Day::EitherOrder { year: Some(_), .. })
        })?;
        return Some(Ok(Spelled {
            day,
            clock: 0,
            lacks_seconds: false,
            clock_format: "".into(),
            zone: Zone::Fixed(0),
        }));
    };
    let part = |at| found.get(at).map_or("", |part| part.as_str());
    let number = |at| part(at).parse::<i128>().unwrap_or(0);
    let (mut date, mut zone) = (part(1).to_owned(), part(8));
    // `date` and C's `ctime` put the year last.
    if let Some(year) =
        zone.rsplit(' ').next().filter(|last| last.len() == 4 && last.bytes().all(|c| c.is_ascii_digit()))
    {
        (date, zone) = (format!("{date} {year}"), zone[..zone.len() - 4].trim());
    }
    let hours = match (part(7).to_ascii_lowercase().as_str(), number(2)) {
        ("", hours) => hours,
        (half, hours @ 1..=12) => hours % 12 + if half == "pm" { 12 } else { 0 },
        _ => return None,
    };
    let fraction = [part(5), part(6)].concat();
    let nanos = format!("{fraction:0<9}")[..9].parse::<i128>().ok()?;
    let seconds = match (part(4), fraction.as_str()) {
        // Only seconds have a fraction.
        ("", fraction) if !fraction.is_empty() => hours * 60 + number(3),
        _ => hours * 3_600 + number(3) * 60 + number(4),
    };
    let day = if date.is_empty() { Day::None } else { day_of(&date)? };
    let clock = seconds * SECOND + nanos;
    if clock > DAY && !matches!(day, Day::None) {
        return None;
    }
    let between = text[..found.get(2)?.start()].rsplit(|c: char| c.is_ascii_digit()).next().unwrap_or_default();
    let mut clock_format = if between.trim().is_empty() { " " } else { between }.replace("  ", " ");
    clock_format += if part(7).is_empty() { "%H:%M" } else { "%I:%M" };
    for (part, letters) in [(part(4), ":%S"), (part(5), "%.f"), (part(6), ":%f"), (part(7), " %p"), (zone, " %Z")] {
        clock_format += if part.is_empty() { "" } else { letters };
    }
    let lacks_seconds = [part(4), part(5), part(7)] == [""; 3];
    Some(Zone::of(zone).map(|zone| Spelled { day, clock, lacks_seconds, clock_format, zone }))
}

/// A day that stands apart from its clock. It may also be `20300125`, or a count of days.
pub(super) fn day_alone(text: &str, may_be_count: bool) -> Option<Day> {
    match text.parse::<u32>() {
        Ok(_) if text.len() == 8 => day_of(&[&text[..4], &text[4..6], &text[6..]].join("-")),
        Ok(count) => (may_be_count && text.len() <= 5).then_some(Day::Elapsed(count as i32)),
        Err(_) => day_of(text).or_else(|| as_it_comes(text)?.ok().filter(|own| own.clock == 0).map(|own| own.day)),
    }
}

fn day_of(text: &str) -> Option<Day> {
    let (mut numbers, mut month, mut is_elapsed) = (Vec::new(), None, false);
    for word in text.split([' ', '/', '.', '-', ',']).filter(|word| !word.is_empty()) {
        let is_start = |whole: &&str| word.len() >= 3 && whole.starts_with(&word.to_ascii_lowercase());
        match word.parse::<i32>() {
            Ok(number) if word.starts_with(|c: char| c.is_ascii_digit()) => numbers.push((number, word.len() == 4)),
            _ if word == "day" || word == "days" => is_elapsed = true,
            _ if WEEKDAYS.iter().any(is_start) => {}
            _ if month.is_none() => month = Some(MONTHS.iter().position(is_start)? as i8 + 1),
            _ => return None,
        }
    }
    let (small, year) = (|number: i32| i8::try_from(number).ok(), |number: i32| Some(number as i16));
    Some(match (month, &numbers[..]) {
        (None, &[(days, _)]) if is_elapsed && !text.starts_with('-') => Day::Elapsed(days),
        _ if is_elapsed => return None,
        (Some(month), &[(day, false)]) => Day::Known { year: None, month, day: small(day)? },
        (Some(month), &[(day, false), (number, true)] | &[(number, true), (day, false)]) => {
            Day::Known { year: year(number), month, day: small(day)? }
        }
        (None, &[(number, true), (month, false), (day, false)]) => {
            Day::Known { year: year(number), month: small(month)?, day: small(day)? }
        }
        (None, &[(first, false), (second, false), (number, true)]) => {
            Day::EitherOrder { year: year(number), first: small(first)?, second: small(second)? }
        }
        (None, &[(first, false), (second, false)]) => {
            Day::EitherOrder { year: None, first: small(first)?, second: small(second)? }
        }
        _ => return None,
    })
}

pub(super) fn by_format(text: &str, format: &str) -> Result<Spelled, String> {
    // strptime takes neither the names of zones nor the hour 24.
    let (text, format, mut zone) = match (format.strip_suffix("%Z"), text.rsplit_once(' ')) {
        (Some(format), Some((text, zone))) => (text, format.trim_end(), Zone::of(zone)?),
        _ => (text, format, Zone::Fixed(0)),
    };
    let (parsed, extra) = match BrokenDownTime::parse(format, text) {
        Ok(parsed) => (parsed, 0),
        Err(cause) => match BrokenDownTime::parse(format, text.replacen("24:00", "00:00", 1)) {
            Ok(parsed) if parsed.hour() == Some(0) => (parsed, DAY),
            _ => return Err(cause.to_string()),
        },
    };
    let mut spelled =
        Spelled { day: Day::Elapsed(0), clock: 0, lacks_seconds: false, clock_format: "".into(), zone: Zone::Fixed(0) };
    if let Ok(instant) = parsed.to_timestamp() {
        // After `%s`, the library leaves a fraction out.
        let fraction = parsed.timestamp().and(parsed.subsec_nanosecond()).map_or(0, i128::from);
        let fraction = if text.starts_with('-') { -fraction } else { fraction };
        return Ok(Spelled { clock: instant.as_nanosecond() + fraction + extra, ..spelled });
    }
    if let Some(offset) = parsed.offset() {
        zone = Zone::Fixed(i128::from(offset.seconds()) * SECOND);
    }
    let number = |part: Option<i8>| i128::from(part.unwrap_or(0));
    let hours = parsed.to_time().map_or(number(parsed.hour()), |time| time.hour().into());
    let seconds = hours * 3_600 + number(parsed.minute()) * 60 + number(parsed.second());
    spelled.clock = seconds * SECOND + i128::from(parsed.subsec_nanosecond().unwrap_or(0)) + extra;
    spelled.day = match (parsed.to_date(), parsed.year(), parsed.month(), parsed.day()) {
        (Ok(date), ..) => Day::Known { year: Some(date.year()), month: date.month(), day: date.day() },
        (_, year, Some(month), day) => Day::Known { year, month, day: day.unwrap_or(1) },
        (_, year @ Some(_), None, None) => Day::Known { year, month: 1, day: 1 },
        (_, _, None, day) => match day.map(i16::from).or(parsed.day_of_year()) {
            Some(day) => Day::Elapsed(i32::from(day) - 1),
            None => Day::None,
        },
    };
    Ok(Spelled { zone, clock_format: format!(" {format}"), ..spelled })
}
