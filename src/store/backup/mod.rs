//! Copying all of iamd's tables out of a database, and back into one.
//!
//! Tables and columns come from the catalog, so a migration needs no change here. Nothing migrates the database that it
//! finds: a backup is of the schema as it is, and a restore that is refused changes nothing.

mod catalog;
mod locking;
mod replacement;
mod snapshot;

use std::time::Duration;

use anyhow::Result;
use sqlx::{AssertSqlSafe, Connection, PgConnection};
use uuid::Uuid;

use self::catalog::Catalog;
pub use self::{
    catalog::{Sequence, Table},
    snapshot::Contents,
};
pub use super::engine::migration::schema_version;
use super::{Database, audit::writes::select_events, engine::rows::Parameters};
use crate::model::audit::{Actor, Event, Origin};

/// Undoes what suits short statements by key, and fixes the text of values whatever the server's defaults are.
const SET_UP: &str = "
    RESET plan_cache_mode; RESET enable_seqscan; RESET enable_hashjoin; RESET enable_mergejoin;
    SELECT set_config(name, '0', false) FROM pg_settings
    WHERE name IN ('statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_session_timeout');
    SET DateStyle = 'ISO'; SET IntervalStyle = 'postgres'; SET TimeZone = 'UTC'; SET bytea_output = 'hex';
    SET extra_float_digits = 3; SET row_security = off; SET client_min_messages = warning;
    -- Frees the locks of a killed process in the middle of a long statement. Not every platform can.
    DO $$ BEGIN SET client_connection_check_interval = '1s'; EXCEPTION WHEN invalid_parameter_value THEN END $$";

/// Of the first schema alone, since a backup does not migrate.
const EVENT_COLUMNS: &str =
    "account_id, id, occurred_at, action, actor_type, target_type, target_id, target_name, changes";
const ACCOUNTS_PER_INSERT: i64 = 1000;

/// A connection for work on the whole database.
pub struct Session {
    connection: PgConnection,
    database: Database,
}

/// What a database holds.
pub struct Survey {
    /// 0 if iamd has never run on it.
    pub schema: i64,
    /// The ids in hex, the current one first.
    pub sealing_keys: Vec<String>,
    pub has_data: bool,
    pub is_sandbox: bool,
}

impl Session {
    pub async fn open(database: &Database, patience: Duration) -> Result<Self> {
        database.reach(patience).await?.close().await?;
        let mut session = Self { connection: database.connect().await?, database: database.clone() };
        session.run(SET_UP).await?;
        Ok(session)
    }

    pub async fn close(self) {
        // All is committed or given up by now. This only spares the server's log a complaint.
        drop(self.connection.close().await);
    }

    /// Copes with missing tables, since a damaged database is a reason to restore.
    pub async fn survey(&mut self) -> Result<Survey> {
        let catalog = Catalog::read(&mut self.connection).await?;
        // A key that is only on offer has sealed nothing. Older schemas have no `is_retiring`.
        let keys =
            "SELECT encode(id, 'hex') FROM sealing_keys k WHERE is_current OR to_jsonb(k) -> 'is_retiring' = 'true'
                    ORDER BY is_current DESC, id";
        Ok(Survey {
            schema: catalog.schema,
            sealing_keys: if catalog.has_table("sealing_keys") { self.texts(keys).await? } else { Vec::new() },
            has_data: catalog.has_table("accounts") && self.has_rows("accounts").await?
                || catalog.has_table("audit_events") && self.has_rows("audit_events").await?,
            is_sandbox: catalog.has_any_table("sandbox") && self.has_rows("sandbox").await?,
        })
    }

    /// A node that runs always has a connection, on which it looks for mail to send.
    pub async fn is_used_by_nodes(&mut self) -> Result<bool> {
        // PgBouncer keeps the connections of clients that have left, and resets them with DISCARD ALL.
        const OTHERS: &str = "
            SELECT pid::text FROM pg_stat_activity
            WHERE datname = current_database() AND pid <> pg_backend_pid() AND query <> 'DISCARD ALL'
              AND (usename = session_user OR application_name = current_setting('application_name'))";
        // A connection that was just closed takes a moment to go.
        for _ in 0..20 {
            self.run("SELECT pg_stat_clear_snapshot()").await?;
            if self.texts(OTHERS).await?.is_empty() {
                return Ok(false);
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        Ok(true)
    }

    /// Writes an event of the operator's into the trail of every account.
    pub async fn record(&mut self, event: &Event) -> Result<()> {
        self.run("BEGIN").await?;
        self.insert_events(event).await?;
        Ok(self.run("COMMIT").await?)
    }

    async fn insert_events(&mut self, event: &Event) -> Result<()> {
        let origin = Origin::local(self.database.clock.now());
        let mut accounts = self.accounts_after(Uuid::nil()).await?;
        if accounts.is_empty() {
            accounts.push(Uuid::nil());
        }
        while let Some(&last) = accounts.last() {
            let record = |account: &Uuid| origin.record((*account).into(), Actor::Operator, event.clone());
            let records: Vec<_> = accounts.iter().map(record).collect();
            let mut parameters = Parameters::default();
            let events = select_events(&mut parameters, &Vec::from_iter(&records), origin.now)?;
            let insert = format!("INSERT INTO audit_events ({EVENT_COLUMNS}) SELECT {EVENT_COLUMNS} FROM ({events}) e");
            sqlx::query_with(AssertSqlSafe(insert), parameters.0).execute(&mut self.connection).await?;
            accounts = self.accounts_after(last).await?;
        }
        Ok(())
    }

    async fn accounts_after(&mut self, marker: Uuid) -> sqlx::Result<Vec<Uuid>> {
        let select = sqlx::query_scalar("SELECT id FROM accounts WHERE id > $1 ORDER BY id LIMIT $2");
        select.bind(marker).bind(ACCOUNTS_PER_INSERT).fetch_all(&mut self.connection).await
    }

    async fn has_rows(&mut self, table: &str) -> sqlx::Result<bool> {
        Ok(!self.texts(&format!("SELECT '' FROM {table} LIMIT 1")).await?.is_empty())
    }

    async fn texts(&mut self, select: &str) -> sqlx::Result<Vec<String>> {
        sqlx::query_scalar(AssertSqlSafe(select)).persistent(false).fetch_all(&mut self.connection).await
    }

    async fn run(&mut self, statements: &str) -> sqlx::Result<()> {
        sqlx::raw_sql(AssertSqlSafe(statements)).execute(&mut self.connection).await.map(drop)
    }
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn quoted_list<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    names.into_iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
}
