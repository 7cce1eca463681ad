//! Powers and logarithms from the four basic operations and no branch.
//!
//! A loop over lanes of them compiles to vector code, and gives the bits of the scalar code on every processor.
//! Where there is no finite result, each gives NaN.

use std::f64::consts::{LOG2_E, SQRT_2};

/// ln 2 in two parts. The first has so few digits that its product with an exponent is exact.
const LN2: [f64; 2] = [6.931_471_803_691_238e-1, 1.908_214_929_270_587_7e-10];

/// Adding it leaves a small number, rounded to a whole one, in the lowest bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// Whole exponents below this are taken by squaring, which is exact where the result is.
const WHOLE_EXPONENTS: f64 = 4096.0;

#[inline(always)]
pub(crate) fn finite(value: f64) -> f64 {
    if value.abs() < f64::INFINITY { value } else { f64::NAN }
}

/// The half between two whole numbers, if only the error of binary arithmetic keeps `value` from it, and else `value`.
///
/// A float holds 1.005 as a little less, so a hundred times that is 100.49999999999999.
#[inline(always)]
pub(crate) fn snap_to_half(value: f64) -> f64 {
    /// This relative error covers a few operations, and is less than the gap between decimals of 15 digits.
    const ERROR: f64 = 3.0 * f64::EPSILON;
    /// From here on, a half has more than 15 digits.
    const LIMIT: f64 = 1e14;
    let half = value.floor() + 0.5;
    let is_half = ((value - half).abs() <= ERROR * value.abs()) & (value.abs() < LIMIT);
    if is_half { half } else { value }
}

/// The lowest 32 bits of a whole number.
#[inline(always)]
pub(crate) fn position(whole: f64) -> u32 {
    (whole + ROUNDER).to_bits() as u32
}

/// For a whole `k` from -1022 to 1023.
#[inline(always)]
fn two_to(k: f64) -> f64 {
    f64::from_bits((k + (ROUNDER + 1023.0)).to_bits() << 52)
}

/// `k` and `p` with e^x = 2^k (1 + p).
#[inline(always)]
fn split_exp(x: f64) -> (f64, f64) {
    let k = (x * LOG2_E + ROUNDER) - ROUNDER;
    let r = (x - k * LN2[0]) - k * LN2[1];
    // Taylor's series to r^13, in pairs, so that few operations wait for another.
    let (r2, pair) = (r * r, |low: f64, high: f64| 1.0 / low + r * (1.0 / high));
    let r4 = r2 * r2;
    let first = pair(2.0, 6.0) + r2 * pair(24.0, 120.0);
    let second = pair(720.0, 5040.0) + r2 * pair(40_320.0, 362_880.0);
    let third = pair(3_628_800.0, 39_916_800.0) + r2 * pair(479_001_600.0, 6_227_020_800.0);
    (k, r + r2 * (first + r4 * (second + r4 * third)))
}

#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let (k, p) = split_exp(x);
    let value = (1.0 + p) * two_to(k);
    let value = if x < -708.0 { 0.0 } else { value };
    if x <= 709.0 { value } else { f64::NAN }
}

#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    let tiny = x < f64::MIN_POSITIVE;
    let bits = (if tiny { x * two_to(54.0) } else { x }).to_bits();
    let fraction = f64::from_bits(bits & ((1 << 52) - 1) | 1f64.to_bits());
    let exponent = f64::from_bits(bits >> 52 | ROUNDER.to_bits()) - (ROUNDER + 1023.0);
    let high = fraction > SQRT_2;
    let k = exponent + if high { 1.0 } else { 0.0 } - if tiny { 54.0 } else { 0.0 };
    let f = if high { 0.5 * fraction } else { fraction } - 1.0;
    // ln(1 + f) = 2 atanh(s) = f - s (f - tail), where tail = 2 (s²/3 + s⁴/5 + ...).
    let s = f / (2.0 + f);
    let z = s * s;
    let (z2, pair) = (z * z, |odd: f64| 2.0 / odd + z * (2.0 / (odd + 2.0)));
    let z4 = z2 * z2;
    let tail = z * ((pair(3.0) + z2 * pair(7.0)) + z4 * ((pair(11.0) + z2 * pair(15.0)) + z4 * pair(19.0)));
    let value = k * LN2[0] + (f - (s * (f - tail) - k * LN2[1]));
    if (x > 0.0) & (x < f64::INFINITY) { value } else { f64::NAN }
}

/// The binomial series of [`monthly`], from the first power of the annual rate.
pub(crate) const MONTHLY_SERIES: [f64; 25] = {
    let (mut terms, mut at) = ([1.0 / 12.0; 25], 1);
    while at < terms.len() {
        terms[at] = terms[at - 1] * (at as f64 - 1.0 / 12.0) / (at + 1) as f64;
        at += 1;
    }
    terms
};

/// Whether that series gives all the digits.
#[inline(always)]
pub(crate) fn is_small_rate(annual: f64) -> bool {
    annual.abs() <= 0.25
}

/// 1 - (1 - annual)^(1/12).
pub(crate) fn monthly(annual: f64) -> f64 {
    match is_small_rate(annual) {
        true => annual * MONTHLY_SERIES.iter().rev().fold(0.0, |sum: f64, &term| sum.mul_add(annual, term)),
        false => monthly_of_large(annual),
    }
}

#[inline(always)]
pub(crate) fn monthly_of_large(annual: f64) -> f64 {
    let staying = 1.0 - annual;
    let lost_digits = ((1.0 - staying) - annual) / staying;
    let (k, p) = split_exp((ln(staying) + lost_digits) * (1.0 / 12.0));
    let scale = two_to(k);
    if annual == 1.0 { 1.0 } else { (1.0 - scale) - scale * p }
}

#[inline(always)]
pub(crate) fn is_whole_exponent(exponent: f64) -> bool {
    (exponent.floor() == exponent) & (exponent.abs() < WHOLE_EXPONENTS)
}

/// For an exponent that is not whole.
#[inline(always)]
pub(crate) fn real_power(base: f64, exponent: f64) -> f64 {
    if (base == 0.0) & (exponent > 0.0) { 0.0 } else { exp(exponent * ln(base)) }
}

/// Each base to its whole exponent. Any other exponent gives some number.
#[inline(always)]
pub(crate) fn whole_powers<const N: usize>(bases: &[f64; N], exponents: &[f64; N]) -> [f64; N] {
    let (mut squares, mut powers, mut digits, mut any) = (*bases, [1.0; N], [0u64; N], 0);
    for lane in 0..N {
        let size = if is_whole_exponent(exponents[lane]) { exponents[lane].abs() } else { 0.0 };
        digits[lane] = position(size).into();
        any |= digits[lane];
    }
    let mut digit = 1;
    while digit <= any {
        for lane in 0..N {
            powers[lane] *= if digits[lane] & digit != 0 { squares[lane] } else { 1.0 };
            squares[lane] *= squares[lane];
        }
        digit <<= 1;
    }
    for lane in 0..N {
        let power = finite(if exponents[lane] < 0.0 { 1.0 / powers[lane] } else { powers[lane] });
        powers[lane] = if bases[lane].is_nan() { f64::NAN } else { power };
    }
    powers
}

pub(crate) fn power(base: f64, exponent: f64) -> f64 {
    if is_whole_exponent(exponent) { whole_powers(&[base], &[exponent])[0] } else { real_power(base, exponent) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(found: f64, expected: f64, units: f64, of: f64) {
        assert!((found - expected).abs() <= units * f64::EPSILON * expected.abs(), "of {of}: {found}, not {expected}");
    }

    #[test]
    fn they_agree_with_libm() {
        for step in -20_000..=20_000 {
            let x = f64::from(step) / 20_000.0;
            for x in [x * 700.0, x, x * 1e-9] {
                assert_near(exp(x), libm::exp(x), 2.0, x);
                assert_near(ln(libm::exp(x)), libm::log(libm::exp(x)), 2.0, x);
            }
            for annual in [x * 0.9999, x * 1e-3, x * 1e-14] {
                assert_near(monthly(annual), -libm::expm1(libm::log1p(-annual) / 12.0), 4.0, annual);
            }
            assert_near(power(1.03, 150.0 * x), libm::pow(1.03, 150.0 * x), 100.0, x);
        }
        assert_near(ln(5e-324), libm::log(5e-324), 2.0, 5e-324);
    }

    #[test]
    fn what_is_exact_stays_exact() {
        let powers = [power(10.0, 2.0), power(-2.0, 3.0), power(2.0, -2.0), power(0.0, 0.0), power(0.0, 0.5)];
        assert_eq!(powers, [100.0, -8.0, 0.25, 1.0, 0.0]);
        assert_eq!([exp(0.0), exp(-1e9), ln(1.0), monthly(0.0), monthly(1.0)], [1.0, 0.0, 0.0, 0.0, 1.0]);
    }

    #[test]
    fn what_has_no_value_is_nan() {
        let nan = f64::NAN;
        let powers = [power(-8.0, 0.5), power(0.0, -1.0), power(0.0, -0.5), power(nan, 0.0), power(1.0, nan)];
        let others = [exp(710.0), exp(nan), ln(0.0), ln(-1.0), ln(nan), monthly(1.01), monthly(nan)];
        assert!(powers.iter().chain(&others).all(|value| value.is_nan()), "{powers:?} {others:?}");
    }
}
