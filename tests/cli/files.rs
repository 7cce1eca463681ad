//! The same data, saved in the ways that people save it.

use crate::harness::{Scratch, assert_close};
use std::io::Write;

fn utf16(text: &str) -> Vec<u8> {
    "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}

fn resavings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let (header, rows) = text.split_once('\n').unwrap();
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(text.as_bytes()).unwrap();
    let titled = format!("Données à fin décembre\n\n{text}");
    vec![
        ("mark", format!("\u{feff}{}", text.replace('\n', "\r\n")).into()),
        ("unicode text", utf16(&text.replace(',', "\t"))),
        ("code page", encoding_rs::WINDOWS_1252.encode(&titled).0.into()),
        ("continental", text.replace(',', ";").replace('.', ",").into()),
        ("empty rows", text.replacen('\n', "\n\n", 3).into()),
        ("headers", format!("{}\n{rows}", header.to_uppercase().replace('_', " ").replace(',', " , ")).into()),
        ("gzip", zipped.finish().unwrap()),
    ]
}

fn totals(scratch: &Scratch, flags: &str) -> String {
    scratch.ok(&format!("value run.toml --out out {flags}"));
    scratch.read("out/totals.csv")
}

#[test]
fn resavings_give_the_totals_of_the_clean_files() {
    let scratch = Scratch::example("term", 60);
    let clean = totals(&scratch, "");
    for name in ["policies.csv", "mortality_male.csv"] {
        let text = scratch.read(name);
        for (kind, bytes) in resavings(&text) {
            scratch.write(name, bytes);
            assert_eq!(totals(&scratch, ""), clean, "{name}, {kind}");
        }
        scratch.write(name, text);
    }
    scratch.write("run.toml", utf16(&scratch.read("run.toml").replace('\n', "\r\n")));
    scratch.edit_column("policies.csv", "sex", |_, sex| if sex == "M" { "Homme" } else { "femme" }.into());
    scratch.edit_column("policies.csv", "sum_assured", |_, sum| {
        let groups: Vec<_> = sum.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
        groups.join(",") + ".00"
    });
    scratch.write("policies.csv", scratch.read("policies.csv") + "Total,,,,,9000000,7000\n");
    assert_eq!(totals(&scratch, ""), clean);
}

#[test]
fn an_ambiguous_sex_names_the_setting_that_settles_it() {
    let scratch = Scratch::example("term", 60);
    let clean = totals(&scratch, "");
    scratch.edit_column("policies.csv", "sex", |_, sex| u8::from(sex == "F").to_string());
    scratch.fails("value run.toml --out out", 2, &["policies.csv", "[portfolio] sex"]);
    assert_eq!(totals(&scratch, "--set portfolio.sex={male=0,female=1}"), clean);
}

#[test]
fn points_load_back_from_every_format() {
    let scratch = Scratch::example("term", 400);
    scratch.edit_column("policies.csv", "policy_id", |row, _| format!("{row:020}"));
    scratch.edit_column("policies.csv", "remark", |_, _| "=1+1".into());
    scratch.ok(r#"compress run.toml --out points --set compress.formats=["xlsx","parquet","prophet"]"#);
    totals(&scratch, "--per-policy --set portfolio.path=points/model_points.csv");
    let expected = scratch.read("out/present_values.csv");
    for name in ["model_points.xlsx", "model_points.parquet", "term.rpt"] {
        totals(&scratch, &format!("--per-policy --by remark --set portfolio.path=points/{name}"));
        let rows = |text: &str| text.split_once('\n').unwrap().1.to_owned();
        assert_eq!(rows(&scratch.read("out/present_values.csv")), rows(&expected), "{name}");
        assert!(scratch.read("out/totals_by.csv").contains("=1+1"));
    }
}

#[test]
fn check_lists_every_fault_and_bad_rows_can_be_set_aside() {
    let scratch = Scratch::example("term", 60);
    assert!(scratch.ok("check run.toml").contains("No faults"));
    scratch.edit_column("policies.csv", "premium", |row, cell| if row == 4 { "n/a" } else { cell }.into());
    scratch.edit_column("policies.csv", "sex", |row, cell| if row == 9 { "?" } else { cell }.into());
    scratch.fails("check run.toml", 2, &["policies.csv", "premium", "sex", "6", "11"]);
    assert!(scratch.ok("value run.toml --out out --set portfolio.bad_rows=set_aside").contains("SET ASIDE"));
    assert_eq!(scratch.table("out/set_aside.csv").rows.len(), 2);
}

#[test]
fn a_folder_of_files_is_one_portfolio() {
    let scratch = Scratch::example("term", 60);
    let (clean, text) = (totals(&scratch, ""), scratch.read("policies.csv"));
    let lines: Vec<_> = text.lines().collect();
    scratch.write("parts/a.csv", lines[..20].join("\n"));
    scratch.write("parts/b.csv", [&lines[..1], &lines[20..]].concat().join("\n"));
    for path in ["parts", "parts/*.csv"] {
        assert_eq!(totals(&scratch, &format!("--set portfolio.path={path}")), clean);
    }
}

#[test]
fn long_results_sum_by_time() {
    let scratch = Scratch::new();
    let results = "[[results]]\nname = 'base'\nuse = 'calibrate'\nfiles = ['r.csv']\ntime = 'year'";
    scratch.write("run.toml", format!("[portfolio]\npath = 'p.csv'\n{results}"));
    scratch.write("p.csv", "policy_id,age\nA,30\nB,40\n");
    for (kind, bytes) in resavings("policy_id,year,cf\nB,2,8.5\nA,1,1.5\nA,2,2.5\nB,1,4.5\n") {
        scratch.write("r.csv", bytes);
        totals(&scratch, "");
        let sums: Vec<_> = scratch.table("out/totals.csv").rows.iter().map(|row| row.number("value")).collect();
        assert_eq!(sums, [6.0, 11.0], "{kind}");
    }
}

#[test]
fn scenarios_as_rates_growth_or_deflators_give_one_value() {
    let scratch = Scratch::example("term", 30);
    totals(&scratch, "");
    let expected = scratch.table("out/totals.csv").total("base", "bel");
    scratch.replace("run.toml", "rate = 0.03", "scenarios = { path = 's.csv', header = false }\nlayout = 'wide'");
    let monthly = 1.03_f64.powf(1.0 / 12.0);
    let deflators = (0..=600).map(|month| monthly.powi(-month)).collect();
    for (values, step, zero, series) in [
        ("rates", "year", false, vec![0.03; 50]),
        ("growth", "month", false, vec![monthly; 600]),
        ("deflators", "month", true, deflators),
    ] {
        scratch.write("s.csv", (series.iter().map(f64::to_string).collect::<Vec<_>>().join(",") + "\n").repeat(2));
        totals(
            &scratch,
            &format!("--set economy.values={values} --set economy.step={step} --set economy.time_zero={zero}"),
        );
        assert_close(scratch.table("out/totals.csv").total("base", "bel"), expected, 1e-9);
    }
}

#[test]
fn a_file_beyond_a_limit_is_refused() {
    let scratch = Scratch::example("term", 30);
    let policies = scratch.read("policies.csv");
    scratch.edit_column("policies.csv", "remark", |row, _| "x".repeat(if row == 3 { 70_000 } else { 1 }));
    scratch.fails("check run.toml", 2, &["policies.csv", "limit"]);
    scratch.write("policies.csv", policies);
    scratch.write("mortality_male.csv", format!("<?xml version=\"1.0\"?><XTbML>{}", "<a>".repeat(100)));
    scratch.fails("check run.toml", 2, &["mortality_male.csv", "32"]);
}
