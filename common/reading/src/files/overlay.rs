//! Lays over a portfolio's file what the run file adds to it: an id, derived columns, and a choice of rows.

use super::id::find_id;
use super::points::{FromCount, PointColumns};
use modelpoint_portfolio::{AgeBasis, COLUMNS, Conventions};
use modelpoint_tables::{Error, Format, Result, Source, loose, quoted};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

pub const DEFAULT_ID: &str = "policy_id";

/// The name under which a file that has been overlaid has its column of ids.
pub const ID: &str = "modelpoint id";

/// Our columns that others can imply. An expression that reads one waits for that.
const IMPLIED: [&str; 3] = ["age_at_entry", "duration_mth", "policy_term"];

#[derive(Clone, Serialize, Deserialize)]
pub struct Overlay {
    pub conventions: Conventions,
    /// The columns of the id.
    pub id: Vec<String>,
    /// The column that takes the file's name, if that tells the product.
    pub product_from_file: Option<String>,
    /// An expression for each further column.
    pub derive: BTreeMap<String, String>,
    /// An expression that is true of the rows that count.
    pub filter: Option<String>,
    pub age_basis: Option<AgeBasis>,
    /// Whether the portfolio's own `weight` and `members` are those of model points, if the run file says.
    pub holds_points: Option<bool>,
    /// Whether the file is known to be one of points from that portfolio.
    pub is_points: bool,
}

/// A file's name without its folder and extensions.
fn stem(source: &Source) -> String {
    let name = source.origin().name.trim_end_matches(".gz");
    Path::new(name).file_stem().unwrap_or_default().display().to_string()
}

/// Whether an expression reads the count of a file of points.
fn reads_count(source: &Source, points: &PointColumns, text: &str) -> bool {
    Conventions::names_in("", text).is_ok_and(|names| names.iter().any(|name| points.is_count(source, name)))
}

/// A column that is still to be derived.
struct Waiting<'a> {
    name: &'a str,
    text: &'a str,
    /// The other columns that it reads, by their loose names.
    reads: Vec<String>,
}

impl Overlay {
    /// The columns of the id: the run file's, or else one of Prophet's.
    pub fn id_names(&self, source: &Source) -> Vec<String> {
        let mut usual = [DEFAULT_ID, "POLICY_NUMBER", "POL_NUMBER"].into_iter().filter(|_| self.id == [DEFAULT_ID]);
        let found = usual.find(|name| source.find(name).is_ok_and(|found| found.is_some()));
        found.map_or_else(|| self.id.clone(), |name| vec![name.into()])
    }

    pub(super) fn lay_over(&self, source: &mut Source) -> Result<()> {
        if source.origin().format == Format::Prophet
            && self.id == [DEFAULT_ID]
            && source.find(&self.id_names(source)[0])?.is_none()
        {
            source.add_column(DEFAULT_ID, stem(source) + ":", true);
        }
        // Points that were written from such files have the column already.
        if let Some(column) = &self.product_from_file
            && source.find(column)?.is_none()
        {
            source.add_column(column, stem(source), false);
        }
        let points = self.points(source)?;
        let (mut derive, mut filter) = (self.derive.clone(), self.filter.as_ref());
        if let Some(points) = &points {
            derive.retain(|name, _| !points.is_count(source, name));
            filter = filter.filter(|text| !reads_count(source, points, text));
            if derive.values().any(|text| reads_count(source, points, text)) {
                points.unweight_count(source);
            }
        }
        self.derive_columns(source, &derive)?;
        points.inspect(|points| points.restore_count(source));
        let id = find_id(source, &self.id_names(source))?;
        source.alias(ID, id);
        if let Some(text) = filter {
            self.conventions.keep_where(source, text)?;
        }
        self.ensure_heeded(source)
    }

    /// The first column that is derived from the count, if this is a file of points.
    pub fn derived_from_count(&self, source: &Source) -> Result<Option<FromCount>> {
        let Some(points) = self.points(source)? else { return Ok(None) };
        let mut others = self.derive.iter().filter(|(name, _)| !points.is_count(source, name));
        Ok(others.find(|(_, text)| reads_count(source, &points, text)).map(|(name, _)| points.behind(source, name)))
    }

    /// The columns of a file of points, where it matters to an expression that the file is one.
    fn points(&self, source: &Source) -> Result<Option<PointColumns>> {
        let derives_count = self.derive.keys().any(|name| loose(name) == loose("policy_count"));
        let matters = |points: &PointColumns| {
            self.derive.keys().any(|name| points.is_count(source, name))
                || self.derive.values().chain(&self.filter).any(|text| reads_count(source, points, text))
        };
        let Some(points) = PointColumns::find(source, &self.conventions, derives_count)?.filter(matters) else {
            return Ok(None);
        };
        match (self.is_points || stem(source) == "model_points", self.holds_points) {
            (true, Some(false)) => Ok(Some(points.weighted_once())),
            (true, _) | (_, Some(true)) => Ok(Some(points)),
            (false, Some(false)) => Ok(None),
            (false, None) => Err(source.error(
                "it ends in weight and members, as model points do, and their policy count is final, whatever where \
                 and derive say of it. Set [portfolio] holds_points = true if it has points, or else false",
            )),
        }
    }

    fn derive_columns(&self, source: &mut Source, derive: &BTreeMap<String, String>) -> Result<()> {
        let (conventions, mut waiting) = (&self.conventions, Vec::new());
        for (name, text) in derive {
            let reads = Conventions::names_in(&format!("portfolio.derive.{name}"), text)?;
            // A column that reads its own name reads the file's.
            let reads = reads.iter().map(|own| loose(own)).filter(|own| *own != loose(name)).collect();
            waiting.push(Waiting { name, text, reads });
        }
        for is_implied in [false, true] {
            loop {
                let is_awaited = |read: &String| {
                    let is_absent = || conventions.find(source, read).is_ok_and(|found| found.is_none());
                    waiting.iter().any(|own| loose(own.name) == *read)
                        || !is_implied && IMPLIED.iter().any(|own| loose(own) == *read) && is_absent()
                };
                let Some(at) = waiting.iter().position(|own| !own.reads.iter().any(is_awaited)) else { break };
                let Waiting { name, text, .. } = waiting.remove(at);
                conventions.derive(source, name, text)?;
            }
            if !is_implied {
                conventions.imply(source, self.age_basis.unwrap_or_default())?;
            }
        }
        let circle = format!("these wait for each other: {}", quoted(waiting.iter().map(|own| own.name)));
        if waiting.is_empty() { Ok(()) } else { Err(Error::file("portfolio.derive", circle)) }
    }

    /// Refuses a key that would do nothing.
    fn ensure_heeded(&self, source: &Source) -> Result<()> {
        let has_births =
            self.conventions.find(source, "birth_date")?.is_some() && source.aliased("age_at_entry").is_some();
        if self.age_basis.is_some() && !has_births {
            return Err(source.error(format!(
                "age_basis is for an age at entry that comes from birth_date. Our columns are {}",
                COLUMNS.join(", ")
            )));
        }
        Ok(())
    }
}
