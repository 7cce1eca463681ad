//! Term policies with log-normal sums assured.

use super::policy::{Policy, cents};
use super::sampler::Sampler;
use modelpoint_actuarial::Mortality;

pub(super) fn policy(sampler: &mut Sampler, mortality: &Mortality) -> Policy {
    let (age_at_entry, female, term) = (sampler.between(20, 59), sampler.female(), 5 * sampler.between(2, 4));
    let sum_assured = 100.0 * (sampler.log_normal(200_000.0, 1.0) / 100.0).ceil();
    // The mean mortality over the term, loaded by the underwriter's own judgement, plus a fee.
    let rates = (0..term).filter_map(|y| mortality.tables[usize::from(female)].rate(age_at_entry + y, y));
    let premium =
        cents(sum_assured * (rates.sum::<f64>() / f64::from(term)) * sampler.log_normal(1.7, 0.1) / 12.0 + 5.0);
    Policy {
        product: "term",
        age_at_entry,
        female,
        policy_term: Some(term),
        duration_mth: sampler.between(0, 12 * term - 1),
        sum_assured: Some(sum_assured),
        premium: Some(premium),
        ..Policy::default()
    }
}
