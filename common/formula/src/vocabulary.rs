//! The numbers that stand for texts.

use crate::operation::{EMPTY_CELL, NO_TEXT};
use foldhash::HashMap;
use std::sync::{Mutex, PoisonError};

/// The most foreign texts that are remembered for messages.
const REMEMBERED: usize = 1 << 16;

/// Stands before the code of a text that is not known here.
const FOREIGN: &str = "<text ";

/// The texts of a model and its tables are numbered. Any other text is known by its hash, so that every process
/// gives it the same code.
#[derive(Debug, Default)]
pub(crate) struct Vocabulary {
    codes: HashMap<String, f64>,
    texts: Vec<String>,
    /// Whether it learns no further text.
    is_closed: bool,
    foreign: Mutex<HashMap<u64, String>>,
}

/// A text as it is compared. `true` and `false` may be in any case, because each file format has its own.
pub(crate) fn as_compared(text: &str) -> &str {
    ["true", "false"].into_iter().find(|word| text.eq_ignore_ascii_case(word)).unwrap_or(text)
}

impl Vocabulary {
    /// One that gives every text the code that another with these texts does.
    pub fn closed(texts: &[String]) -> Self {
        let mut vocabulary = Self::default();
        texts.iter().for_each(|text| _ = vocabulary.learn(text));
        Self { is_closed: true, ..vocabulary }
    }

    pub fn texts(&self) -> &[String] {
        &self.texts
    }

    /// The code of a cell, which is given one if it has none.
    pub fn learn(&mut self, text: &str) -> f64 {
        if self.is_closed || self.known(text).is_some() {
            return self.code(text);
        }
        self.texts.push(text.to_owned());
        *self.codes.entry(as_compared(text).to_owned()).or_insert(NO_TEXT + self.texts.len() as f64)
    }

    fn known(&self, text: &str) -> Option<f64> {
        if text.is_empty() { Some(EMPTY_CELL) } else { self.codes.get(as_compared(text)).copied() }
    }

    /// The code of a cell.
    pub fn code(&self, text: &str) -> f64 {
        self.known(text).unwrap_or_else(|| {
            let hash = blake3::hash(as_compared(text).as_bytes());
            let code = hash.as_bytes()[..7].iter().fold(0, |code, &byte| code << 8 | u64::from(byte)) >> 4 | 1 << 52;
            let mut foreign = self.foreign.lock().unwrap_or_else(PoisonError::into_inner);
            if foreign.len() < REMEMBERED {
                foreign.entry(code).or_insert_with(|| text.to_owned());
            }
            code as f64
        })
    }

    pub fn text(&self, code: f64) -> String {
        if code <= NO_TEXT {
            return String::new();
        }
        let foreign = || self.foreign.lock().unwrap_or_else(PoisonError::into_inner).get(&(code as u64)).cloned();
        let known = self.texts.get((code - NO_TEXT - 1.0) as usize).cloned();
        known.or_else(foreign).unwrap_or_else(|| format!("{FOREIGN}{code}>"))
    }

    /// A message from a process that did not read the portfolio, with the texts in place of their codes.
    pub fn spell_out(&self, message: &str) -> String {
        let mut parts = message.split(FOREIGN);
        let start = parts.next().unwrap_or_default().to_owned();
        parts.fold(start, |done, part| {
            match part.split_once('>').and_then(|(code, rest)| Some((code.parse().ok()?, rest))) {
                Some((code, rest)) => done + &self.text(code) + rest,
                None => done + FOREIGN + part,
            }
        })
    }
}
