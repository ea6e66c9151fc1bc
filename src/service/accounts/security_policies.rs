//! An account's password policy, login policy and operation protection.

use serde::Serialize;
use serde_json::json;

use crate::{
    model::{
        access::actions::Action,
        accounts::{
            Account,
            login_policy::{LoginPolicy, LoginPolicyChange},
            password_policy::{PasswordPolicyChange, PasswordRules},
            protect_policy::{ProtectPolicy, ProtectPolicyChange},
        },
        audit::{Audited, Event},
        clock::Time,
        credentials::sessions::StoredSession,
        error::Result,
        ids::AccountId,
    },
    service::{Caller, Iam},
    store::Tx,
};

impl Iam {
    pub fn password_policy(&self, caller: &Caller, id: AccountId) -> Result<PasswordRules> {
        Ok(self.password_rules(caller.require(Action::GetPasswordPolicy)?.check_is(id)?))
    }

    pub fn login_policy(&self, caller: &Caller, id: AccountId) -> Result<LoginPolicy> {
        Ok(caller.require(Action::GetLoginPolicy)?.check_is(id)?.login_policy.clone())
    }

    pub fn protect_policy(&self, caller: &Caller, id: AccountId) -> Result<ProtectPolicy> {
        Ok(caller.require(Action::GetProtectPolicy)?.check_is(id)?.protect_policy)
    }

    pub async fn update_protect_policy(
        &self,
        caller: &Caller,
        id: AccountId,
        change: &ProtectPolicyChange,
    ) -> Result<ProtectPolicy> {
        caller.require(Action::UpdateProtectPolicy)?.check_is(id)?;
        let (mut tx, mut account) = self.store.lock_account(id).await?;
        let before = account.protect_policy;
        account.protect_policy = before.changed(change);
        let event = save(&mut tx, &account, "update_protect_policy", [&before, &account.protect_policy]).await?;
        tx.commit_all(event.map(|event| caller.record(event)).as_slice()).await?;
        Ok(account.protect_policy)
    }

    pub async fn update_password_policy(
        &self,
        caller: &Caller,
        id: AccountId,
        change: &PasswordPolicyChange,
    ) -> Result<PasswordRules> {
        caller.require(Action::UpdatePasswordPolicy)?.check_is(id)?;
        let (mut tx, mut account) = self.store.lock_account(id).await?;
        let event = change_password_policy(&mut tx, &mut account, change).await?;
        tx.commit_all(event.map(|event| caller.record(event)).as_slice()).await?;
        Ok(self.password_rules(&account))
    }

    pub async fn update_login_policy(
        &self,
        caller: &Caller,
        id: AccountId,
        change: &LoginPolicyChange,
    ) -> Result<LoginPolicy> {
        caller.require(Action::UpdateLoginPolicy)?.check_is(id)?;
        let (mut tx, mut account) = self.store.lock_account(id).await?;
        let event = change_login_policy(&mut tx, &mut account, change, caller.now()).await?;
        tx.commit_all(event.map(|event| caller.record(event)).as_slice()).await?;
        // The change stands either way, and housekeeping sees to whoever is left.
        if let Err(error) = self.disable_dormant_users(&account, caller.now()).await {
            tracing::warn!(%error, "cannot disable dormant users");
        }
        Ok(account.login_policy)
    }
}

/// `tx` has locked `account`. There is no event if nothing changes.
pub(super) async fn change_password_policy(
    tx: &mut Tx<'_>,
    account: &mut Account,
    change: &PasswordPolicyChange,
) -> Result<Option<Event>> {
    let before = account.password_policy.clone();
    account.password_policy = before.changed(change)?;
    save(tx, account, "update_password_policy", [&before, &account.password_policy]).await
}

pub(super) async fn change_login_policy(
    tx: &mut Tx<'_>,
    account: &mut Account,
    change: &LoginPolicyChange,
    now: Time,
) -> Result<Option<Event>> {
    let after = account.login_policy.changed(change)?;
    if after.session_timeout > account.login_policy.session_timeout {
        // Or those that have ended would come back.
        tx.delete_sessions_unused_after(account.id, StoredSession::idle_limit(account, now)).await?;
    }
    let before = std::mem::replace(&mut account.login_policy, after);
    save(tx, account, "update_login_policy", [&before, &account.login_policy]).await
}

async fn save<P: Serialize + PartialEq>(
    tx: &mut Tx<'_>,
    account: &Account,
    verb: &str,
    [old, new]: [&P; 2],
) -> Result<Option<Event>> {
    if old == new {
        return Ok(None);
    }
    tx.save_account(account).await?;
    Ok(Some(Event::new(verb, account.target()).with_changes(&json!(old), &json!(new))))
}
