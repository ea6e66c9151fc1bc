//! Telling which processes belong to a cluster. Without `/proc`, only the pid file is known.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::Result;
use rustix::process::{Pid, Signal, kill_process};

pub const PID_FILE: &str = "postmaster.pid";

/// What the pid file says, which may be long out of date.
pub struct Postmaster {
    pub pid: Pid,
    pub is_ready: bool,
}

impl Postmaster {
    pub fn of(cluster: &Path) -> Option<Self> {
        let text = fs::read_to_string(cluster.join(PID_FILE)).ok()?;
        let status = text.lines().nth(7).map(str::trim);
        Some(Self { pid: parse_pid(text.lines().next()?)?, is_ready: status == Some("ready") })
    }

    /// Whether the pid still belongs to a PostgreSQL that works in `cluster`.
    pub fn works_in(&self, cluster: &Path) -> bool {
        let link = |name: &str| fs::read_link(format!("/proc/{}/{name}", self.pid.as_raw_pid()));
        link("cwd").is_ok_and(|directory| directory == cluster)
            && link("exe").is_ok_and(|program| program.ends_with("postgres"))
    }
}

/// The name in the title of the cluster's processes. A path would not do: containers share paths.
pub fn cluster_name(cluster: &Path) -> Result<String> {
    let directory = cluster.metadata()?;
    Ok(format!("iamd-{}-{}", directory.dev(), directory.ino()))
}

/// Ends what is left of a server that no longer listens: busy backends, which notice the death of
/// their postmaster only when their query is done, or a postmaster whose socket was deleted.
pub fn end_strays(cluster: &Path) -> Result<()> {
    let name = cluster_name(cluster)?;
    let backend_title = format!("postgres: {name}: ");
    let postmaster_option = format!("\0--cluster_name={name}\0");
    for process in fs::read_dir("/proc").into_iter().flatten().flatten() {
        let Some(pid) = process.file_name().to_str().and_then(parse_pid) else {
            continue;
        };
        // Either step fails if the process has ended by itself meanwhile.
        let command = fs::read(process.path().join("cmdline")).unwrap_or_default();
        let command = String::from_utf8_lossy(&command);
        if command.starts_with(&backend_title) {
            kill_process(pid, Signal::KILL).ok();
        } else if command.contains(&postmaster_option) {
            kill_process(pid, Signal::QUIT).ok();
        }
    }
    Ok(())
}

fn parse_pid(text: &str) -> Option<Pid> {
    Pid::from_raw(text.parse().ok().filter(|&pid: &i32| pid > 1)?)
}
