//! The keys of `[portfolio]`.

use super::file_ref::{Decimal, FileRef};
use super::parse::one_or_many;
use crate::{Error, Result};
use modelpoint_portfolio::{AgeBasis, PremiumPeriod, SexCodes};
use modelpoint_reading::files::DEFAULT_ID;
use modelpoint_tables::{Calendar, DateOrder, ReadOptions};
use serde::{Deserialize, Serialize, Serializer};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PortfolioSettings {
    pub path: String,
    #[serde(default)]
    pub id: Id,
    pub product: Option<String>,
    #[serde(default, deserialize_with = "one_or_many")]
    pub segment_by: Vec<String>,
    /// Whether Prophet's `SPCODE` splits segments too. A record without this key is of a run in which it did not.
    pub segment_by_spcode: Option<bool>,
    #[serde(default)]
    pub columns: BTreeMap<String, String>,
    /// An expression that is true of the rows that count.
    #[serde(rename = "where")]
    pub filter: Option<String>,
    /// An expression for each further column.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub derive: BTreeMap<String, String>,
    /// Whether a file that ends in `weight` and `members` is one of model points.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holds_points: Option<bool>,
    pub currency: Option<Currency>,
    pub age_basis: Option<AgeBasis>,
    pub sex: Option<SexCodes>,
    pub date_order: Option<DateOrder>,
    pub date_origin: Option<i32>,
    pub time_zone: Option<String>,
    pub premium_per: Option<PremiumPeriod>,
    #[serde(default)]
    pub product_from_file: bool,
    #[serde(default)]
    pub bad_rows: BadRows,
    pub sheet: Option<String>,
    pub lines: Option<[u64; 2]>,
    pub encoding: Option<String>,
    pub decimal: Option<Decimal>,
}

words! {
    BadRows { Stop, SetAside }
}

/// The columns that name a policy together.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) struct Id(#[serde(deserialize_with = "one_or_many")] pub Vec<String>);

impl Default for Id {
    fn default() -> Self {
        Self(vec![DEFAULT_ID.into()])
    }
}

impl Serialize for Id {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        if let [only] = &self.0[..] { only.serialize(serializer) } else { self.0.serialize(serializer) }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Currency {
    pub column: String,
    /// What one unit of each is worth in the currency of the totals.
    pub rates: BTreeMap<String, f64>,
}

impl PortfolioSettings {
    /// Checks what needs no file.
    pub(super) fn check(&self) -> Result<()> {
        let mut rates = self.currency.iter().flat_map(|currency| &currency.rates);
        if let Some((name, _)) = rates.find(|(_, rate)| !(1e-12..=1e12).contains(*rate)) {
            return Err(Error::at(
                format!("portfolio.currency.rates.{name}"),
                "a rate of exchange is from 1e-12 to 1e12",
            ));
        }
        if self.id.0.is_empty() {
            return Err(Error::at("portfolio.id", "name one column at least"));
        }
        self.options().map(drop)
    }

    pub fn options(&self) -> Result<ReadOptions> {
        let (sheet, encoding) = (self.sheet.clone(), self.encoding.clone());
        let mut options =
            FileRef { sheet, encoding, decimal: self.decimal, lines: self.lines, ..FileRef::default() }.options();
        options.calendar = Calendar::new(self.date_origin, self.time_zone.as_deref())
            .map_err(|cause| Error::at("portfolio", cause))?;
        Ok(options)
    }
}
