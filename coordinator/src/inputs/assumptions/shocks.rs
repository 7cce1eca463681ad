//! The shocks of the life and the health module and of equities, and their correlations.

use crate::settings::{FileRef, unknown};
use modelpoint_actuarial::solvency2::{Parameters, SHOCKS};
use modelpoint_actuarial::{Amount, Growth, Share, Stress};
use modelpoint_formula::INCEPTION_TAGS;
use serde::Deserialize;
use std::collections::BTreeMap;

/// Those of a module, in the order of its correlations. The health module has the same correlations, and no catastrophe.
pub(crate) const RISKS: [&str; 7] =
    ["mortality", "longevity", "expense", "lapse", "catastrophe", "disability", "revision"];

/// An underwriting module of the standard formula.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Module {
    #[default]
    Life,
    /// Health insurance that is run like life insurance: articles 151 to 159.
    Health,
}

impl Module {
    pub const ALL: [Self; 2] = [Self::Life, Self::Health];

    /// That of its capital in the outputs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Life => "life",
            Self::Health => "health",
        }
    }

    /// What the outputs call one of its risks or shocks.
    pub fn figure(self, risk: &str) -> String {
        match self {
            Self::Life => risk.into(),
            Self::Health => format!("health_{risk}"),
        }
    }

    pub fn has(self, risk: &str) -> bool {
        self == Self::Life || risk != "catastrophe"
    }
}

/// A change to the assumptions whose cost adds up over policies.
pub(crate) struct Shock {
    pub name: &'static str,
    pub stress: Stress,
    /// Whether only the policies whose best estimate rises count.
    pub rises_only: bool,
}

/// The keys of `[solvency2]` that [`Parameters`] does not have.
#[derive(Deserialize)]
pub(super) struct Further {
    #[serde(default)]
    pub lapse_mass_by_product: BTreeMap<String, Share>,
    pub curve_up: Option<FileRef>,
    pub curve_down: Option<FileRef>,
    disability_first_year: Amount,
    disability: Amount,
    recovery: Share,
    revision: Amount,
    health_persistency: Share,
    health_revision: Amount,
    equity: Share,
    equity_type_2: Share,
    pub symmetric_adjustment: Growth,
    correlation_disability: [f64; 5],
    correlation_revision: [f64; 5],
    correlation_disability_revision: f64,
    pub correlation_life_health: f64,
    pub correlation_equity: f64,
    pub drivers: BTreeMap<String, Vec<String>>,
}

/// The factors of those of some tags that the models have.
fn on_tags(factors: &[(&str, f64)], tags: &[String]) -> BTreeMap<String, Amount> {
    let present = factors.iter().filter(|(tag, _)| tags.iter().any(|known| known == tag));
    present.map(|&(tag, factor)| (tag.to_owned(), factor.max(0.0).try_into().unwrap_or_default())).collect()
}

/// `None` if the models have none of the tags.
fn stress_on_tags(factors: &[(&str, f64)], tags: &[String]) -> Option<Stress> {
    let mut stress = Stress::BASE;
    stress.factors = on_tags(factors, tags);
    (!stress.factors.is_empty()).then_some(stress)
}

impl Further {
    pub fn fault(&self, products: &[String]) -> Option<String> {
        let single = [self.correlation_disability_revision, self.correlation_life_health, self.correlation_equity];
        let mut correlations = self.correlation_disability.iter().chain(&self.correlation_revision).chain(&single);
        if let Some(name) = self.lapse_mass_by_product.keys().find(|name| !products.contains(name)) {
            Some(unknown("product", name, products.iter().map(String::as_str)))
        } else if let Some(name) = self.drivers.keys().find(|name| !RISKS.contains(&name.as_str())) {
            Some(unknown("risk", name, RISKS.into_iter()))
        } else if self.symmetric_adjustment.get().abs() > 0.2 {
            Some("symmetric_adjustment is a decimal from -0.2 to 0.2, such as 0.0286".into())
        } else {
            correlations.any(|correlation| correlation.abs() > 1.0).then(|| "a correlation is from -1 to 1".into())
        }
    }

    /// All of a module but the mass lapse, which needs no projection. `tags` are those of its products' models.
    pub fn shocks(&self, module: Module, parameters: &Parameters, tags: &[String]) -> Vec<Shock> {
        let mut shocks = Vec::new();
        for (name, (stress, rises_only)) in SHOCKS.into_iter().zip(parameters.stresses()) {
            if module.has(name) {
                shocks.push(Shock { name, stress, rises_only });
            }
        }
        if let Some(stress) = self.disability(module, tags) {
            shocks.push(Shock { name: "disability", stress, rises_only: false });
        }
        let revision = if module == Module::Health { self.health_revision } else { self.revision };
        if let Some(stress) = stress_on_tags(&[("revision", 1.0 + revision.get())], tags) {
            shocks.push(Shock { name: "revision", stress, rises_only: false });
        }
        shocks
    }

    /// Article 139, or for health article 156.
    fn disability(&self, module: Module, tags: &[String]) -> Option<Stress> {
        let inceptions = |rise: Amount| INCEPTION_TAGS.map(|tag| (tag, 1.0 + rise.get()));
        let mut factors = inceptions(self.disability).to_vec();
        factors.push(("recovery", 1.0 - self.recovery.get()));
        let mut stress = stress_on_tags(&factors, tags)?;
        stress.first_year = on_tags(&inceptions(self.disability_first_year), tags);
        if module == Module::Health && stress.factors.contains_key("recovery") {
            stress.persistency_rise = Some(self.health_persistency);
        }
        Some(stress)
    }

    /// The fall of each type of equity that the models have.
    pub fn equity_falls(&self, tags: &[String]) -> Vec<Stress> {
        let types = [("equity", self.equity), ("equity_type_2", self.equity_type_2)];
        let fall = |(tag, share): (&str, Share)| {
            stress_on_tags(&[(tag, 1.0 - share.get() - self.symmetric_adjustment.get())], tags)
        };
        types.into_iter().filter_map(fall).collect()
    }

    /// Between two of [`RISKS`], by their positions.
    pub fn correlation(&self, parameters: &Parameters, later: usize, earlier: usize) -> f64 {
        match (later, earlier) {
            (..5, _) => parameters.correlation[later][earlier],
            _ if later == earlier => 1.0,
            (5, _) => self.correlation_disability[earlier],
            (_, 5) => self.correlation_disability_revision,
            _ => self.correlation_revision[earlier],
        }
    }
}
