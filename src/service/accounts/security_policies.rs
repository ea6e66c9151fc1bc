//! An account's password policy and login policy.

use serde::Serialize;
use serde_json::json;

use crate::{
    model::{
        access::actions::Action,
        accounts::{
            Account,
            login_policy::{LoginPolicy, LoginPolicyChange},
            password_policy::{PasswordPolicyChange, PasswordRules},
        },
        audit::{Audited, Event},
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

    pub async fn update_password_policy(
        &self,
        caller: &Caller,
        id: AccountId,
        change: &PasswordPolicyChange,
    ) -> Result<PasswordRules> {
        caller.require(Action::UpdatePasswordPolicy)?.check_is(id)?;
        let (tx, before) = self.store.lock_account(id).await?;
        let after = Account { password_policy: before.password_policy.changed(change)?, ..before.clone() };
        commit(tx, caller, &after, "update_password_policy", [&before.password_policy, &after.password_policy]).await?;
        Ok(self.password_rules(&after))
    }

    pub async fn update_login_policy(
        &self,
        caller: &Caller,
        id: AccountId,
        change: &LoginPolicyChange,
    ) -> Result<LoginPolicy> {
        caller.require(Action::UpdateLoginPolicy)?.check_is(id)?;
        let (mut tx, before) = self.store.lock_account(id).await?;
        let after = Account { login_policy: before.login_policy.changed(change)?, ..before.clone() };
        if after.login_policy.session_timeout > before.login_policy.session_timeout {
            // Or those that have ended would come back.
            tx.delete_sessions_unused_after(id, StoredSession::idle_limit(&before, caller.now())).await?;
        }
        commit(tx, caller, &after, "update_login_policy", [&before.login_policy, &after.login_policy]).await?;
        // The change stands either way, and housekeeping sees to whoever is left.
        if let Err(error) = self.disable_dormant_users(&after, caller.now()).await {
            tracing::warn!(%error, "cannot disable dormant users");
        }
        Ok(after.login_policy)
    }
}

async fn commit<P: Serialize + PartialEq>(
    mut tx: Tx<'_>,
    caller: &Caller,
    account: &Account,
    verb: &str,
    [old, new]: [&P; 2],
) -> Result<()> {
    if old == new {
        return Ok(());
    }
    tx.save_account(account).await?;
    tx.commit(caller.record(Event::new(verb, account.target()).with_changes(&json!(old), &json!(new)))).await
}
