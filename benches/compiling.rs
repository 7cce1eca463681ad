//! Prints the seconds that a model of 200 formulas takes from its text to a program, and its number of figures.

use modelpoint_formula::{Data, Model, Path, Product, Projector, SourceFile, Stress};
use std::time::Instant;

/// Each rider has eight formulas, and the next one takes over its survivors, so that all make one cycle.
fn text(riders: usize) -> String {
    let rider = |at: usize| {
        let before = (at + riders - 1) % riders;
        format!(
            "q{at}[t] = min(1, 0.0001 * 1.09 ^ (age + floor((duration + t) / 12) + {at})) @mortality\n\
             lives{at}[0] = 1\n\
             lives{at}[t] = lives{before}[t - 1] - dying{before}[t - 1]\n\
             dying{at}[t] = lives{at}[t] * monthly(q{at}[t])\n\
             reserve{at}[periods] = 0\n\
             reserve{at}[t] = (dying{at}[t] * amount + reserve{at}[t + 1]) / (1 + rate[t])\n\
             premium{at} = reserve{at}[0] / max(1, sum(lives{at}[t] * discount[t]))\n\
             inflow premiums{at}[t] at start = if t < 60 then premium{at} * lives{at}[t] * 1.02 ^ (t / 12) else 0\n"
        )
    };
    "step month\npolicy age, duration, amount\nperiods = 600 - duration\n".to_owned()
        + &(0..riders).map(rider).collect::<String>()
}

fn main() {
    let files = vec![SourceFile { name: "riders.model".into(), text: text(25) }];
    let start = Instant::now();
    let product = Product::new(Model::new(files).expect("it is sound"), Data::default()).expect("it is sound");
    let figures: Vec<usize> = (0..product.declared().figures.len()).collect();
    Projector::new(&product, &Stress::default(), vec![Path::default()], 600, &figures, 50).expect("it compiles");
    println!("{} {}", start.elapsed().as_secs_f64(), figures.len());
}
