//! Prophet model point files.

use crate::{Column, Error, Frame, Origin, Result};
use arrow_schema::DataType;

/// A file with CRLF line ends, `SPCODE` first, and its rows in the stable order of that.
/// Columns keep the types that
/// they have in `like`, unless their values no longer fit, and its code page.
pub fn to_prophet(frame: &Frame, like: &Origin) -> Result<Vec<u8>> {
    let mut order: Vec<u32> = (0..frame.rows() as u32).collect();
    if let Some((_, codes)) = frame.columns().find(|(name, _)| name.eq_ignore_ascii_case("SPCODE")) {
        let codes: Vec<f64> = codes
            .texts()
            .iter()
            .map(|code| code.and_then(|code| code.trim().parse().ok()).unwrap_or(f64::MAX))
            .collect();
        order.sort_by(|&a, &b| codes[a as usize].total_cmp(&codes[b as usize]));
    }
    let mut frame = frame.take(&order);
    frame.columns.sort_by_key(|(name, _)| !name.eq_ignore_ascii_case("SPCODE"));
    let declared = |name: &str| {
        like.columns.iter().zip(&like.prophet.types).find(|(own, _)| *own == name).map(|(_, kind)| kind.as_str())
    };
    let columns: Vec<_> =
        frame.columns().map(|(name, column)| (name, variable_type(column, declared(name)), column.texts())).collect();
    let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\""));
    let field = |text: &str| if text.contains([',', '"']) { quoted(text) } else { text.to_owned() };
    let line = |marker: &str, fields: Vec<String>| format!("{marker},{}\r\n", fields.join(","));

    let mut text = line("OUTPUT_FORMAT", vec![like.prophet.output_format.clone().unwrap_or("MPF_FORMAT".into())]);
    text += &line("NUMLINES", vec![frame.rows().to_string()]);
    text += &line("VARIABLE_TYPES,T1", columns.iter().map(|(_, kind, _)| kind.clone()).collect());
    text += &line("!", columns.iter().map(|(name, ..)| field(name)).collect());
    for row in 0..frame.rows() {
        let cell = |(_, kind, texts): &(_, String, arrow_array::StringArray)| {
            if kind.starts_with(['T', 't']) { quoted(texts.value(row)) } else { field(texts.value(row)) }
        };
        text += &line("*", columns.iter().map(cell).collect());
    }
    if text.matches('\n').count() != 4 + frame.rows() || text.contains('\u{1a}') {
        return Err(Error::write("a Prophet file cannot hold text with a line break"));
    }
    let (encoded, _, lossy) = like.encoding.encode(&text);
    Ok(if lossy { text.clone().into_bytes() } else { encoded.into_owned() })
}

fn variable_type(column: &Column, declared: Option<&str>) -> String {
    let texts = column.texts();
    let cells = || texts.iter().flatten().map(str::trim).filter(|cell| !cell.is_empty());
    let (whole, longest) = (cells().all(|cell| cell.parse::<i32>().is_ok()), cells().map(str::len).max().unwrap_or(1));
    match (declared.map(str::to_uppercase).as_deref(), column.inferred(None).0.data_type()) {
        (Some("S" | "I"), _) if !whole => "N".into(),
        (Some(kind), _)
            if kind
                .strip_prefix('T')
                .and_then(|width| width.parse().ok())
                .is_some_and(|width: usize| width < longest) =>
        {
            format!("T{longest}")
        }
        (Some(_), _) => declared.unwrap_or_default().into(),
        (None, DataType::Date32) => "Dyyyy-mm-dd".into(),
        (None, kind) if kind.is_integer() && whole => "I".into(),
        (None, kind) if kind.is_floating() || kind.is_numeric() && longest <= 15 => "N".into(),
        _ => format!("T{longest}"),
    }
}
