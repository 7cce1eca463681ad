//! The run file's `where` and `[portfolio.derive]`, laid over a portfolio's file.

use crate::dates::digits;
use crate::formulas::{Reading, find, truth};
use crate::layout::Conventions;
use crate::sex_spellings::{SexSpellings, is_of_sexes};
use chrono::NaiveDate;
use modelpoint_formula::{Cell, Column as Declared, Expression, Lacking};
use modelpoint_tables::{Chunk, Column, Error, Result, Rows, Source};
use std::collections::HashMap;

/// An expression, with the file's column for each name in it.
struct Bound {
    place: String,
    expression: Expression,
    columns: Vec<(Reading, usize)>,
    /// By position among the columns.
    sex_spellings: HashMap<usize, SexSpellings>,
}

/// What a column holds, by the first rows that have anything.
fn kind_of(source: &Source, column: usize, conventions: &Conventions) -> Result<Cell> {
    const KINDS: [Cell; 3] = [Cell::Number, Cell::Date, Cell::Text];
    let of_chunk = |chunk: &Chunk| {
        if chunk.only_numbers(column).is_some() {
            return Ok(0);
        }
        let (order, few) = (conventions.order_of(source, column)?, Vec::from_iter(0..chunk.rows().min(200) as u32));
        let are_dates = |chunk: &Chunk| chunk.optional_dates(column, order).iter().any(Option::is_some);
        Ok(if chunk.subset(&few, are_dates) { 1 } else { 2 })
    };
    Ok(KINDS[of_first_cells(source, "kind", column, of_chunk)? as usize % KINDS.len()])
}

/// Whether its first cell says true or false.
fn holds_truths(source: &Source, column: usize) -> Result<bool> {
    let of_chunk = |chunk: &Chunk| {
        let cells = chunk.column(column);
        let first = (0..chunk.rows()).map(|row| cells.text(row)).find(|text| !text.trim().is_empty());
        Ok(first.and_then(|text| truth(text.trim())).is_some().into())
    };
    Ok(of_first_cells(source, "truths", column, of_chunk)? == 1)
}

/// What the first rows that have anything in a column answer to a question, or else 0.
fn of_first_cells(
    source: &Source,
    question: &str,
    column: usize,
    answer: impl Fn(&Chunk) -> Result<i64>,
) -> Result<i64> {
    source.once(question, column, || {
        for block in 0..source.blocks() {
            let chunks = source.block(block, Rows::Kept, &[column])?;
            if let Some(chunk) = chunks.iter().find(|chunk| !chunk.column(column).is_blank()) {
                return answer(chunk);
            }
        }
        Ok(0)
    })
}

impl Bound {
    fn new(source: &Source, conventions: &Conventions, place: &str, text: &str) -> Result<Self> {
        let faulty = |error: modelpoint_formula::Error| Error::file(place, error);
        let (mut names, mut columns) = (Expression::columns(place, text).map_err(faulty)?, Vec::new());
        for (name, cell) in &mut names {
            let as_it_is = |cell| find(source, conventions, &Declared { name: name.clone(), cell });
            let (_, column) = as_it_is(cell.unwrap_or(Cell::Number)).map_err(|error| {
                let words =
                    source.error(format!("{} {place} reads it; a text is written in quotes.", source.missing(name)));
                if conventions.find(source, name).is_ok_and(|found| found.is_none()) { words } else { error }
            })?;
            if matches!(cell, None | Some(Cell::Number)) && holds_truths(source, column)? {
                *cell = Some(Cell::Number);
                columns.push((Reading::Truth, column));
                continue;
            }
            let settled = match *cell {
                None if name == "duration_mth" => Cell::Number,
                None => kind_of(source, column, conventions)?,
                Some(cell) => cell,
            };
            columns.push(as_it_is(settled)?);
            *cell = Some(settled);
        }
        let today = conventions.valuation_date.map(|day| digits(day) as u32);
        let expression = Expression::new(place, text, &names, today).map_err(faulty)?;
        let mut sex_spellings = HashMap::new();
        for group in expression.text_groups().iter().filter(|group| is_of_sexes(group, expression.reads())) {
            let spellings = SexSpellings::new(&group.literals, &[]);
            sex_spellings.extend(group.columns.iter().map(|&column| (column, spellings.clone())));
        }
        Ok(Self { place: place.into(), expression, columns, sex_spellings })
    }

    fn reads(&self) -> Vec<usize> {
        self.columns.iter().map(|(_, column)| *column).collect()
    }

    /// Each row's value. A row without one is at fault, unless it only has an empty cell and that `may_be_empty`.
    fn values(&self, chunk: &Chunk, may_be_empty: bool) -> Vec<Option<f64>> {
        let width = self.columns.len();
        let mut cells = vec![0.0; chunk.rows() * width];
        for (at, (reading, column)) in self.columns.iter().enumerate() {
            let sexes = self.sex_spellings.get(&at);
            let code = |text: &str| self.expression.code(sexes.map_or(text, |spellings| spellings.respell(text)));
            cells
                .iter_mut()
                .skip(at)
                .step_by(width)
                .zip(reading.cells(chunk, *column, &code))
                .for_each(|(cell, own)| *cell = own);
        }
        let settle = |(row, value): (usize, std::result::Result<f64, Lacking>)| {
            let fault = |lack: &Lacking| {
                if chunk.is_sound(row) && !(may_be_empty && lack.is_empty) {
                    chunk.fault_with(row, None, "has no value under where or derive", || {
                        format!("{}: {}", self.place, lack.reason)
                    });
                }
            };
            value.inspect_err(fault).ok()
        };
        self.expression.values(&cells, chunk.rows()).into_iter().enumerate().map(settle).collect()
    }

    fn column(&self, chunk: &Chunk) -> Column {
        let values = self.values(chunk, true);
        let date = |digits: f64| {
            NaiveDate::from_ymd_opt(digits as i32 / 10_000, digits as u32 / 100 % 100, digits as u32 % 100)
        };
        match self.expression.gives() {
            Cell::Number => values.into(),
            Cell::Date => Column::of_dates(values.into_iter().map(|value| date(value?))),
            Cell::Text => {
                let mut texts = HashMap::new();
                for (_, column) in self.columns.iter().filter(|(reading, _)| *reading == Reading::Text) {
                    let own = chunk.keys(*column).codes().0.iter().map(ToString::to_string).collect::<Vec<_>>();
                    texts.extend(own.into_iter().map(|text| (self.expression.code(&text).to_bits(), text)));
                }
                let text =
                    |code: f64| texts.get(&code.to_bits()).cloned().unwrap_or_else(|| self.expression.text(code));
                Column::of_texts(values.into_iter().map(|value| value.map(text).unwrap_or_default()))
            }
        }
    }
}

impl Conventions {
    /// The names that an expression reads.
    #[doc(hidden)]
    pub fn names_in(place: &str, text: &str) -> Result<Vec<String>> {
        let columns = Expression::columns(place, text).map_err(|error| Error::file(place, error))?;
        Ok(columns.into_iter().map(|(name, _)| name).collect())
    }

    /// Adds a column that an expression gives.
    #[doc(hidden)]
    pub fn derive(&self, source: &mut Source, name: &str, text: &str) -> Result<()> {
        let bound = Bound::new(source, self, &format!("portfolio.derive.{name}"), text)?;
        source.derive(name, bound.reads(), move |chunk| bound.column(chunk));
        Ok(())
    }

    /// Leaves out the rows for which an expression is false.
    #[doc(hidden)]
    pub fn keep_where(&self, source: &mut Source, text: &str) -> Result<()> {
        let bound = Bound::new(source, self, "portfolio.where", text)?;
        if bound.expression.gives() != Cell::Number {
            return Err(Error::file(&bound.place, "it must be true or false, as STATUS == \"IF\" is"));
        }
        source.keep(bound.reads(), move |chunk| {
            bound.values(chunk, false).into_iter().map(|own| own != Some(0.0)).collect()
        });
        Ok(())
    }
}
