//! Bringing the schema up to date while other nodes serve.

use std::{ops::RangeBounds, pin::pin, time::Duration};

use anyhow::{Result, anyhow, bail, ensure};
use sqlx::{
    AssertSqlSafe, PgConnection,
    migrate::{Migrate, MigrateError, Migration, Migrator},
};
use tokio::time::timeout;

use super::error;

static MIGRATOR: Migrator = sqlx::migrate!();

/// Where the migrator notes what it has applied.
pub const TABLE: &str = "_sqlx_migrations";
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(250);
const SILENT_BUILD: Duration = Duration::from_secs(5);

/// The number of the last migration that this iamd knows.
pub fn schema_version() -> i64 {
    MIGRATOR.iter().map(|migration| migration.version).max().unwrap_or_default()
}

/// Requests queue behind a migration that waits for a table, so it gives way at once and tries again. The migrator
/// holds an advisory lock, so nodes that start together take turns.
pub async fn run(connection: &mut PgConnection) -> Result<()> {
    for tries in 1_u64.. {
        match try_to_run(connection).await {
            Ok(()) => break,
            Err(MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _)) if error::gave_way(&cause) => {
                if tries % 30 == 10 {
                    tracing::warn!("waiting to migrate the database: a long transaction is in the way");
                }
                // A build of an index waits for whoever waits for the migrator's lock, so they must get it.
                sqlx::raw_sql("SELECT pg_advisory_unlock_all()").execute(&mut *connection).await?;
                tokio::time::sleep(PAUSE_BETWEEN_TRIES).await;
            }
            Err(MigrateError::VersionMissing(version)) => return Err(too_new(version)),
            Err(error) => bail!("cannot migrate the database: {error}"),
        }
    }
    Ok(())
}

async fn try_to_run(connection: &mut PgConnection) -> Result<(), MigrateError> {
    const GIVE_WAY: &str = "SET lock_timeout = '100ms'";
    sqlx::raw_sql(GIVE_WAY).execute(&mut *connection).await?;
    connection.lock().await?;
    for migration in MIGRATOR.iter().filter(|migration| migration.no_tx) {
        MIGRATOR.run_to(migration.version - 1, &mut *connection).await?;
        let applied = connection.list_applied_migrations(TABLE).await?;
        if applied.iter().all(|applied| applied.version != migration.version) {
            // A concurrent build waits for every older transaction, and nothing queues behind it.
            sqlx::raw_sql("SET lock_timeout = 0").execute(&mut *connection).await?;
            build_indexes(connection, migration).await?;
            sqlx::raw_sql(GIVE_WAY).execute(&mut *connection).await?;
        }
    }
    MIGRATOR.run(&mut *connection).await?;
    connection.unlock().await
}

/// Runs a migration that starts with `-- no-transaction`. Statements that are sent together would be one transaction,
/// so they go one by one, and each must bear being run again.
async fn build_indexes(connection: &mut PgConnection, migration: &Migration) -> Result<(), MigrateError> {
    for statement in migration.sql.as_str().split_terminator(";\n") {
        let mut build = pin!(sqlx::raw_sql(AssertSqlSafe(statement)).execute(&mut *connection));
        let Ok(outcome) = timeout(SILENT_BUILD, &mut build).await else {
            tracing::warn!("migrating the database: an index is being built, after any long transaction has ended");
            build.await?;
            continue;
        };
        outcome?;
    }
    connection.skip(TABLE, migration).await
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
