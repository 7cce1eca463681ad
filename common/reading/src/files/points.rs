//! A file of model points, read as a portfolio. Its rows have been chosen, and its policy count is final.

use modelpoint_portfolio::Conventions;
use modelpoint_tables::{Chunk, Column, Result, Source, loose};

const COUNT: &str = "policy_count";

/// The name of the column that gives each point the count of the row that it was.
const UNWEIGHTED: &str = "unweighted count";

/// The columns by which a file looks like one of points.
pub(super) struct PointColumns {
    count: usize,
    /// Each `weight` that stands before a `members` at the end of the header, from the last.
    weights: Vec<usize>,
}

/// A column of a file of points that is derived from `count` over each of `weights`.
pub struct FromCount {
    pub derived: String,
    pub count: String,
    pub weights: Vec<String>,
}

/// Whether a header is `name`, or `name_2` and so on.
fn is_numbered(header: &str, name: &str) -> bool {
    let is_number = |rest: &str| rest.strip_prefix('_').is_some_and(|number| number.parse::<u32>().is_ok());
    header.strip_prefix(name).is_some_and(|rest| rest.is_empty() || is_number(rest))
}

impl PointColumns {
    /// A count that the run file derives has been written under our name.
    pub fn find(source: &Source, conventions: &Conventions, derives_count: bool) -> Result<Option<Self>> {
        let names = source.origin().own_columns();
        let is_weight = |&at: &usize| is_numbered(&names[at], "weight") && is_numbered(&names[at + 1], "members");
        let weights = Vec::from_iter((0..names.len().saturating_sub(1)).rev().step_by(2).take_while(is_weight));
        if weights.is_empty() {
            return Ok(None);
        }
        let count = if derives_count { source.find(COUNT)? } else { conventions.find(source, COUNT).ok().flatten() };
        Ok(count.map(|count| Self { count, weights }))
    }

    /// Leaves out the earlier weights, as the portfolio's own.
    pub fn weighted_once(mut self) -> Self {
        self.weights.truncate(1);
        self
    }

    /// Whether a name in the run file means the count.
    pub fn is_count(&self, source: &Source, name: &str) -> bool {
        [COUNT, &source.origin().columns[self.count]].map(loose).contains(&loose(name))
    }

    /// What a column that reads the count is derived from, by the file's own names.
    pub fn behind(&self, source: &Source, derived: &str) -> FromCount {
        let name = |&column: &usize| source.origin().columns[column].clone();
        FromCount {
            derived: derived.into(),
            count: name(&self.count),
            weights: self.weights.iter().map(name).collect(),
        }
    }

    /// Until [`Self::restore_count`], the count's names mean what it was before the weighting.
    pub fn unweight_count(&self, source: &mut Source) {
        let (count, weights) = (self.count, self.weights.clone());
        source.derive(UNWEIGHTED, [&[count], &weights[..]].concat(), move |chunk| unweighted(chunk, count, &weights));
        self.name_count(source, source.origin().columns.len() - 1);
    }

    pub fn restore_count(&self, source: &mut Source) {
        self.name_count(source, self.count);
    }

    fn name_count(&self, source: &mut Source, column: usize) {
        let own = source.origin().columns[self.count].clone();
        source.alias(&own, column);
        source.alias(COUNT, column);
    }
}

fn unweighted(chunk: &Chunk, count: usize, weights: &[usize]) -> Column {
    let mut counts = chunk.numbers(count);
    for &column in weights {
        counts.iter_mut().zip(chunk.numbers(column)).for_each(|(count, weight)| *count /= weight);
    }
    // A product and then a quotient can leave 12 as 11.999999999999998, which a comparison would tell apart.
    let rounded = |count: f64| format!("{count:.14e}").parse().ok().filter(|count: &f64| count.is_finite());
    counts.into_iter().map(rounded).collect::<Vec<_>>().into()
}
