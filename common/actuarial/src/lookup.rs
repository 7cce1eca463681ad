//! Rates laid out so that a block finds its own in a few instructions.

use crate::{Block, MAX_AGE, Mortality, Stress};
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
        let years = years.max(mortality.select_years()).min(LAST_AGE as usize + 1) as i32;
        let cells = |table| (0..=LAST_AGE).flat_map(move |age| (0..years).map(move |y| (table, age, y)));
        // Policies are checked against the gaps beforehand, so only idle lanes read one.
        let rate = |(table, age, y): (&crate::LifeTable, _, _)| table.rate(age, y).map_or(0.0, |rate| convert(rate, y));
        Self { rates: mortality.tables.iter().flat_map(cells).map(rate).collect(), years }
    }
}

/// A function of the policy year, whose last value repeats.
pub(crate) struct YearList(Vec<f64>);

impl YearList {
    pub fn new(years: usize, value: impl Fn(i32) -> f64) -> Self {
        Self((0..years as i32).map(value).collect())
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
        let grid = |year: usize| RateGrid::new(mortality, years, |own, y| rate(own, y, year));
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
