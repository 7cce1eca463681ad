//! From statements to formulas: names are resolved, functions and the axis written out, and types checked.

mod builder;
mod calls;
mod declarations;
mod definitions;
mod terms;
mod types;

use crate::fault::Faults;
use crate::formulas::Formulas;
use crate::syntax::Tree;
use builder::Builder;

pub(crate) use types::inferred_cells;

pub(crate) fn check(tree: &Tree) -> Result<Formulas, Faults> {
    let mut formulas = build(Builder::new(tree))?;
    types::check(&mut formulas)?;
    Ok(formulas)
}

/// The same for an expression over a row. If its columns are `open`, their types are left for [`inferred_cells`].
pub(crate) fn expression(tree: &Tree, is_open: bool) -> Result<Formulas, Faults> {
    let mut builder = Builder::new(tree);
    builder.is_row = true;
    let mut formulas = build(builder)?;
    if !is_open {
        types::check(&mut formulas)?;
    }
    Ok(formulas)
}

fn build(mut builder: Builder) -> Result<Formulas, Faults> {
    let definitions = builder.declare()?;
    builder.define(&definitions)?;
    Ok(builder.model)
}
