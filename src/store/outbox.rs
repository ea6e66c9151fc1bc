//! The queue of mail.

use sqlx::{query, query_as};

use super::{Db, Tx};
use crate::model::{
    clock::Time,
    error::Result,
    ids::{AccountId, UserId},
    mail::QueuedMail,
};

impl Db {
    /// Takes the oldest due mail of the first account after `after` that has any, and hides it from other nodes until `until`.
    pub async fn claim_mail(&mut self, after: Option<AccountId>, now: Time, until: Time) -> Result<Option<QueuedMail>> {
        let update = query_as!(
            QueuedMail,
            "UPDATE outbox SET due_at = $2, attempts = attempts + 1
             WHERE (account_id, id) = (SELECT account_id, id FROM outbox WHERE account_id > $3 AND due_at <= $1
                                       ORDER BY account_id, id LIMIT 1 FOR UPDATE SKIP LOCKED)
             RETURNING account_id, id, sealed_letter AS sealed_message, attempts, expires_at",
            now,
            until,
            after.map(|id| id.0).unwrap_or_default(),
        );
        self.optional(update).await
    }

    pub async fn postpone_mail(&mut self, mail: &QueuedMail, until: Time) -> Result<()> {
        let update = query!(
            "UPDATE outbox SET due_at = $3 WHERE account_id = $1 AND id = $2",
            mail.account_id.0,
            mail.id.0,
            until
        );
        self.execute(update).await.map(drop)
    }

    pub async fn delete_mail(&mut self, mail: &QueuedMail) -> Result<()> {
        self.execute(query!("DELETE FROM outbox WHERE account_id = $1 AND id = $2", mail.account_id.0, mail.id.0))
            .await
            .map(drop)
    }
}

impl Tx<'_> {
    pub async fn queue_mail(&mut self, mail: &QueuedMail, user: UserId, now: Time) -> Result<()> {
        let insert = query!(
            "INSERT INTO outbox (account_id, id, sealed_letter, attempts, due_at, expires_at, user_id)
             VALUES ($1, $2, $3, $4, $5, $6, $7)",
            mail.account_id.0,
            mail.id.0,
            mail.sealed_message,
            mail.attempts,
            now,
            mail.expires_at,
            user.0,
        );
        self.execute(insert).await.map(drop)
    }
}
