//! What a login through an identity provider has established.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use uuid::Uuid;

use crate::model::{
    audit::{Actor, Target},
    clock::Time,
    ids::{AccountId, GroupId, ProviderId, UserId},
};

/// A provider as it was when its keys and rules were read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProviderRef {
    pub account_id: AccountId,
    pub id: ProviderId,
    /// Its id in the API.
    pub name: String,
    pub epoch: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FederatedLogin {
    pub provider: ProviderRef,
    pub protocol: String,
    /// What the provider calls the person.
    pub subject: String,
    pub person: Person,
    /// When the provider's own session ends.
    pub ends_by: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Person {
    Virtual { name: String, groups: Vec<GroupId> },
    User { id: UserId, xuser_id: String },
}

impl ProviderRef {
    /// One name at one provider is one user.
    pub fn virtual_user_id(&self, name: &str) -> UserId {
        let digest = Sha256::new().chain_update(self.id.0.as_bytes()).chain_update(name).finalize();
        UserId(Uuid::from_bytes(std::array::from_fn(|index| digest[index])))
    }

    /// A virtual user as the audit trail has them.
    pub fn virtual_party(&self, name: &str) -> (Actor, Target) {
        let id = self.virtual_user_id(name);
        (Actor::FederatedUser { id, name: name.to_owned() }, Target::new("user", id, name))
    }
}

/// What a federated token or session keeps of its login.
#[derive(Clone, Debug)]
pub struct Federation {
    pub provider: ProviderRef,
    pub protocol: String,
    /// In order. A virtual user's were fixed at the login.
    pub groups: Vec<GroupId>,
    pub is_scoped: bool,
}
