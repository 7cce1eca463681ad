//! Builds a shard from rows of a Parquet file, for a coordinator that has read them itself and knows no `Reader`.

use crate::storage::Location;
use crate::wire::{from_json, required};
use crate::{Basis, Refusal, Result, Shard};
use modelpoint_portfolio::Layout;
use modelpoint_proto::Recipe;
use modelpoint_tables::Source;

/// Its errors hold nothing of the file's content.
pub(crate) fn follow(recipe: &Recipe, file: Location, basis: &Basis) -> Result<Shard> {
    let unreadable = || Refusal("the file cannot be read here, or is not the one that the coordinator read".into());
    let layout: Layout = from_json(&recipe.layout)?;
    let product = recipe
        .product
        .map(|product| required(basis.products.get(product as usize), "a product of the basis"))
        .transpose()?;
    let rows: Vec<u64> =
        recipe.gaps.iter().scan(0, |row, &gap| Some(*row + u64::from(gap)).inspect(|found| *row = found + 1)).collect();
    let (&first, &last) = required(rows.first().zip(rows.last()), "rows")?;
    let size = file.size().map_err(|_| unreadable())?;
    let source =
        Source::parquet_rows(size, move |range| file.read_range(range), first..last + 1).map_err(|_| unreadable())?;
    let attributes: Vec<usize> = recipe.attributes.iter().map(|&column| column as usize).collect();
    let columns = [layout.columns(), attributes.clone()].concat();
    if columns.iter().any(|&column| column >= source.origin().columns.len()) {
        return Err(unreadable());
    }
    let (parts, _) = source
        .scan(&columns, |chunk| {
            let start = chunk.line(0) - 1;
            let own = &rows[rows.partition_point(|&row| row < start)
                ..rows.partition_point(|&row| row < start + chunk.rows() as u64)];
            chunk.subset(&own.iter().map(|row| (row - start) as u32).collect::<Vec<_>>(), |chunk| {
                let policies = layout.policies(chunk, product);
                let extras = modelpoint_portfolio::whole_rows(chunk, &attributes, &policies);
                (policies.all_rows(), policies, extras)
            })
        })
        .map_err(|_| unreadable())?;
    let parts: Vec<_> = parts.iter().map(|(rows, policies, extras)| (policies, &extras[..], &rows[..])).collect();
    let shard = Shard::gather(recipe.id, recipe.product, &parts);
    (shard.checksum() == recipe.checksum).then_some(shard).ok_or_else(unreadable)
}
