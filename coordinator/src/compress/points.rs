//! The model points as a file, and read back from that file as a portfolio.

use super::Fitting;
use super::grouping::{Group, Membership, Point};
use crate::Result;
use crate::output::Folder;
use crate::pool::malformed;
use crate::portfolio::{Portfolio, Reader};
use bytes::Bytes;
use modelpoint_proto::{Label, reply, task};
use modelpoint_tables::{DecimalMark, Format, Frame, Source, TableWriter, loose};

const NAME: &str = "model_points.csv";

pub(super) struct Points {
    /// In the order of the file, which is that of the portfolio.
    pub list: Vec<Point>,
    /// The content of the file.
    content: Bytes,
    /// What `value` makes of that content.
    pub portfolio: Portfolio,
}

impl Points {
    pub fn new(fitting: &Fitting, groups: &[Group]) -> Result<Self> {
        let Fitting { run, portfolio, .. } = fitting;
        let mut list: Vec<(Point, f64)> = Vec::new();
        for (group, segment) in groups.iter().zip(&portfolio.segments) {
            for point in &group.points {
                let (placed, at) = portfolio.find(segment, point.row);
                list.push((point.clone(), point.weight * placed.shard.policies.count[at]));
            }
        }
        list.sort_by_key(|(point, _)| point.row);
        let (list, counts): (Vec<Point>, Vec<f64>) = list.into_iter().unzip();
        let mut frame = portfolio.rows_as_written(&list.iter().map(|point| point.row).collect::<Vec<_>>())?;
        let (source, conventions) = (&portfolio.sources[0], run.settings.conventions());
        let count = conventions.find(source, "policy_count")?;
        frame.set(count.map_or("policy_count", |column| &source.origin().columns[column]), counts);
        let (weight, members) = (unused_name(&frame, "weight"), unused_name(&frame, "members"));
        frame.set(&weight, list.iter().map(|point| point.weight).collect::<Vec<_>>());
        frame.set(&members, list.iter().map(|point| point.members as i64).collect::<Vec<_>>());

        // The user's own cells stay as they are, so ours take their decimal mark.
        let mut writer = TableWriter::csv(Vec::new(), source.origin().decimal.unwrap_or(DecimalMark::Point));
        writer.write(&frame)?;
        let content = Bytes::from(writer.finish()?);
        let mut reader = Reader { attributes: &run.settings.compress.attributes, ..run.reader() };
        reader.conventions.date_order = portfolio.date_order;
        let mut options = run.settings.portfolio.file().options().expecting(reader.expected());
        options.decimal = source.origin().decimal;
        let points = reader.read(vec![Source::from_bytes(NAME, content.clone(), &options)?])?;
        Ok(Self { list, content, portfolio: points })
    }

    /// Writes the points, and each policy's point.
    pub fn write(&self, fitting: &Fitting, groups: &[Group], folder: &mut Folder) -> Result<()> {
        const ROWS_AT_ONCE: usize = 1 << 17;
        folder.bytes(NAME, &self.content)?;
        let portfolio = fitting.portfolio;
        let representatives = representatives(fitting, groups)?;
        let parquet = portfolio.sources[0].origin().format == Format::Parquet;
        let mut stream = folder.stream(if parquet { "membership.parquet" } else { "membership.csv" })?;
        for (batch, representatives) in representatives.chunks(ROWS_AT_ONCE).enumerate() {
            let rows: Vec<u32> = (0..representatives.len()).map(|row| (batch * ROWS_AT_ONCE + row) as u32).collect();
            let frame = Frame::default().with(&portfolio.id_name, portfolio.ids.take(&rows));
            stream.append(
                &frame.clone().with(&unused_name(&frame, "model_point"), portfolio.ids.take(representatives)),
            )?;
        }
        stream.finish()
    }
}

/// `name`, or `name_2` and so on if the user has a column of that name.
fn unused_name(frame: &Frame, name: &str) -> String {
    let mut names = (1..).map(|number| if number == 1 { name.to_owned() } else { format!("{name}_{number}") });
    names.find(|name| frame.columns().all(|(own, _)| loose(own) != loose(name))).expect("the names do not run out")
}

/// For each row of the portfolio, the row of its point.
fn representatives(fitting: &Fitting, groups: &[Group]) -> Result<Vec<u32>> {
    let portfolio = fitting.portfolio;
    let (mut representatives, mut tasks) = (vec![0; portfolio.rows()], Vec::new());
    let mut assign = |group: &Group, rows: &mut dyn Iterator<Item = &u32>, labels: &[u32]| {
        rows.zip(labels).try_for_each(|(&row, &label)| {
            representatives[row as usize] = group.points.get(label as usize).ok_or_else(malformed)?.row;
            Ok(())
        })
    };
    for (group, segment) in groups.iter().zip(&portfolio.segments) {
        let shards = portfolio.shards[segment.shards.clone()].iter();
        match &group.membership {
            Membership::Listed(labels) => assign(group, &mut shards.flat_map(|placed| &placed.rows), labels)?,
            Membership::Nearest(partition) => {
                tasks.extend(
                    shards.map(|placed| {
                        (placed, group, task::Kind::Label(Label { partition: Some(*partition.clone()) }))
                    }),
                );
            }
        }
    }
    fitting.pool.run(tasks.into_iter(), |placed, group, reply| match reply {
        reply::Kind::Labels(labels) if labels.clusters.len() == placed.rows.len() => {
            assign(group, &mut placed.rows.iter(), &labels.clusters)
        }
        _ => Err(malformed()),
    })?;
    Ok(representatives)
}
