//! The files that `value` writes from its valuations.

use crate::Result;
use crate::assumptions::Rates;
use crate::output::{Folder, Rows, Value, text};
use crate::portfolio::Portfolio;
use crate::run::Run;
use crate::valuation::{Valuation, named};
use modelpoint_actuarial::Metric;

/// Takes a valuation for each scenario of the run, and gives the summary's table.
pub(super) fn write(run: &Run, portfolio: &Portfolio, valuations: &[Valuation], folder: &mut Folder) -> Result<String> {
    let names = run.assumptions.scenarios.iter().map(|scenario| scenario.name.as_str());
    let results = Results { run, metrics: run.metrics(), valuations: names.zip(valuations).collect() };
    folder.table("totals.csv", &results.totals().into())?;
    folder.table("cashflows.csv", &results.cash_flows().into())?;
    if let (Some(rates), Some(_)) = (&run.assumptions.rates, valuations[0].certainty_equivalent) {
        folder.table("monte_carlo.csv", &results.monte_carlo(rates).into())?;
        folder.table("paths.csv", &results.by_path(rates).into())?;
    }
    if !run.job.by.is_empty() || portfolio.segments.len() > 1 {
        folder.table("totals_by.csv", &results.by_group(portfolio).into())?;
    }
    Ok(results.headline())
}

struct Results<'a> {
    run: &'a Run<'a>,
    metrics: Vec<Metric>,
    valuations: Vec<(&'a str, &'a Valuation)>,
}

impl Results<'_> {
    fn totals(&self) -> Rows {
        let mut rows = Rows::new(["scenario", "metric", "value"]);
        for &(scenario, valuation) in &self.valuations {
            let mean = valuation.mean();
            named(&self.metrics).for_each(|(metric, at, sign)| rows.push((scenario, metric, sign * mean[at])));
        }
        rows
    }

    fn cash_flows(&self) -> Rows {
        let mut rows = Rows::new(["scenario", "year", "component", "value"]);
        for &(scenario, valuation) in &self.valuations {
            let flows = self.metrics.iter().filter(|metric| **metric <= Metric::NetCashFlow);
            let flows: Vec<_> = flows.map(|&metric| (metric.flow_name(), valuation.flows(metric))).collect();
            for year in 0..valuation.by_year.nrows() {
                flows.iter().for_each(|(component, flows)| rows.push((scenario, year + 1, *component, flows[year])));
            }
        }
        rows
    }

    fn monte_carlo(&self, rates: &Rates) -> Rows {
        let mut rows =
            Rows::new(["scenario", "metric", "mean", "standard_error", "certainty_equivalent", "time_value"]);
        for &(scenario, valuation) in &self.valuations {
            let (estimates, certain) =
                (valuation.estimates(rates.paired()), valuation.certainty_equivalent.unwrap_or_default());
            for (metric, at, sign) in named(&self.metrics) {
                let (mean, certain) = (sign * estimates[at].mean, sign * certain[at]);
                rows.push((scenario, metric, mean, estimates[at].standard_error, certain, mean - certain));
            }
        }
        rows
    }

    fn by_path(&self, rates: &Rates) -> Rows {
        let mut rows =
            Rows::new(["scenario", "path"].into_iter().chain(named(&self.metrics).map(|(metric, ..)| metric)));
        for &(scenario, valuation) in &self.valuations {
            for (path, values) in valuation.by_path.outer_iter().enumerate() {
                let values = named(&self.metrics).map(|(_, at, sign)| Value::from(sign * values[at]));
                rows.push(
                    [scenario.into(), rates.path_name(path as u32).into()]
                        .into_iter()
                        .chain(values)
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
                for (metric, at, sign) in
                    named(self.run.model(segment.key.product).map_or(&[], |model| model.shape().metrics))
                {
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
        let mut rows =
            vec![["scenario", "pv_net_cf", "bel", "standard error", "time value"].map(String::from).to_vec()];
        for &(scenario, valuation) in &self.valuations {
            let net = valuation.estimates(paired)[Metric::NetCashFlow as usize];
            let figures = [Some(net.mean), Some(-net.mean), net.standard_error, valuation.time_value()];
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
