//! Keeps the roles that a set of groups gives, with their policies read, while the account's roles version stays the
//! same. Users are many, but most share their groups with others.
//!
//! The statement that checks a credential also reads that version and the groups, so no request is decided on old roles.

use std::{
    borrow::Cow,
    cell::{Cell, RefCell, RefMut},
    collections::HashMap,
    sync::Arc,
    time::Duration,
};

use uuid::Uuid;

use super::grants::{Holding, held_roles};
use crate::{
    model::{
        access::{
            grants::{Grantee, HeldRole},
            permissions::RoleSet,
            policy::Policy,
            system_roles::SystemRoles,
        },
        error::Result,
        ids::{AccountId, GroupId, RoleId},
    },
    store::{Store, engine::shares::Shares},
};

/// For each worker, by the estimates below. One account counts for half of it at most, so it never empties the cache
/// for the others. Its limit on policies bounds what it has beyond that.
const MOST_BYTES: usize = 16 << 20;
const BYTES_PER_SET: usize = 300;
/// Conditions take several times the room of their text.
const BYTES_PER_POLICY_BYTE: usize = 4;
/// Each has at most 6,144 characters.
const MOST_SESSION_POLICIES: usize = 64;

pub struct RoleCache {
    pub(super) system: Arc<SystemRoles>,
    accounts: RefCell<HashMap<AccountId, Entries>>,
    /// By their documents, since the keys of one job share theirs.
    session_policies: RefCell<HashMap<String, Arc<Policy>>>,
    /// Added since the cache's size was last looked at.
    unweighed: Cell<usize>,
    /// One load at a time for an account, so that many requests at once read its policies only once.
    loads: Shares,
}

#[derive(Default)]
struct Entries {
    roles_version: Uuid,
    /// By `key_of`.
    sets: HashMap<Vec<Uuid>, Arc<RoleSet>>,
    set_bytes: usize,
    policies: HashMap<RoleId, Arc<Policy>>,
    policy_bytes: usize,
}

impl Entries {
    fn weight(&self) -> usize {
        (self.set_bytes + self.policy_bytes).min(MOST_BYTES / 2)
    }
}

impl RoleCache {
    pub fn new(system: Arc<SystemRoles>, patience: Duration) -> Self {
        Self {
            system,
            accounts: RefCell::default(),
            session_policies: RefCell::default(),
            unweighed: Cell::new(0),
            loads: Shares::new(1, patience),
        }
    }

    fn roles(&self, account: AccountId, groups: &[Uuid], version: Uuid) -> Option<Arc<RoleSet>> {
        self.accounts.borrow().get(&account).filter(|it| it.roles_version == version)?.sets.get(groups).cloned()
    }

    fn keep_roles(&self, account: AccountId, groups: Vec<Uuid>, version: Uuid, roles: Arc<RoleSet>) {
        let bytes = BYTES_PER_SET + size_of_val(&groups[..]) + size_of_val(roles.all());
        let mut entries = self.with_room_for(account, bytes);
        if entries.roles_version != version || entries.set_bytes > MOST_BYTES / 4 {
            // What only these sets held may be deleted by now. The policies of `roles` stay.
            (entries.roles_version, entries.sets, entries.set_bytes) = (version, HashMap::new(), 0);
            entries.policies.retain(|_, policy| Arc::strong_count(policy) > 1);
            entries.policy_bytes = entries.policies.values().map(|policy| bytes_of(policy)).sum();
        }
        entries.set_bytes += bytes;
        entries.sets.insert(groups, roles);
    }

    /// The account's entries, after the largest other accounts have made room.
    fn with_room_for(&self, account: AccountId, bytes: usize) -> RefMut<'_, Entries> {
        let mut accounts = self.accounts.borrow_mut();
        self.unweighed.update(|unweighed| unweighed + bytes);
        if self.unweighed.get() > MOST_BYTES / 16 {
            self.unweighed.set(0);
            let mut others: Vec<_> = accounts.iter().map(|(id, entries)| (entries.weight(), *id)).collect();
            let mut total: usize = others.iter().map(|(weight, _)| weight).sum();
            others.retain(|(_, id)| *id != account);
            others.sort_unstable();
            while let Some((weight, id)) = others.pop().filter(|_| total > MOST_BYTES) {
                accounts.remove(&id);
                total -= weight;
            }
        }
        RefMut::map(accounts, |accounts| accounts.entry(account).or_default())
    }

    /// All who hold a policy share one copy of it.
    pub(super) async fn policy(&self, account: AccountId, id: RoleId, document: String) -> Result<Arc<Policy>> {
        let known = self.accounts.borrow().get(&account).and_then(|entries| entries.policies.get(&id).cloned());
        if let Some(known) = known.filter(|known| known.document().get() == document) {
            return Ok(known);
        }
        let policy = Arc::new(Policy::stored(document)?.read_now());
        {
            let mut entries = self.with_room_for(account, bytes_of(&policy));
            let replaced = entries.policies.insert(id, policy.clone());
            entries.policy_bytes = entries.policy_bytes + bytes_of(&policy) - replaced.as_deref().map_or(0, bytes_of);
        }
        // A large policy takes a millisecond, and there may be hundreds.
        tokio::task::yield_now().await;
        Ok(policy)
    }
}

fn bytes_of(policy: &Policy) -> usize {
    policy.document().get().len() * if policy.has_conditions() { BYTES_PER_POLICY_BYTE } else { 1 }
}

/// The ids of the groups, in order. No group is among them twice, so an agency's id is.
fn key_of(holding: Holding<'_>) -> Cow<'_, [Uuid]> {
    match holding {
        Holding::User(_, groups) | Holding::Groups(groups) => groups.into(),
        Holding::Agency(id) => vec![id.0; 2].into(),
    }
}

impl Store {
    /// The roles are those of `version`, or newer ones.
    pub(in crate::store) async fn roles_at(
        &self,
        account: AccountId,
        holding: Holding<'_>,
        version: Uuid,
    ) -> Result<Arc<RoleSet>> {
        match self.roles.roles(account, &key_of(holding), version) {
            Some(roles) => Ok(roles),
            None => Box::pin(self.load_roles(account, holding, version)).await,
        }
    }

    async fn load_roles(&self, account: AccountId, holding: Holding<'_>, version: Uuid) -> Result<Arc<RoleSet>> {
        let _turn = self.roles.loads.take(account).await?;
        if let Some(roles) = self.roles.roles(account, &key_of(holding), version) {
            return Ok(roles);
        }
        let granted = self.quick_db().await?.granted_roles(account, holding).await?;
        // A user's groups are read again: earlier ones with later grants could give what the user never had.
        let key = if let Holding::User(..) = holding { granted.groups.clone() } else { key_of(holding).into_owned() };
        let version = granted.roles_version;
        let roles = Arc::new(RoleSet::new(held_roles(&self.roles, account, granted).await?));
        self.roles.keep_roles(account, key, version, roles.clone());
        Ok(roles)
    }

    pub(in crate::store) async fn session_policy(&self, account: AccountId, document: String) -> Result<Arc<Policy>> {
        let known = &self.roles.session_policies;
        if let Some(policy) = known.borrow().get(&document) {
            return Ok(policy.clone());
        }
        let _turn = self.roles.loads.take(account).await?;
        tokio::task::yield_now().await;
        let (policy, mut known) = (Arc::new(Policy::stored(document.clone())?.read_now()), known.borrow_mut());
        if known.len() >= MOST_SESSION_POLICIES {
            known.clear();
        }
        Ok(known.entry(document).or_insert(policy).clone())
    }

    pub async fn roles_of(&self, account: AccountId, grantee: Grantee) -> Result<Vec<HeldRole>> {
        let _turn = self.roles.loads.take(account).await?;
        let holding = match &grantee {
            Grantee::Group(id) => Holding::Groups(std::slice::from_ref(&id.0)),
            Grantee::Agency(id) => Holding::Agency(*id),
        };
        let granted = self.quick_db().await?.granted_roles(account, holding).await?;
        held_roles(&self.roles, account, granted).await
    }

    pub async fn roles_of_group(&self, account: AccountId, group: GroupId) -> Result<Vec<HeldRole>> {
        self.roles_of(account, Grantee::Group(group)).await
    }
}
