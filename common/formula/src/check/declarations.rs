//! Gives every name its meaning before any formula is read, because statements come in any order.

use super::builder::{Axis, Builder, Callable, Symbol, twice};
use crate::declared::{self, Assumption, Cell, Column, Conversion, Reading, ScenarioSeries, TableLayout};
use crate::fault::{Checked, Fault, Faults, Span};
use crate::formulas::{Expr, Market, PERIODS};
use crate::limits::{COLUMNS, FORMULAS, KEYS};
use crate::syntax::{Definition, Header, Name, Statement, Tag, Term};
use std::collections::BTreeMap;

pub(super) const SURRENDER_VALUE: &str = "surrender_value";

/// What has a name, and waits for its body.
pub(super) enum Pending<'a> {
    /// A column, an assumption or a scenario series: its formula, what that reads, and its tags.
    Input(usize, Expr, &'a [Tag<'a>]),
    /// The statements for any time, the first and the last. A single value has only the first of these.
    Formula(Symbol, [Option<&'a Definition<'a>>; 3]),
}

impl<'a> Builder<'a> {
    pub fn declare(&mut self) -> Result<Vec<Pending<'a>>, Faults> {
        let (mut faults, mut pending, mut step) = (Faults::default(), Vec::new(), None);
        let periods = self.reserve(Name { text: "periods", span: Span::default() }, false, false)?;
        for statement in &self.tree.statements {
            faults.note(match statement {
                Statement::Step(own, span) => match step.replace((*own, *span)) {
                    Some((other, earlier)) if other != *own => {
                        Err(Fault::new(*span, "the model has two steps").also(earlier, "the other"))
                    }
                    _ => Ok(()),
                },
                Statement::Axis(name, places) => match self.axis.replace(Axis { name: *name, places }) {
                    Some(other) => {
                        Err(Fault::new(name.span, "a model has one axis").also(other.name.span, "the other"))
                    }
                    None => self.ensure_distinct_places(name.span),
                },
                _ => Ok(()),
            });
        }
        let no_step = || Fault::new(Span::default(), "the model has no step").help("add `step month` or `step year`");
        self.model.declared.step = faults.note(step.ok_or_else(no_step)).unwrap_or_default().0;
        for statement in &self.tree.statements {
            faults.note(self.declaration(statement, &mut pending));
        }
        self.definitions(periods, &mut pending, &mut faults);
        faults.finish().map(|()| pending)
    }

    fn ensure_distinct_places(&self, span: Span) -> Checked<()> {
        let mut names: Vec<String> = self.places(true).into_iter().flatten().map(|at| self.place_name(at)).collect();
        names.sort();
        match names.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(Fault::new(span, format!("the axis has {:?} twice", pair[0]))),
            None => Ok(()),
        }
    }

    fn declaration(&mut self, statement: &'a Statement<'a>, pending: &mut Vec<Pending<'a>>) -> Checked<()> {
        match statement {
            Statement::Policy(cell, columns, tags) => {
                columns.iter().try_for_each(|&(name, axis)| self.column(name, axis, *cell, tags, pending))
            }
            Statement::Assumption(name, default, tags) => {
                self.ensure_free_key(*name)?;
                let (symbol, assumptions) =
                    (self.introduce(*name, false, false)?, &mut self.model.declared.assumptions);
                pending.push(Pending::Input(symbol.first, Expr::Assumption(assumptions.len()), tags));
                assumptions.push(Assumption { name: name.text.into(), default: *default });
                Ok(())
            }
            Statement::Scenario(conversion, names) => {
                names.iter().try_for_each(|&name| self.series(name, *conversion, pending))
            }
            Statement::Table { name, keys, columns } => self.table(*name, keys, columns),
            Statement::Function { name, parameters, body } => {
                ensure_distinct(parameters.iter().copied())?;
                self.callable(*name, Callable::Function(parameters, *body))
            }
            _ => Ok(()),
        }
    }

    fn column(
        &mut self,
        name: Name,
        axis: Option<Name>,
        cell: Cell,
        tags: &'a [Tag<'a>],
        pending: &mut Vec<Pending<'a>>,
    ) -> Checked<()> {
        let is_same = |known: &Column| known.name == name.text && known.cell == cell;
        // Files that are used together may each declare a column. The count is the engine's.
        if name.text == "policy_count" && !self.is_row
            || tags.is_empty() && self.model.declared.columns.iter().any(is_same)
        {
            return Ok(());
        }
        axis.map_or(Ok(()), |axis| self.ensure_axis(axis))?;
        let symbol = self.introduce(name, false, axis.is_some())?;
        for place in self.places(symbol.on_axis) {
            let own = place.map_or(name.text.into(), |place| format!("{}_{}", name.text, self.place_name(place)));
            let columns = &mut self.model.declared.columns;
            pending.push(Pending::Input(symbol.first + place.unwrap_or(0), Expr::Column(columns.len()), tags));
            columns.push(Column { name: own, cell });
        }
        if self.model.declared.columns.len() > COLUMNS {
            return Err(Fault::new(name.span, format!("a model reads at most {COLUMNS} columns")));
        }
        Ok(())
    }

    fn series(&mut self, name: Name, conversion: Conversion, pending: &mut Vec<Pending<'a>>) -> Checked<()> {
        let (symbol, series) = (self.introduce(name, true, false)?, &mut self.model.declared.series);
        pending.push(Pending::Input(symbol.first, Expr::Market(Market::Series(series.len())), &[]));
        series.push(ScenarioSeries { name: name.text.into(), conversion });
        Ok(())
    }

    fn table(&mut self, name: Name<'a>, keys: &[Header], columns: &[Header]) -> Checked<()> {
        if keys.len() > KEYS || columns.len() > COLUMNS {
            return Err(Fault::new(name.span, format!("a table has at most {KEYS} keys and {COLUMNS} columns")));
        }
        let between = keys.iter().find(|key| matches!(key.reading, Reading::Linear | Reading::Extend));
        if let Some((key, text)) = between.zip(columns.iter().find(|column| column.is_text)) {
            let fault = Fault::new(text.name.span, "there is no text between two rows");
            return Err(fault.also(key.name.span, "this key interpolates").help("give the text a table of its own"));
        }
        self.ensure_free_key(name)?;
        ensure_distinct(keys.iter().chain(columns).map(|header| header.name))?;
        self.callable(name, Callable::Table(self.model.declared.tables.len()))?;
        let declare = |headers: &[Header]| {
            let declare = |&Header { name, is_text, reading }: &Header| declared::Header {
                name: name.text.into(),
                is_text,
                reading,
            };
            headers.iter().map(declare).collect()
        };
        let layout = TableLayout { name: name.text.into(), keys: declare(keys), columns: declare(columns) };
        self.model.declared.tables.push(layout);
        Ok(())
    }

    /// Assumptions and tables are keys of one table of the run file.
    fn ensure_free_key(&self, name: Name) -> Checked<()> {
        let declared = &self.model.declared;
        let assumptions = declared.assumptions.iter().map(|assumption| &assumption.name);
        let keys = assumptions.chain(declared.tables.iter().map(|table| &table.name));
        if keys.clone().count() > FORMULAS {
            return Err(Fault::new(name.span, format!("a model has at most {FORMULAS} assumptions and tables")));
        }
        if keys.map(String::as_str).chain(["model"]).any(|key| key == name.text) {
            let fault = Fault::new(name.span, format!("the run file's key `{}` is taken", name.text));
            return Err(fault.help("`model`, each assumption and each table need a name of their own"));
        }
        Ok(())
    }

    fn callable(&mut self, name: Name<'a>, callable: Callable<'a>) -> Checked<()> {
        self.callables.insert(name.text, (callable, name.span)).map_or(Ok(()), |(_, earlier)| Err(twice(name, earlier)))
    }

    /// Brings the statements of each name together.
    fn definitions(&mut self, periods: Symbol, pending: &mut Vec<Pending<'a>>, faults: &mut Faults) {
        let mut known = BTreeMap::<(&str, bool), usize>::new();
        for statement in &self.tree.statements {
            let Statement::Definition(definition) = statement else { continue };
            let name = definition.name;
            faults.note(self.left_side(definition).and_then(|(part, on_axis)| {
                if known.len() > FORMULAS {
                    return Err(Fault::new(name.span, format!("a model has at most {FORMULAS} formulas")));
                }
                let is_series = part.is_some();
                let at = *known.entry((name.text, is_series)).or_insert(pending.len());
                if at == pending.len() {
                    let symbol = self.defined(name, is_series, on_axis, periods);
                    pending.push(Pending::Formula(*symbol.as_ref().unwrap_or(&periods), [None; 3]));
                    symbol?;
                }
                let Pending::Formula(symbol, parts) = &mut pending[at] else { unreachable!("it was put there") };
                match parts[part.unwrap_or(0)].replace(definition) {
                    Some(earlier) => Err(twice(name, earlier.name.span)),
                    None if symbol.on_axis != on_axis => {
                        let title = format!("`{}` runs along the axis in one statement, and not in another", name.text);
                        Err(Fault::new(name.span, title).also(symbol.span, "the other"))
                    }
                    None => Ok(()),
                }
            }));
        }
        if !known.keys().any(|(name, _)| *name == "periods") {
            let fault = Fault::new(Span::default(), "the model does not say how long it runs");
            faults.note::<()>(Err(fault.help("add, for example, `periods = 12 * policy_term - duration_mth`")));
        }
    }

    fn defined(&mut self, name: Name, is_series: bool, on_axis: bool, periods: Symbol) -> Checked<Symbol> {
        let is_single = !is_series && !on_axis;
        match name.text {
            "periods" if let Some(other) = self.symbols.get("periods") => Err(twice(name, other.span)),
            "periods" if is_single => {
                self.model.formulas[PERIODS].span = name.span;
                self.symbols.insert("periods".into(), Symbol { span: name.span, ..periods });
                Ok(periods)
            }
            "periods" => Err(Fault::new(name.span, "`periods` is one number").help("write `periods = ...`")),
            // A column or a series may have this name too, and then keeps it.
            SURRENDER_VALUE if is_single => {
                let symbol = self.reserve(name, false, false)?;
                self.surrender_value = Some(symbol.first);
                Ok(symbol)
            }
            _ => self.introduce(name, is_series, on_axis),
        }
    }

    /// Which part of a series a statement sets, if it is one, and whether it runs along the axis.
    fn left_side(&self, definition: &Definition) -> Checked<(Option<usize>, bool)> {
        let indices: Vec<_> = definition.indices.iter().map(|&index| &self.tree.terms[index]).collect();
        let (times, on_axis) = match indices.split_last() {
            Some(((Term::Name(name), _), times)) if self.is_axis(name.text) => (times, true),
            _ => (&indices[..], false),
        };
        let part = match times {
            [] => None,
            [(Term::Name(Name { text: "t", .. }), _)] => Some(0),
            [(Term::Number(0.0), _)] => Some(1),
            [(Term::Name(Name { text: "periods", .. }), _)] => Some(2),
            [_, (Term::Name(name), _)] if !on_axis => return self.ensure_axis(*name).map(|()| (None, false)),
            [.., (_, span)] => {
                let name = definition.name.text;
                let advice =
                    format!("set `{name}[t]`, `{name}[0]` or `{name}[periods]`, and tell cases apart with `if`");
                return Err(Fault::new(*span, "this cannot stand on the left of a formula").help(advice));
            }
        };
        Ok((part, on_axis))
    }
}

fn ensure_distinct<'a>(names: impl Iterator<Item = Name<'a>>) -> Checked<()> {
    let mut seen = BTreeMap::new();
    names
        .into_iter()
        .try_for_each(|name| seen.insert(name.text, name.span).map_or(Ok(()), |other| Err(twice(name, other))))
}
