//! The savings and unit-linked cases.

use super::{assert_expected_totals, run_case};

#[test]
#[ignore = "needs the reference data"]
fn totals_equal_those_of_a_separate_implementation() {
    assert_expected_totals(&run_case("value", "savings/run.toml", ""), "savings", 1e-9);
    for engine in ["full", "analytic"] {
        assert_expected_totals(
            &run_case("value", "unit-linked/run.toml", &format!("--engine {engine}")),
            "unit-linked",
            1e-9,
        );
    }
}

#[test]
#[ignore = "needs the reference data"]
fn points_meet_their_targets_in_every_scenario() {
    for (case, points, held_out, target) in [("savings", 28, 2, 2e-5), ("unit-linked", 200, 6, 5e-5)] {
        for seed in 1..=3 {
            let scratch = run_case("compress", &format!("{case}/run.toml"), &format!("--set seed={seed}"));
            let validation = scratch.table("out/validation.csv");
            assert!(scratch.table("out/model_points.csv").rows.len() <= points);
            assert_eq!(validation.having(&[("use", "validate"), ("metric", "pv_net_cf")]).len(), held_out);
            assert!(validation.worst(&[("metric", "pv_net_cf")]) < target);
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn two_hundred_points_keep_the_life_capital() {
    let scratch = run_case("compress", "unit-linked/run.toml", "--set solvency2={}");
    assert!(scratch.table("out/solvency2.csv").worst(&[("metric", "life")]) < 5e-4);
}
