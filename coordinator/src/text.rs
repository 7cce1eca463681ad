//! Figures as a person reads them.

/// `1234567` as `1,234,567`.
pub(crate) fn count(number: usize) -> String {
    grouped(&number.to_string())
}

/// `3 points`, `1 point`.
pub(crate) fn counted(number: usize, one: &str) -> String {
    let many = one.strip_suffix('y').map_or(format!("{one}s"), |stem| format!("{stem}ies"));
    format!("{} {}", count(number), if number == 1 { one } else { &many })
}

/// To the cent.
pub(crate) fn money(amount: f64) -> String {
    let text = format!("{:.2}", amount.abs());
    let (whole, cents) = text.split_once('.').unwrap_or((&text, "00"));
    format!("{}{}.{cents}", if amount <= -0.005 { "-" } else { "" }, grouped(whole))
}

/// To the unit.
pub(crate) fn whole(amount: f64) -> String {
    money(amount.round()).trim_end_matches(".00").to_owned()
}

fn grouped(digits: &str) -> String {
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// An error as a percentage. One below a millionth is only said to be so, which spares counting zeros.
pub(crate) fn percent(share: f64) -> String {
    if share != 0.0 && share.abs() < 1e-6 { "under 0.0001%".into() } else { exact_percent(share) }
}

/// A share as a percentage with two significant digits.
pub(crate) fn exact_percent(share: f64) -> String {
    match 100.0 * share {
        0.0 => "0%".into(),
        percent if percent.abs() < 1e-7 => "under 0.0000001%".into(),
        percent => format!("{percent:.*}%", (1.0 - percent.abs().log10().floor()).max(0.0) as usize),
    }
}

/// Indented rows, the first column flush left and the others flush right.
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let cell = |(column, cell): (usize, &String)| match column {
        0 => format!("  {cell:<0$}", width(0)),
        _ => format!("  {cell:>0$}", width(column)),
    };
    rows.iter().map(|row| row.iter().enumerate().map(cell).collect::<String>().trim_end().to_owned() + "\n").collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_read_well() {
        assert_eq!(money(-1234567.891), "-1,234,567.89");
        assert_eq!(money(-0.001), "0.00");
        assert_eq!([-5.1e-9, 0.0000123, 0.5, 3.0].map(percent), ["under 0.0001%", "0.0012%", "50%", "300%"]);
        assert_eq!([counted(1, "policy"), counted(1000, "policy")], ["1 policy", "1,000 policies"]);
    }
}
