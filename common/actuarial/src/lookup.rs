//! Rates laid out so that a block finds its own in a few instructions.

use crate::reshaping::{SELECT_YEARS, Shapes};
use crate::{Block, ByPolicyYear, MAX_AGE, MAX_TERM, Mortality, Share, Stress};
use modelpoint_simd::{Vector, WIDTH};

/// The last age of a [`RateGrid`], which is past every table's end.
const LAST_AGE: i32 = MAX_AGE + 1;

/// A function of the mortality rate, by (table, age, policy year).
pub(crate) struct RateGrid {
    rates: Vec<f64>,
    years: i32,
}

impl RateGrid {
    /// `convert` takes the table's rate and the policy year. It tells at most `years` years apart.
    pub fn new(mortality: &Mortality, years: usize, convert: impl Fn(f64, i32) -> f64) -> Self {
        Self::reshaped(mortality, None, years, convert)
    }

    fn reshaped(
        mortality: &Mortality,
        shapes: Option<&Shapes>,
        years: usize,
        convert: impl Fn(f64, i32) -> f64,
    ) -> Self {
        let select = shapes.filter(|shapes| !shapes.selection.0.is_empty()).map_or(1, |_| SELECT_YEARS);
        let years = years.max(select).max(mortality.select_years()).min(LAST_AGE as usize + 1) as i32;
        let selection: Vec<f64> = (0..select).map(|y| shapes.map_or(1.0, |own| own.selection.at(y as f64))).collect();
        let (tables, mut rates) = (&mortality.tables, Vec::new());
        let sexes_differ = shapes.is_some() && mortality.sexes_differ();
        for (at, table) in tables.iter().enumerate() {
            let class = if sexes_differ { [0.7, -0.7][mortality.sex(at as i32)] } else { 0.0 };
            for age in 0..=LAST_AGE {
                let by_age = shapes.map(|own| own.mortality.at(age.into(), class));
                // A rate of 1 closes the table, and no other may come to.
                let shaped = |rate: f64, y: i32| match by_age.filter(|_| rate < 1.0) {
                    Some(factor) => (rate * factor * selection[(y as usize).min(select - 1)]).min(1.0 - f64::EPSILON),
                    None => rate,
                };
                // Policies are checked against the gaps beforehand, so only idle lanes read one.
                rates.extend((0..years).map(|y| table.rate(age, y).map_or(0.0, |rate| convert(shaped(rate, y), y))));
            }
        }
        Self { rates, years }
    }
}

/// A function of the policy year, whose last value repeats.
pub(crate) struct YearList(Vec<f64>);

impl YearList {
    /// `convert` takes the stressed annual rate.
    pub fn of_lapses(lapse: &ByPolicyYear<Share>, stress: &Stress, convert: impl Fn(f64) -> f64) -> Self {
        let shape = stress.shapes().map(|shapes| shapes.lapse).filter(|shape| !shape.is_none());
        let years = shape.as_ref().map_or(lapse.years(), |_| lapse.years().max(MAX_TERM as usize));
        let rate = |y: i32| lapse.at(y) * shape.as_ref().map_or(1.0, |shape| shape.at(y.into(), 0.0));
        Self((0..years as i32).map(|y| convert(stress.lapse_rate(rate(y)))).collect())
    }
}

/// The policy year that each lane of a block has reached.
pub(crate) struct PolicyYear<'a> {
    block: &'a Block,
    y: [i32; WIDTH],
}

impl Block {
    /// The block after `elapsed` anniversaries.
    #[inline(always)]
    pub(crate) fn after(&self, elapsed: usize) -> PolicyYear<'_> {
        let mut y = self.completed_years;
        for y in &mut y {
            *y += elapsed as i32;
        }
        PolicyYear { block: self, y }
    }
}

impl PolicyYear<'_> {
    /// 1 where a test of the policy year and the term holds, else 0.
    #[inline(always)]
    pub fn flag(&self, test: impl Fn(i32, i32) -> bool) -> Vector {
        let mut flags = Vector::ZERO;
        for lane in 0..WIDTH {
            flags[lane] = f64::from(i32::from(test(self.y[lane], self.block.policy_term[lane])));
        }
        flags
    }

    /// 1 where more than so many years of the term are left, else 0.
    #[inline(always)]
    pub fn is_before(&self, last_years: &Vector) -> Vector {
        let mut flags = Vector::ZERO;
        for lane in 0..WIDTH {
            flags[lane] =
                f64::from(i32::from(f64::from(self.block.policy_term[lane] - self.y[lane]) > last_years[lane]));
        }
        flags
    }

    #[inline(always)]
    pub fn of_list(&self, list: &YearList) -> Vector {
        let mut at = self.y;
        for y in &mut at {
            *y = (*y).max(0).min(list.0.len() as i32 - 1);
        }
        pick(&list.0, at)
    }

    #[inline(always)]
    pub fn of_grid(&self, grid: &RateGrid) -> Vector {
        let mut at = [0; WIDTH];
        for (lane, at) in at.iter_mut().enumerate() {
            let y = self.y[lane].max(0);
            let age = (self.block.age_at_entry[lane] + y).min(LAST_AGE);
            *at = (self.block.life_table[lane] * (LAST_AGE + 1) + age) * grid.years + y.min(grid.years - 1);
        }
        pick(&grid.rates, at)
    }
}

#[inline(always)]
fn pick(values: &[f64], at: [i32; WIDTH]) -> Vector {
    // Clamping all lanes first, and in 32 bits, spares the compiler a bounds check on each.
    let last = values.len().checked_sub(1).expect("a lookup has values") as u32;
    let (values, mut clamped, mut picked) = (&values[..=last as usize], [0; WIDTH], Vector::ZERO);
    for lane in 0..WIDTH {
        clamped[lane] = (at[lane] as u32).min(last);
    }
    for lane in 0..WIDTH {
        picked[lane] = values[clamped[lane] as usize];
    }
    picked
}

/// Stressed mortality rates, with those of the first projection year apart if a catastrophe raises them.
pub(crate) struct DeathRates {
    usual: RateGrid,
    first_year: Option<RateGrid>,
}

impl DeathRates {
    /// `rate` takes the table's rate, the policy year and the projection year.
    pub fn new(mortality: &Mortality, stress: &Stress, years: usize, rate: impl Fn(f64, i32, usize) -> f64) -> Self {
        let shapes = stress.shapes();
        let grid = |year: usize| RateGrid::reshaped(mortality, shapes.as_ref(), years, |own, y| rate(own, y, year));
        Self { usual: grid(1), first_year: stress.catastrophe.map(|_| grid(0)) }
    }

    #[inline(always)]
    pub fn in_year(&self, year: usize) -> &RateGrid {
        self.first_year.as_ref().filter(|_| year == 0).unwrap_or(&self.usual)
    }

    /// Whether a projection year's rates differ from the next one's.
    #[inline(always)]
    pub fn change_after(&self, year: usize) -> bool {
        year == 0 && self.first_year.is_some()
    }
}
