//! The comparisons within each group of `report_by`, and the control totals.

use super::comparison::{Comparison, Validation};
use super::reference::Reference;
use crate::Result;
use crate::grouping::{FeatureSet, Points, tally};
use crate::inputs::{Attribute, Groups, Placed, Portfolio};
use crate::settings::Use;
use crate::valuation::PathSet;
use modelpoint_reading::shards::Figure;
use modelpoint_tables::loose;
use ndarray::Array3;

/// Whether a column's name suggests an amount of money. No model says so where results are imported.
fn names_money(name: &str) -> bool {
    const PARTS: [&str; 11] =
        ["sum", "assured", "prem", "fund", "benefit", "annuity", "reserve", "value", "amount", "pension", "capital"];
    // These are also parts of other words.
    const WORDS: [&str; 6] = ["sa", "si", "av", "ape", "amt", "face"];
    let is_word = |word: &str| WORDS.iter().any(|known| word.eq_ignore_ascii_case(known));
    PARTS.iter().any(|part| loose(name).contains(part)) || name.split(|c: char| !c.is_alphabetic()).any(is_word)
}

impl Reference<'_> {
    /// Each group's figures under each scenario, (scenario, group, metric).
    pub(super) fn by_group(&self, portfolio: &Portfolio, groups: &Groups, paths: &PathSet) -> Result<Array3<f64>> {
        let metrics = self.training.run.metrics();
        let mut totals = Array3::zeros((self.scenarios.len(), groups.names.len(), metrics.width()));
        for segments in portfolio.products() {
            let (shards, given) = (portfolio.shards_of(segments), metrics.of(segments[0].key.product));
            let labels: Vec<u32> =
                shards.iter().flat_map(|placed| placed.rows.iter()).map(|row| groups.of_row[row as usize]).collect();
            for (scenario, mut totals) in self.scenarios.iter().zip(totals.outer_iter_mut()) {
                let mut features = FeatureSet::default();
                features.project(&paths.weigh_all(&scenario.stress), &paths.paths, given, 0);
                let sums = tally(self.training.pool, shards, &features.groups, &labels, groups.names.len())?;
                sums.indexed_iter().for_each(|((group, at), sum)| totals[[group, given[at].at]] += sum);
            }
        }
        Ok(totals)
    }

    /// It needs the totals' comparisons, whose standing it takes over.
    pub(super) fn compare_groups(&self, points: &Points, validation: &mut Validation) -> Result<()> {
        let (run, Some((groups, actual))) = (self.training.run, &self.groups) else { return Ok(()) };
        let own = points.portfolio.groups(&run.settings.compress.report_by, &run.settings.conventions())?;
        let (estimates, metrics) = (self.by_group(&points.portfolio, &own, self.estimated_on())?, run.metrics());
        let purpose = |name: &str| {
            validation.totals.iter().find(|total| total.scenario == name).map_or(Use::Validate, |total| total.purpose)
        };
        let mut compared = Vec::new();
        for (at, scenario) in self.scenarios.iter().enumerate() {
            for (group, name) in groups.names.iter().enumerate() {
                let (figures, theirs) =
                    (actual.slice(ndarray::s![at, group, ..]).to_vec(), own.names.iter().position(|own| own == name));
                compared.extend(metrics.named().into_iter().map(|(metric, index, sign)| {
                    let estimate = theirs.map_or(0.0, |theirs| sign * estimates[[at, theirs, index]]);
                    let figures = [sign * figures[index], estimate, metrics.gross_of(&figures, index)];
                    (name.clone(), Comparison::new(&scenario.name, purpose(&scenario.name), metric, figures))
                }));
            }
        }
        let (groups, portfolio) = (self.training.groups.expect("the run has groups"), self.training.portfolio);
        let spots = points.spots(portfolio);
        let metrics = || self.results.iter().flat_map(|set| set.metrics.iter().map(move |metric| (set, metric)));
        let figures: Vec<Figure> = metrics().map(|(_, metric)| metric.values.figure).collect();
        let labels = |placed: &Placed| placed.rows.iter().map(|row| groups.of_row[row as usize]).collect();
        let shards = if figures.is_empty() { &[] } else { &portfolio.shards[..] };
        for ((set, metric), sums) in metrics().zip(portfolio.sums_by(shards, &figures, groups.names.len(), labels)?) {
            let mut sums: Vec<[f64; 3]> = sums.into_iter().map(|[net, gross]| [net, 0.0, gross]).collect();
            for (point, value) in points.list.iter().zip(points.weighted(metric, &spots)?) {
                sums[groups.of_row[point.row as usize] as usize][1] += value;
            }
            let compare = |(name, figures): (&String, _)| {
                (name.clone(), Comparison::new(&set.name, purpose(&set.name), &metric.name, figures))
            };
            compared.extend(groups.names.iter().zip(sums).map(compare));
        }
        validation.groups = compared;
        Ok(())
    }

    /// The policy count and the amounts of each product, from the policies and from the points.
    pub fn control_totals(&self, points: &Points) -> Result<Vec<Comparison>> {
        let (run, portfolio) = (self.training.run, self.training.portfolio);
        let totals = |portfolio: &Portfolio| {
            let mut totals = Vec::new();
            for segments in portfolio.products() {
                let (product, shards) = (segments[0].key.product, portfolio.shards_of(segments));
                let name = product.map_or("all", |product| &run.assumptions.product_names[product as usize]);
                let counts = shards.iter().map(|placed| placed.policies).sum();
                totals.push((name.to_owned(), "policy_count".to_owned(), counts));
                let amounts =
                    run.product(product).map_or(Ok(Vec::new()), |product| portfolio.amounts(product, segments))?;
                totals.extend(amounts.into_iter().map(|(amount, total)| (name.to_owned(), amount.to_owned(), total)));
            }
            let is_money = |name: &str| {
                let is_one = run.assumptions.products.is_empty() && names_money(name);
                is_one && !self.training.results_in_portfolio.contains(name)
            };
            for column in portfolio.attributes(None, is_money) {
                let Attribute { name, values, is_code: false } = column? else { continue };
                totals.push(("all".into(), name, portfolio.sums(values.figure, Some(Figure::COUNT))?[0]));
            }
            Result::Ok(totals)
        };
        let estimates = totals(&points.portfolio)?;
        let compare = |(product, amount, actual): (String, String, f64)| {
            let estimate =
                estimates.iter().find(|own| (&own.0, &own.1) == (&product, &amount)).map_or(0.0, |own| own.2);
            Comparison::new(&product, Use::Validate, &amount, [actual, estimate, actual.abs()])
        };
        Ok(totals(portfolio)?.into_iter().map(compare).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::names_money;

    #[test]
    fn a_short_name_counts_only_as_a_word() {
        assert_eq!(["SA", "INIT_SA", "av 2", "FaceAmount", "Sum Assured"].map(names_money), [true; 5]);
        assert_eq!(["sales_channel", "business", "age_at_entry"].map(names_money), [false; 3]);
    }
}
