//! Finds what no comparison tested.

use super::coverage::{Coverage, Names, NeverTested, PathCounts};
use super::reference::Reference;
use crate::inputs::{Segment, stressed_tags};
use crate::valuation::Valuation;
use modelpoint_actuarial::Stress;
use modelpoint_actuarial::any_product::{Reshaping, Role};
use serde_json::Value;

/// Each key of the built-in models that a stress reaches, with the tag that formulas have for it.
const BUILT_IN_TAGS: [(&str, &str); 8] = [
    ("mortality", "mortality"),
    ("mortality_experience", "mortality"),
    ("lapse", "lapse"),
    ("initial_expense", "expenses"),
    ("initial_expense_rate", "expenses"),
    ("renewal_expense", "expenses"),
    ("renewal_expense_rate", "expenses"),
    ("inflation", "inflation"),
];

/// Their keys that say what the product is, and are no assumptions.
const BUILT_IN_FORM: [&str; 5] = ["model", "module", "premium_mode", "death_benefit", "horizon"];

/// The tags that a stress acts on, of the standard ones and the run's `further` ones.
fn varied_tags<'a>(stress: &Stress, further: &'a [String]) -> Vec<&'a str> {
    use Reshaping::{LapseSpikes, MortalityBands, MortalitySlope, Reversal, TagBands};
    let mut tags = stressed_tags(stress);
    if matches!(stress.reshaping, Some(MortalitySlope | MortalityBands | Reversal)) {
        tags.push("mortality");
    }
    if matches!(stress.reshaping, Some(LapseSpikes | Reversal)) {
        tags.push("lapse");
    }
    let is_varied = |tag: &&str| stress.reshaping == Some(TagBands) || stress.factors.contains_key(*tag);
    tags.extend(further.iter().map(String::as_str).filter(is_varied));
    tags
}

fn moves_the_curve(stress: &Stress) -> bool {
    let twists = matches!(stress.reshaping, Some(Reshaping::CurveTwist | Reshaping::Reversal));
    twists || stress.moves_rates() || stress.shocked_curve.is_some()
}

/// Whether a built-in model's key is left out, or is zero as it then would be.
fn is_idle(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().all(is_idle),
        Value::Object(parts) => parts.values().all(is_idle),
        _ => value.is_null() || value.as_f64() == Some(0.0),
    }
}

impl Reference<'_> {
    pub fn coverage(&self) -> Coverage {
        let run = self.training.run;
        let mut never_tested = NeverTested { dropped_challenges: self.challenge.dropped.clone(), ..Default::default() };
        let stresses = self.compared_stresses();
        let tags: Vec<&str> = stresses.iter().flat_map(|stress| varied_tags(stress, &run.assumptions.tags)).collect();
        for segments in self.projected.products() {
            let Some(product) = segments[0].key.product else { continue };
            let name = &run.assumptions.product_names[product as usize];
            let [not_varied, partly_varied] = self.inputs_left_alone(product, &tags, &stresses);
            never_tested.not_varied.extend(Names::new(name, not_varied));
            never_tested.partly_varied.extend(Names::new(name, partly_varied));
            never_tested.always_zero.extend(Names::new(name, self.zero_figures(segments)));
        }
        if !self.scenarios.is_empty() && !self.varies_rates(&stresses) {
            never_tested.not_varied.extend(Names::new("the economy", vec!["interest rates".into()]));
        }
        never_tested.always_zero.extend(Names::new("the imported results", self.zero_columns()));
        let challenge = if self.challenge.scenarios.is_empty() { 0 } else { self.challenge.paths.paths.len() };
        let paths = PathCounts { all: run.paths().len(), totals: self.paths.paths.len(), challenge };
        Coverage { never_tested, paths: run.is_stochastic().then_some(paths) }
    }

    fn varies_rates(&self, stresses: &[&Stress]) -> bool {
        let run = self.training.run;
        let has_rate_paths = run.economy().is_some_and(|economy| economy.rates.certainty_equivalent().is_some());
        let are_shocked = run.assumptions.solvency2.is_some() || stresses.iter().any(|stress| moves_the_curve(stress));
        are_shocked || has_rate_paths && run.is_stochastic()
    }

    /// Every stress under which the points were set beside the policies.
    fn compared_stresses(&self) -> Vec<&Stress> {
        let challenges = self.challenge.scenarios.iter().map(|(scenario, _)| scenario);
        let mut stresses: Vec<&Stress> =
            self.scenarios.iter().chain(challenges).map(|scenario| &scenario.stress).collect();
        if let Some(solvency2) = &self.training.run.assumptions.solvency2 {
            stresses.extend(solvency2.shocks().map(|shock| &shock.stress).chain(&solvency2.equity_falls));
        }
        stresses
    }

    /// A product's tables, assumptions and series that nothing varied, and those that the `tags` reach only in part.
    fn inputs_left_alone(&self, product: u32, tags: &[&str], stresses: &[&Stress]) -> [Vec<String>; 2] {
        let run = self.training.run;
        let replaced = &run.assumptions.extras[product as usize].replaced_keys;
        let mut not_varied = Vec::new();
        let mut partly_varied = Vec::new();
        let Some(model) = run.assumptions.products[product as usize].formulas() else {
            let keys = run.settings.products[&run.assumptions.product_names[product as usize]].as_object();
            for (key, value) in keys.into_iter().flatten() {
                let is_stressed = BUILT_IN_TAGS.iter().any(|(known, tag)| known == key && tags.contains(tag));
                if !is_stressed && !replaced.contains(key) && !BUILT_IN_FORM.contains(&key.as_str()) && !is_idle(value)
                {
                    not_varied.push(key.clone());
                }
            }
            return [not_varied, partly_varied];
        };
        for (name, uses) in model.uses_of_inputs(tags).into_iter().filter(|(name, _)| !replaced.contains(*name)) {
            if !uses.under_a_tag {
                not_varied.push(name.to_owned());
            } else if uses.beyond_the_tags {
                partly_varied.push(name.to_owned());
            }
        }
        if !run.is_stochastic() || run.only_path(Some(product)).is_some() {
            let series = model.declared().series.iter().map(|series| &series.name);
            let is_moved = |name: &&String| stresses.iter().any(|stress| stress.series.contains_key(*name));
            not_varied.extend(series.filter(|name| !is_moved(name)).cloned());
        }
        [not_varied, partly_varied]
    }

    /// The figures of one product that were zero for the policies in every scenario.
    fn zero_figures(&self, segments: &[Segment]) -> Vec<String> {
        let metrics = self.training.run.metrics();
        let places = segments.iter().filter_map(|segment| self.projected.segment(&segment.key));
        let places: Vec<usize> = places.map(|(place, _)| place).collect();
        let challenges = self.challenge.scenarios.iter().map(|(_, valuation)| valuation);
        let valuations: Vec<&Valuation> = self.valuations.iter().chain(challenges).collect();
        let is_zero = |metric: usize| {
            valuations
                .iter()
                .all(|valuation| places.iter().all(|&place| valuation.by_segment[place][metric].mean == 0.0))
        };
        let figures = metrics.of(segments[0].key.product).iter().filter(|figure| figure.role != Role::Net);
        figures.filter(|figure| is_zero(figure.at)).map(|figure| metrics.name(figure.at).to_owned()).collect()
    }

    /// The imported metrics that are zero for every policy in each set that has them.
    fn zero_columns(&self) -> Vec<String> {
        let columns = || self.results.iter().flat_map(|set| &set.metrics);
        let mut names: Vec<String> = Vec::new();
        for zero in columns().filter(|column| column.sums()[1] == 0.0) {
            let has_values = columns().any(|column| column.name == zero.name && column.sums()[1] != 0.0);
            if !has_values && !names.contains(&zero.name) {
                names.push(zero.name.clone());
            }
        }
        names
    }
}
