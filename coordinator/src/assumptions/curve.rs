//! Spot rates by term, from a table or from EIOPA's workbook.

use super::keyed::{interest_rates, read_keyed, require_any};
use crate::inputs::{self, Inputs};
use crate::settings::FileRef;
use crate::{Error, Result};
use modelpoint_actuarial::{Curve, Interpolation};
use modelpoint_tables::{Eiopa, Source};

const TERM: &[&str] = &["term", "year", "maturity", "tenor", "years", "t"];
const SPOT: &[&str] = &["rate", "spot", "spot_rate", "zero_spot", "zero_rate"];

/// The curve and, if it has EIOPA's volatility adjustment, the same without.
pub(crate) fn read(file: &FileRef, interpolation: Interpolation, inputs: &Inputs) -> Result<(Curve, Option<Curve>)> {
    inputs.parse(&file.path, |name, bytes, notes| {
        let curve = |points| Curve::new(points, interpolation).map_err(|cause| Error::at(name, cause));
        let wanted = file.currency.as_ref().xor(file.country.as_ref());
        let (mut workbook, wanted) = match (Eiopa::open(&bytes), wanted) {
            (Some(workbook), Some(wanted)) if file.sheet.is_none() => (workbook, wanted),
            (Some(_), _) => {
                let advice = "this is EIOPA's workbook; give either currency or country, as in { path = \"...\", currency = \"EUR\" }, \
                              and no sheet. Its shocked sheets are often stale, and are never read";
                return Err(Error::at(name, advice));
            }
            (None, None) if file.volatility_adjustment.is_none() && file.country.is_none() => {
                return Ok((curve(table(&inputs::open(name, bytes, notes, file, &[TERM, SPOT].concat())?)?)?, None));
            }
            (None, _) => return Err(Error::at(name, "currency, country and volatility_adjustment are for EIOPA's workbook, and this is none")),
        };
        let mut read = |adjusted: bool| {
            let found = workbook.find(wanted, adjusted).map_err(|cause| Error::at(name, cause))?;
            notes.push(format!("EIOPA curve {} ({}), {} the volatility adjustment", found.identifier, found.country, if adjusted { "with" } else { "without" }));
            curve((1..).zip(found.rates.map_err(|cause| Error::at(name, cause))?).collect())
        };
        let adjusted = file.volatility_adjustment == Some(true);
        Ok((read(adjusted)?, adjusted.then(|| read(false)).transpose()?))
    })
}

fn table(source: &Source) -> Result<Vec<(u32, f64)>> {
    let term = require_any(source, TERM)?;
    let spot = match source.find_any(SPOT)? {
        None if source.origin().columns.len() == 2 => 1 - term,
        _ => require_any(source, SPOT)?,
    };
    let points = read_keyed(source, term, |chunk| {
        let terms = chunk.integers(term, 0..=1000, "is not a term from 0 to 1,000 years");
        terms.into_iter().map(|term| term as u32).zip(interest_rates(chunk, spot)).collect()
    })?;
    Ok(points.into_iter().collect())
}
