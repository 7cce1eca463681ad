//! Says how a portfolio was read, and warns of what suggests that it was misread.

use super::count_names::looks_like_a_count;
use super::placed::Placed;
use super::segments::{ColumnsRead, Portfolio};
use super::spellings;
use crate::Result;
use crate::inputs::assumptions::Assumptions;
use crate::inputs::files::Inputs;
use crate::settings::Settings;
use crate::text::{count, counted};
use modelpoint_actuarial::Product;
use modelpoint_reading::files::Distinct;
use modelpoint_reading::portfolio::{Interest, Products};
use modelpoint_reading::shards::{Examine, Test};
use modelpoint_reading::{Id, Json};
use modelpoint_tables::{Format, Rows, Source, loose, quoted};

/// Other names of what matters to a valuation, and goes unnoticed if it is not read.
const PREMIUM_TERMS: &[&str] = &[
    "paymentterm",
    "premterm",
    "payterm",
    "ppt",
    "premiumpayingterm",
    "premiumpaymentterm",
    "prempayblm",
    "premiumyears",
    "paymentperiod",
    "premiumperiod",
];
const TERMS: &[&str] = &["term", "termyrs", "termyears", "polterm"];
const PREMIUMS: &[&str] = &["prem", "annualpremium", "monthlypremium", "modalprem", "premiumpp", "grosspremium"];
const FREQUENCIES: &[&str] =
    &["premfreq", "premiumfrequency", "premiumfreq", "paymentfrequency", "paymentmode", "frequency"];
const CURRENCIES: &[&str] = &["ccy", "currency", "currencycode", "curr"];

/// The days from Excel's first to SAS's.
const TO_SAS: chrono::Days = chrono::Days::new(21_916);

pub(crate) struct Examiner<'a> {
    pub portfolio: &'a Portfolio,
    pub settings: &'a Settings,
    pub assumptions: &'a Assumptions,
    pub inputs: &'a Inputs,
}

impl Examiner<'_> {
    pub fn examine(&self) -> Result<()> {
        for (source, read) in self.portfolio.sources.iter().zip(&self.portfolio.read) {
            self.describe(source, &read.columns);
            self.unread(source, read);
            self.dates(source, read.issue_dates);
        }
        spellings::in_expressions(self.portfolio, self.settings, self.inputs)?;
        spellings::in_formulas(self.portfolio, self.assumptions, self.inputs);
        for segments in self.portfolio.products() {
            let Some(product) = segments[0].key.product else { continue };
            self.endings(product as usize, self.portfolio.shards_of(segments))?;
            self.durations(product as usize, self.portfolio.shards_of(segments))?;
            self.capped_rates(product as usize, self.portfolio.shards_of(segments))?;
        }
        let (expired, rows) = (self.portfolio.expired(), self.portfolio.rows());
        let is_dated = self.portfolio.read.iter().any(|read| read.issue_dates.is_some());
        if expired * if is_dated { 10 } else { 2 } > rows {
            let check = if is_dated {
                "check valuation_date, and date_origin if dates are numbers"
            } else {
                "check that terms are years and durations months"
            };
            self.warn(
                &self.portfolio.sources[0],
                format!("{} of {} are past the end of their term; {check}", count(expired), counted(rows, "row")),
            );
        }
        Ok(())
    }

    fn warn(&self, source: &Source, doubt: String) {
        self.inputs.warnings.add(&source.origin().name, doubt);
    }

    fn describe(&self, source: &Source, read: &[usize]) {
        let (origin, unread) = (source.origin(), source.unread(read));
        let used = (0..origin.own_columns().len()).filter(|column| !unread.contains(column));
        self.inputs.note(&origin.name, format!("columns read: {}", quoted(used.map(|column| &origin.columns[column]))));
        let unread = if self.assumptions.products.is_empty() {
            "columns that may only explain the results"
        } else {
            "columns that are only carried"
        };
        self.inputs.note_unread(source, read, unread);
        let added = &origin.columns[origin.own_columns().len()..];
        if !added.is_empty() {
            self.inputs.note(&origin.name, format!("columns added: {}", quoted(added)));
        }
        let is_implied =
            source.aliased("age_at_entry").is_some() && !self.settings.portfolio.derive.contains_key("age_at_entry");
        if is_implied && self.settings.conventions().find(source, "birth_date").is_ok_and(|found| found.is_some()) {
            let basis = serde_json::json!(self.settings.portfolio.age_basis.unwrap_or_default());
            self.inputs.note(
                &origin.name,
                format!("the age at entry is that at the {} birthday", basis.as_str().unwrap_or_default()),
            );
        }
    }

    fn unread(&self, source: &Source, read: &ColumnsRead) {
        let (conventions, products) = (self.settings.conventions(), &self.assumptions.products);
        let lacks = |ours: &str| conventions.find(source, ours).is_ok_and(|found| found.is_none());
        let has_term = products.iter().any(|product| matches!(product, Product::Term(_)));
        let has_savings = products.iter().any(|product| matches!(product, Product::Savings(_)));
        let named = |ours: &str| format!("If it is, add {ours} = \"...\" to [portfolio.columns]");
        let settled = self.settings.portfolio.premium_per.is_some() || source.aliased("premium").is_some();
        let rivals = [
            (PREMIUM_TERMS, has_term && lacks("premium_term"), "the premium term", named("premium_term")),
            (TERMS, has_savings && lacks("policy_term"), "the term", named("policy_term")),
            (PREMIUMS, has_term && lacks("premium"), "the premium", named("premium")),
            (
                FREQUENCIES,
                has_term && !settled,
                "how often premiums are paid",
                "Set premium_per, or derive the monthly premium".into(),
            ),
            (
                CURRENCIES,
                self.settings.portfolio.currency.is_none(),
                "the currency",
                "If it differs by row, set [portfolio] currency".into(),
            ),
        ];
        for column in source.unread(&read.columns) {
            let name = &source.origin().columns[column];
            if lacks("policy_count") && looks_like_a_count(name) {
                let advice = named("policy_count");
                self.warn(source, format!("the column {name:?} is not read, and may be the policy count. {advice}"));
            }
            for (names, _, what, advice) in
                rivals.iter().filter(|(names, matters, ..)| *matters && names.contains(&loose(name).as_str()))
            {
                if *names != CURRENCIES
                    || Distinct::of(self.portfolio.book.reading(), read.table, Rows::Kept, column, 1)
                        .is_ok_and(|all| all.len() > 1)
                {
                    self.warn(source, format!("the column {name:?} is not read, and may be {what}. {advice}"));
                }
            }
        }
    }

    fn dates(&self, source: &Source, issue_dates: Option<usize>) {
        let origin = source.origin();
        for (column, doubts) in origin.doubts() {
            let name = &origin.columns[column];
            if doubts.has_evenings {
                self.warn(source, format!("{name:?} has times in UTC that look like local midnights, so its dates may be a day early; set [portfolio] time_zone, as in \"Europe/Berlin\""));
            }
            let Some(latest) = doubts.latest_count else { continue };
            self.inputs
                .note(&origin.name, format!("{name:?} counts days from {}", origin.calendar.origin().unwrap_or(1900)));
            let is_open =
                origin.calendar.origin().is_none() && origin.format != Format::Xlsx && issue_dates == Some(column);
            if is_open && latest.checked_add_days(TO_SAS) <= self.settings.valuation_date {
                self.warn(source, format!("{name:?} is read as days from 1900, which makes its latest {latest}. SAS counts from 1960; set [portfolio] date_origin = 1960 or 1900"));
            }
        }
    }

    /// The sums of what a test counts in some shards.
    fn count(&self, shards: &[Placed], product: (Id<Products>, usize), test: &Test) -> Result<Vec<usize>> {
        let (book, mut sums) = (&self.portfolio.book, Vec::new());
        let question = |placed: &Placed| Examine { cut: book.cut, shard: placed.position, product, test: test.clone() };
        for finding in book.reading().ask(shards.iter().map(question))? {
            sums.resize(finding.counts.len(), 0);
            sums.iter_mut().zip(finding.counts).for_each(|(sum, own)| *sum += own);
        }
        Ok(sums)
    }

    fn endings(&self, product: usize, shards: &[Placed]) -> Result<()> {
        let (extras, book) = (&self.assumptions.extras[product], &self.portfolio.book);
        if let Some(rates) = self.assumptions.rates.as_ref().filter(|_| !extras.cut_short.is_empty()) {
            let test =
                Test::Unsound(book.reading().add(Interest(rates.without_generating().into_owned())), book.products);
            let cut_short = extras.cut_short.iter().map(|(_, own)| Product::Formulas(own.clone()));
            let cut_short = book.reading().add(Products(Json(cut_short.collect())));
            for (at, (ending, _)) in extras.cut_short.iter().enumerate() {
                let lacking = self.count(shards, (cut_short, at), &test)?[0];
                let anyway = if lacking > 0 { self.count(shards, (book.products, product), &test)?[0] } else { 0 };
                if lacking > anyway {
                    ending.warn(lacking - anyway, self.inputs);
                }
            }
        }
        if self.assumptions.products[product].built_in().is_none() || extras.endings.iter().all(Option::is_none) {
            return Ok(());
        }
        let ages = extras.endings.iter().map(|ending| ending.as_ref().map(|ending| ending.age));
        let by_table = self.count(shards, (book.products, product), &Test::Outliving(ages.collect()))?;
        for (ending, _) in extras.endings.iter().zip(&by_table).filter(|(_, count)| **count > 0) {
            let alike = extras.endings.iter().zip(&by_table).filter(|(other, _)| *other == ending);
            ending.iter().for_each(|ending| ending.warn(alike.clone().map(|(_, count)| count).sum(), self.inputs));
        }
        Ok(())
    }

    /// A loading may take an old life's rate past 1. Where many policies start so, the unit is wrong.
    fn capped_rates(&self, product: usize, shards: &[Placed]) -> Result<()> {
        let largest = shards.iter().max_by_key(|placed| placed.rows.len());
        let Some(shard) = largest.filter(|_| self.assumptions.products[product].formulas().is_some()) else {
            return Ok(());
        };
        let counts = self.count(std::slice::from_ref(shard), (self.portfolio.book.products, product), &Test::Capped)?;
        let [deaths, lapses, tried] = counts[..] else { return Ok(()) };
        for (tag, capped) in [("mortality", deaths), ("lapse", lapses)].into_iter().filter(|(_, own)| 4 * own > tried) {
            self.inputs.warnings.add(
                format!("products.{}", self.assumptions.product_names[product]),
                format!(
                    "the rate tagged @{tag} starts above 1 in {capped} of {} tried, and is capped at 1. Write 5% as 0.05",
                    counted(tried, "row")
                ),
            );
        }
        Ok(())
    }

    /// Years in a column that is taken for months never exceed the term's number.
    fn durations(&self, product: usize, shards: &[Placed]) -> Result<()> {
        let Some(name) = self.settings.portfolio.columns.get("duration_mth") else { return Ok(()) };
        let says_months =
            ["mth", "mon", "mois"].iter().any(|word| loose(name).contains(word)) || loose(name).ends_with('m');
        let shards = if says_months { &[] } else { shards };
        if let [0, (1..)] = self.count(shards, (self.portfolio.book.products, product), &Test::Durations)?[..] {
            let advice = "If they are years, name the column as duration_years; a current age is attained_age";
            self.warn(
                &self.portfolio.sources[0],
                format!("{name:?} is read as months in force, and never exceeds the years of the term. {advice}"),
            );
        }
        Ok(())
    }
}
