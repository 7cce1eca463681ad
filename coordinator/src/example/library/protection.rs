//! Income protection, of which one policy in twenty is in claim.

use super::entry::Cell::{Amount, Whole};
use super::entry::{Entry, Row, csv, hundreds, sex};
use crate::example::policy::cents;
use crate::example::sampler::Sampler;

const DEFERRED_WEEKS: [i32; 4] = [4, 13, 26, 52];

pub(super) const INCOME_PROTECTION: Entry = Entry {
    name: "income_protection",
    keys: r#"module = "health"
mortality = { male = "mortality_male.csv", female = "mortality_female.csv" }
lapse = "lapse.csv"
inception = "inception.csv"
termination = "termination.csv"
"#,
    economy: "[economy]\nrate = 0.03\n\n[[stresses]]\nname = \"disability\"\ninception = 1.25\nrecovery = 0.8\n",
    tables,
    policy,
};

fn inception(female: bool, occupation: i32, weeks: i32, age: i32) -> f64 {
    let by_class = (0.7 + 0.3 * f64::from(occupation)) * if female { 1.3 } else { 1.0 };
    0.006 * by_class * libm::pow(1.045, (age - 30).into()) / libm::sqrt(weeks.into())
}

fn tables(_: &mut Sampler) -> Vec<(&'static str, String)> {
    let mut rates = Vec::new();
    for (female, occupation) in [false, true].into_iter().flat_map(|female| (1..=4).map(move |class| (female, class))) {
        for (weeks, age) in
            DEFERRED_WEEKS.into_iter().flat_map(|weeks| (20..=60).step_by(10).map(move |age| (weeks, age)))
        {
            let (sex, rate) = (if female { 'F' } else { 'M' }, inception(female, occupation, weeks, age));
            rates.push(format!("{sex},{occupation},{weeks},{age},{rate:.6}"));
        }
    }
    let termination = "claim_year,recovery,death\n1,0.45,0.025\n2,0.22,0.025\n3,0.12,0.03\n4,0.08,0.03\n5,0.04,0.035\n";
    vec![
        ("lapse.csv", "policy_year,rate\n1,0.11\n2,0.09\n3,0.07\n4,0.05\n".into()),
        ("inception.csv", csv("sex,occupation,deferred_weeks,age,rate", rates)),
        ("termination.csv", termination.into()),
    ]
}

fn policy(sampler: &mut Sampler) -> Row {
    let (age, female, occupation) = (sampler.between(22, 58), sampler.female(), sampler.between(1, 4));
    let (weeks, benefit) = (DEFERRED_WEEKS[sampler.between(0, 3) as usize], hundreds(sampler, 1_500.0, 0.5));
    let in_claim = sampler.between(1, 20) == 1;
    vec![
        ("age", Whole(age)),
        ("sex", sex(female)),
        ("occupation", Whole(occupation)),
        ("deferred_weeks", Whole(weeks)),
        ("expiry_age", Whole(5 * sampler.between(12, 13))),
        ("benefit", Amount(benefit)),
        ("premium", Amount(cents(8.0 * benefit * inception(female, occupation, weeks, age + 5) + 8.0))),
        ("escalation", if sampler.between(0, 1) == 0 { "RPI" } else { "none" }.into()),
        ("status", if in_claim { "in_claim" } else { "active" }.into()),
        ("months_in_claim", Whole(if in_claim { sampler.between(0, 72) } else { 0 })),
        ("on_recovery", if sampler.between(1, 10) == 1 { "exit" } else { "return_to_h" }.into()),
    ]
}
