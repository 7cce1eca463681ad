//! The requests to S3, and where their credentials come from.

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path as Key;
use object_store::{
    ClientConfigKey, ClientOptions, GetOptions, ObjectStore, ObjectStoreExt, RetryConfig, WriteMultipart,
};
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::ops::Range;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::Duration;

/// Bytes in one part of an upload or a download.
const PART: usize = 16 << 20;

/// The parts that are under way at once.
const AT_ONCE: usize = 4;

/// How long a download may be silent, unless `AWS_READ_TIMEOUT` says otherwise.
const SILENCE: Duration = Duration::from_secs(30);

/// How long any other request may take. Sending a part to a slow store is silent on our side.
const LONGEST_REQUEST: Duration = Duration::from_secs(600);

/// The clients of one bucket, which differ in when they give up.
#[derive(Clone)]
struct Stores {
    reading: Arc<dyn ObjectStore>,
    writing: Arc<dyn ObjectStore>,
}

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
        let mut next = || {
            let mut part = Vec::new();
            let read = content.by_ref().take(PART as u64).read_to_end(&mut part);
            read.map(|_| Bytes::from(part))
                .map_err(|cause| object_store::Error::Generic { store: "disk", source: cause.into() })
        };
        let mut part = next()?;
        if part.len() < PART {
            return store.put(&key, part.into()).await.map(drop);
        }
        let mut upload = WriteMultipart::new_with_chunk_size(store.put_multipart(&key).await?, PART);
        while !part.is_empty() {
            upload.wait_for_capacity(AT_ONCE).await?;
            upload.put(std::mem::replace(&mut part, next()?));
        }
        upload.finish().await.map(drop)
    })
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

/// Runs a request on threads of its own, so that any thread may wait for it.
fn call<T: Send + 'static, F>(bucket: &str, key: &str, request: impl FnOnce(Stores, Key) -> F) -> io::Result<T>
where
    F: Future<Output = object_store::Result<T>> + Send + 'static,
{
    static RUNTIME: LazyLock<io::Result<tokio::runtime::Runtime>> = LazyLock::new(tokio::runtime::Runtime::new);
    let request = request(stores(bucket)?, Key::parse(key).map_err(io::Error::other)?);
    let (sender, receiver) = std::sync::mpsc::channel();
    RUNTIME.as_ref().map_err(|cause| cause.kind())?.spawn(async move { sender.send(request.await).ok() });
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

fn stores(bucket: &str) -> io::Result<Stores> {
    static STORES: LazyLock<Mutex<HashMap<String, Stores>>> = LazyLock::new(Mutex::default);
    let mut stores = STORES.lock().unwrap_or_else(PoisonError::into_inner);
    if !stores.contains_key(bucket) {
        // It fails only where the program has chosen a provider of its own, which then serves.
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but gRPC's TLS uses it already")]
        rustls::crypto::ring::default_provider().install_default().ok();
        let options = ClientOptions::new();
        let reading = client(bucket, options.clone().with_timeout_disabled().with_read_timeout(SILENCE), true)?;
        let writing = client(bucket, options.with_timeout(LONGEST_REQUEST), false)?;
        stores.insert(bucket.to_owned(), Stores { reading, writing });
    }
    Ok(stores[bucket].clone())
}

/// The `AWS_*` variables win over `options`.
fn client(bucket: &str, options: ClientOptions, is_for_reading: bool) -> io::Result<Arc<dyn ObjectStore>> {
    let mut builder = AmazonS3Builder::new().with_client_options(options);
    for (name, value) in
        std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()))
    {
        match name.to_ascii_lowercase().parse() {
            Ok(AmazonS3ConfigKey::Client(ClientConfigKey::ReadTimeout)) if !is_for_reading => {}
            Ok(key) if name.starts_with("AWS_") && !value.is_empty() => builder = builder.with_config(key, value),
            _ => {}
        }
    }
    ensure_credentials(&builder)?;
    let retry = RetryConfig { max_retries: 6, retry_timeout: Duration::from_secs(180), ..RetryConfig::default() };
    Ok(Arc::new(builder.with_bucket_name(bucket).with_retry(retry).build()?))
}

/// Without a whole set of these, the client would silently ask the machine's metadata service.
fn ensure_credentials(builder: &AmazonS3Builder) -> io::Result<()> {
    use AmazonS3ConfigKey::*;
    let is_true = |word: String| ["1", "true", "yes", "on"].contains(&word.to_lowercase().as_str());
    let sets: [&[_]; 4] = [
        &[AccessKeyId],
        &[WebIdentityTokenFile, RoleArn],
        &[ContainerCredentialsRelativeUri],
        &[ContainerCredentialsFullUri, ContainerAuthorizationTokenFile],
    ];
    let is_given = sets.iter().any(|set| set.iter().all(|key| builder.get_config_value(key).is_some()))
        || builder.get_config_value(&SkipSignature).is_some_and(is_true)
        || std::env::var("MODELPOINT_S3_INSTANCE_ROLE").is_ok_and(is_true);
    let advice = "there are no S3 credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or MODELPOINT_S3_INSTANCE_ROLE=1. \
                  A container's credentials URI also needs AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE, and a web identity AWS_ROLE_ARN";
    if is_given { Ok(()) } else { Err(io::Error::other(advice)) }
}
