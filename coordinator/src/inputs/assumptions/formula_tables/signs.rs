//! The signs that a model's table is one of mortality: its names, its files' headers and its figures.

use super::life::Axis;
use super::parts::Part;
use super::rows::{Cell, Rows};
use crate::inputs::assumptions::mortality::oddity;
use modelpoint_actuarial::MAX_AGE;
use modelpoint_formula::TableLayout;
use modelpoint_tables::loose;
use std::collections::BTreeMap;

/// Whether the names of the table and its column end on a word for mortality. `tariff_mortality -> rate` does, and
/// `mortality_improvement -> rate` and `mortality -> factor` do not.
pub(super) fn is_named_mortality(layout: &TableLayout) -> bool {
    const FILLERS: [&str; 8] = ["", "table", "rate", "rates", "value", "annual", "prob", "probability"];
    let names = format!("{} {}", layout.name, layout.columns[0].name).to_lowercase();
    let last_word = names.rsplit(|sign: char| !sign.is_alphabetic()).find(|word| !FILLERS.contains(word));
    last_word.is_some_and(|word| ["q", "qx", "mort", "mortality"].contains(&word))
}

/// Whether either name hints at mortality at all.
pub(super) fn mentions_mortality(layout: &TableLayout) -> bool {
    let hints = |name: &String| ["q", "qx"].contains(&&*loose(name)) || loose(name).contains("mort");
    hints(&layout.name) || hints(&layout.columns[0].name)
}

/// Whether the names leave it open that the table holds rates of death. `life -> rate` does, and `survivors -> l` and
/// `annuity -> factor` do not.
pub(super) fn may_name_deaths(layout: &TableLayout) -> bool {
    const STARTS: [&str; 4] = ["q", "mort", "death", "prob"];
    let column = loose(&layout.columns[0].name);
    let is_rate = column.contains("rate") || STARTS.iter().any(|start| column.starts_with(start));
    is_rate && !loose(&layout.name).contains("surviv")
}

/// Whether a file's format, its keys in the run file or one of its headers says that it holds mortality.
pub(super) fn says_mortality(part: &Part) -> bool {
    let names_figure = |name: &str| {
        let name = loose(name);
        let has = |figure: &&str| name.starts_with(*figure) || name.ends_with(*figure);
        name == "q" || ["qx", "lx", "px", "mx"].iter().any(has)
    };
    let file = &part.file;
    let Some(source) = &part.source else {
        // A column for each sex may hold anything, unless its name tells.
        let Some(men) = file.columns.get("male") else { return true };
        return names_figure(&men.to_string());
    };
    source.all_columns().into_iter().any(|column| names_figure(&source.origin().title(column)))
}

/// Whether the rows could be those of a life table: by whole ages, with rates that people have and that rise in the end.
pub(super) fn could_be_death_rates(rows: &Rows, axes: &[Axis]) -> bool {
    let mut by_other_keys = BTreeMap::<Vec<&Cell>, Vec<(i32, f64)>>::new();
    let mut first_year = f64::INFINITY;
    for (keys, values) in rows {
        let mut other_keys = Vec::new();
        let mut age = 0.0;
        for (key, axis) in keys.iter().zip(axes) {
            match axis {
                Axis::Age => age = key.number(),
                Axis::BirthYear => return false,
                _ => other_keys.push(key),
            }
            if *axis == Axis::PolicyYear {
                first_year = first_year.min(key.number());
            }
        }
        let rate = values[0].number();
        let highest_rate = if age <= 70.0 { 0.3 } else { 1.0 };
        if age.fract() != 0.0 || !(0.0..=MAX_AGE.into()).contains(&age) || rate < 0.0 || rate > highest_rate {
            return false;
        }
        if !rate.is_nan() {
            by_other_keys.entry(other_keys).or_default().push((age as i32, rate));
        }
    }
    let is_plausible = |rates: &mut Vec<(i32, f64)>| {
        rates.sort_by_key(|&(age, _)| age);
        let is_by_single_ages = rates.windows(2).all(|pair| pair[1].0 == pair[0].0 + 1);
        is_by_single_ages && rates[rates.len() - 1].1 >= rates[rates.len() / 2].1 && oddity(rates).is_none()
    };
    (first_year == 0.0 || !axes.contains(&Axis::PolicyYear)) && by_other_keys.values_mut().all(is_plausible)
}

#[cfg(test)]
mod tests {
    use super::*;
    use modelpoint_formula::{Header, Reading};

    #[test]
    fn the_last_telling_word_of_the_names_decides() {
        for (table, column, expected) in [
            ("mortality", "rate", true),
            ("base", "qx", true),
            ("tariff_mortality_2019", "mort_rate", true),
            ("mortality_improvement", "rate", false),
            ("mortality", "factor", false),
            ("mortgage", "rate", false),
        ] {
            let columns = vec![Header { name: column.into(), is_text: false, reading: Reading::Exact }];
            let layout = TableLayout { name: table.into(), keys: Vec::new(), columns };
            assert_eq!(is_named_mortality(&layout), expected, "{table} -> {column}");
        }
    }
}
