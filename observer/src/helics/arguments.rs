//! HELICS's own command-line options, for the observer's core.

use std::time::Duration;

use tracing::warn;

/// Options of a federate that a core refuses. They would only disturb the observer's timing.
const OF_A_FEDERATE: &str = "--offset --period --stoptime --timedelta --rtlag --rtlead --rttolerance --inputdelay \
    --outputdelay --maxiterations --separator --flags --flag -f --corename";

/// Splits a command line as a shell would, with quotation marks and backslashes.
pub(super) fn words(line: &str) -> Result<Vec<String>, String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut letters = line.chars().peekable();
    while let Some(letter) = letters.next() {
        if quote.is_none() && letter.is_whitespace() {
            words.extend(word.take());
            continue;
        }
        let word = word.get_or_insert_default();
        match (quote, letter) {
            (None, '"' | '\'') => quote = Some(letter),
            (Some(open), _) if letter == open => quote = None,
            (None, '\\') => word.extend(letters.next()),
            (Some('"'), '\\') => word.push(letters.next_if(|next| matches!(next, '"' | '\\')).unwrap_or(letter)),
            _ => word.push(letter),
        }
    }
    words.extend(word);
    if quote.is_some() { Err(format!("`{line}` has a quotation mark that is not closed")) } else { Ok(words) }
}

/// Removes each option with one of these names, and gives the last one's value. HELICS ignores case and underscores.
pub(super) fn take(words: &mut Vec<String>, names: &[&str]) -> Option<String> {
    let is_named = |word: &String| {
        let name = word.split('=').next().unwrap_or_default().replace('_', "").to_lowercase();
        names.contains(&name.as_str())
    };
    let mut value = None;
    while let Some(at) = words.iter().position(is_named) {
        value = Some(match words.remove(at).split_once('=') {
            Some((_, value)) => value.into(),
            None if at < words.len() => words.remove(at),
            None => String::new(),
        });
    }
    value
}

pub(super) fn take_core_type(words: &mut Vec<String>) -> Option<String> {
    take(words, &["--coretype", "--type", "--core", "-t"])
}

/// The core's type, if `given` names one, and its other options.
pub(super) fn for_core(broker: &str, patience: Duration, given: &str) -> Result<(Option<String>, String), String> {
    let mut given = words(given)?;
    if let Some(more) = take(&mut given, &["--coreinitstring", "-i"]) {
        given.extend(words(&more)?);
    }
    for name in OF_A_FEDERATE.split_whitespace() {
        if take(&mut given, &[name]).is_some() {
            warn!("HELICS's option {name} is of no use to an observer, and is left out");
        }
    }
    let core_type = take_core_type(&mut given);

    // A core that holds a filter makes the broker's time depend on it, which can deadlock the federation. Only a core
    // with both of these timing flags does not. Its federate still keeps time in the broker's way.
    let mut arguments = String::from("--observer --federates=0 --globaltime --asynctime");
    if !broker.is_empty() {
        let scheme = if broker.contains("://") { "" } else { "tcp://" };
        arguments += &format!(" --broker_address={scheme}{broker}");
    }
    // HELICS tries five times.
    let each_try = (patience / 5).clamp(Duration::from_millis(200), Duration::from_secs(10));
    let timeout = take(&mut given, &["--networktimeout"]).unwrap_or(format!("{}ms", each_try.as_millis()));
    arguments += &format!(" --networktimeout={timeout}");
    for word in given {
        arguments += &if word.contains(char::is_whitespace) { format!(" \"{word}\"") } else { format!(" {word}") };
    }
    Ok((core_type, arguments))
}

/// For a broker on this machine, the TCP and UDP cores take the name `localhost` and then listen on every interface.
pub(super) fn keep_to_loopback(core_type: &str, broker: &str, arguments: &mut String) {
    let host = broker.rsplit("://").next().unwrap_or_default().split(':').next().unwrap_or_default();
    let is_local = ["", "localhost", "127.0.0.1"].contains(&host);
    let has_own = words(arguments).is_ok_and(|mut words| take(&mut words, &["--localinterface"]).is_some());
    if ["tcp", "udp"].contains(&core_type.to_lowercase().as_str()) && is_local && !has_own {
        arguments.push_str(" --local_interface=127.0.0.1");
    }
}

#[cfg(test)]
mod tests {
    use super::{keep_to_loopback, words};

    #[test]
    fn a_tcp_core_listens_on_loopback_only_where_its_broker_is_there() {
        let kept = |core_type, broker, given: &str| {
            let mut arguments = given.to_owned();
            keep_to_loopback(core_type, broker, &mut arguments);
            arguments.ends_with("--local_interface=127.0.0.1")
        };
        assert!(kept("tcp", "", "") && kept("TCP", "tcp://127.0.0.1:24160", "") && kept("udp", "localhost:1", ""));
        assert!(!kept("zmq", "", "") && !kept("tcp", "broker.example:24160", ""));
        assert!(!kept("tcp", "", "--local_interface=127.0.0.2"));
    }

    /// The answer is that of Python's `shlex.split`, which `helics run` uses.
    #[test]
    fn a_line_splits_as_in_a_shell() {
        let split = words(r#" a  'b \c' d"e \"\f" g\ h '' "#).unwrap();
        assert_eq!(split, ["a", r"b \c", r#"de "\f"#, "g h", ""]);
    }
}
