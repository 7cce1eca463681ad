//! The examples of the model library that have columns of their own.

mod entry;
mod funds;
mod protection;
mod traditional;

pub(super) use entry::{Entry, VALUATION_DATE, with_rows};

pub(super) const ENTRIES: [Entry; 6] = [
    traditional::WHOLE_LIFE,
    traditional::ENDOWMENT,
    traditional::ANNUITY,
    protection::INCOME_PROTECTION,
    funds::CASH_VALUE,
    funds::VARIABLE_ANNUITY,
];
