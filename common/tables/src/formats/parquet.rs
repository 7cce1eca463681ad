//! Parquet, read by row group and by column at the same time.

use super::body::{Body, Fetch, Opened, Outline, fetch_from};
use super::parquet_times::with_true_times;
use crate::error::Outcome;
use crate::origin::Lines;
use crate::{Chunk, DecimalMark, Format, Origin, ReadOptions};
use arrow_array::ArrayRef;
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::reader::{ChunkReader, Length};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// Rows in a chunk.
const BATCH: usize = 1 << 15;

struct Parquet {
    fetch: Box<Fetch>,
    size: u64,
    metadata: ArrowReaderMetadata,
    /// For each row group that has any of the wanted rows.
    parts: Vec<Part>,
}

/// A row group's position, the rows above it, and those of its rows that are wanted.
type Part = (usize, u64, Range<u64>);

/// Some of a file's bytes, found by their positions in the file.
struct Window {
    start: u64,
    bytes: Bytes,
}

impl Length for Window {
    fn len(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }
}

impl ChunkReader for Window {
    type T = <Bytes as ChunkReader>::T;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        self.bytes.get_read(start.wrapping_sub(self.start))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        self.bytes.get_bytes(start.wrapping_sub(self.start), length)
    }
}

pub(super) fn open(name: &str, bytes: Bytes, options: &ReadOptions) -> Outcome<Opened> {
    open_rows(name, bytes.len() as u64, fetch_from(bytes), 0..u64::MAX, options)
}

/// Fetches only the footer now, and later only the columns and row groups that are read.
pub(crate) fn open_rows(
    name: &str,
    size: u64,
    fetch: Box<Fetch>,
    rows: Range<u64>,
    options: &ReadOptions,
) -> Outcome<Opened> {
    let tail = fetch(size.saturating_sub(8)..size).map_err(broken)?;
    let footer = tail.first_chunk().filter(|_| tail.ends_with(b"PAR1")).ok_or_else(|| broken("its end is missing"))?;
    let start = size.saturating_sub(8 + u64::from(u32::from_le_bytes(*footer)));
    let footer = Window { start, bytes: fetch(start..size).map_err(broken)? };
    // Without the writer's own schema, every kind of string arrives as plain text.
    let plain = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let metadata = guarded(|| ArrowReaderMetadata::load(&footer, plain).and_then(with_true_times).map_err(broken))?;
    let (mut parts, mut above) = (Vec::new(), 0_u64);
    for (group, own) in metadata.metadata().row_groups().iter().enumerate() {
        let end = above.saturating_add(own.num_rows() as u64);
        parts.extend(
            Some((group, above, rows.start.max(above)..rows.end.min(end))).filter(|(.., rows)| !rows.is_empty()),
        );
        above = end;
    }
    let columns = metadata.schema().fields().iter().map(|field| field.name().trim().to_owned()).collect();
    let decimal = options.decimal.or(Some(DecimalMark::Point));
    let origin = Origin { stored_at: Some(0), ..Origin::new(name, Format::Parquet, columns, decimal) };
    Ok(Opened { origin, body: Box::new(Parquet { fetch, size, metadata, parts }), notes: Vec::new() })
}

fn broken(cause: impl std::fmt::Display) -> String {
    format!("this is not a sound Parquet file ({cause})")
}

/// The decoder can panic on damaged pages.
fn guarded<T>(decode: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(broken("it is damaged")))
}

impl Parquet {
    fn column(&self, part: &Part, column: usize) -> Outcome<Vec<ArrayRef>> {
        let ((group, above, rows), schema) = (part, self.metadata.parquet_schema());
        let leaves = self.metadata.metadata().row_group(*group).columns().iter().enumerate();
        let ranges =
            leaves.filter(|(leaf, _)| schema.get_column_root_idx(*leaf) == column).map(|(_, leaf)| leaf.byte_range());
        let (start, end) =
            ranges.fold((self.size, 0), |(start, end), (own, length)| (start.min(own), end.max(own + length)));
        let bytes = (self.fetch)(start..end.clamp(start, self.size)).map_err(|cause| cause.to_string())?;
        let window = Window { start, bytes };
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(window, self.metadata.clone());
        let mut builder = builder
            .with_row_groups(vec![*group])
            .with_projection(ProjectionMask::roots(schema, [column]))
            .with_batch_size(BATCH);
        if rows.end - rows.start < self.metadata.metadata().row_group(*group).num_rows() as u64 {
            builder = builder.with_offset((rows.start - above) as usize).with_limit((rows.end - rows.start) as usize);
        }
        builder.build().map_err(broken)?.map(|batch| Ok(batch.map_err(broken)?.column(0).clone())).collect()
    }

    fn chunks(&self, origin: &Arc<Origin>, part: &Part, wanted: &[bool]) -> Outcome<Vec<Chunk>> {
        let (above, rows) = (part.2.start, (part.2.end - part.2.start) as usize);
        let decode =
            |(column, wanted): (usize, &bool)| wanted.then(|| guarded(|| self.column(part, column))).transpose();
        let columns: Vec<Option<Vec<ArrayRef>>> = wanted.par_iter().enumerate().map(decode).collect::<Outcome<_>>()?;
        if columns.iter().flatten().any(|batches| batches.iter().map(|batch| batch.len()).sum::<usize>() != rows) {
            return Err(broken("a column has more or fewer rows than its row group"));
        }
        let chunk = |(batch, start): (usize, usize)| {
            let arrays = columns.iter().map(|batches| batches.as_ref().map(|batches| batches[batch].clone()));
            Chunk::new(origin, BATCH.min(rows - start), Lines::From(above + start as u64 + 1), arrays.collect())
        };
        Ok((0..rows).step_by(BATCH).enumerate().map(chunk).collect())
    }
}

impl Body for Parquet {
    fn parts(&self) -> usize {
        self.parts.len()
    }

    fn read(&self, origin: &Arc<Origin>, part: usize, wanted: &[bool]) -> Outcome<Vec<Chunk>> {
        self.chunks(origin, &self.parts[part], wanted)
    }

    fn peek(&self, origin: &Arc<Origin>, wanted: &[bool]) -> Outcome<Vec<Chunk>> {
        let (group, above, rows) = &self.parts[0];
        self.chunks(origin, &(*group, *above, rows.start..rows.end.min(rows.start + 256)), wanted)
    }

    fn outline(&self) -> Option<Outline> {
        Some(Outline::Parquet)
    }

    fn columnar_rows(&self, part: usize) -> Option<usize> {
        Some((self.parts[part].2.end - self.parts[part].2.start) as usize)
    }
}
