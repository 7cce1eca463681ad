//! An explained policy, and its forms: text, CSV and a workbook.

use crate::{Result, text};
use modelpoint_formula::Shown;
use modelpoint_tables::{Column, DecimalMark, Frame, TableWriter, format_number, to_xlsx};

#[derive(Default)]
pub(super) struct Sheet {
    /// What does not change with time.
    pub values: Vec<(String, Shown)>,
    /// Columns of one length, by period. The first is the time.
    pub series: Vec<(String, Vec<Shown>)>,
    /// How many of the last of those are parts of a present value, and have a total.
    pub summed: usize,
    /// Those of the whole row.
    pub figures: Vec<(String, Shown)>,
}

/// Moves a mean to take in one more value, which is one part in `count` of the whole. What is no number stays only if it is the same.
fn average(mean: &mut Shown, next: Shown, count: f64) {
    match (mean, next) {
        (Shown::Number(mean), Shown::Number(next)) => *mean += (next - *mean) / count,
        (mean, next) if *mean != next => *mean = Shown::Nothing,
        _ => {}
    }
}

fn spelled(shown: &Shown, is_exact: bool) -> String {
    match shown {
        &Shown::Number(figure) if is_exact || figure.fract() == 0.0 => format_number(figure),
        Shown::Number(figure) => format!("{figure:.*}", if figure.abs() < 10.0 { 6 } else { 2 }),
        Shown::Text(text) => text.clone(),
        Shown::Nothing => String::new(),
    }
}

fn numbers<'a>(cells: impl Iterator<Item = &'a Shown>) -> Vec<Option<f64>> {
    cells.map(|cell| if let Shown::Number(number) = cell { Some(*number) } else { None }).collect()
}

impl Sheet {
    /// The mean of the sheets of one or more paths.
    pub fn mean(weights: &[f64], mut sheets: impl Iterator<Item = Result<Self>>) -> Result<Self> {
        let mut mean = sheets.next().transpose()?.unwrap_or_default();
        for (sheet, count) in
            sheets.zip((1..weights.len()).map(|at| weights[..=at].iter().map(|own| own / weights[at]).sum()))
        {
            let Self { values, series, figures, .. } = sheet?;
            let singles = mean.values.iter_mut().chain(&mut mean.figures).zip(values.into_iter().chain(figures));
            singles.for_each(|((_, mean), (_, next))| average(mean, next, count));
            for ((_, means), (_, next)) in mean.series.iter_mut().zip(series) {
                means.iter_mut().zip(next).for_each(|(mean, next)| average(mean, next, count));
            }
        }
        Ok(mean)
    }

    pub fn text(&self) -> String {
        let mut table = vec![self.series.iter().map(|(name, _)| name.clone()).collect::<Vec<_>>()];
        let row = |period: usize| self.series.iter().map(|(_, cells)| spelled(&cells[period], false)).collect();
        table.extend((0..self.series[0].1.len()).map(row));
        let total = |(at, (_, cells)): (usize, &(String, Vec<Shown>))| match at {
            0 => "total".into(),
            _ if at + self.summed < self.series.len() => String::new(),
            _ => spelled(&Shown::Number(numbers(cells.iter()).into_iter().flatten().sum()), false),
        };
        table.push(self.series.iter().enumerate().map(total).collect());
        let list = |title: &str, named: &[(String, Shown)]| match named {
            [] => String::new(),
            _ => {
                let rows: Vec<_> =
                    named.iter().map(|(name, shown)| vec![name.clone(), spelled(shown, false)]).collect();
                format!("{title}\n{}", text::table(&rows))
            }
        };
        let by_period = if self.values.is_empty() { "" } else { "By period, for one policy\n" };
        let (values, figures) =
            (list("Values, for one policy", &self.values), list("Figures, times the policy count", &self.figures));
        format!("{values}{by_period}{}{figures}", text::table(&table))
    }

    fn periods(&self) -> Frame {
        self.series.iter().fold(Frame::default(), |frame, (name, cells)| {
            match cells.iter().any(|cell| matches!(cell, Shown::Text(_))) {
                true => frame.with_texts(name, cells.iter().map(|cell| spelled(cell, true))),
                false => frame.with(name, numbers(cells.iter())),
            }
        })
    }

    pub fn csv(&self) -> Result<String> {
        let mut writer = TableWriter::csv(Vec::new(), DecimalMark::Point);
        writer.write(&self.periods())?;
        Ok(String::from_utf8_lossy(&writer.finish()?).trim_end().into())
    }

    pub fn workbook(&self) -> Result<Vec<u8>> {
        let list = |named: &[(String, Shown)]| {
            let texts = named.iter().map(|(_, shown)| if let Shown::Text(text) = shown { text.as_str() } else { "" });
            let frame = Frame::default().with_texts("name", named.iter().map(|(name, _)| name));
            let (frame, texts) =
                (frame.with("value", numbers(named.iter().map(|(_, shown)| shown))), Column::of_texts(texts));
            if texts.is_blank() { frame } else { frame.with("text", texts) }
        };
        let lists =
            [("values", &self.values), ("figures", &self.figures)].into_iter().filter(|(_, named)| !named.is_empty());
        let sheets: Vec<_> =
            [("periods", self.periods())].into_iter().chain(lists.map(|(name, named)| (name, list(named)))).collect();
        Ok(to_xlsx(&sheets)?)
    }
}
