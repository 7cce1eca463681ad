//! Whole-life policies, endowments and annuities.

use super::entry::Cell::{Amount, Whole};
use super::entry::{Entry, FLAT_RATE, Row, hundreds, months_ago, sex};
use crate::example::makeham::rate;
use crate::example::policy::cents;
use crate::example::sampler::Sampler;

pub(super) const WHOLE_LIFE: Entry = Entry {
    name: "whole_life",
    keys: r#"mortality = { male = "mortality_male.csv", female = "mortality_female.csv" }
loading = "smoker_loading.csv"
lapse = [0.10, 0.07, 0.05, 0.04, 0.03]
surrender_scale = "surrender_scale.csv"
renewal_expense = 40
claim_expense = 150
inflation = 0.02
commission = 0.04
"#,
    economy: FLAT_RATE,
    tables: |_| {
        vec![
            ("smoker_loading.csv", "smoker,factor\nN,0.9\nY,1.6\n".into()),
            ("surrender_scale.csv", "policy_year,share\n0,0\n2,0\n10,0.08\n30,0.4\n60,0.8\n120,1\n".into()),
        ]
    },
    policy: whole_life,
};

pub(super) const ENDOWMENT: Entry = Entry {
    name: "endowment",
    keys: r#"tariff_mortality = "mortality_unisex.csv"
mortality = { male = "mortality_male.csv", female = "mortality_female.csv" }
lapse = [0.08, 0.06, 0.05, 0.04, 0.03]
technical_rate = 0.02
surrender_share = 0.95
renewal_expense = 45
inflation = 0.02
commission = 0.03
"#,
    economy: FLAT_RATE,
    tables: |_| Vec::new(),
    policy: endowment,
};

pub(super) const ANNUITY: Entry = Entry {
    name: "annuity",
    keys: r#"mortality = { male = "mortality_male.csv", female = "mortality_female.csv" }
improvement = 0.012
renewal_expense = 35
inflation = 0.02
"#,
    economy: FLAT_RATE,
    tables: |_| Vec::new(),
    policy: annuity,
};

/// The level annual premium, at 2% and unisex, for a cover of 1 that is also paid at the end of its `term`.
fn net_rate(age: i32, term: i32, paying: i32) -> f64 {
    let (mut assurance, mut annuity) = (1.0, 0.0);
    for year in (0..term).rev() {
        let q = rate(age + year, 2.0);
        assurance = (q + (1.0 - q) * assurance) / 1.02;
        annuity = f64::from(year < paying) + (1.0 - q) * annuity / 1.02;
    }
    assurance / annuity
}

fn whole_life(sampler: &mut Sampler) -> Row {
    let (age, smokes, sum_assured) =
        (sampler.between(20, 60), sampler.between(1, 5) == 1, hundreds(sampler, 50_000.0, 0.8));
    let premium_to_age = [65, 75, 85][sampler.between(0, 2) as usize].max(age + 10);
    let premium = sum_assured * net_rate(age, 120 - age, premium_to_age - age) * if smokes { 1.2 } else { 1.0 };
    vec![
        ("age_at_entry", Whole(age)),
        ("sex", sex(sampler.female())),
        ("smoker", if smokes { "Y" } else { "N" }.into()),
        ("duration_mth", Whole(sampler.between(0, 359))),
        ("premium_to_age", Whole(premium_to_age)),
        ("sum_assured", Amount(sum_assured)),
        ("premium", Amount(cents(premium / 12.0 + 4.0))),
    ]
}

fn endowment(sampler: &mut Sampler) -> Row {
    let (age, term, sum_assured) =
        (sampler.between(20, 55), 5 * sampler.between(2, 6), hundreds(sampler, 40_000.0, 0.7));
    let net_premium = sum_assured * net_rate(age, term, term);
    vec![
        ("age_at_entry", Whole(age)),
        ("sex", sex(sampler.female())),
        ("policy_term", Whole(term)),
        ("duration_mth", Whole(sampler.between(0, 12 * term - 1))),
        ("sum_assured", Amount(sum_assured)),
        ("premium", Amount(cents(1.08 * net_premium + 40.0))),
        ("net_premium", Amount(cents(net_premium))),
    ]
}

fn annuity(sampler: &mut Sampler) -> Row {
    let (months_paid, female, is_joint) = (sampler.between(0, 299), sampler.female(), sampler.between(1, 5) <= 2);
    let months_old = sampler.between(12 * 58, 12 * 70) + months_paid;
    let second_months_old = months_old + sampler.between(-72, 48);
    vec![
        ("birth_date", months_ago(sampler, months_old)),
        ("sex", sex(female)),
        ("start_date", months_ago(sampler, months_paid)),
        ("annuity", Amount(cents(sampler.log_normal(4_000.0, 1.0)))),
        ("escalation", Amount([0.0, 0.0, 0.02, 0.03][sampler.between(0, 3) as usize])),
        ("guarantee_years", Whole(5 * sampler.between(0, 2))),
        ("reversion", Amount(if is_joint { 0.5 } else { 0.0 })),
        ("second_birth_date", if is_joint { months_ago(sampler, second_months_old) } else { "".into() }),
        ("second_sex", if is_joint { sex(!female) } else { "".into() }),
    ]
}
