//! Where a model books its flows, lane by lane. Its size does not depend on the number of policies.

use crate::{COMPONENTS, METRICS, Metric, Paths, Shape};
use modelpoint_simd::{Lanes, Simd, Vector};

/// Sums of the flows of the blocks projected so far.
pub struct Ledger {
    /// Present values of the latest block, summed over the paths.
    pub(crate) block: [Vector; METRICS],
    /// Present values by path.
    pub(crate) by_path: Vec<[Vector; METRICS]>,
    /// Undiscounted flows by projection year, summed over the paths.
    pub(crate) by_year: Vec<[Vector; COMPONENTS]>,
    /// Undiscounted flows by month. Kept only for a monthly model under several paths, whose flows
    /// are the same on all of them and are discounted by each at the end.
    pub(crate) by_month: Vec<[Vector; COMPONENTS]>,
    paths: usize,
}

impl Ledger {
    /// A ledger that keeps totals by path.
    pub fn for_totals(shape: &Shape, paths: &Paths) -> Self {
        let mut ledger = Self::for_policies(paths);
        if shape.monthly && paths.count() > 1 {
            ledger.by_month = vec![[Vector::ZERO; COMPONENTS]; 12 * paths.years()];
        } else {
            ledger.by_path = vec![[Vector::ZERO; METRICS]; paths.count()];
        }
        ledger
    }

    /// A ledger for reading each block's own figures.
    pub fn for_policies(paths: &Paths) -> Self {
        let by_year = vec![[Vector::ZERO; COMPONENTS]; paths.years().max(1)];
        Self {
            block: [Vector::ZERO; METRICS],
            by_path: Vec::new(),
            by_year,
            by_month: Vec::new(),
            paths: paths.count(),
        }
    }

    /// A present value of each policy of the latest block, as the mean over the paths.
    #[inline(always)]
    pub fn present_value<S: Simd>(&self, simd: S, metric: Metric) -> Lanes<S> {
        let sum = match metric {
            Metric::NetCashFlow => net(simd, &self.block),
            _ => Lanes::load(simd, &self.block[metric as usize]),
        };
        self.mean(sum)
    }

    /// The net cash flow of a year in each lane, as the mean over the paths. The year is then
    /// cleared, so that the next block's figures are its own.
    #[inline(always)]
    pub fn take_net_cash_flow<S: Simd>(&mut self, simd: S, year: usize) -> Lanes<S> {
        let flows = self.by_year.get_mut(year).map_or([Vector::ZERO; COMPONENTS], std::mem::take);
        self.mean(net(simd, &flows))
    }

    #[inline(always)]
    fn mean<S: Simd>(&self, sum: Lanes<S>) -> Lanes<S> {
        if self.paths == 1 { sum } else { sum * (1.0 / self.paths as f64) }
    }

    /// Books an undiscounted flow.
    #[inline(always)]
    pub(crate) fn flow<S: Simd>(&mut self, year: usize, metric: Metric, amount: Lanes<S>) {
        self.by_year[year][metric as usize] += amount;
    }

    /// Books a present value at the end of a path.
    #[inline(always)]
    pub(crate) fn close<S: Simd>(&mut self, path: usize, metric: Metric, value: Lanes<S>) {
        self.block[metric as usize] += value;
        if let Some(totals) = self.by_path.get_mut(path) {
            totals[metric as usize] += value;
        }
    }
}

#[inline(always)]
fn net<S: Simd>(simd: S, components: &[Vector]) -> Lanes<S> {
    Metric::net(
        #[inline(always)]
        |component| Lanes::load(simd, &components[component]),
    )
}
