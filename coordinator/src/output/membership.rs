//! Each policy's model point: written for all, and looked up for one.

use super::folder::Folder;
use super::per_policy::PerPolicy;
use super::record::{RECORD, Record};
use crate::grouping::{Group, POINTS_FILE, Points, unused_name};
use crate::inputs::{Content, Portfolio, unreadable};
use crate::run::Run;
use crate::{Error, Result, text};
use modelpoint_reading::files::{find_id, id_columns};
use modelpoint_reading::parts::{self, Part, PointNames};
use modelpoint_tables::{Column, Format, Frame, Key, ReadOptions};
use modelpoint_worker::storage::Location;

/// Writes each policy's point.
pub(crate) fn write_membership(
    run: &Run,
    points: &Points,
    portfolio: &Portfolio,
    groups: &[Group],
    folder: &mut Folder,
) -> Result<()> {
    let places: Vec<Vec<u32>> =
        groups.iter().map(|group| group.points.iter().map(|point| points.place(point.row)).collect()).collect();
    let mut labels: Vec<&[u32]> = Vec::new();
    for (group, segment) in groups.iter().zip(&portfolio.segments) {
        let mut rest = &group.labels[..];
        labels
            .extend(portfolio.shards[segment.shards.clone()].iter().filter_map(|own| rest.split_off(..own.rows.len())));
    }
    // The portfolio's ids keep their type, which the points' file may not.
    let names = match points.list[0].synthetic {
        None => portfolio.ids.take(&points.list.iter().map(|point| point.row as usize).collect::<Vec<_>>()),
        Some(_) => points.portfolio.ids.take(&(0..points.list.len()).collect::<Vec<_>>()),
    }?;
    let (ids, is_parquet) = (&portfolio.ids, portfolio.sources[0].origin().format == Format::Parquet);
    let header = id_columns(Frame::default(), &portfolio.id_names, Column::of_texts::<&str>([]));
    let (column, names) = (unused_name(&header, "model_point"), ids.reading.add(PointNames(names)));
    let mut table = PerPolicy::new(run, &ids.reading, folder, "membership", is_parquet)?;
    for step in (0..ids.steps()).filter(|&step| !ids.rows_of(step).is_empty()) {
        let rows = ids.rows_of(step).start as u32..ids.rows_of(step).end as u32;
        let labels = portfolio.by_row(rows, |placed, at| places[placed.segment][labels[placed.position][at] as usize]);
        let content = parts::Content::Points { column: column.clone(), names, labels };
        table.append(Part::of_block(ids, &portfolio.id_names, step, content))?;
    }
    table.finish()
}

/// A policy's point in an output folder, and that point's members, in words.
pub(crate) fn model_point(folder: &Location, id: Key) -> Result<String> {
    const LISTED: usize = 200;
    let record = Record::read(&folder.join(RECORD))?;
    let open = |name: &str| {
        let file = folder.join(name);
        let content = Content::open(&file).map_err(|cause| unreadable(&file, cause, false))?;
        content.into_table(&file.to_string(), &ReadOptions::default())
    };
    let is_own = |name: &&str| name.starts_with("membership.") || name.starts_with("membership/");
    let files: Vec<&str> = record.outputs.iter().map(|file| file.path.as_str()).filter(is_own).collect();
    let first = *files.first().ok_or_else(|| Error::at(folder, "this is no output of compress"))?;
    let (name, header) = (first.split('/').next().unwrap_or(first), open(first)?.origin().columns.clone());
    let id_names = &header[..header.len() - 1];
    let pairs = |keep: &(dyn Fn(Key, Key) -> bool + Sync)| {
        let of_file = |file: &&str| {
            let mut membership = open(file)?;
            let ids = find_id(&mut membership, id_names)?;
            Ok(membership.read(|chunk| {
                let (policies, points) = (chunk.keys(ids), chunk.keys(id_names.len()));
                let kept = policies.iter().zip(points.iter()).filter(|&(own, point)| keep(own, point));
                kept.map(|(own, point)| [own.to_string(), point.to_string()]).collect()
            })?)
        };
        files.iter().map(of_file).collect::<Result<Vec<_>>>().map(|pairs| pairs.concat())
    };
    let absent = || Error::at(folder.join(name), format!("it has no policy \"{id}\""));
    let [_, point] = pairs(&|own, _| own == id)?.pop().ok_or_else(absent)?;
    let members: Vec<String> =
        pairs(&|_, own| own == Key::parse(&point))?.into_iter().map(|[member, _]| member).collect();
    let mut points = open(POINTS_FILE)?;
    let (column, names) = (find_id(&mut points, id_names)?, points.origin().own_columns());
    let cells = points.read(|chunk| {
        let row = chunk.keys(column).iter().position(|own| own == Key::parse(&point));
        row.into_iter()
            .flat_map(|row| {
                names.iter().enumerate().map(move |(at, name)| vec![name.clone(), chunk.column(at).text(row)])
            })
            .collect()
    })?;
    let rest = if members.len() > LISTED { format!(", and the rest in {name}") } else { String::new() };
    Ok(format!(
        "Its model point is {point}:\n{}That point has {}: {}{rest}.",
        text::table(&cells),
        text::counted(members.len(), "member"),
        members[..members.len().min(LISTED)].join(", ")
    ))
}
