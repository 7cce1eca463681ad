//! From bytes to UTF-8.

use crate::error::Outcome;
use bytes::Bytes;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Decodes text, and ends its lines with `\n` or `\r\n`.
///
/// A byte-order mark decides; then valid UTF-8; then the user's `label`; then a guess from the
/// letters, which is noted. Digits and separators are the same in every code page that is guessed.
pub(super) fn decode(
    bytes: Bytes,
    label: Option<&str>,
    notes: &mut Vec<String>,
) -> Outcome<(Bytes, &'static Encoding)> {
    let (encoding, mark) = choose(&bytes, label, notes)?;
    let bytes = bytes.slice(mark..);
    let text = match encoding {
        None => bytes,
        Some(encoding) => {
            let (text, broken) = encoding.decode_without_bom_handling(&bytes);
            if broken {
                let line = 1 + text.chars().take_while(|&c| c != '\u{fffd}').filter(|&c| c == '\n').count();
                return Err(invalid(line, encoding));
            }
            notes.push(format!("text in {}", encoding.name()));
            text.into_owned().into()
        }
    };
    if memchr::memchr(0, &text[..text.len().min(4096)]).is_some() {
        return Err("this is neither text, an xlsx workbook nor Parquet".into());
    }
    // Old DOS programs end a file with Ctrl-Z, and old Macs a line with a bare carriage return.
    let text = text.slice(..text.len() - usize::from(text.ends_with(&[0x1A])));
    let has = |end: u8| memchr::memchr(end, text.trim_ascii_end()).is_some();
    let text = match has(b'\n') || !has(b'\r') {
        true => text,
        false => text.iter().map(|&byte| if byte == b'\r' { b'\n' } else { byte }).collect(),
    };
    Ok((text, encoding.unwrap_or(UTF_8)))
}

pub(super) fn invalid(line: usize, encoding: &'static Encoding) -> String {
    format!("line {line} is not valid {}; set encoding for this file", encoding.name())
}

/// The encoding, unless it is valid UTF-8, and the length of any byte-order mark.
pub(super) fn choose(
    bytes: &[u8],
    label: Option<&str>,
    notes: &mut Vec<String>,
) -> Outcome<(Option<&'static Encoding>, usize)> {
    let stated = label.map(|label| {
        Encoding::for_label(label.as_bytes()).ok_or(format!("encoding = {label:?} is unknown; try \"windows-1252\""))
    });
    let stated = stated.transpose()?;
    let (marked, skip) = Encoding::for_bom(bytes).unzip();
    let bytes = &bytes[skip.unwrap_or(0)..];
    let head = &bytes[..bytes.len().min(256)];
    let zeros = |start| head.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    let unmarked_wide = [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|(start, _)| 4 * zeros(*start) > head.len());
    let encoding = match marked.or(unmarked_wide.map(|(_, encoding)| encoding)) {
        Some(encoding) if encoding != UTF_8 => Some(encoding),
        _ if Encoding::utf8_valid_up_to(bytes) == bytes.len() => None,
        marked => Some(marked.or(stated).unwrap_or_else(|| guess(bytes, notes))),
    };
    Ok((encoding, skip.unwrap_or(0)))
}

fn guess(bytes: &[u8], notes: &mut Vec<String>) -> &'static Encoding {
    // UTF-8 with a stray byte is refused at that byte. As a code page, all its other accents would be garbled.
    let accents = |text: &str| text.chars().filter(|letter| !letter.is_ascii()).count();
    let (sound, stray) = bytes
        .utf8_chunks()
        .fold((0, 0), |(sound, stray), chunk| (sound + accents(chunk.valid()), stray + chunk.invalid().len()));
    if sound > stray {
        return UTF_8;
    }
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    for line in bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(10_000) {
        detector.feed(line, false);
    }
    detector.feed(&[], true);
    notes.push("the code page is a guess; if accented letters come out wrong, set encoding for this file".into());
    detector.guess(None, chardetng::Utf8Detection::Deny)
}

/// A text file's content, whatever its encoding, or why it is not text.
pub fn decode_text(bytes: Bytes) -> Outcome<String> {
    Ok(String::from_utf8_lossy(&decode(bytes, None, &mut Vec::new())?.0).into_owned())
}

#[cfg(test)]
mod tests {
    use super::decode_text;

    #[test]
    fn a_stray_byte_does_not_turn_utf_8_into_a_code_page() {
        let mixed = ["Zoë\nRené\nJos".as_bytes(), b"\xe9\n"].concat();
        assert!(decode_text(mixed.into()).unwrap_err().starts_with("line 3 is not valid UTF-8"));
        assert_eq!(
            decode_text(b"Ren\xe9 et Jos\xe9 sont assur\xe9s\n"[..].into()).unwrap(),
            "René et José sont assurés\n"
        );
    }
}
