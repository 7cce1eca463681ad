//! Random models, with the policies and the table that they read.

use crate::{numbers, texts};
use modelpoint_formula::{Cells, Product};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const HEAD: &str = "\
step month
policy a, d, n
policy text k
assumption g = 0.25 @inflation
table r(text k, y clamp) -> u, v
table line(x extend) -> u
function f(p, q) = p * q - p
periods = n
";

pub struct Generator {
    pub random: ChaCha8Rng,
    /// The series and values that may be read at any time.
    series: usize,
    values: usize,
    /// The series that are being written end here. They read each other this many periods away.
    group: (usize, i32),
}

pub fn tables() -> Vec<Vec<Cells>> {
    let rates = [0.1, 0.3, 1.0, 0.0, 0.05, 0.5];
    let keys = [texts(&["A", "A", "A", "B", "B", "B"]), numbers(&[-1.0, 0.0, 1.0, -1.0, 0.0, 1.0])];
    let r = keys.into_iter().chain([numbers(&rates), numbers(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0])]).collect();
    vec![r, vec![numbers(&[0.0, 2.0, 5.0]), numbers(&[1.0, 0.5, 0.75])]]
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self { random: ChaCha8Rng::seed_from_u64(seed), series: 0, values: 0, group: (0, 0) }
    }

    fn pick(&mut self, options: &[&str]) -> String {
        options.choose(&mut self.random).unwrap().to_string()
    }

    /// A block may have one anniversary or many, and even lengths or none.
    pub fn policies(&mut self, product: &Product, rows: usize) -> Vec<f64> {
        let (phases, shortest) = (self.random.random_range(1..=12), self.random.random_range(0..30));
        let fraction = if self.random.random_ratio(1, 10) { 0.5 } else { 0.0 };
        let mut policy = || {
            let d = f64::from(12 * self.random.random_range(0..2) - self.random.random_range(0..phases)) + fraction;
            let n = self.random.random_range(shortest..30).into();
            [f64::from(self.random.random_range(-4..12)) / 4.0, d, n, product.code(&self.pick(&["A", "B"]))]
        };
        (0..rows).flat_map(|_| policy()).collect()
    }

    fn read(&mut self, is_timed: bool) -> String {
        let (end, away) = self.group;
        if end > self.series && is_timed && self.random.random_ratio(2, 3) {
            let (name, by) =
                (format!("s{}", self.random.random_range(self.series..end)), self.random.random_range(1..=3));
            return match (self.random.random_range(0..12), away < 0) {
                (0, _) => format!("{name}[t]"),
                (1, true) => format!("(if t > {by} then {name}[{by}] else 1)"),
                (1, false) => format!("(if t < n then {name}[periods] else 1)"),
                (2, true) => format!("(if t >= 1 then {name}[floor((t - 1) / 2)] else 1)"),
                (3..6, true) => format!("(if t >= {by} then {name}[t - {by}] else a)"),
                (3..6, false) => format!("(if t + {by} <= periods then {name}[t + {by}] else a)"),
                _ => format!("{name}[t + {away}]"),
            };
        }
        if self.series == 0 {
            return "a".into();
        }
        let (name, by) = (format!("s{}", self.random.random_range(0..self.series)), self.random.random_range(1..=3));
        match self.random.random_range(if is_timed { 0..20 } else { 0..4 }) {
            0 => format!("{name}[{}]", self.pick(&["0", "periods", "min(n, 3)", "floor(n / 2)"])),
            1..4 => format!("sum({name}[t + {}])", by / 3),
            4 => {
                format!("{name}[{}]", self.pick(&["periods - t", "12 * floor(t / 12)", "t - 1", "t + 1", "t + 4 * g"]))
            }
            5..8 => format!("(if t >= {by} then {name}[t - {by}] else 2)"),
            8..11 => format!("(if t < periods - {by} then {name}[t + {by}] else 2)"),
            _ => format!("{name}[t]"),
        }
    }

    fn term(&mut self, depth: u32, is_timed: bool) -> String {
        if depth == 0 {
            return match self.random.random_range(0..10) {
                0..2 => self.pick(&["a", "d", "g", "0", "1", "0.5", "3", "n", "(k == \"A\")", "discount[0]"]),
                2 if self.values > 0 => format!("v{}", self.random.random_range(0..self.values)),
                2..5 if is_timed => self.pick(&[
                    "t",
                    "floor((d + t) / 12)",
                    "floor(t / 12)",
                    "floor((t - d + 1) / 3)",
                    "r(k, floor((t + d) / 12)).u",
                    "r(k, t).v",
                    "monthly(r(k, floor((d + t) / 12)).u)",
                    "1.03 ^ (t / 12)",
                    "discount[t]",
                    "rate[t]",
                    "(t == 0)",
                    "(if t == periods then a else g)",
                    "(if t > 0 then d else 1)",
                    "(if t + d < 5 then 0.25 else a)",
                    "(d + t == 12)",
                    "(n - 3 <= t - d + 1)",
                    "(t == periods - 2)",
                    "monthly(if t - d > a then 0.1 else r(k, floor(t / 12)).u)",
                ]),
                _ => self.read(is_timed),
            };
        }
        let [x, y] = [0; 2].map(|_| {
            let depth = self.random.random_range(0..depth);
            self.term(depth, is_timed)
        });
        match self.random.random_range(0..24) {
            0..10 => format!("({x} {} {y})", self.pick(&["+", "-", "*"])),
            10..12 => format!("({x} {} {y})", self.pick(&["<", "<=", "==", "!=", ">", "and", "or"])),
            12..14 => format!("{}({x}, {y})", self.pick(&["min", "max", "f"])),
            14..16 => format!("{}({x})", self.pick(&["abs", "floor", "round", "round_even", "-", "line"])),
            16..18 => format!(
                "(if {x} {} {y} then {} else {})",
                self.pick(&["<", ">=", "=="]),
                self.term(0, is_timed),
                self.term(0, is_timed)
            ),
            18 => format!("({x} / {})", self.pick(&["3", "12", "-0.7", "(n + 1)"])),
            19 => format!(
                "(if {y} != 0 then {} else 1)",
                self.pick(&["X / Y", "mod(X, Y)"]).replace('X', &x).replace('Y', &y)
            ),
            20 => format!("{}(abs({x}) + 1)", self.pick(&["ln", "sqrt"])),
            21 => format!("(abs({x}) + 0.5) ^ min(2, max(-2, {y}))"),
            22 => format!("exp(min({x}, 1))"),
            _ => format!("({x} {} {y})", self.pick(&["/", "^", "*"])),
        }
    }

    fn tag(&mut self) -> String {
        self.pick(&["", "", "", "", "", " @mortality", " @mortality(d)", " @lapse(1 / a)", " @expenses", " @own"])
    }

    pub fn model(&mut self) -> String {
        let mut text = HEAD.to_owned();
        (self.series, self.values) = (0, 0);
        for _ in 0..self.random.random_range(1..6) {
            let away = *[-1, -1, 0, 1].choose(&mut self.random).unwrap();
            let end = self.series + self.random.random_range(1..4);
            for own in self.series..end {
                self.group = (if away == 0 { 0 } else { end }, away);
                text += &format!("s{own}[t] = max(-50, min(50, {})){}\n", self.term(3, true), self.tag());
                for (place, needed) in [("0", -1), ("periods", 1)] {
                    if away == needed || self.random.random_ratio(1, 8) {
                        text += &format!("s{own}[{place}] = {}\n", self.term(1, false));
                    }
                }
            }
            (self.series, self.group) = (end, (0, 0));
            let value = self.term(2, false) + &self.tag();
            text += &format!("v{} = {value}\n", self.values);
            self.values += 1;
        }
        for (at, kind) in ["inflow", "outflow", "memo"].into_iter().enumerate() {
            text +=
                &format!("{kind} c{at}[t] at {} = {}\n", self.pick(&["start", "middle", "end"]), self.term(2, true));
        }
        text + &format!("result x = {}\n", self.term(1, false))
    }
}
