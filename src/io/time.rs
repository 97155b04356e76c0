//! Dates, times of day and durations. Each is a number of days; a date counts from 1970, in UTC.

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveTime, Timelike};

pub(super) const SECONDS_PER_DAY: f64 = 86_400.0;

/// Forms that mean one date wherever they are written.
const DATES: [&str; 9] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d %B %Y",
    "%d-%B-%Y",
    "%B %d, %Y",
    "%B %d %Y",
    "%d-%B-%y",
];

/// Forms with the day first, each beside the same with the month first.
const REGIONAL_DATES: [[&str; 2]; 3] =
    [["%d/%m/%Y", "%m/%d/%Y"], ["%d-%m-%Y", "%m-%d-%Y"], ["%d/%m/%y", "%m/%d/%y"]];

const CLOCKS: [&str; 5] = ["%I:%M:%S%.f %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M", "%H%M%S"];

/// `2024-03-01`, `1/3/2024 9:05`, `Mar 1, 2024`, `2024-03-01T09:05:00+01:00` and the like.
pub(super) fn parse_date(text: &str, day_first: bool) -> Option<f64> {
    let with = |text: &str, form: &str| {
        let (date, rest) = NaiveDate::parse_and_remainder(text, form).ok()?;
        // `%Y` takes a year of any length, and would read the version 1.2.3.
        let days = date.signed_duration_since(DateTime::UNIX_EPOCH.date_naive()).num_days();
        (date.year() >= 1000).then_some(days as f64 + time_after_date(rest)?)
    };
    let regional = REGIONAL_DATES.map(|forms| forms[usize::from(!day_first)]);
    let found = DATES.iter().chain(&regional).find_map(|form| with(text, form));
    found.or_else(|| match text.as_bytes() {
        [_, _, _, _, b'-', _, _] => with(&format!("{text}-01"), DATES[0]),
        [_, _, b'.', _, _, b'.', ..] => with(text, "%d.%m.%y"),
        [_, _, _, _, _, _, _, _, b'T', ..] => with(text, "%Y%m%d"),
        _ => None,
    })
}

/// What follows a date: nothing, or a time of day with or without its offset from UTC.
fn time_after_date(text: &str) -> Option<f64> {
    if text.is_empty() {
        return Some(0.0);
    }
    let text = text.strip_prefix(['T', ' ', ','])?.trim_start();
    let (time, zone) =
        CLOCKS.iter().find_map(|it| NaiveTime::parse_and_remainder(text, it).ok())?;
    let east = match zone.trim_start() {
        "" | "Z" | "UTC" | "GMT" => 0,
        hours if hours.len() == 3 => 3600 * hours.parse::<i32>().ok()?,
        offset => offset.parse::<FixedOffset>().ok()?.local_minus_utc(),
    };
    Some((seconds(time) - f64::from(east)) / SECONDS_PER_DAY)
}

fn seconds(time: NaiveTime) -> f64 {
    f64::from(time.num_seconds_from_midnight()) + f64::from(time.nanosecond()) * 1e-9
}

/// `9:05`, `9:05 PM`, `36:00:00`, `1:01.25` (minutes and seconds), or pandas' `-1 days +23:00:00`.
pub(super) fn parse_duration(text: &str) -> Option<f64> {
    if let Some((days, rest)) = text.split_once(" day") {
        let rest = rest.trim_start_matches(['s', ',', ' ', '+']);
        let part = if rest.is_empty() { 0.0 } else { parse_clock(rest)? };
        return Some(f64::from(days.parse::<i32>().ok()?) + part);
    }
    let twelve_hours = CLOCKS[..2].iter().find_map(|it| NaiveTime::parse_from_str(text, it).ok());
    twelve_hours.map(|time| seconds(time) / SECONDS_PER_DAY).or_else(|| parse_clock(text))
}

fn parse_clock(text: &str) -> Option<f64> {
    let sixtieths = |part: &str| {
        let is_two_digits = part.split('.').next().is_some_and(|whole| whole.len() == 2);
        part.parse().ok().filter(|value: &f64| is_two_digits && (0.0..60.0).contains(value))
    };
    let (first, rest) = text.split_once(':')?;
    let first = f64::from(first.parse::<u32>().ok()?);
    let seconds = match rest.split_once(':') {
        Some((minutes, seconds)) => {
            3600.0 * first + 60.0 * sixtieths(minutes)? + sixtieths(seconds)?
        }
        None if rest.contains('.') => 60.0 * first + sixtieths(rest)?,
        None => 3600.0 * first + 60.0 * sixtieths(rest)?,
    };
    Some(seconds / SECONDS_PER_DAY)
}

/// In ISO 8601, to the microsecond: the time alone if `is_time_of_day`, and no time at midnight.
pub(super) fn text(days: f64, is_time_of_day: bool) -> String {
    let microseconds = (days * SECONDS_PER_DAY * 1e6).round() as i64;
    match DateTime::from_timestamp_micros(microseconds).map(|it| it.naive_utc()) {
        None => days.to_string(),
        Some(moment) if is_time_of_day => moment.time().to_string(),
        Some(moment) if moment.time() == NaiveTime::MIN => moment.date().to_string(),
        Some(moment) => moment.to_string(),
    }
}
