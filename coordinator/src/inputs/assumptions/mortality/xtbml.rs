//! The Society of Actuaries' tables. Their axes do not say whether an age is that at issue.

use super::select::{Indexing, JOINS, SelectRates};
use crate::settings::{AgeIndex, FileRef};
use modelpoint_actuarial::{LifeTable, MAX_AGE, Share};
use modelpoint_portfolio::Code;
use modelpoint_tables::{DOUBT, Described, XtbmlTable, loose};
use std::collections::BTreeSet;

/// Words of the content types that hold rates of death.
const MORTALITY: [&str; 4] = ["mortality", "cso", "lifetable", "grouplife"];

pub(super) fn convert(document: &Described, file: &FileRef, notes: &mut Vec<String>) -> Result<LifeTable, String> {
    let content = &document.content;
    if !MORTALITY.iter().any(|word| loose(&content.content_type).contains(word)) {
        return Err(format!("its ContentType is {:?}, which is not mortality", content.content_type));
    }
    file.ensure_only(&["table", "unit", "select_by", "ultimate_by"])?;
    if !file.columns.is_empty() || !file.rows.is_empty() || file.lines.is_some() {
        return Err("it has no columns, rows or lines to pick; `table` picks one of its tables".into());
    }
    let (chosen, mut rates) = (choose(document, file.table.as_ref())?, SelectRates::default());
    let (ultimate, select) = chosen.split_last().expect("a choice has a table");
    let first_duration =
        select.iter().flat_map(|&at| &content.tables[at].cells).filter_map(|(own, _)| own.get(1)).min();
    if let Some(first @ 2..) = first_duration {
        return Err(format!("its select durations start at {first}, not at 0 or 1"));
    }
    for &at in select {
        let cells = cells(&content.tables[at], file)?.into_iter();
        rates.select.extend(
            cells.map(|(own, rate)| ((own[0], own.get(1).map_or(0, |year| year - first_duration.unwrap_or(&0))), rate)),
        );
    }
    rates.ultimate = by_age(&content.tables[*ultimate], file)?;
    let indexing = indexing(document, &chosen, &rates, file, notes);
    let numbers: Vec<String> = chosen.iter().map(|at| (at + 1).to_string()).collect();
    notes.push(format!("XTbML {:?}: table {} of {}", document.name, numbers.join(" and "), content.tables.len()));
    notes.extend(
        age_basis(&document.descriptions[*ultimate])
            .map(|basis| format!("it says that ages are at the {basis} birthday")),
    );
    if !select.is_empty() {
        notes.push(format!(
            "{} select years by {}, then ultimate rates by {}",
            rates.years(),
            indexing.select.words(),
            indexing.ultimate.words()
        ));
    }
    notes.extend(rates.doubt(indexing).filter(|_| file.select_by.is_none()).map(|doubt| format!("{DOUBT}{doubt}")));
    Ok(rates.table(indexing))
}

fn age_basis(description: &str) -> Option<&'static str> {
    ["nearest", "last", "next"].into_iter().find(|basis| loose(description).contains(&format!("age{basis}")))
}

/// The tables that make one set of rates: any select ones, and then the ultimate.
fn choose(document: &Described, wanted: Option<&Code>) -> Result<Vec<usize>, String> {
    let (tables, mut sets) = (&document.content.tables, vec![Vec::new()]);
    let says = |at: usize, word: &str| document.descriptions[at].to_lowercase().contains(word);
    for (at, table) in tables.iter().enumerate() {
        let by_duration = table.axes.get(1).is_some_and(|axis| loose(axis).starts_with("du"));
        // One select year may be a table by age alone.
        let is_select = match table.cells.first().map_or(0, |(position, _)| position.len()) {
            1 => tables.len() == 2 && at == 0 && says(0, "select") && !says(0, "ultimate") && !says(1, "select"),
            _ => by_duration,
        };
        sets.last_mut().into_iter().for_each(|open| open.push(at));
        sets.extend((!is_select).then(Vec::new));
    }
    if sets.pop().is_some_and(|open| !open.is_empty()) || sets.is_empty() {
        return Err("it has no table by age, or none after its select rates".into());
    }
    let is_wanted = |set: &&Vec<usize>| match wanted {
        Some(&Code::Number(number)) => set.iter().any(|&at| at as i64 + 1 == number),
        Some(Code::Text(words)) => set.iter().any(|&at| says(at, &words.to_lowercase())),
        None => true,
    };
    match sets.iter().filter(is_wanted).collect::<Vec<_>>()[..] {
        [only] => Ok(only.clone()),
        _ => {
            let line = |set: &Vec<usize>| format!("\n  {}: {:.160}", set[0] + 1, document.descriptions[set[0]]);
            Err(format!(
                "choose one of its tables, as in {{ path = \"...\", table = 1 }}:{}",
                sets.iter().take(30).map(line).collect::<String>()
            ))
        }
    }
}

/// The rates of a table by age, or of one `year` of a table by age and calendar year.
fn by_age(table: &XtbmlTable, file: &FileRef) -> Result<std::collections::BTreeMap<i32, Share>, String> {
    let (cells, axes): (_, Vec<String>) = (cells(table, file)?, table.axes.iter().map(|axis| loose(axis)).collect());
    let years: BTreeSet<i32> = cells.iter().filter_map(|(position, _)| position.get(1).copied()).collect();
    match (years.first().zip(years.last()), file.year) {
        (None, None) if axes.first().is_some_and(|axis| axis == "age") => {}
        (Some(_), Some(year)) if axes == ["age", "year"] && years.contains(&year) => {}
        (Some((first, last)), _) if axes == ["age", "year"] => {
            return Err(format!(
                "it has the years {first} to {last}; choose one, as in {{ path = \"...\", year = {last} }}"
            ));
        }
        (None, Some(_)) => return Err("it has no years to choose from".into()),
        _ => {
            return Err(format!(
                "its rates go by {}; we read them by age, duration and calendar year",
                table.axes.join(" and ")
            ));
        }
    }
    Ok(cells
        .into_iter()
        .filter(|(own, _)| own.get(1) == file.year.as_ref())
        .map(|(own, rate)| (own[0], rate))
        .collect())
}

/// Those that are not empty.
fn cells<'a>(table: &'a XtbmlTable, file: &FileRef) -> Result<Vec<(&'a [i32], Share)>, String> {
    let (mut cells, mut seen) = (Vec::new(), BTreeSet::new());
    for (position, value) in &table.cells {
        let at: Vec<String> = table.axes.iter().zip(position).map(|(axis, at)| format!("{axis} {at}")).collect();
        let fault = |cause: &str| format!("the cell at {}: {cause}", at.join(", "));
        let is_year = |at: usize| table.axes.get(at).is_some_and(|axis| loose(axis) == "year");
        let fits = |(at, own): (usize, &i32)| {
            (0..=if at == 1 && (is_year(0) || is_year(1)) { 3000 } else { MAX_AGE }).contains(own)
        };
        if !(1..=2).contains(&position.len())
            || position.len() != table.cells[0].0.len()
            || !position.iter().enumerate().all(fits)
        {
            return Err(fault(&format!("it needs an age, and perhaps a duration, from 0 to {MAX_AGE}")));
        }
        if !seen.insert(position) {
            return Err(fault("it is repeated"));
        }
        let rate = |value: f64| {
            Share::try_from(value / file.per()).map_err(|_| fault(&format!("{value} is not a rate from 0 to 1")))
        };
        cells.extend(value.map(rate).transpose()?.map(|rate| (&position[..], rate)));
    }
    if cells.is_empty() { Err("a table has no rates".into()) } else { Ok(cells) }
}

fn indexing(
    document: &Described,
    chosen: &[usize],
    rates: &SelectRates,
    file: &FileRef,
    notes: &mut Vec<String>,
) -> Indexing {
    // The CMI's 92 series, such as AM92, is printed by attained age. Only some of its files say so, as q[x-t]+t.
    let series = document.name.strip_suffix("92").filter(|start| (2..=3).contains(&start.len()));
    let is_attained = series.is_some_and(|start| start.bytes().all(|letter| letter.is_ascii_uppercase()))
        || document.descriptions[chosen[0]].replace(' ', "").replace('–', "-").contains("[x-t]");
    let select = file.select_by.unwrap_or(if is_attained { AgeIndex::AttainedAge } else { AgeIndex::IssueAge });
    Indexing { select, ultimate: file.ultimate_by.unwrap_or_else(|| ultimate_index(rates, select, notes)) }
}

/// What the ages of the ultimate rates are. Attained ages run on past the last age at issue, by the select years.
/// Rates that stop with the select ones may be a further column of those.
fn ultimate_index(rates: &SelectRates, select: AgeIndex, notes: &mut Vec<String>) -> AgeIndex {
    /// Selection lowers a rate, so a higher ratio than this, which allows for rounding, rules a reading out.
    const HIGHEST_JOIN: f64 = 1.02;
    let select_ages: BTreeSet<i32> = rates.select.keys().map(|(age, _)| *age).collect();
    if select_ages.last() != rates.ultimate.keys().last() {
        return AgeIndex::AttainedAge;
    }
    let join_if_attained = rates.join(Indexing { select, ultimate: AgeIndex::AttainedAge });
    let join_if_at_issue = rates.join(Indexing { select, ultimate: AgeIndex::IssueAge });
    if select_ages.iter().eq(rates.ultimate.keys())
        && rates.years() > 1
        && join_if_attained.is_none_or(|ratio| ratio < 0.5)
        && join_if_at_issue.is_some_and(|ratio| JOINS.contains(&ratio))
    {
        notes.push(format!(
            "{DOUBT}its ultimate rates join the select ones only if they go by age at issue, and are read so. \
             Set ultimate_by = \"issue_age\" to confirm that"
        ));
        return AgeIndex::IssueAge;
    }
    if select == AgeIndex::IssueAge && join_if_at_issue.is_none_or(|ratio| ratio <= HIGHEST_JOIN) {
        notes.push(format!(
            "{DOUBT}its ultimate rates are read by attained age, but end at the last age at issue, as if they went by \
             that. Set ultimate_by = \"issue_age\" or \"attained_age\""
        ));
    }
    AgeIndex::AttainedAge
}
