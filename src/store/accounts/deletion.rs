//! Removing a suspended account, a batch at a time, so that no transaction is long.

use sqlx::query;

use crate::{
    model::{error::Result, ids::AccountId},
    store::{Db, Tx},
};

impl Db {
    /// Removes up to `limit` rows of each of the large tables, and returns how many that were. What belongs to a user
    /// goes with the user.
    pub async fn delete_part_of_account(&mut self, account: AccountId, limit: i64) -> Result<u64> {
        macro_rules! delete {
            ($($table:literal),*) => {
                0 $(+ self.execute(query!(
                    "DELETE FROM " + $table + " WHERE ctid = ANY(ARRAY(SELECT ctid FROM " + $table
                        + " WHERE account_id = $1 LIMIT $2))",
                    account.0,
                    limit,
                ))
                .await?)*
            };
        }
        Ok(delete!(
            "users",
            "sessions",
            "delegated_credentials",
            "federated_credentials",
            "login_failures",
            "outbox",
            "used_proofs",
            "audit_events",
            "audit_feed"
        ))
    }

    /// Removes what the account's limits keep small, and its tokens, which have no index by account.
    pub async fn delete_rest_of_account(&mut self, account: AccountId) -> Result<()> {
        macro_rules! delete {
            ($($table:literal),*) => {
                $(self.execute(query!("DELETE FROM " + $table + " WHERE account_id = $1", account.0)).await?;)*
            };
        }
        delete!("identity_providers", "mappings", "sign_on_codes", "agencies", "groups", "roles", "projects", "tokens");
        Ok(())
    }
}

impl Tx<'_> {
    /// The account is empty.
    pub async fn delete_account(&mut self, account: AccountId) -> Result<()> {
        self.execute(query!("DELETE FROM access_versions WHERE account_id = $1", account.0)).await?;
        self.execute(query!("DELETE FROM accounts WHERE id = $1", account.0)).await.map(drop)
    }
}
