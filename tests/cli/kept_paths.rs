//! Weighted paths: reading them, and choosing them.

use crate::harness::{Scratch, WorkerProcess, addresses, assert_close};

const GENERATED: &str = "--set economy.hull_white.paths=200";

#[test]
fn a_weight_counts_as_so_many_copies_of_its_path() {
    let path = |name: &str, rate: f64, rest: &str| -> String {
        (1..=100).map(|year| format!("{name},{year},{}{rest}\n", rate + 0.0002 * f64::from(year))).collect()
    };
    for model in ["mixed", "guaranteed_savings"] {
        let scratch = Scratch::example(model, 60);
        let copies = [path("a", 0.0, ""), path("b", 0.05, ""), path("c", 0.05, ""), path("d", 0.05, "")];
        scratch.write("copies.csv", format!("scenario,year,rate\n{}", copies.concat()));
        scratch.write(
            "weighted.csv",
            format!("scenario,year,rate,weight\n{}{}", path("a", 0.0, ",1"), path("b", 0.05, ",3")),
        );
        for name in ["copies", "weighted"] {
            scratch.ok(&format!(
                "value run.toml --out {name} --per-policy --set solvency2={{}} --set economy={{scenarios='{name}.csv'}}"
            ));
        }
        for (file, column) in
            [("totals", "value"), ("cashflows", "value"), ("solvency2", "value"), ("present_values", "pv_net_cf")]
        {
            let [copies, weighted] = ["copies", "weighted"].map(|name| scratch.table(&format!("{name}/{file}.csv")));
            assert_eq!(copies.rows.len(), weighted.rows.len());
            for (one, other) in copies.having(&[]).iter().zip(&weighted.rows) {
                assert!((one.number(column) - other.number(column)).abs() < 1e-5, "{one:?} {other:?}");
            }
        }
        assert!(
            scratch
                .table("weighted/monte_carlo.csv")
                .having(&[])
                .iter()
                .all(|row| row.text("standard_error").is_empty())
        );
        let flags = "value run.toml --out out --set economy={scenarios='weighted.csv'}";
        scratch.replace("weighted.csv", ",3\n", ",0\n");
        scratch.fails(flags, 2, &["weighted.csv, line 102, column \"weight\"", "above zero"]);
    }
}

#[test]
fn kept_paths_are_real_and_give_the_estimates() {
    let scratch = Scratch::example("unit_linked", 300);
    scratch.ok(&format!("scenarios run.toml --out all {GENERATED}"));
    let summary = scratch.ok(&format!("scenarios run.toml --keep 40 --out kept {GENERATED}"));
    assert!(
        summary.contains("Kept 40 of 200 paths") && scratch.read("kept/report.html").contains("Time value"),
        "{summary}"
    );
    let (all, weights) = (scratch.read("all/scenarios.csv"), scratch.table("kept/weights.csv"));
    let all: std::collections::HashSet<_> = all.lines().collect();
    assert!(scratch.read("kept/scenarios.csv").lines().all(|line| all.contains(line.rsplit_once(',').unwrap().0)));
    assert_close(weights.sum("weight"), 1.0, 1e-12);
    assert!(weights.rows.len() == 40 && weights.rows.iter().all(|row| row.number("weight") > 0.0));

    scratch.ok(&format!("value run.toml --out full {GENERATED}"));
    scratch.ok("value run.toml --out few --set economy={scenarios='kept/scenarios.csv'}");
    let validation = scratch.table("kept/validation.csv");
    for row in validation.having(&[("metric", "pv_net_cf")]) {
        for (folder, column) in [("full", "actual"), ("few", "estimate")] {
            assert_close(
                scratch.table(&format!("{folder}/totals.csv")).total(row.text("scenario"), "pv_net_cf"),
                row.number(column),
                1e-10,
            );
        }
    }
    assert!(validation.worst(&[("metric", "pv_net_cf"), ("use", "validate")]) < 0.003);
    assert!(scratch.table("kept/validation_economy.csv").worst(&[("statistic", "discount_factor")]) < 0.01);
    scratch.ok("verify kept --full");

    // Neither what is held out nor the workers have a say.
    let workers = [WorkerProcess::start(""), WorkerProcess::start("")];
    scratch.ok(&format!(
        "scenarios run.toml --keep 40 --out again {GENERATED} --set stresses=[] --workers {}",
        addresses(&workers)
    ));
    assert_eq!(scratch.read("again/scenarios.csv"), scratch.read("kept/scenarios.csv"));
    scratch.fails(&format!("scenarios run.toml --keep 3 --out poor {GENERATED} --set compress.tolerance=1e-7"), 3, &[]);
    scratch.fails(&format!("scenarios run.toml --keep 200 --out none {GENERATED}"), 2, &["200 paths"]);
}

#[test]
fn points_on_kept_paths_face_all_policies_on_all_paths() {
    let scratch = Scratch::example("unit_linked", 1500);
    scratch
        .ok(&format!("compress run.toml --out out {GENERATED} --set compress.points=100 --set compress.keep_paths=40"));
    scratch.ok(&format!("value run.toml --out full {GENERATED}"));
    scratch.ok("value run.toml --out few --set economy={scenarios='out/scenarios.csv'} --set portfolio.path=out/model_points.csv");
    let validation = scratch.table("out/validation.csv");
    let row = validation.having(&[("metric", "pv_net_cf"), ("use", "validate")])[0];
    for (folder, column) in [("full", "actual"), ("few", "estimate")] {
        assert_close(
            scratch.table(&format!("{folder}/totals.csv")).total(row.text("scenario"), "pv_net_cf"),
            row.number(column),
            1e-10,
        );
    }
    assert!(validation.worst(&[("metric", "pv_net_cf")]) < 0.005);
    scratch.ok("verify out --full");
}

#[test]
fn results_by_path_choose_among_a_wide_file() {
    let scratch = Scratch::new();
    let rate = |path: i32, year: i32| 0.02 + 0.02 * f64::from(path * path + 3 * year * path).sin();
    let value = |path: i32, floor: f64| (1..=5).map(|year| 1000.0 * rate(path, year).max(floor)).sum::<f64>();
    let line = |path: i32| format!("P{path},{}\n", [1, 2, 3, 4, 5].map(|year| rate(path, year).to_string()).join(","));
    scratch.write("wide.csv", format!("scenario,1,2,3,4,5\n{}", (1..=300).map(line).collect::<String>()));
    let mut run_file =
        "[economy]\nscenarios = 'wide.csv'\nlayout = 'wide'\nvalues = 'rates'\nstep = 'year'\n".to_owned();
    for (name, purpose, floor) in [("base", "calibrate", 0.02), ("higher", "validate", 0.022)] {
        let rows: String = (1..=300).rev().map(|path| format!("P{path},{}\n", value(path, floor))).collect();
        scratch.write(&format!("{name}.csv"), format!("scenario,bel\n{rows}"));
        run_file += &format!("[[path_results]]\nname = '{name}'\nuse = '{purpose}'\nfiles = ['{name}.csv']\n");
    }
    scratch.write("run.toml", run_file);
    scratch.ok("scenarios run.toml --keep 30 --out out");
    let weights = scratch.table("out/weights.csv");
    let kept = || weights.rows.iter().map(|row| (row.text("scenario")[1..].parse().unwrap(), row.number("weight")));
    let validation = scratch.table("out/validation.csv");
    let row = validation.having(&[("scenario", "higher"), ("use", "validate")])[0];
    assert_close(row.number("estimate"), kept().map(|(path, weight)| weight * value(path, 0.022)).sum(), 1e-12);
    assert_close(row.number("actual"), (1..=300).map(|path| value(path, 0.022)).sum::<f64>() / 300.0, 1e-12);
    assert!(row.number("error").abs() < 0.003);
    let given = scratch.table("out/scenarios_as_given.csv");
    for (row, (path, _)) in given.having(&[]).iter().zip(kept()) {
        assert_eq!(row.number("4"), rate(path, 4));
    }
    scratch.replace("base.csv", "P7,", "Q7,");
    scratch.fails("scenarios run.toml --keep 30 --out out", 2, &["base.csv", "\"P7\""]);
}
