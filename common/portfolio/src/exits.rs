//! The columns in which a savings point carries its own exit probabilities.

use crate::bounded_numbers;
use modelpoint_actuarial::Exits;
use modelpoint_tables::{Chunk, Result, Source};
use serde::{Deserialize, Serialize};

const AT_ONCE: &str = "exit_at_once";

/// In the order of [`Exits::by_year`].
fn names(years: usize) -> impl Iterator<Item = String> {
    (1..=years).flat_map(|year| ["death", "lapse", "maturity"].map(|cause| format!("exit_{cause}_{year}")))
}

/// The columns for some rows. A column of zeros is left out, but for the first, which marks the file.
pub(crate) fn write(rows: &[Option<&Exits>]) -> Vec<(String, Vec<Option<f64>>)> {
    let years = rows.iter().flatten().map(|exits| exits.by_year.len()).max().unwrap_or(0);
    let column = |cell: &dyn Fn(&Exits) -> f64| rows.iter().map(|exits| exits.map(cell)).collect::<Vec<_>>();
    let by_year = names(years)
        .enumerate()
        .map(|(at, name)| (name, column(&|exits| exits.by_year.as_flattened().get(at).copied().unwrap_or(0.0))));
    let columns = by_year.chain([(AT_ONCE.to_owned(), column(&|exits| exits.at_once))]).enumerate();
    let used = |(at, (_, cells)): &(usize, (String, Vec<Option<f64>>))| {
        *at == 0 && years > 0 || cells.iter().flatten().any(|&cell| cell != 0.0)
    };
    columns.filter(used).map(|(_, column)| column).collect()
}

/// The position of `exit_at_once`, and then of each year's columns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ExitColumns(pub Vec<Option<usize>>);

impl ExitColumns {
    pub fn find(source: &Source, horizon: usize) -> Result<Option<Self>> {
        if source.find("exit_death_1")?.is_none() {
            return Ok(None);
        }
        [AT_ONCE.to_owned()]
            .into_iter()
            .chain(names(horizon))
            .map(|name| source.find(&name))
            .collect::<Result<_>>()
            .map(|columns| Some(Self(columns)))
    }

    /// As `Policies::own_rates` holds them.
    pub fn rates(&self, chunk: &Chunk) -> Vec<f64> {
        let read = |column: &Option<usize>| {
            column.map_or_else(|| vec![0.0; chunk.rows()], |column| bounded_numbers(chunk, column, false))
        };
        let columns: Vec<Vec<f64>> = self.0.iter().map(read).collect();
        let rates = |row: usize| {
            let cells: Vec<f64> = columns.iter().map(|column| column[row]).collect();
            let sum: f64 = cells.iter().sum();
            if (sum - 1.0).abs() > 1e-6 {
                let message = || format!("the exit probabilities up to the product's horizon sum to {sum}, not to 1");
                chunk.fault_with(row, self.0[1], "has exit probabilities that do not sum to 1", message);
            }
            Exits { at_once: cells[0], by_year: cells[1..].as_chunks().0.to_vec() }.rates()
        };
        (0..chunk.rows()).flat_map(rates).collect()
    }
}
