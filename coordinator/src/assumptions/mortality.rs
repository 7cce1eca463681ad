//! Mortality tables by attained age: `qx`, `lx`, or a column for each policy year.

use super::keyed::{read_keyed, require_any};
use crate::Result;
use crate::error::both;
use crate::inputs::Inputs;
use crate::settings::{FileRef, parse};
use modelpoint_actuarial::{LifeTable, MAX_AGE, Mortality, Share};
use modelpoint_portfolio::bounded_numbers;
use modelpoint_tables::{Chunk, Faults, Source};
use serde::Deserialize;
use serde_json::Value;
use std::collections::BTreeMap;

const AGE: &[&str] = &["age", "x", "attained_age"];

/// Rates by attained age, and then by policy year.
type Rows = BTreeMap<i32, Vec<Option<Share>>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BySex {
    male: FileRef,
    female: FileRef,
}

pub(super) fn resolve(written: Value, place: &str, inputs: &Inputs) -> Result<Mortality> {
    if written.is_object() && written.get("path").is_none() {
        let BySex { male, female } = parse(written, place)?;
        Ok(Mortality { tables: <[_; 2]>::from(both(read(&male, inputs), read(&female, inputs))?).into() })
    } else {
        Ok(Mortality { tables: vec![read(&parse(written, place)?, inputs)?] })
    }
}

fn read(file: &FileRef, inputs: &Inputs) -> Result<LifeTable> {
    let source = inputs.table(file, &[AGE, &["qx", "lx"]].concat())?;
    let age = match source.find_any(AGE)? {
        // pandas leaves its index without a name.
        None if source.origin().columns[0].is_empty() => 0,
        _ => require_any(&source, AGE)?,
    };
    let rows = match (source.find("qx")?, source.find("lx")) {
        (Some(qx), _) => by_rates(&source, age, &[qx])?,
        (None, lx) => match lx? {
            Some(lx) => by_survivors(&source, age, lx)?,
            None => by_rates(&source, age, &select_columns(&source, age)?)?,
        },
    };
    Ok(table(rows))
}

fn table(mut rows: Rows) -> LifeTable {
    let (first_age, last_age) = (rows.keys().next().copied().unwrap_or(0), rows.keys().last().copied().unwrap_or(0));
    LifeTable { first_age, rates: (first_age..=last_age).map(|age| rows.remove(&age).unwrap_or_default()).collect() }
}

/// The columns of a table without `qx` or `lx`, whose names must count the policy years.
fn select_columns(source: &Source, age: usize) -> Result<Vec<usize>> {
    let names = &source.origin().columns;
    let columns: Vec<usize> = source.all_columns().into_iter().filter(|&column| column != age).collect();
    let year = |column: usize| names[column].trim_matches(|c: char| !c.is_ascii_digit()).parse::<f64>().ok();
    let first = columns.first().and_then(|&column| year(column)).filter(|&first| first <= 1.0);
    let counts = |(at, &column): (usize, &usize)| {
        let ultimate = at + 1 == columns.len() && names[column].to_lowercase().contains("ult");
        ultimate || first.is_some_and(|first| year(column) == Some(first + at as f64))
    };
    if columns.len() == 1 || first.is_some() && columns.iter().enumerate().all(counts) {
        return Ok(columns);
    }
    let need = "A table needs qx, or lx, or one column for each policy year, numbered in order from 0.";
    Err(source.error(format!("{} {need}", source.missing("qx"))).into())
}

fn ages(chunk: &Chunk, column: usize) -> Vec<i32> {
    chunk.integers(column, 0..=MAX_AGE, "is not an age from 0 to 150")
}

fn by_rates(source: &Source, age: usize, columns: &[usize]) -> Result<Rows> {
    read_keyed(source, age, |chunk| {
        let rates: Vec<Vec<f64>> = columns.iter().map(|&column| chunk.optional_numbers(column)).collect();
        let rate = |row: usize, at: usize| {
            let rate = Share::try_from(rates[at][row]).ok();
            if rate.is_none() && !rates[at][row].is_nan() {
                chunk.fault(row, columns[at], "is not a rate from 0 to 1");
            }
            rate
        };
        let row = |(row, age)| (age, (0..columns.len()).map(|at| rate(row, at)).collect());
        ages(chunk, age).into_iter().enumerate().map(row).collect()
    })
}

/// q(x) = 1 − l(x + 1) / l(x). Nobody survives the last age.
fn by_survivors(source: &Source, age: usize, column: usize) -> Result<Rows> {
    let lives = read_keyed(source, age, |chunk| {
        let lives = bounded_numbers(chunk, column, false).into_iter().enumerate();
        ages(chunk, age).into_iter().zip(lives.map(|(row, lives)| (chunk.line(row), lives))).collect()
    })?;
    let (mut rows, mut faults) = (Rows::new(), Faults::default());
    for (&age, &(_, alive)) in &lives {
        let rate = match lives.range(age + 1..).next() {
            Some((_, &(line, later))) if later > alive => {
                faults.add(source.origin(), line, Some(column), "rises", || {
                    format!("{later} survivors are more than at age {age}")
                });
                None
            }
            Some((&next, &(_, later))) if alive > 0.0 => (next == age + 1).then(|| 1.0 - later / alive),
            _ => Some(1.0),
        };
        rows.insert(age, vec![rate.and_then(|rate| Share::try_from(rate).ok())]);
    }
    faults.into_result()?;
    Ok(rows)
}
