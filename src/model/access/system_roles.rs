//! The roles that every account has: the built-in ones, and those that the settings declare.

use std::sync::Arc;

use serde_json::json;
use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::{
    policy::Policy,
    roles::{BUILT_IN, DisplayMode, Role},
};
use crate::model::{
    error::{Error, Result},
    ids::RoleId,
    json,
    text::{Description, Label},
};

/// The first 32 bits of every system role's id.
const SYSTEM: u128 = 0x1a3d_0000;

/// A role as the settings give it.
pub struct Declaration<'a> {
    pub name: &'a str,
    pub display_name: &'a str,
    pub catalog: &'a str,
    pub display_mode: &'a str,
    pub description: &'a str,
    pub policy: Option<&'a str>,
}

impl Declaration<'_> {
    pub fn role(&self) -> Result<Role> {
        let name = self.name;
        if !(1..=64).contains(&name.len()) || !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
            return Err(Error::invalid("its name", "must be 1 to 64 ASCII letters, digits, '_' and '-'"));
        }
        // Other services go by the name, and Keystone's middleware ignores its case.
        let is_taken = BUILT_IN.iter().any(|role| role.name.eq_ignore_ascii_case(name));
        if is_taken || name.to_ascii_lowercase().starts_with("custom_") {
            return Err(Error::invalid("its name", "belongs to a built-in role, or to custom policies"));
        }
        let display_mode = match self.display_mode {
            "AA" => DisplayMode::Both,
            mode => DisplayMode::parse(mode).map_err(|_| Error::invalid("type", "must be AX, XA or AA"))?,
        };
        let policy = match self.policy {
            Some(text) => Policy::parse(json::parse(text, "policy")?)?,
            None => Policy::inert(&json!({"Version": "1.0", "Statement": []}))?,
        };
        Ok(Role {
            id: id_of(name),
            name: name.into(),
            display_name: Label::parse("display_name", self.display_name.to_owned())?,
            display_mode,
            catalog: Label::parse("catalog", self.catalog.to_owned())?,
            description: Description::parse("description", self.description.to_owned())?,
            description_cn: Description::default(),
            policy: Arc::new(policy),
            custom: None,
        })
    }
}

/// Grants store these ids, so the derivation never changes.
fn id_of(name: &str) -> RoleId {
    let digest = Sha256::digest(name).iter().take(8).fold(0, |number, byte| number << 8 | u128::from(*byte));
    RoleId(Uuid::from_u128(SYSTEM << 96 | 0x0001_8000 << 64 | digest))
}

impl RoleId {
    /// Also if the role is no longer declared.
    pub fn is_system(self) -> bool {
        self.0.as_u128() >> 96 == SYSTEM
    }
}

/// In the order of their ids.
pub struct SystemRoles(Vec<Role>);

impl SystemRoles {
    pub fn new(declared: Vec<Role>) -> Self {
        let mut roles: Vec<_> = BUILT_IN.iter().cloned().chain(declared).collect();
        roles.sort_by_key(|role| role.id);
        Self(roles)
    }

    pub fn all(&self) -> &[Role] {
        &self.0
    }

    pub fn get(&self, id: RoleId) -> Option<&Role> {
        self.0.get(self.0.binary_search_by_key(&id, |role| role.id).ok()?)
    }

    /// An empty role in place of one that is no longer declared, so that its grants can be revoked.
    pub fn placeholder(&self, id: RoleId) -> Option<Role> {
        let name = "undeclared";
        let blank = Declaration {
            name,
            display_name: name,
            catalog: "BASE",
            display_mode: "AA",
            description: "",
            policy: None,
        };
        let is_undeclared = id.is_system() && self.get(id).is_none();
        is_undeclared.then(|| blank.role().ok()).flatten().map(|role| Role { id, ..role })
    }
}
