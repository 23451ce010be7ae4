//! Times as files spell them, and the columns that hold them.

mod spelling;
pub(super) mod titles;

use fedmon_acceptor::Time;
use jiff::civil::Date;

use self::spelling::{Day, Spelled};
use super::error::excerpt;
use super::scalar::{self, Rounded};

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

/// Reads the times of one file. Where they lack a day or a year, it counts those from the first.
#[derive(Default)]
pub(super) struct Times {
    /// In strftime's letters.
    format: Option<String>,
    /// The day of the present record or its parts, if columns or keys of their own have those.
    day: Vec<String>,
    /// A number there is a count of days.
    pub(super) counts_days: bool,
    /// How late a record may come.
    reorder_window: i128,
    /// Known once the first date has allowed only one order.
    is_day_first: Option<bool>,
    /// The last time that had no day or no year, and what has been added to such times.
    last: i128,
    carried: i128,
    /// Dates have no year, and the present one has had a 29 February.
    is_leap_year: bool,
    /// A time that was read as hours and minutes.
    without_seconds: Option<String>,
    has_restarted: bool,
}

impl Times {
    pub(super) fn new(format: Option<String>, reorder_window: Option<Time>) -> Self {
        Self { format, reorder_window: reorder_window.map_or(0, Time::nanos), ..Self::default() }
    }

    pub(super) fn set_day(&mut self, part: usize, text: String) {
        self.day.resize(self.day.len().max(part + 1), String::new());
        self.day[part] = text;
    }

    /// Whether a number is just that.
    pub(super) fn are_plain(&self) -> bool {
        self.format.is_none()
    }

    #[inline]
    pub(super) fn read(&mut self, text: &str) -> Result<Rounded, String> {
        let day = || (!self.day.is_empty()).then(|| self.day.join("-"));
        let joined = || day().map(|day| format!("{day} {text}"));
        let mut spelled = match &self.format {
            Some(format) => spelling::by_format(text, format)
                .or_else(|cause| joined().map_or(Err(cause), |joined| spelling::by_format(&joined, format)))
                .map_err(|cause| {
                    let text = excerpt(&joined().unwrap_or(text.into()));
                    format!("the time {text} does not fit the format {}: {cause}", excerpt(format))
                })?,
            None => match scalar::time(text) {
                Ok(time) => return Ok(time),
                Err(cause) if text.parse::<f64>().is_ok() => return Err(cause),
                Err(cause) => match spelling::as_it_comes(text) {
                    Some(spelled) => spelled?,
                    None if text.replacen(',', ".", 1).parse::<f64>().is_ok() => {
                        return Err(format!("{cause}; if its comma starts a fraction, give --decimal-mark comma"));
                    }
                    None => return Err(format!("{cause}; --time-format says how it is spelt, as in '%Y%m%d %H%M'")),
                },
            },
        };
        let joined = joined().filter(|_| matches!(spelled.day, Day::None));
        // A clock that goes past 24:00 has counted the days itself.
        if let Some(day) = &day().filter(|_| joined.is_some() && !(self.counts_days && spelled.clock > DAY)) {
            spelled.day = spelling::day_alone(day, self.counts_days).ok_or_else(|| {
                format!(
                    "the day {} is not understood; --time-format says how it is spelt with its clock, as in \
                     '%d%m%y %H:%M:%S', and --text COLUMN makes it no part of the time",
                    excerpt(day)
                )
            })?;
        }
        let text = joined.as_deref().unwrap_or(text);
        let nanos = self.nanos(&spelled, text)?;
        let time = Time::from_nanos(nanos).ok_or_else(|| format!("the time {} is out of range", excerpt(text)))?;
        Ok(Rounded { time, remainder: 0, is_date: true })
    }

    /// Whether `text` is a time, or would be one with a `--time-format`.
    pub(super) fn could_read(&self, text: &str) -> bool {
        match &self.format {
            Some(format) => spelling::by_format(text, format).is_ok(),
            None => scalar::time(text).is_ok() || spelling::as_it_comes(text).is_some(),
        }
    }

    fn nanos(&mut self, spelled: &Spelled, text: &str) -> Result<i128, String> {
        let no_such_day = || format!("the time {} has a day that does not exist", excerpt(text));
        let (year, month, day) = match spelled.day {
            Day::Elapsed(days) => return Ok(i128::from(days) * DAY + spelled.clock),
            Day::None => {
                if spelled.lacks_seconds && self.format.is_none() {
                    self.without_seconds.get_or_insert_with(|| text.into());
                }
                return Ok(self.continued(spelled.clock - spelled.zone.offset(), DAY));
            }
            Day::Known { year, month, day } => (year, month, day),
            Day::EitherOrder { year, first, second } => {
                let is_day_first = self.is_day_first.or(((first > 12) != (second > 12)).then_some(first > 12));
                self.is_day_first = Some(is_day_first.ok_or_else(|| either_order(text, spelled, year.is_some()))?);
                if self.is_day_first == Some(true) { (year, second, first) } else { (year, first, second) }
            }
        };
        let date = Date::new(year.unwrap_or(1972), month, day).map_err(|_| no_such_day())?;
        if year.is_some() {
            return spelled.zone.since_1970(date, spelled.clock).ok_or_else(no_such_day);
        }
        self.is_leap_year |= (month, day) == (2, 29);
        let days = date.day_of_year() - 1 - i16::from(month > 2 && !self.is_leap_year);
        let (carried, year) = (self.carried, (365 + i128::from(self.is_leap_year)) * DAY);
        let nanos = self.continued(i128::from(days) * DAY + spelled.clock - spelled.zone.offset(), year);
        self.is_leap_year &= carried == self.carried;
        Ok(nanos)
    }

    /// A time that falls back by more than half its `period` has passed midnight, or the new year.
    fn continued(&mut self, nanos: i128, period: i128) -> i128 {
        if self.last - nanos > period / 2 && self.last <= period {
            self.carried += period;
        } else if self.carried > 0 && (1..=self.reorder_window.min(period / 2)).contains(&(self.last + period - nanos))
        {
            return self.carried + nanos - period;
        }
        self.last = nanos;
        self.carried + nanos
    }

    /// The last time was the first of an entity's rows, so it is on the first day. Gives what that takes off it.
    pub(super) fn restart(&mut self) -> Time {
        self.has_restarted |= self.carried > 0;
        Time::from_nanos(std::mem::take(&mut self.carried)).unwrap_or_default()
    }

    pub(super) fn doubt_of_days(&self) -> Option<String> {
        let doubt =
            "its times do not say their day or year, and the rows of each entity were taken to start on the first";
        self.has_restarted.then(|| doubt.into())
    }

    pub(super) fn warning(&self) -> Option<String> {
        let text = excerpt(self.without_seconds.as_ref()?);
        Some(format!("times such as {text} were read as hours and minutes; say --time-format '%H:%M', or '%M:%S'"))
    }

    pub(super) fn note(&self) -> Option<&'static str> {
        (self.carried > 0).then_some("its times fall back at midnight or at the new year, and were counted on")
    }
}

fn either_order(text: &str, spelled: &Spelled, has_year: bool) -> String {
    let mark = text.chars().find(|c| matches!(c, '/' | '.' | '-')).unwrap_or('/');
    let year = if has_year { format!("{mark}%Y") } else { String::new() };
    let clock = &spelled.clock_format;
    format!(
        "the time {} is neither a number nor an ISO 8601 date, and may have the day first or the month; \
         say which with --time-format '%d{mark}%m{year}{clock}' or '%m{mark}%d{year}{clock}'",
        excerpt(text)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(format: Option<&str>, texts: &[&str]) -> Result<Vec<String>, String> {
        let mut times = Times::new(format.map(Into::into), None);
        texts.iter().map(|text| times.read(text).map(|read| read.time.to_string())).collect()
    }

    #[test]
    fn each_spelling_of_one_instant_gives_it() {
        // From `date -u -d '2030-01-25 13:04' +%s`.
        for text in [
            "2030-01-25 05:04:00 PST",
            "2030-01-25 09:04:00.000 EDT",
            "2030-01-25 13:04:00 UTC",
            "2030-01-25 14:04:00 GMT+1",
            "2030/01/25 13:04",
            "25.01.2030 13:04:00",
            "1/25/2030 1:04 PM",
            "25-Jan-2030 13:04:00",
            "January 25, 2030 1:04:00 pm",
            "25/Jan/2030:14:04:00 +0100",
            "2030-01-25 07:04:00 America/Chicago",
            "Fri Jan 25 13:04:00 UTC 2030",
        ] {
            assert_eq!(read(None, &[text]).unwrap(), ["1895576640"], "{text}");
        }
        assert_eq!(read(Some("%y%m%d %H%M %Z"), &["300125 0504 PST"]).unwrap(), ["1895576640"]);
    }

    #[test]
    fn times_without_a_day_or_a_year_count_on() {
        for (format, texts, seconds) in [
            (None, &["23:59:59.5", "24:00:00", "00:00:01"][..], &["86399.5", "86400", "86401"][..]),
            (None, &["00:00:02:500", "36:00:00"], &["2.5", "129600"]),
            (None, &["1 days 00:00:01.5", "01:30.5"], &["86401.5", "90.5"]),
            (None, &["1970-01-01 24:00:00"], &["86400"]),
            (None, &["Feb 28 00:00:00", "Mar  1 00:00:00"], &["5011200", "5097600"]),
            (None, &["Feb 29 00:00:00", "Mar  1 00:00:00"], &["5097600", "5184000"]),
            (Some("%m/%d %H:%M:%S"), &["12/31  24:00:00", "01/01  00:15:00"], &["31536000", "31536900"]),
            (Some("%s.%f"), &["90.25"], &["90.25"]),
            (Some("%M:%S"), &["01:30"], &["90"]),
        ] {
            assert_eq!(read(format, texts).unwrap(), seconds);
        }
    }

    #[test]
    fn the_order_of_day_and_month_is_never_guessed_and_the_advice_works() {
        for (text, seconds) in [
            ("01/02/1970 00:01", "2678460"),
            ("01.02.  00:00:01.5", "2678401.5"),
            ("01/02/1970, 00:00:01", "2678401"),
            ("01/02/1970T00:00:01:500", "2678401.5"),
        ] {
            let advice = read(None, &[text]).unwrap_err();
            assert_eq!(read(advice.split('\'').nth(1), &[text]).unwrap(), [seconds], "{advice}");
        }
        assert!(read(None, &["2030-01-01 00:00:00 IST"]).unwrap_err().contains("`IST`"));
        assert!(read(None, &["13/01/2030", "01/13/2030"]).unwrap_err().contains("does not exist"));
    }
}
