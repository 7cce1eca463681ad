//! From XTbML, whose select rates go by age at issue, to a table by attained age.

use modelpoint_actuarial::{LifeTable, MAX_AGE, Share};
use modelpoint_tables::{Xtbml, XtbmlTable, loose};
use std::collections::BTreeMap;

/// Words of the content types that hold rates of death.
const MORTALITY: [&str; 4] = ["mortality", "cso", "lifetable", "grouplife"];

pub(super) fn convert(document: &Xtbml) -> Result<LifeTable, String> {
    if !MORTALITY.iter().any(|word| loose(&document.content_type).contains(word)) {
        return Err(format!("its ContentType is {:?}, which is not mortality", document.content_type));
    }
    let has_axes = |table: &XtbmlTable, names: &[&str]| {
        let named =
            names.len() <= table.axes.len() && names.iter().zip(&table.axes).all(|(name, axis)| loose(axis) == *name);
        named && !table.cells.is_empty() && table.cells.iter().all(|(position, _)| position.len() == names.len())
    };
    let (select, ultimate) = match &document.tables[..] {
        [ultimate] if has_axes(ultimate, &["age"]) => (BTreeMap::new(), rates(ultimate)?),
        [select, ultimate] if has_axes(select, &["age", "duration"]) && has_axes(ultimate, &["age"]) => {
            (rates(select)?, rates(ultimate)?)
        }
        tables => {
            let axes: Vec<_> = tables.iter().map(|table| table.axes.join(" and ")).collect();
            return Err(format!(
                "its tables go by {axes:?}; we read one by age, or a select one by age and duration and then an ultimate one"
            ));
        }
    };
    // Durations count from 0 in some files and from 1 in others.
    let durations = || select.keys().map(|position| position[1]);
    let (first_duration, years) =
        durations().min().zip(durations().max()).map_or((0, 0), |(first, last)| (first, last - first + 1));
    if first_duration > 1 {
        return Err(format!("its select durations start at {first_duration}, not at 0 or 1"));
    }
    let ages = || select.keys().chain(ultimate.keys()).map(|position| position[0]);
    let (first_age, last_age) = (ages().min().unwrap_or(0), ages().max().unwrap_or(0));
    let row = |age: i32| {
        let select = (0..years).map(|y| select.get(&vec![age - y, first_duration + y]));
        select.chain([ultimate.get(&vec![age])]).map(|rate| rate.copied().flatten()).collect()
    };
    Ok(LifeTable { first_age, rates: (first_age..=last_age).map(row).collect() })
}

fn rates(table: &XtbmlTable) -> Result<BTreeMap<Vec<i32>, Option<Share>>, String> {
    let mut rates = BTreeMap::new();
    for (position, value) in &table.cells {
        let fault = |cause: String| format!("the cell at {} {position:?}: {cause}", table.axes.join(" and "));
        if position.iter().any(|at| !(0..=MAX_AGE).contains(at)) {
            return Err(fault(format!("ages and durations are from 0 to {MAX_AGE}")));
        }
        if rates.insert(position.clone(), value.map(Share::try_from).transpose().map_err(fault)?).is_some() {
            return Err(fault("it is repeated".into()));
        }
    }
    Ok(rates)
}
