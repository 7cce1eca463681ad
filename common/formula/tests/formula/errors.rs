//! What a wrong model is told.

use crate::{model, product};

fn error(statements: &str) -> String {
    product(&format!("step month\nperiods = 12\ninflow p[t] at start = 1\n{statements}"), Vec::new()).unwrap_err().0
}

#[test]
fn an_error_has_the_line_a_caret_and_advice() {
    let expected = "\
unknown name `sum_asured`
 --> test.model:5:14
  |
5 | claims = 2 * sum_asured
  |              ^^^^^^^^^^
  |
  = help: did you mean `sum_assured`?";
    assert_eq!(error("policy sum_assured\nclaims = 2 * sum_asured"), expected);
}

#[test]
fn each_mistake_is_named() {
    for (statements, complaint) in [
        ("a = (1 +\n2)", "indented"),
        ("a = 1\n  b = 2", "start a statement at the margin"),
        ("a = if p[0] = 1 then 1 else 0", "compare with `==`"),
        ("a = 2 ** 3", "a ^ b"),
        ("a = 2 × 3", "found `×`"),
        ("a = \"open", "close the text"),
        ("a = 1 < 2 < 3", "cannot be chained"),
        ("asumption a", "did you mean `assumption`?"),
        ("version 2", "this release reads version 1"),
        ("outflow c[t] = 1", "say when it falls"),
        ("a = 1\na = 2", "`a` is defined twice"),
        ("a[1] = 1", "cannot stand on the left"),
        ("a[0] = 1", "has only its ends"),
        ("a = p[t]", "`a` is one value, and this depends on `t`"),
        ("a[t] = p", "write `p[t]`"),
        ("a[t] = p[t - 0.5]", "a shift is a whole number"),
        ("a = flor(1)", "did you mean `floor`?"),
        ("a = mod(1)", "mod(a, divisor)"),
        ("table r(x, y) -> v\na = r(1)", "write `r(x, y)`"),
        ("table r(x) -> v, w\na = r(1)", "say which column"),
        ("table r(x clmp) -> v", "did you mean `clamp`?"),
        ("table r(text x) -> v\npolicy sex\na = r(sex)", "this is a number, where a text is needed"),
        ("policy text sex\na = sex + 1", "this is a text, where a number is needed"),
        ("a[t] = if t > 1 then \"x\" else 1", "this is a number, and goes with a text"),
        ("function f(x) = g(x)\nfunction g(x) = f(x)", "f -> g -> f"),
        ("function f(x) = y", "unknown name `y`"),
        ("a = policy_count", "the engine multiplies"),
        ("a = 1 @lapses", "write `@lapse`"),
        ("result bel = 1", "the outputs have a `bel` already"),
        ("require discount[1] < 1, \"low\"", "cannot depend on the economy"),
        ("a[t] = b[t]\nb[t] = a[t] + a[t - 1]", "a[t] -> b[t] -> a[t]"),
        ("a = b\nb = a", "a -> b -> a"),
        ("a[t] = b[t - 1] + b[t + 1]\nb[t] = a[t]", "goes both ways"),
        ("a[t] = total\ntotal = sum(a[t])", "cannot seek a goal"),
        ("f[0] = 0\nf[t] = f[t - 1] + g\ng = 10 - f[periods]", "g -> f -> g"),
    ] {
        let error = error(statements);
        assert!(error.contains(complaint) && error.contains("test.model:"), "{statements}\n{error}");
    }
}

#[test]
fn several_mistakes_are_told_at_once() {
    assert_eq!(error("a = x\nb = y\nc = z").matches("unknown name").count(), 3);
    let empty = model("").unwrap_err().0;
    assert!(empty.contains("no step") && empty.contains("how long it runs"), "{empty}");
}

#[test]
fn each_limit_holds() {
    let lines =
        |count: usize, line: &dyn Fn(usize) -> String| (1..=count).map(|at| line(at) + "\n").collect::<String>();
    for (statements, complaint) in [
        ("#".repeat(1 << 20), "may have 1048576"),
        (format!("a = {}1{}", "(".repeat(100_000), ")".repeat(100_000)), "nested more than 200"),
        (format!("a = {}1", "-".repeat(100_000)), "nested more than 200"),
        (lines(2001, &|at| format!("a{at} = 1")), "at most 2000 formulas"),
        ("axis z = 1 to 1e9".into(), "at most 1200 places"),
        (format!("axis z = 1 to 1200\n{}", lines(17, &|at| format!("a{at}[z] = 1"))), "more than 20000 formulas"),
        ("axis z = 1 to 1200\na = sum(sum(sum(z over z) over z) over z)".into(), "more than 200000 terms"),
        (
            format!("function f0(x) = x\n{}", lines(60, &|at| format!("function f{at}(x) = f{0}(f{0}(x))", at - 1))),
            "more than 200000 terms",
        ),
        (format!("s0 = 1\n{}", lines(40, &|at| format!("s{at} = sum(s{})", at - 1))), "more than 32 passes"),
        ("a[t] = p[t + 2401]".into(), "at most 2400 periods"),
        (
            "axis z = 1 to 600\nc[0, z] = z\nc[t, z] = c[t - 1, z]\nresult x = sum(c[5, z] over z)".into(),
            "more than 512 series",
        ),
        (
            format!(
                "a0[t] = t\nresult x = sum(a40[t])\n{}",
                lines(40, &|at| format!("a{at}[t] = a{0}[t / 2] + a{0}[t / 3]", at - 1))
            ),
            "more than 200000 operations",
        ),
    ] {
        let error = error(&statements);
        assert!(error.contains(complaint) && error.len() < 20_000, "{complaint}: {error:.2000}");
    }
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    let text = format!("step year\nperiods = 1\npolicy a\nresult x = a{}", " + a".repeat(50_000));
    let explained = product(&text, Vec::new()).unwrap().explain(&[1.0], &Default::default(), &crate::flat(0.0));
    assert_eq!(explained.unwrap().figures[1], 50_001.0);
}
