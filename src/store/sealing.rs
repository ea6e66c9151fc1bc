//! Which keys seal this database's secrets, and the values that they have sealed.

use sqlx::query;

use super::{Db, Store, Tx};
use crate::model::{
    credentials::{access_keys::AccessKey, delegated::TemporaryKey, mfa::MfaDevice},
    error::Result,
    ids::{AccountId, UserId},
    mail::QueuedMail,
};

pub struct KnownKey {
    pub id: Vec<u8>,
    pub state: KeyState,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum KeyState {
    /// It has sealed nothing yet.
    Offered,
    Current,
    /// What it has sealed is being sealed anew.
    Retiring,
}

#[derive(Clone, Copy)]
pub enum SealedKind {
    AccessKey,
    TemporaryKey,
    MfaSeed,
    Mail,
}

impl SealedKind {
    pub const ALL: [Self; 4] = [Self::AccessKey, Self::TemporaryKey, Self::MfaSeed, Self::Mail];
}

pub struct SealedValue {
    pub sealed: Vec<u8>,
    pub context: String,
    account: uuid::Uuid,
    /// The user's id, or the row's own.
    id: uuid::Uuid,
    /// Of an access key; otherwise 0.
    slot: i32,
}

impl Db {
    pub async fn sealing_keys(&mut self) -> Result<Vec<KnownKey>> {
        let rows = self.all(query!("SELECT id, is_current, is_retiring FROM sealing_keys")).await?;
        let keys = rows.into_iter().map(|row| {
            let state = match (row.is_current, row.is_retiring) {
                (true, _) => KeyState::Current,
                (false, true) => KeyState::Retiring,
                (false, false) => KeyState::Offered,
            };
            KnownKey { id: row.id, state }
        });
        Ok(keys.collect())
    }

    /// Does nothing if the database has a current key.
    pub async fn adopt_sealing_key(&mut self, id: &[u8]) -> Result<()> {
        let write = query!(
            "WITH revived AS (UPDATE sealing_keys SET is_current = true, is_retiring = false
                              WHERE id = $1 AND NOT EXISTS (SELECT FROM sealing_keys WHERE is_current) RETURNING id)
             INSERT INTO sealing_keys (id, is_current) SELECT $1, true WHERE NOT EXISTS (SELECT FROM revived)
             ON CONFLICT DO NOTHING",
            id,
        );
        self.execute(write).await.map(drop)
    }

    /// In place of an earlier offer.
    pub async fn offer_sealing_key(&mut self, id: &[u8]) -> Result<()> {
        self.execute(query!("DELETE FROM sealing_keys WHERE NOT is_current AND NOT is_retiring")).await?;
        self.execute(query!("INSERT INTO sealing_keys (id, is_current) VALUES ($1, false)", id)).await.map(drop)
    }

    pub async fn object_to_sealing_key(&mut self, id: &[u8], node: &str) -> Result<()> {
        let update = query!("UPDATE sealing_keys SET missing_on = $2 WHERE id = $1 AND missing_on IS NULL", id, node);
        self.execute(update).await.map(drop)
    }

    /// Returns the node that has objected, if one has.
    pub async fn withdraw_sealing_key_if_missing(&mut self, id: &[u8]) -> Result<Option<String>> {
        let delete = query!(
            "DELETE FROM sealing_keys WHERE id = $1 AND missing_on IS NOT NULL AND NOT is_current RETURNING missing_on",
            id,
        );
        Ok(self.optional(delete).await?.and_then(|row| row.missing_on))
    }

    pub async fn count_sealed_with(&mut self, key: &[u8]) -> Result<u64> {
        let select = query!(
            r#"SELECT count(*) AS "count!"
               FROM (SELECT sealed_secret FROM access_keys UNION ALL SELECT sealed_seed FROM mfa_devices
                     UNION ALL SELECT sealed_secret FROM delegated_credentials
                     UNION ALL SELECT sealed_letter FROM outbox) AS every (sealed)
               WHERE substring(sealed FOR 8) = $1"#,
            key,
        );
        Ok(self.one(select).await?.count.unsigned_abs())
    }

    /// Up to `limit` values that `key` has sealed, from after `last`.
    pub async fn sealed_values(
        &mut self,
        kind: SealedKind,
        key: &[u8],
        last: Option<&SealedValue>,
        limit: i64,
    ) -> Result<Vec<SealedValue>> {
        let (account, id, slot) = last.map(|last| (last.account, last.id, last.slot)).unwrap_or_default();
        macro_rules! select {
            ($from:literal, $context:expr) => {
                self.all(query!(
                    r#"SELECT account_id AS "account_id!", id AS "id!", slot AS "slot!", name AS "name!", sealed AS "sealed!"
                       FROM ("# + $from + ") AS source (account_id, id, slot, name, sealed)
                       WHERE (account_id, id) >= ($1, $2) AND (account_id, id, slot) > ($1, $2, $3)
                         AND substring(sealed FOR 8) = $4
                       ORDER BY account_id, id, slot LIMIT $5",
                    account,
                    id,
                    slot,
                    key,
                    limit,
                ))
                .await?
                .into_iter()
                .map(|row| SealedValue {
                    context: $context(row.account_id.into(), row.id.into(), &row.name),
                    sealed: row.sealed,
                    account: row.account_id,
                    id: row.id,
                    slot: row.slot,
                })
                .collect()
            };
        }
        Ok(match kind {
            SealedKind::AccessKey => {
                select!(
                    "SELECT account_id, user_id, slot, access, sealed_secret FROM access_keys",
                    AccessKey::sealing_context_of
                )
            }
            SealedKind::TemporaryKey => select!(
                "SELECT account_id, id, 0, access, sealed_secret FROM delegated_credentials",
                |account, _: UserId, access| TemporaryKey::sealing_context(account, access)
            ),
            SealedKind::MfaSeed => {
                select!("SELECT account_id, user_id, 0, name, sealed_seed FROM mfa_devices", |account, user, _| {
                    MfaDevice::sealing_context(account, user)
                })
            }
            SealedKind::Mail => select!("SELECT account_id, id, 0, '', sealed_letter FROM outbox", |account, id, _| {
                QueuedMail::sealing_context(account, id)
            }),
        })
    }

    /// Leaves out the values that have changed or are locked, so it waits for nobody. Returns how many it replaced.
    pub async fn replace_sealed_values(
        &mut self,
        kind: SealedKind,
        values: &[SealedValue],
        new: &[Vec<u8>],
    ) -> Result<u64> {
        let (accounts, (ids, old)): (Vec<_>, (Vec<_>, Vec<_>)) =
            values.iter().map(|value| (value.account, (value.id, value.sealed.clone()))).unzip();
        macro_rules! replace {
            ($update:literal, $row:literal) => {
                query!(
                    $update + " FROM unnest($1::uuid[], $2::uuid[], $3::bytea[], $4::bytea[]) AS v (account_id, id, old, new)
                                WHERE t.ctid = (" + $row + " FOR NO KEY UPDATE SKIP LOCKED)",
                    &accounts,
                    &ids,
                    &old,
                    new,
                )
            };
        }
        let update = match kind {
            SealedKind::AccessKey => replace!(
                "UPDATE access_keys t SET sealed_secret = v.new",
                "SELECT ctid FROM access_keys WHERE (account_id, user_id, sealed_secret) = (v.account_id, v.id, v.old)"
            ),
            SealedKind::TemporaryKey => replace!(
                "UPDATE delegated_credentials t SET sealed_secret = v.new",
                "SELECT ctid FROM delegated_credentials WHERE (account_id, id, sealed_secret) = (v.account_id, v.id, v.old)"
            ),
            // Whoever has locked the user may write the device back as they read it.
            SealedKind::MfaSeed => replace!(
                "UPDATE mfa_devices t SET sealed_seed = v.new",
                "SELECT d.ctid FROM mfa_devices d JOIN users u ON (u.account_id, u.id) = (d.account_id, d.user_id)
                 WHERE (d.account_id, d.user_id, d.sealed_seed) = (v.account_id, v.id, v.old)"
            ),
            SealedKind::Mail => replace!(
                "UPDATE outbox t SET sealed_letter = v.new",
                "SELECT ctid FROM outbox WHERE (account_id, id, sealed_letter) = (v.account_id, v.id, v.old)"
            ),
        };
        self.execute(update).await
    }
}

impl Store {
    /// False if the key still seals something. Deleting it first waits for whoever is writing such a value.
    pub async fn retire_sealing_key(&self, id: &[u8]) -> Result<bool> {
        let mut tx = self.begin(AccountId::UNKNOWN).await?;
        tx.execute(query!("DELETE FROM sealing_keys WHERE id = $1", id)).await?;
        if tx.count_sealed_with(id).await? > 0 {
            return Ok(false);
        }
        // The rotation's event was committed when the key changed.
        tx.end_transaction("COMMIT").await.map(|()| true)
    }
}

impl Tx<'_> {
    /// False if it is no longer on offer, or another key is still being retired.
    pub async fn make_sealing_key_current(&mut self, id: &[u8]) -> Result<bool> {
        let demote = query!(
            "UPDATE sealing_keys SET is_current = false, is_retiring = true
             WHERE is_current AND id <> $1 AND NOT EXISTS (SELECT FROM sealing_keys WHERE is_retiring)",
            id,
        );
        let promote = query!("UPDATE sealing_keys SET is_current = true WHERE id = $1 AND missing_on IS NULL", id);
        Ok(self.execute(demote).await? == 1 && self.execute(promote).await? == 1)
    }

    /// Returns how many access keys, MFA devices and messages that were.
    pub async fn delete_sealed_with(&mut self, account: AccountId, key: &[u8]) -> Result<[u64; 3]> {
        macro_rules! delete {
            ($table:literal, $column:literal) => {
                self.execute(query!(
                    "DELETE FROM " + $table + " WHERE account_id = $1 AND substring(" + $column + " FOR 8) = $2",
                    account.0,
                    key,
                ))
                .await?
            };
        }
        Ok([
            delete!("delegated_credentials", "sealed_secret") + delete!("access_keys", "sealed_secret"),
            delete!("mfa_devices", "sealed_seed"),
            delete!("outbox", "sealed_letter"),
        ])
    }
}
