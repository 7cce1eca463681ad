//! Lays the environment and `--set` over the run file.

use crate::{Error, Result};
use config::{Config, File, FileFormat, ValueKind};
use serde_json::Value;

/// The keys at the top of a run file.
const SECTIONS: &[&str] = &[
    "format_version",
    "seed",
    "valuation_date",
    "portfolio",
    "products",
    "economy",
    "stresses",
    "results",
    "path_results",
    "compress",
    "solvency2",
];

/// The run file's settings after every override.
pub(crate) fn merge(text: &str, environment: &[(String, String)], overrides: &[String]) -> Result<Value> {
    let fault = |cause: config::ConfigError| Error::Input(cause.to_string().trim_end().to_owned());
    let read = |text: &str| Config::builder().add_source(File::from_str(text, FileFormat::Toml)).build();
    // Text copied from a web page has no-break spaces, which TOML allows only within quotes.
    let mut settings = read(text).or_else(|_| read(&text.replace('\u{a0}', " "))).map_err(fault)?;
    let mut pairs: Vec<(String, &str)> =
        environment.iter().filter_map(|(name, value)| Some((key_of(name)?, value.as_str()))).collect();
    pairs.sort();
    for pair in overrides {
        let (key, value) =
            pair.split_once('=').ok_or_else(|| Error::at(format!("--set {pair}"), "expected key=value"))?;
        pairs.push((key.trim().to_owned(), value.trim()));
    }
    // One layer each, so that of two for one key the later wins.
    for (key, value) in pairs {
        // The `config` crate merges tables, so the old value is cleared first.
        for value in [false.into(), literal(value)] {
            let layer = Config::builder().add_source(settings).set_override::<_, config::Value>(indexed(&key), value);
            settings = layer
                .and_then(|layer| layer.build())
                .map_err(|cause| Error::at(format!("override of {key}"), cause))?;
        }
    }
    convert(settings.cache, "")
}

/// The key that a variable such as `MODELPOINT_COMPRESS__POINTS` sets.
///
/// Variables that begin with no section of the run file belong to something else: a flag, or a
/// Kubernetes service of our name. One underscore after the section will do, where there is no
/// double one.
fn key_of(variable: &str) -> Option<String> {
    let name = variable.strip_prefix("MODELPOINT_")?.to_lowercase();
    let rest = |section: &&'static str| {
        Some((*section, name.strip_prefix(section).filter(|rest| rest.is_empty() || rest.starts_with('_'))?))
    };
    let Some((section, rest)) = SECTIONS.iter().find_map(rest) else {
        if name.contains("__") {
            // Nothing else is spelled so. Passing it on gets the error that suggests the right key.
            return Some(name.replace("__", "."));
        }
        return None;
    };
    Some(format!("{section}.{}", rest.trim_start_matches('_').replace("__", ".")).trim_end_matches('.').to_owned())
}

/// `stresses.0.lapse` as `stresses[0].lapse`.
fn indexed(key: &str) -> String {
    let step = |(at, part): (usize, &str)| match part.parse::<u8>() {
        Ok(index) if at > 0 && !key.starts_with(&format!("products.{part}")) => format!("[{index}]"),
        _ => format!(".{part}"),
    };
    key.split('.').enumerate().map(step).collect::<String>()[1..].to_owned()
}

/// A value as TOML writes it, or else a text that needs no quotes.
fn literal(text: &str) -> config::Value {
    let parsed = Config::builder().add_source(File::from_str(&format!("value = {text}"), FileFormat::Toml)).build();
    let value = parsed.ok().and_then(|parsed| parsed.cache.into_table().ok()?.shift_remove("value"));
    value.unwrap_or_else(|| text.into())
}

/// The `config` crate's own deserialiser would round 2.5 points and read "yes" as 1.
fn convert(value: config::Value, key: &str) -> Result<Value> {
    Ok(match value.kind {
        ValueKind::Nil => return Err(Error::at(key, "an override skips this position")),
        ValueKind::Boolean(value) => value.into(),
        ValueKind::I64(value) => value.into(),
        ValueKind::U64(value) => value.into(),
        ValueKind::Float(value) if value.is_finite() => value.into(),
        ValueKind::Float(_) | ValueKind::I128(_) | ValueKind::U128(_) => {
            return Err(Error::at(key, "this is not a finite number"));
        }
        ValueKind::String(value) => value.into(),
        ValueKind::Array(items) => items
            .into_iter()
            .enumerate()
            .map(|(at, item)| convert(item, &format!("{key}[{at}]")))
            .collect::<Result<_>>()?,
        ValueKind::Table(table) => {
            let entry = |(name, value): (String, _)| {
                let value = convert(value, format!("{key}.{name}").trim_start_matches('.'))?;
                Ok((name, value))
            };
            Value::Object(table.into_iter().map(entry).collect::<Result<_>>()?)
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn set_wins_over_the_environment_and_that_over_the_file() {
        let file = "seed = 1\n[compress]\npoints = 5\n[products.Term]\nlapse = [0.1, 0.2]\n[[stresses]]\nlapse = 1.5";
        let environment =
            [("MODELPOINT_SEED", "2"), ("MODELPOINT_COMPRESS_POINTS", "6"), ("MODELPOINT_WORKER_PORT", "x")];
        let environment = environment.map(|(name, value)| (name.into(), value.into()));
        let overrides =
            ["seed=3", "products.Term.lapse=[0.3]", "stresses.0.name=up", "stresses[0].lapse=2.0"].map(String::from);
        let expected = json!({
            "seed": 3, "compress": { "points": 6 }, "products": { "Term": { "lapse": [0.3] } },
            "stresses": [{ "lapse": 2.0, "name": "up" }],
        });
        assert_eq!(merge(file, &environment, &overrides).unwrap(), expected);
    }

    #[test]
    fn nan_is_refused_by_key() {
        assert_eq!(
            merge("[economy]\nrate = nan", &[], &[]).unwrap_err().to_string(),
            "economy.rate: this is not a finite number"
        );
    }

    #[test]
    fn a_no_break_space_may_follow_a_key() {
        assert_eq!(super::merge("seed\u{a0}= 7", &[], &[]).unwrap()["seed"], 7);
    }
}
