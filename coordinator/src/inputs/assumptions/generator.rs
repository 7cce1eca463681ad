//! The `[economy.hull_white]` table.

use super::curve::{self, CurveSource};
use super::scenario_file::MOST_PATHS;
use crate::inputs::files::Inputs;
use crate::settings::{Correlation, HullWhiteSettings};
use crate::{Error, Result};
use modelpoint_actuarial::{Curve, HullWhite, Index, Indices, Interpolation, Invalid, MAX_TERM, Svensson};
use modelpoint_tables::loose;
use ndarray::Array2;

/// The most returns of all indices together, which bounds the memory.
const MOST_RETURNS: usize = 1 << 28;

pub(crate) struct Generator {
    pub model: HullWhite,
    /// What the paths are fitted to.
    pub curve: Curve,
    pub source: CurveSource,
    pub indices: Indices,
    /// Of those.
    pub names: Vec<String>,
    /// The parameters of that curve and the rates that they were fitted to, if they were.
    pub fit: Option<(Svensson, Curve)>,
}

pub(super) fn ensure_pairs(paired: bool, paths: usize, key: &str) -> Result<()> {
    if paired && paths % 2 == 1 {
        return Err(Error::at(
            key,
            format!("antithetic paths come in pairs, and {paths} is odd; add a path or set antithetic = false"),
        ));
    }
    Ok(())
}

impl Generator {
    pub(super) fn resolve(settings: &HullWhiteSettings, seed: u64, inputs: &Inputs) -> Result<Self> {
        let fault = |cause: &dyn std::fmt::Display| Error::at("economy.hull_white", cause);
        if !(1..=MOST_PATHS).contains(&settings.paths) {
            return Err(fault(&"paths must be from 1 to 1,000,000"));
        }
        ensure_pairs(settings.antithetic, settings.paths, "economy.hull_white.paths")?;
        let tabulate = |spot: &dyn Fn(f64) -> f64| {
            let points = (1..=2 * MAX_TERM as u32).map(|term| (term, spot(term.into()))).collect();
            Curve::new(points, Interpolation::LogLinear).map_err(|cause| fault(&cause))
        };
        let mut source = CurveSource::default();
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
                curve::Read { curve: given, source } = curve::read(file, Interpolation::LogLinear, inputs)?;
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
        let (indices, names) =
            (indices(settings).map_err(|cause| fault(&cause))?, settings.indices.iter().map(|own| own.name.clone()));
        Ok(Self { model, curve, source, indices, names: names.collect(), fit })
    }

    /// The curve's, at years 0 to `years`.
    pub fn discounts(&self, years: usize) -> std::result::Result<Vec<f64>, Invalid> {
        (0..=years).map(|year| self.curve.discount(12 * year)).collect()
    }

    /// Each index's, by path and period, for 1 or 12 `steps` a year. The certainty-equivalent path comes last.
    pub fn returns(&self, years: usize, steps: usize) -> Result<Vec<Vec<Vec<f64>>>> {
        let fault = |cause: &dyn std::fmt::Display| Error::at("economy.hull_white", cause);
        if self.names.len() * self.model.paths * years * steps > MOST_RETURNS {
            return Err(fault(&format!("indices × paths × periods is at most {MOST_RETURNS}")));
        }
        let discounts = self.discounts(years).map_err(|cause| fault(&cause))?;
        Ok(if self.names.is_empty() { Vec::new() } else { self.indices.returns(&self.model, &discounts, steps) })
    }
}

fn indices(settings: &HullWhiteSettings) -> std::result::Result<Indices, String> {
    let (all, count) = (&settings.indices, settings.indices.len());
    let mut taken = Vec::from(["", "scenario", "year", "month", "rate", "weight"].map(String::from));
    for name in all.iter().map(|own| &own.name) {
        if taken.contains(&loose(name)) || count > 200 {
            return Err(format!("each of at most 200 indices needs a name that no other column has; rename {name:?}"));
        }
        taken.push(loose(name));
    }
    let among = |a: usize, b: usize| match &settings.correlation {
        None if count > 1 => Err("several indices need their correlation: one number, or a matrix".to_owned()),
        Some(Correlation::Matrix(rows)) if rows.len() == count && rows.iter().all(|row| row.len() == count) => {
            Ok(rows[a][b])
        }
        Some(Correlation::Matrix(_)) => Err(format!("correlation needs {count} rows of {count}")),
        Some(Correlation::All(all)) if a != b => Ok(*all),
        _ => Ok(1.0),
    };
    let mut matrix = Array2::eye(count + 1);
    for ((a, b), cell) in matrix.indexed_iter_mut().skip(1) {
        *cell = if a.min(b) == 0 { all[a.max(b) - 1].rate_correlation } else { among(a - 1, b - 1)? };
    }
    if matrix != matrix.t()
        || matrix.iter().any(|cell| cell.abs() > 1.0)
        || matrix.diag().iter().any(|&cell| cell != 1.0)
    {
        return Err("correlations are from -1 to 1, and their matrix is symmetric, with ones on its diagonal".into());
    }
    let all = all.iter().map(|own| Index { volatility: own.volatility.get(), dividend: own.dividend.get() });
    Indices::new(all.collect(), &matrix).map_err(|cause| cause.0)
}
