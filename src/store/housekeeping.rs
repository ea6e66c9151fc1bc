//! Removing what has had its time. Each call removes up to `limit` rows and returns how many. Rows that
//! another node is removing are skipped. `iamd.removes_expired` tells the triggers that this revokes nothing.

use sqlx::query;

use super::Db;
use crate::model::{
    clock::Time,
    error::Result,
    ids::{AccountId, EventId},
};

impl Db {
    /// Tokens, sessions and temporary keys. The count is that of the kind which had the most.
    pub async fn remove_expired_credentials(&mut self, now: Time, limit: i64) -> Result<u64> {
        macro_rules! remove {
            ($($table:literal),*) => {
                0_u64 $(.max(self.execute(query!(
                    "DELETE FROM " + $table + " WHERE set_config('iamd.removes_expired', 'on', true) IS NOT NULL
                       AND digest = ANY(ARRAY(SELECT digest FROM " + $table + " WHERE expires_at <= $1
                                              ORDER BY expires_at LIMIT $2 FOR UPDATE SKIP LOCKED))",
                    now,
                    limit,
                ))
                .await?))*
            };
        }
        Ok(remove!("tokens", "sessions", "delegated_credentials", "federated_credentials"))
    }

    pub async fn remove_expired_links(&mut self, now: Time, limit: i64) -> Result<u64> {
        let delete = query!(
            "DELETE FROM password_links WHERE digest = ANY(ARRAY(
                 SELECT digest FROM password_links WHERE expires_at <= $1 LIMIT $2 FOR UPDATE SKIP LOCKED))",
            now,
            limit,
        );
        self.execute(delete).await
    }

    pub async fn remove_stale_login_failures(&mut self, now: Time, limit: i64) -> Result<u64> {
        let delete = query!(
            "WITH stale AS MATERIALIZED (
                 SELECT account_id, subject FROM login_failures WHERE expires_at <= $1 LIMIT $2 FOR UPDATE SKIP LOCKED)
             DELETE FROM login_failures WHERE (account_id, subject) IN (SELECT account_id, subject FROM stale)",
            now,
            limit,
        );
        self.execute(delete).await
    }

    pub async fn remove_events_before(&mut self, account: AccountId, cutoff: Time, limit: i64) -> Result<u64> {
        let delete = query!(
            "DELETE FROM audit_events WHERE account_id = $1 AND id = ANY(ARRAY(
                 SELECT id FROM audit_events WHERE account_id = $1 AND id < $2
                 ORDER BY id LIMIT $3 FOR UPDATE SKIP LOCKED))",
            account.0,
            EventId::floor(cutoff).0,
            limit,
        );
        self.execute(delete).await
    }
}
