//! All of an installation's data in one file, and back.

mod create;
mod draft;
mod format;
mod restore;

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use self::format::Manifest;
pub use self::{
    create::{Created, create},
    restore::{Restored, Trust, restore},
};
use crate::{
    crypto::sealing::SealingKey,
    embedded::Postgres,
    model::{
        audit::{Event, Target},
        clock::Clock,
    },
    settings::Settings,
    store::{Database, backup::Session},
};

/// Statements have no limit. The server ends a transaction that is idle for twice this long, to free its locks.
const TIMEOUT: Duration = Duration::from_secs(600);

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    Copying,
    Checking,
    Locking,
    Loading,
    Indexing,
}

/// Whoever runs the command.
pub trait Operator {
    /// Fails unless they agree to `consequence`, which reads after "This".
    fn confirm(&self, consequence: &str) -> Result<()>;

    fn show_progress(&self, stage: Stage, done: u64, total: u64);
}

/// Whoever has the setting takes the database for a sandbox, whatever it is.
fn refuse_sandbox_setting(settings: &Settings) -> Result<()> {
    ensure!(!settings.sandbox, "sandbox is set, and a sandbox is neither backed up nor restored: its seed makes it");
    Ok(())
}

/// Unlike a node, this does not migrate the database.
async fn connect(settings: &Settings, clock: &Clock, embedded: Option<&Postgres>) -> Result<Session> {
    let url = embedded.map(|postgres| postgres.url().into()).or_else(|| settings.database.url.clone());
    let database = Database::new(&url.context("database.url is not set")?, &settings.database, TIMEOUT, clock.clone())?;
    Session::open(&database, Duration::from_secs(settings.database.wait_seconds.into())).await
}

fn find_key<'a>(keys: &'a [SealingKey], id: &str) -> Option<&'a SealingKey> {
    keys.iter().find(|key| hex::encode(key.id()) == id)
}

/// Every account reads it, so it does not say where the file is.
fn event(verb: &str, manifest: &Manifest) -> Event {
    let target = Target { kind: "backup".to_owned(), id: Some(manifest.id.clone()), name: None };
    Event::new(verb, target).with_changes(&Value::Null, &json!({"created_at": manifest.created_at}))
}
