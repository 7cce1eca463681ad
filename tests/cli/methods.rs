//! The published methods, the search for the number of points, `compare` and `sweep`.

use crate::compress::with_imported_results;
use crate::harness::{Scratch, WorkerProcess, addresses, assert_close};
use std::collections::HashSet;

const FEW: &str = "--set economy.hull_white.paths=8";

fn settings(keys: &str) -> String {
    keys.split_whitespace().map(|key| format!(" --set compress.{key}")).collect()
}

#[test]
fn every_method_covers_the_portfolio_and_gives_the_same_bytes_on_workers() {
    let workers = ["--threads 1", "--threads 2 --simd portable"].map(WorkerProcess::start);
    let (savings, unit_linked) = (Scratch::example("savings", 2500), Scratch::example("unit_linked", 1500));
    for (scratch, keys) in [
        (&savings, "method=bary"),
        (&savings, "method=bary representative=nearest calibrate=true"),
        (&savings, "method=proxy_bary"),
        (&savings, "method=naive"),
        (&savings, "method=kmeans features=cashflows restarts=2"),
        (&savings, "method=kmeans features=attributes calibrate=true restarts=1"),
        (&unit_linked, "method=clara"),
        (&unit_linked, "method=clara features=attributes distance=manhattan"),
        (&unit_linked, "method=kmedoids distance=minkowski allocation=reserves"),
        (&unit_linked, "method=average"),
    ] {
        let command = format!("compress run.toml {FEW} --set compress.points=40 {}", settings(keys));
        scratch.ok(&format!("{command} --out out"));
        scratch.ok(&format!("{command} --out remote --workers {}", addresses(&workers)));
        assert_eq!(scratch.read("out/model_points.csv"), scratch.read("remote/model_points.csv"), "{keys}");
        let (points, membership) = (scratch.table("out/model_points.csv"), scratch.table("out/membership.csv"));
        assert!(points.rows.len() <= 40 && points.sum("members") == membership.rows.len() as f64, "{keys}");
        for point in &points.rows {
            assert_eq!(
                membership.having(&[("model_point", point.text("policy_id"))]).len() as f64,
                point.number("members"),
                "{keys}"
            );
        }
        scratch.ok(&format!("value run.toml --out points {FEW} --set portfolio.path=out/model_points.csv"));
        let (validation, totals) = (scratch.table("out/validation.csv"), scratch.table("points/totals.csv"));
        validation
            .rows
            .iter()
            .for_each(|row| assert_eq!(row.number("estimate"), totals.total(row.text("scenario"), row.text("metric"))));
        assert!(validation.worst(&[("metric", "bel")]) < 0.15, "{keys}");
    }
}

#[test]
fn the_exact_merge_changes_no_result() {
    let scratch = Scratch::example("savings", 140_790);
    for method in ["bary", "bary representative=average"] {
        scratch.ok(&format!("compress run.toml --out out {FEW} {}", settings(&format!("method={method} points=5000"))));
        assert!((600..=714).contains(&scratch.table("out/model_points.csv").rows.len()));
        assert!(scratch.table("out/validation.csv").worst(&[]) < 1e-12, "{method}");
    }
}

#[test]
fn barycentres_carry_terms_and_matured_policies() {
    let scratch = Scratch::example("savings", 400);
    scratch.edit_column("policies.csv", "policy_term", |row, _| ["", "3", "12", "60"][row % 4].into());
    scratch.ok(&format!("compress run.toml --out out {FEW} {}", settings("method=bary points=400")));
    assert!(scratch.table("out/validation.csv").worst(&[]) < 1e-12);
    scratch.edit_column("out/model_points.csv", "exit_death_1", |_, _| "0.9".into());
    scratch.fails("value run.toml --out values --set portfolio.path=out/model_points.csv", 2, &["line 2", "not to 1"]);
}

#[test]
fn barycentres_and_their_proxies_beat_the_naive_grid() {
    let scratch = Scratch::example("savings", 140_790);
    scratch.ok("compare run.toml --out out --methods bary,proxy_bary,naive --set economy.hull_white.paths=40");
    let errors = scratch.table("out/compare_errors.csv");
    let error = |method| errors.worst(&[("method", method), ("scenario", "base"), ("metric", "bel")]);
    assert!(error("bary") < error("naive"));
    // On the best estimate alone, where errors cancel, the proxies win on some portfolios only.
    let table = scratch.table("out/compare.csv");
    let [bary, proxy, naive] = table.having(&[("points", "28")])[..] else { panic!("each method has 28 points") };
    for statistic in ["fitted_max", "fitted_mean", "held_out_max", "held_out_mean", "held_out_median"] {
        assert!(bary.number(statistic) < proxy.number(statistic) && proxy.number(statistic) < naive.number(statistic));
    }
}

#[test]
fn profit_metrics_beat_attributes() {
    let scratch = Scratch::example("unit_linked", 106_524);
    scratch.ok(&format!("compare run.toml --out out --methods clara,clara:attributes --set compress.points=500 {FEW}"));
    let table = scratch.table("out/compare.csv");
    for statistic in ["held_out_max", "held_out_mean", "held_out_median"] {
        assert!(table.rows[0].number(statistic) < table.rows[1].number(statistic), "{statistic}");
    }
}

#[test]
fn compare_sums_up_what_compress_finds() {
    let scratch = Scratch::example("term", 1500);
    scratch.ok("compare run.toml --out all --set compress.restarts=1");
    let table = scratch.table("all/compare.csv");
    assert_eq!(table.rows.len(), 8);
    let held_out = |method| table.having(&[("method", method)])[0].number("held_out_max");
    assert!(held_out("calibrated") < held_out("kmeans") && held_out("kmeans+calibrate") < held_out("kmeans"));

    scratch.ok("compress run.toml --out out --set compress.method=kmedoids");
    let (validation, row) = (scratch.table("out/validation.csv"), table.having(&[("method", "kmedoids")])[0]);
    let errors = validation.having(&[("use", "validate")]).into_iter().filter(|row| row.text("metric") != "bel");
    assert_close(row.number("held_out_mean"), errors.map(|row| row.number("error").abs()).sum::<f64>() / 10.0, 1e-12);
    scratch.ok("value run.toml --out values --per-policy --set stresses=[]");
    let (values, membership) = (scratch.table("values/present_values.csv"), scratch.table("out/membership.csv"));
    let value = |row: &crate::harness::Row| values.rows[row.number("policy_id") as usize - 1].number("pv_net_cf");
    let pair = |point: &crate::harness::Row| {
        (
            membership.having(&[("model_point", point.text("policy_id"))]).into_iter().map(value).sum::<f64>(),
            point.number("weight") * value(point),
        )
    };
    let pairs: Vec<_> = scratch.table("out/model_points.csv").rows.iter().map(pair).collect();
    let mean = values.sum("pv_net_cf") / pairs.len() as f64;
    let unexplained = pairs.iter().map(|(a, e)| (a - e).powi(2)).sum::<f64>()
        / pairs.iter().map(|(a, _)| (a - mean).powi(2)).sum::<f64>();
    assert_close(row.number("r_squared"), 1.0 - unexplained, 1e-9);
}

#[test]
fn an_unsuitable_method_names_one_that_suits() {
    let scratch = with_imported_results(100);
    for (run, keys, words) in [
        ("run", "method=bary", "product \"term\" has none"),
        ("run", "method=clara", "features = \"attributes\""),
        ("results", "method=average", "no imported results"),
        ("results", "method=kmeans features=cashflows", "cash flows"),
        ("results", "method=kmeans features=attributes", "[compress] attributes"),
    ] {
        scratch.fails(&format!("compress {run}.toml --out out {}", settings(keys)), 2, &[words, "calibrated suits"]);
    }
    scratch.fails(
        &format!("compress run.toml --out out {}", settings("method=average calibrate=true")),
        2,
        &["real policies"],
    );
    scratch.fails(&format!("compress run.toml --out out {}", settings("distance=manhattan")), 2, &["kmedoids"]);
    scratch.fails("compare run.toml --out out --methods kmean", 2, &["did you mean \"kmeans\""]);
}

#[test]
fn a_tolerance_finds_the_points_without_seeing_the_validate_scenarios() {
    let scratch = Scratch::example("term", 3000);
    scratch.replace("run.toml", "points = 100", "tolerance = 0.0001");
    let points = |out: &str, flags: &str| {
        scratch.ok(&format!("compress run.toml --out {out} {flags}"));
        scratch.table(&format!("{out}/model_points.csv")).rows.len()
    };
    let found = points("a", "");
    assert!(found < 100 && scratch.table("a/validation.csv").worst(&[]) <= 1e-4);
    assert!(points("loose", "--set compress.tolerance=0.05") < found);
    assert!(points("net", "--set compress.tolerance={bel=1e-6,default=0.01}") > found);
    let severe = scratch.run("compress run.toml --out b --set stresses[0].lapse=9 --set stresses[0].rates=0.4");
    assert_eq!(severe.status, 3);
    assert_eq!(scratch.read("a/model_points.csv"), scratch.read("b/model_points.csv"));
    scratch.fails(
        "compress run.toml --out c --set compress.tolerance={pv_claim=0.1}",
        2,
        &["did you mean \"pv_claims\""],
    );
}

#[test]
fn points_are_shared_by_reserves_or_by_error() {
    let scratch = Scratch::example("savings", 3000);
    // One branch has most of the money, and next to no variety.
    scratch.edit_column("policies.csv", "branch", |row, _| (row % 2).to_string());
    scratch.edit_column("policies.csv", "surrender_value", |row, _| ["9000", "1000"][row % 2].into());
    scratch.edit_column("policies.csv", "age_at_entry", |row, age| {
        if row % 2 == 0 { (20 + row % 20 / 2).to_string() } else { age.into() }
    });
    let rich = |allocation: &str| {
        let keys = settings(&format!("method=kmeans features=exit_probabilities points=30 allocation={allocation}"));
        scratch.ok(&format!("compress run.toml --out out {FEW} --set portfolio.segment_by=branch {keys}"));
        scratch.table("out/model_points.csv").having(&[("branch", "0")]).len()
    };
    assert_eq!(rich("reserves"), 27);
    assert!(rich("error") < 22);
}

#[test]
fn a_sweep_finds_planted_clusters() {
    let scratch = Scratch::example("term", 600);
    scratch.edit_column("policies.csv", "x", |row, _| (100 * (row % 2) + row * 7 % 13).to_string());
    scratch.edit_column("policies.csv", "y", |row, _| (100 * (row / 2 % 2) + row * 5 % 11).to_string());
    for method in ["kmeans", "kmedoids"] {
        scratch.ok(&format!(
            "sweep run.toml --out out --points 1..7,12 {}",
            settings(&format!("method={method} features=attributes attributes=['x','y']"))
        ));
        let favoured = &scratch.json("out/run.json")["results"]["favoured"];
        for measure in ["inertia", "calinski_harabasz", "krzanowski_lai", "silhouette"] {
            assert_eq!(favoured[measure], 4, "{method}: {measure}");
        }
        let table = scratch.table("out/sweep.csv");
        assert_eq!(
            table.rows.iter().map(|row| row.number("held_out_error").to_bits()).collect::<HashSet<_>>().len(),
            8
        );
    }
}
