//! A table that the coordinator has opened, as any worker can open it again.

use super::id::find_id;
use super::overlay::Overlay;
use super::seals::Seals;
use crate::engine::Entry;
use crate::{Error, Id, Json, Question, Reading, Result};
use modelpoint_tables::{Chunk, Key, Rows, Sketch, Source};
use serde::{Deserialize, Serialize};
use std::sync::{Arc, OnceLock};

/// Something that is laid over a file's own table.
#[derive(Clone, Serialize, Deserialize)]
pub enum Addition {
    /// A column that has one text in every row.
    Constant {
        name: String,
        text: String,
    },
    /// Further names of columns.
    Aliases(Vec<(String, usize)>),
    /// Only the rows that have these values in these columns.
    Picked(Vec<(usize, String)>),
    /// The column of ids, from these.
    Id(Vec<String>),
    Overlay(Box<Json<Overlay>>),
}

/// Keeps the rows that have these values in these columns.
pub fn keep_rows(source: &mut Source, tests: Vec<(usize, String)>) {
    source.keep(tests.iter().map(|(column, _)| *column).collect(), move |chunk| {
        let columns: Vec<_> = tests.iter().map(|(column, value)| (chunk.keys(*column), Key::parse(value))).collect();
        (0..chunk.rows()).map(|row| columns.iter().all(|(keys, value)| keys.get(row) == *value)).collect()
    });
}

impl Addition {
    /// Gives the column of ids, if it is that.
    fn apply(&self, source: &mut Source) -> modelpoint_tables::Result<Option<usize>> {
        match self {
            Self::Constant { name, text } => source.add_column(name, text.clone(), false),
            Self::Aliases(aliases) => aliases.iter().for_each(|(name, column)| source.alias(name, *column)),
            Self::Picked(tests) => keep_rows(source, tests.clone()),
            Self::Id(names) => return find_id(source, names).map(Some),
            Self::Overlay(overlay) => overlay.0.lay_over(source)?,
        }
        Ok(None)
    }
}

/// A file as other processes find it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Shared {
    /// Its absolute path, or its URL.
    pub file: String,
    pub seals: Seals,
}

/// A table to which things are still added.
pub struct Draft {
    pub source: Source,
    shared: Option<Shared>,
    additions: Vec<Addition>,
}

impl Draft {
    /// Takes a source to which nothing has been added.
    pub fn new(source: Source, shared: Option<Shared>) -> Self {
        Self { shared: shared.filter(|_| source.sketch().is_some()), source, additions: Vec::new() }
    }

    /// Whether a worker that reaches the file can read a part of it.
    pub fn is_shared(&self) -> bool {
        self.shared.is_some()
    }

    /// Gives the column of ids, if it is that.
    pub fn add(&mut self, addition: Addition) -> Result<Option<usize>> {
        let id = addition.apply(&mut self.source)?;
        self.additions.push(addition);
        Ok(id)
    }

    /// The file's own table.
    pub fn bare(&self) -> Self {
        Self { source: self.source.bare(), shared: self.shared.clone(), additions: Vec::new() }
    }

    pub fn finish(self) -> (Arc<Source>, Table) {
        let (recipe, source) = (self.shared.zip(self.source.sketch()), Arc::new(self.source));
        let opened = OnceLock::from(Ok(source.clone()));
        (source, Table { recipe, additions: self.additions, opened, trouble: Arc::default() })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Table {
    recipe: Option<(Shared, Sketch)>,
    additions: Vec<Addition>,
    #[serde(skip)]
    opened: OnceLock<Result<Arc<Source>>>,
    /// Why this process could not get at the file's bytes. What follows from that is no fault of the file.
    #[serde(skip)]
    trouble: Arc<OnceLock<String>>,
}

impl Entry for Table {
    const NAME: &str = "table";
}

impl Table {
    pub(crate) fn source(&self, reading: &Reading) -> Result<Arc<Source>> {
        self.opened.get_or_init(|| self.open(reading).map(Arc::new)).clone()
    }

    fn open(&self, reading: &Reading) -> Result<Source> {
        let (shared, sketch) = self.recipe.as_ref().ok_or_else(Error::malformed)?;
        let (read, trouble, Shared { file, seals }) =
            (reading.host().open(&shared.file)?, self.trouble.clone(), shared.clone());
        let fetch = move |range| {
            seals.checked(range, &read).inspect_err(|cause| _ = trouble.set(format!("cannot read {file}: {cause}")))
        };
        let open = || {
            let mut source = sketch.open(shared.seals.size, Box::new(fetch))?;
            self.additions.iter().try_for_each(|addition| addition.apply(&mut source).map(drop)).map(|()| source)
        };
        reading.compute(open).map_err(|error| self.blame(error))
    }

    fn blame(&self, error: modelpoint_tables::Error) -> Error {
        self.trouble.get().map_or_else(|| error.into(), |why| Error::Here(why.clone()))
    }

    /// Works on the table, on the process's threads.
    pub(crate) fn with<T: Send>(
        &self,
        reading: &Reading,
        work: impl FnOnce(&Source) -> modelpoint_tables::Result<T> + Send,
    ) -> Result<T> {
        let source = self.source(reading)?;
        reading.compute(|| work(&source)).map_err(|error| self.blame(error))
    }

    /// The same on some columns of one block's rows that are kept.
    pub(crate) fn with_block<T: Send>(
        &self,
        reading: &Reading,
        block: usize,
        columns: &[usize],
        work: impl FnOnce(Vec<Chunk>) -> T + Send,
    ) -> Result<T> {
        self.with(reading, |source| source.block(block, Rows::Kept, columns).map(work))
    }
}

/// Has a worker open a table.
#[derive(Serialize, Deserialize)]
pub struct Open {
    table: Id<Table>,
    home: usize,
}

impl Open {
    /// Asks every worker, so that one which cannot is known of even if it has no part to read.
    pub(crate) fn everywhere(reading: &Reading, table: Id<Table>) -> Result<()> {
        reading.fetch(reading.each_home().map(|home| Self { table, home })).map(drop)
    }
}

impl Question for Open {
    const NAME: &str = "open";
    type Answer = ();

    fn home(&self) -> usize {
        self.home
    }

    fn answer(&self, reading: &Reading) -> Result<()> {
        reading.entry(self.table)?.source(reading).map(drop)
    }
}
