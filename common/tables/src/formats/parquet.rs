//! Parquet, read by row group and by column at the same time.

use super::{Body, Format, Opened, Outcome};
use crate::chunk::Lines;
use crate::{Chunk, DecimalMark, Origin, ReadOptions};
use arrow_array::ArrayRef;
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use rayon::prelude::*;
use std::sync::Arc;

/// Rows in a chunk.
const BATCH: usize = 1 << 15;

struct Parquet {
    bytes: Bytes,
    metadata: ArrowReaderMetadata,
}

pub(super) fn open(name: &str, bytes: Bytes, options: &ReadOptions) -> Outcome<Opened> {
    // Without the writer's own schema, every kind of string arrives as plain text.
    let plain = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let metadata = guarded(|| ArrowReaderMetadata::load(&bytes, plain).map_err(broken))?;
    let columns = metadata.schema().fields().iter().map(|field| field.name().trim().to_owned()).collect();
    let decimal = options.decimal.or(Some(DecimalMark::Point));
    let origin = Origin { name: name.to_owned(), format: Format::Parquet, columns, decimal };
    Ok(Opened { origin, body: Box::new(Parquet { bytes, metadata }), notes: Vec::new() })
}

fn broken(cause: impl std::fmt::Display) -> String {
    format!("this is not a sound Parquet file ({cause})")
}

/// The decoder can panic on damaged pages.
fn guarded<T>(decode: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(broken("it is damaged")))
}

impl Parquet {
    fn column(&self, group: usize, column: usize) -> Outcome<Vec<ArrayRef>> {
        let mask = ProjectionMask::roots(self.metadata.parquet_schema(), [column]);
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(self.bytes.clone(), self.metadata.clone());
        let reader = builder.with_row_groups(vec![group]).with_projection(mask).with_batch_size(BATCH).build();
        reader.map_err(broken)?.map(|batch| Ok(batch.map_err(broken)?.column(0).clone())).collect()
    }
}

impl Body for Parquet {
    fn parts(&self) -> usize {
        self.metadata.metadata().num_row_groups()
    }

    fn read(&self, origin: &Arc<Origin>, group: usize, wanted: &[bool]) -> Outcome<Vec<Chunk>> {
        let groups = self.metadata.metadata().row_groups();
        let above: u64 = groups[..group].iter().map(|group| group.num_rows() as u64).sum();
        let rows = groups[group].num_rows() as usize;
        let decode =
            |(column, wanted): (usize, &bool)| wanted.then(|| guarded(|| self.column(group, column))).transpose();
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
