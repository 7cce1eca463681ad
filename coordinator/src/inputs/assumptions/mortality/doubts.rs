//! Looks at tables that have been read: what they cover, and whether they can be mortality at all.

use crate::inputs::files::Inputs;
use crate::text;
use modelpoint_actuarial::{LifeTable, MAX_AGE, Mortality};

/// Where a table stops while many are still alive.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ending {
    file: String,
    /// The last age with a rate below 1.
    pub age: i32,
    rate: f64,
}

impl Ending {
    /// The end of a table that may be no mortality at all. Only a last rate of 1 shows that nobody outlives it.
    pub fn unless_closed(table: &LifeTable, file: &str) -> Option<Self> {
        let (age, rate) = (0..=MAX_AGE).rev().find_map(|age| Some((age, ultimate(table, age)?)))?;
        (rate < 1.0).then(|| Self { file: file.into(), age, rate })
    }

    pub fn warn(&self, outliving: usize, inputs: &Inputs) {
        let (Self { age, rate, .. }, policies) = (self, text::counted(outliving, "policy"));
        let words = format!(
            "the table ends at age {age} on a rate of only {rate:.6}. It is outlived by {policies}, whose holders all die at {}",
            age + 1
        );
        inputs.warnings.add(&self.file, words);
    }
}

fn ultimate(table: &LifeTable, age: i32) -> Option<f64> {
    table.rate(age, MAX_AGE).filter(|_| age < table.first_age + table.rates.len() as i32)
}

/// Notes each table's range and a rate, warns of rates that no lives have, and gives each table's ending if it is early.
pub(super) fn examine(mortality: &Mortality, file: &str, inputs: &Inputs) -> Vec<Option<Ending>> {
    let each = mortality.generations.map_or(1, |own| own.count());
    for (sex, tables) in mortality.tables.chunks(each).enumerate() {
        let (table, whose) = (&tables[each / 2], if mortality.by_sex() { ["men: ", "women: "][sex % 2] } else { "" });
        let rates: Vec<(i32, f64)> = (0..=MAX_AGE).filter_map(|age| Some((age, ultimate(table, age)?))).collect();
        let Some((age, rate)) = rates.iter().min_by_key(|(age, _)| age.abs_diff(65)) else { continue };
        let born =
            mortality.generations.map_or(String::new(), |own| format!(", born in {}", own.first + each as i32 / 2));
        let last = table.first_age + table.rates.len() as i32 - 1;
        inputs.note(
            file,
            format!("{whose}attained ages {} to {last}; the rate at {age} is {rate:.6}{born}", table.first_age),
        );
        if let Some(oddity) = oddity(&rates) {
            inputs
                .warnings
                .add(file, format!("{whose}{oddity}, as in no mortality table; check its column and its unit"));
        }
    }
    mortality.tables.iter().map(|table| ending(table, file)).collect()
}

/// What no lives have, among some rates by age. The bounds are wide enough for disabled lives, and for the tables of
/// the 18th century.
pub(crate) fn oddity(rates: &[(i32, f64)]) -> Option<String> {
    let at = |age: i32| rates.iter().find(|own| own.0 == age).map(|own| own.1);
    let last = rates.last()?.0;
    // The 1 that closes a table is no rate.
    let open = || rates.iter().filter(|&&(age, rate)| rate < 1.0 || age < last && at(age + 1) < Some(1.0));
    let is_odd = |&&(age, rate): &&(i32, f64)| match age {
        15..=50 => rate > 0.2,
        80..=100 => rate < 0.004 || rate == 1.0,
        _ => rate == 1.0 && age > 0,
    };
    let falls = at(40).zip(at(80)).filter(|(young, old)| old < young);
    let odd = open().find(is_odd).map(|(age, rate)| format!("the rate at age {age} is {rate}"));
    let level = || (open().count() > 1 && open().all(|own| own.1 == 0.0)).then(|| "every rate is 0".into());
    odd.or(falls.map(|(young, old)| format!("the rate falls from {young} at age 40 to {old} at 80"))).or_else(level)
}

fn ending(table: &LifeTable, file: &str) -> Option<Ending> {
    let (age, rate) =
        (0..=MAX_AGE).rev().find_map(|age| Some((age, ultimate(table, age).filter(|&rate| rate < 1.0)?)))?;
    // Whoever closes a table with a rate of 1 means it, unless the step is large.
    let low = if ultimate(table, age + 1).is_some() { 0.2 } else { 0.5 };
    (rate < low && age < 110).then(|| Ending { file: file.into(), age, rate })
}
