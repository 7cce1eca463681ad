//! Further spellings for the sexes in a table's key.

use super::table::Table;
use modelpoint_formula::{Cells, Model};
use modelpoint_portfolio::{is_of_sexes, sex_spelt};

/// Those of a key whose rows are `M` and `F`, each beside the letter that it stands for.
pub(super) fn usual_spellings() -> Vec<(String, String)> {
    let by_letter = [("M", ["m", "male", "Male", "MALE"]), ("F", ["f", "female", "Female", "FEMALE"])];
    by_letter.iter().flat_map(|(letter, words)| words.map(|word| (word.into(), (*letter).into()))).collect()
}

/// Lets each table that is looked up by sex understand the spellings that the formulas compare that sex with.
/// A policy's sex has one spelling, which must serve both.
pub(crate) fn share_spellings(model: &Model, tables: &mut [Table]) {
    for group in model.text_groups().iter().filter(|group| is_of_sexes(group, &model.declared().columns)) {
        for key in &group.table_keys {
            let Table { cells, cut_short } = &mut tables[key.table];
            for version in cut_short.iter_mut().map(|(_, cells)| cells).chain([cells]) {
                for literal in &group.literals {
                    add_spelling(&mut version[key.position], literal);
                }
            }
        }
    }
}

fn add_spelling(key: &mut Cells, spelling: &str) {
    let Cells::Texts(texts, spellings) = key else { return };
    let Some(sex) = sex_spelt(spelling) else { return };
    if texts.iter().chain(spellings.iter().map(|(known, _)| known)).any(|known| known == spelling) {
        return;
    }
    // Beside H, the letter M may be either sex.
    if spelling.eq_ignore_ascii_case("h") || texts.iter().any(|text| text.eq_ignore_ascii_case("h")) {
        return;
    }
    if let Some(row_key) = texts.iter().find(|text| sex_spelt(text) == Some(sex)) {
        spellings.push((spelling.to_owned(), row_key.clone()));
    }
}
