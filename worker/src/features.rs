//! Computes features a tile at a time. They are never held for a whole shard.

use crate::Result;
use crate::held::Held;
use crate::wire::required;
use modelpoint_actuarial::{Block, Ledger, MAX_TERM, Metric, Model, Policy, Projector, Shape};
use modelpoint_proto::field::Name;
use modelpoint_proto::{Capital, Features, Field, Projected, Scenario, features};
use modelpoint_simd::{Simd, Vector, WIDTH, WithSimd, dispatch};

/// The features of up to sixteen rows. Idle lanes are zero.
pub(crate) struct Tile<'a> {
    pub rows: &'a [u32],
    pub counts: Vector,
    pub features: &'a [Vector],
}

type PolicyFeatures<'a> = dyn Fn(&Policy) -> Vec<f64> + 'a;

struct Projection(Box<dyn Projector>, Box<Ledger>);

impl Projection {
    /// Gives `metrics`, and annual net cash flows for as long as `out` has room.
    fn read(&mut self, block: &Block, metrics: &[Metric], out: &mut [Vector]) {
        self.0.project(block, &mut self.1);
        dispatch(Read { ledger: &mut self.1, metrics, out });
    }

    fn net(&mut self, block: &Block) -> Vector {
        let mut net = [Vector::ZERO];
        self.read(block, &[Metric::NetCashFlow], &mut net);
        net[0]
    }
}

enum Producer<'a> {
    Column(&'a [f64]),
    Each(Box<PolicyFeatures<'a>>),
    Projection(Projection, Vec<Metric>),
    /// Each shock with whether only rises count.
    Capital {
        model: &'a dyn Model,
        base: Projection,
        shocks: Vec<(Projection, bool)>,
        mass_lapse: f64,
    },
}

pub(crate) struct Evaluator<'a> {
    held: &'a Held,
    /// Each with the number of features that it gives.
    producers: Vec<(Producer<'a>, usize)>,
    /// Known once a feature needs the model.
    shape: Option<(Shape, usize)>,
}

impl<'a> Evaluator<'a> {
    pub fn new(held: &'a Held, features: &[Features]) -> Result<Self> {
        let mut evaluator = Self { held, producers: Vec::new(), shape: None };
        let (shard, model) = (held.shard(), held.model());
        for group in features {
            let producer = match required(group.kind.as_ref(), "features of a known kind")? {
                features::Kind::PolicyCount(_) => Producer::Column(&shard.policies.count),
                features::Kind::Extra(at) => {
                    Producer::Column(required(shard.extras.get(*at as usize), "a column that the shard has")?)
                }
                features::Kind::Field(field) => {
                    let (field, model) = (*field, model.clone()?);
                    Producer::Each(Box::new(move |policy| vec![figure(&field, model, policy)]))
                }
                features::Kind::ExitProbabilities(_) => {
                    let savings = held.savings()?;
                    Producer::Each(Box::new(|policy| savings.exits(policy).probabilities()))
                }
                features::Kind::Projected(Projected { scenario, metrics, .. }) => {
                    let metrics = metrics
                        .iter()
                        .map(|&metric| required(Metric::ALL.get(metric as usize).copied(), "known metrics"));
                    Producer::Projection(
                        evaluator.projection(model.clone()?, scenario.as_ref())?,
                        metrics.collect::<Result<_>>()?,
                    )
                }
                features::Kind::Capital(Capital { base, shocks, mass_lapse }) => {
                    let model = model.clone()?;
                    let shocks = shocks
                        .iter()
                        .map(|shock| Ok((evaluator.projection(model, shock.scenario.as_ref())?, shock.rises_only)));
                    let shocks = shocks.collect::<Result<_>>()?;
                    Producer::Capital {
                        model,
                        base: evaluator.projection(model, base.as_ref())?,
                        shocks,
                        mass_lapse: *mass_lapse,
                    }
                }
            };
            evaluator.producers.push((producer, group.count()));
        }
        Ok(evaluator)
    }

    fn projection(&mut self, model: &dyn Model, scenario: Option<&Scenario>) -> Result<Projection> {
        let (_, years) =
            *self.shape.get_or_insert_with(|| (model.shape(), self.held.shard().policies.years(&model.shape())));
        let (stress, paths) = self.held.scenario(scenario, years)?;
        Ok(Projection(model.projector(&stress, &paths), Box::new(Ledger::for_policies(&paths))))
    }

    /// The number of features.
    pub fn count(&self) -> usize {
        self.producers.iter().map(|(_, count)| count).sum()
    }

    /// Visits the features of `rows`, in an order that depends on the policies alone.
    pub fn visit(&mut self, rows: &[u32], mut visit: impl FnMut(&Tile)) {
        let policies = &self.held.shard().policies;
        let (shape, mut features) = (self.shape, vec![Vector::ZERO; self.count()]);
        let mut tile = |rows: &[u32], block: Option<&Block>| {
            self.fill(rows, block, &mut features);
            visit(&Tile { rows, counts: gather(&policies.count, rows), features: &features });
        };
        match shape {
            Some((shape, _)) => policies.visit_blocks(&shape, rows, |block| tile(block.rows(), Some(block))),
            None => rows.chunks(WIDTH).for_each(|rows| tile(rows, None)),
        }
    }

    fn fill(&mut self, rows: &[u32], block: Option<&Block>, mut features: &mut [Vector]) {
        for (producer, count) in &mut self.producers {
            let out;
            (out, features) = features.split_at_mut(*count);
            match (producer, block) {
                (Producer::Column(values), _) => out[0] = gather(values, rows),
                (Producer::Each(figures), _) => {
                    out.fill(Vector::ZERO);
                    for (lane, policy) in
                        rows.iter().map(|&row| self.held.shard().policies.get(row as usize)).enumerate()
                    {
                        out.iter_mut()
                            .zip(figures(&policy))
                            .for_each(|(lanes, figure)| lanes[lane] = policy.count * figure);
                    }
                }
                (Producer::Projection(projection, metrics), Some(block)) => projection.read(block, metrics, out),
                (Producer::Capital { model, base, shocks, mass_lapse }, Some(block)) => {
                    let net = base.net(block);
                    for ((shock, rises_only), out) in shocks.iter_mut().zip(&mut *out) {
                        let (shocked, least) = (shock.net(block), if *rises_only { 0.0 } else { f64::MIN });
                        *out = Vector(std::array::from_fn(|lane| (net[lane] - shocked[lane]).max(least)));
                    }
                    let policies = rows.iter().map(|&row| self.held.shard().policies.get(row as usize));
                    let strains =
                        policies.zip(net.0).map(|(policy, net)| policy.count * model.surrender_value(&policy) + net);
                    out[shocks.len()] = Vector::ZERO;
                    out[shocks.len()]
                        .iter_mut()
                        .zip(strains)
                        .for_each(|(loss, strain)| *loss = *mass_lapse * strain.max(0.0));
                }
                (_, None) => unreachable!("a projection makes the evaluator deal blocks"),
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

/// Reads present values, and then annual net cash flows, off a ledger.
struct Read<'a> {
    ledger: &'a mut Ledger,
    metrics: &'a [Metric],
    out: &'a mut [Vector],
}

impl WithSimd for Read<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (values, flows) = self.out.split_at_mut(self.metrics.len());
        for (out, &metric) in values.iter_mut().zip(self.metrics) {
            *out = self.ledger.present_value(simd, metric).store();
        }
        for (year, out) in flows.iter_mut().enumerate() {
            *out = self.ledger.take_net_cash_flow(simd, year).store();
        }
    }
}
