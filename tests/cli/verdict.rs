//! What the verdict judges, what it says that it leaves out, and that all outputs say the same.

use crate::harness::{Scratch, assert_close};
use serde_json::{Value, json};

const COMPRESS: &str = "compress run.toml --out out";

/// A fund whose guarantee costs nothing unless equities fall by over a half.
const GUARANTEE: &str = "step year
policy term, fund, age
assumption fee = 0.01, bonus = 0.002, upkeep = 30
table lapse(year clamp) -> rate
periods = term
w[t] = lapse(t)  @lapse(t)
q[t] = 0.0005 * 1.08 ^ (age + t - 30)  @mortality(age + t)
lives[0] = 1
lives[t] = lives[t - 1] * (1 - w[t - 1]) * (1 - q[t - 1])
opening = fund  @equity
units[0] = opening
units[t] = units[t - 1] * (1 + rate[t - 1] + bonus) * (1 - fee)
inflow fees[t] at start = lives[t] * units[t] * fee
outflow expenses[t] at start = lives[t] * (upkeep + 0.001 * units[t])  @expenses
outflow guarantee[t] at end = if t == term - 1 then lives[t + 1] * max(0, 0.45 * fund - units[t + 1]) else 0
";

fn fund_with_guarantee() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("m.model", GUARANTEE);
    let policy = |id: usize| format!("{id},{},{},{}\n", 3 + id * 7 % 18, 1000 + id * id % 9000, 25 + id * 11 % 40);
    scratch.write("p.csv", format!("policy_id,term,fund,age\n{}", (1..=400).map(policy).collect::<String>()));
    let product = "[products.p]\nmodel = 'm.model'\nlapse = [0.05]";
    let compress = "[compress]\npoints = 40\ntolerance = { default = 0.5, challenge = 0.5 }";
    scratch.write("run.toml", format!("[portfolio]\npath = 'p.csv'\n{product}\n[economy]\nrate = 0.03\n{compress}\n"));
    scratch
}

fn verdict(scratch: &Scratch) -> Value {
    scratch.json("out/run.json")["results"]["verdict"].take()
}

/// The text of each cell of one of the report's tables, row by row.
fn report_table(scratch: &Scratch, id: &str) -> Vec<Vec<String>> {
    let page = scratch.read("out/report.html");
    let table = page.split(&format!("<table id=\"{id}\">")).nth(1).unwrap().split("</table>").next().unwrap();
    let text = |cell: &str| cell.split_once('>').unwrap().1.split('<').next().unwrap().to_owned();
    table.split("<tr>").skip(2).map(|row| row.split("<td").skip(1).map(text).collect()).collect()
}

#[test]
fn it_names_what_was_never_tested() {
    let scratch = fund_with_guarantee();
    let summary = scratch.ok(&format!("{COMPRESS} --strict"));
    let never_tested = verdict(&scratch)["never_tested"].take();
    assert_eq!(never_tested["always_zero"], json!([{ "of": "p", "names": ["pv_guarantee"] }]));
    assert_eq!(never_tested["not_varied"], json!([{ "of": "p", "names": ["fee", "bonus", "upkeep"] }]));
    for words in ["nothing is known of them: pv_guarantee (p)", "varies them: fee, bonus, upkeep (p)"] {
        assert!(
            summary.contains(words) && scratch.read("out/report.html").contains(words),
            "no {words:?} in:\n{summary}"
        );
    }
    // The factor on expenses reaches the upkeep, and not the bonus that builds the fund on which they are charged.
    let stresses = "[{name='crash',equity=0.3},{name='costs',expenses=1.1},{name='fee',replace={fee=0.02}}]";
    scratch.run(&format!("{COMPRESS} --set stresses={stresses}"));
    let never_tested = verdict(&scratch)["never_tested"].take();
    assert_eq!(never_tested["always_zero"], json!([]));
    assert_eq!(never_tested["not_varied"], json!([{ "of": "p", "names": ["bonus"] }]));
}

#[test]
fn it_names_the_keys_of_a_built_in_model_that_nothing_varied() {
    let scratch = Scratch::example("term", 300);
    scratch.ok(&format!(
        "{COMPRESS} --set compress.challenge=false --set stresses=[{{name='s',mortality=1.2,expenses=1.1}}]"
    ));
    let expected = json!([
        { "of": "term", "names": ["lapse", "inflation", "initial_commission", "renewal_commission"] },
        { "of": "the economy", "names": ["interest rates"] },
    ]);
    assert_eq!(verdict(&scratch)["never_tested"]["not_varied"], expected);
}

#[test]
fn a_challenge_that_finds_no_tags_warns_and_names_what_it_drops() {
    let scratch = fund_with_guarantee();
    scratch.replace("m.model", "@lapse(t)", "");
    scratch.warns(COMPRESS, &["products.p", "@lapse", "lapse_spikes"]);
    scratch.replace("m.model", "@mortality(age + t)", "");
    scratch.replace("m.model", "@equity", "");
    for command in [COMPRESS, "check run.toml"] {
        scratch.warns(command, &["@mortality or @lapse", "mortality_slope, mortality_bands, lapse_spikes"]);
    }
    let dropped = json!(["mortality_slope", "mortality_bands", "lapse_spikes"]);
    assert_eq!(verdict(&scratch)["never_tested"]["dropped_challenges"], dropped);
    scratch.ok("value run.toml --out full --strict");
    scratch.ok(&format!("{COMPRESS} --strict --set compress.challenge=false --set compress.tolerance=0.5"));
}

#[test]
fn a_table_of_withdrawals_without_a_tag_is_named() {
    let scratch = Scratch::example("term_assurance", 100);
    let model = scratch.read("term_assurance.model").replace("@lapse(policy_year[t])", "");
    scratch.write("term_assurance.model", model.replace("lapse", "withdrawal"));
    scratch.replace("run.toml", "\nlapse = [", "\nwithdrawal = [");
    scratch.warns("value run.toml --out out --set stresses=[] --set solvency2={}", &["@lapse", "`withdrawal`"]);
}

#[test]
fn all_that_is_measured_is_covered_or_listed() {
    let scratch = Scratch::example("term", 800);
    let compress = format!("{COMPRESS} --set portfolio.segment_by=sex --set compress.points=40 --set solvency2={{}}");
    let covered = "default=0.9,challenge=0.9,segments=0.9,life=0.9,risk_margin=0.9";
    scratch.ok(&format!("{compress} --set compress.tolerance={{{covered}}}"));
    let gaps: Vec<(String, f64)> = serde_json::from_value(verdict(&scratch)["not_covered"].take()).unwrap();
    let gap = |wanted: &str| gaps.iter().find(|(name, _)| name == wanted).map(|(_, error)| *error);
    assert_close(gap("the control totals").unwrap(), scratch.table("out/control_totals.csv").worst(&[]), 1e-12);
    let claims = scratch.table("out/validation_challenge_segments.csv").worst(&[("metric", "pv_claims")]);
    assert!(gap("the segments under the challenge").unwrap() >= claims);
    assert!(gap("the yearly cash flows").is_some() && gap("the single underwriting risks").is_some());
    assert_eq!([gap("the capital"), gap("the risk margin")], [None; 2]);
    for (key, among) in [
        ("challenge_segments", "the segments under the challenge"),
        ("control_totals", "the control totals"),
        ("cashflows", "the yearly cash flows"),
    ] {
        scratch.fails(&format!("{compress} --set compress.tolerance={{{covered},{key}=1e-9}}"), 3, &[]);
        assert!(scratch.table("out/validation_failures.csv").rows.iter().all(|row| row.text("among") == among));
        scratch.ok("verify out");
        scratch.ok("verify out --full");
    }
}

#[test]
fn the_summary_the_tiles_the_tables_and_the_record_agree() {
    let scratch = Scratch::example("term", 800);
    let summary = scratch.ok(&format!("{COMPRESS} --set compress.points=30"));
    let page = scratch.read("out/report.html");
    let mut figures = Vec::new();
    for (label, key) in [("Worst held-out error", "worst_held_out"), ("Worst challenge error", "worst_challenge")] {
        let figure = summary.split_once(&format!("{label}:")).unwrap().1.split_whitespace().next().unwrap();
        assert!(page.contains(&format!("<span>{label}</span><b>{figure}</b>")), "{label}");
        let in_verdict = report_table(&scratch, "verdict").into_iter().find(|row| row[0] == label).unwrap();
        assert_eq!(in_verdict[6].trim_start_matches('-'), figure);
        assert!(report_table(&scratch, "article35").iter().any(|row| row[1] == label && row[2] == figure));
        let percent: f64 = figure.trim_end_matches('%').parse().unwrap();
        assert_close(100.0 * verdict(&scratch)[key]["error"].as_f64().unwrap(), percent, 0.05);
        figures.push(figure);
    }
    assert_ne!(figures[0], figures[1]);
}

#[test]
fn a_metric_has_its_own_tolerance_under_the_challenge_and_small_amounts_never_fail() {
    let scratch = Scratch::example("term", 800);
    let compress = format!("{COMPRESS} --set compress.points=30 --set compress.tolerance=");
    let flows = "pv_premiums=0.9,pv_expenses=0.9,pv_commissions=0.9,bel=0.9";
    scratch.ok(&format!("{compress}{{challenge=1e-9,{flows},pv_claims=0.9}}"));
    scratch.fails(&format!("{compress}{{challenge=1e-9,{flows}}}"), 3, &[]);
    let failures = scratch.table("out/validation_failures.csv");
    assert!(failures.rows.iter().all(|row| row.text("metric") == "pv_claims"));
    assert_eq!(verdict(&scratch)["failure_count"], failures.rows.len());
    let marks: Vec<bool> = report_table(&scratch, "challenge").iter().map(|row| row[5].starts_with("fails")).collect();
    assert_eq!(marks.iter().take_while(|&&fails| fails).count(), failures.rows.len());
    assert!(marks.len() > failures.rows.len());

    let difference = |row: &crate::harness::Row| (row.number("estimate") - row.number("actual")).abs();
    let largest = failures.rows.iter().map(difference).fold(0.0, f64::max);
    scratch.fails(&format!("{compress}{{challenge=1e-9,{flows},materiality={}}}", 0.999 * largest), 3, &[]);
    assert_eq!(verdict(&scratch)["failure_count"], 1);
    let summary =
        scratch.ok(&format!("{compress}{{challenge=1e-9,{flows}}} --set compress.materiality={}", 1.001 * largest));
    assert!(summary.contains("by less than the materiality") && !scratch.path("out/validation_failures.csv").exists());
    scratch.ok("verify out --full");
}

#[test]
fn a_tighter_tolerance_of_a_metric_warns_under_the_challenge() {
    let scratch = Scratch::example("term", 800);
    let compress = format!("{COMPRESS} --set stresses=[] --set compress.tolerance=");
    scratch.warns(&format!("{compress}{{challenge=0.5,pv_claims=1e-5}}"), &["pv_claims", "challenge_pv_claims"]);
    scratch.ok(&format!("{compress}{{challenge=0.5,pv_claims=1e-5,challenge_pv_claims=0.1}} --strict"));
    scratch.fails(&format!("{compress}{{challenge=0.5,challenge_pv_claims=1e-5}}"), 3, &[]);
}

#[test]
fn figures_on_some_paths_say_so_and_the_capital_is_on_all() {
    let scratch = Scratch::example("savings", 300);
    let flags = "--set solvency2={} --set economy.hull_white.paths=40";
    let summary = scratch.ok(&format!("{COMPRESS} {flags} --set compress.validation_paths=6"));
    assert!(summary.contains("The totals are means over 6 of 40 paths"), "{summary}");
    assert!(summary.contains("The challenge's figures are means over 6 of 40 paths"), "{summary}");
    assert!(scratch.read("out/report.html").contains("Policies, 6 of 40 paths"));
    scratch.ok(&format!("value run.toml --out full {flags}"));
    for (compared, valued) in
        scratch.table("out/solvency2.csv").rows.iter().zip(&scratch.table("full/solvency2.csv").rows)
    {
        assert_eq!(compared.text("actual"), valued.text("value"), "{}", valued.text("metric"));
    }
    scratch.ok("verify out --full");
}
