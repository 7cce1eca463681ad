//! Generated indices, against closed forms (Brigo and Mercurio, 2006, section 3.3 and appendix B).

use modelpoint_actuarial::{Estimate, HullWhite, Index, Indices};
use ndarray::{Array2, array};

const RATE: f64 = 0.03;
const MODEL: HullWhite = HullWhite { mean_reversion: 0.1, volatility: 0.02, paths: 60_000, antithetic: true, seed: 7 };

fn discounts(years: usize) -> Vec<f64> {
    (0..=years).map(|year| (-RATE * year as f64).exp()).collect()
}

fn normal(x: f64) -> f64 {
    libm::erfc(-x / 2.0_f64.sqrt()) / 2.0
}

/// Black's put on a forward price with this total variance.
fn put(forward: f64, strike: f64, variance: f64) -> f64 {
    let upper = ((forward / strike).ln() + variance / 2.0) / variance.sqrt();
    strike * normal(variance.sqrt() - upper) - forward * normal(-upper)
}

fn decay(years: f64) -> f64 {
    (1.0 - (-MODEL.mean_reversion * years).exp()) / MODEL.mean_reversion
}

fn deflator(rates: &Array2<f64>, path: usize, years: usize) -> f64 {
    (0..years).map(|year| 1.0 / (1.0 + rates[[path, year]])).product()
}

#[track_caller]
fn assert_mean(figure: impl Fn(usize) -> f64, expected: f64) {
    let Estimate { mean, standard_error } = Estimate::new(&(0..MODEL.paths).map(figure).collect::<Vec<_>>(), true);
    let error = standard_error.unwrap();
    assert!((mean - expected).abs() < 3.5 * error && error < 0.01 * expected.abs(), "{mean} ± {error}, not {expected}");
}

fn one_index(correlation: f64) -> Indices {
    Indices::new(vec![Index { volatility: 0.2, dividend: 0.01 }], &array![[1.0, correlation], [correlation, 1.0]])
        .unwrap()
}

#[test]
fn a_put_has_its_price_under_black_scholes_with_hull_white_rates() {
    let (rates, (a, sigma), years) = (MODEL.generate(&discounts(10)), (MODEL.mean_reversion, MODEL.volatility), 10.0);
    for correlation in [-0.6, 0.6] {
        let returns = one_index(correlation).returns(&MODEL, &discounts(10), 1).remove(0);
        let level = |path: usize| returns[path].iter().map(|own| 1.0 + own).product::<f64>();
        let of_rates = (sigma / a).powi(2) * (years - 2.0 * decay(years) + decay(2.0 * years) / 2.0);
        let variance = of_rates + 0.04 * years + 2.0 * correlation * 0.2 * sigma / a * (years - decay(years));
        let expected = (-RATE * years).exp() * put(((RATE - 0.01) * years).exp(), 1.2, variance);
        assert_mean(|path| deflator(&rates, path, 10) * (1.2 - level(path)).max(0.0), expected);
        assert_mean(|path| deflator(&rates, path, 10) * level(path), (-0.01 * years).exp());
    }
}

/// An index that moves only with the rate shows that motion, and from it the short rate at expiry.
#[test]
fn a_put_on_a_bond_has_its_price_under_hull_white() {
    let (rates, (a, sigma)) = (MODEL.generate(&discounts(5)), (MODEL.mean_reversion, MODEL.volatility));
    let returns = one_index(1.0).returns(&MODEL, &discounts(5), 1).remove(0);
    let variance = |years: f64| (sigma / a).powi(2) * (years - 2.0 * decay(years) + decay(2.0 * years) / 2.0);
    let bond = |path: usize| {
        let growth = -deflator(&rates, path, 5).ln();
        let motion = (returns[path].iter().map(|own| own.ln_1p()).sum::<f64>() - growth + 5.0 * (0.01 + 0.02)) / 0.2;
        let deviation = sigma * motion - a * (growth - 5.0 * RATE - variance(5.0) / 2.0);
        (-7.0 * RATE + (variance(7.0) - variance(12.0) + variance(5.0)) / 2.0 - decay(7.0) * deviation).exp()
    };
    let of_bond = sigma * sigma * decay(10.0) / 2.0 * decay(7.0).powi(2);
    let expected = (-5.0 * RATE).exp() * put((-7.0 * RATE).exp(), 0.8, of_bond);
    assert_mean(|path| deflator(&rates, path, 5) * (0.8 - bond(path)).max(0.0), expected);
}

#[test]
fn months_compound_to_the_same_years_and_have_the_stated_correlations() {
    let correlation = array![[1.0, 0.3, 0.0], [0.3, 1.0, 0.7], [0.0, 0.7, 1.0]];
    let indices = Indices::new(vec![Index { volatility: 0.3, dividend: 0.0 }; 2], &correlation).unwrap();
    let model = HullWhite { volatility: 0.0, ..MODEL };
    let [years, months] = [1, 12].map(|steps| indices.returns(&model, &discounts(1), steps));
    for (year, months) in years.iter().flatten().zip(months.iter().flatten()) {
        assert!((months.iter().map(|own| 1.0 + own).product::<f64>() - 1.0 - year[0]).abs() < 1e-13);
    }
    let shock = |index: usize, path: usize| months[index][path][4].ln_1p() - (RATE - 0.045) / 12.0;
    assert_mean(|path| shock(0, path).powi(2), 0.09 / 12.0);
    let products: f64 = (0..MODEL.paths).map(|path| shock(0, path) * shock(1, path)).sum();
    assert!((products / MODEL.paths as f64 / (0.09 / 12.0) - 0.7).abs() < 0.025);
}

#[test]
fn correlations_that_cannot_all_hold_are_refused() {
    let correlation = array![[1.0, 0.9, -0.9], [0.9, 1.0, 0.9], [-0.9, 0.9, 1.0]];
    assert!(Indices::new(vec![Index { volatility: 0.1, dividend: 0.0 }; 2], &correlation).is_err());
}
