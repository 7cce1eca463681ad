//! The tables of a model: a file with its keys and columns, a list of numbers, or a mortality table.

use super::keyed::index;
use super::mortality::{self, Ending, Resolved};
use crate::inputs::files::{Inputs, open_table};
use crate::settings::{FileRef, parse};
use crate::{Error, Result};
use modelpoint_actuarial::MAX_AGE;
use modelpoint_formula::{Cells, Header, TABLE_ROWS, TableLayout};
use modelpoint_tables::{Chunk, Described, Source, Xtbml, loose, quoted};
use serde_json::Value;

pub(super) struct Table {
    /// Its keys and then its columns.
    pub cells: Vec<Cells>,
    /// Each ending of mortality that is too soon, and the cells without any rate beyond it.
    pub cut_short: Vec<(Ending, Vec<Cells>)>,
}

pub(super) fn resolve(layout: &TableLayout, written: &Value, place: &str, inputs: &Inputs) -> Result<Table> {
    let whole = |cells| Table { cells, cut_short: Vec::new() };
    if written.is_array() {
        return listed(layout, parse(written.clone(), place)?).map(whole).ok_or_else(|| {
            Error::at(place, "a list stands for a table of one number key, from 0, and one column; name a file")
        });
    }
    let mut as_declared = None;
    if !written.is_object() || written.get("path").is_some() && written.get("by").is_none() {
        let file: FileRef = parse(written.clone(), place)?;
        let names: Vec<&str> = layout.keys.iter().chain(&layout.columns).map(|header| header.name.as_str()).collect();
        let source = inputs.parse(&file.path, |name, bytes, notes| {
            let is_foreign = |ours: &String| names.iter().all(|name| loose(name) != loose(ours));
            let has_its_keys =
                file.year.is_some() || file.ensure_only(&["unit"]).is_err() || file.columns.keys().any(is_foreign);
            let is_mortality =
                Xtbml::is_xml(&bytes) || Described::is_csv(&bytes) || has_its_keys && life_axes(layout, None).is_some();
            (!is_mortality).then(|| open_table(name, bytes, notes, &file, &names)).transpose()
        })?;
        if let Some(source) = source {
            match names.iter().map(|name| source.require(name)).collect::<std::result::Result<Vec<_>, _>>() {
                Ok(columns) => {
                    file.ensure_only(&["unit"]).map_err(|cause| source.error(cause))?;
                    let from = quoted(columns.iter().map(|&column| source.origin().title(column)));
                    inputs.note(&source.origin().name, format!("{} from {from}", declaration(layout)));
                    inputs.note_unread(&source, &columns, &format!("columns that {} ignores", layout.name));
                    return read(layout, &source, &columns, file.per()).map(whole);
                }
                Err(error) => {
                    as_declared =
                        Some(Error::from(error.adding(&format!("The model's table is {}.", declaration(layout)))))
                }
            }
        }
    }
    let from_mortality = || {
        let axes = life_axes(layout, written["by"].as_str())
            .ok_or_else(|| Error::at(place, format!("{} is no mortality table. {LIFE_KEYS}", declaration(layout))))?;
        let resolved = mortality::resolve(written.clone(), place, inputs)?;
        let cells = |cut| life_table(layout, &axes, &resolved, cut).map_err(|cause| Error::at(place, cause));
        let mut endings: Vec<&Ending> = resolved.endings.iter().flatten().take(4).collect();
        endings.dedup();
        let cut_short =
            endings.into_iter().map(|ending| Ok((ending.clone(), cells(Some(ending))?))).collect::<Result<_>>()?;
        Ok(Table { cells: cells(None)?, cut_short })
    };
    // Rates that have the name of the model's table in no header are mortality only if the model says so.
    let is_named_so = |name: &String| ["q", "qx"].contains(&&*loose(name)) || loose(name).contains("mort");
    match as_declared {
        Some(error)
            if life_axes(layout, None).is_none()
                || !is_named_so(&layout.name) && !is_named_so(&layout.columns[0].name) =>
        {
            Err(error)
        }
        Some(error) => from_mortality().map_err(|other| error.and(other)),
        None => from_mortality(),
    }
}

fn declaration(layout: &TableLayout) -> String {
    let names = |headers: &[Header]| headers.iter().map(|header| header.name.as_str()).collect::<Vec<_>>().join(", ");
    format!("{}({}) -> {}", layout.name, names(&layout.keys), names(&layout.columns))
}

fn listed(layout: &TableLayout, values: Vec<f64>) -> Option<Vec<Cells>> {
    let ([Header { is_text: false, .. }], [Header { is_text: false, .. }]) = (&layout.keys[..], &layout.columns[..])
    else {
        return None;
    };
    let keys = (0..values.len()).map(|key| Some(key as f64)).collect();
    Some(vec![Cells::Numbers(keys), Cells::Numbers(values.into_iter().map(Some).collect())])
}

/// A number is known by its bits, so that rows can be sorted.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Cell {
    Number(u64),
    Text(String),
}

fn cells(chunk: &Chunk, column: usize, header: &Header, is_key: bool, per: f64) -> Vec<Cell> {
    if !header.is_text {
        let numbers = if is_key { chunk.numbers(column) } else { chunk.optional_numbers(column) };
        return numbers
            .into_iter()
            .map(|number| Cell::Number((number / if is_key { 1.0 } else { per } + 0.0).to_bits()))
            .collect();
    }
    let texts = chunk.keys(column);
    texts
        .empty_rows()
        .into_iter()
        .filter(|_| is_key)
        .for_each(|row| chunk.fault(row, column, "is empty, and is a key"));
    texts.iter().map(|text| Cell::Text(text.to_string())).collect()
}

fn read(layout: &TableLayout, source: &Source, columns: &[usize], per: f64) -> Result<Vec<Cells>> {
    let (headers, keys) = (|| layout.keys.iter().chain(&layout.columns), layout.keys.len());
    let rows = source.read(|chunk| {
        let read = |(at, header)| cells(chunk, columns[at], header, at < keys, per).into_iter();
        let mut by_column: Vec<_> = headers().enumerate().map(read).collect();
        let row = |row: usize| {
            let mut own: Vec<Cell> = by_column.iter_mut().flat_map(Iterator::next).collect();
            let values = own.split_off(keys);
            (chunk.line(row), (own, values))
        };
        (0..chunk.rows()).map(row).collect()
    })?;
    if rows.len() > TABLE_ROWS {
        return Err(source.error(format!("a table has at most {TABLE_ROWS} rows")).into());
    }
    let empty = |header: &Header| {
        if header.is_text { Cells::Texts(Vec::new(), Vec::new()) } else { Cells::Numbers(Vec::new()) }
    };
    let mut table: Vec<Cells> = headers().map(empty).collect();
    for (keys, values) in index(source, columns[0], rows)? {
        table.iter_mut().zip(keys.into_iter().chain(values)).for_each(|(column, cell)| push(column, cell));
    }
    Ok(table)
}

fn push(column: &mut Cells, cell: Cell) {
    match (column, cell) {
        (Cells::Numbers(numbers), Cell::Number(bits)) => {
            numbers.push(Some(f64::from_bits(bits)).filter(|own| !own.is_nan()))
        }
        (Cells::Texts(texts, _), Cell::Text(text)) => texts.push(text),
        _ => {}
    }
}

const LIFE_KEYS: &str =
    "One has a single column, the key age, and any of text sex, policy_year, birth_year and the column that `by` names";

/// What a key of a mortality table stands for.
#[derive(Clone, Copy, PartialEq)]
enum Axis {
    Sex,
    Age,
    PolicyYear,
    BirthYear,
    /// Whether its values are text.
    Class(bool),
}

fn life_axes(layout: &TableLayout, by: Option<&str>) -> Option<Vec<Axis>> {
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

/// The rates that the built-in models would find: 1 past the table's end, and the ultimate after the select years.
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
    let spellings = [("M", ["m", "male", "Male", "MALE"]), ("F", ["f", "female", "Female", "FEMALE"])];
    let spellings = spellings.iter().flat_map(|(own, others)| others.map(|other| (other.into(), (*own).into())));
    let column = |axis: &Axis| match axis {
        _ if varies.iter().any(|(own, varies, _)| own == axis && !varies) => Cells::Any,
        Axis::Sex => Cells::Texts(Vec::new(), spellings.clone().collect()),
        Axis::Class(true) => Cells::Texts(Vec::new(), Vec::new()),
        _ => Cells::Numbers(Vec::new()),
    };
    let mut columns: Vec<Cells> = axes.iter().map(column).chain([Cells::Numbers(Vec::new())]).collect();
    let number = |value: f64| Cell::Number(value.to_bits());
    for (at, table) in mortality.tables.iter().enumerate().filter(|(at, _)| by_sex || mortality.sex(*at as i32) == 0) {
        let class = classes.as_ref().map_or("", |own| &own.values[at * own.values.len() / mortality.tables.len()]);
        let last_age = cut.filter(|&cut| endings[at].as_ref() == Some(cut)).map_or(MAX_AGE, |cut| cut.age);
        let born = mortality.generations.map_or(0, |generations| generations.first + (at % generations.count()) as i32);
        let places = (table.first_age.max(0)..=MAX_AGE)
            .flat_map(|age| (0..=if is_select { age } else { 0 }).map(move |year| (age, year)));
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
