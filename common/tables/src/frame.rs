//! Columns in memory, on their way to a file.

use crate::number::{format_number, push_number};
use crate::{DecimalMark, Error, Result, kernels};
use arrow_array::builder::StringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef, Float64Array, Int64Array, StringArray, new_null_array};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use std::sync::Arc;

/// Stands for a cell that has no text, such as a time beyond every calendar.
const UNSPELLED: &str = "#VALUE!";

/// A column that keeps the type and the spelling that its file gave it.
#[derive(Clone, Debug)]
pub struct Column(pub(crate) ArrayRef);

impl From<Vec<f64>> for Column {
    fn from(values: Vec<f64>) -> Self {
        Self(Arc::new(Float64Array::from(values)))
    }
}

impl From<Vec<Option<f64>>> for Column {
    fn from(values: Vec<Option<f64>>) -> Self {
        Self(Arc::new(Float64Array::from(values)))
    }
}

impl From<Vec<i64>> for Column {
    fn from(values: Vec<i64>) -> Self {
        Self(Arc::new(Int64Array::from(values)))
    }
}

impl From<Vec<Option<i64>>> for Column {
    fn from(values: Vec<Option<i64>>) -> Self {
        Self(Arc::new(Int64Array::from(values)))
    }
}

impl Column {
    /// A column of days.
    #[doc(hidden)]
    pub fn of_dates(dates: impl IntoIterator<Item = Option<chrono::NaiveDate>>) -> Self {
        Self(Arc::new(dates.into_iter().map(|date| Some(date?.to_epoch_days())).collect::<arrow_array::Date32Array>()))
    }

    /// The name of its type.
    #[doc(hidden)]
    pub fn kind(&self) -> String {
        self.0.data_type().to_string()
    }

    /// Whether it holds dates or moments by its type.
    #[doc(hidden)]
    pub fn is_temporal(&self) -> bool {
        self.0.data_type().is_temporal()
    }

    /// The rows whose cell is a text that passes a test.
    #[doc(hidden)]
    pub fn rows_with(&self, test: impl Fn(&str) -> bool) -> Vec<usize> {
        let texts = (!self.0.data_type().is_primitive()).then(|| self.texts());
        texts.iter().flatten().enumerate().filter(|(_, text)| text.is_some_and(&test)).map(|(row, _)| row).collect()
    }

    /// The column with some of its texts changed.
    #[doc(hidden)]
    #[must_use]
    pub fn reworded(&self, change: impl Fn(&str) -> Option<String>) -> Self {
        match self.0.as_string_opt::<i32>().filter(|texts| texts.iter().flatten().any(|text| change(text).is_some())) {
            Some(texts) => {
                Self::of_texts(texts.iter().map(Option::unwrap_or_default).map(|own| change(own).unwrap_or(own.into())))
            }
            None => self.clone(),
        }
    }

    /// As Arrow has it.
    #[doc(hidden)]
    pub fn into_array(self) -> ArrayRef {
        self.0
    }

    /// A column of text.
    pub fn of_texts<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> Self {
        Self(Arc::new(texts.into_iter().map(Some).collect::<StringArray>()))
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.0.len()
    }

    /// One cell as text.
    pub fn text(&self, row: usize) -> String {
        let texts = Self(self.0.slice(row, 1)).texts();
        texts.iter().flatten().collect()
    }

    /// The given rows, in the given order.
    pub fn take(&self, rows: &[u32]) -> Self {
        let cells = rows.iter().map(|&row| (0, row as usize));
        Self(kernels::gather(&[&self.0], cells).expect("one column has one type"))
    }

    /// The columns end to end. Where their types differ, the result is text.
    pub fn concat(parts: &[Self]) -> Self {
        let filled = || parts.iter().filter(|part| part.0.null_count() < part.rows());
        let Some(kind) = filled().chain(parts).next().map(|part| part.0.data_type()) else {
            return Self::of_texts::<&str>([]);
        };
        let alike = filled().all(|part| part.0.data_type() == kind);
        let unify = |part: &Self| match (alike, part.0.data_type() == kind) {
            (true, true) => part.0.clone(),
            (true, false) => new_null_array(kind, part.rows()),
            (false, _) => Arc::new(part.texts()),
        };
        let arrays: Vec<ArrayRef> = parts.iter().map(unify).collect();
        let arrays: Vec<&dyn Array> = arrays.iter().map(AsRef::as_ref).collect();
        Self(arrow_select::concat::concat(&arrays).expect("the parts have one type"))
    }

    /// The same cells, as text.
    #[must_use]
    pub fn as_text(&self) -> Self {
        Self(Arc::new(self.texts()))
    }

    /// Whether every cell is empty.
    pub fn is_blank(&self) -> bool {
        self.texts().iter().flatten().all(|text| text.trim().is_empty())
    }

    /// A column of text as numbers, if every cell is plainly one and loses nothing by it. Leading
    /// zeros and long ids stay text.
    #[must_use]
    pub fn inferred(&self, decimal: Option<DecimalMark>) -> Self {
        let Some(texts) = self.0.as_string_opt::<i32>().filter(|_| !self.is_blank()) else { return self.clone() };
        let cells = || texts.iter().map(|text| Some(text?.trim()).filter(|text| !text.is_empty()));
        let plain = |text: &str| {
            let digits = text.trim_start_matches('-').as_bytes();
            let (padded, whole) = (
                digits.len() > 1 && digits[0] == b'0' && digits[1].is_ascii_digit(),
                digits.iter().all(u8::is_ascii_digit),
            );
            let spelled = digits.iter().all(|byte| byte.is_ascii_digit() || b".,".contains(byte))
                || text.contains(['.', ',']) && text.contains("e-");
            crate::number::parse(text, decimal.or(Some(DecimalMark::Point)))
                .ok()
                .filter(|_| spelled && !padded && !(whole && digits.len() > 15))
        };
        match cells().map(|cell| cell.map_or(Some(None), |text| plain(text).map(Some))).collect::<Option<Vec<_>>>() {
            Some(numbers) if cells().flatten().all(|text| text.parse::<i64>().is_ok()) => {
                numbers.into_iter().map(|number| number.map(|number| number as i64)).collect::<Vec<_>>().into()
            }
            Some(numbers) => numbers.into(),
            None => self.clone(),
        }
    }

    pub(crate) fn texts(&self) -> StringArray {
        if let Some(texts) = self.0.as_string_opt::<i32>() {
            return texts.clone();
        }
        let mut texts = StringBuilder::with_capacity(self.rows(), self.rows() * 12);
        if let Some(integers) = kernels::integers(&self.0).filter(|all| all.null_count() == self.0.null_count()) {
            let mut digits = itoa::Buffer::new();
            integers.iter().for_each(|value| texts.append_value(value.map_or("", |value| digits.format(value))));
            return texts.finish();
        }
        // Impala writes text without saying so. Other bytes are spelled in hexadecimal.
        if let Some(Ok(texts)) = self.0.as_binary_opt::<i32>().map(|bytes| StringArray::try_from_binary(bytes.clone()))
        {
            return texts;
        }
        let mut text = String::new();
        let formatter = ArrayFormatter::try_new(&self.0, &FormatOptions::new());
        let floats = self.0.as_primitive_opt::<Float64Type>();
        for row in 0..self.rows() {
            text.clear();
            match (floats, &formatter) {
                _ if self.0.is_null(row) => {}
                (Some(floats), _) => push_number(&mut text, floats.value(row)),
                (None, Ok(formatter)) => text = formatter.value(row).try_to_string().unwrap_or(UNSPELLED.into()),
                (None, Err(_)) => text = UNSPELLED.into(),
            }
            texts.append_value(&text);
        }
        texts.finish()
    }

    /// The cells as text, with `decimal` as the mark of those that are typed as floats.
    pub(crate) fn spelled(&self, decimal: DecimalMark) -> StringArray {
        match self.0.as_primitive_opt::<Float64Type>() {
            Some(floats) if decimal == DecimalMark::Comma => {
                floats.iter().map(|value| value.map(|value| decimal.respell(&format_number(value)))).collect()
            }
            _ => self.texts(),
        }
    }
}

/// Named columns of one length.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub(crate) columns: Vec<(String, Column)>,
}

impl Frame {
    /// The frame with one more column.
    #[must_use]
    pub fn with(mut self, name: &str, column: impl Into<Column>) -> Self {
        self.columns.push((name.to_owned(), column.into()));
        self
    }

    /// The frame with one more column, of text.
    #[must_use]
    pub fn with_texts<T: AsRef<str>>(self, name: &str, texts: impl IntoIterator<Item = T>) -> Self {
        self.with(name, Column::of_texts(texts))
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, column)| column.rows())
    }

    /// The columns, with their names.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &Column)> {
        self.columns.iter().map(|(name, column)| (name.as_str(), column))
    }

    /// Replaces the column of this name, or adds it.
    pub fn set(&mut self, name: &str, column: impl Into<Column>) {
        match self.columns.iter_mut().find(|(own, _)| own == name) {
            Some((_, old)) => *old = column.into(),
            None => self.columns.push((name.to_owned(), column.into())),
        }
    }

    /// The given rows, in the given order.
    #[must_use]
    pub fn take(&self, rows: &[u32]) -> Self {
        Self { columns: self.columns.iter().map(|(name, column)| (name.clone(), column.take(rows))).collect() }
    }

    /// The frame with each column replaced by a function of its name and itself.
    #[must_use]
    pub fn map(&self, change: impl Fn(&str, &Column) -> Column) -> Self {
        Self { columns: self.columns().map(|(name, column)| (name.to_owned(), change(name, column))).collect() }
    }

    /// The frame with each text that a spreadsheet would run as a formula marked as text, its header included.
    #[doc(hidden)]
    #[must_use]
    pub fn for_spreadsheets(&self) -> Self {
        let mark = |text: &str| {
            let is_live = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
            (is_live && !text.trim().replace(',', ".").parse().is_ok_and(f64::is_finite)).then(|| format!("'{text}"))
        };
        let column = |(name, column): (&str, &Column)| (mark(name).unwrap_or(name.into()), column.reworded(mark));
        Self { columns: self.columns().map(column).collect() }
    }

    /// Parts of one table, one below the other.
    #[doc(hidden)]
    pub fn concat(frames: &[Self]) -> Self {
        let frames: Vec<&Self> = frames.iter().filter(|frame| !frame.columns.is_empty()).collect();
        let names = frames.iter().take(1).flat_map(|frame| frame.columns().map(|(name, _)| name.to_owned()));
        let column = |at: usize| Column::concat(&Vec::from_iter(frames.iter().map(|own| own.columns[at].1.clone())));
        Self { columns: names.enumerate().map(|(at, name)| (name, column(at))).collect() }
    }

    /// The frames one below the other. A column that a frame lacks is empty in its rows.
    pub fn stack(frames: &[Self]) -> Self {
        // A header may repeat a name, so a column is known by its name and which of that name it is.
        let mut slots: Vec<(&str, usize)> = Vec::new();
        for frame in frames {
            for (at, (name, _)) in frame.columns().enumerate() {
                let slot = (name, frame.columns().take(at).filter(|(own, _)| own.eq_ignore_ascii_case(name)).count());
                if !slots.iter().any(|known| known.0.eq_ignore_ascii_case(name) && known.1 == slot.1) {
                    slots.push(slot);
                }
            }
        }
        let stacked = |(name, repeat): (&str, usize)| {
            let part =
                |frame: &Self| match frame.columns().filter(|(own, _)| own.eq_ignore_ascii_case(name)).nth(repeat) {
                    Some((_, column)) => column.clone(),
                    None => Column(Arc::new(StringArray::new_null(frame.rows()))),
                };
            (name.to_owned(), Column::concat(&frames.iter().map(part).collect::<Vec<_>>()))
        };
        Self { columns: slots.into_iter().map(stacked).collect() }
    }

    /// Refuses a computed number that is NaN or infinite, which amounts near the largest float cause.
    pub fn ensure_finite(&self) -> Result<()> {
        for (name, column) in self.columns() {
            let floats = column.0.as_primitive_opt::<Float64Type>();
            if floats.is_some_and(|floats| floats.iter().flatten().any(|value| !value.is_finite())) {
                return Err(Error::write(format!("a figure in column {name:?} overflows")));
            }
        }
        Ok(())
    }
}
