//! Savings contracts like those of Goffard and Guerrault's tables 1 to 3.

use super::policy::{Policy, cents};
use super::sampler::Sampler;

/// Their reserves of 2,632,880,918 euros over 140,790 contracts.
const MEAN_VALUE: f64 = 18_700.0;

/// The paper gives seniority a mean of 4.10 and a deviation of 1.63, from 1 to 7. These shares have both.
const SENIORITY: [f64; 7] = [6.0, 12.5, 18.0, 22.0, 19.5, 14.0, 8.0];

pub(super) fn policy(sampler: &mut Sampler) -> Policy {
    /// Of the logarithm of the surrender value. The paper gives none.
    const SIGMA: f64 = 1.2;
    let seniority = 1 + sampler.pick(&SENIORITY) as i32;
    let age = (sampler.normal(49.09, 18.7).round() as i32).clamp(seniority, 102);
    Policy {
        product: "savings",
        age_at_entry: age - seniority,
        female: sampler.female(),
        duration_mth: 12 * seniority + sampler.between(0, 11),
        surrender_value: Some(cents(sampler.log_normal(MEAN_VALUE * libm::exp(-SIGMA * SIGMA / 2.0), SIGMA))),
        ..Policy::default()
    }
}
