//! The scenarios of a run: the base, and each of `[[stresses]]`.

use crate::settings::{Settings, Use, parse};
use crate::{Error, Result};
use modelpoint_actuarial::{Amount, Stress};
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;

/// A named stress.
#[derive(Clone, Debug)]
pub(crate) struct Scenario {
    pub name: String,
    pub purpose: Use,
    pub stress: Stress,
    /// What it does, in words.
    pub definition: String,
}

pub(super) fn resolve(settings: &mut Settings, tags: &[String]) -> Result<Vec<Scenario>> {
    let base = Scenario {
        name: "base".into(),
        purpose: Use::Calibrate,
        stress: Stress::BASE,
        definition: "the run file's assumptions".into(),
    };
    let mut scenarios = if settings.products.is_empty() { Vec::new() } else { vec![base] };
    for (at, written) in settings.stresses.iter_mut().enumerate() {
        scenarios.push(scenario(written, &format!("stresses[{at}]"), tags)?);
    }
    let names: Vec<&String> =
        scenarios.iter().map(|scenario| &scenario.name).chain(settings.results.iter().map(|set| &set.name)).collect();
    match (0..names.len()).find(|&at| names[at].trim().is_empty() || names[..at].contains(&names[at])) {
        Some(at) => Err(Error::Input(format!(
            "each stress and result set needs a name of its own, and \"base\" is the unstressed projection; rename {:?}",
            names[at]
        ))),
        None => Ok(scenarios),
    }
}

/// Reads a stress, and writes its defaults back.
fn scenario(written: &mut Map<String, Value>, place: &str, tags: &[String]) -> Result<Scenario> {
    let mut keys = written.clone();
    let (name, purpose) = (keys.shift_remove("name"), keys.shift_remove("use"));
    let (definition, _) = (definition(&keys), keys.shift_remove("replace"));
    if let Some(key) = ["shocked_curve", "reshaping", "replaced", "first_year", "weights", "persistency_rise"]
        .into_iter()
        .find(|key| keys.contains_key(*key))
    {
        return Err(Error::at(
            place,
            format!("a stress takes no {key}; write replace = {{ curve = \"...\" }}, or the like"),
        ));
    }
    if keys.contains_key("factors") {
        return Err(Error::at(place, "write the factor of a tag under its own name, as in equity = 0.8"));
    }
    let factors = tags.iter().filter_map(|tag| Some((tag, keys.shift_remove(tag)?)));
    let factors = factors.map(|(tag, factor)| Ok((tag.clone(), parse(factor, &format!("{place}.{tag}"))?)));
    let factors: BTreeMap<String, Amount> = factors.collect::<Result<_>>()?;
    let others = || ["name", "use", "replace"].into_iter().chain(tags.iter().map(String::as_str));
    let own = |key: &String| modelpoint_tables::nearest(key, others()).filter(|own| own.len().abs_diff(key.len()) < 2);
    let mut stress: Stress = parse(keys.clone().into(), place).map_err(|error| {
        match keys.keys().find_map(|key| Some((key, own(key)?))) {
            Some((key, own)) if key != "lapse" && key != "rates" => {
                Error::at(place, format!("unknown key {key:?}; did you mean {own:?}?"))
            }
            _ => Error::Input(error.to_string().replace(
                ", shocked_curve, factors, reshaping, replaced, first_year, series, weights, persistency_rise",
                &others().chain(["series"]).map(|key| format!(", {key}")).collect::<String>(),
            )),
        }
    })?;
    let name = parse(name.ok_or_else(|| Error::at(place, "the key \"name\" is missing"))?, &format!("{place}.name"))?;
    let purpose = purpose.map(|purpose| parse(purpose, &format!("{place}.use"))).transpose()?.unwrap_or_default();
    written.insert("use".into(), json!(purpose));
    written.extend(json!(stress).as_object().cloned().unwrap_or_default());
    // A factor of 1 is no stress, and must not make the base look like one that was held out.
    stress.factors = factors.into_iter().filter(|(_, factor)| factor.get() != 1.0).collect();
    Ok(Scenario { name, purpose, stress, definition })
}

/// A stress's keys in words.
fn definition(keys: &Map<String, Value>) -> String {
    fn replaced(key: &str, value: &Value) -> Vec<String> {
        match value.as_object().filter(|parts| !parts.contains_key("path")) {
            Some(parts) => parts.iter().flat_map(|(part, value)| replaced(&format!("{key}.{part}"), value)).collect(),
            None => vec![format!("{} replaced by {}", key.trim_start_matches('.'), value.get("path").unwrap_or(value))],
        }
    }
    let words = |(key, value): (&String, &Value)| match (key.as_str(), value.as_f64()) {
        ("replace", _) => replaced("", value),
        ("series", _) => {
            value.as_object().into_iter().flatten().map(|(name, own)| format!("{name} moved by {own}")).collect()
        }
        ("inflation" | "rates", Some(shift)) if shift != 0.0 => vec![format!("{key} {shift:+} a year")],
        ("catastrophe", Some(shift)) => vec![format!("mortality {shift:+} in the first twelve months")],
        ("lapse_fall_limit", Some(limit)) => vec![format!("no lapse rate falls by more than {limit}")],
        (_, Some(factor)) if factor != 1.0 && !["inflation", "rates"].contains(&key.as_str()) => {
            vec![format!("{key} × {factor}")]
        }
        _ => Vec::new(),
    };
    let parts: Vec<String> = keys.iter().flat_map(words).collect();
    if parts.is_empty() { "no change".into() } else { parts.join("; ") }
}
