//! Statements. The word that starts one is a keyword only there, so that it can be a name elsewhere.

use super::expressions::Parser;
use super::tokens::{self, Cursor, Token};
use super::tree::{Definition, Header, Purpose, Statement, Tag, Term, TermId, Tree};
use crate::declared::{Cell, Conversion, Reading, Step, Timing};
use crate::fault::{Checked, Fault, Faults, SourceFile};
use crate::limits::AXIS;

/// The newest format of `.model` files. A file that states none has the first.
const VERSION: f64 = 1.0;

const KEYWORDS: [&str; 13] = [
    "version",
    "step",
    "policy",
    "assumption",
    "table",
    "scenario",
    "axis",
    "function",
    "require",
    "result",
    "inflow",
    "outflow",
    "memo",
];

pub(crate) fn parse(files: &[SourceFile]) -> Result<Tree<'_>, Faults> {
    let (mut tree, mut faults) = (Tree::default(), Faults::default());
    for (at, file) in files.iter().enumerate() {
        for cursor in tokens::statements(&file.text, at) {
            if !faults.is_full() {
                faults.note(Parser { cursor, tree: &mut tree, depth: 0 }.statement());
            }
        }
    }
    faults.finish().map(|()| tree)
}

/// Takes one of some words.
fn choice<T: Copy>(cursor: &mut Cursor, words: &[(&str, T)]) -> Option<T> {
    words.iter().find(|(word, _)| cursor.eat(word)).map(|(_, meaning)| *meaning)
}

fn signed(cursor: &mut Cursor) -> Checked<f64> {
    Ok(if cursor.eat("-") { -cursor.number()? } else { cursor.number()? })
}

fn header<'a>(cursor: &mut Cursor<'a>, is_key: bool) -> Checked<Header<'a>> {
    let (is_text, name) = (cursor.eat_qualifier("text"), cursor.name()?);
    let mut reading = Reading::Exact;
    if let (true, Some((Token::Word, word))) = (is_key, cursor.peek()) {
        let readings = [
            ("clamp", Reading::Clamp),
            ("band", Reading::Band),
            ("linear", Reading::Linear),
            ("extend", Reading::Extend),
        ];
        reading = choice(cursor, &readings).ok_or_else(|| {
            let known = readings.iter().map(|(word, _)| *word);
            Fault::unknown(cursor.here(), "kind of key", word, known, "write clamp, band, linear or extend")
        })?;
        if is_text {
            return Err(Fault::new(cursor.last(), "a text key matches exactly").help(format!("remove `{word}`")));
        }
    }
    Ok(Header { name, is_text, reading })
}

impl<'a> Parser<'a, '_> {
    fn statement(&mut self) -> Checked<()> {
        let first = self.cursor.peek().map_or("", |(_, text)| text);
        let statement = match self.cursor.peek_at(1) {
            Some((_, "=" | "[")) => Some(self.definition(None)?),
            _ if KEYWORDS.contains(&first) => {
                self.cursor.advance();
                self.declaration(first)?
            }
            Some((Token::Word, _)) if matches!(self.cursor.peek(), Some((Token::Word, _))) => {
                let advice = "a formula is written `name = ...` or `name[t] = ...`";
                return Err(Fault::unknown(self.cursor.here(), "statement", first, KEYWORDS.into_iter(), advice));
            }
            _ => Some(self.definition(None)?),
        };
        if self.cursor.peek().is_some() {
            return Err(self.cursor.unexpected("the end of the statement"));
        }
        self.tree.statements.extend(statement);
        Ok(())
    }

    fn declaration(&mut self, keyword: &'a str) -> Checked<Option<Statement<'a>>> {
        let cursor = &mut self.cursor;
        Ok(Some(match keyword {
            "version" if cursor.number()? == VERSION => return Ok(None),
            "version" => return Err(Fault::new(cursor.last(), format!("this release reads version {VERSION}"))),
            "step" => {
                let step = choice(cursor, &[("month", Step::Month), ("year", Step::Year)]);
                Statement::Step(step.ok_or_else(|| cursor.unexpected("`month` or `year`"))?, cursor.last())
            }
            "policy" => self.policy()?,
            "assumption" => return self.assumptions().map(|()| None),
            "table" => {
                let name = cursor.name()?;
                cursor.expect("(")?;
                let keys = cursor.list(|cursor| header(cursor, true))?;
                cursor.expect(")")?;
                cursor.expect("->")?;
                Statement::Table { name, keys, columns: cursor.list(|cursor| header(cursor, false))? }
            }
            "scenario" => {
                let kinds = [("return", Conversion::Return), ("level", Conversion::Level)];
                let kind = kinds.into_iter().find(|(word, _)| cursor.eat_qualifier(word));
                Statement::Scenario(kind.map_or(Conversion::None, |(_, kind)| kind), cursor.list(Cursor::name)?)
            }
            "axis" => {
                let name = cursor.name()?;
                cursor.expect("=")?;
                Statement::Axis(name, self.places()?)
            }
            "function" => {
                let name = cursor.name()?;
                cursor.expect("(")?;
                let bare = matches!(cursor.peek(), Some((_, ")")));
                let parameters = if bare { Vec::new() } else { cursor.list(Cursor::name)? };
                cursor.expect(")")?;
                cursor.expect("=")?;
                Statement::Function { name, parameters, body: self.expression()? }
            }
            "require" => {
                let condition = self.expression()?;
                self.cursor.expect(",").map_err(|fault| fault.help("write `require condition, \"message\"`"))?;
                Statement::Require(condition, self.cursor.text("a message in quotes")?)
            }
            _ => self.definition(Some(keyword))?,
        }))
    }

    fn policy(&mut self) -> Checked<Statement<'a>> {
        let kinds = [("text", Cell::Text), ("date", Cell::Date)];
        let cell = kinds.into_iter().find(|(word, _)| self.cursor.eat_qualifier(word));
        let columns = self.cursor.list(|cursor| {
            let name = cursor.name()?;
            if matches!((name.text, cursor.peek()), ("text" | "date", Some((Token::Word, _)))) {
                let fault = Fault::new(name.span, "the columns of one `policy` statement are of one kind");
                return Err(fault.help(format!("start another: `policy {} ...`", name.text)));
            }
            let axis = cursor.eat("[").then(|| cursor.name()).transpose()?;
            axis.map_or(Ok(()), |_| cursor.expect("]")).map(|()| (name, axis))
        })?;
        Ok(Statement::Policy(cell.map_or(Cell::Number, |(_, cell)| cell), columns, self.tags()?))
    }

    fn assumptions(&mut self) -> Checked<()> {
        loop {
            let name = self.cursor.name()?;
            let default = self.cursor.eat("=").then(|| signed(&mut self.cursor)).transpose()?;
            if let Some((Token::Operator(_), _)) = self.cursor.peek() {
                let fault = Fault::new(self.cursor.here(), "the default of an assumption is a plain number");
                return Err(fault.help("work it out, or remove `assumption` to make it a formula"));
            }
            let statement = Statement::Assumption(name, default, self.tags()?);
            self.tree.statements.push(statement);
            if !self.cursor.eat(",") {
                return Ok(());
            }
        }
    }

    /// `1 to 60`, or some texts.
    fn places(&mut self) -> Checked<Vec<TermId>> {
        let start = self.cursor.here();
        let places: Vec<Term> = if let Some((Token::Text, _)) = self.cursor.peek() {
            self.cursor.list(|cursor| cursor.text("a text").map(Term::Text))?
        } else {
            let first = signed(&mut self.cursor)?;
            self.cursor.expect("to")?;
            let last = signed(&mut self.cursor)?;
            if first.fract() != 0.0 || last.fract() != 0.0 || last < first || first.abs() > 1e9 {
                return Err(Fault::new(start.to(self.cursor.last()), "an axis runs upwards through whole numbers"));
            }
            (0..=((last - first) as usize).min(AXIS)).map(|at| Term::Number(first + at as f64)).collect()
        };
        if places.len() > AXIS {
            let fault = Fault::new(start.to(self.cursor.last()), format!("an axis has at most {AXIS} places"));
            return Err(fault.help("pool the places from which the rates are level"));
        }
        Ok(places.into_iter().map(|place| self.push(place, start)).collect())
    }

    fn definition(&mut self, keyword: Option<&str>) -> Checked<Statement<'a>> {
        let name = self.cursor.name()?;
        let indices = if self.cursor.eat("[") { self.expressions("]")? } else { Vec::new() };
        let purpose = match keyword {
            None => Purpose::Working,
            Some("result") => Purpose::Result,
            Some(flow) => {
                let timings = [("start", Timing::Start), ("middle", Timing::Middle), ("end", Timing::End)];
                let timing = self.cursor.eat("at").then(|| choice(&mut self.cursor, &timings)).flatten();
                let timing = timing.ok_or_else(|| {
                    let example = format!("say when it falls, as in `{flow} {}[t] at start = ...`", name.text);
                    self.cursor.unexpected("`at start`, `at middle` or `at end`").help(example)
                })?;
                Purpose::Flow(i8::from(flow == "inflow") - i8::from(flow == "outflow"), timing)
            }
        };
        self.cursor.expect("=").map_err(|fault| match self.cursor.peek() {
            Some((_, "at")) => fault.help("only an `inflow`, `outflow` or `memo` has a timing"),
            Some((_, "(")) => {
                fault.help("a series is written `name[t] = ...`, and a function `function name(a) = ...`")
            }
            _ => fault,
        })?;
        Ok(Statement::Definition(Definition { purpose, name, indices, body: self.expression()?, tags: self.tags()? }))
    }

    fn tags(&mut self) -> Checked<Vec<Tag<'a>>> {
        let mut tags = Vec::new();
        while self.cursor.eat("@") {
            let name = self.cursor.name()?;
            let axis = self.cursor.eat("(").then(|| self.expression()).transpose()?;
            axis.map_or(Ok(()), |_| self.cursor.expect(")"))?;
            tags.push(Tag { name, axis });
        }
        Ok(tags)
    }
}
