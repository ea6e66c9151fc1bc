use sqlx::{query, query_as};

use crate::{
    model::{
        clock::Time,
        credentials::lockout::{Lockout, Subject},
        error::Result,
    },
    store::{Db, Tx},
};

impl Db {
    pub async fn lockout(&mut self, subject: Subject) -> Result<Lockout> {
        let select = query_as!(
            Lockout,
            "SELECT failed_at, locked_until FROM login_failures WHERE account_id = $1 AND subject = $2",
            subject.account_id.0,
            subject.id,
        );
        Ok(self.optional(select).await?.unwrap_or_default())
    }
}

// To keep clear of deadlocks, a transaction that also locks the user does that first.
impl Tx<'_> {
    /// Makes the row if there is none, so that parallel first guesses take turns too.
    pub async fn lock_lockout(&mut self, subject: Subject, now: Time) -> Result<Lockout> {
        let upsert = query_as!(
            Lockout,
            "INSERT INTO login_failures (account_id, subject, failed_at, expires_at) VALUES ($1, $2, '{}', $3)
             ON CONFLICT (account_id, subject) DO UPDATE SET expires_at = excluded.expires_at
             RETURNING failed_at, locked_until",
            subject.account_id.0,
            subject.id,
            Lockout::stale_at(now),
        );
        self.one(upsert).await
    }

    /// For a right password, which need not leave a row.
    pub async fn lock_lockout_if_any(&mut self, subject: Subject) -> Result<Lockout> {
        let select = query_as!(
            Lockout,
            "SELECT failed_at, locked_until FROM login_failures WHERE account_id = $1 AND subject = $2 FOR UPDATE",
            subject.account_id.0,
            subject.id,
        );
        Ok(self.optional(select).await?.unwrap_or_default())
    }

    pub async fn save_lockout(&mut self, subject: Subject, lockout: &Lockout) -> Result<()> {
        let update = query!(
            "UPDATE login_failures SET failed_at = $3, locked_until = $4 WHERE account_id = $1 AND subject = $2",
            subject.account_id.0,
            subject.id,
            &lockout.failed_at,
            lockout.locked_until,
        );
        self.execute(update).await.map(drop)
    }

    /// Returns what there was.
    pub async fn clear_lockout(&mut self, subject: Subject) -> Result<Lockout> {
        let delete = query_as!(
            Lockout,
            "DELETE FROM login_failures WHERE account_id = $1 AND subject = $2 RETURNING failed_at, locked_until",
            subject.account_id.0,
            subject.id,
        );
        Ok(self.optional(delete).await?.unwrap_or_default())
    }
}
