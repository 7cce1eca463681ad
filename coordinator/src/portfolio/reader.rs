//! Scans a portfolio's files into policies, sorted by product and segment.

use super::recipe::InFile;
use super::set_aside::SetAside;
use super::shards::{Cutter, Extract, Piece};
use super::{Portfolio, SegmentKey, files};
use crate::assumptions::Assumptions;
use crate::error::all;
use crate::inputs::Inputs;
use crate::settings::{DEFAULT_ID, PortfolioSettings, Settings, unknown};
use crate::{Error, Result};
use modelpoint_portfolio::{COLUMNS, Conventions, Layout, PROPHET_NAMES, whole_rows};
use modelpoint_tables::{Chunk, DateOrder, Faults, Format, Key, KeyChunk, Keys, Source, loose};
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;

/// How to read a portfolio, or model points written from it.
pub(crate) struct Reader<'a> {
    pub settings: &'a Settings,
    pub conventions: Conventions,
    pub assumptions: &'a Assumptions,
    /// The columns that split products into segments.
    pub segment_by: &'a [String],
    /// The columns that become each shard's first extras.
    pub attributes: &'a [String],
    /// Whether rows with faults are left out, instead of being an error.
    pub set_aside: bool,
    /// The id of the run's next shard.
    pub next_shard: &'a AtomicU32,
}

/// One pass over all files.
#[derive(Default)]
struct Scan {
    ids: Keys,
    cutter: Cutter,
    faults: Faults,
    date_order: Option<DateOrder>,
}

/// The positions of the columns of one file.
struct Columns {
    id: usize,
    product: Option<usize>,
    segment_by: Vec<usize>,
    attributes: Vec<usize>,
    /// By product. A file need not have the columns of a product that none of its rows names.
    layouts: Vec<Result<Layout>>,
}

impl Reader<'_> {
    /// The names that a portfolio's header is likely to hold.
    pub fn expected(&self) -> Vec<&str> {
        let portfolio = &self.settings.portfolio;
        let theirs = COLUMNS.iter().map(|&ours| portfolio.columns.get(ours).map_or(ours, String::as_str));
        theirs.chain([portfolio.id.as_str()]).chain(PROPHET_NAMES.map(|(_, theirs)| -> &str { theirs })).collect()
    }

    /// Opens the files that the run file names.
    pub fn open(&self, inputs: &Inputs) -> Result<Vec<Source>> {
        self.open_at(&self.settings.portfolio, inputs)
    }

    /// Opens other files that have the same columns.
    pub fn open_at(&self, settings: &PortfolioSettings, inputs: &Inputs) -> Result<Vec<Source>> {
        let mut sources = files::open(settings, inputs, &self.expected())?;
        for source in &mut sources {
            if source.origin().format == Format::Prophet
                && settings.id == DEFAULT_ID
                && source.find(self.id(source))?.is_none()
            {
                source.add_column(DEFAULT_ID, files::stem(source) + ":", true);
            }
            // Points that were written from such files have the column already.
            if let Some(column) = settings.product.as_ref().filter(|_| settings.product_from_file)
                && source.find(column)?.is_none()
            {
                source.add_column(column, files::stem(source), false);
            }
        }
        Ok(sources)
    }

    /// The id column: the run file's, or else one of Prophet's.
    fn id(&self, source: &Source) -> &str {
        let named = self.settings.portfolio.id.as_str();
        let mut usual = [named, "POLICY_NUMBER", "POL_NUMBER"].into_iter().filter(|_| named == DEFAULT_ID);
        usual.find(|name| source.find(name).is_ok_and(|found| found.is_some())).unwrap_or(named)
    }

    /// Reads and checks every row.
    pub fn read(&self, sources: Vec<Source>) -> Result<Portfolio> {
        let (mut scan, mut set_aside, id) = (self.scan(&sources, None)?, SetAside::default(), self.id(&sources[0]));
        if self.set_aside && !scan.faults.is_empty() {
            set_aside = SetAside::new(&sources, scan.faults, id)?;
            drop((scan.ids, scan.cutter));
            scan = self.scan(&sources, Some(&set_aside))?;
        } else {
            std::mem::take(&mut scan.faults).into_result()?;
        }
        if scan.ids.rows() == 0 {
            set_aside.faults.into_result()?;
            return Err(sources[0].error("the portfolio has no policies").into());
        }
        let id_name = sources[0].origin().columns[sources[0].require(id)?].clone();
        let (segments, shards) = scan.cutter.finish(&self.assumptions.products, self.next_shard);
        Ok(Portfolio { sources, ids: scan.ids, id_name, date_order: scan.date_order, set_aside, segments, shards })
    }

    fn scan(&self, sources: &[Source], skipped: Option<&SetAside>) -> Result<Scan> {
        let (mut scan, mut ids, mut rows) = (Scan::default(), Vec::new(), 0);
        for (at, (source, columns)) in
            sources.iter().zip(all(sources.iter().map(|source| self.columns(source)))?).enumerate()
        {
            scan.date_order = columns.layouts.iter().flatten().find_map(Layout::date_order).or(scan.date_order);
            let in_file = |layout: &Result<Layout>| {
                InFile::new(source, layout.as_ref().ok().filter(|_| skipped.is_none())?, &columns.attributes, rows)
            };
            let (files, mut outcomes): (Vec<_>, Vec<Result<()>>) =
                (columns.layouts.iter().map(in_file).collect(), Vec::new());
            let read = |chunk: &Chunk| match skipped {
                None => self.chunk(chunk, &columns),
                Some(skipped) => {
                    let kept = (0..chunk.rows() as u32)
                        .filter(|&row| !skipped.lines[at].contains_key(&chunk.line(row as usize)));
                    chunk.subset(&kept.collect::<Vec<_>>(), |chunk| self.chunk(chunk, &columns))
                }
            };
            let faults = source.scan_in_waves(&columns.all(), read, |chunks| {
                let mut wave = Vec::new();
                outcomes.extend(chunks.into_iter().map(|chunk| {
                    let ((keys, pieces), offset) = (chunk?, rows as u32);
                    rows += keys.rows();
                    u32::try_from(rows).map_err(|_| source.error("a portfolio has at most 4 billion rows"))?;
                    let file = |piece: &Piece| files[piece.key.product.unwrap_or(0) as usize].clone();
                    wave.extend(pieces.into_iter().map(|piece| Piece { offset, file: file(&piece), ..piece }));
                    ids.push(keys);
                    Ok(())
                }));
                scan.cutter.add(wave, &self.assumptions.products);
            })?;
            all(outcomes)?;
            scan.faults.merge(faults);
        }
        scan.ids = ids.into_iter().collect();
        scan.faults.merge(scan.ids.repeats());
        Ok(scan)
    }

    fn columns(&self, source: &Source) -> Result<Columns> {
        let (conventions, portfolio) = (&self.conventions, &self.settings.portfolio);
        let require = |name: &String| Ok(conventions.find(source, name)?.map_or_else(|| source.require(name), Ok)?);
        let layout = |product| Ok(Layout::new(source, conventions, self.id(source), product)?);
        let mut layouts: Vec<_> = self.assumptions.products.iter().map(|product| layout(Some(product))).collect();
        if layouts.is_empty() {
            layouts.push(layout(None));
        }
        Ok(Columns {
            id: source.require(self.id(source))?,
            product: portfolio.product.as_ref().map(require).transpose()?,
            segment_by: all(self.segment_by.iter().map(require))?,
            attributes: all(self.attributes.iter().map(require))?,
            layouts,
        })
    }

    fn chunk(&self, chunk: &Chunk, columns: &Columns) -> Result<(KeyChunk, Vec<Piece>)> {
        let ids = chunk.keys(columns.id);
        ids.empty_rows()
            .into_iter()
            .for_each(|row| chunk.fault(row, columns.id, "is empty, and every policy needs an id"));
        let mut pieces = Vec::new();
        for (key, rows) in self.products(chunk, columns.product) {
            let layout = columns.layouts[key.product.unwrap_or(0) as usize].as_ref().map_err(Error::clone)?;
            let product = key.product.map(|product| &self.assumptions.products[product as usize]);
            let (policies, extras, segments) = chunk.subset(&rows, |chunk| {
                let policies = layout.policies(chunk, product);
                let extras = whole_rows(chunk, &columns.attributes, &policies);
                (policies, extras, groups(chunk, &columns.segment_by))
            });
            let extract = Arc::new(Extract { policies, extras, rows });
            pieces.extend(segments.into_iter().map(|(labels, picks)| {
                let key = SegmentKey { product: key.product, labels: [key.labels.clone(), labels].concat() };
                Piece { key, extract: extract.clone(), picks, offset: 0, file: None }
            }));
        }
        Ok((ids, pieces))
    }

    /// The rows of each product.
    fn products(&self, chunk: &Chunk, column: Option<usize>) -> Vec<(SegmentKey, Vec<u32>)> {
        let names = &self.assumptions.product_names;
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
        let (name, names) = (name?, &self.assumptions.product_names);
        let mut alike = (0..names.len()).filter(|&at| loose(&names[at]) == loose(name));
        names.iter().position(|known| known == name).or_else(|| alike.next().filter(|_| alike.next().is_none()))
    }
}

impl Columns {
    fn all(&self) -> Vec<usize> {
        let named = [&[self.id], self.product.as_slice(), &self.segment_by, &self.attributes].concat();
        named.into_iter().chain(self.layouts.iter().flatten().flat_map(Layout::columns)).collect()
    }
}

/// The rows of each combination of values in some columns.
fn groups(chunk: &Chunk, columns: &[usize]) -> Vec<(Vec<String>, Vec<u32>)> {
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
