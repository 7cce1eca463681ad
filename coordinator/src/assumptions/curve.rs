//! A table of spot rates by term.

use super::keyed::{interest_rates, read_keyed, require_any};
use crate::Result;
use crate::inputs::Inputs;
use crate::settings::FileRef;
use modelpoint_actuarial::{Curve, Interpolation};

const TERM: &[&str] = &["term", "year", "maturity", "tenor", "years", "t"];
const SPOT: &[&str] = &["rate", "spot", "spot_rate", "zero_spot", "zero_rate"];

pub(super) fn read(file: &FileRef, interpolation: Interpolation, inputs: &Inputs) -> Result<Curve> {
    let source = inputs.table(file, &[TERM, SPOT].concat())?;
    let term = require_any(&source, TERM)?;
    let spot = match source.find_any(SPOT)? {
        None if source.origin().columns.len() == 2 => 1 - term,
        _ => require_any(&source, SPOT)?,
    };
    let points = read_keyed(&source, term, |chunk| {
        let terms = chunk.integers(term, 0..=1000, "is not a term from 0 to 1,000 years");
        terms.into_iter().map(|term| term as u32).zip(interest_rates(chunk, spot)).collect()
    })?;
    Ok(Curve::new(points.into_iter().collect(), interpolation).map_err(|cause| source.error(cause))?)
}
