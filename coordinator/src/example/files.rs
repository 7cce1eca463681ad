//! The files of an example: its run file, policies and tables.

use super::library::{self, ENTRIES, Entry, VALUATION_DATE};
use super::makeham::{self, LAST_AGE};
use super::policy::Policy;
use super::sampler::Sampler;
use super::{savings, term, unit_linked};
use crate::settings::unknown;
use crate::{Error, Result};
use modelpoint_actuarial::{LifeTable, Mortality, Share};
use modelpoint_tables::{DecimalMark, Frame, TableWriter};
use std::fs;
use std::fs::File;
use std::path::{Path, PathBuf};

/// Stands above the run file's last key.
const ABOUT_TOLERANCE: &str = "\
# The largest errors allowed: under changes of shape that the points never saw, and within any segment.
# A balance near zero, such as one product's profit, has far larger ones than its parts. Agree your own.
";

/// Policies that are generated at once.
const BATCH: usize = 1 << 17;

/// The library's models that are also built in, each with that name.
const TWINS: [(&str, &str); 3] =
    [("term_assurance", "term"), ("guaranteed_savings", "savings"), ("unit_linked_endowment", "unit_linked")];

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

impl Example {
    /// The examples that there are. The first three are built in, and `mixed` has the policies of all three. The
    /// others are written as formulas.
    pub const MODELS: &[&str] = &[
        "term",
        "savings",
        "unit_linked",
        "mixed",
        "term_assurance",
        "guaranteed_savings",
        "unit_linked_endowment",
        "whole_life",
        "endowment",
        "annuity",
        "income_protection",
        "cash_value",
        "variable_annuity",
    ];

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
        // The tables have a stream of their own, so that they do not depend on the number of policies.
        let mut texts = self.entry().map_or(Vec::new(), |entry| (entry.tables)(&mut Sampler::new(!self.seed)));
        let model_file = format!("{}.model", self.model);
        texts.extend(modelpoint_models::text(&self.model).map(|text| (model_file.as_str(), text.to_owned())));
        texts.push(("run.toml", run_file));
        let others = tables.iter().map(|(name, _)| *name).chain(texts.iter().map(|(name, _)| *name));
        let names: Vec<&str> = [portfolio].into_iter().chain(others).collect();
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
        texts.iter().try_for_each(|(name, text)| fs::write(staging.path().join(name), text)).map_err(failure)?;
        names.iter().try_for_each(|name| fs::rename(staging.path().join(name), folder.join(name))).map_err(failure)?;
        Ok(folder.join("run.toml"))
    }

    fn entry(&self) -> Option<&'static Entry> {
        ENTRIES.iter().find(|entry| entry.name == self.model)
    }

    /// The built-in model whose policies and assumptions it has, if it has those.
    fn built_in(&self) -> &str {
        TWINS.iter().find(|(own, _)| *own == self.model).map_or(&self.model, |(_, built_in)| built_in)
    }

    fn has(&self, model: &str) -> bool {
        self.built_in() == model || self.model == "mixed"
    }

    fn write_policies(&self, mut writer: TableWriter<File>) -> Result<()> {
        let table = |(_, younger): &(&str, f64)| LifeTable {
            first_age: 0,
            rates: mortality_rates(*younger).map(|rate| vec![Share::try_from(rate).ok()]).collect(),
        };
        let mortality = Mortality { tables: TABLES[..2].iter().map(table).collect(), generations: None };
        let (mut sampler, products) = (Sampler::new(self.seed), unit_linked::products(&mortality));
        let policy = |sampler: &mut Sampler| match if self.model == "mixed" {
            Self::MODELS[sampler.between(0, 2) as usize]
        } else {
            self.built_in()
        } {
            "term" => term::policy(sampler, &mortality),
            "savings" => savings::policy(sampler),
            _ => unit_linked::policy(sampler, &products),
        };
        for first in (0..self.policies).step_by(BATCH) {
            let rows = first..self.policies.min(first + BATCH);
            let ids = Frame::default().with("policy_id", rows.clone().map(|row| row as i64 + 1).collect::<Vec<_>>());
            writer.write(&match self.entry() {
                Some(entry) => library::with_rows(ids, &rows.map(|_| (entry.policy)(&mut sampler)).collect::<Vec<_>>()),
                None => self.frame(ids, &rows.map(|_| policy(&mut sampler)).collect::<Vec<_>>()),
            })?;
        }
        Ok(writer.finish().map(drop)?)
    }

    fn frame(&self, ids: Frame, policies: &[Policy]) -> Frame {
        let whole = |cell: fn(&Policy) -> Option<i32>| {
            policies.iter().map(|policy| cell(policy).map(i64::from)).collect::<Vec<_>>()
        };
        let amount = |cell: fn(&Policy) -> Option<f64>| policies.iter().map(cell).collect::<Vec<_>>();
        let all = ids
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
            "policy_term" => self.model != "savings",
            "sum_assured" | "premium" => self.built_in() != "savings",
            _ => true,
        };
        all.columns()
            .filter(|(name, _)| wanted(name))
            .fold(Frame::default(), |frame, (name, column)| frame.with(name, column.clone()))
    }

    fn run_file(&self, portfolio: &str) -> String {
        let product = if self.has("unit_linked") { "product = \"product\"\n" } else { "" };
        let points = match self.built_in() {
            _ if self.policies >= 200_000 => 1000,
            "term" => 100,
            "savings" => 28,
            _ => 300,
        };
        // A guarantee's value on the challenge's few paths turns on the month in which each point matures.
        let challenge = if self.model == "variable_annuity" { 0.1 } else { 0.02 };
        let own = |keys: String| if self.built_in() == self.model { keys } else { as_formulas(&keys, &self.model) };
        let (name, entry) = (&self.model, self.entry());
        let dated = entry.map_or(String::new(), |_| format!("valuation_date = {VALUATION_DATE}\n"));
        let economy =
            if self.built_in() == "term" { "[economy]\nrate = 0.03\n" } else { include_str!("hull_white.toml") };
        let sections = [
            Some(format!(
                "# Generated policies and illustrative assumptions. They are no basis for a real valuation.\nformat_version = 1\nseed = 1\n{dated}"
            )),
            Some(format!("[portfolio]\npath = \"{portfolio}\"\nid = \"policy_id\"\n{product}")),
            self.has("term").then(|| own(include_str!("term.toml").into())),
            self.has("savings").then(|| own(include_str!("savings.toml").into())),
            self.has("unit_linked").then(|| own(unit_linked::assumptions())),
            entry.map(|entry| format!("[products.{name}]\nmodel = \"{name}.model\"\n{}", entry.keys)),
            Some(entry.map_or(economy, |entry| entry.economy).into()),
            Some(include_str!("stresses.toml").into()),
            Some(format!(
                "[compress]\npoints = {points}\n{ABOUT_TOLERANCE}tolerance = {{ challenge = {challenge}, segments = 0.1 }}\n"
            )),
        ];
        sections.into_iter().flatten().collect::<Vec<String>>().join("\n")
    }
}

/// By age from 0.
fn mortality_rates(younger: f64) -> impl Iterator<Item = f64> {
    (0..=LAST_AGE).map(move |age| makeham::rate(age, younger))
}

/// A built-in product's keys for the same product in the library, whose assumptions are all plain numbers.
fn as_formulas(keys: &str, name: &str) -> String {
    let line = |line: &str| match line.split_once(" = ") {
        Some(("model", _)) => format!("model = \"{name}.model\"\n"),
        Some(("premium_mode", mode)) => format!("single_premium = {}\n", u8::from(mode.contains("single"))),
        Some(("death_benefit", benefit)) => format!("pays_larger = {}\n", u8::from(benefit.contains("max"))),
        Some(("charges" | "dynamic_lapse", table)) => table.trim_matches(['{', '}', ' ']).replace(", ", "\n") + "\n",
        _ => format!("{line}\n"),
    };
    keys.lines().map(line).collect()
}
