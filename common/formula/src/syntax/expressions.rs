//! Expressions, by precedence climbing.

use super::tokens::{Cursor, Token};
use super::tree::{Name, Operator, Term, TermId, Tree};
use crate::fault::{Checked, Fault, Span};
use crate::limits::NESTING;
use crate::stack::deeper;

// How tightly each kind of operator binds.
const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const SIGN: u8 = 7;

fn precedence(operator: Operator) -> u8 {
    match operator {
        Operator::Or => 1,
        Operator::And => 2,
        Operator::Add | Operator::Subtract => 5,
        Operator::Multiply | Operator::Divide => 6,
        Operator::Power => 8,
        _ => COMPARISON,
    }
}

pub(super) struct Parser<'a, 't> {
    pub cursor: Cursor<'a>,
    pub tree: &'t mut Tree<'a>,
    pub depth: usize,
}

impl<'a> Parser<'a, '_> {
    /// Adds a term that reaches from `start` to the last token taken.
    pub fn push(&mut self, term: Term<'a>, start: Span) -> TermId {
        self.tree.terms.push((term, start.to(self.cursor.last())));
        self.tree.terms.len() - 1
    }

    pub fn expression(&mut self) -> Checked<TermId> {
        self.binding(0)
    }

    /// Expressions with commas between them, up to and with the sign that closes them.
    pub fn expressions(&mut self, close: &str) -> Checked<Vec<TermId>> {
        let mut terms = vec![self.expression()?];
        while self.cursor.eat(",") {
            terms.push(self.expression()?);
        }
        self.cursor.expect(close).map(|()| terms)
    }

    /// An expression whose operators bind at least as tightly as `least`.
    fn binding(&mut self, least: u8) -> Checked<TermId> {
        if self.depth == NESTING {
            let fault = Fault::new(self.cursor.here(), format!("this is nested more than {NESTING} deep"));
            return Err(fault.help("give a part of it a name of its own"));
        }
        self.depth += 1;
        let term = deeper(|| self.chain(least));
        self.depth -= 1;
        term
    }

    fn chain(&mut self, least: u8) -> Checked<TermId> {
        let (start, mut left, mut compared) = (self.cursor.here(), self.operand()?, false);
        while let Some((Token::Operator(operator), _)) = self.cursor.peek()
            && precedence(operator) >= least
        {
            if std::mem::replace(&mut compared, precedence(operator) == COMPARISON) && compared {
                let fault = Fault::new(self.cursor.here(), "comparisons cannot be chained");
                return Err(fault.help("write `a <= b and b < c`"));
            }
            self.cursor.advance();
            let right = self.binding(precedence(operator) + u8::from(operator != Operator::Power))?;
            left = self.push(Term::Binary(operator, left, right), start);
        }
        Ok(left)
    }

    fn operand(&mut self) -> Checked<TermId> {
        let start = self.cursor.here();
        let term = match self.cursor.peek() {
            Some((Token::Number, _)) => Term::Number(self.cursor.number()?),
            Some((Token::Text, _)) => Term::Text(self.cursor.text("a text")?),
            Some((Token::Word, _)) => {
                let name = self.cursor.name()?;
                self.named(name)?
            }
            _ if self.cursor.eat("-") => Term::Negate(self.binding(SIGN)?),
            _ if self.cursor.eat("+") => return self.binding(SIGN),
            _ if self.cursor.eat("not") => Term::Not(self.binding(NOT)?),
            _ if self.cursor.eat("if") => {
                let condition = self.expression()?;
                self.cursor.expect("then")?;
                let then = self.expression()?;
                self.cursor.expect("else")?;
                Term::If(condition, then, self.expression()?)
            }
            _ if self.cursor.eat("(") => {
                let inner = self.expression()?;
                return self.cursor.expect(")").map(|()| inner);
            }
            _ => return Err(self.cursor.unexpected("a value")),
        };
        Ok(self.push(term, start))
    }

    /// A name, with the brackets that may follow it.
    fn named(&mut self, name: Name<'a>) -> Checked<Term<'a>> {
        if self.cursor.eat("[") {
            return Ok(Term::Index(name, self.expressions("]")?));
        }
        if !self.cursor.eat("(") {
            return Ok(Term::Name(name));
        }
        let mut arguments = Vec::new();
        if !self.cursor.eat(")") {
            arguments.push(self.expression()?);
            if name.text == "sum" && self.cursor.eat("over") {
                let axis = self.cursor.name()?;
                return self.cursor.expect(")").map(|()| Term::SumOver(arguments[0], axis));
            }
            if self.cursor.eat(",") {
                arguments.extend(self.expressions(")")?);
            } else {
                self.cursor.expect(")")?;
            }
        }
        if let ("scenario", &[chosen]) = (name.text, &arguments[..])
            && self.cursor.eat("[")
        {
            let time = self.expression()?;
            return self.cursor.expect("]").map(|()| Term::Scenario(chosen, time));
        }
        let column = self.cursor.eat(".").then(|| self.cursor.name()).transpose()?;
        Ok(Term::Call(name, arguments, column))
    }
}
