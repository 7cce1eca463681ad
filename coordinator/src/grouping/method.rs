//! A method is a choice of parts. The published ones are presets of them.

use super::kind::Kind;
use super::training::TrainingSet;
use crate::settings::{
    Allocation, CompressSettings, DistanceName, FeatureChoice, Partitioning, Preset, Representative, Scaling, Weighting,
};
use crate::{Error, Result};
use modelpoint_actuarial::{Metric, Product};
use modelpoint_cluster::Distance;
use serde::Serialize;
use std::num::NonZeroUsize;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Method {
    pub preset: Preset,
    pub features: FeatureChoice,
    pub scaling: Scaling,
    pub weights: Weighting,
    pub partition: Partitioning,
    pub representative: Representative,
    pub calibrate: bool,
    pub allocation: Allocation,
    pub restarts: usize,
    #[serde(serialize_with = "power")]
    pub distance: Distance,
    pub samples: Option<NonZeroUsize>,
    pub sample_size: Option<NonZeroUsize>,
}

fn power<S: serde::Serializer>(distance: &Distance, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    distance.power().serialize(serializer)
}

impl Method {
    /// The preset, with the parts that the run file replaces.
    pub fn new(settings: &CompressSettings) -> Result<Self> {
        use {FeatureChoice as F, Partitioning as P, Representative as R};
        let (features, partition, representative) = match settings.method {
            Preset::Calibrated => (F::Probes, P::Kmeans, R::Best),
            Preset::Kmeans => (F::PresentValues, P::Kmeans, R::Nearest),
            Preset::Bary => (F::ExitProbabilities, P::Ward, R::Barycentre),
            Preset::ProxyBary => (F::ExitProbabilities, P::Ward, R::Proxy),
            Preset::Naive => (F::ExitProbabilities, P::Quartiles, R::Average),
            Preset::Clara => (F::Profit, P::Clara, R::Nearest),
            Preset::Kmedoids => (F::PresentValues, P::Pam, R::Nearest),
            Preset::Average => (F::PresentValues, P::Kmeans, R::Average),
        };
        let features = settings.features.unwrap_or(features);
        let scaling = settings.scaling.unwrap_or(match (features, settings.method) {
            (F::Probes, _) | (_, Preset::Calibrated) => Scaling::Proportional,
            (F::Profit, _) => Scaling::Relative,
            (F::ExitProbabilities, _) | (F::PresentValues | F::Cashflows, Preset::Kmeans) => Scaling::None,
            (F::Attributes, Preset::Kmeans) => Scaling::Range,
            _ => Scaling::Standard,
        });
        let weights = settings.weights.unwrap_or(match (scaling, features) {
            (Scaling::Proportional | Scaling::Relative, _) => Weighting::Size,
            (_, F::ExitProbabilities) => Weighting::Reserve,
            _ => Weighting::Count,
        });
        let distance = match (settings.distance.unwrap_or_default(), settings.minkowski_power) {
            (DistanceName::Euclidean, None) => Some(Distance::EUCLIDEAN),
            (DistanceName::Manhattan, None) => Some(Distance::MANHATTAN),
            (DistanceName::Minkowski, power) => Distance::minkowski(power.unwrap_or(3.0)),
            _ => None,
        };
        let representative = settings.representative.unwrap_or(representative);
        let method = Self {
            preset: settings.method,
            features,
            scaling,
            weights,
            partition: settings.partition.unwrap_or(partition),
            representative,
            calibrate: settings.calibrate.unwrap_or(representative == R::Best || settings.method == Preset::Calibrated),
            allocation: settings.allocation.unwrap_or(if weights == Weighting::Reserve {
                Allocation::Reserves
            } else {
                Allocation::Error
            }),
            restarts: settings
                .restarts
                .map_or(if settings.method == Preset::Kmeans { 10 } else { 1 }, NonZeroUsize::get),
            distance: distance.ok_or_else(|| {
                Error::at("compress.minkowski_power", "it goes with distance = \"minkowski\", and is from 1 to 16")
            })?,
            samples: settings.samples,
            sample_size: settings.sample_size,
        };
        method
            .contradiction()
            .map_or(Ok(method.clone()), |why| Err(Error::at(format!("method {}", method.preset), why)))
    }

    /// Whether its points are rows of the portfolio.
    pub fn keeps_real_policies(&self) -> bool {
        matches!(self.representative, Representative::Best | Representative::Nearest)
    }

    /// Whether it first merges the policies that differ only in amount.
    pub fn merges(&self) -> bool {
        self.features == FeatureChoice::ExitProbabilities && !self.keeps_real_policies()
    }

    pub fn sees_probes(&self) -> bool {
        self.calibrate || self.features == FeatureChoice::Probes
    }

    pub fn has_medoids(&self) -> bool {
        matches!(self.partition, Partitioning::Clara | Partitioning::Pam)
    }

    fn contradiction(&self) -> Option<&'static str> {
        let by_exits = matches!(self.representative, Representative::Barycentre | Representative::Proxy)
            || self.partition == Partitioning::Quartiles;
        let sized = matches!(self.scaling, Scaling::Proportional | Scaling::Relative);
        Some(match () {
            () if self.calibrate && !self.keeps_real_policies() => {
                "only the weights of real policies can be calibrated; kmeans, clara and kmedoids keep real policies"
            }
            () if self.representative == Representative::Best && !self.calibrate => {
                "representative = \"best\" is chosen by the calibration; without it, use \"nearest\""
            }
            () if by_exits && !self.merges() => {
                "barycentres, proxies and quartiles need features = \"exit_probabilities\" and a representative that is no real policy"
            }
            () if self.distance != Distance::EUCLIDEAN && !self.has_medoids() => {
                "k-means is Euclidean; clara and kmedoids take other distances"
            }
            () if self.weights == Weighting::Size && !sized => {
                "weights = \"size\" needs scaling = \"proportional\" or \"relative\""
            }
            () if self.weights == Weighting::Reserve && sized => {
                "weights = \"reserve\" needs scaling = \"none\", \"range\" or \"standard\""
            }
            () if sized && matches!(self.features, FeatureChoice::Attributes | FeatureChoice::ExitProbabilities) => {
                "these features have no present values to scale by; try method = \"kmeans\" or \"bary\""
            }
            () => return None,
        })
    }

    /// Fails, and names a method that would do, if this one does not suit the run.
    pub fn ensure_suits(&self, training: &TrainingSet) -> Result<()> {
        let run = training.run;
        let first_without = |test: fn(&Product) -> bool| {
            let used = training.portfolio.segments.iter().filter_map(|segment| segment.key.product);
            used.map(|at| at as usize)
                .find(|&at| !test(&run.assumptions.products[at]))
                .map(|at| &run.assumptions.product_names[at])
        };
        let (imported, has) = (run.assumptions.products.is_empty(), |kind| training.extras.contains(&kind));
        let no_profit =
            first_without(|product| product.figures().iter().any(|(_, figure)| figure.name == Metric::Profit.name()));
        let why = match (self.features, first_without(|product| matches!(product, Product::Savings(_)))) {
            _ if !self.keeps_real_policies() && !run.settings.results.is_empty() => {
                "it makes up policies, for which there are no imported results".into()
            }
            _ if !self.keeps_real_policies() && training.portfolio.is_transformed() => {
                "it makes up policies, which cannot be written in the columns that the portfolio derives its own from"
                    .into()
            }
            (FeatureChoice::ExitProbabilities | FeatureChoice::Profit, _) if imported => {
                format!(
                    "imported results give no {}; features = \"present_values\" takes them as they are",
                    self.features
                )
            }
            (FeatureChoice::ExitProbabilities, Some(name)) => {
                format!("it needs the exit probabilities of savings, and product {name:?} has none")
            }
            (FeatureChoice::Profit, _) if no_profit.is_some() => {
                format!(
                    "only unit_linked has profit metrics, or formulas with a `memo profit`, and product {:?} has none; features = \"attributes\" or \"present_values\" needs none",
                    no_profit.map_or("", String::as_str)
                )
            }
            _ if let Some(name) = first_without(|product| product.built_in().is_some())
                && (!self.keeps_real_policies() || self.weights == Weighting::Reserve) =>
            {
                format!(
                    "it averages policies or weighs them by a reserve, and the formulas of product {name:?} do not say how"
                )
            }
            (FeatureChoice::Attributes, _)
                if !has(Kind::Attribute) && first_without(|product| !product.amounts().is_empty()).is_some() =>
            {
                "it needs [compress] attributes".into()
            }
            (FeatureChoice::Attributes, _) if imported && !has(Kind::Attribute) => {
                "it needs [compress] attributes".into()
            }
            (FeatureChoice::Cashflows, _) if imported && !has(Kind::Flow) => {
                "no calibrate result set has a column of cash flows".into()
            }
            (FeatureChoice::PresentValues, _) if imported && !has(Kind::Value) => {
                "no calibrate result set has a column of present values".into()
            }
            (FeatureChoice::Probes, _) if imported && training.extras.is_empty() => {
                return Err(Error::Input(
                    "there is nothing to fit; give one of [[results]] use = \"calibrate\"".into(),
                ));
            }
            _ if self.representative == Representative::Proxy
                && first_without(|product| product.model().mortality().generations.is_none()).is_some() =>
            {
                "under generational mortality a proxy's age would change its table; bary needs no age".into()
            }
            _ if imported && self.weights == Weighting::Reserve => {
                "imported results give no reserve to weigh by".into()
            }
            _ if !self.keeps_real_policies() && training.portfolio.has_own_exits() => {
                "these policies carry their own exit probabilities".into()
            }
            _ => return Ok(()),
        };
        Err(Error::Input(format!(
            "method {} does not suit this run: {why}. The method calibrated suits every run.",
            self.preset
        )))
    }
}
