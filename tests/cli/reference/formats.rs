//! The public samples of each format, and other people's readers.

use super::{columns, shared};
use crate::harness::{Scratch, assert_close, finish, python};
use modelpoint_tables::{ReadOptions, Source};

/// One new policy of ten years.
fn one_policy(age: i32, mortality: &str, economy: &str) -> Scratch {
    let scratch = Scratch::new();
    let head = "valuation_date = 2025-12-31\n[portfolio]\npath = 'p.csv'\n[products.term]\nmodel = 'term'";
    scratch.write("run.toml", format!("{head}\nmortality = {mortality}\n[economy]\n{economy}"));
    let header = "policy_id,age_at_entry,policy_term,duration_mth,sum_assured,premium";
    scratch.write("p.csv", format!("{header}\n1,{age},10,0,1000,1\n"));
    scratch
}

/// The annual rate of death in each of its years.
fn rates(age: i32, mortality: &str) -> Vec<f64> {
    let scratch = one_policy(age, mortality, "rate = 0");
    scratch.write("months.csv", scratch.ok("explain run.toml --policy 1 --csv"));
    let months = scratch.table("months.csv");
    months
        .rows
        .iter()
        .step_by(12)
        .map(|row| 1.0 - (1.0 - row.number("dying") / row.number("in_force")).powi(12))
        .collect()
}

fn sample(path: &str) -> String {
    format!("{:?}", shared(&format!("formats/{path}")))
}

fn numbers_from_python(script: &str, argument: &str) -> Vec<f64> {
    let finished = finish(python().args(["-c", script, argument]));
    serde_json::from_str(&finished.stdout).expect(&finished.stderr)
}

fn assert_all_close(found: &[f64], expected: &[f64], relative: f64) {
    assert!(found.len() == expected.len() && !found.is_empty(), "{found:?} {expected:?}");
    found.iter().zip(expected).for_each(|(found, expected)| assert_close(*found, *expected, relative));
}

#[test]
#[ignore = "needs the reference data and pymort"]
fn xtbml_rates_are_those_of_pymort() {
    const SCRIPT: &str = "import sys, pymort
tables = [table.Values['vals'] for table in pymort.MortXML(open(sys.argv[1], encoding='utf-8-sig').read()).Tables]
select = list(tables[0].loc[42]) if len(tables) == 2 else []
print([float(select[y] if y < len(select) else tables[-1].loc[42 + y]) for y in range(10)])";
    for table in [1076, 1447, 1579, 1580, 1586, 32003, 3287, 352, 954] {
        let path = format!("xtbml/t{table}.xml");
        println!("{path}");
        let expected = numbers_from_python(SCRIPT, &shared(&format!("formats/{path}")));
        assert_all_close(&rates(42, &sample(&path)), &expected, 1e-9);
    }
    one_policy(41, &sample("xtbml/t352.xml"), "rate = 0").fails("value run.toml --out out", 2, &["age"]);
}

#[test]
#[ignore = "needs the reference data"]
fn life_tables_give_the_rates_in_the_files() {
    let french = rates(42, &sample("life-tables/freTD8890.csv"));
    assert_all_close(&french, &rates(42, &sample("xtbml/t32003.xml")), 1e-6);

    let cohorts = columns("formats/life-tables/freTGH05.csv");
    let lives = &cohorts.iter().find(|(name, _)| name.contains("1983")).unwrap().1;
    let expected: Vec<_> = lives[42..53].windows(2).map(|pair| 1.0 - pair[1] / pair[0]).collect();
    assert_all_close(&rates(42, &sample("life-tables/freTGH05.csv")), &expected, 1e-9);

    let (path, text) =
        ("life-tables/USA.mltper_1x1.txt", Scratch::new().read(&shared("formats/life-tables/USA.mltper_1x1.txt")));
    let rows: Vec<Vec<_>> = text.lines().skip(3).map(|line| line.split_whitespace().collect()).collect();
    let expected: Vec<f64> = rows[42..52].iter().map(|row| row[3].parse().unwrap()).collect();
    assert_all_close(&rates(42, &format!("{{ path = {}, year = {} }}", sample(path), rows[0][0])), &expected, 1e-9);
}

#[test]
#[ignore = "needs the reference data and openpyxl"]
fn eiopa_curves_are_found_by_currency() {
    const SCRIPT: &str = "import sys, openpyxl
sheet = openpyxl.load_workbook(sys.argv[1], read_only=True, data_only=True)['RFR_spot_with_VA']
print([list(column[8:]) for column in zip(*sheet.iter_rows(3, 160, values_only=True)) if str(column[0]).startswith('EUR')][0])";
    for date in ["20191231", "20251231", "20260131"] {
        let path = format!("eiopa/EIOPA_RFR_{date}_Term_Structures.xlsx");
        let curve = format!(
            "curve = {{ path = {}, currency = 'EUR', volatility_adjustment = true }}\n[solvency2]",
            sample(&path)
        );
        let scratch = one_policy(42, &sample("xtbml/t32003.xml"), &curve);
        scratch.ok("value run.toml --out out");
        let found: Vec<_> =
            scratch.table("out/solvency2_curves.csv").rows.iter().map(|row| row.number("rate")).collect();
        assert_all_close(&found, &numbers_from_python(SCRIPT, &shared(&format!("formats/{path}"))), 1e-12);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn prophet_samples_give_the_cells_of_their_data_rows() {
    let folders = ["mpduck", "mpfi"].map(|name| std::fs::read_dir(shared(&format!("formats/prophet/{name}"))).unwrap());
    let paths: Vec<_> = folders
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some())
        .collect();
    assert_eq!(paths.len(), 10);
    for path in paths {
        let text = String::from_utf8_lossy(&std::fs::read(&path).unwrap()).into_owned();
        let rows = text.lines().skip_while(|line| !line.starts_with('*')).take_while(|line| line.starts_with('*'));
        let expected: Vec<_> =
            rows.map(|row| row.split(',').nth(1).unwrap().trim().trim_matches('"').to_owned()).collect();
        let source = Source::open(&path, &ReadOptions::default()).unwrap();
        let found = source.read(|chunk| (0..chunk.rows()).map(|row| chunk.column(0).text(row)).collect()).unwrap();
        assert!(found == expected && !found.is_empty(), "{path:?}: {found:?} {expected:?}");
    }
}

#[test]
#[ignore = "needs mpfi"]
fn mpfi_reads_the_prophet_files_that_we_write() {
    let scratch = Scratch::example("term", 400);
    scratch.ok(r#"compress run.toml --out out --set compress.formats=["prophet"]"#);
    let script = "import sys, mpfi; print([float(count) for count in mpfi.load_mpf(sys.argv[1])['INIT_POLS_IF']])";
    let counts: Vec<_> =
        scratch.table("out/model_points.csv").rows.iter().map(|row| row.number("policy_count")).collect();
    assert_all_close(&numbers_from_python(script, scratch.path("out/term.rpt").to_str().unwrap()), &counts, 1e-12);
}

#[test]
#[ignore = "needs the reference data"]
fn scenario_samples_are_read_or_refused_with_their_cause() {
    let (table, money) = (sample("xtbml/t32003.xml"), "scenarios/Money_first100.csv");
    let keys = "layout = 'wide'\nvalues = 'growth'\nstep = 'month'\ntime_zero = true";
    let scratch =
        one_policy(42, &table, &format!("scenarios = {{ path = {}, header = false }}\n{keys}", sample(money)));
    scratch.write("months.csv", scratch.ok("explain run.toml --policy 1 --path 2 --csv"));
    let text = scratch.read(&shared(&format!("formats/{money}")));
    let growth: f64 =
        text.lines().nth(1).unwrap().split(',').skip(1).take(24).map(|cell| cell.parse::<f64>().unwrap()).product();
    assert_close(scratch.table("months.csv").rows[24].number("discount_first_flow"), 1.0 / growth, 1e-12);

    let forwards = one_policy(42, &table, &format!("curve = {}", sample("scenarios/ForwardCurve.csv")));
    forwards.fails("check run.toml", 2, &["ForwardCurve.csv", "term"]);
}
