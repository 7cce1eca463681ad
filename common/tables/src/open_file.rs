//! A file that is read a piece at a time, by many threads.

use bytes::Bytes;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::time::SystemTime;

/// It stays the file that was opened, whatever takes its name, and fails once that is written to.
pub struct OpenFile {
    file: File,
    size: u64,
    modified: Option<SystemTime>,
}

impl OpenFile {
    /// Takes a file as it is now.
    pub fn new(file: File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        Ok(Self { file, size: metadata.len(), modified: metadata.modified().ok() })
    }

    /// In bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Those of some bytes that it has.
    pub fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        let length = range.end.min(self.size).saturating_sub(range.start) as usize;
        let mut content = bytemuck::allocation::try_zeroed_vec(length).map_err(|()| io::ErrorKind::OutOfMemory)?;
        let (read, now) = (read_at(&self.file, &mut content, range.start), self.file.metadata()?);
        match (now.len(), now.modified().ok()) == (self.size, self.modified) {
            true => read.map(|()| content.into()),
            false => Err(io::Error::other("the file changed while the run read it")),
        }
    }

    /// All of it, in order.
    pub fn pieces(&self) -> impl Iterator<Item = io::Result<Bytes>> {
        const PIECE: u64 = 4 << 20;
        (0..self.size.div_ceil(PIECE)).map(|piece| self.read(piece * PIECE..(piece + 1) * PIECE))
    }

    /// The same, as a stream.
    pub(crate) fn reader(&self) -> impl io::Read {
        struct Reader<'a>(&'a OpenFile, u64);

        impl io::Read for Reader<'_> {
            fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
                let piece = self.0.read(self.1..self.1 + buffer.len() as u64)?;
                buffer[..piece.len()].copy_from_slice(&piece);
                self.1 += piece.len() as u64;
                Ok(piece.len())
            }
        }

        Reader(self, 0)
    }
}

#[cfg(unix)]
pub(crate) fn read_at(file: &File, buffer: &mut [u8], at: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, at)
}

#[cfg(unix)]
pub(crate) fn write_at(file: &File, content: &[u8], at: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, content, at)
}

#[cfg(not(unix))]
pub(crate) use in_turn::{read_at, write_at};

/// A file has one position, so threads take turns.
#[cfg(not(unix))]
mod in_turn {
    use std::fs::File;
    use std::io::{self, Read, Seek, SeekFrom, Write};

    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());

    pub(crate) fn read_at(mut file: &File, buffer: &mut [u8], at: u64) -> io::Result<()> {
        let _turn = TURN.lock();
        file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(buffer))
    }

    pub(crate) fn write_at(mut file: &File, content: &[u8], at: u64) -> io::Result<()> {
        let _turn = TURN.lock();
        file.seek(SeekFrom::Start(at)).and_then(|_| file.write_all(content))
    }
}
