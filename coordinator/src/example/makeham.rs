//! The mortality of the examples: Makeham's law.

pub(super) const LAST_AGE: i32 = 120;

/// The annual rate of a life that is so many years `younger` than a man of its age.
pub(super) fn rate(age: i32, younger: f64) -> f64 {
    let rate = -libm::expm1(-(0.0003 + 0.000_02 * libm::pow(1.106, f64::from(age) - younger)));
    if age < LAST_AGE { (rate * 1e7).round() / 1e7 } else { 1.0 }
}
