//! Bringing the schema up to date while other nodes serve.

use std::time::Duration;

use anyhow::{Result, bail};
use sqlx::{
    PgConnection,
    migrate::{MigrateError, Migrator},
};

use super::error;

static MIGRATOR: Migrator = sqlx::migrate!();

const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(250);

/// The number of the last migration that this iamd knows.
pub fn schema_version() -> i64 {
    MIGRATOR.iter().map(|migration| migration.version).max().unwrap_or_default()
}

/// Requests queue behind a migration that waits for a table, so it gives way at once and tries again. The migrator
/// holds an advisory lock, so nodes that start together take turns.
pub async fn run(connection: &mut PgConnection) -> Result<()> {
    sqlx::raw_sql("SET lock_timeout = '100ms'").execute(&mut *connection).await?;
    for tries in 1_u64.. {
        match MIGRATOR.run(&mut *connection).await {
            Ok(()) => break,
            Err(MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _)) if error::gave_way(&cause) => {
                if tries % 30 == 10 {
                    tracing::warn!("waiting to migrate the database: a long transaction is in the way");
                }
                tokio::time::sleep(PAUSE_BETWEEN_TRIES).await;
            }
            Err(MigrateError::VersionMissing(version)) => {
                bail!("the database's schema (migration {version}) is newer than this iamd; upgrade iamd")
            }
            Err(error) => bail!("cannot migrate the database: {error}"),
        }
    }
    Ok(())
}
