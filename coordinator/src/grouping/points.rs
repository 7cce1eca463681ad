//! The model points as a file, and read back from that file as a portfolio.

use super::choice::{Group, Point, class_of};
use super::training::TrainingSet;
use crate::inputs::{Imported, Placed, Portfolio, Reader, Spot};
use crate::run::Run;
use crate::settings::PortfolioSettings;
use crate::{Error, Result};
use bytes::Bytes;
use modelpoint_reading::files::{Draft, FromCount};
use modelpoint_reading::shards::Figure;
use modelpoint_tables::{Column, DecimalMark, Format, Frame, Key, Source, TableWriter, loose};
use modelpoint_worker::storage::Location;
use std::path::Path;

pub(crate) const POINTS_FILE: &str = "model_points.csv";

pub(crate) struct Points {
    /// In the order of the file, which is that of the portfolio.
    pub list: Vec<Point>,
    /// The columns of the file.
    pub frame: Frame,
    /// The names of its `weight` and `members`.
    pub added: [String; 2],
    /// The content of the file.
    pub content: Bytes,
    /// What `value` makes of that content.
    pub portfolio: Portfolio,
}

impl Points {
    pub fn new(training: &TrainingSet, groups: &[Group]) -> Result<Self> {
        let TrainingSet { run, portfolio, .. } = training;
        let mut entries = Vec::new();
        for (group, segment) in groups.iter().zip(&portfolio.segments) {
            let product = segment.key.product.map(|product| &run.assumptions.products[product as usize]);
            entries.extend(group.points.iter().map(|point| (point, product.zip(point.synthetic.as_ref()))));
        }
        entries.sort_by_key(|(point, _)| point.row);
        let list: Vec<Point> = entries.iter().map(|&(point, _)| point.clone()).collect();
        let rows: Vec<u32> = list.iter().map(|point| point.row).collect();
        let count = |(point, own): (&Point, f64)| point.weight * if point.synthetic.is_some() { 1.0 } else { own };
        let counts: Vec<f64> = list.iter().zip(portfolio.pick(&rows, portfolio.book.counts())?).map(count).collect();
        let mut frame = portfolio.rows_as_written(&rows)?;
        let (source, conventions) = (&portfolio.sources[0], run.settings.conventions());
        let made: Vec<_> = entries.iter().filter_map(|(_, made)| *made).collect();
        frame = with_plain_dates(frame, source);
        if !made.is_empty() {
            frame.set(
                &portfolio.id_names[0],
                Column::of_texts((1..=made.len()).map(|number| format!("point_{number}"))),
            );
        }
        for (name, column) in modelpoint_portfolio::columns(&made, source, &conventions, &portfolio.id_names[0])? {
            frame.set(&name, column);
        }
        write_classes(&mut frame, training, groups, &rows)?;
        let mut named = portfolio
            .sources
            .iter()
            .filter_map(|source| Some(&source.origin().columns[conventions.find(source, "policy_count").ok()??]));
        frame.set(named.next().map_or("policy_count", String::as_str), counts);
        let (weight, members) = (unused_name(&frame, "weight"), unused_name(&frame, "members"));
        frame.set(&weight, list.iter().map(|point| point.weight).collect::<Vec<_>>());
        frame.set(&members, list.iter().map(|point| point.members as i64).collect::<Vec<_>>());

        // The user's own cells stay as they are, so ours take their decimal mark.
        let mut writer = TableWriter::csv(Vec::new(), source.origin().decimal.unwrap_or(DecimalMark::Point));
        writer.write(&frame)?;
        let content = Bytes::from(writer.finish()?);
        let mut reader = reader(run);
        reader.conventions.date_order = portfolio.date_order;
        let mut options = run.settings.portfolio.options()?.expecting(reader.expected());
        (options.decimal, options.lines) = (source.origin().decimal, None);
        let file = Source::from_bytes(POINTS_FILE, content.clone(), &options)?;
        let mut points = reader.read_alone(vec![Draft::new(file, None)])?;
        points.shards = points.shards.into_iter().map(Placed::known_by_content).collect::<Result<_>>()?;
        Ok(Self { list, frame, added: [weight, members], content, portfolio: points })
    }

    /// Reads a file of points that has the portfolio's columns.
    pub fn open(run: &Run, path: &Path) -> Result<Portfolio> {
        let reader = reader(run);
        let path = Location::from(path).absolute().to_string();
        reader.read_alone(reader.open(
            &PortfolioSettings { path, sheet: None, lines: None, ..run.settings.portfolio.clone() },
            &run.inputs,
        )?)
    }

    /// Points from such a file. For imported results each must be `real`: a policy of the portfolio,
    /// whose weight is then the ratio of the two policy counts.
    pub fn given(points: Portfolio, portfolio: &Portfolio, real: bool) -> Result<Self> {
        let list = if real { as_policies(&points, portfolio)? } else { Vec::new() };
        Ok(Self { list, frame: Frame::default(), added: Default::default(), content: Bytes::new(), portfolio: points })
    }

    /// Says so if a column is derived from the policy count, which the points scale. The user's system must allow for that.
    pub fn note_on_count(&self, run: &Run) -> Result<Option<String>> {
        let overlay = run.settings.overlay(run.settings.conventions(), true);
        Ok(overlay.derived_from_count(&self.portfolio.sources[0])?.map(|FromCount { derived, count, weights }| {
            let unweighted = format!("{count} / {}", weights.join(" / "));
            format!(
                "The points scale {count}, from which {derived} is derived. Your own system must derive it from {unweighted}.\n"
            )
        }))
    }

    /// Where each one's row is in the portfolio.
    pub fn spots(&self, portfolio: &Portfolio) -> Vec<Spot> {
        portfolio.spots(&self.list.iter().map(|point| point.row).collect::<Vec<_>>())
    }

    /// What each adds to an imported metric, given their [`Self::spots`].
    pub fn weighted(&self, metric: &Imported, spots: &[Spot]) -> Result<Vec<f64>> {
        Ok(self.list.iter().zip(metric.values.pick(spots)?).map(|(point, value)| point.weight * value).collect())
    }

    /// The position in the file of the point that a row represents.
    pub fn place(&self, row: u32) -> u32 {
        self.list.partition_point(|point| point.row < row) as u32
    }
}

/// Gives each made-up point the class of its mortality table. `rows` has the portfolio's row for each of the frame's.
fn write_classes(frame: &mut Frame, training: &TrainingSet, groups: &[Group], rows: &[u32]) -> Result<()> {
    let TrainingSet { run, portfolio, .. } = training;
    let conventions = run.settings.conventions();
    for (group, segment) in groups.iter().zip(&portfolio.segments) {
        let Some(product) = segment.key.product.map(|product| product as usize) else { continue };
        let Some(classes) = &run.assumptions.extras[product].classes else { continue };
        let Some(first) = group.points.iter().find(|point| point.synthetic.is_some()) else { continue };
        let source = &portfolio.sources[portfolio.file_of(first.row)];
        let Some(column) = conventions.find(source, &classes.column)? else { continue };
        let is_it = |(name, _): &(&str, &Column)| name.eq_ignore_ascii_case(&source.origin().columns[column]);
        let Some((name, cells)) = frame.columns().find(is_it) else { continue };
        let name = name.to_owned();
        let mut texts: Vec<String> = (0..cells.rows()).map(|row| cells.text(row)).collect();
        let mortality = run.assumptions.products[product].model().mortality();
        for point in &group.points {
            let Some(synthetic) = &point.synthetic else { continue };
            let class = &classes.values[class_of(mortality, synthetic.policy.life_table)];
            texts[rows.partition_point(|&row| row < point.row)].clone_from(class);
        }
        frame.set(&name, Column::of_texts(texts));
    }
    Ok(())
}

fn reader<'a>(run: &'a Run) -> Reader<'a> {
    Reader { attributes: &run.settings.compress.attributes, set_aside: false, of_points: true, ..run.reader() }
}

fn as_policies(points: &Portfolio, portfolio: &Portfolio) -> Result<Vec<Point>> {
    let own = Vec::from_iter(0..points.rows() as u32);
    let named = points.ids.names(&Vec::from_iter(0..points.rows()))?;
    let found = portfolio.ids.find(&named.iter().map(|(_, id)| Key::parse(id)).collect::<Vec<_>>())?;
    let row = |(row, (place, id)): (Option<u32>, &(String, String))| {
        row.ok_or_else(|| {
            Error::at(place, format!("\"{id}\" is no policy of the portfolio, so it has no imported results"))
        })
    };
    let rows = found.into_iter().zip(&named).map(row).collect::<Result<Vec<u32>>>()?;
    let counts = points.pick(&own, Figure::COUNT)?.into_iter().zip(portfolio.pick(&rows, Figure::COUNT)?);
    let point = |(&row, (count, theirs)): (&u32, (f64, f64))| {
        Point::real(row, if theirs > 0.0 { count / theirs } else { 1.0 }, 0)
    };
    Ok(rows.iter().zip(counts).map(point).collect())
}

/// Days that count from 1904 because their workbook says so would count from 1900 in any other file.
fn with_plain_dates(mut frame: Frame, source: &Source) -> Frame {
    let origin = source.origin();
    let is_own = origin.format == Format::Xlsx && origin.calendar.origin() == Some(1904);
    for (column, _) in origin.doubts().into_iter().filter(|(_, doubts)| is_own && doubts.latest_count.is_some()) {
        let name = &origin.columns[column];
        let Some(cells) = frame.columns().find(|(own, _)| own == name).map(|(_, cells)| cells.clone()) else {
            continue;
        };
        let date = |text: String| {
            text.parse().ok().and_then(|count| origin.calendar.day(count)).map_or(text, |day| day.to_string())
        };
        frame.set(name, Column::of_texts((0..cells.rows()).map(|row| date(cells.text(row)))));
    }
    frame
}

/// `name`, or `name_2` and so on if the user has a column of that name.
pub(crate) fn unused_name(frame: &Frame, name: &str) -> String {
    let mut names = (1..).map(|number| if number == 1 { name.to_owned() } else { format!("{name}_{number}") });
    names.find(|name| frame.columns().all(|(own, _)| loose(own) != loose(name))).expect("the names do not run out")
}
