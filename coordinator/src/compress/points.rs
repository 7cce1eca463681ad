//! The model points as a file, and read back from that file as a portfolio.

use super::Fitting;
use super::grouping::{Group, Point};
use crate::output::Folder;
use crate::portfolio::{Portfolio, Reader};
use crate::run::Run;
use crate::settings::PortfolioSettings;
use crate::{Error, Result};
use bytes::Bytes;
use modelpoint_tables::{Column, DecimalMark, Format, Frame, Source, TableWriter, loose};
use modelpoint_worker::storage::Location;
use std::path::Path;

const NAME: &str = "model_points.csv";

pub(super) struct Points {
    /// In the order of the file, which is that of the portfolio.
    pub list: Vec<Point>,
    /// The columns of the file.
    pub frame: Frame,
    /// The names of its `weight` and `members`.
    pub added: [String; 2],
    /// The content of the file.
    content: Bytes,
    /// What `value` makes of that content.
    pub portfolio: Portfolio,
}

impl Points {
    pub fn new(fitting: &Fitting, groups: &[Group]) -> Result<Self> {
        let Fitting { run, portfolio, .. } = fitting;
        let mut entries = Vec::new();
        for (group, segment) in groups.iter().zip(&portfolio.segments) {
            let product = segment.key.product.map(|product| &run.assumptions.products[product as usize]);
            for point in &group.points {
                let (placed, at) = portfolio.find(segment, point.row);
                let policies = if point.synthetic.is_some() { 1.0 } else { placed.shard.policies.count[at] };
                entries.push((point, point.weight * policies, product.zip(point.synthetic.as_ref())));
            }
        }
        entries.sort_by_key(|(point, ..)| point.row);
        let (list, counts): (Vec<Point>, Vec<f64>) =
            entries.iter().map(|&(point, count, _)| (point.clone(), count)).unzip();
        let mut frame = portfolio.rows_as_written(&list.iter().map(|point| point.row).collect::<Vec<_>>())?;
        let (source, conventions) = (&portfolio.sources[0], run.settings.conventions());
        let made: Vec<_> = entries.iter().filter_map(|(.., made)| *made).collect();
        if !made.is_empty() {
            frame.set(&portfolio.id_name, Column::of_texts((1..=made.len()).map(|number| format!("point_{number}"))));
        }
        for (name, column) in modelpoint_portfolio::columns(&made, source, &conventions, &portfolio.id_name)? {
            frame.set(&name, column);
        }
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
        let mut reader = Reader { attributes: &run.settings.compress.attributes, set_aside: false, ..run.reader() };
        reader.conventions.date_order = portfolio.date_order;
        let mut options = run.settings.portfolio.file().options().expecting(reader.expected());
        options.decimal = source.origin().decimal;
        let points = reader.read(vec![Source::from_bytes(NAME, content.clone(), &options)?])?;
        Ok(Self { list, frame, added: [weight, members], content, portfolio: points })
    }

    /// Reads a file of points that has the portfolio's columns.
    pub fn open(run: &Run, path: &Path) -> Result<Portfolio> {
        let reader = Reader { attributes: &run.settings.compress.attributes, set_aside: false, ..run.reader() };
        let path = Location::from(path).absolute().to_string();
        reader.read(
            reader.open_at(&PortfolioSettings { path, sheet: None, ..run.settings.portfolio.clone() }, &run.inputs)?,
        )
    }

    /// Points from such a file. For imported results each must be `real`: a policy of the portfolio,
    /// whose weight is then the ratio of the two policy counts.
    pub fn given(points: Portfolio, portfolio: &Portfolio, real: bool) -> Result<Self> {
        let counts = |portfolio: &Portfolio| {
            let mut counts = vec![0.0; portfolio.rows()];
            portfolio
                .shards
                .iter()
                .flat_map(|placed| placed.rows.iter().zip(&placed.shard.policies.count))
                .for_each(|(&row, &count)| counts[row as usize] = count);
            counts
        };
        let mut list = Vec::new();
        if real {
            let (rows, theirs): (foldhash::HashMap<_, u32>, _) =
                (portfolio.ids.iter().zip(0..).collect(), counts(portfolio));
            for (at, (id, count)) in points.ids.iter().zip(counts(&points)).enumerate() {
                let stranger = || {
                    Error::at(
                        points.ids.place(at),
                        format!("\"{id}\" is no policy of the portfolio, so it has no imported results"),
                    )
                };
                let row = *rows.get(&id).ok_or_else(stranger)?;
                list.push(Point::real(
                    row,
                    if theirs[row as usize] > 0.0 { count / theirs[row as usize] } else { 1.0 },
                    0,
                ));
            }
        }
        Ok(Self { list, frame: Frame::default(), added: Default::default(), content: Bytes::new(), portfolio: points })
    }

    /// The position in the file of the point that a row represents.
    pub fn place(&self, row: u32) -> u32 {
        self.list.partition_point(|point| point.row < row) as u32
    }

    /// Writes the points, and each policy's point.
    pub fn write(&self, portfolio: &Portfolio, groups: &[Group], folder: &mut Folder) -> Result<()> {
        const ROWS_AT_ONCE: usize = 1 << 17;
        folder.bytes(NAME, &self.content)?;
        let mut places = vec![0; portfolio.rows()];
        for (group, segment) in groups.iter().zip(&portfolio.segments) {
            let own: Vec<u32> = group.points.iter().map(|point| self.place(point.row)).collect();
            portfolio
                .rows_of(segment)
                .zip(&group.labels)
                .for_each(|(row, &label)| places[row as usize] = own[label as usize]);
        }
        // The portfolio's ids keep their type, which the points' file may not.
        let names = match self.list[0].synthetic {
            None => portfolio.ids.take(&self.list.iter().map(|point| point.row).collect::<Vec<_>>()),
            Some(_) => self.portfolio.ids.take(&(0..self.list.len() as u32).collect::<Vec<_>>()),
        };
        let parquet = portfolio.sources[0].origin().format == Format::Parquet;
        let mut stream = folder.stream(if parquet { "membership.parquet" } else { "membership.csv" })?;
        for (batch, places) in places.chunks(ROWS_AT_ONCE).enumerate() {
            let rows: Vec<u32> = (0..places.len()).map(|row| (batch * ROWS_AT_ONCE + row) as u32).collect();
            let frame = Frame::default().with(&portfolio.id_name, portfolio.ids.take(&rows));
            stream.append(&frame.clone().with(&unused_name(&frame, "model_point"), names.take(places)))?;
        }
        stream.finish()
    }
}

/// `name`, or `name_2` and so on if the user has a column of that name.
fn unused_name(frame: &Frame, name: &str) -> String {
    let mut names = (1..).map(|number| if number == 1 { name.to_owned() } else { format!("{name}_{number}") });
    names.find(|name| frame.columns().all(|(own, _)| loose(own) != loose(name))).expect("the names do not run out")
}
