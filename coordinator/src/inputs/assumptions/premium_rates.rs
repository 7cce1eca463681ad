//! A table of premium rates by age at entry and term.

use super::keyed::{index, require_any};
use crate::Result;
use crate::inputs::files::Inputs;
use crate::settings::FileRef;
use modelpoint_actuarial::products::term::PremiumRates;
use modelpoint_actuarial::{MAX_AGE, MAX_TERM};
use modelpoint_portfolio::bounded_numbers;

const AGE: &[&str] = &["age_at_entry", "age", "entry_age", "issue_age"];
const TERM: &[&str] = &["policy_term", "term"];
const RATE: &[&str] = &["premium_rate", "rate"];

pub(super) fn read(file: &FileRef, inputs: &Inputs) -> Result<PremiumRates> {
    let source = inputs.table(&FileRef { unit: None, ..file.clone() }, &[AGE, TERM, RATE].concat())?;
    let (age, term, rate) = (require_any(&source, AGE)?, require_any(&source, TERM)?, require_any(&source, RATE)?);
    let [ages, terms, rates] = [age, term, rate].map(|column| source.origin().title(column));
    inputs.note(
        &source.origin().name,
        format!("ages at entry from {ages:?}; terms from {terms:?}; monthly premium rates from {rates:?}"),
    );
    inputs.note_unread(&source, &[age, term, rate], "ignored columns");
    let rows = source.read(|chunk| {
        let ages = chunk.optional_integers(age, 0..=MAX_AGE, "is not an age from 0 to 150");
        let terms = chunk.integers(term, 0..=MAX_TERM, "is not a term from 0 to 150 years");
        let rates = bounded_numbers(chunk, rate, false);
        (0..chunk.rows()).map(|row| (chunk.line(row), ages[row], terms[row], rates[row] / file.per())).collect()
    })?;
    // pandas merges the cells of an age, which leaves it in the first of its rows only.
    let mut above = None;
    let filled = rows.into_iter().map(|(line, age, term, rate)| {
        above = age.or(above);
        Some((line, ((above? as usize, term as usize), rate)))
    });
    let rows = filled.collect::<Option<_>>().ok_or_else(|| source.error("the first row has no age at entry"))?;
    let mut rates = PremiumRates::default();
    for ((age, term), rate) in index(&source, term, rows)? {
        rates.0.resize(age + 1, Vec::new());
        rates.0[age].resize(term, None);
        rates.0[age].push(Some(rate));
    }
    Ok(rates)
}
