//! Writes frames, one after another, as one table.

mod joiner;
mod prophet;
mod xlsx;

pub use joiner::TableJoiner;
pub use prophet::to_prophet;
pub use xlsx::to_xlsx;

use crate::{DecimalMark, Error, Frame, Result};
use arrow_array::{Array, RecordBatch};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use std::io::Write;

/// Rows in a Parquet row group: few enough that a reader can spread them over threads.
const ROW_GROUP: usize = 1 << 17;

/// A table being written. The first frame gives the header. Numbers read back exactly.
pub struct TableWriter<W: Write + Send>(State<W>);

enum State<W: Write + Send> {
    Csv { out: W, decimal: DecimalMark, headed: bool },
    Parquet { unopened: Option<W>, writer: Option<Box<ArrowWriter<W>>> },
}

impl<W: Write + Send> TableWriter<W> {
    /// UTF-8 text, with commas between fields, or semicolons where the decimal mark is a comma.
    pub fn csv(out: W, decimal: DecimalMark) -> Self {
        Self(State::Csv { out, decimal, headed: false })
    }

    /// The same for rows that follow others, and so have no header.
    #[doc(hidden)]
    pub fn further_csv(out: W, decimal: DecimalMark) -> Self {
        Self(State::Csv { out, decimal, headed: true })
    }

    /// Parquet, compressed with Snappy.
    pub fn parquet(out: W) -> Self {
        Self(State::Parquet { unopened: Some(out), writer: None })
    }

    /// Appends rows.
    pub fn write(&mut self, frame: &Frame) -> Result<()> {
        match &mut self.0 {
            State::Csv { out, decimal, headed } => {
                let header = !std::mem::replace(headed, true);
                write_csv(out, frame, *decimal, header).map_err(Error::write)
            }
            State::Parquet { unopened, writer } => {
                let columns = frame.columns().map(|(name, column)| (name, column.0.clone(), true));
                let batch = RecordBatch::try_from_iter_with_nullable(columns).map_err(Error::write)?;
                if let Some(out) = unopened.take() {
                    let properties = WriterProperties::builder()
                        .set_compression(Compression::SNAPPY)
                        .set_max_row_group_row_count(Some(ROW_GROUP))
                        .set_dictionary_page_size_limit(1 << 16);
                    let opened = ArrowWriter::try_new(out, batch.schema(), Some(properties.build()));
                    *writer = Some(Box::new(opened.map_err(Error::write)?));
                }
                writer.as_mut().map_or(Ok(()), |writer| writer.write(&batch).map_err(Error::write))
            }
        }
    }

    /// Ends the table and gives back what it was written to.
    pub fn finish(self) -> Result<W> {
        match self.0 {
            State::Csv { out, .. } => Ok(out),
            State::Parquet { writer: Some(writer), .. } => writer.into_inner().map_err(Error::write),
            State::Parquet { .. } => Err(Error::write("a Parquet file needs at least one column")),
        }
    }
}

fn write_csv(out: impl Write, frame: &Frame, decimal: DecimalMark, header: bool) -> csv::Result<()> {
    let delimiter = if decimal == DecimalMark::Comma { b';' } else { b',' };
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).buffer_capacity(1 << 16).from_writer(out);
    if header {
        writer.write_record(frame.columns().map(|(name, _)| name))?;
    }
    let columns: Vec<_> = frame.columns().map(|(_, column)| column.spelled(decimal)).collect();
    let mut record = csv::ByteRecord::new();
    for row in 0..frame.rows() {
        record.clear();
        record.extend(columns.iter().map(|texts| if texts.is_null(row) { "" } else { texts.value(row) }));
        writer.write_byte_record(&record)?;
    }
    Ok(writer.flush()?)
}
