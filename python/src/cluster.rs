//! A worker inside a Python process, and certificates for one run.

use crate::errors::failed;
use modelpoint_worker::storage::Location;
use modelpoint_worker::{Security, Worker, available_memory, service};
use pyo3::prelude::*;
use rcgen::ExtendedKeyUsagePurpose::{ClientAuth, ServerAuth};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use tokio::runtime::Runtime;

/// Workers move, so their certificate names no host.
const WORKERS: &str = "modelpoint-worker";

/// One end's. Certificates and keys are in PEM.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Credentials {
    authority: Option<String>,
    certificate: Option<String>,
    key: Option<String>,
    name: Option<String>,
    token: Option<String>,
    insecure: bool,
}

impl From<Credentials> for Security {
    fn from(Credentials { authority, certificate, key, name, token, insecure }: Credentials) -> Self {
        let mut security = Self::default();
        security.identity = certificate.map(String::into_bytes).zip(key.map(String::into_bytes));
        (security.authority, security.server_name) = (authority.map(String::into_bytes), name);
        (security.token, security.insecure) = (token, insecure);
        security
    }
}

/// The credentials of the workers and of the coordinator, as JSON. The authority's key is forgotten.
#[pyfunction]
pub fn certificates() -> PyResult<(String, String)> {
    let mut parameters = CertificateParams::default();
    parameters.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    parameters.distinguished_name.push(DnType::CommonName, "modelpoint run");
    let issuer = KeyPair::generate().and_then(|key| CertifiedIssuer::self_signed(parameters, key)).map_err(failed)?;
    let issue = |name: &str, purposes| {
        let (mut parameters, key) = (CertificateParams::new([name.to_owned()])?, KeyPair::generate()?);
        parameters.extended_key_usages = purposes;
        Ok::<_, rcgen::Error>(modelpoint_worker::wire::to_json(&Credentials {
            authority: Some(issuer.pem()),
            certificate: Some(parameters.signed_by(&key, &issuer)?.pem()),
            key: Some(key.serialize_pem()),
            name: Some(WORKERS.into()),
            ..Credentials::default()
        }))
    };
    // Workers that read their own parts of the files call each other.
    let workers = issue(WORKERS, vec![ServerAuth, ClientAuth]).map_err(failed)?;
    Ok((workers, issue("modelpoint-coordinator", vec![ClientAuth]).map_err(failed)?))
}

/// It serves until it is stopped or dropped.
#[pyclass]
pub struct Server {
    #[pyo3(get)]
    address: String,
    runtime: Option<Runtime>,
}

#[pymethods]
impl Server {
    #[new]
    fn new(
        host: &str,
        credentials: &str,
        threads: usize,
        memory: Option<usize>,
        roots: Vec<PathBuf>,
    ) -> PyResult<Self> {
        let mut options = service::Options::default();
        options.security = serde_json::from_str::<Credentials>(credentials).map_err(failed)?.into();
        options.roots = roots.iter().filter_map(|root| Location::from(root.as_path()).canonical().ok()).collect();
        // Several may share a machine.
        let worker =
            Worker::with_budget(threads, memory.unwrap_or_else(|| (available_memory() / 4).min(threads << 30)))
                .map_err(failed)?;
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build().map_err(failed)?;
        let listener = runtime.block_on(tokio::net::TcpListener::bind((host, 0))).map_err(failed)?;
        let (address, (sender, started)) =
            (listener.local_addr().map_err(failed)?.to_string(), std::sync::mpsc::channel());
        runtime.spawn(async move {
            let ready = || drop(sender.send(Ok(())));
            let served = service::serve(worker, listener, options, ready, std::future::pending()).await;
            sender.send(served.map_err(|cause| cause.to_string())).ok();
        });
        started.recv().map_err(failed)?.map_err(failed)?;
        Ok(Self { address, runtime: Some(runtime) })
    }

    fn stop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}
