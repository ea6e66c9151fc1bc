//! Opens connections to the server that a URL names, by libpq's rules.
//!
//! sqlx reads URLs by other rules, always trusts the system's authorities, and takes no verifier. So the URL is read
//! here, TLS is spoken here, and sqlx is given a plain connection.

mod certificate;
mod parameters;
mod relay;
mod tls;
mod verifier;

use std::{fmt, io, sync::Arc};

use anyhow::{Context, Result};
use secrecy::{ExposeSecret, SecretString};
use sqlx::{ConnectOptions as _, PgConnection, postgres::PgConnectOptions};
use tokio::net::TcpStream;

use self::{
    parameters::Parameters,
    tls::{SslMode, Tls},
};
use crate::settings;

#[derive(Clone)]
pub struct ConnectOptions {
    plain: PgConnectOptions,
    /// `hostaddr`, or else the host.
    address: String,
    /// `None` with `sslmode=disable`, and on a Unix socket.
    tls: Option<Arc<Tls>>,
}

impl ConnectOptions {
    pub fn new(url: &SecretString, settings: &settings::Database) -> Result<Self> {
        let parameters = Parameters::read(url.expose_secret(), |name| {
            // These describe the operator's servers, not the one that iamd runs for itself.
            std::env::var(name).ok().filter(|_| settings.url.is_some())
        })?;
        let mut plain = plain_options(&parameters)?;
        if let Some(password) = &settings.password {
            plain = plain.password(password.expose_secret());
        }
        let hostaddr = parameters.get("hostaddr").map(|address| address.value.clone());
        if let Some(address) = hostaddr.as_ref().filter(|_| plain.get_host().starts_with('/')) {
            plain = plain.host(address);
        }
        let is_socket = plain.get_socket().is_some() || plain.get_host().starts_with('/');
        let mode = SslMode::read(&parameters)?;
        let tls = (mode != SslMode::Disable && !is_socket)
            .then(|| Tls::new(mode, plain.get_host(), &parameters, settings.trust_system_roots).map(Arc::new))
            .transpose()?;
        Ok(Self { address: hostaddr.unwrap_or_else(|| plain.get_host().to_owned()), plain, tls })
    }

    pub async fn connect(&self) -> sqlx::Result<PgConnection> {
        let Some(tls) = &self.tls else { return self.plain.connect().await };
        match tls.mode {
            SslMode::Allow => match self.plain.connect().await {
                Err(first) if is_refusal(&first) => match self.connect_with(tls).await {
                    Ok(connection) => connection.ok_or(first),
                    Err(second) => Err(both(second, first)),
                },
                outcome => outcome,
            },
            SslMode::Prefer => match self.connect_with(tls).await {
                Ok(Some(connection)) => Ok(connection),
                Ok(None) => self.plain.connect().await,
                Err(first) if is_refusal(&first) => {
                    let connection = self.plain.connect().await;
                    if connection.is_ok() {
                        tls.warn_of_fallback(&first);
                    }
                    connection.map_err(|second| both(first, second))
                }
                Err(error) => Err(error),
            },
            _ => self.connect_with(tls).await?.ok_or_else(|| {
                sqlx::Error::Tls("the server offers no TLS; set ssl = on there, or use sslmode=disable".into())
            }),
        }
    }

    /// `None` if the server offers no TLS.
    async fn connect_with(&self, tls: &Tls) -> sqlx::Result<Option<PgConnection>> {
        let stream = TcpStream::connect((self.address.as_str(), self.plain.get_port())).await?;
        stream.set_nodelay(true)?;
        let Some(stream) = tls.start(stream).await? else { return Ok(None) };
        relay::log_in(stream, &self.plain).await.map(Some)
    }
}

/// Where the server is.
impl fmt::Display for ConnectOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.plain.get_socket() {
            Some(folder) => write!(formatter, "{}:{}", folder.display(), self.plain.get_port()),
            None => write!(formatter, "{}:{}", self.address, self.plain.get_port()),
        }
    }
}

/// Through a URL of sqlx's kind, as only then does it look in `.pgpass`. It reads the variables itself.
fn plain_options(parameters: &Parameters) -> Result<PgConnectOptions> {
    const FOR_SQLX: [&str; 8] =
        ["application_name", "dbname", "host", "hostaddr", "options", "password", "port", "user"];
    let pairs = parameters.written_in_url().filter(|(key, _)| FOR_SQLX.contains(key));
    let url = url::Url::parse_with_params("postgres://?sslmode=disable", pairs)?;
    let options = PgConnectOptions::from_url(&url).ok().context("database.url is not valid")?;
    let name = options.get_application_name().unwrap_or("iamd").to_owned();
    // PgBouncer refuses `extra_float_digits` at start-up, and no column is a float.
    Ok(options.extra_float_digits(None).application_name(&name).disable_statement_logging())
}

/// Whether a try with TLS, or without, may fare better. PgBouncer refuses with 08P01.
fn is_refusal(error: &sqlx::Error) -> bool {
    match error {
        sqlx::Error::Tls(_) => true,
        sqlx::Error::Database(error) => error.code().is_some_and(|code| code.starts_with("28") || code == "08P01"),
        _ => false,
    }
}

/// An error that is no refusal stays as it is, so that a server that is starting is waited for.
fn both(with_tls: sqlx::Error, without: sqlx::Error) -> sqlx::Error {
    match (is_refusal(&with_tls), is_refusal(&without)) {
        (false, _) => with_tls,
        (_, false) => without,
        _ if with_tls.to_string() == without.to_string() => with_tls,
        _ => io::Error::new(io::ErrorKind::InvalidData, format!("with TLS: {with_tls}; without TLS: {without}")).into(),
    }
}
