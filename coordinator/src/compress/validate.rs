//! The `validate` command: tests points that were made elsewhere.

use super::evidence::Evidence;
use super::points::Points;
use super::{command, with_data};
use crate::output::{Folder, text};
use crate::portfolio::ResultSet;
use crate::run::Run;
use crate::settings::Use;
use crate::{Error, Job, Outcome, Result, scenarios};
use serde_json::json;
use std::path::Path;

/// Values a file of points and the portfolio under the run's scenarios, and compares them.
///
/// The points need the portfolio's columns and a policy count. This run fitted nothing, so every
/// figure counts as held out.
pub fn validate(job: &Job, points: &Path) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let mut folder = Folder::prepare(&job.out)?;
    let file = Points::open(&run, points)?;
    with_data(&run, "validate", file.years(), |fitting, results| {
        command::check_tolerance(&run, results)?;

        let results: Vec<ResultSet> =
            results.iter().map(|set| ResultSet { purpose: Use::Validate, ..set.clone() }).collect();
        let points = Points::given(file, fitting.portfolio, !results.is_empty())?;
        if let Some(stranger) =
            points.portfolio.segments.iter().find(|segment| fitting.portfolio.segment(&segment.key).is_none())
        {
            tracing::warn!("the points have a segment that the portfolio lacks: {}", stranger.name());
        }
        let mut validation = fitting.reference(&results)?.compare(&points, &[])?;
        validation.attributes.iter_mut().for_each(|attribute| attribute.purpose = Use::Validate);

        run.timeline.begin("write");
        validation.write(&mut folder)?;
        let (verdict, count) = (validation.verdict(run.settings.compress.tolerance.as_ref()), points.portfolio.rows());
        let mut summary = format!(
            "{verdict}Validated {} against {}.\n",
            text::counted(count, "model point"),
            text::portfolio(fitting.portfolio)
        );
        summary += &scenarios::write_evidence(&run, &mut folder)?;
        let origin = "made elsewhere".into();
        let mut report = Evidence {
            fitting: &fitting,
            points: &points,
            validation: &validation,
            verdict: &verdict,
            origin,
            clusters: None,
            trials: &[],
        }
        .report();
        report.warnings.push(
            "These points were made elsewhere. A scenario is truly held out only if they were not fitted to it there."
                .into(),
        );
        folder.report = Some(report);
        let name = points
            .portfolio
            .sources
            .first()
            .map(|source| &source.origin().name)
            .ok_or_else(|| Error::Input("there are no points".into()))?;
        summary += &folder.commit(
            &run,
            "validate",
            Some(fitting.portfolio),
            json!({ "points": count, "points_file": name, "verdict": verdict }),
        )?;
        Ok(Outcome { summary, within_tolerance: verdict.within_tolerance })
    })
}
