//! The bounds that make every model end, in bounded memory. docs/formulas.md states them.

/// Of all the files of a model together.
pub const SOURCE_BYTES: usize = 1 << 20;

/// The longest projection, in years.
pub const YEARS: usize = 200;

/// The rows of one table.
pub const TABLE_ROWS: usize = 2_000_000;

/// Brackets, conditions and calls within each other.
pub(crate) const NESTING: usize = 200;

/// Statements that define something.
pub(crate) const FORMULAS: usize = 2_000;

/// The same, counting one for each place on the axis and each sum.
pub(crate) const UNROLLED_FORMULAS: usize = 20_000;

/// The places on the axis.
pub(crate) const AXIS: usize = 1_200;

/// Terms, once functions and the axis are written out.
pub(crate) const TERMS: usize = 200_000;

/// Policy columns, and the keys and columns of one table.
pub(crate) const COLUMNS: usize = 2_000;

/// The keys of one table.
pub(crate) const KEYS: usize = 8;

/// The farthest that a series is read from `t`.
pub(crate) const SHIFT: i32 = 12 * YEARS as i32;

/// Runs through the periods. Forward and backward ones alternate, whether they are used or not.
pub(crate) const PASSES: i32 = 64;

/// Series that are kept for all periods at once.
pub(crate) const KEPT_SERIES: usize = 512;

/// Steps of the search for an order in which to compute.
pub(crate) const ORDERING_STEPS: usize = 50_000_000;

/// Formulas that wait for each other while one policy is explained.
pub(crate) const EXPLAINED_DEPTH: usize = 100_000;
