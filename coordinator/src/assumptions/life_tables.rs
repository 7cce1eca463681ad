//! Mortality in a table with a row for each attained age.

use super::keyed::{index, require_any};
use crate::Result;
use modelpoint_actuarial::{Generations, LifeTable, MAX_AGE, Mortality, Share};
use modelpoint_portfolio::read_sex;
use modelpoint_tables::{Chunk, Faults, Source};
use std::collections::{BTreeMap, BTreeSet};

const AGE: &[&str] = &["age", "x", "attained_age"];
pub(super) const EXPECTED: &[&str] = &["age", "x", "attained_age", "qx", "lx"];

/// What the columns besides the keys hold.
enum Content {
    /// Rates, one column for each policy year.
    Rates,
    /// Survivors, one column for each year of birth if there are several.
    Survivors(Option<Generations>),
}

/// Each row's line and values, by age. An empty cell is NaN.
type Rows = BTreeMap<i32, (u64, Vec<f64>)>;

/// `year` picks from a file that stacks calendar years.
pub(super) fn read(source: &Source, year: Option<i32>) -> Result<Mortality> {
    let age = match source.find_any(AGE)? {
        // pandas leaves its index without a name.
        None if source.origin().columns.first().is_some_and(String::is_empty) => 0,
        _ => require_any(source, AGE)?,
    };
    let (sex, period) = (source.find_any(&["sex", "gender"])?, source.find("year")?);
    let (content, columns) = content(source, &[Some(age), sex, period])?;
    let mut rows = source.read(|chunk| {
        let sexes = sex.map_or(vec![0; chunk.rows()], |column| read_sex(chunk, column, None));
        let years = period.map_or(vec![0; chunk.rows()], |column| chunk.integers(column, 1000..=3000, "is not a year"));
        let values: Vec<Vec<f64>> = columns.iter().map(|&column| checked(chunk, column, &content)).collect();
        let row = |(row, age)| {
            (years[row], sexes[row], age, chunk.line(row), values.iter().map(|column| column[row]).collect::<Vec<_>>())
        };
        ages(chunk, age).into_iter().enumerate().map(row).collect()
    })?;
    let years: BTreeSet<i32> = rows.iter().map(|row| row.0).collect();
    match year {
        Some(year) if years.contains(&year) => rows.retain(|row| row.0 == year),
        None if years.len() < 2 => {}
        _ if period.is_none() => return Err(source.error("year is set, and the table has no column of years").into()),
        _ => {
            let (first, last) = (years.first().unwrap_or(&0), years.last().unwrap_or(&0));
            return Err(source
                .error(format!(
                    "it has the years {first} to {last}; choose one, as in {{ path = \"...\", year = {last} }}"
                ))
                .into());
        }
    }
    let sexes: BTreeSet<i16> = rows.iter().map(|row| row.1).chain(rows.is_empty().then_some(0)).collect();
    let mut mortality = Mortality { tables: Vec::new(), generations: None };
    for sex in sexes {
        let own = rows
            .iter()
            .filter(|row| row.1 == sex)
            .map(|(_, _, age, line, values)| (*line, (*age, (*line, values.clone()))));
        let own: Rows = index(source, age, own.collect())?;
        match content {
            Content::Rates => mortality
                .tables
                .push(table(&own, |_, values| values.iter().map(|&rate| Share::try_from(rate).ok()).collect())),
            Content::Survivors(generations) => {
                mortality.generations = generations;
                for (at, &column) in columns.iter().enumerate() {
                    mortality.tables.push(by_survivors(source, &own, at, column)?);
                }
            }
        }
    }
    Ok(mortality)
}

fn content(source: &Source, keys: &[Option<usize>]) -> Result<(Content, Vec<usize>)> {
    if let Some(qx) = source.find("qx")? {
        return Ok((Content::Rates, vec![qx]));
    }
    if let Some(lx) = source.find("lx")? {
        return Ok((Content::Survivors(None), vec![lx]));
    }
    let names = &source.origin().columns;
    let columns: Vec<usize> =
        source.all_columns().into_iter().filter(|&column| !keys.contains(&Some(column))).collect();
    let number = |column: usize| {
        names[column].trim_matches(|c: char| !c.is_ascii_digit()).parse::<f64>().ok().map(|number| number as i32)
    };
    let first = columns.first().and_then(|&column| number(column));
    let counts = |(at, &column): (usize, &usize)| {
        let ultimate = at + 1 == columns.len() && names[column].to_lowercase().contains("ult");
        ultimate || first.is_some_and(|first| number(column) == first.checked_add(at as i32))
    };
    match first.filter(|_| columns.iter().enumerate().all(counts)) {
        Some(first @ 1700..2300) if columns.len() > 1 && columns.len() <= 500 => {
            Ok((Content::Survivors(Some(Generations { first, last: first + columns.len() as i32 - 1 })), columns))
        }
        Some(0 | 1) => Ok((Content::Rates, columns)),
        _ if columns.len() == 1 => Ok((Content::Rates, columns)),
        _ => {
            let need = "A table needs qx, or lx, or a column for each policy year from 0, or one of survivors for each year of birth.";
            Err(source.error(format!("{} {need}", source.missing("qx"))).into())
        }
    }
}

fn checked(chunk: &Chunk, column: usize, content: &Content) -> Vec<f64> {
    let values = chunk.optional_numbers(column);
    let (most, fault) =
        if matches!(content, Content::Rates) { (1.0, "is not a rate from 0 to 1") } else { (f64::MAX, "is negative") };
    values
        .iter()
        .enumerate()
        .filter(|(_, value)| **value < 0.0 || **value > most)
        .for_each(|(row, _)| chunk.fault(row, column, fault));
    values
}

/// The last may be open, as in `110+`.
fn ages(chunk: &Chunk, column: usize) -> Vec<i32> {
    let cells = chunk.column(column);
    let age = |row: usize| {
        let age = cells.text(row).trim().trim_end_matches('+').replace(',', ".").parse::<f64>().ok();
        let age = age.filter(|age| age.fract() == 0.0 && (0.0..=MAX_AGE.into()).contains(age));
        age.map_or_else(|| (chunk.fault(row, column, "is not an age from 0 to 150"), 0).1, |age| age as i32)
    };
    (0..chunk.rows()).map(age).collect()
}

fn table(rows: &Rows, rates: impl Fn(i32, &[f64]) -> Vec<Option<Share>>) -> LifeTable {
    let (first_age, last_age) = (rows.keys().next().copied().unwrap_or(0), rows.keys().last().copied().unwrap_or(0));
    LifeTable {
        first_age,
        rates: (first_age..=last_age)
            .map(|age| rows.get(&age).map_or(Vec::new(), |(_, values)| rates(age, values)))
            .collect(),
    }
}

/// q(x) = 1 − l(x + 1) / l(x). Nobody survives the last age. Zeros before the first survivors are
/// ages that the table does not give.
fn by_survivors(source: &Source, rows: &Rows, at: usize, column: usize) -> Result<LifeTable> {
    let lives = |age: i32| rows.get(&age).map(|(_, values)| values[at]).filter(|lives| !lives.is_nan());
    let living = || rows.keys().copied().filter(|&age| lives(age) > Some(0.0));
    let (first, last, mut faults) =
        (living().next().unwrap_or(i32::MAX), living().next_back().unwrap_or(i32::MAX), Faults::default());
    for (&age, (line, values)) in rows
        .iter()
        .filter(|(age, (_, values))| **age > first && lives(**age - 1).is_some_and(|before| values[at] > before))
    {
        faults.add(source.origin(), *line, Some(column), "rises", || {
            format!("{} survivors are more than at age {}", values[at], age - 1)
        });
    }
    faults.into_result()?;
    let rate = |age: i32| match (lives(age), lives(age + 1)) {
        _ if age >= last => Some(1.0),
        (Some(alive), Some(later)) if age >= first => Some(1.0 - later / alive),
        _ => None,
    };
    Ok(table(rows, |age, _| vec![rate(age).and_then(|rate| Share::try_from(rate).ok())]))
}
