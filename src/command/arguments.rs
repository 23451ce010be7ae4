//! How the values of options are read.

use std::ffi::OsString;
use std::time::Duration;

use crate::{Loader, Time};

pub(crate) const DEFAULT_ADDRESS: &str = "127.0.0.1:7411";

/// The command line. In `--realtime model.devs`, the parser would take the model for the speed.
pub(crate) fn for_parser(mut given: Vec<OsString>) -> Vec<OsString> {
    given.insert(0, "fedmon".into());
    let is_model = |word: &OsString| word.as_encoded_bytes().ends_with(b".devs");
    if let Some(at) = given.windows(2).position(|pair| pair[0] == "--realtime" && is_model(&pair[1])) {
        given.insert(at + 1, "1".into());
    }
    given
}

/// A bare number is seconds.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().or_else(|_| Time::parse_duration(text)).map_err(|cause| cause.to_string())?;
    u64::try_from(seconds.nanos()).map(Duration::from_nanos).map_err(|_| "it is negative or too long".into())
}

/// A bare port is on loopback.
pub(crate) fn address(text: &str) -> Result<String, String> {
    Ok(crate::simulation::on_loopback(text))
}

pub(crate) fn speed(text: &str) -> Result<f64, &'static str> {
    let speed = text.trim_end_matches('x').parse().ok();
    speed.filter(|speed| (1e-9..=1e9).contains(speed)).ok_or("a speed is a number above 0, such as 1, 0.5 or 10")
}

/// `500M`, `2GiB` or `1.5g`, in powers of 1,024.
pub(crate) fn bytes(text: &str) -> Result<u64, String> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = text[number.len()..].to_ascii_uppercase();
    let power =
        ["", "K", "M", "G", "T"].iter().position(|own| *own == unit.trim_end_matches('B').trim_end_matches('I'));
    let size = power.zip(number.trim().parse::<f64>().ok()).map(|(power, number)| number * 1024f64.powi(power as i32));
    size.filter(|&size| size >= 1.0).map(|size| size as u64).ok_or("not a size such as 500M or 2G".into())
}

/// A point or a span of simulation time.
#[derive(Clone, Copy)]
pub(crate) enum SimulationTime {
    Bare(Time),
    Seconds(Time),
}

impl std::str::FromStr for SimulationTime {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let time = text.parse().map(Self::Bare).or_else(|_| Time::parse_duration(text).map(Self::Seconds));
        time.map_err(|_| "not a time such as 60, 2.5 or 10min".into())
    }
}

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct TimeUnit {
    /// What a time of 1 in the run is, for times with units such as 500ms [default: 1s]
    #[arg(long, value_name = "DURATION", value_parser = time_unit)]
    pub(crate) time_unit: Option<Time>,
}

fn time_unit(text: &str) -> Result<Time, String> {
    let unit = Time::parse_duration(text).map_err(|cause| cause.to_string())?;
    if unit > Time::ZERO { Ok(unit) } else { Err("it must be at least 1ns".into()) }
}

impl TimeUnit {
    pub(crate) const SECOND: Self = Self { time_unit: None };

    pub(crate) fn seconds(self) -> Time {
        self.time_unit.unwrap_or(Time::ONE)
    }

    pub(crate) fn loader(self) -> Loader {
        Loader::with_time_unit(self.seconds())
    }

    pub(crate) fn convert(self, time: SimulationTime) -> Result<Time, String> {
        match time {
            SimulationTime::Bare(time) => Ok(time),
            SimulationTime::Seconds(time) => {
                time.in_units_of(self.seconds()).ok_or(format!("{time}s is too long for the time unit"))
            }
        }
    }
}
