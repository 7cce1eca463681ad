//! Every series of a run's paths, whether or not a model reads it, for choosing among them and writing them out.

use super::economy::Rates;
use super::keyed::require_any;
use super::path_weights::WEIGHT;
use super::scenario_file::{self, SCENARIO, TIME, read_long};
use super::scenario_rates::layout_of;
use crate::Result;
use crate::inputs::files::Inputs;
use crate::settings::{EconomySettings, Layout, Step};
use modelpoint_actuarial::Economy;
use modelpoint_tables::{Column, Frame, Key, Origin, loose};
use ndarray::{Array1, Array2, s};
use std::collections::HashMap;
use std::sync::Arc;

pub(crate) struct PathTable {
    pub names: Vec<String>,
    /// One-year rates, (path, year), unless all paths have the same.
    pub rates: Option<Array2<f64>>,
    pub series: Vec<Series>,
    /// In a year: 1 or 12.
    pub steps: usize,
    /// The number of the series' first time.
    pub first_time: i32,
}

pub(crate) struct Series {
    pub name: String,
    /// By path and time.
    pub values: Vec<Vec<f64>>,
    /// What is paid out of it in a year, if it is the return of an index that earns the rate.
    pub dividend: Option<f64>,
}

/// One year's figure of each path.
pub(crate) struct Statistic {
    /// `None` for the interest rates.
    pub series: Option<String>,
    pub year: usize,
    /// Whether it is a discount factor or a discounted index, whose mean matters. Otherwise it is a rate, or the
    /// sum of a series over the year, whose spread does.
    pub is_level: bool,
    pub values: Array1<f64>,
}

impl PathTable {
    /// For each of the first `years`. `skipped` values of a series belong to no period.
    pub fn statistics(&self, skipped: usize, years: usize) -> Vec<Statistic> {
        let (mut all, count) = (Vec::new(), self.names.len());
        let (mut discounts, mut levels) = (Array1::ones(count), vec![Array1::<f64>::ones(count); self.series.len()]);
        for year in 0..years.min(self.rates.as_ref().map_or(usize::MAX, Array2::ncols)) {
            let mut add = |series: Option<&String>, is_level, values| {
                all.push(Statistic { series: series.cloned(), year: year + 1, is_level, values })
            };
            if let Some(rates) = &self.rates {
                discounts /= &(&rates.column(year) + 1.0);
                add(None, true, discounts.clone());
                add(None, false, rates.column(year).to_owned());
            }
            let times = skipped + year * self.steps..skipped + (year + 1) * self.steps;
            for (series, level) in
                self.series.iter().zip(&mut levels).filter(|(series, _)| times.end <= series.values[0].len())
            {
                let of_year = |path: usize| series.values[path][times.clone()].iter();
                add(Some(&series.name), false, Array1::from_shape_fn(count, |path| of_year(path).sum()));
                if let Some(dividend) = series.dividend {
                    *level *= &Array1::from_shape_fn(count, |path| {
                        of_year(path).map(|own| 1.0 + own).product::<f64>() * libm::exp(dividend)
                    });
                    add(Some(&series.name), true, &*level * &discounts);
                }
            }
        }
        all
    }

    /// `economy` is that of the `rates`.
    pub fn new(settings: &EconomySettings, rates: &Rates, economy: &Economy, inputs: &Inputs) -> Result<Self> {
        let (names, count) = ((0..rates.count() as u32).map(|path| rates.path_name(path)).collect(), rates.count());
        let own =
            if let Economy::Scenarios(all) = economy { Some(all.slice(s![..count, ..]).to_owned()) } else { None };
        let mut table = Self { names, rates: own, series: Vec::new(), steps: 1, first_time: 1 };
        match (rates, &settings.hull_white) {
            (Rates::Generated(generator), Some(settings)) => {
                table.steps = if settings.step == Some(Step::Month) { 12 } else { 1 };
                let returns = generator.returns(table.rates.as_ref().map_or(0, Array2::ncols), table.steps)?;
                for ((name, index), mut values) in generator.names.iter().zip(generator.indices.all()).zip(returns) {
                    values.pop();
                    table.series.push(Series { name: name.clone(), values, dividend: Some(index.dividend) });
                }
            }
            _ => table.read_series(settings, inputs)?,
        }
        Ok(table)
    }

    /// Each further column of numbers in a long file.
    fn read_series(&mut self, settings: &EconomySettings, inputs: &Inputs) -> Result<()> {
        let Some(file) = &settings.scenarios else { return Ok(()) };
        let source = scenario_file::open(file, inputs)?;
        if settings.layout.map_or_else(|| layout_of(&source), Ok)? != Layout::Long {
            return Ok(());
        }
        let of_rates =
            self.rates.as_ref().map(|_| source.require(settings.series.as_deref().unwrap_or("rate"))).transpose()?;
        let keys =
            [Some(require_any(&source, SCENARIO)?), Some(require_any(&source, TIME)?), source.find(WEIGHT)?, of_rates];
        for column in source.unread(&keys.into_iter().flatten().collect::<Vec<_>>()) {
            let (name, is_full) =
                (&source.origin().columns[column], |own: Vec<f64>| own.iter().all(|value| !value.is_nan()));
            let is_series = source
                .scan(&[column], |chunk| chunk.only_numbers(column).is_some_and(is_full))?
                .0
                .iter()
                .all(|&own| own);
            if !is_series || name.is_empty() || self.rates.is_some() && loose(name) == "rate" {
                inputs.note(
                    &source.origin().name,
                    format!("{name:?} is no series, and is only in the paths as they came"),
                );
                continue;
            }
            let paths = read_long(&source, settings, column, |chunk| {
                chunk.numbers(column).into_iter().map(|cell| cell / file.per()).collect()
            })?;
            (self.steps, self.first_time) = (paths.steps_per_year(&source, settings)?, paths.first_time.unwrap_or(1));
            let dividend = settings.risk_neutral.iter().any(|own| loose(own) == loose(name)).then_some(0.0);
            self.series.push(Series { name: name.clone(), values: paths.values, dividend });
        }
        Ok(())
    }

    /// Whether a value at time 0 belongs to no period.
    pub fn skipped(&self, settings: &EconomySettings) -> usize {
        usize::from(self.first_time == 0 && settings.time_zero != Some(false))
    }
}

/// Some scenarios, by name and with their weights, in the layout and the columns of the run's file. `None` without a file.
pub(crate) fn as_given(
    settings: &EconomySettings,
    kept: &[(String, f64)],
    inputs: &Inputs,
) -> Result<Option<(Frame, Arc<Origin>)>> {
    let Some(file) = &settings.scenarios else { return Ok(None) };
    let source = scenario_file::open(file, inputs)?;
    let weights: HashMap<Key, f64> = kept.iter().map(|(name, weight)| (Key::parse(name), *weight)).collect();
    let (layout, origin) = (settings.layout.map_or_else(|| layout_of(&source), Ok)?, source.origin().clone());
    let is_label = |name: &String| {
        !origin.headerless && !name.ends_with(|sign: char| sign.is_ascii_digit()) && loose(name) != WEIGHT
    };
    let naming = source.find_any(SCENARIO)?.or(origin.columns.first().filter(|name| is_label(name)).map(|_| 0));
    let rows = source.read(|chunk| {
        (0..chunk.rows()).map(|row| (chunk.line(row), naming.map(|own| chunk.column(own).text(row)))).collect()
    })?;
    let weight = |((line, name), number): ((u64, Option<String>), i64)| match layout {
        Layout::Columns => Some((line, 1.0)),
        _ => Some((line, *weights.get(&name.as_deref().map_or(Key::Number(number), Key::parse))?)),
    };
    let (lines, own): (Vec<u64>, Vec<f64>) = rows.into_iter().zip(1..).filter_map(weight).unzip();
    let mut frame = source.rows_at(&lines)?;
    if layout == Layout::Columns {
        let time = require_any(&source, TIME)?;
        let wanted = frame
            .columns()
            .enumerate()
            .filter(|(at, (name, _))| *at == time || weights.contains_key(&Key::parse(name)));
        frame = wanted.fold(Frame::default(), |frame, (_, (name, column))| frame.with(name, Column::clone(column)));
    } else if !origin.headerless {
        frame.set(source.find(WEIGHT)?.map_or(WEIGHT, |column| &origin.columns[column]), own);
    }
    Ok(Some((frame, origin)))
}
