//! What only applying a seed asks of the database.

use std::collections::HashSet;

use sqlx::query;

use crate::{
    model::{
        error::Result,
        ids::{AccountId, UserId},
    },
    store::Tx,
};

impl Tx<'_> {
    /// Whose key it is, in any account, and its sealed secret.
    pub async fn holder_of_key(&mut self, access: &str) -> Result<Option<(UserId, Vec<u8>)>> {
        let select = query!("SELECT user_id, sealed_secret FROM access_keys WHERE access = $1", access);
        Ok(self.optional(select).await?.map(|row| (row.user_id.into(), row.sealed_secret)))
    }

    /// Those of `ids` that the audit trail has an event of `action` about.
    pub async fn targets_of_action(
        &mut self,
        account: AccountId,
        action: &str,
        ids: &[String],
    ) -> Result<HashSet<String>> {
        let select = query!(
            r#"SELECT target_id AS "id!" FROM audit_events WHERE account_id = $1 AND action = $2 AND target_id = ANY($3)"#,
            account.0,
            action,
            ids,
        );
        Ok(self.all(select).await?.into_iter().map(|row| row.id).collect())
    }

    /// If `work` fails, it is undone, its error is the inner one, and the transaction can go on.
    pub async fn attempt(&mut self, work: impl AsyncFnOnce(&mut Self) -> Result<()>) -> Result<Result<()>> {
        self.command("SAVEPOINT attempt").await?;
        let outcome = work(self).await;
        self.command(if outcome.is_ok() { "RELEASE attempt" } else { "ROLLBACK TO attempt; RELEASE attempt" }).await?;
        Ok(outcome)
    }
}
