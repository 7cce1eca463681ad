//! Finds the values of a column that a text in quotes was probably meant to match, and does not.

use modelpoint_portfolio::{SexSpellings, sex_spelt};
use modelpoint_tables::Key;
use std::collections::BTreeSet;

const YES: &[&str] = &["true", "t", "1", "yes", "y", "ja", "oui", "wahr", "vrai"];
const NO: &[&str] = &["false", "f", "0", "no", "n", "nein", "non", "falsch", "faux"];

/// A column's values, and the texts in quotes that they are compared with.
pub(super) struct Comparison<'a> {
    pub column: &'a str,
    pub values: &'a BTreeSet<String>,
    pub literals: &'a BTreeSet<String>,
    /// It is present if the column holds sexes.
    pub sexes: Option<&'a SexSpellings>,
    /// The keys of the tables in which the column is looked up.
    pub table_keys: &'a BTreeSet<&'a str>,
}

/// A value that matches no literal, and the literal that was probably meant for it.
#[derive(Debug, PartialEq)]
pub(super) struct NearMiss<'a> {
    pub value: &'a str,
    pub literal: &'a str,
}

impl<'a> Comparison<'a> {
    /// At most one for each literal. A code that merely does not occur is none.
    pub fn near_misses(&self) -> Vec<NearMiss<'a>> {
        let unmatched: Vec<&str> = filled(self.values).filter(|value| !self.is_matched(value)).collect();
        let share_nothing = unmatched.len() == filled(self.values).count();
        let mut found = Vec::new();
        for literal in filled(self.literals) {
            let occurs = self.values.iter().any(|value| is_same(value, literal));
            let is_meant = |value: &&str| {
                if occurs {
                    // A table with a row for each spelling shows that they are different codes.
                    return bare(value) == bare(literal) && !self.table_keys.contains(value);
                }
                self.is_other_spelling(value, literal)
            };
            let mut meant = unmatched.iter().copied().find(is_meant);
            if meant.is_none() && share_nothing && self.is_other_coding(literal) {
                meant = unmatched.first().copied();
            }
            found.extend(meant.map(|value| NearMiss { value, literal }));
        }
        found
    }

    fn is_matched(&self, value: &str) -> bool {
        let as_read = self.sexes.map_or(value, |spellings| spellings.respell(value));
        self.literals.iter().any(|literal| is_same(as_read, literal))
    }

    fn is_other_spelling(&self, value: &str, literal: &str) -> bool {
        let is_same_number = value.parse::<f64>().is_ok_and(|number| literal.parse() == Ok(number));
        if bare(value) == bare(literal) || is_same_number || is_typing_slip(value, literal) {
            return true;
        }
        // Letters such as M, F and N are codes for much else.
        let are_letters = is_letter(value) && is_letter(literal);
        let all_values = |test: fn(&str) -> bool| filled(self.values).all(test);
        let holds_sexes = self.sexes.is_some() || !are_letters && all_values(|value| sex_spelt(value).is_some());
        if holds_sexes && sex_spelt(literal).is_some() {
            return sex_spelt(value) == sex_spelt(literal);
        }
        if !are_letters && all_values(|value| truth(value).is_some()) && truth(literal).is_some() {
            return truth(value) == truth(literal);
        }
        let is_abbreviated = |letters: &BTreeSet<String>, words: &BTreeSet<String>| {
            filled(letters).all(is_letter) && filled(words).all(is_word)
        };
        is_abbreviated(self.literals, self.values) && bare(value).starts_with(&bare(literal))
            || is_abbreviated(self.values, self.literals) && bare(literal).starts_with(&bare(value))
    }

    /// Whether the column has codes among which the literal cannot be: none of the sexes, just true and false, or
    /// others for both smokers and non-smokers.
    fn is_other_coding(&self, literal: &str) -> bool {
        if self.sexes.is_some() && sex_spelt(literal).is_some() {
            // In Spanish, H is a man and M a woman.
            let is_spanish = filled(self.values).map(str::to_lowercase).eq(["h", "m"]);
            return is_spanish || filled(self.values).all(|value| sex_spelt(value).is_none());
        }
        let is_flag = filled(self.values).all(|value| ["true", "false"].contains(&value));
        let is_binary = filled(self.values).eq(["0", "1"]) && literal.chars().all(char::is_alphabetic);
        let has_both_habits = self.column.to_lowercase().contains("smok") && filled(self.values).count() > 1;
        has_both_habits || is_flag && !["true", "false"].contains(&literal.to_lowercase().as_str()) || is_binary
    }
}

fn filled(texts: &BTreeSet<String>) -> impl Iterator<Item = &str> {
    texts.iter().map(String::as_str).filter(|text| !text.is_empty())
}

/// Whether formulas take two texts for one.
fn is_same(value: &str, literal: &str) -> bool {
    value == literal
        || matches!(Key::parse(value), Key::Text(word @ ("true" | "false")) if literal.eq_ignore_ascii_case(word))
}

/// A text without its case and what separates its words. A sign at either end stays, as in the rating `A-`.
fn bare(text: &str) -> String {
    let last = text.chars().count().saturating_sub(1);
    let separates = |at: usize, sign: char| sign.is_whitespace() || sign == '_' || sign == '-' && 0 < at && at < last;
    let has_letters = text.chars().any(char::is_alphabetic);
    let kept = text.chars().enumerate().filter(|&(at, sign)| !(has_letters && separates(at, sign)));
    kept.flat_map(|(_, sign)| sign.to_lowercase()).collect()
}

fn truth(text: &str) -> Option<bool> {
    let word = text.to_lowercase();
    [(YES, true), (NO, false)].into_iter().find(|(words, _)| words.contains(&word.as_str())).map(|(_, truth)| truth)
}

fn is_letter(text: &str) -> bool {
    text.chars().count() == 1 && text.chars().all(char::is_alphabetic)
}

/// Whether it is spelt out, and no short code such as `NS`.
fn is_word(text: &str) -> bool {
    text.chars().count() > 3 && !text.chars().any(|sign| sign.is_ascii_digit())
}

/// Whether two words differ only by a letter that is left out, or by two that are swapped, away from their ends.
/// Codes of one series differ at an end, or by one letter for another.
fn is_typing_slip(first: &str, second: &str) -> bool {
    const SHORTEST: usize = 5;
    let first: Vec<char> = bare(first).chars().collect();
    let second: Vec<char> = bare(second).chars().collect();
    if first.len().min(second.len()) < SHORTEST || !first.iter().chain(&second).all(|sign| sign.is_alphabetic()) {
        return false;
    }
    let same_start = first.iter().zip(&second).take_while(|(a, b)| a == b).count();
    let first = &first[same_start..];
    let second = &second[same_start..];
    let same_end = first.iter().rev().zip(second.iter().rev()).take_while(|(a, b)| a == b).count();
    let is_slip = match (&first[..first.len() - same_end], &second[..second.len() - same_end]) {
        ([], [_]) | ([_], []) => true,
        ([a, b], [c, d]) => a == d && b == c,
        _ => false,
    };
    is_slip && same_start > 1 && same_end > 1
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values that are missed, of a column that holds no sexes.
    fn missed(values: &str, literals: &str) -> Vec<String> {
        let [values, literals] = [values, literals].map(|list| list.split(',').map(String::from).collect());
        let comparison = Comparison {
            column: "code",
            values: &values,
            literals: &literals,
            sexes: None,
            table_keys: &BTreeSet::new(),
        };
        comparison.near_misses().iter().map(|miss| miss.value.to_owned()).collect()
    }

    #[test]
    fn another_spelling_is_a_miss() {
        for (values, literals, expected) in [
            ("IF,PU", "pu", "PU"),
            ("S,s,N", "S", "s"),
            ("Paid up,live", "paid_up", "Paid up"),
            ("1,2", "01", "1"),
            ("1,2", "2.0", "2"),
            ("Smoker,Non-smoker", "S", "Smoker"),
            ("M,A", "monthly", "M"),
            ("annual,single", "anual", "annual"),
            ("Y,N", "True", "Y"),
            ("0,1", "True", "1"),
            ("true,false", "Y", "true"),
            ("Homme,Femme", "M", "Homme"),
            ("0,1", "S", "0"),
        ] {
            assert_eq!(missed(values, literals), [expected], "{values} and {literals}");
        }
    }

    #[test]
    fn smokers_and_others_cannot_both_miss_a_literal() {
        let values = ["NS", "S"].map(String::from).into();
        let literals = ["Y".to_owned()].into();
        let table_keys = BTreeSet::new();
        let misses = |column| {
            Comparison { column, values: &values, literals: &literals, sexes: None, table_keys: &table_keys }
                .near_misses()
        };
        assert_eq!([misses("smoker").len(), misses("plan").len()], [1, 0]);
    }

    #[test]
    fn a_code_that_does_not_occur_is_none() {
        for (values, literals) in [
            ("N", "S"),
            ("N", "Y"),
            ("M,A", "H,Q"),
            ("false", "True"),
            ("true,false", "TRUE"),
            ("A,A+", "A-"),
            ("PLAN_A,PLAN_AB", "PLAN_B"),
            ("QS30", "QS50,QS30_SURPLUS"),
            ("total_only", "total_and_partial"),
            ("NS", "N,S"),
            ("15,", "1.5,1-5"),
            ("pu,PU", "pu,PU"),
            ("GMDB,GMAB", "GMDRB"),
        ] {
            assert_eq!(missed(values, literals), [""; 0], "{values} and {literals}");
        }
    }
}
