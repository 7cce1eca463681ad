//! Sheets of an xlsx workbook.

use super::grid::{self, Cell, Row};
use super::{Opened, Outcome};
use crate::limits::{self, MOST_CELLS, MOST_COLUMNS};
use crate::{ReadOptions, header};
use bytes::Bytes;
use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use std::io::Cursor;

/// Opens the named sheet, or else the only visible one that has an expected column.
pub(super) fn open(name: &str, bytes: Bytes, options: &ReadOptions) -> Outcome<Opened> {
    let mut workbook = Workbook::new(bytes)?;
    let mut open = |sheet: &str| grid::open(name, workbook.rows(sheet)?, options, vec![format!("sheet {sheet:?}")]);
    if let Some(sheet) = &options.sheet {
        return open(sheet);
    }
    let sheets = workbook.visible_sheets();
    let mut tables = Vec::new();
    for sheet in &sheets {
        let rows = workbook.rows(sheet)?;
        if !rows.is_empty() {
            tables.push((sheet, grid::open(name, rows, options, vec![format!("sheet {sheet:?}")])?));
        }
    }
    let score = |table: &Opened| {
        options.expected.iter().filter(|name| !header::matches(&table.origin.columns, name).is_empty()).count()
    };
    let best = tables.iter().map(|(_, table)| score(table)).max();
    tables.retain(|(_, table)| Some(score(table)) == best);
    if tables.len() > 1 {
        let names: Vec<_> = tables.iter().map(|(sheet, _)| sheet).collect();
        return Err(format!("the table could be on any of the sheets {names:?}; set sheet for this file"));
    }
    tables.pop().map(|(_, table)| table).ok_or("the workbook is empty".into())
}

pub(crate) struct Workbook(Xlsx<Cursor<Bytes>>);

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

    /// The rows of a sheet that are not empty.
    pub fn rows(&mut self, sheet: &str) -> Outcome<Vec<Row>> {
        let names = self.0.sheet_names();
        let [found] = header::matches(&names, sheet)[..] else {
            return Err(format!("there is no sheet {sheet:?}; the workbook has {names:?}"));
        };
        let mut cells = self.0.worksheet_cells_reader(&names[found]).map_err(broken)?;
        let (mut rows, mut count) = (Vec::<Row>::new(), 0);
        while let Some(cell) = cells.next_cell().map_err(broken)? {
            let (row, column) = cell.get_position();
            let (line, column, value) = (u64::from(row) + 1, column as usize, convert(cell.get_value()));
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
        Ok(rows)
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
