//! Reaching the server, checking that it suits, and migrating its schema.

use std::time::{Duration, Instant};

use anyhow::{anyhow, ensure};
use secrecy::SecretString;
use sqlx::{Connection, PgConnection, Row};

use super::{connection::ConnectOptions, migration};
use crate::{model::clock::Clock, settings};

const OLDEST_VERSION: u32 = 15;
const PATIENCE_PER_ATTEMPT: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub struct Database {
    options: ConnectOptions,
    /// The longest wait for a connection or a statement.
    pub timeout: Duration,
    /// Dates audit events.
    pub(in crate::store) clock: Clock,
}

impl Database {
    pub fn new(
        url: &SecretString,
        settings: &settings::Database,
        timeout: Duration,
        clock: Clock,
    ) -> anyhow::Result<Self> {
        Ok(Self { options: ConnectOptions::new(url, settings)?, timeout, clock })
    }

    /// Waits up to `patience` for the server, and brings its schema up to date.
    pub async fn prepare(&self, patience: Duration) -> anyhow::Result<()> {
        let mut connection = self.reach(patience).await?;
        migration::run(&mut connection).await?;
        Ok(connection.close().await?)
    }

    /// Waits up to `patience` for the server, and checks that it suits.
    pub(in crate::store) async fn reach(&self, patience: Duration) -> anyhow::Result<PgConnection> {
        let mut connection = self.wait_for_server(patience).await?;
        let version = connection.server_version_num().map_or(OLDEST_VERSION, |number| number / 10_000);
        ensure!(
            version >= OLDEST_VERSION,
            "the database runs PostgreSQL {version}; iamd needs {OLDEST_VERSION} or later"
        );
        self.check_session_is_kept(&mut connection).await?;
        let encoding: String = sqlx::raw_sql("SHOW server_encoding").fetch_one(&mut connection).await?.try_get(0)?;
        ensure!(encoding == "UTF8", "the database's encoding is {encoding}; create it with ENCODING 'UTF8'");
        Ok(connection)
    }

    async fn wait_for_server(&self, patience: Duration) -> anyhow::Result<PgConnection> {
        let place = &self.options;
        let started = Instant::now();
        let mut said_so = false;
        loop {
            let attempt = tokio::time::timeout(PATIENCE_PER_ATTEMPT, self.options.connect()).await;
            let error = match attempt.unwrap_or(Err(std::io::Error::from(std::io::ErrorKind::TimedOut).into())) {
                Ok(connection) => return Ok(connection),
                Err(error) => error,
            };
            if !may_be_starting(&error) || started.elapsed() >= patience {
                return Err(anyhow!("cannot connect to the database at {place} (database.url): {error}"));
            }
            if !std::mem::replace(&mut said_so, true) {
                tracing::warn!(%error, "waiting for the database at {place}");
            }
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    }

    /// Prepared statements, settings and the migration lock all belong to a session. A pooler that lends
    /// sessions out by the transaction shows itself by handing one to a second client.
    async fn check_session_is_kept(&self, first: &mut PgConnection) -> anyhow::Result<()> {
        async fn backend(connection: &mut PgConnection) -> sqlx::Result<i32> {
            sqlx::raw_sql("SELECT pg_backend_pid()").fetch_one(connection).await?.try_get(0)
        }
        const ADVICE: &str =
            "the database URL leads to a pooler that shares sessions; in PgBouncer, set pool_mode = session";

        let before = backend(first).await?;
        let mut second = self.options.connect().await?;
        sqlx::raw_sql("BEGIN").execute(&mut second).await.map_err(|error| anyhow!("{ADVICE} ({error})"))?;
        ensure!(backend(&mut second).await? != before && backend(first).await? == before, ADVICE);
        sqlx::raw_sql("ROLLBACK").execute(&mut second).await?;
        Ok(second.close().await?)
    }

    /// A connection to a writable server, set up for iamd's statements.
    pub(in crate::store) async fn connect(&self) -> sqlx::Result<PgConnection> {
        let mut connection = self.options.connect().await?;
        // A little under the client's limit, so that a slow statement costs no connection.
        let statement_ms = (self.timeout * 9 / 10).as_millis();
        // Frees the locks of a node that was cut off in the middle of a transaction.
        let idle_ms = (self.timeout * 2).as_millis();
        // Triggers make up for what an older node does not know.
        let schema = migration::schema_version();
        // Every statement goes by keys. Planning each once, for nested index look-ups, keeps a plan that
        // was made while a table was small right when it is large. Starting a parallel worker takes longer than they do.
        let set_up = format!(
            "SET statement_timeout = {statement_ms};
             SET idle_in_transaction_session_timeout = {idle_ms};
             SET default_transaction_isolation = 'read committed';
             SET iamd.schema = {schema};
             SET plan_cache_mode = force_generic_plan;
             SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off; SET jit = off;
             SET max_parallel_workers_per_gather = 0;
             SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
        );
        sqlx::raw_sql(sqlx::AssertSqlSafe(set_up)).execute(&mut connection).await?;
        check_writable(&mut connection).await?;
        Ok(connection)
    }
}

/// A standby could answer from before a revocation, so not even reads go to one.
pub(in crate::store) async fn check_writable(connection: &mut PgConnection) -> sqlx::Result<()> {
    let read_only: String = sqlx::raw_sql("SHOW transaction_read_only").fetch_one(connection).await?.try_get(0)?;
    if read_only == "on" {
        return Err(std::io::Error::other("the server is read-only").into());
    }
    Ok(())
}

fn may_be_starting(error: &sqlx::Error) -> bool {
    match error {
        // Invalid data stands for a refusal both with TLS and without.
        sqlx::Error::Io(error) => error.kind() != std::io::ErrorKind::InvalidData,
        sqlx::Error::Database(error) => error.code().is_some_and(|code| code.starts_with("57") || code == "53300"),
        _ => false,
    }
}
