//! A model bound to what a run gives it.

use crate::formulas::Formulas;
use crate::model::Model;
use crate::table::{Cells, Table};
use crate::vocabulary::Vocabulary;
use serde::{Deserialize, Serialize};

/// A scenario series, by the model's own periods.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SeriesValues {
    /// The period of each path's first value.
    pub first_period: usize,
    /// The last path is the certainty-equivalent one.
    pub by_path: Vec<Vec<f64>>,
    /// Whether they are returns that rise and fall with a stress on the interest rates.
    #[serde(default)]
    pub earns_the_rate: bool,
}

/// What a run gives a model, in the order of its [`Declared`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Data {
    /// The value of each assumption.
    pub assumptions: Vec<f64>,
    /// Each table's keys and then its columns.
    pub tables: Vec<Vec<Cells>>,
    /// Each scenario series.
    pub series: Vec<SeriesValues>,
    /// As yyyymmdd.
    pub valuation_date: Option<u32>,
    /// The [texts](crate::Product::texts) of a product whose policies this one is to read too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub texts: Option<Vec<String>>,
}

#[derive(Debug)]
pub(crate) struct Bound {
    pub model: Model,
    pub data: Data,
    pub tables: Vec<Table>,
    pub vocabulary: Vocabulary,
    /// The code of each of the model's texts.
    pub texts: Vec<f64>,
}

impl Bound {
    pub fn formulas(&self) -> &Formulas {
        &self.model.formulas
    }
}
