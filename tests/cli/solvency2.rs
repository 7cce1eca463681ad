//! The standard formula's figures.

use crate::harness::{Scratch, assert_close};

const RUN: &str = "[portfolio]\npath = 'p.csv'\n[economy]\nrate = 0.03\n[solvency2]\n[products.term]\nmodel = 'term'\n\
                   mortality = 'q.csv'\nlapse = 0.5\nrenewal_expense = 60\ninflation = 0.02\n";

/// Count, sum assured and monthly premium of a policy that makes a profit and of one that makes a loss.
const POLICIES: [[f64; 3]; 2] = [[3.0, 100_000.0, 150.0], [2.0, 200_000.0, 40.0]];

#[derive(Clone, Copy)]
struct Basis {
    mortality: [f64; 2],
    lapse: f64,
    expense: f64,
    inflation: f64,
    rates: [f64; 2],
}

const BASE: Basis = Basis { mortality: [0.01; 2], lapse: 0.5, expense: 60.0, inflation: 0.02, rates: [0.03; 2] };

/// The best estimate of two years' cover, and each year's outflows.
fn project([count, assured, premium]: [f64; 3], basis: Basis) -> (f64, [f64; 2]) {
    let (mut lives, mut discount, mut bel, mut outflows) = (count, 1.0, 0.0, [0.0; 2]);
    let forward = [1.0 + basis.rates[0], (1.0 + basis.rates[1]).powi(2) / (1.0 + basis.rates[0])];
    for month in 0..24 {
        let surviving = (1.0 - basis.mortality[month / 12]).powf(1.0 / 12.0);
        let expense = basis.expense / 12.0 * (1.0 + basis.inflation).powf(month as f64 / 12.0);
        let outflow = lives * ((1.0 - surviving) * assured + expense);
        outflows[month / 12] += outflow;
        bel += discount * (outflow - lives * premium);
        lives *= surviving * (1.0 - basis.lapse).powf(1.0 / 12.0);
        discount /= forward[month / 12].powf(1.0 / 12.0);
    }
    (bel, outflows)
}

#[test]
fn every_figure_equals_a_case_worked_out_here() {
    let scratch = Scratch::new();
    scratch.write("run.toml", RUN);
    scratch.write("q.csv", "age,qx\n40,0.01\n41,0.01\n42,0.01\n43,1\n");
    let header = "policy_id,age_at_entry,policy_term,duration_mth,policy_count,sum_assured,premium";
    scratch.write("p.csv", format!("{header}\n1,40,2,0,3,100000,150\n2,40,2,0,2,200000,40\n"));
    scratch.ok("value run.toml --out out");

    let [(profit, first), (loss, second)] = POLICIES.map(|policy| project(policy, BASE));
    assert!(profit < 0.0 && loss > 0.0);
    let changes = |basis| POLICIES.map(|policy| project(policy, basis).0 - project(policy, BASE).0);
    let rises = |basis| changes(basis).iter().map(|change| change.max(0.0)).sum::<f64>();
    let all = |basis| changes(basis).iter().sum::<f64>();
    let (m, l) = (rises(Basis { mortality: [0.0115; 2], ..BASE }), rises(Basis { mortality: [0.008; 2], ..BASE }));
    let e = all(Basis { expense: 66.0, inflation: 0.03, ..BASE });
    // The fall of 25 points is held to 20.
    let (up, down) = (rises(Basis { lapse: 0.75, ..BASE }), rises(Basis { lapse: 0.3, ..BASE }));
    let (mass, c) = (-0.4 * profit, rises(Basis { mortality: [0.0115, 0.01], ..BASE }));
    let w = up.max(down).max(mass);
    let across = 0.5 * (m * e + m * c - m * l + l * e + l * w + e * c + w * c) + e * w;
    let life = (m * m + l * l + e * e + w * w + c * c + across).sqrt();
    let (v, outflows) = (1.0 / 1.03, [first[0] + second[0], first[1] + second[1]]);
    let later = outflows[1] / (outflows[0] + outflows[1] * v);
    let expected = [
        ("bel", profit + loss),
        ("mortality", m),
        ("longevity", l),
        ("expense", e),
        ("lapse_up", up),
        ("lapse_down", down),
        ("lapse_mass", mass),
        ("catastrophe", c),
        ("lapse", w),
        ("life", life),
        ("risk_margin", 0.06 * life * (v + later * v * v)),
        ("risk_margin_2027", 0.0475 * life * (v + 0.96 * later * v * v)),
        ("rates_up", all(Basis { rates: [0.051; 2], ..BASE })),
        ("rates_down", all(Basis { rates: [0.0075, 0.0105], ..BASE })),
        ("bel_2027", profit + loss),
        ("rates_up_2027", all(Basis { rates: [0.03 * 1.61 + 0.0214, 0.03 * 1.53 + 0.0186], ..BASE })),
        ("rates_down_2027", all(Basis { rates: [0.03 * 0.42 - 0.0116, 0.03 * 0.49 - 0.0099], ..BASE })),
    ];
    let figures = scratch.table("out/solvency2.csv");
    assert_eq!(figures.rows.len(), expected.len());
    for (name, value) in expected {
        println!("{name}");
        assert_close(figures.having(&[("metric", name)])[0].number("value"), value, 1e-9);
    }
}

#[test]
fn points_keep_the_life_capital_of_a_mixed_portfolio() {
    let scratch = Scratch::example("mixed", 6000);
    scratch.ok("compress run.toml --out out --set solvency2={} --set economy.hull_white.paths=8");
    let figures = scratch.table("out/solvency2.csv");
    assert!(figures.worst(&[("metric", "life"), ("use", "calibrate")]) < 5e-4);
    assert!(figures.worst(&[("metric", "rates_up"), ("use", "validate")]) < 0.01);
}

#[test]
fn the_curves_of_2027_have_their_floor_and_their_extrapolation() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    let rate = |column: &str, term: &str| {
        scratch.table("out/solvency2_curves.csv").having(&[("term", term)])[0].number(column)
    };
    scratch.ok("value run.toml --out out --set solvency2={} --set economy.rate=-0.008");
    assert_close(rate("down_2027", "1"), -0.0125, 1e-12);
    assert_close(rate("down_2027", "20"), -0.00893, 1e-12);
    scratch.ok("value run.toml --out out --set solvency2={} --set economy.rate=0.02");
    let growth = |term: f64, share: f64, shift: f64| term * (0.02 * (1.0 + share) + shift).ln_1p();
    let at_20 = growth(20.0, 0.25, 0.0088) / 20.0;
    let beyond =
        [(25.0, 0.22, 0.0078, 0.12), (30.0, 0.2, 0.0069, 0.48), (40.0, 0.21, 0.0073, 0.04), (50.0, 0.21, 0.0073, 0.03)];
    let weighed = |(term, share, shift, weight)| weight * (growth(term, share, shift) - 20.0 * at_20) / (term - 20.0);
    let liquid =
        0.33 * (20.0 * at_20 - growth(15.0, 0.28, 0.0098)) / 5.0 + beyond.into_iter().map(weighed).sum::<f64>();
    let ultimate = 1.0345_f64.ln();
    let forward = ultimate + (liquid - ultimate) * (1.0 - (-3.3_f64).exp()) / 3.3;
    assert_close(rate("up_2027", "50"), ((20.0 * at_20 + 30.0 * forward) / 50.0).exp_m1(), 1e-12);
    assert!(scratch.read("out/report.html").contains("Not verified against the regulation"));
}
