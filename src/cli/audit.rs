use std::{
    fs,
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result};
use clap::Subcommand;
use tokio::signal::unix::{SignalKind, signal};

use crate::{
    api::audit::AuditEvent,
    model::{audit::feed::Cursor, error::Code},
    service::{Caller, Iam},
};

const PAGE: u32 = 1000;
const POLL_INTERVAL: Duration = Duration::from_millis(500);

#[derive(Subcommand)]
pub enum Command {
    /// Print an account's events as JSON lines, oldest first
    Tail {
        /// The account; it can be left out while there is only one
        #[arg(long, value_name = "NAME")]
        account: Option<String>,
        /// Go on printing new events until interrupted
        #[arg(long, short)]
        follow: bool,
        /// Start after the events that an earlier run with this file printed
        #[arg(long, value_name = "FILE")]
        cursor_file: Option<PathBuf>,
    },
}

pub async fn run(iam: &Iam, Command::Tail { account, follow, cursor_file }: Command) -> Result<()> {
    let operator = iam.operator(account.as_deref()).await?;
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    // Ended between two pages, so that the cursor is saved and the embedded database is stopped.
    tokio::select! {
        outcome = tail(iam, &operator, follow, cursor_file.as_deref()) => outcome,
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
    }
}

async fn tail(iam: &Iam, operator: &Caller, follow: bool, cursor_file: Option<&Path>) -> Result<()> {
    let unusable = |path: &Path| format!("cannot use {} (--cursor-file)", path.display());
    let mut cursor = cursor_file.map_or(Ok(None), |path| read_cursor(path).with_context(|| unusable(path)))?;
    loop {
        let events = match iam.audit_feed(operator, cursor.clone(), PAGE).await {
            Err(error) if follow && error.code == Code::Unavailable => {
                tracing::warn!(%error, "cannot read the audit feed; trying again");
                Vec::new()
            }
            page => {
                let (events, next) = page?;
                cursor = Some(next);
                events
            }
        };
        if events.is_empty() {
            if !follow {
                return Ok(());
            }
            tokio::time::sleep(POLL_INTERVAL).await;
            continue;
        }
        let mut lines = String::new();
        for event in events {
            lines += &(serde_json::to_string(&AuditEvent::new(event))? + "\n");
        }
        io::stdout().write_all(lines.as_bytes())?;
        if let Some((path, cursor)) = cursor_file.zip(cursor.as_ref()) {
            write_cursor(path, cursor).with_context(|| unusable(path))?;
        }
    }
}

fn read_cursor(path: &Path) -> Result<Option<Cursor>> {
    match fs::read_to_string(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        text => Ok(Some(text?.trim().parse()?)),
    }
}

/// Renamed into place, so that a crash leaves the old cursor or the new one.
fn write_cursor(path: &Path, cursor: &Cursor) -> io::Result<()> {
    let draft = path.with_added_extension("new");
    let mut file = fs::File::create(&draft)?;
    writeln!(file, "{cursor}")?;
    file.sync_all()?;
    fs::rename(draft, path)
}
