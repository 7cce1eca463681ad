//! Has a portfolio's files read into policies, and sorts those by product and segment.

use super::book::Book;
use super::repeats::repeats;
use super::segments::{ColumnsRead, Portfolio};
use super::set_aside::SetAside;
use super::shards::{Cutter, Shards};
use super::texts::Texts;
use super::{files, replaced};
use crate::Result;
use crate::error::all;
use crate::inputs::assumptions::{Assumptions, Extras};
use crate::inputs::files::Inputs;
use crate::inputs::memory::Memory;
use crate::settings::{PortfolioSettings, Settings};
use modelpoint_portfolio::{COLUMNS, Conventions, Layout, PROPHET_NAMES};
use modelpoint_reading::files::{Addition, DateVotes, Draft, ID, Table};
use modelpoint_reading::portfolio::{Columns, File, Ids, Interest, Products, Report, Rules, Survey};
use modelpoint_reading::{Id, Json, Reading};
use modelpoint_tables::{Faults, Source};
use std::sync::atomic::AtomicU32;
use std::sync::{Arc, OnceLock};

const SPCODE: &str = "SPCODE";

/// How to read a portfolio, or model points written from it.
pub(crate) struct Reader<'a> {
    pub settings: &'a Settings,
    pub conventions: Conventions,
    pub assumptions: &'a Assumptions,
    /// The columns that split products into segments.
    pub segment_by: &'a [String],
    /// Whether Prophet's `SPCODE` does so too. The first file of the run decides that, if the run file leaves it open.
    pub by_spcode: &'a OnceLock<bool>,
    /// The columns that become each shard's first extras.
    pub attributes: &'a [String],
    /// Whether rows with faults are left out, instead of being an error.
    pub set_aside: bool,
    /// Whether the files are known to be model points.
    pub of_points: bool,
    /// The id of the run's next shard.
    pub next_shard: &'a AtomicU32,
    /// How many imported figures each row's shard will carry.
    pub imported: usize,
    pub memory: &'a Memory,
}

/// The files of a portfolio, with all that the run file lays over them.
pub(crate) struct Prepared {
    reading: Arc<Reading>,
    files: Vec<PreparedFile>,
    /// The columns of the id, as the first file spells them.
    pub id_names: Vec<String>,
}

struct PreparedFile {
    source: Arc<Source>,
    table: Id<Table>,
    columns: Columns,
    /// By product, with why the file has none.
    layouts: Vec<Result<Layout>>,
}

/// One pass over all files.
struct Scan {
    ids: Ids,
    reports: Vec<Report>,
    faults: Faults,
}

impl Reader<'_> {
    /// The names that a portfolio's header is likely to hold.
    pub fn expected(&self) -> Vec<&str> {
        let portfolio = &self.settings.portfolio;
        let models = self.assumptions.products.iter().filter_map(|product| product.formulas());
        let declared = models.flat_map(|product| &product.declared().columns).map(|column| column.name.as_str());
        let ours = COLUMNS.iter().copied().chain(declared.filter(|name| !COLUMNS.contains(name)));
        let theirs = ours.map(|ours| portfolio.columns.get(ours).map_or(ours, String::as_str));
        theirs
            .chain(portfolio.id.0.iter().map(String::as_str))
            .chain(PROPHET_NAMES.map(|(_, theirs)| -> &str { theirs }))
            .collect()
    }

    /// Opens the files that some settings name.
    pub fn open(&self, settings: &PortfolioSettings, inputs: &Inputs) -> Result<Vec<Draft>> {
        files::open(settings, inputs, &self.expected())
    }

    /// Reads and checks every row in this process.
    pub fn read_alone(&self, drafts: Vec<Draft>) -> Result<Portfolio> {
        self.read(self.prepare(&self.memory.reading_alone(), drafts)?, &|_| Ok(Faults::default()))
    }

    /// Adds what the run file derives, keeps to the rows that it picks, and finds the columns.
    pub fn prepare(&self, reading: &Arc<Reading>, mut drafts: Vec<Draft>) -> Result<Prepared> {
        let overlay = self.settings.overlay(self.conventions.clone(), self.of_points);
        all(drafts.iter_mut().map(|draft| {
            leave_votes_to(reading, draft);
            Ok(draft.add(Addition::Overlay(Box::new(Json(overlay.clone()))))?)
        }))?;
        let has_spcode = |draft: &Draft| draft.source.find(SPCODE).is_ok_and(|found| found.is_some());
        self.by_spcode.get_or_init(|| drafts.iter().all(has_spcode));
        let first = &drafts[0].source;
        let spelled = |name: &String| Ok(first.origin().columns[first.require(name)?].clone());
        let id_names = all(overlay.id_names(first).iter().map(spelled))?;
        let files = all(drafts.into_iter().map(|draft| self.prepare_file(reading, draft)))?;
        Ok(Prepared { reading: reading.clone(), files, id_names })
    }

    fn prepare_file(&self, reading: &Reading, draft: Draft) -> Result<PreparedFile> {
        let (conventions, portfolio, source) = (&self.conventions, &self.settings.portfolio, &draft.source);
        let require = |name: &String| Ok(conventions.find(source, name)?.map_or_else(|| source.require(name), Ok)?);
        let layout = |(product, extras): (_, &Extras)| {
            let mut conventions = conventions.clone();
            conventions.classes.clone_from(&extras.classes);
            Ok(Layout::new(source, &conventions, ID, product)?)
        };
        let mut layouts: Vec<Result<Layout>> =
            self.assumptions.products.iter().map(Some).zip(&self.assumptions.extras).map(layout).collect();
        if layouts.is_empty() {
            layouts.push(layout((None, &Extras::default())));
        }
        let mut segment_by = all(self.segment_by.iter().map(require))?;
        let spcode = (self.by_spcode.get() == Some(&true)).then(|| source.require(SPCODE)).transpose()?;
        segment_by.extend(spcode.filter(|column| !segment_by.contains(column)));
        let columns = Columns {
            id: source.require(ID)?,
            product: portfolio.product.as_ref().map(require).transpose()?,
            segment_by,
            currency: portfolio.currency.as_ref().map(|currency| require(&currency.column)).transpose()?,
            attributes: all(self.attributes.iter().map(require))?,
            layouts: Json(layouts.iter().map(|layout| layout.clone().ok()).collect()),
        };
        let (source, table) = draft.finish();
        Ok(PreparedFile { source, table: reading.add(table), columns, layouts })
    }

    /// Reads and checks every row. Where rows are set aside, so are those that a judge of their ids finds fault with.
    pub fn read(&self, prepared: Prepared, judge: &dyn Fn(&Ids) -> Result<Faults>) -> Result<Portfolio> {
        let (reading, rules) = (&prepared.reading, self.rules(&prepared.reading));
        let (mut scan, mut set_aside) = (prepared.scan(rules.clone(), &[])?, SetAside::default());
        scan.faults.merge(repeats(&scan.ids)?);
        if self.set_aside {
            scan.faults.merge(judge(&scan.ids)?);
        }
        if self.set_aside && !scan.faults.is_empty() {
            set_aside = SetAside::new(&scan.ids, scan.faults)?;
            reading.forget(scan.ids.survey);
            scan = prepared.scan(Rules { trial: None, ..rules.clone() }, &set_aside.lines)?;
        } else {
            std::mem::take(&mut scan.faults).into_result()?;
        }
        if scan.ids.rows() == 0 {
            set_aside.faults.into_result()?;
            let filter = self.settings.portfolio.filter.as_ref().map_or(String::new(), |text| format!(" where {text}"));
            return Err(prepared.files[0].source.error(format!("the portfolio has no policies{filter}")).into());
        }
        let (ids, left_out) = (Arc::new(scan.ids), scan.reports.iter().map(|report| report.left_out).sum());
        let texts = Texts::gather(&scan.reports);
        let converts = self.settings.portfolio.currency.is_some();
        let book = |cut| Book { ids: ids.clone(), cut, products: rules.products, converts };
        let Shards { book, segments, shards, extents } =
            Cutter::cut(&ids, scan.reports, &self.assumptions.products, self.imported)?
                .finish(book, self.next_shard)?;
        let mut layouts = prepared.files.iter().rev().map(|file| file.layouts.iter().flatten());
        Ok(Portfolio {
            replaced_years: replaced::check(&book, &shards, self.assumptions)?,
            date_order: layouts.find_map(|mut own| own.find_map(Layout::date_order)),
            read: prepared.files.iter().map(PreparedFile::columns_read).collect(),
            sources: ids.sources.clone(),
            id_names: prepared.id_names,
            ids,
            book,
            left_out,
            texts,
            set_aside,
            segments,
            shards,
            extents,
        })
    }

    fn rules(&self, reading: &Reading) -> Rules {
        let Assumptions { products, product_names, rates, .. } = self.assumptions;
        let is_tried = self.set_aside && products.iter().any(|product| product.formulas().is_some());
        let interest =
            rates.as_ref().filter(|_| is_tried).map(|rates| Interest(rates.without_generating().into_owned()));
        Rules {
            products: reading.add(Products(Json(products.clone()))),
            names: product_names.clone(),
            exchange: self.settings.portfolio.currency.as_ref().map(|own| own.rates.clone()).unwrap_or_default(),
            trial: interest.map(|interest| reading.add(interest)),
        }
    }
}

/// Has the workers find the order of day and month in a table's dates, if any read.
fn leave_votes_to(reading: &Arc<Reading>, draft: &mut Draft) {
    if reading.workers() == 0 {
        return;
    }
    let (name, table, reading) =
        (draft.source.origin().name.clone(), reading.add(draft.bare().finish().1), Arc::downgrade(reading));
    draft.source.vote_by(move |column| {
        let votes = reading.upgrade().map_or(Ok(0), |reading| DateVotes::of(&reading, table, column));
        let cause = |error: modelpoint_reading::Error| error.to_string().replacen(&format!("{name}: "), "", 1);
        votes.map_err(|error| modelpoint_tables::Error::file(&name, cause(error)))
    });
}

impl PreparedFile {
    fn columns_read(&self) -> ColumnsRead {
        let issue_dates = self.layouts.iter().flatten().find_map(Layout::issue_dates);
        ColumnsRead { table: self.table, columns: self.columns.all(), issue_dates }
    }
}

impl Prepared {
    /// Takes the lines of each file that are set aside, if any are.
    fn scan(&self, rules: Rules, skipped: &[Vec<u64>]) -> Result<Scan> {
        let file = |(at, own): (usize, &PreparedFile)| File {
            table: own.table,
            blocks: own.source.blocks(),
            columns: own.columns.clone(),
            skipped: skipped.get(at).cloned().unwrap_or_default(),
        };
        let survey = Survey { files: self.files.iter().enumerate().map(file).collect(), rules: Some(rules) };
        let ((ids, mut reports), mut faults) = (Ids::read(&self.reading, survey)?, Faults::default());
        let mut unreadable = Vec::new();
        for (step, report) in reports.iter_mut().enumerate() {
            let file = &self.files[ids.file_of(step)];
            unreadable.extend(report.unreadable.iter().map(|&product| file.layouts[product].clone()));
            faults.merge(std::mem::take(&mut report.faults).of(file.source.origin()));
        }
        all(unreadable)?;
        u32::try_from(ids.rows()).map_err(|_| self.files[0].source.error("a portfolio has at most 4 billion rows"))?;
        Ok(Scan { ids, reports, faults })
    }
}
