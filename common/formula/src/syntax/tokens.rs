//! The words of a file, statement by statement.

use super::tree::{Name, Operator};
use crate::fault::{Checked, Fault, Span};
use logos::Logos;

#[derive(Clone, Copy, Debug, Logos, PartialEq)]
#[logos(skip r"[ \t\r\n\u{a0}\u{feff}]+")]
#[logos(skip(r"#[^\r\n]*", allow_greedy = true))]
pub(super) enum Token {
    // Any other sign is taken into a name, and refused there with a better message.
    #[regex(r"[A-Za-z_\u{aa}-\u{fefe}][A-Za-z0-9_\u{aa}-\u{fefe}]*")]
    Word,
    #[regex(r"([0-9]+(_[0-9]+)*(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")]
    Number,
    #[regex(r#""[^"\r\n]*""#)]
    #[regex(r"'[^'\r\n]*'")]
    Text,
    #[token("or", |_| Operator::Or)]
    #[token("and", |_| Operator::And)]
    #[token("==", |_| Operator::Equal)]
    #[token("!=", |_| Operator::Unequal)]
    #[token("<>", |_| Operator::Unequal)]
    #[token("<", |_| Operator::Less)]
    #[token("<=", |_| Operator::AtMost)]
    #[token(">", |_| Operator::Greater)]
    #[token(">=", |_| Operator::AtLeast)]
    #[token("+", |_| Operator::Add)]
    #[token("-", |_| Operator::Subtract)]
    #[token("*", |_| Operator::Multiply)]
    #[token("/", |_| Operator::Divide)]
    #[token("^", |_| Operator::Power)]
    Operator(Operator),
    #[token("if")]
    #[token("then")]
    #[token("else")]
    #[token("not")]
    Keyword,
    #[regex(r"[()\[\],.=@]")]
    #[token("->")]
    #[token("**")]
    Sign,
    Stray,
}

/// The tokens of one statement, and how many were taken.
pub(super) struct Cursor<'a> {
    text: &'a str,
    tokens: Vec<(Token, Span)>,
    taken: usize,
}

/// A statement starts at each token that is the first character of its line.
pub(super) fn statements(text: &str, file: usize) -> Vec<Cursor<'_>> {
    let mut statements = Vec::<Cursor>::new();
    for (token, range) in Token::lexer(text).spanned() {
        let token = (token.unwrap_or(Token::Stray), Span { file, start: range.start, end: range.end });
        match statements.last_mut() {
            Some(open) if !text[..range.start].ends_with(['\n', '\r']) => open.tokens.push(token),
            _ => statements.push(Cursor { text, tokens: vec![token], taken: 0 }),
        }
    }
    statements
}

impl<'a> Cursor<'a> {
    /// The token `ahead` places on, with its text.
    pub fn peek_at(&self, ahead: usize) -> Option<(Token, &'a str)> {
        self.tokens.get(self.taken + ahead).map(|&(token, span)| (token, &self.text[span.start..span.end]))
    }

    pub fn peek(&self) -> Option<(Token, &'a str)> {
        self.peek_at(0)
    }

    /// The place of the next token, or the end of the statement.
    pub fn here(&self) -> Span {
        self.tokens.get(self.taken).map_or_else(|| Span { start: self.last().end, ..self.last() }, |(_, span)| *span)
    }

    /// The place of the token that was taken last.
    pub fn last(&self) -> Span {
        self.tokens[self.taken.saturating_sub(1)].1
    }

    pub fn advance(&mut self) {
        self.taken += 1;
    }

    /// Takes the next token if it is spelled so.
    pub fn eat(&mut self, spelling: &str) -> bool {
        let found = self.peek().is_some_and(|(_, text)| text == spelling);
        self.taken += usize::from(found);
        found
    }

    /// Takes a word that qualifies the name after it. Without one, the word is itself the name.
    pub fn eat_qualifier(&mut self, word: &str) -> bool {
        matches!(self.peek_at(1), Some((Token::Word, _))) && self.eat(word)
    }

    pub fn expect(&mut self, spelling: &str) -> Checked<()> {
        if self.eat(spelling) { Ok(()) } else { Err(self.unexpected(&format!("`{spelling}`"))) }
    }

    pub fn name(&mut self) -> Checked<Name<'a>> {
        let Some((Token::Word, text)) = self.peek() else { return Err(self.unexpected("a name")) };
        if let Some(sign) = text.chars().find(|&letter| !letter.is_alphanumeric() && letter != '_') {
            let fault = Fault::new(self.here(), format!("the sign {sign:?} has no meaning here"));
            return Err(fault.help("write operators and quotes in plain ASCII, as in a * b - c and \"M\""));
        }
        self.advance();
        Ok(Name { text, span: self.last() })
    }

    pub fn number(&mut self) -> Checked<f64> {
        let Some((Token::Number, text)) = self.peek() else { return Err(self.unexpected("a number")) };
        self.advance();
        let number = text.replace('_', "").parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| Fault::new(self.last(), "this number is too large"))
    }

    pub fn text(&mut self, what: &str) -> Checked<&'a str> {
        let Some((Token::Text, quoted)) = self.peek() else { return Err(self.unexpected(what)) };
        self.advance();
        Ok(&quoted[1..quoted.len() - 1])
    }

    /// One or more items, with commas between them.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn unexpected(&self, expected: &str) -> Fault {
        let Some((token, found)) = self.peek() else {
            let fault = Fault::new(self.here(), format!("expected {expected}, and the statement ends"));
            return fault.help("a statement goes on in the next line only if that line is indented");
        };
        let fault = Fault::new(self.here(), format!("expected {expected}, found `{:.40}`", found));
        let starts_line = self.text[..self.here().start].trim_end_matches([' ', '\t']).ends_with(['\n', '\r']);
        match (token, found) {
            (_, "=") => fault.help("compare with `==`"),
            (_, "**") => fault.help("write a power as `a ^ b`"),
            (_, "%") => fault.help("write 3% as 0.03, and a remainder as `mod(a, b)`"),
            (_, "&" | "|" | "!") => fault.help("write `and`, `or` and `not`"),
            (Token::Stray, _) if found.starts_with(['"', '\'']) => fault.help("close the text on the same line"),
            _ if self.taken == 0 => fault.help("indent a line that continues the one above"),
            _ if starts_line => fault.help("an indented line continues the one above; start a statement at the margin"),
            _ => fault,
        }
    }
}
