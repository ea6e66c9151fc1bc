use std::collections::HashMap;

use crate::{
    model::{
        access::actions::Action,
        clock::Time,
        error::Result,
        ids::UserId,
        users::{
            User,
            search::{Condition, Expiry, FoundUsers, MOST_COUNTED, UnusedKey, UserSearch, UserStatus},
        },
    },
    service::{Caller, Iam},
};

fn require_all(caller: &Caller, actions: &[Action]) -> Result<()> {
    actions.iter().try_for_each(|action| caller.require(*action).map(drop))
}

impl Iam {
    pub async fn search_users(&self, caller: &Caller, search: &UserSearch, size: u16) -> Result<FoundUsers> {
        let account = caller.require(search.group.map_or(Action::ListUsers, |_| Action::ListUsersForGroup))?;
        // A search shows no more than the API's list does, unless the caller may read each user.
        let with_details = caller.may(Action::GetUser);
        require_all(caller, search.condition.map_or(&[], Condition::needs))?;
        let mut db = self.store.db(account.id).await?;
        let mut users = db.search_users(account, search, with_details, caller.now(), size + 1).await?;
        for user in users.iter_mut().filter(|_| !with_details) {
            (user.last_login_at, user.status.locked_until) = (None, None);
            (user.status.is_owner, user.status.has_password) = (false, true);
        }
        Ok(FoundUsers::page(users, &search.position, size.into()))
    }

    /// Stops one past [`MOST_COUNTED`].
    pub async fn count_users(&self, caller: &Caller, condition: Condition) -> Result<i64> {
        let account = caller.require(Action::ListUsers)?;
        require_all(caller, condition.needs())?;
        let mut db = self.store.db(account.id).await?;
        Ok(db.users_in_condition(account, condition, caller.now(), MOST_COUNTED + 1).await?.len() as i64)
    }

    /// Of those of the users who exist.
    pub async fn user_names(&self, caller: &Caller, ids: &[UserId]) -> Result<HashMap<UserId, String>> {
        let account = caller.require(Action::ListUsers)?;
        self.store.db(account.id).await?.user_names(account.id, ids).await
    }

    pub async fn unused_keys(
        &self,
        caller: &Caller,
        after: Option<(Time, &str)>,
        limit: u16,
    ) -> Result<Vec<UnusedKey>> {
        require_all(caller, UnusedKey::NEEDS)?;
        let account = caller.account().id;
        self.store.db(account).await?.unused_keys(account, after, caller.now(), limit.into()).await
    }

    /// Stops one past [`MOST_COUNTED`].
    pub async fn count_unused_keys(&self, caller: &Caller) -> Result<i64> {
        require_all(caller, UnusedKey::NEEDS)?;
        let account = caller.account().id;
        self.store.db(account).await?.count_unused_keys(account, caller.now(), MOST_COUNTED + 1).await
    }

    pub async fn status(&self, caller: &Caller, user: &User) -> Result<UserStatus> {
        let account = caller.require_unless_self(Action::GetUser, user.id)?;
        let lockout = self.store.db(account.id).await?.lockout(user.into()).await?;
        Ok(UserStatus {
            enabled: user.enabled,
            is_owner: user.is_owner,
            access_mode: user.access_mode,
            has_password: user.password.is_some(),
            locked_until: lockout.locked_until.filter(|_| lockout.is_locked(caller.now())),
            password_expiry: Expiry::of(user.password_expires_at(account), caller.now()),
        })
    }
}
