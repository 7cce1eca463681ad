//! The second release, which added formula products, kept paths and workers that read.

use super::{archive, checkout, run_released};
use crate::harness::{Scratch, WorkerProcess, addresses};
use crate::reading::{assert_same_tables, total};
use std::path::Path;

const RELEASE: &str = "27f64a1";

/// A copy of the folder of one product: `endowment` or `savings`.
fn stored(product: &str) -> Scratch {
    archive(&format!("{RELEASE}/{product}"))
}

/// Expects every total of an earlier file in a later one, but for rounding. Each file comes with its column of figures.
#[track_caller]
fn assert_same_figures(scratch: &Scratch, earlier: [&str; 2], later: [&str; 2]) {
    let [earlier_file, earlier_column] = earlier;
    let [later_file, later_column] = later;
    let later_table = scratch.table(later_file);
    for row in scratch.table(earlier_file).having(&[]) {
        let key = [("scenario", row.text("scenario")), ("metric", row.text("metric"))];
        let expected = row.number(earlier_column);
        let found = later_table.having(&key)[0].number(later_column);
        assert!((found - expected).abs() <= 1e-9 * expected.abs().max(1.0), "{later_file}: {found} for {row:?}");
    }
}

#[test]
#[ignore = "needs the reference data"]
fn its_output_folders_verify_with_and_without_the_policies() {
    for (product, folder, proof_in_full) in [
        ("endowment", "full", "The policies give the totals on record"),
        ("endowment", "points", "and the policies their totals"),
        ("savings", "points", "and the policies their totals"),
        ("savings", "reuse", "and the policies their totals"),
        ("savings", "kept", "files unchanged"),
    ] {
        let scratch = stored(product);
        assert!(scratch.ok(&format!("verify {folder}")).contains("files unchanged"));
        assert!(scratch.ok(&format!("verify {folder} --full")).contains(proof_in_full), "{product}/{folder}");
        scratch.replace("mortality_unisex.csv", "0.000", "0.001");
        scratch.fails(&format!("verify {folder}"), 1, &["mortality_unisex.csv has changed"]);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn its_points_are_explained() {
    for product in ["endowment", "savings"] {
        let scratch = stored(product);
        let membership = scratch.table("points/membership.csv");
        let point = membership.having(&[("policy_id", "17")])[0].text("model_point");
        let explanation = scratch.ok("explain run.toml --policy 17 --out points");
        assert!(explanation.contains(&format!("Its model point is {point}:")), "{explanation}");
    }
}

#[test]
#[ignore = "needs the reference data"]
fn its_points_are_validated_to_the_figures_on_record() {
    // The savings estimates on record are those of the kept paths, which the test of those paths repeats.
    for (product, columns) in [("endowment", &["actual", "estimate"][..]), ("savings", &["actual"])] {
        let scratch = stored(product);
        scratch.ok("validate run.toml --points points/model_points.csv --out again");
        for column in columns {
            assert_same_figures(&scratch, ["points/validation.csv", column], ["again/validation.csv", column]);
        }
        assert!(scratch.table("again/validation.csv").worst(&[("metric", "bel")]) < 1e-3);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn its_checkpoint_is_resumed() {
    let scratch = stored("endowment");
    scratch.ok("compress run.toml --out fresh");
    scratch.ok("compress run.toml --out stopped --resume");
    let record = scratch.json("stopped/run.json");
    let phases = record["execution"]["traffic"].as_object().unwrap().values();
    assert!(phases.map(|phase| phase["resumed_rounds"].as_u64().unwrap()).sum::<u64>() > 0);
    assert_same_tables(&scratch, "stopped", "fresh");
    assert!(!scratch.path("stopped.checkpoint").exists());
}

#[test]
#[ignore = "needs the reference data"]
fn its_kept_paths_give_the_estimates_on_record() {
    let scratch = stored("savings");
    scratch.ok("value run.toml --out policies --set economy={scenarios='kept/scenarios.csv'}");
    assert_same_figures(&scratch, ["kept/validation.csv", "estimate"], ["policies/totals.csv", "value"]);

    let economy = "economy={scenarios='points/scenarios.csv'}";
    scratch.ok(&format!("value run.toml --out both --set {economy} --set portfolio.path=points/model_points.csv"));
    assert_same_figures(&scratch, ["points/validation.csv", "estimate"], ["both/totals.csv", "value"]);
}

#[test]
#[ignore = "needs the release, as .ci/released builds it"]
fn its_library_of_models_gives_its_totals() {
    let mut model_count = 0;
    for entry in checkout(RELEASE).join("models").read_dir().unwrap() {
        let file_name = entry.unwrap().file_name().into_string().unwrap();
        let Some(model) = file_name.strip_suffix(".model") else { continue };
        let scratch = Scratch::new();
        run_released(RELEASE, &scratch, &format!("init . --model {model} --policies 200"));
        assert!(scratch.read("run.toml").contains(&file_name));
        scratch.write("run.toml", scratch.read("run.toml").replace("paths = 200", "paths = 8"));
        run_released(RELEASE, &scratch, "value run.toml --out then");
        scratch.ok("value run.toml --out now");
        assert_same_figures(&scratch, ["then/totals.csv", "value"], ["now/totals.csv", "value"]);
        model_count += 1;
    }
    assert_eq!(model_count, 9);
}

/// The line that gives the version of reading in a source tree.
fn reading_version(source: &Path) -> String {
    let text = std::fs::read_to_string(source.join("common/reading/src/lib.rs")).unwrap();
    text.lines().find(|line| line.starts_with("pub const VERSION")).unwrap().to_owned()
}

#[test]
#[ignore = "needs the release, as .ci/released builds it"]
fn its_coordinator_gets_the_same_bytes_from_these_workers() {
    let scratch = Scratch::new();
    let released = |arguments: &str| run_released(RELEASE, &scratch, arguments);
    released("init endowment --model endowment --policies 600");
    released("init funds --model variable_annuity --policies 150 --format parquet");
    released("init mixed --model mixed --policies 600");
    released("value endowment/run.toml --per-policy --set stresses=[] --out values");
    scratch.write(
        "imported.toml",
        "[portfolio]\npath = 'endowment/policies.csv'\nid = 'policy_id'\n[compress]\npoints = 30\n\
         [[results]]\nname = 'base'\nuse = 'calibrate'\nfiles = ['results.csv']\n",
    );
    let mut results = "policy_id,pv_premiums,pv_deaths\n".to_owned();
    for row in scratch.table("values/present_values.csv").rows.iter().rev() {
        results += &format!("{},{},{}\n", row.text("policy_id"), row.text("pv_premiums"), row.text("pv_deaths"));
    }
    scratch.write("results.csv", results);

    let flags = "--threads 1 --metrics 127.0.0.1:0";
    let reader_flags = format!("{flags} --root {0} --write-root {0}", scratch.path("").display());
    let plain_workers = [flags; 2].map(WorkerProcess::start);
    let readers = [reader_flags.as_str(); 2].map(WorkerProcess::start);
    // Workers of another version of reading are sent their shards.
    let reads_alike = reading_version(&checkout(RELEASE)) == reading_version(env!("CARGO_MANIFEST_DIR").as_ref());
    let reader_count = if reads_alike { readers.len() } else { 0 };
    let loose = "--set compress.tolerance=0.99";
    for (case, command) in [
        format!("compress endowment/run.toml --set solvency2={{}} {loose}"),
        format!("compress funds/run.toml --set compress.keep_paths=6 {loose}"),
        "value funds/run.toml --per-policy --by sex".to_owned(),
        "value mixed/run.toml --engine analytic --set economy.hull_white.paths=12".to_owned(),
        "compress imported.toml".to_owned(),
    ]
    .iter()
    .enumerate()
    {
        released(&format!("{command} --out alone{case}"));
        for (workers, reading_workers) in [(&plain_workers, 0), (&readers, reader_count)] {
            released(&format!("{command} --out served{case} --workers {}", addresses(workers)));
            assert_same_tables(&scratch, &format!("alone{case}"), &format!("served{case}"));
            let record = scratch.json(&format!("served{case}/run.json"));
            assert_eq!(record["execution"]["reading_workers"], reading_workers, "{command}");
        }
    }

    let value = "value endowment/run.toml --per-policy --parts";
    released(&format!("{value} --out alone"));
    released(&format!("{value} --out served --workers {}", addresses(&readers)));
    assert_same_tables(&scratch, "alone/present_values", "served/present_values");
    assert_eq!(total(&readers, "parts_written_total") > 0.0, reads_alike);
}
