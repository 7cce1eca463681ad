//! Mortality tables.

use crate::{Policy, Share};
use serde::{Deserialize, Serialize};

/// The highest age that a table or a policy may state.
pub const MAX_AGE: i32 = 150;

/// Annual mortality rates by attained age and completed policy years.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LifeTable {
    /// The age of the first row.
    pub first_age: i32,
    /// One row per age, and in it one rate per policy year, the last being the ultimate. `None`, or
    /// an empty row, is a rate that the table does not give.
    pub rates: Vec<Vec<Option<Share>>>,
}

impl LifeTable {
    /// The rate at an attained age after `y` completed policy years. It is 1 past the table's end.
    pub fn rate(&self, age: i32, y: i32) -> Option<f64> {
        match self.rates.get(usize::try_from(age.checked_sub(self.first_age)?).ok()?) {
            Some(row) => row.get(y as usize).or(row.last())?.map(Share::get),
            None => Some(1.0),
        }
    }

    fn has_gaps(&self) -> bool {
        self.rates.iter().any(|row| row.is_empty() || row.contains(&None))
    }
}

/// A product's tables. A policy's `life_table` is a position among them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mortality {
    /// Those for both sexes, or the men's and then the women's. Where they depend on a class, such as smokers, each
    /// class has the men's and the women's in turn.
    pub tables: Vec<LifeTable>,
    /// Present if each sex has a table for each year of birth, and not just one.
    pub generations: Option<Generations>,
}

/// The years of birth that generational tables cover.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Generations {
    /// The earliest.
    pub first: i32,
    /// The latest.
    pub last: i32,
}

impl Generations {
    /// How many there are.
    pub fn count(self) -> usize {
        self.last.abs_diff(self.first) as usize + 1
    }
}

impl Mortality {
    fn each(&self) -> usize {
        self.generations.map_or(1, Generations::count)
    }

    /// Whether men and women have tables of their own.
    pub fn by_sex(&self) -> bool {
        self.tables.len() > self.each()
    }

    /// 0 for a table of men or of both sexes, and 1 for one of women.
    pub fn sex(&self, life_table: i32) -> usize {
        life_table as usize / self.each() % 2
    }

    /// Whether a man and a woman of one class can have different rates.
    #[doc(hidden)]
    pub fn sexes_differ(&self) -> bool {
        self.by_sex() && self.tables.chunks_exact(2 * self.each()).any(|own| own[..self.each()] != own[self.each()..])
    }

    /// How many classes have tables of their own. It is 1 if the rates depend on none.
    #[doc(hidden)]
    pub fn classes(&self) -> usize {
        self.tables.len().div_ceil(2 * self.each())
    }

    /// The same rates, with a table for each of some classes, sexes and generations. It has those, or only one.
    #[doc(hidden)]
    #[must_use]
    pub fn spread(&self, classes: usize, by_sex: bool, generations: Option<Generations>) -> Self {
        let (each, sexes) = (generations.map_or(1, Generations::count), 1 + usize::from(by_sex || classes > 1));
        let table = |at: usize| {
            let class = at / (sexes * each) % self.classes();
            self.tables[self.table_like((2 * class * self.each() + at % each % self.each()) as i32, at / each % sexes)
                as usize]
                .clone()
        };
        Self { tables: (0..classes * sexes * each).map(table).collect(), generations }
    }

    /// The table for a sex, of the class and generation of `life_table`.
    pub fn table_like(&self, life_table: i32, sex: usize) -> i32 {
        let (at, each) = (life_table as usize, self.each());
        (at % each + if self.by_sex() { (at / each / 2 * 2 + sex) * each } else { 0 }) as i32
    }

    /// The table's rate for a policy after `y` completed years.
    pub fn rate(&self, policy: &Policy, y: i32) -> Option<f64> {
        self.tables.get(policy.life_table as usize)?.rate(policy.age_at_entry + y, y)
    }

    /// The age from which every table has all its rates.
    pub fn complete_from(&self) -> i32 {
        self.tables.iter().map(|table| if table.has_gaps() { i32::MAX } else { table.first_age }).max().unwrap_or(0)
    }

    /// The first age, over some policy years, at which a policy has no rate.
    pub fn first_gap(&self, policy: &Policy, mut years: std::ops::Range<i32>) -> Option<i32> {
        years.find(|&y| self.rate(policy, y).is_none()).map(|y| policy.age_at_entry + y)
    }

    /// The most policy years that any table tells apart.
    pub(crate) fn select_years(&self) -> usize {
        self.tables.iter().flat_map(|table| &table.rates).map(Vec::len).max().unwrap_or(1).max(1)
    }
}
