//! The page: cards, and sections of tables and charts.

use super::chart::{Chart, Drawing};
use crate::inputs::Fingerprint;
use crate::run::Run;
use crate::{Error, Result, text};
use modelpoint_tables::Frame;
use serde::Serialize;

/// The most rows of a table. The files beside the report have them all.
const MOST_ROWS: usize = 1500;

#[derive(Default, Serialize)]
pub(crate) struct Report {
    pub title: String,
    /// The verdict: what a reader sees first.
    pub cards: Vec<Card>,
    pub warnings: Vec<String>,
    /// What limits the verdict, and is no fault.
    pub remarks: Vec<String>,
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
    charts: Vec<Drawing>,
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
    breach: bool,
}

impl<T: AsRef<str>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self { text: text.as_ref().to_owned(), ..Self::default() }
    }
}

impl Cell {
    pub fn figure(value: f64, text: String) -> Self {
        Self { text, value: Some(modelpoint_tables::format_number(value)), numeric: true, breach: false }
    }

    /// Text that stands out.
    pub fn breach(text: &str) -> Self {
        Self { breach: !text.is_empty(), ..text.into() }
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

    /// The top of a report that has a verdict, for its workbook.
    pub fn verdict_sheet(&self, run: &Run) -> Option<Frame> {
        let table = self.sections.iter().flat_map(|section| &section.tables).find(|table| table.id == "verdict")?;
        let about = about(run).into_iter().map(|(label, text)| [label.into(), text, String::new()]);
        let cards = self.cards.iter().map(|card| [&card.label, &card.figure, &card.remark].map(String::clone));
        let worsts = table.rows.iter().map(|row| {
            let [label, scenario, standing, metric, policies, points, error] =
                std::array::from_fn(|at| row[at].text.clone());
            [
                label,
                error,
                format!(
                    "{metric} under {scenario} ({standing}): {policies} from the policies, {points} from the points"
                ),
            ]
        });
        let notes = self.warnings.iter().chain(&self.remarks).map(|note| ["Note".into(), String::new(), note.clone()]);
        let rows: Vec<[String; 3]> = about.chain(cards).chain(worsts).chain(notes).collect();
        let column = |frame: Frame, (at, name)| frame.with_texts(name, rows.iter().map(|row: &[String; 3]| &row[at]));
        Some(["item", "figure", "detail"].into_iter().enumerate().fold(Frame::default(), column))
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
        let page = serde_json::json!({ "report": self, "settings": settings, "version": env!("CARGO_PKG_VERSION"), "run": run.id, "about": about(run) });
        // The name's extension makes every value be escaped as HTML.
        let rendered = minijinja::Environment::new().render_named_str(
            "report.html",
            include_str!("report.html"),
            minijinja::Value::from(minijinja::value::Serde(&page)),
        );
        rendered.map_err(|cause| Error::Failed(format!("cannot write the report: {cause}")))
    }
}

/// What a report is of.
fn about(run: &Run) -> Vec<(&'static str, String)> {
    let date = run.settings.valuation_date.map_or("not stated".into(), |date| date.to_string());
    let products = Some(run.assumptions.product_names.join(", ")).filter(|names| !names.is_empty());
    let always = [("Portfolio", run.settings.portfolio.path.clone()), ("Valuation date", date)];
    always.into_iter().filter(|(_, text)| !text.is_empty()).chain(products.map(|names| ("Products", names))).collect()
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
