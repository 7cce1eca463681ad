//! The policies of one product in one chunk of a file, segment by segment, and their form as arrays.

use crate::engine::{array, extend};
use bytes::Bytes;
use modelpoint_actuarial::any_product::Extent;
use modelpoint_actuarial::{AMOUNTS, Policies};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Positions among a batch's arrays. The four columns of whole numbers come first.
pub(crate) const COUNT: usize = 4;
const OWN_RATES: usize = 5;
const FIRST_AMOUNT: usize = 6;
/// The policy count as the file has it, and then the rate of exchange. Both are empty under one currency.
pub(crate) const EXCHANGE: usize = FIRST_AMOUNT + AMOUNTS;
/// The first attribute.
pub(crate) const EXTRAS: usize = EXCHANGE + 2;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct SegmentKey {
    /// A position among the products of the basis.
    pub product: Option<u32>,
    /// The product's name, where a column gives it, then the value of each segmenting column.
    pub labels: Vec<String>,
}

/// Consecutive rows of a batch, which are all of one segment.
#[derive(Serialize, Deserialize)]
pub struct Run {
    pub key: SegmentKey,
    pub rows: usize,
}

pub(super) struct Batch {
    /// Their counts are multiplied by the rate of exchange, which converts every figure.
    pub policies: Policies,
    pub exchange: [Vec<f64>; 2],
    pub extras: Vec<Vec<f64>>,
    /// Each one's row in the chunk.
    pub rows: Vec<u32>,
    pub runs: Vec<Run>,
    pub extent: Extent,
    /// Some values of each column that formulas read as text.
    pub texts: BTreeMap<usize, Vec<String>>,
}

impl Batch {
    /// Puts the rows in another order.
    pub fn reorder(&mut self, order: &[u32]) {
        fn reorder<T: Copy>(column: &mut Vec<T>, order: &[u32]) {
            *column = match column.len() / order.len() {
                1 => order.iter().map(|&row| column[row as usize]).collect(),
                width => order.iter().flat_map(|&row| &column[row as usize * width..][..width]).copied().collect(),
            };
        }
        let Policies { life_table, age_at_entry, duration_mth, policy_term, count, amounts, own_rates } =
            &mut self.policies;
        [life_table, age_at_entry, duration_mth, policy_term].into_iter().for_each(|column| reorder(column, order));
        let figures = [count, own_rates].into_iter().chain(amounts).chain(&mut self.exchange).chain(&mut self.extras);
        figures.for_each(|column| reorder(column, order));
        reorder(&mut self.rows, order);
    }

    pub fn into_arrays(self) -> impl Iterator<Item = Bytes> {
        let Policies { life_table, age_at_entry, duration_mth, policy_term, count, amounts, own_rates } = self.policies;
        let figures = [count, own_rates].into_iter().chain(amounts).chain(self.exchange).chain(self.extras);
        [life_table, age_at_entry, duration_mth, policy_term].into_iter().map(array).chain(figures.map(array))
    }
}

/// The policies and the attributes of some rows of each of several batches, end to end, from their arrays.
pub(crate) fn assemble(parts: &[Vec<Bytes>]) -> (Policies, Vec<Vec<f64>>) {
    fn column<T: bytemuck::Pod>(parts: &[Vec<Bytes>], at: usize) -> Vec<T> {
        let mut column = Vec::with_capacity(parts.iter().map(|part| part[at].len() / size_of::<T>()).sum());
        parts.iter().for_each(|part| extend(&mut column, &part[at]));
        column
    }
    // One file of a portfolio may have an amount that is optional, and another not.
    let amount = |at: usize| {
        let is_given = |part: &Vec<Bytes>| !part[at].is_empty();
        if parts.iter().all(is_given) || !parts.iter().any(is_given) {
            return column(parts, at);
        }
        let mut amounts = Vec::new();
        for part in parts {
            let end = amounts.len() + part[COUNT].len() / size_of::<f64>();
            extend(&mut amounts, &part[at]);
            amounts.resize(end, 0.0);
        }
        amounts
    };
    let [life_table, age_at_entry, duration_mth, policy_term] = std::array::from_fn(|at| column(parts, at));
    let (count, own_rates) = (column(parts, COUNT), column(parts, OWN_RATES));
    let amounts = std::array::from_fn(|at| amount(FIRST_AMOUNT + at));
    let extras = (EXTRAS..parts.first().map_or(0, Vec::len)).map(|at| column(parts, at)).collect();
    (Policies { life_table, age_at_entry, duration_mth, policy_term, count, amounts, own_rates }, extras)
}
