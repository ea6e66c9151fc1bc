//! What all the threads of a process share.

use std::{
    sync::{Arc, OnceLock, atomic::AtomicI64},
    time::Duration,
};

use anyhow::{Context, Result};
use tokio::sync::Notify;

use super::{credentials::throttle::Throttle, sandbox};
use crate::{
    crypto::{hasher::Hasher, keyring::Keyring},
    embedded::Postgres,
    metrics::Metrics,
    model::{
        access::system_roles::SystemRoles, accounts::catalog::Catalog, clock::Clock, credentials::blocklist::Blocklist,
    },
    settings::Settings,
    store::Database,
};

pub struct Node {
    pub settings: Settings,
    pub clock: Clock,
    pub catalog: Catalog,
    pub metrics: Arc<Metrics>,
    pub(super) roles: Arc<SystemRoles>,
    pub(super) database: Database,
    pub(super) hasher: Hasher,
    pub(super) throttle: Throttle,
    /// How often the sandbox had been reset when this node last looked.
    pub(super) resets_seen: AtomicI64,
    pub(super) blocklist: Arc<Blocklist>,
    /// Only what needs it loads it, so that a lost key does not lock the operator out of the command line.
    pub(super) keyring: Keyring,
    /// For links in mail, and the SAML entity id. A server sets it once it listens; no request has a say in it.
    pub own_url: OnceLock<String>,
    /// Wakes the job that sends mail.
    pub mail_queued: Notify,
}

#[derive(Clone, Copy)]
pub enum Purpose {
    Serving,
    /// No client is waiting, so statements may take their time.
    Command,
}

impl Node {
    /// How the operator tells it from other nodes.
    pub(super) fn name(&self) -> String {
        let host = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
        format!("{} ({}, process {})", self.settings.server.listen, host.trim(), std::process::id())
    }

    /// Waits for the database, which is `embedded` or else the one in the settings, and migrates it.
    pub async fn open(
        settings: Settings,
        clock: Clock,
        embedded: Option<&Postgres>,
        purpose: Purpose,
    ) -> Result<Arc<Self>> {
        let blocklist = Arc::new(settings.passwords.read_blocklist()?);
        let url = embedded.map(|postgres| postgres.url().into()).or_else(|| settings.database.url.clone());
        let url = url.context("database.url is not set")?;
        let configured = Duration::from_millis(settings.database.timeout_ms.into());
        let timeout = match purpose {
            Purpose::Serving => configured,
            Purpose::Command => configured.max(Duration::from_secs(600)),
        };
        let database = Database::new(&url, &settings.database, timeout, clock.clone())?;
        database.prepare(Duration::from_secs(settings.database.wait_seconds.into())).await?;
        sandbox::check_database(&database, &settings, &clock).await?;

        let metrics = Arc::new(Metrics::new());
        let passwords = &settings.passwords;
        let hasher = Hasher::start(
            &passwords.argon2()?,
            passwords.hashing_threads.get(),
            passwords.hashing_queue,
            metrics.clone(),
        );
        Ok(Arc::new(Self {
            hasher: hasher.context("cannot start the hashing threads")?,
            throttle: Throttle::new(settings.logins.failures_per_minute),
            blocklist,
            resets_seen: AtomicI64::new(0),
            roles: Arc::new(settings.system_roles()?),
            catalog: settings.catalog(),
            keyring: Keyring::default(),
            own_url: OnceLock::new(),
            mail_queued: Notify::new(),
            settings,
            clock,
            metrics,
            database,
        }))
    }
}
