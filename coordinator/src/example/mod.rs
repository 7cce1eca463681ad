//! The `init` command: a run file with generated data.

mod dice;
mod savings;
mod term;
mod unit_linked;

use crate::settings::unknown;
use crate::{Error, Result};
use dice::{Dice, pick_at};
use modelpoint_actuarial::{LifeTable, Mortality, Share};
use modelpoint_tables::{DecimalMark, Frame, TableWriter};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

/// Policies that are generated at once.
const BATCH: usize = 1 << 17;

const LAST_AGE: i32 = 120;

/// Each mortality table, and how many years younger than a man its lives are.
const TABLES: [(&str, f64); 3] =
    [("mortality_male.csv", 0.0), ("mortality_female.csv", 4.0), ("mortality_unisex.csv", 2.0)];

/// A runnable example. The same settings give the same files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Example {
    /// One of [`Example::MODELS`].
    pub model: String,
    /// The number of policies.
    pub policies: usize,
    /// Decides them.
    pub seed: u64,
    /// Whether the portfolio is written as Parquet instead of CSV.
    pub parquet: bool,
}

/// A generated row. What its product does not read is `None`.
#[derive(Default)]
struct Policy {
    product: &'static str,
    age_at_entry: i32,
    female: bool,
    policy_term: Option<i32>,
    duration_mth: i32,
    sum_assured: Option<f64>,
    premium: Option<f64>,
    fund_value: Option<f64>,
    surrender_value: Option<f64>,
}

impl Example {
    /// The examples that there are. `mixed` has the policies of all the others.
    pub const MODELS: &[&str] = &["term", "savings", "unit_linked", "mixed"];

    /// An example in CSV, from seed 1.
    pub fn new(model: &str, policies: usize) -> Self {
        Self { model: model.to_owned(), policies, seed: 1, parquet: false }
    }

    /// Writes the files into a folder that has none of their names, and gives the run file's path.
    pub fn write(&self, folder: &Path) -> Result<PathBuf> {
        if !Self::MODELS.contains(&self.model.as_str()) {
            return Err(Error::Input(unknown("model", &self.model, Self::MODELS.iter().copied())));
        }
        if self.policies == 0 {
            return Err(Error::Input("an example needs at least one policy".into()));
        }
        let portfolio = if self.parquet { "policies.parquet" } else { "policies.csv" };
        let run_file = self.run_file(portfolio);
        let tables: Vec<_> = TABLES.into_iter().filter(|(name, _)| run_file.contains(name)).collect();
        let names: Vec<&str> =
            [portfolio].into_iter().chain(tables.iter().map(|(name, _)| *name)).chain(["run.toml"]).collect();
        if let Some(path) = names.iter().map(|name| folder.join(name)).find(|path| path.exists()) {
            return Err(Error::at(path.display(), "this exists already; give init another folder"));
        }
        let failure = |cause: std::io::Error| Error::Failed(format!("cannot write to {}: {cause}", folder.display()));
        fs::create_dir_all(folder).map_err(failure)?;
        let staging = tempfile::Builder::new().prefix(".modelpoint-").tempdir_in(folder).map_err(failure)?;
        let create = |name: &str| File::create(staging.path().join(name)).map_err(failure);
        let file = create(portfolio)?;
        self.write_policies(if self.parquet {
            TableWriter::parquet(file)
        } else {
            TableWriter::csv(file, DecimalMark::Point)
        })?;
        for (name, younger) in tables {
            let ages: Vec<i64> = (0..=LAST_AGE.into()).collect();
            let table = Frame::default().with("age", ages).with("qx", mortality_rates(younger).collect::<Vec<_>>());
            TableWriter::csv(create(name)?, DecimalMark::Point).write(&table)?;
        }
        fs::write(staging.path().join("run.toml"), &run_file).map_err(failure)?;
        names.iter().try_for_each(|name| fs::rename(staging.path().join(name), folder.join(name))).map_err(failure)?;
        Ok(folder.join("run.toml"))
    }

    fn has(&self, model: &str) -> bool {
        self.model == model || self.model == "mixed"
    }

    fn write_policies(&self, mut writer: TableWriter<File>) -> Result<()> {
        let table = |(_, younger): &(&str, f64)| LifeTable {
            first_age: 0,
            rates: mortality_rates(*younger).map(|rate| vec![Share::try_from(rate).ok()]).collect(),
        };
        let mortality = Mortality { tables: TABLES[..2].iter().map(table).collect(), generations: None };
        let (mut dice, products) = (Dice::new(self.seed), unit_linked::products(&mortality));
        let mut policy =
            || match if self.model == "mixed" { Self::MODELS[dice.between(0, 2) as usize] } else { &self.model } {
                "term" => term::policy(&mut dice, &mortality),
                "savings" => savings::policy(&mut dice),
                _ => unit_linked::policy(&mut dice, &products),
            };
        for first in (0..self.policies).step_by(BATCH) {
            let policies: Vec<Policy> = (first..self.policies.min(first + BATCH)).map(|_| policy()).collect();
            writer.write(&self.frame(first, &policies))?;
        }
        Ok(writer.finish().map(drop)?)
    }

    fn frame(&self, first: usize, policies: &[Policy]) -> Frame {
        let whole = |cell: fn(&Policy) -> Option<i32>| {
            policies.iter().map(|policy| cell(policy).map(i64::from)).collect::<Vec<_>>()
        };
        let amount = |cell: fn(&Policy) -> Option<f64>| policies.iter().map(cell).collect::<Vec<_>>();
        let all = Frame::default()
            .with("policy_id", (1..=policies.len()).map(|row| (first + row) as i64).collect::<Vec<_>>())
            .with_texts("product", policies.iter().map(|policy| policy.product))
            .with("age_at_entry", whole(|policy| Some(policy.age_at_entry)))
            .with_texts("sex", policies.iter().map(|policy| if policy.female { "F" } else { "M" }))
            .with("policy_term", whole(|policy| policy.policy_term))
            .with("duration_mth", whole(|policy| Some(policy.duration_mth)))
            .with("sum_assured", amount(|policy| policy.sum_assured))
            .with("premium", amount(|policy| policy.premium))
            .with("fund_value", amount(|policy| policy.fund_value))
            .with("surrender_value", amount(|policy| policy.surrender_value));
        let wanted = |name: &str| match name {
            "product" | "fund_value" => self.has("unit_linked"),
            "surrender_value" => self.has("savings"),
            "policy_term" | "sum_assured" | "premium" => self.model != "savings",
            _ => true,
        };
        all.columns()
            .filter(|(name, _)| wanted(name))
            .fold(Frame::default(), |frame, (name, column)| frame.with(name, column.clone()))
    }

    fn run_file(&self, portfolio: &str) -> String {
        let product = if self.has("unit_linked") { "product = \"product\"\n" } else { "" };
        let points = match self.model.as_str() {
            _ if self.policies >= 200_000 => 1000,
            "term" => 100,
            "savings" => 28,
            _ => 300,
        };
        let sections = [
            Some("# Generated policies and illustrative assumptions. They are no basis for a real valuation.\nformat_version = 1\nseed = 1\n".into()),
            Some(format!("[portfolio]\npath = \"{portfolio}\"\nid = \"policy_id\"\n{product}")),
            self.has("term").then(|| include_str!("term.toml").into()),
            self.has("savings").then(|| include_str!("savings.toml").into()),
            self.has("unit_linked").then(unit_linked::assumptions),
            Some(if self.model == "term" { "[economy]\nrate = 0.03\n" } else { include_str!("hull_white.toml") }.into()),
            Some(include_str!("stresses.toml").into()),
            Some(format!("[compress]\npoints = {points}\n")),
        ];
        sections.into_iter().flatten().collect::<Vec<String>>().join("\n")
    }
}

/// Makeham's law, by age from 0.
fn mortality_rates(younger: f64) -> impl Iterator<Item = f64> {
    let rate = move |age: i32| -libm::expm1(-(0.0003 + 0.000_02 * libm::pow(1.106, f64::from(age) - younger)));
    (0..LAST_AGE).map(move |age| (rate(age) * 1e7).round() / 1e7).chain([1.0])
}

fn cents(amount: f64) -> f64 {
    (amount * 100.0).round() / 100.0
}
