//! Rows that are left out of a run, at the user's wish, because they have faults.

use crate::Result;
use modelpoint_reading::portfolio::Ids;
use modelpoint_tables::{Faults, Frame};
use std::collections::BTreeMap;

#[derive(Default)]
pub(crate) struct SetAside {
    pub faults: Faults,
    /// For each file, ascending.
    pub lines: Vec<Vec<u64>>,
    /// Each row's place and faults, and then its own columns.
    pub rows: Frame,
}

impl SetAside {
    /// Takes the ids of all rows, and their faults.
    pub fn new(ids: &Ids, faults: Faults) -> Result<Self> {
        let (mut lines, mut frames) = (Vec::new(), Vec::new());
        for (file, source) in ids.sources.iter().enumerate() {
            let mut own = BTreeMap::<u64, String>::new();
            for (line, fault) in faults.of_file(source.origin()) {
                own.entry(line).and_modify(|faults| *faults += &format!("; {fault}")).or_insert(fault);
            }
            lines.push(Vec::from_iter(own.keys().copied()));
            let cells = ids.rows_at(file, &lines[file])?;
            let place = Frame::default()
                .with_texts("fault_file", own.keys().map(|_| &source.origin().name))
                .with("fault_line", own.keys().map(|&line| line as i64).collect::<Vec<_>>())
                .with_texts("fault", own.values());
            frames.push(cells.columns().fold(place, |frame, (name, column)| frame.with(name, column.as_text())));
        }
        Ok(Self { faults, lines, rows: Frame::stack(&frames) })
    }
}
