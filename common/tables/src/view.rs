//! What is laid over a file's own table: further columns, other names for columns, and a choice of rows.

use crate::{Chunk, Column, loose};

/// Something that is worked out from some columns of a chunk.
pub(crate) struct Rule<T> {
    pub reads: Vec<usize>,
    pub apply: Box<dyn Fn(&Chunk) -> T + Send + Sync>,
}

/// Which rows a scan sees.
#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Rows {
    /// Those that pass the table's test, if it has one, and those with faults.
    Kept,
    /// The others.
    LeftOut,
    /// Both.
    All,
}

#[derive(Default)]
pub(crate) struct View {
    /// They follow the file's own columns, and each reads only those before it.
    pub added: Vec<Rule<Column>>,
    /// The positions of those that follow from the others, and so are not written out with them.
    pub derived: Vec<usize>,
    /// Names that win over the header's. The last of a name holds.
    pub aliases: Vec<(String, usize)>,
    /// Whether each row is kept.
    pub filter: Option<Rule<Vec<bool>>>,
}

/// Which columns a scan needs, by position.
pub(crate) struct Needs {
    pub all: Vec<bool>,
    by_filter: Vec<bool>,
}

impl View {
    pub fn alias(&self, name: &str) -> Option<usize> {
        self.aliases.iter().rfind(|(own, _)| loose(own) == loose(name)).map(|(_, column)| *column)
    }

    /// Flags some of `width` columns, and all that they are worked out from.
    pub fn with_sources(&self, columns: &[usize], width: usize) -> Vec<bool> {
        let mut wanted = vec![false; width];
        columns.iter().for_each(|&column| wanted[column] = true);
        for (rule, column) in self.added.iter().rev().zip((0..width).rev()) {
            if wanted[column] {
                rule.reads.iter().for_each(|&read| wanted[read] = true);
            }
        }
        wanted
    }

    pub fn needs(&self, columns: &[usize], width: usize, rows: Rows) -> Needs {
        let by_filter = self.filter.as_ref().filter(|_| rows != Rows::All).map_or(&[][..], |filter| &filter.reads);
        Needs {
            all: self.with_sources(&[columns, by_filter].concat(), width),
            by_filter: self.with_sources(by_filter, width),
        }
    }

    /// Makes a chunk of the file's own columns one of the view.
    pub fn apply(&self, mut chunk: Chunk, needs: &Needs, rows: Rows) -> Chunk {
        chunk.arrays.resize(needs.all.len(), None);
        if let Some(filter) = self.filter.as_ref().filter(|_| rows != Rows::All) {
            self.fill(&mut chunk, &needs.by_filter);
            let kept = (filter.apply)(&chunk);
            // A row that cannot be judged is not left out: it is a bad row.
            let is_seen = |&row: &u32| (kept[row as usize] || !chunk.is_sound(row as usize)) == (rows == Rows::Kept);
            let seen = chunk.select(&(0..chunk.rows() as u32).filter(is_seen).collect::<Vec<_>>());
            seen.faults.swap(&chunk.faults);
            chunk = seen;
        }
        self.fill(&mut chunk, &needs.all);
        chunk
    }

    fn fill(&self, chunk: &mut Chunk, wanted: &[bool]) {
        for (rule, column) in self.added.iter().zip(wanted.len() - self.added.len()..) {
            if wanted[column] && chunk.arrays[column].is_none() {
                chunk.arrays[column] = Some((rule.apply)(chunk).0);
            }
        }
    }
}
