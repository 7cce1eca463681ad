//! Each row's own figures under several scenarios, a vector of rows at a time.

use super::{Failure, Outlook, Scenario, deal};
use crate::{Invalid, Ledger, Metric, Model, Policies, Product, Projector, Stress};
use modelpoint_formula::{self as formula, BLOCK, Machine};
use modelpoint_simd::{Simd, Vector, WIDTH, WithSimd, dispatch};
use std::ops::Range;

/// Figures are means over a scenario's paths, for the whole row.
pub struct RowProjections<'a> {
    product: &'a Product,
    policies: &'a Policies,
    outlook: Outlook<'a>,
    requests: Vec<Request<'a>>,
}

struct Request<'a> {
    product: &'a Product,
    stress: Stress,
    paths: Vec<u32>,
    slots: Vec<usize>,
    surrender_value: bool,
    /// Where its values stand among all.
    places: Range<usize>,
}

impl<'a> RowProjections<'a> {
    /// For policies that suit the product.
    pub fn new(product: &'a Product, policies: &'a Policies, outlook: Outlook<'a>) -> Self {
        Self { product, policies, outlook, requests: Vec::new() }
    }

    fn count(&self) -> usize {
        self.requests.last().map_or(0, |request| request.places.end)
    }

    /// Asks for the figures in some slots, then perhaps the surrender value, and then the net cash flows of the
    /// first `years`. The `product` may be a replacement, with the same model. It gives their places among the values that are visited.
    pub fn ask(
        &mut self,
        product: &'a Product,
        stress: Stress,
        paths: &[u32],
        slots: Vec<usize>,
        surrender_value: bool,
        years: usize,
    ) -> Result<Range<usize>, Invalid> {
        if product.model_name() != self.product.model_name() || product.slots() != self.product.slots() {
            return Err(Invalid("the request is malformed: a replacement has another model".into()));
        }
        if slots.iter().any(|&slot| slot >= self.product.slots()[0]) {
            return Err(Invalid("the request is malformed: it needs known metrics".into()));
        }
        let places = self.count()..self.count() + slots.len() + usize::from(surrender_value) + years;
        self.requests.push(Request {
            product,
            stress,
            paths: paths.to_vec(),
            slots,
            surrender_value,
            places: places.clone(),
        });
        Ok(places)
    }

    fn scenario(&self, request: &'a Request) -> Scenario<'a> {
        Scenario { outlook: self.outlook, paths: &request.paths, stress: &request.stress }
    }

    /// Visits some rows with their values, in an order that depends on the policies alone. Idle lanes are zero.
    pub fn visit(&'a self, rows: &[u32], visit: &mut dyn FnMut(&[u32], &[Vector])) -> Result<(), Failure> {
        match self.product.formulas() {
            Some(formulas) => self.visit_formulas(formulas, rows, visit),
            None => Ok(self.visit_built_in(self.product.model(), rows, visit)?),
        }
    }

    fn visit_built_in(
        &self,
        model: &dyn Model,
        rows: &[u32],
        visit: &mut dyn FnMut(&[u32], &[Vector]),
    ) -> Result<(), Invalid> {
        let (shape, mut values) = (model.shape(), vec![Vector::ZERO; self.count()]);
        let years = self.policies.years(&shape);
        let mut projections = Vec::<(Box<dyn Projector>, Ledger)>::new();
        for request in &self.requests {
            let paths = self.outlook.paths(&request.paths, years, &request.stress)?;
            projections
                .push((request.product.model().projector(&request.stress, &paths), Ledger::for_policies(&paths)));
        }
        self.policies.visit_blocks(&shape, rows, |block| {
            for (request, (projector, ledger)) in self.requests.iter().zip(&mut projections) {
                projector.project(block, ledger);
                let (figures, rest) = values[request.places.clone()].split_at_mut(request.slots.len());
                let (surrender_values, flows) = rest.split_at_mut(request.surrender_value.into());
                dispatch(Read { ledger, slots: &request.slots, figures, flows });
                for lanes in surrender_values {
                    *lanes = Vector::ZERO;
                    for (lane, policy) in
                        lanes.iter_mut().zip(block.rows().iter().map(|&row| self.policies.get(row as usize)))
                    {
                        *lane = policy.count * request.product.model().surrender_value(&policy);
                    }
                }
            }
            visit(block.rows(), &values);
        });
        Ok(())
    }

    fn visit_formulas(
        &'a self,
        product: &'a formula::Product,
        rows: &[u32],
        visit: &mut dyn FnMut(&[u32], &[Vector]),
    ) -> Result<(), Failure> {
        let dealt = deal(product, self.policies, rows)?;
        let own = |request: &'a Request| request.product.formulas().unwrap_or(product);
        let replacements = self.requests.iter().filter(|request| !std::ptr::eq(request.product, self.product));
        let lengths = replacements.map(|request| Ok(deal(own(request), self.policies, rows)?.longest));
        let longest = lengths.collect::<Result<Vec<_>, Invalid>>()?.into_iter().fold(dealt.longest, usize::max);
        let blame = |request, failure| self.scenario(request).blame(own(request), self.policies, longest, failure);
        let mut projectors = Vec::new();
        for request in &self.requests {
            let surrender_value = request.surrender_value.then_some(product.declared().figures.len());
            let figures: Vec<usize> = request.slots.iter().copied().chain(surrender_value).collect();
            let (stress, years) = (request.stress.on_formulas(product), request.places.len() - figures.len());
            let paths = self.scenario(request).by_period(product, longest)?;
            let projector = formula::Projector::new(own(request), &stress, paths, longest, &figures, years);
            projectors.push(projector.map_err(|failure| blame(request, failure))?);
        }
        let (mut machine, mut values) = (Machine::default(), Vec::new());
        for block in dealt.rows.chunks(BLOCK) {
            for (request, projector) in self.requests.iter().zip(&mut projectors) {
                projector
                    .project(&mut machine, self.policies.cells(), block)
                    .map_err(|failure| blame(request, failure))?;
            }
            for (part, rows) in block.chunks(WIDTH).enumerate() {
                values.clear();
                projectors.iter().for_each(|projector| values.extend(projector.values(part)));
                visit(rows, &values);
            }
        }
        Ok(())
    }
}

/// Reads present values and annual net cash flows off a ledger.
struct Read<'a> {
    ledger: &'a mut Ledger,
    slots: &'a [usize],
    figures: &'a mut [Vector],
    flows: &'a mut [Vector],
}

impl WithSimd for Read<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (out, &slot) in self.figures.iter_mut().zip(self.slots) {
            *out = self.ledger.present_value(simd, Metric::ALL[slot]).store();
        }
        for (year, out) in self.flows.iter_mut().enumerate() {
            *out = self.ledger.take_net_cash_flow(simd, year).store();
        }
    }
}
