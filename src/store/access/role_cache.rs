//! Keeps users' roles, with their policies read, for as long as the account's roles version stays the same.
//!
//! The statement that checks a credential also reads that version, so no request is decided on old roles.

use std::{cell::RefCell, collections::HashMap, sync::Arc};

use uuid::Uuid;

use super::grants::held_roles;
use crate::{
    model::{
        access::{grants::HeldRole, permissions::RoleSet, policy::Policy},
        error::Result,
        ids::{AccountId, GroupId, RoleId, UserId},
    },
    store::{Store, engine::shares::Shares},
};

/// For each worker, by the estimates below. When it is reached, the cache starts afresh.
const MOST_BYTES: usize = 16 << 20;
const BYTES_PER_USER: usize = 300;
/// Conditions take several times the room of their text.
const BYTES_PER_POLICY_BYTE: usize = 4;

pub struct RoleCache {
    entries: RefCell<Entries>,
    /// One load at a time for an account, so that many requests at once read its policies only once.
    loads: Shares,
}

#[derive(Default)]
struct Entries {
    users: HashMap<(AccountId, UserId), (Uuid, Arc<RoleSet>)>,
    policies: HashMap<(AccountId, RoleId), Arc<Policy>>,
    bytes: usize,
}

impl RoleCache {
    pub fn new() -> Self {
        Self { entries: RefCell::default(), loads: Shares::new(1) }
    }

    fn roles(&self, key: (AccountId, UserId), version: Uuid) -> Option<Arc<RoleSet>> {
        self.entries.borrow().users.get(&key).filter(|entry| entry.0 == version).map(|entry| entry.1.clone())
    }

    /// The entries, once `bytes` more are counted.
    fn with_room_for(&self, bytes: usize) -> std::cell::RefMut<'_, Entries> {
        let mut entries = self.entries.borrow_mut();
        if entries.bytes + bytes > MOST_BYTES {
            *entries = Entries::default();
        }
        entries.bytes += bytes;
        entries
    }

    /// All who hold a policy share one copy of it.
    pub(super) async fn policy(&self, key: (AccountId, RoleId), document: String) -> Result<Arc<Policy>> {
        if let Some(known) = self.entries.borrow().policies.get(&key).filter(|it| it.document().get() == document) {
            return Ok(known.clone());
        }
        let bytes = document.len() * BYTES_PER_POLICY_BYTE;
        let policy = Arc::new(Policy::stored(document)?.read_now());
        self.with_room_for(bytes).policies.insert(key, policy.clone());
        // A large policy takes a millisecond, and there may be hundreds.
        tokio::task::yield_now().await;
        Ok(policy)
    }
}

impl Store {
    /// The roles are those of `version`, or newer ones.
    pub(in crate::store) async fn roles_of_user(
        &self,
        account: AccountId,
        user: UserId,
        version: Uuid,
    ) -> Result<Arc<RoleSet>> {
        match self.roles.roles((account, user), version) {
            Some(roles) => Ok(roles),
            None => Box::pin(self.load_roles(account, user, version)).await,
        }
    }

    async fn load_roles(&self, account: AccountId, user: UserId, version: Uuid) -> Result<Arc<RoleSet>> {
        let _turn = self.roles.loads.take(account).await?;
        if let Some(roles) = self.roles.roles((account, user), version) {
            return Ok(roles);
        }
        let granted = self.quick_db().await?.granted_roles(account, Some(user), None).await?;
        let version = granted.roles_version;
        let roles = Arc::new(RoleSet::new(held_roles(&self.roles, account, granted).await?));
        let bytes = BYTES_PER_USER + size_of_val(roles.all());
        self.roles.with_room_for(bytes).users.insert((account, user), (version, roles.clone()));
        Ok(roles)
    }

    pub async fn roles_of_group(&self, account: AccountId, group: GroupId) -> Result<Vec<HeldRole>> {
        let _turn = self.roles.loads.take(account).await?;
        let granted = self.quick_db().await?.granted_roles(account, None, Some(group)).await?;
        held_roles(&self.roles, account, granted).await
    }
}
