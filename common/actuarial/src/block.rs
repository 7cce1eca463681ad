//! Policies in blocks that fill the vector lanes.

use crate::{AMOUNTS, MAX_TERM, Policies, Shape};
use modelpoint_simd::{Vector, WIDTH};
use std::hint::black_box;

/// Rows that are sorted together: enough to fill the lanes evenly, and few enough to stay in cache.
const WINDOW: usize = 1 << 13;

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

impl Policies {
    /// Deals `rows` into blocks whose policies run about equally long, so that few lanes idle.
    /// Under a monthly model they also share their anniversary month.
    pub fn visit_blocks(&self, shape: &Shape, rows: &[u32], mut visit: impl FnMut(&Block)) {
        const LENGTHS: usize = 2 * MAX_TERM as usize + 1;
        let (phases, mut block) = (if shape.monthly { 12 } else { 1 }, Block::default());
        let key = |&row: &u32| {
            let (duration, term) = (i32::from(self.duration_mth[row as usize]), self.policy_term[row as usize].into());
            let phase = if shape.monthly { duration.rem_euclid(12) as usize } else { 0 };
            (phase * LENGTHS + shape.years(duration, term)) as u16
        };
        for rows in rows.chunks(WINDOW) {
            self.prefetch(rows);
            // A counting sort, which is stable: equal policies keep the file's order.
            let keys: Vec<u16> = rows.iter().map(key).collect();
            let mut next = vec![0; phases * LENGTHS + 1];
            keys.iter().for_each(|&key| next[key as usize + 1] += 1);
            (1..next.len()).for_each(|key| next[key] += next[key - 1]);
            let bounds: Vec<usize> = next.iter().step_by(LENGTHS).copied().collect();
            let mut order = vec![0; keys.len()];
            for (&row, key) in rows.iter().zip(keys) {
                order[next[key as usize]] = row;
                next[key as usize] += 1;
            }
            for rows in bounds.windows(2).flat_map(|phase| order[phase[0]..phase[1]].chunks(WIDTH)) {
                block.fill(self, shape, rows);
                visit(&block);
            }
        }
    }

    /// Reads one number in each cache line, in order. Blocks would fetch them at random, and wait for each.
    fn prefetch(&self, rows: &[u32]) {
        let (integers, floats) = self.columns();
        for row in rows.iter().step_by(8).map(|&row| row as usize) {
            black_box((integers.map(|column| column.get(row).copied()), floats.map(|column| column.get(row).copied())));
        }
    }
}

impl Block {
    /// `rows` is not empty, and its last policy runs longest.
    fn fill(&mut self, policies: &Policies, shape: &Shape, rows: &[u32]) {
        let last = rows[rows.len() - 1] as usize;
        self.years = shape.years(policies.duration_mth[last].into(), policies.policy_term[last].into());
        (self.phase, self.filled) = (policies.duration_mth[last].rem_euclid(12) as usize, rows.len());
        #[inline(always)]
        fn pick<T: Copy + Default, U: From<T>>(lanes: &mut [U; WIDTH], column: &[T], rows: &[u32; WIDTH]) {
            for lane in 0..WIDTH {
                lanes[lane] = column.get(rows[lane] as usize).copied().unwrap_or_default().into();
            }
        }
        self.rows = std::array::from_fn(|lane| rows.get(lane).copied().unwrap_or(u32::MAX));
        pick(&mut self.life_table, &policies.life_table, &self.rows);
        pick(&mut self.age_at_entry, &policies.age_at_entry, &self.rows);
        pick(&mut self.completed_years, &policies.duration_mth, &self.rows);
        self.completed_years.iter_mut().for_each(|months| *months = months.div_euclid(12));
        pick(&mut self.policy_term, &policies.policy_term, &self.rows);
        pick(&mut self.count, &policies.count, &self.rows);
        let amounts = self.amounts.iter_mut().zip(&policies.amounts).filter(|(_, column)| !column.is_empty());
        amounts.for_each(|(lanes, column)| pick(lanes, column, &self.rows));
        self.own_rates.clear();
        for (lane, &row) in rows.iter().enumerate().take_while(|_| !policies.own_rates.is_empty()) {
            let rates = policies.own_rates_of(row);
            self.own_rates.resize(rates.len(), Vector::ZERO);
            self.own_rates.iter_mut().zip(rates).for_each(|(lanes, &rate)| lanes[lane] = rate);
        }
    }

    /// The row of the policy in each lane that has one.
    pub fn rows(&self) -> &[u32] {
        &self.rows[..self.filled]
    }
}
