//! The clients for S3: their endpoint, their credentials, and the threads that they run on.

use crate::PerProcess;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::{ClientConfigKey, ClientOptions, ObjectStore, RetryConfig};
use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;
use tokio::runtime::Runtime;

/// How long a download may be silent, unless `AWS_READ_TIMEOUT` says otherwise.
const SILENCE: Duration = Duration::from_secs(30);

/// How long any other request may take. Sending a part to a slow store is silent on our side.
const LONGEST_REQUEST: Duration = Duration::from_secs(600);

/// The clients of one bucket, which differ in when they give up.
#[derive(Clone)]
pub(super) struct Stores {
    pub reading: Arc<dyn ObjectStore>,
    pub writing: Arc<dyn ObjectStore>,
}

pub(super) fn runtime() -> io::Result<&'static Runtime> {
    static RUNTIME: PerProcess<OnceLock<io::Result<Runtime>>> = PerProcess::new();
    RUNTIME.get().get_or_init(Runtime::new).as_ref().map_err(|cause| cause.kind().into())
}

pub(super) fn stores(bucket: &str) -> io::Result<Stores> {
    static STORES: PerProcess<Mutex<HashMap<String, Stores>>> = PerProcess::new();
    let mut stores = STORES.get().lock().unwrap_or_else(PoisonError::into_inner);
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
    ensure_usable_endpoint(&builder)?;
    let retry = RetryConfig { max_retries: 6, retry_timeout: Duration::from_secs(180), ..RetryConfig::default() };
    Ok(Arc::new(builder.with_bucket_name(bucket).with_retry(retry).build()?))
}

/// Without a whole set of these, the client would silently ask the machine's metadata service.
fn ensure_credentials(builder: &AmazonS3Builder) -> io::Result<()> {
    use AmazonS3ConfigKey::*;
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

/// The client would refuse these endpoints too, but without a reason. The message leaves out the endpoint, since a URL
/// can hold a password.
fn ensure_usable_endpoint(builder: &AmazonS3Builder) -> io::Result<()> {
    use AmazonS3ConfigKey::{Client, Endpoint, S3Endpoint};
    let Some(endpoint) = builder.get_config_value(&S3Endpoint).or_else(|| builder.get_config_value(&Endpoint)) else {
        return Ok(());
    };
    let allows_http = builder.get_config_value(&Client(ClientConfigKey::AllowHttp)).is_some_and(is_true);
    let parsed = reqwest::Url::parse(&endpoint);
    let advice = match parsed.as_ref().map(reqwest::Url::scheme) {
        Ok("https") => return Ok(()),
        Ok("http") if allows_http => return Ok(()),
        Ok("http") => {
            "the S3 endpoint starts with http://, so policies would cross the network in the clear; \
             give an https:// endpoint, or allow this one with AWS_ALLOW_HTTP=true"
        }
        _ => {
            "the S3 endpoint in AWS_ENDPOINT, AWS_ENDPOINT_URL or AWS_ENDPOINT_URL_S3 is no URL; \
             write it as https://HOST:PORT, or as http://HOST:PORT with AWS_ALLOW_HTTP=true"
        }
    };
    Err(io::Error::new(io::ErrorKind::InvalidInput, advice))
}

/// The words that the client takes for true.
fn is_true(word: String) -> bool {
    ["1", "true", "yes", "y", "on"].contains(&word.to_lowercase().as_str())
}
