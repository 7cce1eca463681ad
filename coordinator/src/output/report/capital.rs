//! The words for the Solvency II figures.

use crate::inputs::Solvency2;
use crate::run::Run;
use crate::text;
use crate::valuation::Curves;
use modelpoint_actuarial::LongEnd;

/// What each Solvency II figure is called in a report.
pub(crate) fn capital_label(name: &str) -> &str {
    match name {
        "bel" => "Best estimate",
        "mortality" => "Mortality (article 137)",
        "longevity" => "Longevity (article 138)",
        "expense" => "Expense (article 140)",
        "lapse_up" => "Lapse up (article 142)",
        "lapse_down" => "Lapse down (article 142)",
        "lapse_mass" => "Mass lapse (article 142)",
        "catastrophe" => "Catastrophe (article 143)",
        "disability" => "Disability and morbidity (article 139)",
        "revision" => "Revision (article 141)",
        "equity" => "Change in best estimate, equities down",
        "equity_type_1" => "Change in best estimate, type 1 equities down",
        "equity_type_2" => "Change in best estimate, type 2 equities down",
        "bel_2027" => "Best estimate, curve extrapolated by the rules of 2027",
        "rates_up_2027" => "Change in that, rates up, rules of 2027",
        "rates_down_2027" => "Change in that, rates down, rules of 2027",
        "lapse" => "Lapse, the largest of three",
        "life" => "Life underwriting capital (article 136)",
        "health_mortality" => "Health mortality (article 152)",
        "health_longevity" => "Health longevity (article 153)",
        "health_disability" => "Health disability and morbidity (article 156)",
        "health_expense" => "Health expense (article 157)",
        "health_revision" => "Health revision (article 158)",
        "health_lapse_up" => "Health lapse up (article 159)",
        "health_lapse_down" => "Health lapse down (article 159)",
        "health_lapse_mass" => "Health mass lapse (article 159)",
        "health_lapse" => "Health lapse, the largest of three",
        "health" => "Health underwriting capital (article 151)",
        "underwriting" => "Life and health underwriting capital together",
        "risk_margin" => "Risk margin",
        "risk_margin_2027" => "Risk margin, rules of 2027",
        "rates_up" => "Change in best estimate, rates up",
        "rates_down" => "Change in best estimate, rates down",
        other => other,
    }
}

/// Says what the figures of 2027 took the curve's long end for, if they are wanted and it has one.
pub(crate) fn long_end_remark(solvency2: &Solvency2, curves: &Curves) -> Option<String> {
    let point = solvency2.amendments.extrapolation.first_smoothing_point;
    let has_long_end = curves.spot.points().last().is_some_and(|(term, _)| *term > point);
    let taken_for = match curves.long_end {
        LongEnd::Market => "market rates, which give the last liquid forward rate",
        LongEnd::SmithWilson => "today's extrapolation, so the last liquid forward rate ends there",
        LongEnd::Rules2027 => "the new extrapolation already, and keep it",
    };
    let key = if solvency2.amendments.long_end.is_none() {
        " Set solvency2.rates_2027.long_end if that is wrong."
    } else {
        ""
    };
    (curves.amended.is_some() && has_long_end)
        .then(|| format!("The figures of 2027 take the curve beyond {point} years for {taken_for}.{key}"))
}

/// What the Solvency II figures are, and what they rest on.
pub(crate) fn capital_scope(run: &Run) -> String {
    let Some(solvency2) = &run.assumptions.solvency2 else { return String::new() };
    let mut sentences = vec![
        "The standard formula, with each condition taken per policy. Assets, the other modules and loss absorption are left out.".into(),
        "Not verified against the regulation's text: the interest-rate shocks of 2027, their floor and their last liquid forward \
         rate, and the fall of the risk margin's capital by max(0.96^t, 0.5)."
            .into(),
    ];
    if solvency2.has_health() {
        sentences.push("The health module has neither catastrophe risk nor medical expenses.".into());
    }
    if !solvency2.equity_falls.is_empty() {
        let adjustment = text::exact_percent(solvency2.symmetric_adjustment);
        sentences.push(format!("The equity shock has a symmetric adjustment of {adjustment}."));
    }
    if solvency2.equity_falls.len() > 1 {
        sentences.push("Its two types are aggregated by article 168.".into());
    }
    if solvency2.drivers.is_some() {
        sentences.push("Each risk runs off with its own driver.".into());
    }
    if let Ok(curves) = solvency2.curves(run) {
        let adjustment = if curves.spot == curves.basic {
            "The curve is taken to have no volatility adjustment."
        } else {
            "The risk margin is worked out without the curve's volatility adjustment."
        };
        sentences.push(adjustment.into());
        sentences.extend(long_end_remark(solvency2, &curves));
    }
    if run.is_stochastic() {
        sentences
            .push(format!("The policies' figures are means over all {}.", text::counted(run.paths().len(), "path")));
    }
    sentences.join(" ")
}
