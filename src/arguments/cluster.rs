//! The flags that matter only with workers in other processes.

use clap::Args;
use modelpoint_coordinator::{Error, Result};
use modelpoint_worker::Security;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
#[command(next_help_heading = "Security")]
pub struct SecurityArguments {
    /// This process's certificate chain, in PEM
    #[arg(long, env = "MODELPOINT_TLS_CERT", requires = "tls_key", value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, env = "MODELPOINT_TLS_KEY", requires = "tls_cert", value_name = "FILE")]
    tls_key: Option<PathBuf>,
    /// The authority that the other side's certificate must come from, in PEM
    #[arg(long, env = "MODELPOINT_TLS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,
    /// A file with the token that both sides have. MODELPOINT_TOKEN may hold it instead
    #[arg(long, env = "MODELPOINT_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Allow policy data beyond loopback without encryption or authentication
    #[arg(long)]
    insecure: bool,
}

impl SecurityArguments {
    pub fn read(&self) -> Result<Security> {
        let read = |path: &Option<PathBuf>| {
            path.as_ref()
                .map(|path| std::fs::read(path).map_err(|cause| Error::Input(format!("{}: {cause}", path.display()))))
                .transpose()
        };
        let token = read(&self.token_file)?.map(|token| String::from_utf8_lossy(&token).into_owned());
        let mut security = Security::default();
        security.token = token.or_else(|| std::env::var("MODELPOINT_TOKEN").ok()).map(|token| token.trim().to_owned());
        if security.token.as_ref().is_some_and(String::is_empty) {
            return Err(Error::Input("the token is empty".into()));
        }
        (security.identity, security.authority) =
            (read(&self.tls_cert)?.zip(read(&self.tls_key)?), read(&self.tls_ca)?);
        security.insecure = self.insecure;
        Ok(security)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Workers")]
pub struct PoolArguments {
    /// Addresses or DNS names of workers [default: one inside this process]
    #[arg(long, env = "MODELPOINT_WORKERS", value_delimiter = ',', value_name = "HOST:PORT,...")]
    pub workers: Vec<String>,
    /// How long to wait when there is no worker
    #[arg(long, env = "MODELPOINT_WAIT", default_value = "30", value_parser = seconds, value_name = "SECONDS")]
    pub wait: Duration,
    /// How long one task may take before its worker is given up
    #[arg(long, default_value = "3600", value_parser = seconds, value_name = "SECONDS")]
    pub task_timeout: Duration,
    /// The name in the workers' certificates [default: the host in --workers]
    #[arg(long, env = "MODELPOINT_TLS_NAME", value_name = "NAME")]
    pub tls_name: Option<String>,
    #[command(flatten)]
    pub security: SecurityArguments,
}

#[derive(Args)]
pub struct WorkerArguments {
    /// The address to listen on; port 0 picks a free one
    #[arg(long, default_value = "127.0.0.1:7461", value_name = "HOST:PORT")]
    pub listen: String,
    /// Serve /metrics and /healthz here, over plain HTTP
    #[arg(long, value_name = "HOST:PORT")]
    pub metrics: Option<String>,
    /// A folder or s3:// prefix under which to read portfolios and results; may be repeated
    #[arg(long, value_name = "DIR")]
    pub root: Vec<PathBuf>,
    /// A folder or s3:// prefix under which to write the outputs of a run with --parts; may be repeated
    #[arg(long, value_name = "DIR", requires = "root")]
    pub write_root: Vec<PathBuf>,
    /// How long to keep the shards of a silent coordinator
    #[arg(long, default_value = "120", value_parser = seconds, value_name = "SECONDS")]
    pub lease: Duration,
    #[command(flatten)]
    pub security: SecurityArguments,
}

fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text.trim_end_matches('s').parse().ok().filter(|seconds| (0.0..=1e8).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds")
}

pub fn bytes(text: &str) -> std::result::Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power =
        ["", "k", "m", "g", "t"].iter().position(|known| *known == unit.to_lowercase().trim_end_matches(['i', 'b']));
    let size = number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * 1024_f64.powi(power as i32));
    size.filter(|size| *size >= 0.0).map(|size| size as usize).ok_or("expected a size such as 512MiB or 8GiB")
}
