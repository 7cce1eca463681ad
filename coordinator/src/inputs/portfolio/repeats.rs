//! Finds the ids that are there twice.

use crate::Result;
use modelpoint_reading::join::{Repeats, StepRow};
use modelpoint_reading::portfolio::Ids;
use modelpoint_tables::Faults;
use std::collections::BTreeMap;

/// The number of a block's row among those of all files.
pub(crate) fn row_of(ids: &Ids, (step, row): StepRow) -> usize {
    ids.rows_of(step).start + row as usize
}

/// A fault for each id that an earlier row has too.
pub(crate) fn repeats(ids: &Ids) -> Result<Faults> {
    let (pairs, mut faults) = (Repeats::of(ids)?, Faults::default());
    // Only a file's first fault of a kind is put into words.
    let mut firsts = BTreeMap::new();
    pairs.iter().for_each(|&[(step, _), first]| _ = firsts.entry(ids.file_of(step)).or_insert(row_of(ids, first)));
    let places =
        firsts.into_iter().map(|(file, row)| Ok((file, ids.name(row)?.0))).collect::<Result<BTreeMap<_, _>>>()?;
    ids.visit(&Vec::from_iter(pairs.iter().map(|&[row, _]| row_of(ids, row))), |file, keys| {
        (0..keys.rows()).for_each(|row| keys.repeat(&mut faults, row, || places[&file].clone()));
    })?;
    Ok(faults)
}
