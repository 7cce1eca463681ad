//! The model points in the formats that other systems load.

use super::folder::{Folder, LONGEST_CELL};
use crate::grouping::Points;
use crate::inputs::Portfolio;
use crate::run::Run;
use crate::settings::PointFormat;
use crate::{Error, Result};
use modelpoint_portfolio::PROPHET_NAMES;
use modelpoint_tables::{Chunk, Format, Frame, TableWriter, loose, to_prophet, to_xlsx};
use std::collections::BTreeMap;
use std::path::Path;

fn own_format(portfolio: &Portfolio) -> PointFormat {
    match portfolio.sources[0].origin().format {
        Format::Xlsx => PointFormat::Xlsx,
        Format::Parquet => PointFormat::Parquet,
        Format::Prophet => PointFormat::Prophet,
        _ => PointFormat::Csv,
    }
}

/// Whether the run file asks for a format, or else it is the portfolio's own.
fn is_wanted(run: &Run, portfolio: &Portfolio, format: PointFormat) -> bool {
    run.settings.compress.formats.as_ref().map_or(format == own_format(portfolio), |formats| formats.contains(&format))
}

/// Any row may become a point, so this fails before the work if one has a cell that a wanted format cannot hold.
pub(crate) fn ensure_writable(run: &Run, portfolio: &Portfolio) -> Result<()> {
    let is_foreign = |format| format != own_format(portfolio) && is_wanted(run, portfolio, format);
    let (to_workbook, to_prophet) = (is_foreign(PointFormat::Xlsx), is_foreign(PointFormat::Prophet));
    for (file, source) in portfolio.sources.iter().enumerate().filter(|_| to_workbook || to_prophet) {
        let columns = Vec::from_iter(0..source.origin().own_columns().len());
        let examine = |chunk: &Chunk| {
            for &column in &columns {
                let cells = chunk.column(column);
                let long = cells
                    .rows_with(|text| to_workbook && text.len() > LONGEST_CELL && text.chars().count() > LONGEST_CELL);
                long.into_iter().for_each(|row| {
                    chunk.fault(row, column, "is too long for a workbook; take xlsx out of [compress] formats")
                });
                let broken = cells.rows_with(|text| to_prophet && text.contains(['\n', '\u{1a}']));
                broken
                    .into_iter()
                    .for_each(|row| chunk.fault(row, column, "has a line break, which a Prophet file cannot hold"));
            }
        };
        portfolio.scan_for_faults(file, &columns, examine)?;
    }
    Ok(())
}

/// Writes the wanted formats.
pub(crate) fn write_formats(run: &Run, portfolio: &Portfolio, points: &Points, folder: &mut Folder) -> Result<()> {
    let (origin, own, wanted) =
        (portfolio.sources[0].origin(), own_format(portfolio), |format| is_wanted(run, portfolio, format));
    // A text file has no types, so those of its columns are inferred. A typed file keeps its own.
    let untyped = matches!(origin.format, Format::Csv | Format::Prophet);
    let typed = || points.frame.map(|_, column| if untyped { column.inferred(origin.decimal) } else { column.clone() });
    if wanted(PointFormat::Xlsx) {
        folder.bytes("model_points.xlsx", &to_xlsx(&[("model_points", typed())])?)?;
    }
    if wanted(PointFormat::Parquet) {
        // The user's own cells go back as they came, NaN included.
        let mut writer = TableWriter::parquet(Vec::new());
        writer.write(&typed())?;
        folder.bytes("model_points.parquet", &writer.finish()?)?;
    }
    if wanted(PointFormat::Prophet) {
        prophet(
            run,
            portfolio,
            points,
            &if own == PointFormat::Prophet { points.frame.clone() } else { typed() },
            folder,
        )?;
    }
    Ok(())
}

/// One file for each Prophet file of the portfolio, under its name, or else one for each product.
/// They have the user's columns and the policy count, and none of ours.
fn prophet(run: &Run, portfolio: &Portfolio, points: &Points, frame: &Frame, folder: &mut Folder) -> Result<()> {
    let mut files = BTreeMap::<String, (usize, Vec<u32>)>::new();
    for segment in &points.portfolio.segments {
        for place in points.portfolio.rows_of(segment) {
            let source = portfolio.file_of(points.list[place as usize].row);
            let origin = portfolio.sources[source].origin();
            let product = segment.key.product.map(|product| &run.assumptions.product_names[product as usize]);
            let product = product
                .or(run.settings.portfolio.product.as_ref().and(segment.key.labels.first()))
                .map_or("model_points", String::as_str);
            let name = match origin.format {
                Format::Prophet => {
                    Path::new(origin.name.trim_end_matches(".gz")).file_name().unwrap_or_default().display().to_string()
                }
                _ => product.replace(|c: char| !c.is_alphanumeric() && c != '-', "_") + ".rpt",
            };
            files.entry(name).or_insert((source, Vec::new())).1.push(place);
        }
    }
    for (name, (source, mut places)) in files {
        places.sort_unstable();
        let (origin, own) = (portfolio.sources[source].origin(), frame.take(&places));
        let mut file = Frame::default();
        if origin.format != Format::Prophet && own.columns().all(|(name, _)| loose(name) != "spcode") {
            file = file.with("SPCODE", vec![1_i64; places.len()]);
        }
        for (column_name, column) in own.columns().filter(|(name, _)| !points.added.iter().any(|added| added == name)) {
            let foreign = origin.format == Format::Prophet
                && !origin.own_columns().iter().any(|own| own.eq_ignore_ascii_case(column_name));
            let renamed = PROPHET_NAMES
                .iter()
                .find(|(ours, _)| *ours == column_name && *ours != "premium")
                .map(|(_, theirs)| *theirs);
            if !column.is_blank() && (!foreign || renamed.is_some()) || origin.format == Format::Prophet && !foreign {
                file = file.with(
                    &renamed.map_or_else(
                        || {
                            if origin.format == Format::Prophet {
                                column_name.into()
                            } else {
                                column_name.to_uppercase()
                            }
                        },
                        String::from,
                    ),
                    column.clone(),
                );
            }
        }
        folder.bytes(&name, &to_prophet(&file, origin).map_err(|cause| Error::at(&name, cause))?)?;
    }
    Ok(())
}
