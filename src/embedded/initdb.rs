//! Creating the cluster. It takes its place only when complete, so an interruption does no harm.

use std::fs::{self, DirBuilder, File};
use std::io::Write;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use super::{
    NAME,
    account::Account,
    binaries::Binaries,
    folder::Folder,
    launch::{IdleCluster, wait_for},
    log::Run,
};

/// Goes into `postgresql.conf`, where an operator can change it.
const TUNING: &str = "
# Chosen by iamd.
max_connections = 200
shared_buffers = 256MB
random_page_cost = 1.1
jit = off
timezone = 'UTC'
log_timezone = 'UTC'
log_checkpoints = off
log_error_verbosity = terse  # the details of an error quote rows, password hashes included
";

pub fn create_cluster(folder: &Folder, binaries: &Binaries, account: Account) -> Result<()> {
    // The outer folder stays ours and closed, whoever owns the inner one.
    let staging = folder.staging();
    let draft = staging.join("cluster");
    if draft.exists() {
        wait_for("an earlier initdb to end", || IdleCluster::claim(&draft))?;
    }
    if staging.exists() {
        fs::remove_dir_all(&staging)?;
    }
    let mut private = DirBuilder::new();
    private.recursive(true).mode(0o700).create(&draft)?;

    fill(&draft, folder, binaries, account.for_initdb())?;
    account.take_over(&draft)?;

    fs::rename(&draft, folder.cluster())?;
    fs::remove_dir(&staging)?;
    Ok(File::open(folder.path())?.sync_all()?)
}

fn fill(draft: &Path, folder: &Folder, binaries: &Binaries, account: Account) -> Result<()> {
    account.take_over(draft)?;
    let cluster = IdleCluster::claim(draft)?.context("another initdb is at work")?;
    let run = Run::begin(folder)?;
    let command = |name: &str| cluster.command(&binaries.dir.join(name), account, run.output()?);
    let finish = |command: &mut Command| -> Result<()> {
        let status = command.status().context("cannot start PostgreSQL")?;
        if status.success() { Ok(()) } else { Err(run.failure(status)) }
    };

    // Trust is safe here: the only way in is a socket inside the cluster's private directory.
    finish(command("initdb")?.args(["--username", NAME]).args([
        "--auth-local=trust",
        "--auth-host=reject",
        "--encoding=UTF8",
        "--locale=C",
        "--data-checksums",
        "--no-instructions",
    ]))?;

    let (statement, mut writer) = std::io::pipe()?;
    writeln!(writer, "CREATE DATABASE {NAME}")?;
    drop(writer);
    let single_user = ["--single", "-c", "exit_on_error=on", "postgres"];
    finish(command("postgres")?.args(single_user).stdin(statement))?;

    let mut settings = (File::options().append(true)).open(draft.join("postgresql.conf"))?;
    settings.write_all(TUNING.as_bytes())?;
    Ok(settings.sync_all()?)
}
