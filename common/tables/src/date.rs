//! Dates as people and spreadsheets spell them.

use crate::calendar::Doubts;
use crate::chunk::trim;
use crate::view::Rows;
use crate::{Chunk, Format, Result, Source};
use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Date32Type;
use arrow_schema::DataType;
use chrono::NaiveDate;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Which comes first in a date such as 03/04/2020.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum DateOrder {
    /// The third of April.
    #[serde(rename = "dmy")]
    DayFirst,
    /// The fourth of March.
    #[serde(rename = "mdy")]
    MonthFirst,
}

const NOT_A_DATE: &str = "is not a date";
const UNCOUNTED: &str = "is not a date; if it counts days, set [portfolio] date_origin = 1900, 1904 or 1960";
const AMBIGUOUS: &str = "could have the day or the month first; set [portfolio] date_order = \"dmy\" or \"mdy\"";
const OTHER_ORDER: &str =
    "does not have day and month in the order of date_order, or without that key of the other rows";

/// How each month's name begins, in English, German and French.
const MONTHS: [&[&str]; 12] = [
    &["jan", "jän"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz"],
    &["apr", "avr"],
    &["may", "mai"],
    &["jun", "juin"],
    &["jul", "juil"],
    &["aug", "aoû", "aou"],
    &["sep"],
    &["oct", "okt"],
    &["nov"],
    &["dec", "dez", "déc"],
];

/// What a cell means with the day first, and with the month first.
fn readings(text: &str) -> [Option<NaiveDate>; 2] {
    if let Ok(digits @ 18_000_000.0..100_000_000.0) = fast_float2::parse::<f64, _>(text) {
        let digits = digits as u32;
        let date = NaiveDate::from_ymd_opt(digits as i32 / 10_000, digits / 100 % 100, digits % 100);
        return [date.filter(|_| digits < 23_000_000 || digits == 99_991_231); 2];
    }
    // A time of day follows the last space or T before the first colon.
    let text = text.find(':').map_or(text, |colon| &text[..text[..colon].rfind([' ', 'T']).unwrap_or(0)]);
    let mut parts = text.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty());
    let date = |year: &str, month: &str, day: &str| {
        let year = match (year.len(), year.parse::<i32>().ok()?) {
            (4, year) => year,
            // Excel's rule.
            (2, year) => year + if year < 30 { 2000 } else { 1900 },
            _ => return None,
        };
        let named = || MONTHS.iter().position(|names| names.iter().any(|name| month.to_lowercase().starts_with(name)));
        let month = month.parse().ok().or_else(|| Some(named()? as u32 + 1))?;
        let day = ["st", "nd", "rd", "th", "er"].iter().find_map(|ordinal| day.strip_suffix(ordinal)).unwrap_or(day);
        NaiveDate::from_ymd_opt(year, month, day.parse().ok()?)
    };
    let is_name = |part: &str| part.starts_with(char::is_alphabetic);
    match [parts.next(), parts.next(), parts.next(), parts.next()] {
        [Some(year), Some(month), Some(day), None]
            if year.len() == 4 && !is_name(year) && year.parse::<u16>().is_ok() =>
        {
            [date(year, month, day); 2]
        }
        [Some(month), Some(day), Some(year), None] if is_name(month) => [date(year, month, day); 2],
        [Some(day), Some(month), Some(year), None] if is_name(month) => [date(year, month, day); 2],
        [Some(first), Some(second), Some(year), None] => [date(year, second, first), date(year, first, second)],
        // As SAS writes it: 31DEC2020.
        [Some(word), None, ..] if word.len() == 9 && word.is_ascii() && is_name(&word[2..]) => {
            [date(&word[5..], &word[2..5], &word[..2]); 2]
        }
        _ => [None; 2],
    }
}

fn parse(text: &str, order: Option<DateOrder>) -> std::result::Result<NaiveDate, &'static str> {
    match (readings(text), order) {
        ([None, None], _) if text.parse().is_ok_and(|count: f64| count.abs() < 1e5) => Err(UNCOUNTED),
        ([None, None], _) => Err(if text.is_empty() { "is empty" } else { NOT_A_DATE }),
        ([date, _], Some(DateOrder::DayFirst)) | ([_, date], Some(DateOrder::MonthFirst)) => date.ok_or(OTHER_ORDER),
        // Nobody writes the month first between dots.
        ([Some(date), _], None) if text.split(' ').next().is_some_and(|day| day.contains('.')) => Ok(date),
        ([Some(first), Some(second)], None) if first != second => Err(AMBIGUOUS),
        ([Some(date), _] | [_, Some(date)], None) => Ok(date),
    }
}

impl Chunk {
    /// A column of dates, with `None` for each cell that is at fault.
    pub fn dates(&self, column: usize, order: Option<DateOrder>) -> Vec<Option<NaiveDate>> {
        let (cells, calendar, mut doubts) = (self.column(column), self.origin.calendar, Doubts::default());
        let is_typed = matches!(cells.0.data_type(), DataType::Timestamp(..));
        let mut read = |text: &str| match fast_float2::parse(text).ok().and_then(|count| calendar.day(count)) {
            Some(date) => {
                doubts.latest_count = doubts.latest_count.max(Some(date));
                Ok(date)
            }
            None => {
                doubts.has_evenings |= calendar.is_evening(text, is_typed);
                parse(text, order).map(|date| calendar.local(date, text))
            }
        };
        let settle = |(row, date): (usize, std::result::Result<NaiveDate, &'static str>)| {
            date.inspect_err(|fault| self.fault(row, column, fault)).ok()
        };
        let dates = match cells.0.as_primitive_opt::<Date32Type>() {
            Some(days) => {
                let date = |days: Option<i32>| NaiveDate::from_epoch_days(days.ok_or("is empty")?).ok_or(NOT_A_DATE);
                days.iter().map(date).enumerate().map(settle).collect()
            }
            None => cells.texts().iter().map(|text| read(trim(text.unwrap_or("")))).enumerate().map(settle).collect(),
        };
        self.origin.doubted.add(column, doubts);
        dates
    }

    /// The same, but an empty cell is no fault.
    #[doc(hidden)]
    pub fn optional_dates(&self, column: usize, order: Option<DateOrder>) -> Vec<Option<NaiveDate>> {
        let mut is_filled = vec![true; self.rows];
        let cells = self.column(column);
        if cells.0.data_type() != &DataType::Date32 || cells.0.null_count() > 0 {
            self.keys(column).empty_rows().into_iter().for_each(|row| is_filled[row] = false);
        }
        let filled: Vec<u32> = (0..self.rows as u32).filter(|&row| is_filled[row as usize]).collect();
        let mut dates = self.subset(&filled, |chunk| chunk.dates(column, order)).into_iter();
        is_filled.into_iter().map(|is_filled| if is_filled { dates.next()? } else { None }).collect()
    }
}

impl Source {
    /// The order that most of a column's telling dates have, such as 31/01/2020.
    pub fn date_order(&self, column: usize) -> Result<Option<DateOrder>> {
        match self.origin().prophet.types.get(column).map(|kind| kind.to_lowercase()) {
            Some(kind) if kind.starts_with("dd") => return Ok(Some(DateOrder::DayFirst)),
            Some(kind) if kind.starts_with("dm") => return Ok(Some(DateOrder::MonthFirst)),
            _ => {}
        }
        let votes = || {
            let is_typed = self.origin().format == Format::Parquet
                && self.peek(&[column], |chunk| !is_text(chunk, column))?.unwrap_or(false);
            match &self.voter {
                _ if is_typed => Ok(0),
                Some(voter) if column < self.origin().own => voter(column),
                _ => (0..self.blocks()).into_par_iter().map(|block| self.date_votes(block, column)).sum(),
            }
        };
        Ok(match self.once("date order", column, votes)? {
            0 => None,
            1.. => Some(DateOrder::DayFirst),
            _ => Some(DateOrder::MonthFirst),
        })
    }

    /// How many more of a block's dates need the day first than the month. Rows that are left out count too.
    #[doc(hidden)]
    pub fn date_votes(&self, block: usize, column: usize) -> Result<i64> {
        let votes = |chunk: Chunk| {
            let texts = is_text(&chunk, column).then(|| chunk.column(column).texts());
            let texts = texts.iter().flatten().flatten().map(trim);
            // A date that starts with its year tells nothing.
            let open = texts.filter(|text| !text.bytes().take(4).all(|byte| byte.is_ascii_digit()));
            open.map(readings).map(|[day, month]| i64::from(day.is_some()) - i64::from(month.is_some())).sum::<i64>()
        };
        Ok(self.block(block, Rows::All, &[column])?.into_par_iter().map(votes).sum())
    }

    /// Leaves it to `voter` to add up those votes over any of the file's own columns.
    #[doc(hidden)]
    pub fn vote_by(&mut self, voter: impl Fn(usize) -> Result<i64> + Send + Sync + 'static) {
        self.voter = Some(Box::new(voter));
    }
}

fn is_text(chunk: &Chunk, column: usize) -> bool {
    matches!(chunk.column(column).0.data_type(), DataType::Utf8 | DataType::Binary)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_day() {
        let spellings = "2020-04-03|2020/4/3|20200403|03.04.2020|3. 4. 2020|3-Apr-20|April 3, 2020|3rd April 2020|\
                         03APR2020|3 avr. 2020|2020-04-03T00:00:00Z|2020-04-03 12:00:00|03.04.2020 0:00";
        for text in spellings.split('|') {
            assert_eq!(parse(text, None).map(|date| date.to_string()), Ok("2020-04-03".into()), "{text}");
        }
    }

    #[test]
    fn the_order_of_day_and_month_is_never_guessed() {
        assert_eq!(parse("03/04/2020", None), Err(AMBIGUOUS));
        assert_eq!(parse("4/3/2020 12:00:00 AM", Some(DateOrder::MonthFirst)), parse("2020-04-03", None));
        assert_eq!(parse("13/04/2020", Some(DateOrder::MonthFirst)), Err(OTHER_ORDER));
        assert_eq!(
            ["2005", "2020-02-30", "soon"].map(|text| parse(text, None)),
            [UNCOUNTED, NOT_A_DATE, NOT_A_DATE].map(Err)
        );
    }
}
