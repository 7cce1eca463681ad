//! Bounds on a file, far above real use. docs/files.md states them.

use crate::error::Outcome;
use std::io::Read;

/// As many as a sheet has.
pub(crate) const MOST_COLUMNS: usize = 16_384;

/// Bytes in one field.
pub(crate) const LONGEST_FIELD: usize = 1 << 16;

/// Of one sheet, counting the empty ones to the left of a filled one.
pub(crate) const MOST_CELLS: usize = 100_000_000;

/// Elements within elements.
pub(crate) const DEEPEST_XML: usize = 32;

/// What a compressed file of `size` bytes may unpack to.
pub(crate) fn unzipped(size: usize) -> u64 {
    (100 * size as u64).clamp(256 << 20, 16 << 30)
}

/// Unpacks into `out`, and takes what it unpacked off `room`.
pub(crate) fn unpack(packed: impl Read, room: &mut u64, out: &mut impl std::io::Write) -> Outcome<()> {
    let size =
        std::io::copy(&mut packed.take(*room + 1), out).map_err(|cause| format!("it cannot be unzipped ({cause})"))?;
    *room = room
        .checked_sub(size)
        .ok_or("it unzips to more than the limit: 100 times its size, at least 256 MiB and at most 16 GiB")?;
    Ok(())
}
