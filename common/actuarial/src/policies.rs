//! Policies: one at a time, by column, and in blocks that fill the vector lanes.

use crate::{MAX_AGE, Model, Shape};
use modelpoint_simd::{Vector, WIDTH};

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
#[derive(Clone, Debug, Default, PartialEq)]
#[expect(missing_docs, reason = "the fields are those of `Policy`")]
pub struct Policies {
    pub life_table: Vec<i32>,
    pub age_at_entry: Vec<i32>,
    pub duration_mth: Vec<i32>,
    pub policy_term: Vec<i32>,
    pub count: Vec<f64>,
    /// An amount that the model does not read is empty.
    pub amounts: [Vec<f64>; AMOUNTS],
    /// For savings points that carry their own exits, each row's [`rates`](crate::Exits::rates), end to end.
    pub own_rates: Vec<f64>,
}

impl FromIterator<Policy> for Policies {
    fn from_iter<I: IntoIterator<Item = Policy>>(policies: I) -> Self {
        let mut all = Self::default();
        for policy in policies {
            all.life_table.push(policy.life_table);
            all.age_at_entry.push(policy.age_at_entry);
            all.duration_mth.push(policy.duration_mth);
            all.policy_term.push(policy.policy_term);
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

    /// One row.
    #[inline(always)]
    pub fn get(&self, row: usize) -> Policy {
        Policy {
            life_table: self.life_table[row],
            age_at_entry: self.age_at_entry[row],
            duration_mth: self.duration_mth[row],
            policy_term: self.policy_term[row],
            count: self.count[row],
            amounts: std::array::from_fn(|amount| self.amounts[amount].get(row).copied().unwrap_or(0.0)),
        }
    }

    /// The columns of whole numbers and of floats.
    fn columns(&self) -> ([&Vec<i32>; 4], [&Vec<f64>; 1 + AMOUNTS]) {
        let [first, second, third] = &self.amounts;
        (
            [&self.life_table, &self.age_at_entry, &self.duration_mth, &self.policy_term],
            [&self.count, first, second, third],
        )
    }

    fn own_rates_of(&self, row: u32) -> &[f64] {
        let each = self.own_rates.len() / self.rows();
        &self.own_rates[row as usize * each..][..each]
    }

    /// Some rows of each part, which must ascend, end to end.
    pub fn gather(parts: &[(&Self, &[u32])]) -> Self {
        let integers = |at: usize| gather_column(parts.iter().map(|(part, rows)| (&part.columns().0[at][..], *rows)));
        let floats = |at: usize| gather_column(parts.iter().map(|(part, rows)| (&part.columns().1[at][..], *rows)));
        let [life_table, age_at_entry, duration_mth, policy_term] = std::array::from_fn(integers);
        let [count, amounts @ ..]: [_; 1 + AMOUNTS] = std::array::from_fn(floats);
        let with_rates = parts.iter().filter(|(part, _)| !part.own_rates.is_empty());
        let own_rates =
            with_rates.flat_map(|(part, rows)| rows.iter().flat_map(|&row| part.own_rates_of(row))).copied().collect();
        Self { life_table, age_at_entry, duration_mth, policy_term, count, amounts, own_rates }
    }

    /// The memory that the columns take, in bytes.
    pub fn bytes(&self) -> usize {
        let (integers, floats) = self.columns();
        integers.iter().map(|column| 4 * column.len()).sum::<usize>()
            + floats.iter().map(|column| 8 * column.len()).sum::<usize>()
    }

    /// Whether the columns have one length and stay within the bounds that a projection relies on.
    pub fn suit(&self, model: &dyn Model) -> bool {
        let shape = model.shape();
        let within = |column: &[i32], low: i32, high: i32| {
            column.len() == self.rows() && column.iter().fold(true, |all, value| all & (low..=high).contains(value))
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
        let years =
            self.duration_mth.iter().zip(&self.policy_term).map(|(&duration, &term)| shape.years(duration, term));
        years.max().unwrap_or(0)
    }

    /// Deals `rows` into blocks whose policies run about equally long, so that few lanes idle.
    /// Under a monthly model they also share their anniversary month.
    pub fn blocks<'a>(
        &'a self,
        shape: &Shape,
        rows: impl Iterator<Item = u32> + Clone,
    ) -> impl Iterator<Item = Block> + 'a {
        const LENGTHS: usize = 2 * MAX_TERM as usize + 1;
        let (shape, phases) = (*shape, if shape.monthly { 12 } else { 1 });
        let key = |row: u32| {
            let (duration, term) = (self.duration_mth[row as usize], self.policy_term[row as usize]);
            let phase = if shape.monthly { duration.rem_euclid(12) as usize } else { 0 };
            (phase * LENGTHS + shape.years(duration, term)) as u16
        };
        // A counting sort, which is stable: equal policies keep the file's order.
        let keys: Vec<u16> = rows.clone().map(key).collect();
        let mut next = vec![0; phases * LENGTHS + 1];
        keys.iter().for_each(|&key| next[key as usize + 1] += 1);
        (1..next.len()).for_each(|key| next[key] += next[key - 1]);
        let bounds: Vec<usize> = next.iter().step_by(LENGTHS).copied().collect();
        let mut order = vec![0; keys.len()];
        for (row, key) in rows.zip(keys) {
            order[next[key as usize]] = row;
            next[key as usize] += 1;
        }
        let spans = (0..phases).flat_map(move |phase| {
            let (start, end) = (bounds[phase], bounds[phase + 1]);
            (start..end).step_by(WIDTH).map(move |start| start..end.min(start + WIDTH))
        });
        spans.map(move |span| Block::gather(self, &shape, &order[span]))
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

/// Up to [`WIDTH`] policies, one to a lane. An idle lane has a count and a term of zero.
#[derive(Clone, Debug, Default)]
pub struct Block {
    rows: [u32; WIDTH],
    filled: usize,
    /// The longest projection, in years.
    pub(crate) years: usize,
    /// Months since the last anniversary. Only a monthly model's lanes share it.
    pub(crate) phase: usize,
    pub(crate) life_table: [i32; WIDTH],
    pub(crate) age_at_entry: [i32; WIDTH],
    pub(crate) completed_years: [i32; WIDTH],
    pub(crate) policy_term: [i32; WIDTH],
    pub(crate) count: Vector,
    pub(crate) amounts: [Vector; AMOUNTS],
    pub(crate) own_rates: Vec<Vector>,
}

impl Block {
    /// `rows` is not empty, and its last policy runs longest.
    fn gather(policies: &Policies, shape: &Shape, rows: &[u32]) -> Self {
        let last = policies.get(rows[rows.len() - 1] as usize);
        let (years, phase) =
            (shape.years(last.duration_mth, last.policy_term), last.duration_mth.rem_euclid(12) as usize);
        let mut block = Self { filled: rows.len(), years, phase, ..Self::default() };
        fn pick<T: Copy>(lanes: &mut [T; WIDTH], column: &[T], rows: &[u32]) {
            if !column.is_empty() {
                lanes.iter_mut().zip(rows).for_each(|(lane, &row)| *lane = column[row as usize]);
            }
        }
        block.rows[..rows.len()].copy_from_slice(rows);
        pick(&mut block.life_table, &policies.life_table, rows);
        pick(&mut block.age_at_entry, &policies.age_at_entry, rows);
        pick(&mut block.completed_years, &policies.duration_mth, rows);
        block.completed_years.iter_mut().for_each(|months| *months = months.div_euclid(12));
        pick(&mut block.policy_term, &policies.policy_term, rows);
        pick(&mut block.count, &policies.count, rows);
        block.amounts.iter_mut().zip(&policies.amounts).for_each(|(lanes, column)| pick(lanes, column, rows));
        for (lane, &row) in rows.iter().enumerate().take_while(|_| !policies.own_rates.is_empty()) {
            let rates = policies.own_rates_of(row);
            block.own_rates.resize(rates.len(), Vector::ZERO);
            block.own_rates.iter_mut().zip(rates).for_each(|(lanes, &rate)| lanes[lane] = rate);
        }
        block
    }

    /// The row of the policy in each lane that has one.
    pub fn rows(&self) -> &[u32] {
        &self.rows[..self.filled]
    }
}
