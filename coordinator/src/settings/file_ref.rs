//! A file in the run file: a path, or a table with a path and how to read it.

use modelpoint_portfolio::Code;
use modelpoint_tables::{DecimalMark, ReadOptions};
use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self", deny_unknown_fields)]
pub(crate) struct FileRef {
    pub path: String,
    pub sheet: Option<String>,
    pub encoding: Option<String>,
    pub decimal: Option<Decimal>,
    pub header: Option<bool>,
    /// The first and last line of the table, its header included.
    pub lines: Option<[u64; 2]>,
    /// The file's name, or position from 1, for each of ours.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub columns: BTreeMap<String, Code>,
    /// What some columns must hold for a row to be read.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub rows: BTreeMap<String, Code>,
    /// Of several in XTbML: its position from 1, or words of its description.
    pub table: Option<Code>,
    pub unit: Option<Unit>,
    /// What the ages of select rates are, and those of the ultimate ones.
    pub select_by: Option<AgeIndex>,
    pub ultimate_by: Option<AgeIndex>,
    /// Of a curve's rates.
    pub compounding: Option<Compounding>,
    /// Of a mortality table with several calendar years.
    pub year: Option<i32>,
    /// Of a curve, as are the next three.
    pub currency: Option<String>,
    pub country: Option<String>,
    pub volatility_adjustment: Option<Adjustment>,
    /// The term that a row numbered 0 stands for: 0 or 1.
    pub first_term: Option<u8>,
}

/// A curve's volatility adjustment.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected true or false for EIOPA's workbook, or else a rate such as 0.0014")]
pub(crate) enum Adjustment {
    /// Whether to read the sheet of EIOPA's workbook that has it.
    Sheet(bool),
    /// The one that a table's rates include.
    Included(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Decimal {
    #[serde(rename = ".")]
    Point,
    #[serde(rename = ",")]
    Comma,
}

words! {
    Unit { Decimal, Percent, PerMille, BasisPoints, #[serde(rename = "per_100000")] Per100000 }
    AgeIndex { AttainedAge, IssueAge }
    Compounding { Annual, Continuous }
}

impl Unit {
    /// What a cell is divided by.
    pub fn per(self) -> f64 {
        [1.0, 100.0, 1000.0, 10_000.0, 100_000.0][self as usize]
    }
}

impl FileRef {
    /// What a cell that holds a rate is divided by.
    pub fn per(&self) -> f64 {
        self.unit.unwrap_or_default().per()
    }

    /// Refuses any key of one kind of table but the `known`, since it would do nothing.
    pub fn ensure_only(&self, known: &[&str]) -> Result<(), String> {
        let keys = [
            ("table", self.table.is_some()),
            ("unit", self.unit.is_some()),
            ("select_by", self.select_by.is_some()),
            ("ultimate_by", self.ultimate_by.is_some()),
            ("compounding", self.compounding.is_some()),
            ("first_term", self.first_term.is_some()),
        ];
        let idle = keys.into_iter().find(|(key, is_set)| *is_set && !known.contains(key));
        idle.map_or(Ok(()), |(key, _)| Err(format!("the key {key:?} means nothing for this kind of file")))
    }

    pub fn new(path: &str) -> Self {
        Self { path: path.to_owned(), ..Self::default() }
    }

    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.headerless = self.header == Some(false);
        options.lines = self.lines;
        options.sheet = self.sheet.clone();
        options.encoding = self.encoding.clone();
        options.decimal = self.decimal.map(|decimal| match decimal {
            Decimal::Point => DecimalMark::Point,
            Decimal::Comma => DecimalMark::Comma,
        });
        options
    }
}

impl Serialize for FileRef {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if *self == Self::new(&self.path) { self.path.serialize(serializer) } else { Self::serialize(self, serializer) }
    }
}

impl<'de> Deserialize<'de> for FileRef {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct PathOrTable;

        impl<'de> Visitor<'de> for PathOrTable {
            type Value = FileRef;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("a path, or a table with a path")
            }

            fn visit_str<E>(self, path: &str) -> Result<FileRef, E> {
                Ok(FileRef::new(path))
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<FileRef, A::Error> {
                FileRef::deserialize(MapAccessDeserializer::new(map))
            }
        }

        deserializer.deserialize_any(PathOrTable)
    }
}
