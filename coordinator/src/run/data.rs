//! Reads a run's portfolio and results: here, or on its workers.

use super::resolved::Run;
use crate::Result;
use crate::error::both;
use crate::inputs::{Examiner, Portfolio, Reader, ResultFiles, ResultSet};
use crate::settings::BadRows;
use modelpoint_reading::Reading;
use modelpoint_reading::files::Draft;
use modelpoint_reading::portfolio::Ids;
use modelpoint_tables::Faults;
use std::sync::Arc;

/// The data of a run.
pub(crate) struct Data {
    pub portfolio: Portfolio,
    pub results: Vec<ResultSet>,
}

impl Run<'_> {
    /// Reads the portfolio, and the result sets if they are wanted. The economy covers `years` at least.
    pub fn read(&self, reader: &Reader, with_results: bool, years: usize) -> Result<Data> {
        let (portfolio, files) = self.open(reader, with_results);
        // What a stop cuts short is no fault of the inputs.
        self.job.stop.check()?;
        let (portfolio, files) = both(portfolio, files).inspect_err(|_| drop(self.tell_warnings()))?;
        self.examine(&portfolio)?;
        self.fix_economy(portfolio.years().max(years).max(1))?;
        tracing::info!(
            rows = portfolio.rows(),
            segments = portfolio.segments.len(),
            shards = portfolio.shards.len(),
            workers = portfolio.book.reading().workers(),
            "portfolio read"
        );
        let results = ResultSet::join(&self.settings, &files, &portfolio, &self.inputs);
        both(results, self.tell_warnings()).map(|(results, ())| Data { results, portfolio })
    }

    /// The portfolio, and the files of the result sets if they are wanted.
    pub fn open(&self, reader: &Reader, with_results: bool) -> (Result<Portfolio>, Result<ResultFiles>) {
        // A row without results is set aside under every command, so that all have the same policies.
        let (settings, is_judged) = (&self.settings, self.settings.portfolio.bad_rows == BadRows::SetAside);
        let results =
            || if with_results || is_judged { ResultFiles::open(settings, &self.inputs) } else { Ok(Vec::new()) };
        let (own, results) = rayon::join(|| reader.open(&settings.portfolio, &self.inputs), results);
        let (fault, results) = (results.as_ref().err().filter(|_| with_results).cloned(), results.unwrap_or_default());
        let imported = if with_results { ResultFiles::fitted_width(settings, &results) } else { 0 };
        let reader = Reader { imported, conventions: reader.conventions.clone(), ..*reader };
        let mut files = ResultFiles::default();
        let portfolio = own.and_then(|own| {
            let reading = self.reading(own.iter().chain(results.iter().flatten()))?;
            let prepared = reader.prepare(&reading, own)?;
            files = ResultFiles::new(settings, results, &reading, &prepared.id_names);
            reader.read(prepared, &|ids: &Ids| if is_judged { files.absent(ids) } else { Ok(Faults::default()) })
        });
        (portfolio, fault.map_or(Ok(if with_results { files } else { ResultFiles::default() }), Err))
    }

    /// The workers read, if there are any and each table can be read in parts.
    fn reading<'d>(&self, mut drafts: impl Iterator<Item = &'d Draft>) -> Result<Arc<Reading>> {
        /// Inputs of more bytes than this repay waiting for workers that have not started yet.
        const WORTH_WAITING: u64 = 64 << 20;
        let memory = &self.inputs.memory;
        // A worker has one reading for each run.
        if !self.job.has_workers() || self.workers.get().is_some() {
            return Ok(memory.reading_alone());
        }
        if let Some(draft) = drafts.find(|draft| !draft.is_shared()) {
            let name = &draft.source.origin().name;
            tracing::info!("the coordinator reads every file, as {name} must be converted or read whole");
            return Ok(memory.reading_alone());
        }
        let workers = self.workers(0)?;
        if self.inputs.fingerprints().iter().map(|input| input.bytes).sum::<u64>() > WORTH_WAITING {
            workers.muster()?;
        }
        Ok(workers.reading(&self.job.security, memory.rooms.clone(), self.timeline.clone()))
    }

    /// Notes how the portfolio was read, and what is doubtful in that.
    pub fn examine(&self, portfolio: &Portfolio) -> Result<()> {
        Examiner { portfolio, settings: &self.settings, assumptions: &self.assumptions, inputs: &self.inputs }.examine()
    }
}
