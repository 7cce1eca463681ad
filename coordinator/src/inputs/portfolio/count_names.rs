//! The names under which other systems keep the policy count.

use modelpoint_tables::loose;

/// Names that are not made of the words below.
const WHOLE_NAMES: &[&str] = &["multiplicity", "mpweight", "modelpointweight", "policyweight", "nombre", "aantal"];

#[derive(Clone, Copy, PartialEq)]
enum Word {
    /// What is counted, in the plural.
    Policies,
    /// The same in the singular, which begins the name of an id as often.
    Policy,
    Count,
    /// A count before a plural, and an id otherwise.
    Number,
    InForce,
    Filler,
}

const WORDS: [(Word, &[&str]); 6] = [
    (
        Word::Policies,
        &["pols", "policies", "lives", "contracts", "contrats", "polices", "policen", "verträge", "vertraege"],
    ),
    (Word::Policy, &["pol", "policy", "life", "contract"]),
    (Word::Count, &["count", "counts", "cnt", "anzahl"]),
    (Word::Number, &["n", "no", "nb", "nr", "nbr", "num", "number", "nombre", "anz"]),
    (Word::InForce, &["if", "inforce"]),
    (Word::Filler, &["of", "de", "at", "init", "initial", "start", "opening", "bop", "total", "active", "0", "t0"]),
];

/// Whether a column is named as `pols_if_init`, `NUM_IN_FORCE` and `No of policies` are, and `policy_number` is not.
pub(super) fn looks_like_a_count(name: &str) -> bool {
    /// No such name is longer, and the search for its words is short within this.
    const LONGEST: usize = 40;
    let name = loose(name);
    WHOLE_NAMES.contains(&name.as_str()) || name.len() <= LONGEST && ends_as_a_count(&[], &name)
}

/// Whether `rest` can be split into words that make a count of those before it.
fn ends_as_a_count(words: &[Word], rest: &str) -> bool {
    if rest.is_empty() {
        let has = |word| words.contains(&word);
        let counts_in_force = words.first() == Some(&Word::Number) && has(Word::InForce);
        return has(Word::Policies) || has(Word::Count) || counts_in_force;
    }
    for (word, spellings) in WORDS {
        for after in spellings.iter().filter_map(|spelling| rest.strip_prefix(spelling)) {
            if ends_as_a_count(&[words, &[word]].concat(), after) {
                return true;
            }
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::looks_like_a_count;

    #[test]
    fn counts_are_told_from_ids_and_from_counts_of_other_things() {
        for name in ["pols_if_init", "NO_POLS_IF", "No of policies", "n_policies", "POL_CNT", "num_in_force", "lives"] {
            assert!(looks_like_a_count(name), "{name}");
        }
        for name in ["policy_number", "POL_NO", "in_force", "claim_count", "account", "country", "pols_lapse", "n", ""]
        {
            assert!(!looks_like_a_count(name), "{name}");
        }
    }
}
