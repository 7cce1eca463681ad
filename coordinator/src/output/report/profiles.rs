//! The report's pictures of what the policies and the points are like.

use super::chart::{Chart, Mark};
use super::page::Report;
use super::sections::by_year;
use crate::Result;
use crate::grouping::{Points, TrainingSet};
use crate::inputs::{Placed, Portfolio};
use modelpoint_actuarial::{NO_TERM, Product};
use modelpoint_worker::Shard;

const BINS: usize = 12;

/// A large portfolio is drawn from about this many evenly spaced rows.
const ROWS: usize = 50_000;

/// Gives a row's figure, if it has one.
type Attribute<'a> = Box<dyn Fn(&Shard, usize) -> Option<f64> + 'a>;

/// Evenly spaced rows, in shards of their own.
fn sample(portfolio: &Portfolio) -> Result<Vec<Shard>> {
    let (step, mut before) = (portfolio.rows().div_ceil(ROWS), 0_usize);
    let mut picks = Vec::new();
    for placed in &portfolio.shards {
        let rows = (before.next_multiple_of(step) - before..placed.rows.len()).step_by(step);
        picks.push((placed, rows.map(|row| row as u32).collect()));
        before += placed.rows.len();
    }
    Placed::parts(&picks)
}

pub(super) fn distributions(report: &mut Report, training: &TrainingSet, points: &Points) -> Result<()> {
    let run = training.run;
    let reserve =
        |shard: &Shard, row: usize| Some(shard.policies.amounts[run.built_in(shard.product)?.shape().reserve][row]);
    let mut attributes: Vec<(&str, Attribute)> = vec![
        ("Age at entry", Box::new(|shard, row| Some((*shard.policies.age_at_entry.get(row)?).into()))),
        ("Years in force", Box::new(|shard, row| Some(shard.policies.duration_mth.get(row)?.div_euclid(12).into()))),
        (
            "Term",
            Box::new(|shard, row| {
                shard.policies.policy_term.get(row).filter(|&&term| i32::from(term) != NO_TERM).map(|&term| term.into())
            }),
        ),
        ("Sum assured, fund or surrender value", Box::new(reserve)),
    ];
    let models = run.assumptions.products.iter().filter(|product| product.formulas().is_some());
    for (_, name) in models.flat_map(Product::amounts) {
        let is_listed = run.settings.compress.attributes.iter().any(|listed| listed == name);
        if attributes.len() < 10 && !is_listed && attributes.iter().all(|(known, _)| *known != name) {
            let amount = move |shard: &Shard, row: usize| {
                let product = run.product(shard.product).filter(|product| product.formulas().is_some())?;
                product.amount(&shard.policies, row, product.amounts().into_iter().find(|(_, own)| *own == name)?.0)
            };
            attributes.push((name, Box::new(amount)));
        }
    }
    for (at, name) in run.settings.compress.attributes.iter().enumerate().take(8) {
        attributes.push((name, Box::new(move |shard, row| Some(shard.extras[at][row] / shard.policies.count[row]))));
    }
    let section = report.section("Attributes", "Shares of the policy count. The points are fitted to values and to the totals of listed attributes, not to these shapes.");
    let samples = [sample(training.portfolio)?, sample(&points.portfolio)?];
    for (name, attribute) in attributes {
        let figures = |shards: &[Shard]| {
            let rows = shards.iter().flat_map(|shard| (0..shard.policies.rows()).map(move |row| (shard, row)));
            rows.filter_map(|(shard, row)| Some((attribute(shard, row)?, shard.policies.count[row])))
                .filter(|(_, count)| *count > 0.0)
                .collect::<Vec<_>>()
        };
        let policies = figures(&samples[0]);
        let mut values: Vec<f64> = policies.iter().map(|(value, _)| *value).collect();
        let Some(low) = values.iter().copied().reduce(f64::min) else { continue };
        // The last bin takes the tail, which would else flatten the rest.
        let (tail, whole) = (values.len() * 99 / 100, values.iter().all(|value| value.fract() == 0.0));
        let span = *values.select_nth_unstable_by(tail, f64::total_cmp).1 - low;
        let width = if whole { ((span + 1.0) / BINS as f64).ceil() } else { span.max(1e-9) / BINS as f64 };
        let shares = |figures: &[(f64, f64)]| {
            let (mut bins, total) = (
                vec![0.0; ((span / width) as usize + 1).min(BINS)],
                figures.iter().map(|(_, count)| count).sum::<f64>(),
            );
            let last = bins.len() - 1;
            figures
                .iter()
                .for_each(|(value, count)| bins[(((value - low) / width) as usize).min(last)] += 100.0 * count / total);
            bins.into_iter()
                .enumerate()
                .map(|(bin, share)| (low + width * bin as f64 + (width - f64::from(u8::from(whole))) / 2.0, share))
        };
        section.chart(Chart::new(name, "", "%").with("policies", Mark::Bars, shares(&policies)).with(
            "points",
            Mark::Bars,
            shares(&figures(&samples[1])),
        ));
    }
    Ok(())
}

pub(super) fn exit_paths(report: &mut Report, training: &TrainingSet, points: &Points) -> Result<()> {
    const MOST_PATHS: usize = 80;
    let mut paths = Vec::new();
    for placed in &points.portfolio.shards {
        let product = placed.product.map(|product| &training.run.assumptions.products[product as usize]);
        let Some(Product::Savings(savings)) = product else { continue };
        let policies = &placed.load()?.policies;
        for (at, row) in placed.rows.iter().enumerate() {
            let own = points.list.get(row as usize).and_then(|point| point.synthetic.as_ref()?.exits.clone());
            paths.extend(own.or_else(|| policies.own_rates.is_empty().then(|| savings.exits(&policies.get(at)))));
        }
    }
    let drawn = paths.iter().step_by(paths.len().div_ceil(MOST_PATHS).max(1));
    let chart = drawn.fold(Chart::new("Exit probabilities", "Projection year", "% of policies"), |chart, exits| {
        chart.with(
            "",
            Mark::Faint,
            by_year(exits.probabilities().into_iter().take(exits.by_year.len()).map(|exit| 100.0 * exit)),
        )
    });
    report
        .section(
            "Exits by cluster",
            "The chance that each cluster's savings point ends in each year, without dynamic lapses.",
        )
        .chart(chart);
    Ok(())
}
