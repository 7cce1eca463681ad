//! Workbooks. Text is always stored as text, so no cell that we write can run as a formula.

use crate::{Error, Frame, Result};
use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Date32Type;
use arrow_schema::DataType;
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

/// A workbook with a sheet for each frame. The same frames give the same bytes.
pub fn to_xlsx(sheets: &[(&str, Frame)]) -> Result<Vec<u8>> {
    let write = || {
        let mut workbook = Workbook::new();
        workbook.set_properties(&DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?));
        sheets.iter().try_for_each(|(name, frame)| fill(workbook.add_worksheet().set_name(*name)?, frame))?;
        workbook.save_to_buffer()
    };
    write().map_err(Error::write)
}

fn fill(sheet: &mut Worksheet, frame: &Frame) -> std::result::Result<(), XlsxError> {
    /// Excel's serial number of 1 January 1970.
    const EPOCH: i32 = 25_569;
    // The prefix keeps a cell text even after someone edits it.
    let (heading, literal, date) =
        (Format::new().set_bold(), Format::new().set_quote_prefix(), Format::new().set_num_format("yyyy-mm-dd"));
    for (at, (name, column)) in frame.columns().enumerate() {
        let at = u16::try_from(at).map_err(|_| XlsxError::RowColumnLimitError)?;
        sheet
            .write_string_with_format(0, at, name, &heading)?
            .set_column_width(at, name.len().clamp(12, 40) as f64 + 2.0)?;
        let (texts, dates, kind) = (column.texts(), column.0.as_primitive_opt::<Date32Type>(), column.0.data_type());
        // A spreadsheet keeps 15 digits, which would change a long id.
        let numeric =
            *kind == DataType::Float64 || kind.is_numeric() && texts.iter().flatten().all(|text| text.len() <= 15);
        for row in (0..column.rows()).filter(|&row| column.0.is_valid(row) && !texts.value(row).is_empty()) {
            let (text, line) = (texts.value(row), row as u32 + 1);
            match (dates.map(|days| days.value(row) + EPOCH), text.parse::<f64>()) {
                (Some(serial @ 61..), _) => sheet.write_number_with_format(line, at, serial, &date),
                (None, Ok(number)) if numeric && number.is_finite() => sheet.write_number(line, at, number),
                _ if text.starts_with(['=', '+', '-', '@']) => sheet.write_string_with_format(line, at, text, &literal),
                _ => sheet.write_string(line, at, text),
            }?;
        }
    }
    sheet.set_freeze_panes(1, 0).map(drop)
}
