//! The columns of a product that is written as formulas.

use crate::dates::{digits, whole_months};
use crate::extract::LARGEST;
use crate::layout::Conventions;
use crate::sex::{SexCodes, read_sex};
use crate::sex_spellings::SexSpellings;
use chrono::NaiveDate;
use modelpoint_actuarial::Policies;
use modelpoint_formula::{Cell, Column, Path, Product, Screened, Stress};
use modelpoint_tables::{Chunk, DateOrder, Result, Source};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

/// How each of the model's columns is read, and from which of the file's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FormulaColumns(pub Vec<(Reading, usize)>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Reading {
    Number,
    Text,
    /// True or false, as 1 or 0.
    Truth,
    /// The run file's codes, which become M and F.
    Sex(SexCodes),
    Date(Option<DateOrder>),
    /// The whole months from the cell's date to this day.
    Duration(Option<DateOrder>, NaiveDate),
}

impl FormulaColumns {
    pub fn new(source: &Source, conventions: &Conventions, product: &Product) -> Result<Self> {
        let columns = &product.declared().columns;
        let found: Vec<_> = columns.iter().map(|column| find(source, conventions, column)).collect();
        let absent = columns.iter().zip(&found).filter(|(_, found)| found.is_err());
        let others: Vec<&str> = absent.skip(1).map(|(column, _)| column.name.as_str()).collect();
        found.into_iter().collect::<Result<_>>().map(Self).map_err(|error| match &others[..] {
            [] => error,
            _ => error.adding(&format!("These are missing too: {}.", others.join(", "))),
        })
    }

    /// The order of day and month that was stated or found.
    pub fn date_order(&self) -> Option<DateOrder> {
        self.0.iter().find_map(|(reading, _)| match reading {
            Reading::Date(order) | Reading::Duration(order, _) => *order,
            _ => None,
        })
    }

    pub fn issue_dates(&self) -> Option<usize> {
        self.0.iter().find(|(reading, _)| matches!(reading, Reading::Duration(..))).map(|(_, column)| *column)
    }

    /// The first `most` values of each column of text, by its position among the model's columns.
    pub fn texts(&self, chunk: &Chunk, most: usize) -> BTreeMap<usize, Vec<String>> {
        let mut by_column = BTreeMap::new();
        for (at, (reading, column)) in self.0.iter().enumerate() {
            if *reading == Reading::Text {
                let keys = chunk.keys(*column);
                by_column.insert(at, keys.codes().0.iter().take(most).map(ToString::to_string).collect());
            }
        }
        by_column
    }

    /// Reads the cells, and makes a fault of each row that the model refuses.
    pub fn read(
        &self,
        chunk: &Chunk,
        id: usize,
        product: &Product,
        sexes: &BTreeMap<usize, SexSpellings>,
        policies: &mut Policies,
    ) {
        let width = self.0.len();
        policies.own_rates = vec![0.0; chunk.rows() * width];
        for (at, (reading, column)) in self.0.iter().enumerate() {
            let cells = policies.own_rates.iter_mut().skip(at).step_by(width);
            let code = |text: &str| product.code(sexes.get(&at).map_or(text, |spellings| spellings.respell(text)));
            cells.zip(reading.cells(chunk, *column, &code)).for_each(|(cell, value)| *cell = value);
        }
        for (row, screened) in product.screen(policies.cells()).into_iter().enumerate() {
            // A cell that could not be read stands as zero, and what follows from that means nothing.
            if matches!(screened, Screened::Periods(_)) || !chunk.is_sound(row) {
                continue;
            }
            let policy = || format!("policy {:?}", chunk.column(id).text(row).trim());
            if let Screened::Unmet(requirement) = screened {
                let kind = interned(format!("fails a requirement: {}", product.declared().requirements[requirement]));
                chunk.fault_with(row, None, kind, || format!("{} {kind}", policy()));
            } else {
                let why = || {
                    product.diagnose(&policies.own_rates[row * width..][..width], &Stress::default(), &Path::default())
                };
                chunk.fault_with(row, None, "has no periods, or a requirement without a value", || {
                    format!("{}: {}", policy(), why())
                });
            }
        }
    }
}

pub(crate) fn find(
    source: &Source,
    conventions: &Conventions,
    Column { name, cell }: &Column,
) -> Result<(Reading, usize)> {
    let order = |column| conventions.order_of(source, column);
    if name == "duration_mth"
        && *cell == Cell::Number
        && let Some((column, today)) = conventions.issue_dates(source)?
    {
        return Ok((Reading::Duration(order(column)?, today), column));
    }
    // Prophet's premium is annual, and only the model knows whether it means that.
    if name == "premium" && !conventions.columns.contains_key(name) && source.find(name)?.is_none() {
        return Err(Conventions::missing(source, name));
    }
    let column = conventions.require(source, name)?;
    let reading = match (cell, &conventions.sex) {
        (Cell::Number, _) => Reading::Number,
        (Cell::Text, Some(codes)) if name == "sex" => Reading::Sex(codes.clone()),
        (Cell::Text, _) => Reading::Text,
        (Cell::Date, _) => Reading::Date(order(column)?),
    };
    Ok((reading, column))
}

impl Reading {
    /// `code` gives the number that stands for a text.
    pub fn cells(&self, chunk: &Chunk, column: usize, code: &dyn Fn(&str) -> f64) -> Vec<f64> {
        let dates = |order: &Option<DateOrder>, value: &dyn Fn(NaiveDate) -> i32| {
            chunk
                .optional_dates(column, *order)
                .into_iter()
                .map(|date| date.map_or(f64::NAN, |date| value(date).into()))
                .collect()
        };
        match self {
            Self::Number => {
                let mut numbers = chunk.optional_numbers_or_truths(column);
                for (row, number) in numbers.iter_mut().enumerate().filter(|(_, number)| number.abs() > LARGEST) {
                    chunk.fault(row, column, "is beyond the limit of 1e20");
                    *number = 0.0;
                }
                numbers
            }
            Self::Text => {
                let keys = chunk.keys(column);
                let (texts, rows) = keys.codes();
                let codes: Vec<f64> = texts.iter().map(|text| code(&text.to_string())).collect();
                rows.into_iter().map(|text| codes[text as usize]).collect()
            }
            Self::Truth => {
                let keys = chunk.keys(column);
                let (texts, rows) = keys.codes();
                let truths = Vec::from_iter(texts.iter().map(|text| truth(&text.to_string())));
                let cell = |(row, text): (usize, u32)| {
                    truths[text as usize].unwrap_or_else(|| (chunk.fault(row, column, "is not true or false"), 0.0).1)
                };
                rows.into_iter().enumerate().map(cell).collect()
            }
            Self::Sex(codes) => {
                let letters = ["M", "F"].map(code);
                read_sex(chunk, column, Some(codes)).into_iter().map(|sex| letters[sex as usize]).collect()
            }
            Self::Date(order) => dates(order, &digits),
            Self::Duration(order, today) => dates(order, &|issued| whole_months(issued, *today)),
        }
    }
}

/// A cell that says true or false, as a number. An empty one is NaN.
pub(crate) fn truth(text: &str) -> Option<f64> {
    let words = [("true", 1.0), ("false", 0.0), ("", f64::NAN)];
    words.into_iter().find(|(word, _)| text.eq_ignore_ascii_case(word)).map(|(_, value)| value)
}

/// Faults are grouped by words that last as long as the program.
fn interned(words: String) -> &'static str {
    /// A worker reads the files of any number of models.
    const MOST: usize = 1000;
    static KNOWN: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(kept) = known.get(words.as_str()) {
        return kept;
    }
    if known.len() == MOST || words.len() > MOST {
        return "fails a requirement";
    }
    let kept = &*words.leak();
    known.insert(kept);
    kept
}
