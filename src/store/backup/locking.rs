//! Locking all tables under load.
//!
//! Requests lock tables in no fixed order, so some always hold one that the restore waits for while they wait for one
//! that it has. Giving way to them would starve the restore, and PostgreSQL would take a second for each deadlock. So a
//! second connection cancels their statements, and their clients get the 503 that the restore would bring them anyway.

use std::{convert::Infallible, time::Duration};

use anyhow::Result;
use sqlx::{Connection, PgConnection};
use tokio::time::sleep;

use super::{Session, quoted_list};
use crate::store::engine::error;

/// Requests queue behind the restore, so it waits only briefly for a transaction that is merely long.
const BEGIN: &str = "BEGIN; SET LOCAL lock_timeout = '500ms'";
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_secs(2);
const PAUSE_BETWEEN_LOOKS: Duration = Duration::from_millis(10);

/// Cancels the statements that wait for the backend `$1` while it waits for them, directly or through others.
const BREAK_DEADLOCKS: &str = "
    WITH RECURSIVE ahead (pid) AS (
        SELECT unnest(pg_blocking_pids($1)) UNION SELECT unnest(pg_blocking_pids(pid)) FROM ahead)
    SELECT pg_cancel_backend(pid) FROM ahead WHERE $1 = ANY (pg_blocking_pids(pid))";

impl Session {
    /// Begins a transaction that has `relations` to itself.
    pub(super) async fn begin_with_locks(&mut self, relations: &[String]) -> Result<()> {
        if relations.is_empty() {
            return Ok(self.run("BEGIN").await?);
        }
        let lock = format!("{BEGIN}; LOCK {}; SET LOCAL lock_timeout = 0", quoted_list(relations));
        let backend = sqlx::query_scalar("SELECT pg_backend_pid()").fetch_one(&mut self.connection).await?;
        let mut watcher = self.database.connect().await?;
        for tries in 1_u64.. {
            let outcome = tokio::select! {
                outcome = self.run(&lock) => outcome,
                never = break_deadlocks(&mut watcher, backend) => match never {},
            };
            match outcome {
                Err(error) if error::gave_way(&error) => self.run("ROLLBACK").await?,
                Err(error) => return Err(error.into()),
                Ok(()) => break,
            }
            if tries % 12 == 3 {
                tracing::warn!("waiting to restore: a long transaction, such as a backup, is in the way");
            }
            sleep(PAUSE_BETWEEN_TRIES).await;
        }
        drop(watcher.close().await);
        Ok(())
    }
}

async fn break_deadlocks(watcher: &mut PgConnection, backend: i32) -> Infallible {
    loop {
        sleep(PAUSE_BETWEEN_LOOKS).await;
        // It may not cancel a statement of another role. The restore then gives way.
        drop(sqlx::query(BREAK_DEADLOCKS).bind(backend).execute(&mut *watcher).await);
    }
}
