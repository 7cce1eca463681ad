//! Finds the header among a file's first rows, and columns in the header.

use crate::ReadOptions;

/// How many rows may stand above the header.
pub(crate) const SEARCHED_ROWS: usize = 50;

/// A name without its case, padding and punctuation: `Sum Assured` and `sum_assured` are alike.
pub fn loose(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The known name that `name` is most likely a slip for.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let scored = known.into_iter().map(|known| (strsim::jaro_winkler(&name, &known.to_lowercase()), known));
    scored.filter(|(score, _)| *score > 0.75).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, known)| known)
}

/// Says that a name is none of the `known`, and which may be meant.
pub fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    match nearest(name, known.clone()) {
        Some(nearest) => format!("unknown {what} {name:?}; did you mean {nearest:?}?"),
        None => format!("unknown {what} {name:?}; the known ones are {}", known.collect::<Vec<_>>().join(", ")),
    }
}

/// Names for a message, each in quotes.
pub fn quoted<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 30;
    let mut names: Vec<String> = names.into_iter().map(|name| format!("\"{:.60}\"", name.as_ref())).collect();
    if names.len() > SHOWN {
        let more = format!("and {} more", names.len() - SHOWN);
        names.splice(SHOWN.., [more]);
    }
    names.join(", ")
}

/// The header is the first row with the most expected names. Where no row has one, it is the first
/// that is more than half as wide as the widest.
pub(crate) fn locate(rows: &[Vec<String>], options: &ReadOptions) -> Option<usize> {
    let expected: Vec<_> = options.expected.iter().filter(|_| !options.headerless).map(|name| loose(name)).collect();
    let filled = |row: &[String]| row.iter().filter(|cell| !cell.is_empty()).count();
    let widest = rows.iter().map(|row| filled(row)).max()?;
    let score = |row: &[String]| {
        let cells: Vec<_> = row.iter().map(|cell| loose(cell)).collect();
        let named = expected.iter().filter(|name| !name.is_empty() && cells.contains(name)).count();
        (named, 2 * filled(row) > widest)
    };
    // `max_by_key` takes the last of equals.
    (0..rows.len()).rev().max_by_key(|&row| score(&rows[row])).filter(|_| widest > 0)
}

/// The columns that answer to `name`. An exact match wins over loose ones, because life tables
/// tell `lx` from `Lx`.
pub(crate) fn matches(columns: &[String], name: &str) -> Vec<usize> {
    let all = |test: &dyn Fn(&str) -> bool| (0..columns.len()).filter(|&i| test(&columns[i])).collect::<Vec<_>>();
    let (exact, wanted) = (all(&|column| column == name), loose(name));
    if exact.is_empty() && !wanted.is_empty() { all(&|column| loose(column) == wanted) } else { exact }
}
