//! What the embedded PostgreSQL keeps in the data folder.

use std::fmt;
use std::fs::{self, DirBuilder, File};
use std::io::ErrorKind;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, fchown};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use rustix::fs::{Mode, OFlags};
use rustix::process::geteuid;

/// The data folder, by its canonical path.
#[derive(Clone, Debug)]
pub struct Folder(PathBuf);

impl Folder {
    /// Creates the folder if it is missing. One that exists keeps its permissions.
    pub fn create(path: &Path) -> Result<Self> {
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(path)
            .and_then(|()| path.canonicalize())
            .map(Self)
            .with_context(|| format!("cannot create the data folder {}", path.display()))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// PostgreSQL's data directory, which also holds its socket.
    pub fn cluster(&self) -> PathBuf {
        self.0.join("postgres")
    }

    /// Where a new cluster stays until it is complete.
    pub fn staging(&self) -> PathBuf {
        self.0.join("postgres.new")
    }

    pub fn log(&self) -> PathBuf {
        self.0.join("postgres.log")
    }

    /// Waits for the sole right to start or stop the server, which lasts until the file is closed.
    pub fn take_turn(&self) -> Result<File> {
        let file = self.open(&self.0.join("postgres.lock"))?;
        file.lock().with_context(|| format!("cannot lock {self}"))?;
        Ok(file)
    }

    /// The file on which every process that uses the server holds a shared lock.
    pub fn open_shares(&self) -> Result<File> {
        self.open(&self.0.join("postgres.shares"))
    }

    /// Opens or creates a private file of this folder, to read and to append.
    pub fn open(&self, path: &Path) -> Result<File> {
        let open = || -> std::io::Result<File> {
            let flags = OFlags::RDWR | OFlags::APPEND | OFlags::CREATE | OFlags::NOFOLLOW | OFlags::CLOEXEC;
            let file = File::from(rustix::fs::open(path, flags, Mode::RUSR | Mode::WUSR)?);
            // A command run with sudo must not lock the folder's owner out.
            if geteuid().is_root() {
                fchown(&file, Some(self.0.metadata()?.uid()), None)?;
            }
            Ok(file)
        };
        open().with_context(|| format!("cannot open {}", path.display()))
    }

    /// The major version of PostgreSQL that wrote the cluster, if there is one.
    pub fn cluster_version(&self) -> Result<Option<u32>> {
        let cluster = self.cluster();
        let path = cluster.join("PG_VERSION");
        match fs::read_to_string(&path) {
            Ok(text) => {
                (text.trim().parse().map(Some)).with_context(|| format!("{} holds no major version", path.display()))
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {
                if fs::read_dir(&cluster).is_ok_and(|mut entries| entries.next().is_some()) {
                    bail!(
                        "{} is not empty and holds no PostgreSQL database: restore it or move it away",
                        cluster.display()
                    );
                }
                Ok(None)
            }
            Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
        }
    }
}

impl fmt::Display for Folder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.display().fmt(formatter)
    }
}
