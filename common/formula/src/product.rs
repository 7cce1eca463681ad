//! A model with its assumptions, tables and scenario series.

use crate::bound::{Bound, Data, SeriesValues};
use crate::compile::{Program, Wanted, compile};
use crate::declared::{Declared, Role};
use crate::fault::{Error, SourceFile};
use crate::formulas::{Expr, PERIODS};
use crate::model::Model;
use crate::operation::{NO_TEXT, Unary};
use crate::scenario::Stress;
use crate::table::{Cells, Table};
use crate::text_groups::{TableColumn, TextGroup};
use crate::vocabulary::Vocabulary;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BTreeSet;
use std::sync::Arc;

/// All that a projection needs besides policies and a scenario. It travels as its source and its data.
#[derive(Clone, Debug)]
pub struct Product {
    pub(crate) bound: Arc<Bound>,
    /// Gives the periods, and which rows have their anniversaries together.
    pub(crate) dealing: Arc<Program>,
    /// Gives the periods and the requirements.
    pub(crate) screening: Arc<Program>,
}

impl Product {
    /// Joins a model and its data, and compiles it once to see that it stays within the limits.
    pub fn new(model: Model, data: Data) -> Result<Self, Error> {
        let declared = model.declared();
        let paths = data.series.first().map_or(2, |series| series.by_path.len());
        let fits = data.assumptions.len() == declared.assumptions.len()
            && data.tables.len() == declared.tables.len()
            && data.series.len() == declared.series.len()
            && data.series.iter().all(|series| series.by_path.len() == paths && paths > 1)
            && (data.valuation_date.is_some() || !declared.is_dated);
        if !fits {
            return Err(Error("the data is not what the model declares".into()));
        }
        let mut vocabulary = data.texts.as_deref().map(Vocabulary::closed).unwrap_or_default();
        let tables =
            declared.tables.iter().zip(&data.tables).map(|(layout, own)| Table::new(layout, own, &mut vocabulary));
        let tables = tables.collect::<Result<_, _>>()?;
        let texts = model.formulas.texts.iter().map(|text| vocabulary.learn(text).max(NO_TEXT)).collect();
        let bound = Bound { model, data, tables, vocabulary, texts };

        let (formulas, base) = (bound.formulas(), Stress::default());
        let program =
            |outputs: Vec<usize>, deals| compile(&bound, &base, &Wanted { outputs, deals, ..Wanted::default() });
        let dealing = program(formulas.figures.iter().copied().chain([formulas.surrender_value]).collect(), true)?;
        let screening = program([PERIODS].into_iter().chain(formulas.requirements.iter().copied()).collect(), false)?;
        Ok(Self { bound: Arc::new(bound), dealing: Arc::new(dealing), screening: Arc::new(screening) })
    }

    /// What its model needs and gives.
    pub fn declared(&self) -> &Declared {
        self.bound.model.declared()
    }

    /// The number that stands for a text in a policy's cells.
    pub fn code(&self, text: &str) -> f64 {
        self.bound.vocabulary.code(text)
    }

    /// A worker's message, with the policies' texts in place of the codes that it had for them.
    pub fn spell_out(&self, message: &str) -> String {
        self.bound.vocabulary.spell_out(message)
    }

    /// The texts that have small codes, in their order.
    pub fn texts(&self) -> &[String] {
        self.bound.vocabulary.texts()
    }

    /// The texts that its model compares with each other.
    #[doc(hidden)]
    pub fn text_groups(&self) -> Vec<TextGroup> {
        self.bound.model.text_groups()
    }

    /// The texts in a key or a column of a table, with their further spellings.
    #[doc(hidden)]
    pub fn table_texts(&self, column: TableColumn) -> BTreeSet<&str> {
        let Cells::Texts(texts, spellings) = &self.bound.data.tables[column.table][column.position] else {
            return BTreeSet::new();
        };
        texts.iter().chain(spellings.iter().map(|(spelling, _)| spelling)).map(String::as_str).collect()
    }

    /// Its scenario series.
    pub fn series(&self) -> &[SeriesValues] {
        &self.bound.data.series
    }

    /// The same product, reading the same policies, under other series.
    pub fn with_series(&self, series: Vec<SeriesValues>) -> Result<Self, Error> {
        let data = Data { series, texts: Some(self.texts().to_vec()), ..self.bound.data.clone() };
        Self::new(Model::new(self.bound.model.files.clone())?, data)
    }

    /// Whether its flows or results differ from path to path. Otherwise only their discounting does.
    pub fn depends_on_path(&self) -> bool {
        let formulas = self.bound.formulas();
        let figures = formulas.figures.iter().zip(&formulas.declared.figures);
        let results = figures.filter(|(_, figure)| figure.role == Role::Result).map(|(formula, _)| *formula);
        let mut amounts =
            formulas.flows.iter().map(|flow| flow.series).chain(results).chain([formulas.surrender_value]);
        amounts.any(|formula| self.bound.model.schedule.plans[formula].reads_market)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Written<F, D> {
    files: F,
    data: D,
    /// Set where the model rounds. A worker of a release that rounded halves in binary then refuses the product, and
    /// gives no other figures than the rest.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    rounds_decimal_halves: bool,
}

impl PartialEq for Product {
    fn eq(&self, other: &Self) -> bool {
        self.bound.model.files == other.bound.model.files && self.bound.data == other.bound.data
    }
}

impl Serialize for Product {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut terms = self.bound.formulas().terms.iter();
        let rounds_decimal_halves =
            terms.any(|(term, _)| matches!(term, Expr::Unary(Unary::Round | Unary::RoundEven, _)));
        Written { files: &self.bound.model.files, data: &self.bound.data, rounds_decimal_halves }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Product {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Written::<Vec<SourceFile>, Data> { files, data, .. } = Written::deserialize(deserializer)?;
        Model::new(files).and_then(|model| Self::new(model, data)).map_err(serde::de::Error::custom)
    }
}
