//! Users: their fields, listing and search, import and export.

pub mod contacts;
pub mod export;
pub mod import;
pub mod search;

use super::{Caller, Iam};
use crate::{
    model::{
        access::actions::Action,
        accounts::Account,
        audit::{Audited, Event},
        error::{Code, Error, Result},
        ids::UserId,
        users::{
            User, UserChange,
            listing::{UserFilter, UserSummary},
        },
    },
    store::Tx,
};

impl Iam {
    pub async fn user(&self, caller: &Caller, id: UserId) -> Result<User> {
        let account = caller.require_unless_self(Action::GetUser, id)?;
        self.store.user(account.id, id).await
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
        let mut db = self.store.db().await?;
        if let Some(group) = filter.group {
            db.group(account.id, group).await?;
        }
        db.list_users(account, filter, marker, limit.into()).await
    }

    pub async fn create_user(&self, caller: &Caller, details: &UserChange) -> Result<User> {
        let account = caller.require(Action::CreateUser)?;
        let mut user = User::new(account, details, caller.now())?;
        if let Some(password) = &details.password {
            user.set_first_password(self.hash_first_password(account, &user, password).await?);
        }

        let record = || caller.record(user.creation_event());
        if account.user_quota.is_none() && self.store.try_insert_user(user.clone(), record()).await? {
            return Ok(user);
        }
        let mut tx = self.store.begin().await?;
        reserve_quota(&mut tx, account, 1).await?;
        tx.insert_users(&[&user]).await?;
        tx.commit(record()).await?;
        Ok(user)
    }

    pub async fn update_user(&self, caller: &Caller, id: UserId, change: &UserChange) -> Result<User> {
        let account = caller.require(Action::UpdateUser)?;
        let before = self.store.user(account.id, id).await?;
        let after = before.changed(account, change, caller.now())?;
        self.require_to_manage(caller, &before).await?;
        if id == caller.user_id() && after.name != before.name {
            // A policy's condition may go by the name.
            caller.require_security_administrator("rename themselves")?;
        }
        if let Some(password) = &change.password {
            return self.reset_password(caller, &before, change, password).await;
        }
        if after == before {
            return Ok(after);
        }
        let record = caller.record(after.change_event(&before));
        if self.store.try_save_user(after.clone(), record).await? {
            return Ok(after);
        }

        // Another write came between, or a constraint is in the way.
        let mut tx = self.store.begin().await?;
        let before = tx.lock_user(account.id, id).await?;
        let after = before.changed(account, change, caller.now())?;
        if after != before {
            tx.save_users(&[&after]).await?;
            tx.commit(caller.record(after.change_event(&before))).await?;
        }
        Ok(after)
    }

    pub async fn delete_user(&self, caller: &Caller, id: UserId) -> Result<()> {
        let account = caller.require(Action::DeleteUser)?;
        let user = self.store.user(account.id, id).await?;
        user.check_removable()?;
        self.require_to_manage(caller, &user).await?;

        let mut tx = self.store.begin().await?;
        let user = tx.lock_user(account.id, id).await?;
        tx.delete_user(&user).await?;
        tx.commit(caller.record(Event::deleted(&user))).await
    }

    /// Ends a lockout, and says whether there was one.
    pub async fn unlock_user(&self, caller: &Caller, id: UserId) -> Result<bool> {
        let account = caller.require(Action::UpdateUser)?;
        let user = self.store.user(account.id, id).await?;
        self.require_to_manage(caller, &user).await?;

        let mut tx = self.store.begin().await?;
        let lockout = tx.clear_lockout((&user).into()).await?;
        tx.commit(caller.record(Event::new("unlock", user.target()))).await?;
        Ok(lockout.is_locked(caller.now()))
    }
}

/// Under a quota, creations take turns, which keeps the count exact.
pub(super) async fn reserve_quota(tx: &mut Tx, account: &Account, new_users: usize) -> Result<()> {
    if account.user_quota.is_some()
        && let Some(quota) = tx.lock_account(account.id).await?.user_quota
        && tx.count_users(account.id).await?.saturating_add_unsigned(new_users as u64) > quota.into()
    {
        return Err(Error::new(Code::QuotaReached, format!("the account may have at most {quota} users")));
    }
    Ok(())
}
