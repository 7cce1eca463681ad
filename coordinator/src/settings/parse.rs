//! From untyped settings to typed ones, with errors that name the key and suggest a better one.

use crate::{Error, Result};
use chrono::NaiveDate;
use modelpoint_tables::unknown;
use serde::Deserialize;
use serde::Deserializer;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// Reads the value at the key `place`.
pub(crate) fn parse<T: DeserializeOwned>(value: Value, place: &str) -> Result<T> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let path = error.path().to_string();
        let key = [place, &path].map(|part| part.trim_matches('.')).join(".");
        let cause = reword(&error.into_inner().to_string());
        match key.trim_matches('.') {
            "" => Error::Input(cause),
            key => Error::at(key, cause),
        }
    })
}

/// Serde's messages, in the run file's words.
fn reword(message: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    match (message.split(" `").next(), quoted.next()) {
        (Some("unknown field"), Some(name)) => unknown("key", name, quoted),
        (Some("unknown variant"), Some(name)) => unknown("value", name, quoted),
        (Some("missing field"), Some(name)) => format!("the key {name:?} is missing"),
        _ => {
            let words = [
                ("a nonzero usize", "a whole number above zero"),
                ("usize", "a whole number"),
                ("u64", "a whole number, zero or more"),
                ("u32", "a whole number, zero or more"),
                ("u8", "a whole number from 0 to 255"),
                ("i32", "a whole number"),
                ("f64", "a number"),
                ("a sequence", "a list"),
                ("a map", "a table"),
                ("struct", "the table"),
            ];
            let plain = |text: String, (theirs, ours): &(&str, &str)| {
                text.replace(&format!("expected {theirs}"), &format!("expected {ours}"))
            };
            words.iter().fold(message.to_owned(), plain)
        }
    }
}

/// A list, or one item that stands for a list of one.
pub(crate) fn one_or_many<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> std::result::Result<Vec<T>, D::Error> {
    let items = match Value::deserialize(deserializer)? {
        Value::Array(items) => items,
        item => vec![item],
    };
    items.into_iter().map(|item| T::deserialize(item).map_err(serde::de::Error::custom)).collect()
}

/// A day, written as TOML's date or as text.
pub(crate) fn date<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Option<NaiveDate>, D::Error> {
    let written = Value::deserialize(deserializer)?;
    let date = written.as_str().and_then(|text| text.parse().ok());
    date.map(Some).ok_or_else(|| serde::de::Error::custom(format!("{written} is not a date such as 2025-12-31")))
}
