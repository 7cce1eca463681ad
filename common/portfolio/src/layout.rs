//! Which column of a file holds what.

use crate::SexCodes;
use modelpoint_actuarial::Product;
use modelpoint_tables::{Result, Source};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Our names for the columns that a model may read.
pub const COLUMNS: &[&str] =
    &["age_at_entry", "duration_mth", "policy_count", "policy_term", "premium", "sex", "sum_assured"];

/// What the run file says about a portfolio's columns.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Conventions {
    /// Their name for each of our [`COLUMNS`], where it differs.
    pub columns: BTreeMap<String, String>,
    /// Their codes for the sexes, where the usual spellings do not do.
    pub sex: Option<SexCodes>,
}

impl Conventions {
    /// Their name for one of ours. Any other name is already theirs.
    pub fn their<'a>(&'a self, ours: &'a str) -> &'a str {
        self.columns.get(ours).map_or(ours, String::as_str)
    }

    /// A column that may be absent, unless the run file names it.
    pub fn find(&self, source: &Source, ours: &str) -> Result<Option<usize>> {
        match self.columns.get(ours) {
            Some(theirs) => source.require(theirs).map(Some),
            None => source.find(ours),
        }
    }

    fn require(&self, source: &Source, ours: &str) -> Result<usize> {
        let advice =
            || format!("{} If it has another name, add {ours} = \"...\" to [portfolio.columns].", source.missing(ours));
        self.find(source, ours)?.ok_or_else(|| source.error(advice()))
    }
}

/// The positions, in one file, of the columns that one product reads.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub(crate) id: usize,
    pub(crate) count: Option<usize>,
    pub(crate) model: Option<ModelColumns>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ModelColumns {
    pub age_at_entry: usize,
    pub duration: usize,
    pub policy_term: Option<usize>,
    pub sex: Option<(usize, Option<SexCodes>)>,
    /// In the model's order. `None` is a premium that comes from the product's rates.
    pub amounts: Vec<Option<usize>>,
}

impl Layout {
    /// Finds the columns. Without a product, only the id and the policy count are read.
    pub fn new(source: &Source, conventions: &Conventions, id: &str, product: Option<&Product>) -> Result<Self> {
        Ok(Self {
            id: source.require(id)?,
            count: conventions.find(source, "policy_count")?,
            model: product.map(|product| ModelColumns::new(source, conventions, product)).transpose()?,
        })
    }

    /// The columns that it reads.
    pub fn columns(&self) -> Vec<usize> {
        let mut columns = vec![Some(self.id), self.count];
        if let Some(model) = &self.model {
            let sex = model.sex.as_ref().map(|(column, _)| *column);
            columns.extend([Some(model.age_at_entry), Some(model.duration), model.policy_term, sex]);
            columns.extend(&model.amounts);
        }
        columns.into_iter().flatten().collect()
    }
}

impl ModelColumns {
    fn new(source: &Source, conventions: &Conventions, product: &Product) -> Result<Self> {
        let (model, require) = (product.model(), |ours| conventions.require(source, ours));
        let shape = model.shape();
        let amount = |&ours: &&'static str| match (ours, product) {
            ("premium", Product::Term(term)) if term.premium_rates.is_some() => conventions.find(source, ours),
            _ => require(ours).map(Some),
        };
        let by_sex = model.mortality().tables.len() > 1;
        Ok(Self {
            age_at_entry: require("age_at_entry")?,
            duration: require("duration_mth")?,
            policy_term: match shape.horizon {
                Some(_) => conventions.find(source, "policy_term")?,
                None => Some(require("policy_term")?),
            },
            sex: by_sex.then(|| require("sex").map(|column| (column, conventions.sex.clone()))).transpose()?,
            amounts: shape.amounts.iter().map(amount).collect::<Result<_>>()?,
        })
    }
}
