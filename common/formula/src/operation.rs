//! What each operation of the language does to numbers. Both evaluators take it from here.
//!
//! Every value is a float. Truth is 1 or 0, a text is its code, a date is yyyymmdd, and NaN is the lack of a value.
//! An operation passes that lack on if its result depends on it.

use crate::math;

/// The code of an empty cell.
pub(crate) const EMPTY_CELL: f64 = 0.0;

/// The code of the text `""`, which is all that an empty cell can be compared with.
pub(crate) const NO_TEXT: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Negate,
    Not,
    Abs,
    Floor,
    Round,
    RoundEven,
    Exp,
    Ln,
    Sqrt,
    Monthly,
    /// Whether a number or a date lacks a value.
    Lacks,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Mod,
    Less,
    AtMost,
    Equal,
    SameText,
    And,
    Or,
    /// The whole months from one date to another.
    Months,
    /// A rate of mortality times a factor. A rate of 1 closes a table, and stays.
    Mortality,
}

/// 1 if `yes`, 0 if `no`, and NaN if neither holds, as in a comparison with NaN.
#[inline(always)]
fn truth(yes: bool, no: bool) -> f64 {
    let otherwise = if no { 0.0 } else { f64::NAN };
    if yes { 1.0 } else { otherwise }
}

#[inline(always)]
pub(crate) fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    let chosen = if condition == 0.0 { otherwise } else { then };
    if condition.is_nan() { f64::NAN } else { chosen }
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Negate => -a,
            Self::Not => select(a, 0.0, 1.0),
            Self::Abs => a.abs(),
            Self::Floor => a.floor(),
            Self::Round => math::snap_to_half(a).round(),
            Self::RoundEven => math::snap_to_half(a).round_ties_even(),
            Self::Exp => math::exp(a),
            Self::Ln => math::ln(a),
            Self::Sqrt => a.sqrt(),
            Self::Monthly => math::monthly(a),
            Self::Lacks => truth(a.is_nan(), true),
        }
    }

    /// Why it has no value for an operand that has one.
    pub fn complaint(self, a: f64) -> String {
        match self {
            Self::Ln => format!("the logarithm of {a} is taken"),
            Self::Sqrt => format!("the square root of {a} is taken"),
            Self::Monthly => format!("the annual rate {a} is above 1, and has no monthly rate"),
            _ => OVERFLOW.into(),
        }
    }
}

pub(crate) const OVERFLOW: &str = "a number grows too large to compute with";

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let or_nan = |value: f64| if a.is_nan() | b.is_nan() { f64::NAN } else { value };
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => math::finite(a / b),
            Self::Power => math::power(a, b),
            Self::Min => or_nan(if a < b { a } else { b }),
            Self::Max => or_nan(if a > b { a } else { b }),
            Self::Mod => a - b * (a / b).floor(),
            Self::Less => truth(a < b, a >= b),
            Self::AtMost => truth(a <= b, a > b),
            Self::Equal => or_nan(truth(a == b, true)),
            Self::SameText => {
                let (low, high) = if a < b { (a, b) } else { (b, a) };
                or_nan(if low == EMPTY_CELL { truth(high == NO_TEXT, false) } else { truth(a == b, true) })
            }
            Self::And => select(a, select(b, 1.0, 0.0), 0.0),
            Self::Or => select(a, 1.0, select(b, 1.0, 0.0)),
            Self::Months => or_nan(whole_months(a, b)),
            Self::Mortality => {
                if a >= 1.0 {
                    1.0
                } else {
                    a * b
                }
            }
        }
    }

    /// Why it has no value for operands that have one.
    pub fn complaint(self, a: f64, b: f64) -> String {
        match self {
            Self::Divide | Self::Mod if b == 0.0 => format!("{a} is divided by zero"),
            Self::Power if a <= 0.0 => format!("{a} is raised to the power {b}"),
            Self::SameText => "an empty cell is compared with a text other than \"\"".into(),
            _ => OVERFLOW.into(),
        }
    }
}

/// A month from 31 January ends on February's last day.
fn whole_months(from: f64, to: f64) -> f64 {
    let parts = |date: f64| (date as i32 / 10_000, date as i32 / 100 % 100, date as i32 % 100);
    let ((first_year, first_month, first_day), (year, month, day)) = (parts(from), parts(to));
    let short = first_day > day && day < days_in_month(year, month);
    (12 * (year - first_year) + month - first_month - i32::from(short)).into()
}

pub(crate) fn days_in_month(year: i32, month: i32) -> i32 {
    match month {
        2 => 28 + i32::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}
