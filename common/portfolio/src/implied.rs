//! The columns that models read, from others that say the same: dates of birth and maturity, the current age, and
//! the years in force.

use crate::dates::{AgeBasis, term, whole_months};
use crate::layout::Conventions;
use chrono::{Datelike, Months, NaiveDate};
use modelpoint_actuarial::MAX_TERM;
use modelpoint_tables::{Chunk, Column, DateOrder, Result, Source};

/// Where each policy's day of issue comes from.
#[derive(Clone, Copy)]
enum Issue {
    Dates(usize, Option<DateOrder>),
    /// A column of months in force.
    Duration(usize),
}

impl Issue {
    fn column(self) -> usize {
        let (Self::Dates(column, _) | Self::Duration(column)) = self;
        column
    }

    fn months(chunk: &Chunk, column: usize) -> Vec<i32> {
        chunk.integers(column, -12 * MAX_TERM..=12 * MAX_TERM, "is more than 150 years from the valuation date")
    }

    fn days(self, chunk: &Chunk, today: NaiveDate) -> Vec<Option<NaiveDate>> {
        let back = |months: i32| match Months::new(months.unsigned_abs()) {
            span if months < 0 => today.checked_add_months(span),
            span => today.checked_sub_months(span),
        };
        match self {
            Self::Dates(column, order) => chunk.dates(column, order),
            Self::Duration(column) => Self::months(chunk, column).into_iter().map(back).collect(),
        }
    }
}

fn whole(numbers: impl Iterator<Item = Option<i32>>) -> Column {
    numbers.map(|number| number.map(i64::from)).collect::<Vec<_>>().into()
}

impl Conventions {
    /// Adds `duration_mth`, `age_at_entry` and `policy_term`, where the file has only what implies them, or the run
    /// file names that.
    #[doc(hidden)]
    pub fn imply(&self, source: &mut Source, basis: AgeBasis) -> Result<()> {
        if let Some(years) = self.stand_in(source, "duration_years", &["duration_mth", "issue_date"])? {
            // A twelfth is written with few decimals.
            let months = |years: f64| Some((12.0 * years + 0.05).floor() as i32);
            source
                .derive("duration_mth", vec![years], move |chunk| whole(chunk.numbers(years).into_iter().map(months)));
        }
        let issue = match (self.find(source, "issue_date")?, self.find(source, "duration_mth")?) {
            (Some(column), _) => Issue::Dates(column, self.order_of(source, column)?),
            (None, Some(column)) => Issue::Duration(column),
            (None, None) => return Ok(()),
        };
        let Some(today) = self.valuation_date else {
            // Without the day, only an age and a duration say when a policy began.
            if let (Issue::Duration(column), Some(age)) =
                (issue, self.stand_in(source, "attained_age", &["age_at_entry"])?)
            {
                source.derive("age_at_entry", vec![age, column], move |chunk| {
                    entry_ages(chunk, age, Issue::months(chunk, column))
                });
            }
            return match ["birth_date", "maturity_date"].into_iter().find(|ours| self.columns.contains_key(*ours)) {
                Some(ours) if !matches!(issue, Issue::Dates(..)) => {
                    Err(source
                        .error(format!("{ours} needs an issue_date, or a valuation_date at the top of the run file")))
                }
                _ if matches!(issue, Issue::Dates(..)) => self.imply_by_dates(source, issue, NaiveDate::MIN, basis),
                _ => Ok(()),
            };
        };
        self.imply_by_dates(source, issue, today, basis)?;
        if let Some(age) = self.stand_in(source, "attained_age", &["age_at_entry"])? {
            source.derive("age_at_entry", vec![age, issue.column()], move |chunk| {
                let months =
                    issue.days(chunk, today).into_iter().map(|day| day.map_or(0, |day| whole_months(day, today)));
                entry_ages(chunk, age, months.collect())
            });
        }
        Ok(())
    }

    fn imply_by_dates(&self, source: &mut Source, issue: Issue, today: NaiveDate, basis: AgeBasis) -> Result<()> {
        if let Some(column) = self.stand_in(source, "birth_date", &["age_at_entry"])? {
            let order = self.order_of(source, column)?;
            source.derive("age_at_entry", vec![column, issue.column()], move |chunk| {
                let age = |(row, (born, issued)): (usize, (Option<NaiveDate>, Option<NaiveDate>))| {
                    if born? > issued? {
                        chunk.fault(
                            row,
                            column,
                            "is after the issue; a year of two digits from 00 to 29 is read as 20..",
                        );
                    }
                    Some(basis.age(born?, issued?).max(0))
                };
                let ages = chunk.dates(column, order).into_iter().zip(issue.days(chunk, today)).enumerate().map(age);
                whole(ages.map(|age| age.or(Some(0))))
            });
        }
        if let Some(column) = self.stand_in(source, "maturity_date", &["policy_term"])? {
            let order = self.order_of(source, column)?;
            source.derive("policy_term", vec![column, issue.column()], move |chunk| {
                let years = |(row, (matures, issued)): (usize, (Option<NaiveDate>, Option<NaiveDate>))| {
                    let (matures, Some(issued)) = (matures.filter(|day| day.year() < 2999)?, issued) else {
                        return Some(0);
                    };
                    term(issued, matures).filter(|&years| years >= 0).or_else(|| {
                        chunk.fault(
                            row,
                            column,
                            "is no whole number of years after the issue; give policy_term in [portfolio.derive]",
                        );
                        Some(0)
                    })
                };
                whole(
                    chunk
                        .optional_dates(column, order)
                        .into_iter()
                        .zip(issue.days(chunk, today))
                        .enumerate()
                        .map(years),
                )
            });
        }
        Ok(())
    }

    /// The column `ours`, if it is to stand for the `usual` ones. One that the run file names wins over one that is
    /// merely there.
    fn stand_in(&self, source: &Source, ours: &str, usual: &[&str]) -> Result<Option<usize>> {
        let is_named = |name: &str| self.columns.contains_key(name) || source.aliased(name).is_some();
        let is_there = |name: &&str| self.find(source, name).is_ok_and(|found| found.is_some());
        let is_wanted = !is_named(usual[0]) && (is_named(ours) || !usual.iter().any(is_there));
        if is_wanted { self.find(source, ours) } else { Ok(None) }
    }
}

fn entry_ages(chunk: &Chunk, ages: usize, months: Vec<i32>) -> Column {
    let at_entry = |(age, months): (f64, i32)| Some(age.floor() as i32 - months.max(0) / 12);
    whole(chunk.numbers(ages).into_iter().zip(months).map(at_entry))
}
