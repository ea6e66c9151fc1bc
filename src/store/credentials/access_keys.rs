use sqlx::query;

use super::{
    checks::{Check, answers, check_credentials},
    identities::{IdentityRow, read_identity},
};
use crate::{
    model::{
        clock::Time,
        credentials::access_keys::{AccessKey, KeyHolder},
        error::{Error, Result},
        ids::{AccountId, UserId},
        text::Description,
        users::fields::AccessMode,
    },
    store::{Db, ReadAhead, Store, Tx},
};

/// Reads a row that has the key's columns under their own names.
macro_rules! read_key {
    ($row:ident) => {
        AccessKey {
            access: $row.access,
            account_id: $row.account_id.into(),
            user_id: $row.user_id.into(),
            active: $row.active,
            description: Description::stored($row.description),
            created_at: $row.created_at,
            last_used_at: $row.last_used_at,
        }
    };
}

macro_rules! select_keys {
    ($rest:literal $(, $argument:expr)*) => {
        sqlx::query!(
            "SELECT access, account_id, user_id, active, description, created_at, last_used_at
             FROM access_keys WHERE account_id = $1 " + $rest
            $(, $argument)*
        )
    };
}

fn not_found(access: &str) -> Error {
    Error::not_found("credential", access)
}

/// A [`KeyHolder`] who has yet to get their roles.
#[derive(Clone)]
pub struct KeyRow {
    identity: IdentityRow,
    key: AccessKey,
    sealed_secret: Vec<u8>,
    enabled: bool,
    access_mode: AccessMode,
    seen_at: Time,
}

impl Store {
    pub async fn key_holder(&self, access: &str, read_ahead: ReadAhead) -> Result<Option<KeyHolder>> {
        let Some(row) = self.keys.run(Check { key: access.to_owned(), read_ahead }).await? else { return Ok(None) };
        let KeyRow { identity, key, sealed_secret, enabled, access_mode, seen_at } = row;
        let identity = self.complete(identity).await?;
        Ok(identity.map(|identity| KeyHolder { identity, key, sealed_secret, enabled, access_mode, seen_at }))
    }
}

impl Db {
    pub async fn access_key(&mut self, account: AccountId, access: &str) -> Result<AccessKey> {
        let row = self.optional(select_keys!("AND access = $2", account.0, access)).await?;
        row.map(|row| read_key!(row)).ok_or_else(|| not_found(access))
    }

    pub async fn access_keys(&mut self, account: AccountId, user: UserId) -> Result<Vec<AccessKey>> {
        let rows = self.all(select_keys!("AND user_id = $2 ORDER BY created_at, slot", account.0, user.0)).await?;
        Ok(rows.into_iter().map(|row| read_key!(row)).collect())
    }

    /// One answer for each check, in order.
    pub(in crate::store) async fn keys(&mut self, checks: &[Check<String>]) -> Result<Vec<Option<KeyRow>>> {
        let found = check_credentials!(
            self,
            checks,
            "k.access" as "text",
            ", k.access, k.active, k.description, k.created_at, k.last_used_at, k.sealed_secret,
               u.enabled, u.access_mode, u.seen_at",
            "access_keys k JOIN users u ON (u.account_id, u.id) = (k.account_id, k.user_id)",
            "WHERE k.access = ANY($1)",
            |row| KeyRow {
                identity: read_identity!(row),
                key: read_key!(row),
                sealed_secret: row.sealed_secret,
                enabled: row.enabled,
                access_mode: AccessMode::parse(&row.access_mode)?,
                seen_at: row.seen_at,
            },
        );
        Ok(answers(checks, &found))
    }

    /// Bookkeeping, so it has no audit event, and gives way to whoever has locked the user or the key.
    pub async fn note_key_use(&mut self, key: &AccessKey, now: Time) -> Result<()> {
        let update = query!(
            "WITH seen AS (
                 UPDATE users SET seen_at = $4
                 WHERE (account_id, id) = (SELECT account_id, id FROM users WHERE account_id = $1 AND id = $2
                                           FOR NO KEY UPDATE SKIP LOCKED)
                 RETURNING id)
             UPDATE access_keys SET last_used_at = $4
             WHERE access = (SELECT access FROM access_keys WHERE access = $3 FOR NO KEY UPDATE SKIP LOCKED)
               AND EXISTS (SELECT FROM seen)",
            key.account_id.0,
            key.user_id.0,
            key.access,
            now,
        );
        self.execute(update).await.map(drop)
    }
}

impl Tx<'_> {
    pub async fn lock_access_key(&mut self, account: AccountId, access: &str) -> Result<AccessKey> {
        let row = self.optional(select_keys!("AND access = $2 FOR UPDATE", account.0, access)).await?;
        row.map(|row| read_key!(row)).ok_or_else(|| not_found(access))
    }

    /// False if both of the user's slots are taken.
    pub async fn insert_access_key(&mut self, key: &AccessKey, sealed_secret: &[u8]) -> Result<bool> {
        for slot in [1, 2] {
            let insert = query!(
                "INSERT INTO access_keys (access, account_id, user_id, slot, sealed_secret, active, description, created_at)
                 VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
                 ON CONFLICT (account_id, user_id, slot) DO NOTHING",
                key.access,
                key.account_id.0,
                key.user_id.0,
                slot,
                sealed_secret,
                key.active,
                key.description.as_str(),
                key.created_at,
            );
            if self.execute(insert).await? > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub async fn save_access_key(&mut self, key: &AccessKey) -> Result<()> {
        let update = query!(
            "UPDATE access_keys SET active = $3, description = $4 WHERE account_id = $1 AND access = $2",
            key.account_id.0,
            key.access,
            key.active,
            key.description.as_str(),
        );
        self.execute(update).await.map(drop)
    }

    pub async fn delete_access_key(&mut self, key: &AccessKey) -> Result<()> {
        let delete =
            query!("DELETE FROM access_keys WHERE account_id = $1 AND access = $2", key.account_id.0, key.access);
        self.execute(delete).await.map(drop)
    }
}
