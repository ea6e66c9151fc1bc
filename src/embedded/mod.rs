//! The PostgreSQL that iamd runs when it is given none.
//!
//! Any number of iamd processes share one server: the first in starts it and the last out stops
//! it. They agree through file locks, which the kernel releases however a process ends.

mod account;
mod binaries;
mod download;
mod folder;
mod initdb;
mod launch;
mod log;
mod processes;
mod socket;
mod supervisor;

use std::fs::{File, TryLockError};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};

use self::account::Account;
use self::folder::Folder;
use self::supervisor::Supervisor;
use crate::settings::Settings;

/// The name of both the database and the role that owns it.
const NAME: &str = "iamd";

/// A share in the PostgreSQL server of a data folder. Dropping the last share stops the server.
#[derive(Debug)]
pub struct Postgres {
    folder: Folder,
    binaries: binaries::Binaries,
    url: String,
    share: File,
    server: Mutex<Supervisor>,
}

impl Postgres {
    /// `None` if the settings name a database of the operator's.
    pub fn start_if_needed(settings: &Settings) -> Result<Option<Self>> {
        settings.database.url.is_none().then(|| Self::start(&settings.data_dir()?)).transpose()
    }

    /// Whether a database has been created in `data_dir`.
    pub fn exists(data_dir: &Path) -> Result<bool> {
        Ok(data_dir.try_exists()? && Folder::create(data_dir)?.cluster_version()?.is_some())
    }

    /// Starts the server of `data_dir` or joins the running one, creating whatever is missing.
    pub fn start(data_dir: &Path) -> Result<Self> {
        let folder = Folder::create(data_dir)?;
        let account = Account::for_folder(&folder)?;
        let _turn = folder.take_turn()?;

        let version = folder.cluster_version()?;
        let binaries = binaries::obtain(&folder, version, account)?;
        if version.is_none() {
            initdb::create_cluster(&folder, &binaries, account)
                .with_context(|| format!("cannot create a database in {folder}"))?;
        }

        let share = folder.open_shares()?;
        share.lock_shared().with_context(|| format!("cannot lock {folder}"))?;
        let mut server = Supervisor::new(folder.clone(), binaries.clone(), account);
        if let Err(error) = server.ensure_running() {
            server.release_socket();
            return Err(error);
        }
        Ok(Self { url: server.url(), server: Mutex::new(server), folder, binaries, share })
    }

    /// The URL of the database, for sqlx and libpq alike. It is the same at every start.
    pub fn url(&self) -> String {
        self.url.clone()
    }

    /// The folder of the PostgreSQL programs in use.
    pub fn bin_dir(&self) -> &Path {
        &self.binaries.dir
    }

    /// Restarts the server if it has died, and tells whether it did. Meant to be called often:
    /// it also keeps the log within its size. A restart blocks until recovery is over.
    pub fn revive(&self) -> Result<bool> {
        let mut server = self.server.lock().unwrap_or_else(PoisonError::into_inner);
        if let Err(error) = log::trim(&self.folder) {
            tracing::warn!("cannot trim the log of PostgreSQL: {error:#}");
        }
        if server.is_alive()? {
            return Ok(false);
        }
        let _turn = self.folder.take_turn()?;
        server.ensure_running()
    }

    fn leave(&mut self) -> Result<()> {
        let _turn = self.folder.take_turn()?;
        self.share.unlock()?;
        match self.share.try_lock() {
            Ok(()) => self.share.unlock()?,
            Err(TryLockError::WouldBlock) => return Ok(()),
            Err(TryLockError::Error(error)) => return Err(error.into()),
        }
        let server = self.server.get_mut();
        server.unwrap_or_else(PoisonError::into_inner).stop()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        if let Err(error) = self.leave() {
            tracing::error!("cannot stop PostgreSQL: {error:#}");
        }
    }
}
