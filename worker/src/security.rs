//! Encryption and authentication, for both ends of a connection.

use std::net::IpAddr;
use tonic::transport::{Certificate, ClientTlsConfig, Identity, ServerTlsConfig};

/// One end's credentials. It has no `Debug`, so that they cannot reach a log.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Security {
    /// This end's certificate chain and private key, in PEM.
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
    /// The authorities that the other end's certificate must come from, in PEM.
    pub authority: Option<Vec<u8>>,
    /// The name that workers' certificates must have, if not the one that they are reached by.
    pub server_name: Option<String>,
    /// A secret that both ends have.
    pub token: Option<String>,
    /// Allows policy data beyond loopback without protection.
    pub insecure: bool,
}

impl Security {
    /// Says what is lacking, if a worker may not listen on this address.
    pub fn permits_listening(&self, address: IpAddr) -> Result<(), &'static str> {
        match (&self.identity, self.authority.is_some(), self.token.is_some()) {
            (None, true, _) => Err("--tls-ca needs --tls-cert and --tls-key"),
            _ if address.is_loopback() || self.insecure => Ok(()),
            (Some(_), true, _) | (Some(_), _, true) => Ok(()),
            _ => Err("beyond loopback, a worker needs encryption (--tls-cert and --tls-key) and authentication \
                      (--tls-ca or --token-file), or else --insecure"),
        }
    }

    /// Whether a coordinator may send policies to this address.
    pub fn permits_sending(&self, address: IpAddr) -> bool {
        address.is_loopback() || self.insecure || self.authority.is_some()
    }

    fn own(&self) -> Option<Identity> {
        self.identity.as_ref().map(|(chain, key)| Identity::from_pem(chain, key))
    }

    pub(crate) fn server_tls(&self) -> Option<ServerTlsConfig> {
        let config = ServerTlsConfig::new().identity(self.own()?).timeout(std::time::Duration::from_secs(10));
        Some(self.authority.iter().map(Certificate::from_pem).fold(config, ServerTlsConfig::client_ca_root))
    }

    /// For reaching a worker by the name `host`, if TLS is used.
    pub fn client_tls(&self, host: &str) -> Option<ClientTlsConfig> {
        let config = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(self.authority.as_ref()?));
        Some(
            self.own()
                .into_iter()
                .fold(config.domain_name(self.server_name.as_deref().unwrap_or(host)), ClientTlsConfig::identity),
        )
    }

    /// The value of the `authorization` header, if there is a token.
    pub fn authorization(&self) -> Option<String> {
        self.token.as_ref().map(|token| format!("Bearer {token}"))
    }
}
