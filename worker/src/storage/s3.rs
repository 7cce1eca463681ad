//! The requests to S3.

use super::s3_clients::{Stores, runtime, stores};
use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use object_store::path::Path as Key;
use object_store::{GetOptions, MultipartUpload, ObjectStore, ObjectStoreExt};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::ops::Range;
use std::time::SystemTime;
use tokio::task::JoinSet;

/// Bytes in one part of an upload or a download.
const PART: usize = 16 << 20;

/// The parts that are under way at once.
const AT_ONCE: usize = 4;

pub(super) fn size(bucket: &str, key: &str) -> io::Result<u64> {
    call(bucket, key, |stores, key| async move { Ok(stores.reading.head(&key).await?.size) })
}

pub(super) fn read_range(bucket: &str, key: &str, range: Range<u64>) -> io::Result<Bytes> {
    call(bucket, key, |stores, key| async move { stores.reading.get_range(&key, range).await })
}

/// Each part must be of the version that the download began with.
pub(super) fn download(bucket: &str, key: &str, out: &mut impl Write) -> io::Result<()> {
    let object = call(bucket, key, |stores, key| async move { stores.reading.head(&key).await })?;
    let ranges = (0..object.size).step_by(PART).map(|start| start..object.size.min(start + PART as u64));
    for wave in ranges.collect::<Vec<_>>().chunks(AT_ONCE) {
        let (wave, tag) = (wave.to_vec(), object.e_tag.clone());
        let parts: Vec<Bytes> = call(bucket, key, |stores, key| async move {
            let part = |range: Range<u64>| {
                let options = GetOptions { range: Some(range.into()), if_match: tag.clone(), ..GetOptions::default() };
                async { stores.reading.get_opts(&key, options).await?.bytes().await }
            };
            futures::stream::iter(wave).map(part).buffered(AT_ONCE).try_collect().await
        })?;
        parts.iter().try_for_each(|part| out.write_all(part))?;
    }
    Ok(())
}

pub(super) fn copy_here(bucket: &str, key: &str) -> io::Result<File> {
    let mut copy =
        tempfile::tempfile().map_err(|cause| io::Error::other(format!("cannot make a temporary file: {cause}")))?;
    download(bucket, key, &mut copy)?;
    copy.rewind().map(|()| copy)
}

pub(super) fn upload(bucket: &str, key: &str, mut content: impl Read + Send + 'static) -> io::Result<()> {
    call(bucket, key, |Stores { writing: store, .. }, key| async move {
        let first = next_part(&mut content)?;
        if first.len() < PART {
            return store.put(&key, first.into()).await.map(drop);
        }
        let mut upload = store.put_multipart(&key).await?;
        let sent = send_parts(upload.as_mut(), first, content).await;
        // The store keeps the parts of an upload that is neither completed nor aborted, and no listing shows them.
        if sent.is_err()
            && let Err(cause) = upload.abort().await
        {
            tracing::warn!("cannot abort the upload of {key}: {cause}; its parts stay in the bucket");
        }
        sent
    })
}

/// Sends `part` and the rest of the content, and completes the upload. No part is under way when it returns, since one
/// that arrives after an abort may be kept.
async fn send_parts(
    upload: &mut dyn MultipartUpload,
    mut part: Bytes,
    mut content: impl Read,
) -> object_store::Result<()> {
    let mut under_way = JoinSet::new();
    let sending = async {
        while !part.is_empty() {
            under_way.spawn(upload.put_part(part.into()));
            part = next_part(&mut content)?;
            if under_way.len() == AT_ONCE
                && let Some(sent) = under_way.join_next().await
            {
                sent??;
            }
        }
        Ok::<(), object_store::Error>(())
    };
    let mut outcome = sending.await;
    while let Some(sent) = under_way.join_next().await {
        outcome = outcome.and_then(|()| sent?);
    }
    outcome?;
    upload.complete().await.map(drop)
}

/// It is empty at the end of the content.
fn next_part(content: &mut impl Read) -> object_store::Result<Bytes> {
    let mut part = Vec::new();
    match content.take(PART as u64).read_to_end(&mut part) {
        Ok(_) => Ok(part.into()),
        Err(cause) => Err(object_store::Error::Generic { store: "disk", source: cause.into() }),
    }
}

/// S3 copies at most 5 GB in one request. What it refuses to copy passes through this machine.
pub(super) fn rename(bucket: &str, from: &str, to: &str) -> io::Result<()> {
    let target = Key::parse(to).map_err(io::Error::other)?;
    match call(bucket, from, |stores, from| async move { stores.writing.copy(&from, &target).await }) {
        Err(cause) if ["InvalidRequest", "EntityTooLarge"].iter().any(|code| cause.to_string().contains(code)) => {
            upload(bucket, to, copy_here(bucket, from)?)?
        }
        copied => copied?,
    }
    remove(bucket, from)
}

pub(super) fn remove(bucket: &str, key: &str) -> io::Result<()> {
    call(bucket, key, |stores, key| async move { stores.writing.delete(&key).await })
}

/// The names of the files or the folders under a key.
pub(super) fn list(bucket: &str, key: &str, folders: bool) -> io::Result<Vec<String>> {
    let listed = call(bucket, key, |stores, key| async move { stores.reading.list_with_delimiter(Some(&key)).await })?;
    // A console or Hadoop marks a folder by an empty object of the folder's own name.
    let own = Key::parse(key).map_err(io::Error::other)?;
    let files = listed.objects.iter().map(|object| &object.location).filter(|file| !folders && **file != own);
    let keys = files.chain(listed.common_prefixes.iter().filter(|_| folders));
    Ok(keys.filter_map(|key| key.filename().map(String::from)).collect())
}

/// When the newest of the files directly under a key was written.
pub(super) fn last_written(bucket: &str, key: &str) -> io::Result<Option<SystemTime>> {
    let listed = call(bucket, key, |stores, key| async move { stores.reading.list_with_delimiter(Some(&key)).await })?;
    Ok(listed.objects.iter().map(|object| object.last_modified.into()).max())
}

/// Runs a request on threads of its own, so that any thread may wait for it.
fn call<T: Send + 'static, F>(bucket: &str, key: &str, request: impl FnOnce(Stores, Key) -> F) -> io::Result<T>
where
    F: Future<Output = object_store::Result<T>> + Send + 'static,
{
    let request = request(stores(bucket)?, Key::parse(key).map_err(io::Error::other)?);
    let (sender, receiver) = std::sync::mpsc::channel();
    runtime()?.spawn(async move { sender.send(request.await).ok() });
    receiver.recv().map_err(io::Error::other)?.map_err(|error| match error {
        object_store::Error::NotFound { .. } => io::Error::new(ErrorKind::NotFound, "there is no such object"),
        object_store::Error::Precondition { .. } => io::Error::other("the object changed while it was read"),
        // A listing that is denied has its status only in its text.
        error if error.to_string().contains("403 Forbidden") => io::Error::new(
            ErrorKind::PermissionDenied,
            "access is denied; check the credentials and the bucket's policy. \
             Without the right to list, a misspelt name is denied too",
        ),
        error => io::Error::other(error),
    })
}
