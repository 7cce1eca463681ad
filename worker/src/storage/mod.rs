//! Files on a local disk or on S3, behind blocking calls.

mod s3;
mod s3_clients;

use bytes::Bytes;
use rayon::prelude::*;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// A file or a folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    /// On this machine.
    Local(PathBuf),
    /// A bucket, and a key without `.`, `..` or empty parts.
    S3(String, String),
}

/// Reads a large file on all threads: from the page cache, the copy is what takes the time.
fn read_local(path: &Path) -> io::Result<Vec<u8>> {
    const PIECE: usize = 4 << 20;
    let size = usize::try_from(fs::metadata(path)?.len()).map_err(io::Error::other)?;
    if size <= PIECE {
        return fs::read(path);
    }
    let mut content = bytemuck::allocation::try_zeroed_vec(size).map_err(|()| io::ErrorKind::OutOfMemory)?;
    content.par_chunks_mut(PIECE).enumerate().try_for_each(|(at, piece)| {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start((at * PIECE) as u64))?;
        file.read_exact(piece)
    })?;
    match fs::metadata(path)?.len() == size as u64 {
        true => Ok(content),
        false => Err(io::Error::other("the file changed while it was read")),
    }
}

/// Makes a new folder that only this user can open. The files in it get their usual permissions.
#[doc(hidden)]
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    let builder = &mut fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
    builder.create(path)
}

impl From<&Path> for Location {
    /// Reads `s3://bucket/key` as such, and anything else as a local path.
    fn from(path: &Path) -> Self {
        match path.to_str().and_then(|text| text.strip_prefix("s3://")) {
            Some(rest) => {
                let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
                Self::S3(bucket.to_owned(), String::new()).join(key)
            }
            None => Self::Local(path.to_owned()),
        }
    }
}

impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Local(path) => path.display().fmt(f),
            Self::S3(bucket, key) => write!(f, "s3://{bucket}/{key}"),
        }
    }
}

impl Location {
    /// Where `path` leads from this folder. A URL, or from a local folder an absolute path, stands alone.
    #[must_use]
    pub fn join(&self, path: &str) -> Self {
        match self {
            _ if path.starts_with("s3://") => Path::new(path).into(),
            Self::Local(folder) => Self::Local(folder.join(path)),
            Self::S3(bucket, key) => {
                let mut parts = Vec::new();
                for part in key.split('/').chain(path.split('/')) {
                    match part {
                        "" | "." => {}
                        ".." => drop(parts.pop()),
                        part => parts.push(part),
                    }
                }
                Self::S3(bucket.clone(), parts.join("/"))
            }
        }
    }

    /// The folder that holds it.
    #[must_use]
    pub fn parent(&self) -> Self {
        match self {
            Self::Local(path) => Self::Local(path.parent().unwrap_or(Path::new("")).to_owned()),
            Self::S3(..) => self.join(".."),
        }
    }

    /// Its one true name, with links followed. A local one must exist.
    pub fn canonical(&self) -> io::Result<Self> {
        match self {
            Self::Local(path) => path.canonicalize().map(Self::Local),
            Self::S3(..) => Ok(self.clone()),
        }
    }

    /// The same, whatever the working folder is.
    #[must_use]
    pub fn absolute(&self) -> Self {
        match self {
            Self::Local(path) => Self::Local(std::path::absolute(path).unwrap_or_else(|_| path.clone())),
            Self::S3(..) => self.clone(),
        }
    }

    /// Whether it is `folder` or lies in it. Both must be canonical.
    pub fn is_under(&self, folder: &Self) -> bool {
        match (self, folder) {
            (Self::Local(path), Self::Local(folder)) => path.starts_with(folder),
            (Self::S3(bucket, key), Self::S3(other, prefix)) => bucket == other && Path::new(key).starts_with(prefix),
            _ => false,
        }
    }

    /// Its canonical name, if that is under one of some canonical folders.
    pub(crate) fn within(&self, roots: &[Self]) -> Option<Self> {
        self.canonical().ok().filter(|own| roots.iter().any(|root| own.is_under(root)))
    }

    /// The whole content.
    pub fn read(&self) -> io::Result<Bytes> {
        match self {
            Self::Local(path) => read_local(path).map(Bytes::from),
            Self::S3(bucket, key) => {
                let mut content = Vec::new();
                s3::download(bucket, key, &mut content).map(|()| content.into())
            }
        }
    }

    /// The file itself, or a private copy of one on S3.
    #[doc(hidden)]
    pub fn open(&self) -> io::Result<File> {
        match self {
            Self::Local(path) => File::open(path),
            Self::S3(bucket, key) => s3::copy_here(bucket, key),
        }
    }

    /// The size in bytes.
    pub fn size(&self) -> io::Result<u64> {
        match self {
            Self::Local(path) => Ok(fs::metadata(path)?.len()),
            Self::S3(bucket, key) => s3::size(bucket, key),
        }
    }

    /// Some of the content.
    pub fn read_range(&self, range: Range<u64>) -> io::Result<Bytes> {
        match self {
            Self::Local(path) => {
                let mut file = File::open(path)?;
                let length = range.end.min(file.metadata()?.len()).saturating_sub(range.start);
                let mut content = Vec::with_capacity(length as usize);
                file.seek(SeekFrom::Start(range.start))?;
                file.take(length).read_to_end(&mut content)?;
                Ok(content.into())
            }
            Self::S3(bucket, key) => s3::read_range(bucket, key, range),
        }
    }

    /// Makes or replaces a file, whole or not at all.
    pub fn write(&self, mut content: impl Read + Send + 'static) -> io::Result<()> {
        match self {
            Self::Local(path) => {
                let partial = path.with_added_extension("partial");
                fs::create_dir_all(path.parent().unwrap_or(Path::new("")))?;
                io::copy(&mut content, &mut File::create(&partial)?)?;
                fs::rename(partial, path)
            }
            Self::S3(bucket, key) => s3::upload(bucket, key, content),
        }
    }

    /// Moves a file within its disk or bucket.
    pub fn rename(&self, to: &Self) -> io::Result<()> {
        match (self, to) {
            (Self::Local(from), Self::Local(to)) => fs::rename(from, to),
            (Self::S3(bucket, from), Self::S3(other, to)) if bucket == other => s3::rename(bucket, from, to),
            _ => Err(io::ErrorKind::CrossesDevices.into()),
        }
    }

    /// Removes a file.
    pub fn remove(&self) -> io::Result<()> {
        match self {
            Self::Local(path) => fs::remove_file(path),
            Self::S3(bucket, key) => s3::remove(bucket, key),
        }
    }

    /// The names of the files directly in this folder, sorted. A folder that is not there has none.
    pub fn list(&self) -> io::Result<Vec<String>> {
        self.entries(false)
    }

    /// The same for its folders.
    #[doc(hidden)]
    pub fn folders(&self) -> io::Result<Vec<String>> {
        self.entries(true)
    }

    /// When the newest of the files directly in this folder was written, if it has any.
    #[doc(hidden)]
    pub fn last_written(&self) -> io::Result<Option<SystemTime>> {
        match self {
            Self::Local(path) => {
                let mut newest = None;
                for name in self.list()? {
                    newest = newest.max(Some(fs::metadata(path.join(name))?.modified()?));
                }
                Ok(newest)
            }
            Self::S3(bucket, key) => s3::last_written(bucket, key),
        }
    }

    fn entries(&self, folders: bool) -> io::Result<Vec<String>> {
        let mut names: Vec<String> = match self {
            Self::Local(path) if !Path::new(".").join(path).is_dir() => Vec::new(),
            Self::Local(path) => {
                let entries = fs::read_dir(Path::new(".").join(path))?.collect::<io::Result<Vec<_>>>()?;
                entries
                    .iter()
                    .filter(|entry| if folders { entry.path().is_dir() } else { entry.path().is_file() })
                    .map(|entry| entry.file_name().display().to_string())
                    .collect()
            }
            Self::S3(bucket, key) => s3::list(bucket, key, folders)?,
        };
        names.sort();
        Ok(names)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_cannot_climb_out_of_its_root() {
        let at = |text: &str| Location::from(Path::new(text));
        assert_eq!(at("s3://bucket/close/run.toml").parent().join("../tables//q.csv"), at("s3://bucket/tables/q.csv"));
        assert!(at("s3://bucket/close/a/b").is_under(&at("s3://bucket/close/")));
        for outside in ["s3://bucket/close/../other", "s3://bucket/closed/a", "s3://other/close/a", "/close/a"] {
            assert!(!at(outside).is_under(&at("s3://bucket/close")), "{outside}");
        }
    }
}
