//! The `explain` command: one policy's projection, period by period.

mod built_in;
mod formulas;
mod sheet;

use crate::inputs::Spot;
use crate::output::model_point;
use crate::run::Run;
use crate::settings::unknown;
use crate::valuation::PathSet;
use crate::{Error, Job, Result, text};
use modelpoint_actuarial::any_product::Scenario;
use modelpoint_reading::shards::Figure;
use modelpoint_tables::Key;
use modelpoint_worker::storage::Location;
use std::path::PathBuf;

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
    /// Where to write the same as a workbook, in place of giving the periods.
    pub workbook: Option<PathBuf>,
}

/// The projection and, if `job.out` is not empty, the policy's model point in that folder.
pub fn explain(job: &Job, question: &Question) -> Result<String> {
    let run = Run::resolve(job)?;
    let (portfolio, id) = (run.read(&run.reader(), false, 0)?.portfolio, Key::parse(&question.policy));
    let row = portfolio.ids.find(&[id])?[0];
    let unused = portfolio.left_out + portfolio.set_aside.rows.rows();
    let row = row.ok_or_else(|| {
        let others = format!("; it may be among the {} left out by where, or set aside", text::counted(unused, "row"));
        Error::Input(format!("there is no policy \"{id}\" in the portfolio{}", if unused > 0 { &others } else { "" }))
    })?;
    let Spot { shard, at } = portfolio.spots(&[row])[0];
    let shard = portfolio.shards[shard].load()?;
    let has_point = !job.out.as_os_str().is_empty() && !question.csv;
    let point = has_point.then(|| model_point(&job.out.as_path().into(), id)).transpose()?.unwrap_or_default();
    let (Some(product), Some(outlook), Some(rates)) = (shard.product, run.economy(), &run.assumptions.rates) else {
        let refusal = "imported results have no projection to explain; --out shows the policy's point";
        return if has_point { Ok(point) } else { Err(Error::Input(refusal.into())) };
    };
    let (scenarios, name) = (&run.assumptions.scenarios, question.scenario.as_deref().unwrap_or("base"));
    let stress = scenarios.iter().find(|scenario| scenario.name == name).map(|scenario| &scenario.stress);
    let stress =
        stress.ok_or_else(|| Error::Input(unknown("scenario", name, scenarios.iter().map(|own| own.name.as_str()))))?;
    let mut paths = run.paths();
    paths.retain(|&path| question.path.as_ref().is_none_or(|name| *name == rates.path_name(path)));
    let only_path = run.only_path(Some(product)).filter(|_| question.path.is_none());
    if let Some(path) = only_path {
        paths = vec![path];
    }
    let (scenario, place) = (Scenario { outlook, paths: &paths, stress }, portfolio.ids.name(row as usize)?.0);
    let product = run.product(Some(stress.product(product))).expect("a product has a position");
    let weights = PathSet::of(&run, paths.clone()).shares();
    let sheet = match product.formulas() {
        Some(product) => {
            formulas::sheet(product, &shard.policies, at, scenario, &weights, &format!("{place}: policy \"{id}\""))?
        }
        None if shard.policies.own_rates.is_empty() => {
            built_in::sheet(product.model(), &shard.policies.get(at), scenario, &weights)?
        }
        None => {
            let advice = "whose exits are in its own columns; value --per-policy gives its present values";
            return Err(Error::Input(format!("\"{id}\" is a barycentre, {advice}")));
        }
    };
    let body = match &question.workbook {
        Some(path) => {
            let failed = |cause| Error::Failed(format!("cannot write {}: {cause}", path.display()));
            Location::from(path.as_path()).write(std::io::Cursor::new(sheet.workbook()?)).map_err(failed)?;
            format!("Wrote {}.\n", path.display())
        }
        None if question.csv => return sheet.csv(),
        None => sheet.text(),
    };
    let over = match paths.len() {
        1 if only_path.is_some() => ", on the initial curve".into(),
        1 => String::new(),
        count => format!(", as the mean over {} (--path picks one)", text::counted(count, "path")),
    };
    let rate = portfolio.book.converts.then(|| portfolio.pick(&[row], Figure::RATE_OF_EXCHANGE)).transpose()?;
    let over = over
        + &rate
            .iter()
            .flatten()
            .find(|rate| **rate != 1.0)
            .map_or(String::new(), |rate| format!(", with its count times the rate of exchange {rate}"));
    let product = &run.assumptions.product_names[shard.product.unwrap_or(0) as usize];
    Ok(format!("Policy {id} ({place}), product {product}, under {name}{over}.\n{body}{point}").trim_end().into())
}
