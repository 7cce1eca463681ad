//! The `[economy]` table.

use super::{curve, scenario_file};
use crate::inputs::Inputs;
use crate::settings::{EconomySettings, HullWhiteSettings};
use crate::{Error, Result};
use modelpoint_actuarial::{Curve, Economy, HullWhite, Interpolation, Invalid, MAX_TERM, Svensson};

/// The most paths of an economy.
pub(super) const MOST_PATHS: usize = 1_000_000;

/// The rates of a run. Generated ones wait until it is known how many years they must cover.
pub(crate) enum Rates {
    Given {
        economy: Economy,
        names: Vec<String>,
        paired: bool,
        /// The curve without its volatility adjustment, if it has one.
        basic: Option<Curve>,
    },
    Generated(Generator),
}

pub(crate) struct Generator {
    pub model: HullWhite,
    /// What the paths are fitted to.
    pub curve: Curve,
    /// The same without its volatility adjustment, if it has one.
    pub basic: Option<Curve>,
    /// The parameters of that curve and the rates that they were fitted to, if they were.
    pub fit: Option<(Svensson, Curve)>,
}

impl Rates {
    pub fn resolve(settings: &EconomySettings, seed: u64, inputs: &Inputs) -> Result<Self> {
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
        ];
        if describes_a_file.contains(&true) && scenarios.is_none() {
            return Err(Error::at("economy", "antithetic, layout, series, values, step and time_zero need scenarios"));
        }
        let single = |economy, basic| Self::Given { economy, names: Vec::new(), paired: false, basic };
        match (rate, curve, scenarios, hull_white) {
            (Some(rate), None, None, None) => Ok(single(Economy::Flat(rate.get()), None)),
            (None, Some(file), None, None) => curve::read(file, interpolation.unwrap_or_default(), inputs)
                .map(|(curve, basic)| single(Economy::Curve(curve), basic)),
            (None, None, Some(file), None) => {
                let ((names, economy), paired) =
                    (scenario_file::read(file, settings, inputs)?, *antithetic == Some(true));
                ensure_pairs(paired, names.len(), "economy.antithetic")?;
                Ok(Self::Given { economy, names, paired, basic: None })
            }
            (None, None, None, Some(settings)) => Generator::resolve(settings, seed, inputs).map(Self::Generated),
            _ => Err(Error::at("economy", "give exactly one of rate, curve, scenarios and hull_white")),
        }
    }

    /// The economy, over at least `years` where that is ours to choose.
    pub fn economy(&self, years: usize) -> std::result::Result<Economy, Invalid> {
        match self {
            Self::Given { economy, .. } => Ok(economy.clone()),
            Self::Generated(Generator { model, curve, .. }) => {
                let discounts: Vec<f64> =
                    (0..=years).map(|year| curve.discount(12 * year)).collect::<std::result::Result<_, _>>()?;
                Ok(Economy::Scenarios(model.generate(&discounts)))
            }
        }
    }

    /// Whether the paths come in antithetic pairs.
    pub fn paired(&self) -> bool {
        match self {
            Self::Given { paired, .. } => *paired,
            Self::Generated(generator) => generator.model.antithetic,
        }
    }

    /// What the outputs call a path.
    pub fn path_name(&self, path: u32) -> String {
        match self {
            Self::Given { names, .. } if !names.is_empty() => names[path as usize].clone(),
            _ => (path + 1).to_string(),
        }
    }
}

fn ensure_pairs(paired: bool, paths: usize, key: &str) -> Result<()> {
    if paired && paths % 2 == 1 {
        return Err(Error::at(
            key,
            format!("antithetic paths come in pairs, and {paths} is odd; add a path or set antithetic = false"),
        ));
    }
    Ok(())
}

impl Generator {
    fn resolve(settings: &HullWhiteSettings, seed: u64, inputs: &Inputs) -> Result<Self> {
        let fault = |cause: &dyn std::fmt::Display| Error::at("economy.hull_white", cause);
        if !(1..=MOST_PATHS).contains(&settings.paths) {
            return Err(fault(&"paths must be from 1 to 1,000,000"));
        }
        ensure_pairs(settings.antithetic, settings.paths, "economy.hull_white.paths")?;
        let tabulate = |spot: &dyn Fn(f64) -> f64| {
            let points = (1..=2 * MAX_TERM as u32).map(|term| (term, spot(term.into()))).collect();
            Curve::new(points, Interpolation::LogLinear).map_err(|cause| fault(&cause))
        };
        let mut basic = None;
        let (curve, fit) = match (&settings.rate, &settings.curve, &settings.svensson, settings.fit_svensson) {
            (Some(rate), None, None, false) => (tabulate(&|_| rate.get())?, None),
            (None, None, Some(svensson), false)
                if svensson.gamma.iter().all(|&gamma| gamma > 0.0) && svensson.beta[0].abs() < 1.0 =>
            {
                (tabulate(&|term| svensson.spot(term))?, None)
            }
            (None, None, Some(_), false) => {
                return Err(fault(&"svensson needs each gamma above zero, and beta as decimals, not percentages"));
            }
            (None, Some(file), None, smooth) => {
                let given;
                (given, basic) = curve::read(file, Interpolation::LogLinear, inputs)?;
                match smooth.then(|| Svensson::fit(&given)).transpose().map_err(|cause| fault(&cause))? {
                    Some(svensson) => (tabulate(&|term| svensson.spot(term))?, Some((svensson, given))),
                    None => (given, None),
                }
            }
            _ => return Err(fault(&"give exactly one of rate, curve and svensson; fit_svensson goes with curve")),
        };
        let model = HullWhite {
            mean_reversion: settings.mean_reversion.get(),
            volatility: settings.volatility.get(),
            paths: settings.paths,
            antithetic: settings.antithetic,
            seed: settings.seed.unwrap_or(seed),
        };
        Ok(Self { model, curve, basic, fit })
    }
}
