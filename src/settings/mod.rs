//! Every setting with its default. `docs/settings.md` explains them.

mod sources;
mod values;

use std::{
    collections::BTreeMap,
    net::{Ipv4Addr, SocketAddr},
    num::{NonZeroU16, NonZeroUsize},
    path::PathBuf,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, ensure};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;

use self::values::{List, LogLevel, Network, PublicUrl, Region};
use crate::model::accounts::{
    catalog::{Catalog, ServiceSettings},
    limits::Limited,
};

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    data_dir: Option<PathBuf>,
    pub(crate) secret_key: Option<SecretString>,
    regions: Option<List<Region>>,
    services: BTreeMap<String, ServiceSettings>,
    pub(crate) database: Database,
    pub(crate) server: Server,
    pub(crate) metrics: Metrics,
    pub(crate) log: Log,
    pub(crate) bootstrap: Bootstrap,
    pub(crate) passwords: Passwords,
    pub(crate) logins: Logins,
    pub(crate) mfa: Mfa,
    pub(crate) mail: Mail,
    pub(crate) audit: Audit,
    pub(crate) housekeeping: Housekeeping,
    pub(crate) limits: Limits,
    pub(crate) compatibility: Compatibility,
}

/// Declares a section of the settings, each key beside its default.
macro_rules! section {
    ($name:ident { $($(#[$doc:meta])* $key:ident: $kind:ty = $default:expr),* $(,)? }) => {
        #[derive(Debug, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct $name {
            $($(#[$doc])* pub $key: $kind,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default,)* }
            }
        }
    };
}

section!(Database {
    url: Option<SecretString> = None,
    password_file: Option<PathBuf> = None,
    timeout_ms: u32 = 2500,
    wait_seconds: u32 = 60,
    /// Shared out among the workers.
    pool_size: Option<NonZeroUsize> = None,
});

section!(Server {
    listen: SocketAddr = (Ipv4Addr::LOCALHOST, 5080).into(),
    public_url: Option<PublicUrl> = None,
    workers: NonZeroUsize = cores(),
    tls_certificate: Option<PathBuf> = None,
    tls_key: Option<PathBuf> = None,
    trusted_proxies: List<Network> = List::default(),
    client_timeout_seconds: u16 = 10,
});

section!(Metrics { listen: Option<SocketAddr> = None, });

section!(Log { format: LogFormat = LogFormat::Text, level: LogLevel = LogLevel::default() });

section!(Bootstrap {
    account: String = "default".to_owned(),
    user: String = "admin".to_owned(),
    password: Option<SecretString> = None,
});

section!(Passwords {
    max_length: u32 = 32,
    expiry_blocks_api: bool = true,
    first_login_blocks_api: bool = false,
    argon2_memory_kib: u32 = 19 * 1024,
    argon2_passes: u32 = 2,
    argon2_lanes: u32 = 1,
    hashing_threads: NonZeroUsize = cores(),
    hashing_queue: usize = 256,
});

section!(Logins { failures_per_minute: u32 = 100 });

section!(Mfa { allow_code_reuse: bool = false });

section!(Mail { smtp_url: Option<SecretString> = None, from: String = "iamd <iamd@localhost>".to_owned() });

section!(Audit { retention_days: Option<NonZeroU16> = None, });

section!(Housekeeping { interval_seconds: u32 = 60 });

section!(Limits {
    groups: u32 = 5000,
    projects: u32 = 2000,
    policies: u32 = 1000,
    grants: u32 = 10_000,
    queued_mail: u32 = 10_000,
});

section!(Compatibility { project_delete_200: bool = false });

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    Text,
    Json,
}

/// At most 8, so that a large machine does not use up PostgreSQL's connections or its own memory unasked.
fn cores() -> NonZeroUsize {
    const MOST: NonZeroUsize = NonZeroUsize::MIN.saturating_add(7);
    std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN).min(MOST)
}

impl Settings {
    pub(crate) fn data_dir(&self) -> Result<PathBuf> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let shared = || variable("XDG_DATA_HOME").or_else(|| Some(std::env::home_dir()?.join(".local/share")));
        let dir = self.data_dir.clone().or_else(|| Some(shared()?.join("iamd")));
        Ok(std::path::absolute(dir.context("there is no home folder to keep data in; set IAMD_DATA_DIR")?)?)
    }

    /// Where mail is written when there is no SMTP server to send it.
    pub(crate) fn mail_dir(&self) -> Result<PathBuf> {
        Ok(self.data_dir()?.join("mail"))
    }

    pub(crate) fn catalog(&self) -> Catalog {
        let regions = self.regions.clone().unwrap_or_else(|| List(vec![Region::default()]));
        Catalog::new(regions.0.into_iter().map(|region| region.0).collect(), &self.services)
    }

    /// The rules that the types do not express.
    fn check(&self) -> Result<()> {
        let Self { database, server, passwords, .. } = self;
        let key_length = self.secret_key.as_ref().map(|key| key.expose_secret().chars().count());
        ensure!(key_length.is_none_or(|length| length >= 32), "secret_key must have at least 32 characters");
        let regions = self.catalog().regions;
        let distinct: std::collections::HashSet<_> = regions.iter().map(|region| region.key()).collect();
        ensure!(!regions.is_empty() && distinct.len() == regions.len(), "regions must name one or more, each once");
        ensure!(!self.services.contains_key("iam"), "services.iam is iamd itself; set server.public_url instead");
        for (name, service) in &self.services {
            let is_http = service.url.starts_with("http://") || service.url.starts_with("https://");
            ensure!(is_http, "services.{name}.url must start with http:// or https://");
        }
        ensure!((100..=3_600_000).contains(&database.timeout_ms), "database.timeout_ms must be from 100 to 3600000");
        ensure!(
            database.url.is_some() || database.password_file.is_none(),
            "database.password_file has no effect without database.url"
        );
        ensure!(
            server.tls_certificate.is_some() == server.tls_key.is_some(),
            "server.tls_certificate and server.tls_key are set together"
        );
        ensure!(server.workers.get() <= 256, "server.workers must be at most 256");
        ensure!(server.client_timeout_seconds > 0, "server.client_timeout_seconds must be at least 1");
        ensure!((32..=256).contains(&passwords.max_length), "passwords.max_length must be from 32 to 256");
        ensure!(passwords.hashing_threads.get() <= 256, "passwords.hashing_threads must be at most 256");
        ensure!((1..=100_000).contains(&passwords.hashing_queue), "passwords.hashing_queue must be from 1 to 100000");
        ensure!(passwords.argon2_memory_kib <= 4 << 20, "passwords.argon2_memory_kib must be at most 4194304");
        ensure!(self.housekeeping.interval_seconds > 0, "housekeeping.interval_seconds must be at least 1");
        passwords.argon2().map(drop)
    }
}

impl Limits {
    pub fn of(&self, things: Limited) -> u32 {
        match things {
            Limited::Groups => self.groups,
            Limited::Projects => self.projects,
            Limited::Policies => self.policies,
            Limited::Grants => self.grants,
            Limited::QueuedMail => self.queued_mail,
        }
    }
}

impl Passwords {
    pub fn argon2(&self) -> Result<argon2::Params> {
        argon2::Params::new(self.argon2_memory_kib, self.argon2_passes, self.argon2_lanes, None)
            .map_err(|error| anyhow!("passwords.argon2_memory_kib, argon2_passes and argon2_lanes do not fit: {error}"))
    }
}

impl Server {
    pub fn client_timeout(&self) -> Duration {
        Duration::from_secs(self.client_timeout_seconds.into())
    }

    pub fn scheme(&self) -> &'static str {
        if self.tls_certificate.is_some() { "https" } else { "http" }
    }

    /// The public URL, or else that of a listener on `address`.
    pub fn configured_url(&self, address: SocketAddr) -> String {
        self.public_url.as_ref().map_or_else(|| self.local_url(address), |url| url.0.clone())
    }

    /// The URL at which this machine reaches a listener on `address`.
    pub fn local_url(&self, address: SocketAddr) -> String {
        format!("{}://{}", self.scheme(), reachable(address))
    }
}

/// A listener on every address is reached at the loopback one.
fn reachable(mut address: SocketAddr) -> SocketAddr {
    match address {
        _ if !address.ip().is_unspecified() => {}
        SocketAddr::V4(_) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        SocketAddr::V6(_) => address.set_ip(std::net::Ipv6Addr::LOCALHOST.into()),
    }
    address
}
