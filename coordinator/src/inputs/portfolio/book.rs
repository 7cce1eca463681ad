//! What all shards of a portfolio have in common.

use crate::Result;
use modelpoint_reading::portfolio::{Ids, Products};
use modelpoint_reading::shards::{Cut, Figure, Sums};
use modelpoint_reading::{Id, Reading};
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct Book {
    pub ids: Arc<Ids>,
    pub cut: Id<Cut>,
    pub products: Id<Products>,
    /// Whether each row has a rate of exchange.
    pub converts: bool,
}

impl Book {
    pub fn reading(&self) -> &Reading {
        &self.ids.reading
    }

    /// Each row's policy count, as its file has it.
    pub fn counts(&self) -> Figure {
        if self.converts { Figure::COUNT_AS_WRITTEN } else { Figure::COUNT }
    }

    /// By shard: the sum of a figure, `times` another, and that of the absolute values.
    pub fn sums(&self, shards: Range<usize>, figure: Figure, times: Option<Figure>) -> Result<Vec<[f64; 2]>> {
        let question = |shard| Sums { cut: self.cut, shard, figures: vec![figure], times, labels: None };
        Ok(self.reading().ask(shards.map(question))?.concat().concat())
    }
}
