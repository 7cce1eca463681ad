//! The `explain` command: one policy's projection, period by period.

use crate::inputs;
use crate::output::{RECORD, Record, text};
use crate::run::Run;
use crate::settings::unknown;
use crate::{Error, Job, Result};
use modelpoint_actuarial::{Metric, Period};
use modelpoint_tables::{Key, ReadOptions, Source, format_number};
use modelpoint_worker::storage::Location;

/// Which policy to explain, and under what.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Question {
    /// Its id.
    pub policy: String,
    /// A stress's name. The default is the base.
    pub scenario: Option<String>,
    /// A path's name. The default is the mean over all paths.
    pub path: Option<String>,
    /// Whether to give only the periods, as CSV with every digit.
    pub csv: bool,
}

/// The projection and, if `job.out` is not empty, the policy's model point in that folder.
pub fn explain(job: &Job, question: &Question) -> Result<String> {
    let run = Run::resolve(job)?;
    let (portfolio, id) = (run.read(&run.reader(), false, 0)?.portfolio, Key::parse(&question.policy));
    let row = portfolio
        .ids
        .iter()
        .position(|own| own == id)
        .ok_or_else(|| Error::Input(format!("there is no policy \"{id}\" in the portfolio")))?;
    let found = portfolio
        .shards
        .iter()
        .find_map(|placed| Some((&placed.shard, placed.rows.binary_search(&(row as u32)).ok()?)));
    let (shard, at) = found.expect("every row is in a shard");
    let point = if job.out.as_os_str().is_empty() || question.csv {
        String::new()
    } else {
        model_point(&job.out.as_path().into(), id)?
    };
    let (Some(model), Some(economy), Some(rates)) = (run.model(shard.product), run.economy(), &run.assumptions.rates)
    else {
        return if point.is_empty() {
            Err(Error::Input("imported results have no projection to explain; --out shows the policy's point".into()))
        } else {
            Ok(point)
        };
    };
    if !shard.policies.own_rates.is_empty() {
        return Err(Error::Input(format!(
            "\"{id}\" is a barycentre, whose exits are in its own columns; value --per-policy gives its present values"
        )));
    }
    let (scenarios, name) = (&run.assumptions.scenarios, question.scenario.as_deref().unwrap_or("base"));
    let scenario = scenarios.iter().find(|scenario| scenario.name == name);
    let stress = &scenario
        .ok_or_else(|| Error::Input(unknown("scenario", name, scenarios.iter().map(|own| own.name.as_str()))))?
        .stress;
    let mut chosen = run.paths();
    chosen.retain(|&path| question.path.as_ref().is_none_or(|name| *name == rates.path_name(path)));
    let (policy, shape) = (shard.policies.get(at), model.shape());
    let paths = economy
        .paths(&chosen, shape.years(policy.duration_mth, policy.policy_term), stress)
        .map_err(|cause| Error::at("--path", cause))?;

    let mut rows: Vec<Vec<(String, f64)>> = Vec::new();
    for path in 0..paths.count() {
        for (at, period) in model.explain(&policy, stress, &paths, path).iter().enumerate() {
            let figures = figures(period, policy.age_at_entry, shape.metrics);
            match rows.get_mut(at) {
                Some(means) => means
                    .iter_mut()
                    .zip(figures)
                    .for_each(|((_, mean), (_, figure))| *mean += (figure - *mean) / (path + 1) as f64),
                None => rows.push(figures),
            }
        }
    }
    let header: Vec<String> =
        rows.first().map_or(vec!["month".into()], |row| row.iter().map(|(name, _)| name.clone()).collect());
    let shown = |figure: f64| {
        if question.csv || figure.fract() == 0.0 {
            format_number(figure)
        } else {
            format!("{figure:.*}", if figure.abs() < 10.0 { 6 } else { 2 })
        }
    };
    let mut table: Vec<Vec<String>> = [header.clone()]
        .into_iter()
        .chain(rows.iter().map(|row| row.iter().map(|(_, figure)| shown(*figure)).collect()))
        .collect();
    if question.csv {
        return Ok(table.iter().map(|row| row.join(",")).collect::<Vec<_>>().join("\n"));
    }
    let total = |at: usize| {
        if header[at].starts_with("pv_") { shown(rows.iter().map(|row| row[at].1).sum()) } else { String::new() }
    };
    table.push(["total".into()].into_iter().chain((1..header.len()).map(total)).collect());
    let over = if paths.count() > 1 {
        format!(", as the mean over {} (--path picks one)", text::counted(paths.count(), "path"))
    } else {
        String::new()
    };
    let product = &run.assumptions.product_names[shard.product.unwrap_or(0) as usize];
    Ok(format!(
        "Policy {id} ({}), product {product}, under {name}{over}.\n{}{point}",
        portfolio.ids.place(row),
        text::table(&table)
    )
    .trim_end()
    .into())
}

fn figures(period: &Period, age_at_entry: i32, metrics: &[Metric]) -> Vec<(String, f64)> {
    let state = [
        ("month", period.month as f64),
        ("policy_year", period.policy_year.into()),
        ("age", (age_at_entry + period.policy_year).into()),
    ];
    let decrements = [("in_force", period.in_force), ("dying", period.deaths), ("lapsing", period.lapses)];
    let flows = period.flows.iter().map(|flow| (flow.metric.flow_name(), flow.amount));
    // A model lists the flows at a period's start before those at its end.
    let ends = [("discount_first_flow", period.flows.first()), ("discount_last_flow", period.flows.last())];
    let discounts = ends.map(|(name, flow)| (name, flow.map_or(1.0, |flow| flow.discount)));
    let values = metrics.iter().map(|&metric| (metric.name(), period.present_value(metric)));
    let all = state
        .into_iter()
        .chain(decrements)
        .chain(period.details.iter().copied())
        .chain(flows)
        .chain(discounts)
        .chain(values);
    all.map(|(name, figure)| (name.to_owned(), figure)).collect()
}

fn model_point(folder: &Location, id: Key) -> Result<String> {
    const LISTED: usize = 200;
    let record = Record::read(&folder.join(RECORD))?;
    let open = |name: &str| {
        Ok::<_, Error>(Source::from_bytes(
            &folder.join(name).to_string(),
            inputs::read(&folder.join(name), false)?,
            &ReadOptions::default(),
        )?)
    };
    let name = record
        .outputs
        .iter()
        .find(|file| file.path.starts_with("membership."))
        .ok_or_else(|| Error::at(folder, "this is no output of compress"))?;
    let membership = open(&name.path)?;
    let pairs = |keep: &(dyn Fn(Key, Key) -> bool + Sync)| {
        membership.read(|chunk| {
            chunk
                .keys(0)
                .iter()
                .zip(chunk.keys(1).iter())
                .filter(|&(own, point)| keep(own, point))
                .map(|pair| [pair.0.to_string(), pair.1.to_string()])
                .collect()
        })
    };
    let [_, point] =
        pairs(&|own, _| own == id)?.pop().ok_or_else(|| membership.error(format!("it has no policy \"{id}\"")))?;
    let members: Vec<String> =
        pairs(&|_, own| own == Key::parse(&point))?.into_iter().map(|[member, _]| member).collect();
    let points = open("model_points.csv")?;
    let (names, column) = (&points.origin().columns, points.require(&membership.origin().columns[0])?);
    let cells = points.read(|chunk| {
        let row = chunk.keys(column).iter().position(|own| own == Key::parse(&point));
        row.into_iter()
            .flat_map(|row| {
                names.iter().enumerate().map(move |(at, name)| vec![name.clone(), chunk.column(at).text(row)])
            })
            .collect()
    })?;
    let rest = if members.len() > LISTED { format!(", and the rest in {}", name.path) } else { String::new() };
    Ok(format!(
        "Its model point is {point}:\n{}That point has {}: {}{rest}.",
        text::table(&cells),
        text::counted(members.len(), "member"),
        members[..members.len().min(LISTED)].join(", ")
    ))
}
