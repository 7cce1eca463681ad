//! The interest rates of a scenario file, in any of its layouts. The run file says what its numbers are.

use super::cumulative::looks_cumulative;
use super::keyed::{index, require_any, scaled_rates};
use super::path_weights::WEIGHT;
use super::scenario_file::{self, Paths, SCENARIO, TIME, read_long};
use crate::Result;
use crate::inputs::files::{Inputs, distinct, pick_rows};
use crate::settings::{EconomySettings, FileRef, Layout, Series};
use modelpoint_actuarial::Economy;
use modelpoint_portfolio::Code;
use modelpoint_tables::{Chunk, Source, loose};
use ndarray::{Array2, Axis};

/// Reads one column of a chunk as the series.
type Numbers<'a> = &'a (dyn Fn(&Chunk, usize) -> Vec<f64> + Sync);

/// The scenarios' names, and their one-year rates.
pub(super) fn read(file: &FileRef, settings: &EconomySettings, inputs: &Inputs) -> Result<(Vec<String>, Economy)> {
    let mut source = scenario_file::open(file, inputs)?;
    let layout = settings.layout.map_or_else(|| layout_of(&source), Ok)?;
    let is_plain = layout == Layout::Long && settings.series.as_deref().is_none_or(|name| loose(name) == "rate");
    let ask =
        || source.error("set [economy] values = \"rates\", \"growth\" or \"deflators\", to say what the numbers are");
    let series = settings.values.or(is_plain.then_some(Series::Rates)).ok_or_else(ask)?;
    let numbers: Numbers = &|chunk, column| numbers(chunk, column, series, file.per());
    let (paths, from) = match layout {
        Layout::Wide => {
            (wide(&mut source, file, settings, numbers)?.chosen(&source, settings)?, "a row for each".into())
        }
        Layout::Columns => (by_column(&source, numbers)?.chosen(&source, settings)?, "a column for each".into()),
        Layout::Long => {
            let name = settings.series.as_deref().unwrap_or("rate");
            let advice = "[economy] series names the column of the rates, or else rate or curve gives them.";
            let column = source.require(name).map_err(|error| error.adding(advice))?;
            let read = [
                require_any(&source, SCENARIO)?,
                require_any(&source, TIME)?,
                column,
                source.find(WEIGHT)?.unwrap_or(column),
            ];
            inputs.note_unread(&source, &read, "columns that give no interest rates");
            (
                read_long(&source, settings, column, |chunk| numbers(chunk, column))?,
                format!("from {:?}", source.origin().title(column)),
            )
        }
    };
    let rates = annual(&source, settings, &paths, series)?;
    let means = rates.mean_axis(Axis(0)).map(|means| means.to_vec()).unwrap_or_default();
    let (name, first) = (&source.origin().name, 100.0 * means.first().unwrap_or(&0.0));
    inputs.note(
        name,
        format!(
            "{} scenarios of {series}, {from}, over {} years; the first year's mean rate is {first:.4}%",
            rates.nrows(),
            rates.ncols()
        ),
    );
    // Growth that is taken for deflators gives one negative rate and then none; the converse, ever lower ones.
    let is_odd = |&(year, mean): &(usize, &f64)| *mean > 0.2 || *mean < if year == 0 { -0.015 } else { -0.04 };
    if let Some((year, mean)) = means.iter().enumerate().find(is_odd) {
        let doubt = format!(
            "read as {series}, it gives a mean rate of {:.1}% in year {}; check [economy] values and step, and the unit",
            100.0 * mean,
            year + 1
        );
        inputs.warnings.add(name, doubt);
    }
    if series == Series::Growth && is_an_index(&source, settings, &paths)? {
        let doubt = "it is read as each period's growth, and looks like an index that cumulates it. Divide each value by \
                     the one before, or give 1 over the index with [economy] values = \"deflators\"";
        inputs.warnings.add(name, doubt);
    }
    Ok((paths.names, Economy::from_scenarios(rates).map_err(|cause| source.error(cause))?))
}

/// Whether every path's first factor is exactly 1.
fn all_start_at_one(paths: &Paths) -> bool {
    paths.values.iter().all(|values| values.first() == Some(&1.0))
}

/// Whether factors that are declared as growth seem to be cumulated.
fn is_an_index(source: &Source, settings: &EconomySettings, paths: &Paths) -> Result<bool> {
    let starts_at_one = all_start_at_one(paths);
    let skipped = usize::from(starts_at_one || paths.has_time_zero(source, settings, starts_at_one)?);
    let periods: Vec<&[f64]> = paths.values.iter().filter_map(|values| values.get(skipped..)).collect();
    Ok(looks_cumulative(&periods, starts_at_one))
}

/// A name such as `path_7`, as its stem and its number.
fn numbered(name: &str) -> Option<(String, i32)> {
    let stem = name.trim_end_matches(|sign: char| sign.is_ascii_digit());
    name[stem.len()..].parse().ok().filter(|_| !stem.ends_with(['.', ','])).map(|number| (loose(stem), number))
}

/// Columns that share a stem and are numbered, beside one of times, can only be paths.
pub(super) fn layout_of(source: &Source) -> Result<Layout> {
    let (time, header) = (source.find_any(TIME)?, &source.origin().columns);
    let stems: Vec<_> =
        (0..header.len()).filter(|&at| Some(at) != time).map(|at| Some(numbered(&header[at])?.0)).collect();
    match source.find_any(SCENARIO)? {
        Some(_) => Ok(Layout::Long),
        None if time.is_some() && stems.iter().all(|stem| stem.is_some() && *stem == stems[0]) => Ok(Layout::Columns),
        None => {
            let others = "A file has a row for each scenario and time. With [economy] layout = \"wide\" it has a row for each \
                          scenario, and with \"columns\" a column for each.";
            Err(source.error(format!("{} {others}", source.missing("scenario"))).into())
        }
    }
}

/// (path, year)
fn annual(source: &Source, settings: &EconomySettings, paths: &Paths, series: Series) -> Result<Array2<f64>> {
    let steps = paths.steps_per_year(source, settings)?;
    let starts_at_one = series != Series::Rates && all_start_at_one(paths);
    let time_zero = paths.has_time_zero(source, settings, starts_at_one)?;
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
    Ok(Array2::from_shape_fn((paths.names.len(), years), rate))
}

fn numbers(chunk: &Chunk, column: usize, series: Series, per: f64) -> Vec<f64> {
    if series == Series::Rates {
        return scaled_rates(chunk, column, per, false);
    }
    let factors: Vec<f64> = chunk.numbers(column).into_iter().map(|factor| factor / per).collect();
    for row in (0..factors.len()).filter(|&row| factors[row] <= 0.0) {
        chunk.fault(row, column, "is not above zero, which means a rate of -100% or less");
    }
    factors
}

/// One row for each time, in any order, and a column for each scenario.
fn by_column(source: &Source, numbers: Numbers) -> Result<Paths> {
    let (time, header) = (require_any(source, TIME)?, &source.origin().columns);
    let columns: Vec<usize> =
        (0..header.len()).filter(|&column| column != time && !header[column].is_empty()).collect();
    let rows = source.read(|chunk| {
        let values: Vec<Vec<f64>> = columns.iter().map(|&column| numbers(chunk, column)).collect();
        let times = chunk.integers(time, 0..=scenario_file::MOST_STEPS, "is not a time from 0 to 2,400");
        (0..chunk.rows())
            .map(|row| (chunk.line(row), (times[row], values.iter().map(|own| own[row]).collect::<Vec<_>>())))
            .collect()
    })?;
    let rows = index(source, time, rows)?;
    let first = rows.keys().next().map_or(1, |&first| first.min(1));
    if let Some((_, gap)) = rows.keys().zip(first..).find(|(own, wanted)| *own != wanted) {
        return Err(source.error(format!("it lacks {} {gap}", header[time])).into());
    }
    let values = (0..columns.len()).map(|path| rows.values().map(|row| row[path]).collect()).collect();
    let names = columns.iter().map(|&column| header[column].clone()).collect();
    Ok(Paths { names, values, first_time: Some(first), unit: loose(&header[time]) })
}

/// One row for each scenario, or for each scenario and series. A header numbers the times, after any columns of names.
fn wide(source: &mut Source, file: &FileRef, settings: &EconomySettings, numbers: Numbers) -> Result<Paths> {
    let (mut header, headed) = (source.origin().columns.clone(), !source.origin().headerless);
    header.pop_if(|name| loose(name) == WEIGHT);
    let labels = if headed { header.iter().take_while(|name| numbered(name).is_none()).count() } else { 0 };
    let first = header.get(labels).and_then(|name| numbered(name)).filter(|(_, time)| *time <= 1);
    let counts = |first: i32| {
        header[labels..].iter().zip(first..).all(|(name, time)| numbered(name).is_some_and(|own| own.1 == time))
    };
    if headed && !first.as_ref().is_some_and(|(_, first)| counts(*first)) {
        let advice = "if it has none, write { path = \"...\", header = false }";
        return Err(source.error(format!("its header does not number the times from 0 or 1; {advice}")).into());
    }
    let naming = source.find_any(SCENARIO)?.or((labels > 0 && loose(&header[0]) != WEIGHT).then_some(0));
    let others = (0..labels)
        .filter(|&column| Some(column) != naming && loose(&header[column]) != WEIGHT)
        .map(|column| Ok((column, distinct(source, column)?)));
    let others: Vec<(usize, Vec<String>)> = others.collect::<Result<_>>()?;
    if let Some(series) = settings.series.as_ref().filter(|_| !others.is_empty()) {
        let (column, _) = others.iter().find(|(_, values)| values.contains(series)).unwrap_or(&others[0]);
        let mut rows = file.rows.clone();
        rows.insert(header[*column].clone(), Code::Text(series.clone()));
        pick_rows(source, &rows)?;
    }
    let rows = source.read(|chunk| {
        let columns: Vec<Vec<f64>> = (labels..header.len()).map(|column| numbers(chunk, column)).collect();
        let name = |row: usize| naming.map(|column| chunk.column(column).text(row));
        (0..chunk.rows()).map(|row| (name(row), columns.iter().map(|column| column[row]).collect())).collect()
    })?;
    let (names, values): (Vec<String>, _) =
        rows.into_iter().zip(1..).map(|((name, values), number)| (name.unwrap_or(format!("{number}")), values)).unzip();
    if !others.is_empty() && names.iter().collect::<std::collections::HashSet<_>>().len() < names.len() {
        return Err(source
            .error("a scenario has several rows; pick one with [economy] series, or with rows for this file")
            .into());
    }
    let (unit, first_time) = first.filter(|_| headed).unzip();
    Ok(Paths { names, values, first_time, unit: unit.unwrap_or_default() })
}
