//! The control totals: the policy count and the amounts of each product.

use super::comparison::Comparison;
use crate::Result;
use crate::grouping::{Points, TrainingSet};
use crate::inputs::{Attribute, Portfolio};
use crate::settings::Use;
use modelpoint_reading::shards::Figure;
use modelpoint_tables::loose;

/// Whether a column's name suggests an amount of money. No model says so where results are imported.
fn names_money(name: &str) -> bool {
    const PARTS: [&str; 11] =
        ["sum", "assured", "prem", "fund", "benefit", "annuity", "reserve", "value", "amount", "pension", "capital"];
    // These are also parts of other words.
    const WORDS: [&str; 6] = ["sa", "si", "av", "ape", "amt", "face"];
    let is_word = |word: &str| WORDS.iter().any(|known| word.eq_ignore_ascii_case(known));
    PARTS.iter().any(|part| loose(name).contains(part)) || name.split(|c: char| !c.is_alphabetic()).any(is_word)
}

struct Total {
    product: String,
    column: String,
    value: f64,
}

fn totals(training: &TrainingSet, portfolio: &Portfolio) -> Result<Vec<Total>> {
    let run = training.run;
    let mut totals = Vec::new();
    let mut add = |product: &str, column: &str, value| {
        totals.push(Total { product: product.into(), column: column.into(), value });
    };
    for segments in portfolio.products() {
        let product = segments[0].key.product;
        let name = product.map_or("all", |product| &run.assumptions.product_names[product as usize]);
        add(name, "policy_count", portfolio.shards_of(segments).iter().map(|placed| placed.policies).sum());
        if let Some(product) = run.product(product) {
            for (column, value) in portfolio.amounts(product, segments)? {
                add(name, column, value);
            }
        }
    }
    let is_money = |name: &str| {
        run.assumptions.products.is_empty() && names_money(name) && !training.results_in_portfolio.contains(name)
    };
    for column in portfolio.attributes(None, is_money) {
        if let Attribute { name, values, is_code: false } = column? {
            add("all", &name, portfolio.sums(values.figure, Some(Figure::COUNT))?[0]);
        }
    }
    Ok(totals)
}

/// From the policies and from the points, with the product in place of a scenario.
pub(crate) fn control_totals(training: &TrainingSet, points: &Points) -> Result<Vec<Comparison>> {
    let estimates = totals(training, &points.portfolio)?;
    let compare = |actual: Total| {
        let estimate = estimates.iter().find(|total| total.product == actual.product && total.column == actual.column);
        let figures = [actual.value, estimate.map_or(0.0, |total| total.value), actual.value.abs()];
        Comparison::new(&actual.product, Use::Validate, &actual.column, figures)
    };
    Ok(totals(training, training.portfolio)?.into_iter().map(compare).collect())
}

#[cfg(test)]
mod tests {
    use super::names_money;

    #[test]
    fn a_short_name_counts_only_as_a_word() {
        assert_eq!(["SA", "INIT_SA", "av 2", "FaceAmount", "Sum Assured"].map(names_money), [true; 5]);
        assert_eq!(["sales_channel", "business", "age_at_entry"].map(names_money), [false; 3]);
    }
}
