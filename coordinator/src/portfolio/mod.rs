//! The portfolio: read, checked, split into segments and cut into shards.

mod files;
mod reader;
mod recipe;
mod results;
mod set_aside;
mod shards;

pub(crate) use reader::Reader;
pub(crate) use results::ResultSet;

use crate::Result;
use modelpoint_tables::{DateOrder, Frame, Keys, Source};
use modelpoint_worker::Shard;
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct Portfolio {
    pub sources: Vec<Source>,
    /// In the order of the files, which is how rows are numbered.
    pub ids: Keys,
    /// The id column's name, as the file spells it.
    pub id_name: String,
    /// The order of day and month in its issue dates, which a few rows alone might not show.
    pub date_order: Option<DateOrder>,
    pub set_aside: set_aside::SetAside,
    pub segments: Vec<Segment>,
    /// Segment by segment.
    pub shards: Vec<Placed>,
}

/// Policies that may share a model point.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub key: SegmentKey,
    /// Positions in [`Portfolio::shards`].
    pub shards: Range<usize>,
    pub rows: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SegmentKey {
    /// A position among the products of the basis.
    pub product: Option<u32>,
    /// The product's name, where a column gives it, then the value of each segmenting column.
    pub labels: Vec<String>,
}

/// A shard, and where its policies stand in the portfolio.
#[derive(Clone)]
pub(crate) struct Placed {
    pub shard: Arc<Shard>,
    pub segment: usize,
    /// Ascending.
    pub rows: Vec<u32>,
    /// The longest projection, in years.
    pub years: usize,
    /// The sum of the policy counts.
    pub policies: f64,
    /// How many rows are past the end of their term.
    pub expired: usize,
    /// Present if a worker could read the shard for itself.
    file: Option<Arc<recipe::InFile>>,
}

impl Segment {
    pub fn name(&self) -> String {
        if self.key.labels.is_empty() { "all".into() } else { self.key.labels.join(" / ") }
    }
}

impl Portfolio {
    pub fn rows(&self) -> usize {
        self.ids.rows()
    }

    /// The sum of the policy counts.
    pub fn policies(&self) -> f64 {
        self.shards.iter().map(|placed| placed.policies).sum()
    }

    /// The longest projection, in years.
    pub fn years(&self) -> usize {
        self.years_of(&self.segments)
    }

    /// The same in consecutive segments.
    pub fn years_of(&self, segments: &[Segment]) -> usize {
        self.shards_of(segments).iter().map(|placed| placed.years).max().unwrap_or(0)
    }

    /// Whether any policy carries its own exit probabilities.
    pub fn has_own_exits(&self) -> bool {
        self.shards.iter().any(|placed| !placed.shard.policies.own_rates.is_empty())
    }

    /// How many rows are past the end of their term.
    pub fn expired(&self) -> usize {
        self.shards.iter().map(|placed| placed.expired).sum()
    }

    /// The segments of each product in turn.
    pub fn products(&self) -> impl Iterator<Item = &[Segment]> {
        self.segments.chunk_by(|a, b| a.key.product == b.key.product)
    }

    /// The shards of consecutive segments.
    pub fn shards_of(&self, segments: &[Segment]) -> &[Placed] {
        match (segments.first(), segments.last()) {
            (Some(first), Some(last)) => &self.shards[first.shards.start..last.shards.end],
            _ => &[],
        }
    }

    /// The segment with this key, and its position.
    pub fn segment(&self, key: &SegmentKey) -> Option<(usize, &Segment)> {
        self.segments.binary_search_by(|segment| segment.key.cmp(key)).ok().map(|at| (at, &self.segments[at]))
    }

    /// The rows of a segment, ascending.
    pub fn rows_of(&self, segment: &Segment) -> impl Iterator<Item = u32> {
        self.shards[segment.shards.clone()].iter().flat_map(|placed| placed.rows.iter().copied())
    }

    /// The shard that holds a row of a segment, and the row's position in it.
    pub fn find(&self, segment: &Segment, row: u32) -> (&Placed, usize) {
        let shards = &self.shards[segment.shards.clone()];
        let placed = &shards[shards.partition_point(|placed| placed.rows[0] <= row) - 1];
        (placed, placed.rows.partition_point(|&other| other < row))
    }

    /// Some rows, which must ascend, with every column as the files hold it.
    pub fn rows_as_written(&self, rows: &[u32]) -> Result<Frame> {
        let places: Vec<_> = rows.iter().map(|&row| self.ids.line(row as usize)).collect();
        let frame = |source: &Source| {
            let own = places.iter().filter(|(origin, _)| Arc::ptr_eq(origin, source.origin()));
            Ok(source.rows_at(&own.map(|(_, line)| *line).collect::<Vec<_>>())?)
        };
        Ok(Frame::stack(&self.sources.iter().map(frame).collect::<Result<Vec<_>>>()?))
    }
}
