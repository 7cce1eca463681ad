//! Mutates sound models. Whatever comes of it must be refused with its place, or else run, and never panic.
//!
//! `MODELPOINT_TEST_SEEDS=1000..500000 cargo test --release -p modelpoint-formula` runs these and the twins on other seeds.

use crate::programs::{Generator, tables};
use crate::{flat, model, project};
use modelpoint_formula::{Data, Product, Rows, SeriesValues, Stress};
use rand::RngExt;
use rand::seq::IndexedRandom;
use std::ops::Range;

const EXTRAS: &str = "\
axis z = 1 to 3
scenario return e, b
require a >= -1, \"low\"
w[0, z] = z
w[t, z] = if z == 1 then scenario(k)[t] else w[t - 1, z - 1] * e[t]
surrender_value = sum(w[0, z] over z) + year_of(valuation_date) + empty(a)
";

const PIECES: [&str; 44] = [
    "(",
    ")",
    "[",
    "]",
    ",",
    "=",
    "\n",
    "\n ",
    "\r",
    "\"",
    "#",
    "@",
    ".",
    "-",
    "^",
    "->",
    " if ",
    " then ",
    " else ",
    " not ",
    " over z",
    "t",
    "z",
    "0",
    "1e308",
    "1e999",
    "2400",
    "periods",
    "sum(",
    "text ",
    "date ",
    "table ",
    "function ",
    "result ",
    "memo ",
    "policy ",
    "axis ",
    "surrender_value",
    "pv_c0",
    "discount",
    "é",
    "\u{2212}",
    "\u{0}",
    "\u{1f600}",
];

/// The seeds to try.
pub fn rounds(usual: u64) -> Range<u64> {
    let Ok(range) = std::env::var("MODELPOINT_TEST_SEEDS") else { return 0..usual };
    let (first, end) = range.split_once("..").expect("a range such as 0..1000");
    first.parse().unwrap()..end.parse().unwrap()
}

fn mutated(generator: &mut Generator) -> String {
    let text = generator.model() + EXTRAS;
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let letters: Vec<char> = text.chars().collect();
    let mut words: Vec<String> = letters.chunk_by(|&a, &b| is_word(a) && is_word(b)).map(String::from_iter).collect();
    let random = &mut generator.random;
    for _ in 0..random.random_range(1..4) {
        let at = random.random_range(0..words.len());
        let like = |word: &&String| word.starts_with(is_word) == words[at].starts_with(is_word);
        let other = words.iter().filter(like).collect::<Vec<_>>().choose(random).unwrap().to_string();
        match random.random_range(0..8) {
            0 => words[at].clear(),
            1 => words.insert(at, PIECES.choose(random).unwrap().to_string()),
            2 => words[at] = PIECES.choose(random).unwrap().to_string(),
            3 if random.random_ratio(1, 4) => words.truncate(at + 1),
            _ => words[at] = other,
        }
    }
    words.concat()
}

#[test]
fn no_text_makes_it_panic() {
    let (mut refused, mut ran, base) = (0, 0, Stress::default());
    for seed in rounds(3000) {
        let mut generator = Generator::new(seed);
        let text = mutated(&mut generator);
        let outcome = std::panic::catch_unwind(|| {
            let (model, mut data) =
                (model(&text).inspect_err(|error| assert!(error.0.contains("test.model")))?, Data::default());
            let declared = model.declared();
            data.assumptions = vec![0.5; declared.assumptions.len()];
            data.series = vec![
                SeriesValues { first_period: 0, by_path: vec![vec![0.01; 20]; 2], earns_the_rate: true };
                declared.series.len()
            ];
            (data.tables, data.valuation_date) = (tables(), Some(20251231));
            let cells = vec![2.0; declared.columns.len()];
            let product = Product::new(model, data)?;
            product.screen(Rows { cells: &cells, counts: &[1.0] });
            match (project(&product, &cells, 1, &base, &flat(0.01)), product.explain(&cells, &base, &flat(0.01))) {
                (Ok(found), explained) => assert_eq!(found, explained.unwrap().figures),
                (Err(_), _) => assert!(product.diagnose(&cells, &base, &flat(0.01)).0.contains("test.model")),
            }
            Ok::<(), modelpoint_formula::Error>(())
        });
        match outcome {
            Ok(Ok(())) => ran += 1,
            Ok(Err(_)) => refused += 1,
            Err(_) => panic!("seed {seed}:\n{text}"),
        }
    }
    assert!(ran > 50 && refused > 1000, "{ran} ran, and {refused} were refused");
}
