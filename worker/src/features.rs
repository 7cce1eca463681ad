//! Computes features a tile at a time. They are never held for a whole shard.

use crate::input::TaskInput;
use crate::wire::{from_json, required};
use crate::{Refusal, Result};
use modelpoint_actuarial::any_product::{Role, RowProjections};
use modelpoint_actuarial::{MAX_TERM, Model, Policy};
use modelpoint_proto::field::Name;
use modelpoint_proto::{Capital, Features, Field, Projected, Scenario, features};
use modelpoint_simd::{Vector, WIDTH};
use std::ops::Range;

/// The features of up to sixteen rows. Idle lanes are zero.
pub(crate) struct Tile<'a> {
    pub rows: &'a [u32],
    pub counts: Vector,
    pub features: &'a [Vector],
}

/// Gives a row's figures for one policy.
type PolicyFeatures<'a> = dyn Fn(usize) -> Vec<f64> + 'a;

/// What is projected is known by its places among the values of the evaluator's projections.
enum Producer<'a> {
    Column(&'a [f64]),
    Each(Box<PolicyFeatures<'a>>),
    Projected(Range<usize>),
    Capital {
        /// The net present value, which the surrender value follows.
        base: usize,
        /// Each shock's net present value, with whether only rises count.
        shocks: Vec<(usize, bool)>,
        mass_lapse: f64,
    },
}

pub(crate) struct Evaluator<'a> {
    input: &'a TaskInput,
    /// Each with the number of features that it gives.
    producers: Vec<(Producer<'a>, usize)>,
    /// Present once a feature needs a projection.
    projections: Option<RowProjections<'a>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(input: &'a TaskInput, features: &[Features]) -> Result<Self> {
        let mut evaluator = Self { input, producers: Vec::new(), projections: None };
        for group in features {
            let producer = evaluator.producer(required(group.kind.as_ref(), "features of a known kind")?)?;
            evaluator.producers.push((producer, group.count()));
        }
        Ok(evaluator)
    }

    fn producer(&mut self, kind: &features::Kind) -> Result<Producer<'a>> {
        let (input, policies) = (self.input, &self.input.shard().policies);
        Ok(match kind {
            features::Kind::PolicyCount(_) => Producer::Column(&policies.count),
            features::Kind::Extra(at) => {
                Producer::Column(required(input.shard().extras.get(*at as usize), "a column that the shard has")?)
            }
            &features::Kind::Field(field) => {
                let product = input.product()?;
                Producer::Each(match product.built_in() {
                    Some(model) => Box::new(move |row| vec![figure(&field, model, &policies.get(row))]),
                    None if field.name() == Name::Amount && !field.by_reserve => {
                        Box::new(move |row| vec![product.amount(policies, row, field.amount as usize).unwrap_or(0.0)])
                    }
                    None => return Err(Refusal::malformed("the fields of formulas are their columns")),
                })
            }
            features::Kind::ExitProbabilities(_) => {
                let savings = input.savings()?;
                Producer::Each(Box::new(|row| savings.exits(&policies.get(row)).probabilities()))
            }
            features::Kind::Projected(Projected { scenario, metrics, cash_flow_years }) => {
                let slots = metrics.iter().map(|&slot| slot as usize).collect();
                Producer::Projected(self.project(scenario.as_ref(), slots, false, *cash_flow_years as usize)?)
            }
            features::Kind::Capital(Capital { base, shocks, mass_lapse }) => {
                let figures = input.product()?.figures();
                let net = figures.iter().filter(|(_, figure)| figure.role == Role::Net).map(|(slot, _)| *slot);
                let mut project = |scenario: &Option<Scenario>, with_surrender_value| {
                    self.project(scenario.as_ref(), net.clone().collect(), with_surrender_value, 0)
                        .map(|places| places.start)
                };
                let base = project(base, true)?;
                let shocks = shocks.iter().map(|shock| Ok((project(&shock.scenario, false)?, shock.rises_only)));
                Producer::Capital { base, shocks: shocks.collect::<Result<_>>()?, mass_lapse: *mass_lapse }
            }
        })
    }

    fn project(
        &mut self,
        scenario: Option<&Scenario>,
        slots: Vec<usize>,
        with_surrender_value: bool,
        years: usize,
    ) -> Result<Range<usize>> {
        let (input, scenario) = (self.input, required(scenario, "a scenario")?);
        let projections = match &mut self.projections {
            Some(projections) => projections,
            none => none.insert(RowProjections::new(input.product()?, &input.shard().policies, input.outlook()?)),
        };
        let stress = from_json(&scenario.stress)?;
        Ok(projections.ask(
            input.product_under(&stress)?,
            stress,
            &scenario.paths,
            slots,
            with_surrender_value,
            years,
        )?)
    }

    /// The number of features.
    pub fn count(&self) -> usize {
        self.producers.iter().map(|(_, count)| count).sum()
    }

    /// Visits the features of `rows`, in an order that depends on the policies alone.
    pub fn visit(&self, rows: &[u32], mut visit: impl FnMut(&Tile)) -> Result<()> {
        let mut features = vec![Vector::ZERO; self.count()];
        let mut tile = |rows: &[u32], projected: &[Vector]| {
            self.fill(rows, projected, &mut features);
            visit(&Tile { rows, counts: gather(&self.input.shard().policies.count, rows), features: &features });
        };
        match &self.projections {
            Some(projections) => projections.visit(rows, &mut tile)?,
            None => rows.chunks(WIDTH).for_each(|rows| tile(rows, &[])),
        }
        Ok(())
    }

    fn fill(&self, rows: &[u32], projected: &[Vector], mut features: &mut [Vector]) {
        for (producer, count) in &self.producers {
            let out;
            (out, features) = features.split_at_mut(*count);
            match producer {
                Producer::Column(values) => out[0] = gather(values, rows),
                Producer::Each(figures) => {
                    out.fill(Vector::ZERO);
                    for (lane, row) in rows.iter().map(|&row| row as usize).enumerate() {
                        let count = self.input.shard().policies.count[row];
                        out.iter_mut().zip(figures(row)).for_each(|(lanes, figure)| lanes[lane] = count * figure);
                    }
                }
                Producer::Projected(places) => out.copy_from_slice(&projected[places.clone()]),
                Producer::Capital { base, shocks, mass_lapse } => {
                    let (net, surrender_value) = (projected[*base], projected[base + 1]);
                    for (&(shocked, rises_only), out) in shocks.iter().zip(&mut *out) {
                        let least = if rises_only { 0.0 } else { f64::MIN };
                        *out = Vector(std::array::from_fn(|lane| (net[lane] - projected[shocked][lane]).max(least)));
                    }
                    let loss = |lane: usize| mass_lapse * (surrender_value[lane] + net[lane]).max(0.0);
                    out[shocks.len()] = Vector(std::array::from_fn(loss));
                }
            }
        }
    }
}

fn figure(field: &Field, model: &dyn Model, policy: &Policy) -> f64 {
    let figure = match field.name() {
        Name::AgeAtEntry => policy.age_at_entry.into(),
        Name::DurationMth => policy.duration_mth.into(),
        Name::PolicyTerm => policy.policy_term.min(MAX_TERM).into(),
        Name::Sex => model.mortality().sex(policy.life_table) as f64,
        Name::Amount => policy.amounts.get(field.amount as usize).copied().unwrap_or(0.0),
    };
    if field.by_reserve { figure * policy.amounts[model.shape().reserve].abs() } else { figure }
}

fn gather(values: &[f64], rows: &[u32]) -> Vector {
    let mut lanes = Vector::ZERO;
    lanes.iter_mut().zip(rows).for_each(|(lane, &row)| *lane = values[row as usize]);
    lanes
}
