//! The tables of a model: files with its keys and columns, a list of numbers, or a mortality table.

mod life;
mod parts;
mod rows;
mod sexes;
mod signs;
mod table;

pub(super) use sexes::share_spellings;
pub(super) use table::Table;

use crate::inputs::files::Inputs;
use crate::settings::{FileRef, parse};
use crate::{Error, Result};
use life::life_axes;
use modelpoint_formula::{Cells, Header, TableLayout};
use modelpoint_tables::loose;
use parts::{AsDeclared, Part};
use rows::declaration;
use serde_json::Value;

pub(super) fn resolve(layout: &TableLayout, written: &Value, place: &str, inputs: &Inputs) -> Result<Table> {
    if written.is_array() {
        return listed(layout, parse(written.clone(), place)?).map(Table::whole).ok_or_else(|| {
            Error::at(place, "a list stands for a table of one number key, from 0, and one column; name a file")
        });
    }
    let is_one_file = !written.is_object() || written.get("path").is_some() && written.get("by").is_none();
    // A file for each sex or class, and the key `year`, are the usual ways to give mortality.
    let is_plain = is_one_file && parse::<FileRef>(written.clone(), place)?.year.is_none();
    let parts = parts::open(layout, written, inputs)?;
    let Some(declared) = AsDeclared::new(&parts) else {
        return without_declared_headers(layout, written, &parts, is_plain, place, inputs);
    };
    let Some(axes) = life_axes(layout, written["by"].as_str()).filter(|_| !is_plain) else {
        return Ok(Table::whole(declared.accept(layout, declared.rows()?, inputs)));
    };
    if ["q", "qx"].contains(&loose(&layout.columns[0].name).as_str()) && parts.iter().all(suits_mortality) {
        return life::resolve(layout, written, true, place, inputs);
    }
    // Read as mortality, a declared column keeps its figures, and gains the rate 1 past its end.
    let is_named_mortality = signs::is_named_mortality(layout);
    let rows = match declared.rows() {
        Ok(rows) => rows,
        // Only mortality has such keys as the age `110+` and the duration `ultimate`.
        Err(error) => {
            let table = life::resolve(layout, written, is_named_mortality, place, inputs).map_err(|_| error)?;
            if !is_named_mortality {
                warn_of_mortality(layout, "a cell of its keys is no number", "mend that cell", place, inputs);
            }
            return Ok(table);
        }
    };
    let is_mortality = if is_named_mortality {
        parts.iter().all(suits_mortality) && !rows.values().any(|values| values[0].number() > 1.0)
    } else {
        declared.has_nothing_else() && signs::could_be_death_rates(&rows, &axes)
    };
    if is_mortality {
        return life::resolve(layout, written, is_named_mortality, place, inputs);
    }
    Ok(Table::whole(declared.accept(layout, rows, inputs)))
}

/// Whether the run file names none of the file's columns but its ages and rates, as it may for mortality.
fn suits_mortality(part: &Part) -> bool {
    part.file.columns.keys().all(|ours| ["age", "qx", "sex"].contains(&loose(ours).as_str()))
}

/// Files that lack the model's headers can only be mortality. If nothing says that they are, that is a doubt.
fn without_declared_headers(
    layout: &TableLayout,
    written: &Value,
    parts: &[Part],
    is_plain: bool,
    place: &str,
    inputs: &Inputs,
) -> Result<Table> {
    let missing_header = parts.iter().find_map(|part| part.columns(part.source.as_ref()?).err());
    let may_be_mortality =
        life_axes(layout, written["by"].as_str()).is_some() && (!is_plain || signs::mentions_mortality(layout));
    let means_mortality =
        signs::is_named_mortality(layout) || signs::may_name_deaths(layout) && parts.iter().all(signs::says_mortality);
    let as_mortality = || life::resolve(layout, written, means_mortality, place, inputs);
    let table = match missing_header {
        Some(error) if !may_be_mortality => return Err(error),
        Some(error) if is_plain || !means_mortality => as_mortality().map_err(|other| error.and(other))?,
        _ => as_mortality()?,
    };
    if !means_mortality {
        let remedy = format!("give each file columns = {{ {} = \"...\" }}", layout.columns[0].name);
        warn_of_mortality(layout, "a file lacks those headers", &remedy, place, inputs);
    }
    Ok(table)
}

fn warn_of_mortality(layout: &TableLayout, reason: &str, remedy: &str, place: &str, inputs: &Inputs) {
    let reading = format!("{} is read as mortality, since {reason}", declaration(layout));
    inputs
        .warnings
        .add(place, format!("{reading}. If it is mortality, name its column q in the model. If not, {remedy}"));
}

fn listed(layout: &TableLayout, values: Vec<f64>) -> Option<Vec<Cells>> {
    let ([Header { is_text: false, .. }], [Header { is_text: false, .. }]) = (&layout.keys[..], &layout.columns[..])
    else {
        return None;
    };
    let keys = (0..values.len()).map(|key| Some(key as f64)).collect();
    Some(vec![Cells::Numbers(keys), Cells::Numbers(values.into_iter().map(Some).collect())])
}
