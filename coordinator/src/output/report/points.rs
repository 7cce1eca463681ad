//! The report on a set of points: what a validator needs to sign them off.

use super::chart::{Chart, Mark};
use super::evidence::Evidence;
use super::figures::standing;
use super::page::{Cell, Report};
use super::profiles;
use super::sections::{about, convergence};
use crate::grouping::Kind;
use crate::settings::Use;
use crate::validation::{ByCluster, Comparison};
use crate::{Result, text};

impl Evidence<'_> {
    pub fn report(&self) -> Result<Report> {
        let mut report = about("Model point validation", self.training.portfolio);
        let points = self.points.portfolio.rows();
        let each = text::counted(self.training.portfolio.rows().div_ceil(points), "row");
        report.card("Model points", text::count(points), format!("one for {each}, {}", self.origin));
        report.verdict_cards(self.verdict);
        report.verdict(self.verdict, ["Policies", "Points"]);
        report.scenarios(self.validation);
        self.errors(&mut report);
        self.cash_flows(&mut report);
        self.by_cluster(&mut report)?;
        profiles::distributions(&mut report, self.training, self.points)?;
        profiles::exit_paths(&mut report, self.training, self.points)?;
        if let Some([actual, estimate]) = &self.validation.base {
            convergence(&mut report, self.training.run, actual, Some(estimate));
        }
        let mut trials: Vec<(f64, f64)> = self.trials.iter().map(|trial| (trial.points as f64, trial.strain)).collect();
        trials.sort_by(|a, b| a.0.total_cmp(&b.0));
        let chart = Chart::new("Worst error of each trial", "Points", "Multiple of the tolerance").with(
            "",
            Mark::Dotted,
            trials,
        );
        report
            .section(
                "Number of points",
                "The search judged each trial on scenarios of its own, and aimed at half the tolerance.",
            )
            .chart(chart.logarithmic(true, true));
        self.article_35(&mut report);
        Ok(report)
    }

    fn cash_flows(&self, report: &mut Report) {
        let projected = self.validation.cash_flows.iter().map(|(year, own)| (*year as f64, own));
        let imported =
            self.validation.totals.iter().filter_map(|total| Some((Kind::imported_period(&total.metric)?, total)));
        let flows: Vec<(f64, &Comparison)> = projected.chain(imported).collect();
        // The first scenario, and the first that is held out.
        let held_out =
            flows.iter().find(|(_, own)| own.purpose == Use::Validate && own.scenario != flows[0].1.scenario);
        let section = report.section("Cash flows", "The undiscounted net cash flow of each period.");
        for (_, first) in flows.first().into_iter().chain(held_out) {
            let series = |figure: fn(&Comparison) -> f64| {
                flows
                    .iter()
                    .filter(|(_, own)| own.scenario == first.scenario)
                    .map(|(year, own)| (*year, figure(own)))
                    .collect::<Vec<_>>()
            };
            let title = format!("{} ({})", first.scenario, standing(first.purpose));
            section.chart(
                Chart::new(&title, "Period", "Net cash flow")
                    .with("policies", Mark::Line, series(|own| own.actual))
                    .with("points", Mark::Dots, series(|own| own.estimate)),
            );
            section.chart(Chart::new("Points less policies", "Period", "Difference").with(
                "",
                Mark::Bars,
                series(|own| own.estimate - own.actual),
            ));
        }
    }

    fn by_cluster(&self, report: &mut Report) -> Result<()> {
        let Some(clusters @ ByCluster { metric, pairs }) = &self.clusters else { return Ok(()) };
        let (points, r_squared) = (self.points, clusters.r_squared().map_or("undefined".into(), |r| format!("{r:.4}")));
        let ends = [f64::min, f64::max]
            .map(|end| pairs.iter().map(|pair| pair.0).reduce(end).unwrap_or(0.0))
            .map(|end| (end, end));
        let scatter = Chart::new(
            format!("By cluster, R² = {r_squared}"),
            &format!("{metric} from the members"),
            &format!("{metric} from the point"),
        )
        .with("", Mark::Faint, ends)
        .with("", Mark::Dots, pairs.iter().copied());
        let mut ratios: Vec<f64> = points.list.iter().map(|point| point.weight / point.members.max(1) as f64).collect();
        ratios.sort_by(f64::total_cmp);
        let spread =
            ratios.iter().enumerate().map(|(at, &ratio)| (100.0 * (at as f64 + 0.5) / ratios.len() as f64, ratio));
        let spread = Chart::new("Spread of the weights", "Share of points, %", "Weight per member")
            .with("", Mark::Line, spread)
            .logarithmic(false, true);
        let mut order: Vec<usize> = (0..pairs.len()).collect();
        order.sort_by(|&a, &b| (pairs[b].1 - pairs[b].0).abs().total_cmp(&(pairs[a].1 - pairs[a].0).abs()));
        let ids = points.portfolio.ids.take(&Vec::from_iter(0..pairs.len()))?;
        let rows = order.into_iter().take(10).map(|at| {
            let (point, (actual, estimate)) = (&points.list[at], pairs[at]);
            let about =
                [ids.text(at).into(), Cell::right(text::count(point.members as usize)), Cell::money(point.weight)];
            about.into_iter().chain([actual, estimate, estimate - actual].map(Cell::money)).collect()
        });
        let text = format!(
            "Each cluster's base {metric}, from its members and from its point. Calibrated weights trade some of this agreement for \
             that of the totals. A point that is smaller than its members has a weight above their number."
        );
        let header = ["Point", "Members", "Weight", "From members", "From point", "Difference"];
        report.section("Clusters", text).chart(scatter).chart(spread).table(
            "clusters",
            "The clusters that fit worst",
            &header,
            rows,
        );
        Ok(())
    }

    fn article_35(&self, report: &mut Report) {
        const RISKS_ALIKE: &str = "(a) Risks within a group do not differ significantly";
        const RISK: &str = "(b) Risk is not misrepresented";
        const EXPENSES: &str = "(b) Expenses are not misstated";
        const BEST_ESTIMATE: &str = "(c) The best estimate is about the same";
        const OPTIONS: &str = "(c) So are options and guarantees";
        let verdict = self.verdict;
        let errors = [
            (RISKS_ALIKE, "Worst segment", &verdict.worst_segment),
            (RISKS_ALIKE, "Worst challenged segment", &verdict.worst_challenge_segment),
            (RISK, "Worst held-out error", &verdict.worst_held_out),
            (RISK, "Worst challenge error", &verdict.worst_challenge),
            (RISK, "Life capital error", &verdict.life_capital),
            (RISK, "Health capital error", &verdict.health_capital),
            (EXPENSES, "Worst error of expenses, held out or under the challenge", &verdict.worst_expenses),
            (BEST_ESTIMATE, "Its worst error, held out or under the challenge", &verdict.worst_best_estimate),
            (OPTIONS, "Time value error", &verdict.worst_time_value),
            (OPTIONS, "Worst held-out path", &verdict.worst_path),
        ];
        let r_squared = self.clusters.as_ref().and_then(ByCluster::r_squared).map(|r| {
            vec![
                RISKS_ALIKE.into(),
                "R² of the clusters' values from their points".into(),
                Cell::right(format!("{r:.4}")),
            ]
        });
        let segments = vec![
            RISKS_ALIKE.into(),
            "Products and segments that never share a point".into(),
            Cell::right(text::count(self.training.portfolio.segments.len())),
        ];
        let errors = errors.into_iter().filter_map(|(condition, evidence, worst)| {
            Some(vec![condition.into(), evidence.into(), Cell::right(text::percent(worst.as_ref()?.error))])
        });
        let text = "Article 35 of Delegated Regulation (EU) 2015/35 sets three conditions on grouping, and no numeric tolerance. \
                    This is what the run measured on each. Whether it suffices is the validator's judgement.";
        report.section("Article 35", text).table(
            "article35",
            "",
            &["Condition", "Evidence", "Figure"],
            [segments].into_iter().chain(r_squared).chain(errors),
        );
    }
}
