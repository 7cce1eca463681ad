//! The keys at the top of a run file, and those of `[[results]]`.

use super::compress::CompressSettings;
use super::economy::EconomySettings;
use super::file_ref::FileRef;
use super::methods::Methods;
use super::parse::{date, one_or_many, parse};
use super::portfolio::{Id, PortfolioSettings};
use crate::{Error, Result};
use chrono::NaiveDate;
use modelpoint_portfolio::Conventions;
use modelpoint_reading::files::Overlay;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// The newest run-file format that this release reads.
const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    #[serde(default = "one")]
    pub format_version: u32,
    #[serde(default = "one")]
    pub seed: u64,
    #[serde(default, deserialize_with = "date")]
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
    /// Each has a row for each path, in place of each policy.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub path_results: Vec<ResultSettings>,
    #[serde(default)]
    pub compress: CompressSettings,
    /// Laid over the regulation's parameters.
    pub solvency2: Option<Map<String, Value>>,
    /// It is no key of the run file.
    #[serde(skip)]
    pub methods: Methods,
}

fn one<T: From<u8>>() -> T {
    T::from(1)
}

/// `materiality` may stand in the table of tolerances too, where all else is a share.
fn lift_materiality(merged: &mut Value) -> Result<()> {
    let tolerances = merged.pointer_mut("/compress/tolerance").and_then(Value::as_object_mut);
    let Some(amount) = tolerances.and_then(|tolerances| tolerances.shift_remove("materiality")) else { return Ok(()) };
    if merged["compress"].get("materiality").is_some() {
        return Err(Error::at("compress", "give materiality either in tolerance or beside it"));
    }
    merged["compress"]["materiality"] = amount;
    Ok(())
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
    #[serde(deserialize_with = "one_or_many")]
    pub files: Vec<FileRef>,
    #[serde(rename = "use")]
    pub purpose: Use,
    /// The files' id, if it is not named as in the portfolio.
    pub id: Option<Id>,
    pub columns: Option<Vec<String>>,
    /// The column of times, which makes the files long.
    pub time: Option<String>,
}

impl Settings {
    /// Reads merged settings, and checks what needs no file.
    pub fn new(mut merged: Value) -> Result<Self> {
        if let Some(version) = merged["format_version"].as_u64().filter(|&version| version != u64::from(FORMAT_VERSION))
        {
            return Err(Error::at(
                "format_version",
                format!("this release reads version {FORMAT_VERSION}, not {version}"),
            ));
        }
        lift_materiality(&mut merged)?;
        let mut settings: Self = parse(merged, "")?;
        settings.portfolio.check()?;
        if settings.portfolio.product_from_file {
            settings.portfolio.product.get_or_insert("product_file".into());
        }
        let fault = match (settings.products.len(), &settings.economy) {
            (0, _) if settings.results.is_empty() && !settings.portfolio.path.is_empty() => {
                "it needs a [products.NAME] to project, or [[results]] to import"
            }
            (0, _) if !settings.stresses.is_empty() => "[[stresses]] need a [products.NAME] to project",
            _ if settings.compress.keep_paths.and(settings.compress.validation_paths).is_some() => {
                "[compress] keep_paths is tested against all paths, so leave validation_paths out"
            }
            (1.., None) => "[products] need an [economy], such as rate = 0.03",
            (2.., _) if settings.portfolio.product.is_none() => {
                "with several products, [portfolio] product must name the column that tells them apart"
            }
            _ => return Ok(settings),
        };
        Err(Error::Input(fault.into()))
    }

    /// What the run file lays over each of the portfolio's files.
    pub fn overlay(&self, conventions: Conventions, is_points: bool) -> Overlay {
        let PortfolioSettings { id, product, product_from_file, derive, filter, age_basis, holds_points, .. } =
            self.portfolio.clone();
        Overlay {
            conventions,
            id: id.0,
            product_from_file: product.filter(|_| product_from_file),
            derive,
            filter,
            age_basis,
            holds_points,
            is_points,
        }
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
