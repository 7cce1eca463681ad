//! The one pipeline of every method: features, a space, clusters, and a point for each.

use super::cloud::{self, Cloud};
use super::concurrent::concurrently;
use super::features::FeatureSet;
use super::grouping::{Group, Point};
use super::method::Method;
use super::partition::{Division, divide};
use super::weighing::{self, Clustered};
use super::{Fitting, allocation, geometry, merge, scaling, synthetic};
use crate::Result;
use crate::portfolio::{Placed, Segment};
use crate::settings::{FeatureChoice, Representative, Scaling};
use modelpoint_cluster::derive_seed;
use modelpoint_worker::wire::Summary;
use std::borrow::Cow;
use std::sync::Arc;

/// How many candidates the workers send, over all clusters.
const CANDIDATES: usize = 16_384;

/// A portfolio placed in a method's space, ready to be cut into any number of points.
pub(super) struct Prepared<'a> {
    pub fitting: &'a Fitting<'a>,
    pub method: &'a Method,
    pub segments: Vec<Embedded<'a>>,
    claims: allocation::Claims,
}

pub(super) struct Embedded<'a> {
    pub segment: &'a Segment,
    pub cloud: Cloud<'a>,
    pub features: Arc<FeatureSet>,
    /// The features that a calibration reproduces, and their sums.
    totals: Option<(Arc<FeatureSet>, Summary)>,
    pub seed: u64,
}

impl<'a> Prepared<'a> {
    pub fn new(fitting: &'a Fitting<'a>, method: &'a Method) -> Result<Self> {
        let Fitting { run, pool, portfolio, .. } = fitting;
        method.ensure_suits(fitting)?;
        run.timeline.begin("features");
        let first_merged = run.reserve_shards(portfolio.segments.len());
        let products = concurrently(portfolio.products().collect(), fitting.width(), |segments: &[Segment]| {
            let features = Arc::new(scaling::features(fitting, segments, method.features));
            let space = match method.scaling {
                Scaling::Proportional => geometry::proportional(fitting, segments, &features, method.weights)?,
                _ => scaling::space(fitting, portfolio.shards_of(segments), &features, method)?,
            };
            Ok((segments, features, Arc::new(space), Arc::new(FeatureSet::calibrated(fitting, segments))))
        })?;
        let segments = products.iter().flat_map(|product| product.0.iter().map(move |segment| (segment, product)));
        let segments = concurrently(
            segments.enumerate().collect(),
            fitting.width(),
            |(at, (segment, (_, features, space, calibrated)))| {
                let own: &[Placed] = &portfolio.shards[segment.shards.clone()];
                let shards = if method.merges() {
                    Cow::Owned(vec![merge::merged(fitting, segment, first_merged + at as u32)?])
                } else {
                    Cow::Borrowed(own)
                };
                let cloud = Cloud::embed(pool, shards, space.clone())?;
                let totals = match (method.calibrate, method.features) {
                    (false, _) => None,
                    (true, FeatureChoice::Probes) => Some(cloud.summary.clone()),
                    (true, _) => Some(cloud::summarise(pool, own, &calibrated.bare_space(), 1, false)?),
                };
                let (totals, seed) =
                    (totals.map(|totals| (calibrated.clone(), totals)), derive_seed(run.settings.seed, at as u64));
                Ok(Embedded { segment, cloud, features: features.clone(), totals, seed })
            },
        )?;
        let claims = allocation::Claims::new(fitting, &segments, method.allocation)?;
        Ok(Self { fitting, method, segments, claims })
    }

    /// Cuts the segments into at most `budget` clusters.
    pub fn divide(&self, budget: usize) -> Result<Vec<Division>> {
        self.fitting.run.timeline.begin("cluster");
        let work = self.segments.iter().zip(self.claims.allocate(budget)?).collect();
        concurrently(work, self.fitting.width(), |(embedded, points)| divide(embedded, self.method, points))
    }

    /// The points of each segment.
    pub fn represent(&self, divisions: &[Division]) -> Result<Vec<Group>> {
        let (fitting, method) = (self.fitting, self.method);
        fitting.run.timeline.begin("weigh");
        let clusters: usize = divisions.iter().map(|division| division.clusters).sum();
        let others =
            if method.representative == Representative::Best { (CANDIDATES / clusters).clamp(14, 1000) } else { 0 };
        let chosen =
            concurrently(self.segments.iter().zip(divisions).collect(), fitting.width(), |(embedded, division)| {
                let Embedded { segment, cloud, totals, seed, .. } = embedded;
                let labels = division.labels(cloud)?;
                let Some(fit) = division.fit.as_ref().filter(|_| method.keeps_real_policies()) else {
                    let group = match method.keeps_real_policies() {
                        true => unclustered(fitting.portfolio.rows_of(segment), labels, division.clusters),
                        false => synthetic::group(fitting, method, embedded, labels, division.clusters)?,
                    };
                    return Ok((group, None));
                };
                let nominees = cloud.nominate(fit, others, derive_seed(*seed, u64::MAX))?;
                let sizes: Vec<(f64, u64)> =
                    fit.sums.weights.iter().copied().zip(fit.sums.members.iter().copied()).collect();
                let nearest = nominees.iter().map(|nominees| nominees[0]).zip(&sizes);
                let points = nearest
                    .map(|(nominee, &(size, members))| {
                        Point::real(cloud.row(nominee.place), size / nominee.weight, members)
                    })
                    .collect();
                Ok((
                    Group { points, labels },
                    totals.as_ref().map(|(features, summary)| Clustered { cloud, features, summary, sizes, nominees }),
                ))
            })?;
        let (mut groups, clustered): (Vec<Group>, Vec<_>) = chosen.into_iter().unzip();
        let (open, clustered): (Vec<_>, Vec<_>) =
            groups.iter_mut().zip(clustered).filter_map(|(group, own)| Some((group, own?))).unzip();
        let sizes: Vec<_> = clustered.iter().map(|own| (own.cloud.shards[0].shard.product, own.sizes.len())).collect();
        let pools = weighing::pools(&sizes).into_iter().filter(|pool| !pool.is_empty()).collect();
        let weighed = concurrently(pools, fitting.width(), |pool| weighing::weigh(&clustered[pool]))?;
        open.into_iter().zip(weighed.into_iter().flatten()).for_each(|(group, points)| group.points = points);
        Ok(groups)
    }

    pub fn group(&self, budget: usize) -> Result<Vec<Group>> {
        self.represent(&self.divide(budget)?)
    }

    /// The number of points beyond which nothing changes.
    pub fn most_points(&self) -> usize {
        self.claims.rows.iter().sum()
    }
}

/// A segment with a point for every row, or with one for rows of which none has any weight.
fn unclustered(rows: impl Iterator<Item = u32>, labels: Vec<u32>, clusters: usize) -> Group {
    let members = (labels.len() / clusters) as u64;
    Group { points: rows.take(clusters).map(|row| Point::real(row, 1.0, members)).collect(), labels }
}
