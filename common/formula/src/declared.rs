//! What a model asks of the run file and the portfolio, and what it gives.

use serde::{Deserialize, Serialize};

/// The tags of rates of disability, whose stress may differ in the first twelve months.
pub const INCEPTION_TAGS: [&str; 2] = ["inception", "disability"];

/// The length of a period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Step {
    /// `step month`
    #[default]
    Month,
    /// `step year`
    Year,
}

impl Step {
    /// The periods in a year.
    pub fn per_year(self) -> usize {
        if self == Self::Month { 12 } else { 1 }
    }
}

/// What a cell of a policy holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    /// It is NaN if it is empty.
    Number,
    /// Its [code](crate::Product::code) stands for it.
    Text,
    /// As the number yyyymmdd, or NaN if it is empty.
    Date,
}

/// A column of the portfolio.
#[derive(Clone, Debug)]
pub struct Column {
    /// The model's name for it.
    pub name: String,
    /// What it holds.
    pub cell: Cell,
}

/// A number from the run file.
#[derive(Clone, Debug)]
pub struct Assumption {
    /// Its key.
    pub name: String,
    /// What holds if the run file is silent.
    pub default: Option<f64>,
}

/// How a key finds its row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reading {
    /// Only a row that has the key.
    Exact,
    /// The same, and the last row beyond the end.
    Clamp,
    /// The last row at or below the key.
    Band,
    /// The line between two rows.
    Linear,
    /// The same, continued beyond both ends.
    Extend,
}

/// A key or a column of a table.
#[derive(Clone, Debug)]
pub struct Header {
    /// Its name in the file.
    pub name: String,
    /// Whether its cells are text.
    pub is_text: bool,
    /// How a key is matched.
    pub reading: Reading,
}

/// A file from the run file.
#[derive(Clone, Debug)]
pub struct TableLayout {
    /// Its key in the run file.
    pub name: String,
    /// What finds a row.
    pub keys: Vec<Header>,
    /// What a row gives.
    pub columns: Vec<Header>,
}

/// What a scenario series is, which says how it passes from a file's step to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    /// It is taken as it is, so the steps must be equal.
    None,
    /// It is the growth over a period, and compounds.
    Return,
    /// It holds from a point in time until the next.
    Level,
}

/// A column of the scenario file.
#[derive(Clone, Debug)]
pub struct ScenarioSeries {
    /// Its header.
    pub name: String,
    /// What it is.
    pub conversion: Conversion,
}

/// When in its period a flow falls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Timing {
    Start,
    Middle,
    End,
}

/// The part that a figure plays in a valuation. Outputs list figures in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// The present value of what the insurer receives.
    Inflow,
    /// The present value of what it pays.
    Outflow,
    /// Inflows less outflows.
    Net,
    /// The present value of a series that is no part of that.
    Memo,
    /// Any other amount that adds up over policies.
    Result,
}

impl Role {
    /// Its sign in the net cash flow, or 0 if it is no part of it.
    pub fn sign(self) -> f64 {
        match self {
            Self::Inflow => 1.0,
            Self::Outflow => -1.0,
            _ => 0.0,
        }
    }
}

/// Something that a projection gives for each policy.
#[derive(Clone, Debug, PartialEq)]
pub struct Figure {
    /// Its name in outputs, such as `pv_claims`.
    pub name: String,
    /// The part that it plays.
    pub role: Role,
}

/// All that a model declares.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Declared {
    /// The length of a period.
    pub step: Step,
    /// In the order of a row's cells.
    pub columns: Vec<Column>,
    /// The numbers that it reads from the run file.
    pub assumptions: Vec<Assumption>,
    /// The files that it reads.
    pub tables: Vec<TableLayout>,
    /// The series that it reads from the scenarios.
    pub series: Vec<ScenarioSeries>,
    /// The tags other than `mortality`, `lapse`, `expenses` and `inflation`.
    pub tags: Vec<String>,
    /// The message of each `require`.
    pub requirements: Vec<String>,
    /// Whether it reads `valuation_date`.
    pub is_dated: bool,
    /// Flows, then the net cash flow, then memos and results.
    pub figures: Vec<Figure>,
}
