//! A file of economic scenarios, long or wide. The run file says what its numbers are.

use super::economy::MOST_PATHS;
use super::keyed::{interest_rates, require_any};
use crate::Result;
use crate::inputs::Inputs;
use crate::settings::{EconomySettings, FileRef, Layout, Series, Step};
use modelpoint_actuarial::Economy;
use modelpoint_tables::{Chunk, Key, Keys, Source, loose};
use ndarray::Array2;
use std::collections::HashMap;

const SCENARIO: &[&str] = &["scenario", "trial", "scen", "path", "simulation"];
const TIME: &[&str] = &["year", "month", "time", "timestep", "t", "step", "period"];

/// 200 years by month.
const MOST_STEPS: i32 = 2400;

/// A file's series, before it is made annual.
struct Paths {
    names: Vec<String>,
    /// By path, and then by time.
    values: Vec<Vec<f64>>,
    /// The number of the first time, if the file gives it.
    first_time: Option<i32>,
    /// What the file calls its times.
    unit: String,
}

/// The scenarios' names, and their one-year rates.
pub(super) fn read(file: &FileRef, settings: &EconomySettings, inputs: &Inputs) -> Result<(Vec<String>, Economy)> {
    let source = inputs.table(file, &[SCENARIO, TIME].concat())?;
    let ask = |question: &str| source.error(format!("set [economy] {question}"));
    let wide = settings.layout == Some(Layout::Wide);
    if !wide && source.find_any(SCENARIO)?.is_none() {
        let other = "A file has a row for each scenario and time or, with [economy] layout = \"wide\", a row for each scenario.";
        return Err(source.error(format!("{} {other}", source.missing("scenario"))).into());
    }
    let series = settings
        .values
        .or((!wide && settings.series.as_deref().is_none_or(|name| loose(name) == "rate")).then_some(Series::Rates));
    let series =
        series.ok_or_else(|| ask("values = \"rates\", \"growth\" or \"deflators\", to say what the numbers are"))?;
    let paths = if wide {
        read_wide(&source, series)?
    } else {
        read_long(&source, settings.series.as_deref().unwrap_or("rate"), series)?
    };
    if !(1..=MOST_PATHS).contains(&paths.names.len()) {
        return Err(source
            .error(format!("it has {} scenarios, and needs from 1 to 1,000,000", paths.names.len()))
            .into());
    }
    let step = settings.step.or([("year", Step::Year), ("month", Step::Month)]
        .into_iter()
        .find(|(name, _)| paths.unit == *name)
        .map(|(_, step)| step));
    let steps = if step.ok_or_else(|| ask("step = \"year\" or \"month\", to say how far apart the times are"))?
        == Step::Month
    {
        12
    } else {
        1
    };
    let starts_at_one = series != Series::Rates && paths.values.iter().all(|values| values.first() == Some(&1.0));
    let time_zero = match (settings.time_zero, paths.first_time) {
        (Some(true), Some(1..)) => return Err(source.error("time_zero is set, and its times start at 1").into()),
        (Some(stated), _) => stated,
        (None, Some(1..)) => false,
        (None, Some(_)) if starts_at_one => true,
        _ => {
            return Err(ask(
                "time_zero = true if the first value belongs to no period, or false if it is the first period's",
            )
            .into());
        }
    };
    let years = paths.values[0].len().saturating_sub(time_zero.into()) / steps;
    let rate = |(path, year): (usize, usize)| {
        let (opening, values) = paths.values[path].split_at(time_zero.into());
        let own = &values[year * steps..][..steps];
        match series {
            Series::Rates if steps == 1 => own[0],
            Series::Rates => libm::expm1(own.iter().map(|&rate| libm::log1p(rate)).sum::<f64>() / steps as f64),
            Series::Growth => own.iter().product::<f64>() - 1.0,
            Series::Deflators => {
                values[..year * steps].last().or(opening.first()).unwrap_or(&1.0) / own[steps - 1] - 1.0
            }
        }
    };
    let rates = Array2::from_shape_fn((paths.names.len(), years), rate);
    Ok((paths.names, Economy::from_scenarios(rates).map_err(|cause| source.error(cause))?))
}

fn numbers(chunk: &Chunk, column: usize, series: Series) -> Vec<f64> {
    if series == Series::Rates {
        return interest_rates(chunk, column);
    }
    let factors = chunk.numbers(column);
    factors
        .iter()
        .enumerate()
        .filter(|(_, factor)| **factor <= 0.0)
        .for_each(|(row, _)| chunk.fault(row, column, "is not above zero, which means a rate of -100% or less"));
    factors
}

/// One row for each scenario and time, in any order.
fn read_long(source: &Source, name: &str, series: Series) -> Result<Paths> {
    let (scenario, time) = (require_any(source, SCENARIO)?, require_any(source, TIME)?);
    let column = source
        .find(name)?
        .ok_or_else(|| source.error(format!("{} [economy] series names the column.", source.missing(name))))?;
    let (chunks, mut faults) = source.scan(&[scenario, time, column], |chunk| {
        let keys = chunk.keys(scenario);
        keys.empty_rows().into_iter().for_each(|row| chunk.fault(row, scenario, "is empty"));
        let times = chunk.integers(time, 0..=MOST_STEPS, "is not a time from 0 to 2,400");
        (keys, times.into_iter().zip(numbers(chunk, column, series)).collect::<Vec<_>>())
    })?;
    std::mem::take(&mut faults).into_result()?;
    let (keys, cells): (Vec<_>, Vec<_>) = chunks.into_iter().unzip();
    let (keys, unit): (Keys, _) = (keys.into_iter().collect(), loose(&source.origin().columns[time]));
    let (mut places, mut paths) = (HashMap::new(), Vec::<(Key, Vec<(i32, usize, f64)>)>::new());
    for (row, (key, &(time, value))) in keys.iter().zip(cells.iter().flatten()).enumerate() {
        let place = *places.entry(key).or_insert_with(|| {
            paths.push((key, Vec::new()));
            paths.len() - 1
        });
        paths[place].1.push((time, row, value));
    }
    for (key, cells) in &mut paths {
        cells.sort_by_key(|&(time, row, _)| (time, row));
        for pair in cells.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            keys.fault(&mut faults, pair[1].1, "is repeated", || {
                format!("scenario \"{key}\" has {unit} {} twice", pair[1].0)
            });
        }
    }
    faults.into_result()?;
    let times = || cells.iter().flatten().map(|(time, _)| *time);
    let (first, last) = (times().min().unwrap_or(1).min(1), times().max().unwrap_or(0));
    for (key, cells) in &paths {
        if let Some(gap) =
            (first..=last).find(|&time| cells.get((time - first) as usize).is_none_or(|cell| cell.0 != time))
        {
            return Err(source
                .error(format!("scenario \"{key}\" lacks {unit} {gap}; each needs every one from {first} to {last}"))
                .into());
        }
    }
    let (names, values) =
        paths.into_iter().map(|(key, cells)| (key.to_string(), cells.into_iter().map(|cell| cell.2).collect())).unzip();
    Ok(Paths { names, values, first_time: Some(first), unit })
}

/// One row for each scenario. A header numbers the times, after a column of names if there is one.
fn read_wide(source: &Source, series: Series) -> Result<Paths> {
    let (header, headed) = (&source.origin().columns, !source.origin().headerless);
    let split = |name: &str| {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        name[stem.len()..].parse::<i32>().ok().filter(|_| !stem.ends_with(['.', ','])).map(|time| (loose(stem), time))
    };
    let skip = usize::from(headed && header.first().is_some_and(|name| split(name).is_none()));
    let first = header.get(skip).and_then(|name| split(name)).filter(|(_, time)| *time <= 1);
    let counted = |first: i32| {
        header[skip..].iter().zip(first..).all(|(name, time)| split(name).is_some_and(|own| own.1 == time))
    };
    if headed && !first.as_ref().is_some_and(|(_, first)| counted(*first)) {
        return Err(source.error("its header does not number the times from 0 or 1; if it has none, write { path = \"...\", header = false }").into());
    }
    let rows = source.read(|chunk| {
        let columns: Vec<Vec<f64>> = (skip..header.len()).map(|column| numbers(chunk, column, series)).collect();
        (0..chunk.rows())
            .map(|row| {
                ((skip == 1).then(|| chunk.column(0).text(row)), columns.iter().map(|column| column[row]).collect())
            })
            .collect()
    })?;
    let (names, values) =
        rows.into_iter().zip(1..).map(|((name, values), number)| (name.unwrap_or(format!("{number}")), values)).unzip();
    let (unit, first_time) = first.filter(|_| headed).unzip();
    Ok(Paths { names, values, first_time, unit: unit.unwrap_or_default() })
}
