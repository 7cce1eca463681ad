//! Reads the rows of a portfolio file as policies, and checks each against its product.
//!
//! ```
//! use modelpoint_portfolio::{Conventions, Layout};
//! use modelpoint_tables::{ReadOptions, Source};
//!
//! let source = Source::from_bytes("policies.csv", "id,lives\nA,2\nB,0.5\n".into(), &ReadOptions::default())?;
//! let mut conventions = Conventions::default();
//! conventions.columns.insert("policy_count".into(), "lives".into());
//! let layout = Layout::new(&source, &conventions, "id", None)?;
//! assert_eq!(source.read(|chunk| layout.policies(chunk, None).count)?, [2.0, 0.5]);
//! # Ok::<(), modelpoint_tables::Error>(())
//! ```

mod dates;
mod exits;
mod expressions;
mod extract;
mod formulas;
mod implied;
mod layout;
mod sex;
mod sex_spellings;
mod write;

pub use extract::{bounded_numbers, whole_rows};
pub use layout::{COLUMNS, Conventions, Layout, PROPHET_NAMES, PremiumPeriod};
pub use sex::{Code, SexCodes, read_sex};
pub use write::{Synthetic, columns};
#[doc(hidden)]
pub use {
    dates::AgeBasis,
    layout::Classes,
    sex::{sex_named, sex_spelt},
    sex_spellings::{SexSpellings, holds_sexes, is_of_sexes},
    write::PAID_UP_YEARS,
};
