//! Users: their fields, listing and search, import and export.

pub mod contacts;
mod erasure;
pub mod export;
pub mod import;
pub mod search;

use super::{Caller, Iam};
use crate::model::{
    access::actions::Action,
    audit::{Audited, Event},
    error::{Error, Result},
    ids::UserId,
    users::{
        User, UserChange,
        listing::{UserFilter, UserSummary},
    },
};

/// It is as good as a password to whoever has that id at the account's identity provider.
const SETTING_AN_EXTERNAL_ID: &str = "set an xuser_id";

impl Iam {
    pub async fn user(&self, caller: &Caller, id: UserId) -> Result<User> {
        let account = caller.require_unless_self(Action::GetUser, id)?;
        self.store.requested_user(&caller.read_ahead, account.id, id).await
    }

    pub async fn user_named(&self, caller: &Caller, name: &str) -> Result<User> {
        let account = caller.require(Action::ListUsers)?;
        self.store.user_named(account.id, name).await?.ok_or_else(|| Error::not_found("user", name))
    }

    /// Up to `limit` users whose ids come after `marker`.
    pub async fn list_users(
        &self,
        caller: &Caller,
        filter: &UserFilter,
        marker: Option<UserId>,
        limit: u32,
    ) -> Result<Vec<UserSummary>> {
        let account = caller.require(filter.group.map_or(Action::ListUsers, |_| Action::ListUsersForGroup))?;
        // Clients turn a name into an id this way before most calls.
        if let (UserFilter { name: Some(name), enabled: None, password_expiry: None, group: None }, None, 1..) =
            (filter, marker, limit)
        {
            return Ok(self.store.user_named(account.id, name).await?.iter().map(UserSummary::from).collect());
        }
        let mut db = self.store.db(account.id).await?;
        if let Some(group) = filter.group {
            db.group(account.id, group).await?;
        }
        db.list_users(account, filter, marker, limit.into()).await
    }

    pub async fn create_user(&self, caller: &Caller, details: &UserChange) -> Result<User> {
        let account = caller.require(Action::CreateUser)?;
        let mut user = User::new(account, details, caller.now())?;
        if user.external_id.is_some() {
            caller.require_unconfined(SETTING_AN_EXTERNAL_ID)?;
        }
        if let Some(password) = &details.password {
            caller.require_unconfined("set a password")?;
            user.set_first_password(self.hash_first_password(account, &user, password).await?);
        }
        self.store.create_user(account, &user, caller.record(user.creation_event())).await?;
        Ok(user)
    }

    pub async fn update_user(&self, caller: &Caller, id: UserId, change: &UserChange) -> Result<User> {
        let account = caller.require(Action::UpdateUser)?;
        let rule = async |before: &User| {
            let after = before.changed(account, change, caller.now())?;
            self.require_to_manage(caller, before).await?;
            if caller.is(id) && after.name != before.name {
                // A policy's condition may depend on the name.
                caller.require_security_administrator("rename themselves")?;
            }
            if after.email != before.email || after.external_id != before.external_id || change.password.is_some() {
                caller.require_lasting_credential(id, "password, e-mail address or external id")?;
            }
            if after.external_id.is_some() && after.external_id != before.external_id {
                caller.require_unconfined(SETTING_AN_EXTERNAL_ID)?;
            }
            caller.require_protection_allows(before, &after)?;
            Ok(after)
        };
        match &change.password {
            None => {
                let before = self.store.requested_user(&caller.read_ahead, account.id, id).await?;
                self.store.change_user(before, rule, |event| caller.record(event)).await
            }
            Some(password) => Box::pin(self.reset_password(caller, id, rule, password)).await,
        }
    }

    pub async fn delete_user(&self, caller: &Caller, id: UserId) -> Result<()> {
        let account = caller.require(Action::DeleteUser)?;
        let (mut tx, user) = self.store.lock_user(account.id, id).await?;
        user.check_removable()?;
        self.require_to_manage(caller, &user).await?;
        tx.delete_user(&user).await?;
        tx.commit(caller.record(Event::deleted(&user))).await
    }

    /// Ends a lockout, and says whether there was one.
    pub async fn unlock_user(&self, caller: &Caller, id: UserId) -> Result<bool> {
        let account = caller.require(Action::UpdateUser)?;
        let user = self.store.user(account.id, id).await?;
        self.require_to_manage(caller, &user).await?;

        let (tx, lockout) =
            self.store.begin_with(account.id, async |tx| tx.clear_lockout((&user).into()).await).await?;
        tx.commit(caller.record(Event::new("unlock", user.target()))).await?;
        Ok(lockout.is_locked(caller.now()))
    }
}
