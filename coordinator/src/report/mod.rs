//! report.html: one file that needs no network. Commands fill it with sections of tables and charts.

mod chart;
pub(crate) mod valuation;

pub(crate) use chart::{Chart, Mark};

use crate::inputs::Fingerprint;
use crate::output::text;
use crate::run::Run;
use crate::{Error, Result};
use serde::Serialize;

/// The most rows of a table. The files beside the report have them all.
const MOST_ROWS: usize = 1500;

#[derive(Default, Serialize)]
pub(crate) struct Report {
    pub title: String,
    /// The verdict: what a reader sees first.
    pub cards: Vec<Card>,
    pub warnings: Vec<String>,
    pub sections: Vec<Section>,
}

#[derive(Serialize)]
pub(crate) struct Card {
    label: String,
    figure: String,
    remark: String,
    /// Whether a requirement is met, if the card is of one.
    pub met: Option<bool>,
}

#[derive(Serialize)]
pub(crate) struct Section {
    title: String,
    text: String,
    charts: Vec<chart::Drawing>,
    tables: Vec<Table>,
}

#[derive(Serialize)]
struct Table {
    /// Names the file that holds the same figures.
    id: String,
    caption: String,
    header: Vec<Cell>,
    rows: Vec<Vec<Cell>>,
    omitted: usize,
}

#[derive(Clone, Default, Serialize)]
pub(crate) struct Cell {
    text: String,
    /// The figure in full, for whoever reads the page with a program.
    value: Option<String>,
    numeric: bool,
}

impl<T: AsRef<str>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self { text: text.as_ref().to_owned(), ..Self::default() }
    }
}

impl Cell {
    pub fn figure(value: f64, text: String) -> Self {
        Self { text, value: Some(modelpoint_tables::format_number(value)), numeric: true }
    }

    pub fn money(value: f64) -> Self {
        Self::figure(value, text::money(value))
    }

    /// Text that lines up with figures.
    pub fn right(text: impl AsRef<str>) -> Self {
        Self { numeric: true, ..text.into() }
    }
}

impl Report {
    pub fn new(title: &str) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    pub fn card(&mut self, label: &str, figure: String, remark: impl Into<String>) -> &mut Card {
        self.cards.push_mut(Card { label: label.into(), figure, remark: remark.into(), met: None })
    }

    /// A section that is left without tables and charts is not shown.
    pub fn section(&mut self, title: &str, text: impl Into<String>) -> &mut Section {
        self.sections.push_mut(Section {
            title: title.into(),
            text: text.into(),
            charts: Vec::new(),
            tables: Vec::new(),
        })
    }

    /// The page, closing with the run's inputs and settings.
    pub fn render(mut self, run: &Run, inputs: &[Fingerprint], settings: String) -> Result<String> {
        let file = |file: &Fingerprint| {
            vec![
                Cell::from(&file.path),
                Cell::right(text::count(file.bytes as usize)),
                Cell::from(&file.blake3),
                file.notes.join("; ").into(),
            ]
        };
        let files = [&run.run_file].into_iter().chain(inputs).map(file);
        self.section("Inputs", "modelpoint verify checks these hashes, and those of the outputs in run.json.").table(
            "inputs",
            "",
            &["File", "Bytes", "BLAKE3", "Read as"],
            files,
        );
        self.sections.retain(|section| !section.charts.is_empty() || !section.tables.is_empty());
        let page = serde_json::json!({ "report": self, "settings": settings, "version": env!("CARGO_PKG_VERSION"), "run": run.id, "date": run.settings.valuation_date });
        // The name's extension makes every value be escaped as HTML.
        let rendered = minijinja::Environment::new().render_named_str(
            "report.html",
            include_str!("report.html"),
            minijinja::Value::from(minijinja::value::Serde(&page)),
        );
        rendered.map_err(|cause| Error::Failed(format!("cannot write the report: {cause}")))
    }
}

impl Section {
    pub fn chart(&mut self, chart: Chart) -> &mut Self {
        self.charts.extend(chart.draw());
        self
    }

    pub fn table(
        &mut self,
        id: &str,
        caption: &str,
        header: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = Vec<Cell>>,
    ) -> &mut Self {
        let mut all = rows.into_iter();
        let rows: Vec<Vec<Cell>> = all.by_ref().take(MOST_ROWS).collect();
        if let Some(first) = rows.first() {
            let header =
                header.iter().zip(first).map(|(name, cell)| Cell { numeric: cell.numeric, ..name.into() }).collect();
            self.tables.push(Table { id: id.into(), caption: caption.into(), header, omitted: all.count(), rows });
        }
        self
    }

    /// A table of the summary's kind: a header, and then a name and figures in each row.
    pub fn summary_table(&mut self, id: &str, rows: &[Vec<String>]) -> &mut Self {
        let cells = |row: &Vec<String>| {
            row.iter().enumerate().map(|(at, text)| if at == 0 { text.into() } else { Cell::right(text) }).collect()
        };
        self.table(id, "", &rows[0], rows[1..].iter().map(cells))
    }
}
