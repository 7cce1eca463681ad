//! The types that a Parquet file's columns of times are read as.

use arrow_array::timezone::Tz;
use arrow_cast::base64::{BASE64_STANDARD, Engine};
use arrow_schema::{DataType, Field, Schema, TimeUnit};
use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::basic::Type;
use std::sync::Arc;

/// Corrects the types that Parquet's own schema gives.
///
/// Parquet keeps a moment in UTC, where a local midnight may fall on the day before. Its zone is only in the Arrow schema
/// that the writer adds. And INT96 times are read as nanoseconds unless told otherwise, which wrap around after 2262.
pub(super) fn with_true_times(metadata: ArrowReaderMetadata) -> parquet::errors::Result<ArrowReaderMetadata> {
    let stored = metadata.parquet_schema().root_schema().get_fields();
    let mut fields: Vec<Field> = metadata.schema().fields().iter().map(|field| Field::clone(field)).collect();
    if !fields.iter().any(|field| matches!(field.data_type(), DataType::Timestamp(..))) {
        return Ok(metadata);
    }
    let written = writers_schema(&metadata);
    for (field, stored) in fields.iter_mut().zip(stored) {
        let DataType::Timestamp(unit, plain_zone) = field.data_type() else { continue };
        let is_int96 = stored.is_primitive() && stored.get_physical_type() == Type::INT96;
        let unit = if is_int96 { TimeUnit::Microsecond } else { *unit };
        let written_field = written.as_ref().and_then(|schema| schema.field_with_name(field.name()).ok());
        let zone = written_field.and_then(|field| known_zone(field.data_type())).or_else(|| plain_zone.clone());
        field.set_data_type(DataType::Timestamp(unit, zone));
    }
    let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(fields)));
    ArrowReaderMetadata::try_new(metadata.metadata().clone(), options)
}

/// A file may have none, or one that this version of Arrow cannot read.
fn writers_schema(metadata: &ArrowReaderMetadata) -> Option<Schema> {
    let pairs = metadata.metadata().file_metadata().key_value_metadata()?;
    let encoded = pairs.iter().find(|pair| pair.key == ARROW_SCHEMA_META_KEY)?.value.as_ref()?;
    let message = BASE64_STANDARD.decode(encoded).ok()?;
    arrow_ipc::convert::try_schema_from_ipc_buffer(&message).ok()
}

/// The zone of a type of times, if it names one that we have the rules of.
fn known_zone(kind: &DataType) -> Option<Arc<str>> {
    match kind {
        DataType::Timestamp(_, Some(zone)) if zone.parse::<Tz>().is_ok() => Some(zone.clone()),
        DataType::Dictionary(_, values) => known_zone(values),
        _ => None,
    }
}
