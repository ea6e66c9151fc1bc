//! Locking all tables under load.
//!
//! Requests lock tables in no fixed order, so some always hold one that the restore waits for while they wait for one
//! that it has, at times on another connection, where PostgreSQL sees no deadlock. Giving way would starve the restore.
//! So it cancels the statements that queue behind it, whose clients get the 503 that a restore brings them anyway.

use std::{convert::Infallible, time::Duration};

use anyhow::Result;
use sqlx::{Connection, PgConnection};
use tokio::time::sleep;

use super::{Session, quoted_list};
use crate::store::engine::error;

/// Longer than the second after which autovacuum gives way.
const BEGIN: &str = "BEGIN; SET LOCAL lock_timeout = '1500ms'";
const PAUSE_BETWEEN_LOOKS: Duration = Duration::from_millis(20);

/// The transactions that use the relations `$1`, autovacuum aside. If `$2` is not null, only those among it.
const HOLDERS: &str = "
    SELECT DISTINCT virtualtransaction FROM pg_locks
    WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database())
      AND relation IN (SELECT quote_ident(name)::regclass FROM unnest($1::text[]) AS name)
      AND mode <> 'ShareUpdateExclusiveLock' AND ($2::text[] IS NULL OR virtualtransaction = ANY ($2))";

const CANCEL_WAITERS: &str = "
    SELECT pg_cancel_backend(pid) FROM pg_stat_activity
    WHERE wait_event_type = 'Lock' AND wait_event = 'relation' AND $1 = ANY (pg_blocking_pids(pid))";

impl Session {
    /// Begins a transaction that has `relations` to itself.
    pub(super) async fn begin_with_locks(&mut self, relations: &[String]) -> Result<()> {
        if relations.is_empty() {
            return Ok(self.run("BEGIN").await?);
        }
        let lock = format!("{BEGIN}; LOCK {}; SET LOCAL lock_timeout = 0", quoted_list(relations));
        let backend = sqlx::query_scalar("SELECT pg_backend_pid()").fetch_one(&mut self.connection).await?;
        loop {
            self.outlast_holders(relations).await?;
            let mut watcher = self.database.connect().await?;
            let outcome = tokio::select! {
                outcome = self.run(&lock) => outcome,
                never = cancel_waiters(&mut watcher, backend) => match never {},
            };
            drop(watcher.close().await);
            match outcome {
                Err(error) if error::gave_way(&error) => self.run("ROLLBACK").await?,
                outcome => return Ok(outcome?),
            }
        }
    }

    /// Waits for the transactions that are open now. It takes no lock, so requests go on while a long one lasts.
    async fn outlast_holders(&mut self, relations: &[String]) -> Result<()> {
        let mut holders: Option<Vec<String>> = None;
        for looks in 1_u64.. {
            let select = sqlx::query_scalar(HOLDERS).bind(relations).bind(holders.take());
            if holders.insert(select.fetch_all(&mut self.connection).await?).is_empty() {
                break;
            }
            if looks % 3000 == 250 {
                tracing::warn!("waiting to restore: a long transaction, such as a backup, is in the way");
            }
            sleep(PAUSE_BETWEEN_LOOKS).await;
        }
        Ok(())
    }
}

async fn cancel_waiters(watcher: &mut PgConnection, backend: i32) -> Infallible {
    loop {
        sleep(PAUSE_BETWEEN_LOOKS).await;
        // If it may not cancel a statement, the restore gives way and tries again.
        drop(sqlx::query(CANCEL_WAITERS).bind(backend).execute(&mut *watcher).await);
    }
}
