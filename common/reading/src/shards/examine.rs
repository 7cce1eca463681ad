//! What a shard's policies show against the assumptions.

use super::cut::Cut;
use super::figure::Figure;
use crate::portfolio::{Interest, Products, unsound};
use crate::{Error, Id, Question, Reading, Result};
use modelpoint_actuarial::any_product::Outlook;
use modelpoint_actuarial::{Policies, Product};
use modelpoint_formula::{Path, Screened, Stress};
use serde::{Deserialize, Serialize};

/// Columns that count years or months, which no rate of exchange converts.
const TIMES: [&str; 8] =
    ["age", "age_at_entry", "attained_age", "duration_mth", "duration_years", "policy_term", "premium_term", "term"];

/// The total of each amount that the shard's product reads, times the policy count.
#[derive(Serialize, Deserialize)]
pub struct Amounts {
    pub cut: Id<Cut>,
    pub shard: usize,
    pub products: Id<Products>,
    /// Whether the policies' counts have rates of exchange in them.
    pub converts: bool,
}

impl Question for Amounts {
    const NAME: &str = "amounts";
    type Answer = Vec<f64>;

    fn home(&self) -> usize {
        self.shard
    }

    fn answer(&self, reading: &Reading) -> Result<Vec<f64>> {
        let (cut, products) = (reading.entry(self.cut)?, reading.entry(self.products)?);
        let product = cut.shard(self.shard)?.product.and_then(|at| products.0.0.get(at as usize));
        let (product, policies) = (product.ok_or_else(Error::malformed)?, cut.policies(reading, self.shard)?.0);
        let as_written =
            self.converts.then(|| Figure::of_shard(reading, self.cut, self.shard, &[Figure::COUNT_AS_WRITTEN]));
        let as_written = as_written.transpose()?.into_iter().flatten().next();
        let total = |&(at, name): &(usize, &str)| {
            let counts = as_written.as_ref().filter(|_| TIMES.contains(&name)).unwrap_or(&policies.count);
            counts
                .iter()
                .enumerate()
                .filter_map(|(row, count)| Some(product.amount(&policies, row, at)? * count))
                .sum::<f64>()
        };
        Ok(reading.compute(|| product.amounts().iter().map(total).collect()))
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Test {
    /// For each mortality table of a built-in product, how many policies outlive this last age of it.
    Outliving(Vec<Option<i32>>),
    /// How many rows lack a figure under formulas. The products are those of the run.
    Unsound(Id<Interest>, Id<Products>),
    /// How many rows have more months in force than their term has years, and how many have any.
    Durations,
    /// Of a few rows: how many start with mortality above 1, how many with lapses, and how many were tried.
    Capped,
    /// The longest projection in years, or the first row that the product cannot take.
    Replacement,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Finding {
    pub counts: Vec<usize>,
    /// A row's position in the shard, and the words that follow its name.
    pub fault: Option<(usize, String)>,
}

/// A test of a shard against one product.
#[derive(Serialize, Deserialize)]
pub struct Examine {
    pub cut: Id<Cut>,
    pub shard: usize,
    pub product: (Id<Products>, usize),
    pub test: Test,
}

impl Question for Examine {
    const NAME: &str = "examine";
    type Answer = Finding;

    fn home(&self) -> usize {
        self.shard
    }

    fn answer(&self, reading: &Reading) -> Result<Finding> {
        let (products, policies) =
            (reading.entry(self.product.0)?, reading.entry(self.cut)?.policies(reading, self.shard)?.0);
        let product = products.0.0.get(self.product.1).ok_or_else(Error::malformed)?;
        let counts = match &self.test {
            Test::Outliving(ages) => reading.compute(|| outliving(product, &policies, ages)),
            Test::Unsound(interest, all) => {
                let (interest, all) = (reading.entry(*interest)?, reading.entry(*all)?);
                let formulas = product.formulas().ok_or_else(Error::malformed)?;
                let rows = || unsound(formulas, &policies, &policies.all_rows(), Outlook::new(&interest.0, &all.0.0));
                vec![reading.compute(|| rows().map_or(0, |(rows, _)| rows.len()))]
            }
            Test::Durations => {
                let rows = || policies.duration_mth.iter().zip(&policies.policy_term);
                let long = rows().filter(|&(months, years)| months > years.min(&60));
                vec![long.count(), rows().filter(|(months, _)| **months > 0).count()]
            }
            Test::Capped => {
                let formulas = product.formulas().ok_or_else(Error::malformed)?;
                reading.compute(|| capped(formulas, &policies))
            }
            Test::Replacement => {
                return Ok(reading.compute(|| match first_fault(product, &policies) {
                    None => Finding { counts: vec![product.extent(&policies).years], fault: None },
                    fault => Finding { counts: Vec::new(), fault },
                }));
            }
        };
        Ok(Finding { counts, fault: None })
    }
}

fn outliving(product: &Product, policies: &Policies, ages: &[Option<i32>]) -> Vec<usize> {
    let (shape, mut by_table) = (product.model().shape(), vec![0; ages.len()]);
    for policy in (0..policies.rows()).filter(|_| policies.own_rates.is_empty()).map(|row| policies.get(row)) {
        let (table, years) = (policy.life_table as usize, shape.policy_years(&policy));
        let outlives = |age: i32| !years.is_empty() && policy.age_at_entry + years.end - 1 > age;
        by_table[table] += usize::from(ages[table].is_some_and(outlives));
    }
    by_table
}

fn capped(formulas: &modelpoint_formula::Product, policies: &Policies) -> Vec<usize> {
    const TRIED: usize = 20;
    let rows = (0..policies.rows()).step_by(policies.rows().div_ceil(TRIED).max(1));
    let found = Vec::from_iter(rows.map(|row| formulas.starts_capped(policies.cells().row(row))));
    let count = |tag: usize| found.iter().filter(|own| own[tag]).count();
    vec![count(0), count(1), found.len()]
}

fn first_fault(product: &Product, policies: &Policies) -> Option<(usize, String)> {
    let Some(formulas) = product.formulas() else {
        let (mortality, shape) = (product.model().mortality(), product.model().shape());
        let complete_from = mortality.complete_from();
        let rows = (0..policies.rows())
            .filter(|&row| i32::from(policies.age_at_entry[row]) < complete_from && policies.own_rates.is_empty());
        let gap = |row| Some((row, mortality.first_gap(&policies.get(row), shape.policy_years(&policies.get(row)))?));
        return rows
            .into_iter()
            .find_map(gap)
            .map(|(row, age)| (row, format!(" needs a mortality rate at age {age}, which the table lacks")));
    };
    let (declared, screened) = (formulas.declared(), formulas.screen(policies.cells()));
    screened.into_iter().enumerate().find_map(|(row, screened)| match screened {
        Screened::Periods(_) => None,
        Screened::Unmet(at) => Some((row, format!(" fails a requirement: {}", declared.requirements[at]))),
        Screened::Unsound => {
            let cells = policies.cells().row(row);
            Some((row, format!(": {}", formulas.diagnose(cells, &Stress::default(), &Path::default()))))
        }
    })
}
