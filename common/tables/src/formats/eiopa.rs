//! EIOPA's workbook of risk-free term structures.

use super::grid::Cell;
use super::workbook::Workbook;
use crate::error::Outcome;
use crate::loose;
use bytes::Bytes;

/// The sheets of spot rates, without and with the volatility adjustment.
const SPOT_SHEETS: [&str; 2] = ["RFR_spot_no_VA", "RFR_spot_with_VA"];

/// Names that the workbooks have changed between, as [`loose`] spells them.
const RENAMED: [[&str; 2]; 4] =
    [["czechrepublic", "czechia"], ["turkey", "türkiye"], ["uk", "gb"], ["southkorea", "korea"]];

/// One column of a sheet.
#[derive(Clone, Debug, PartialEq)]
pub struct EiopaCurve {
    /// From row 2.
    pub country: String,
    /// From row 3, such as `EUR_31_12_2025_SWP_LLP_20_EXT_40_UFR_3.30`.
    pub identifier: String,
    /// For terms of 1, 2, ... years. It is an error in place of a rate where a cell holds none.
    pub rates: Outcome<Vec<f64>>,
}

/// An opened workbook.
pub struct Eiopa(Workbook);

impl Eiopa {
    /// `None` if the file is no workbook with the sheets of spot rates.
    pub fn open(bytes: &Bytes) -> Option<Self> {
        let workbook = Workbook::new(bytes.starts_with(b"PK").then(|| bytes.clone())?).ok()?;
        workbook.sheets().iter().any(|sheet| sheet == SPOT_SHEETS[0]).then_some(Self(workbook))
    }

    /// Every curve of a sheet.
    pub fn curves(&mut self, sheet: &str) -> Outcome<Vec<EiopaCurve>> {
        const FIRST_RATE: u64 = 11;
        let rows = self.0.sheet(sheet)?.rows;
        let row = |number: u64| rows.iter().find(|(own, _)| *own == number).map_or(&[][..], |(_, cells)| cells);
        let text = |number: u64, column: usize| match row(number).get(column) {
            Some(Cell::Text(text)) => text.trim().to_owned(),
            _ => String::new(),
        };
        let terms = (FIRST_RATE..)
            .take_while(|&number| row(number).get(1) == Some(&Cell::Number((number - FIRST_RATE + 1) as f64)));
        let terms: Vec<u64> = terms.collect();
        let curve = |column: usize| {
            let rate = |&number: &u64| match row(number).get(column) {
                Some(Cell::Number(rate)) if *rate > -1.0 => Ok(*rate),
                _ => {
                    Err(format!("sheet {sheet:?}, row {number}, column {:?}: the cell holds no rate", text(2, column)))
                }
            };
            EiopaCurve {
                country: text(2, column),
                identifier: text(3, column),
                rates: terms.iter().map(rate).collect(),
            }
        };
        Ok((2..row(2).len()).map(curve).filter(|curve| !curve.country.is_empty()).collect())
    }

    /// The curve of a country's name, a country's or a currency's code, or a whole identifier.
    pub fn find(&mut self, wanted: &str, volatility_adjustment: bool) -> Outcome<EiopaCurve> {
        let curves = self.curves(SPOT_SHEETS[usize::from(volatility_adjustment)])?;
        let same = |a: &str, b: &str| a == b || RENAMED.iter().any(|names| names.contains(&a) && names.contains(&b));
        let code = |curve: &EiopaCurve| loose(curve.identifier.split('_').next().unwrap_or(""));
        let name = loose(wanted);
        let by_name = curves.iter().find(|curve| {
            [loose(&curve.country), loose(&curve.identifier), code(curve)].iter().any(|own| same(own, &name))
        });
        let by_currency = || {
            curves.iter().find(|curve| {
                CURRENCIES.contains(&wanted.to_uppercase()) && name.len() == 3 && same(&code(curve), &name[..2])
            })
        };
        by_name.or_else(by_currency).cloned().ok_or_else(|| {
            let countries: Vec<_> = curves.iter().map(|curve| curve.country.as_str()).collect();
            format!("there is no curve for {wanted:?}; the workbook has {}", countries.join(", "))
        })
    }
}

/// Currencies whose code begins with that of the country under which EIOPA lists them.
const CURRENCIES: &str = "AUD BGN BRL CAD CHF CLP CNY COP CZK DKK GBP HKD HRK HUF INR ISK JPY KRW MXN MYR NOK NZD PLN RON RUB SEK SGD THB TRY TWD USD ZAR";
