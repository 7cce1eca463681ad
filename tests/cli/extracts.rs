//! A policy system's extract, as it comes.

use crate::harness::{Scratch, assert_close};

/// 300 policies with riders, a status, two currencies, and results that are their sums assured.
fn extract() -> Scratch {
    let scratch = Scratch::example("term", 300);
    scratch.edit_column("policies.csv", "policy_id", |row, _| format!("P{}", row / 2));
    scratch.edit_column("policies.csv", "cover", |row, _| (row % 2).to_string());
    scratch.edit_column("policies.csv", "status", |row, _| if row % 10 == 0 { "lapsed" } else { "live" }.into());
    scratch.edit_column("policies.csv", "ccy", |row, _| ["EUR", "EUR", "GBP"][row % 3].into());
    let line = |row: &crate::harness::Row| {
        format!("{},{}.00,{}\n", row.text("policy_id"), row.text("cover"), row.text("sum_assured"))
    };
    let lines: String = scratch.table("policies.csv").rows.iter().rev().map(line).collect();
    scratch.write("results.csv", format!("policy_id,cover,bel\n{lines}"));
    let keys = "id = ['policy_id', 'cover']\nwhere = 'status == \"live\"'\ncurrency = { column = 'ccy', rates = { EUR = 1, GBP = 1.25 } }";
    scratch.replace("run.toml", "id = \"policy_id\"", keys);
    let results = "[[results]]\nname = 'own'\nfiles = 'results.csv'\nuse = 'calibrate'\n[compress]\npoints = 40";
    scratch.write("imported.toml", format!("[portfolio]\npath = 'policies.csv'\n{keys}\n{results}"));
    scratch
}

fn converted(scratch: &Scratch, file: &str, figure: impl Fn(&crate::harness::Row) -> f64) -> f64 {
    let rate = |row: &crate::harness::Row| if row.text("ccy") == "GBP" { 1.25 } else { 1.0 };
    scratch.table(file).having(&[("status", "live")]).into_iter().map(|row| figure(row) * rate(row)).sum()
}

#[test]
fn totals_are_converted_and_points_keep_the_extracts_own_cells() {
    let scratch = extract();
    let summary = scratch.ok("compress imported.toml --out out --strict");
    assert!(summary.contains("270 policies") && summary.contains("Left out by where: 30 of 300 rows"), "{summary}");
    let (total, points) = (&scratch.table("out/validation.csv").rows[0], scratch.table("out/model_points.csv"));
    assert_close(total.number("actual"), converted(&scratch, "policies.csv", |row| row.number("sum_assured")), 1e-13);
    let of_point = |row: &crate::harness::Row| row.number("sum_assured") * row.number("policy_count");
    assert_close(total.number("estimate"), converted(&scratch, "out/model_points.csv", of_point), 1e-13);
    assert_eq!(points.header[..points.header.len() - 3], scratch.table("policies.csv").header);
    assert_eq!(scratch.table("out/membership.csv").header, ["policy_id", "cover", "model_point"]);

    let reconciled = scratch.table("out/reconciliation.csv");
    let sums = reconciled.having(&[("item", "sum_assured")])[0];
    assert_eq!(sums.number("in_files"), scratch.table("policies.csv").sum("sum_assured"));
    assert_eq!(reconciled.having(&[("item", "rows")])[0].number("left_out"), 30.0);
    assert!(scratch.ok("explain imported.toml --policy P7/1 --out out").contains("P7/1"));
    scratch.fails("explain imported.toml --policy P0/0 --out out", 2, &["30 rows left out by where"]);
    scratch.ok("verify out --full");
}

#[test]
fn a_projection_is_converted_too() {
    let scratch = extract();
    let only = |ccy: &str| {
        scratch.write(
            "one.toml",
            scratch
                .read("run.toml")
                .replace("\"live\"", &format!("\"live\" and ccy == \"{ccy}\""))
                .replace("1.25", "1"),
        );
        scratch.ok("value one.toml --out one");
        scratch.table("one/totals.csv").total("base", "bel")
    };
    assert_close(scratch.base("bel", ""), only("EUR") + 1.25 * only("GBP"), 1e-12);
    scratch.ok("compress run.toml --out points --set compress.points=60");
    let estimate =
        scratch.table("points/validation.csv").having(&[("scenario", "base"), ("metric", "bel")])[0].number("estimate");
    assert_close(scratch.base("bel", "--set portfolio.path=points/model_points.csv"), estimate, 1e-12);
    scratch.fails("compress run.toml --out points --set compress.method=average", 2, &["makes up policies"]);
    scratch.fails("value run.toml --out out --set portfolio.currency.rates={EUR=1}", 2, &["line 4", "ccy", "GBP"]);
}

#[test]
fn rows_without_results_can_be_set_aside() {
    let scratch = extract();
    scratch.write(
        "results.csv",
        scratch
            .read("results.csv")
            .lines()
            .filter(|line| !line.starts_with("P7,"))
            .map(|line| format!("{line}\n"))
            .collect::<String>(),
    );
    scratch.fails("compress imported.toml --out out", 2, &["P7/0", "has no results"]);
    assert!(scratch.ok("compress imported.toml --out out --set portfolio.bad_rows=set_aside").contains("268 policies"));
    assert_eq!(scratch.table("out/set_aside.csv").having(&[("policy_id", "P7")]).len(), 2);
    assert_eq!(scratch.table("out/reconciliation.csv").having(&[("item", "rows")])[0].number("set_aside"), 2.0);
}

fn derived(header: &str, row: &str, keys: &str) -> Scratch {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    scratch.write("p.csv", format!("policy_id,sum_assured,{header}\n1,1000,{row}\n"));
    scratch.replace("run.toml", "[portfolio]", &format!("valuation_date = 2025-06-15\n[portfolio]\n{keys}"));
    scratch
}

#[test]
fn any_column_of_a_model_can_come_from_others() {
    let expected = derived("age_at_entry,duration_mth,policy_term,premium", "40,12,3,10", "").base("bel", "");
    for (header, row, keys) in [
        ("birth_date,issue_date,maturity_date,premium", "1983-06-16,2024-06-15,2027-06-14,10", ""),
        (
            "DOB,issue_date,policy_term,premium",
            "1984-12-01,2024-06-15,3,10",
            "columns.birth_date = 'DOB'\nage_basis = 'nearest'",
        ),
        ("birth_date,duration_mth,policy_term,premium", "1985-01-01,12,3,10", "age_basis = 'next'"),
        ("age,years,policy_term,premium", "41,1,3,10", "columns = { attained_age = 'age', duration_years = 'years' }"),
        (
            "age_at_entry,duration_mth,policy_term,premium,mode",
            "40,12,3,30,Q",
            "derive.premium = 'premium / a'\nderive.a = 'if mode == \"Q\" then 3 else 1'",
        ),
        (
            "born,start,end,premium",
            "1984-01-01,15.06.2024,2027-06-15,10",
            "derive = { issue_date = 'start', age_at_entry = 'year_of(start) - year_of(born)', policy_term = 'months_between(start, end) / 12' }\nwhere = 'start < end'",
        ),
        (
            "birth_date,issue_date,policy_term",
            "1984-01-01,2024-06-15,3",
            "derive.premium = 'age_at_entry / 4'\nwhere = 'duration_mth > 0'",
        ),
    ] {
        println!("{keys}");
        assert_close(derived(header, row, keys).base("bel", ""), expected, 1e-14);
    }
}

#[test]
fn a_derived_count_is_scaled_once() {
    let scratch = Scratch::example("term", 300);
    scratch.edit_column("policies.csv", "share", |row, _| (1 + row % 3).to_string());
    scratch.ok("compress run.toml --out out --set portfolio.derive.policy_count=share/2 --set compress.points=60");
    assert!(scratch.table("out/validation.csv").worst(&[("scenario", "base")]) < 1e-4);
    assert_close(scratch.table("out/model_points.csv").sum("policy_count"), 300.0, 0.01);
}

/// Rows of several lives, with their total sum assured.
fn grouped(count: &str) -> Scratch {
    let scratch = Scratch::example("term", 300);
    let policies = scratch.table("policies.csv");
    scratch.edit_column("policies.csv", count, |row, _| (1 + row % 13).to_string());
    let total = |row: usize, _: &str| (policies.rows[row].number("sum_assured") * (1 + row % 13) as f64).to_string();
    scratch.edit_column("policies.csv", "total", total);
    scratch
}

#[test]
fn a_column_derived_from_the_count_is_the_same_in_the_points() {
    for (count, keys) in [
        ("policy_count", ""),
        ("INIT_POLS_IF", ""),
        ("LIVES", "--set portfolio.columns.policy_count=LIVES"),
        ("LIVES", "--set portfolio.columns.policy_count=LIVES --set portfolio.derive.policy_count=LIVES"),
    ] {
        let scratch = grouped(count);
        // Rounding down would show a count that came back a little too small.
        let derived = format!("{keys} --set portfolio.derive.sum_assured=total/floor({count})");
        let summary = scratch.ok(&format!("compress run.toml --out points --set compress.points=100 {derived}"));
        assert_eq!(summary.contains(&format!("from {count} / weight.")), !keys.contains("derive"), "{summary}");
        assert!(scratch.table("points/validation.csv").worst(&[("scenario", "base")]) < 1e-4, "{keys}");
        let again = format!("--set portfolio.path=points/model_points.csv --set compress.points=60 {derived}");
        let summary = scratch.ok(&format!("compress run.toml --out fewer {again}"));
        let twice = format!("from {count} / weight_2 / weight.");
        assert_eq!(summary.contains(&twice), !keys.contains("derive"), "{summary}");
        let of_fewer =
            |keys: &str| scratch.base("pv_claims", &format!("--set portfolio.path=fewer/model_points.csv {keys}"));
        assert_close(of_fewer(&derived), of_fewer(keys), 1e-13);
        assert_close(of_fewer(&derived), scratch.base("pv_claims", keys), 1e-3);
    }
}

#[test]
fn an_extract_that_ends_like_points_must_say_what_it_is() {
    let scratch = grouped("policy_count");
    let keys = "--set portfolio.where=policy_count<10 --set portfolio.derive.sum_assured=total/policy_count";
    let (all, some) = (scratch.base("bel", ""), scratch.base("bel", keys));
    scratch.edit_column("policies.csv", "weight", |_, _| "80".into());
    scratch.edit_column("policies.csv", "members", |_, _| "2".into());
    assert_eq!(scratch.base("bel", ""), all);
    scratch.fails(&format!("value run.toml --out out {keys}"), 2, &["policies.csv", "holds_points"]);
    let own = format!("{keys} --set portfolio.holds_points=false");
    assert_eq!(scratch.base("bel", &own), some);

    let summary = scratch.ok(&format!("compress run.toml --out points --set compress.points=100 {own}"));
    assert!(summary.contains("from policy_count / weight_2."), "{summary}");
    assert!(scratch.table("points/validation.csv").worst(&[("scenario", "base")]) < 1e-4);
    scratch.write("renamed.csv", scratch.read("points/model_points.csv"));
    scratch.ok(&format!("validate run.toml --points renamed.csv --out tested {own}"));
    assert!(scratch.table("tested/validation.csv").worst(&[("scenario", "base")]) < 1e-4);
}

#[test]
fn renamed_points_are_read_as_points_when_the_run_file_says_so() {
    let (scratch, keys) = (grouped("policy_count"), "--set portfolio.derive.sum_assured=total/policy_count");
    scratch.ok(&format!("compress run.toml --out points --set compress.points=60 {keys}"));
    scratch.write("q4.csv", scratch.read("points/model_points.csv"));
    let of_points =
        scratch.base("bel", &format!("{keys} --set portfolio.path=q4.csv --set portfolio.holds_points=true"));
    assert_close(of_points, scratch.base("bel", "--set portfolio.path=q4.csv"), 1e-13);
}

#[test]
fn true_and_false_are_conditions() {
    let scratch = Scratch::example("term", 60);
    scratch.edit_column("policies.csv", "flag", |row, _| (row % 3).min(1).to_string());
    scratch.edit_column("policies.csv", "live", |row, _| ["False", "TRUE", "true"][row % 3].into());
    for (truth, number) in [("live", "flag==1"), ("live==0", "flag==0")] {
        let [found, expected] = [truth, number].map(|own| scratch.base("bel", &format!("--set portfolio.where={own}")));
        assert_eq!(found, expected);
    }
    scratch.replace("policies.csv", "TRUE", "maybe");
    scratch.fails("value run.toml --out out --set portfolio.where=live", 2, &["line 3", "live", "not true or false"]);
}

#[test]
fn a_rate_of_exchange_converts_no_age_or_term() {
    let scratch = Scratch::example("term_assurance", 200);
    scratch.edit_column("policies.csv", "ccy", |_, _| "GBP".into());
    scratch.ok(
        "compress run.toml --out out --set compress.points=40 --set portfolio.currency={column='ccy',rates={GBP=2}}",
    );
    let (totals, policies) = (scratch.table("out/control_totals.csv"), scratch.table("policies.csv"));
    for (column, rate) in [("sum_assured", 2.0), ("age_at_entry", 1.0), ("policy_term", 1.0)] {
        assert_close(totals.having(&[("column", column)])[0].number("actual"), rate * policies.sum(column), 1e-13);
    }
}

#[test]
fn a_faulty_expression_shows_its_place() {
    for (keys, words) in [
        ("where = 'kind == live'", &["portfolio.where", "\"live\"", "quotes"][..]),
        ("where = 'kind = \"a\"'", &["portfolio.where", "^", "compare with `==`"]),
        ("where = 'kind'", &["true or false"]),
        ("where = 'kind == \"b\"'", &["no policies where"]),
        ("where = 'kind > 1'", &["line 2", "kind", "not a number"]),
        ("derive.premium = '1 / (policy_term - 3)'", &["line 2", "portfolio.derive.premium"]),
        ("derive = { a = 'b', b = 'a' }", &["wait for each other"]),
        ("age_basis = 'next'", &["birth_date"]),
    ] {
        derived("age_at_entry,duration_mth,policy_term,premium,kind", "40,0,3,10,a", keys).fails(
            "value run.toml --out out",
            2,
            words,
        );
    }
}

#[test]
fn a_folder_gives_its_partitions_and_names_what_it_skips() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    let (one, rows) = (scratch.base("bel", ""), |id: u8| {
        format!("policy_id,age_at_entry,duration_mth,sum_assured,premium\n{id},40,0,1000,10\n")
    });
    scratch.write("book/policy_term=3/region=A%2FB/part-0.csv", rows(1));
    scratch.write("book/policy_term=3/region=C/000000_0", rows(2));
    scratch.write("book/_SUCCESS", "");
    scratch.write("book/_temporary/part-0.csv", rows(3));
    assert_close(scratch.base("bel", "--set portfolio.path=book --by region"), 2.0 * one, 1e-14);
    assert!(
        scratch.read("out/totals_by.csv").contains("A/B") && scratch.read("out/run.json").contains("book/_SUCCESS")
    );
    scratch.write("book/old/part-0.csv", rows(4));
    scratch.warns("value run.toml --out out --set portfolio.path=book", &["book/old"]);
}

#[test]
fn text_stays_text_in_the_files_that_people_open() {
    let scratch = Scratch::example("term", 200);
    scratch.edit_column("policies.csv", "branch", |row, _| ["=1+1", "-5"][row % 2].into());
    scratch.ok("compress run.toml --out out --set portfolio.segment_by=branch --set compress.points=40");
    for (file, column, cell) in [
        ("validation_segments", "segment", "'=1+1"),
        ("validation_segments", "segment", "-5"),
        ("model_points", "branch", "=1+1"),
    ] {
        assert!(!scratch.table(&format!("out/{file}.csv")).having(&[(column, cell)]).is_empty());
    }
    scratch.ok("verify out --full");
}

#[test]
fn a_cell_that_no_wanted_format_holds_fails_before_the_work() {
    let scratch = Scratch::example("term", 50);
    scratch.edit_column("policies.csv", "note", |row, _| if row == 7 { "x".repeat(40_000) } else { "a\nb".into() });
    for (format, words) in [("xlsx", "too long for a workbook"), ("prophet", "line break")] {
        scratch.fails(&format!("check run.toml --set compress.formats=['{format}']"), 2, &["note", words]);
        scratch.fails(&format!("compress run.toml --out out --set compress.formats=['{format}']"), 2, &["note", words]);
    }
}

#[test]
fn the_commands_of_the_worked_example_run() {
    let scratch = Scratch::new();
    scratch.follow("your-own-system.md");
    assert!(scratch.table("book/points/validation.csv").worst(&[("use", "validate"), ("metric", "pv_claims")]) < 1e-3);
    assert!(scratch.read("book/points/model_points.rpt").contains("!,SPCODE,"));
}
