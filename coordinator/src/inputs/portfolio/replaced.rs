//! Checks the policies against the assumptions that stresses put in place of their own.

use super::book::Book;
use super::placed::Placed;
use crate::inputs::assumptions::Assumptions;
use crate::{Error, Result};
use modelpoint_reading::Json;
use modelpoint_reading::portfolio::Products;
use modelpoint_reading::shards::{Examine, Finding, Test};

/// The longest projection under any replacement, in years.
pub(super) fn check(book: &Book, shards: &[Placed], assumptions: &Assumptions) -> Result<usize> {
    let (replacements, mut longest) = (book.reading().add(Products(Json(assumptions.replacements.clone()))), 0);
    for scenario in &assumptions.scenarios {
        for &(product, replacement) in &scenario.stress.replaced {
            let own = || shards.iter().filter(|placed| placed.product == Some(product));
            let product = (replacements, replacement as usize - assumptions.products.len());
            let question =
                |placed: &Placed| Examine { cut: book.cut, shard: placed.position, product, test: Test::Replacement };
            for (placed, Finding { counts, fault }) in own().zip(book.reading().ask(own().map(question))?) {
                if let Some((at, fault)) = fault {
                    let (place, id) = book.ids.name(placed.rows.at(at) as usize)?;
                    return Err(Error::at(
                        place,
                        format!("under the stress {:?}, policy \"{id}\"{fault}", scenario.name),
                    ));
                }
                longest = counts.into_iter().fold(longest, usize::max);
            }
        }
    }
    Ok(longest)
}
