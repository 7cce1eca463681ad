//! Texts in `where` and `[portfolio.derive]` that miss a column's values only by their case.

use super::segments::Portfolio;
use crate::Result;
use crate::inputs::files::Inputs;
use crate::settings::Settings;
use modelpoint_formula::Expression;
use modelpoint_reading::files::Distinct;
use modelpoint_tables::Rows;
use std::collections::BTreeMap;

/// A column is searched until it has shown more values than this.
const MOST_VALUES: usize = 1000;

pub(super) fn look_for(portfolio: &Portfolio, settings: &Settings, inputs: &Inputs) -> Result<()> {
    let (keys, conventions) = (&settings.portfolio, settings.conventions());
    let derived = keys.derive.iter().map(|(name, text)| (format!("portfolio.derive.{name}"), text));
    let mut by_column = BTreeMap::<String, Vec<(String, String)>>::new();
    for (place, text) in keys.filter.iter().map(|text| ("portfolio.where".to_owned(), text)).chain(derived) {
        for (column, spelled) in Expression::compared_texts(text) {
            by_column.entry(column).or_default().push((place.clone(), spelled));
        }
    }
    if conventions.sex.is_some() {
        // Expressions see M and F for its codes.
        by_column.remove("sex");
    }
    for (source, read) in portfolio.sources.iter().zip(&portfolio.read) {
        for (name, texts) in &by_column {
            let Some(column) = conventions.find(source, name)? else { continue };
            let values = Distinct::of(portfolio.book.reading(), read.table, Rows::All, column, MOST_VALUES)?;
            for value in values.iter().filter(|value| texts.iter().all(|(_, own)| own != *value)) {
                for (place, own) in texts.iter().filter(|(_, own)| own.to_lowercase() == value.to_lowercase()) {
                    let doubt = format!("{name} has the value {value:?}, which is not {own:?}");
                    inputs.warnings.add(place, format!("{doubt}. Mend the case, or name both"));
                }
            }
        }
    }
    Ok(())
}
