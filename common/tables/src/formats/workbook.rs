//! Sheets of an xlsx workbook.

use super::body::{DOUBT, Opened};
use super::grid::{self, Cell, Row};
use crate::ReadOptions;
use crate::error::Outcome;
use crate::header::{self, quoted};
use crate::limits::{self, MOST_CELLS, MOST_COLUMNS};
use bytes::Bytes;
use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use std::io::Cursor;

/// Opens the named sheet, or else the only visible one that has an expected column.
pub(super) fn open(name: &str, bytes: Bytes, options: &ReadOptions) -> Outcome<Opened> {
    let mut workbook = Workbook::new(bytes)?;
    let sheets = options.sheet.clone().map_or_else(|| workbook.visible_sheets(), |sheet| vec![sheet]);
    let mut tables = Vec::new();
    for sheet in &sheets {
        let Sheet { rows, uncalculated_from } = workbook.sheet(sheet)?;
        if !rows.is_empty() || options.sheet.is_some() {
            let mut table = grid::open(name, rows, options, vec![format!("sheet {sheet:?}")])?;
            table.notes.extend(uncalculated_from.map(|cell| {
                format!(
                    "{DOUBT}every formula of sheet {sheet:?}, from cell {cell} on, has 0 or nothing for its result, as if it \
                     was never calculated; open the workbook in a spreadsheet, and save it"
                )
            }));
            if workbook.0.has_1904_epoch() {
                table.origin.calendar = table.origin.calendar.or_from(1904);
                table.notes.push("days count from 1904".into());
            }
            tables.push((sheet, table));
        }
    }
    let score = |table: &Opened| {
        options.expected.iter().filter(|name| !header::matches(&table.origin.columns, name).is_empty()).count()
    };
    let best = tables.iter().map(|(_, table)| score(table)).max();
    tables.retain(|(_, table)| Some(score(table)) == best);
    if tables.len() > 1 {
        let names = quoted(tables.iter().map(|(sheet, _)| sheet));
        return Err(format!("the table could be on any of the sheets {names}; set sheet for this file"));
    }
    tables.pop().map(|(_, table)| table).ok_or("the workbook is empty".into())
}

pub(crate) struct Workbook(Xlsx<Cursor<Bytes>>);

pub(crate) struct Sheet {
    /// Those that are not empty.
    pub rows: Vec<Row>,
    /// The first cell with a formula, if no formula has a result but 0.
    uncalculated_from: Option<String>,
}

impl Workbook {
    pub fn new(bytes: Bytes) -> Outcome<Self> {
        // The sizes that an archive states for its parts can be false.
        let (mut archive, mut room) =
            (zip::ZipArchive::new(Cursor::new(&bytes[..])).map_err(broken)?, limits::unzipped(bytes.len()));
        for part in 0..archive.len() {
            limits::unpack(archive.by_index(part).map_err(broken)?, &mut room, &mut std::io::sink())?;
        }
        Xlsx::new(Cursor::new(bytes)).map(Self).map_err(broken)
    }

    pub fn sheets(&self) -> Vec<String> {
        self.0.sheet_names()
    }

    fn visible_sheets(&self) -> Vec<String> {
        let sheets = self.0.sheets_metadata().iter();
        let visible =
            sheets.filter(|sheet| sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet);
        visible.map(|sheet| sheet.name.clone()).collect()
    }

    pub fn sheet(&mut self, sheet: &str) -> Outcome<Sheet> {
        let names = self.0.sheet_names();
        let [found] = header::matches(&names, sheet)[..] else {
            return Err(format!("there is no sheet {sheet:?}; the workbook has {}", quoted(&names)));
        };
        let mut cells = self.0.worksheet_cells_reader(&names[found]).map_err(broken)?;
        let (mut rows, mut count) = (Vec::<Row>::new(), 0);
        let (mut first_formula, mut has_results) = (None, false);
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(broken)? {
            let (line, column, value) = (u64::from(cell.pos.0) + 1, cell.pos.1 as usize, convert(&cell.value));
            if cell.formula.is_some() {
                first_formula.get_or_insert_with(|| format!("R{line}C{}", column + 1));
                has_results |= ![Cell::Empty, Cell::Number(0.0)].contains(&value);
            }
            if value == Cell::Empty {
                continue;
            }
            if rows.last().is_none_or(|(last, _)| *last < line) {
                rows.push((line, Vec::with_capacity(rows.last().map_or(0, |(_, cells)| cells.len().min(256)))));
            }
            match rows.last_mut() {
                Some((last, cells)) if *last == line && (cells.len()..MOST_COLUMNS).contains(&column) => {
                    count += column + 1 - cells.len();
                    if count > MOST_CELLS {
                        return Err(format!("sheet {sheet:?} has more than {MOST_CELLS} cells, which is the limit"));
                    }
                    cells.resize(column, Cell::Empty);
                    cells.push(value);
                }
                _ => return Err(broken(format!("the cells of row {line} are out of order"))),
            }
        }
        Ok(Sheet { rows, uncalculated_from: first_formula.filter(|_| !has_results) })
    }
}

fn broken(cause: impl std::fmt::Display) -> String {
    format!("this is not a sound xlsx workbook ({cause})")
}

fn convert(value: &DataRef) -> Cell {
    let text = |text: &str| if text.trim().is_empty() { Cell::Empty } else { Cell::Text(text.to_owned()) };
    match value {
        DataRef::Empty => Cell::Empty,
        DataRef::Int(number) => Cell::Number(*number as f64),
        DataRef::Float(number) => Cell::Number(*number),
        DataRef::SharedString(value) => text(value),
        DataRef::String(value) | DataRef::DateTimeIso(value) | DataRef::DurationIso(value) => text(value),
        DataRef::Bool(value) => text(if *value { "TRUE" } else { "FALSE" }),
        DataRef::Error(error) => text(&error.to_string()),
        DataRef::DateTime(moment) => match moment.as_datetime().filter(|_| moment.is_datetime()) {
            Some(moment) if moment.time() == chrono::NaiveTime::MIN => Cell::Date(moment.date()),
            Some(moment) => text(&moment.to_string()),
            None => Cell::Number(moment.as_f64()),
        },
    }
}
