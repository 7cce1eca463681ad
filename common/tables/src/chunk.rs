//! Some rows of a table, and their cells as typed values.

use crate::number::{self, Unreadable};
use crate::origin::Lines;
use crate::{Column, DecimalMark, Faults, Origin};
use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, StringArray};
use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// Consecutive rows of a table.
///
/// A cell that cannot be read is recorded as a fault of the scan, and reads as zero meanwhile.
pub struct Chunk {
    pub(crate) origin: Arc<Origin>,
    pub(crate) rows: usize,
    pub(crate) lines: Lines,
    /// By the header's positions; `None` where the scan did not ask for the column.
    pub(crate) arrays: Vec<Option<ArrayRef>>,
    pub(crate) faults: RefCell<Faults>,
    /// The first fault of each row. Empty while there is none.
    reasons: RefCell<Vec<Option<Reason>>>,
}

/// The column at fault, if it is one column, and the kind of fault.
type Reason = (Option<usize>, &'static str);

impl Chunk {
    pub(crate) fn new(origin: &Arc<Origin>, rows: usize, lines: Lines, arrays: Vec<Option<ArrayRef>>) -> Self {
        let (faults, reasons) = Default::default();
        Self { origin: origin.clone(), rows, lines, arrays, faults, reasons }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The line of the file on which a row starts.
    pub fn line(&self, row: usize) -> u64 {
        self.lines.get(row)
    }

    /// A column as the file holds it.
    ///
    /// # Panics
    /// If the scan did not ask for the column. The same holds for every method that takes one.
    pub fn column(&self, column: usize) -> Column {
        Column(self.arrays[column].clone().expect("the scan asked for this column"))
    }

    /// Works on some rows, in ascending order, as a chunk of their own. Its faults become this one's.
    pub fn subset<T>(&self, rows: &[u32], work: impl FnOnce(&Self) -> T) -> T {
        if rows.len() == self.rows {
            return work(self);
        }
        let subset = self.select(rows);
        let (result, mut reasons) = (work(&subset), self.reasons.borrow_mut());
        for (&row, reason) in rows.iter().zip(subset.reasons.into_inner()) {
            reasons.resize(self.rows, None);
            reasons[row as usize] = reason;
        }
        self.faults.borrow_mut().merge(subset.faults.into_inner());
        result
    }

    /// Some rows, which stay as sound as they are. The list of faults stays behind.
    pub(crate) fn select(&self, rows: &[u32]) -> Self {
        let lines = Lines::new(rows.iter().map(|&row| self.line(row as usize)).collect());
        let arrays = self.arrays.iter().map(|array| array.clone().map(|array| Column(array).take(rows).0));
        let (subset, reasons) = (Self::new(&self.origin, rows.len(), lines, arrays.collect()), self.reasons.borrow());
        if !reasons.is_empty() {
            subset.reasons.replace(rows.iter().map(|&row| reasons[row as usize]).collect());
        }
        subset
    }

    /// Records a fault of a row. `kind` completes a sentence about the cell, such as "is negative".
    pub fn fault(&self, row: usize, column: usize, kind: &'static str) {
        self.fault_with(row, Some(column), kind, || match self.column(column).text(row).trim() {
            "" => format!("the cell {kind}"),
            text if text.chars().count() > 60 => format!("\"{text:.60}...\" {kind}"),
            text => format!("{text:?} {kind}"),
        });
    }

    /// Records a fault of a row with a message of its own.
    pub fn fault_with(&self, row: usize, column: Option<usize>, kind: &'static str, message: impl FnOnce() -> String) {
        let mut reasons = self.reasons.borrow_mut();
        reasons.resize(self.rows, None);
        // What follows from a broken row, or from a cell already reported, is no further fault.
        if reasons[row].is_none_or(|(first, _)| first.is_some() && first != column) {
            self.faults.borrow_mut().add(&self.origin, self.line(row), column, kind, message);
        }
        reasons[row].get_or_insert((column, kind));
    }

    /// The faults that have been recorded.
    #[doc(hidden)]
    pub fn into_faults(self) -> Faults {
        self.faults.into_inner()
    }

    /// Whether no fault of this row has been recorded.
    #[inline]
    pub fn is_sound(&self, row: usize) -> bool {
        self.reasons.borrow().get(row).is_none_or(Option::is_none)
    }

    /// A column of finite numbers.
    pub fn numbers(&self, column: usize) -> Vec<f64> {
        let mut values = self.optional_numbers(column);
        if values.iter().fold(false, |any, value| any | value.is_nan()) {
            for (row, value) in values.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
                self.fault(row, column, Unreadable::Empty.describe());
                *value = 0.0;
            }
        }
        values
    }

    /// A column of finite numbers, with NaN for each empty cell.
    pub fn optional_numbers(&self, column: usize) -> Vec<f64> {
        self.parse(column, |row, why| self.fault(row, column, why.describe()))
    }

    /// As [`Self::optional_numbers`], with 1 for `true` and 0 for `false`. Among other numbers than those two, either word
    /// is still a fault.
    #[doc(hidden)]
    pub fn optional_numbers_or_truths(&self, column: usize) -> Vec<f64> {
        let mut unreadable = Vec::new();
        let mut values = self.parse(column, |row, why| unreadable.push((row, why)));
        if unreadable.is_empty() {
            return values;
        }
        let is_flag = values.iter().all(|&value| value == 0.0 || value == 1.0 || value.is_nan());
        let texts = self.column(column).texts();
        for (row, why) in unreadable {
            let says = |word: &&str| is_flag && trim(texts.value(row)).eq_ignore_ascii_case(word);
            match ["false", "true"].iter().position(says) {
                Some(truth) => values[row] = truth as f64,
                None => self.fault(row, column, why.describe()),
            }
        }
        values
    }

    /// Whether any cell of a column is a number, or would be under a known decimal mark.
    pub fn has_numbers(&self, column: usize) -> bool {
        let mut others = 0;
        let values = self.parse(column, |_, why| others += usize::from(why == Unreadable::NotANumber));
        values.iter().filter(|value| !value.is_nan()).count() > others
    }

    /// The numbers of a column, with NaN for an empty cell. `None` if it holds anything else, which is no fault.
    #[doc(hidden)]
    pub fn only_numbers(&self, column: usize) -> Option<Vec<f64>> {
        let mut is_sound = true;
        Some(self.parse(column, |_, _| is_sound = false)).filter(|_| is_sound)
    }

    /// The sum of the cells of a column that are numbers.
    #[doc(hidden)]
    pub fn sum(&self, column: usize) -> f64 {
        self.parse(column, |_, _| {}).iter().filter(|value| !value.is_nan()).sum()
    }

    /// A column of whole numbers in a range. `outside` is the fault of the others.
    pub fn integers(&self, column: usize, range: RangeInclusive<i32>, outside: &'static str) -> Vec<i32> {
        let (low, high) = (i64::from(*range.start()), i64::from(*range.end()));
        if let Some(array) = self.column(column).0.as_primitive_opt::<Int64Type>()
            && array.null_count() == 0
            && array.values().iter().fold(0, |signs, &value| signs | value.wrapping_sub(low) | high.wrapping_sub(value))
                >= 0
        {
            return array.values().iter().map(|&value| value as i32).collect();
        }
        let filled = |(row, value): (usize, Option<i32>)| {
            value.unwrap_or_else(|| {
                self.fault(row, column, Unreadable::Empty.describe());
                0
            })
        };
        self.optional_integers(column, range, outside).into_iter().enumerate().map(filled).collect()
    }

    /// The same, with `None` for each empty cell.
    pub fn optional_integers(
        &self,
        column: usize,
        range: RangeInclusive<i32>,
        outside: &'static str,
    ) -> Vec<Option<i32>> {
        let check = |(row, value): (usize, f64)| match number::whole(value) {
            Some(whole) if i32::try_from(whole).is_ok_and(|whole| range.contains(&whole)) => Some(whole as i32),
            _ if value.is_nan() => None,
            _ => {
                self.fault(row, column, if value.fract() == 0.0 { outside } else { "is not a whole number" });
                Some(0)
            }
        };
        self.optional_numbers(column).into_iter().enumerate().map(check).collect()
    }

    pub(crate) fn parse(&self, column: usize, mut fault: impl FnMut(usize, Unreadable)) -> Vec<f64> {
        let column = self.column(column);
        let mut settle = |row: usize, value: Result<f64, Unreadable>| match value {
            Ok(value) => value,
            Err(Unreadable::Empty) => f64::NAN,
            Err(why) => {
                fault(row, why);
                0.0
            }
        };
        let Some(floats) = crate::kernels::floats(&column.0) else {
            let texts: StringArray = column.texts();
            // A typed column, such as a decimal one, is printed with a point.
            let mark = if column.0.data_type().is_numeric() { Some(DecimalMark::Point) } else { self.origin.decimal };
            let parse = |(row, text): (usize, Option<&str>)| settle(row, number::parse(trim(text.unwrap_or("")), mark));
            return texts.iter().enumerate().map(parse).collect();
        };
        if floats.null_count() == 0 && floats.values().iter().fold(true, |all, value| all & value.is_finite()) {
            return floats.values().to_vec();
        }
        let check = |(row, value): (usize, Option<f64>)| match value {
            Some(value) if !value.is_finite() => settle(row, Err(Unreadable::NotFinite)),
            value => settle(row, value.ok_or(Unreadable::Empty)),
        };
        floats.iter().enumerate().map(check).collect()
    }
}

/// `str::trim`, quick where there is nothing to trim.
#[inline]
pub(crate) fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => text,
        _ => text.trim(),
    }
}
