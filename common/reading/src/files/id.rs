//! An id of several columns, as one text: `P0012/2`.

use modelpoint_tables::{Chunk, Column, Frame, Source};

const SEPARATOR: char = '/';
const ESCAPE: char = '\\';

/// The column of ids, which is added if they have several `parts`.
fn join_ids(source: &mut Source, parts: &[usize]) -> usize {
    if let [only] = parts[..] {
        return only;
    }
    let parts = parts.to_vec();
    let name = parts.iter().map(|&part| &*source.origin().columns[part]).collect::<Vec<_>>().join("/");
    source.derive(&name, parts.clone(), move |chunk: &Chunk| {
        let keys: Vec<_> = parts.iter().map(|&part| chunk.keys(part)).collect();
        let joined = |row: usize| {
            let part = |own: &modelpoint_tables::KeyChunk| {
                own.get(row).to_string().replace(ESCAPE, "\\\\").replace(SEPARATOR, "\\/")
            };
            // A rider's number may be empty, but not every part.
            Some(keys.iter().map(part).collect::<Vec<_>>().join("/")).filter(|id| id.len() >= parts.len())
        };
        Column::of_texts((0..chunk.rows()).map(|row| joined(row).unwrap_or_default()))
    });
    source.origin().columns.len() - 1
}

/// The same for parts that are given by name.
pub fn find_id(source: &mut Source, names: &[String]) -> modelpoint_tables::Result<usize> {
    let parts = names.iter().map(|name| source.require(name)).collect::<Result<Vec<_>, _>>()?;
    Ok(join_ids(source, &parts))
}

fn split(id: &str) -> Vec<String> {
    let (mut parts, mut letters) = (vec![String::new()], id.chars());
    while let Some(letter) = letters.next() {
        match letter {
            SEPARATOR => parts.push(String::new()),
            _ => parts
                .last_mut()
                .into_iter()
                .for_each(|part| part.extend(if letter == ESCAPE { letters.next() } else { Some(letter) })),
        }
    }
    parts
}

/// The frame with a column for each part of some ids.
pub fn id_columns(frame: Frame, names: &[String], ids: Column) -> Frame {
    if let [only] = names {
        return frame.with(only, ids);
    }
    let parts: Vec<Vec<String>> = (0..ids.rows()).map(|row| split(&ids.text(row))).collect();
    names.iter().enumerate().fold(frame, |frame, (at, name)| frame.with_texts(name, parts.iter().map(|own| &own[at])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_that_hold_the_separator_stay_apart() {
        let mut source = Source::from_bytes("ids", "a,b\nx/y,z\nx,y/z\nx\\,\n".into(), &Default::default()).unwrap();
        let id = join_ids(&mut source, &[0, 1]);
        let ids = source.read(|chunk| (0..3).map(|row| split(&chunk.column(id).text(row))).collect()).unwrap();
        assert_eq!(ids, [["x/y", "z"], ["x", "y/z"], ["x\\", ""]]);
    }
}
