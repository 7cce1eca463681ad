//! From policies back to a portfolio's columns, for points that are no row of it.

use crate::{Code, Conventions, Layout, exits};
use chrono::Months;
use modelpoint_actuarial::{Exits, NO_TERM, Policy, Product};
use modelpoint_tables::{Column, Result, Source};

/// The position among a term policy's amounts of the years at the end of its term in which it pays no premium.
pub const PAID_UP_YEARS: usize = 2;

/// A policy that was made up.
#[derive(Clone, Debug)]
pub struct Synthetic {
    /// Its figures.
    pub policy: Policy,
    /// Where present, they replace its product's mortality and lapses.
    pub exits: Option<Exits>,
}

/// The columns that hold some policies, under the names and codes of `source`. A column that a
/// row's product does not read is empty in that row.
pub fn columns(
    rows: &[(&Product, &Synthetic)],
    source: &Source,
    conventions: &Conventions,
    id: &str,
) -> Result<Vec<(String, Column)>> {
    let Some((product, _)) = rows.first() else { return Ok(Vec::new()) };
    let name = |ours: &str| {
        Ok(conventions.find(source, ours)?.map_or(ours.to_owned(), |column| source.origin().columns[column].clone()))
    };
    let policies = || rows.iter().map(|(_, synthetic)| &synthetic.policy);
    let whole = |cell: fn(&Policy) -> Option<i32>| {
        Column::from(policies().map(|policy| cell(policy).map(i64::from)).collect::<Vec<_>>())
    };
    let mut columns = vec![(name("age_at_entry")?, whole(|policy| Some(policy.age_at_entry)))];
    columns.push(match Layout::new(source, conventions, id, Some(product))?.model.and_then(|model| model.dated) {
        Some((today, _)) => {
            let issued = |months: i32| {
                if months < 0 { today + Months::new(months.unsigned_abs()) } else { today - Months::new(months as u32) }
            };
            (name("issue_date")?, Column::of_texts(policies().map(|policy| issued(policy.duration_mth).to_string())))
        }
        None => (name("duration_mth")?, whole(|policy| Some(policy.duration_mth))),
    });
    if conventions.find(source, "policy_term")?.is_some() {
        columns.push((name("policy_term")?, whole(|policy| Some(policy.policy_term).filter(|&term| term != NO_TERM))));
    }
    let has_paid_up_years = |(product, synthetic): &(&Product, &Synthetic)| {
        matches!(product, Product::Term(_)) && synthetic.policy.amounts[PAID_UP_YEARS] > 0.0
    };
    let has_term_assurance = rows.iter().any(|(product, _)| matches!(product, Product::Term(_)));
    if rows.iter().any(has_paid_up_years) || has_term_assurance && conventions.find(source, "premium_term")?.is_some() {
        let terms: Vec<_> = rows.iter().map(|(product, synthetic)| premium_term(product, &synthetic.policy)).collect();
        columns.push((name("premium_term")?, terms.into()));
    }
    let by_sex = |product: &Product| product.model().mortality().by_sex();
    if rows.iter().any(|(product, _)| by_sex(product)) {
        let codes = conventions.sex.as_ref().map_or([Code::Text("M".into()), Code::Text("F".into())], |codes| {
            [codes.male.clone(), codes.female.clone()]
        });
        let sex = |(product, synthetic): &(&Product, &Synthetic)| match &codes
            [product.model().mortality().sex(synthetic.policy.life_table)]
        {
            _ if !by_sex(product) => String::new(),
            Code::Number(number) => number.to_string(),
            Code::Text(text) => text.clone(),
        };
        columns.push((name("sex")?, Column::of_texts(rows.iter().map(sex))));
    }
    let premiums = conventions.premiums_per_cell(source)?;
    for ours in crate::COLUMNS {
        let amount = |(product, synthetic): &(&Product, &Synthetic)| {
            product.model().shape().amounts.iter().position(|amount| amount == ours).map(|at| {
                synthetic.policy.amounts[at]
                    * if *ours == "premium" && product.model().shape().monthly { premiums } else { 1.0 }
            })
        };
        if rows.iter().any(|row| amount(row).is_some()) {
            columns.push((name(ours)?, rows.iter().map(amount).collect::<Vec<_>>().into()));
        }
    }
    let exits = exits::write(&rows.iter().map(|(_, synthetic)| synthetic.exits.as_ref()).collect::<Vec<_>>());
    Ok(columns.into_iter().chain(exits.into_iter().map(|(name, cells)| (name, cells.into()))).collect())
}

/// The whole years for which a policy pays premiums, if its product reads that.
fn premium_term(product: &Product, policy: &Policy) -> Option<i64> {
    let years = f64::from(policy.policy_term) - policy.amounts[PAID_UP_YEARS];
    matches!(product, Product::Term(_)).then_some(years.round().max(0.0) as i64)
}
