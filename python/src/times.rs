//! Gives a frame's dates and times the types that Parquet has. It would keep any other as plain integers.

use arrow_array::{RecordBatch, RecordBatchOptions};
use arrow_cast::CastOptions;
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef, TimeUnit};
use std::sync::Arc;

pub fn storable_schema(schema: &Schema) -> SchemaRef {
    let mut fields = Vec::new();
    for field in schema.fields() {
        fields.push(Field::clone(field).with_data_type(storable_type(field.data_type())));
    }
    Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()))
}

fn storable_type(kind: &DataType) -> DataType {
    match kind {
        DataType::Timestamp(TimeUnit::Second, zone) => DataType::Timestamp(TimeUnit::Millisecond, zone.clone()),
        DataType::Time32(TimeUnit::Second) => DataType::Time32(TimeUnit::Millisecond),
        DataType::Date64 => DataType::Date32,
        DataType::Dictionary(_, values) if values.is_temporal() => storable_type(values),
        other => other.clone(),
    }
}

/// A batch in its [`storable_schema`]. A time that does not fit is an error, and never an empty cell.
pub fn storable_batch(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch, ArrowError> {
    let exactly = CastOptions { safe: false, ..CastOptions::default() };
    let mut columns = Vec::new();
    for (column, field) in batch.columns().iter().zip(schema.fields()) {
        columns.push(arrow_cast::cast_with_options(column, field.data_type(), &exactly)?);
    }
    let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    RecordBatch::try_new_with_options(schema.clone(), columns, &options)
}
