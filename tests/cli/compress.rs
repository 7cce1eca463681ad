//! `compress` with the default method.

use crate::harness::{Scratch, assert_close};
use std::collections::HashMap;

#[test]
fn log_normal_amounts_meet_the_accuracy_targets() {
    for seed in 1..=3 {
        let scratch = Scratch::new();
        scratch.ok(&format!("init . --policies 10000 --seed {seed}"));
        assert!(scratch.ok("compress run.toml --out out").starts_with("Worst held-out error: 0.0"));
        let validation = scratch.table("out/validation.csv");
        assert!(validation.worst(&[("use", "validate"), ("metric", "pv_net_cf")]) < 5e-5);
        assert!(validation.worst(&[("use", "validate")]) < 1e-4);
    }
}

#[test]
fn points_are_real_policies_and_every_policy_has_one() {
    let scratch = Scratch::example("term", 4000);
    scratch.edit_column("policies.csv", "policy_count", |row, _| (row % 4).to_string());
    scratch.edit_column("policies.csv", "branch", |row, _| format!("00{}", row % 7));
    scratch.ok("compress run.toml --out out --set portfolio.segment_by=sex --set compress.attributes=sum_assured");
    let (policies, points) = (scratch.table("policies.csv"), scratch.table("out/model_points.csv"));
    assert_eq!(points.header, [&policies.header[..], &["weight".into(), "members".into()]].concat());
    assert!(points.rows.len() <= 100);
    let by_id: HashMap<_, _> = policies.rows.iter().map(|row| (row.text("policy_id"), row)).collect();
    let membership = scratch.table("out/membership.csv");
    assert_eq!((membership.rows.len(), points.sum("members")), (4000, 4000.0));
    for point in &points.rows {
        let (id, policy) = (point.text("policy_id"), by_id[point.text("policy_id")]);
        policies
            .header
            .iter()
            .filter(|name| *name != "policy_count")
            .for_each(|name| assert_eq!(point.text(name), policy.text(name)));
        assert!(point.number("policy_count") > 0.0);
        assert_eq!(point.number("policy_count"), point.number("weight") * policy.number("policy_count"));
        let members = membership.having(&[("model_point", id)]);
        assert_eq!(members.len() as f64, point.number("members"));
        assert!(members.iter().any(|member| member.text("policy_id") == id));
        assert!(members.iter().all(|member| by_id[member.text("policy_id")].text("sex") == point.text("sex")));
    }
    assert_close(points.sum("policy_count"), policies.sum("policy_count"), 1e-3);
    assert!(scratch.table("out/validation.csv").worst(&[("scenario", "attributes"), ("metric", "sum_assured")]) < 1e-3);
    assert!(scratch.table("out/validation_segments.csv").worst(&[("segment", "F"), ("metric", "pv_claims")]) < 1e-3);
}

#[test]
fn valuing_the_points_gives_the_estimates() {
    let scratch = Scratch::example("term", 3000);
    scratch.ok("compress run.toml --out out");
    scratch.ok("value run.toml --out all");
    scratch.ok("value run.toml --out points --set portfolio.path=out/model_points.csv");
    let (all, points) = (scratch.table("all/totals.csv"), scratch.table("points/totals.csv"));
    let validation = scratch.table("out/validation.csv");
    assert_eq!(validation.rows.len(), all.rows.len());
    for row in &validation.rows {
        assert_eq!(row.number("actual"), all.total(row.text("scenario"), row.text("metric")));
        assert_eq!(row.number("estimate"), points.total(row.text("scenario"), row.text("metric")));
        assert_eq!(row.number("error"), row.number("estimate") / row.number("actual") - 1.0);
    }
}

#[test]
fn only_calibrate_stresses_change_the_points() {
    let scratch = Scratch::example("term", 3000);
    scratch.ok("compress run.toml --out a");
    scratch.ok(
        "compress run.toml --out b --set stresses[0].lapse=3 --set stresses[2].name=new --set stresses[2].rates=0.04",
    );
    assert_eq!(scratch.read("a/model_points.csv"), scratch.read("b/model_points.csv"));
    scratch.ok("compress run.toml --out c --set stresses[0].use=calibrate");
    assert_ne!(scratch.read("a/model_points.csv"), scratch.read("c/model_points.csv"));
    scratch.table("c/validation.csv").having(&[("scenario", "lapse50"), ("use", "calibrate")]);
}

#[test]
fn a_stress_that_equals_a_probe_is_labelled_as_fitted() {
    let scratch = Scratch::example("term", 500);
    scratch.ok("compress run.toml --out out --set stresses[0].lapse=1.22");
    let validation = scratch.table("out/validation.csv");
    assert!(validation.having(&[("scenario", "lapse50")]).iter().all(|row| row.text("use") == "calibrate"));
    assert!(validation.having(&[("scenario", "mort15")]).iter().all(|row| row.text("use") == "validate"));
}

#[test]
fn a_missed_tolerance_still_writes_the_outputs() {
    let scratch = Scratch::example("term", 2000);
    let finished = scratch.run("compress run.toml --out out --set compress.points=2 --set compress.tolerance=1e-7");
    assert_eq!(finished.status, 3);
    assert!(finished.stdout.contains("NOT MET"));
    assert_eq!(scratch.table("out/model_points.csv").rows.len(), 2);
    scratch.ok("compress run.toml --out out --set compress.tolerance=0.001");
}

#[test]
fn many_small_segments_still_fit_the_whole() {
    let scratch = Scratch::example("term", 6000);
    scratch.ok("compress run.toml --out out --set portfolio.segment_by=age_at_entry --set compress.points=160");
    assert!(scratch.table("out/validation.csv").worst(&[("use", "validate")]) < 1e-4);
}

/// A portfolio with the results of our own model as another system's, in reverse order.
pub fn with_imported_results(policies: usize) -> Scratch {
    let scratch = Scratch::example("term", policies);
    scratch.ok("value run.toml --out values --per-policy");
    let values = scratch.read("values/present_values.csv");
    let mut run = "[portfolio]\npath = 'policies.csv'\n[compress]\npoints = 100\n".to_owned();
    for (name, purpose) in [("base", "calibrate"), ("mort15", "validate")] {
        let rows = values.lines().rev().filter(|line| line.starts_with(name));
        scratch.write(&format!("{name}.csv"), values.lines().take(1).chain(rows).collect::<Vec<_>>().join("\n"));
        run += &format!("[[results]]\nname = '{name}'\nfiles = ['{name}.csv']\nuse = '{purpose}'\n");
    }
    scratch.write("results.toml", run);
    scratch
}

#[test]
fn imported_results_are_joined_by_id() {
    let scratch = with_imported_results(3000);
    scratch.ok("compress results.toml --out a");
    let validation = scratch.table("a/validation.csv");
    assert!(validation.worst(&[("scenario", "base")]) < 1e-5);
    scratch.ok("value run.toml --out points --set portfolio.path=a/model_points.csv");
    let projected = scratch.table("points/totals.csv");
    for row in &validation.rows {
        assert_close(row.number("estimate"), projected.total(row.text("scenario"), row.text("metric")), 1e-10);
    }
    scratch.edit_column("mort15.csv", "pv_claims", |row, _| row.to_string());
    scratch.ok("compress results.toml --out b");
    assert_eq!(scratch.read("a/model_points.csv"), scratch.read("b/model_points.csv"));
}
