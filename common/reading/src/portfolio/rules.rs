//! Reads the rows of a chunk as policies, and checks each.

use super::basis::{Interest, Products, unsound};
use super::batch::{Batch, Run, SegmentKey};
use super::exchange;
use crate::{Id, Json, Reading, Result};
use modelpoint_actuarial::any_product::Outlook;
use modelpoint_actuarial::{Policies, Product};
use modelpoint_portfolio::{Layout, whole_rows};
use modelpoint_tables::{Chunk, Key, loose, unknown};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

/// A batch reports this many values of a column of text. A column of codes has fewer.
const REPORTED_TEXTS: usize = 200;

/// What holds for every file of a portfolio.
#[derive(Clone, Serialize, Deserialize)]
pub struct Rules {
    pub products: Id<Products>,
    /// The name of each.
    pub names: Vec<String>,
    /// What one unit of each currency is worth in that of the totals.
    pub exchange: BTreeMap<String, f64>,
    /// If it is there, what formulas would fail on later is a fault now.
    pub trial: Option<Id<Interest>>,
}

/// The positions of the columns of one file.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Columns {
    pub id: usize,
    pub product: Option<usize>,
    pub segment_by: Vec<usize>,
    pub attributes: Vec<usize>,
    pub currency: Option<usize>,
    /// By product. A file need not have the columns of a product that none of its rows names.
    pub layouts: Json<Vec<Option<Layout>>>,
}

impl Columns {
    pub fn all(&self) -> Vec<usize> {
        let named = [&[self.id], self.product.as_slice(), self.currency.as_slice(), &self.segment_by, &self.attributes];
        named.concat().into_iter().chain(self.layouts.0.iter().flatten().flat_map(Layout::columns)).collect()
    }
}

/// The rules with what they refer to.
pub(super) struct Checker<'a> {
    rules: &'a Rules,
    columns: &'a Columns,
    products: Arc<Products>,
    trial: Option<Arc<Interest>>,
}

impl<'a> Checker<'a> {
    pub fn new(reading: &Reading, rules: &'a Rules, columns: &'a Columns) -> Result<Self> {
        let trial = rules.trial.map(|id| reading.entry(id)).transpose()?;
        Ok(Self { rules, columns, products: reading.entry(rules.products)?, trial })
    }

    /// A batch for each product of a chunk, or the position of one whose columns the file lacks.
    pub fn batches(&self, chunk: &Chunk) -> std::result::Result<Vec<Batch>, usize> {
        let (columns, id) = (self.columns, self.columns.id);
        for row in chunk.keys(id).empty_rows() {
            chunk.fault(row, id, "is empty, and every policy needs an id");
        }
        let batch = |(key, rows): (SegmentKey, Vec<u32>)| {
            let at = key.product.unwrap_or(0) as usize;
            let layout = columns.layouts.0[at].as_ref().ok_or(at)?;
            let (mut batch, segments) =
                chunk.subset(&rows, |own| (self.batch(own, layout, key.product), groups(own, &columns.segment_by)));
            batch.rows = rows;
            if segments.len() > 1 {
                batch.reorder(&segments.iter().flat_map(|(_, picks)| picks).copied().collect::<Vec<_>>());
            }
            for (labels, picks) in segments {
                let key = SegmentKey { product: key.product, labels: [key.labels.clone(), labels].concat() };
                batch.runs.push(Run { key, rows: picks.len() });
            }
            Ok(batch)
        };
        self.by_product(chunk).into_iter().map(batch).collect()
    }

    /// Without its rows and runs.
    fn batch(&self, chunk: &Chunk, layout: &Layout, product: Option<u32>) -> Batch {
        let product = product.map(|product| &self.products.0.0[product as usize]);
        let (mut policies, mut exchange) = (layout.policies(chunk, product), <[Vec<f64>; 2]>::default());
        if let Some(column) = self.columns.currency {
            let rates = exchange::rates(chunk, column, &self.rules.exchange);
            let converted = policies.count.iter().zip(&rates).map(|(count, rate)| count * rate).collect();
            exchange = [std::mem::replace(&mut policies.count, converted), rates];
        }
        if let Some((formulas, interest)) = product.and_then(Product::formulas).zip(self.trial.as_ref()) {
            self.try_rows(chunk, formulas, &policies, Outlook::new(&interest.0, &self.products.0.0));
        }
        let extras = whole_rows(chunk, &self.columns.attributes, &policies);
        let extent = product.map(|product| product.extent(&policies)).unwrap_or_default();
        let texts = layout.texts(chunk, REPORTED_TEXTS);
        Batch { policies, exchange, extras, rows: Vec::new(), runs: Vec::new(), extent, texts }
    }

    /// Makes a fault of each sound row that lacks a figure.
    fn try_rows(&self, chunk: &Chunk, product: &modelpoint_formula::Product, policies: &Policies, outlook: Outlook) {
        let sound: Vec<u32> = policies.all_rows().into_iter().filter(|&row| chunk.is_sound(row as usize)).collect();
        let (rows, path) = unsound(product, policies, &sound, outlook).unwrap_or_default();
        let width = product.declared().columns.len();
        for row in rows.into_iter().map(|row| row as usize) {
            chunk.fault_with(row, None, "has a figure without a value", || {
                let why = product.diagnose(&policies.own_rates[row * width..][..width], &Default::default(), &path);
                format!("policy {:?}: {why}", chunk.column(self.columns.id).text(row).trim())
            });
        }
    }

    /// The rows of each product.
    fn by_product(&self, chunk: &Chunk) -> Vec<(SegmentKey, Vec<u32>)> {
        let (names, column) = (&self.rules.names, self.columns.product);
        let mut products: Vec<(SegmentKey, Vec<u32>)> = Vec::new();
        for (labels, rows) in groups(chunk, column.as_slice()) {
            let key = match (labels.first(), self.product_named(labels.first())) {
                (_, Some(product)) => {
                    SegmentKey { product: Some(product as u32), labels: vec![names[product].clone()] }
                }
                (Some(name), None) if !names.is_empty() => {
                    let message = || unknown("product", name, names.iter().map(String::as_str));
                    rows.iter().for_each(|&row| {
                        chunk.fault_with(row as usize, column, "is no product of the run file", message)
                    });
                    continue;
                }
                _ => SegmentKey { product: (!names.is_empty()).then_some(0), labels },
            };
            match products.iter_mut().find(|(known, _)| *known == key) {
                Some((_, known)) => {
                    known.extend(rows);
                    known.sort_unstable();
                }
                None => products.push((key, rows)),
            }
        }
        products
    }

    fn product_named(&self, name: Option<&String>) -> Option<usize> {
        let (name, names) = (name?, &self.rules.names);
        let mut alike = (0..names.len()).filter(|&at| loose(&names[at]) == loose(name));
        names.iter().position(|known| known == name).or_else(|| alike.next().filter(|_| alike.next().is_none()))
    }
}

/// The rows of each combination of values in some columns.
pub(super) fn groups(chunk: &Chunk, columns: &[usize]) -> Vec<(Vec<String>, Vec<u32>)> {
    let mut groups = vec![(Vec::new(), (0..chunk.rows() as u32).collect::<Vec<_>>())];
    for &column in columns {
        let keys = chunk.keys(column);
        let (values, codes): (Vec<Key>, _) = keys.codes();
        let mut finer = Vec::new();
        for (labels, rows) in groups {
            let mut places: HashMap<u32, usize, foldhash::fast::FixedState> = HashMap::default();
            for row in rows {
                let code = codes[row as usize];
                let place = *places.entry(code).or_insert_with(|| {
                    finer.push(([&labels[..], &[values[code as usize].to_string()]].concat(), Vec::new()));
                    finer.len() - 1
                });
                finer[place].1.push(row);
            }
        }
        groups = finer;
    }
    groups.retain(|(_, rows)| !rows.is_empty());
    groups
}
