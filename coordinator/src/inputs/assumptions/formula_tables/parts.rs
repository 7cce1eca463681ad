//! The files of one table: a single one, or one for each sex or each value of a column.

use super::life::life_axes;
use super::rows::{self, Cell, Rows, declaration};
use super::sexes;
use crate::inputs::files::{Inputs, open_table, pick_rows};
use crate::settings::{FileRef, parse};
use crate::{Error, Result};
use modelpoint_formula::{Cells, TableLayout};
use modelpoint_portfolio::Code;
use modelpoint_tables::{Described, Source, Xtbml, loose, quoted};
use serde_json::Value;

/// The position of a key among the table's, and the value that it has in all the rows of a file.
type FixedKey = (usize, Cell);

/// One file of a table.
pub(super) struct Part {
    pub file: FileRef,
    /// The keys that the run file gives in place of the file, in the order of the table's.
    fixed_keys: Vec<FixedKey>,
    /// The table without those keys.
    layout: TableLayout,
    /// It is absent if the file can be opened only as mortality, as its format or its keys in the run file may say.
    pub source: Option<Source>,
}

/// The position of the key that `{ male = ..., female = ... }` stands for.
fn sex_key(layout: &TableLayout) -> Option<usize> {
    layout.keys.iter().position(|key| key.is_text && ["sex", "gender"].contains(&loose(&key.name).as_str()))
}

/// Each file that `written` names. It is `None` if they do not fit the table's keys, or if `written` has no known form.
fn files(layout: &TableLayout, written: &Value, fixed_keys: &[FixedKey]) -> Option<Vec<(FileRef, Vec<FixedKey>)>> {
    let Some(keys) = written.as_object() else {
        return Some(vec![(FileRef::new(written.as_str()?), fixed_keys.to_vec())]);
    };
    if keys.contains_key("path") && !keys.contains_key("by") {
        return Some(vec![(parse(written.clone(), "").ok()?, fixed_keys.to_vec())]);
    }
    let mut branches = Vec::new();
    if let Some(by) = keys.get("by").and_then(Value::as_str) {
        let class_key = layout.keys.iter().position(|key| loose(&key.name) == loose(by))?;
        if keys.contains_key("path") {
            let mut without_by = keys.clone();
            without_by.shift_remove("by");
            return files(layout, &without_by.into(), fixed_keys);
        }
        for (class, branch) in keys.get("tables")?.as_object()? {
            let cell = if layout.keys[class_key].is_text {
                Cell::Text(class.clone())
            } else {
                Cell::Number(class.parse::<f64>().ok()?.to_bits())
            };
            branches.push(((class_key, cell), branch));
        }
    } else {
        for (name, letter) in [("male", "M"), ("female", "F")] {
            branches.push(((sex_key(layout)?, Cell::Text(letter.into())), keys.get(name)?));
        }
    }
    if keys.len() != 2 || branches.is_empty() {
        return None;
    }
    let mut found = Vec::new();
    for (fixed_key, branch) in branches {
        if fixed_keys.iter().any(|(position, _)| *position == fixed_key.0) {
            return None;
        }
        found.extend(files(layout, branch, &with_key(fixed_keys, fixed_key))?);
    }
    Some(found)
}

/// Opens each file that `written` names. There are none if those do not fit the table's keys.
pub(super) fn open(layout: &TableLayout, written: &Value, inputs: &Inputs) -> Result<Vec<Part>> {
    let may_be_mortality = life_axes(layout, written["by"].as_str()).is_some();
    let mut parts = Vec::new();
    for (file, fixed_keys) in files(layout, written, &[]).unwrap_or_default() {
        let part = Part::open(layout, file, fixed_keys, may_be_mortality, inputs)?;
        match sex_key(layout) {
            // One class may have a file for each sex, and another one file for both.
            Some(position) if !part.fixed_keys.is_empty() && part.lacks_sexes() => {
                for letter in ["M", "F"] {
                    let fixed_keys = with_key(&part.fixed_keys, (position, Cell::Text(letter.into())));
                    parts.push(Part::open(layout, part.file.clone(), fixed_keys, may_be_mortality, inputs)?);
                }
            }
            _ => parts.push(part),
        }
    }
    Ok(parts)
}

fn with_key(fixed_keys: &[FixedKey], further: FixedKey) -> Vec<FixedKey> {
    let mut keys = [fixed_keys, &[further]].concat();
    keys.sort();
    keys
}

fn header_names(layout: &TableLayout) -> Vec<&str> {
    layout.keys.iter().chain(&layout.columns).map(|header| header.name.as_str()).collect()
}

impl Part {
    fn open(
        table: &TableLayout,
        file: FileRef,
        fixed_keys: Vec<FixedKey>,
        may_be_mortality: bool,
        inputs: &Inputs,
    ) -> Result<Self> {
        let mut layout = table.clone();
        for (position, _) in fixed_keys.iter().rev() {
            layout.keys.remove(*position);
        }
        let names = header_names(&layout);
        let is_foreign = |ours: &String| names.iter().all(|name| loose(name) != loose(ours));
        let has_mortality_keys = file.ensure_only(&["unit"]).is_err() || file.columns.keys().any(is_foreign);
        let source = inputs.parse(&file.path, |name, bytes, notes| {
            if Xtbml::is_xml(&bytes) || Described::is_csv(&bytes) || has_mortality_keys && may_be_mortality {
                return Ok(None);
            }
            let mut source = match open_table(name, bytes, notes, &file, &names) {
                Ok(source) => source,
                // The names of mortality may find a header that the model's do not.
                Err(_) if may_be_mortality && file.columns.is_empty() => return Ok(None),
                Err(error) => return Err(error),
            };
            if let Some(year) = file.year
                && source.find("year")?.is_some()
                && !names.iter().any(|name| loose(name) == "year")
                && names.iter().all(|name| source.require(name).is_ok())
            {
                let mut wanted = file.rows.clone();
                wanted.insert("year".into(), Code::Number(year.into()));
                pick_rows(&mut source, &wanted)?;
                notes.push(format!("only the rows with year = {year}"));
            }
            Ok(Some(source))
        })?;
        Ok(Self { file, fixed_keys, layout, source })
    }

    /// Whether the sex is a key that the file should have, and it has no column of sexes under any usual name.
    fn lacks_sexes(&self) -> bool {
        let Some(source) = &self.source else { return false };
        sex_key(&self.layout).is_some() && source.find_any(&["sex", "gender"]).is_ok_and(|found| found.is_none())
    }

    /// The file's position of each key and column that it should have.
    pub fn columns(&self, source: &Source) -> Result<Vec<usize>> {
        let advice = format!("The model's table is {}.", declaration(&self.layout));
        let find = |name| source.require(name).map_err(|error| Error::from(error.adding(&advice)));
        header_names(&self.layout).into_iter().map(find).collect()
    }
}

/// A table whose files all have the headers that the model declares.
pub(super) struct AsDeclared<'a> {
    /// Each with its position of every key and column.
    files: Vec<(&'a Part, &'a Source, Vec<usize>)>,
}

impl<'a> AsDeclared<'a> {
    pub fn new(parts: &'a [Part]) -> Option<Self> {
        let mut files = Vec::new();
        for part in parts {
            let source = part.source.as_ref()?;
            files.push((part, source, part.columns(source).ok()?));
        }
        (!files.is_empty()).then_some(Self { files })
    }

    /// Whether the files have no column but those, and the run file gives them no other names.
    pub fn has_nothing_else(&self) -> bool {
        self.files
            .iter()
            .all(|(part, source, columns)| part.file.columns.is_empty() && source.unread(columns).is_empty())
    }

    /// The rows of all the files, with all the table's keys.
    pub fn rows(&self) -> Result<Rows> {
        let mut all_rows = Rows::new();
        for (part, source, columns) in &self.files {
            part.file.ensure_only(&["unit"]).map_err(|cause| source.error(cause))?;
            for (mut keys, values) in rows::read(&part.layout, source, columns, part.file.per())? {
                for (position, cell) in &part.fixed_keys {
                    keys.insert(*position, cell.clone());
                }
                all_rows.insert(keys, values);
            }
        }
        Ok(all_rows)
    }

    /// Takes the rows as they stand, and notes that.
    pub fn accept(&self, layout: &TableLayout, rows: Rows, inputs: &Inputs) -> Vec<Cells> {
        let mut cells = rows::by_column(layout, rows);
        for (part, source, columns) in &self.files {
            let name = &source.origin().name;
            let from = quoted(columns.iter().map(|&column| source.origin().title(column)));
            inputs.note(name, format!("{} from {from}", declaration(&part.layout)));
            inputs.note_unread(source, columns, &format!("columns that {} ignores", layout.name));
            if let Some(year) = part.file.year
                && !source.find("year").is_ok_and(|found| found.is_some_and(|column| !columns.contains(&column)))
            {
                inputs.warnings.add(name, format!("year = {year} picks nothing, and every row is read. Leave it out"));
            }
            for (position, cell) in &part.fixed_keys {
                let is_letter = matches!(cell, Cell::Text(text) if text == "M" || text == "F");
                if let Cells::Texts(_, spellings) = &mut cells[*position]
                    && is_letter
                    && sex_key(layout) == Some(*position)
                {
                    *spellings = sexes::usual_spellings();
                }
            }
        }
        cells
    }
}
