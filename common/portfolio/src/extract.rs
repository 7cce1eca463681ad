//! From a chunk's cells to policies.

use crate::dates::whole_months;
use crate::layout::{Layout, ModelColumns};
use crate::sex;
use crate::write::PAID_UP_YEARS;
use chrono::Datelike;
use modelpoint_actuarial::{MAX_AGE, MAX_TERM, NO_TERM, Policies, Product, narrow};
use modelpoint_tables::{Chunk, Key, quoted};

/// No real amount comes near it, and products of a few such numbers stay finite.
pub(crate) const LARGEST: f64 = 1e20;

const NOT_A_TERM: &str = "is not a term from 0 to 150 years";

/// A column of numbers that are small enough to compute with, and not negative unless `signed`.
pub fn bounded_numbers(chunk: &Chunk, column: usize, signed: bool) -> Vec<f64> {
    let mut values = chunk.numbers(column);
    let allowed = if signed { -LARGEST } else { 0.0 }..=LARGEST;
    if !values.iter().fold(true, |all, value| all & allowed.contains(value)) {
        for (row, value) in values.iter_mut().enumerate().filter(|(_, value)| !allowed.contains(value)) {
            chunk.fault(row, column, if value.abs() > LARGEST { "is beyond the limit of 1e20" } else { "is negative" });
            *value = 0.0;
        }
    }
    values
}

/// Columns of figures per policy, each times the policy count.
pub fn whole_rows(chunk: &Chunk, columns: &[usize], policies: &Policies) -> Vec<Vec<f64>> {
    let scaled = |&column: &usize| {
        bounded_numbers(chunk, column, true).iter().zip(&policies.count).map(|(value, count)| value * count).collect()
    };
    columns.iter().map(scaled).collect()
}

impl Layout {
    /// Reads every row as a policy of the product that the layout was made for. What is wrong with
    /// a row becomes a fault of the chunk.
    pub fn policies(&self, chunk: &Chunk, product: Option<&Product>) -> Policies {
        let count = self.count.map_or_else(|| vec![1.0; chunk.rows()], |column| bounded_numbers(chunk, column, false));
        let mut policies = Policies { count, ..Policies::default() };
        if let (Some(columns), Some(formulas)) = (&self.formulas, product.and_then(Product::formulas)) {
            columns.read(chunk, self.id, formulas, &self.sex_spellings, &mut policies);
        }
        if let (Some(columns), Some(product)) = (&self.model, product.filter(|product| product.built_in().is_some())) {
            columns.read(chunk, product, &mut policies);
            self.pick_generations(chunk, columns, product, &mut policies);
            self.price(chunk, columns, product, &mut policies);
            match &columns.exits {
                Some(exits) => {
                    (policies.own_rates, policies.policy_term) =
                        (exits.rates(chunk), vec![narrow(NO_TERM); chunk.rows()])
                }
                None => self.check_mortality(chunk, columns, product, &policies),
            }
        }
        policies
    }

    /// A policyholder's year of birth is the year of issue less the age at entry.
    fn pick_generations(&self, chunk: &Chunk, columns: &ModelColumns, product: &Product, policies: &mut Policies) {
        let (Some(generations), Some(today)) = (product.model().mortality().generations, columns.valuation_date) else {
            return;
        };
        for (row, table) in policies.life_table.iter_mut().enumerate() {
            let (duration, age) = (i32::from(policies.duration_mth[row]), i32::from(policies.age_at_entry[row]));
            let born = today.year() + (today.month0() as i32 - duration).div_euclid(12) - age;
            let generation = born.clamp(generations.first, generations.last) - generations.first;
            *table = narrow(i32::from(*table) * generations.count() as i32 + generation);
            if !(generations.first..=generations.last).contains(&born) {
                let lack = || format!("mortality for those born in {born}, which the table lacks");
                self.missed_lookup(chunk, row, columns.age_at_entry, "has no generation in the mortality table", lack);
            }
        }
    }

    fn price(&self, chunk: &Chunk, columns: &ModelColumns, product: &Product, policies: &mut Policies) {
        let (Product::Term(term), [_, None]) = (product, &columns.amounts[..]) else { return };
        let premium = |row: usize| {
            let (age, years) = (i32::from(policies.age_at_entry[row]), i32::from(policies.policy_term[row]));
            let premium =
                term.premium_rates.as_ref().and_then(|rates| rates.premium(age, years, policies.amounts[0][row]));
            premium.unwrap_or_else(|| {
                let lack =
                    || format!("a premium rate for age at entry {age} and term {years}, which premium_rates lacks");
                self.missed_lookup(chunk, row, columns.age_at_entry, "has no premium rate", lack);
                0.0
            })
        };
        policies.amounts[1] = (0..chunk.rows()).map(premium).collect();
    }

    fn check_mortality(&self, chunk: &Chunk, columns: &ModelColumns, product: &Product, policies: &Policies) {
        let mortality = product.model().mortality();
        let complete_from = mortality.complete_from();
        if policies.age_at_entry.iter().fold(true, |all, &age| all & (i32::from(age) >= complete_from)) {
            return;
        }
        let shape = product.model().shape();
        for row in 0..chunk.rows() {
            let policy = policies.get(row);
            if let Some(age) = mortality.first_gap(&policy, shape.policy_years(&policy)) {
                let lack = || format!("a mortality rate at age {age}, which the table lacks");
                self.missed_lookup(chunk, row, columns.age_at_entry, "has no mortality rate", lack);
            }
        }
    }

    fn missed_lookup(
        &self,
        chunk: &Chunk,
        row: usize,
        column: usize,
        kind: &'static str,
        lack: impl FnOnce() -> String,
    ) {
        // A cell that could not be read stands as zero, and a lookup with that means nothing.
        if chunk.is_sound(row) {
            let message = || format!("policy {:?} needs {}", chunk.column(self.id).text(row).trim(), lack());
            chunk.fault_with(row, Some(column), kind, message);
        }
    }
}

/// A column of terms in which an empty cell, or a row of nines, stands for none.
fn open_terms(chunk: &Chunk, column: usize) -> Vec<i32> {
    let term = |(row, term): (usize, Option<i32>)| match term {
        None | Some(999 | 9999 | 99_999) => NO_TERM,
        Some(term @ ..=MAX_TERM) => term,
        Some(_) => (chunk.fault(row, column, NOT_A_TERM), 0).1,
    };
    chunk.optional_integers(column, 0..=99_999, NOT_A_TERM).into_iter().enumerate().map(term).collect()
}

/// Each row's position among the `values` that have a mortality table.
fn classes(chunk: &Chunk, column: usize, values: &[String]) -> Vec<i16> {
    let keys = chunk.keys(column);
    let (distinct, codes) = keys.codes();
    let known: Vec<_> = distinct.iter().map(|key| values.iter().position(|own| Key::parse(own) == *key)).collect();
    let class = |(row, code): (usize, u32)| {
        known[code as usize].map_or_else(
            || {
                let words = || {
                    format!(
                        "\"{}\" has no mortality table; these have one: {}",
                        distinct[code as usize],
                        quoted(values)
                    )
                };
                chunk.fault_with(row, Some(column), "has no mortality table", words);
                0
            },
            |class| class as i16,
        )
    };
    codes.into_iter().enumerate().map(class).collect()
}

impl ModelColumns {
    fn durations(&self, chunk: &Chunk, new_business: bool) -> Vec<i32> {
        const TOO_FAR: &str = "is more than 150 years from the valuation date";
        let allowed = if new_business { -12 * MAX_TERM } else { 0 }..=12 * MAX_TERM;
        let mut months = match self.dated {
            Some((today, order)) => chunk
                .dates(self.duration, order)
                .into_iter()
                .map(|issued| issued.map_or(0, |issued| whole_months(issued, today)))
                .collect(),
            None => chunk.integers(self.duration, i32::MIN + 1..=i32::MAX, TOO_FAR),
        };
        let sound =
            months.iter().fold(true, |all, months| all & (allowed.start() <= months) & (months <= allowed.end()));
        for (row, months) in
            months.iter_mut().enumerate().take_while(|_| !sound).filter(|(_, months)| !allowed.contains(months))
        {
            let future = "starts after the valuation date, and only the term model projects future new business";
            chunk.fault(row, self.duration, if months.abs() > 12 * MAX_TERM { TOO_FAR } else { future });
            *months = 0;
        }
        months
    }

    fn read(&self, chunk: &Chunk, product: &Product, policies: &mut Policies) {
        let shape = product.model().shape();
        let narrowed = |column: Vec<i32>| column.iter().copied().map(narrow).collect();
        policies.age_at_entry = narrowed(chunk.integers(self.age_at_entry, 0..=MAX_AGE, "is not an age from 0 to 150"));
        policies.duration_mth = narrowed(self.durations(chunk, shape.monthly));
        policies.policy_term = narrowed(match self.policy_term {
            Some(column) if shape.horizon.is_some() => open_terms(chunk, column),
            Some(column) => chunk.integers(column, 0..=MAX_TERM, NOT_A_TERM),
            None => vec![NO_TERM; chunk.rows()],
        });
        policies.life_table = match &self.sex {
            Some((column, codes)) => sex::read_sex(chunk, *column, codes.as_ref()),
            None => vec![0; chunk.rows()],
        };
        if let Some((column, values)) = &self.class {
            policies
                .life_table
                .iter_mut()
                .zip(classes(chunk, *column, values))
                .for_each(|(table, class)| *table += 2 * class);
        }
        if let Some(column) = self.premium_term {
            let unpaid = |(&term, paid): (&i16, i32)| f64::from((i32::from(term) - paid).max(0));
            policies.amounts[PAID_UP_YEARS] =
                policies.policy_term.iter().zip(open_terms(chunk, column)).map(unpaid).collect();
        }
        for ((amounts, column), name) in policies.amounts.iter_mut().zip(&self.amounts).zip(shape.amounts) {
            if let Some(column) = column {
                *amounts = bounded_numbers(chunk, *column, shape.signed.contains(name));
                amounts
                    .iter_mut()
                    .filter(|_| *name == "premium" && self.premiums_per_cell != 1.0)
                    .for_each(|premium| *premium /= self.premiums_per_cell);
            }
        }
    }
}
