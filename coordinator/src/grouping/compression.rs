//! The one pipeline of every method: features, a space, clusters, and a point for each.

use super::choice::{Choice, Group, choose};
use super::method::Method;
use super::partition::{Apportionment, Division, divide};
use super::robustness::Robustness;
use super::space::{EmbeddedSegment, embed};
use super::training::TrainingSet;
use super::weights::{Clustered, pools, weigh};
use crate::Result;
use crate::concurrent::concurrently;
use crate::settings::FeatureChoice;
use crate::text::{count, counted};

/// A portfolio placed in a method's space, ready to be cut into any number of points.
pub(crate) struct Compression<'a> {
    pub training: &'a TrainingSet<'a>,
    pub method: &'a Method,
    pub segments: Vec<EmbeddedSegment<'a>>,
    apportionment: Apportionment,
    robustness: Option<Robustness<'a>>,
}

impl<'a> Compression<'a> {
    pub fn new(training: &'a TrainingSet<'a>, method: &'a Method) -> Result<Self> {
        method.ensure_suits(training)?;
        training.run.timeline.begin("features");
        let segments = embed(training, method)?;
        let apportionment = Apportionment::new(training, &segments, method.allocation)?;
        let is_robust = method.calibrate && method.features == FeatureChoice::Probes;
        let robustness = is_robust.then(|| Robustness::new(training)).transpose()?;
        Ok(Self { training, method, segments, apportionment, robustness })
    }

    /// The points of each segment, at most `budget` in all.
    pub fn group(&self, budget: usize) -> Result<Vec<Group>> {
        self.represent(&self.divide(budget)?)
    }

    /// Cuts the segments into at most `budget` clusters.
    pub fn divide(&self, budget: usize) -> Result<Vec<Division>> {
        self.training.run.timeline.begin("cluster");
        let work = self.segments.iter().zip(self.apportionment.allocate(budget)?).collect();
        concurrently(work, self.training.width(), |(embedded, points)| divide(embedded, self.method, points))
    }

    /// A weighted point for each cluster.
    pub fn represent(&self, divisions: &[Division]) -> Result<Vec<Group>> {
        self.training.run.timeline.begin("weigh");
        let clusters: usize = divisions.iter().map(|division| division.clusters).sum();
        let work = self.segments.iter().zip(divisions).collect();
        let mut choices = concurrently(work, self.training.width(), |(embedded, division)| {
            choose(self.training, self.method, embedded, division, clusters)
        })?;
        self.calibrate(&mut choices)?;
        Ok(choices.into_iter().map(|choice| choice.group).collect())
    }

    /// Replaces the points of the segments that have both candidates and totals to reproduce.
    fn calibrate(&self, choices: &mut [Choice]) -> Result<()> {
        let mut groups = Vec::new();
        let mut segments = Vec::new();
        for (Choice { group, candidates }, embedded) in choices.iter_mut().zip(&self.segments) {
            if let (Some(clusters), Some(targets)) = (candidates, &embedded.targets) {
                groups.push(group);
                segments.push(Clustered { observations: &embedded.observations, targets, clusters });
            }
        }
        let sizes: Vec<_> = segments.iter().map(Clustered::size).collect();
        let pools = pools(&sizes).into_iter().filter(|pool| !pool.is_empty()).collect();
        let weighed = concurrently(pools, self.training.width(), |pool| {
            weigh(self.training, self.robustness.as_ref(), &segments[pool])
        })?;
        groups.into_iter().zip(weighed.into_iter().flatten()).for_each(|(group, points)| group.points = points);
        Ok(())
    }

    /// What to tell a user whose points are too few for each segment or group to keep its own totals.
    pub fn shortfall(&self, budget: usize) -> Option<String> {
        let each = self
            .segments
            .iter()
            .filter_map(|embedded| Some(embedded.targets.as_ref()?.features.points_needed()))
            .max()?;
        let segments = if self.segments.len() > 1 { self.apportionment.needed() } else { 0 };
        let groups = self.training.groups.map_or(0, |groups| groups.names.len());
        let (needed, what) =
            (segments, counted(self.segments.len(), "segment")).max((groups * each, counted(groups, "group")));
        let advice = format!("raise [compress] points to {} or more", count(needed));
        (budget < needed.min(self.most_points()))
            .then(|| format!("{} cannot keep the totals of each of {what}; {advice}.", counted(budget, "point")))
    }

    /// The number of points beyond which nothing changes.
    pub fn most_points(&self) -> usize {
        self.apportionment.rows.iter().sum()
    }
}
