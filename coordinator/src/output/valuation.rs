//! The files that `value` writes from its valuations.

use super::folder::Folder;
use super::report::{capital_label, long_end_remark, sampling_remark};
use super::rows::{Rows, Value};
use crate::inputs::{NET, PathUse, Placed, Portfolio, RISKS, Rates, ResultSet, Solvency2};
use crate::run::Run;
use crate::valuation::{Capital, Curves, RunOff, Valuation};
use crate::{Result, text};
use modelpoint_actuarial::Curve;
use modelpoint_actuarial::any_product::Role;
use modelpoint_reading::parts::{Content, Part};
use ndarray::ArrayView2;

/// Takes a valuation for each scenario of the run, and gives the summary's table.
pub(crate) fn write_valuations(
    run: &Run,
    portfolio: &Portfolio,
    valuations: &[Valuation],
    folder: &mut Folder,
) -> Result<String> {
    let names = run.assumptions.scenarios.iter().map(|scenario| scenario.name.as_str());
    let results = Results { run, named: run.metrics().named(), valuations: names.zip(valuations).collect() };
    folder.table("totals.csv", &results.totals().into())?;
    folder.table("cashflows.csv", &results.cash_flows().into())?;
    if let (Some(rates), Some(_)) = (&run.assumptions.rates, &valuations[0].certainty_equivalent) {
        folder.table("monte_carlo.csv", &results.monte_carlo(rates).into())?;
        folder.table("paths.csv", &results.by_path(rates).into())?;
    }
    if !run.job.by.is_empty() || portfolio.segments.len() > 1 {
        folder.table("totals_by.csv", &results.by_group(portfolio).into())?;
    }
    let remark = sampling_remark(run, &valuations[0]).map(|remark| remark + "\n");
    Ok(results.headline() + &remark.unwrap_or_default())
}

struct Results<'a> {
    run: &'a Run<'a>,
    named: Vec<(&'a str, usize, f64)>,
    valuations: Vec<(&'a str, &'a Valuation)>,
}

impl Results<'_> {
    fn totals(&self) -> Rows {
        let mut rows = Rows::new(["scenario", "metric", "value"]);
        for &(scenario, valuation) in &self.valuations {
            let mean = valuation.mean();
            self.named.iter().copied().for_each(|(metric, at, sign)| rows.push((scenario, metric, sign * mean[at])));
        }
        rows
    }

    fn cash_flows(&self) -> Rows {
        let mut rows = Rows::new(["scenario", "year", "component", "value"]);
        for &(scenario, valuation) in &self.valuations {
            let metrics = self.run.metrics();
            let flows = metrics.given().iter().filter(|&&at| metrics.role(at) != Role::Result);
            let flows: Vec<_> = flows.map(|&at| (&metrics.name(at)["pv_".len()..], valuation.flows(at))).collect();
            for year in 0..valuation.by_year.nrows() {
                flows.iter().for_each(|(component, flows)| rows.push((scenario, year + 1, *component, flows[year])));
            }
        }
        rows
    }

    fn monte_carlo(&self, rates: &Rates) -> Rows {
        let mut rows = Rows::new([
            "scenario",
            "metric",
            "mean",
            "standard_error",
            "certainty_equivalent",
            "time_value",
            "time_value_standard_error",
            "sampling_error",
        ]);
        for &(scenario, valuation) in &self.valuations {
            let estimates = valuation.estimates(rates.paired());
            let certain = valuation.certainty_equivalent.as_deref().unwrap_or_default();
            for (metric, at, sign) in self.named.iter().copied() {
                // Adding zero turns a negative zero into a plain one.
                let signed = |figure: f64| sign * figure + 0.0;
                let time_value = valuation.time_values[at];
                rows.push((
                    scenario,
                    metric,
                    sign * estimates[at].mean,
                    estimates[at].standard_error,
                    sign * certain[at],
                    signed(time_value.mean),
                    time_value.standard_error,
                    valuation.sampling_error(at).map(signed),
                ));
            }
        }
        rows
    }

    fn by_path(&self, rates: &Rates) -> Rows {
        let mut rows = Rows::new(
            ["scenario", "path"]
                .into_iter()
                .chain(self.named.iter().copied().map(|(metric, ..)| metric))
                .chain(rates.weights().first().map(|_| "weight")),
        );
        for &(scenario, valuation) in &self.valuations {
            for (path, values) in valuation.by_path.outer_iter().enumerate() {
                let values = self.named.iter().copied().map(|(_, at, sign)| Value::from(sign * values[at]));
                rows.push(
                    [scenario.into(), rates.path_name(path as u32).into()]
                        .into_iter()
                        .chain(values)
                        .chain(rates.weights().get(path).map(|weight| Value::from(weight / rates.count() as f64)))
                        .collect::<Vec<_>>(),
                );
            }
        }
        rows
    }

    fn by_group(&self, portfolio: &Portfolio) -> Rows {
        let product = self.run.settings.portfolio.product.as_ref();
        // Asking for the product column, which is always there, does not repeat it.
        let labels = product.into_iter().chain(&self.run.job.by).enumerate();
        let (places, columns): (Vec<usize>, Vec<&str>) =
            labels.filter(|&(at, name)| at == 0 || Some(name) != product).map(|(at, name)| (at, name.as_str())).unzip();
        let mut rows = Rows::new(columns.into_iter().chain(["scenario", "metric", "value", "standard_error"]));
        for (index, segment) in portfolio.segments.iter().enumerate() {
            for &(scenario, valuation) in &self.valuations {
                for (metric, at, sign) in self.run.metrics().named_of(segment.key.product) {
                    let estimate = valuation.by_segment[index][at];
                    let figures =
                        [scenario.into(), metric.into(), (sign * estimate.mean).into(), estimate.standard_error.into()];
                    rows.push(
                        places
                            .iter()
                            .map(|&place| Value::from(&segment.key.labels[place]))
                            .chain(figures)
                            .collect::<Vec<_>>(),
                    );
                }
            }
        }
        rows
    }

    fn headline(&self) -> String {
        let paired = self.run.assumptions.rates.as_ref().is_some_and(Rates::paired);
        let has_options = self.run.assumptions.path_uses.contains(&PathUse::Options);
        let mut rows =
            vec![["scenario", "pv_net_cf", "bel", "standard error", "time value"].map(String::from).to_vec()];
        for &(scenario, valuation) in &self.valuations {
            let net = valuation.estimates(paired)[NET];
            let time_value = valuation.time_value().filter(|_| has_options).map(|estimate| estimate.mean);
            let figures = [Some(net.mean), Some(-net.mean), net.standard_error, time_value];
            let mut row: Vec<String> = [scenario.to_owned()]
                .into_iter()
                .chain(figures.map(|figure| figure.map_or("-".into(), text::money)))
                .collect();
            if valuation.certainty_equivalent.is_none() {
                row.truncate(3);
                rows[0].truncate(3);
            }
            rows.push(row);
        }
        text::table(&rows)
    }
}

/// Writes the Solvency II figures and curves, and gives the summary's lines.
pub(crate) fn write_capital(
    solvency2: &Solvency2,
    capital: &Capital,
    curves: &Curves,
    folder: &mut Folder,
) -> Result<String> {
    let Capital { figures: capital, run_off } = capital;
    let mut figures = Rows::new(["metric", "value"]);
    capital.iter().for_each(|figure| figures.push((&figure.name, figure.value)));
    folder.table("solvency2.csv", &figures.into())?;
    let amended = ["rate_2027", "up_2027", "down_2027", "basic_2027"].into_iter().filter(|_| curves.amended.is_some());
    let mut rates = Rows::new(["term", "rate", "basic", "up", "down"].into_iter().chain(amended));
    for &(term, _) in curves.spot.points() {
        let at_term =
            |curve: &Curve| Value::from(curve.points().iter().find(|(own, _)| *own == term).map(|(_, rate)| *rate));
        let amended =
            curves.amended.iter().flat_map(|amended| [&amended.spot, &amended.up, &amended.down, &amended.basic]);
        let all = [&curves.spot, &curves.basic, &curves.up, &curves.down].into_iter().chain(amended);
        rates.push([Value::from(term as usize)].into_iter().chain(all.map(at_term)).collect::<Vec<_>>());
    }
    folder.table("solvency2_curves.csv", &rates.into())?;
    folder.table("solvency2_run_off.csv", &run_off_rows(solvency2, run_off).into())?;
    let shown =
        capital.iter().filter(|figure| ["life", "health", "underwriting", "risk_margin"].contains(&&*figure.name));
    let mut summary: String =
        shown.map(|figure| format!("{}: {}\n", capital_label(&figure.name), text::money(figure.value))).collect();
    summary.extend(long_end_remark(solvency2, curves).map(|remark| remark + "\n"));
    Ok(summary)
}

/// Each year's risks and capital, module by module.
fn run_off_rows(solvency2: &Solvency2, run_off: &RunOff) -> Rows {
    let mut header = vec!["year".to_owned()];
    for (module, _) in &solvency2.modules {
        header.extend(RISKS.into_iter().filter(|risk| module.has(risk)).map(|risk| module.figure(risk)));
        header.push(module.name().into());
    }
    header.extend(solvency2.has_health().then(|| "underwriting".into()));
    let mut rows = Rows::new(header);
    for (year, risks) in run_off.by_year.iter().enumerate() {
        let mut row = vec![year as f64];
        for &(module, _) in &solvency2.modules {
            let of_module = RISKS.into_iter().zip(risks.of(module)).filter(|(risk, _)| module.has(risk));
            row.extend(of_module.map(|(_, capital)| capital));
            row.push(solvency2.capital(risks, module));
        }
        row.extend(solvency2.has_health().then(|| solvency2.underwriting(risks)));
        rows.push(row.into_iter().map(Value::from).collect::<Vec<_>>());
    }
    rows
}

/// The totals of imported results.
pub(crate) fn write_result_totals(results: &[ResultSet], folder: &mut Folder) -> Result<()> {
    let mut totals = Rows::new(["scenario", "metric", "value"]);
    for set in results {
        set.metrics.iter().for_each(|metric| totals.push((&set.name, &metric.name, metric.sums()[0])));
    }
    folder.table("totals.csv", &totals.into())
}

/// One shard's part of the present values, from its (metric of its model, row) values.
pub(crate) fn present_values(
    run: &Run,
    portfolio: &Portfolio,
    scenario: &str,
    placed: &Placed,
    values: ArrayView2<f64>,
) -> Part {
    let own = run.metrics().of(placed.product);
    let column = |&metric: &usize| {
        let row = own.iter().position(|own| own.at == metric);
        (
            run.metrics().name(metric).into(),
            row.map_or_else(|| vec![0.0; placed.rows.len()], |row| values.row(row).to_vec()),
        )
    };
    let content =
        Content::Values { scenario: scenario.into(), columns: run.metrics().given().iter().map(column).collect() };
    let rows: Vec<usize> = placed.rows.iter().map(|row| row as usize).collect();
    Part::of_rows(&portfolio.ids, &portfolio.id_names, placed.position, &rows, content)
}
