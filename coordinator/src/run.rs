//! A run file resolved, with its inputs read and checked. Every command starts here.

use crate::assumptions::Assumptions;
use crate::error::both;
use crate::inputs::{Fingerprint, Inputs};
use crate::pool::{Checkpoint, Manifest, Pool};
use crate::portfolio::{Portfolio, Reader, ResultSet};
use crate::progress::Timeline;
use crate::settings::{self, BadRows, Settings};
use crate::{Error, Job, Result};
use modelpoint_actuarial::{Economy, Metric, Model, Stress};
use modelpoint_worker::Basis;
use rand::RngExt;
use serde_json::{Value, json};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

pub(crate) struct Run<'a> {
    pub job: &'a Job,
    /// Tells this run's shards and log lines from those of others. No result depends on it.
    pub id: String,
    pub run_file: Fingerprint,
    pub settings: Settings,
    pub inputs: Inputs,
    pub assumptions: Assumptions,
    pub timeline: Arc<Timeline>,
    /// Gives every log line the id.
    pub span: tracing::Span,
    /// The settings after overrides, without defaults.
    written: Value,
    checkpoint: OnceLock<Arc<Checkpoint>>,
    /// Fixed once it is known how far the projection runs.
    economy: OnceLock<Economy>,
    next_shard: AtomicU32,
}

/// The data of a run.
pub(crate) struct Data {
    pub portfolio: Portfolio,
    pub results: Vec<ResultSet>,
}

impl<'a> Run<'a> {
    /// Reads the run file and its assumptions.
    pub fn resolve(job: &'a Job) -> Result<Self> {
        let (run, fault) = Self::resolve_partly(job)?;
        fault.map_or(Ok(run), Err)
    }

    /// The same, but a fault in the assumptions comes beside a run that has none of them.
    pub fn resolve_partly(job: &'a Job) -> Result<(Self, Option<Error>)> {
        Self::new(job, |text| settings::merge(text, &job.environment, &job.overrides))
    }

    /// The run that an output folder records, whatever overrides it had.
    pub fn recorded(job: &'a Job, settings: Value) -> Result<Self> {
        let (run, fault) = Self::new(job, |_| Ok(settings))?;
        fault.map_or(Ok(run), Err)
    }

    fn new(job: &'a Job, settle: impl FnOnce(&str) -> Result<Value>) -> Result<(Self, Option<Error>)> {
        let id = format!("{:016x}", rand::rng().random::<u64>());
        let (span, name) = (tracing::error_span!("run", run = id).entered(), job.run_file.display());
        let timeline = Arc::new(Timeline::new(job.progress.clone()));
        timeline.begin("read");
        let bytes = crate::inputs::read(&job.run_file.as_path().into(), false)?;
        let run_file = Fingerprint::of(&name.to_string(), &bytes);
        let text = modelpoint_tables::decode_text(bytes).map_err(|cause| Error::at(&name, cause))?;
        let written = settle(&text).map_err(|cause| Error::at(&name, cause))?;
        let mut settings = Settings::new(written.clone()).map_err(|cause| Error::at(&name, cause))?;
        let inputs = Inputs::new(&job.run_file);
        let resolved = Assumptions::resolve(&mut settings, &inputs);
        let (fault, assumptions) = (resolved.as_ref().err().cloned(), resolved.unwrap_or_default());
        let (span, (checkpoint, economy, next_shard)) = (span.exit(), Default::default());
        Ok((
            Self {
                job,
                id,
                run_file,
                settings,
                inputs,
                assumptions,
                timeline,
                span,
                written,
                checkpoint,
                economy,
                next_shard,
            },
            fault,
        ))
    }

    /// A reader of portfolios with the run file's segments and no attributes.
    pub fn reader(&self) -> Reader<'_> {
        let segment_by = &self.settings.portfolio.segment_by;
        Reader {
            settings: &self.settings,
            conventions: self.settings.conventions(),
            assumptions: &self.assumptions,
            segment_by,
            attributes: &[],
            set_aside: self.settings.portfolio.bad_rows == BadRows::SetAside,
            next_shard: &self.next_shard,
        }
    }

    /// Reads the portfolio, and the result sets if they are wanted. The economy covers `years` at least.
    pub fn read(&self, reader: &Reader, with_results: bool, years: usize) -> Result<Data> {
        let (portfolio, sources) = rayon::join(
            || reader.read(reader.open(&self.inputs)?),
            || if with_results { ResultSet::open(&self.settings, &self.inputs) } else { Ok(Vec::new()) },
        );
        let (portfolio, sources) = both(portfolio, sources)?;
        self.fix_economy(portfolio.years().max(years).max(1))?;
        tracing::info!(
            rows = portfolio.rows(),
            segments = portfolio.segments.len(),
            shards = portfolio.shards.len(),
            "portfolio read"
        );
        Ok(Data { results: ResultSet::join(&self.settings, sources, &portfolio)?, portfolio })
    }

    /// Makes the economy for a projection of `years`. It fails now, and by name, where a worker
    /// would find the rates too short or too low.
    pub fn fix_economy(&self, years: usize) -> Result<Option<&Economy>> {
        let (Some(rates), Some(settings)) = (&self.assumptions.rates, &self.settings.economy) else { return Ok(None) };
        let source = settings.file().map_or("economy".into(), |file| self.inputs.locate(&file.path).to_string());
        let economy = rates.economy(years).map_err(|cause| Error::at(&source, cause))?;
        let economy = self.economy.get_or_init(|| economy);
        economy.paths(&self.paths(), years, &Stress::BASE).map_err(|cause| Error::at(&source, cause))?;
        for scenario in self.assumptions.scenarios.iter().filter(|scenario| scenario.stress.moves_rates()) {
            let stressed = economy.paths(&self.paths(), years, &scenario.stress);
            stressed.map_err(|cause| Error::at(format!("stress {:?}", scenario.name), cause))?;
        }
        Ok(Some(economy))
    }

    /// The first of `count` ids for further shards.
    pub fn reserve_shards(&self, count: usize) -> u32 {
        self.next_shard.fetch_add(count as u32, Ordering::Relaxed)
    }

    /// Reaches the workers, once every input has been read.
    pub fn connect(&self, command: &str) -> Result<Pool> {
        let basis = Basis { products: self.assumptions.products.clone(), economy: self.economy().cloned() };
        if let Some(folder) = &self.job.checkpoint {
            // Shards are numbered in the order in which they are made, which these flags change.
            let mut settings = self.written.clone();
            settings["flags"] = json!({ "command": command, "by": self.job.by, "methods": self.job.methods, "points": self.job.points });
            let checkpoint = Checkpoint::open(
                folder.as_path().into(),
                Manifest::new(settings, self.inputs.fingerprints()),
                self.job.resume,
            )?;
            self.checkpoint.get_or_init(|| Arc::new(checkpoint));
        }
        Pool::connect(self.job, &self.id, Arc::new(basis), self.checkpoint.get().cloned(), self.timeline.clone())
    }

    pub fn discard_checkpoint(&self) {
        self.checkpoint.get().inspect(|checkpoint| checkpoint.discard());
    }

    pub fn economy(&self) -> Option<&Economy> {
        self.economy.get()
    }

    /// Every scenario of the economy. A flat rate or a curve is one.
    pub fn paths(&self) -> Vec<u32> {
        (0..self.economy().map_or(1, Economy::scenario_count) as u32).collect()
    }

    /// The model of a segment or a shard.
    pub fn model(&self, product: Option<u32>) -> Option<&dyn Model> {
        product.map(|product| self.assumptions.products[product as usize].model())
    }

    /// The metrics that any of the run's products gives.
    pub fn metrics(&self) -> Vec<Metric> {
        let products = &self.assumptions.products;
        let given = |metric: &Metric| products.iter().any(|product| product.model().shape().metrics.contains(metric));
        Metric::ALL.into_iter().filter(given).collect()
    }
}
