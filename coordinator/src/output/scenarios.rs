//! Generated paths, and the evidence that they are sound: the martingale test and the fit of the curve.

use super::folder::Folder;
use super::rows::Rows;
use crate::Result;
use crate::inputs::{Generator, Martingale, PathTable, Rates, as_given};
use crate::run::Run;
use crate::valuation::{PathSet, WEIGHTS_FILE};
use modelpoint_tables::{DecimalMark, Format, Frame, TableWriter};

/// Writes some paths, with every series and any weights, in the form that `[economy] scenarios` reads.
pub(crate) fn write_scenarios(table: &PathTable, paths: &PathSet, skipped: usize, folder: &mut Folder) -> Result<()> {
    const PATHS_AT_ONCE: usize = 200;
    let of_rates = table.rates.as_ref().map_or(0, |rates| rates.ncols() * table.steps);
    let times = table.series.first().map_or(of_rates, |series| series.values[0].len());
    let (mut stream, shares) = (folder.stream("scenarios.csv")?, paths.shares());
    for (at, own) in paths.paths.chunks(PATHS_AT_ONCE).enumerate() {
        let cells = || own.iter().flat_map(|&path| (0..times).map(move |time| (path as usize, time)));
        let numbers: Vec<i64> = cells().map(|(_, time)| time as i64 + i64::from(table.first_time)).collect();
        let mut frame = Frame::default().with_texts("scenario", cells().map(|(path, _)| &table.names[path]));
        frame = frame.with(if table.steps == 1 { "year" } else { "month" }, numbers);
        if let Some(rates) = &table.rates {
            let year = |time: usize| (time.saturating_sub(skipped) / table.steps).min(rates.ncols() - 1);
            frame = frame.with("rate", cells().map(|(path, time)| rates[[path, year(time)]]).collect::<Vec<_>>());
        }
        for series in &table.series {
            frame = frame.with(&series.name, cells().map(|(path, time)| series.values[path][time]).collect::<Vec<_>>());
        }
        if paths.is_weighted() {
            let own =
                shares[at * PATHS_AT_ONCE..][..own.len()].iter().flat_map(|&share| std::iter::repeat_n(share, times));
            frame = frame.with("weight", own.collect::<Vec<_>>());
        }
        stream.append(&frame)?;
    }
    stream.finish()
}

/// Writes the paths that were kept: as we read them, as they came, and their weights alone.
pub(crate) fn write_kept(run: &Run, table: &PathTable, kept: &PathSet, folder: &mut Folder) -> Result<()> {
    let settings = run.settings.economy.as_ref().expect("paths come from an economy");
    write_scenarios(table, kept, table.skipped(settings), folder)?;
    let named: Vec<(String, f64)> =
        kept.paths.iter().map(|&path| table.names[path as usize].clone()).zip(kept.shares()).collect();
    folder.table(
        WEIGHTS_FILE,
        &Frame::default().with_texts("scenario", named.iter().map(|own| &own.0)).with("weight", kept.shares()),
    )?;
    let Some((frame, origin)) = as_given(settings, &named, &run.inputs)? else { return Ok(()) };
    let (name, mut writer) = match origin.format {
        Format::Parquet => ("scenarios_as_given.parquet", TableWriter::parquet(Vec::new())),
        _ => ("scenarios_as_given.csv", TableWriter::csv(Vec::new(), origin.decimal.unwrap_or(DecimalMark::Point))),
    };
    writer.write(&frame)?;
    let content = writer.finish()?;
    let header = content.iter().position(|&byte| byte == b'\n').filter(|_| origin.headerless).map_or(0, |end| end + 1);
    folder.bytes(name, &content[header..])
}

/// For generated paths, writes the martingale test and any fit of the curve, and sums them up.
pub(crate) fn write_martingale(run: &Run, folder: &mut Folder) -> Result<String> {
    let (Some(rates @ Rates::Generated(generator)), Some(outlook)) = (&run.assumptions.rates, run.economy()) else {
        return Ok(String::new());
    };
    let (of_indices, test): (Vec<_>, Vec<_>) =
        rates.martingale_test(outlook.rates)?.into_iter().partition(|own| own.index.is_some());
    let mut rows = Rows::new(["year", "curve", "mean", "standard_error", "deviation"]);
    test.iter().for_each(|own| {
        rows.push((own.year, own.curve, own.estimate.mean, own.estimate.standard_error, own.deviation()))
    });
    folder.table("martingale.csv", &rows.into())?;
    let mut summary = write_fit(generator, folder)?;
    if let Some(worst) = test.iter().filter(|own| own.deviation().is_some()).max_by(Martingale::by_deviation) {
        let (deviation, year) = (worst.size(), worst.year);
        summary += &format!(
            "Martingale test: the mean discount factor is at most {deviation:.1} standard errors from the curve (year {year}).\n"
        );
    }
    let Some(worst) = of_indices.iter().max_by(Martingale::by_deviation) else { return Ok(summary) };
    let mut rows = Rows::new(["index", "year", "expected", "mean", "standard_error", "deviation"]);
    for own @ Martingale { index, year, curve, estimate } in &of_indices {
        rows.push((
            index.clone().unwrap_or_default(),
            *year,
            *curve,
            estimate.mean,
            estimate.standard_error,
            own.deviation(),
        ));
    }
    folder.table("martingale_indices.csv", &rows.into())?;
    let (deviation, name, year) = (worst.size(), worst.index.as_deref().unwrap_or_default(), worst.year);
    Ok(summary
        + &format!(
            "Each discounted index is at most {deviation:.1} standard errors from its start ({name}, year {year}).\n"
        ))
}

fn write_fit(generator: &Generator, folder: &mut Folder) -> Result<String> {
    let Some((svensson, given)) = &generator.fit else { return Ok(String::new()) };
    let (mut rows, mut worst) = (Rows::new(["term", "given", "fitted"]), 0.0_f64);
    for &(term, rate) in given.points().iter().filter(|(term, _)| *term > 0) {
        rows.push((term as usize, rate, svensson.spot(term.into())));
        worst = worst.max((svensson.spot(term.into()) - rate).abs());
    }
    folder.table("svensson.csv", &rows.into())?;
    Ok(format!(
        "Nelson-Siegel-Svensson fit: beta {}, gamma {}, at most {:.1} basis points from the curve.\n",
        svensson.beta.map(|beta| format!("{beta:.5}")).join(", "),
        svensson.gamma.map(|gamma| format!("{gamma:.4}")).join(", "),
        worst * 1e4
    ))
}
