//! Rows that are left out of a run, at the user's wish, because they have faults.

use crate::Result;
use modelpoint_tables::{Faults, Frame, Key, Source};
use std::collections::{BTreeMap, HashSet};

#[derive(Default)]
pub(crate) struct SetAside {
    pub faults: Faults,
    /// For each file: the lines, with what is wrong with each.
    pub lines: Vec<BTreeMap<u64, String>>,
    /// Each row's place and faults, and then its own columns.
    pub rows: Frame,
    ids: HashSet<String>,
}

impl SetAside {
    pub fn new(sources: &[Source], faults: Faults, id: &str) -> Result<Self> {
        let (mut lines, mut frames, mut ids) = (Vec::new(), Vec::new(), HashSet::new());
        for source in sources {
            let mut own = BTreeMap::<u64, String>::new();
            for (line, fault) in faults.of_file(source.origin()) {
                own.entry(line).and_modify(|faults| *faults += &format!("; {fault}")).or_insert(fault);
            }
            let cells = source.rows_at(&own.keys().copied().collect::<Vec<_>>())?;
            let place = Frame::default()
                .with_texts("fault_file", own.keys().map(|_| &source.origin().name))
                .with("fault_line", own.keys().map(|&line| line as i64).collect::<Vec<_>>())
                .with_texts("fault", own.values());
            if let Some((_, column)) = cells.columns().nth(source.require(id)?) {
                ids.extend((0..column.rows()).map(|row| Key::parse(&column.text(row)).to_string()));
            }
            frames.push(cells.columns().fold(place, |frame, (name, column)| frame.with(name, column.as_text())));
            lines.push(own);
        }
        Ok(Self { faults, lines, rows: Frame::stack(&frames), ids })
    }

    pub fn has_id(&self, id: Key) -> bool {
        !self.ids.is_empty() && self.ids.contains(&id.to_string())
    }
}
