//! The user whom a request is about, read by the statement that checks its credential. That saves a round trip.

use std::sync::{Arc, OnceLock};

use uuid::Uuid;

use super::row::UserRow;
use crate::{
    model::{
        access::permissions::RoleSet,
        error::Result,
        ids::{AccountId, UserId},
        users::User,
    },
    store::{Store, access::grants::Holding},
};

/// It keeps the user as they were at the check, so it is only for a request that reads them before it writes.
#[derive(Clone, Default)]
pub struct ReadAhead(Option<(UserId, Arc<OnceLock<Found>>)>);

struct Found {
    user: User,
    /// In order.
    groups: Vec<Uuid>,
    roles_version: Uuid,
}

pub(in crate::store) type UserAndGroups = (UserRow, Vec<Uuid>);

impl ReadAhead {
    pub const NONE: Self = Self(None);

    pub fn of(user: UserId) -> Self {
        Self(Some((user, Arc::default())))
    }

    /// For the check of another credential, whose statement must read the user itself.
    pub fn anew(&self) -> Self {
        self.wanted().map_or(Self::NONE, Self::of)
    }

    pub(in crate::store) fn wanted(&self) -> Option<UserId> {
        self.0.as_ref().map(|(id, _)| *id)
    }

    pub(in crate::store) fn fill(&self, (user, mut groups): UserAndGroups, roles_version: Uuid) -> Result<()> {
        groups.sort_unstable();
        let found = Found { user: user.read()?, groups, roles_version };
        if let Some((_, slot)) = &self.0 {
            slot.get_or_init(|| found);
        }
        Ok(())
    }

    fn get(&self, account: AccountId, id: UserId) -> Option<&Found> {
        self.0.as_ref()?.1.get().filter(|found| (found.user.account_id, found.user.id) == (account, id))
    }
}

impl Store {
    /// Looks the user up, unless they were read ahead.
    pub async fn requested_user(&self, read_ahead: &ReadAhead, account: AccountId, id: UserId) -> Result<User> {
        match read_ahead.get(account, id) {
            Some(found) => Ok(found.user.clone()),
            None => self.user(account, id).await,
        }
    }

    /// Whether the user is the owner, and their roles. Both are no older than the check of the credential.
    pub async fn rights_of(&self, read_ahead: &ReadAhead, user: &User) -> Result<(bool, Arc<RoleSet>)> {
        let Some(Found { groups, roles_version, .. }) = read_ahead.get(user.account_id, user.id) else {
            let theirs = &Box::pin(self.identity(user.account_id, user.id)).await?.permissions;
            return Ok((theirs.is_owner, theirs.roles.clone()));
        };
        Ok((user.is_owner, self.roles_at(user.account_id, Holding::User(user.id, groups), *roles_version).await?))
    }
}
