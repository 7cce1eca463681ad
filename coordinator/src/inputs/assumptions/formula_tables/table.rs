//! A model's table, once it has been read.

use crate::inputs::assumptions::mortality::Ending;
use modelpoint_formula::Cells;

pub(crate) struct Table {
    /// Its keys and then its columns.
    pub cells: Vec<Cells>,
    /// Each ending of mortality that is too soon, and the cells without any rate beyond it.
    pub cut_short: Vec<(Ending, Vec<Cells>)>,
}

impl Table {
    /// One that has no rows but its own.
    pub fn whole(cells: Vec<Cells>) -> Self {
        Self { cells, cut_short: Vec::new() }
    }
}
