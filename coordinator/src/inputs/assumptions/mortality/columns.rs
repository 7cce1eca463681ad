//! What each column of a plain mortality table holds.

use crate::inputs::files::Inputs;
use crate::settings::FileRef;
use crate::{Error, Result};
use modelpoint_actuarial::Generations;
use modelpoint_portfolio::sex_named;
use modelpoint_tables::{Source, loose, quoted};

/// The names that `columns` may give, and that mark the header.
pub(super) const KNOWN: &[&str] =
    &["age", "x", "attained_age", "issue_age", "qx", "lx", "px", "mx", "male", "female", "sex", "duration", "year"];

const AGE: &[&str] =
    &["age", "x", "attained_age", "age_x", "alter", "âge", "edad", "età", "idade", "leeftijd", "věk", "wiek", "ålder"];
const ISSUE_AGE: &[&str] = &["issue_age", "age_at_entry", "entry_age", "age_at_issue", "select_age"];
const DURATION: &[&str] = &["duration", "policy_year", "select_year", "dur"];

/// What a column's figures are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Figure {
    Deaths,
    Survivors,
    Survival,
    CentralRates,
}

/// In the order in which they are looked for.
const FIGURES: [(&str, Figure); 4] =
    [("qx", Figure::Deaths), ("lx", Figure::Survivors), ("px", Figure::Survival), ("mx", Figure::CentralRates)];

/// How the columns of figures differ from each other.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Across {
    /// There is one.
    Nothing,
    /// The men's, and then the women's.
    Sexes,
    /// From this number on.
    PolicyYears(i32),
    BirthYears(Generations),
}

pub(super) struct Columns {
    pub age: usize,
    /// Whether that is named as the age at issue.
    pub is_issue_age: bool,
    pub sex: Option<usize>,
    pub year: Option<usize>,
    pub duration: Option<usize>,
    pub figure: Figure,
    pub across: Across,
    pub figures: Vec<usize>,
    /// Those that are named for the run file's `year`.
    of_year: Vec<usize>,
}

/// The first column of one of some names. A table for each sex, side by side, has each name twice.
fn first_of(source: &Source, names: &[&str]) -> Option<usize> {
    let (header, named) = (&source.origin().columns, names.iter().find_map(|name| source.aliased(name)));
    named.or_else(|| {
        names.iter().find_map(|name| {
            source.find(name).unwrap_or_else(|_| header.iter().position(|own| loose(own) == loose(name)))
        })
    })
}

/// The whole number in a header such as `dur_3` or `lx1950`.
fn number(name: &str) -> Option<i32> {
    name.trim_matches(|sign: char| !sign.is_ascii_digit()).parse::<f64>().ok().map(|number| number as i32)
}

/// Those of some columns that are named for the run file's `year`.
fn columns_of_year(source: &Source, file: &FileRef, columns: &[usize]) -> Vec<usize> {
    let Some(year) = file.year else { return Vec::new() };
    columns.iter().copied().filter(|&column| number(&source.origin().title(column)) == Some(year)).collect()
}

fn numbers(source: &Source, column: usize) -> Result<Vec<f64>> {
    let values = source.scan(&[column], |chunk| chunk.only_numbers(column).unwrap_or_default())?.0.concat();
    Ok(values.into_iter().filter(|value| !value.is_nan()).collect())
}

impl Columns {
    pub fn find(source: &Source, file: &FileRef) -> Result<Self> {
        let issue_age = first_of(source, ISSUE_AGE).filter(|_| AGE.iter().all(|name| source.aliased(name).is_none()));
        let age = match issue_age.or_else(|| first_of(source, AGE)) {
            Some(column) => column,
            None if source.origin().columns[0].is_empty() || counts_ages(&numbers(source, 0)?) => 0,
            None => return Err(ask(source, &source.missing("age"))),
        };
        let is_picked =
            |column: &usize| file.rows.keys().any(|name| source.find(name).is_ok_and(|own| own == Some(*column)));
        let key = |names: &[&str]| first_of(source, names).filter(|column| !is_picked(column) && *column != age);
        let (sex, year, duration) = (key(&["sex", "gender"]), key(&["year"]), key(DURATION));
        let is_free = |column: &usize| ![Some(age), sex, year, duration].contains(&Some(*column)) && !is_picked(column);
        let is_an_age = |column: usize| AGE.iter().any(|name| loose(name) == loose(&source.origin().columns[column]));
        let mut free = source.all_columns();
        free.retain(|column| is_free(column) && !is_an_age(*column));
        let of_year = if year.is_none() { columns_of_year(source, file, &free) } else { Vec::new() };
        let candidates = if of_year.is_empty() { &free } else { &of_year };
        let (figure, across, figures) = figures(source, file, candidates, year.is_some())?;
        if across == Across::Sexes && sex.is_some()
            || across != Across::Nothing && across != Across::Sexes && duration.is_some()
        {
            return Err(ask(source, "its rows and its columns both tell the rates apart by sex or by duration."));
        }
        Ok(Self { age, is_issue_age: issue_age.is_some(), sex, year, duration, figure, across, figures, of_year })
    }

    pub fn all(&self) -> Vec<usize> {
        [Some(self.age), self.sex, self.year, self.duration]
            .into_iter()
            .flatten()
            .chain(self.figures.iter().copied())
            .collect()
    }

    /// Says which columns were read as what, and warns of an unread one that may be the one meant.
    pub fn describe(&self, source: &Source, file: &FileRef, inputs: &Inputs) {
        let (name, title) = (&source.origin().name, |column: usize| source.origin().title(column));
        let what = ["rates of death", "survivors", "rates of survival", "central rates of death"][self.figure as usize];
        let across = match self.across {
            Across::Nothing => String::new(),
            Across::Sexes => ", of men and of women".into(),
            Across::PolicyYears(_) => ", by policy year".into(),
            Across::BirthYears(Generations { first, last }) => format!(", for those born from {first} to {last}"),
        };
        let unit = file.unit.map_or(String::new(), |unit| format!(", in {unit}"));
        let keys = [("ages", Some(self.age)), ("sexes", self.sex), ("years", self.year), ("durations", self.duration)];
        let keys: String =
            keys.iter().filter_map(|(what, own)| Some(format!("{what} from {:?}; ", title((*own)?)))).collect();
        inputs.note(
            name,
            format!("{keys}{what} from {}{across}{unit}", quoted(self.figures.iter().map(|&own| title(own)))),
        );
        if file.columns.is_empty() {
            inputs.note_unread(source, &self.all(), "ignored columns");
            let is_rival = |column: &usize| self.may_be_meant(source, *column);
            let rivals: Vec<String> = source.unread(&self.all()).into_iter().filter(is_rival).map(title).collect();
            if !rivals.is_empty() {
                let advice = "Say which is meant, as in columns = { qx = \"...\" } or columns = { male = \"...\", female = \"...\" }";
                inputs.warnings.add(
                    name,
                    format!("{:?} is read, and {} is not. {advice}", title(self.figures[0]), quoted(rivals)),
                );
            }
        } else {
            inputs.note_unread(source, &self.all(), &format!("ignored beside {:?}", title(self.figures[0])));
        }
        let has_chosen_year = self.year.is_some() || self.figures.iter().any(|column| self.of_year.contains(column));
        if let Some(year) = file.year.filter(|_| !has_chosen_year) {
            let doubt = format!("year = {year} picks nothing, and {:?} is read", title(self.figures[0]));
            inputs.warnings.add(name, format!("{doubt}. Mend the year, or leave it out"));
        }
    }

    /// Whether an unread column could hold the rates as well as those that are read.
    fn may_be_meant(&self, source: &Source, column: usize) -> bool {
        let title = loose(&source.origin().title(column));
        let names_rates = title == "q" || title.contains("qx") || title.contains("qy");
        if self.of_year.is_empty() {
            return names_rates;
        }
        if self.of_year.contains(&column) {
            return names_rates || self.across == Across::Nothing;
        }
        names_rates && number(&title).is_none()
    }
}

fn counts_ages(values: &[f64]) -> bool {
    values.len() > 2 && (0.0..120.0).contains(&values[0]) && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
}

fn ask(source: &Source, why: &str) -> Error {
    source
        .error(format!(
            "{why} Name its columns, as in {{ path = \"...\", columns = {{ age = \"...\", qx = \"...\" }} }}."
        ))
        .into()
}

/// The columns of figures, among those that are `free` of another use.
fn figures(source: &Source, file: &FileRef, free: &[usize], has_years: bool) -> Result<(Figure, Across, Vec<usize>)> {
    let title = |column: usize| source.origin().title(column);
    if let Some((column, figure)) = FIGURES.iter().find_map(|&(name, figure)| Some((source.aliased(name)?, figure))) {
        return Ok((figure, Across::Nothing, vec![column]));
    }
    match (source.aliased("male"), source.aliased("female")) {
        (Some(men), Some(women)) => return Ok((by_content(source, men)?, Across::Sexes, vec![men, women])),
        (None, None) => {}
        _ => return Err(source.error("columns needs both male and female, or else qx").into()),
    }
    for (name, figure) in FIGURES {
        if let Some(column) = source.find(name).ok().flatten().filter(|column| free.contains(column)) {
            return Ok((figure, Across::Nothing, vec![column]));
        }
        if let Some(pair) = of_each_sex(source, free.iter().copied().filter(|&own| loose(&title(own)).contains(name))) {
            return Ok((figure, Across::Sexes, pair));
        }
    }
    if let Some(pair) = of_each_sex(source, free.iter().copied()) {
        return Ok((by_content(source, pair[0])?, Across::Sexes, pair));
    }
    if let Some(year) = file.year.filter(|_| !has_years) {
        let found = free.iter().find(|&&column| number(&title(column)) == Some(year));
        let column = *found.ok_or_else(|| source.error(source.missing(&year.to_string())))?;
        return Ok((by_content(source, column)?, Across::Nothing, vec![column]));
    }
    let first = free.first().and_then(|&column| number(&title(column)));
    let counts = |(at, &column): (usize, &usize)| {
        let is_ultimate = at + 1 == free.len() && title(column).to_lowercase().contains("ult");
        is_ultimate || first.is_some_and(|first| number(&title(column)) == first.checked_add(at as i32))
    };
    match (first.filter(|_| free.iter().enumerate().all(counts)), free) {
        (_, &[only]) => Ok((by_content(source, only)?, Across::Nothing, vec![only])),
        (Some(first @ 1700..2300), _) if free.len() <= 500 && by_content(source, free[0])? == Figure::Survivors => {
            let generations = Generations { first, last: first + free.len() as i32 - 1 };
            Ok((Figure::Survivors, Across::BirthYears(generations), free.to_vec()))
        }
        (Some(first @ (0 | 1)), _) => Ok((Figure::Deaths, Across::PolicyYears(first), free.to_vec())),
        (_, [.., last])
            if free.iter().all(|&column| number(&title(column)).is_some_and(|own| (1700..2300).contains(&own))) =>
        {
            let choose =
                format!("choose one, as in {{ path = \"...\", year = {} }}", number(&title(*last)).unwrap_or(0));
            Err(source.error(format!("it has a column for each of some years; {choose}")).into())
        }
        _ => Err(ask(source, &source.missing("qx"))),
    }
}

/// The men's and the women's column, if there is just one of each.
fn of_each_sex(source: &Source, columns: impl Iterator<Item = usize> + Clone) -> Option<Vec<usize>> {
    let only = |sex: usize| {
        let mut own = columns.clone().filter(|&column| sex_named(&source.origin().title(column)) == Some(sex));
        own.next().filter(|_| own.next().is_none())
    };
    Some(vec![only(0)?, only(1)?])
}

/// A column whose name does not tell holds survivors if it starts at 1 or more and only falls, or starts at 1,000 or more.
fn by_content(source: &Source, column: usize) -> Result<Figure> {
    let values: Vec<f64> = numbers(source, column)?.into_iter().skip_while(|&value| value == 0.0).collect();
    let falls =
        values.len() > 1 && values[0] >= 1.0 && values.is_sorted_by(|a, b| a >= b) && values.last() < values.first();
    Ok(if falls || values.first().is_some_and(|&first| first >= 1000.0) { Figure::Survivors } else { Figure::Deaths })
}
