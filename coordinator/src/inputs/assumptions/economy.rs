//! The `[economy]` table.

use super::curve::{self, CurveSource};
use super::generator::{Generator, ensure_pairs};
use super::{path_weights, scenario_file, scenario_rates};
use crate::inputs::files::Inputs;
use crate::settings::{EconomySettings, Layout};
use crate::{Error, Result};
use modelpoint_actuarial::{Economy, Interpolation, Invalid};
use std::borrow::Cow;

pub(super) const ONE_ECONOMY: &str = "give exactly one of rate, curve, scenarios and hull_white";

/// A volatility adjustment beyond this is more likely in percent or in basis points.
const LARGEST_ADJUSTMENT: f64 = 0.05;

/// The rates of a run. Generated ones wait until it is known how many years they must cover.
pub(crate) enum Rates {
    Given {
        economy: Economy,
        names: Vec<String>,
        paired: bool,
        /// By path, with a mean of 1. Empty if each counts once.
        weights: Vec<f64>,
        source: CurveSource,
    },
    Generated(Generator),
}

impl Rates {
    pub fn resolve(settings: &EconomySettings, seed: u64, inputs: &Inputs) -> Result<Self> {
        let mut rates = Self::read(settings, seed, inputs)?;
        let (Self::Given { source, .. } | Self::Generated(Generator { source, .. })) = &mut rates;
        add_adjustment(source, settings, inputs)?;
        Ok(rates)
    }

    fn read(settings: &EconomySettings, seed: u64, inputs: &Inputs) -> Result<Self> {
        let EconomySettings { rate, curve, interpolation, scenarios, antithetic, hull_white, .. } = settings;
        if interpolation.is_some() && curve.is_none() {
            return Err(Error::at("economy.interpolation", "it needs economy.curve"));
        }
        let describes_a_file = [
            antithetic.is_some(),
            settings.layout.is_some(),
            settings.series.is_some(),
            settings.values.is_some(),
            settings.step.is_some(),
            settings.time_zero.is_some(),
            !settings.only.is_empty(),
            settings.weights.is_some(),
            !settings.risk_neutral.is_empty(),
        ];
        if describes_a_file.contains(&true) && scenarios.is_none() {
            return Err(Error::at(
                "economy",
                "antithetic, layout, series, values, step, time_zero, only, weights and risk_neutral need scenarios",
            ));
        }
        let given = |names: Vec<String>, economy: Economy, source| {
            let (paired, weights) = (*antithetic == Some(true), path_weights::read(settings, &names, inputs)?);
            if paired && !weights.is_empty() {
                return Err(Error::at("economy.antithetic", "weighted paths come in no pairs"));
            }
            ensure_pairs(paired, names.len(), "economy.antithetic")?;
            let economy = match economy {
                Economy::Scenarios(rates) if !weights.is_empty() => {
                    let own = rates.slice(ndarray::s![..names.len(), ..]).to_owned();
                    Economy::from_weighted_scenarios(own, &weights).map_err(|cause| Error::at("economy", cause))?
                }
                other => other,
            };
            Ok(Self::Given { economy, names, paired, weights, source })
        };
        // Beside a rate or a curve, the scenarios hold only the series that models read.
        let names = || match scenarios {
            Some(_) if settings.series.is_some() || settings.values.is_some() => Err(Error::at(
                "economy",
                "series and values take the rates from the scenarios, so give no rate or curve",
            )),
            Some(file) if settings.layout.unwrap_or_default() == Layout::Long => {
                scenario_file::names(file, settings, inputs)
            }
            _ => Ok(Vec::new()),
        };
        match (rate, curve, scenarios, hull_white) {
            (Some(rate), None, _, None) => given(names()?, Economy::Flat(rate.get()), CurveSource::default()),
            (None, Some(file), _, None) => {
                let curve::Read { curve, source } = curve::read(file, interpolation.unwrap_or_default(), inputs)?;
                given(names()?, Economy::Curve(curve), source)
            }
            (None, None, Some(file), None) => {
                let (names, economy) = scenario_rates::read(file, settings, inputs)?;
                given(names, economy, CurveSource::default())
            }
            (None, None, None, Some(settings)) => Generator::resolve(settings, seed, inputs).map(Self::Generated),
            _ => Err(Error::at("economy", ONE_ECONOMY)),
        }
    }

    /// The economy, over at least `years` where that is ours to choose.
    pub fn economy(&self, years: usize) -> std::result::Result<Economy, Invalid> {
        match self {
            Self::Given { economy, .. } => Ok(economy.clone()),
            Self::Generated(generator) => {
                Ok(Economy::Scenarios(generator.model.generate(&generator.discounts(years)?)))
            }
        }
    }

    /// The economy or, if it is still to be generated, the curve that it will be fitted to.
    pub fn without_generating(&self) -> Cow<'_, Economy> {
        match self {
            Self::Given { economy, .. } => Cow::Borrowed(economy),
            Self::Generated(generator) => Cow::Owned(Economy::Curve(generator.curve.clone())),
        }
    }

    /// Whether the paths come in antithetic pairs.
    pub fn paired(&self) -> bool {
        match self {
            Self::Given { paired, .. } => *paired,
            Self::Generated(generator) => generator.model.antithetic,
        }
    }

    pub fn source(&self) -> &CurveSource {
        let (Self::Given { source, .. } | Self::Generated(Generator { source, .. })) = self;
        source
    }

    /// The number of scenarios in the file or of the generator, or else 0.
    pub fn count(&self) -> usize {
        match self {
            Self::Given { names, .. } => names.len(),
            Self::Generated(generator) => generator.model.paths,
        }
    }

    /// By path, with a mean of 1. Empty if each counts once.
    pub fn weights(&self) -> &[f64] {
        if let Self::Given { weights, .. } = self { weights } else { &[] }
    }

    /// What the outputs call a path.
    pub fn path_name(&self, path: u32) -> String {
        match self {
            Self::Given { names, .. } if !names.is_empty() => names[path as usize].clone(),
            _ => (path + 1).to_string(),
        }
    }
}

/// Adds what `[economy]` itself says of the volatility adjustment to what the curve's file says.
fn add_adjustment(source: &mut CurveSource, settings: &EconomySettings, inputs: &Inputs) -> Result<()> {
    let statements = [
        source.basic.is_some(),
        source.adjustment.is_some(),
        settings.volatility_adjustment.is_some(),
        settings.basic_curve.is_some(),
    ];
    if statements.into_iter().filter(|&is_made| is_made).count() > 1 {
        let advice = "give one of volatility_adjustment and basic_curve, either here or in the curve's own table";
        return Err(Error::at("economy", advice));
    }
    source.adjustment = source.adjustment.or(settings.volatility_adjustment);
    if let Some(adjustment) = source.adjustment.filter(|adjustment| adjustment.abs() > LARGEST_ADJUSTMENT) {
        let fault = format!("a volatility_adjustment of {adjustment} is too large; write 14 basis points as 0.0014");
        return Err(Error::at("economy", fault));
    }
    if let Some(file) = &settings.basic_curve {
        let interpolation = settings.interpolation.unwrap_or(Interpolation::LogLinear);
        source.basic = Some(curve::read(file, interpolation, inputs)?.curve);
    }
    Ok(())
}
