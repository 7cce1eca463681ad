//! Term policies with log-normal sums assured.

use super::{Dice, Recipe, cents, column, mortality_rate, sex};
use modelpoint_tables::Frame;

pub(super) fn recipe() -> Recipe {
    Recipe { assumptions: include_str!("term.toml").into(), portfolio_keys: "", policies }
}

struct Policy {
    age_at_entry: i32,
    female: bool,
    policy_term: i32,
    duration_mth: i32,
    sum_assured: f64,
    premium: f64,
}

fn policies(dice: &mut Dice, rows: usize) -> Frame {
    let rates: Vec<[f64; 2]> = (0..80).map(|age| [false, true].map(|female| mortality_rate(age, female))).collect();
    let mut policy = || {
        let (age_at_entry, female, policy_term) = (dice.between(20, 59), dice.female(), 5 * dice.between(2, 4));
        let sum_assured = 100.0 * (dice.log_normal(200_000.0, 1.0) / 100.0).ceil();
        // The mean mortality over the term, loaded by the underwriter's own judgement, plus a fee.
        let years = &rates[age_at_entry as usize..][..policy_term as usize];
        let risk = years.iter().map(|rates| rates[usize::from(female)]).sum::<f64>() / f64::from(policy_term);
        let premium = cents(sum_assured * risk * dice.log_normal(1.7, 0.1) / 12.0 + 5.0);
        Policy {
            age_at_entry,
            female,
            policy_term,
            duration_mth: dice.between(0, 12 * policy_term - 1),
            sum_assured,
            premium,
        }
    };
    let policies: Vec<Policy> = (0..rows).map(|_| policy()).collect();
    Frame::default()
        .with("age_at_entry", column(&policies, |policy| i64::from(policy.age_at_entry)))
        .with_texts("sex", column(&policies, |policy| sex(policy.female)))
        .with("policy_term", column(&policies, |policy| i64::from(policy.policy_term)))
        .with("duration_mth", column(&policies, |policy| i64::from(policy.duration_mth)))
        .with("sum_assured", column(&policies, |policy| policy.sum_assured))
        .with("premium", column(&policies, |policy| policy.premium))
}
