//! Which column of a file holds what.

use crate::SexCodes;
use crate::exits::ExitColumns;
use crate::formulas::FormulaColumns;
use crate::sex_spellings::SexSpellings;
use chrono::NaiveDate;
use modelpoint_actuarial::Product;
use modelpoint_tables::{Chunk, DateOrder, Error, Result, Source, loose};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Our names for the columns that a model may read.
pub const COLUMNS: &[&str] = &[
    "age_at_entry",
    "attained_age",
    "birth_date",
    "duration_mth",
    "duration_years",
    "fund_value",
    "issue_date",
    "maturity_date",
    "policy_count",
    "policy_term",
    "premium",
    "premium_term",
    "sex",
    "sum_assured",
    "surrender_value",
];

/// Prophet's usual names for some of them, which are found without being asked for.
pub const PROPHET_NAMES: [(&str, &str); 4] = [
    ("duration_mth", "DURATIONIF_M"),
    ("policy_count", "INIT_POLS_IF"),
    ("policy_term", "POL_TERM_Y"),
    ("premium", "ANNUAL_PREM"),
];

/// The period that a term policy's premium is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PremiumPeriod {
    /// The default.
    Month,
    /// The default for a column named `ANNUAL_PREM`.
    Year,
}

/// What the run file says about a portfolio's columns.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Conventions {
    /// Their name for each of our [`COLUMNS`], where it differs.
    pub columns: BTreeMap<String, String>,
    /// Their codes for the sexes, where the usual spellings do not do.
    pub sex: Option<SexCodes>,
    /// The day from which durations are counted back to issue dates.
    pub valuation_date: Option<NaiveDate>,
    /// How to read a date such as 03/04/2020, where the file does not show it.
    pub date_order: Option<DateOrder>,
    /// What the premium of a term policy is for.
    pub premium_per: Option<PremiumPeriod>,
    /// What the product's mortality depends on besides the sex, if anything.
    #[doc(hidden)]
    pub classes: Option<Classes>,
}

/// The values of a column that have mortality tables of their own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Classes {
    /// The portfolio's column.
    pub column: String,
    /// In the order of the tables.
    pub values: Vec<String>,
}

impl Conventions {
    /// A column that may be absent, unless the run file names it.
    pub fn find(&self, source: &Source, ours: &str) -> Result<Option<usize>> {
        match self.columns.get(ours) {
            _ if source.aliased(ours).is_some() => source.find(ours),
            Some(theirs) => source.require(theirs).map(Some),
            None => source.find_any(&[
                ours,
                PROPHET_NAMES.iter().find(|(own, _)| *own == ours).map_or(ours, |(_, theirs)| theirs),
            ]),
        }
    }

    /// What a monthly model's premium is multiplied by in the file.
    pub(crate) fn premiums_per_cell(&self, source: &Source) -> Result<f64> {
        let annual =
            self.find(source, "premium")?.is_some_and(|column| loose(&source.origin().columns[column]) == "annualprem");
        Ok(if self.premium_per.map_or(annual, |period| period == PremiumPeriod::Year) { 12.0 } else { 1.0 })
    }

    /// The order of day and month in a column: the run file's, or else what its dates show.
    pub(crate) fn order_of(&self, source: &Source, column: usize) -> Result<Option<DateOrder>> {
        self.date_order.map_or_else(|| source.date_order(column), |order| Ok(Some(order)))
    }

    pub(crate) fn require(&self, source: &Source, ours: &str) -> Result<usize> {
        self.find(source, ours)?.ok_or_else(|| Self::missing(source, ours))
    }

    pub(crate) fn missing(source: &Source, ours: &str) -> Error {
        source.error(format!(
            "{} If it has another name, add {ours} = \"...\" to [portfolio.columns].",
            source.missing(ours)
        ))
    }

    /// The column of issue dates and the valuation date, if durations come from those.
    pub(crate) fn issue_dates(&self, source: &Source) -> Result<Option<(usize, NaiveDate)>> {
        // A column that the run file names wins over one that is merely there.
        let named = |ours: &str| self.columns.contains_key(ours) || source.aliased(ours).is_some();
        let by_date = !named("duration_mth") && (named("issue_date") || self.find(source, "duration_mth")?.is_none());
        let undated = || source.error("durations from issue dates need a valuation_date at the top of the run file");
        let column = self.find(source, "issue_date")?.filter(|_| by_date);
        column.map(|column| Ok((column, self.valuation_date.ok_or_else(undated)?))).transpose()
    }
}

/// The positions, in one file, of the columns that one product reads.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub(crate) id: usize,
    pub(crate) count: Option<usize>,
    pub(crate) model: Option<ModelColumns>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) formulas: Option<FormulaColumns>,
    /// By position among the columns of the formulas.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) sex_spellings: BTreeMap<usize, SexSpellings>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ModelColumns {
    pub age_at_entry: usize,
    pub duration: usize,
    /// Present if that column holds issue dates: the valuation date, and how to read them.
    pub dated: Option<(NaiveDate, Option<DateOrder>)>,
    pub policy_term: Option<usize>,
    pub sex: Option<(usize, Option<SexCodes>)>,
    /// In the model's order. `None` is a premium that comes from the product's rates.
    pub amounts: Vec<Option<usize>>,
    pub exits: Option<ExitColumns>,
    pub premiums_per_cell: f64,
    /// Present under generational tables, which need years of birth.
    pub valuation_date: Option<NaiveDate>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub premium_term: Option<usize>,
    /// The column that picks the mortality table, and its values in their order.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub class: Option<(usize, Vec<String>)>,
}

impl Layout {
    /// Finds the columns. Without a product, only the id and the policy count are read.
    pub fn new(source: &Source, conventions: &Conventions, id: &str, product: Option<&Product>) -> Result<Self> {
        let (built_in, formulas) =
            (product.filter(|product| product.built_in().is_some()), product.and_then(Product::formulas));
        Ok(Self {
            id: source.require(id)?,
            count: conventions.find(source, "policy_count")?,
            model: built_in.map(|product| ModelColumns::new(source, conventions, product)).transpose()?,
            formulas: formulas.map(|product| FormulaColumns::new(source, conventions, product)).transpose()?,
            sex_spellings: formulas.map(SexSpellings::of_product).unwrap_or_default(),
        })
    }

    /// The order of day and month that was stated or found.
    pub fn date_order(&self) -> Option<DateOrder> {
        self.formulas.as_ref().map_or_else(|| self.model.as_ref()?.dated?.1, FormulaColumns::date_order)
    }

    /// The column of issue dates, if durations come from those.
    #[doc(hidden)]
    pub fn issue_dates(&self) -> Option<usize> {
        let built_in = self.model.as_ref().and_then(|model| model.dated.map(|_| model.duration));
        built_in.or_else(|| self.formulas.as_ref()?.issue_dates())
    }

    /// The first `most` values of each column that formulas read as text, by its position among their columns.
    #[doc(hidden)]
    pub fn texts(&self, chunk: &Chunk, most: usize) -> BTreeMap<usize, Vec<String>> {
        self.formulas.as_ref().map(|columns| columns.texts(chunk, most)).unwrap_or_default()
    }

    /// The columns that it reads.
    pub fn columns(&self) -> Vec<usize> {
        let mut columns = vec![Some(self.id), self.count];
        if let Some(model) = &self.model {
            let sex = model.sex.as_ref().map(|(column, _)| *column);
            columns.extend([Some(model.age_at_entry), Some(model.duration), model.policy_term, sex]);
            columns.extend([model.premium_term, model.class.as_ref().map(|(column, _)| *column)]);
            columns.extend(model.amounts.iter().chain(model.exits.iter().flat_map(|exits| &exits.0)));
        }
        columns.extend(self.formulas.iter().flat_map(|own| &own.0).map(|(_, column)| Some(*column)));
        columns.into_iter().flatten().collect()
    }
}

impl ModelColumns {
    fn new(source: &Source, conventions: &Conventions, product: &Product) -> Result<Self> {
        let (model, require) = (product.model(), |ours| conventions.require(source, ours));
        let (shape, mortality) = (model.shape(), model.mortality());
        // Each class has a table for each sex, whether or not they differ.
        let by_sex = mortality.by_sex()
            && (mortality.classes() == 1 || mortality.sexes_differ() || conventions.find(source, "sex")?.is_some());
        let class = |Classes { column, values }: &Classes| {
            let found = conventions.find(source, column)?.ok_or_else(|| source.error(source.missing(column)));
            Ok((found.map_err(|error| error.adding("The mortality depends on it."))?, values.clone()))
        };
        let amount = |&ours: &&'static str| match (ours, product) {
            ("premium", Product::Term(term)) if term.premium_rates.is_some() => conventions.find(source, ours),
            _ => require(ours).map(Some),
        };
        let needed = shape.amounts.iter().copied().filter(|ours| amount(ours).is_err());
        let needed = needed
            .chain(["age_at_entry"])
            .chain(shape.horizon.is_none().then_some("policy_term"))
            .chain(by_sex.then_some("sex"));
        let absent: Vec<&str> = needed.filter(|ours| require(ours).is_err()).collect();
        if let [first, others @ ..] = &absent[..]
            && let (Err(error), 1..) = (require(first), others.len())
        {
            return Err(error.adding(&format!("These are missing too: {}.", others.join(", "))));
        }
        let (duration, dated) = match conventions.issue_dates(source)? {
            Some((column, today)) => (column, Some((today, conventions.order_of(source, column)?))),
            None => (require("duration_mth")?, None),
        };
        Ok(Self {
            age_at_entry: require("age_at_entry")?,
            duration,
            dated,
            policy_term: match shape.horizon {
                Some(_) => conventions.find(source, "policy_term")?,
                None => Some(require("policy_term")?),
            },
            sex: by_sex.then(|| require("sex").map(|column| (column, conventions.sex.clone()))).transpose()?,
            premiums_per_cell: if shape.monthly { conventions.premiums_per_cell(source)? } else { 1.0 },
            valuation_date: model
                .mortality()
                .generations
                .map(|_| {
                    conventions.valuation_date.ok_or_else(|| {
                        source.error("generational mortality needs a valuation_date at the top of the run file")
                    })
                })
                .transpose()?,
            premium_term: matches!(product, Product::Term(_))
                .then(|| conventions.find(source, "premium_term"))
                .transpose()?
                .flatten(),
            class: conventions.classes.as_ref().map(class).transpose()?,
            exits: shape.horizon.map(|years| ExitColumns::find(source, years as usize)).transpose()?.flatten(),
            amounts: shape.amounts.iter().map(amount).collect::<Result<_>>()?,
        })
    }
}
