//! Further columns of a portfolio that has been read: those that name groups, and those that may explain results.

use super::by_shard::ByShard;
use super::segments::Portfolio;
use crate::Result;
use modelpoint_portfolio::Conventions;
use modelpoint_reading::portfolio::{self as reading, Grouped, Grouping, Spelling};
use modelpoint_tables::{Chunk, DateOrder, Source};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::Arc;

/// A column of text with more values than this names things, and sorts nothing into classes.
pub(crate) const MOST_CODES: usize = 200;

/// A column as numbers.
pub(crate) struct Attribute {
    pub name: String,
    /// A date is its number of days, and an empty cell is NaN.
    pub values: ByShard,
    /// Whether they only number the column's texts, from 0.
    pub is_code: bool,
}

/// The rows that have each combination of values in some columns.
#[derive(Clone, Default)]
pub(crate) struct Groups {
    /// Ascending.
    pub names: Vec<String>,
    /// By row of the portfolio.
    pub of_row: Vec<u32>,
}

impl Portfolio {
    /// Fails if `examine` finds fault with a row of one file that is in the run. The file is read in this process.
    pub fn scan_for_faults(&self, file: usize, columns: &[usize], examine: impl Fn(&Chunk) + Sync) -> Result<()> {
        let (source, aside) = (&self.sources[file], self.set_aside.lines.get(file).map_or(&[][..], Vec::as_slice));
        let is_aside = |line: u64| aside.binary_search(&line).is_ok();
        let of_used = |chunk: &Chunk| {
            chunk.subset(
                &Vec::from_iter((0..chunk.rows() as u32).filter(|&row| !is_aside(chunk.line(row as usize)))),
                &examine,
            );
        };
        let faults = source.scan(columns, of_used)?.1;
        let are_all_aside = faults.of_file(source.origin()).all(|(line, _)| is_aside(line));
        if are_all_aside { Ok(()) } else { Ok(faults.into_result()?) }
    }

    /// The groups of some columns, which `[portfolio.columns]` may have renamed.
    pub fn groups(&self, names: &[String], conventions: &Conventions) -> Result<Groups> {
        let columns = |source: &Arc<Source>| {
            let find = |name: &String| Ok(conventions.find(source, name)?.map_or_else(|| source.require(name), Ok)?);
            names.iter().map(find).collect::<Result<Vec<usize>>>()
        };
        let (mut numbers, mut of_row) = (BTreeMap::<Vec<String>, u32>::new(), Vec::with_capacity(self.rows()));
        self.group(&self.sources.iter().map(columns).collect::<Result<Vec<_>>>()?, None, |chunk| {
            let number = |labels| {
                let next = numbers.len() as u32;
                *numbers.entry(labels).or_insert(next)
            };
            let own: Vec<u32> = chunk.labels.into_iter().map(number).collect();
            of_row.extend(chunk.of_row.iter().map(|&at| own[at as usize]));
            ControlFlow::Continue(())
        })?;
        let mut ranks = vec![0; numbers.len()];
        numbers.values().zip(0..).for_each(|(&number, rank)| ranks[number as usize] = rank);
        of_row.iter_mut().for_each(|number| *number = ranks[*number as usize]);
        Ok(Groups { names: numbers.keys().map(|labels| labels.join(" / ")).collect(), of_row })
    }

    /// Hands over the groups of each chunk in turn. It takes the columns of each file.
    fn group(
        &self,
        columns: &[Vec<usize>],
        most: Option<usize>,
        mut take: impl FnMut(Grouped) -> ControlFlow<()>,
    ) -> Result<()> {
        let (ids, cells) = (&self.ids, self.sources[0].block_cells(columns[0].len()));
        for wave in Vec::from_iter(0..ids.steps()).chunks(ids.reading.wave()) {
            let question = |&step: &usize| Grouping {
                survey: ids.survey,
                step,
                columns: columns[ids.file_of(step)].clone(),
                most,
            };
            if ids
                .reading
                .ask_decoding(cells, wave.iter().map(question))?
                .into_iter()
                .flatten()
                .try_for_each(&mut take)
                .is_break()
            {
                break;
            }
        }
        Ok(())
    }

    /// Each wanted column but the id that every file has, and that holds numbers, dates or a few codes. They come one at a
    /// time, so that they are not all held.
    pub fn attributes(
        &self,
        order: Option<DateOrder>,
        is_wanted: impl Fn(&str) -> bool,
    ) -> impl Iterator<Item = Result<Attribute>> {
        let names = self.sources[0].origin().columns.iter();
        let names = names.filter(move |name| **name != self.id_names.join("/") && !name.is_empty() && is_wanted(name));
        names.filter_map(move |name| {
            let columns: Vec<usize> =
                self.sources.iter().map(|source| source.find(name).ok()?).collect::<Option<_>>()?;
            self.attribute(name, &columns, order).transpose()
        })
    }

    fn attribute(&self, name: &str, columns: &[usize], order: Option<DateOrder>) -> Result<Option<Attribute>> {
        let read = |spelling: Spelling| {
            let is_code = matches!(spelling, Spelling::Codes(_));
            let attribute = reading::Attribute { survey: self.ids.survey, columns: columns.to_vec(), spelling };
            ByShard::read(&self.book, attribute)
                .map(|own| own.map(|values| Attribute { name: name.into(), values, is_code }))
        };
        if let Some(numbers) = read(Spelling::Numbers)? {
            return Ok(Some(numbers));
        }
        let orders =
            self.sources.iter().zip(columns).map(|(source, &own)| order.or_else(|| source.date_order(own).ok()?));
        if let Some(dates) = read(Spelling::Dates(orders.collect()))? {
            return Ok(Some(dates));
        }
        let mut codes = BTreeSet::new();
        self.group(&columns.iter().map(|&column| vec![column]).collect::<Vec<_>>(), Some(MOST_CODES), |chunk| {
            codes.extend(chunk.labels.into_iter().flatten());
            if codes.len() > MOST_CODES { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        if codes.len() > MOST_CODES { Ok(None) } else { read(Spelling::Codes(codes.into_iter().collect())) }
    }
}
