//! The sandbox's mark, clock and first state, and the lock that keeps a reset or a seed apart from other work.

use sqlx::{Connection, query, query_as};

use super::{Database, Db, Store, Tx};
use crate::model::{error::Result, mail::QueuedMail};

/// Two keys, which no other advisory lock of iamd's has.
macro_rules! lock {
    ($function:literal) => {
        concat!("BEGIN; SELECT ", $function, "(6717, 1)")
    };
}

#[derive(Clone, Copy)]
pub struct SandboxState {
    pub resets: i64,
    pub seconds_ahead: i64,
}

/// While it is kept, no node resets the sandbox or moves its clock.
pub struct SandboxHold(Db);

impl Drop for SandboxHold {
    fn drop(&mut self) {
        self.0.roll_back_later();
    }
}

impl Database {
    /// `None` unless the database is a sandbox's. It becomes one if that is `wanted`, and no iamd has opened it before.
    pub async fn open_sandbox(&self, wanted: bool) -> anyhow::Result<Option<SandboxState>> {
        let mut connection = self.connect().await?;
        let is_new = || query!(r#"SELECT to_regclass('never_opened') IS NOT NULL AS "is_new!""#);
        if is_new().fetch_one(&mut connection).await?.is_new {
            sqlx::raw_sql("BEGIN; SELECT pg_advisory_xact_lock(6717, 2)").execute(&mut connection).await?;
            // A table of the catalog shows what was committed during the wait; its cache may not.
            let mark = query!(
                "INSERT INTO sandbox SELECT
                 WHERE $1 AND EXISTS (SELECT FROM pg_views WHERE (schemaname, viewname) = (current_schema(), 'never_opened'))
                   AND NOT EXISTS (SELECT FROM accounts) AND NOT EXISTS (SELECT FROM sealing_keys)",
                wanted,
            );
            mark.execute(&mut connection).await?;
            sqlx::raw_sql("DROP VIEW IF EXISTS never_opened; COMMIT").execute(&mut connection).await?;
        }
        let select = query_as!(SandboxState, "SELECT resets, seconds_ahead FROM sandbox");
        let state = select.fetch_optional(&mut connection).await?;
        connection.close().await?;
        Ok(state)
    }
}

impl Store {
    pub async fn hold_sandbox(&self) -> Result<(SandboxHold, SandboxState)> {
        let mut hold = SandboxHold(self.patient_pool.get().await?);
        hold.0.in_transaction = true;
        hold.0.command(lock!("pg_advisory_xact_lock_shared")).await?;
        let state = hold.0.sandbox_state().await?;
        Ok((hold, state))
    }

    /// A transaction that waits for every other of its kind, and for every hold on the sandbox.
    pub async fn begin_exclusive(&self) -> Result<Tx<'_>> {
        Tx::begin(self, self.patient_pool.get().await?, lock!("pg_advisory_xact_lock")).await
    }

    pub async fn reset_sandbox(&self) -> Result<()> {
        let mut tx = self.begin_exclusive().await?;
        tx.command(include_str!("restore.sql")).await?;
        tx.command("UPDATE sandbox SET resets = resets + 1, seconds_ahead = 0").await?;
        tx.end_transaction("COMMIT").await
    }

    /// `rule` makes the clock's new lead out of the present one.
    pub async fn move_sandbox_clock(&self, rule: impl FnOnce(i64) -> Result<i64>) -> Result<()> {
        let mut tx = self.begin_exclusive().await?;
        let seconds = rule(tx.sandbox_state().await?.seconds_ahead)?;
        tx.execute(query!("UPDATE sandbox SET seconds_ahead = $1", seconds)).await?;
        tx.end_transaction("COMMIT").await
    }

    /// Makes the present state the first one, unless there is one. Says whether it did.
    pub async fn offer_first_state(&self) -> Result<bool> {
        let mut tx = self.begin_exclusive().await?;
        if tx.has_first_state().await? {
            return Ok(false);
        }
        tx.command(include_str!("save.sql")).await?;
        tx.end_transaction("COMMIT").await.map(|()| true)
    }
}

impl Db {
    async fn sandbox_state(&mut self) -> Result<SandboxState> {
        self.one(query_as!(SandboxState, "SELECT resets, seconds_ahead FROM sandbox")).await
    }

    pub async fn has_first_state(&mut self) -> Result<bool> {
        Ok(self.one(query!(r#"SELECT first_state IS NOT NULL AS "is_saved!" FROM sandbox"#)).await?.is_saved)
    }

    /// That of all accounts, oldest first.
    pub async fn queued_mail(&mut self) -> Result<Vec<QueuedMail>> {
        self.all(query_as!(
            QueuedMail,
            "SELECT account_id, id, sealed_letter AS sealed_message, attempts, expires_at FROM outbox ORDER BY due_at, id"
        ))
        .await
    }
}

impl Tx<'_> {
    /// From here on, this transaction sees and changes the first state in place of the present one.
    pub async fn edit_first_state(&mut self) -> Result<()> {
        self.command(concat!("SAVEPOINT present;", include_str!("restore.sql"))).await
    }

    /// Keeps the edited first state, and leaves the present one as it was.
    pub async fn commit_first_state(mut self) -> Result<()> {
        self.command(include_str!("save.sql")).await?;
        let state = self.one(query!(r#"SELECT first_state::text AS "state!" FROM sandbox"#)).await?.state;
        self.command("ROLLBACK TO present").await?;
        self.execute(query!("UPDATE sandbox SET first_state = $1::text::json", state)).await?;
        self.end_transaction("COMMIT").await
    }
}
