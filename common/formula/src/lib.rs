//! Life-insurance products written as formulas. docs/formulas.md has the language.
//!
//! A [`Model`] is checked source. With its [`Data`] it becomes a [`Product`], which is compiled for each [`Stress`]
//! and run on the vector lanes. The crate knows no file and no network.
//!
//! ```
//! use modelpoint_formula::{Data, Model, Path, Product, Rows, SourceFile, Stress};
//!
//! let text = "step year\npolicy term, premium\nperiods = term\ninflow premiums[t] at start = premium\n";
//! let model = Model::new(vec![SourceFile { name: "plan.model".into(), text: text.into() }])?;
//! let product = Product::new(model, Data::default())?;
//! let path = Path::new(vec![1.0, 0.5, 0.25], vec![1.0, 1.0], 0);
//! let rows = Rows { cells: &[2.0, 100.0], counts: &[3.0] };
//! let dealt = product.deal(rows, &[0]).unwrap();
//! let totals = product.project(rows, &dealt, &Stress::default(), vec![path], false).unwrap();
//! assert_eq!(totals.by_path, [450.0, 450.0]);
//! # Ok::<(), modelpoint_formula::Error>(())
//! ```

mod bound;
mod check;
mod compile;
mod declared;
mod explain;
mod expression;
mod fault;
mod formulas;
mod influence;
mod limits;
mod machine;
mod math;
mod model;
mod operation;
mod plain;
mod product;
mod profile;
mod projection;
mod scenario;
mod schedule;
mod stack;
mod syntax;
mod table;
mod tags;
mod text_groups;
mod vocabulary;

pub use bound::{Data, SeriesValues};
pub use declared::{
    Assumption, Cell, Column, Conversion, Declared, Figure, Header, INCEPTION_TAGS, Reading, Role, ScenarioSeries,
    Step, TableLayout,
};
pub use explain::{Explanation, Shown};
#[doc(hidden)]
pub use expression::{Expression, Lacking};
pub use fault::{Error, SourceFile};
#[doc(hidden)]
pub use influence::Uses;
pub use limits::{SOURCE_BYTES, TABLE_ROWS};
pub use machine::{BLOCK, Machine, Rows};
pub use model::Model;
pub use product::Product;
pub use profile::{Part, Profile, Reshape};
pub use projection::{Dealt, Failure, Projector, Screened, Totals};
pub use scenario::{Path, SeriesMove, Stress};
pub use table::Cells;
#[doc(hidden)]
pub use text_groups::{TableColumn, TextGroup};
