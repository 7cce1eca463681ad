//! Projects rows of policies, block by block.

use crate::compile::{Program, Wanted, compile};
use crate::declared::Role;
use crate::fault::Error;
use crate::limits::YEARS;
use crate::machine::{BLOCK, Books, Machine, Register, Rows, Tabulation, Task};
use crate::math::position;
use crate::product::Product;
use crate::scenario::{Path, Stress};
use modelpoint_simd::Vector;

/// Why a projection gave nothing.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    /// A figure of this row has no value on the path at this position. [`Product::diagnose`] says why.
    #[expect(missing_docs, reason = "the variant's doc has them")]
    Row { row: u32, path: usize },
    /// Anything else.
    Other(Error),
}

/// What is known of a row without an economy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Screened {
    /// It is sound, and runs for so many periods.
    Periods(usize),
    /// It fails the requirement at this position.
    Unmet(usize),
    /// Its periods or a requirement have no value. [`Product::diagnose`] says why.
    Unsound,
}

/// Rows in an order that fills blocks well.
#[derive(Clone, Debug)]
pub struct Dealt {
    /// Neighbours have their anniversaries together, and run about equally long.
    pub rows: Vec<u32>,
    /// The most periods of any.
    pub longest: usize,
}

/// The sums of a projection.
#[derive(Clone, Debug, PartialEq)]
pub struct Totals {
    /// (path, figure).
    pub by_path: Vec<f64>,
    /// Undiscounted and summed over the paths, (period, figure). Only flows and memos are filled.
    pub by_period: Vec<f64>,
    /// The mean over the paths, (figure, row), if it was asked for.
    pub by_policy: Option<Vec<f64>>,
}

impl Product {
    /// Runs a program that reads no economy, and hands over each block.
    fn survey(&self, program: &Program, rows: Rows, chosen: &[u32], mut visit: impl FnMut(&[u32], &Machine)) {
        let (mut machine, paths) = (Machine::default(), [Path::default()]);
        let mut tabulation =
            Tabulation::new(program, if program.stages.is_empty() { 0 } else { self.most_periods() }, 1);
        let first_step = tabulation.first_step();
        let table = (tabulation.of_path(&self.bound, program, &paths, 0), first_step);
        for block in chosen.chunks(BLOCK) {
            let task = Task { product: &self.bound, program, rows, block, path: &paths[0], table };
            machine.start(task);
            machine.run(task, &mut Books::default());
            visit(block, &machine);
        }
    }

    fn most_periods(&self) -> usize {
        YEARS * self.declared().step.per_year()
    }

    /// Checks each row's requirements and periods.
    pub fn screen(&self, rows: Rows) -> Vec<Screened> {
        let (program, most, mut screened) =
            (&self.screening, self.most_periods(), Vec::with_capacity(rows.counts.len()));
        self.survey(program, rows, &(0..rows.counts.len() as u32).collect::<Vec<_>>(), |block, machine| {
            let (first, periods) = (screened.len(), &machine.output(program, 0).lanes()[..block.len()]);
            screened.extend(periods.iter().map(|&own| whole(own, most).map_or(Screened::Unsound, Screened::Periods)));
            // The first requirement that fails is the one that is named.
            for requirement in (0..program.outputs.len() - 1).rev() {
                for (own, &holds) in screened[first..].iter_mut().zip(machine.output(program, 1 + requirement).lanes())
                {
                    if holds == 0.0 || holds.is_nan() {
                        *own = if holds == 0.0 { Screened::Unmet(requirement) } else { Screened::Unsound };
                    }
                }
            }
        });
        screened
    }

    /// Puts some rows in the order in which to project them. It follows from the rows alone.
    pub fn deal(&self, rows: Rows, chosen: &[u32]) -> Result<Dealt, Failure> {
        let (program, most) = (&self.dealing, self.most_periods());
        let (mut keys, mut longest, mut failure) = (Vec::with_capacity(chosen.len()), 0, None);
        self.survey(program, rows, chosen, |block, machine| {
            let [periods, phases] = [0, 1].map(|output| machine.output(program, output).lanes());
            for ((&row, &periods), &phase) in block.iter().zip(periods).zip(phases) {
                let Some(periods) = whole(periods, most) else {
                    failure.get_or_insert(row);
                    continue;
                };
                longest = longest.max(periods);
                keys.push(((phase as u32).min(program.dealt_by - 1) as u16, periods as u16));
            }
        });
        if let Some(row) = failure {
            return Err(Failure::Row { row, path: 0 });
        }
        // The lengths rise in one phase and fall in the next, so that a block which spans two is even too.
        let key = |&(phase, periods): &(u16, u16)| {
            usize::from(phase) * (longest + 1)
                + if phase % 2 == 0 { periods.into() } else { longest - usize::from(periods) }
        };
        let mut next = vec![0u32; program.dealt_by as usize * (longest + 1) + 1];
        keys.iter().for_each(|own| next[key(own) + 1] += 1);
        (1..next.len()).for_each(|key| next[key] += next[key - 1]);
        let mut order = vec![0; chosen.len()];
        for (&row, own) in chosen.iter().zip(&keys) {
            order[next[key(own)] as usize] = row;
            next[key(own)] += 1;
        }
        Ok(Dealt { rows: order, longest })
    }

    /// Those of some dealt rows that lack a figure on a path.
    pub fn unsound(&self, rows: Rows, dealt: &Dealt, path: Path) -> Result<Vec<u32>, Failure> {
        let figures: Vec<usize> = (0..self.declared().figures.len()).collect();
        let mut projector = Projector::new(self, &Stress::default(), vec![path], dealt.longest, &figures, 0)?;
        let (mut machine, mut unsound) = (Machine::default(), Vec::new());
        for block in dealt.rows.chunks(BLOCK) {
            if projector.project(&mut machine, rows, block).is_err() {
                let lacks = |lane: usize| {
                    figures.iter().any(|&at| !machine.output(&projector.program, at).lanes()[lane].is_finite())
                };
                unsound.extend((0..block.len()).filter(|&lane| lacks(lane)).map(|lane| block[lane]));
            }
        }
        unsound.sort_unstable();
        Ok(unsound)
    }

    /// Projects rows that were dealt, on one or more paths that are as long as they run.
    pub fn project(
        &self,
        rows: Rows,
        dealt: &Dealt,
        stress: &Stress,
        paths: Vec<Path>,
        per_policy: bool,
    ) -> Result<Totals, Failure> {
        let (model, by_path) = (self.bound.formulas(), self.depends_on_path() && paths.len() > 1);
        let (figures, flows) = (&model.declared.figures, model.flows.len());
        // Where only the discounting differs, or there is one path, the flows' totals by period give every path's present values.
        let wanted: Vec<usize> =
            (0..figures.len()).filter(|&at| by_path || per_policy || figures[at].role == Role::Result).collect();
        let mut projector = Projector::compiled(self, stress, paths.clone(), dealt.longest, &wanted, 0, true)?;
        projector.books.by_period = vec![Vector::ZERO; dealt.longest * flows];
        let mut sums = vec![Vector::ZERO; projector.paths.len() * figures.len()];
        let (mut machine, mut by_policy) =
            (Machine::default(), per_policy.then(|| vec![0.0; figures.len() * rows.counts.len()]));
        for block in dealt.rows.chunks(BLOCK) {
            projector.visit_paths(&mut machine, rows, block, |path, at, values| {
                let sum = &mut sums[path * figures.len() + wanted[at]];
                values.0.iter().for_each(|part| sum.iter_mut().zip(part.0).for_each(|(sum, value)| *sum += value));
            })?;
            for (own, means) in
                by_policy.iter_mut().flat_map(|all| all.chunks_mut(rows.counts.len())).zip(&projector.means)
            {
                block.iter().zip(means.lanes()).for_each(|(&row, &mean)| own[row as usize] = mean);
            }
        }
        let repeats = (paths.len() / projector.paths.len()) as f64;
        let mut by_period = vec![0.0; dealt.longest * figures.len()];
        let mut totals: Vec<f64> = sums.iter().map(Vector::sum).cycle().take(paths.len() * figures.len()).collect();
        for (at, flow) in model.flows.iter().enumerate() {
            let amounts: Vec<f64> = projector.books.by_period.iter().skip(at).step_by(flows).map(Vector::sum).collect();
            for (own, amount) in by_period.chunks_mut(figures.len()).zip(&amounts) {
                own[flow.figure] = repeats * amount;
            }
            for (own, path) in totals.chunks_mut(figures.len()).zip(&paths).filter(|_| !by_path) {
                let values = amounts.iter().zip(path.discounts(flow.timing)).map(|(amount, factor)| amount * factor);
                own[flow.figure] = values.sum::<f64>() / projector.paths[0].weight();
            }
        }
        let net = figures.partition_point(|figure| figure.role < Role::Net);
        for own in totals.chunks_mut(figures.len()) {
            own[net] = (0..net).fold(0.0, |sum, at| sum + figures[at].role.sign() * own[at]);
        }
        if totals.iter().chain(&by_period).all(|total| total.is_finite()) {
            Ok(Totals { by_path: totals, by_period, by_policy })
        } else if per_policy {
            Err(Failure::Other(Error("a total is too large to compute with".into())))
        } else {
            // Each policy's own figures show which one is at fault.
            self.project(rows, dealt, stress, paths, true)
        }
    }
}

/// A number of periods, if it is a whole one from 0 to `most`.
#[inline(always)]
fn whole(periods: f64, most: usize) -> Option<usize> {
    let whole = position(periods);
    (f64::from(whole) == periods && whole as usize <= most).then_some(whole as usize)
}

/// Gives each policy's own figures under one stress, as the mean over some paths and times its count.
pub struct Projector {
    product: Product,
    program: Program,
    /// Just their mean, where only the discounting differs.
    paths: Vec<Path>,
    tabulation: Tabulation,
    books: Books,
    /// Of the latest block, by figure that was asked for.
    means: Vec<Register>,
}

impl Projector {
    /// For policies of at most `longest` periods. It gives the `figures` at these positions, where the one after
    /// the model's last is the surrender value, and then the net cash flows of the first `years`.
    pub fn new(
        product: &Product,
        stress: &Stress,
        paths: Vec<Path>,
        longest: usize,
        figures: &[usize],
        years: usize,
    ) -> Result<Self, Failure> {
        Self::compiled(product, stress, paths, longest, figures, years, false)
    }

    fn compiled(
        product: &Product,
        stress: &Stress,
        mut paths: Vec<Path>,
        longest: usize,
        figures: &[usize],
        years: usize,
        totals: bool,
    ) -> Result<Self, Failure> {
        let model = product.bound.formulas();
        let outputs =
            figures.iter().map(|&at| model.figures.get(at).copied().unwrap_or(model.surrender_value)).collect();
        let wanted = Wanted { outputs, totals, years: years > 0, deals: false };
        let program = compile(&product.bound, stress, &wanted).map_err(Failure::Other)?;
        if !product.depends_on_path() {
            paths = vec![Path::mean(&paths)];
        }
        let tabulation = Tabulation::new(&program, longest, paths.len());
        let books =
            Books { by_period: Vec::new(), flows: model.flows.len(), by_year: vec![Register::default(); years] };
        Ok(Self {
            product: product.clone(),
            program,
            paths,
            tabulation,
            books,
            means: vec![Register::default(); figures.len()],
        })
    }

    /// Projects from 1 to [`BLOCK`] of the rows.
    pub fn project(&mut self, machine: &mut Machine, rows: Rows, block: &[u32]) -> Result<(), Failure> {
        self.visit_paths(machine, rows, block, |_, _, _| {})
    }

    /// The figures and then the years of the latest block, for its policies from `WIDTH × part` on.
    pub fn values(&self, part: usize) -> impl Iterator<Item = Vector> {
        self.means.iter().chain(&self.books.by_year).map(move |values| values.0[part])
    }

    /// Hands over each figure on each path, times the policy counts, with the positions of both.
    fn visit_paths(
        &mut self,
        machine: &mut Machine,
        rows: Rows,
        block: &[u32],
        mut visit: impl FnMut(usize, usize, &Register),
    ) -> Result<(), Failure> {
        let Self { product, program, paths, tabulation, books, means } = self;
        means.iter_mut().chain(&mut books.by_year).for_each(|values| *values = Register::default());
        let (first_step, share) = (tabulation.first_step(), 1.0 / paths.len() as f64);
        for (at, path) in paths.iter().enumerate() {
            let table = (tabulation.of_path(&product.bound, program, paths, at), first_step);
            let task = Task { product: &product.bound, program, rows, block, path, table };
            if at == 0 {
                machine.start(task);
            }
            let weight = path.weight();
            if weight == 1.0 {
                machine.run(task, books)
            } else {
                books.add_weighed(weight, |own| machine.run(task, own))
            }
            for (output, means) in means.iter_mut().enumerate() {
                let values = weighed(machine.output(program, output), &machine.counts, 1.0, block, at)?;
                means
                    .lanes_mut()
                    .iter_mut()
                    .zip(values.lanes())
                    .for_each(|(mean, value)| *mean += share * weight * value);
                visit(at, output, &values);
            }
        }
        for year in &mut books.by_year {
            *year = weighed(year, &machine.counts, share, block, 0)?;
        }
        Ok(())
    }
}

impl Books {
    /// Adds what some work books, times a weight.
    fn add_weighed(&mut self, weight: f64, work: impl FnOnce(&mut Self)) {
        let (by_period, by_year) =
            (vec![Vector::ZERO; self.by_period.len()], vec![Register::default(); self.by_year.len()]);
        let mut own = Self { by_period, flows: self.flows, by_year };
        work(&mut own);
        let sums = self.by_period.iter_mut().chain(self.by_year.iter_mut().flat_map(|year| &mut year.0));
        for (sum, own) in sums.zip(own.by_period.iter().chain(own.by_year.iter().flat_map(|year| &year.0))) {
            sum.iter_mut().zip(own.0).for_each(|(sum, value)| *sum += weight * value);
        }
    }
}

/// Some values times their counts and a share, unless one of them is no number.
fn weighed(values: &Register, counts: &Register, share: f64, block: &[u32], path: usize) -> Result<Register, Failure> {
    let (mut weighed, mut is_finite) = (*values, true);
    for (value, count) in weighed.lanes_mut().iter_mut().zip(counts.lanes()) {
        *value *= count * share;
        is_finite &= value.is_finite();
    }
    let failed =
        || block.iter().zip(weighed.lanes()).filter(|(_, value)| !value.is_finite()).map(|(row, _)| *row).min();
    if is_finite { Ok(weighed) } else { Err(Failure::Row { row: failed().unwrap_or(block[0]), path }) }
}
