//! Extracts as other systems write them.

use super::shared;
use crate::harness::{Scratch, finish, python};

fn export(command: &str, name: &str, flags: &str) -> String {
    format!("{command} {} --out out --set portfolio.path={name} {flags}", shared("faults/exports/run.toml"))
}

#[test]
#[ignore = "needs the reference data"]
fn every_export_gives_the_same_best_estimate() {
    let plain = "base.csv binary.parquet utc.parquet utc_extra.parquet int96_9999.parquet nan_extra.parquet d1904g.xlsx hive mixed";
    let keyed = [
        ("int96_berlin.parquet", "--set portfolio.time_zone=Europe/Berlin"),
        ("sasdays.parquet", "--set portfolio.date_origin=1960"),
    ];
    for (name, flags) in plain.split(' ').map(|name| (name, "")).chain(keyed) {
        let scratch = Scratch::new();
        scratch.ok(&export("value", name, &format!("{flags} --strict")));
        assert!((scratch.table("out/totals.csv").total("base", "bel") + 59_325.47).abs() < 0.005, "{name}");
        scratch.ok(&export("compress", name, &format!("{flags} --strict --set compress.points=40")));
        assert!(scratch.table("out/validation.csv").worst(&[]) < 1e-9, "{name}");
        scratch.ok("verify out --full");
    }
    let scratch = Scratch::new();
    for (name, words) in [
        ("int96_berlin.parquet", "time_zone"),
        ("sasdays.parquet", "date_origin"),
        ("formula.xlsx", "never calculated"),
    ] {
        scratch.warns(&export("value", name, ""), &[name, words]);
    }
}

#[test]
#[ignore = "needs the reference data and pyarrow"]
fn a_carried_column_goes_back_as_it_came() {
    const SCRIPT: &str = "import sys, pyarrow.parquet as pq
theirs, ours = (pq.read_table(path, coerce_int96_timestamp_unit='us') for path in sys.argv[1:])
print(all(str(theirs[name].to_pylist()) == str(ours[name].to_pylist()) for name in theirs.column_names))";
    for name in ["binary", "utc_extra", "int96_9999", "nan_extra"].map(|name| format!("{name}.parquet")) {
        let scratch = Scratch::new();
        scratch.ok(&export("compress", &name, "--set compress.points=40"));
        let finished = finish(
            python()
                .args(["-c", SCRIPT, &shared(&format!("faults/exports/{name}"))])
                .arg(scratch.path("out/model_points.parquet")),
        );
        assert_eq!(finished.stdout.trim(), "True", "{name}: {}", finished.stderr);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn each_spcode_keeps_its_own_policies() {
    let scratch = Scratch::new();
    scratch.ok(&export("compress", "TERM.rpt", ""));
    let points = scratch.table("out/model_points.csv");
    for code in ["1", "51"] {
        assert_eq!(points.having(&[("SPCODE", code)]).iter().map(|row| row.number("members")).sum::<f64>(), 20.0);
    }
    scratch.ok("verify out --full");
}

#[test]
#[ignore = "needs the reference data"]
fn an_extract_is_compressed_as_it_comes() {
    let scratch = Scratch::new();
    scratch.ok(&format!("compress {} --out out --strict", shared("faults/extract/run.toml")));
    assert_eq!(scratch.json("out/run.json")["portfolio"]["rows"], 4505);
    let validation = scratch.table("out/validation.csv");
    let best = validation.having(&[("scenario", "base"), ("metric", "BEL")])[0];
    assert!((best.number("actual") - 68_517_237.83).abs() < 0.005 && best.number("error").abs() < 1e-5);
    assert!(scratch.table("out/validation_segments.csv").worst(&[("scenario", "base")]) < 1e-4);
    scratch.ok("verify out --full");
}
