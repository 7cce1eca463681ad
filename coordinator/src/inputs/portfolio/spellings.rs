//! Warns of texts in formulas, `where` and `[portfolio.derive]` that miss a column's values only by their spelling.

use super::near_misses::{Comparison, NearMiss};
use super::segments::Portfolio;
use crate::Result;
use crate::inputs::assumptions::Assumptions;
use crate::inputs::files::Inputs;
use crate::settings::Settings;
use modelpoint_formula::{Expression, TextGroup};
use modelpoint_portfolio::{SexSpellings, holds_sexes};
use modelpoint_reading::files::Distinct;
use modelpoint_tables::Rows;
use std::collections::{BTreeMap, BTreeSet};

/// A column is searched until it has shown more values than this.
const MOST_VALUES: usize = 1000;

pub(super) fn in_expressions(portfolio: &Portfolio, settings: &Settings, inputs: &Inputs) -> Result<()> {
    let (keys, conventions) = (&settings.portfolio, settings.conventions());
    let derived = keys.derive.iter().map(|(name, text)| (format!("portfolio.derive.{name}"), text));
    let mut by_column = BTreeMap::<String, Vec<(String, String)>>::new();
    for (place, text) in keys.filter.iter().map(|text| ("portfolio.where".to_owned(), text)).chain(derived) {
        for (column, spelled) in Expression::compared_texts(text) {
            by_column.entry(column).or_default().push((place.clone(), spelled.trim().to_owned()));
        }
    }
    if conventions.sex.is_some() {
        // Expressions see M and F for its codes.
        by_column.remove("sex");
    }
    for (name, texts) in &by_column {
        let mut values = BTreeSet::new();
        for (source, read) in portfolio.sources.iter().zip(&portfolio.read) {
            let Some(column) = conventions.find(source, name)? else { continue };
            values.extend(Distinct::of(portfolio.book.reading(), read.table, Rows::All, column, MOST_VALUES)?);
        }
        let literals = texts.iter().map(|(_, literal)| literal.clone()).collect();
        let sexes = holds_sexes(name).then(|| SexSpellings::new(&literals, &[]));
        let comparison = Comparison {
            column: name,
            values: &values,
            literals: &literals,
            sexes: sexes.as_ref(),
            table_keys: &BTreeSet::new(),
        };
        for miss in comparison.near_misses() {
            for (place, _) in texts.iter().filter(|(_, literal)| literal == miss.literal) {
                inputs.warnings.add(place, doubt(name, &miss));
            }
        }
    }
    Ok(())
}

pub(super) fn in_formulas(portfolio: &Portfolio, assumptions: &Assumptions, inputs: &Inputs) {
    for (at, product) in assumptions.products.iter().enumerate() {
        let Some(product) = product.formulas() else { continue };
        let place = format!("products.{}", assumptions.product_names[at]);
        let declared = product.declared();
        let sexes = SexSpellings::of_product(product);
        for TextGroup { columns, literals, literals_by_formula, table_keys, table_values, .. } in product.text_groups()
        {
            let table_keys = table_keys.iter().flat_map(|&key| product.table_texts(key)).collect();
            let examine = |name: &str, values: &BTreeSet<String>, sexes: Option<&SexSpellings>| {
                let comparison =
                    Comparison { column: name, values, literals: &literals, sexes, table_keys: &table_keys };
                for miss in comparison.near_misses() {
                    inputs.warnings.add(&place, doubt(name, &miss));
                }
            };
            for column in columns {
                let Some(values) = portfolio.texts.of(at, column) else { continue };
                let name = &declared.columns[column].name;
                examine(name, values, sexes.get(&column));
                if let Some(miss) =
                    sexes.get(&column).and_then(|sexes| spelt_two_ways(values, &literals_by_formula, sexes))
                {
                    let NearMiss { value, literal } = miss;
                    let doubt = format!(
                        "{name} has the value {value:?}, which is not {literal:?}, since another formula spells that \
                         sex another way. Keep to one spelling"
                    );
                    inputs.warnings.add(&place, doubt);
                }
            }
            for column in table_values {
                let table = &declared.tables[column.table];
                let name = format!("{}.{}", table.name, table.columns[column.position - table.keys.len()].name);
                examine(&name, &product.table_texts(column).into_iter().map(String::from).collect(), None);
            }
        }
    }
}

/// A sex that one formula misses, because the cell is given the spelling of another.
fn spelt_two_ways<'a>(
    values: &'a BTreeSet<String>,
    literals_by_formula: &'a [BTreeSet<String>],
    sexes: &SexSpellings,
) -> Option<NearMiss<'a>> {
    for literals in literals_by_formula {
        let texts = literals.iter().map(String::as_str).collect();
        for value in values {
            if let Some(literal) = sexes.missed(value, &texts) {
                return Some(NearMiss { value, literal });
            }
        }
    }
    None
}

fn doubt(column: &str, NearMiss { value, literal }: &NearMiss) -> String {
    let advice = if column == "sex" {
        "Give the file's codes, as in [portfolio] sex = { male = 1, female = 2 }"
    } else {
        "Mend the spelling, or name both"
    };
    format!("{column} has the value {value:?}, which is not {literal:?}. {advice}")
}
