//! What each part of the language means, against values worked out by hand.

use crate::{flat, numbers, product, project, texts};
use modelpoint_formula::{Cells, Product, Rows, Screened, Stress};

/// The figure `x` of one policy, on which both evaluators must agree, or why there is none.
fn x_under(product: &Product, cells: &[f64], stress: &Stress) -> Result<f64, String> {
    let at = product.declared().figures.iter().position(|figure| ["x", "pv_x"].contains(&&*figure.name)).unwrap();
    match (project(product, cells, 1, stress, &flat(1.0)), product.explain(cells, stress, &flat(1.0))) {
        (Ok(machine), Ok(plain)) if machine == plain.figures => Ok(machine[at]),
        (Err(_), Err(error)) => Err(error.0),
        differing => panic!("{differing:?}"),
    }
}

fn x(statements: &str) -> Result<f64, String> {
    x_under(&product(&format!("step year\nperiods = 4\n{statements}"), Vec::new()).unwrap(), &[], &Stress::default())
}

#[test]
fn expressions() {
    for (expression, expected) in [
        ("2 + 3 * 4 ^ 2", 50.0),
        ("2 ^ 3 ^ 2", 512.0),
        ("-2 ^ 2", -4.0),
        ("2 ^ -1 * 4", 2.0),
        ("10 - 4 - 3 + 12 / 6 / 2", 4.0),
        ("1 + if 0 then 1 else 2 + 3", 6.0),
        ("if 1 < 2 and not 2 <= 1 or 0 then 7 else 8", 7.0),
        ("not 1 == 2", 1.0),
        ("mod(-1, 12) + 100 * mod(1, -12)", -1089.0),
        ("floor(-0.5) + abs(-3) + min(4, 2, 3) + max(1, 5)", 9.0),
        ("round(2.5) + 10 * round(-2.5) + 100 * round_even(2.5) + 1000 * round_even(3.5)", 4173.0),
        ("round(1.255, 1) + round_even(1250, -2)", 1201.3),
        ("sqrt(16) + ln(1) + exp(0) + monthly(1)", 6.0),
        ("1_000 + .5 + 1e2 + 2.", 1102.5),
        ("(\"a\" == \"a\") + (\"a\" != \"A\")", 2.0),
        ("months_between(date(2020, 1, 31), date(2020, 2, 29)) + year_of(valuation_date)", 2026.0),
        ("100 * month_of(valuation_date) + day_of(valuation_date)", 1231.0),
        ("sum(t * t)", 14.0),
        ("discount[2] + rate[0]", 1.25),
        ("0 and 1 / 0", 0.0),
        ("if periods > 0 then 1 else ln(0)", 1.0),
    ] {
        assert_eq!(x(&format!("result x = {expression}")), Ok(expected), "{expression}");
    }
}

#[test]
fn halves_are_those_of_decimal_arithmetic() {
    for (function, value, decimals, expected) in [
        ("round", 1.005, 2.0, 1.01),
        ("round", -10.075, 2.0, -10.08),
        ("round", 0.285 * 100.0, 0.0, 29.0),
        ("round", 1.15 * 1.1, 2.0, 1.27),
        ("round", 9.499_999_999_999_99, 0.0, 9.0),
        ("round", 1_234_567_890.005, 2.0, 1_234_567_890.01),
        ("round", 4e15, 0.0, 4e15),
        ("round", -250_000.0, -5.0, -300_000.0),
        ("round_even", 1.015, 2.0, 1.02),
        ("round_even", -0.545, 2.0, -0.54),
        ("round_even", 350_000.0, -5.0, 400_000.0),
    ] {
        let folded = x(&format!("result x = {function}({value:?}, {decimals:?})"));
        assert_eq!(folded, Ok(expected), "{function}({value}, {decimals})");
        let model = format!("step year\nperiods = 0\npolicy a, b\nresult x = {function}(a, b)");
        let computed = x_under(&product(&model, Vec::new()).unwrap(), &[value, decimals], &Stress::default());
        assert_eq!(computed, Ok(expected), "{function}({value}, {decimals})");
    }
}

#[test]
fn every_amount_in_thousandths_rounds_as_whole_numbers_do() {
    let product = product("step year\nperiods = 0\npolicy a\nresult x = round(a, 2)", Vec::new()).unwrap();
    let thousandths = || (-100_000..100_000).map(f64::from);
    let amounts: Vec<f64> = thousandths().map(|count| count / 1000.0).collect();
    let figures = project(&product, &amounts, amounts.len(), &Stress::default(), &flat(0.0)).unwrap();
    let rounded = &figures[figures.len() - amounts.len()..];
    for (count, &found) in thousandths().zip(rounded) {
        assert_eq!(found, (count / 10.0).round() / 100.0, "{count}");
    }
}

#[test]
fn true_and_false_are_texts_in_any_case() {
    assert_eq!(x(r#"result x = ("True" == "TRUE") + 2 * ("True" == "false")"#), Ok(1.0));
}

#[test]
fn statements() {
    for (statements, expected) in [
        ("inflow x[t] at start = 8", 15.0),
        ("outflow x[t] at end = 16", 15.0),
        ("inflow a[t] at start = 8\noutflow b[t] at end = 32\nmemo c[t] at end = 1\nresult x = bel + pv_a", 30.0),
        ("result x = a[periods] # at the end\n\na[t] = 2 *\n\n  # twice\n\ta[t - 1]\na[0] = 1", 16.0),
        ("v[periods] = 1\nv[t] = v[t + 1] + t\nresult x = v[0]", 7.0),
        ("a[0] = 1\na[t] = a[t - 1] + 1\nresult x = sum(a[t + 1] * a[t])", 40.0),
        ("a[t] = if t < 2 then 1 else a[t - 1] + a[t - 2]\nresult x = a[4]", 5.0),
        ("a[0] = 1\na[t] = 2 * a[t - 1]\nb[0] = 0\nb[t] = b[t - 1] + a[t] / sum(a[t])\nresult x = b[4]", 2.0),
        (
            "a[0] = 8\na[t] = if t <= 2 then 2 * a[t - 1] else a[t - 1] - pension\npension = a[2] / 4\nresult x = a[4]",
            16.0,
        ),
        ("a[0] = a[1]\na[t] = t + 4\nresult x = a[0]", 5.0),
        ("function f(a, b) = a - g(b)\nfunction g(a) = 2 * a\nresult x = f(10, f(3, 1))", 8.0),
        ("assumption a = -2, b = 3\nresult x = a * b", -6.0),
        ("rate[t] = 3\nstep[t] = 2\nresult x = rate[0] * step[1]", 6.0),
        (
            "state[0] = \"new\"\nstate[t] = if t == 3 then \"old\" else state[t - 1]\nresult x = sum(state[t] == \"new\")",
            3.0,
        ),
        (
            "axis z = 1 to 3\nc[0, z] = z\nc[t, z] = if z == 1 then 0 else c[t - 1, z - 1]\nresult x = sum(sum(c[t, z] over z))",
            10.0,
        ),
        (
            "axis f = \"A\", \"B\"\nshare[f] = if f == \"A\" then 1 else 4\nresult x = share[\"B\"] + sum(share[f] over f)",
            9.0,
        ),
    ] {
        assert_eq!(x(statements), Ok(expected), "{statements}");
    }
    assert!((x("memo x[t] at middle = 8").unwrap() - 15.0 / 2f64.sqrt()).abs() < 1e-14);
}

#[test]
fn what_a_result_needs_must_have_a_value() {
    for (statements, complaint) in [
        ("memo x[t] at end = 0 * (1 / (t - 2))", "1 is divided by zero, in `x` at t = 2"),
        ("a[t] = a[t - 1]\nresult x = a[1]", "`a` is read at time -1, and its times start at 0, in `a` at t = 0"),
        ("a[t] = t\nmemo x[t] at end = a[t + 2]", "`a` is read at time 5, and its times end at 4, in `x` at t = 3"),
        ("a[t] = t\nresult x = a[0.5]", "`a` is read at time 0.5, which is no whole number"),
        ("result x = max(0, sqrt(-1))", "the square root of -1"),
        ("result x = 1e200 * 1e200", "too large"),
        ("axis z = 1 to 2\nc[z] = 1\nresult x = c[3]", "3 is no place on the axis"),
        (
            "a[0] = 1\na[t] = if t > 0 then a[t - 1] + a[3] else 0\nresult x = a[4]",
            "depends on itself: a[3] -> a[2] -> a[1] -> a[3]",
        ),
    ] {
        let error = x(statements).unwrap_err();
        assert!(error.contains(complaint) && error.contains('^'), "{error}");
    }
    assert_eq!(x("a[t] = 1 / (4 - t)\nmemo x[t] at start = if t == 0 then a[t] else 0"), Ok(0.25));
}

#[test]
fn keys() {
    let nothing = None;
    for (reading, expected) in [
        ("", [nothing, Some(1.0), nothing, Some(5.0), nothing]),
        ("clamp", [nothing, Some(1.0), nothing, Some(5.0), Some(9.0)]),
        ("band", [nothing, Some(1.0), Some(1.0), Some(5.0), Some(9.0)]),
        ("linear", [nothing, Some(1.0), Some(2.0), Some(5.0), nothing]),
        ("extend", [Some(-1.0), Some(1.0), Some(2.0), Some(5.0), Some(11.0)]),
    ] {
        let text = format!(
            "step year\nperiods = 1\npolicy age\ntable r(age {reading}, text sex) -> v\nresult x = r(age, \"F\")"
        );
        let table = vec![
            numbers(&[30.0, 0.0, 20.0, 40.0, 10.0]),
            texts(&["F", "M", "F", "M", "F"]),
            numbers(&[9.0, 0.0, 5.0, 0.0, 1.0]),
        ];
        let product = product(&text, vec![table]).unwrap();
        assert_eq!(
            [5.0, 10.0, 12.5, 20.0, 35.0].map(|age| x_under(&product, &[age], &Stress::default()).ok()),
            expected,
            "{reading}"
        );
    }
}

#[test]
fn empty_cells_and_missed_lookups_are_named() {
    let text = "step year\nperiods = 2\npolicy text plan\npolicy bonus\ntable plans(text plan, year) -> fee, text scale\n\
                memo x[t] at start = if plans(plan, t).scale == \"\" then bonus else if empty(bonus) then plans(plan, t).fee else 1";
    let table = vec![
        texts(&["A", "A", "B", "B", "C"]),
        numbers(&[0.0, 1.0, 0.0, 1.0, 0.0]),
        numbers(&[2.0, f64::NAN, 0.0, 0.0, 0.0]),
        texts(&["s", "s", "", "", "s"]),
    ];
    let product = product(text, vec![table]).unwrap();
    let x = |plan: &str, bonus: f64| x_under(&product, &[product.code(plan), bonus], &Stress::default());
    assert_eq!([x("A", 0.0), x("B", 2.0)], [Ok(1.5), Ok(3.0)]);
    for (plan, complaint) in [
        ("A", "the table `plans` has an empty `fee` for plan = \"A\", year = 1, in `x` at t = 1"),
        ("B", "the cell of `bonus` is empty, in `x` at t = 0"),
        ("C", "the table `plans` has no row for plan = \"C\", year = 1, in `x` at t = 1"),
        ("D", "no row for plan = \"D\", year = 0"),
        ("", "no row for plan = an empty cell"),
    ] {
        assert!(x(plan, f64::NAN).unwrap_err().contains(complaint), "{:?}", x(plan, f64::NAN));
    }
}

#[test]
fn a_table_may_ignore_a_key_or_know_other_spellings() {
    let text = "step year\nperiods = 1\npolicy text sex\ntable q(text sex, age) -> q\nresult x = q(sex, 40)";
    let spelled = Cells::Texts(vec!["M".into(), "F".into()], vec![("female".into(), "F".into())]);
    for (key, ages, expected) in [(spelled, [40.0, 40.0], 2.0), (Cells::Any, [40.0, 41.0], 1.0)] {
        let product = product(text, vec![vec![key, numbers(&ages), numbers(&[1.0, 2.0])]]).unwrap();
        assert_eq!(x_under(&product, &[product.code("female")], &Stress::default()), Ok(expected));
    }
}

#[test]
fn stresses() {
    let mut stress = Stress::default();
    (stress.mortality, stress.catastrophe, stress.lapse, stress.lapse_fall_limit) = (0.5, 0.125, 0.5, Some(0.25));
    (stress.expenses, stress.inflation, stress.factors) = (2.0, 1.0, vec![3.0]);
    for (statements, expected) in [
        ("q[t] = 0.5 @mortality(t)\nresult x = sum(q[t])", 12.0 * 0.375 + 0.25),
        ("assumption q = 0.5 @mortality\nhalf = q / 2\nresult x = sum(2 * half)", 12.0 * 0.375 + 0.25),
        ("q[t] = 1 @mortality\nresult x = q[12]", 1.0),
        ("q[t] = 0.5\nresult x = q[0]", 0.5),
        ("w[t] = 0.25 + t / 2 @lapse\nresult x = w[0] + w[1] + w[12]", 0.125 + 0.5 + 1.0),
        ("assumption i = 1 @inflation\nresult x = 5 * i @expenses @own", 60.0),
    ] {
        let product = product(&format!("step month\nperiods = 13\n{statements}"), Vec::new()).unwrap();
        assert_eq!(x_under(&product, &[], &stress), Ok(expected), "{statements}");
    }
}

#[test]
fn rows_are_screened() {
    let text = "step month\npolicy n\nperiods = n\nrequire n != 7, \"seven\"\nrequire t != 8 or n > 99, \"long\"\nresult x = 1";
    let cells = [-3.0, 8.0, 7.0, 9.0, 2.5, 2401.0, f64::NAN];
    let screened = product(text, Vec::new()).unwrap().screen(Rows { cells: &cells, counts: &[1.0; 7] });
    assert_eq!(screened[..4], [Screened::Periods(0), Screened::Periods(8), Screened::Unmet(0), Screened::Unmet(1)]);
    assert_eq!(screened[4..], [Screened::Unsound; 3]);
}
