//! Reading users.

mod candidates;
mod erasure;
pub mod export;
pub mod import;
pub mod listing;
pub mod read_ahead;
pub mod row;
pub mod search;
mod unused_keys;
mod write_statement;
pub mod writes;

use std::collections::HashMap;

use sqlx::query;

use self::row::{UserRow, select_users};
use super::{Db, Store, Tx};
use crate::model::{
    clock::Time,
    error::Result,
    ids::{AccountId, UserId},
    text::fold,
    users::{User, fields::UserName},
};

/// A key that was asked for twice has two rows.
fn answer<K>(keys: &[K], mut rows: Vec<UserRow>, fits: impl Fn(&K, &UserRow) -> bool) -> Result<Vec<Option<User>>> {
    let mut take = |key| Some(rows.swap_remove(rows.iter().position(|row| fits(key, row))?).read());
    keys.iter().map(|key| take(key).transpose()).collect()
}

impl Store {
    pub async fn user(&self, account: AccountId, id: UserId) -> Result<User> {
        self.users.run((account, id)).await?.ok_or_else(|| id.not_found())
    }

    pub async fn user_named(&self, account: AccountId, name: &str) -> Result<Option<User>> {
        // No name has one, and it would fail the look-ups of the whole batch.
        if name.contains('\0') {
            return Ok(None);
        }
        self.named_users.run((account, UserName::key_of(name))).await
    }

    pub async fn lock_user(&self, account: AccountId, id: UserId) -> Result<(Tx<'_>, User)> {
        self.begin_with(account, async |tx| tx.lock_user(account, id).await).await
    }
}

impl Db {
    /// Of those of the users who exist.
    pub async fn user_names(&mut self, account: AccountId, ids: &[UserId]) -> Result<HashMap<UserId, String>> {
        let select = query!(
            "SELECT id, name FROM (SELECT account_id, id, name FROM users WHERE id = ANY($2) OFFSET 0) u
             WHERE account_id = $1",
            account.0,
            &import::uuids(ids),
        );
        Ok(self.all(select).await?.into_iter().map(|row| (row.id.into(), row.name)).collect())
    }

    /// One answer for each key, in order.
    pub(in crate::store) async fn users(&mut self, keys: &[(AccountId, UserId)]) -> Result<Vec<Option<User>>> {
        let (accounts, ids): (Vec<_>, Vec<_>) = keys.iter().map(|(account, id)| (account.0, id.0)).unzip();
        let select = select_users!(
            "JOIN unnest($1::uuid[], $2::uuid[]) AS wanted (account_id, id) USING (account_id, id)",
            &accounts,
            &ids,
        );
        answer(keys, self.all(select).await?, |(account, id), row| (account.0, id.0) == (row.account_id, row.id))
    }

    /// The same for the keys of names.
    pub(in crate::store) async fn named_users(&mut self, keys: &[(AccountId, String)]) -> Result<Vec<Option<User>>> {
        let (accounts, names): (Vec<_>, Vec<_>) = keys.iter().map(|(account, name)| (account.0, name.clone())).unzip();
        let select = select_users!(
            "JOIN unnest($1::uuid[], $2::text[]) AS wanted (account_id, name_key) USING (account_id, name_key)",
            &accounts,
            &names,
        );
        let is_named = |(account, name): &(AccountId, String), row: &UserRow| {
            row.account_id == account.0 && UserName::key_of(&row.name) == *name
        };
        answer(keys, self.all(select).await?, is_named)
    }

    pub async fn user_named(&mut self, account: AccountId, name: &str) -> Result<Option<User>> {
        let select = select_users!("WHERE account_id = $1 AND name_key = $2", account.0, UserName::key_of(name));
        self.optional(select).await?.map(UserRow::read).transpose()
    }

    pub async fn user_with_email(&mut self, account: AccountId, email: &str) -> Result<Option<User>> {
        let select = select_users!("WHERE account_id = $1 AND email_key = $2", account.0, fold(email));
        self.optional(select).await?.map(UserRow::read).transpose()
    }

    /// For a login by id, which names no account.
    pub async fn user_in_any_account(&mut self, id: UserId) -> Result<Option<User>> {
        self.optional(select_users!("WHERE id = $1", id.0)).await?.map(UserRow::read).transpose()
    }

    pub async fn count_users(&mut self, account: AccountId) -> Result<i64> {
        let select = query!(r#"SELECT count(*) AS "count!" FROM users WHERE account_id = $1"#, account.0);
        Ok(self.one(select).await?.count)
    }
}

impl Tx<'_> {
    pub async fn lock_user(&mut self, account: AccountId, id: UserId) -> Result<User> {
        let select = select_users!("WHERE account_id = $1 AND id = $2 FOR NO KEY UPDATE", account.0, id.0);
        self.optional(select).await?.ok_or_else(|| id.not_found())?.read()
    }

    /// Holds off the user's deletion, but no change, as a row that refers to them would.
    pub async fn keep_user(&mut self, account: AccountId, id: UserId) -> Result<User> {
        let select = select_users!("WHERE account_id = $1 AND id = $2 FOR KEY SHARE", account.0, id.0);
        self.optional(select).await?.ok_or_else(|| id.not_found())?.read()
    }

    /// Up to `limit` enabled users not seen after `cutoff`, and never the owner. Those that another node is
    /// working on are skipped.
    pub async fn lock_users_unseen(&mut self, account: AccountId, cutoff: Time, limit: i64) -> Result<Vec<User>> {
        let select = select_users!(
            "WHERE account_id = $1 AND enabled AND NOT is_owner AND seen_at <= $2
             ORDER BY seen_at LIMIT $3 FOR NO KEY UPDATE SKIP LOCKED",
            account.0,
            cutoff,
            limit,
        );
        self.all(select).await?.into_iter().map(UserRow::read).collect()
    }
}
