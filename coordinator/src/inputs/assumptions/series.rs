//! The series that a model reads by name, by its own periods: columns of a scenario file, or generated indices.

use super::generator::Generator;
use super::path_weights;
use super::scenario_file::{self, Paths};
use super::stresses::Scenario;
use crate::inputs::files::Inputs;
use crate::settings::{EconomySettings, HullWhiteSettings, Layout, Settings, unknown};
use crate::{Error, Result};
use modelpoint_actuarial::Product;
use modelpoint_formula::{Conversion, Declared, ScenarioSeries, SeriesValues};
use modelpoint_tables::{Chunk, Source, loose};

pub(super) fn read(
    model: &Declared,
    place: &str,
    settings: Option<&EconomySettings>,
    inputs: &Inputs,
) -> Result<Vec<SeriesValues>> {
    let Some(first) = model.series.first() else { return Ok(Vec::new()) };
    if let Some(generator) = settings.and_then(|settings| settings.hull_white.as_ref()) {
        return model.series.iter().map(|series| awaited(series, generator, model, place)).collect();
    }
    let long = settings.filter(|settings| settings.layout.unwrap_or_default() == Layout::Long);
    let Some((settings, file)) = long.and_then(|settings| Some((settings, settings.scenarios.as_ref()?))) else {
        let needed = "[economy] scenarios must name a file with a row for each scenario and time, and that column";
        return Err(Error::at(place, format!("the model reads the scenario series {:?}, so {needed}", first.name)));
    };
    let source = scenario_file::open(file, inputs)?;
    settings.risk_neutral.iter().try_for_each(|name| source.require(name).map(drop))?;
    let weights = path_weights::read(settings, &scenario_file::names(file, settings, inputs)?, inputs)?;
    let read = |series: &ScenarioSeries| {
        let (values, name) =
            (one(&source, series, model.step.per_year(), settings, file.per(), &weights)?, &source.origin().name);
        let means = values.by_path.last().map_or(&[][..], Vec::as_slice);
        let mean = means.iter().sum::<f64>() / means.len().max(1) as f64;
        inputs.note(name, format!("the series {:?} has {} periods, and a mean of {mean:.6}", series.name, means.len()));
        if series.conversion == Conversion::Return && mean * model.step.per_year() as f64 > 0.5 {
            inputs.warnings.add(
                name,
                format!("{:?} is read as returns, and their mean is {mean:.2} a period; write 3% as 0.03", series.name),
            );
        }
        Ok(values)
    };
    model.series.iter().map(read).collect()
}

fn one(
    source: &Source,
    series: &ScenarioSeries,
    periods: usize,
    settings: &EconomySettings,
    per: f64,
    weights: &[f64],
) -> Result<SeriesValues> {
    let ScenarioSeries { name, conversion } = series;
    let column = source.require(name).map_err(|error| error.adding("The model declares it as a scenario series."))?;
    let paths = scenario_file::read_long(source, settings, column, |chunk: &Chunk| {
        let values: Vec<f64> = chunk.numbers(column).into_iter().map(|cell| cell / per).collect();
        let ruinous = (0..values.len()).filter(|&row| *conversion == Conversion::Return && values[row] < -1.0);
        ruinous.for_each(|row| chunk.fault(row, column, "is a return below -100%; write 3% as 0.03"));
        values
    })?;
    let steps = paths.steps_per_year(source, settings)?;
    if steps != periods && *conversion == Conversion::None {
        let advice = format!(
            "declare `scenario return {name}` if it compounds, or `scenario level {name}` if it holds until it changes"
        );
        return Err(source.error(format!("its step is not the model's; {advice}")).into());
    }
    let starts_late = paths.first_time == Some(1);
    let skipped = match conversion {
        Conversion::Level => 0,
        _ => paths.has_time_zero(source, settings, false)?.into(),
    };
    let Paths { values, .. } = paths;
    let first_period = if *conversion == Conversion::Level && starts_late { periods.div_ceil(steps) } else { 0 };
    let convert = |path: &Vec<f64>| -> Vec<f64> {
        let path = &path[skipped..];
        match conversion {
            _ if steps == periods => path.to_vec(),
            Conversion::Return if steps > periods => {
                path.chunks_exact(12).map(|months| months.iter().map(|own| 1.0 + own).product::<f64>() - 1.0).collect()
            }
            Conversion::Return => path.iter().flat_map(|&year| [libm::expm1(libm::log1p(year) / 12.0); 12]).collect(),
            _ if steps > periods => path.iter().skip(if starts_late { 11 } else { 0 }).step_by(12).copied().collect(),
            _ => path.iter().flat_map(|&year| [year; 12]).collect(),
        }
    };
    let mut by_path: Vec<Vec<f64>> = values.iter().map(convert).collect();
    let mean = |period: usize| {
        by_path.iter().enumerate().map(|(at, path)| weights.get(at).unwrap_or(&1.0) * path[period]).sum::<f64>()
            / by_path.len() as f64
    };
    let means: Vec<f64> = (0..by_path[0].len()).map(mean).collect();
    if means.iter().any(|mean| !mean.is_finite()) {
        return Err(source.error(format!("the values of {name:?} are too large to compute with")).into());
    }
    by_path.push(means);
    Ok(SeriesValues {
        first_period,
        by_path,
        earns_the_rate: settings.risk_neutral.iter().any(|own| loose(own) == loose(name)),
    })
}

/// What stands for a generated index until it is known how far the projection runs.
fn awaited(
    series: &ScenarioSeries,
    generator: &HullWhiteSettings,
    model: &Declared,
    place: &str,
) -> Result<SeriesValues> {
    let (name, indices) = (&series.name, generator.indices.iter().map(|index| index.name.as_str()));
    if indices.clone().all(|own| loose(own) != loose(name)) {
        let advice = format!(
            "add {{ name = {name:?}, volatility = ... }} to [economy.hull_white] indices, or name a file of scenarios"
        );
        return Err(Error::at(place, format!("the model reads the scenario series {name:?}; {advice}")));
    }
    if series.conversion == Conversion::Level {
        return Err(Error::at(place, format!("a generated index gives returns; declare `scenario return {name}`")));
    }
    Ok(SeriesValues { first_period: 0, by_path: vec![vec![0.0; 201 * model.step.per_year()]; 2], earns_the_rate: true })
}

/// The products, with the indices that they read over so many years.
pub(crate) fn with_generated<'a>(
    products: impl Iterator<Item = &'a Product>,
    generator: &Generator,
    years: usize,
) -> Result<Vec<Product>> {
    let mut by_step = std::collections::BTreeMap::new();
    let bind = |product: &Product| {
        let Some(formulas) = product.formulas().filter(|own| !own.series().is_empty()) else {
            return Ok(product.clone());
        };
        let steps = formulas.declared().step.per_year();
        if let std::collections::btree_map::Entry::Vacant(entry) = by_step.entry(steps) {
            entry.insert(generator.returns(years, steps)?);
        }
        let values = |series: &ScenarioSeries| {
            let at =
                generator.names.iter().position(|own| loose(own) == loose(&series.name)).expect("it was looked for");
            SeriesValues { first_period: 0, by_path: by_step[&steps][at].clone(), earns_the_rate: true }
        };
        let bound = formulas.with_series(formulas.declared().series.iter().map(values).collect());
        bound.map(Product::Formulas).map_err(|error| Error::Input(error.0))
    };
    products.map(bind).collect()
}

/// Refuses the name of a series that no model reads, since nothing would come of it.
pub(super) fn ensure_known(settings: &Settings, products: &[Product], scenarios: &[Scenario]) -> Result<()> {
    let declared = || products.iter().filter_map(Product::formulas).flat_map(|own| &own.declared().series);
    let fault =
        |place: String, name: &str| Error::at(place, unknown("series", name, declared().map(|own| own.name.as_str())));
    for (scenario, (name, change)) in
        scenarios.iter().flat_map(|own| own.stress.series.iter().map(move |series| (own, series)))
    {
        let place = format!("stress {:?}", scenario.name);
        let series = declared().find(|own| own.name == *name).ok_or_else(|| fault(place.clone(), name))?;
        if change.fall > 1.0 || change.fall != 0.0 && series.conversion == Conversion::Level {
            return Err(Error::at(place, "`fall` is a share of at most 1, and is for returns"));
        }
    }
    let mut neutral =
        settings.economy.iter().flat_map(|economy| &economy.risk_neutral).filter(|_| !products.is_empty());
    match neutral
        .find(|name| declared().any(|own| loose(&own.name) == loose(name) && own.conversion == Conversion::Level))
    {
        Some(name) => Err(Error::at("economy.risk_neutral", format!("it is for returns, and {name:?} is a level"))),
        None => Ok(()),
    }
}
