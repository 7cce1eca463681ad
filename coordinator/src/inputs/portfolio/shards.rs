//! Cuts each segment into shards. The cuts follow from the rows alone: not from the file's format,
//! nor from the number of workers or threads.

use super::book::Book;
use super::placed::Placed;
use super::row_list::RowListBuilder;
use super::segments::{Extent, Segment};
use crate::Result;
use modelpoint_actuarial::Product;
use modelpoint_reading::Id;
use modelpoint_reading::portfolio::{BatchReport, Ids, Report, SegmentKey, Survey};
use modelpoint_reading::shards::{Cut, ShardCut, Slice};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

/// The rows of a segment's `index`-th shard. The first are small, so that a small portfolio spreads
/// over the workers, and later ones large, so that a large one sends few replies.
fn shard_rows(index: usize) -> usize {
    match index {
        0..4 => 1 << 10,
        4..8 => 1 << 12,
        8..12 => 1 << 14,
        12..64 => 1 << 15,
        64..256 => 1 << 16,
        _ => 1 << 17,
    }
}

/// The most rows of a shard that has so many figures in a row. This bounds a task's memory and its messages.
fn most_rows(width: usize) -> usize {
    const MOST_CELLS: usize = 1 << 22;
    (MOST_CELLS / width.next_power_of_two()).max(shard_rows(0))
}

pub(super) struct Cutter<'a> {
    ids: &'a Ids,
    segments: BTreeMap<SegmentKey, Growing>,
    extents: BTreeMap<Option<u32>, Extent>,
    products: &'a [Product],
    /// The imported figures that each row will have.
    imported: usize,
}

#[derive(Default)]
struct Growing {
    shards: Vec<(Vec<Slice>, RowListBuilder)>,
    /// In the last.
    room: usize,
}

pub(super) struct Shards {
    pub book: Arc<Book>,
    pub segments: Vec<Segment>,
    pub shards: Vec<Placed>,
    /// By product.
    pub extents: BTreeMap<Option<u32>, Extent>,
}

impl<'a> Cutter<'a> {
    /// Takes the report of each block.
    pub fn cut(ids: &'a Ids, reports: Vec<Report>, products: &'a [Product], imported: usize) -> Result<Self> {
        let mut cutter = Self { ids, segments: BTreeMap::new(), extents: BTreeMap::new(), products, imported };
        let steps = Vec::from_iter(reports.iter().enumerate());
        for wave in steps.chunks(ids.reading.wave()) {
            let batches =
                || wave.iter().flat_map(|&(step, own)| own.batches.iter().enumerate().map(move |own| (step, own)));
            let listed = batches().filter(|(_, (_, batch))| batch.first_row.is_none());
            let listed: Vec<_> = listed.map(|(step, (_, batch))| (step, batch.array)).collect();
            let mut listed = Survey::listed_rows(&ids.reading, ids.survey, &listed)?.into_iter();
            for (step, (at, batch)) in batches() {
                let rows = batch.first_row.is_none().then(|| listed.next()).flatten();
                cutter.add(step, at, batch, &rows.unwrap_or_default());
            }
        }
        Ok(cutter)
    }

    /// Takes batches in the order of the files, each with its rows in the block unless those are consecutive.
    fn add(&mut self, step: usize, position: usize, batch: &BatchReport, listed: &[u32]) {
        let (product, offset) = (batch.runs[0].key.product, self.ids.rows_of(step).start as u32);
        let extent = self.extents.entry(product).or_default();
        (extent.years, extent.expired) = (extent.years.max(batch.years), extent.expired + batch.expired);
        extent.has_own_exits |= batch.has_own_exits;
        let formulas = product.and_then(|product| self.products[product as usize].formulas());
        let own = formulas.map_or(0, |own| own.declared().columns.len().max(own.declared().figures.len()));
        let of = batch.runs.iter().map(|run| run.rows).sum::<usize>() as u32;
        let mut slice =
            Slice { step: step as u32, batch: position as u32, array: batch.array as u32, start: 0, rows: 0, of };
        for run in &batch.runs {
            let (Growing { shards, room }, end) =
                (self.segments.entry(run.key.clone()).or_default(), slice.start + run.rows as u32);
            while slice.start < end {
                if *room == 0 {
                    *room = shard_rows(shards.len()).min(most_rows(own + self.imported));
                    shards.push(Default::default());
                }
                slice.rows = (end - slice.start).min(*room as u32);
                let ((slices, rows), taken) =
                    (shards.last_mut().expect("a shard is open"), slice.start..slice.start + slice.rows);
                match batch.first_row {
                    Some(first) => rows.add_run(offset + first + taken.start..offset + first + taken.end),
                    None => rows.add(listed[taken.start as usize..taken.end as usize].iter().map(|row| offset + row)),
                }
                slices.push(slice);
                (slice.start, *room) = (taken.end, *room - taken.len());
                if *room == 0 {
                    rows.settle();
                }
            }
        }
    }

    pub fn finish(self, book: impl FnOnce(Id<Cut>) -> Book, next_shard: &AtomicU32) -> Result<Shards> {
        let (mut segments, mut cuts, mut lists) = (Vec::new(), Vec::new(), Vec::new());
        for (key, Growing { shards, .. }) in self.segments {
            let first = cuts.len();
            for (slices, rows) in shards {
                cuts.push(ShardCut { product: key.product, segment: segments.len(), slices });
                lists.push((key.product, segments.len(), rows.finish()));
            }
            let rows = lists[first..].iter().map(|(.., rows)| rows.len()).sum();
            segments.push(Segment { key, shards: first..cuts.len(), rows });
        }
        let book = Arc::new(book(self.ids.reading.add(Cut::new(self.ids.survey, cuts))));
        let counts = book.sums(0..lists.len(), book.counts(), None)?;
        let first_id = next_shard.fetch_add(lists.len() as u32, Ordering::Relaxed);
        let place = |(position, (product, segment, rows))| {
            let made = Placed::of_book(&book, position, rows);
            Placed { id: first_id + position as u32, product, segment, policies: counts[position][0], ..made }
        };
        let shards = lists.into_iter().enumerate().map(place).collect();
        Ok(Shards { book, segments, shards, extents: self.extents })
    }
}
