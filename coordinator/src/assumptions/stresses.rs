//! The scenarios of a run: the base, and each of `[[stresses]]`.

use crate::settings::{Settings, Use, parse};
use crate::{Error, Result};
use modelpoint_actuarial::Stress;
use serde_json::{Map, Value, json};

/// A named stress.
#[derive(Clone, Debug)]
pub(crate) struct Scenario {
    pub name: String,
    pub purpose: Use,
    pub stress: Stress,
}

pub(super) fn resolve(settings: &mut Settings) -> Result<Vec<Scenario>> {
    let base = Scenario { name: "base".into(), purpose: Use::Calibrate, stress: Stress::BASE };
    let mut scenarios = if settings.products.is_empty() { Vec::new() } else { vec![base] };
    for (at, written) in settings.stresses.iter_mut().enumerate() {
        scenarios.push(scenario(written, &format!("stresses[{at}]"))?);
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
fn scenario(written: &mut Map<String, Value>, place: &str) -> Result<Scenario> {
    let mut keys = written.clone();
    let (name, purpose) = (keys.shift_remove("name"), keys.shift_remove("use"));
    if keys.contains_key("shocked_curve") {
        return Err(Error::at(place, "a stress takes no shocked_curve; [solvency2] has curve_up and curve_down"));
    }
    let own =
        |key: &String| modelpoint_tables::nearest(key, ["name", "use"]).filter(|own| own.len().abs_diff(key.len()) < 2);
    let stress = parse(keys.clone().into(), place).map_err(|error| {
        match keys.keys().find_map(|key| Some((key, own(key)?))) {
            Some((key, own)) if key != "lapse" && key != "rates" => {
                Error::at(place, format!("unknown key {key:?}; did you mean {own:?}?"))
            }
            _ => error,
        }
    })?;
    let name = parse(name.ok_or_else(|| Error::at(place, "the key \"name\" is missing"))?, &format!("{place}.name"))?;
    let purpose = purpose.map(|purpose| parse(purpose, &format!("{place}.use"))).transpose()?.unwrap_or_default();
    written.insert("use".into(), json!(purpose));
    written.extend(json!(stress).as_object().cloned().unwrap_or_default());
    Ok(Scenario { name, purpose, stress })
}
