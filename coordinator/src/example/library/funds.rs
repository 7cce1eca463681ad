//! Cash-value policies and variable annuities, with scenarios of their funds.

use super::entry::Cell::{Amount, Text, Whole};
use super::entry::{Entry, Row, csv, hundreds, months_ago, sex};
use crate::example::makeham::rate;
use crate::example::policy::cents;
use crate::example::sampler::Sampler;

pub(super) const CASH_VALUE: Entry = Entry {
    name: "cash_value",
    keys: "specs = \"specs.csv\"\nmortality = \"mortality_unisex.csv\"\nsurrender_charges = \"surrender_charges.csv\"\n",
    economy: "[economy]\nrate = 0.015\nscenarios = \"draws.csv\"\n# Without this line, the mean over all ten is taken.\nonly = [1]\n",
    tables: cash_value_tables,
    policy: cash_value,
};

pub(super) const VARIABLE_ANNUITY: Entry = Entry {
    name: "variable_annuity",
    keys: r#"specs = "specs.csv"
mortality = "life_tables.csv"
mortality_factors = "mortality_factors.csv"
lapse = "lapse.csv"
dynamic_lapse = "dynamic_lapse.csv"
surrender_charges = "surrender_charges.csv"
"#,
    economy: "[economy]\nrate = 0.03\nscenarios = \"returns.csv\"\n\n[[stresses]]\nname = \"shares_fall\"\nequity = 0.8\n",
    tables: variable_annuity_tables,
    policy: variable_annuity,
};

/// The volatility of each fund.
const VOLATILITIES: [f64; 6] = [0.04, 0.08, 0.12, 0.15, 0.18, 0.22];

/// The longest term of a variable annuity, in years.
const LONGEST: i32 = 10;

fn by_year(scale: &'static str, last: i32, rate: impl Fn(f64) -> f64) -> impl Iterator<Item = String> {
    (0..=last).map(move |year| format!("{scale},{year},{:.3}", rate(year.into())))
}

fn surrender_charges() -> (&'static str, String) {
    let scales =
        by_year("long", 10, |year| 0.1 - 0.01 * year).chain(by_year("short", 10, |year| (0.05 - 0.01 * year).max(0.0)));
    ("surrender_charges.csv", csv("scale,policy_year,rate", scales))
}

fn cash_value_tables(sampler: &mut Sampler) -> Vec<(&'static str, String)> {
    let specs = "spec,premium_type,has_surrender_charge,surrender_scale,premium_load,whole_life\n\
                 bond,SINGLE,0,,0.06,0\nlocked_bond,SINGLE,1,long,0,0\nplan,LEVEL,0,,0.08,1\nlocked_plan,LEVEL,1,short,0.04,1\n";
    let times = (1..=10).flat_map(|scenario| (1..=1200).map(move |month| (scenario, month)));
    let draws = times.map(|(scenario, month)| format!("{scenario},{month},{:.6}", sampler.normal(0.0, 1.0)));
    vec![("specs.csv", specs.into()), surrender_charges(), ("draws.csv", csv("scenario,month,z", draws))]
}

fn cash_value(sampler: &mut Sampler) -> Row {
    let (spec, age, term) = (sampler.between(0, 3) as usize, sampler.between(20, 59), 5 * sampler.between(2, 4));
    let (is_single, sum_assured, months) = (spec < 2, hundreds(sampler, 300_000.0, 0.8), sampler.between(-12, 119));
    let premium = if is_single {
        sum_assured
    } else {
        cents(sum_assured / f64::from(12 * (80 - age)) * sampler.log_normal(1.5, 0.2))
    };
    let paid = premium * f64::from(months.clamp(0, if is_single { 1 } else { i32::MAX }));
    vec![
        ("spec", ["bond", "locked_bond", "plan", "locked_plan"][spec].into()),
        ("age_at_entry", Whole(age)),
        ("policy_term", Whole(term)),
        ("duration_mth", Whole(months)),
        ("sum_assured", Amount(sum_assured)),
        ("premium", Amount(premium)),
        ("fund", Amount(cents(paid * sampler.log_normal(0.97, 0.05)))),
    ]
}

fn variable_annuity_tables(sampler: &mut Sampler) -> Vec<(&'static str, String)> {
    let specs = "product,plan,death_guarantee,maturity_guarantee,premium_load,fee,commission,surrender_scale,\
                 table_male,table_female,mortality_scale,lapse_scale,dynamic_lapse,lapse_floor\n\
                 death,locked,1,0,0,0.012,0.04,long,men,women,select,usual,gradual,0\n\
                 death,free,1,0,0.04,0.012,0.03,,men,women,select,high,gradual,0\n\
                 maturity,locked,1,1,0,0.022,0.04,short,men,women,select,usual,sharp,0.01\n\
                 maturity,free,1,1,0.04,0.022,0.03,,men,women,select,high,sharp,0.02\n";
    let rules = "dynamic_lapse,form,U,L,M,D,cap,floor,Y,power\ngradual,DL001,1.8,0.4,1.25,1,,,,\nsharp,DL002,,,,,2.5,0.3,1,2.5\n";
    let tables = [("men", 0.0), ("women", 4.0)].into_iter();
    let tables =
        tables.flat_map(|(name, younger)| (0..=120).map(move |age| format!("{name},{age},0,{}", rate(age, younger))));
    let lapses = by_year("usual", LONGEST, |year| 0.03 + 0.004 * year).chain(by_year("high", LONGEST, |_| 0.07));
    let mut returns = Vec::new();
    for (scenario, month) in (1..=100).flat_map(|scenario| (1..=12 * LONGEST + 1).map(move |month| (scenario, month))) {
        // Each fund is log-normal, earns the run's rate on average, and shares half its variance with the others.
        let market = sampler.normal(0.0, 1.0);
        let own = VOLATILITIES.map(|sigma| {
            let shock = (market + sampler.normal(0.0, 1.0)) / libm::sqrt(24.0);
            format!("{:.6}", libm::expm1((libm::log(1.03) - sigma * sigma / 2.0) / 12.0 + sigma * shock))
        });
        returns.push(format!("{scenario},{month},{}", own.join(",")));
    }
    vec![
        ("specs.csv", specs.into()),
        ("life_tables.csv", csv("table,age,select_year,q", tables)),
        (
            "mortality_factors.csv",
            csv("scale,policy_year,factor", by_year("select", LONGEST, |year| 0.8 + 0.02 * year)),
        ),
        ("lapse.csv", csv("scale,policy_year,rate", lapses)),
        ("dynamic_lapse.csv", rules.into()),
        surrender_charges(),
        ("returns.csv", csv("scenario,month,FUND1,FUND2,FUND3,FUND4,FUND5,FUND6", returns)),
    ]
}

fn variable_annuity(sampler: &mut Sampler) -> Row {
    let (term, fund, premium) = (sampler.between(5, LONGEST), sampler.between(0, 5), hundreds(sampler, 250_000.0, 0.8));
    let months = sampler.between(0, 12 * term - 1);
    let sigma = VOLATILITIES[fund as usize] * libm::sqrt(f64::from(months) / 12.0);
    vec![
        ("product", ["death", "maturity"][sampler.between(0, 1) as usize].into()),
        ("plan", ["locked", "free"][sampler.between(0, 1) as usize].into()),
        ("issue_date", months_ago(sampler, months)),
        ("age_at_entry", Whole(sampler.between(40, 79))),
        ("sex", sex(sampler.female())),
        ("policy_term", Whole(term)),
        ("fund_name", Text(format!("FUND{}", fund + 1))),
        ("sum_assured", Amount(premium)),
        ("premium", Amount(premium)),
        ("fund", Amount(cents(sampler.log_normal(premium, sigma)))),
    ]
}
