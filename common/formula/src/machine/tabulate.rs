//! The values that change with time and are the same for every policy, worked out ahead for each step.

use super::program::{Action, Program};
use crate::bound::Bound;
use crate::operation::select;
use crate::scenario::Path;
use std::ops::Range;

/// The most numbers that are kept for all paths at once. Beyond it, each block works them out again.
const MOST_KEPT: usize = 1 << 22;

pub(crate) struct Tabulation {
    steps: Range<i32>,
    /// By entry of the program's table, and then by step. Those that depend on the path are the latest path's.
    columns: Vec<Vec<f64>>,
    /// For each path that is kept: (step, value that is broadcast).
    rows: Vec<Vec<f64>>,
    by_path: bool,
}

impl Tabulation {
    /// For policies of at most `longest` periods.
    pub fn new(program: &Program, longest: usize, paths: usize) -> Self {
        let lag = program.stages.iter().map(|stage| stage.pass.lag).max().unwrap_or(0);
        let (steps, by_path) = (-lag..longest as i32 + lag + 1, program.table.iter().any(|entry| entry.by_path));
        let fits = by_path && paths * steps.len() * program.broadcast.len() <= MOST_KEPT;
        Self { steps, columns: Vec::new(), rows: vec![Vec::new(); if fits { paths } else { 1 }], by_path }
    }

    pub fn first_step(&self) -> i32 {
        self.steps.start
    }

    /// (step, value) for the path at a position among the projection's.
    pub fn of_path(&mut self, product: &Bound, program: &Program, paths: &[Path], at: usize) -> &[f64] {
        let (place, is_kept) = if self.rows.len() == paths.len() { (at, true) } else { (0, !self.by_path) };
        if !is_kept || self.rows[place].is_empty() {
            self.work_out(product, program, &paths[at]);
            let columns = &self.columns;
            let row = |step: usize| program.broadcast.iter().map(move |&entry| columns[entry][step]);
            self.rows[place] = (0..self.steps.len()).flat_map(row).collect();
        }
        &self.rows[place]
    }

    fn work_out(&mut self, product: &Bound, program: &Program, path: &Path) {
        self.columns.resize(program.table.len(), Vec::new());
        let mut keys = Vec::new();
        for (at, entry) in program.table.iter().enumerate() {
            if !entry.by_path && !self.columns[at].is_empty() {
                continue;
            }
            let value = |(row, step): (usize, i32)| {
                let operand = |which: usize| self.columns[entry.operands[which]][row];
                match entry.action {
                    Action::Fill(value) => value,
                    Action::Time(offset) => (step + offset).into(),
                    Action::Market(market) => path.at(product, market, operand(0)),
                    Action::Unary(operation) => operation.apply(operand(0)),
                    Action::Binary(operation) => operation.apply(operand(0), operand(1)),
                    Action::Lookup { table, column } => {
                        keys.clear();
                        keys.extend((0..entry.operands.len()).map(operand));
                        product.tables[table as usize].get(column as usize, &keys)
                    }
                    _ => select(operand(0), operand(1), operand(2)),
                }
            };
            self.columns[at] = self.steps.clone().enumerate().map(value).collect();
        }
    }
}
