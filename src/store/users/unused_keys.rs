//! The active access keys that have signed nothing for long, with their users.

use chrono::DateTime;
use sqlx::{query, query_as};

use crate::{
    model::{
        clock::Time,
        error::Result,
        ids::AccountId,
        users::search::{UNUSED_AFTER, UnusedKey},
    },
    store::Db,
};

impl Db {
    /// The longest unused first. `after` is the last key of the page before, with [`UnusedKey::unused_since`].
    pub async fn unused_keys(
        &mut self,
        account: AccountId,
        after: Option<(Time, &str)>,
        now: Time,
        limit: i64,
    ) -> Result<Vec<UnusedKey>> {
        let (since, access) = after.unwrap_or((DateTime::UNIX_EPOCH, ""));
        let select = query_as!(
            UnusedKey,
            r#"SELECT access, description, created_at, last_used_at, user_id,
                      (SELECT name FROM users WHERE id = user_id) AS "user_name!"
               FROM access_keys
               WHERE account_id = $1 AND active AND coalesce(last_used_at, created_at) <= $2
                 AND (coalesce(last_used_at, created_at), access) > ($3, $4)
               ORDER BY coalesce(last_used_at, created_at), access LIMIT $5"#,
            account.0,
            now - UNUSED_AFTER,
            since,
            access,
            limit,
        );
        self.all(select).await
    }

    pub async fn count_unused_keys(&mut self, account: AccountId, now: Time, limit: i64) -> Result<i64> {
        let select = query!(
            r#"SELECT count(*) AS "count!" FROM (
                   SELECT FROM access_keys WHERE account_id = $1 AND active AND coalesce(last_used_at, created_at) <= $2
                   ORDER BY coalesce(last_used_at, created_at) LIMIT $3) unused"#,
            account.0,
            now - UNUSED_AFTER,
            limit,
        );
        Ok(self.one(select).await?.count)
    }
}
