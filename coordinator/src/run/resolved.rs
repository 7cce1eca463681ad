//! A run's settings, assumptions, economy and workers.

use crate::inputs::{
    Assumptions, Fingerprint, Inputs, Martingale, Metrics, PathUse, Rates, Reader, read_bytes, with_generated,
};
use crate::pool::{Checkpoint, Manifest, Pool, Workers};
use crate::progress::Timeline;
use crate::settings::{BadRows, Methods, Settings, merge};
use crate::{Engine, Error, Job, Result};
use modelpoint_actuarial::any_product::Outlook;
use modelpoint_actuarial::{Economy, Model, Product, Stress};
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
    /// The products and their replacements with their generated indices, which wait for the same.
    with_indices: OnceLock<Vec<Product>>,
    next_shard: AtomicU32,
    by_spcode: OnceLock<bool>,
    /// Reached when they are first needed.
    pub(super) workers: OnceLock<Result<Arc<Workers>>>,
}

impl<'a> Run<'a> {
    /// Reads the run file and its assumptions.
    pub fn resolve(job: &'a Job) -> Result<Self> {
        let (run, fault) = Self::resolve_partly(job)?;
        fault.map_or(Ok(run), Err)
    }

    /// The same, but a fault in the assumptions comes beside a run that has none of them.
    pub fn resolve_partly(job: &'a Job) -> Result<(Self, Option<Error>)> {
        let (mut run, fault) = Self::new(job, Methods::CURRENT, |text| merge(text, &job.environment, &job.overrides))?;
        if !*run.settings.portfolio.segment_by_spcode.get_or_insert(true) {
            run.by_spcode = false.into();
        }
        Ok((run, fault))
    }

    /// The run that an output folder records, whatever overrides it had.
    pub fn recorded(job: &'a Job, mut settings: Value, methods: Methods) -> Result<Self> {
        // A record from before these shocks has none of their figures.
        if let Some(keys) = settings.get_mut("solvency2").and_then(Value::as_object_mut) {
            keys.entry("rates_2027").or_insert(false.into());
        }
        let (mut run, fault) = Self::new(job, methods, |_| Ok(settings))?;
        if run.settings.portfolio.segment_by_spcode != Some(true) {
            run.by_spcode = false.into();
        }
        fault.map_or(Ok(run), Err)
    }

    fn new(
        job: &'a Job,
        methods: Methods,
        settle: impl FnOnce(&str) -> Result<Value>,
    ) -> Result<(Self, Option<Error>)> {
        let id = format!("{:016x}", rand::rng().random::<u64>());
        let (span, name) = (tracing::error_span!("run", run = id).entered(), job.run_file.display());
        let timeline = Arc::new(Timeline::new(job.progress.clone()));
        timeline.begin("read");
        let bytes = read_bytes(&job.run_file.as_path().into(), false)?;
        let run_file = Fingerprint::of(&name.to_string(), &bytes);
        let text = modelpoint_tables::decode_text(bytes).map_err(|cause| Error::at(&name, cause))?;
        let written = settle(&text).map_err(|cause| Error::at(&name, cause))?;
        let mut settings = Settings::new(written.clone()).map_err(|cause| Error::at(&name, cause))?;
        settings.methods = methods;
        let inputs = Inputs::new(job.places(), job.memory);
        let resolved = Assumptions::resolve(&mut settings, &inputs);
        let (fault, assumptions) = (resolved.as_ref().err().cloned(), resolved.unwrap_or_default());
        let (span, (checkpoint, economy, with_indices, next_shard, by_spcode, workers)) =
            (span.exit(), Default::default());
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
                with_indices,
                next_shard,
                by_spcode,
                workers,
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
            by_spcode: &self.by_spcode,
            attributes: &[],
            set_aside: self.settings.portfolio.bad_rows == BadRows::SetAside,
            of_points: false,
            next_shard: &self.next_shard,
            imported: 0,
            memory: &self.inputs.memory,
        }
    }

    /// One inside the process gets so many bytes of `cache`.
    pub(super) fn workers(&self, cache: usize) -> Result<Arc<Workers>> {
        let connect = || Workers::connect(self.job.reach(cache, &self.timeline)?, &self.id).map(Arc::new);
        self.workers.get_or_init(connect).clone()
    }

    /// Passes on the warnings that are new. Under `strict`, any is an error.
    pub fn tell_warnings(&self) -> Result<()> {
        let untold = self.inputs.warnings.untold();
        match &self.job.on_warning {
            Some(tell) => untold.iter().for_each(|warning| tell(warning)),
            None => untold.iter().for_each(|warning| tracing::warn!("{warning}")),
        }
        match self.inputs.warnings.all() {
            all if all.is_empty() || !self.job.strict => Ok(()),
            all => Err(Error::Input(format!("--strict allows no warning:\n  {}", all.join("\n  ")))),
        }
    }

    /// Makes the economy for a projection of `years`. It fails now, and by name, where a worker
    /// would find the rates too short or too low.
    pub fn fix_economy(&self, years: usize) -> Result<Option<Outlook<'_>>> {
        // A formula may read the rate of the period after its last.
        let has_formulas = self.assumptions.products.iter().any(|product| product.formulas().is_some());
        self.fix_economy_up_to(years, years + usize::from(has_formulas))
    }

    /// The same, for the `wanted` years if the rates reach so far.
    pub fn fix_economy_up_to(&self, years: usize, wanted: usize) -> Result<Option<Outlook<'_>>> {
        let (Some(rates), Some(settings)) = (&self.assumptions.rates, &self.settings.economy) else { return Ok(None) };
        let source = settings.file().map_or("economy".into(), |file| self.inputs.locate(&file.path).to_string());
        let (products, economy) = (&self.assumptions.products, rates.economy(wanted).or_else(|_| rates.economy(years)));
        let economy = economy.map_err(|cause| Error::at(&source, cause))?;
        let economy = Outlook::new(self.economy.get_or_init(|| economy), products);
        if let (Rates::Generated(generator), Economy::Scenarios(own), None) =
            (rates, economy.rates, self.with_indices.get())
        {
            let bound = with_generated(self.assumptions.all_products(), generator, own.ncols())?;
            self.with_indices.get_or_init(|| bound);
        }
        economy.paths(&self.paths(), years, &Stress::BASE).map_err(|cause| Error::at(&source, cause))?;
        for scenario in self
            .assumptions
            .scenarios
            .iter()
            .filter(|own| own.stress.moves_rates() || own.stress.shocked_curve.is_some())
        {
            let stressed = economy.paths(&self.paths(), years, &scenario.stress);
            stressed.map_err(|cause| Error::at(format!("stress {:?}", scenario.name), cause))?;
        }
        if let Some(worst) = rates
            .martingale_test(economy.rates)?
            .iter()
            .filter(|year| year.has_failed())
            .max_by(Martingale::by_deviation)
        {
            self.inputs.warnings.add("economy.hull_white", worst.failure());
        }
        Ok(Some(economy))
    }

    /// The first of `count` ids for further shards.
    pub fn reserve_shards(&self, count: usize) -> u32 {
        self.next_shard.fetch_add(count as u32, Ordering::Relaxed)
    }

    /// The pool for the run's tasks. It is made once, when every input has been read.
    pub fn connect(&self, command: &str) -> Result<Pool> {
        let basis = Basis {
            products: self
                .with_indices
                .get()
                .cloned()
                .unwrap_or_else(|| self.assumptions.all_products().cloned().collect()),
            economy: self.economy.get().cloned(),
        };
        if let Some(folder) = &self.job.checkpoint {
            // Shards are numbered in the order in which they are made, which these flags change.
            let mut settings = self.written.clone();
            settings["flags"] = json!({ "command": command, "by": self.job.by, "methods": self.job.methods, "points": self.job.points });
            self.job.keep.inspect(|keep| settings["flags"]["keep"] = json!(keep));
            let checkpoint = Checkpoint::open(
                folder.as_path().into(),
                Manifest::new(settings, self.inputs.fingerprints()),
                self.job.resume,
            )?;
            self.checkpoint.get_or_init(|| Arc::new(checkpoint));
        }
        // A full projection derives nothing that lasts, and a shard is copied in a fraction of the time that it takes.
        let is_plain = command == "value" && self.job.engine == Engine::Full;
        let cache = self.inputs.memory.for_worker().min(if is_plain { 4 << 20 } else { usize::MAX });
        Ok(Pool::new(self.workers(cache)?, Arc::new(basis), self.checkpoint.get().cloned(), self.timeline.clone()))
    }

    pub fn discard_checkpoint(&self) {
        self.checkpoint.get().inspect(|checkpoint| checkpoint.discard());
    }

    pub fn economy(&self) -> Option<Outlook<'_>> {
        self.economy.get().map(|rates| Outlook::new(rates, &self.assumptions.products))
    }

    /// Every scenario of the economy. A flat rate or a curve is one.
    pub fn paths(&self) -> Vec<u32> {
        (0..self.economy().map_or(1, Outlook::scenario_count) as u32).collect()
    }

    /// The one path on which a product is valued in place of all others, if the run file puts it on the initial curve.
    pub fn only_path(&self, product: Option<u32>) -> Option<u32> {
        let is_on_curve = self.assumptions.path_uses[product? as usize] == PathUse::InitialCurve;
        self.economy()?.certainty_equivalent().filter(|_| is_on_curve)
    }

    /// Whether there are many paths, and some product is valued on them.
    pub fn is_stochastic(&self) -> bool {
        let has_paths = self.economy().is_some_and(|economy| economy.certainty_equivalent().is_some());
        has_paths && self.assumptions.path_uses.iter().any(|path_use| *path_use != PathUse::InitialCurve)
    }

    /// The product of a segment or a shard.
    pub fn product(&self, product: Option<u32>) -> Option<&Product> {
        product.map(|at| self.with_indices.get().map_or_else(|| self.assumptions.product(at), |all| &all[at as usize]))
    }

    /// Its model, if that is built in.
    pub fn built_in(&self, product: Option<u32>) -> Option<&dyn Model> {
        self.product(product)?.built_in()
    }

    pub fn metrics(&self) -> &Metrics {
        &self.assumptions.metrics
    }
}
