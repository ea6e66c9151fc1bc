//! Every setting with its default. `docs/settings.md` explains them.

mod blocklist;
mod declare;
pub mod files;
mod given;
mod key;
pub mod seed;
mod values;
mod variables;

use std::{
    collections::BTreeMap,
    net::{Ipv4Addr, SocketAddr},
    num::{NonZeroU16, NonZeroUsize},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, anyhow, ensure};
use secrecy::{ExposeSecret, SecretString};

use self::{
    declare::{Setting, Sources, section},
    given::Given,
    key::Key,
    values::{List, LogLevel, Network, PublicUrl, Region},
    variables::Variables,
};
pub use self::{values::LogFormat, variables::CONFIG_VARIABLE};
use crate::model::{
    access::system_roles::{Declaration, SystemRoles},
    accounts::{
        catalog::{Catalog, ServiceSettings},
        limits::Limited,
    },
};

section!(Settings {
    data_dir: Option<PathBuf>,
    secret_key: Option<SecretString>,
    next_secret_key: Option<SecretString>,
    regions: List<Region> = List(vec![Region::default()]),
    seed: Option<PathBuf>,
    sandbox: bool = false,
    services: BTreeMap<String, Service>,
    roles: BTreeMap<String, SystemRole>,
    database: Database,
    server: Server,
    metrics: Metrics,
    log: Log,
    bootstrap: Bootstrap,
    passwords: Passwords,
    logins: Logins,
    mfa: Mfa,
    mail: Mail,
    audit: Audit,
    housekeeping: Housekeeping,
    limits: Limits,
    compatibility: Compatibility,
    sources: Sources,
});

section!(Service { r#type: String, url: String });

section!(SystemRole {
    display_name: Option<String>,
    catalog: String = "BASE".to_owned(),
    r#type: String = "AA".to_owned(),
    description: String = String::new(),
    policy: Option<String>,
});

section!(Database {
    url: Option<SecretString>,
    password: Option<SecretString>,
    /// Beside those in `sslrootcert`.
    trust_system_roots: bool = false,
    timeout_ms: u32 = 2500,
    wait_seconds: u32 = 60,
    /// Shared out among the workers.
    pool_size: Option<NonZeroUsize>,
});

section!(Server {
    listen: SocketAddr = (Ipv4Addr::LOCALHOST, 5080).into(),
    public_url: Option<PublicUrl>,
    workers: NonZeroUsize = cores(),
    tls_certificate: Option<PathBuf>,
    tls_key: Option<PathBuf>,
    trusted_proxies: List<Network> = List::default(),
    client_timeout_seconds: u16 = 10,
});

section!(Metrics { listen: Option<SocketAddr>, });

section!(Log { format: LogFormat = LogFormat::Text, level: LogLevel = LogLevel::default() });

section!(Bootstrap {
    account: String = "default".to_owned(),
    user: String = "admin".to_owned(),
    password: Option<SecretString>,
});

section!(Passwords {
    max_length: u32 = 32,
    blocklist_file: Option<PathBuf>,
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

section!(Mail { smtp_url: Option<SecretString>, from: String = "iamd <iamd@localhost>".to_owned() });

section!(Audit { retention_days: Option<NonZeroU16>, });

section!(Housekeeping { interval_seconds: u32 = 60 });

section!(Limits {
    groups: u32 = 5000,
    projects: u32 = 2000,
    policies: u32 = 1000,
    grants: u32 = 10_000,
    agencies: u32 = 1000,
    queued_mail: u32 = 10_000,
});

section!(Compatibility { project_delete_200: bool = false });

/// At most 8, so that a large machine does not use up PostgreSQL's connections or its own memory unasked.
fn cores() -> NonZeroUsize {
    const MOST: NonZeroUsize = NonZeroUsize::MIN.saturating_add(7);
    std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN).min(MOST)
}

impl Settings {
    /// The defaults, then a TOML file, then the environment.
    pub fn load(file: Option<&Path>, environment: impl IntoIterator<Item = (String, String)>) -> Result<Self> {
        let (declared, environment) = (Self::declared_keys(Key::default()), Vec::from_iter(environment));
        let mut given = Given::default();
        if let Some(path) = file {
            given.add_file(path, &declared)?;
        }
        let variables = Variables::sort(&environment, &declared);
        ensure!(!variables.has_mistake, variables.unknown.join(". "));
        for (key, value) in variables.settings {
            given.add_variable(key, value);
        }
        // A variable that was passed over may be the reason for the error.
        let settings = Self::checked(&given)
            .map_err(|error| anyhow!([vec![format!("{error:#}")], variables.unknown].concat().join(". ")))?;
        Ok(Self { sources: Sources { file: file.map(Into::into), environment }, ..settings })
    }

    /// The settings as their files have them now.
    pub(crate) fn read_again(&self) -> Result<Self> {
        Self::load(self.sources.file.as_deref(), self.sources.environment.clone())
    }

    fn checked(given: &Given) -> Result<Self> {
        let settings = Self::read(given, &Key::default())?.context("there are no settings")?;
        settings.check()?;
        Ok(settings)
    }

    /// The variable of each setting that is not in a section of the operator's naming.
    pub fn variables() -> Vec<String> {
        let keys = Self::declared_keys(Key::default()).into_iter();
        keys.filter(|key| !key.0.iter().any(|part| part == Key::ANY_NAME)).map(|key| key.variable()).collect()
    }

    /// A line about each `IAMD_` variable that `load` passes over.
    pub(crate) fn unknown_variables(environment: &[(String, String)]) -> Vec<String> {
        Variables::sort(environment, &Self::declared_keys(Key::default())).unknown
    }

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
        let describe = |service: &Service| ServiceSettings { kind: service.r#type.clone(), url: service.url.clone() };
        let services: BTreeMap<_, _> =
            self.services.iter().map(|(name, service)| (name.clone(), describe(service))).collect();
        Catalog::new(self.regions.0.iter().map(|region| region.0.clone()).collect(), &services)
    }

    pub(crate) fn system_roles(&self) -> Result<SystemRoles> {
        let declared = self.roles.iter().map(|(name, role)| {
            let declaration = Declaration {
                name,
                display_name: role.display_name.as_ref().unwrap_or(name),
                catalog: &role.catalog,
                display_mode: &role.r#type,
                description: &role.description,
                policy: role.policy.as_deref(),
            };
            declaration.role().with_context(|| format!("roles.{}", key::without_value(name)))
        });
        Ok(SystemRoles::new(declared.collect::<Result<_>>()?))
    }

    /// The rules that the types do not express.
    fn check(&self) -> Result<()> {
        let Self { database, server, passwords, .. } = self;
        for (name, key) in [("secret_key", &self.secret_key), ("next_secret_key", &self.next_secret_key)] {
            let is_long = |key: &SecretString| key.expose_secret().chars().count() >= 32;
            ensure!(key.as_ref().is_none_or(is_long), "{name} must have at least 32 characters");
        }
        let regions = self.catalog().regions;
        let distinct: std::collections::HashSet<_> = regions.iter().map(|region| region.key()).collect();
        ensure!(!regions.is_empty() && distinct.len() == regions.len(), "regions must name one or more, each once");
        ensure!(!self.services.contains_key("iam"), "services.iam is iamd itself; set server.public_url instead");
        for (name, service) in &self.services {
            let is_http = service.url.starts_with("http://") || service.url.starts_with("https://");
            ensure!(is_http, "services.{}.url must start with http:// or https://", key::without_value(name));
        }
        ensure!((100..=3_600_000).contains(&database.timeout_ms), "database.timeout_ms must be from 100 to 3600000");
        ensure!(
            database.url.is_some() || database.password.is_none(),
            "database.password and database.password_file have no effect without database.url"
        );
        ensure!(
            server.tls_certificate.is_some() == server.tls_key.is_some(),
            "server.tls_certificate and server.tls_key are set together"
        );
        let names_a_file = server.tls_key.as_deref().is_none_or(files::is_surely_a_path);
        ensure!(names_a_file, "server.tls_key must be the path of a file that exists");
        ensure!(server.workers.get() <= 256, "server.workers must be at most 256");
        ensure!(server.client_timeout_seconds > 0, "server.client_timeout_seconds must be at least 1");
        ensure!((32..=256).contains(&passwords.max_length), "passwords.max_length must be from 32 to 256");
        ensure!(passwords.hashing_threads.get() <= 256, "passwords.hashing_threads must be at most 256");
        ensure!((1..=100_000).contains(&passwords.hashing_queue), "passwords.hashing_queue must be from 1 to 100000");
        ensure!(passwords.argon2_memory_kib <= 4 << 20, "passwords.argon2_memory_kib must be at most 4194304");
        ensure!(self.housekeeping.interval_seconds > 0, "housekeeping.interval_seconds must be at least 1");
        ensure!(
            !self.sandbox || self.mail.smtp_url.is_none(),
            "a sandbox sends no mail, so mail.smtp_url must not be set; read the mail at /iamd/sandbox/mail"
        );
        self.system_roles()?;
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
            Limited::Agencies => self.agencies,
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
