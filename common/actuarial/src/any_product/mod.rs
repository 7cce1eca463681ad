//! What workers and the coordinator ask of a product, whether it is built in or written as formulas.
//!
//! A product's figures have slots. Those of a built-in one are the positions of [`Metric::ALL`], and those of
//! formulas the positions of their own figures.

mod by_row;
mod totals;

pub use crate::outlook::Outlook;
pub use crate::reshaping::Reshaping;
pub use by_row::RowProjections;
pub use modelpoint_formula::{Figure, Role};

use crate::{COMPONENTS, Invalid, METRICS, Metric, Policies, Product, Stress};
use modelpoint_formula::{self as formula, Cell, Rows, Screened};

/// A stress on some paths.
#[derive(Clone, Copy)]
pub struct Scenario<'a> {
    /// All the paths.
    pub outlook: Outlook<'a>,
    /// The positions of those that are projected.
    pub paths: &'a [u32],
    /// The change to the assumptions.
    pub stress: &'a Stress,
}

/// Why a projection gave nothing.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    /// A figure of this row has no value. The words follow the policy's name.
    Row(u32, String),
    /// The scenario or the product is at fault.
    Invalid(Invalid),
}

impl From<Invalid> for Failure {
    fn from(invalid: Invalid) -> Self {
        Self::Invalid(invalid)
    }
}

/// How far some policies run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// The longest projection, in years.
    pub years: usize,
    /// How many rows are past their end.
    pub expired: usize,
}

impl From<Metric> for Figure {
    fn from(metric: Metric) -> Self {
        let role = match metric {
            Metric::Premiums => Role::Inflow,
            Metric::NetCashFlow => Role::Net,
            _ if metric.is_component() => Role::Outflow,
            _ => Role::Result,
        };
        Self { name: metric.name().into(), role }
    }
}

impl Product {
    /// Its figures, each with its slot.
    #[doc(hidden)]
    pub fn figures(&self) -> Vec<(usize, Figure)> {
        match self.formulas() {
            Some(formulas) => formulas.declared().figures.iter().cloned().enumerate().collect(),
            None => self.model().shape().metrics.iter().map(|&metric| (metric as usize, metric.into())).collect(),
        }
    }

    /// The slots that its totals have by path, and by year.
    #[doc(hidden)]
    pub fn slots(&self) -> [usize; 2] {
        self.formulas().map_or([METRICS, COMPONENTS], |formulas| [formulas.declared().figures.len(); 2])
    }

    /// Whether each path needs a projection of its own. Otherwise the paths only discount one.
    #[doc(hidden)]
    pub fn depends_on_path(&self) -> bool {
        self.formulas().map_or_else(|| !self.model().shape().monthly, formula::Product::depends_on_path)
    }

    /// For each of its [`Self::figures`], whether the path does more to it than discount it. Only then can it hold an option.
    #[doc(hidden)]
    pub fn figures_on_path(&self) -> Vec<bool> {
        match self.formulas() {
            Some(formulas) => formulas.figures_on_path(),
            None => vec![self.depends_on_path(); self.figures().len()],
        }
    }

    /// Whether the policies have the columns that it reads, within the bounds that it relies on.
    #[doc(hidden)]
    pub fn suits(&self, policies: &Policies) -> bool {
        match self.formulas() {
            Some(formulas) => policies.own_rates.len() == policies.rows() * formulas.declared().columns.len(),
            None => policies.suit(self.model()) && policies.own_rates.iter().all(|rate| rate.is_finite()),
        }
    }

    /// How far policies run that suit it.
    #[doc(hidden)]
    pub fn extent(&self, policies: &Policies) -> Extent {
        let Some(formulas) = self.formulas() else {
            let terms = policies.duration_mth.iter().zip(&policies.policy_term);
            let expired = terms.filter(|&(&duration, &term)| i32::from(duration) >= 12 * i32::from(term)).count();
            return Extent { years: policies.years(&self.model().shape()), expired };
        };
        let (mut longest, mut expired) = (0, 0);
        for screened in formulas.screen(policies.cells()) {
            let Screened::Periods(periods) = screened else { continue };
            (longest, expired) = (longest.max(periods), expired + usize::from(periods == 0));
        }
        Extent { years: longest.div_ceil(formulas.declared().step.per_year()), expired }
    }

    /// The names of the numbers that it reads of a policy, each with its position for [`Self::amount`].
    #[doc(hidden)]
    pub fn amounts(&self) -> Vec<(usize, &str)> {
        let Some(formulas) = self.formulas() else {
            return self.model().shape().amounts.iter().copied().enumerate().collect();
        };
        let columns = formulas.declared().columns.iter().enumerate();
        columns
            .filter(|(_, column)| column.cell == Cell::Number)
            .map(|(at, column)| (at, column.name.as_str()))
            .collect()
    }

    /// One of those numbers, unless the cell is empty.
    #[doc(hidden)]
    pub fn amount(&self, policies: &Policies, row: usize, at: usize) -> Option<f64> {
        let amount = match self.formulas() {
            Some(_) => policies.own_rates_of(row as u32).get(at),
            None => policies.amounts.get(at)?.get(row),
        };
        amount.copied().filter(|amount| !amount.is_nan())
    }
}

impl Policies {
    /// The policies of a product that is written as formulas.
    #[doc(hidden)]
    pub fn cells(&self) -> Rows<'_> {
        Rows { cells: &self.own_rates, counts: &self.count }
    }
}

impl Stress {
    /// The same, for a product that is written as formulas.
    #[doc(hidden)]
    pub fn on_formulas(&self, product: &formula::Product) -> formula::Stress {
        let mut stress = formula::Stress::default();
        (stress.mortality, stress.catastrophe) = (self.mortality.0, self.catastrophe.map_or(0.0, |share| share.0));
        (stress.lapse, stress.lapse_fall_limit) = (self.lapse.0, self.lapse_fall_limit.map(|limit| limit.0));
        (stress.expenses, stress.inflation) = (self.expenses.0, self.inflation.0);
        let factor = |tag: &String| self.factors.get(tag).map_or(1.0, |factor| factor.0);
        stress.factors = product.declared().tags.iter().map(factor).collect();
        stress.first_year =
            product.declared().tags.iter().map(|tag| self.first_year.get(tag).map(|factor| factor.0)).collect();
        let recovery = product.declared().tags.iter().position(|tag| tag == "recovery");
        stress.persistency_rise = recovery.zip(self.persistency_rise.map(|rise| rise.0));
        if let Some(reshaping) = self.reshaping {
            let (shapes, own) = (reshaping.shapes(), product.declared().tags.iter().map(|tag| reshaping.of_tag(tag)));
            stress.shapes = [shapes.mortality, shapes.lapse].into_iter().chain(own).collect();
        }
        stress
    }
}

impl Scenario<'_> {
    /// Its paths, for formulas that run for at most so many periods.
    fn by_period(&self, product: &formula::Product, periods: usize) -> Result<Vec<formula::Path>, Invalid> {
        self.outlook.periods(product, self.paths, periods, self.stress)
    }

    /// Finds out why formulas failed on a row, in a projection of at most so many periods.
    fn blame(
        &self,
        product: &formula::Product,
        policies: &Policies,
        periods: usize,
        failure: formula::Failure,
    ) -> Failure {
        let (row, path) = match failure {
            formula::Failure::Row { row, path } => (row, path),
            formula::Failure::Other(error) => return Invalid(error.0).into(),
        };
        let stress = &Stress { weights: Vec::new(), ..self.stress.clone() };
        let paths = match (Scenario { paths: &self.paths[path..=path], stress, outlook: self.outlook })
            .by_period(product, periods)
        {
            Ok(paths) => paths,
            Err(invalid) => return invalid.into(),
        };
        let why = product.diagnose(policies.own_rates_of(row), &self.stress.on_formulas(product), &paths[0]);
        let on = match self.outlook.certainty_equivalent().filter(|_| product.depends_on_path()) {
            Some(certain) if certain == self.paths[path] => " on the certainty-equivalent path".into(),
            Some(_) => format!(" on path number {}", self.paths[path] + 1),
            None => String::new(),
        };
        let under = if *stress == Stress::BASE { "" } else { " under a stress" };
        Failure::Row(row, format!("{on}{under}: {why}"))
    }
}

/// The rows in the order in which formulas project them.
fn deal(product: &formula::Product, policies: &Policies, rows: &[u32]) -> Result<formula::Dealt, Invalid> {
    product
        .deal(policies.cells(), rows)
        .map_err(|_| Invalid("a row has no whole number of periods within the limit".into()))
}
