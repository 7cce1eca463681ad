//! Select and ultimate rates, however they are indexed, as a table by attained age.

use crate::settings::AgeIndex;
use modelpoint_actuarial::{LifeTable, MAX_AGE, Share};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// The ratios of the last select rate to the ultimate one that published tables have. Those outside are misread.
pub(super) const JOINS: RangeInclusive<f64> = 0.66..=1.2;

/// The ages at which rates rise steadily, so that a join can be judged.
const USUAL_ISSUE_AGES: RangeInclusive<i32> = 30..=65;

#[derive(Default)]
pub(super) struct SelectRates {
    /// By the file's age, and by completed policy years.
    pub select: BTreeMap<(i32, i32), Share>,
    /// By the file's age.
    pub ultimate: BTreeMap<i32, Share>,
    /// The policy year from which the ultimate rates hold, if the file numbers it.
    pub ultimate_from: Option<i32>,
}

/// What the file's ages are.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Indexing {
    pub select: AgeIndex,
    /// By issue age, an ultimate rate is that of the first year after the select ones.
    pub ultimate: AgeIndex,
}

impl AgeIndex {
    pub(super) fn words(self) -> &'static str {
        if self == Self::IssueAge { "age at issue" } else { "attained age" }
    }

    /// The file's age for a life of this `age` after some policy years.
    fn of(self, age: i32, years: i32) -> i32 {
        if self == Self::IssueAge { age - years } else { age }
    }
}

impl SelectRates {
    pub fn years(&self) -> i32 {
        self.select.keys().map(|(_, year)| year + 1).chain(self.ultimate_from).max().unwrap_or(0)
    }

    pub fn table(&self, indexing: Indexing) -> LifeTable {
        let years = self.years();
        let ultimate_ages = self.ultimate.keys().map(|&age| indexing.ultimate.of(age, -years));
        let ages =
            || self.select.keys().map(|&(age, year)| indexing.select.of(age, -year)).chain(ultimate_ages.clone());
        let (first_age, last_age) = (ages().min().unwrap_or(0), ages().max().unwrap_or(0).min(MAX_AGE));
        let row = |age: i32| {
            let select = (0..years).map(|year| self.select.get(&(indexing.select.of(age, year), year)));
            select.chain([self.ultimate.get(&indexing.ultimate.of(age, years))]).map(Option::<&Share>::copied).collect()
        };
        LifeTable { first_age, rates: (first_age..=last_age).map(row).collect() }
    }

    /// The median ratio of the last select rate to the ultimate one of the same attained age, over some ages at issue.
    fn join_at(&self, indexing: Indexing, issue_ages: RangeInclusive<i32>) -> Option<f64> {
        let (table, years) = (self.table(indexing), self.years());
        let ratio = |age: i32| {
            let (select, ultimate) = (table.rate(age, years - 1)?, table.rate(age, years)?);
            (select > 0.0 && (1e-9..0.5).contains(&ultimate)).then_some(select / ultimate)
        };
        let mut ratios: Vec<f64> = issue_ages.filter(|_| years > 0).filter_map(|age| ratio(age + years)).collect();
        ratios.sort_by(f64::total_cmp);
        ratios.get(ratios.len() / 2).copied()
    }

    /// That ratio at the usual ages, or at any that the table has if it is too short for those.
    pub fn join(&self, indexing: Indexing) -> Option<f64> {
        self.join_at(indexing, USUAL_ISSUE_AGES).or_else(|| self.join_at(indexing, 0..=MAX_AGE))
    }

    /// That ratio at the usual ages, if it is no usual one.
    fn break_at_the_join(&self, indexing: Indexing) -> Option<f64> {
        // A single select year may end far below the ultimate.
        self.join_at(indexing, USUAL_ISSUE_AGES)
            .filter(|ratio| !JOINS.contains(ratio) && (self.years() > 1 || *ratio > 1.0))
    }

    /// What to tell the user if the two do not join.
    pub fn doubt(&self, indexing: Indexing) -> Option<String> {
        self.break_at_the_join(indexing).map(|ratio| {
            format!(
                "the select rates do not join the ultimate ones: read by {}, the last is {ratio:.2} times the ultimate of its age. \
                 Set select_by, and ultimate_by in XTbML, to \"issue_age\" or \"attained_age\"",
                indexing.select.words()
            )
        })
    }
}
