//! A file that stays on the disk reads as one that is held.

use modelpoint_tables::{OpenFile, ReadOptions, Source};
use std::io::Write;
use std::sync::Arc;

/// Some 18 MB, which is more than one window. Fields run over lines, and the accents come late.
fn text() -> String {
    let note = "x".repeat(900);
    let row =
        |id: u32| format!("{id};\"{note}\n\"\"{}\";{id},5\r\n", if id > 15_000 { "René était assuré" } else { "" });
    format!("Extract\nid;note;amount\n{}", (0..20_000).map(row).collect::<String>())
}

fn on_disk(content: &[u8]) -> (std::fs::File, modelpoint_tables::Result<Source>) {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(content).unwrap();
    let open = Arc::new(OpenFile::new(file.try_clone().unwrap()).unwrap());
    (file, Source::from_file("a.csv", open, &ReadOptions::default()))
}

fn rows(source: modelpoint_tables::Result<Source>) -> Result<Vec<(u64, String, f64)>, String> {
    let read = |chunk: &modelpoint_tables::Chunk| {
        chunk
            .numbers(2)
            .into_iter()
            .enumerate()
            .map(|(row, amount)| (chunk.line(row), chunk.column(1).text(row), amount))
            .collect()
    };
    source.and_then(|source| source.read(read)).map_err(|error| error.to_string())
}

#[test]
fn every_encoding_gives_the_same_rows_and_lines() {
    let text = text();
    let expected = rows(Source::from_bytes("a.csv", text.clone().into(), &ReadOptions::default())).unwrap();
    assert_eq!((expected.len(), expected[19_999].0, expected[19_999].2), (20_000, 40_001, 19_999.5));
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(text.as_bytes()).unwrap();
    for content in [
        format!("\u{feff}{text}\u{1a}").into_bytes(),
        encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        zipped.finish().unwrap(),
    ] {
        assert!(rows(on_disk(&content).1).unwrap() == expected);
    }
}

#[test]
fn faults_far_down_name_their_line() {
    let with = |last: &[u8]| rows(on_disk(&[text().as_bytes(), last].concat()).1).unwrap_err();
    assert!(with(b"1;\"open;2\n").contains("line 40003 opens a quote"));
    assert!(with(b"1;Jos\xe9;2\n").contains("line 40003 is not valid UTF-8"));
    assert!(with(b"1;a;many\n").contains("line 40003, column \"amount\""));
}

#[test]
fn a_file_that_changes_is_not_read_on() {
    let (mut file, source) = on_disk(b"id,note,amount\n1,a,2\n");
    file.write_all(b"2,b,3\n").unwrap();
    assert!(rows(source).unwrap_err().contains("changed"));
}
