//! The run file's keys. docs/run-file.md describes each.

/// Enums whose variants are the run file's words.
macro_rules! words {
    ($($name:ident { $($(#[$mark:meta])* $variant:ident),* })*) => {
        $(#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub(crate) enum $name {
            #[default]
            $($(#[$mark])* $variant),*
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                self.serialize(f)
            }
        })*
    };
}

mod compress;
mod economy;
mod file_ref;
mod layers;
mod parse;
mod tolerance;

pub(crate) use compress::*;
pub(crate) use economy::*;
pub(crate) use file_ref::FileRef;
pub(crate) use layers::merge;
pub(crate) use parse::{parse, unknown};
pub(crate) use tolerance::Tolerance;

use crate::{Error, Result};
use chrono::NaiveDate;
use file_ref::Decimal;
use modelpoint_portfolio::{COLUMNS, Conventions, PremiumPeriod, SexCodes};
use modelpoint_tables::DateOrder;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::collections::BTreeMap;

/// The newest run-file format that this release reads.
const FORMAT_VERSION: u32 = 1;

/// The keys at the top of a run file.
const SECTIONS: &[&str] = &[
    "format_version",
    "seed",
    "valuation_date",
    "portfolio",
    "products",
    "economy",
    "stresses",
    "results",
    "compress",
    "solvency2",
];

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    #[serde(default = "one")]
    pub format_version: u32,
    #[serde(default = "one")]
    pub seed: u64,
    #[serde(default, deserialize_with = "parse::date")]
    pub valuation_date: Option<NaiveDate>,
    /// Only `scenarios` does without it.
    #[serde(default)]
    pub portfolio: PortfolioSettings,
    /// Each is read by its own model, once its files are in place.
    #[serde(default)]
    pub products: Map<String, Value>,
    pub economy: Option<EconomySettings>,
    /// Each is a name, a use, and the keys of a stress.
    #[serde(default)]
    pub stresses: Vec<Map<String, Value>>,
    #[serde(default)]
    pub results: Vec<ResultSettings>,
    #[serde(default)]
    pub compress: CompressSettings,
    /// Laid over the regulation's parameters.
    pub solvency2: Option<Map<String, Value>>,
}

fn one<T: From<u8>>() -> T {
    T::from(1)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PortfolioSettings {
    pub path: String,
    #[serde(default = "policy_id")]
    pub id: String,
    pub product: Option<String>,
    #[serde(default, deserialize_with = "parse::one_or_many")]
    pub segment_by: Vec<String>,
    #[serde(default)]
    pub columns: BTreeMap<String, String>,
    pub sex: Option<SexCodes>,
    pub date_order: Option<DateOrder>,
    pub premium_per: Option<PremiumPeriod>,
    #[serde(default)]
    pub product_from_file: bool,
    #[serde(default)]
    pub bad_rows: BadRows,
    pub sheet: Option<String>,
    pub encoding: Option<String>,
    pub decimal: Option<Decimal>,
}

words! {
    BadRows { Stop, SetAside }
}

pub(crate) const DEFAULT_ID: &str = "policy_id";

fn policy_id() -> String {
    DEFAULT_ID.into()
}

/// Whether model points may be fitted to a stress or a result set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Use {
    Calibrate,
    #[default]
    Validate,
}

impl Use {
    pub fn name(self) -> &'static str {
        match self {
            Self::Calibrate => "calibrate",
            Self::Validate => "validate",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ResultSettings {
    pub name: String,
    #[serde(deserialize_with = "parse::one_or_many")]
    pub files: Vec<FileRef>,
    #[serde(rename = "use")]
    pub purpose: Use,
    /// The files' id column, if it is not named as in the portfolio.
    pub id: Option<String>,
    pub columns: Option<Vec<String>>,
    /// The column of times, which makes the files long.
    pub time: Option<String>,
}

impl Settings {
    /// Reads merged settings, and checks what needs no file.
    pub fn new(merged: Value) -> Result<Self> {
        if let Some(version) = merged["format_version"].as_u64().filter(|&version| version != u64::from(FORMAT_VERSION))
        {
            return Err(Error::at(
                "format_version",
                format!("this release reads version {FORMAT_VERSION}, not {version}"),
            ));
        }
        let mut settings: Self = parse(merged, "")?;
        if settings.portfolio.product_from_file {
            settings.portfolio.product.get_or_insert("product_file".into());
        }
        if let Some(key) = settings.portfolio.columns.keys().find(|key| !COLUMNS.contains(&key.as_str())) {
            return Err(Error::at("portfolio.columns", unknown("key", key, COLUMNS.iter().copied())));
        }
        let fault = match (settings.products.len(), &settings.economy) {
            (0, _) if settings.results.is_empty() && !settings.portfolio.path.is_empty() => {
                "it needs a [products.NAME] to project, or [[results]] to import"
            }
            (0, _) if !settings.stresses.is_empty() => "[[stresses]] need a [products.NAME] to project",
            (1.., None) => "[products] need an [economy], such as rate = 0.03",
            (2.., _) if settings.portfolio.product.is_none() => {
                "with several products, [portfolio] product must name the column that tells them apart"
            }
            _ => return Ok(settings),
        };
        Err(Error::Input(fault.into()))
    }

    pub fn conventions(&self) -> Conventions {
        let mut conventions = Conventions::default();
        conventions.columns = self.portfolio.columns.clone();
        conventions.sex = self.portfolio.sex.clone();
        conventions.premium_per = self.portfolio.premium_per;
        conventions.valuation_date = self.valuation_date;
        conventions.date_order = self.portfolio.date_order;
        conventions
    }
}

impl PortfolioSettings {
    pub fn file(&self) -> FileRef {
        FileRef {
            sheet: self.sheet.clone(),
            encoding: self.encoding.clone(),
            decimal: self.decimal,
            ..FileRef::new(&self.path)
        }
    }
}
