//! A file's BLAKE3 hash, with the hashes of the stretches that it is made of.
//!
//! A worker checks each stretch that it reads against those. So what it reads is what the run's record vouches for, even
//! where its path leads to another copy.

use blake3::hazmat::{self, ChainingValue, HasherExt, Mode};
use bytes::Bytes;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::io;
use std::ops::Range;

const SHORTEST_STRETCH: u64 = 1 << 16;
const MOST_STRETCHES: u64 = 1 << 16;

#[derive(Clone, Serialize, Deserialize)]
pub struct Seals {
    pub size: u64,
    stretches: Vec<ChainingValue>,
}

/// A power of two, as the subtrees of BLAKE3 are.
fn stretch(size: u64) -> u64 {
    size.div_ceil(MOST_STRETCHES).next_power_of_two().max(SHORTEST_STRETCH)
}

fn seal(start: u64, content: &[u8]) -> ChainingValue {
    blake3::Hasher::new().set_input_offset(start).update(content).finalize_non_root()
}

/// The two subtrees over at least two stretches.
fn halves(stretches: &[ChainingValue]) -> [ChainingValue; 2] {
    let (left, right) = stretches.split_at(stretches.len().next_power_of_two() / 2);
    [left, right].map(|own| match own {
        [only] => *only,
        _ => {
            let [left, right] = halves(own);
            hazmat::merge_subtrees_non_root(&left, &right, Mode::Hash)
        }
    })
}

impl Seals {
    /// Reads a file of `size` bytes once, and gives its hash too.
    pub fn new(size: u64, read: impl Fn(Range<u64>) -> io::Result<Bytes> + Sync) -> io::Result<(Self, blake3::Hash)> {
        // So much stays in the processor's cache between being read and being hashed.
        let (length, at_once) = (stretch(size), stretch(size).max(1 << 18));
        let of_piece = |piece: u64| {
            let content = read(piece * at_once..size.min((piece + 1) * at_once))?;
            let starts = (piece * at_once..).step_by(length as usize);
            Ok(starts.zip(content.chunks(length as usize)).map(|(start, own)| seal(start, own)).collect())
        };
        let pieces = (0..size.div_ceil(at_once)).into_par_iter().map(of_piece);
        let stretches = pieces.collect::<io::Result<Vec<Vec<_>>>>()?.concat();
        let hash = match stretches.len() {
            0 | 1 => blake3::hash(&read(0..size)?),
            _ => {
                let [left, right] = halves(&stretches);
                hazmat::merge_subtrees_root(&left, &right, Mode::Hash)
            }
        };
        Ok((Self { size, stretches }, hash))
    }

    /// Some of the file's bytes, unless `read` gives others than were sealed.
    pub(super) fn checked(
        &self,
        range: Range<u64>,
        read: impl Fn(Range<u64>) -> io::Result<Bytes>,
    ) -> io::Result<Bytes> {
        let (length, end) = (stretch(self.size), range.end.min(self.size));
        if range.start >= end {
            return Ok(Bytes::new());
        }
        let around = range.start / length * length..end.next_multiple_of(length).min(self.size);
        let content = read(around.clone())?;
        let mut stretches = around.clone().step_by(length as usize).zip(content.chunks(length as usize));
        let is_same = content.len() as u64 == around.end - around.start
            && stretches.all(|(start, own)| self.stretches.get((start / length) as usize) == Some(&seal(start, own)));
        match is_same {
            true => Ok(content.slice((range.start - around.start) as usize..(end - around.start) as usize)),
            false => Err(io::Error::other("it is not the file that the coordinator hashed")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reader(content: &Bytes) -> impl Fn(Range<u64>) -> io::Result<Bytes> {
        move |range| Ok(content.slice(range.start as usize..content.len().min(range.end as usize)))
    }

    fn content(size: usize) -> Bytes {
        (0..size).map(|at| (at * 7 + at / 251) as u8).collect()
    }

    #[test]
    fn the_hash_is_that_of_the_whole() {
        let sizes = [1, 2, 3, 4, 5, 7, 8, 9, 13]
            .into_iter()
            .flat_map(|count| [(count << 16) - 1, count << 16, (count << 16) + 1]);
        for content in sizes.chain([0, 1]).map(content) {
            let hash = Seals::new(content.len() as u64, reader(&content)).unwrap().1;
            assert_eq!(hash, blake3::hash(&content), "{}", content.len());
        }
    }

    #[test]
    fn a_changed_or_missing_byte_is_found_where_it_is_read() {
        let content = content(200_000);
        let seals = Seals::new(200_000, reader(&content)).unwrap().0;
        let mut changed = content.to_vec();
        changed[140_000] ^= 1;
        let changed = Bytes::from(changed);
        assert_eq!(seals.checked(70_000..131_072, reader(&changed)).unwrap(), content[70_000..131_072]);
        assert_eq!(seals.checked(199_990..300_000, reader(&changed)).unwrap(), content[199_990..]);
        assert!(seals.checked(70_000..131_073, reader(&changed)).is_err());
        assert!(seals.checked(190_000..200_000, reader(&content.slice(..196_608))).is_err());
    }
}
