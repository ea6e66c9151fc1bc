//! Starting and stopping the server. Callers hold the folder's turn while they do either.

use std::fs::{self, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Child, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rustix::process::{Signal, kill_process};

use super::account::Account;
use super::binaries::Binaries;
use super::folder::Folder;
use super::launch::{IdleCluster, wait_for};
use super::log::Run;
use super::processes::{self, PID_FILE, Postmaster};
use super::socket::{self, Socket};

/// Given on the command line, so that no configuration file overrides them.
const FIXED_SETTINGS: [&str; 6] = [
    "--listen_addresses=",
    // Relative to the cluster, so that the length of its path does not matter.
    "--unix_socket_directories=.",
    "--unix_socket_permissions=0700",
    "--fsync=on",
    "--full_page_writes=on",
    "--synchronous_commit=on",
];

/// How long processes may stay without a listening socket before they are ended.
const GRACE: Duration = Duration::from_secs(1);

enum State {
    Idle(IdleCluster),
    Ready(Postmaster),
}

#[derive(Debug)]
pub struct Supervisor {
    folder: Folder,
    cluster: PathBuf,
    binaries: Binaries,
    account: Account,
    socket: Socket,
    /// The postmaster, if this process started it.
    child: Option<Child>,
}

impl Supervisor {
    pub fn new(folder: Folder, binaries: Binaries, account: Account) -> Self {
        Self { cluster: folder.cluster(), socket: Socket::of(folder.cluster()), folder, binaries, account, child: None }
    }

    pub fn url(&self) -> String {
        self.socket.url()
    }

    pub fn is_alive(&mut self) -> Result<bool> {
        self.reap()?;
        if self.child.is_some() && self.cluster.join(socket::file_name()).exists() {
            // Connecting would make the server fork.
            return self.socket.link().map(|()| true);
        }
        self.socket.is_listening()
    }

    /// Returns once the server takes queries, and tells whether it had to be started.
    pub fn ensure_running(&mut self) -> Result<bool> {
        let started = self.settle().and_then(|state| match state {
            State::Ready(_) => Ok(false),
            State::Idle(cluster) => self.start(cluster).map(|()| true),
        });
        started.with_context(|| format!("cannot start PostgreSQL in {}", self.folder))
    }

    pub fn stop(&mut self) -> Result<()> {
        if let State::Ready(postmaster) = self.settle()? {
            // A fast shutdown: it ends open sessions and writes a checkpoint.
            kill_process(postmaster.pid, Signal::INT)?;
            wait_for("PostgreSQL to stop", || IdleCluster::claim(&self.cluster))?;
        }
        if let Some(mut child) = self.child.take() {
            child.wait()?;
        }
        self.release_socket();
        Ok(())
    }

    pub fn release_socket(&self) {
        self.socket.unlink();
    }

    /// Waits out whatever a killed process left under way: a start, a shutdown or a crash.
    fn settle(&mut self) -> Result<State> {
        let mut last_heard = Instant::now();
        wait_for("PostgreSQL to get ready or end", || {
            self.reap()?;
            if let Some(cluster) = IdleCluster::claim(&self.cluster)? {
                return Ok(Some(State::Idle(cluster)));
            }
            if self.socket.is_listening()? {
                last_heard = Instant::now();
                return Ok(self.ready_postmaster().map(State::Ready));
            }
            if last_heard.elapsed() > GRACE {
                processes::end_strays(&self.cluster)?;
            }
            Ok(None)
        })
    }

    fn start(&mut self, cluster: IdleCluster) -> Result<()> {
        if let Some(mut dying) = self.child.take() {
            dying.wait()?;
        }
        self.remove_stale_locks()?;
        // A restored copy may have come with another owner or mode.
        self.account.take_over(&self.cluster)?;
        fs::set_permissions(&self.cluster, Permissions::from_mode(0o700))?;
        self.socket.link()?;

        let run = Run::begin(&self.folder)?;
        let program = self.binaries.dir.join("postgres");
        let name = processes::cluster_name(&self.cluster)?;
        let child = cluster
            .command(&program, self.account, run.output()?)?
            .args(FIXED_SETTINGS)
            .arg(format!("--port={}", socket::PORT))
            .arg(format!("--cluster_name={name}"))
            .spawn()?;
        self.child = Some(child);
        drop(cluster);

        wait_for("PostgreSQL to get ready", || match self.reap()? {
            Some(status) => Err(run.failure(status)),
            None => Ok(self.ready_postmaster().map(drop)),
        })
    }

    /// PostgreSQL refuses to start if the pid in these files is now a zombie or another program.
    fn remove_stale_locks(&self) -> Result<()> {
        if let Some(postmaster) = Postmaster::of(&self.cluster)
            && postmaster.works_in(&self.cluster)
        {
            bail!("a server that iamd did not start is using the data: stop process {}", postmaster.pid.as_raw_pid());
        }
        for name in [PID_FILE, &format!("{}.lock", socket::file_name())] {
            if let Err(error) = fs::remove_file(self.cluster.join(name))
                && error.kind() != ErrorKind::NotFound
            {
                return Err(error).with_context(|| format!("cannot remove {name}"));
            }
        }
        Ok(())
    }

    fn ready_postmaster(&self) -> Option<Postmaster> {
        Postmaster::of(&self.cluster).filter(|postmaster| postmaster.is_ready)
    }

    /// Collects the child if it has ended.
    fn reap(&mut self) -> Result<Option<ExitStatus>> {
        let status = self.child.as_mut().map(Child::try_wait).transpose()?;
        if let Some(Some(_)) = status {
            self.child = None;
        }
        Ok(status.flatten())
    }
}
