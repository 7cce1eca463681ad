//! The report on a set of points: what a validator needs to sign them off.

use super::Fitting;
use super::points::Points;
use super::search::Trial;
use super::validation::{ByCluster, Comparison, Statistic, Validation, Verdict};
use crate::output::text;
use crate::report::valuation::{CAPITAL_SCOPE, about, capital_label, convergence};
use crate::report::{Cell, Chart, Mark, Report};
use crate::settings::Use;

pub(super) struct Evidence<'a> {
    pub fitting: &'a Fitting<'a>,
    pub points: &'a Points,
    pub validation: &'a Validation,
    pub verdict: &'a Verdict,
    /// How the points came about.
    pub origin: String,
    /// Known only where the members of each point are.
    pub clusters: Option<ByCluster>,
    pub trials: &'a [Trial],
}

const HEADER: [&str; 5] = ["Scenario", "Metric", "Policies", "Points", "Error"];

fn standing(purpose: Use) -> &'static str {
    if purpose == Use::Validate { "held out" } else { "fitted" }
}

/// An error on a total near zero is shown against the gross amounts, and marked.
fn figures(own: &Comparison) -> [Cell; 3] {
    let shown = match own.is_near_zero() {
        true => format!("{} of gross", text::percent((own.estimate - own.actual) / own.gross)),
        false => text::percent(own.error()),
    };
    [Cell::money(own.actual), Cell::money(own.estimate), Cell::figure(own.error(), shown)]
}

fn row(labels: &[&str], own: &Comparison) -> Vec<Cell> {
    labels.iter().map(Cell::from).chain(figures(own)).collect()
}

fn worst<'a>(comparisons: impl Iterator<Item = &'a Comparison>) -> Option<f64> {
    comparisons.map(Comparison::judged_error).reduce(f64::max)
}

impl Evidence<'_> {
    pub fn report(&self) -> Report {
        let mut report = about("Model point validation", self.fitting.portfolio);
        self.cards(&mut report);
        self.errors(&mut report);
        self.cash_flows(&mut report);
        self.by_cluster(&mut report);
        super::profiles::distributions(&mut report, self.fitting, self.points);
        super::profiles::exit_paths(&mut report, self.fitting, self.points);
        if let Some([actual, estimate]) = &self.validation.base {
            convergence(&mut report, self.fitting.run, actual, Some(estimate));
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
        report
    }

    fn cards(&self, report: &mut Report) {
        let (verdict, points) = (self.verdict, self.points.portfolio.rows());
        report.card(
            "Model points",
            text::count(points),
            format!(
                "one for {}, {}",
                text::counted(self.fitting.portfolio.rows().div_ceil(points), "row"),
                self.origin
            ),
        );
        match &verdict.worst_held_out {
            Some(worst) => drop(report.card("Worst held-out error", text::percent(worst.error), worst.place())),
            None => {
                report.card("Worst held-out error", "None measured".into(), "");
                report.warnings.push("No scenario was held out. Errors on fitted scenarios prove little.".into());
            }
        }
        match &verdict.tolerance {
            Some(tolerance) => {
                let missed = verdict
                    .tightest
                    .as_ref()
                    .filter(|_| !verdict.within_tolerance)
                    .map_or(String::new(), |worst| format!("; {worst}"));
                let figure = if verdict.within_tolerance { "Met" } else { "Not met" };
                report.card("Tolerance", figure.into(), format!("{tolerance}{missed}")).met =
                    Some(verdict.within_tolerance);
            }
            None => drop(report.card("Tolerance", "None set".into(), "")),
        }
    }

    fn errors(&self, report: &mut Report) {
        let validation = self.validation;
        let of_use = |purpose| {
            validation
                .totals
                .iter()
                .chain(&validation.attributes)
                .filter(move |own| own.purpose == purpose)
                .map(|own| row(&[&own.scenario, &own.metric], own))
        };
        let text = "Each total from the policies, beside the same from the points. Held-out scenarios had no say in the points, and are \
                    the test. Where a total is below 1% of the gross amounts that it balances, its error is shown against those.";
        report.section("Errors by scenario", text).table("validate", "Held out", &HEADER, of_use(Use::Validate)).table(
            "calibrate",
            "Fitted",
            &HEADER,
            of_use(Use::Calibrate),
        );

        let capital =
            validation.capital.iter().map(|own| row(&[capital_label(&own.metric), standing(own.purpose)], own));
        report.section("Solvency II", CAPITAL_SCOPE).table(
            "solvency2",
            "",
            &["Figure", "Standing", "Policies", "Points", "Error"],
            capital,
        );

        let segments =
            self.fitting.portfolio.segments.iter().filter(|_| !validation.segments.is_empty()).map(|segment| {
                let (name, points) =
                    (segment.name(), self.points.portfolio.segment(&segment.key).map_or(0, |(_, own)| own.rows));
                let own = |purpose| {
                    worst(
                        validation
                            .segments
                            .iter()
                            .filter(|(own, compared)| *own == name && compared.purpose == purpose)
                            .map(|(_, own)| own),
                    )
                };
                let errors = [Use::Validate, Use::Calibrate]
                    .map(|purpose| Cell::right(own(purpose).map_or("-".into(), text::percent)));
                [Cell::from(&name), Cell::right(text::count(segment.rows)), Cell::right(text::count(points))]
                    .into_iter()
                    .chain(errors)
                    .collect()
            });
        let text = "The worst error of any metric within each segment. The points aim at the totals first, so a small segment can be further off.";
        report.section("Errors by segment", text).table(
            "segments",
            "",
            &["Segment", "Rows", "Points", "Held out", "Fitted"],
            segments,
        );

        let paths = validation.paths.iter().filter(|row| row.comparison.metric == "bel").map(|own| {
            let statistic = match own.statistic {
                Statistic::HeldOutMean => "Mean over paths not fitted".into(),
                Statistic::WorstPath => format!("Worst-fitting path ({})", own.path),
                Statistic::HighestBel => format!("Costliest path ({})", own.path),
                Statistic::TimeValue => "Time value of options and guarantees".into(),
            };
            row(&[&own.comparison.scenario, &statistic, standing(own.comparison.purpose)], &own.comparison)
        });
        let header = ["Scenario", "Best estimate", "Standing", "Policies", "Points", "Error"];
        report
            .section("Errors by path", "The fit saw a few of the economy's paths. These figures test it on the others.")
            .table("paths", "", &header, paths);
    }

    fn cash_flows(&self, report: &mut Report) {
        let projected = self.validation.cash_flows.iter().map(|(year, own)| (*year as f64, own));
        let imported = self
            .validation
            .totals
            .iter()
            .filter_map(|own| Some((own.metric.rsplit([':', '_']).next()?.parse().ok()?, own)));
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

    fn by_cluster(&self, report: &mut Report) {
        let Some(clusters @ ByCluster { metric, pairs }) = &self.clusters else { return };
        let (points, r_squared) = (self.points, clusters.r_squared().map_or("undefined".into(), |r| format!("{r:.4}")));
        let ends = [f64::min, f64::max]
            .map(|end| pairs.iter().map(|pair| pair.0).reduce(end).unwrap_or(0.0))
            .map(|end| (end, end));
        let scatter = Chart::new(format!("By cluster, R² = {r_squared}"), "Members", "Point")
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
        let rows = order.into_iter().take(10).map(|at| {
            let (point, (actual, estimate)) = (&points.list[at], pairs[at]);
            let about = [
                points.portfolio.ids.get(at).to_string().into(),
                Cell::right(text::count(point.members as usize)),
                Cell::money(point.weight),
            ];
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
    }

    fn article_35(&self, report: &mut Report) {
        let validation = self.validation;
        let held_out =
            |test: &dyn Fn(&str) -> bool| worst(validation.judged(Use::Validate).filter(|own| test(&own.metric)));
        let within =
            |purpose| worst(validation.segments.iter().map(|(_, own)| own).filter(|own| own.purpose == purpose));
        let capital = worst(validation.capital.iter().filter(|own| own.metric == "life"));
        let errors = [
            (
                "(a) Risks within a group do not differ significantly",
                "Worst held-out error within a segment",
                within(Use::Validate),
            ),
            ("(b) Risk is not misrepresented", "Worst held-out error of any metric", held_out(&|_| true)),
            ("(b) Risk is not misrepresented", "Error of the life underwriting capital", capital),
            (
                "(b) Expenses are not misstated",
                "Worst held-out error of expenses",
                held_out(&|metric| metric.contains("expense")),
            ),
            (
                "(c) The best estimate is about the same",
                "Worst held-out error of the best estimate",
                held_out(&|metric| ["bel", "pv_net_cf"].contains(&metric)),
            ),
            (
                "(c) So are options and guarantees",
                "Worst error of their time value",
                self.verdict.worst_time_value.as_ref().map(|worst| worst.error),
            ),
            (
                "(c) So are options and guarantees",
                "Error on the worst held-out path",
                self.verdict.worst_path.as_ref().map(|worst| worst.error),
            ),
        ];
        let r_squared = self.clusters.as_ref().and_then(ByCluster::r_squared).map(|r| {
            vec![
                errors[0].0.into(),
                "R² of the clusters' values from their points".into(),
                Cell::right(format!("{r:.4}")),
            ]
        });
        let segments = vec![
            errors[0].0.into(),
            "Products and segments that never share a point".into(),
            Cell::right(text::count(self.fitting.portfolio.segments.len())),
        ];
        let errors = errors.into_iter().filter_map(|(condition, evidence, error)| {
            Some(vec![condition.into(), evidence.into(), Cell::right(text::percent(error?))])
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
