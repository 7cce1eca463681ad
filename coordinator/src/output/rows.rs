//! A small table, built a row at a time.

use modelpoint_tables::{Column, Frame};

pub(crate) struct Rows(Vec<(String, Vec<Value>)>);

/// One cell.
pub(crate) enum Value {
    Text(String),
    Number(Option<f64>),
}

macro_rules! value_from {
    ($($kind:ty => |$value:ident| $made:expr),* $(,)?) => {
        $(impl From<$kind> for Value {
            fn from($value: $kind) -> Self {
                $made
            }
        })*
    };
}

value_from! {
    &str => |text| Self::Text(text.to_owned()),
    &String => |text| Self::Text(text.clone()),
    String => |text| Self::Text(text),
    f64 => |number| Self::Number(Some(number)),
    Option<f64> => |number| Self::Number(number),
    usize => |number| Self::Number(Some(number as f64)),
}

/// A tuple of cells, or a list of them.
pub(crate) trait Row {
    fn values(self) -> Vec<Value>;
}

impl Row for Vec<Value> {
    fn values(self) -> Vec<Value> {
        self
    }
}

macro_rules! tuple_rows {
    ($(($($cell:ident),*)),*) => {
        $(impl<$($cell: Into<Value>),*> Row for ($($cell,)*) {
            #[expect(non_snake_case, reason = "each cell is named after its type")]
            fn values(self) -> Vec<Value> {
                let ($($cell,)*) = self;
                vec![$($cell.into()),*]
            }
        })*
    };
}

tuple_rows!(
    (A, B),
    (A, B, C),
    (A, B, C, D),
    (A, B, C, D, E),
    (A, B, C, D, E, F),
    (A, B, C, D, E, F, G),
    (A, B, C, D, E, F, G, H)
);

impl Rows {
    pub fn new<T: ToString>(header: impl IntoIterator<Item = T>) -> Self {
        Self(header.into_iter().map(|name| (name.to_string(), Vec::new())).collect())
    }

    pub fn push(&mut self, row: impl Row) {
        let values = row.values();
        assert_eq!(values.len(), self.0.len(), "a row has a cell for each column");
        self.0.iter_mut().zip(values).for_each(|((_, column), value)| column.push(value));
    }
}

impl From<Rows> for Frame {
    fn from(rows: Rows) -> Self {
        rows.0.into_iter().fold(Self::default(), |frame, (name, values)| {
            let number = |value: &Value| if let Value::Number(number) = value { Some(*number) } else { None };
            let text = |value: Value| match value {
                Value::Text(text) => text,
                Value::Number(number) => number.map(modelpoint_tables::format_number).unwrap_or_default(),
            };
            match values.iter().map(number).collect::<Option<Vec<_>>>() {
                Some(numbers) => frame.with(&name, numbers),
                None => frame.with(&name, Column::of_texts(values.into_iter().map(text))),
            }
        })
    }
}
