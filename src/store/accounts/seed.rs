//! What only applying a seed asks of the database.

use sqlx::query;

use crate::{
    model::{error::Result, ids::UserId},
    store::Tx,
};

impl Tx<'_> {
    /// Whose key it is, in any account, and its sealed secret.
    pub async fn holder_of_key(&mut self, access: &str) -> Result<Option<(UserId, Vec<u8>)>> {
        let select = query!("SELECT user_id, sealed_secret FROM access_keys WHERE access = $1", access);
        Ok(self.optional(select).await?.map(|row| (row.user_id.into(), row.sealed_secret)))
    }

    /// If `work` fails, it is undone, its error is the inner one, and the transaction can go on.
    pub async fn attempt(&mut self, work: impl AsyncFnOnce(&mut Self) -> Result<()>) -> Result<Result<()>> {
        self.command("SAVEPOINT attempt").await?;
        let outcome = work(self).await;
        self.command(if outcome.is_ok() { "RELEASE attempt" } else { "ROLLBACK TO attempt; RELEASE attempt" }).await?;
        Ok(outcome)
    }
}
