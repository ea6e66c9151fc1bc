//! Running a PostgreSQL program on a cluster.
//!
//! The program gets the cluster's directory, open and locked, as descriptor 3, and passes it to
//! every process that it forks. So the lock is free exactly when the last of them has ended,
//! whatever the pid file says and whether or not zombies remain.

use std::fs::{File, TryLockError};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::account::Account;

/// Long enough for crash recovery or a last checkpoint on a slow disk.
const PATIENCE: Duration = Duration::from_secs(300);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// A cluster's directory in which no process of ours is at work.
pub struct IdleCluster {
    path: PathBuf,
    directory: File,
}

impl IdleCluster {
    /// Returns `None` while the cluster is in use.
    pub fn claim(path: &Path) -> Result<Option<Self>> {
        let directory = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
        match directory.try_lock() {
            Ok(()) => Ok(Some(Self { path: path.to_owned(), directory })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error).with_context(|| format!("cannot lock {}", path.display())),
        }
    }

    /// A command for `program` that writes to `log` and is out of reach of the terminal's Ctrl-C.
    pub fn command(&self, program: &Path, account: Account, log: File) -> Result<Command> {
        let data_directory = match account {
            Account::Own => &self.path,
            // This path needs no right to enter the folders above the cluster, such as /root.
            Account::Other { .. } => Path::new("/proc/self/fd/3"),
        };
        // Safe Rust passes on only the standard streams, so a shell moves the descriptor.
        let mut command = account.command(Path::new("/bin/sh"));
        command
            .args(["-c", r#"exec "$0" "$@" 3<&1 1>&2"#])
            .arg(program)
            .env("PGDATA", data_directory)
            .stdin(Stdio::null())
            .stdout(self.directory.try_clone()?)
            .stderr(log)
            .process_group(0);
        Ok(command)
    }
}

/// Repeats `attempt` until it yields a value.
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    let started = Instant::now();
    loop {
        if let Some(value) = attempt()? {
            return Ok(value);
        }
        ensure!(started.elapsed() < PATIENCE, "waited {} s for {what}", PATIENCE.as_secs());
        sleep(POLL_INTERVAL);
    }
}
