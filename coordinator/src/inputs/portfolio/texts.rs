//! The values that the policies of each product have in the columns which its formulas read as text.

use modelpoint_reading::portfolio::Report;
use std::collections::{BTreeMap, BTreeSet};

/// A column's values are gathered until there are this many.
const MOST_VALUES: usize = 1000;

/// By the product's position, and then by the column's among those of its model.
#[derive(Default)]
pub(super) struct Texts(BTreeMap<(usize, usize), BTreeSet<String>>);

impl Texts {
    pub fn gather(reports: &[Report]) -> Self {
        let mut texts = Self::default();
        for batch in reports.iter().flat_map(|report| &report.batches) {
            let Some(product) = batch.runs.first().and_then(|run| run.key.product) else { continue };
            for (&column, values) in &batch.texts {
                let known = texts.0.entry((product as usize, column)).or_default();
                if known.len() < MOST_VALUES {
                    known.extend(values.iter().cloned());
                }
            }
        }
        texts
    }

    pub fn of(&self, product: usize, column: usize) -> Option<&BTreeSet<String>> {
        self.0.get(&(product, column))
    }
}
