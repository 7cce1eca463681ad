//! The Society of Actuaries' CSV download, which holds what XTbML does.

use super::xtbml::{Described, XtbmlTable};
use crate::error::Outcome;
use crate::loose;

impl Described {
    /// Whether a file's content is such a download.
    pub fn is_csv(bytes: &[u8]) -> bool {
        let start = &bytes[..bytes.len().min(1 << 16)];
        [&b"Table #"[..], b"Row\\Column"].iter().all(|mark| memchr::memmem::find(start, mark).is_some())
    }

    /// Reads it.
    pub fn from_csv(text: &str) -> Outcome<Self> {
        let mut reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(text.as_bytes());
        let (mut document, mut heads) = (Self::default(), None::<Vec<i32>>);
        for record in reader.records() {
            let record = record.map_err(|cause| cause.to_string())?;
            let line =
                record.position().map_or(0, |at| super::records::line_at(text.as_bytes(), at.byte() as usize + 1));
            let mut cells: Vec<&str> = record.iter().map(str::trim).collect();
            cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
            let Some((label, values)) = cells.split_first() else { continue };
            document.add(label, values, &mut heads).map_err(|cause| format!("line {line}: {cause}"))?;
        }
        Ok(document)
    }

    /// `heads` number the columns of the table whose rows are being read.
    fn add(&mut self, label: &str, values: &[&str], heads: &mut Option<Vec<i32>>) -> Outcome<()> {
        let whole = |cell: &&str| cell.parse::<i32>().map_err(|_| format!("{cell:.40?} is not a whole number"));
        let value = values.first().copied().unwrap_or_default();
        match (loose(label).as_str(), self.content.tables.last_mut(), heads.as_ref()) {
            ("tablename", ..) => self.name = value.into(),
            ("contenttype", ..) => self.content.content_type = value.into(),
            ("table", ..) => {
                self.content.tables.push(XtbmlTable::default());
                self.descriptions.push(String::new());
                *heads = None;
            }
            ("tabledescription", Some(_), _) => {
                self.descriptions.last_mut().into_iter().for_each(|own| *own = value.into())
            }
            ("scalingfactor", ..) if value.parse() != Ok(0.0) => {
                return Err("a Scaling Factor other than 0 is not supported".into());
            }
            (key, Some(table), _) if key.ends_with("axisname") => {
                table.axes = values.iter().map(|&own| own.into()).collect()
            }
            ("rowcolumn", Some(_), _) => *heads = Some(values.iter().map(whole).collect::<Outcome<_>>()?),
            (_, Some(table), Some(heads)) if values.len() <= heads.len() => {
                for (at, &head) in heads.iter().enumerate() {
                    let number = |cell: &&str| {
                        cell.parse()
                            .ok()
                            .filter(|own: &f64| own.is_finite())
                            .ok_or(format!("{cell:.40?} is not a number"))
                    };
                    let position = [whole(&label)?].into_iter().chain((heads.len() > 1).then_some(head)).collect();
                    table
                        .cells
                        .push((position, values.get(at).filter(|cell| !cell.is_empty()).map(number).transpose()?));
                }
            }
            (_, _, Some(_)) => return Err("the row has more cells than its header".into()),
            _ => {}
        }
        Ok(())
    }
}
