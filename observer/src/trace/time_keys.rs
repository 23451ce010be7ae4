//! Tells which key of a record without a time may have been meant as its time.

/// Words that are part of the name of a time, but of other things too.
const HINTS: [&str; 19] = [
    "at", "when", "date", "stamp", "epoch", "elapsed", "now", "t", "ts", "clock", "tick", "sec", "secs", "seconds",
    "millis", "ms", "us", "ns", "utc",
];

/// Whether a key is so like a time that it earns a warning whatever the assertions are.
pub(super) fn is_clear(key: &str) -> bool {
    ["t", "ts", "clock"].contains(&key) || key.to_lowercase().contains("time")
}

pub(super) fn likeliest(keys: &[String]) -> Option<&str> {
    let has_hint = |key: &&String| {
        let mut words = key.split(|c: char| !c.is_alphanumeric());
        key.ends_with("At") || words.any(|word| HINTS.iter().any(|hint| hint.eq_ignore_ascii_case(word)))
    };
    keys.iter().find(|key| is_clear(key)).or_else(|| keys.iter().find(has_hint)).map(String::as_str)
}
