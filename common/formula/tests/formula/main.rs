//! The language, its errors, and the machine against the plain evaluator.

mod errors;
mod fuzz;
mod language;
mod programs;
mod twin;

use modelpoint_formula::{Cells, Data, Error, Failure, Model, Path, Product, Rows, SourceFile, Stress};

fn model(text: &str) -> Result<Model, Error> {
    Model::new(vec![SourceFile { name: "test.model".into(), text: text.into() }])
}

fn product(text: &str, tables: Vec<Vec<Cells>>) -> Result<Product, Error> {
    let (model, mut data) = (model(text)?, Data::default());
    data.assumptions = model.declared().assumptions.iter().map(|own| own.default.unwrap()).collect();
    (data.tables, data.valuation_date) = (tables, Some(20251231));
    Product::new(model, data)
}

fn numbers(cells: &[f64]) -> Cells {
    Cells::Numbers(cells.iter().map(|&cell| Some(cell).filter(|cell| !cell.is_nan())).collect())
}

fn texts(cells: &[&str]) -> Cells {
    Cells::Texts(cells.iter().map(|&cell| cell.into()).collect(), Vec::new())
}

/// A rate for each of 400 periods.
fn flat(rate: f64) -> Path {
    Path::new((0..=400).map(|t| (1.0 + rate).powi(-t)).collect(), vec![rate; 400], 0)
}

/// The machine's figures, (figure, row), for a count of 1.
fn project(product: &Product, cells: &[f64], rows: usize, stress: &Stress, path: &Path) -> Result<Vec<f64>, Failure> {
    let rows = Rows { cells, counts: &vec![1.0; rows] };
    let dealt = product.deal(rows, &(0..rows.counts.len() as u32).collect::<Vec<_>>())?;
    Ok(product.project(rows, &dealt, stress, vec![path.clone()], true)?.by_policy.unwrap())
}
