//! Mortality in a table with a row for each age.

use super::columns::{Across, Columns, Figure};
use super::select::{Indexing, SelectRates};
use crate::Result;
use crate::inputs::assumptions::keyed::index;
use crate::inputs::files::Inputs;
use crate::settings::{AgeIndex, FileRef};
use modelpoint_actuarial::{LifeTable, MAX_AGE, Mortality, Share};
use modelpoint_portfolio::read_sex;
use modelpoint_tables::{Chunk, Faults, Source};
use std::collections::{BTreeMap, BTreeSet};

/// The duration of a row that holds for all later ones.
const ULTIMATE: i32 = i32::MAX;

#[derive(Clone)]
struct Row {
    line: u64,
    year: i32,
    sex: i16,
    age: i32,
    duration: i32,
    /// Rates of death or survivors, by column. An empty cell is NaN.
    figures: Vec<f64>,
}

/// The rows of one sex, by age and duration.
type Rows = BTreeMap<(i32, i32), Row>;

struct Plain<'a> {
    source: &'a Source,
    file: &'a FileRef,
    inputs: &'a Inputs,
    columns: Columns,
}

pub(super) fn read(source: &Source, file: &FileRef, inputs: &Inputs) -> Result<Mortality> {
    let plain = Plain { source, file, inputs, columns: Columns::find(source, file)? };
    let (columns, rows) = (&plain.columns, plain.of_one_year(source.read(|chunk| plain.rows(chunk))?)?);
    columns.describe(source, file, inputs);
    let mut tables = Vec::new();
    for sex in rows.iter().map(|row| row.sex).chain(rows.is_empty().then_some(0)).collect::<BTreeSet<_>>() {
        let own =
            rows.iter().filter(|row| row.sex == sex).map(|row| (row.line, ((row.age, row.duration), row.clone())));
        let own: Rows = index(source, columns.age, own.collect())?;
        match columns.across {
            Across::PolicyYears(first) => tables.push(plain.grid(&own, first)?),
            _ => (0..columns.figures.len()).try_for_each(|at| plain.table(&own, at).map(|table| tables.push(table)))?,
        }
    }
    Ok(Mortality { tables, generations: if let Across::BirthYears(own) = columns.across { Some(own) } else { None } })
}

/// A column of whole years. The last may be open, as in `110+`.
fn years(chunk: &Chunk, column: usize, is_duration: bool) -> Vec<i32> {
    let cells = chunk.column(column);
    let years = |row: usize| {
        let text = cells.text(row).trim().to_lowercase();
        let number = text.trim_matches(['+', '[', ']']).replace(',', ".").parse::<f64>().ok();
        match number.filter(|own| own.fract() == 0.0 && (0.0..=MAX_AGE.into()).contains(own)) {
            Some(number) => number as i32,
            None if is_duration && (text.is_empty() || text.starts_with("ult")) => ULTIMATE,
            None if is_duration => (chunk.fault(row, column, "is not a duration from 0 to 150"), 0).1,
            None => {
                (
                    chunk.fault(
                        row,
                        column,
                        "is not an age from 0 to 150; `lines` leaves out what stands below a table",
                    ),
                    0,
                )
                    .1
            }
        }
    };
    (0..chunk.rows()).map(years).collect()
}

fn share(rate: f64) -> Option<Share> {
    Share::try_from(rate).ok()
}

fn by_age(rows: &Rows, rates: impl Fn(&Row) -> Vec<Option<Share>>) -> LifeTable {
    let (first_age, last_age) = (rows.keys().next().map_or(0, |key| key.0), rows.keys().last().map_or(0, |key| key.0));
    LifeTable {
        first_age,
        rates: (first_age..=last_age).map(|age| rows.get(&(age, 0)).map_or(Vec::new(), &rates)).collect(),
    }
}

impl Plain<'_> {
    fn rows(&self, chunk: &Chunk) -> Vec<Row> {
        let (columns, zeros) = (&self.columns, || vec![0; chunk.rows()]);
        let sexes = columns.sex.map_or(vec![0; chunk.rows()], |column| read_sex(chunk, column, None));
        let periods = columns.year.map_or_else(zeros, |column| chunk.integers(column, 1000..=3000, "is not a year"));
        let (ages, durations) =
            (years(chunk, columns.age, false), columns.duration.map_or_else(zeros, |own| years(chunk, own, true)));
        let figures: Vec<Vec<f64>> = columns.figures.iter().map(|&column| self.figures(chunk, column)).collect();
        let row = |row: usize| Row {
            line: chunk.line(row),
            year: periods[row],
            sex: sexes[row],
            age: ages[row],
            duration: durations[row],
            figures: figures.iter().map(|column| column[row]).collect(),
        };
        (0..chunk.rows()).map(row).collect()
    }

    fn figures(&self, chunk: &Chunk, column: usize) -> Vec<f64> {
        let convert = |(row, cell): (usize, f64)| {
            let (value, figure) = (cell / self.file.per(), self.columns.figure);
            if value < 0.0 || value > 1.0 && matches!(figure, Figure::Deaths | Figure::Survival) {
                let too_high =
                    "is not a rate from 0 to 1; for another scale, give the file a unit such as \"per_mille\"";
                chunk.fault(row, column, if value < 0.0 { "is negative" } else { too_high });
            }
            match figure {
                Figure::Deaths | Figure::Survivors => value,
                Figure::Survival => 1.0 - value,
                // Deaths are spread evenly over the year.
                Figure::CentralRates => (value / (1.0 + value / 2.0)).clamp(0.0, 1.0),
            }
        };
        chunk.optional_numbers(column).into_iter().enumerate().map(convert).collect()
    }

    fn of_one_year(&self, mut rows: Vec<Row>) -> Result<Vec<Row>> {
        let years: BTreeSet<i32> = rows.iter().map(|row| row.year).collect();
        match self.file.year.filter(|_| self.columns.year.is_some()) {
            Some(year) if years.contains(&year) => rows.retain(|row| row.year == year),
            None if years.len() < 2 => {}
            _ => {
                let (first, last) = (years.first().unwrap_or(&0), years.last().unwrap_or(&0));
                let choose = format!("choose one, as in {{ path = \"...\", year = {last} }}");
                return Err(self.source.error(format!("it has the years {first} to {last}; {choose}")).into());
            }
        }
        Ok(rows)
    }

    /// That of one column of figures.
    fn table(&self, rows: &Rows, at: usize) -> Result<LifeTable> {
        match (self.columns.figure, self.columns.duration) {
            (Figure::Survivors, Some(_)) => {
                Err(self.source.error("select survivors are not read; give rates of death").into())
            }
            (Figure::Survivors, None) => self.by_survivors(rows, at),
            (_, None) => Ok(by_age(rows, |row| vec![share(row.figures[at])])),
            (_, Some(_)) => {
                let durations = || rows.keys().map(|(_, duration)| *duration);
                let (first, last) = (durations().min().unwrap_or(0), durations().max().unwrap_or(0));
                if first > 1 && first < last {
                    return Err(self.source.error(format!("its durations start at {first}, not at 0 or 1")).into());
                }
                let cells = rows
                    .values()
                    .map(|row| (row.age, Some(row.duration - first).filter(|_| row.duration < last), row.figures[at]));
                let ultimate_from = (last != ULTIMATE).then(|| last - first);
                Ok(self.select(cells, self.select_by(first)?, ultimate_from))
            }
        }
    }

    /// One with a column for each policy year, numbered from `first`.
    fn grid(&self, rows: &Rows, first: i32) -> Result<LifeTable> {
        let (select_by, last) = (self.select_by(first)?, self.columns.figures.len() - 1);
        let cell = |row: &Row, at: usize| (row.age, Some(at as i32).filter(|_| at < last), row.figures[at]);
        let table = self.select(
            rows.values().flat_map(|row| (0..=last).map(move |at| cell(row, at))),
            select_by,
            Some(last as i32),
        );
        // By age at issue, the last two columns hold the same rates a row apart once selection has worn off.
        let pairs = rows
            .values()
            .zip(rows.values().skip(1))
            .map(|(row, next)| (row.figures[last], next.figures[last - 1], row.figures[last - 1]));
        let mut pairs = pairs.filter(|(own, next, beside)| own != beside && own + next > 0.0).peekable();
        if select_by == AgeIndex::AttainedAge
            && self.file.select_by.is_none()
            && pairs.peek().is_some()
            && pairs.all(|(own, next, _)| own == next)
        {
            let doubt = "its last two columns repeat along the diagonal, as in a table by age at issue; set select_by = \"issue_age\" or \"attained_age\"";
            self.inputs.warnings.add(&self.source.origin().name, doubt);
        }
        Ok(if select_by == AgeIndex::AttainedAge {
            by_age(rows, |row| row.figures.iter().copied().map(share).collect())
        } else {
            table
        })
    }

    /// What the ages of select rates are. Tables by age at issue mostly count their durations from 1.
    fn select_by(&self, first_duration: i32) -> Result<AgeIndex> {
        let (origin, question) =
            (self.source.origin(), "set select_by = \"issue_age\" or \"attained_age\" for this file");
        let age = modelpoint_tables::loose(&origin.columns[self.columns.age]);
        let select_by = match self.file.select_by {
            Some(stated) => stated,
            None if self.columns.is_issue_age => AgeIndex::IssueAge,
            None if first_duration == 0 || age == "attainedage" => AgeIndex::AttainedAge,
            None if ["age", "x"].contains(&age.as_str()) && self.columns.duration.is_none() => {
                self.inputs.warnings.add(
                    &origin.name,
                    format!("its ages are read as attained ones, and could be those at issue; {question}"),
                );
                AgeIndex::AttainedAge
            }
            None => {
                return Err(self
                    .source
                    .error(format!("its ages could be those at issue or attained ones; {question}"))
                    .into());
            }
        };
        self.inputs.note(
            &origin.name,
            format!("select rates by {}, from duration {first_duration}; the last are ultimate", select_by.words()),
        );
        Ok(select_by)
    }

    /// Each cell has its age, its policy year unless it is ultimate, and its rate.
    fn select(
        &self,
        cells: impl Iterator<Item = (i32, Option<i32>, f64)>,
        select: AgeIndex,
        ultimate_from: Option<i32>,
    ) -> LifeTable {
        let mut rates = SelectRates { ultimate_from, ..SelectRates::default() };
        for (age, year, rate) in cells.filter_map(|(age, year, rate)| Some((age, year, share(rate)?))) {
            match year {
                Some(year) => rates.select.insert((age, year), rate),
                None => rates.ultimate.insert(age, rate),
            };
        }
        // Ultimate rows that have no duration go by attained age.
        let indexing =
            Indexing { select, ultimate: if ultimate_from.is_none() { AgeIndex::AttainedAge } else { select } };
        if let Some(doubt) = rates.doubt(indexing).filter(|_| self.file.select_by.is_none()) {
            self.inputs.warnings.add(&self.source.origin().name, doubt);
        }
        rates.table(indexing)
    }

    /// q(x) = 1 − l(x + 1) / l(x). Nobody survives the last age. Zeros before the first survivors are
    /// ages that the table does not give.
    fn by_survivors(&self, rows: &Rows, at: usize) -> Result<LifeTable> {
        let lives = |age: i32| rows.get(&(age, 0)).map(|row| row.figures[at]).filter(|lives| !lives.is_nan());
        let living = || rows.values().map(|row| row.age).filter(|&age| lives(age) > Some(0.0));
        let (first, last) = (living().next().unwrap_or(i32::MAX), living().next_back().unwrap_or(i32::MAX));
        let mut faults = Faults::default();
        for row in rows
            .values()
            .filter(|row| row.age > first && lives(row.age - 1).is_some_and(|before| row.figures[at] > before))
        {
            faults.add(self.source.origin(), row.line, Some(self.columns.figures[at]), "rises", || {
                format!("{} survivors are more than at age {}", row.figures[at], row.age - 1)
            });
        }
        faults.into_result()?;
        let rate = |age: i32| match (lives(age), lives(age + 1)) {
            _ if age >= last => Some(1.0),
            (Some(alive), Some(later)) if age >= first => Some(1.0 - later / alive),
            _ => None,
        };
        Ok(by_age(rows, |row| vec![rate(row.age).and_then(share)]))
    }
}
