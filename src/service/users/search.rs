use crate::{
    model::{
        access::actions::Action,
        error::Result,
        users::{
            User,
            search::{Condition, Expiry, FoundUsers, UserSearch, UserStatus},
        },
    },
    service::{Caller, Iam},
};

impl Iam {
    pub async fn search_users(&self, caller: &Caller, search: &UserSearch, size: u16) -> Result<FoundUsers> {
        let account = caller.require(search.group.map_or(Action::ListUsers, |_| Action::ListUsersForGroup))?;
        // A search shows no more than the API's list does, unless the caller may read each user.
        let with_details = caller.may(Action::GetUser);
        if search.condition == Some(Condition::Locked) {
            caller.require(Action::GetUser)?;
        }
        let mut db = self.store.db(account.id).await?;
        let mut users = db.search_users(account, search, with_details, caller.now(), i64::from(size) + 1).await?;
        for user in users.iter_mut().filter(|_| !with_details) {
            (user.last_login_at, user.status.locked_until) = (None, None);
            (user.status.is_owner, user.status.has_password) = (false, true);
        }
        Ok(FoundUsers::page(users, &search.position, size.into()))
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
