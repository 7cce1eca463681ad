//! A portfolio that has been read: its segments, and their shards.

use super::book::Book;
use super::placed::Placed;
use super::set_aside::SetAside;
use super::texts::Texts;
use crate::Result;
use crate::text::counted;
use modelpoint_actuarial::Product;
use modelpoint_reading::Id;
use modelpoint_reading::files::Table;
use modelpoint_reading::portfolio::{Ids, SegmentKey};
use modelpoint_reading::shards::{Amounts, Figure, Sums};
use modelpoint_tables::{DateOrder, Frame, Source};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct Portfolio {
    pub sources: Vec<Arc<Source>>,
    /// In the order of the files, which is how rows are numbered.
    pub ids: Arc<Ids>,
    pub book: Arc<Book>,
    /// The columns of the id, as the file spells them.
    pub id_names: Vec<String>,
    /// How many rows `where` leaves out.
    pub left_out: usize,
    /// By file.
    pub(super) read: Vec<ColumnsRead>,
    pub(super) texts: Texts,
    /// The order of day and month in its issue dates, which a few rows alone might not show.
    pub date_order: Option<DateOrder>,
    pub set_aside: SetAside,
    pub segments: Vec<Segment>,
    /// Segment by segment.
    pub shards: Vec<Placed>,
    /// By product.
    pub(super) extents: BTreeMap<Option<u32>, Extent>,
    /// The longest projection under what a stress replaces.
    pub(super) replaced_years: usize,
}

/// Where a row is: its shard's position, and its own there.
#[derive(Clone, Copy, Default)]
pub(crate) struct Spot {
    pub shard: usize,
    pub at: usize,
}

/// One file, and positions in it.
pub(super) struct ColumnsRead {
    pub table: Id<Table>,
    pub columns: Vec<usize>,
    pub issue_dates: Option<usize>,
}

/// Policies that may share a model point.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub key: SegmentKey,
    /// Positions in [`Portfolio::shards`].
    pub shards: Range<usize>,
    pub rows: usize,
}

/// How far the policies of one product run.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    /// The longest projection, in years.
    pub years: usize,
    /// How many rows are past the end of their term.
    pub expired: usize,
    /// Whether any carry their own exit probabilities.
    pub has_own_exits: bool,
}

impl Segment {
    pub fn name(&self) -> String {
        if self.key.labels.is_empty() { "all".into() } else { self.key.labels.join(" / ") }
    }
}

impl Portfolio {
    /// How many policies there are, in how many rows and segments.
    pub fn size_in_words(&self) -> String {
        let (rows, policies) = (self.rows(), self.policies());
        let mut text = counted(policies.round() as usize, "policy");
        if policies != rows as f64 {
            text += &format!(" in {}", counted(rows, "row"));
        }
        if self.segments.len() > 1 {
            text += &format!(" ({})", counted(self.segments.len(), "segment"));
        }
        text
    }

    /// As run.json has them.
    pub fn counts(&self) -> Value {
        json!({
            "rows": self.rows(),
            "policies": self.policies(),
            "left_out_rows": self.left_out,
            "set_aside_rows": self.set_aside.rows.rows(),
            "expired_rows": self.expired(),
            "segments": self.segments.len(),
            "shards": self.shards.len(),
        })
    }

    /// Whether a column that is read is worked out from others, or has its figures converted.
    pub fn is_transformed(&self) -> bool {
        let derives =
            |(source, read): (&Arc<Source>, &ColumnsRead)| read.columns.iter().any(|&column| source.is_derived(column));
        self.sources.iter().zip(&self.read).any(derives) || self.book.converts
    }

    pub fn rows(&self) -> usize {
        self.ids.rows()
    }

    /// The sum of the policy counts.
    pub fn policies(&self) -> f64 {
        self.shards.iter().map(|placed| placed.policies).sum()
    }

    /// The longest projection under any stress, in years.
    pub fn years(&self) -> usize {
        self.years_of(&self.segments).max(self.replaced_years)
    }

    /// The same under the base, for the products of some segments.
    pub fn years_of(&self, segments: &[Segment]) -> usize {
        segments.iter().map(|segment| self.extents[&segment.key.product].years).max().unwrap_or(0)
    }

    /// Whether any policy carries its own exit probabilities.
    pub fn has_own_exits(&self) -> bool {
        self.extents.values().any(|extent| extent.has_own_exits)
    }

    /// How many rows are past the end of their term.
    pub fn expired(&self) -> usize {
        self.extents.values().map(|extent| extent.expired).sum()
    }

    /// The same for one product.
    pub fn expired_of(&self, product: Option<u32>) -> usize {
        self.extents[&product].expired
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
        self.shards[segment.shards.clone()].iter().flat_map(|placed| placed.rows.iter())
    }

    /// Something of each of consecutive rows, given its shard and its position there.
    pub fn by_row<T: Clone + Default>(&self, rows: Range<u32>, value: impl Fn(&Placed, usize) -> T) -> Vec<T> {
        let mut values = vec![T::default(); rows.len()];
        for placed in &self.shards {
            placed
                .rows
                .within(&rows)
                .for_each(|at| values[(placed.rows.at(at) - rows.start) as usize] = value(placed, at));
        }
        values
    }

    /// Where each of a few rows is.
    pub fn spots(&self, rows: &[u32]) -> Vec<Spot> {
        let (mut order, mut spots) = (Vec::from_iter(0..rows.len()), vec![Spot::default(); rows.len()]);
        order.sort_by_key(|&at| rows[at]);
        for (shard, Placed { rows: own, .. }) in self.shards.iter().enumerate() {
            let from_first = &order[order.partition_point(|&at| rows[at] < own.at(0))..];
            for &wanted in from_first.iter().take_while(|&&at| rows[at] <= own.at(own.len() - 1)) {
                own.position(rows[wanted]).into_iter().for_each(|at| spots[wanted] = Spot { shard, at });
            }
        }
        spots
    }

    /// A figure of each of a few rows.
    pub fn pick(&self, rows: &[u32], figure: Figure) -> Result<Vec<f64>> {
        let spots: Vec<_> = self.spots(rows).into_iter().map(|spot| (spot.shard, spot.at)).collect();
        Ok(figure.pick(self.book.reading(), self.book.cut, &spots)?)
    }

    /// The sum over all rows of a figure, `times` another, and that of the absolute values.
    pub fn sums(&self, figure: Figure, times: Option<Figure>) -> Result<[f64; 2]> {
        let by_shard = self.book.sums(0..self.shards.len(), figure, times)?;
        Ok(by_shard.into_iter().fold([0.0; 2], |[net, gross], own| [net + own[0], gross + own[1]]))
    }

    /// The same for each of some figures and each of so many groups, over some shards. `labels` gives the group of each
    /// row of a shard.
    pub fn sums_by(
        &self,
        shards: &[Placed],
        figures: &[Figure],
        groups: usize,
        mut labels: impl FnMut(&Placed) -> Vec<u32>,
    ) -> Result<Vec<Vec<[f64; 2]>>> {
        let (cut, mut sums) = (self.book.cut, vec![vec![[0.0; 2]; groups]; figures.len()]);
        for wave in shards.chunks(self.book.reading().wave()) {
            let question = |placed: &Placed| Sums {
                cut,
                shard: placed.position,
                figures: figures.to_vec(),
                times: None,
                labels: Some(labels(placed)),
            };
            for part in self.book.reading().ask(wave.iter().map(question))? {
                let pairs = sums.iter_mut().zip(part).flat_map(|(sums, own)| sums.iter_mut().zip(own));
                pairs.for_each(|(sum, own)| *sum = [sum[0] + own[0], sum[1] + own[1]]);
            }
        }
        Ok(sums)
    }

    /// The total over the segments of a product of each amount that it reads, times the policy count.
    pub fn amounts<'a>(&self, product: &'a Product, segments: &[Segment]) -> Result<Vec<(&'a str, f64)>> {
        let question = |placed: &Placed| Amounts {
            cut: self.book.cut,
            shard: placed.position,
            products: self.book.products,
            converts: self.book.converts,
        };
        let totals = self.book.reading().ask(self.shards_of(segments).iter().map(question))?;
        let total = |(at, (_, name))| (name, totals.iter().map(|own: &Vec<f64>| own[at]).sum());
        Ok(product.amounts().into_iter().enumerate().map(total).collect())
    }

    /// The position of the file that holds a row.
    pub fn file_of(&self, row: u32) -> usize {
        self.ids.file_of(self.ids.step_of(row as usize))
    }

    /// Some rows, which must ascend, with every column as the files hold it.
    pub fn rows_as_written(&self, rows: &[u32]) -> Result<Frame> {
        let mut lines = vec![Vec::new(); self.sources.len()];
        self.ids.visit(&Vec::from_iter(rows.iter().map(|&row| row as usize)), |file, keys| {
            lines[file].extend((0..keys.rows()).map(|row| keys.line(row)));
        })?;
        let frames = lines.iter().enumerate().map(|(file, lines)| Ok(self.ids.rows_at(file, lines)?));
        Ok(Frame::stack(&frames.collect::<Result<Vec<_>>>()?))
    }
}
