//! Gives formulas a policy's sex in the spelling that they use, whichever of the usual ones the file has.

use crate::sex::sex_spelt;
use modelpoint_formula::{Column, Product, TextGroup};
use modelpoint_tables::loose;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The spellings of each sex that some formulas understand.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SexSpellings {
    /// For men, and then for women.
    understood: [Vec<String>; 2],
    /// Whether the formulas have a word beside which `M` may stand for the Spanish "mujer".
    may_be_spanish: bool,
}

/// Whether a column is named as `sex`, `GENDER` and `second_sex` are.
pub fn holds_sexes(name: &str) -> bool {
    let is_word_for_sex = |word: &str| ["sex", "sexe", "sexo", "gender", "geschlecht"].contains(&loose(word).as_str());
    name.split(|sign: char| !sign.is_alphabetic()).any(is_word_for_sex)
}

/// Whether the texts of a group are sexes, by the names of the model's `columns` in it.
pub fn is_of_sexes(group: &TextGroup, columns: &[Column]) -> bool {
    group.columns.iter().any(|&column| holds_sexes(&columns[column].name))
}

impl SexSpellings {
    /// Takes the texts in quotes that a column is compared with, and the keys of each table that it is looked up in.
    pub fn new(literals: &BTreeSet<String>, table_keys: &[BTreeSet<&str>]) -> Self {
        let literals: BTreeSet<&str> = literals.iter().map(String::as_str).collect();
        let uses: Vec<&BTreeSet<&str>> = table_keys.iter().chain([&literals]).collect();
        let texts: BTreeSet<&str> = uses.iter().copied().flatten().copied().collect();
        let may_be_spanish = texts.iter().any(|text| ["h", "hombre", "mujer"].contains(&loose(text).as_str()));
        let mut spellings = Self { may_be_spanish, ..Self::default() };
        for &text in &texts {
            let Some(sex) = spellings.sex_of(text) else { continue };
            let mentions_sex = |texts: &BTreeSet<&str>| texts.iter().any(|other| spellings.sex_of(other) == Some(sex));
            if uses.iter().all(|texts| texts.contains(text) || !mentions_sex(texts)) {
                spellings.understood[sex].push(text.to_owned());
            }
        }
        spellings
    }

    /// Those of each column of a product that holds sexes, by its position among the model's columns.
    pub fn of_product(product: &Product) -> BTreeMap<usize, Self> {
        let mut by_column = BTreeMap::new();
        for group in product.text_groups().iter().filter(|group| is_of_sexes(group, &product.declared().columns)) {
            let tables = group.table_keys.iter().chain(&group.table_values);
            let table_texts: Vec<_> = tables.map(|&column| product.table_texts(column)).collect();
            let spellings = Self::new(&group.literals, &table_texts);
            by_column.extend(group.columns.iter().map(|&column| (column, spellings.clone())));
        }
        by_column
    }

    /// A cell as the formulas spell it. One that they understand, or that names no sex for certain, stays as it is.
    pub fn respell<'a>(&'a self, cell: &'a str) -> &'a str {
        // A file with H may have M for either sex, and some of its rows alone do not show which.
        if cell.eq_ignore_ascii_case("h") {
            return cell;
        }
        let Some(sex) = self.sex_of(cell) else { return cell };
        let understood = &self.understood[sex];
        if understood.iter().any(|spelling| spelling == cell) {
            return cell;
        }
        understood.first().map_or(cell, String::as_str)
    }

    /// The spelling that one formula's `texts` have for the sex of a cell, if the cell keeps another that they lack.
    pub fn missed<'a>(&self, cell: &str, texts: &BTreeSet<&'a str>) -> Option<&'a str> {
        let sex = self.sex_of(cell)?;
        let is_kept = self.understood[sex].iter().any(|spelling| spelling == self.respell(cell));
        if !is_kept || texts.contains(self.respell(cell)) {
            return None;
        }
        texts.iter().copied().find(|text| self.sex_of(text) == Some(sex))
    }

    fn sex_of(&self, text: &str) -> Option<usize> {
        if self.may_be_spanish && text.eq_ignore_ascii_case("m") {
            return None;
        }
        sex_spelt(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn respelt(literals: &[&str], table_keys: &[&str], cell: &str) -> String {
        let literals = literals.iter().map(ToString::to_string).collect();
        SexSpellings::new(&literals, &[table_keys.iter().copied().collect()]).respell(cell).to_owned()
    }

    #[test]
    fn a_cell_takes_the_spelling_that_every_use_understands() {
        assert_eq!(respelt(&["M"], &[], "Male"), "M");
        assert_eq!(respelt(&["Female"], &[], "f"), "Female");
        assert_eq!(respelt(&["M"], &["male", "M", "F"], "male"), "M");
        assert_eq!(respelt(&["F"], &["Male", "F"], "M"), "Male");
    }

    #[test]
    fn a_cell_that_is_understood_or_uncertain_stays() {
        assert_eq!(respelt(&["M", "Male"], &[], "Male"), "Male");
        assert_eq!(respelt(&["F"], &[], "Male"), "Male");
        assert_eq!(respelt(&["M"], &[], "U"), "U");
        assert_eq!(respelt(&["M"], &[], "H"), "H");
        assert_eq!(respelt(&["H"], &[], "M"), "M");
    }
}
