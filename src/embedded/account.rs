//! The user that PostgreSQL runs as: iamd's own, unless that is root, which PostgreSQL refuses.

use std::fs;
use std::io;
use std::os::unix::fs::{MetadataExt, lchown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use rustix::process::geteuid;

use super::folder::Folder;

/// A user and group id that neither Debian nor systemd hands out, yet within the 16 bits that a
/// container maps. No account has it, so no other program can reach the data or the processes.
const UNLISTED_ID: u32 = 65_521;
const NOBODY: u32 = 65_534;

#[derive(Clone, Copy, Debug)]
pub enum Account {
    Own,
    Other { uid: u32, gid: u32 },
}

impl Account {
    pub fn for_folder(folder: &Folder) -> Result<Self> {
        if !geteuid().is_root() {
            return Ok(Self::Own);
        }
        ensure!(
            cfg!(target_os = "linux"),
            "PostgreSQL does not run as root: run iamd as another user, or set IAMD_DATABASE__URL"
        );
        let owner = fs::metadata(folder.path()).with_context(|| format!("cannot read {folder}"))?;
        // Root in another user's folder acts for that user, who can then carry on without root.
        let or_unlisted = |id: u32| if id == 0 { UNLISTED_ID } else { id };
        let uid = or_unlisted(owner.uid());
        let gid = or_unlisted(if owner.uid() == 0 { 0 } else { owner.gid() });
        Ok(Self::Other { uid, gid })
    }

    /// initdb insists on a user with a name, so it borrows `nobody`. The unlisted group keeps that
    /// user's other processes out: Linux lets one process into another only if both ids match.
    pub fn for_initdb(self) -> Self {
        match self {
            Self::Own => Self::Own,
            Self::Other { .. } => Self::Other { uid: NOBODY, gid: UNLISTED_ID },
        }
    }

    /// A command that runs as this user and sees none of iamd's secrets or `PG*` variables.
    pub fn command(self, program: &Path) -> Command {
        let kept = |name: &str| matches!(name, "PATH" | "LD_LIBRARY_PATH");
        let mut command = Command::new(program);
        command
            .env_clear()
            .envs(std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(kept)))
            .env("LC_ALL", "C")
            .current_dir("/");
        if let Self::Other { uid, gid } = self {
            command.uid(uid).gid(gid);
        }
        command
    }

    /// Gives `tree` to this user, unless it is theirs already.
    pub fn take_over(self, tree: &Path) -> Result<()> {
        match self {
            Self::Other { uid, gid } if fs::metadata(tree)?.uid() != uid => {
                chown_tree(tree, uid, gid).with_context(|| format!("cannot give {} to user {uid}", tree.display()))
            }
            _ => Ok(()),
        }
    }
}

/// The top changes last, so an interrupted run is repeated.
fn chown_tree(path: &Path, uid: u32, gid: u32) -> io::Result<()> {
    if path.symlink_metadata()?.is_dir() {
        for entry in fs::read_dir(path)? {
            chown_tree(&entry?.path(), uid, gid)?;
        }
    }
    lchown(path, Some(uid), Some(gid))
}
