//! One policy laid open: the value of every formula, or why a figure has none.

use crate::fault::{Error, Fault};
use crate::formulas::{FormulaId, Shape, Type};
use crate::operation::OVERFLOW;
use crate::plain::{Lack, Plain};
use crate::product::Product;
use crate::scenario::{Path, Stress};

/// A formula's value.
#[derive(Clone, Debug, PartialEq)]
pub enum Shown {
    /// Truth is 1 or 0.
    Number(f64),
    /// A text, or a date as yyyy-mm-dd.
    Text(String),
    /// It has none, and no figure needs one.
    Nothing,
}

/// All the formulas of one policy on one path, for a policy count of 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// Columns, assumptions and the other single values, by name.
    pub values: Vec<(String, Shown)>,
    /// Each series from `t = 0` to `periods`, then each period's part of each present value.
    pub series: Vec<(String, Vec<Shown>)>,
    /// Each of the model's figures.
    pub figures: Vec<f64>,
}

impl Product {
    /// Evaluates a policy's formulas. An error says why a figure has no value, and shows the place.
    pub fn explain(&self, cells: &[f64], stress: &Stress, path: &Path) -> Result<Explanation, Error> {
        let (model, mut plain) = (self.bound.formulas(), Plain::new(&self.bound, cells, stress, path));
        let figures = self.figures(&mut plain).map_err(|lack| self.show(&lack))?;
        let periods = plain.periods().map_err(|lack| self.show(&lack))?;
        let mut shown =
            |formula: FormulaId, t: i32| match (plain.value(formula, t), model.types[model.formulas[formula].body]) {
                (Ok(code), Type::Text) => Shown::Text(self.bound.vocabulary.text(code)),
                (Ok(date), Type::Date) => {
                    let date = date as u32;
                    Shown::Text(format!("{:04}-{:02}-{:02}", date / 10_000, date / 100 % 100, date % 100))
                }
                (Ok(number), _) if number.is_finite() => Shown::Number(number + 0.0),
                _ => Shown::Nothing,
            };
        let (mut values, mut series) = (Vec::new(), Vec::new());
        for (formula, own) in model.formulas.iter().enumerate().filter(|(_, own)| own.is_named) {
            match own.shape {
                Shape::Series(_) => series.push((own.name.clone(), (0..=periods).map(|t| shown(formula, t)).collect())),
                _ => values.push((own.name.clone(), shown(formula, 0))),
            }
        }
        let factors = path.discounts(crate::declared::Timing::Start).iter().map(|&factor| Shown::Number(factor));
        if series.iter().all(|(name, _)| name != "discount") {
            series.push((
                "discount".into(),
                factors.chain(std::iter::repeat(Shown::Nothing)).take(periods as usize + 1).collect(),
            ));
        }
        for flow in &model.flows {
            let part = |t: i32| match (shown(flow.series, t), path.discounts(flow.timing).get(t as usize)) {
                (Shown::Number(amount), Some(discount)) if t < periods => Shown::Number(amount * discount),
                _ => Shown::Nothing,
            };
            let name = &model.declared.figures[flow.figure].name;
            let is_taken = series.iter().any(|(own, _)| own == name);
            series.push((
                if is_taken { format!("part of {name}") } else { name.clone() },
                (0..=periods).map(part).collect(),
            ));
        }
        Ok(Explanation { values, series, figures })
    }

    fn figures(&self, plain: &mut Plain) -> Result<Vec<f64>, Lack> {
        plain.periods()?;
        self.bound.formulas().figures.iter().map(|&formula| self.finite(plain, formula)).collect()
    }

    fn finite(&self, plain: &mut Plain, formula: FormulaId) -> Result<f64, Lack> {
        let (own, value) = (&self.bound.formulas().formulas[formula], plain.value(formula, 0)?);
        if value.is_finite() {
            Ok(value)
        } else {
            Err(Fault::new(own.span, format!("{OVERFLOW}, in `{}`", own.name)).into())
        }
    }

    fn show(&self, lack: &Lack) -> Error {
        Error(lack.render(&self.bound.model.files))
    }

    /// Why a policy failed in a projection or at its screening.
    pub fn diagnose(&self, cells: &[f64], stress: &Stress, path: &Path) -> Error {
        let (model, mut plain) = (self.bound.formulas(), Plain::new(&self.bound, cells, stress, path));
        let mut evaluate = || {
            model.requirements.iter().try_for_each(|&requirement| plain.value(requirement, 0).map(drop))?;
            self.figures(&mut plain)?;
            self.finite(&mut plain, model.surrender_value)
        };
        let lack = evaluate().err().unwrap_or_else(|| {
            let mut plans = self.bound.model.schedule.plans.iter().zip(&model.formulas);
            Lack::new(match plans.find(|(plan, _)| plan.is_read_loosely) {
                Some((_, own)) => Fault::new(
                    own.span,
                    format!("a cycle reads a series such as `{}` at a time that it has not reached", own.name),
                )
                .help("within a cycle, write a later time as `t` plus a plain number"),
                None => {
                    Fault::new(model.formulas[0].span, format!("{OVERFLOW}, once it is multiplied by the policy count"))
                }
            })
        });
        self.show(&lack)
    }
}
