//! The spellings of sex.

use modelpoint_tables::{Chunk, Key, loose};
use serde::{Deserialize, Serialize};

const MALE: &[&str] = &["m", "male", "man", "h", "homme", "masculin", "masculino", "männlich", "mann", "muž", "hombre"];
const FEMALE: &[&str] = &[
    "f", "female", "woman", "w", "femme", "féminin", "feminin", "femenino", "weiblich", "frau", "ž", "z", "žena", "v",
    "vrouw", "mujer",
];

/// A file's own codes for the sexes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SexCodes {
    /// The cell of a man.
    pub male: Code,
    /// The cell of a woman.
    pub female: Code,
}

/// A number or a word.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a whole number or a text")]
pub enum Code {
    /// Such as 1.
    Number(i64),
    /// Such as "H".
    Text(String),
}

impl std::fmt::Display for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl SexCodes {
    fn read(&self, key: Key) -> Option<i16> {
        let spells = |code: &Code| match code {
            Code::Number(number) => key.to_string().parse() == Ok(*number as f64),
            Code::Text(text) => key.to_string().to_lowercase() == text.trim().to_lowercase(),
        };
        [&self.male, &self.female].into_iter().position(spells).map(|sex| sex as i16)
    }
}

/// 0 if a cell is a usual spelling for a man, and 1 if it is one for a woman.
pub fn sex_spelt(text: &str) -> Option<usize> {
    let word = loose(text);
    [MALE, FEMALE].iter().position(|words| words.contains(&word.as_str()))
}

/// 0 or 1, if one word of a header such as `qx_female` or `Males` names a sex.
pub fn sex_named(header: &str) -> Option<usize> {
    const PLURALS: [&[&str]; 2] = [
        &["men", "männer", "maenner", "mannen", "muži", "uomini", "maschi"],
        &["women", "frauen", "vrouwen", "ženy", "donne", "femmine"],
    ];
    let words: Vec<String> = header.split(|sign: char| !sign.is_alphabetic()).map(str::to_lowercase).collect();
    // Rates and survivors go by such letters too.
    let is_of = |word: &str, sex: usize| {
        let stem = word.strip_prefix("qx").or(word.strip_prefix("lx")).unwrap_or(word);
        let spells = |own: &str| [MALE, FEMALE][sex].contains(&own) && !["h", "z", "v"].contains(&own);
        spells(stem)
            || stem.strip_suffix('s').is_some_and(|stem| stem.len() > 2 && spells(stem))
            || PLURALS[sex].contains(&stem)
    };
    let mut named = (0..2).filter(|&sex| words.iter().any(|word| is_of(word, sex)));
    named.next().filter(|_| named.next().is_none())
}

/// 0 for each man and 1 for each woman.
pub fn read_sex(chunk: &Chunk, column: usize, codes: Option<&SexCodes>) -> Vec<i16> {
    let keys = chunk.keys(column);
    let (distinct, rows) = keys.codes();
    // In Spanish, H is a man and M a woman. In French, H is a man and so is M.
    let has = |letter: &str| distinct.iter().any(|key| loose(&key.to_string()) == letter);
    let clash = codes.is_none() && has("h") && has("m");
    let meaning = |key: &Key| match codes {
        Some(codes) => codes.read(*key).ok_or("is neither of the codes in [portfolio] sex"),
        None if key.is_empty() => Err("is empty"),
        None if clash && loose(&key.to_string()) == "m" => {
            Err("stands beside H, so it could be either sex; set [portfolio] sex = { male = \"H\", female = \"M\" }")
        }
        None => sex_spelt(&key.to_string())
            .map(|sex| sex as i16)
            .ok_or("does not say which sex it is; give the codes, as in [portfolio] sex = { male = 0, female = 1 }"),
    };
    let meanings: Vec<_> = distinct.iter().map(meaning).collect();
    let sex = |(row, code): (usize, u32)| {
        meanings[code as usize].unwrap_or_else(|fault| {
            chunk.fault(row, column, fault);
            0
        })
    };
    rows.into_iter().enumerate().map(sex).collect()
}
