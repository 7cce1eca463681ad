//! The `init` command: a run file with generated data.

mod term;

use crate::settings::unknown;
use crate::{Error, Result};
use modelpoint_tables::{DecimalMark, Frame, TableWriter};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

/// Policies that are generated at once.
const BATCH: usize = 1 << 17;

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

/// How to make one model's example.
struct Recipe {
    /// The run file from `[products]` to `[compress]`.
    assumptions: String,
    /// Further keys of `[portfolio]`.
    portfolio_keys: &'static str,
    policies: fn(&mut Dice, usize) -> Frame,
}

impl Example {
    /// The examples that there are.
    pub const MODELS: &[&str] = &["term"];

    /// An example in CSV, from seed 1.
    pub fn new(model: &str, policies: usize) -> Self {
        Self { model: model.to_owned(), policies, seed: 1, parquet: false }
    }

    /// Writes the files into a folder that has none of their names, and gives the run file's path.
    pub fn write(&self, folder: &Path) -> Result<PathBuf> {
        let recipe = match self.model.as_str() {
            _ if self.policies == 0 => return Err(Error::Input("an example needs at least one policy".into())),
            "term" => term::recipe(),
            other => return Err(Error::Input(unknown("model", other, Self::MODELS.iter().copied()))),
        };
        let portfolio = if self.parquet { "policies.parquet" } else { "policies.csv" };
        let names = [portfolio, "mortality_male.csv", "mortality_female.csv", "run.toml"];
        if let Some(path) = names.iter().map(|name| folder.join(name)).find(|path| path.exists()) {
            return Err(Error::at(path.display(), "this exists already; give init another folder"));
        }
        let failure = |cause: std::io::Error| Error::Failed(format!("cannot write to {}: {cause}", folder.display()));
        fs::create_dir_all(folder).map_err(failure)?;
        let staging = tempfile::Builder::new().prefix(".modelpoint-").tempdir_in(folder).map_err(failure)?;
        let create = |name: &str| File::create(staging.path().join(name)).map_err(failure);
        let file = create(portfolio)?;
        self.write_policies(
            &recipe,
            if self.parquet { TableWriter::parquet(file) } else { TableWriter::csv(file, DecimalMark::Point) },
        )?;
        for (name, female) in [(names[1], false), (names[2], true)] {
            let rates: Vec<f64> = (0..=LAST_AGE).map(|age| mortality_rate(age, female)).collect();
            let table = Frame::default().with("age", (0..=LAST_AGE.into()).collect::<Vec<i64>>()).with("qx", rates);
            TableWriter::csv(create(name)?, DecimalMark::Point).write(&table)?;
        }
        fs::write(staging.path().join(names[3]), self.run_file(&recipe, portfolio)).map_err(failure)?;
        names.iter().try_for_each(|name| fs::rename(staging.path().join(name), folder.join(name))).map_err(failure)?;
        Ok(folder.join(names[3]))
    }

    fn write_policies(&self, recipe: &Recipe, mut writer: TableWriter<File>) -> Result<()> {
        let mut dice = Dice(ChaCha8Rng::seed_from_u64(self.seed));
        for first in (0..self.policies).step_by(BATCH) {
            let rows = BATCH.min(self.policies - first);
            let ids =
                Frame::default().with("policy_id", (1..=rows).map(|row| (first + row) as i64).collect::<Vec<_>>());
            let policies = (recipe.policies)(&mut dice, rows);
            writer.write(&policies.columns().fold(ids, |frame, (name, column)| frame.with(name, column.clone())))?;
        }
        Ok(writer.finish().map(drop)?)
    }

    fn run_file(&self, Recipe { assumptions, portfolio_keys, .. }: &Recipe, portfolio: &str) -> String {
        let points = if self.policies < 200_000 { 100 } else { 1000 };
        format!(
            "# Generated policies and illustrative assumptions. They are no basis for a real valuation.\n\
             format_version = 1\nseed = 1\n\n\
             [portfolio]\npath = \"{portfolio}\"\nid = \"policy_id\"\n{portfolio_keys}\n\
             {assumptions}\n\
             [compress]\npoints = {points}\n"
        )
    }
}

const LAST_AGE: i32 = 120;

/// Makeham's law, with a life expectancy at birth near 79 for men. Women are four years younger.
fn mortality_rate(age: i32, female: bool) -> f64 {
    let force = 0.0003 + 0.000_02 * libm::pow(1.106, f64::from(age) - if female { 4.0 } else { 0.0 });
    if age >= LAST_AGE { 1.0 } else { (-libm::expm1(-force) * 1e7).round() / 1e7 }
}

fn cents(amount: f64) -> f64 {
    (amount * 100.0).round() / 100.0
}

/// Draws that are the same on every platform.
struct Dice(ChaCha8Rng);

impl Dice {
    /// From `low` to `high`, both included.
    fn between(&mut self, low: i32, high: i32) -> i32 {
        self.0.random_range(low..=high)
    }

    fn female(&mut self) -> bool {
        self.0.random()
    }

    fn normal(&mut self, mean: f64, deviation: f64) -> f64 {
        mean + deviation * self.0.sample::<f64, _>(StandardNormal)
    }

    fn log_normal(&mut self, median: f64, sigma: f64) -> f64 {
        median * libm::exp(self.normal(0.0, sigma))
    }
}

/// One column of generated policies.
fn column<P, T>(policies: &[P], cell: impl Fn(&P) -> T) -> Vec<T> {
    policies.iter().map(cell).collect()
}

fn sex(female: bool) -> &'static str {
    if female { "F" } else { "M" }
}
