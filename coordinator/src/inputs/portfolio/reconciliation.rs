//! Accounts for every row of a portfolio's files: used, left out by `where`, or set aside.

use super::segments::Portfolio;
use crate::Result;
use crate::text::{count, counted};
use modelpoint_reading::files::{Holdings, Holds};
use modelpoint_reading::portfolio::Reconcile;
use modelpoint_tables::Frame;

impl Portfolio {
    pub fn left_out_in_words(&self) -> String {
        let all = self.rows() + self.set_aside.rows.rows() + self.left_out;
        format!("Left out by where: {} of {}.", count(self.left_out), counted(all, "row"))
    }

    /// The rows, and the sum of each column of numbers as the files have it, by what became of them.
    pub fn reconciliation(&self) -> Result<Frame> {
        let mut items = vec![("rows".to_owned(), [0.0; 3])];
        for (file, (source, read)) in self.sources.iter().zip(&self.read).enumerate() {
            let (names, reading) = (source.origin().own_columns(), self.book.reading());
            let others: Vec<usize> =
                (0..names.len()).filter(|&at| !self.id_names.contains(&names[at]) && !names[at].is_empty()).collect();
            let holdings = others.iter().zip(Holdings::of(reading, read.table, &others)?);
            let columns: Vec<usize> = holdings.filter(|(_, own)| *own == Holds::Numbers).map(|(&at, _)| at).collect();
            let steps = (0..self.ids.steps()).filter(|&step| self.ids.file_of(step) == file);
            let questions = steps.map(|step| Reconcile { survey: self.ids.survey, step, columns: columns.clone() });
            for (fate, sums) in
                reading.ask_decoding(source.block_cells(columns.len()), questions)?.into_iter().flatten()
            {
                let fate = fate as usize;
                items[0].1[fate] += sums[0];
                for (name, sum) in columns.iter().map(|&column| &names[column]).zip(&sums[1..]) {
                    let at = items[1..].iter().position(|(own, _)| own == name).map_or(items.len(), |at| at + 1);
                    items.resize(items.len().max(at + 1), (name.clone(), [0.0; 3]));
                    items[at].1[fate] += sum;
                }
            }
        }
        let column = |figure: &dyn Fn(&[f64; 3]) -> f64| items.iter().map(|(_, sums)| figure(sums)).collect::<Vec<_>>();
        let frame = Frame::default()
            .with_texts("item", items.iter().map(|(name, _)| name))
            .with("in_files", column(&|sums| sums.iter().sum()));
        Ok(["left_out", "set_aside", "used"]
            .iter()
            .enumerate()
            .fold(frame, |frame, (at, name)| frame.with(name, column(&|sums| sums[at]))))
    }
}
