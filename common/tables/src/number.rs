//! Numbers as people spell them, and as we write them.

/// What separates the whole part of a number from its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl DecimalMark {
    /// The decimal mark, and the other mark, which then separates thousands.
    fn marks(self) -> (char, char) {
        match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        }
    }

    /// Respells a number that was written with a point. A zero is added where the mark could be
    /// taken for a thousands separator.
    pub(crate) fn respell(self, number: &str) -> String {
        let padding = if is_ambiguous(number) { "0" } else { "" };
        number.replace('.', self.marks().0.encode_utf8(&mut [0; 4])) + padding
    }
}

/// Why a cell is no number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unreadable {
    Empty,
    NotANumber,
    NotFinite,
    Ambiguous,
    OtherMark,
}

impl Unreadable {
    pub(crate) fn describe(self) -> &'static str {
        match self {
            Self::Empty => "is empty",
            Self::NotANumber => "is not a number",
            Self::NotFinite => "is not a finite number",
            Self::Ambiguous => {
                "could hold a decimal mark or a thousands separator; \
                 set decimal = \".\" or decimal = \",\" for this file"
            }
            Self::OtherMark => "does not have the decimal mark of the rest of the file",
        }
    }
}

/// Reads a trimmed cell. With no mark known, only what reads the same under both is a number.
#[inline]
pub(crate) fn parse(text: &str, mark: Option<DecimalMark>) -> Result<f64, Unreadable> {
    digits(text).map_or_else(|| parse_signed(text, mark), Ok)
}

/// Most cells of a portfolio are a few digits, which a float holds exactly.
#[inline]
fn digits(text: &str) -> Option<f64> {
    let push = |value: i64, byte: u8| byte.is_ascii_digit().then(|| 10 * value + i64::from(byte - b'0'));
    (1..=15).contains(&text.len()).then(|| text.bytes().try_fold(0, push))?.map(|value| value as f64)
}

fn parse_signed(text: &str, mark: Option<DecimalMark>) -> Result<f64, Unreadable> {
    if let Ok(value) = fast_float2::parse::<f64, _>(text)
        && (mark == Some(DecimalMark::Point) || !text.contains('.'))
    {
        return if value.is_finite() { Ok(value) } else { Err(Unreadable::NotFinite) };
    }
    parse_dressed(text, mark)
}

/// Whether a cell is one number under a decimal point and another under a decimal comma.
pub(crate) fn is_ambiguous(text: &str) -> bool {
    parse(text, None) == Err(Unreadable::Ambiguous)
}

#[cold]
fn parse_dressed(text: &str, mark: Option<DecimalMark>) -> Result<f64, Unreadable> {
    if text.is_empty() {
        return Err(Unreadable::Empty);
    }
    match (spelled(text, DecimalMark::Point), spelled(text, DecimalMark::Comma), mark) {
        (None, None, _) => Err(Unreadable::NotANumber),
        (value, _, Some(DecimalMark::Point)) | (_, value, Some(DecimalMark::Comma)) => {
            value.ok_or(Unreadable::OtherMark)
        }
        (Some(point), Some(comma), None) if point != comma => Err(Unreadable::Ambiguous),
        (Some(value), _, None) | (_, Some(value), None) => Ok(value),
    }
}

/// The value of `text` under one mark, allowing thousands separators, a currency sign, a percent
/// sign, and the accountant's ways to write a minus.
fn spelled(text: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, thousands) = mark.marks();
    let dressing = |c: char| c.is_whitespace() || "€$£¥".contains(c);
    let text = text.trim_matches(dressing);
    let negated = (text.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')))
        .or_else(|| text.strip_prefix(['-', '−']))
        .or_else(|| text.strip_suffix('-'));
    let text = negated.or_else(|| text.strip_prefix('+')).unwrap_or(text).trim_matches(dressing);
    let (text, shift) = text.strip_suffix('%').map_or((text, 0), |rest| (rest.trim_end(), -2));
    let (text, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, Some(i32::from(exponent.parse::<i16>().ok()?))),
        None => (text, None),
    };
    let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
    let groups: Vec<_> = whole.split(|c: char| c == thousands || c.is_whitespace() || "'’".contains(c)).collect();
    if let [first, middle @ .., last] = &groups[..] {
        // Indian grouping, 12,34,567, has pairs between the ends.
        let regular = [2, 3].iter().any(|&size| middle.iter().all(|group| group.len() == size));
        let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
        if !(regular && leads && last.len() == 3 && exponent.is_none()) {
            return None;
        }
    }
    let whole = groups.concat();
    if whole.len() + fraction.len() == 0 || !whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit()) {
        return None;
    }
    // Moving the exponent, where dividing by 100 would round twice, keeps 2.1% equal to 0.021.
    let value: f64 = format!("0{whole}.{fraction}e{}", exponent.unwrap_or(0) + shift).parse().ok()?;
    value.is_finite().then_some(if negated.is_some() { -value } else { value })
}

/// Counts the cells that are numbers under one decimal mark only.
#[derive(Default)]
pub(crate) struct MarkVotes {
    point: usize,
    comma: usize,
}

impl MarkVotes {
    pub(crate) fn count(&mut self, cell: &str) {
        if cell.contains(['.', ',']) {
            match (spelled(cell, DecimalMark::Point), spelled(cell, DecimalMark::Comma)) {
                (Some(_), None) => self.point += 1,
                (None, Some(_)) => self.comma += 1,
                _ => {}
            }
        }
    }

    pub(crate) fn winner(&self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (0, 0) => None,
            (point, comma) if comma > point => Some(DecimalMark::Comma),
            _ => Some(DecimalMark::Point),
        }
    }
}

/// The shortest text that reads back as exactly `value`. A whole number has no fraction.
pub fn format_number(value: f64) -> String {
    let mut text = String::new();
    push_number(&mut text, value);
    text
}

pub(crate) fn push_number(text: &mut String, value: f64) {
    match whole(value) {
        Some(whole) => text.push_str(itoa::Buffer::new().format(whole)),
        None => text.push_str(ryu::Buffer::new().format(value)),
    }
}

/// `value` as an integer, if it is one that a float holds exactly.
#[inline]
pub(crate) fn whole(value: f64) -> Option<i64> {
    let whole = value as i64;
    (whole as f64 == value && whole.unsigned_abs() <= 1 << 53).then_some(whole)
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::*;

    #[test]
    fn reads_what_people_write() {
        for (text, mark, value) in [
            ("007", None, 7.0),
            ("99999999999999999999", None, 1e20),
            ("1,234.5", Some(Point), 1234.5),
            ("1.234,5", Some(Comma), 1234.5),
            ("1.234", Some(Comma), 1234.0),
            ("1\u{a0}234\u{202f}567,25", None, 1_234_567.25),
            ("1'234.5", None, 1234.5),
            ("12,34,567", None, 1_234_567.0),
            ("0,123", None, 0.123),
            ("2.1%", Some(Point), 0.021),
            ("2,1 %", Some(Comma), 0.021),
            ("(1,200.00)", Some(Point), -1200.0),
            ("−3", None, -3.0),
            ("45-", None, -45.0),
            ("12.500,00 €", Some(Comma), 12500.0),
            ("-$5", None, -5.0),
            ("2,5E-4", Some(Comma), 2.5e-4),
        ] {
            assert_eq!(parse(text, mark), Ok(value), "{text}");
        }
    }

    #[test]
    fn refuses_what_it_would_have_to_guess() {
        for (text, mark, why) in [
            ("1,234", None, Unreadable::Ambiguous),
            ("1.234", None, Unreadable::Ambiguous),
            ("12,5", Some(Point), Unreadable::OtherMark),
            ("12.5", Some(Comma), Unreadable::OtherMark),
            ("NaN", Some(Point), Unreadable::NotFinite),
            ("1e999", Some(Point), Unreadable::NotFinite),
            ("01.02.2020", None, Unreadable::NotANumber),
            ("12 5", None, Unreadable::NotANumber),
            ("-", None, Unreadable::NotANumber),
            ("", None, Unreadable::Empty),
        ] {
            assert_eq!(parse(text, mark), Err(why), "{text}");
        }
    }

    #[test]
    fn a_respelled_number_is_never_ambiguous() {
        assert_eq!(parse(&Comma.respell("1.234"), None), Ok(1.234));
        assert_eq!(Comma.respell("0.125"), "0,125");
    }
}
