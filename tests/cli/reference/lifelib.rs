//! lifelib's term portfolios, and Gan and Valdez's variable annuities.

use super::{assert_expected_totals, columns, run_case};

#[test]
#[ignore = "needs the reference data"]
fn present_values_and_cash_flows_are_lifelibs() {
    let scratch = run_case("value", "lifelib-cluster/term.toml", "--per-policy");
    assert_expected_totals(&scratch, "lifelib-cluster", 1e-11);
    let (values, flows) = (scratch.table("out/present_values.csv"), scratch.table("out/cashflows.csv"));
    for (scenario, suffix) in [("base", ""), ("lapse50", "_lapse50"), ("mort15", "_mort15")] {
        let ours = values.having(&[("scenario", scenario)]);
        for (name, theirs) in columns(&format!("cases/lifelib-cluster/pv_seriatim_10K{suffix}.xlsx")) {
            assert_eq!(ours.len(), theirs.len());
            ours.iter()
                .zip(theirs)
                .for_each(|(ours, theirs)| assert!((ours.number(&name) - theirs).abs() < 1e-6, "{ours:?}"));
        }
        let ours = flows.having(&[("scenario", scenario), ("component", "net_cf")]);
        let theirs = &columns(&format!("cases/lifelib-cluster/cashflows_seriatim_10K{suffix}.xlsx"))[1..];
        assert_eq!(ours.len(), theirs.len());
        for (ours, (_, theirs)) in ours.iter().zip(theirs) {
            assert!((ours.number("value") - theirs.iter().sum::<f64>()).abs() < 1e-6, "{ours:?}");
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn counts_new_business_and_a_curve_give_lifelibs_totals() {
    let scratch = run_case("value", "lifelib-basicterm/run.toml", "");
    assert_expected_totals(&scratch, "lifelib-basicterm", 1e-11);
    assert!((scratch.table("out/totals.csv").total("base", "pv_net_cf") - 215_146_132.068).abs() < 1e-3);
    assert!(run_case("compress", "lifelib-basicterm/run.toml", "").table("out/validation.csv").worst(&[]) < 5e-5);
}

#[test]
#[ignore = "needs the reference data"]
fn a_hundred_points_meet_the_targets_for_ten_seeds() {
    for seed in 1..=10 {
        let scratch = run_case("compress", "lifelib-cluster/term.toml", &format!("--set seed={seed}"));
        let (points, validation) = (scratch.table("out/model_points.csv"), scratch.table("out/validation.csv"));
        assert!(points.rows.len() <= 100 && points.rows.iter().all(|point| point.number("weight") > 0.0));
        for scenario in ["lapse50", "mort15"] {
            assert!(validation.worst(&[("scenario", scenario), ("use", "validate"), ("metric", "pv_net_cf")]) < 5e-5);
            assert!(validation.worst(&[("scenario", scenario), ("use", "validate")]) < 1e-4);
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn base_results_alone_meet_their_targets() {
    for seed in 1..=3 {
        let validation = run_case("compress", "lifelib-cluster/results.toml", &format!("--set seed={seed}"))
            .table("out/validation.csv");
        for metric in ["pv_premiums", "pv_claims", "pv_expenses", "pv_commissions", "pv_net_cf"] {
            assert!(validation.worst(&[("scenario", "base"), ("metric", metric)]) < 1e-5);
        }
        assert!(validation.worst(&[("use", "validate"), ("metric", "pv_net_cf")]) < 1e-4);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn results_in_the_portfolios_own_file_are_read() {
    let scratch = run_case("compress", "variable-annuity/run.toml", "");
    assert_eq!(scratch.table("out/model_points.csv").sum("members"), 680.0);
    let validation = scratch.table("out/validation.csv");
    assert_eq!([("use", "calibrate"), ("use", "validate")].map(|cell| validation.having(&[cell]).len()), [11, 3]);
}

#[test]
#[ignore = "needs the reference data"]
fn kmeans_is_as_good_as_scikit_learns() {
    /// Of `KMeans(1000, n_init=10, random_state=0)` in scikit-learn 1.9.1, on the base present values.
    const INERTIA: f64 = 238_286_003.84;
    let kmeans = "--set compress.method=kmeans --set compress.points=1000";
    let sweep =
        run_case("sweep", "lifelib-cluster/results.toml", &format!("{kmeans} --points 1000")).table("out/sweep.csv");
    crate::harness::assert_close(10_000.0 * sweep.sum("inertia"), INERTIA, 0.02);
    // The notebook's net errors are from 0.46% to 0.80%.
    assert!(
        run_case("compress", "lifelib-cluster/term.toml", kmeans)
            .table("out/validation.csv")
            .worst(&[("metric", "pv_net_cf")])
            < 0.02
    );
}

#[test]
#[ignore = "needs the reference data"]
fn a_tolerance_of_a_basis_point_needs_at_most_a_hundred_points() {
    for seed in 1..=3 {
        let flags = format!("--set compress={{tolerance=0.0001}} --set seed={seed}");
        let scratch = run_case("compress", "lifelib-cluster/term.toml", &flags);
        assert!(scratch.json("out/run.json")["results"]["search"].as_array().unwrap().len() > 1);
        assert!(scratch.table("out/model_points.csv").rows.len() <= 100);
        assert!(scratch.table("out/validation.csv").worst(&[("use", "validate")]) <= 1e-4);
    }
}
