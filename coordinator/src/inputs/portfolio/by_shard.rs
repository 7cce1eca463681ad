//! A figure for each row of a portfolio, which stays where its shards were read.

use super::book::Book;
use super::segments::Spot;
use crate::Result;
use modelpoint_reading::Id;
use modelpoint_reading::portfolio::Attribute;
use modelpoint_reading::shards::Figure;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct ByShard {
    book: Arc<Book>,
    pub figure: Figure,
    _attribute: Option<Arc<Held>>,
}

/// An attribute, which is freed once nothing needs it.
struct Held(Arc<Book>, Id<Attribute>);

impl Drop for Held {
    fn drop(&mut self) {
        self.0.reading().forget(self.1);
    }
}

impl ByShard {
    pub fn new(book: &Arc<Book>, figure: Figure) -> Self {
        Self { book: book.clone(), figure, _attribute: None }
    }

    /// Has a column read. `None` unless each of its cells can be read so.
    pub(super) fn read(book: &Arc<Book>, attribute: Attribute) -> Result<Option<Self>> {
        let id = book.reading().add(attribute);
        let own = Self { _attribute: Some(Arc::new(Held(book.clone(), id))), ..Self::new(book, Figure::attribute(id)) };
        Ok(Attribute::is_whole(book.reading(), id)?.then_some(own))
    }

    /// Those of a few rows.
    pub fn pick(&self, spots: &[Spot]) -> Result<Vec<f64>> {
        let spots: Vec<_> = spots.iter().map(|spot| (spot.shard, spot.at)).collect();
        Ok(self.figure.pick(self.book.reading(), self.book.cut, &spots)?)
    }
}
