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
    /// By path.
    weights: Vec<f64>,
}

impl Ledger {
    /// A ledger that keeps totals by path.
    pub fn for_totals(shape: &Shape, paths: &Paths) -> Self {
        let mut ledger = Self::for_policies(paths);
        if shape.monthly && (paths.count() > 1 || paths.weight(0) != 1.0) {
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
            weights: (0..paths.count()).map(|path| paths.weight(path)).collect(),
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
        if self.weights.len() == 1 { sum } else { sum * (1.0 / self.weights.len() as f64) }
    }

    /// What a path counts for.
    #[inline(always)]
    pub(crate) fn weight(&self, path: usize) -> f64 {
        self.weights[path]
    }

    /// Books an undiscounted flow, times the weight of the paths that have it.
    #[inline(always)]
    pub(crate) fn flow<S: Simd>(&mut self, year: usize, metric: Metric, amount: Lanes<S>, weight: f64) {
        amount.mul_add_to(weight, &mut self.by_year[year][metric as usize]);
    }

    /// Books a present value at the end of a path.
    #[inline(always)]
    pub(crate) fn close<S: Simd>(&mut self, path: usize, metric: Metric, value: Lanes<S>) {
        value.mul_add_to(self.weights[path], &mut self.block[metric as usize]);
        if let Some(totals) = self.by_path.get_mut(path) {
            totals[metric as usize] += value;
        }
    }

    /// Books a present value that is summed over the paths already. Only a single path's is kept as its own.
    #[inline(always)]
    pub(crate) fn close_all<S: Simd>(&mut self, metric: Metric, value: Lanes<S>) {
        self.block[metric as usize] += value;
        if let [totals] = &mut self.by_path[..] {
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
