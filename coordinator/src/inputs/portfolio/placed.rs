//! A shard as the coordinator knows it.

use super::book::Book;
use super::row_list::RowList;
use crate::{Error, Result};
use modelpoint_actuarial::{Policies, Product};
use modelpoint_reading::Address;
use modelpoint_reading::shards::{Figure, Keep, Load, Loaded};
use modelpoint_worker::{Refusal, Shard};
use std::sync::Arc;

/// A shard, and where its policies stand in the portfolio.
#[derive(Clone)]
pub(crate) struct Placed {
    pub id: u32,
    pub product: Option<u32>,
    pub segment: usize,
    /// Among the portfolio's shards, if it is one of them.
    pub position: usize,
    pub rows: RowList,
    /// The sum of the policy counts.
    pub policies: f64,
    /// The shard's hash, if the run made its policies up. Its id would then not tell a checkpoint what it holds.
    pub content: Option<Vec<u8>>,
    /// The fitted results, which follow its attributes among its extras.
    pub imported: Arc<[Figure]>,
    pub(super) own: Own,
}

/// Where its policies are.
#[derive(Clone)]
pub(super) enum Own {
    Here(Arc<Shard>),
    Read(Arc<Book>),
}

impl Placed {
    /// One that the run has made.
    pub fn new(shard: Shard, segment: usize, rows: Vec<u32>) -> Self {
        let (id, product, policies) = (shard.id, shard.product, shard.policies.count.iter().sum());
        Self { id, product, segment, policies, ..Self::of(Own::Here(Arc::new(shard)), 0, rows.into()) }
    }

    pub(super) fn of_book(book: &Arc<Book>, position: usize, rows: RowList) -> Self {
        Self::of(Own::Read(book.clone()), position, rows)
    }

    fn of(own: Own, position: usize, rows: RowList) -> Self {
        Self {
            id: 0,
            product: None,
            segment: 0,
            position,
            rows,
            policies: 0.0,
            content: None,
            imported: Arc::new([]),
            own,
        }
    }

    fn question(&self, book: &Book, rows: Option<Vec<u32>>, imported: &[Figure]) -> Load {
        Load { cut: book.cut, shard: self.position, rows, imported: imported.to_vec() }
    }

    fn with(&self, Loaded { policies, extras }: Loaded) -> Shard {
        Shard { id: self.id, product: self.product, policies, extras }
    }

    fn load_with(&self, imported: &[Figure]) -> Result<Arc<Shard>> {
        Ok(match &self.own {
            Own::Here(shard) => shard.clone(),
            Own::Read(book) => Arc::new(self.with(book.reading().fetch_one(self.question(book, None, imported))?)),
        })
    }

    /// Its policies and their attributes. They may have to come from the disk, or from a worker.
    pub fn load(&self) -> Result<Arc<Shard>> {
        self.load_with(&[])
    }

    /// The same with the fitted results, as a task needs it.
    pub fn load_whole(&self) -> Result<Arc<Shard>> {
        self.load_with(&self.imported)
    }

    /// Whether workers have read it.
    pub fn is_with_workers(&self) -> bool {
        matches!(&self.own, Own::Read(book) if book.reading().workers() > 0)
    }

    /// Has a worker put it together from what the workers have read, and says whether it has.
    pub fn have_kept(&self, worker: &Address) -> bool {
        let Own::Read(book) = &self.own else { return false };
        book.reading().tell(worker, &Keep { load: self.question(book, None, &self.imported), id: self.id })
    }

    /// The same, for policies that the run made up.
    pub fn known_by_content(self) -> Result<Self> {
        Ok(Self { content: Some(Shard { id: 0, ..Arc::unwrap_or_clone(self.load()?) }.checksum()), ..self })
    }

    /// A worker's refusal as the input's fault, with the policy's name, if it blames a row of this shard.
    pub fn blame(&self, refusal: Error, products: &[Product]) -> Error {
        let named = |message: &str| {
            let Own::Read(book) = &self.own else { return None };
            let (at, words) = Refusal::blamed_row(message).filter(|(at, _)| *at < self.rows.len())?;
            let (place, id) = book.ids.name(self.rows.at(at) as usize).ok()?;
            let product = products[self.product? as usize].formulas()?;
            Some(Error::at(place, format!("policy \"{id}\"{}", product.spell_out(words))))
        };
        named(&refusal.to_string()).unwrap_or(refusal)
    }

    /// Some rows of each of some shards of one portfolio, with their attributes. The positions must ascend.
    pub fn parts(picks: &[(&Self, Vec<u32>)]) -> Result<Vec<Shard>> {
        let read = picks.iter().filter_map(|(placed, rows)| match &placed.own {
            Own::Read(book) => Some((book, placed.question(book, Some(rows.clone()), &[]))),
            Own::Here(_) => None,
        });
        let (books, questions): (Vec<_>, Vec<_>) = read.unzip();
        let mut loaded = books.first().map_or(Ok(Vec::new()), |book| book.reading().ask(questions))?.into_iter();
        let part = |(placed, rows): &(&Self, Vec<u32>)| match &placed.own {
            Own::Here(shard) => {
                Some(Shard::gather(placed.id, placed.product, &[(&shard.policies, &shard.extras, rows)]))
            }
            Own::Read(_) => loaded.next().map(|own| placed.with(own)),
        };
        Ok(picks.iter().filter_map(part).collect())
    }

    /// Some distinct rows, each by its position in a shard, in the order given. Each shard is read once.
    pub fn gather(rows: &[(&Self, u32)]) -> Result<Policies> {
        let mut order = Vec::from_iter(0..rows.len());
        order.sort_by_key(|&at| (rows[at].0.id, rows[at].1));
        let (mut picks, mut places) = (Vec::new(), vec![(0, 0); rows.len()]);
        for own in order.chunk_by(|&a, &b| rows[a].0.id == rows[b].0.id) {
            own.iter().zip(0..).for_each(|(&at, row)| places[at] = (picks.len(), row));
            picks.push((rows[own[0]].0, own.iter().map(|&at| rows[at].1).collect()));
        }
        let parts = Self::parts(&picks)?;
        let rows = places.iter().map(|(part, row)| (&parts[*part].policies, std::slice::from_ref(row)));
        Ok(Policies::gather(&rows.collect::<Vec<_>>()))
    }
}
