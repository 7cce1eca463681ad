//! One series of a file of economic scenarios, by path and time.

use super::keyed::require_any;
use crate::Result;
use crate::inputs::files::Inputs;
use crate::settings::{EconomySettings, FileRef, Step};
use modelpoint_portfolio::Code;
use modelpoint_tables::{Chunk, Key, Keys, Source, loose};
use std::collections::{HashMap, HashSet};

pub(super) const SCENARIO: &[&str] = &["scenario", "trial", "scen", "path", "simulation"];
pub(super) const TIME: &[&str] = &["year", "month", "time", "timestep", "t", "step", "period"];

/// The most paths of an economy.
pub(super) const MOST_PATHS: usize = 1_000_000;

/// 200 years by month.
pub(super) const MOST_STEPS: i32 = 2400;

/// A file's series, before it is made annual.
pub(super) struct Paths {
    pub names: Vec<String>,
    /// By path, and then by time.
    pub values: Vec<Vec<f64>>,
    /// The number of the first time, if the file gives it.
    pub first_time: Option<i32>,
    /// What the file calls its times.
    pub unit: String,
}

impl Paths {
    /// Those that the run file asks for.
    pub fn chosen(mut self, source: &Source, settings: &EconomySettings) -> Result<Self> {
        let wanted: HashSet<String> = settings.only.iter().map(Code::to_string).collect();
        if !wanted.is_empty() {
            let kept = self.names.into_iter().zip(self.values).filter(|(name, _)| wanted.contains(name));
            (self.names, self.values) = kept.unzip();
        }
        if self.names.len() < wanted.len() {
            let absent = wanted.iter().filter(|name| !self.names.contains(name)).min().expect("one was not found");
            return Err(source.error(format!("it has no scenario {absent:?}, which [economy] only names")).into());
        }
        if !(1..=MOST_PATHS).contains(&self.names.len()) {
            return Err(source
                .error(format!("it has {} scenarios, and needs from 1 to 1,000,000", self.names.len()))
                .into());
        }
        Ok(self)
    }

    pub fn steps_per_year(&self, source: &Source, settings: &EconomySettings) -> Result<usize> {
        match (settings.step, self.unit.as_str()) {
            (Some(Step::Month), _) | (None, "month") => Ok(12),
            (Some(Step::Year), _) | (None, "year") => Ok(1),
            _ => Err(source
                .error("set [economy] step = \"year\" or \"month\", to say how far apart the times are")
                .into()),
        }
    }

    /// Whether the first value belongs to no period. It `is_evident` where every path starts at a factor of 1.
    pub fn has_time_zero(&self, source: &Source, settings: &EconomySettings, is_evident: bool) -> Result<bool> {
        let question = "set [economy] time_zero = true if the first value belongs to no period, or false if it is the first period's";
        match (settings.time_zero, self.first_time) {
            (Some(true), Some(1..)) => Err(source.error("time_zero is set, and its times start at 1").into()),
            (Some(stated), _) => Ok(stated),
            (None, Some(1..)) => Ok(false),
            (None, Some(_)) if is_evident => Ok(true),
            _ => Err(source.error(question).into()),
        }
    }
}

pub(super) fn open(file: &FileRef, inputs: &Inputs) -> Result<Source> {
    inputs.table(&FileRef { unit: None, ..file.clone() }, &[SCENARIO, TIME, &["rate", "weight"]].concat())
}

/// The names of the scenarios in a long file.
pub(super) fn names(file: &FileRef, settings: &EconomySettings, inputs: &Inputs) -> Result<Vec<String>> {
    let source = open(file, inputs)?;
    Ok(read_long(&source, settings, require_any(&source, TIME)?, |chunk| vec![0.0; chunk.rows()])?.names)
}

/// One row for each scenario and time, in any order.
pub(super) fn read_long(
    source: &Source,
    settings: &EconomySettings,
    column: usize,
    numbers: impl Fn(&Chunk) -> Vec<f64> + Sync,
) -> Result<Paths> {
    let (scenario, time) = (require_any(source, SCENARIO)?, require_any(source, TIME)?);
    let (chunks, mut faults) = source.scan(&[scenario, time, column], |chunk| {
        let keys = chunk.keys(scenario);
        keys.empty_rows().into_iter().for_each(|row| chunk.fault(row, scenario, "is empty"));
        let times = chunk.integers(time, 0..=MOST_STEPS, "is not a time from 0 to 2,400");
        (keys, times.into_iter().zip(numbers(chunk)).collect::<Vec<_>>())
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
    Paths { names, values, first_time: Some(first), unit }.chosen(source, settings)
}
