//! A seeded user's password, access keys and second factor. Outside a sandbox, only a new user gets them.

use secrecy::ExposeSecret;

use super::Pass;
use crate::{
    crypto::totp,
    model::{
        accounts::{
            Account,
            seed::{KeyEntry, UserEntry},
        },
        audit::Event,
        credentials::{
            access_keys::{AccessKey, AccessKeyChange},
            mfa::MfaDevice,
            passwords::PasswordHash,
        },
        error::{Error, Result},
        text::Label,
        users::User,
    },
};

impl Pass<'_> {
    /// The hash of the entry's password, if it has one that meets the rules. Recent passwords are not among those: a
    /// sandbox returns to its seed's.
    pub(super) fn vetted_hash(
        &mut self,
        account: &Account,
        entry: &UserEntry,
        user: &User,
    ) -> Result<Option<PasswordHash>> {
        let Some(password) = &entry.change.password else { return Ok(None) };
        let vetted = self.check(&entry.place, self.iam.password_rules(account).check(password, user))?;
        Ok(vetted.map(|()| self.memory.passwords.hash(account, user, password)))
    }

    pub(super) fn has_other_password(&mut self, account: &Account, entry: &UserEntry, user: &User) -> bool {
        entry.change.password.as_ref().is_some_and(|password| !self.memory.passwords.matches(account, user, password))
    }

    pub(super) async fn credentials(
        &mut self,
        account: &Account,
        entry: &UserEntry,
        user: &User,
        is_new: bool,
    ) -> Result<()> {
        let seed = self.check(&entry.place, entry.totp_secret.as_ref().map(totp::seed_from_base32).transpose())?;
        if !is_new && !self.iam.node.settings.sandbox {
            if entry.totp_secret.is_some() && self.tx.second_factor(user).await?.bound_device().is_none() {
                self.warnings.push(format!("{} has no MFA device; totp_secret applies only to a new user", user.name));
            }
            return Ok(());
        }
        for key in &entry.access_keys {
            if self.is_unattended && self.was_created_before(account, key).await? {
                self.warnings.push(format!("a start does not create the access key {} a second time", key.access));
                continue;
            }
            let outcome = self.access_key(account, key, user).await;
            self.check(&key.place, outcome)?;
        }
        match seed.flatten() {
            Some(seed) => self.second_factor(account, user, seed.expose_secret()).await,
            None => Ok(()),
        }
    }

    async fn was_created_before(&mut self, account: &Account, entry: &KeyEntry) -> Result<bool> {
        let access = std::slice::from_ref(&entry.access);
        Ok(!self.tx.targets_of_action(account.id, "access_key.create", access).await?.is_empty())
    }

    async fn access_key(&mut self, account: &Account, entry: &KeyEntry, user: &User) -> Result<()> {
        if let Some((holder, sealed)) = self.tx.holder_of_key(&entry.access).await? {
            if holder != user.id {
                return Err(Error::invalid("access", "is that of another user's key"));
            }
            let before = self.tx.lock_access_key(account.id, &entry.access).await?;
            let secret = self.iam.node.keyring.open(&sealed, &before.sealing_context())?;
            if secret.expose_secret() == entry.secret.expose_secret().as_bytes() {
                let after =
                    before.changed(AccessKeyChange { active: Some(true), description: entry.description.clone() });
                if after != before {
                    self.tx.save_access_key(&after).await?;
                    self.record(account, [Event::updated(&before, &after)]);
                }
                return Ok(());
            }
            self.tx.delete_access_key(&before).await?;
            self.record(account, [Event::deleted(&before)]);
        }
        let key = AccessKey::new(entry.access.clone(), user, entry.description.clone().unwrap_or_default(), self.now);
        let event = self.iam.add_access_key(&mut self.tx, user, &key, &entry.secret).await?;
        self.record(account, [event]);
        Ok(())
    }

    async fn second_factor(&mut self, account: &Account, user: &User, seed: &[u8]) -> Result<()> {
        let factor = self.tx.second_factor(user).await?;
        let context = MfaDevice::sealing_context(account.id, user.id);
        let bound = factor.bound_device().map(|device| self.iam.node.keyring.open(&device.sealed_seed, &context));
        if bound.transpose()?.is_none_or(|bound| bound.expose_secret() != seed) {
            let device = self.iam.new_device(user, Label::stored(user.id.to_string()), seed)?;
            self.tx.save_mfa_device(&MfaDevice { is_bound: true, ..device.clone() }).await?;
            self.record(account, [device.event("bind_mfa_device", user)]);
        }
        if !factor.is_protected() {
            self.tx.save_login_protection(user, true).await?;
            self.record(account, [factor.protection_event(user, true)]);
        }
        Ok(())
    }
}
