//! From formulas to a program for the machine, under one stress.
//!
//! `lower` writes the formulas out as a graph, in which equal values are one node and constants are folded. Each
//! node knows what it varies with, and `emit` computes it no more often than that.

mod emit;
mod graph;
mod lower;
mod registers;

use crate::bound::Bound;
use crate::fault::Error;
pub(crate) use crate::machine::Program;
use crate::scenario::Stress;
pub(crate) use lower::Wanted;

pub(crate) fn compile(product: &Bound, stress: &Stress, wanted: &Wanted) -> Result<Program, Error> {
    let program = lower::lower(product, stress, wanted).and_then(|lowered| {
        let whole = emit::emit(product, &lowered)?;
        if wanted.deals { emit::emit(product, &lowered.for_dealing()) } else { Ok(whole) }
    });
    program.map_err(|fault| Error(fault.render(&product.model.files)))
}
