//! Which day a number of days, or a moment, stands for.

use chrono::{NaiveDate, NaiveTime, TimeDelta, Timelike};
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// What the user, or a workbook itself, says of a file's dates.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Calendar {
    /// The year from which days are counted, if it is known.
    origin: Option<i32>,
    zone: Option<Tz>,
}

/// The spellings in a column of dates that could be meant otherwise.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Doubts {
    /// The latest day that was given as a number of days.
    pub latest_count: Option<NaiveDate>,
    /// Whether some times in UTC look like the next day's midnight, further east.
    pub has_evenings: bool,
}

/// By column, for those that have been read as dates.
#[derive(Clone, Debug, Default)]
pub(crate) struct Doubted(Arc<Mutex<BTreeMap<usize, Doubts>>>);

impl Doubted {
    pub fn add(&self, column: usize, found: Doubts) {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let own = all.entry(column).or_default();
        (own.latest_count, own.has_evenings) =
            (own.latest_count.max(found.latest_count), own.has_evenings || found.has_evenings);
    }

    pub fn all(&self) -> BTreeMap<usize, Doubts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Calendar {
    /// `origin` is 1900, 1904 or 1960, and `zone` a name such as `Europe/Berlin`.
    pub fn new(origin: Option<i32>, zone: Option<&str>) -> Result<Self, String> {
        if origin.is_some_and(|year| ![1900, 1904, 1960].contains(&year)) {
            return Err("date_origin is 1900 or 1904 for Excel's days, or 1960 for SAS's".into());
        }
        let unknown = |name| format!("the time_zone {name:?} is not known; write it as in \"Europe/Berlin\"");
        Ok(Self { origin, zone: zone.map(|name| name.parse().map_err(|_| unknown(name))).transpose()? })
    }

    /// The year from which days are counted, if the user or the file says so.
    pub fn origin(self) -> Option<i32> {
        self.origin
    }

    pub(crate) fn zone(self) -> Option<&'static str> {
        self.zone.map(Tz::name)
    }

    pub(crate) fn or_from(self, origin: i32) -> Self {
        Self { origin: self.origin.or(Some(origin)), ..self }
    }

    /// A number of days. Without an origin, small ones are refused: 2005 is a year, not a day of 1905.
    pub fn day(self, count: f64) -> Option<NaiveDate> {
        let (least, on_1_january_1970) = match self.origin {
            None => (10_000.0, 25_569),
            Some(1900) => (61.0, 25_569),
            Some(1904) => (0.0, 24_107),
            Some(_) => (-60_000.0, 3653),
        };
        let date = NaiveDate::from_epoch_days((count.floor() as i32).saturating_sub(on_1_january_1970))?;
        let is_open_end = Some(date) == NaiveDate::from_ymd_opt(9999, 12, 31);
        ((least..100_000.0).contains(&count) || is_open_end).then_some(date)
    }

    /// The local day of a cell that may have a time after its `date`. A time without an offset is in UTC.
    pub(crate) fn local(self, date: NaiveDate, cell: &str) -> NaiveDate {
        let local = |zone: Tz| {
            let (time, offset) = time_of_day(cell)?;
            let utc = date.and_time(time).checked_sub_signed(offset.unwrap_or_default())?;
            Some(utc.and_utc().with_timezone(&zone).date_naive())
        };
        self.zone.and_then(local).unwrap_or(date)
    }

    /// Whether a cell could be a midnight east of UTC. A typed moment is in UTC without saying so.
    pub(crate) fn is_evening(self, cell: &str, is_typed: bool) -> bool {
        let is_round = |time: NaiveTime| time.hour() >= 10 && time.num_seconds_from_midnight().is_multiple_of(900);
        self.zone.is_none()
            && time_of_day(cell)
                .is_some_and(|(time, offset)| is_round(time) && offset.map_or(is_typed, |own| own.is_zero()))
    }
}

/// The time in a cell, and its offset from UTC if it states one.
fn time_of_day(cell: &str) -> Option<(NaiveTime, Option<TimeDelta>)> {
    let clock = &cell[cell[..cell.find(':')?].rfind([' ', 'T'])? + 1..];
    let read = |format| NaiveTime::parse_and_remainder(clock, format).ok();
    let (time, rest) = ["%I:%M:%S %p", "%H:%M:%S%.f", "%H:%M"].into_iter().find_map(read)?;
    let digits: String = rest.chars().filter(char::is_ascii_digit).collect();
    let minutes = format!("{digits:0<4}").parse::<i64>().ok().map(|own| 60 * (own / 100) + own % 100)?;
    let sign = if rest.contains('-') { -1 } else { 1 };
    Some((time, TimeDelta::try_minutes(sign * minutes).filter(|_| !rest.trim().is_empty())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_origin_has_its_own_number_for_a_day() {
        for (origin, count) in [(None, 42_370.0), (Some(1904), 40_908.0), (Some(1960), 20_454.0)] {
            assert_eq!(Calendar::new(origin, None).unwrap().day(count), "2016-01-01".parse().ok());
        }
        assert_eq!(Calendar::new(Some(1960), None).unwrap().day(-1.0), "1959-12-31".parse().ok());
    }

    #[test]
    fn a_moment_falls_on_the_day_of_its_zone() {
        let (berlin, day) = (Calendar::new(None, Some("Europe/Berlin")).unwrap(), "2020-06-30".parse().unwrap());
        for (time, later) in
            [("T22:00:00", true), ("T21:59:59Z", false), (" 23:00:00+02", false), (" 18:00-04:00", true)]
        {
            assert_eq!(berlin.local(day, &format!("2020-06-30{time}")) > day, later, "{time}");
        }
    }
}
