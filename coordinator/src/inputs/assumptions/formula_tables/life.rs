//! A mortality table in any form, as the keys and the column of a model's table.

use super::rows::{Cell, declaration, push};
use super::sexes;
use super::table::Table;
use crate::inputs::assumptions::mortality::{self, Ending, Resolved};
use crate::inputs::files::Inputs;
use crate::{Error, Result};
use modelpoint_actuarial::MAX_AGE;
use modelpoint_formula::{Cells, Header, Reading, TableLayout};
use modelpoint_tables::loose;
use serde_json::Value;

const LIFE_KEYS: &str =
    "One has a single column, the key age, and any of text sex, policy_year, birth_year and the column that `by` names";

/// What a key of a mortality table stands for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Axis {
    Sex,
    Age,
    PolicyYear,
    BirthYear,
    /// Whether its values are text.
    Class(bool),
}

/// What each key stands for, if the table can be one of mortality.
pub(super) fn life_axes(layout: &TableLayout, by: Option<&str>) -> Option<Vec<Axis>> {
    let axis = |key: &Header| match (&*loose(&key.name), key.is_text) {
        (name, is_text) if by.is_some_and(|by| loose(by) == name) => Some(Axis::Class(is_text)),
        ("sex" | "gender", true) => Some(Axis::Sex),
        ("age" | "attainedage" | "x", false) => Some(Axis::Age),
        ("policyyear" | "selectyear" | "duration", false) => Some(Axis::PolicyYear),
        ("birthyear" | "yearofbirth" | "generation", false) => Some(Axis::BirthYear),
        _ => None,
    };
    let axes: Vec<Axis> = layout.keys.iter().map(axis).collect::<Option<_>>()?;
    (axes.contains(&Axis::Age) && matches!(layout.columns[..], [Header { is_text: false, .. }])).then_some(axes)
}

/// Reads `written` as mortality. Unless the model `means_mortality`, only a last rate of 1 may be outlived in silence.
pub(super) fn resolve(
    layout: &TableLayout,
    written: &Value,
    means_mortality: bool,
    place: &str,
    inputs: &Inputs,
) -> Result<Table> {
    let axes = life_axes(layout, written["by"].as_str())
        .ok_or_else(|| Error::at(place, format!("{} is no mortality table. {LIFE_KEYS}", declaration(layout))))?;
    let mut resolved = mortality::resolve(written.clone(), place, inputs)?;
    for (ending, table) in resolved.endings.iter_mut().zip(&resolved.mortality.tables) {
        if continues_past_the_end(layout, &axes) {
            *ending = None;
        } else if !means_mortality && ending.is_none() {
            *ending = Ending::unless_closed(table, place);
        }
    }
    let cells = |cut| life_table(layout, &axes, &resolved, cut).map_err(|cause| Error::at(place, cause));
    let mut endings: Vec<&Ending> = resolved.endings.iter().flatten().take(4).collect();
    endings.dedup();
    let cut_short =
        endings.into_iter().map(|ending| Ok((ending.clone(), cells(Some(ending))?))).collect::<Result<_>>()?;
    Ok(Table { cells: cells(None)?, cut_short })
}

/// How the model reads the key of an axis. One that the table lacks counts as exact.
fn reading_of(layout: &TableLayout, axes: &[Axis], axis: Axis) -> Reading {
    axes.iter().position(|&other| other == axis).map_or(Reading::Exact, |at| layout.keys[at].reading)
}

/// Whether the model itself says what holds past the last age.
fn continues_past_the_end(layout: &TableLayout, axes: &[Axis]) -> bool {
    matches!(reading_of(layout, axes, Axis::Age), Reading::Clamp | Reading::Band | Reading::Extend)
}

/// The rates that the built-in models would find: 1 past the table's end, and the ultimate after the select years.
/// Where a key says how it continues, the rows end as the file's do.
fn life_table(
    layout: &TableLayout,
    axes: &[Axis],
    resolved: &Resolved,
    cut: Option<&Ending>,
) -> std::result::Result<Vec<Cells>, String> {
    let Resolved { mortality, classes, endings } = resolved;
    if let Some(classes) = classes.as_ref().filter(|_| !axes.iter().any(|axis| matches!(axis, Axis::Class(_)))) {
        return Err(format!(
            "the rates depend on a key that {} lacks; add `text {}` to it",
            declaration(layout),
            classes.column
        ));
    }
    let by_sex = if classes.is_some() { mortality.sexes_differ() } else { mortality.by_sex() };
    let rows = mortality.tables.iter().flat_map(|table| &table.rates);
    let is_select = rows.into_iter().any(|row| row.len() > 1);
    let varies = [
        (Axis::Sex, by_sex, "text sex"),
        (Axis::PolicyYear, is_select, "policy_year"),
        (Axis::BirthYear, mortality.generations.is_some(), "birth_year"),
    ];
    if let Some((.., key)) = varies.iter().find(|(axis, varies, _)| *varies && !axes.contains(axis)) {
        return Err(format!("the rates depend on a key that {} lacks; add `{key}` to it", declaration(layout)));
    }
    let is_constant_along = |axis: &Axis| varies.iter().any(|(known, does_vary, _)| known == axis && !does_vary);
    let column = |axis: &Axis| match axis {
        _ if is_constant_along(axis) => Cells::Any,
        Axis::Sex => Cells::Texts(Vec::new(), sexes::usual_spellings()),
        Axis::Class(true) => Cells::Texts(Vec::new(), Vec::new()),
        _ => Cells::Numbers(Vec::new()),
    };
    let mut columns: Vec<Cells> = axes.iter().map(column).chain([Cells::Numbers(Vec::new())]).collect();
    let number = |value: f64| Cell::Number(value.to_bits());
    for (at, table) in mortality.tables.iter().enumerate().filter(|(at, _)| by_sex || mortality.sex(*at as i32) == 0) {
        let class = match classes {
            Some(classes) => classes.values[at * classes.values.len() / mortality.tables.len()].as_str(),
            None => "",
        };
        let last_age = cut.filter(|&cut| endings[at].as_ref() == Some(cut)).map_or(MAX_AGE, |cut| cut.age);
        let born = mortality.generations.map_or(0, |generations| generations.first + (at % generations.count()) as i32);
        let oldest =
            if continues_past_the_end(layout, axes) { table.first_age + table.rates.len() as i32 - 1 } else { MAX_AGE };
        let last_year = if reading_of(layout, axes, Axis::PolicyYear) == Reading::Extend || !is_select {
            table.rates.iter().map(Vec::len).max().unwrap_or(1) as i32 - 1
        } else {
            MAX_AGE
        };
        let places =
            (table.first_age.max(0)..=oldest).flat_map(|age| (0..=last_year.min(age)).map(move |year| (age, year)));
        for (age, year, rate) in places.filter_map(|(age, year)| Some((age, year, table.rate(age, year)?))) {
            let keys = axes.iter().map(|axis| match axis {
                Axis::Sex => Cell::Text(["M", "F"][mortality.sex(at as i32)].into()),
                Axis::Age => number(age.into()),
                Axis::PolicyYear => number(year.into()),
                Axis::BirthYear => number(born.into()),
                Axis::Class(true) => Cell::Text(class.into()),
                Axis::Class(false) => number(class.parse().unwrap_or(f64::NAN)),
            });
            let rate = if age > last_age { f64::NAN } else { rate };
            columns.iter_mut().zip(keys.chain([number(rate)])).for_each(|(column, cell)| push(column, cell));
        }
    }
    Ok(columns)
}
