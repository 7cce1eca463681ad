//! A column as bytes, in Arrow's stream format, which keeps every type.

use crate::{Column, Error, Result};
use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_ipc::reader::StreamDecoder;
use arrow_ipc::writer::StreamWriter;
use bytes::Bytes;

impl Column {
    /// What [`Self::from_bytes`] takes.
    #[doc(hidden)]
    pub fn to_bytes(&self) -> Result<Bytes> {
        let batch = RecordBatch::try_from_iter_with_nullable([("", self.0.clone(), true)]).map_err(Error::write)?;
        let room = self.0.to_data().get_slice_memory_size().unwrap_or(0) + self.rows() / 8 + 1024;
        let mut writer = StreamWriter::try_new(Vec::with_capacity(room), &batch.schema()).map_err(Error::write)?;
        writer.write(&batch).and_then(|()| writer.into_inner()).map(Bytes::from).map_err(Error::write)
    }

    /// `None` if they hold no column.
    #[doc(hidden)]
    pub fn from_bytes(bytes: Bytes) -> Option<Self> {
        let batch = StreamDecoder::new().decode(&mut Buffer::from(bytes)).ok()??;
        batch.columns().first().cloned().map(Self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use arrow_array::types::Int32Type;
    use arrow_array::{ListArray, NullArray};
    use std::sync::Arc;

    #[test]
    fn a_column_keeps_its_type_and_its_empty_cells() {
        let lists = ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(1), None]), None]);
        let (texts, numbers) = (Column::of_texts(["a", "", "é"]), Column::from(vec![Some(7_i64), None]));
        let others = [Column(texts.0.slice(1, 2)), Column(Arc::new(lists)), Column(Arc::new(NullArray::new(3)))];
        for column in others.into_iter().chain([numbers.take(&[]), numbers, texts]) {
            assert_eq!(&Column::from_bytes(column.to_bytes().unwrap()).unwrap().0, &column.0);
        }
    }
}
