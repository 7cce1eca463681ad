//! The totals of any product.

use super::{Failure, Scenario, deal};
use crate::{Policies, Product, Totals, project_rows};
use ndarray::Array2;

impl Product {
    /// Projects some rows of policies that suit it. The totals are by slot, and by policy in the order of
    /// [`Self::figures`].
    #[doc(hidden)]
    pub fn totals(
        &self,
        policies: &Policies,
        rows: &[u32],
        scenario: Scenario,
        per_policy: bool,
    ) -> Result<Totals, Failure> {
        let Some(formulas) = self.formulas() else {
            let model = self.model();
            let paths = scenario.outlook.paths(scenario.paths, policies.years(&model.shape()), scenario.stress)?;
            return Ok(project_rows(model, policies, rows, scenario.stress, &paths, per_policy));
        };
        let (dealt, declared) = (deal(formulas, policies, rows)?, formulas.declared());
        let (stress, paths) = (scenario.stress.on_formulas(formulas), scenario.by_period(formulas, dealt.longest)?);
        let totals = formulas.project(policies.cells(), &dealt, &stress, paths, per_policy);
        let totals = totals.map_err(|failure| scenario.blame(formulas, policies, dealt.longest, failure))?;
        let (figures, per_year) = (declared.figures.len(), declared.step.per_year());
        let mut by_year = Array2::zeros((dealt.longest.div_ceil(per_year).max(1), figures));
        for (period, flows) in totals.by_period.chunks(figures).enumerate() {
            by_year.row_mut(period / per_year).iter_mut().zip(flows).for_each(|(sum, flow)| *sum += flow);
        }
        let matrix =
            |rows, columns, values| Array2::from_shape_vec((rows, columns), values).expect("it has that shape");
        Ok(Totals {
            by_path: matrix(scenario.paths.len(), figures, totals.by_path),
            by_year,
            by_policy: totals.by_policy.map(|values| matrix(figures, policies.rows(), values)),
        })
    }
}
