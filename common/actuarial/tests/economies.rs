//! Generated paths and fitted curves.

use modelpoint_actuarial::*;

const KUZMINSKAYA: Svensson = Svensson { beta: [0.0420, -0.0345, -0.0180, -0.0617], gamma: [1.2360, 6.7211] };

fn curve() -> Vec<f64> {
    (0..=50).map(|year| (1.0 + KUZMINSKAYA.spot(year.into())).powi(-year)).collect()
}

/// Discount factors by path, with the curve's own last.
fn discounts(mean_reversion: f64, volatility: f64, paths: usize, antithetic: bool) -> Paths {
    let rates = HullWhite { mean_reversion, volatility, paths, antithetic, seed: 1 }.generate(&curve());
    Economy::Scenarios(rates).paths(&(0..=paths as u32).collect::<Vec<_>>(), 50, &Stress::BASE).unwrap()
}

#[test]
fn mean_discount_factors_are_the_curves() {
    for antithetic in [true, false] {
        let paths = discounts(0.1413, 0.0167, 10_000, antithetic);
        for year in [1, 10, 30, 50] {
            let estimate = Estimate::new(&paths.discounts.column(year).to_vec()[..10_000], antithetic);
            assert!(
                (estimate.mean - curve()[year]).abs() < 3.0 * estimate.standard_error.unwrap(),
                "year {year}: {estimate:?}"
            );
        }
    }
}

#[test]
fn without_volatility_every_path_is_the_curve() {
    let paths = discounts(0.1413, 0.0, 4, true);
    paths
        .discounts
        .indexed_iter()
        .for_each(|((_, year), discount)| assert!((discount / curve()[year] - 1.0).abs() < 1e-14));
}

#[test]
fn the_integrated_rate_has_its_exact_variance() {
    for a in [0.0, 0.003, 0.1413, 2.0] {
        let paths = discounts(a, 0.01, 20_000, false);
        for year in [1, 2, 20] {
            // The variance is σ² times the integral of B(s)², here by the midpoint rule.
            let b = |s: f64| if a == 0.0 { s } else { (1.0 - (-a * s).exp()) / a };
            let exact =
                1e-4 * (0..1000 * year).map(|step| b((step as f64 + 0.5) / 1000.0).powi(2) / 1000.0).sum::<f64>();
            let logs: Vec<f64> =
                paths.discounts.column(year).iter().take(20_000).map(|discount| discount.ln()).collect();
            let variance = Estimate::new(&logs, false).standard_error.unwrap().powi(2) * 20_000.0;
            assert!((variance / exact - 1.0).abs() < 0.035, "a = {a}, year {year}: {variance} is not {exact}");
        }
    }
}

#[test]
fn the_spot_rate_is_the_mean_of_the_forward_rate() {
    let ([b0, b1, b2, b3], [g1, g2]) = (KUZMINSKAYA.beta, KUZMINSKAYA.gamma);
    let forward = |t: f64| b0 + (b1 + b2 * t / g1) * (-t / g1).exp() + b3 * t / g2 * (-t / g2).exp();
    let mean = (0..10_000).map(|step| forward((f64::from(step) + 0.5) / 1000.0)).sum::<f64>() / 10_000.0;
    assert!((KUZMINSKAYA.spot(10.0).ln_1p() - mean).abs() < 1e-9);
}

#[test]
fn a_fit_recovers_the_curve_of_known_parameters() {
    for known in [KUZMINSKAYA, Svensson { beta: [0.03, -0.01, 0.04, -0.02], gamma: [0.7, 14.0] }] {
        let curve =
            Curve::new((1..=60).map(|term| (term, known.spot(term.into()))).collect(), Interpolation::LogLinear)
                .unwrap();
        let fit = Svensson::fit(&curve).unwrap();
        curve.points().iter().for_each(|&(term, rate)| assert!((fit.spot(term.into()) - rate).abs() < 1e-6, "{fit:?}"));
    }
}
