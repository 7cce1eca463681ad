//! Spot rates by term, from a table or from EIOPA's workbook.

use super::curve_terms::{Numbering, Points, YEAR, years};
use super::keyed::{index, scaled_rates};
use crate::inputs::files::{Inputs, open_table, pick_rows};
use crate::settings::{Adjustment, Compounding, FileRef};
use crate::{Error, Result};
use chrono::NaiveDate;
use modelpoint_actuarial::{Curve, Interpolation};
use modelpoint_portfolio::Code;
use modelpoint_tables::{Chunk, Eiopa, Source, loose, quoted};

const TERM: &[&str] = &["term", "year", "maturity", "tenor", "years", "t", "time", "laufzeit", "maturité"];
const MONTHS: &[&str] = &["months", "month", "term_months", "maturity_months"];
const SPOT: &[&str] = &["rate", "spot", "spot_rate", "zero_spot", "zero_rate"];
const DISCOUNT: &[&str] = &["discount_factor", "discount_factors", "df", "deflator", "zcb_price"];
const FORWARD: &[&str] = &["forward", "forward_rate", "fwd", "fwd_rate"];

/// A rate beyond this is more likely a percentage.
const HIGHEST: f64 = 0.2;

#[derive(Clone, Copy, PartialEq)]
enum Figure {
    Spot,
    Discount,
    /// For the time from the term before.
    Forward,
}

/// A curve, and what its file says besides.
pub(crate) struct Read {
    pub curve: Curve,
    pub source: CurveSource,
}

#[derive(Default)]
pub(crate) struct CurveSource {
    /// The curve without its volatility adjustment, if a file gives that.
    pub basic: Option<Curve>,
    /// Otherwise the adjustment, if the run file states one.
    pub adjustment: Option<f64>,
    /// EIOPA's, such as `EUR_31_12_2025_SWP_LLP_20_EXT_40_UFR_3.30`.
    pub identifier: Option<String>,
}

impl CurveSource {
    /// The day of EIOPA's curve.
    pub fn date(&self) -> Option<NaiveDate> {
        let (_, after_country) = self.identifier.as_ref()?.split_once('_')?;
        NaiveDate::parse_and_remainder(after_country, "%d_%m_%Y").ok().map(|(date, _)| date)
    }

    /// Warns if it is EIOPA's curve of another day. The close of one day is the start of the next.
    pub fn check_date(&self, place: &str, valuation_date: Option<NaiveDate>, inputs: &Inputs) {
        let Some((date, valuation_date)) = self.date().zip(valuation_date) else { return };
        if date != valuation_date && date.succ_opt() != Some(valuation_date) {
            let doubt = format!("EIOPA's curve is that of {date}, and valuation_date is {valuation_date}");
            inputs.warnings.add(place, format!("{doubt}. Give the workbook of that date"));
        }
    }
}

pub(crate) fn read(file: &FileRef, interpolation: Interpolation, inputs: &Inputs) -> Result<Read> {
    inputs.parse(&file.path, |name, bytes, notes| {
        let fault = |cause: &dyn std::fmt::Display| Error::at(name, cause);
        let curve = |points| Curve::new(points, interpolation).map_err(|cause| fault(&cause));
        let wanted = file.currency.as_ref().xor(file.country.as_ref());
        let Some(mut workbook) = Eiopa::open(&bytes) else {
            file.ensure_only(&["unit", "compounding", "first_term"]).map_err(|cause| fault(&cause))?;
            if wanted.is_none() && file.country.is_some() {
                return Err(fault(&"give a table either currency or country"));
            }
            let adjustment = match file.volatility_adjustment {
                Some(Adjustment::Included(rate)) => Some(rate),
                Some(Adjustment::Sheet(true)) => {
                    let advice = "give the one that its rates include, as in volatility_adjustment = 0.0014";
                    return Err(fault(&format!("volatility_adjustment = true is for EIOPA's workbook; {advice}")));
                }
                _ => None,
            };
            let source = open_table(name, bytes, notes, file, &[TERM, MONTHS, SPOT, DISCOUNT, FORWARD].concat())?;
            let spots = table(source, file, wanted, interpolation, inputs)?;
            let (whole, broken): (Vec<_>, _) = spots.into_iter().partition(|(term, _)| term.fract() == 0.0);
            let whole = whole.into_iter().map(|(term, rate)| (term as u32, rate)).collect();
            let source = CurveSource { adjustment, ..CurveSource::default() };
            return Ok(Read { curve: describe(curve(whole)?.with_broken_terms(broken), notes), source });
        };
        let is_plain = file.sheet.is_none() && file.columns.is_empty() && file.rows.is_empty() && file.ensure_only(&[]).is_ok();
        let wanted = wanted.filter(|_| is_plain).ok_or_else(|| {
            fault(&"this is EIOPA's workbook; give either currency or country, as in { path = \"...\", currency = \"EUR\" }, \
                    and no sheet. Its shocked sheets are often stale, and are never read")
        })?;
        let mut identifier = None;
        let mut read = |adjusted: bool| {
            let found = workbook.find(wanted, adjusted).map_err(|cause| fault(&cause))?;
            let with = if adjusted { "with" } else { "without" };
            notes.push(format!("EIOPA curve {} ({}), {with} the volatility adjustment", found.identifier, found.country));
            identifier = Some(found.identifier);
            curve((1..).zip(found.rates.map_err(|cause| fault(&cause))?).collect())
        };
        if let Some(Adjustment::Included(_)) = file.volatility_adjustment {
            let advice = "EIOPA's workbook has its own volatility adjustment; write volatility_adjustment = true";
            return Err(fault(&advice));
        }
        let adjusted = file.volatility_adjustment == Some(Adjustment::Sheet(true));
        let (own, basic) = (read(adjusted)?, adjusted.then(|| read(false)).transpose()?);
        let source = CurveSource { basic, adjustment: None, identifier };
        Ok(Read { curve: describe(own, notes), source })
    })
}

fn describe(curve: Curve, notes: &mut Vec<String>) -> Curve {
    let points = curve.points();
    notes.extend(points.iter().min_by_key(|(term, _)| term.abs_diff(10)).map(|(term, rate)| {
        format!(
            "terms up to {} years; the annual spot rate for {term} is {:.4}%",
            points[points.len() - 1].0,
            100.0 * rate
        )
    }));
    curve
}

/// Annual spot rates, by years.
fn table(
    mut source: Source,
    file: &FileRef,
    wanted: Option<&String>,
    interpolation: Interpolation,
    inputs: &Inputs,
) -> Result<Vec<(f64, f64)>> {
    let stacked = source.find_any(&["currency", "ccy", "country"])?.zip(wanted);
    if let Some((column, wanted)) = stacked {
        let mut rows = file.rows.clone();
        rows.insert(source.origin().columns[column].clone(), Code::Text(wanted.clone()));
        pick_rows(&mut source, &rows)?;
    }
    let headed: Vec<(usize, f64)> =
        source.origin().columns.iter().enumerate().filter_map(|(at, name)| Some((at, years(name, None)?))).collect();
    let (figure, points) = match headed.len() {
        2.. if file.columns.is_empty() => (Figure::Spot, across(&source, file, &headed, inputs)?),
        _ => down(&source, file, wanted.filter(|_| stacked.is_none()), interpolation, inputs)?,
    };
    let annual = |rate: f64| if file.compounding == Some(Compounding::Continuous) { libm::expm1(rate) } else { rate };
    let (mut before, mut growth, mut spots) = (0.0, 0.0, Vec::new());
    for (term, value) in points.into_iter().map(|(term, value)| (f64::from(term) / YEAR, value)) {
        match figure {
            Figure::Spot => spots.push((term, annual(value))),
            Figure::Forward if term == 0.0 => {
                return Err(source.error("a forward rate runs up to its term, so the terms start after 0").into());
            }
            Figure::Forward => {
                growth += (term - std::mem::replace(&mut before, term)) * libm::log1p(annual(value));
                spots.push((term, libm::expm1(growth / term)));
            }
            Figure::Discount if term == 0.0 && value != 1.0 => {
                return Err(source.error("the discount factor for a term of 0 is 1").into());
            }
            Figure::Discount => spots.push((term, if term == 0.0 { 0.0 } else { libm::pow(value, -1.0 / term) - 1.0 })),
        }
    }
    let high = spots.iter().filter(|(_, rate)| rate.abs() > HIGHEST).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    if let Some((term, rate)) = high.filter(|_| file.unit.is_none()) {
        let doubt = format!(
            "the rate for {term} years is {:.0}%; set unit = \"percent\", or unit = \"decimal\" if that is meant",
            100.0 * rate
        );
        inputs.warnings.add(&source.origin().name, doubt);
    }
    Ok(spots)
}

/// A curve in one row, under headers such as `3 Mo`.
fn across(source: &Source, file: &FileRef, headed: &[(usize, f64)], inputs: &Inputs) -> Result<Points> {
    let rows = source.read(|chunk| {
        let rates: Vec<Vec<f64>> =
            headed.iter().map(|&(column, _)| scaled_rates(chunk, column, file.per(), true)).collect();
        (0..chunk.rows()).map(|row| rates.iter().map(|rates| rates[row]).collect::<Vec<_>>()).collect()
    })?;
    let [rates] = &rows[..] else {
        let choose = format!("choose one, as in rows = {{ {:?} = \"...\" }}", source.origin().columns[0]);
        return Err(source.error(format!("it has {} rows, each with a curve; {choose}", rows.len())).into());
    };
    inputs.note(&source.origin().name, "spot rates from one row, with the terms in the header");
    let terms = headed.iter().map(|(_, years)| (years * YEAR).round() as u32);
    index(
        source,
        headed[0].0,
        terms.zip(rates.iter().copied()).filter(|(_, rate)| !rate.is_nan()).map(|point| (1, point)).collect(),
    )
}

/// A curve with a row for each term.
fn down(
    source: &Source,
    file: &FileRef,
    wanted: Option<&String>,
    interpolation: Interpolation,
    inputs: &Inputs,
) -> Result<(Figure, Points)> {
    let (header, named) =
        (&source.origin().columns, |names: &[&str]| names.iter().find_map(|name| source.aliased(name)));
    let ask = |why: String| {
        source.error(format!(
            "{why} Name its columns, as in {{ path = \"...\", columns = {{ term = \"...\", rate = \"...\" }} }}."
        ))
    };
    let (term, unit) = match (named(TERM), named(MONTHS), source.find_any(TERM)?, source.find_any(MONTHS)?) {
        (Some(column), ..) | (None, None, Some(column), _) => (column, 1.0),
        (_, Some(column), ..) | (.., Some(column)) => (column, 12.0),
        _ if header[0].is_empty() || header.len() == 2 && source.origin().headerless => (0, 1.0),
        _ => return Err(ask(source.missing("term")).into()),
    };
    let kinds = [(SPOT, Figure::Spot), (DISCOUNT, Figure::Discount), (FORWARD, Figure::Forward)];
    let stated = kinds.iter().find_map(|&(names, figure)| Some((named(names)?, figure)));
    let stated = wanted.map_or(Ok(stated), |name| source.require(name).map(|column| Some((column, Figure::Spot))))?;
    let found = kinds.iter().find_map(|&(names, figure)| Some((source.find_any(names).ok()??, figure)));
    let (column, figure) = match stated.or(found) {
        Some(found) => found,
        None if header.len() == 2 => (1 - term, Figure::Spot),
        None => return Err(ask(format!("{} `currency` picks a column too.", source.missing("rate"))).into()),
    };
    let points = index(source, term, source.read(|chunk| rows(chunk, [term, column], unit, figure, file.per()))?)?;
    let numbering = Numbering { source, column: term, per_year: unit };
    let is_first_rate_dropped = figure == Figure::Spot && interpolation != Interpolation::Step;
    let points = numbering.settle(points, file.first_term, is_first_rate_dropped, inputs)?;
    let is_like_factors = points.values().next().is_some_and(|first| (0.8..=1.0).contains(first))
        && points.values().is_sorted_by(|a, b| a > b);
    if figure == Figure::Spot
        && file.unit.is_none()
        && is_like_factors
        && (stated.or(found).is_none() || points.len() > 1)
    {
        let which = format!(
            "set columns = {{ discount_factor = {:?} }}, or the unit of its rates, such as \"percent\"",
            header[column]
        );
        return Err(source.error(format!("its figures look like discount factors; {which}")).into());
    }
    let what = ["spot rates", "discount factors", "forward rates"][figure as usize];
    let (name, in_unit) = (&source.origin().name, file.unit.map_or(String::new(), |unit| format!(", in {unit}")));
    inputs.note(name, format!("terms from {:?}; {what} from {:?}{in_unit}", header[term], header[column]));
    inputs.note_unread(source, &[term, column], "ignored columns");
    let is_rival = |own: &&String| {
        ["rate", "spot", "zero"].iter().any(|word| loose(own).contains(word)) && !loose(own).contains("f")
    };
    let rivals: Vec<&String> =
        source.unread(&[term, column]).into_iter().map(|at| &header[at]).filter(is_rival).collect();
    if stated.is_none() && !rivals.is_empty() {
        inputs.warnings.add(
            name,
            format!(
                "{:?} is read, and {} is not. Say which is meant, as in columns = {{ rate = \"...\" }}",
                header[column],
                quoted(rivals)
            ),
        );
    }
    if file.unit.is_none()
        && (header[column].contains('%') || loose(&header[column]).contains("percent"))
        && points.values().any(|rate| *rate > 0.1)
    {
        inputs.warnings.add(name, format!("{:?} is read as decimals; set unit = \"percent\"", header[column]));
    }
    Ok((figure, points))
}

fn rows(chunk: &Chunk, [term, column]: [usize; 2], unit: f64, figure: Figure, per: f64) -> Vec<(u64, (u32, f64))> {
    let (terms, values) = (
        chunk.column(term),
        match figure {
            Figure::Discount => chunk.numbers(column).into_iter().map(|factor| factor / per).collect(),
            _ => scaled_rates(chunk, column, per, false),
        },
    );
    let row = |(row, value): (usize, f64)| {
        if figure == Figure::Discount && !(value > 0.0 && value < 3.0) {
            chunk.fault(row, column, "is not a discount factor above 0 and below 3");
        }
        let years = years(&terms.text(row), Some(unit));
        let years = years.unwrap_or_else(|| {
            (chunk.fault(row, term, "is not a term from 0 to 1,000 years, such as 5, 5Y or 6M"), 0.0).1
        });
        (chunk.line(row), ((years * YEAR).round() as u32, value))
    };
    values.into_iter().enumerate().map(row).collect()
}
