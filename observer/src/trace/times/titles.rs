//! Tells from a title or a key whether it has the time, and in which unit.

use fedmon_acceptor::Time;

/// Words that are part of the name of a time, but of other things too.
const HINTS: [&str; 19] = [
    "at", "when", "date", "stamp", "epoch", "elapsed", "now", "t", "ts", "clock", "tick", "sec", "secs", "seconds",
    "millis", "ms", "us", "ns", "utc",
];

/// Whether a key is so like a time that it earns a warning whatever the assertions are.
pub(crate) fn is_clear(key: &str) -> bool {
    ["t", "ts", "clock"].contains(&key) || key.to_lowercase().contains("time")
}

pub(crate) fn likeliest(keys: &[String]) -> Option<&str> {
    let has_hint = |key: &&String| {
        let mut words = key.split(|c: char| !c.is_alphanumeric());
        key.ends_with("At") || words.any(|word| HINTS.iter().any(|hint| hint.eq_ignore_ascii_case(word)))
    };
    keys.iter().find(|key| is_clear(key)).or_else(|| keys.iter().find(has_hint)).map(String::as_str)
}

/// Titles that can only be the run's time, in lower case and without their spaces and signs.
const TIMES: [&str; 8] =
    ["time", "timestamp", "datetime", "simtime", "simulationtime", "elapsedtime", "timeelapsed", "sysexecouttime"];

/// A title without the unit that it has in brackets, and that unit.
pub(crate) fn without_unit(title: &str) -> (&str, Option<&str>) {
    for (open, close) in [('(', ')'), ('[', ']'), ('{', '}')] {
        if let Some((name, unit)) = title.strip_suffix(close).and_then(|start| start.rsplit_once(open))
            && !name.is_empty()
            // `der(y)` and `cell[3]` have none.
            && (name.ends_with(' ') || time_unit(unit).is_some())
        {
            return (name.trim_end(), Some(unit.trim()));
        }
    }
    match title.rsplit_once(['_', '/', ' ']) {
        Some((name, unit)) if time_unit(unit).is_some() && name.to_lowercase().contains("time") => {
            (name.trim_end().trim_end_matches(" in"), Some(unit))
        }
        _ => (title, None),
    }
}

/// For a table that has no plain `time` or `timestamp`.
pub(crate) fn is_time(title: &str) -> bool {
    let (name, unit) = without_unit(title);
    let letters: String = name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    TIMES.contains(&letters.as_str()) || (letters == "t" && unit.and_then(time_unit).is_some())
}

/// In seconds.
pub(crate) fn time_unit(word: &str) -> Option<Time> {
    let unit = match word.trim_matches(['(', ')', '[', ']', '{', '}', ' ']).to_lowercase().as_str() {
        "ns" | "nsec" | "nanos" | "nanoseconds" => "ns",
        "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => "us",
        "ms" | "msec" | "millis" | "milliseconds" => "ms",
        "s" | "sec" | "secs" | "second" | "seconds" => "s",
        "min" | "mins" | "minute" | "minutes" => "min",
        "h" | "hr" | "hrs" | "hour" | "hours" => "h",
        "d" | "day" | "days" => "d",
        _ => return None,
    };
    Time::parse_duration(unit).ok()
}

/// Not a zone or a spelling, as in `Time (UTC)` and `Time (hh:mm)`, which need no unit.
pub(crate) fn is_unknown_unit(word: &str) -> bool {
    let is_zone = ["utc", "gmt", "local", "unix", "epoch"].contains(&word.to_lowercase().as_str());
    time_unit(word).is_none() && !is_zone && !word.is_empty() && word.chars().all(char::is_alphabetic)
}

/// A unit as `--time-unit` spells it.
pub(crate) fn spelled_unit(seconds: Time) -> String {
    let mut units = ["ns", "us", "ms", "s", "min", "h", "d"].into_iter();
    units.find(|unit| time_unit(unit) == Some(seconds)).map_or_else(|| format!("{seconds}s"), Into::into)
}
