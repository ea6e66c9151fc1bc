//! MFA devices and login protection. A transaction that changes either has locked the user.

use sqlx::query;

use crate::{
    model::{
        credentials::mfa::{MfaDevice, SecondFactor},
        error::Result,
        ids::{AccountId, UserId},
        text::Label,
        users::User,
    },
    store::{Db, Tx},
};

impl Db {
    pub async fn second_factor(&mut self, user: &User) -> Result<SecondFactor> {
        let select = query!(
            r#"SELECT (SELECT enabled FROM login_protections WHERE account_id = $1 AND user_id = $2) AS protection,
                      d.name AS "name?", d.sealed_seed AS "sealed_seed?", d.is_bound AS "is_bound?", d.last_step AS "last_step?"
               FROM (SELECT) one LEFT JOIN mfa_devices d ON d.account_id = $1 AND d.user_id = $2"#,
            user.account_id.0,
            user.id.0,
        );
        let row = self.one(select).await?;
        let device = || {
            Some(MfaDevice {
                account_id: user.account_id,
                user_id: user.id,
                name: Label::stored(row.name?),
                sealed_seed: row.sealed_seed?,
                is_bound: row.is_bound?,
                last_step: row.last_step?,
            })
        };
        Ok(SecondFactor { protection: row.protection, device: device() })
    }

    pub async fn mfa_devices(
        &mut self,
        account_id: AccountId,
        marker: Option<UserId>,
        limit: i64,
    ) -> Result<Vec<MfaDevice>> {
        let select = query!(
            "SELECT user_id, name, sealed_seed, is_bound, last_step FROM mfa_devices
             WHERE account_id = $1 AND user_id > $2 ORDER BY user_id LIMIT $3",
            account_id.0,
            marker.map(|id| id.0).unwrap_or_default(),
            limit,
        );
        let devices = self.all(select).await?.into_iter().map(|row| MfaDevice {
            account_id,
            user_id: row.user_id.into(),
            name: Label::stored(row.name),
            sealed_seed: row.sealed_seed,
            is_bound: row.is_bound,
            last_step: row.last_step,
        });
        Ok(devices.collect())
    }

    pub async fn login_protections(
        &mut self,
        account: AccountId,
        marker: Option<UserId>,
        limit: i64,
    ) -> Result<Vec<(UserId, bool)>> {
        let select = query!(
            "SELECT user_id, enabled FROM login_protections WHERE account_id = $1 AND user_id > $2 ORDER BY user_id LIMIT $3",
            account.0,
            marker.map(|id| id.0).unwrap_or_default(),
            limit
        );
        Ok(self.all(select).await?.into_iter().map(|row| (row.user_id.into(), row.enabled)).collect())
    }
}

impl Tx<'_> {
    pub async fn save_mfa_device(&mut self, device: &MfaDevice) -> Result<()> {
        let upsert = query!(
            "INSERT INTO mfa_devices (account_id, user_id, name, sealed_seed, is_bound, last_step)
             VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (account_id, user_id) DO UPDATE SET name = $3, sealed_seed = $4, is_bound = $5, last_step = $6",
            device.account_id.0,
            device.user_id.0,
            device.name.as_str(),
            device.sealed_seed,
            device.is_bound,
            device.last_step,
        );
        self.execute(upsert).await.map(drop)
    }

    pub async fn delete_mfa_device(&mut self, user: &User) -> Result<()> {
        let delete =
            query!("DELETE FROM mfa_devices WHERE account_id = $1 AND user_id = $2", user.account_id.0, user.id.0);
        self.execute(delete).await.map(drop)
    }

    pub async fn save_login_protection(&mut self, user: &User, enabled: bool) -> Result<()> {
        let upsert = query!(
            "INSERT INTO login_protections (account_id, user_id, enabled) VALUES ($1, $2, $3)
             ON CONFLICT (account_id, user_id) DO UPDATE SET enabled = $3",
            user.account_id.0,
            user.id.0,
            enabled,
        );
        self.execute(upsert).await.map(drop)
    }
}
