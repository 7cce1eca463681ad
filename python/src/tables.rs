//! Dataframes in and out, through the Arrow C stream interface.

use crate::errors::{InputError, failed, raised};
use crate::times::{storable_batch, storable_schema};
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_pyarrow::FromPyArrow;
use modelpoint_coordinator::with_threads;
use modelpoint_tables::{Chunk, Column, Format, Key, ReadOptions, Source};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use std::fs::File;
use std::path::PathBuf;

/// Columns of ours that name things, even where the names are numbers.
const NAMES: [&str; 6] = ["scenario", "metric", "segment", "group", "component", "product"];

/// Writes a frame as Parquet, which is what `verify` later hashes. It is not compressed, since that would take longer than reading it.
#[pyfunction]
pub fn store(py: Python, frame: &Bound<PyAny>, path: PathBuf) -> PyResult<()> {
    let batches = RecordBatchStreamReader::from_pyarrow_bound(frame)?;
    let unfit = |cause: parquet::errors::ParquetError| InputError::new_err(format!("{}: {cause}", path.display()));
    py.detach(|| {
        let properties = WriterProperties::builder()
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_max_row_group_row_count(Some(1 << 17));
        let file = File::create(&path).map_err(failed)?;
        let schema = storable_schema(&batches.schema());
        let mut writer = ArrowWriter::try_new(file, schema.clone(), Some(properties.build())).map_err(unfit)?;
        for batch in batches {
            let batch = storable_batch(&batch.map_err(failed)?, &schema).map_err(|cause| unfit(cause.into()))?;
            writer.write(&batch).map_err(failed)?;
        }
        writer.close().map(drop).map_err(failed)
    })
}

/// A file's table.
#[pyclass(frozen)]
pub struct Table(RecordBatch);

#[pymethods]
impl Table {
    /// A file that `is_for_people` has an apostrophe before a text that looks like a formula.
    #[new]
    fn new(py: Python, path: PathBuf, is_for_people: bool, threads: usize) -> PyResult<Self> {
        let read = || {
            let source = Source::open(&path, &ReadOptions::default()).map_err(raised)?;
            let column = |(at, name): (usize, &String)| {
                Ok((name.clone(), column(&source, at, is_for_people)?.into_array(), true))
            };
            let columns =
                source.origin().columns.iter().enumerate().map(column).collect::<modelpoint_tables::Result<Vec<_>>>();
            RecordBatch::try_from_iter_with_nullable(columns.map_err(raised)?).map(Self).map_err(failed)
        };
        py.detach(|| with_threads(threads, read)).map_err(raised)?
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The interface lets a producer keep to its own schema.
        drop(requested_schema);
        let batches = RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(batches)), c"arrow_array_stream")
    }
}

/// As Parquet has it, or else as the plainest type that loses nothing.
fn column(source: &Source, at: usize, is_for_people: bool) -> modelpoint_tables::Result<Column> {
    let cells = Column::concat(&source.scan(&[at], |chunk| chunk.column(at))?.0);
    if source.origin().format == Format::Parquet {
        return Ok(cells);
    }
    if !is_for_people || !NAMES.contains(&source.origin().columns[at].as_str()) {
        let whole = |chunk: &Chunk| {
            chunk.keys(at).iter().map(|key| if let Key::Number(number) = key { Some(number) } else { None }).collect()
        };
        let is_amount =
            is_for_people && !["year", "term", "path"].contains(&source.origin().columns[at].as_str()) && at > 1;
        if let Some(whole) = source
            .scan::<Option<Vec<i64>>>(&[at], whole)?
            .0
            .into_iter()
            .collect::<Option<Vec<_>>>()
            .filter(|_| !is_amount)
        {
            return Ok(whole.concat().into());
        }
        // A code such as 007, or an id of twenty digits, is no number.
        let is_code = |text: &str| {
            text.len() > 1
                && text.bytes().all(|byte| byte.is_ascii_digit())
                && (text.starts_with('0') || text.len() > 15)
        };
        let (numbers, faults) = source.scan(&[at], |chunk| chunk.optional_numbers(at))?;
        if faults.is_empty() && (is_amount || cells.rows_with(is_code).is_empty()) {
            return Ok(
                Vec::from_iter(numbers.concat().into_iter().map(|own| Some(own).filter(|own| !own.is_nan()))).into()
            );
        }
    }
    let unmarked = |text: &str| {
        text.strip_prefix('\'').filter(|rest| is_for_people && rest.starts_with(['=', '+', '-', '@'])).map(String::from)
    };
    Ok(cells.reworded(unmarked))
}
