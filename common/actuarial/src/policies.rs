//! Policies, one at a time and by column.

use crate::{MAX_AGE, Model, Shape};
use modelpoint_simd::dispatch;

/// The most amounts of money that a model reads of a policy.
pub const AMOUNTS: usize = 3;

/// The longest term, duration or horizon, in years.
pub const MAX_TERM: i32 = 150;

/// The `policy_term` of a policy that has none.
pub const NO_TERM: i32 = 999;

/// One row of a portfolio.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Policy {
    /// Which of the product's mortality tables applies.
    pub life_table: i32,
    /// Age at issue, in years.
    pub age_at_entry: i32,
    /// Whole months since issue. It is negative for future new business.
    pub duration_mth: i32,
    /// In years, or [`NO_TERM`].
    pub policy_term: i32,
    /// How many policies the row stands for.
    pub count: f64,
    /// Per policy, in the order of [`Shape::amounts`].
    pub amounts: [f64; AMOUNTS],
}

impl Policy {
    /// Completed policy years at the valuation date.
    #[inline(always)]
    pub fn completed_years(&self) -> i32 {
        self.duration_mth.div_euclid(12)
    }

    /// What two policies of an annual model share if they differ only in amount.
    pub fn kind(&self) -> [i32; 4] {
        [self.life_table, self.age_at_entry, self.completed_years(), self.policy_term]
    }
}

/// Policies of one product, by column. Where no model is run, only `count` is filled.
/// Whole numbers are kept [narrow], because memory bounds the size of a portfolio.
#[derive(Clone, Debug, Default, PartialEq)]
#[expect(missing_docs, reason = "the fields are those of `Policy`")]
pub struct Policies {
    pub life_table: Vec<i16>,
    pub age_at_entry: Vec<i16>,
    pub duration_mth: Vec<i16>,
    pub policy_term: Vec<i16>,
    pub count: Vec<f64>,
    /// An amount that the model does not read is empty.
    pub amounts: [Vec<f64>; AMOUNTS],
    /// Further numbers of each row, end to end: the [`rates`](crate::Exits::rates) of a savings point that carries
    /// its own exits, or the cells that formulas read. Policies under formulas have only these and `count`.
    pub own_rates: Vec<f64>,
}

/// A whole number of a policy, as [`Policies`] holds it. One that does not fit [suits](Policies::suit) no model.
#[inline(always)]
pub fn narrow(value: i32) -> i16 {
    value.clamp(i16::MIN.into(), i16::MAX.into()) as i16
}

impl FromIterator<Policy> for Policies {
    fn from_iter<I: IntoIterator<Item = Policy>>(policies: I) -> Self {
        let mut all = Self::default();
        for policy in policies {
            all.life_table.push(narrow(policy.life_table));
            all.age_at_entry.push(narrow(policy.age_at_entry));
            all.duration_mth.push(narrow(policy.duration_mth));
            all.policy_term.push(narrow(policy.policy_term));
            all.count.push(policy.count);
            all.amounts.iter_mut().zip(policy.amounts).for_each(|(column, amount)| column.push(amount));
        }
        all
    }
}

impl Policies {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.count.len()
    }

    /// The position of every row.
    pub fn all_rows(&self) -> Vec<u32> {
        (0..self.rows() as u32).collect()
    }

    /// One row.
    #[inline(always)]
    pub fn get(&self, row: usize) -> Policy {
        Policy {
            life_table: self.life_table[row].into(),
            age_at_entry: self.age_at_entry[row].into(),
            duration_mth: self.duration_mth[row].into(),
            policy_term: self.policy_term[row].into(),
            count: self.count[row],
            amounts: std::array::from_fn(|amount| self.amounts[amount].get(row).copied().unwrap_or(0.0)),
        }
    }

    /// The columns of whole numbers and of floats.
    pub(crate) fn columns(&self) -> ([&Vec<i16>; 4], [&Vec<f64>; 1 + AMOUNTS]) {
        let [first, second, third] = &self.amounts;
        (
            [&self.life_table, &self.age_at_entry, &self.duration_mth, &self.policy_term],
            [&self.count, first, second, third],
        )
    }

    pub(crate) fn own_rates_of(&self, row: u32) -> &[f64] {
        let each = self.own_rates.len() / self.rows();
        &self.own_rates[row as usize * each..][..each]
    }

    /// Some rows of each part, which must ascend, end to end.
    pub fn gather(parts: &[(&Self, &[u32])]) -> Self {
        let integers = |at: usize| gather_column(parts.iter().map(|(part, rows)| (&part.columns().0[at][..], *rows)));
        let floats = |at: usize| gather_column(parts.iter().map(|(part, rows)| (&part.columns().1[at][..], *rows)));
        let [life_table, age_at_entry, duration_mth, policy_term] = std::array::from_fn(integers);
        let [count, mut amounts @ ..]: [_; 1 + AMOUNTS] = std::array::from_fn(floats);
        // One file of a portfolio may have a column that is optional, and another not.
        for (at, column) in amounts.iter_mut().enumerate().filter(|(_, own)| (1..count.len()).contains(&own.len())) {
            let cell = |part: &Self, row: u32| part.amounts[at].get(row as usize).copied().unwrap_or(0.0);
            *column = parts.iter().flat_map(|(part, rows)| rows.iter().map(move |&row| cell(part, row))).collect();
        }
        let with_rates = || parts.iter().filter(|(part, _)| !part.own_rates.is_empty());
        let cells = with_rates().map(|(part, rows)| rows.len() * part.own_rates_of(0).len());
        let mut own_rates = Vec::with_capacity(cells.sum());
        for (part, rows) in with_rates() {
            let width = part.own_rates_of(0).len();
            for run in rows.chunk_by(|row, next| row + 1 == *next) {
                own_rates.extend_from_slice(&part.own_rates[run[0] as usize * width..][..run.len() * width]);
            }
        }
        Self { life_table, age_at_entry, duration_mth, policy_term, count, amounts, own_rates }
    }

    /// The memory that the columns take, in bytes.
    pub fn bytes(&self) -> usize {
        let (integers, floats) = self.columns();
        integers.iter().map(|column| 2 * column.len()).sum::<usize>()
            + floats.iter().chain([&&self.own_rates]).map(|column| 8 * column.len()).sum::<usize>()
    }

    /// Whether the columns have one length and stay within the bounds that a projection relies on.
    pub fn suit(&self, model: &dyn Model) -> bool {
        let shape = model.shape();
        let within = |column: &[i16], low: i32, high: i32| {
            let (least, most) =
                column.iter().fold((i16::MAX, i16::MIN), |(least, most), &value| (least.min(value), most.max(value)));
            column.len() == self.rows() && low <= least.into() && high >= most.into()
        };
        within(&self.life_table, 0, model.mortality().tables.len() as i32 - 1)
            && within(&self.age_at_entry, 0, MAX_AGE)
            && within(&self.duration_mth, if shape.monthly { -12 * MAX_TERM } else { 0 }, 12 * MAX_TERM)
            && within(&self.policy_term, 0, if shape.horizon.is_some() { NO_TERM } else { MAX_TERM })
            && (self.own_rates.is_empty()
                || shape.horizon.is_some_and(|years| self.own_rates.len() == self.rows() * (1 + 3 * years as usize)))
            && self.amounts[..shape.amounts.len()].iter().all(|column| column.len() == self.rows())
    }

    /// The longest projection of any policy, in years.
    pub fn years(&self, shape: &Shape) -> usize {
        dispatch(
            #[inline(always)]
            || {
                let mut longest = 0;
                for (&duration, &term) in self.duration_mth.iter().zip(&self.policy_term) {
                    longest = longest.max(shape.years(duration.into(), term.into()) as i32);
                }
                longest as usize
            },
        )
    }
}

/// Some rows of each column, which must ascend, end to end. An empty column gives none.
pub fn gather_column<'a, T: Copy + 'a>(parts: impl Iterator<Item = (&'a [T], &'a [u32])> + Clone) -> Vec<T> {
    let parts = parts.filter(|(column, _)| !column.is_empty());
    let mut gathered = Vec::with_capacity(parts.clone().map(|(_, rows)| rows.len()).sum());
    for (column, rows) in parts {
        match *rows {
            [first, .., last] if (last - first) as usize + 1 == rows.len() => {
                gathered.extend_from_slice(&column[first as usize..=last as usize])
            }
            _ => gathered.extend(rows.iter().map(|&row| column[row as usize])),
        }
    }
    gathered
}
