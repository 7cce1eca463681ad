//! What opening a file found out, so that another process can read any part of it without the rest.

use crate::calendar::Calendar;
use crate::formats::delimited::Delimited;
use crate::formats::{self, Body, Fetch, Outline};
use crate::source::Findings;
use crate::{DecimalMark, Error, Format, Origin, ReadOptions, Result, Source};
use serde::{Deserialize, Serialize};

/// A table without its rows, and without what was added to it.
#[derive(Serialize, Deserialize)]
pub struct Sketch {
    name: String,
    columns: Vec<String>,
    captions: Vec<String>,
    has_decimal_commas: Option<bool>,
    date_origin: Option<i32>,
    time_zone: Option<String>,
    start: u64,
    outline: Outline,
    findings: Findings,
}

impl Source {
    /// `None` unless it is Parquet, or delimited text that needed no converting.
    #[doc(hidden)]
    pub fn sketch(&self) -> Option<Sketch> {
        let origin = self.origin();
        Some(Sketch {
            start: origin.stored_at?,
            outline: self.body.outline()?,
            name: origin.name.clone(),
            columns: origin.own_columns().to_vec(),
            captions: origin.captions.clone(),
            has_decimal_commas: origin.decimal.map(|mark| mark == DecimalMark::Comma),
            date_origin: origin.calendar.origin(),
            time_zone: origin.calendar.zone().map(String::from),
            findings: self.findings().clone(),
        })
    }
}

impl Sketch {
    /// The same table, from a file of `size` bytes.
    pub fn open(&self, size: u64, fetch: Box<Fetch>) -> Result<Source> {
        let (fault, start) = (|cause| Error::file(&self.name, cause), self.start);
        let (format, body): (_, Box<dyn Body>) = match &self.outline {
            Outline::Parquet => {
                let opened = formats::parquet::open_rows(&self.name, size, fetch, 0..u64::MAX, &ReadOptions::default());
                (Format::Parquet, opened.map_err(fault)?.body)
            }
            Outline::Delimited { delimiter, spans } => {
                let text = Box::new(move |range: std::ops::Range<u64>| fetch(start + range.start..start + range.end));
                (Format::Csv, Box::new(Delimited { text, delimiter: *delimiter, spans: spans.clone() }))
            }
        };
        let decimal = self.has_decimal_commas.map(|has| if has { DecimalMark::Comma } else { DecimalMark::Point });
        let mut origin = Origin::new(&self.name, format, self.columns.clone(), decimal);
        origin.calendar = Calendar::new(self.date_origin, self.time_zone.as_deref()).map_err(fault)?;
        origin.captions.clone_from(&self.captions);
        let source = Source::of(origin, body.into(), Vec::new());
        source.findings().clone_from(&self.findings);
        Ok(source)
    }
}
