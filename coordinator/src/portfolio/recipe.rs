//! Tells a worker where a shard stands in a Parquet file.

use super::Placed;
use modelpoint_portfolio::Layout;
use modelpoint_proto::Recipe;
use modelpoint_tables::{Format, Source};
use modelpoint_worker::storage::Location;
use modelpoint_worker::wire::to_json;
use std::path::Path;
use std::sync::Arc;

/// A shard that is spread more thinly over its file than this is quicker to send than to read.
const THINNEST: usize = 16;

/// What the shards of one product in one file have in common.
pub(super) struct InFile {
    file: String,
    layout: String,
    attributes: Vec<u32>,
    /// The portfolio's row at which the file starts.
    first_row: u32,
}

impl InFile {
    pub fn new(source: &Source, layout: &Layout, attributes: &[usize], first_row: usize) -> Option<Arc<Self>> {
        let name = Some(&source.origin().name).filter(|_| source.origin().format == Format::Parquet)?;
        let file = Location::from(Path::new(name)).canonical().ok()?.to_string();
        let attributes = attributes.iter().map(|&column| column as u32).collect();
        Some(Arc::new(Self { file, layout: to_json(layout), attributes, first_row: first_row as u32 }))
    }
}

impl Placed {
    /// `None` if the shard holds more than its file does, or is too thinly spread over it.
    pub fn recipe(&self) -> Option<Recipe> {
        let (file, span) = (self.file.as_ref()?, (self.rows.last()? - self.rows.first()?) as usize);
        let gap = |next: &mut u32, &row: &u32| Some(row - std::mem::replace(next, row + 1));
        (self.shard.extras.len() == file.attributes.len() && span < THINNEST * self.rows.len()).then(|| Recipe {
            id: self.shard.id,
            product: self.shard.product,
            file: file.file.clone(),
            gaps: self.rows.iter().scan(file.first_row, gap).collect(),
            layout: file.layout.clone(),
            attributes: file.attributes.clone(),
            checksum: self.shard.checksum(),
        })
    }
}
