//! Bringing the schema up to date while other nodes serve.

use std::{ops::RangeBounds, time::Duration};

use anyhow::{Result, anyhow, bail, ensure};
use sqlx::{
    AssertSqlSafe, PgConnection,
    migrate::{Migrate, MigrateError, Migrator},
};

use super::error;

static MIGRATOR: Migrator = sqlx::migrate!();

/// Where the migrator notes what it has applied.
pub const TABLE: &str = "_sqlx_migrations";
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
            Err(MigrateError::VersionMissing(version)) => return Err(too_new(version)),
            Err(error) => bail!("cannot migrate the database: {error}"),
        }
    }
    Ok(())
}

/// The last migration that the database has had, or 0. [`TABLE`] must exist.
pub async fn applied_version(connection: &mut PgConnection) -> Result<i64> {
    let mut version = 0;
    for applied in connection.list_applied_migrations(TABLE).await? {
        version = applied.version;
        let known = MIGRATOR.iter().find(|known| known.version == version).ok_or_else(|| too_new(version))?;
        ensure!(known.checksum == applied.checksum, "the database's migration {version} is not that of iamd");
    }
    Ok(version)
}

/// The text of the migrations up to `version`.
pub fn scripts(version: i64) -> impl Iterator<Item = &'static str> {
    MIGRATOR.iter().filter(move |migration| migration.version <= version).map(|migration| migration.sql.as_str())
}

/// Applies migrations inside the caller's transaction, to tables that nobody else can see yet.
pub async fn apply_in_transaction(connection: &mut PgConnection, versions: impl RangeBounds<i64>) -> Result<()> {
    connection.ensure_migrations_table(TABLE).await?;
    for migration in MIGRATOR.iter().filter(|migration| versions.contains(&migration.version)) {
        // A transaction allows no concurrent build of an index, and there is no writer for it to spare.
        let script = migration.sql.as_str().replace("INDEX CONCURRENTLY", "INDEX");
        sqlx::raw_sql(AssertSqlSafe(script)).execute(&mut *connection).await?;
        connection.skip(TABLE, migration).await?;
    }
    Ok(())
}

fn too_new(version: i64) -> anyhow::Error {
    anyhow!("the database's schema (migration {version}) is newer than this iamd; upgrade iamd")
}
