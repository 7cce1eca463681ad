//! Puts the parts of a table, which were written apart, together in one file. Nothing is decoded.

use crate::{Error, Result};
use bytes::Bytes;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use std::fs::File;
use std::io::Write;
use std::sync::Arc;

/// A file that is being put together.
pub struct TableJoiner {
    file: File,
    is_parquet: bool,
    /// Made from the first part.
    parquet: Option<SerializedFileWriter<File>>,
}

impl TableJoiner {
    /// Of whole Parquet files with one schema, or else of lines of text.
    pub fn new(file: File, is_parquet: bool) -> Self {
        Self { file, is_parquet, parquet: None }
    }

    /// Adds the rows of the next part.
    pub fn append(&mut self, part: &Bytes) -> Result<()> {
        match self.is_parquet {
            true => self.append_row_groups(part).map_err(Error::write),
            false => self.file.write_all(part).map_err(Error::write),
        }
    }

    fn open(&self, first: &ParquetMetaData) -> parquet::errors::Result<SerializedFileWriter<File>> {
        let stated = first.file_metadata();
        let properties = WriterProperties::builder().set_key_value_metadata(stated.key_value_metadata().cloned());
        let schema = stated.schema_descr().root_schema_ptr();
        SerializedFileWriter::new(self.file.try_clone()?, schema, Arc::new(properties.build()))
    }

    fn append_row_groups(&mut self, part: &Bytes) -> std::result::Result<(), ParquetError> {
        let metadata = ParquetMetaDataReader::new().parse_and_finish(part)?;
        let writer = self.parquet.take().map_or_else(|| self.open(&metadata), Ok)?;
        let writer = self.parquet.insert(writer);
        for group in metadata.row_groups() {
            let mut copy = writer.next_row_group()?;
            for column in group.columns() {
                let written = ColumnCloseResult {
                    bytes_written: column.compressed_size() as u64,
                    rows_written: group.num_rows() as u64,
                    metadata: column.clone(),
                    bloom_filter: None,
                    column_index: None,
                    offset_index: None,
                };
                copy.append_column(part, written)?;
            }
            copy.close()?;
        }
        Ok(())
    }

    /// Ends the file.
    pub fn finish(self) -> Result<()> {
        self.parquet.map_or(Ok(()), |writer| writer.close().map(drop).map_err(Error::write))
    }
}
