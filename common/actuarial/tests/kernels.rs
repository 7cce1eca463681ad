//! Each vector kernel against its plain twin, `Model::explain`.

use modelpoint_actuarial::*;
use modelpoint_simd::Level;
use ndarray::Array2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

/// Select for three years, and ending at 70 so that some policies outlive it.
fn mortality() -> Value {
    let row = |age: i32, scale: f64| [0.5, 0.8, 1.0].map(|select| select * scale * 1.1f64.powi(age - 70));
    let table = |scale| json!({ "first_age": 10, "rates": (10..=70).map(|age| row(age, scale)).collect::<Vec<_>>() });
    json!({ "tables": [table(0.6), table(0.3)] })
}

fn products() -> Vec<Product> {
    let term = json!({ "term": {
        "mortality": mortality(), "lapse": [0.3, 0.1, 0.7, 0.05], "initial_expense": 300, "renewal_expense": 60,
        "inflation": 0.02, "initial_commission": 0.9, "renewal_commission": 0.04,
    }});
    let savings = |slope: f64| {
        json!({ "savings": {
            "mortality": mortality(), "lapse": [0.02, 0.6, 0.05], "dynamic_lapse": { "threshold": 0.005, "slope": slope },
            "horizon": 12, "guaranteed_rate": 0.01, "profit_share": 0.9, "fee": 0.005, "initial_yield": 0.02,
            "reinvestment": 0.3, "renewal_expense": 25, "inflation": 0.02,
        }})
    };
    let unit_linked = |mode: &str, benefit: &str| {
        json!({ "unit_linked": {
            "premium_mode": mode, "death_benefit": benefit, "mortality": mortality(), "mortality_experience": [0.3, 0.5, 0.7, 0.9, 1.2],
            "lapse": [0.2, 0.6, 0.08], "guaranteed_rate": 0.02, "initial_commission": 0.35, "renewal_commission": 0.04,
            "charges": { "alpha_sum_assured": 0.03, "alpha_premium": 0.25, "beta": 0.003, "gamma": 0.02 },
            "initial_expense": 2000, "initial_expense_rate": 0.04, "renewal_expense": 600, "renewal_expense_rate": 0.08,
            "inflation": 0.02, "surrender_period": 2, "surrender_fee": 0.05, "tax_rate": 0.19, "capital_ratio": 0.04,
        }})
    };
    let unit_linked = [("regular", "sum"), ("regular", "max"), ("single", "sum"), ("single", "max")]
        .map(|(mode, benefit)| unit_linked(mode, benefit));
    [term, savings(0.0), savings(20.0)]
        .into_iter()
        .chain(unit_linked)
        .map(|keys| serde_json::from_value(keys).unwrap())
        .collect()
}

fn policy() -> impl Strategy<Value = Policy> {
    (0..2, 10..68, -30..200, 0..25, 0.0..5.0, [0.0..1e5, 0.0..9e3, -2e3..1.5e5]).prop_map(
        |(life_table, age_at_entry, duration_mth, policy_term, count, amounts)| Policy {
            life_table,
            age_at_entry,
            duration_mth,
            policy_term,
            count,
            amounts,
        },
    )
}

fn stress() -> impl Strategy<Value = Stress> {
    (0.0..2.5, 0.0..2.5, 0.5..1.5, -0.01..0.02, -0.02..0.02).prop_map(|(mortality, lapse, expenses, inflation, rates): (f64, f64, f64, f64, f64)| {
        let keys = json!({ "mortality": mortality, "lapse": lapse, "expenses": expenses, "inflation": inflation, "rates": rates });
        let mut stress: Stress = serde_json::from_value(keys).unwrap();
stress.catastrophe = Share::try_from(inflation).ok();
stress.lapse_fall_limit = Share::try_from(10.0 * rates).ok();
stress
    })
}

fn economy() -> impl Strategy<Value = Economy> {
    let curve = |interpolation| {
        Curve::new((0..40).map(|term| (term, 0.001 * f64::from(term))).collect(), interpolation).unwrap()
    };
    let scenarios = prop::collection::vec(-0.02..0.09, 4 * 40)
        .prop_map(|rates| Economy::Scenarios(Array2::from_shape_vec((4, 40), rates).unwrap()));
    let curves = prop::sample::select(vec![Interpolation::Step, Interpolation::LogLinear])
        .prop_map(move |kind| Economy::Curve(curve(kind)));
    prop_oneof![Just(Economy::Flat(0.03)), curves, scenarios]
}

fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-11 * expected.abs() + 1e-7, "{found} is not {expected}");
}

/// The policies as a model accepts them, and the economy's paths for those.
fn prepare(model: &dyn Model, list: &[Policy], stress: &Stress, economy: &Economy) -> (Policies, Paths) {
    let suited = |policy: &Policy| Policy {
        duration_mth: if model.shape().monthly { policy.duration_mth } else { policy.duration_mth.abs() },
        ..*policy
    };
    let policies: Policies = list.iter().map(suited).collect();
    assert!(policies.suit(model));
    let chosen: Vec<u32> = (0..economy.scenario_count() as u32).collect();
    let paths = economy.paths(&chosen, policies.years(&model.shape()).max(1), stress).unwrap();
    (policies, paths)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn kernels_equal_their_twins_at_every_width(list in prop::collection::vec(policy(), 1..70), stress in stress(), economy in economy()) {
        for product in products() {
            let (model, metrics) = (product.model(), product.model().shape().metrics);
            let (policies, paths) = prepare(model, &list, &stress, &economy);
            let totals = project(model, &policies, &stress, &paths, true);
            let mut by_path = Array2::<f64>::zeros(totals.by_path.dim());
            let mut by_year = Array2::<f64>::zeros(totals.by_year.dim());
            let mut by_policy = Array2::<f64>::zeros((metrics.len(), list.len()));
            for (row, path) in (0..list.len()).flat_map(|row| (0..paths.count()).map(move |path| (row, path))) {
                for period in model.explain(&policies.get(row), &stress, &paths, path) {
                    for (at, &metric) in metrics.iter().enumerate() {
                        by_path[[path, metric as usize]] += period.present_value(metric);
                        by_policy[[at, row]] += period.present_value(metric) / paths.count() as f64;
                    }
                    for flow in period.flows.iter().filter(|flow| flow.metric.is_component()) {
                        by_year[[period.month / 12, flow.metric as usize]] += flow.amount;
                    }
                }
            }
            for (found, plain) in [(&totals.by_path, by_path), (&totals.by_year, by_year), (totals.by_policy.as_ref().unwrap(), by_policy)] {
                found.iter().zip(plain).for_each(|(&found, plain)| assert_near(found, plain));
            }
            for level in Level::available() {
                level.select();
                prop_assert_eq!(&project(model, &policies, &stress, &paths, true), &totals);
            }
        }
    }

    #[test]
    fn coefficients_and_the_crossing_policies_make_up_the_projection(
        list in prop::collection::vec(policy(), 1..70), stress in stress(), economy in economy(),
    ) {
        for product in products() {
            let (model, Ok(analytic)) = (product.model(), product.model().analytic()) else { continue };
            let (policies, paths) = prepare(model, &list, &stress, &economy);
            let (coefficients, crossing) = analytic.condense(&policies, &stress, &analytic::RateBounds::of(&paths));
            prop_assert!(paths.count() > 1 || crossing.is_empty());
            let (condensed, full) = (coefficients.evaluate(analytic, &paths), project(model, &policies, &stress, &paths, false));
            let rest = project_rows(model, &policies, &crossing, &stress, &paths, false);
            (condensed.by_path + rest.by_path).iter().zip(full.by_path).for_each(|(&found, full)| assert_near(found, full));
            (condensed.by_year + rest.by_year).iter().zip(full.by_year).for_each(|(&found, full)| assert_near(found, full));
        }
    }

    #[test]
    fn profit_is_the_net_value_plus_the_opening_reserve(policy in policy(), economy in economy()) {
        for product in products().into_iter().filter(|product| product.model_name() == "unit_linked") {
            let (policies, paths) = prepare(product.model(), &[policy], &Stress::BASE, &economy);
            let periods = product.model().explain(&policies.get(0), &Stress::BASE, &paths, 0);
            let value = |metric| periods.iter().map(|period| period.present_value(metric)).sum::<f64>();
            let reserve = periods.first().map_or(0.0, |first| first.in_force * policy.amounts[2].max(0.0));
            assert_near(value(Metric::Profit), value(Metric::NetCashFlow) + reserve);
        }
    }

    #[test]
    fn exit_probabilities_give_the_papers_best_estimate(policy in policy(), rate in 0.0..0.06) {
        let keys = json!({ "mortality": mortality(), "lapse": [0.1, 0.05], "horizon": 10, "guaranteed_rate": 0.03 });
        let savings: products::savings::Savings = serde_json::from_value(keys).unwrap();
        let (policies, paths) = prepare(&savings, &[Policy { policy_term: NO_TERM, ..policy }], &Stress::BASE, &Economy::Flat(rate));
        let exits = savings.exits(&policies.get(0)).probabilities();
        assert_near(exits.iter().sum(), 1.0);
        let spread = (1.0 + rate.max(0.03)) / (1.0 + rate);
        let unit: f64 = exits.iter().zip(1..).map(|(exit, year)| exit * spread.powi(year.min(10))).sum();
        let net = project(&savings, &policies, &Stress::BASE, &paths, false).by_path[[0, Metric::NetCashFlow as usize]];
        assert_near(-net, unit * policy.count * policy.amounts[0]);
    }

    #[test]
    fn a_policy_is_valued_the_same_in_any_company(list in prop::collection::vec(policy(), 2..40), economy in economy()) {
        for product in products() {
            let (policies, paths) = prepare(product.model(), &list, &Stress::BASE, &economy);
            let value = |policies: &Policies| project(product.model(), policies, &Stress::BASE, &paths, true).by_policy.unwrap();
            let (together, alone) = (value(&policies), value(&Policies::from_iter([policies.get(0)])));
            prop_assert_eq!(together.column(0), alone.column(0));
        }
    }
}

#[test]
fn a_rate_of_one_stays_one_under_any_factor() {
    let stress: Stress = serde_json::from_value(json!({ "mortality": 0.5 })).unwrap();
    let policy = Policy { age_at_entry: 80, policy_term: 5, count: 2.0, amounts: [1.0; 3], ..Policy::default() };
    let paths = Economy::Flat(0.0).paths(&[0], 5, &stress).unwrap();
    for product in products() {
        assert_eq!(product.model().explain(&policy, &stress, &paths, 0)[0].deaths, 2.0);
    }
}

#[test]
fn curves_discount_as_their_interpolation_says() {
    let curve = |interpolation| Curve::new(vec![(3, 0.04), (0, 0.0), (1, 0.02)], interpolation).unwrap();
    let (linear, step) = (curve(Interpolation::LogLinear), curve(Interpolation::Step));
    assert_near(linear.discount(6).unwrap(), 1.02f64.powf(-0.5));
    assert_near(linear.discount(24).unwrap(), (1.02f64 * 1.04f64.powi(3)).powf(-0.5));
    assert_near(step.discount(11).unwrap(), 1.0);
    assert_near(step.discount(18).unwrap(), 1.02f64.powf(-1.5));
    assert!(step.discount(24).is_err() && linear.discount(37).is_err());
}

#[test]
fn premiums_round_half_to_even() {
    let rates = products::term::PremiumRates(vec![vec![Some(0.125), Some(0.375)]]);
    assert_eq!([0, 1, 2].map(|term| rates.premium(0, term, 1.0)), [Some(0.12), Some(0.38), None]);
}
