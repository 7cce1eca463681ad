//! Ages, terms and durations from dates.

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

/// Which birthday gives an age.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AgeBasis {
    /// The one before the day, or on it.
    #[default]
    Last,
    /// From six months after a birthday, the next.
    Nearest,
    /// The one after the day.
    Next,
}

impl AgeBasis {
    pub(crate) fn age(self, born: NaiveDate, day: NaiveDate) -> i32 {
        (whole_months(born, day) + 6 * self as i32).div_euclid(12)
    }
}

/// The whole months from one day to another. A month from 31 January ends on February's last day.
pub(crate) fn whole_months(from: NaiveDate, to: NaiveDate) -> i32 {
    let short = from.day() > to.day() && to.day() < to.num_days_in_month().into();
    12 * (to.year() - from.year()) + to.month() as i32 - from.month() as i32 - i32::from(short)
}

/// The whole years from issue to maturity. Cover often ends the day before an anniversary, or with its month.
pub(crate) fn term(issued: NaiveDate, matures: NaiveDate) -> Option<i32> {
    let months = whole_months(issued, matures);
    matches!(months.rem_euclid(12), 0 | 11).then_some((months + 1).div_euclid(12))
}

/// A day as formulas hold it: yyyymmdd.
pub(crate) fn digits(date: NaiveDate) -> i32 {
    10_000 * date.year() + (100 * date.month() + date.day()) as i32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn months_are_whole_and_rounded_down() {
        for (from, to, months) in [
            ("1999-01-01", "2008-01-01", 108),
            ("1999-01-02", "2008-01-01", 107),
            ("2020-01-31", "2020-02-28", 0),
            ("2020-01-31", "2020-02-29", 1),
            ("2020-03-15", "2020-03-01", -1),
        ] {
            assert_eq!(whole_months(from.parse().unwrap(), to.parse().unwrap()), months, "{from} to {to}");
        }
    }

    #[test]
    fn each_basis_has_its_own_birthday() {
        let born = "1984-01-15".parse().unwrap();
        for (day, ages) in [("2024-01-14", [39, 40, 40]), ("2024-01-15", [40, 40, 41]), ("2024-07-15", [40, 41, 41])] {
            let bases = [AgeBasis::Last, AgeBasis::Nearest, AgeBasis::Next];
            assert_eq!(bases.map(|basis| basis.age(born, day.parse().unwrap())), ages, "{day}");
        }
    }
}
